import pytest

from monitor.engine.times import iso
from monitor.errors import InputError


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
        ("asset,type\nT1,ct", "no 'site' column"),
        ("asset,type,site,commissioned\nT1,ct,n,2099", "years in the future"),
        ("asset,type,site,commissioned\nT1,ct,n,01/06/1988", r"--dates day-first.*\[assets_format\]"),
        ("asset,type,site,profile\nT1,ct,n,old", r"no \[profiles.old\]"),
        ("asset,type,site,rated_operations\nD1,disconnector,n,-5", "line 2: .*rated_operations"),
    ],
)
def test_register_mistakes_name_their_line(load, register, words):
    with pytest.raises(InputError, match=words):
        load(register=register)
