"""The dissolved gases, and the names of the faults that they point to. Concentrations are ppm in mineral oil."""

from collections.abc import Mapping

from monitor.errors import InputError

FAULT_GASES = ("h2", "ch4", "c2h2", "c2h4", "c2h6")
COMBUSTIBLE_GASES = (*FAULT_GASES, "co")
KEY_GASES = (*COMBUSTIBLE_GASES, "co2")

# A gas that was not measured is absent from the mapping, never 0.
Gases = Mapping[str, float]

FAULT_WORDS = {
    "PD": "partial discharge",
    "D1": "low-energy discharge",
    "D2": "high-energy discharge (arcing)",
    "DT": "mixed thermal and electrical fault",
    "T1": "thermal fault below 300 °C",
    "T2": "thermal fault of 300-700 °C",
    "T3": "thermal fault above 700 °C",
    "T3-H": "thermal fault above 700 °C, in oil only",
    "S": "stray gassing of the oil",
    "O": "mild overheating",
    "C": "possible carbonisation of paper",
    "ND": "not determined",
}


TAP_CHANGER_WORDS = {
    "N": "normal switching",
    "D1": "abnormal arcing",
    "X1": "heating under 300 °C",
    "X3": "coking under way, or abnormal arcing",
    "T2": "heavy coking, over 300 °C",
    "T3": "heavy coking, over 700 °C",
}
# The ppm in mineral oil at 20 °C that is in balance with 1 ppm of free gas. IEC 60599 Table A.1, from memory.
_OSTWALD = {"h2": 0.05, "ch4": 0.43, "c2h2": 1.2, "c2h4": 1.7, "c2h6": 2.4, "co": 0.12, "co2": 1.08}


def as_dissolved(free_gases: Gases) -> dict[str, float]:
    """Gas from a relay as it would be in the oil, which is what the methods of diagnosis expect."""
    return {gas: min(free_gases[gas] * share, 1e6) for gas, share in _OSTWALD.items() if gas in free_gases}


def measured(gases: Gases, *names: str) -> list[float] | None:
    """The named gases in order, or None if any was not measured."""
    try:
        values = [gases[name] for name in names]
    except KeyError:
        return None
    for name, value in zip(names, values, strict=True):
        if not 0 <= value <= 1e6:
            raise InputError(f"{name} is {value}; expected 0 to 1,000,000 ppm")
    return values


def percentages(gases: Gases, *names: str) -> list[float] | None:
    """Each named gas as a percentage of their sum, or None if one is missing or all are zero."""
    values = measured(gases, *names)
    if values is None or not (total := sum(values)):
        return None
    return [100 * value / total for value in values]
