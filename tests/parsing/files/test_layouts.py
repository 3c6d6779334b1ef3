"""Every layout of the same samples gives the same readings."""

import json
import random
from datetime import UTC, date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.errors import InputError
from tests.support.workbooks import workbook

SAMPLES = [
    ("K1", "2023-03-14", {"h2": 15, "ch4": 8, "c2h2": 0}),
    ("K1", "2024-03-19", {"h2": 420, "ch4": 210, "c2h2": 60}),
    ("K2", "2024-03-19", {"h2": 12, "ch4": 5, "c2h2": 1}),
]
NAMES = {"h2": "Hydrogen", "ch4": "Methane", "c2h2": "Acetylene"}


def long(header, row, by_gas=False):
    rows = [(gas, row(asset, day, gas, ppm)) for asset, day, gases in SAMPLES for gas, ppm in gases.items()]
    return "\n".join([header, *(text for _, text in (sorted(rows) if by_gas else rows))])


def wide(header, scale=1, extra=""):
    rows = (
        f"{asset},{day},{extra}" + ",".join(f"{v / scale:g}" for v in gases.values()) for asset, day, gases in SAMPLES
    )
    return "\n".join([header, *rows])


def down(label=lambda gas: NAMES[gas], after=""):
    return "".join(f"{label(gas)},{','.join(str(s[2][gas]) for s in SAMPLES)}{after}\n" for gas in NAMES)


INFLUX = """#group,false,false,true
#datatype,string,long,dateTime:RFC3339
,result,table,_start,_time,_value,_field,_measurement,asset"""
LAYOUTS = {
    "historian": long("Timestamp,Tag,Value,Quality", lambda a, d, g, v: f"{d},{a}.{g.upper()},{v},Good"),
    "historian by tag": long("TagName;Time;Value;Status", lambda a, d, g, v: f"{a}_{g};{d};{v};192", True),
    "a path": long("Point,Time,Value", lambda a, d, g, v: f"Server/{a}/DGA/{g}/PV,{d},{v}"),
    "laboratory": long(
        "Sample no,Transformer,Sample date,Test,Method,Result,Units,Limit",
        lambda a, d, g, v: f"S{a}{d},{a},{d},{NAMES[g]},m{g},{v},ppm,{len(g)}00",
    ),
    "units that differ by row": long(
        "Asset,Date,Gas,Resultado,Unidad",
        lambda a, d, g, v: f"{a},{d},{g},{v / 1e4:g},% vol" if a == "K2" else f"{a},{d},{NAMES[g]},{v},µL/L",
    ),
    "a sample named once": long(
        "Asset,Date,Parameter,ppm", lambda a, d, g, v: f"{a},{d},{g},{v}" if g == "h2" else f",,{g},{v}"
    ),
    "influxdb": long(INFLUX, lambda a, d, g, v: f",,{g}{a},2020-01-01T00:00:00Z,{d}T00:00:00Z,{v},{g},dga,{a}", True)
    + "\n\n#group,false\n,result,table,_time,_measurement,_field,_value,asset\n"
    ",,9,2024-03-19T00:00:00Z,gas_limit,h2,100,K1",
    "json lines": long("", lambda a, d, g, v: json.dumps({"tag": f"{a}.{g}", "ts": d, "value": v})),
    "sideways": "Transformer,K1,,K2\nSample date,2023-03-14,2024-03-19,2024-03-19\n" + down(),
    "sideways, with limits and units": "Oil report\nGas,Unit,K1,K1,K2,Limit\nDate,,2023-03-14,2024-03-19,2024-03-19,\n"
    + down(lambda gas: f"{NAMES[gas]} ({gas.upper()}),ppm", ",100"),
    "sideways, dates in the corner's row": "Transformer,K1,K1,K2\n,2023-03-14,2024-03-19,2024-03-19\n" + down(),
    "a gas a row and an asset a column": "Date,Gas,K1,K2\n2023-03-14,H2,15,\n2023-03-14,CH4,8,\n2023-03-14,C2H2,0,\n"
    "2024-03-19,H2,420,12\n2024-03-19,CH4,210,5\n2024-03-19,C2H2,60,1",
    "a report for each sample": lambda: workbook(
        *(
            (
                f"r{n}",
                [["Transformer:", asset], [f"Sample date: {day}"], ["Gas", "Result", "Unit"]]
                + [[g, v, "ppm"] for g, v in gases.items()],
            )
            for n, (asset, day, gases) in enumerate(SAMPLES)
        )
    ),
    "a unit column": wide("Asset,Date,Unit,H2,CH4,C2H2", 1e4, "% vol,"),
    "a unit column beside our own names": wide("asset,date,unit,h2,ch4,c2h2", 1e4, "% vol,"),
    "a unit column of bare per cent": wide("Asset,Date,UoM,H2,CH4,C2H2", 1e4, "%,"),
    "units above": wide(",,vol %,vol %,vol %\nAsset,Date,H2,CH4,C2H2", 1e4),
    "units below": wide("Asset,Date,H2,CH4,C2H2\n,,%,%,%", 1e4),
    "a unit in the title": wide("Dissolved gases (all in % vol)\n\nAsset,Date,H2,CH4,C2H2", 1e4),
    "a unit in a merged cell": wide(",,Gases in ppb,,\nAsset,Date,H2,CH4,C2H2", 1e-3),
    "another test's unit in the title": wide("Gases in ppm; furans in ppb\nAsset,Date,H2,CH4,C2H2"),
    "turkish": wide("Trafo,Date,Hidrojen (H2),Metan (CH4),Asetilen (C2H2) ppm"),
    "chinese": wide("Asset,Date,氢气(H2),甲烷（CH4）,乙炔 [C₂H₂]"),
    "formulas first": wide("Asset,Date,H2 (Wodór),CH4 (Metán),C2H2 (Asetilen)"),
    "cyrillic look-alikes": wide('Трансформатор,Дата,Н2,СН4,"С2Н2, мкл/л"'),
    "cyrillic in brackets": wide("Asset,Date,Водень (Н2),Метан (СН4),Этин (С2Н2)"),
    "misspelt": wide("Asset,Date,Hydrogin,Methane,Acetelyne (ppm)"),
    "comments in json lines": "// by hand\n"
    + "\n# next\n".join(json.dumps({"asset": a, "time": d} | g) for a, d, g in SAMPLES),
}


def plain(readings):
    return [(r.asset, f"{datetime.fromtimestamp(r.time, UTC):%F}", r.values) for r in readings]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_same_samples(read, layout):
    content = LAYOUTS[layout]
    assert plain(read(content() if callable(content) else content)) == SAMPLES
    assert read.refusals == []


def test_one_gas_with_a_column_for_each_asset(read):
    table = "Date,K1,K2,Limit\n2024-03-19,60,1,35\n"
    expected = [("K1", "2024-03-19", {"c2h2": 60}), ("K2", "2024-03-19", {"c2h2": 1})]
    with pytest.raises(InputError, match=r"--map '\*=h2'"):
        read(table)
    assert plain(read(table, mapping={"*": "c2h2"})) == expected
    assert plain(read("Acetylene (ppm) by transformer\n" + table)) == expected
    assert plain(read(workbook(("C2H2", [["Date", "K1", "K2"], [date(2024, 3, 19), 60, 1]])))) == expected
    assert plain(read("Date,K1.C2H2,K2.C2H2\n2024-03-19,60,1")) == expected


def test_tags_keep_sites_and_compartments_apart_and_bad_values_out(read):
    rows = ["North.T1.H2,5,Good", "South.T1.H2,7,Good", "North.T1.OLTC.H2,9000,Good", "South.T1.CO,9999,Bad"]
    rows += ["South.T1.H2.Rate,3,Good", "South.T1.AI07,2,Good"]
    content = "\n".join(["Time,Tag,Value,Quality", *(f"2024-01-01,{row}" for row in rows)])
    assert [(r.site, r.kind, r.values["h2"]) for r in read(content)] == [
        ("North", "dga", 5),
        ("North", "tap_changer", 9000),
        ("South", "dga", 7),
    ]
    assert "co on line 5 has quality 'Bad'" in read.refusals[0]
    assert [each.column for each in read.history.unknown_columns] == ["South.T1.H2.Rate", "AI07"]
    assert read(content, mapping={"AI07": "c2h2"})[2].values == {"h2": 7, "c2h2": 2}


def test_a_long_table_in_any_order_loses_no_value(read):
    cells = [(f"T{a}", 1_600_000_000 + 3600 * t, gas) for a in range(7) for t in range(300) for gas in NAMES]
    sent = {cell: 1 + number for number, cell in enumerate(cells)}
    random.Random(1).shuffle(cells)
    readings = read("\n".join(["ts,tag,value", *(f"{t},{a}.{gas},{sent[a, t, gas]}" for a, t, gas in cells)]))
    assert len(readings) == 2100
    assert {(r.asset, r.time, gas): value for r in readings for gas, value in r.values.items()} == sent


def test_a_sideways_refusal_names_the_column(read):
    read("Date,2023-01-01,2024-01-01\nH2,5,lots\nCO,7,8", "T1")
    assert "column 3: h2 is 'lots'" in read.refusals[0]


def test_an_error_cell_is_reported(read):
    assert read(workbook(("T1", [[], ["", "date", "h2", "co"], ["", date(2023, 1, 1), "#DIV/0!", 7]])))[0].values == {
        "co": 7
    }
    assert "line 3: h2 is '#DIV/0!'" in read.refusals[0]


def test_dates_with_the_year_first(read):
    content = "date,h2\n23/03/14,5\n24/03/19,6"
    assert [day for _, day, _ in plain(read(content, "T1", dates="year-first"))] == ["2023-03-14", "2024-03-19"]
    assert plain(read(content, "T1"))[0][1] == "2014-03-23"
    assert "--dates year-first" in read.history.notes[0]
    read(content + "\n28/03/19,7", "T1")
    assert read.history.notes == []


@settings(max_examples=500)
@given(data=st.data(), layout=st.sampled_from([name for name, each in LAYOUTS.items() if not callable(each)]))
def test_no_disturbed_layout_gives_a_traceback(read, data, layout):
    rows = [line.split(",") for line in LAYOUTS[layout].split("\n")]
    pool = [cell for row in rows for cell in row] + [
        "",
        "Bad",
        "0",
        "Value",
        "Tag",
        "Site",
        "CH",
        "OLTC",
        "%",
        "[1]",
        "#",
    ]
    for _ in range(data.draw(st.integers(1, 5))):
        row = data.draw(st.sampled_from(rows))
        at = data.draw(st.integers(0, len(row)))
        row[at : at + data.draw(st.integers(0, 2))] = data.draw(st.lists(st.sampled_from(pool), max_size=2))
    if data.draw(st.booleans()):
        rows = zip(*rows, strict=False)
    try:
        readings = read("\n".join(map(",".join, rows)))
    except InputError as error:
        assert "file" in str(error)
    else:
        assert all(0 <= value <= 1e6 for reading in readings for value in reading.values.values())


@pytest.mark.parametrize(
    ("heading", "units", "target", "expected"),
    [
        ("H2 (% vol)", "", "h2", {"h2": 50_000}),
        ("H2 (% vol)", "", "h2 ppm", {"h2": 5}),
        ("Iso X (GΩ)", "", "resistance_mohm", {"resistance_mohm": 5000}),
        ("Iso X GΩ", "", "resistance_mohm", {"resistance_mohm": 5000}),
        ("Iso X", ",,GΩ\n", "resistance_mohm", {"resistance_mohm": 5000}),
        ("Oil thing (°F)", "", "top_oil_c", {"top_oil_c": -15}),
        ("Probe F", "", "top_oil_c", {"top_oil_c": 5}),
        ("Gas (A)", "", "h2", {"h2": 5}),
    ],
)
def test_a_column_that_is_mapped_to_a_field_keeps_its_own_unit(read, heading, units, target, expected):
    [reading] = read(f"Asset,Date,{heading}\n{units}K1,2024-03-19,5", mapping={heading: target})
    assert reading.values == pytest.approx(expected)


def test_work_is_of_the_rows_part_and_makes_no_asset_of_it(read):
    found = read(
        "asset,date,part,maintenance,capacitance_pf\n"
        "T1,2024-01-01,H1,replacement,431\n"
        "T1,2024-01-02,Fan motor,repair,\n"
        "T1,2024-01-03,Main tank,repair,\n"
        "T1,2024-01-04,CHL,oil_treatment,5120\n"
        "T1,2024-01-05,OLTC,oil_treatment,\n"
    )
    assert {each.asset for each in found} == {"T1"}
    assert [each.part for each in found if each.action] == ["H1", "Fan motor", "", "", "OLTC"]


@pytest.mark.parametrize("heading", ["Item replaced", "Equipment", "Object", "Cause", "Remarks"])
def test_a_replacement_in_a_file_is_refused_unless_it_says_what_was_replaced(cli, tmp_path, heading):
    (tmp_path / "work.csv").write_text(f"asset,date,action,{heading}\nT6,2024-01-01,replacement,Fan 2\n")
    assert "either 'whole unit'" in cli("import", "work.csv", status=2).err


@pytest.mark.parametrize("heading", ["part", "Component"])
def test_a_valve_of_the_main_tank_is_a_part_whatever_the_other_rows_hold(read, heading):
    things = ["drain valve", "Transformer", "main tank valve", "CT", "main tank", "whole unit"]
    rows = "".join(f"T{n},2024-01-01,replacement,{thing}\n" for n, thing in enumerate(things))
    found = read(f"asset,date,action,{heading}\n{rows}")
    assert [each.asset for each in found] == [f"T{n}" for n in range(6)]
    assert [each.part for each in found] == ["drain valve", "", "main tank valve", "CT", "", ""]


def test_gas_beside_a_new_fan_is_the_transformers(read):
    found = read("asset,date,h2,maintenance,part\nT4,2024-01-01,900,replacement,fan\n")
    assert [(each.asset, each.kind, each.part) for each in found] == [("T4", "maintenance", "fan"), ("T4", "dga", "")]


def test_where_the_oil_was_drawn_is_not_what_was_repaired(read):
    found = read("asset,date,compartment,maintenance,h2\nT1,2024-01-01,drain valve,repair,12\n")
    assert [(each.kind, each.part) for each in found] == [("maintenance", ""), ("dga", "")]


@pytest.mark.parametrize("spelling", ["Peña\xa0T1", "Pen\u0303a T1"])
def test_a_spelling_that_looks_the_same_does_not_split_a_long_tables_sample(read, spelling):
    rows = zip(("Peña T1", spelling, "Peña T1"), ("H2,15", "CH4,8", "C2H2,1"), strict=True)
    [found] = read("Asset,Date,Gas,Result\n" + "".join(f"{name},2024-03-19,{value}\n" for name, value in rows))
    assert (found.asset, found.values) == ("Peña T1", {"h2": 15, "ch4": 8, "c2h2": 1})


def test_rows_with_a_time_alone_are_no_sections_whatever_their_digits(read):
    rows = ["T1,,", "13/03/2024 09:30,,", "14/03/2024 10:45,,", "15/03/2024 09:30,5,3", "T2,,", "15/03/2024 09:30,7,4"]
    found = read("\n".join(["Date,H2,CH4", *rows]), mapping={"section": "asset"})
    assert [(each.asset, each.values["h2"]) for each in found] == [("T1", 5), ("T2", 7)]
