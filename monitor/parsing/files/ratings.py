"""The register's columns for voltage, power, fluid, cooling, paper and rated current, as nameplates write them.

Registers hold these as free text, so one that cannot be read is noted and refuses nothing.
"""

import re

from monitor.errors import InputError
from monitor.parsing.values.numbers import parse_number
from monitor.parsing.values.units import Unit
from monitor.parsing.values.words import choice

# Each column, and the section of a profile that it sets.
RATINGS = {
    "voltage_kv": "oil",
    "cooling": "loading",
    "paper": "loading",
    "rated_current_a": "loading",
    "fluid": "oil",
    "rating_mva": "overheating",
}
_UNITS = {"voltage_kv": {"kv", "v"}, "rated_current_a": {"a", "ka"}, "rating_mva": {"mva", "kva"}}
# As in 138000GrdY/79674 and 400/√3.
_CONNECTION = re.compile(r"(?i)(?<=[0-9v]) ?(grd ?y|y|delta|Δ)\b|/ ?(√|sqrt|v) ?3")
_HIGHEST_KV, _HIGHEST_MVA = 1200, 2000


def read_rating(name: str, cell: object, unit: Unit | None, decimal: str | None) -> float | str:
    if name in ("paper", "fluid"):
        return choice(name, cell)
    if name == "cooling":
        # The rating of an ONAN/ONAF unit is that of its last stage.
        return choice("cooling", re.split(r"[/,+-]", re.sub(r"\(.*?\)", "", str(cell)))[-1])
    parts = re.split(r"\s*[/x×-]\s*(?=[0-9])", _CONNECTION.sub("", cell)) if isinstance(cell, str) else [cell]
    if name == "rated_current_a" and len(parts) > 1:
        raise InputError("it has several currents; give that of the winding whose current is reported")
    numbers = [number for part in parts if (number := parse_number(part, decimal))]
    written = {"".join(number.unit) for number in numbers} - {""}
    if not numbers or not written <= _UNITS[name]:
        raise InputError("expected a number")
    if not 0 < (value := max(number.value for number in numbers)) < 2e6:
        raise InputError("expected a positive number")
    if name == "voltage_kv" and (written == {"v"} or value > _HIGHEST_KV):
        return value / 1000
    if name == "rating_mva" and (written == {"kva"} or (value > _HIGHEST_MVA and not (written or unit))):
        return value / 1000
    if written == {"ka"}:
        return value * 1000
    return unit.convert(value) if unit and not written else value
