"""The fields of an oil test, water from saturation, and the paper's degree of polymerization (DP)."""

import math
from collections.abc import Collection
from typing import get_args

from monitor.assets.asset import Asset
from monitor.grading import limits
from monitor.grading.fold import Fold
from monitor.grading.kinds import Claim, Field, Kind, companions_of
from monitor.grading.measurement import Figure
from monitor.grading.observations import Observation
from monitor.grading.state import AssetState
from monitor.grading.visits import Measure, grade_measures, worst_measures
from monitor.measurements.insulation.readings import ELECTRICAL, TAN_DELTA
from monitor.measurements.oil import paper
from monitor.measurements.oil.oil_quality import ANY_GAP, OIL, QUALITIES, SULPHUR, OilSection, OilTest
from monitor.measurements.oil.paper import FURAN, MEASURED_DP, PaperState
from monitor.measurements.oil.paper_ageing import DP, PaperSection
from monitor.models.gases import KEY_GASES
from monitor.models.oil import water_ppm
from monitor.times import MINUTE
from monitor.wording import listed

_SATURATION = "water_saturation_percent"
_TESTS: frozenset[str] = frozenset((*get_args(OilTest), ANY_GAP, SULPHUR))
_TESTS_BUT_WATER = _TESTS - {"water"}
_HIGHEST_FURAN_PPM, _VERY_WET_PERCENT = 30, 4


def _furan_scale(values: Collection[float]) -> float | None:
    """Laboratories give ppm with decimals, or ppb as whole numbers. A small whole number could be either."""
    if max(values) > _HIGHEST_FURAN_PPM:
        return 1e-3
    return 1.0 if any(value % 1 for value in values) or not any(values) else None


def _loss_scale(values: Collection[float]) -> float | None:
    """The factor to per cent for a tan delta with no unit, which is known only where a value is over 1."""
    return 1.0 if max(values) > 1 or not any(values) else None


_FIELDS = {
    "breakdown_kv": Field("breakdown voltage", "kV", 0, 200),
    "acidity_mg_koh_g": Field("acidity", "mg KOH/g", 0, 20),
    "interfacial_tension_mn_m": Field("interfacial tension", "mN/m", 1, 80),
    "oil_tan_delta_percent": Field("oil tan delta", "%", 0, 1000, scale_of=_loss_scale),
    "breakdown_d1816_1mm_kv": Field("breakdown voltage by D1816 at 1 mm", "kV", 0, 200),
    "breakdown_d1816_2mm_kv": Field("breakdown voltage by D1816 at 2 mm", "kV", 0, 200),
    ANY_GAP: Field("breakdown voltage by D1816", "kV", 0, 200),
    "breakdown_d877_kv": Field("breakdown voltage by D877", "kV", 0, 200),
    "oil_power_factor_25c_percent": Field("oil power factor at 25 °C", "%", 0, 100, scale_of=_loss_scale),
    "oil_power_factor_100c_percent": Field("oil power factor at 100 °C", "%", 0, 100, scale_of=_loss_scale),
    SULPHUR: Field("positive test for corrosive sulphur", "", 0, 1, is_flag=True, words="sulphur"),
    "dbds_mg_kg": Field("DBDS", "mg/kg", 0, 1e4),
    "passivator_mg_kg": Field("passivator", "mg/kg", 0, 1e4),
    FURAN: Field("2-FAL", "ppm", 0, 100, scale_of=_furan_scale),
    MEASURED_DP: Field("degree of polymerization", "", 50, 2000),
    _SATURATION: Field("water saturation", "%", 0, 100),
    "water": Field("water", "ppm", 0, 1e6, companion=True),
    "temperature_c": Field("oil temperature", "°C", -70, 200, companion=True, charted=False),
}
# Water is a companion only in that it goes with the gases where a row has both.
_COMPANIONS = tuple(name for name in companions_of(_FIELDS) if name != "water")


def _take(fold: Fold, observation: Observation) -> None:
    found = worst_measures(fold.state, fold.asset, observation, _COMPANIONS, _water)
    if FURAN in found or MEASURED_DP in found:
        found[DP] = paper.strength(fold, observation)
    graded = grade_measures(fold, observation, found)
    if "temperature_c" in found and _is_fresh(fold.state, "water", observation.time):
        paper.note_water(fold, observation, fold.state.values["water"], found["temperature_c"].value)
    # A moisture probe's stream is no inspection.
    limits.update_alarms(fold, observation, graded and not found.keys() <= {"water", _SATURATION, *_COMPANIONS})


def _is_fresh(state: AssetState, name: str, time: float) -> bool:
    return time - state.seen.get(name, -math.inf) <= MINUTE


def _water(state: AssetState, asset: Asset, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    """Water in ppm from its saturation, unless the sensor gives its own ppm, which allows for its own oil."""
    just_read = _is_fresh(state, "water", test.time) and "water" not in state.corrections
    if just_read or "water" in fields or not {_SATURATION, "temperature_c"} <= fields.keys():
        return {}
    own, saturation, temperature = asset.policy.profile.of(OilSection), fields[_SATURATION], fields["temperature_c"]
    ppm = water_ppm(saturation, temperature, own.saturation_a_k, own.saturation_b)
    return {"water": Measure(ppm, f"from {saturation:g} % saturation at {temperature:g} °C")}


FIGURES = (
    Figure("oil_quality", 0, "Oil", "by IEC 60422 or IEEE C57.106", since="1.1"),
    Figure(DP, 0, "Paper", "DP; new is 1000", ".0f", since="1.1"),
    Figure("dp_low", since="1.1"),
    Figure("dp_high", since="1.1"),
    Figure("water_in_paper_percent", 1, "Water in the paper", "% by mass; dry is under 2", ".1f"),
)


def figures(state: AssetState, asset: Asset) -> dict[str, float | str]:
    values = state.values
    found: dict[str, float | str] = {}
    if not values.keys().isdisjoint(_TESTS):
        grades = (max(each.grade, each.lab_grade) for name, each in state.limit_states.items() if name in _TESTS)
        worst = max(grades, default=1)
        found["oil_quality"] = "ungraded" if worst == 1 and _ungraded(state, asset) else QUALITIES[worst]
    if DP in values:
        low, high = paper.dp_range(state, asset)
        found |= {DP: values[DP], "dp_low": low, "dp_high": high}
    if state.has(PaperState) and (water := state.of(PaperState).water_percent) is not None:
        found["water_in_paper_percent"] = water
    return found


def _ungraded(state: AssetState, asset: Asset) -> list[str]:
    """The tests that have no limit for this fluid, and a breakdown voltage whose grade depends on its gap."""
    indicators, values = asset.policy.indicators, state.values
    found = [_FIELDS[name].label for name in sorted(_TESTS.intersection(values)) if name not in indicators]
    wide = indicators.get("breakdown_d1816_2mm_kv")
    if wide and ANY_GAP in values and ANY_GAP not in state.limit_states and wide.grade(values[ANY_GAP]) > 1:
        found.append("breakdown voltage by D1816, which is good at a gap of 1 mm and poor at 2 mm,")
    return found


def remarks(state: AssetState, asset: Asset) -> list[str]:
    values, found = state.values, []
    if DP in state.limit_states and state.of(PaperState).furan_ppm is not None:
        spread = "{:.0f} to {:.0f}".format(*paper.dp_range(state, asset))
        how = (
            f"for kraft, and upgraded paper may be {spread}"
            if paper.is_upgraded(asset)
            else f"and three formulas give {spread}"
        )
        found.append(f"the DP is Chendong's estimate{' ' if paper.is_upgraded(asset) else ', '}{how}")
    if state.has(PaperState) and (water := state.of(PaperState).water_percent or 0) > _VERY_WET_PERCENT:
        found.append(
            f"its paper holds about {water:g} % of water, and can give off bubbles; avoid overloads until it is dried"
        )
    if ungraded := _ungraded(state, asset):
        found.append(f"its {listed(ungraded)} is stored and not graded, so the oil is not called good")
    tested = not _TESTS_BUT_WATER.isdisjoint(values) or "water" in state.limit_states
    if tested and not asset.policy.profile.of(OilSection).voltage_kv:
        found.append("the oil is held to the limits for up to 72.5 kV, since the register gives no voltage_kv")
    if _SATURATION in values and "water" not in values:
        found.append("its water saturation is not graded, since no oil temperature came with it")
    return found


# Not water: an electrical test sheet has a humidity too.
_OF_THE_OIL = (*KEY_GASES, *sorted(_TESTS_BUT_WATER), FURAN)
KIND = Kind(
    name=OIL,
    code=6,
    title="Oil and paper",
    fields=_FIELDS,
    take=_take,
    sections=(OilSection.key, PaperSection.key, "loading"),
    test="an oil test",
    claims=(Claim(TAN_DELTA, "oil_tan_delta_percent", _OF_THE_OIL, ELECTRICAL),),
)
