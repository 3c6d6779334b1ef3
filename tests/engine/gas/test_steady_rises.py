"""Gas that goes on rising at one pace is an ever smaller share of its level, and is no less a fault."""

import pytest

from tests.support.plant import monitor_readings


def arcing(ppm_a_day, *, until=9999):
    return lambda day: {"c2h2": 25 + ppm_a_day * min(max(day - 60, 0), until)}


def send(plant, readings, source="online"):
    plant.send("T1", "dga", *(each | {"source": source} for each in readings))


@pytest.mark.parametrize("source", ["online", "lab"])
@pytest.mark.parametrize("days_apart", [1, 2, 3, 7])
def test_arcing_past_the_prefailure_rate_stays_critical_while_it_goes_on(plant, days_apart, source):
    """0.8 ppm of acetylene a day is 292 a year, against a pre-failure rate of 182."""
    send(plant, monitor_readings(24 * 700, arcing(0.8), every=24 * days_apart, noise=0.01), source)
    story = [(event, severity) for _, event, severity in plant.story("gas_rate")]
    assert {severity for _, severity in story[story.index(("escalated", "critical")) :]} == {"critical"}
    assert "cleared" not in {event for event, _ in story}
    assert "stopped" not in plant.asset()["reasons"][0]


@pytest.mark.parametrize("days_apart", [1, 2, 7])
def test_slow_arcing_on_old_acetylene_alarms_however_often_it_is_sampled(plant, days_apart):
    send(plant, monitor_readings(24 * 420, arcing(0.1), every=24 * days_apart, noise=0.01))
    assert [event for _, event, _ in plant.story("gas_rate") if event in ("raised", "cleared")] == ["raised"]
    assert "stopped" not in plant.asset()["reasons"][0]


@pytest.mark.parametrize("days_apart", [1, 3, 7])
def test_arcing_that_has_stopped_clears_and_is_said_to_have(plant, days_apart):
    send(plant, monitor_readings(24 * 500, arcing(0.8, until=200), every=24 * days_apart))
    assert plant.story("gas_rate")[-1][1] == "cleared"
    assert "has since stopped rising" in plant.asset()["reasons"][0]
