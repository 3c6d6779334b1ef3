"""Grades a tap changer's gas. Arcing gas is normal here, so what counts is a move towards the gases of heat."""

from monitor.grading.visits import Measure
from monitor.measurements.tap_changers.rule import TapChangerSection
from monitor.models.duval import duval_triangle_2
from monitor.models.gases import TAP_CHANGER_WORDS, Gases
from monitor.wording import number

_HEAVY = ("T2", "T3")


def heating_ratio(gases: Gases) -> float:
    """The gases of heat for each part of the gas of arcing. Unlike their levels, it does not grow with use."""
    return (gases["ch4"] + gases["c2h4"]) / max(gases["c2h2"], 1.0)


def zone_of(gases: Gases, own: TapChangerSection) -> str | None:
    enough = sum(gases.get(gas, 0.0) for gas in ("ch4", "c2h4", "c2h2")) >= own.least_gas_ppm
    return duval_triangle_2(gases) if enough else None


def judge_gas(gases: Gases, usual_ratio: float | None, own: TapChangerSection) -> Measure:
    """The grade and its reason. `usual_ratio` is the unit's own `heating_ratio`, if it has had a sample before."""
    if (zone := zone_of(gases, own)) is None:
        return Measure(1, "is too little to have a zone")
    ratio, words = heating_ratio(gases), f"is in zone {zone} of Duval's triangle 2 ({TAP_CHANGER_WORDS[zone]})"
    words += f", with {number(gases['c2h4'])} ppm of C2H4 to {number(gases['c2h2'])} of C2H2"
    moved = usual_ratio is not None and not usual_ratio / own.usual_growth < ratio < usual_ratio * own.usual_growth
    if hotter := moved and ratio > (usual_ratio or 0):
        words += f"; (CH4 + C2H4)/C2H2 has gone from {number(usual_ratio or 0)} to {number(ratio)}"
    if zone == "N" or (zone in own.usual_zones and not hotter):
        return Measure(1, words)
    if zone in _HEAVY and gases["c2h4"] >= own.heavy_ethylene_ppm:
        return Measure(4 if hotter and zone == "T3" else 3, words)
    if hotter and zone != "D1":
        return Measure(3 if ratio > 1 else 2, words)
    if usual_ratio is None:
        return Measure(2, f"{words}; some models are there when sound, so sample it again")
    return Measure(2 if moved and zone == "D1" else 1, words)
