"""Work on one part says nothing of the rest, and no work clears what a test has found."""

import pytest

from monitor.assessment.planning.due import next_sample
from monitor.services.corrections import record_work
from monitor.services.replay.views import View
from monitor.times import DAY, iso
from tests.support.plant import HEALTHY, monitor_readings

T1 = "north", "T1"


def arcing_with_two_bad_bushings(plant):
    plant.lab("T1", days_ago=200, **HEALTHY)
    plant.lab("T1", days_ago=20, **HEALTHY | {"c2h2": 160, "h2": 300})
    plant.lab("T1", "insulation", 15, part="Bushing H1", capacitance_pf=401, tan_delta_percent=1.4)
    plant.lab("T1", "insulation", 15, part="Bushing H2", capacitance_pf=398, tan_delta_percent=0.8)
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
    assert (standing(plant), after["awaiting_test"]) == (alarms, True)
    plant.lab("T1", "insulation", part="Bushing H1", capacitance_pf=402, tan_delta_percent=0.2)
    assert not plant.asset()["awaiting_test"]
    assert standing(plant) == alarms | {"insulation": "warning"}
    assert "H1" not in plant.alarms("insulation")[0]["message"]


def test_a_new_bushing_has_a_capacitance_of_its_own(plant):
    plant.lab("T1", "insulation", 400, part="H1", capacitance_pf=401, tan_delta_percent=1.4)
    plant.lab("T1", "insulation", 400, part="H2", capacitance_pf=400, tan_delta_percent=0.2)
    assert plant.asset()["condition"] == 4
    plant.lab("T1", "insulation", 4, part="H1", capacitance_pf=431, tan_delta_percent=0.25)
    record_work(plant.operator(), T1, "replacement", iso(plant.now - 5 * DAY), "H1")
    plant.wait(120)
    assert (plant.asset()["condition"], standing(plant).get("insulation")) == (1, None)
    plant.lab("T1", "insulation", part="H2", capacitance_pf=445)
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
def test_a_repair_changes_no_alarm_or_risk_and_calls_for_a_test_within_a_week(plant, part):
    plant.lab("T1", days_ago=400, **HEALTHY)
    plant.lab("T1", days_ago=20, **HEALTHY | {"c2h2": 40})
    plant.wait(120)
    before, alarms = plant.asset(at=plant.now + DAY), standing(plant)
    record_work(plant.operator("replaced cooling fan motor"), T1, "repair", "2024-06-01", part)
    after = plant.asset(at=plant.now - 1 + DAY)
    for name in ("condition", "fault", "active_hazard_per_year", "sf_1y", "mrl_years"):
        assert after[name] == before[name]
    assert (after["awaiting_test"], after["next_inspection"][:10] <= "2024-06-08") == (True, True)
    plant.wait(120)
    assert standing(plant).items() >= {(rule, alarms[rule]) for rule in ("gas_level", "gas_rate")}
    plant.lab("T1", "thermography", delta_t_k=1)
    plant.wait(8 * DAY)
    assert "a test of C2H2 after the repair of 2024-06-01" in plant.alarms("inspection_due")[0]["message"]
    plant.lab("T1", **HEALTHY)
    plant.wait(120)
    found = plant.asset()
    assert (standing(plant), found["condition"], found["active_hazard_per_year"]) == ({}, 1, 0)
    assert (found["awaiting_test"], found["next_inspection"][:10]) == (False, "2024-07-09")  # gas may return


@pytest.mark.parametrize("action", ["repair", "oil_treatment"])
@pytest.mark.parametrize("source", ["lab", "online"])
def test_a_test_that_still_shows_the_gas_releases_nothing(plant, action, source):
    plant.lab("T1", days_ago=100, **HEALTHY)
    plant.lab("T1", days_ago=20, **HEALTHY | {"c2h2": 180})
    before = plant.asset()["active_hazard_per_year"]
    plant.lab("T1", "maintenance", 2, action=action)
    plant.send("T1", "dga", *({"time": plant.now - n, **HEALTHY, "c2h2": 175 + n, "source": source} for n in range(4)))
    plant.wait(120)
    assert (standing(plant)["gas_level"], standing(plant)["gas_rate"]) == ("critical", "critical")
    assert (plant.asset()["condition"], plant.asset()["active_hazard_per_year"] > 0.95 * before) == (4, True)


@pytest.mark.parametrize("action", ["repair", "oil_treatment"])
def test_work_does_not_let_a_monitor_that_missed_the_gas_clear_it(plant, action):
    plant.send("T1", "dga", *monitor_readings(24 * 10, end=plant.now - DAY))
    plant.lab("T1", days_ago=0.5, **HEALTHY | {"c2h2": 180})
    before = plant.asset()["active_hazard_per_year"]
    plant.lab("T1", "maintenance", action=action)
    plant.now += DAY
    plant.send("T1", "dga", *monitor_readings(12, end=plant.now))
    assert (standing(plant)["gas_level"], plant.asset()["condition"]) == ("critical", 4)
    assert plant.asset()["active_hazard_per_year"] > 0.95 * before
    plant.lab("T1", **HEALTHY)
    assert "gas_level" not in standing(plant)


def test_a_repaired_part_keeps_its_first_capacitance(plant):
    for days_ago, capacitance in ((400, 400), (20, 440)):
        plant.lab("T1", "insulation", days_ago, part="H1", capacitance_pf=capacitance)
    plant.lab("T1", "maintenance", 2, action="repair", part="H1")
    plant.lab("T1", "insulation", part="H1", capacitance_pf=440)
    assert standing(plant)["insulation"] == "critical"


def test_the_sample_after_a_treatment_is_due_after_it_and_the_old_gases_are_called_old(plant):
    for days in (800, 400):
        plant.lab("T1", days_ago=days, **HEALTHY | {"h2": 155, "ch4": 135, "c2h4": 210})
    record_work(plant.operator(), T1, "oil_treatment", "2024-05-28")
    plant.wait(120)
    assert plant.asset()["next_inspection"][:10] == "2024-06-27"
    with plant.store.reading():
        [assessed] = View(plant.workspace, plant.now).assess([T1])
    assert iso(next_sample(*assessed).time)[:10] == "2024-06-27"
    assert "That was before the oil was treated" in plant.alarms("gas_level")[0]["message"]
    plant.send("T1", "dga", {"h2": 10})
    with plant.store.reading():
        [assessed] = View(plant.workspace, plant.now).assess([T1])
    assert next_sample(*assessed).why == "a new baseline after work"
