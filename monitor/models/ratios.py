"""Fault diagnosis from gas ratios: IEC 60599 and Rogers. They mean nothing while all gases are at typical levels."""

import math

from monitor.models.gases import Gases, measured

_RATIOS = (("c2h2", "c2h4"), ("ch4", "h2"), ("c2h4", "c2h6"), ("co2", "co"), ("o2", "n2"), ("c2h2", "h2"))


def gas_ratios(gases: Gases) -> dict[str, float | None]:
    """Ratios under names such as `ch4_h2`. Something over zero is infinite; zero over zero, or a missing gas, None."""
    ratios: dict[str, float | None] = {}
    for pair in _RATIOS:
        above, below = measured(gases, *pair) or (0, 0)
        ratios["_".join(pair)] = above / below if below else math.inf if above else None
    return ratios


def iec_60599_faults(gases: Gases, *, instrument_transformer: bool = False) -> list[str]:
    """Every row of the IEC 60599 table that matches. D1 and D2 overlap, and no match is a valid result."""
    acetylene, methane, ethylene = _three_ratios(gases)
    rows = {
        "PD": methane < (0.2 if instrument_transformer else 0.1) and ethylene < 0.2,
        "D1": acetylene > 1 and 0.1 <= methane <= 0.5 and ethylene > 1,
        "D2": 0.6 <= acetylene <= 2.5 and 0.1 <= methane <= 1 and ethylene > 2,
        "T1": methane > 1 and ethylene < 1,
        "T2": acetylene < 0.1 and methane > 1 and 1 <= ethylene <= 4,
        "T3": acetylene < 0.2 and methane > 1 and ethylene > 4,
    }
    return [fault for fault, matches in rows.items() if matches]


def bushing_faults(gases: Gases) -> list[str]:
    """What the ratios of IEC TR 61464 suggest for a bushing's oil, in words. They are from memory."""
    acetylene, methane, ethylene = _three_ratios(gases)
    paper = gas_ratios(gases)["co2_co"]
    rows = {
        "partial discharge": methane < 0.07,
        "a discharge": acetylene > 1,
        "hot oil": ethylene > 1,
        "hot paper": paper is not None and not 1 <= paper <= 20,
    }
    return [fault for fault, matches in rows.items() if matches]


def rogers_fault(gases: Gases) -> str | None:
    """The Rogers case that matches, in words, or None."""
    acetylene, methane, ethylene = _three_ratios(gases)
    rows = {
        "normal": acetylene < 0.1 and 0.1 <= methane <= 1 and ethylene < 1,
        "partial discharge": acetylene < 0.1 and methane < 0.1 and ethylene < 1,
        "arcing": 0.1 <= acetylene <= 3 and 0.1 <= methane <= 1 and ethylene > 3,
        "low-temperature thermal": acetylene < 0.1 and 0.1 <= methane <= 1 and 1 <= ethylene <= 3,
        "thermal below 700 °C": acetylene < 0.1 and methane > 1 and 1 <= ethylene <= 3,
        "thermal above 700 °C": acetylene < 0.1 and methane > 1 and ethylene > 3,
    }
    return next((case for case, matches in rows.items() if matches), None)


def _three_ratios(gases: Gases) -> list[float]:
    """An unknown ratio becomes NaN, which meets no condition."""
    ratios = list(gas_ratios(gases).values())[:3]
    return [math.nan if ratio is None else ratio for ratio in ratios]
