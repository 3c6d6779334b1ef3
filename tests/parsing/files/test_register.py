import pytest

from monitor.errors import InputError
from monitor.times import iso


def test_a_register_as_a_utility_keeps_it(load):
    _, register, notes = load(
        register="Inventario\n\n"
        "Equipo;Tipo;Subestación;Celda;Puesta en servicio;Fabricante;tan_delta_limit_percent;gas.limits.h2\n"
        "T1;Transformador de potencia;Norte;;1988;Acme;0,7;200 700 1800\n"
        "TI-1;TC;Norte;L1;25/07/65;;;\nT1;Trafo;Sur;;;;;\n"
    )
    first, second, third = register.assets.values()
    assert (first.type, iso(first.commissioned)[:10], first.nameplate) == (
        "power_transformer",
        "1988-07-01",
        {"Fabricante": "Acme"},
    )
    assert (first.policy.profile.insulation.tan_delta_limit_percent, first.policy.indicators["h2"].bound(2)) == (
        0.7,
        200,
    )
    assert (second.type, second.cell, iso(second.commissioned)[:10]) == ("current_transformer", "L1", "1965-07-25")
    assert (third.key, third.commissioned) == (("Sur", "T1"), None)
    assert "'Fabricante' is kept as nameplate text" in notes[0]


@pytest.mark.parametrize(
    ("register", "words"),
    [
        (
            "asset,type,site\nT1,power_transfromer,n",
            "line 2: type is 'power_transfromer'; did you mean 'power_transformer'",
        ),
        ("asset,type,site\nT1,ct,n\nT1,cvt,n", "line 3: T1 at n is already at assets.csv, line 2"),
        ("type,site\nct,n", "no 'asset' column"),
        ("asset,type\nT1,ct\nT1,cvt", "already at .*HEADING=site"),
        ("asset,type,site,commissioned\nT1,ct,n,2099", "years in the future"),
        ("asset,type,site,commissioned\nT1,ct,n,01/06/1988", r"--dates day-first.*\[assets_format\]"),
        ("asset,type,site,profile\nT1,ct,n,old", r"no \[profiles.old\]"),
        ("asset,type,site,rated_operations\nD1,disconnector,n,-5", "line 2: .*rated_operations"),
    ],
)
def test_register_mistakes_name_their_line(load, register, words):
    with pytest.raises(InputError, match=words):
        load(register=register)


def test_a_register_with_no_type_or_site(load):
    text = "Name,Rating MVA,Capacité,Type,Year of manufacture\n,MVA,,,year\nLarch 1,40,40,TDQ-403,1994\n"
    _, register, notes = load(register=text)
    [asset] = register.assets.values()
    assert (asset.key, asset.type, asset.capacitance_pf) == (("unassigned", "Larch 1"), "power_transformer", None)
    assert (iso(asset.commissioned)[:4], asset.nameplate["Type"]) == ("1994", "TDQ-403")
    for words in ("taken as power transformers", "assets_format.site", "'Year of manufacture' was used"):
        assert any(words in note for note in notes)
    assert list(load('assets_format.site = "north"', text)[1].assets) == [("north", "Larch 1")]
    assert list(load(register="Unit,Location\nT1,Kelso\nT1,Moffat")[1].assets) == [("Kelso", "T1"), ("Moffat", "T1")]


def test_equipment_with_no_model_is_named_and_left_out(load):
    rows = ["T1,Autotransformer", "Q0,Earth switch", "VT1,Voltage transformer", "S1,Statcom", "Q1,Earth switch"]
    _, register, notes = load(register="\n".join(["site,asset,type", *(f"n,{row}" for row in rows)]))
    assert list(register.assets) == [("n", "T1")]
    assert [note.rpartition("type ")[2] for note in notes if "no model" in note] == [
        "'Earth switch': Q0, Q1",
        "'Voltage transformer': VT1",
        "'Statcom': S1",
    ]


NAMED_TWICE = """Asset ID,Name,Substation,Serial,Aliases
40117,T2,Kelso,AB1001,a84041b2c3; DGA 7
40118,T2,Moffat,AB1002,
T9,Spare,Kelso,,
t9,Other spare,Kelso,,
"""


def test_a_register_with_an_id_and_a_name_says_which_it_used(load):
    _, register, notes = load(register=NAMED_TWICE)
    assert register.assets["Kelso", "40117"].nameplate["Name"] == "T2"
    assert any("assets are named by 'Asset ID'. 'Name' is kept" in note for note in notes)


@pytest.mark.parametrize(
    ("site", "name", "meant"),
    [
        ("kelso", "t2", ("Kelso", "40117")),
        ("MOFFAT", "T2", ("Moffat", "40118")),
        ("Kelso", "ab1001", ("Kelso", "40117")),
        ("Kelso", "dga%207", ("Kelso", "40117")),
        ("Kelso", "t9", ("Kelso", "t9")),
        ("kelso", "T10", ("kelso", "T10")),
        ("Moffat", "a84041b2c3", ("Moffat", "a84041b2c3")),
    ],
)
def test_a_topic_finds_its_asset_in_any_case_and_by_any_name_that_is_its_alone(make_plant, site, name, meant):
    assert make_plant(NAMED_TWICE).send(name, "dga", {"h2": 5}, site=site).assets == {meant}
