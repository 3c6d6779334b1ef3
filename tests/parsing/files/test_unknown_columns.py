"""A column that is not understood is never passed over where it matters, and the advice about it works."""

import re
import shlex

import pytest

from monitor.errors import InputError
from tests.support.workbooks import workbook

CALM, ARCING = "17,9,0", "420,210,60"


def table(heading, *rows):
    return "\n".join([f"Transformer,Date,{heading},H2,CH4,C2H2", *(f"T1,{row}" for row in rows)])


def advice(read, content, asset=None):
    """Each --map of the refusal, as a shell would pass it on."""
    with pytest.raises(InputError) as refusal:
        read(content, asset)
    options = [
        shlex.split(each)[0].rpartition("=") for each in re.findall(r"--map ('(?:[^']|'\\'')*')", str(refusal.value))
    ]
    return {name: {heading: name} for heading, _, name in options}


def owners(readings):
    return sorted({(r.site, r.asset) for r in readings})


@pytest.mark.parametrize("heading", ["Bölge", "Owner's zone", ""])
@pytest.mark.parametrize(
    "rows",
    [
        (f"2023-01-01,East,{CALM}", f"2023-02-01,West,{ARCING}"),
        (f"2023-01-01,East,{CALM}", "2023-01-01,West,18,9,0"),
        (f"2021-01-01,1,{CALM}", f"2021-02-01,2,{ARCING}", f"2022-01-01,1,{CALM}", f"2022-02-01,2,{ARCING}"),
    ],
)
def test_a_column_that_divides_an_assets_rows_is_asked_about(read, heading, rows):
    content = table(heading, *rows)
    options = advice(read, content)
    assert list(options) == ["site", "asset", "part", "ignore"]
    assert [len(owners(read(content, mapping=each))) for each in options.values()] == [2, 2, 2, 1]


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Sampled by", ("AB", "CD")),
        ("Sample ID", ("x1", "x2")),
        ("TDCG", (26, 690)),
        ("Oil quality", ("Good", "Bad")),
        ("Diagnosis", ("none", "OLTC leak")),
        ("Rank", (1, 4)),
    ],
)
def test_a_remark_or_a_figure_divides_nothing(read, heading, cells):
    readings = read(table(heading, f"2023-01-01,{cells[0]},{CALM}", f"2024-01-01,{cells[1]},{ARCING}"))
    assert (len(readings), owners(readings), read.history.notes) == (2, [("s", "T1")], [])


def test_groups_that_are_alike_get_a_note(read):
    assert len(read(table("Bölge", f"2023-01-01,East,{CALM}", f"2024-01-01,West,{CALM}"))) == 2
    assert "'Bölge' divides the rows of T1 into 'East' and 'West', which were read as one" in read.history.notes[0]


def test_rows_that_conflict_with_nothing_to_tell_them_apart_are_counted(read):
    assert len(read(f"asset,date,h2,ch4,c2h2\nT1,2023-01-01,{CALM}\nT1,2023-01-01,{ARCING}")) == 2
    assert "same time: 1, from line 3" in read.history.notes[0]


def test_a_place_is_a_site(read):
    content = table("Plant", f"2023-01-01,Millbrook,{CALM}", f"2023-02-01,Quarry Lane,{CALM}")
    assert owners(read(content)) == [("Millbrook", "T1"), ("Quarry Lane", "T1")]


def test_two_serial_numbers_under_one_name_are_asked_about(read):
    content = table("Serial no", f"2023-01-01,1001,{CALM}", f"2023-02-01,1002,{ARCING}")
    assert owners(read(content, mapping=advice(read, content)["asset"])) == [("s", "1001"), ("s", "1002")]
    assert owners(read(content.replace("T1", "Transformer"))) == [("s", "1001"), ("s", "1002")]


def test_a_sheets_name_does_not_merge_a_fleet(read):
    book = workbook(("Oil 2023", [["Kod", "Date", "H2"], ["K-11", "2023-01-01", 5], ["K-12", "2023-01-02", 400]]))
    assert owners(read(book, mapping=advice(read, book)["asset"])) == [("s", "K-11"), ("s", "K-12")]


@pytest.mark.parametrize(
    ("heading", "main", "other"),
    [
        ("tank", "MAIN", "DIVERTER"),
        ("Sample type", "Oil", "Buchholz gas"),
        ("X", "Main", "LTC"),
        ("Comments", "", "Buchholz gas sample"),
        ("Source", "lab", "OLTC"),
    ],
)
def test_other_oil_is_known_by_its_name_in_any_column(read, heading, main, other):
    readings = read(table(heading, f"2023-01-01,{main},{CALM}", f"2023-06-01,{other},{ARCING}"))
    assert [each.values["h2"] for each in readings if each.kind == "dga"] == [17]
    assert [each.kind for each in readings[1:]] == [
        "event" if "buch" in other.lower() or "gas" in other.lower() else "tap_changer"
    ]


def test_a_sheet_of_other_oil_is_not_the_main_tanks(read):
    sheets = [
        (name, [["Asset", "Date", "C2H2"], ["T1", "2023-01-01", ppm]]) for name, ppm in (("Main", 0.5), ("OLTC", 900))
    ]
    assert [(r.kind, r.values["c2h2"]) for r in read(workbook(*sheets))] == [("dga", 0.5), ("tap_changer", 900)]


@pytest.mark.parametrize(
    "content",
    [
        "Date,Measurement,Capacitance (pF),Tan delta (%)\n2023-01-01,CH,2450,0.3\n2023-01-02,CHL,5120,0.4",
        "Date,Sampling point,Capacitance (pF),PF (%)\n2023-01-01,CH,2450,0.3\n2023-01-01,CHL,5120,0.4",
        "Date,CH Capacitance (pF),CH power factor %,CHL Capacitance (pF),CHL power factor %\n"
        "2023-01-01,2450,0.3,5120,0.4",
    ],
)
def test_winding_pairs_are_parts(read, content):
    assert {(r.asset, r.part, *r.values.values()) for r in read(content, "T1")} == {
        ("T1", "CH", 2450, 0.3),
        ("T1", "CHL", 5120, 0.4),
    }


def test_whatever_tells_one_days_tests_apart_is_a_part(read):
    readings = read("Date,Object,Delta T\n2023-01-01,Jaw,30\n2023-01-01,Hinge,2", "D1")
    assert {r.part: r.values["delta_t_k"] for r in readings} == {"Jaw": 30, "Hinge": 2}


@pytest.mark.parametrize(
    ("heading", "good", "bad"), [("Quality", "Good", "Bad"), ("Q", 192, 24), ("Valid", "TRUE", "FALSE")]
)
def test_a_row_with_a_bad_flag_is_refused(read, heading, good, bad):
    [reading] = read(table(heading, f"2023-01-01,{good},{CALM}", f"2023-01-02,{bad},{ARCING}"))
    assert (reading.values["h2"], "line 3: its quality is" in read.refusals[0]) == (17, True)


def test_flags_that_are_not_clear_are_asked_about(read):
    content = table("Status", f"2023-01-01,Good,{CALM}", f"2023-01-02,Bad,{ARCING}")
    assert [len(read(content, mapping=each)) for each in advice(read, content).values()] == [1, 2]
    content = table("Quality", f"2023-01-01,0,{CALM}", f"2023-01-02,1,{ARCING}")
    with pytest.raises(InputError, match="--good"):
        read(content)
    assert [r.values["h2"] for r in read(content, good=["0"])] == [17]


@pytest.mark.parametrize(
    ("heading", "gas", "ppm"),
    [("% CH4", "ch4", 30_000), ("C2H2 corr. 2", "c2h2", 3), ("Ethine", None, 3), ("Acetylene (sensor 2)", "c2h2", 3)],
)
def test_a_column_that_resembles_a_missing_gas_is_asked_about(read, heading, gas, ppm):
    content = f"date,H2,{heading}\n2023-01-01,7,3"
    taken, left = (read(content, "T1", mapping=each)[0].values for each in advice(read, content, "T1").values())
    assert left == {"h2": 7}
    assert list(taken.values()) == [ppm, 7]
    assert gas in (None, *taken)


def test_a_heading_that_may_be_something_else_needs_its_unit(read):
    assert read("date,H2,Capacidad\n2023-01-01,7,40", "T1")[0].values == {"h2": 7}
    assert "'Capacidad' has no unit" in read.history.notes[0]
    assert read("date,Kapazität (pF)\n2023-01-01,400", "T1")[0].values == {"capacitance_pf": 400}
    for heading, field in (("Kapazität", "capacitance_pf"), ("Resistance", "resistance_mohm")):
        content = f"date,{heading}\n2023-01-01,0.4"
        assert read(content, "T1", mapping=advice(read, content, "T1")[field])[0].values == {field: 0.4}


def test_a_source_may_name_the_laboratory(read):
    readings = read(table("Source", f"2023-01-01,Example Labs Ltd,{CALM}", f"2023-01-02,Kelman,{CALM}"))
    assert [r.source for r in readings] == ["lab", "online"]
    assert "the source 'Kelman' was read as online" in read.history.notes[1]


def test_an_undated_table_is_ranked_and_is_imported_only_with_a_date(cli, tmp_path):
    (tmp_path / "named.csv").write_text(f"Transformer,H2,CH4,C2H2\nK-11,{CALM}\nK-12,{ARCING}\n")
    (tmp_path / "bare.csv").write_text(f"H2,CH4,C2H2,Fault\n{CALM},none\n{ARCING},D2\n")
    assert [each["asset"] for each in cli("assess", "named.csv", "--json").data["assets"]] == ["K-12", "K-11"]
    assert [each["asset"] for each in cli("assess", "bare.csv", "--json").data["assets"]] == ["line 3", "line 2"]
    assert "--date" in cli("import", "named.csv", status=2).err
    assert "no asset column" in cli("import", "bare.csv", "--date", "2024-05-01", status=2).err
    cli("import", "named.csv", "--date", "2024-05-01")
    assert cli("readings", "list", "K-12", "--json").data[0]["time"].startswith("2024-05-01")


def test_fit_takes_dates_as_it_takes_ages(cli, tmp_path):
    # Installed, failed and scrapped, and the lifetime that those give from 1990 to the end of 2019.
    units = [(1950 + n, 1985 + 2 * n if n % 3 else None, 2010 if n % 6 == 0 else None) for n in range(20)]
    dates, ages = ["Unit,Installed,Failure date,Retired"], ["time,event,entry"]
    for n, (start, failed, scrapped) in enumerate(units):
        dates.append(f"T{n}," + ",".join(f"13/01/{year}" if year else "" for year in (start, failed, scrapped)))
        if (end := min(failed or scrapped or 2020, 2020)) >= 1990:
            ages.append(f"{end - start},{int(failed == end)},{1990 - start}")
    for name, rows in (("dates.csv", dates), ("ages.csv", ages)):
        (tmp_path / name).write_text("\n".join(rows))
    by_dates = cli("fit", "dates.csv", "--weibull", "--since", "1990-01-13", "--until", "2020-01-13", "--json").data
    by_ages = cli("fit", "ages.csv", "--weibull", "--json").data
    assert (by_dates["units"], by_dates["failures"]) == (by_ages["units"], by_ages["failures"]) == (18, 10)
    assert by_dates["log_likelihood"] == pytest.approx(by_ages["log_likelihood"], abs=0.01)


@pytest.mark.parametrize(
    ("content", "kinds"),
    [
        ("Sample point: Buchholz relay\nDate,H2\n2024-03-14,90000", ["event"]),
        ("OLTC oil analysis report\nDate,H2\n2024-03-14,90000", ["tap_changer"]),
        ("Date,H2\nOLTC samples,\n2024-03-14,90000", ["tap_changer"]),
        ("Asset,Date,H2\nT1 OLTC,2024-03-14,90000", []),
        ("Sample point: Cable box\nDate,H2\n2024-03-14,90000", []),
    ],
)
def test_other_oil_is_known_by_a_title_a_section_or_a_name(read, content, kinds):
    assert ([each.kind for each in read(content, "T1")], len(read.refusals)) == (kinds, 1 - len(kinds))


@pytest.mark.parametrize(
    "content",
    [
        "Date,H2,Tap changer,HV termination\n2024-03-14,900,OLTC,Cable box",
        "Tap changer,Type M\nDate,H2\n2024-03-14,900",
        ",Main tank,OLTC\nDate,H2,H2\n2024-03-14,900,7",
        "Date,H2,Sample point\n2024-03-14,900,Main tank (below Buchholz)",
        "Date,H2 (mL/L)\n2024-03-14,0.9",
        "Date,H2\n2024-03-14,0.09\nNote: all results in % by volume",
        "Date,H2,H2 Quality,C2H2,C2H2 Quality\n2024-03-14,900,Good,999,Bad",
        "Time,Tag,Value,IsGood\n2024-03-14,T1.H2,900,True\n2024-03-14,T1.C2H2,999,False",
        "Time,Tag,Value,Questionable\n2024-03-14,T1.H2,900,False\n2024-03-14,T1.C2H2,999,True",
        "tagpath,t_stamp,floatvalue,dataintegrity\n[default]T1/H2,1710374400000,900,192\nT1/CO,1710374400000,9,0",
        "Date,Test,Result,Units\n2024-03-14,H2,0.09,Vol.-%\n2024-03-14,C2H2,0.005,",
    ],
)
def test_the_main_tanks_hydrogen_is_read_and_nothing_else(read, content):
    assert [(r.asset, r.values) for r in read(content, "T1")] == [("T1", {"h2": 900})]


def test_sections_and_sheets_may_be_sites(read):
    rows = (
        [["Transformer", "Date", "H2"], ["T1", "2024-03-14", 900]],
        [["Transformer", "Date", "H2"], ["T1", "2024-04-14", 20]],
    )
    sections = "Transformer,Date,H2\nNorth,,\nT1,2024-03-14,900\nSouth,,\nT1,2024-04-14,20"
    for content in (sections, workbook(("North", rows[0]), ("South", rows[1]))):
        options = advice(read, content)
        assert owners(read(content, mapping=options["site"])) == [("North", "T1"), ("South", "T1")]
        assert owners(read(content, mapping=options["ignore"])) == [("s", "T1")]


def test_bushing_h2_is_no_gas(read):
    readings = read("Date,Bushing,% PF corr,Cap (pF)\n2024-03-14,H1,0.3,400\n2024-03-14,H2,1.9,460", "T1")
    assert {r.part: list(r.values.values()) for r in readings} == {"H1": [400, 0.3], "H2": [460, 1.9]}
    assert [r.part for r in read("Date,IR HV-E (MΩ),IR HV-LV (MΩ)\n2024-03-14,20,900", "T1")] == ["HV-E", "HV-LV"]


def test_current_and_previous_are_samples_and_a_qualifier_is_a_bound(read):
    readings = read("Gas,Current,Previous\nDate,2024-03-14,2023-03-14\nH2,900,20\nCH4,300,10\nC2H2,50,0", "T1")
    assert [(r.asset, r.values["c2h2"]) for r in readings] == [("T1", 0), ("T1", 50)]
    [reading] = read("Date,Test,Qualifier,Result\n2024-03-14,H2,,20\n2024-03-14,C2H2,<,2", "T1")
    assert reading.values == {"h2": 20, "c2h2": 0}


def test_the_register_tells_a_tags_levels_and_doubts_a_serial(cli, tmp_path):
    (tmp_path / "assets.csv").write_text("Asset,Site,Serial\nT1,North,A123\nT2,North,B987")
    (tmp_path / "tags.csv").write_text("Time,Tag,Value\n2024-03-14,North.T1.Analyser7.H2,900")
    (tmp_path / "lab.csv").write_text("Transformer,Serial No,Date,H2\nT1,B987,2024-03-14,900")
    assert [(a["site"], a["asset"]) for a in cli("assess", "tags.csv", "--json").data["assets"]] == [("North", "T1")]
    assert "which the register gives to North/T2" in cli("assess", "lab.csv").out
