"""An alarm is followed to its finding, in virtual time."""

import csv
import io
import json
import random

import pytest

from monitor.errors import InputError
from monitor.services import cases
from monitor.services.register import lifecycle
from monitor.services.reports.reporting import Scope, make_report
from monitor.times import DAY
from tests.support.plant import HEALTHY, ONLY_T1, PAGER

QUIET = '[profiles.default]\ndisabled_rules = ["gas_rate", "stale", "inspection_due", "residual_life"]\n'
HOOK = '[cases]\nwebhook = "http://127.0.0.1:9/"\n'
T1 = "north", "T1"


@pytest.fixture
def plant(make_plant):
    plant = make_plant(ONLY_T1, PAGER + QUIET + HOOK)
    sample(plant, c2h2=15)
    assert plant.paged() == [("T1", "gas_level", "raised")]
    return plant


def sample(plant, days=0, **gases):
    plant.wait(days * DAY)
    plant.lab("T1", **HEALTHY | gases)
    plant.wait(60)


def accept(plant, review=None):
    cases.open_case(plant.operator(), T1, cases.Details())
    cases.close_case(plant.operator("known leak from the tap changer"), 1, "accepted", review=review)
    plant.wait(60)


def states(plant):
    return {each["rule"]: each["state"] for each in plant.alarms()}


def test_an_accepted_level_is_quiet_while_it_holds_and_alarms_when_it_moves(plant):
    accept(plant, "2027-01-01")
    scatter = random.Random(1)
    for _ in range(24):
        sample(plant, 30, c2h2=round(15 * scatter.gauss(1, 0.12), 1))
    assert (states(plant), plant.paged()) == ({"gas_level": "accepted"}, [])
    sample(plant, 30, c2h2=24)  # the same grade, and less than double
    [told] = plant.pages()
    assert (told["state"], "the value has moved on" in told["preface"]) == ("active", True)


def test_the_baseline_is_the_value_when_it_was_accepted_and_not_when_the_alarm_was_raised(plant):
    sample(plant, 30, c2h2=28)
    accept(plant)
    sample(plant, 30, c2h2=31)
    assert (states(plant), plant.paged()) == ({"gas_level": "accepted"}, [])


@pytest.mark.parametrize("news", [{"days": 366, "c2h2": 15}, {"c2h2": 15, "c2h4": 120}, {"c2h2": 15, "h2": 130}])
def test_it_also_ends_at_its_review_and_with_another_gas(plant, news):
    accept(plant)
    sample(plant, **news)
    assert (states(plant), len(plant.paged())) == ({"gas_level": "active"}, 1)


@pytest.mark.parametrize(
    ("kind", "field", "accepted", "holds", "moves"),
    [("loading", "top_oil_c", 116, 118, 130), ("oil", "dp", 240, 230, 165)],
)
def test_a_measure_whose_grades_lie_close_together_has_less_room(make_plant, kind, field, accepted, holds, moves):
    plant = make_plant(ONLY_T1, QUIET)
    plant.lab("T1", kind, **{field: accepted})
    accept(plant)
    for value, state in ((holds, "accepted"), (moves, "active")):
        plant.wait(10 * DAY)
        plant.lab("T1", kind, **{field: value})
        plant.wait(60)
        assert list(states(plant).values()) == [state]
    case = plant.store.cases.get(1)
    assert (case.review, "the value has moved on" in case.notes[-1].text) == (None, True)


def test_gas_that_has_gone_and_comes_back_is_news(plant):
    accept(plant)
    sample(plant, 90)
    assert (states(plant), plant.paged()) == ({}, [("T1", "gas_level", "cleared")])
    sample(plant, 90, c2h2=15)
    assert plant.paged() == [("T1", "gas_level", "raised")]


def test_neither_a_runaway_nor_what_was_not_seen_can_be_accepted(make_plant):
    plant = make_plant(ONLY_T1)
    for _ in range(3):
        sample(plant, 365, c2h2=6)
    cases.open_case(plant.operator(), T1, cases.Details(), ["gas_level"])
    seen = {each.id: each.revision for each in plant.store.alarms.all()}
    sample(plant, 7, c2h2=90, h2=820)
    for shown, refusal in ((seen, "got worse since it was shown"), (None, "no level to accept")):
        with pytest.raises(InputError, match=refusal):
            cases.close_case(plant.operator("known"), 1, "accepted", seen=shown)


def test_accepting_covers_only_the_cases_own_alarms_and_a_changed_finding_ends_it(plant):
    plant.lab("T1", "thermography", delta_t_k=45)
    cases.open_case(plant.operator(), T1, cases.Details(), ["gas_level"])
    with pytest.raises(InputError, match="case 1 is open for gas_level"):
        cases.open_case(plant.operator(), T1, cases.Details(), ["gas_level"])
    with pytest.raises(InputError, match="say in a note why"):
        cases.close_case(plant.operator(), 1, "accepted")
    cases.close_case(plant.operator("known leak"), 1, "accepted")
    assert states(plant) == {"gas_level": "accepted", "thermography": "active"}
    cases.close_case(plant.operator(), 1, "confirmed", "arcing")
    assert states(plant) == {"gas_level": "active", "thermography": "active"}


def test_an_overdue_case_is_announced_and_the_maintenance_system_hears_each_change(plant):
    cases.open_case(plant.operator(), T1, cases.Details("plant team", "2024-06-03", "WO-17"))
    plant.wait(2.9 * DAY)
    assert plant.paged() == []
    plant.wait(0.2 * DAY)
    [told] = plant.pages()
    assert "case 1 (WO-17) was due on 2024-06-03, and its owner is plant team" in told["message"]
    cases.note_case(plant.operator("outage booked"), 1, cases.Details(due="2024-07-01"))
    plant.wait()
    assert (plant.paged(), list(states(plant))) == ([("T1", "case_overdue", "cleared")], ["gas_level"])
    lifecycle.move(plant.operator(), T1, "south", "T9", None)
    cases.close_case(plant.operator(), 1, "not found")
    heard = [(e["event"], *map(e["case"].get, ("revision", "asset", "state"))) for e in plant.pages("cases")]
    assert heard == [
        ("opened", 1, "T1", "open"),
        ("changed", 2, "T1", "open"),
        ("moved", 3, "T9", "open"),
        ("closed", 4, "T9", "closed"),
    ]
    plant.wait()
    assert states(plant) == {"gas_level": "active"}


def test_an_alarm_that_returns_joins_the_open_case(plant):
    cases.open_case(plant.operator(), T1, cases.Details(due="2026-01-01"))
    sample(plant, 30)
    sample(plant, 60, c2h2=15)
    assert list(plant.store.cases.get(1).alarms) == [each.id for each in plant.store.alarms.ever()]
    assert len(plant.store.cases.get(1).alarms) == 2


def test_the_report_counts_how_often_each_rule_and_its_diagnosis_were_right(make_plant):
    plant = make_plant("asset,site\n" + "".join(f"T{n},north\n" for n in range(5)), QUIET)
    findings = [("confirmed", "Arcing"), ("confirmed", "T3"), ("confirmed", "a loose lead"), ("sensor", ""), None]
    for n, finding in enumerate(findings):
        plant.lab(f"T{n}", h2=900, ch4=200, c2h2=400, c2h4=300, c2h6=20)
        cases.open_case(plant.operator(), ("north", f"T{n}"), cases.Details())
        if finding:
            cases.close_case(plant.operator(), n + 1, *finding)
    report = make_report(plant.workspace, Scope(), plant.workspace.settings.plan, None, 30, plant.now)
    [record] = report.track_record
    assert (record.rule, record.confirmed_share, record.diagnosed, record.diagnosed_rightly) == (
        "gas_level",
        0.75,
        2,
        1,
    )


def test_the_commands_and_the_fleets_exports(cli, tmp_path):
    (tmp_path / "assets.csv").write_text("Site,Asset,Serial,SAP No\nnorth,T1,S-1,100234\nnorth,T2,S-2,100235")
    (tmp_path / "lab.csv").write_text("asset,date,h2\nT1,2024-01-01,800\nT2,2024-01-01,900")
    cli("import", "lab.csv")
    cli("readings", "add", "T2", "dga", "h2=5", "--at", "2024-06-01")
    opened = cli("cases", "open", "T1", "--owner", "=plant team", "--reference", "WO-1", "--json").data
    cli("cases", "note", opened["id"], "sample taken")
    assert "give the fault that was found" in cli("cases", "close", 1, "--finding", "confirmed", status=2).err
    assert "still stand: gas_level" in " ".join(cli("cases", "close", 1, "--finding", "sensor").out.split())
    assert "sample taken" in cli("cases", "list").out

    def table(*command):
        return list(csv.DictReader(io.StringIO(cli(*command, "--csv").out.lstrip("\ufeff"))))

    [case] = table("cases", "list")
    assert (case["equipment_number"], case["owner"], case["finding"]) == ("100234", "'=plant team", "sensor")
    alarms = table("alarms", "--all", "--rule", "gas_level")
    assert [(each["serial"], each["cases"], bool(each["ended"])) for each in alarms] == [
        ("S-1", "1", False),
        ("S-2", "", True),
    ]
    assert alarms[0]["id"] in case["alarms"]
    assert [each["equipment_number"] for each in table("readings", "list")] == ["100234", "100235", "100235"]
    (tmp_path / "back.csv").write_text(cli("readings", "list", "--csv").out)
    assert cli("import", "back.csv", "--json").data["duplicate"] == 3
    assert json.dumps(opened["alarms"][0]) in cli("alarms", "--json").out
