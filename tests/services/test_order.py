"""Arrival order, duplicates, checkpoints, retention and changes of profile."""

import json
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.services.ingest.pipeline import Delivery
from monitor.services.register import editing
from monitor.services.replay import rebuild
from monitor.services.replay.retention import trim
from monitor.times import DAY, HOUR
from tests.support.plant import HEALTHY, NOW, ONLY_T1, PAGER, REGISTER, TRUSTING, monitor_readings, without_ids

INFLUX = "[influxdb]\n"
# Only the last point of a batch has these, so they depend on how readings were batched.
ONLY_WHEN_EXPLAINED = re.compile(r',(next_inspection|last_reading|reasons)="[^"]*"|,(risk|condition_known)=[^, ]*')


def eventful_history():
    def gassing(day):
        return {"h2": 900 * (20 < day < 22) + 4 * max(day - 40, 0), "c2h4": 3 * max(day - 70, 0)}

    messages = [("T1", "dga", each) for each in monitor_readings(24 * 100, gassing, end=NOW - 30 * DAY)]
    for days_ago, asset, kind, values in (
        (100, "T1", "dga", HEALTHY | {"source": "lab", "c2h2": 12}),
        (95, "T1", "maintenance", {"action": "repair"}),
        (60, "T1", "insulation", {"tan_delta_percent": 0.5}),
        (60, "T1", "thermography", {"delta_t_k": 20}),
        (50, "D-02", "operations", {"count": 990}),
        (40, "D-02", "thermography", {"delta_t_k": 25}),
    ):
        messages.append((asset, kind, {"time": NOW - days_ago * DAY, **values}))
    return [Delivery(f"substation/north/{a}/{k}", json.dumps(p).encode(), False, False, 1) for a, k, p in messages]


def outcome(plant):
    plant.wait(10)
    plant.wait(NOW + 300 - plant.now)
    health = {line.rpartition(" ")[2]: line for line in plant.lines() if line.startswith("asset_health,asset=T1")}
    return {
        "status": plant.status(),
        "alarms": list(map(without_ids, plant.alarms("gas_level", "gas_rate", "insulation", "thermography"))),
        "events": plant.events("gas_level", "gas_rate", "insulation", "thermography"),
        "points": {time: ONLY_WHEN_EXPLAINED.sub("", line) for time, line in health.items() if int(time) < NOW * 1e9},
    }


@pytest.mark.parametrize("order", ["reversed", "shuffled", "one late", "slightly late"])
def test_arrival_order_and_duplicates_change_nothing(make_plant, order):
    plain, muddled = make_plant(config=INFLUX), make_plant(config=INFLUX)
    history, rng = eventful_history(), random.Random(1)
    plain.deliver(*history)
    arrivals = {
        "reversed": history[::-1],
        "shuffled": rng.sample(history * 2, 2 * len(history)),
        "one late": history[:480] + history[481:] + history[480:481],
        "slightly late": [each for _, each in sorted((i + rng.uniform(0, 30), each) for i, each in enumerate(history))],
    }[order]
    while arrivals:
        size = rng.choice([1, 7, 150])
        muddled.deliver(*arrivals[:size])
        arrivals = arrivals[size:]
        muddled.now += rng.choice([0.01, 0.01, 1.5])
        rebuild.run_due_rebuilds(muddled.workspace, muddled.now)
    assert muddled.status(at=NOW) == plain.status(at=NOW), "status must be exact even before a rebuild has run"
    expected = outcome(plain)
    assert len(expected["events"]) > 8
    assert len(expected["points"]) == 2401
    assert outcome(muddled) == expected


READING = st.tuples(
    st.integers(0, 12).map(lambda step: NOW - 40 * DAY + step * 30 * HOUR),
    st.sampled_from(["online", "lab"]),
    st.sampled_from(
        [
            *(("dga", {gas: ppm * factor for gas, ppm in HEALTHY.items()}) for factor in (0, 0.1, 1, 6, 100)),
            ("dga", {"h2": 800}),
            ("dga", {"water": 9}),
            ("insulation", {"resistance_mohm": 900, "capacitance_pf": 100}),
            ("insulation", {"temperature_c": 60, "capacitance_pf": 110}),
            ("thermography", {"hotspot_c": 90, "ambient_c": 5}),
            ("thermography", {"delta_t_k": 1}),
            ("operations", {"count": 7}),
            *(
                ("maintenance", {"action": action, "part": "whole unit"})
                for action in ("oil_treatment", "repair", "replacement")
            ),
        ]
    ),
)


@settings(max_examples=50)
@given(readings=st.lists(READING, min_size=2, max_size=25), asset=st.sampled_from(["T1", "CVT-1", "D-01", "X"]))
def test_any_readings_in_any_order_give_the_sorted_result(make_plant, monkeypatch, readings, asset):
    monkeypatch.setattr(rebuild, "SLICE_READINGS", 4)
    together, singly = make_plant(config=INFLUX + TRUSTING), make_plant(config=INFLUX + TRUSTING)
    deliveries = [
        Delivery(
            f"substation/north/{asset}/{kind}",
            json.dumps({"time": time, "source": source, **values}).encode(),
            False,
            False,
            1,
        )
        for time, source, (kind, values) in readings
    ]
    together.deliver(*deliveries)
    for delivery in deliveries:
        singly.deliver(delivery)
    for plant in (together, singly):
        plant.wait()
    assert singly.store.assets.count("awaiting_rebuild") == 0
    assert singly.status() == together.status()
    # A cell's alarm is worded when it is raised, from the devices' readings that had arrived by then.
    standing = [
        [without_ids(a) for a in plant.alarms() if a["active"] and a["rule"] != "cell_risk"]
        for plant in (singly, together)
    ]
    assert standing[0] == standing[1]
    together.close()
    singly.close()


def test_the_same_reading_in_another_spelling_counts_once(plant):
    plant.send("T1", "dga", {"time": "2024-05-01T02:00:00+02:00", "h2": 5, "co": 7})
    receipt = plant.send("T1", "dga", {"CO (ppm)": "7,0", "Hydrogen": 5.0, "ts": 1714521600000})
    assert (receipt.accepted, receipt.duplicates) == (0, 1)


def test_a_message_with_no_time_is_not_taken_again_when_retained_or_redelivered(plant):
    first = Delivery("substation/north/T1/dga", b'{"h2": 5}', False, False, 7)
    counts = []
    for delivery in (
        first,
        first._replace(redelivered=True),
        first._replace(retained=True, packet_id=1),
        first._replace(packet_id=8),
    ):
        plant.wait(2 * HOUR * delivery.retained + 1)
        trim(plant.workspace, plant.now)
        plant.restart()
        counts.append(plant.deliver(delivery).accepted)
    assert counts == [1, 0, 0, 1]


def test_a_change_of_limits_is_applied_to_the_whole_history(plant):
    plant.lab("T1", days_ago=5, h2=150)
    plant.wait()
    assert plant.paged() == [("T1", "gas_level", "raised")]
    plant.restart(config=PAGER + "[profiles.default]\ngas.limits.h2 = [200, 700, 1800]")
    assert plant.asset()["condition"] == 1
    plant.wait()
    assert plant.paged() == [("T1", "gas_level", "withdrawn")]


def test_a_new_influxdb_gets_the_whole_history(plant):
    plant.send("T1", "dga", *monitor_readings(9))
    assert plant.lines() == []
    for expected in (10, 0):
        plant.restart(config=INFLUX)
        plant.wait()
        assert sum(line.startswith("dga,") for line in plant.lines()) == expected


def test_an_asset_that_leaves_the_register_takes_its_alarms_and_cell_with_it(plant):
    plant.wait(2 * DAY)
    assert plant.alarms("stale")[0]["asset"] == "T1"
    plant.restart("asset,type,site\nT2,transformer,north\n")
    editing.confirm_file(plant.operator())
    plant.wait(0)
    assert not any(alarm["active"] for alarm in plant.alarms())
    assert ([each["asset"] for each in plant.status()["assets"]], plant.store.assets.ranked_cells()) == (["T2"], [])


def test_retention_bounds_the_store_and_changes_no_state(make_plant):
    kept, trimmed = make_plant(ONLY_T1), make_plant(ONLY_T1, "retention_days = 15")
    history = eventful_history()
    for plant in (kept, trimmed):
        for start in range(0, len(history), 50):
            plant.deliver(*history[start : start + 50])
        plant.wait()
        plant.deliver(
            Delivery("substation/north/T1/dga", json.dumps({"time": NOW - 59 * DAY, "h2": 1}).encode(), False, False, 1)
        )
        plant.wait()
        cursor = 0
        while cursor is not None:
            cursor = trim(plant.workspace, plant.now, cursor)
    row = trimmed.store.assets.get(("north", "T1"))
    assert trimmed.store.readings.count_from(row.id, 0) <= 15 * 24 + rebuild.SLICE_READINGS
    assert trimmed.status() == kept.status()
    for plant in (kept, trimmed):
        plant.send("T1", "dga", {"time": NOW - 35 * DAY, "c2h2": 50, "source": "lab"})
        plant.restart(REGISTER, "[influxdb]")
        plant.wait()
    assert trimmed.asset() == kept.asset()
    assert "retention has closed" in trimmed.deliver(history[0]).rejects[0].reason


def test_the_number_of_unregistered_assets_is_limited(make_plant):
    plant = make_plant(config="[limits]\nunregistered_assets = 2")
    receipts = [plant.lab(name, h2=5) for name in ("A", "B", "C", "A", "T1")]
    assert [receipt.accepted for receipt in receipts] == [1, 1, 0, 1, 1]
    assert "limits.unregistered_assets" in plant.store.rejects.latest()[0].reason


@pytest.mark.parametrize("change", ['gas.table = "iec-sealed"', 'disabled_rules = ["gas_level"]'])
def test_a_state_from_under_another_profile_still_serves(make_plant, change):
    plant = make_plant(ONLY_T1, "retention_days = 1")
    readings = monitor_readings(400, lambda day: {"co": 600})
    for start in (0, 200):
        plant.send("T1", "dga", *readings[start : start + 200])
    trim(plant.workspace, plant.now)
    plant.restart(config=f"[influxdb]\n[profiles.default]\n{change}")
    plant.send("T1", "dga", readings[-1])
    plant.wait()
    assert plant.asset()["readings"] == 401
    assert any(alarm["active"] for alarm in plant.alarms("gas_level")) == ("table" in change)
