import csv
import io
import re
import tomllib
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import pytest

from monitor.models import SURVIVAL_PRESETS
from tests.support.field_data import RTE_LIFETIMES, field_file
from tests.support.plant import REGISTER
from tests.support.simulation import simulated_records

LAB = """asset,date,h2,c2h4,Colour
T1,2023-01-01,20,8,1
T1,2024-01-01,30,168,2
T1,2024-01-02,,,
T1,soon,1,1,
T2,2024-01-01,5,x,
"""


@pytest.fixture
def fleet(cli):
    cli("init", ".")
    Path("assets.csv").write_text(REGISTER.replace("D-02,disconnector,north,L1,1998-06-01\n", ""))
    Path("lab.csv").write_text(LAB)
    return cli("import", "lab.csv", "--source", "lab", "--json").data


def test_the_summary_and_importing_twice(cli, fleet):
    counts = {name: fleet[name] for name in ("rows", "accepted", "duplicate", "refused", "partly_refused", "empty")}
    assert counts == {"rows": 5, "accepted": 3, "duplicate": 0, "refused": 1, "partly_refused": 1, "empty": 1}
    assert fleet["refusals"][0]["origin"] == "lab.csv, line 5"
    before = [
        cli(*arguments, "--json").data
        for arguments in (("status", "--at", "2025-01-01"), ("alarms", "--history"), ("rejects",))
    ]
    again = cli("import", "lab.csv", "--source", "lab").out
    assert "0 readings accepted, 3 duplicate" in again
    assert "column 'Colour' was not understood" in again
    assert before == [
        cli(*arguments, "--json").data
        for arguments in (("status", "--at", "2025-01-01"), ("alarms", "--history"), ("rejects",))
    ]


def test_one_ambiguous_file_leaves_the_others_unimported(cli, fleet):
    Path("good.csv").write_text("asset,date,h2\nT1,2020-01-01,5")
    Path("unclear.csv").write_text("asset,date,h2\nT1,01/02/2020,5")
    assert "--dates" in cli("import", "good.csv", "unclear.csv", status=2).err
    assert cli("status", "T1", "--json").data["assets"][0]["readings"] == 2


def test_history_imported_before_the_register_is_adopted_by_it(cli, fleet):
    with Path("assets.csv").open("a") as register:
        register.write("T2,power_transformer,south,,1990\n")
    [asset] = cli("status", "T2", "--json").data["assets"]
    assert (asset["site"], asset["readings"]) == ("south", 1)
    assert cli("import", "lab.csv", "--source", "lab", "--json").data["accepted"] == 0


def test_names_in_a_file_match_the_register_whatever_their_case(cli, fleet):
    Path("typed.csv").write_text(
        "asset,site,date,h2\nt1,NORTH,2024-02-01,5\nct-1,,2024-02-01,5\nＴ１,north.,2024-03-01,5"
    )
    cli("import", "typed.csv")
    readings = {asset["asset"]: asset["readings"] for asset in cli("status", "--json").data["assets"]}
    assert readings == {"T1": 4, "CT-1": 1, "T2": 1, "CVT-1": 0, "D-01": 0}


def test_a_repair_is_recorded_from_the_command_line_even_late(cli, fleet):
    cli("maintenance", "T1", "oil_treatment")
    assert cli("status", "T1", "--json").data["assets"][0]["condition"] == 3
    assert "repair recorded at 2024-06-01" in cli("maintenance", "T1", "repair", "--at", "2024-06-01").out
    [asset] = cli("status", "T1", "--json").data["assets"]
    assert (asset["condition"], asset["awaiting_test"]) == (3, True)
    assert any(alarm["active"] for alarm in cli("alarms", "--json").data if alarm["rule"] == "gas_level")
    assert "either 'whole unit'" in cli("maintenance", "T1", "replacement", status=2).err
    cli("maintenance", "T1", "replacement", "--part", "whole unit")
    assert not any(alarm["active"] for alarm in cli("alarms", "--json").data if alarm["rule"] == "gas_level")


@pytest.mark.parametrize(
    ("days_apart", "options", "source"), [(30, [], "lab"), (30, ["--source", "online"], "online"), (1, [], "online")]
)
def test_rows_that_are_days_apart_are_a_laboratorys(cli, tmp_path, days_apart, options, source):
    rows = (f"T1,{date(2024, 1, 1) + timedelta(days_apart * n)},{20 + n}" for n in range(7))
    (tmp_path / "gas.csv").write_text("\n".join(["asset,date,h2", *rows]))
    said = cli("import", str(tmp_path / "gas.csv"), *options).out
    assert ("read as a laboratory's" in said) == (source == "lab")
    assert {each["source"] for each in cli("readings", "list", "T1", "--json").data} == {source}


def test_calc_gassing_gives_the_onset_and_the_rise(cli, tmp_path):
    rows = (
        f"{name},2023-{m:02}-01,{8 + rate * max(m - 6, 0)}"
        for name, rate in (("A", 0), ("B", 50))
        for m in range(1, 13)
    )
    (tmp_path / "gas.csv").write_text("\n".join(["asset,date,c2h4", *rows]))
    rising, flat = cli("calc", "gassing", str(tmp_path / "gas.csv"), "--json").data["assets"]
    assert (flat["asset"], flat["gassing_probability"], flat["rises_ppm"]) == ("A", 0, {})
    assert (rising["gassing_probability"], "2023-05-20" < rising["gassing_since"] < "2023-06-12") == (1, True)
    assert rising["rises_ppm"]["c2h4"] == {"before": 8, "after": 308, "fitted": pytest.approx(300, rel=0.05)}
    assert "C2H4 has risen from 8 to 308 ppm" in cli("calc", "gassing", str(tmp_path / "gas.csv")).out


def test_status_for_people(cli, fleet):
    lines = cli("status").out.splitlines()
    assert re.search(
        r"about \d+ % \([\d.]+ to \d+\).*C2H4 has risen from 8 to 168 ppm",
        next(each for each in lines if each.startswith("north")),
    )
    assert "Mean residual life" in cli("status", "north/T1").out
    assert [asset["asset"] for asset in cli("status", "L1", "--json").data["assets"]] == ["CT-1", "D-01"]


def test_a_users_text_stays_text_in_a_terminal_and_a_spreadsheet(cli):
    Path("assets.csv").write_text('asset,type,site\n=1+1,ct,[red]north\n"a;@SUM(1)",ct,-2\n')
    assert "[red]north" in cli("status").out
    rows = list(csv.DictReader(io.StringIO(cli("status", "--csv").out.removeprefix("\ufeff"))))
    assert sorted((row["asset"], row["site"]) for row in rows) == [("'=1+1", "[red]north"), ("a;'@SUM(1)", "'-2")]


def test_the_life_cycle_from_the_command_line(cli, fleet):
    steps = [
        ("ack", "T1", "gas_level"),
        ("shelve", "T1", "gas_level", "--for", "8h"),
        ("unshelve", "T1", "gas_level"),
        ("out-of-service", "T1"),
        ("in-service", "T1"),
    ]
    states = []
    for step in steps:
        cli("alarms", *step, "--by", "night shift")
        states += [alarm["state"] for alarm in cli("alarms", "--json").data if alarm["rule"] == "gas_level"]
    assert states == ["acknowledged", "shelved", "acknowledged", "out_of_service", "acknowledged"]
    assert cli("alarms", "--history").out.count("by night shift") == 5


def test_the_ranking_marks_an_asset_that_is_out_of_service(cli, fleet):
    assert "out of service" not in cli("status").out
    cli("alarms", "out-of-service", "T1")
    assert "out of service" in cli("status").out


@pytest.mark.slow
def test_assess_stores_nothing_and_takes_the_real_file_as_it_stands(cli):
    result = cli(
        "assess", field_file("data/uk-transformer-c.csv"), "--asset", "C", "--commissioned", "1985-01-01", "--json"
    ).data
    [asset] = result["assets"]
    assert (asset["readings"], asset["last_reading"], result["rejected"]) == (7918, "2015-07-09T06:00:00Z", 18)
    assert asset["age_years"] == pytest.approx(30.52, abs=0.01)
    assert 0 < sum(e["event"] == "raised" and e["rule"].startswith("gas_") for e in result["alarms"]) <= 10
    assert list(Path().iterdir()) == []


def test_calculators(cli):
    def calc(text):
        assert cli("calc", *text.split()).out.strip()
        return cli("calc", *text.split(), "--json").data

    survival = calc("survival --preset paper --inspected 4 --age 5 --horizon 5")
    assert (survival["sf"], survival["mrl_years"]) == pytest.approx((0.354178, 4.26473), abs=1e-5)
    assert calc("survival --preset paper --sojourn-scale 10,10 --sojourn-shape 1")["sf"] == pytest.approx(
        0.679504, abs=1e-5
    )
    assert calc("markov ct")["healthy"] == pytest.approx(0.999735, abs=1e-6)
    table_6 = calc("markov cvt --published --sensitivity damper")["sensitivity"]
    assert [row["low_quality"] for row in table_6] == pytest.approx(
        [0.083229, 0.084852, 0.088081, 0.094470, 0.106985], abs=2e-6
    )
    assert calc("markov insulation --sensitivity ageing")["availability"] == pytest.approx(0.878, abs=5e-4)
    assert calc("markov ct --rate bushing=0")["subsystems"]["bushing"]["mttf_years"] is None
    plan = calc("inspection")
    assert (plan["interval_days"], max(point["availability"] for point in plan["curve"])) == pytest.approx(
        (74.2, 0.9851), rel=1e-3
    )
    sample = calc("dga --h2 6 --ch4 46 --c2h6 12 --c2h4 9 --c2h2 0")
    assert (sample["condition"], sample["duval_triangle"], sample["duval_pentagon"]) == (1, "T1", "T1")
    assert calc("dga --c2h2 30 --table ieee-1991")["condition"] == 1


@pytest.mark.parametrize(
    "matrix",
    [
        "1,2,4\n1/2,1,2\n1/4,1/2,1",
        "c,b,a,,id\n4E0,2,1,a,7\n2,1,5E-1,b,8\n1,.5,.25,c,9",
        ";a;b;c\na;1;2;4\nb;0,5;1;2\nc;0,25;0,5;1",
        "Panel\n,a,b,c\na,1,2,4\nb,,1,2\nc,,,1",
        "a\tb\tc\n1\t2\t4\n.5\t1\t2\n.25\t.5\t1",
    ],
)
def test_weights(cli, matrix):
    Path("m.csv").write_text(matrix)
    assert cli("calc", "weights", "m.csv", "--json").data["weights"] == pytest.approx([4 / 7, 2 / 7, 1 / 7])


def test_fit_on_rtes_transformers(cli):
    fit = cli("fit", RTE_LIFETIMES, "--weibull", "--json").data
    assert (round(fit["shape"], 3), round(fit["scale"], 2)) == (3.466, 81.44)
    assert all(abs(row["model"] - row["survival"]) < 0.1 for row in fit["kaplan_meier"][:-1])


@pytest.mark.slow
def test_fit_with_histories_prints_a_profile_that_can_be_pasted(cli):
    truth = replace(SURVIVAL_PRESETS["fleet"], scale=70, shape=3, sojourn_scale=18)
    columns, histories = simulated_records(truth, seed=1, count=300, inspect_every=4)
    lives = (
        f"U{n};{time:.6f};{'no' if failed else 'yes'};{entry:.6f}"
        for n, (time, failed, entry) in enumerate(zip(*columns, strict=True))
    )
    Path("lives.csv").write_text("\n".join(["Unit;Age (years);Censored;Entry", *lives]).replace(".", ","))
    Path("seen.csv").write_text(
        "asset,age,condition\n"
        + "".join(f"U{n},{age:.6f},{z}\n" for n, seen in enumerate(histories) for age, z in seen)
    )
    out = cli("fit", "lives.csv", "--histories", "seen.csv").out
    assert "cannot determine random_rate" in out
    Path("monitor.toml").write_text(profile := out[out.index("# Paste") :])
    assert tomllib.loads(profile)["profiles"]["fitted"]["survival"]["sojourn_scale"] == pytest.approx(18, rel=0.15)
    Path("assets.csv").write_text("asset,type,site,commissioned,profile\nT1,transformer,n,1990,fitted")
    assert cli("status", "--json").data["assets"][0]["calibration"] == "user"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("status T9", "no asset 'T9'"),
        ("status --at yesterdayish", "--at is 'yesterdayish'"),
        ("status --config nowhere.toml", "cannot be read"),
        ("--config nowhere.toml alarms ack T1 gas_level", "cannot be read"),
        ("import nowhere.csv", "no such file"),
        ("import lab.csv --map Colour=hydrogn", "did you mean 'h2'"),
        ("assess lab.csv --type toaster", "--type is 'toaster'"),
        ("assess lab.csv --commissioned 2025", "after the last reading"),
        ("assess assets.csv", "no column is a known measurement"),
        ("init .", "exists already"),
        ("alarms ack T1 cell_risk", "no cell 'T1'"),
        ("backup nowhere/copy", "cannot be written"),
        ("notify test", "nobody to notify"),
        ("fit lab.csv", "no 'time' column|no row near the top"),
        ("calc survival --state 9", "state is 9"),
        ("calc survival --age nan", "age nan"),
        ("calc survival --sojourn-scale 1,2", "has 2 values"),
        ("calc markov ct --rate oil", "expected one number"),
        ("calc markov insulation --rate ageing=0.9", "add up to"),
        ("calc inspection --repair-rate 0", "repair_rate is 0"),
        ("calc dga", "at least one gas"),
        ("calc dga --h2 -4", "h2 is -4"),
        ("calc weights lab.csv", "expected a square"),
    ],
)
def test_a_mistake_gets_one_message_and_status_2(cli, fleet, arguments, words):
    outcome = cli(*arguments.split(), status=2)
    assert outcome.err.count("\n") == 1
    assert any(each in outcome.err for each in words.split("|")), outcome.err


@pytest.mark.parametrize(("width", "height"), [(80, 24), (160, 50)])
def test_in_a_terminal_the_worst_units_stay_in_view(cli, tmp_path, monkeypatch, width, height):
    rows = (f"T{n},transformer,Ashford,,{2020 - n % 70}\nD{n},disconnector,Ashford,L{n},2010" for n in range(150))
    (tmp_path / "assets.csv").write_text("\n".join(["asset,type,site,cell,commissioned", *rows]))
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setenv("LINES", str(height))
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    lines = re.sub(r"\x1b\[[0-9;]*m", "", cli("status").out).splitlines()
    assert height / 2 < sum(len(line) // (width + 1) + 1 for line in lines) < height
    assert "T139" in "".join(lines[:8])
