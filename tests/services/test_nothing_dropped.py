"""Whatever is accepted is folded in and sent on, however it was cut up."""

import itertools
import sqlite3
from contextlib import closing

import pytest

from monitor.grading.readings import Reading
from monitor.services.replay import rebuild
from monitor.times import DAY, HOUR
from tests.support.plant import HEALTHY, NOW, ONLY_T1

T1 = "north", "T1"


def hourly(first, count, **gases):
    return [
        Reading(*T1, "dga", NOW - 900 * DAY + hour * HOUR, "online", {"h2": 20.0 + hour % 7, **gases})
        for hour in range(first, first + count)
    ]


@pytest.mark.parametrize("chunks", list(itertools.permutations(range(3))))
def test_every_chunk_of_an_import_is_sent_in_whatever_order_they_come(make_plant, chunks):
    plant, size = make_plant(ONLY_T1, "[influxdb]"), rebuild.SLICE_READINGS + 100
    for chunk in chunks:
        plant.import_rows(hourly(chunk * size, size))
    plant.wait(60)
    assert len({line for line in plant.lines() if line.startswith("dga,")}) == 3 * size


def test_an_earlier_file_is_assessed_though_a_later_one_follows_it(plant):
    plant.send("T1", "dga", *({"time": each.time, **each.values} for each in hourly(100, 300)))
    for days_ago, h2 in ((950, 2500.0), (10, 30.0)):
        plant.import_rows([Reading(*T1, "dga", NOW - days_ago * DAY, "lab", {"h2": h2})])
    plant.wait(60)
    assert (plant.asset()["readings"], plant.asset()["latched_condition"]) == (302, 4)


def test_a_store_that_an_earlier_release_left_short_heals(make_plant, monkeypatch):
    monkeypatch.setattr("monitor.assets.policy._FOLD_VERSION", 1)
    plant = make_plant(ONLY_T1, "[influxdb]")
    plant.send("T1", "dga", *({"time": each.time, **each.values} for each in hourly(100, 300)))
    plant.lines()
    forgotten = Reading(*T1, "dga", NOW - 950 * DAY, "lab", {"h2": 2500.0})
    plant.import_rows([forgotten])
    with closing(sqlite3.connect(plant.folder / "data/monitor.sqlite")) as connection, connection:
        connection.execute("UPDATE assets SET dirty_from = NULL, rebuild_at = NULL")
    assert plant.asset()["readings"] == 300
    monkeypatch.undo()
    plant.restart()
    plant.wait()
    assert (plant.asset()["readings"], plant.asset()["latched_condition"]) == (301, 4)
    assert sum(line.startswith("dga,") for line in plant.lines()) == 301


SPLITS = [
    ("D-01", "thermography", {"hotspot_c": 140, "reference_c": 30}, 4),
    ("D-01", "thermography", {"hotspot_c": 52, "reference_c": 50, "ambient_c": 5}, 1),
    ("D-01", "thermography", {"delta_t_k": 25, "load_percent": 50}, 4),
    ("D-01", "thermography", {"hotspot_c": 53, "reference_c": 33, "load_percent": 85}, 3),
    ("CT-1", "insulation", {"resistance_mohm": 2000, "temperature_c": 40}, 1),
    ("CT-1", "insulation", {"resistance_mohm": 6000, "temperature_c": 5}, 4),
    ("T1", "dga", {"h2": 555, "ch4": 1050, "c2h4": 3520}, 4),
]


@pytest.mark.parametrize("source", ["lab", "online"])
@pytest.mark.parametrize(("asset", "kind", "values", "grade"), SPLITS)
def test_fields_of_one_instant_are_one_observation(make_plant, asset, kind, values, grade, source):
    def seen(plant):
        plant.wait()
        standing = [(each["rule"], each["severity"]) for each in plant.alarms() if each["active"]]
        return plant.asset(asset) | {"readings": None}, standing

    whole, stamp = make_plant(), {"time": NOW - 60, "source": source}
    whole.send(asset, kind, stamp | values)
    expected = seen(whole)
    assert expected[0]["condition"] == grade
    for order in itertools.permutations(values):
        split = make_plant()
        for name in order:
            split.send(asset, kind, stamp | {name: values[name]})
        assert seen(split) == expected, order


@pytest.mark.parametrize(("asset", "kind", "values", "grade"), SPLITS[:6])
def test_fields_with_no_time_that_arrive_together_are_graded_together(make_plant, asset, kind, values, grade):
    for order in itertools.permutations(values):
        plant = make_plant()
        for name in order:
            plant.now += 0.1
            plant.send(asset, kind, {name: values[name]})
        plant.wait()
        assert plant.asset(asset)["condition"] == grade, order
        active = [each["severity"] for each in plant.alarms(kind) if each["active"]]
        assert active == {1: [], 3: ["warning"], 4: ["critical"]}[grade], order


def test_an_instant_is_not_cut_by_the_end_of_a_slice(plant, monkeypatch):
    monkeypatch.setattr(rebuild, "SLICE_READINGS", 1)
    parts = [Reading("north", "D-01", "thermography", NOW, "lab", {name: t}) for name, t in SPLITS[0][2].items()]
    plant.import_rows(parts)
    plant.wait(60)
    assert plant.asset("D-01")["condition"] == 4


def test_of_two_results_for_one_instant_the_worse_counts_and_their_fields_are_not_mixed(plant):
    stamp = {"time": NOW, "source": "lab"}
    plant.send("T1", "dga", stamp | HEALTHY | {"c2h2": 60, "co": 100}, stamp | HEALTHY)
    joints = ({"hotspot_c": 70, "reference_c": 68}, {"hotspot_c": 30, "reference_c": 28})
    plant.send("D-01", "thermography", *(stamp | joint for joint in joints))
    assert [plant.asset(name)["observed_condition"] for name in ("T1", "D-01")] == [4, 1]


@pytest.mark.parametrize("stamp", [{"time": NOW}, {}])
def test_half_a_report_pages_nobody_and_leaves_nothing_to_acknowledge(plant, stamp):
    for part in ({"resistance_mohm": 900}, {"temperature_c": 70}):
        plant.send("CT-1", "insulation", stamp | part)
        plant.wait(0.5)
    plant.wait()
    assert (plant.paged(), plant.alarms()) == ([], [])
