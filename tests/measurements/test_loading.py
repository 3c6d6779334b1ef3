import csv
from itertools import groupby

import pytest

from monitor.times import DAY, HOUR, MINUTE
from tests.support.field_data import ROOT
from tests.support.plant import NOW, PAGER

REFERENCE = ROOT / "tests/models/thermal_reference.csv"
START = NOW - 3 * DAY


def register(cooling="", more=""):
    headings = "asset,type,site,commissioned,Cooling,Rated current (A),paper"
    return f"{headings}\nT1,transformer,north,1990,{cooling},400,{more}\n"


def reference():
    with REFERENCE.open() as file:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


@pytest.mark.parametrize(("cooling", "column"), [("", "onan"), ("ONAN/ONAF", "onaf")])
def test_the_reference_streamed_one_reading_at_a_time_across_a_restart(make_plant, cooling, column):
    plant = make_plant(register(cooling), PAGER + "[influxdb]\n", START)
    for index, row in enumerate(reference()):
        plant.now = START + row["minute"] * MINUTE
        load = {"current_a": 400 * row["load_pu"]} if cooling else {"load_percent": 100 * row["load_pu"]}
        plant.send("T1", "loading", {"time": plant.now, "ambient_c": row["ambient_c"], **load})
        if index % 60 == 59:
            plant.restart()
        found = plant.asset()
        assert found["top_oil_c"] == pytest.approx(row[f"{column}_top_oil_c"], abs=1e-3)
        assert found["winding_hot_spot_c"] == pytest.approx(row[f"{column}_hot_spot_c"], abs=1e-3)
        assert found["paper_aged_hours"] == pytest.approx(row[f"{column}_kraft_exact_h"], rel=1e-3, abs=1e-4)
    assert (found["condition"], found["loading_coverage"]) == (1, 1)
    assert any("ONAN cooling assumed" in reason for reason in found["reasons"]) == (not cooling)
    spells = groupby(row[f"{column}_hot_spot_c"] > 120 for row in reference())
    overloads = sum(over and len(list(rows)) >= 3 for over, rows in spells)
    assert [story[1] for story in plant.story("overheating")].count("raised") == overloads > 0
    assert sum("winding_hot_spot_c=" in line for line in plant.lines() if line.startswith("asset_health")) == 193


def test_readings_in_any_order_give_the_same_ageing(make_plant):
    plant, rows = make_plant(register()), reference()
    for row in rows[100:] + rows[99::-1]:
        values = {"load_percent": 100 * row["load_pu"], "ambient_c": row["ambient_c"]}
        plant.send("T1", "loading", {"time": START + row["minute"] * MINUTE, **values})
    plant.wait(60)
    assert plant.asset()["paper_aged_hours"] == pytest.approx(rows[-1]["onan_kraft_exact_h"], rel=1e-3)


def hourly(plant, hours, **values):
    plant.send("T1", "loading", *({"time": START + hour * HOUR, **values} for hour in hours))


def test_a_gap_is_not_filled(make_plant):
    plant = make_plant(register())
    hourly(plant, [*range(11), *range(30, 41)], load_percent=100, ambient_c=20)
    assert (plant.asset()["paper_aged_hours"], plant.asset()["loading_coverage"]) == pytest.approx((20, 0.5))


@pytest.mark.parametrize(
    ("paper", "values", "hot_spot", "hours"),
    [
        ("", {"load_percent": 100, "top_oil_c": 78}, 104, 20),
        ("", {"load_percent": 30, "ambient_c": 0, "winding_hot_spot_c": 110}, 110, 40),
        ("thermally upgraded", {"hot spot": 110}, 110, 10),
        ("", {"load_percent": 100}, 98, 10),
    ],
)
def test_a_measured_temperature_wins(make_plant, paper, values, hot_spot, hours):
    plant = make_plant(register(more=paper))
    hourly(plant, range(11), **values)
    assert (plant.asset()["winding_hot_spot_c"], plant.asset()["paper_aged_hours"]) == pytest.approx((hot_spot, hours))


def test_a_measured_hot_spot_wins_when_each_field_has_its_own_message(make_plant):
    plant = make_plant(register())
    for hour in range(11):
        for second, values in enumerate(({"winding_hot_spot_c": 104}, {"load_percent": 30}, {"ambient_c": 5})):
            plant.send("T1", "loading", {"time": START + hour * HOUR + second, **values})
    assert (plant.asset()["winding_hot_spot_c"], plant.asset()["paper_aged_hours"]) == pytest.approx((104, 20))


@pytest.mark.parametrize(
    ("values", "severities"),
    [
        ({"winding_hot_spot_c": 78}, []),
        ({"winding_hot_spot_c": 125}, ["advisory"]),
        ({"winding_hot_spot_c": 145}, ["warning"]),
        ({"winding_hot_spot_c": 165}, ["critical"]),
        ({"top_oil_c": 118}, ["critical"]),
    ],
)
def test_overheating_raises_and_clears_and_is_no_inspection(make_plant, values, severities):
    plant = make_plant(register())
    due = plant.asset()["next_inspection"]
    hourly(plant, range(3), **values)
    assert [alarm["severity"] for alarm in plant.alarms("overheating", "thermography")] == severities
    assert (plant.asset()["condition"], plant.asset()["next_inspection"]) == (1, due)
    hourly(plant, range(3, 30), winding_hot_spot_c=112, top_oil_c=90)
    assert not any(alarm["active"] for alarm in plant.alarms("overheating"))


def test_a_current_with_no_rating_says_what_it_lacks(plant):
    hourly(plant, range(3), current_a=300)
    assert plant.asset()["winding_hot_spot_c"] is None
    assert any("rated_current_a" in reason for reason in plant.asset()["reasons"])


def test_a_tank_is_not_corrected_for_load_but_a_joint_is(plant):
    plant.lab("T1", "thermography", hotspot_c=75, ambient_c=15, load_percent=50)
    assert plant.asset()["condition"] == 1
    plant.lab("T1", "thermography", hotspot_c=40, reference_c=35, load_percent=50)
    assert plant.asset()["condition"] == 2


@pytest.mark.parametrize("seconds_later", [-600, 0, 5])
def test_a_load_that_comes_as_loading_still_corrects_a_survey(plant, seconds_later):
    plant.send("D-01", "thermography", {"time": START, "delta_t_k": 25})
    plant.send("D-01", "loading", {"time": START + seconds_later, "load_percent": 50})
    plant.wait(60)
    assert (plant.asset("D-01")["condition"], plant.asset("D-01")["winding_hot_spot_c"]) == (4, None)


def test_a_dead_probe_is_a_sensor_fault_and_hides_no_overload(plant):
    for hour, top_oil in enumerate([60, *[0] * 8]):
        plant.send(
            "T1", "loading", {"time": START + hour * 3600, "load_percent": 138, "ambient_c": 33, "top_oil_c": top_oil}
        )
    assert plant.asset()["winding_hot_spot_c"] > 135
    assert {each["rule"] for each in plant.alarms()} == {"overheating", "sensor_fault"}
    plant.send("T1", "loading", {"time": START + 9 * 3600, "load_percent": 60, "ambient_c": 33, "top_oil_c": 80})
    assert [each["active"] for each in plant.alarms("sensor_fault")] == [False]


def test_a_load_in_mva_is_taken_against_the_rating(make_plant):
    plant = make_plant("asset,type,site,rated_mva\nT1,transformer,north,40\nT2,transformer,north,\n")
    plant.lab("T1", "loading", load_mva=-54, ambient_c=18)
    plant.lab("T2", "loading", load_percent=135, ambient_c=18)
    assert plant.asset()["winding_hot_spot_c"] == plant.asset("T2")["winding_hot_spot_c"]
