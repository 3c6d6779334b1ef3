"""The units that each field may be given in, and their conversion to the field's own."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from monitor.measurements import FIELDS
from monitor.models.sf6 import ATMOSPHERE_KPA
from monitor.parsing.values.words import VOCABULARY, phrases, words


class Unit(NamedTuple):
    scale: float = 1.0
    offset: float = 0.0

    def convert(self, value: float) -> float:
        """Convert to the field's own unit. It rounds, so that 8.2 GΩ and 8200 MΩ are the same reading."""
        return value if self == SAME else float(f"{value * self.scale + self.offset:.12g}")


SAME = Unit()
Units = dict[tuple[str, ...], Unit]


def _units(*spellings: tuple[str, Unit]) -> Units:
    return {phrase: unit for listed, unit in spellings for phrase in phrases(listed)}


def _pressures(**scales: float) -> Units:
    """A pressure is absolute unless its unit says that it is a gauge's."""
    marks = {"": 0, " a": 0, " abs": 0, " absolute": 0} | dict.fromkeys((" g", " gauge", " rel"), ATMOSPHERE_KPA)
    return _units(
        *((name + mark, Unit(scale, offset)) for name, scale in scales.items() for mark, offset in marks.items())
    )


_CELSIUS, _FAHRENHEIT, _KELVIN = "c, deg c, celsius", "f, deg f, fahrenheit", "k, deg k, kelvin"
_PERCENT = _units(
    ("percent, pct, prozent", SAME), ("ratio, pu, p u, abs, fraction", Unit(100)), ("permille", Unit(0.1))
)
# A bare percentage of a fault gas may be a Duval coordinate, and of water is relative saturation.
BY_VOLUME = Unit(1e4)
_GAS = _units(
    ("ppm, ppm v, ppm v v, v ppm, ppm vol, ul l, мкл л", SAME),
    ("ppb, nl l", Unit(1e-3)),
    ("ml l", Unit(1e3)),
    ("vol percent, percent vol, percent v v, percent by volume, volume percent", BY_VOLUME),
    ("percent об, об percent", BY_VOLUME),
)
_BY_UNIT = {
    "ppm": _GAS,
    "%": _PERCENT,
    "MΩ": _units(
        ("m ohm, m ohms, megohm, megohms, megaohm, megaohms", SAME),
        ("g ohm, g ohms, gigohm, gigohms, gigaohm, gigaohms", Unit(1e3)),
        ("t ohm", Unit(1e6)),
        ("k ohm", Unit(1e-3)),
    ),
    "pF": _units(("pf", SAME), ("nf", Unit(1e3)), ("uf", Unit(1e6))),
    "kV": _units(("kv, k v, kv 2 5 mm", SAME)),
    "A": _units(("a, amp, amps, amperes", SAME), ("ka", Unit(1e3))),
    "mg KOH/g": _units(("mg koh g, mg koh, mg g", SAME)),
    "mN/m": _units(("mn m, dyn cm, dyne cm, dynes cm, dynes", SAME), ("n m", Unit(1e3))),
    "MVA": _units(("mva, mw", SAME), ("kva, kw", Unit(1e-3))),
    "kA": _units(("ka", SAME), ("a, amp, amps, amperes", Unit(1e-3))),
    "µA": _units(("ua, microamps", SAME), ("ma", Unit(1e3))),
    "ms": _units(("ms, msec, milliseconds", SAME), ("sec, seconds", Unit(1e3))),
    "kPa": _pressures(kpa=1, bar=100, mbar=0.1, mpa=1e3, psi=6.894757),
    "s": _units(("s, sec, seconds", SAME)),
    "°C": _units((_CELSIUS, SAME), (_FAHRENHEIT, Unit(5 / 9, -160 / 9)), (_KELVIN, Unit(1, -273.15))),
    "K": _units((f"{_KELVIN}, {_CELSIUS}", SAME), (_FAHRENHEIT, Unit(5 / 9))),
}
UNITS: dict[str, Units] = {
    # A unit with no other spellings here is known as its field writes it.
    name: _BY_UNIT.get(field.unit) or ({tuple(words(field.unit)): SAME} if field.unit else {})
    for name, field in FIELDS.items()
}
for _name, _own in VOCABULARY["units"].items():
    UNITS[_name] = _units(*((listed, Unit(scale)) for listed, scale in _own.items()))
for _name, _more in VOCABULARY["more_units"].items():
    UNITS[_name] = UNITS[_name] | _units(*((listed, Unit(scale)) for listed, scale in _more.items()))
YEARS = _units(
    ("years, year, yr, yrs, y, anos, ans, annees, jahre", SAME),
    ("months, meses, mois, monate", Unit(1 / 12)),
    ("days, dias, jours, tage", Unit(1 / 365.25)),
    ("hours, horas, heures, stunden", Unit(1 / 8766)),
)
_SPELT = {field: {"".join(phrase): unit for phrase, unit in units.items()} for field, units in UNITS.items()}
_ANY = {spelling for units in _SPELT.values() for spelling in units}


def unit_of(field: str, written: Sequence[str]) -> Unit | None:
    """The unit that these words name for a field, or None."""
    return _SPELT[field].get("".join(written))


def is_unit(cell: object) -> bool:
    """Whether a cell is the unit of any field."""
    return isinstance(cell, str) and "".join(words(cell[:40])) in _ANY


def are_units(cells: Collection[object]) -> bool:
    """Whether a column holds units. Single letters do not show it, since phases and banks have them too."""
    units = [str(cell) for cell in cells if is_unit(cell)]
    return 2 * len(units) >= len(cells) and any(len(unit) > 1 or unit == "%" for unit in units)
