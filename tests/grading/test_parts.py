"""Winding pairs, bushings and joints each have a history of their own."""

import pytest

from tests.support.plant import HEALTHY, PAGER

WINDINGS = {"CH": 2450, "CHL": 5120, "CL": 9870}


def outage(plant, days_ago, changes=(), **values):
    time = plant.now - days_ago * 86_400
    tests = [
        {"time": time, "source": "lab", "part": part, "capacitance_pf": pf, "tan_delta_percent": 0.2} | values
        for part, pf in (WINDINGS | dict(changes)).items()
    ]
    assert not plant.send("T1", "insulation", *tests).rejects
    plant.wait(120)


def test_each_part_is_held_against_its_own_first_capacitance(plant):
    outage(plant, 800)
    assert (plant.asset()["condition"], plant.alarms("insulation")) == (1, [])
    outage(plant, 400, {"CHL": 5120 * 1.12})
    [alarm] = plant.alarms("insulation")
    assert "CHL capacitance change 12 % (from the first measured 5120 pF) is over" in alarm["message"]
    assert "CL cap" not in alarm["message"]
    assert plant.asset()["condition"] == 4


def test_a_sound_part_does_not_clear_a_hot_one(plant):
    plant.lab("D-01", "thermography", 9, part="Jaw, A", delta_t_k=60)
    score = plant.asset("D-01")["fuzzy_score"]
    plant.lab("D-01", "thermography", 5, part="Hinge", delta_t_k=1)
    plant.wait(120)
    assert [each["severity"] for each in plant.alarms("thermography")] == ["critical"]
    assert plant.asset("D-01")["fuzzy_score"] == score > 0.37
    plant.lab("D-01", "thermography", 1, part="jaw-a", delta_t_k=1)
    assert plant.asset("D-01")["condition"] == 1


def test_one_later_outage_contradicts_a_test_once_however_many_parts_it_covers(plant):
    outage(plant, 900)
    outage(plant, 600, tan_delta_percent=3)
    outage(plant, 300)
    assert plant.asset()["condition"] == 4
    outage(plant, 10)
    assert plant.asset()["condition"] == 1


def test_one_later_sample_contradicts_once_though_it_has_oil_tests_too(plant):
    plant.lab("T1", days_ago=300, **HEALTHY | {"c2h2": 80})
    time = plant.now - 86_400
    plant.send("T1", "dga", {"time": time, "source": "lab", **HEALTHY})
    plant.send("T1", "oil", {"time": time, "source": "lab", "breakdown_kv": 70})
    assert plant.asset()["condition"] == 4


def test_parts_of_one_instant_are_separate_points(make_plant):
    plant = make_plant(config=PAGER + '[influxdb]\nurl = "http://127.0.0.1:9"\n')
    outage(plant, 1, {"H1 bushing": 400})
    series = {line.split(" cap")[0].rpartition(",part=")[2] for line in plant.lines() if line.startswith("insulation")}
    assert series == {"CH", "CHL", "CL", "H1\\ bushing"}


@pytest.mark.parametrize("where", [{"compartment": "OLTC"}, {"part": "Buchholz relay"}, {"Sampling point": "free gas"}])
def test_gas_from_elsewhere_is_not_the_main_tanks(plant, where):
    receipt = plant.lab("T1", h2=90_000, c2h2=4000, **where)
    assert (receipt.accepted, plant.asset()["wear_condition"], plant.asset()["gassing_probability"]) == (1, 1, None)
    assert plant.alarms("gas_level") == []
