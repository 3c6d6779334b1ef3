"""The register is kept by commands, and by its file, as an engineer would do it."""

import csv
import io
from pathlib import Path

import pytest

FILE = """asset,type,site,commissioned,maker,tan_delta_limit_percent
T1,transformer,north,1950,ABB,0.7
T2,transformer,north,2017,,
"""
LAB = "asset,date,h2,ch4,c2h2\nT1,2023-05-02,45,12,0\nT1,2024-05-02,900,130,300\n"


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def listed(cli):
    return {each["asset"]: each for each in cli("assets", "list", "--json").data}


def audited(cli):
    return [(each["by"], each["action"], each["detail"]) for each in cli("audit", "--json").data]


@pytest.fixture
def fleet(cli):
    write("assets.csv", FILE)
    write("lab.csv", LAB)
    cli("import", "lab.csv")
    return cli


def test_a_fleet_is_set_up_with_no_file_and_an_unmeasured_unit_has_no_condition(cli):
    cli("init", ".")
    assert cli("status", "--json").data["assets"] == []
    done = cli("assets", "add", "north/T1", "--type", "transformer", "--commissioned", "1988", "maker=ABB")
    assert "its condition is not known" in done.out
    cli("assets", "add", "NORTH/CT1", "--type", "CT", "--cell", "L1", "--serial", "77")
    assert {key: (each["site"], each["commissioned"]) for key, each in listed(cli).items()} == {
        "CT1": ("north", None),
        "T1": ("north", "1988"),
    }
    assert [each["condition_known"] for each in cli("status", "--json").data["assets"]] == [False, False]
    assert "1 of 4" not in cli("status", "t1").out + cli("status", "North/ct1").out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["add", "T9", "--type", "transformer"], "has no site"),
        (["add", "north/T9"], "needs a type"),
        (["add", "north/t1", "--type", "transformer"], "in the register already"),
        (["add", "north/T9", "--type", "kettle"], "expected one of power_transformer"),
        (["edit", "T1", "--commissioned", "03/04/1990"], "day-first or month-first"),
        (["edit", "T1", "profile=sealed"], "there is no [profiles.sealed]"),
        (["edit", "T1", "tan_delta_limit_percent=-1"], "tan_delta_limit_percent"),
        (["edit", "T1", "site=south"], "rename or move"),
        (["edit", "T1", "maker=ABB"], "says that of north/T1 already"),
        (["move", "T2", "north/T1"], "retire it or move it first"),
        (["remove", "T1"], "has readings"),
        (["rename", "T1", "Main/Spare"], "there is no site 'Main'"),
        (["limits", "default", "tan_delta_limit=1"], "did you mean 'tan_delta_limit_percent'"),
        (["limits", "default", "gas.limits.h2=9 3 1"], "gas"),
        (["unmerge", "4"], "there is no merge 4"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(fleet, arguments, words):
    before = listed(fleet), audited(fleet)
    assert words in fleet("assets", *arguments, status=2).err
    assert (listed(fleet), audited(fleet)) == before


@pytest.mark.parametrize("name", ["T1/A", "132/33 kV No 1"])
def test_a_slash_in_a_new_name_makes_no_site(fleet, name):
    fleet("assets", "rename", "north/T1", name)
    assert listed(fleet)[name]["site"] == "north"
    assert fleet("status", name.upper(), "--json").data["assets"][0]["readings"] == 2


def test_an_edit_stays_until_the_file_changes_the_same_field(fleet):
    fleet("assets", "edit", "T1", "--commissioned", "1952", "maker=Asea", "--by", "engineer")
    write("assets.csv", FILE.replace("ABB,0.7", "Brush,1.0"))
    assert listed(fleet)["T1"]["commissioned"] == "1952"
    assert listed(fleet)["T1"]["fields"] == {"maker": "Brush", "insulation.tan_delta_limit_percent": "1"}
    assert audited(fleet)[1:] == [
        ("engineer", "edited", "commissioned 1950 to 1952; maker ABB to Asea"),
        ("the register", "edited", "insulation.tan_delta_limit_percent 0.7 to 1; maker Asea to Brush"),
    ]


def test_a_lost_cell_waits_as_a_fault_until_it_is_confirmed_and_a_new_row_does_not(fleet):
    write("assets.csv", FILE.replace("ABB,0.7", "ABB,").replace("2017", "2018") + "T3,transformer,north,2001,,\n")
    assert "north/T1's insulation.tan_delta_limit_percent" in fleet("check", status=1).out
    assert "may be half saved" in fleet("status").err
    assert [(e["commissioned"], len(e["fields"])) for e in listed(fleet).values()] == [
        ("1950", 2),
        ("2017", 0),
        ("2001", 0),
    ]
    fleet("assets", "confirm")
    assert [(e["commissioned"], len(e["fields"])) for e in listed(fleet).values()] == [
        ("1950", 1),
        ("2018", 0),
        ("2001", 0),
    ]
    assert fleet("status").err == ""


def test_a_file_that_renumbers_units_waits_for_the_renames_and_swaps_no_ages(fleet):
    write("assets.csv", FILE.replace("T1,", "Spare,").replace("T2,", "T1,"))
    assert round(fleet("status", "T1", "--json").data["assets"][0]["age_years"]) > 70
    fleet("assets", "rename", "T1", "Spare")
    fleet("assets", "rename", "T2", "T1")
    status = fleet("status", "--json")
    assert [(a["asset"], a["age_years"] > 70, a["readings"]) for a in status.data["assets"]] == [
        ("Spare", True, 2),
        ("T1", False, 0),
    ]
    assert status.err == ""


def test_the_list_is_a_register_that_imports_as_the_same(fleet, tmp_path):
    fleet(
        "assets", "edit", "T2", "voltage=132/33 kV", "aliases=a1; b2", "failure_cost=9M", "gas.limits.h2=200 700 1800"
    )
    fleet("assets", "retire", "T1", "--failed")
    write("copy.csv", text := fleet("assets", "list", "--csv").out)
    assert [row["asset"] for row in csv.DictReader(io.StringIO(text.lstrip("\ufeff")))] == ["T1", "T2"]
    assert fleet("assets", "import", "copy.csv", "--json").data["changes"] == []
    write("other.toml", 'data_dir = "other"\nassets = "none.csv"\n')
    write("none.csv", "asset,site\n")
    preview = fleet("assets", "import", "copy.csv", "--dry-run", "-c", "other.toml", "--json").data
    assert ([each["action"] for each in preview["changes"]], (tmp_path / "other").exists()) == (
        ["registered"] * 2,
        False,
    )
    fleet("assets", "import", "copy.csv", "-c", "other.toml")
    assert fleet("assets", "list", "-c", "other.toml", "--json").data == list(listed(fleet).values())


def test_an_import_with_no_column_of_types_changes_no_type(cli):
    cli("assets", "add", "north/CT1", "--type", "current transformer")
    write("dates.csv", "asset,commissioned\nct1,1990\n")
    cli("assets", "import", "dates.csv")
    assert [(e["site"], e["type"], e["commissioned"]) for e in listed(cli).values()] == [
        ("north", "current_transformer", "1990")
    ]


def test_limits_are_audited_wherever_they_change_and_an_edit_holds_until_the_configuration_does(fleet):
    def condition():
        return fleet("status", "T2", "--json").data["assets"][0]["condition"]

    fleet("readings", "add", "T2", "dga", "h2=150")
    fleet("assets", "limits", "stray", "gas.limits.h2=200 700 1800", "--by", "engineer")
    assert condition() == 2
    fleet("assets", "edit", "T2", "profile=stray")
    assert condition() == 1
    write("monitor.toml", "[profiles.stray]\ngas.limits.h2 = [50, 100, 1800]\n")
    fleet("readings", "add", "T1", "dga", "h2=150")
    assert condition() == 3
    assert [(by, detail) for by, action, detail in audited(fleet) if action == "limits"] == [
        ("engineer", "profile stray: gas.limits.h2 default to 200 700 1800"),
        ("the configuration", "profile stray: gas.limits.h2 default to 50 100 1800"),
    ]
    write("monitor.toml", "")
    assert (condition(), "is in use and stays as it was" in fleet("status").err) == (3, True)


@pytest.mark.parametrize(
    ("heading", "years"),
    [("Year", ["1971", "1994"]), ("Year of manufacture", ["1971", "1994"]), ("Year", [None, None])],
)
def test_a_laboratorys_file_registers_its_assets_once_that_is_confirmed(cli, heading, years):
    rows = [("T1", "Power transformer", years[0] or 2023), ("CT4", "CT", years[1] or 2023)]
    lines = "".join(
        f"Kelso,{name},{kind},{year},2023-0{month}-14,{month}0\n" for name, kind, year in rows for month in (2, 8)
    )
    write("lab.csv", f"Site,Asset,Type,{heading},Date,H2\n{lines}")
    assert ("--register registers them" in cli("import", "lab.csv").out, listed(cli)) == (True, {})
    cli("import", "lab.csv", "--register")
    assert [(e["type"], e["commissioned"]) for e in listed(cli).values()] == [
        ("current_transformer", years[1]),
        ("power_transformer", years[0]),
    ]


def test_a_merge_checks_types_and_has_a_preview(fleet):
    fleet("assets", "add", "north/D1", "--type", "disconnector")
    write("stray.csv", LAB.replace("T1", "T01"))
    fleet("import", "stray.csv", "--site", "north", "--unregistered", "keep")
    assert "which has no oil" in fleet("assets", "merge", "T01", "D1", status=2).err
    assert "is a disconnector, but" in fleet("assets", "merge", "D1", "T2", status=2).err
    assert "Readings that both have count once: 2" in fleet("assets", "merge", "T01", "T1", "--dry-run").out
    assert len(fleet("status", "--json").data["assets"]) == 4


def test_a_download_brings_no_void_reading_back(fleet):
    fleet("readings", "void", 2)
    assert "reading 2: lab dga at 2024-05-02T00:00:00Z, c2h2=300" in audited(fleet)[-1][2]
    write("all.csv", fleet("readings", "list", "T1", "--csv").out)
    write("other.toml", 'data_dir = "other"\n')
    fleet("import", "all.csv", "-c", "other.toml")
    assert [each["values"]["h2"] for each in fleet("readings", "list", "T1", "-c", "other.toml", "--json").data] == [45]
    assert "voided stay void: 1" in fleet("import", "lab.csv").out


def test_history_that_is_exported_under_a_units_new_name_is_not_given_to_its_predecessor(fleet):
    fleet("assets", "rename", "T1", "Spare")
    fleet("assets", "rename", "Spare", "T9")
    fleet("assets", "rename", "T2", "Spare")
    fleet("readings", "add", "Spare", "dga", "h2=7", "--at", "2020-01-01")
    write("all.csv", fleet("readings", "list", "Spare", "--csv").out)
    assert fleet("import", "all.csv", "--json").data["accepted"] == 0


def test_a_failed_unit_has_no_forecast_and_one_out_of_service_is_not_advised_out(fleet):
    fleet("assets", "edit", "T1", "failure_cost=9M")
    assert "removing the unit from service" in fleet("status", "T1").out
    fleet("alarms", "out-of-service", "T1")
    assert "removing the unit" not in " ".join(fleet("status", "T1").out.split())
    fleet("assets", "retire", "T1", "--failed")
    [result] = fleet("status", "T1", "--json").data["assets"]
    assert [result[name] for name in ("sf_1y", "mrl_years", "money_at_risk_per_year", "next_inspection")] == [None] * 4


def test_two_spellings_of_an_unregistered_name_are_one_asset(make_plant):
    plant = make_plant()
    for site, name in (("São João", "tx9"), ("SÃO JOÃO", "TX9")):
        plant.lab(name, site=site, h2=20)
    assert [(each["site"], each["readings"]) for each in plant.status()["assets"] if not each["type"]] == [
        ("São João", 2)
    ]


def test_an_undated_move_takes_what_came_after_the_failure_and_a_serial_number_overrules_a_date(fleet):
    fleet("assets", "edit", "T1", "--serial", "A-1")
    fleet("assets", "retire", "T1", "--failed", "--at", "2024-06-01")
    write("late.csv", "asset,serial,date,h2\nT1,,2024-09-03,500\n")
    fleet("import", "late.csv")
    assert "since 2024-06-01" in fleet("assets", "move", "T2", "T1").out
    write("late.csv", "asset,serial,date,h2\nT1,A-1,2024-07-02,5000\n")
    fleet("import", "late.csv")
    found = [[e["values"]["h2"] for e in fleet("readings", "list", name, "--json").data] for name in ("T1", "T1 (A-1)")]
    assert (found, list(listed(fleet))) == ([[500], [45, 900, 5000]], ["T1", "T1 (A-1)"])
