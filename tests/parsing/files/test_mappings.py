"""Mappings as values, and the questions that a file is asked before anything is stored."""

import re
import shlex
import tomllib
from datetime import date

import pytest
import xlwt

from monitor.errors import InputError
from tests.support.workbooks import ods_file, workbook

ODD = "Trafo;Datum;Gas A;Gas B;Öl\nT1;01/{month}/2024;1,234;0,250;x\nT2;02/{month}/2024;2,000;0,001;y\n"
OPTIONS = (
    *("--dates", "day-first", "--decimal", "comma", "--timezone", "Europe/Berlin", "--source", "lab"),
    *("--map", "Gas A=h2", "--map", "Gas B=ch4 vol percent", "--map", "Öl=ignore"),
)


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return name

    return write


def stored(cli, asset):
    found = cli("readings", "list", asset, "--json").data
    return [(each["time"], each["values"]) for each in found if not each["voided"]]


def test_a_saved_mapping_reads_next_months_export_with_no_options(cli, write):
    cli("import", write("march.csv", ODD.format(month="03")), *OPTIONS, "--save-mapping", "North lab")
    april = write("april.csv", ODD.format(month="04").replace("Gas A", "GAS A"))
    assert "saved mapping 'North lab'" in cli("import", april).out
    values = {"h2": 1.234, "ch4": 2500}
    assert stored(cli, "T1") == [("2024-02-29T23:00:00Z", values), ("2024-03-31T22:00:00Z", values)]
    assert cli("assess", april, "--json").data["summary"]["accepted"] == 2
    [first], [second] = (cli("mappings", "show", "--import", n, "--json").data for n in (1, 2))
    assert first == cli("mappings", "show", "north LAB", "--json").data[0]
    assert second["timezone"] == "Europe/Berlin"
    cli("mappings", "delete", "North lab")
    assert "no column is a known measurement" in cli("import", april, status=2).err


def test_a_saved_mapping_is_not_used_for_other_headings_nor_against_the_files_own_evidence(cli, write):
    cli("import", write("march.csv", ODD.format(month="03")), *OPTIONS, "--save-mapping", "lab")
    other = write("other.csv", ODD.format(month="04").replace("Gas ", "Wert "))
    assert "no column is a known" in cli("import", other, status=2).err
    american = write("us.csv", ODD.format(month="25"))
    assert "the mapping has dates day-first, but '01/25/2024'" in cli("import", american, status=2).err
    points = write("points.csv", ODD.format(month="04").replace("0,250", "0.25").replace("0,001", "0.1"))
    assert "other numbers have '.'" in cli("import", points, status=2).err


def test_a_mapping_is_shown_with_its_open_question_and_read_back_as_edited(cli, write):
    table = write("a.csv", "Asset,Date,H2,Wert X\nT1,01/02/2024,5,0.5\n")
    shown = cli("import", table, "--show-mapping", status=2)
    assert "day-first or month-first" in shown.err
    assert [c["read_as"] for c in tomllib.loads(shown.out)["tables"][0]["columns"]] == ["asset", "time", "h2", ""]
    edited = shown.out.replace('read_as = ""', 'read_as = "c2h4", unit = "ml/l"')
    write("m.toml", edited.replace('layout = "rows"', 'dates = "month-first"'))
    assert (
        "'Wert X' is c2h4, in ml l: 0.5 is stored as 500 ppm"
        in cli("import", table, "--mapping", "m.toml", "--dry-run").out
    )
    cli("import", table, "--mapping", "m.toml", "--map", "H2=ch4")
    assert stored(cli, "T1") == [("2024-01-02T00:00:00Z", {"ch4": 5, "c2h4": 500})]
    write("m.toml", edited.replace("ml/l", "kV"))
    assert "'kV' is no unit of c2h4" in cli("import", table, "--mapping", "m.toml", status=2).err


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Time,Tag,Value\n2024-0{n}-01,AI07,{n}\n2024-0{n}-01,CH4,3\n", ("--map", "AI07=h2")),
        ("Report {n}\nGas,2024-0{n}-01\nX1,{n}\nCH4,3\nC2H2,0\nC2H4,1\n", ("--map", "X1=h2")),
    ],
)
def test_other_layouts_are_found_again_too(cli, write, text, options):
    cli("import", write("1.csv", text.format(n=1)), "--asset", "T1", *options, "--save-mapping", "m")
    cli("import", write("2.csv", text.format(n=2)), "--asset", "T1")
    assert [values["h2"] for _, values in stored(cli, "T1")] == [1, 2]


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_a_cell_that_is_formatted_as_a_percentage_is_read_as_it_is_shown(read, tmp_path, kind):
    rows, path = [["date", "tan delta", "H2 (vol %)"], ["2024-01-01", 0.02125, 0.0025]], tmp_path / f"a.{kind}"
    if kind == "xlsx":
        book = workbook(("x", rows))
        book.active["B2"].number_format = book.active["C2"].number_format = "0.00%"
        book.save(path)
    elif kind == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("x")
        for line, cells in enumerate(rows):
            for index, cell in enumerate(cells):
                sheet.write(line, index, cell, xlwt.easyxf(num_format_str="0.00%"))
        book.save(path)
    else:
        cell = '<table:table-cell office:value-type="percentage" office:value="{}"/>'.format
        ods_file(path, [rows[0], [date(2024, 1, 1), *map(cell, rows[1][1:])]])
    values = {name: value for each in read(path.read_bytes(), "T1") for name, value in each.values.items()}
    assert sorted(values.values()) == [2.125, 2500]


@pytest.mark.parametrize(
    "text",
    [
        "Date,H2,C2H2\n2024-01-01,ND,40\n2024-02-01,90,41",
        "Sample date;H2;C2H2\n2024-01-01;ND;40\n2024-02-01;90;41",
        "Fecha;H2;C2H2\n2024-01-01;ND;40\n2024-02-01;90;-",
        "Fecha;H2;C2H2\n2024-01-01;N.D.;40\n2024-02-01;90;41\nND: no detectado",
        "Fecha;H2;C2H2\n2024-01-01;ND;40\n2024-02-01;2;41",
    ],
)
def test_nd_is_below_detection_where_the_file_shows_it(read, text):
    assert read(text, "T1")[0].values == {"h2": 0, "c2h2": 40}


@pytest.mark.parametrize("heading", ["Fecha", "Data", "Date"])
def test_nd_is_asked_about_otherwise(read, heading):
    text = f"{heading};H2;C2H2\n2024-01-01;ND;40\n2024-02-01;90;41"
    with pytest.raises(InputError, match="--nd below-detection or --nd missing"):
        read(text, "T1")
    assert read(text, "T1", nd="missing")[0].values == {"c2h2": 40}
    assert read(text, "T1", nd="below-detection")[0].values == {"h2": 0, "c2h2": 40}


def test_a_low_insulation_resistance_with_no_unit_is_asked_about(read):
    text = "date,Insulation resistance\n2024-01-01,12.5"
    with pytest.raises(InputError, match="--map 'Insulation resistance=IR GΩ'"):
        read(text, "T1")
    for unit, expected in (("GΩ", 12_500), ("MΩ", 12.5)):
        assert read(text, "T1", mapping={"Insulation resistance": f"IR {unit}"})[0].values == {
            "resistance_mohm": expected
        }


def test_a_reissued_result_replaces_the_first_or_stands_beside_it(cli, write):
    first = write("first.csv", "asset,date,h2,c2h2\nT1,2024-01-01,20,180\nT2,2024-01-01,5,0")
    again = write("again.csv", "asset,date,c2h2\nT1,2024-01-01,0.8\nT3,2024-01-01,0")
    cli("import", first)
    original = stored(cli, "T1")
    assert "180 where this has 0.8" in cli("import", again, status=2).err
    assert len(cli("imports", "list", "--json").data) == 1
    cli("import", again, "--differing", "replace")
    assert {k: v for _, values in stored(cli, "T1") for k, v in values.items()} == {"h2": 20, "c2h2": 0.8}
    assert cli("status", "T1", "--json").data["assets"][0]["condition"] == 1
    assert [cli("import", each, "--json").data["accepted"] for each in (first, again)] == [0, 0]
    cli("imports", "undo", 2)
    assert stored(cli, "T1") == original
    assert cli("status", "T1", "--json").data["assets"][0]["condition"] == 4


def test_undoing_a_reissue_does_not_bring_back_an_import_that_was_undone(cli, write):
    cli("import", write("first.csv", "asset,date,c2h2\nT1,2024-01-01,180"))
    cli("import", write("again.csv", "asset,date,c2h2\nT1,2024-01-01,1"), "--differing", "replace")
    cli("imports", "undo", 1)
    cli("imports", "undo", 2)
    assert stored(cli, "T1") == []
    cli("import", "first.csv")
    cli("import", "again.csv", "--differing", "keep")
    assert len(stored(cli, "T1")) == 2


def test_a_name_that_the_register_lacks_is_no_transformer_until_someone_says_so(cli, write):
    write("assets.csv", "site,asset,type,commissioned\nnorth,T1,transformer,1990")
    survey = write("ir.csv", "asset,date,delta T\nT1,2024-01-01,3\nCB-4,2024-01-01,45")
    assert "new transformers: CB-4." in cli("import", survey, status=2).err
    assert "T-01 (is it north/T1?)" in cli("import", write("g.csv", "asset,date,h2\nT-01,2024-01-01,5"), status=2).err
    skipped = cli("import", survey, "--unregistered", "skip", "--json").data
    assert (skipped["accepted"], [each["reason"] for each in skipped["refusals"]]) == (
        1,
        ["CB-4 is not in the register"],
    )
    cli("import", survey, "--unregistered", "keep")
    assert {each["asset"] for each in cli("status", "--json").data["assets"]} == {"T1", "CB-4"}
    assert "CB-4" not in str(cli("plan", "--json").data)
    other = write("site.csv", "site,asset,date,h2\nNorth SS,T1,2024-01-01,5")
    assert "North SS/T1 (is it north/T1?)" in cli("import", other, status=2).err


@pytest.mark.parametrize(
    ("text", "first", "second", "question"),
    [
        ("asset,date,Load\nT1,2024-0{n}-01,{}", "85", "1.3", "'Load' in %, but this file suggests ratio"),
        ("asset,date,2-FAL\nT1,2024-0{n}-01,{}", "1200", "4.2", "'2-FAL' in ppb, but this file suggests ppm"),
        ("Trafo;Fecha;H2\nT1;2024-0{n}-01;ND\nT2;2024-0{n}-01;{}", "1", "200", "ND under 'H2'"),
    ],
)
def test_what_was_only_inferred_from_one_file_is_checked_in_the_next(cli, write, text, first, second, question):
    cli("import", write("1.csv", text.format(first, n=1)), "--save-mapping", "m")
    cli("import", write("2.csv", text.format(first, n=2)))
    message = cli("import", write("3.csv", text.format(second, n=3)), status=2).err
    assert question in message
    cli("import", "3.csv", *shlex.split(re.search(r"--map '.*?'|--nd \S+", message)[0]))


def test_a_title_or_a_footnote_outranks_a_saved_mapping_and_a_new_column_does_not_lose_it(cli, write):
    cli("import", write("1.csv", "Date,T1,T2\n2024-01-01,20,30"), "--map", "*=h2", "--save-mapping", "one gas")
    cli("import", write("2.csv", "Acetylene (ppm)\nDate,T1,T2\n2024-02-01,25,30"))
    options = ("--map", "Gas A=h2", "--nd", "below-detection", "--save-mapping", "lab")
    cli("import", write("3.csv", "Asset,Date,Gas A,CH4\nT1,2024-03-01,7,ND"), *options)
    cli("import", write("4.csv", "Asset,Date,Gas A,CH4,CO\nT1,2024-04-01,9,ND,300\nND = not available"))
    cli("import", write("5.csv", "Gases in ppb\nasset,date,H2\nT1,2024-05-01,900"), "--save-mapping", "titled")
    cli("import", write("6.csv", "Gases in ppm\nasset,date,H2\nT1,2024-06-01,900"))
    expected = [{"h2": 20}, {"c2h2": 25}, {"h2": 7, "ch4": 0}, {"h2": 9, "co": 300}, {"h2": 0.9}, {"h2": 900}]
    assert [values for _, values in stored(cli, "T1")] == expected


def test_reissues_in_any_order_of_keeping_replacing_and_undoing(cli, write):
    def standing():
        return sorted(item for _, values in stored(cli, "T1") for item in values.items())

    a = write("a.csv", "asset,date,h2,c2h2\nT1,2024-01-01,20,50")
    b, c = (write(f"{n}.csv", f"asset,date,c2h2\nT1,2024-01-01,{n}\nT1,2024-01-02,1") for n in (5, 3))
    assert "import it afterwards" in cli("import", a, b, "--differing", "replace", status=2).err
    cli("import", a)
    cli("import", b, "--differing", "keep")
    cli("import", b, "--differing", "replace")
    assert standing() == [("c2h2", 1), ("c2h2", 5), ("h2", 20)]
    cli("import", c, "--differing", "replace")
    cli("imports", "undo", 3)
    assert standing() == [("c2h2", 1), ("c2h2", 3), ("h2", 20)]
    cli("imports", "undo", 1)
    assert standing() == [("c2h2", 1), ("c2h2", 3)]
