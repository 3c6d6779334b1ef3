"""Work on one part says nothing of the rest, and work on the whole calls for a new sample."""

import pytest

from monitor.engine.decisions.due import next_sample
from monitor.engine.times import DAY, iso
from monitor.ledger.corrections import record_work
from monitor.ledger.views import View
from tests.support.plant import HEALTHY

T1 = "north", "T1"


def arcing_with_two_bad_bushings(plant):
    plant.lab("T1", days_ago=200, **HEALTHY)
    plant.lab("T1", days_ago=20, **HEALTHY | {"c2h2": 160, "h2": 300})
    plant.lab("T1", "insulation", 15, part="Bushing H1", capacitance_pf=401, tan_delta_percent=1.4)
    plant.lab("T1", "insulation", 15, part="Bushing H2", capacitance_pf=398, tan_delta_percent=0.5)
    plant.wait(120)


def standing(plant):
    return {alarm["rule"]: alarm["severity"] for alarm in plant.alarms() if alarm["active"]}


@pytest.mark.parametrize("action", ["repair", "replacement"])
def test_a_new_bushing_leaves_the_gas_the_age_and_the_other_bushings_as_they_were(plant, action):
    arcing_with_two_bad_bushings(plant)
    before, alarms = plant.asset(), standing(plant)
    assert (alarms["gas_level"], alarms["insulation"]) == ("critical", "critical")
    plant.lab("T1", "maintenance", 5, action=action, part="bushing h1")
    plant.wait(120)
    after = plant.asset()
    for name in ("condition", "fault", "active_hazard_per_year"):
        assert after[name] == before[name]
    assert after["age_years"] == pytest.approx(36, abs=0.01)
    assert standing(plant) == alarms | {"insulation": "warning"}  # 0.5 % is 83 % of the way to 0.6
    assert "H1" not in plant.alarms("insulation")[0]["message"]


def test_a_new_bushing_releases_its_latch_and_has_a_capacitance_of_its_own(plant):
    plant.lab("T1", "insulation", 400, part="H1", capacitance_pf=401, tan_delta_percent=1.4)
    plant.lab("T1", "insulation", 400, part="H2", capacitance_pf=400, tan_delta_percent=0.2)
    assert plant.asset()["condition"] == 4
    plant.lab("T1", "insulation", 4, part="H1", capacitance_pf=431, tan_delta_percent=0.25)
    record_work(plant.operator(), T1, "replacement", iso(plant.now - 5 * DAY), "H1")
    plant.wait(120)
    assert (plant.asset()["condition"], standing(plant).get("insulation")) == (1, None)
    plant.lab("T1", "insulation", part="H2", capacitance_pf=430)
    assert plant.asset()["condition"] == 4


@pytest.mark.parametrize(("action", "part"), [("repair", "fan motor"), ("oil_treatment", "OLTC")])
def test_work_on_a_part_with_no_results_changes_nothing_and_says_so(plant, action, part):
    arcing_with_two_bad_bushings(plant)
    before = plant.asset(at=plant.now + DAY), standing(plant)
    at = plant.now + DAY
    done = record_work(plant.operator(), T1, action, None, part)
    assert done.words.endswith("It changes no result; the parts with results are Bushing H1, Bushing H2")
    after = plant.asset(at=at), standing(plant)
    for each, _ in (before, after):
        del each["readings"], each["last_reading"]
    assert after == before


@pytest.mark.parametrize("part", [None, "", "Main tank"])
def test_a_repair_of_the_whole_unit_calls_for_a_sample_within_a_month(plant, part):
    arcing_with_two_bad_bushings(plant)
    plant.lab("T1", "oil", 10, furan_2fal_ppm=0.05)
    done = record_work(plant.operator(), T1, "repair", "2024-06-01", part)
    assert "earlier gas and test results no longer count" in done.words
    plant.wait(120)
    found = plant.asset()
    assert (found["condition"], found["next_inspection"][:10]) == (1, "2024-07-01")
    assert "no gas reading since the work of 2024-06-01" in found["reasons"][0]
    plant.wait(32 * DAY)
    assert "gas sample was due on 2024-07-01, after the work" in plant.alarms("inspection_due")[0]["message"]
    plant.lab("T1", **HEALTHY)
    plant.wait(120)
    assert "inspection_due" not in standing(plant)
    assert plant.asset()["next_inspection"] > "2025"


def test_the_sample_after_a_treatment_is_due_after_it_and_the_old_gases_are_called_old(plant):
    for days in (800, 400):
        plant.lab("T1", days_ago=days, **HEALTHY | {"h2": 155, "ch4": 135, "c2h4": 210})
    record_work(plant.operator(), T1, "oil_treatment", "2024-05-28")
    plant.wait(120)
    assert plant.asset()["next_inspection"][:10] == "2024-06-27"
    with plant.store.reading():
        [assessed] = View(plant.ledger, plant.now).assess([T1])
    assert iso(next_sample(*assessed).time)[:10] == "2024-06-27"
    assert "That was before the oil was treated" in plant.alarms("gas_level")[0]["message"]
    plant.send("T1", "dga", {"h2": 10})
    with plant.store.reading():
        [assessed] = View(plant.ledger, plant.now).assess([T1])
    assert next_sample(*assessed).why == "a new baseline after work"
