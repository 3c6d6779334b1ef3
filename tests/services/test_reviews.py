"""A reading that changes a result calls for a review, unless its own result has already said it all."""

import re

import pytest

from monitor.services.replay.review import review_due
from monitor.times import HOUR, MINUTE
from tests.support.plant import HEALTHY, ONLY_T1, PAGER, REGISTER

WITH_INFLUX = PAGER + "[influxdb]\n"
GASSING = HEALTHY | {"h2": 900}


@pytest.fixture
def reviewed(make_plant):
    """A plant whose timer last ran five minutes ago."""

    def make(register=ONLY_T1):
        plant = make_plant(register, WITH_INFLUX)
        plant.wait()
        plant.wait(5 * MINUTE)
        return plant

    return make


def on_the_dashboard(plant, measurement="asset_health,asset=T1"):
    """The latest point that is not dated ahead."""
    lines = [line for line in plant.lines() if line.startswith(measurement)]
    timed = [(int(line.rpartition(" ")[2]) / 1e9, line) for line in lines]
    return max(each for each in timed if each[0] <= plant.now)[1]


def field(point, name):
    return float(re.search(f"[ ,]{name}=([^, ]+)", point)[1])


def test_a_fresh_reading_is_not_assessed_twice(reviewed):
    plant = reviewed()
    plant.send("T1", "dga", {"time": plant.now - MINUTE, **GASSING})
    assert review_due(plant.workspace, plant.now) == 0
    point = on_the_dashboard(plant)
    assert all(field in point for field in (",condition=3i", "life_p50_years=", "risk=", "H2 900 ppm"))


@pytest.mark.parametrize("offset", [-10 * MINUTE, -2 * HOUR, 10 * MINUTE])
def test_the_dashboard_follows_a_reading_from_before_the_last_review_or_dated_ahead(reviewed, offset):
    plant = reviewed()
    plant.send("T1", "dga", {"time": plant.now + offset, **GASSING})
    plant.wait(MINUTE)
    assert ",condition=3i" in on_the_dashboard(plant)


def test_the_dashboard_follows_a_slow_reading_that_moves_the_risk_and_not_the_condition(reviewed):
    plant = reviewed(ONLY_T1.replace("1988", "1950"))
    before = plant.asset()["sf_1y"]
    plant.send("T1", "dga", {"time": plant.now - 10 * MINUTE, **HEALTHY})
    plant.wait()
    assert plant.asset()["condition"] == 1
    assert 1 - plant.asset()["sf_1y"] < (1 - before) / 2
    assert field(on_the_dashboard(plant), "risk") == pytest.approx(1 - plant.asset()["sf_1y"], abs=1e-6)


def test_a_slow_reading_that_changes_nothing_calls_for_no_review(reviewed):
    plant = reviewed()
    for minutes in (12, 11):
        plant.wait()
        plant.send("T1", "dga", {"time": plant.now - minutes * MINUTE, **HEALTHY})
    assert review_due(plant.workspace, plant.now) == 0


def test_a_cells_dashboard_follows_a_slow_reading(reviewed):
    plant = reviewed(REGISTER)
    for minutes, count in ((12, 100), (11, 1900)):
        plant.send("D-01", "operations", {"time": plant.now - minutes * MINUTE, "count": count})
        plant.wait()
    [cell] = [each for each in plant.status()["cells"] if each["cell"] == "L1"]
    assert field(on_the_dashboard(plant, "cell_risk,cell=L1"), "q_expert") == pytest.approx(cell["q_expert"])


@pytest.mark.parametrize("settled", [1, 17])
def test_a_life_alarm_outlasts_two_cool_readings_and_not_three(make_plant, settled):
    plant = make_plant(ONLY_T1.replace("1988", "1950").replace("power_transformer", "disconnector"))

    def survey(*rises):
        for rise in rises:
            plant.send("T1", "thermography", {"time": plant.now, "delta_t_k": rise})
            plant.wait(HOUR)
        return [event for _, event, _ in plant.story("residual_life")]

    assert survey(50, 1, 50, 1, 1, 50) == ["raised"]
    assert survey(settled, settled, settled) == ["raised", "cleared"]


def test_a_reading_ends_a_life_alarm_that_the_timer_raised(make_plant):
    plant = make_plant(ONLY_T1.replace("power_transformer", "disconnector"), WITH_INFLUX)
    plant.send("T1", "thermography", {"time": plant.now, "source": "lab", "delta_t_k": 50})
    life = plant.asset()["wear_mrl_years"]
    plant.restart(config=WITH_INFLUX + f"[profiles.default.residual_life]\nwarning_years = {life - 0.001}\n")
    plant.wait()
    assert not plant.alarms("residual_life")
    plant.wait(20 * 24 * HOUR)
    assert [alarm["active"] for alarm in plant.alarms("residual_life")] == [True]
    plant.wait(MINUTE)
    plant.lab("T1", "thermography", delta_t_k=0.5)
    plant.wait()
    assert [alarm["active"] for alarm in plant.alarms("residual_life")] == [False]
