"""Tests of the oil's own quality, and of the paper by way of the oil."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import TYPE_CHECKING, get_args

from monitor.engine.kinds.spec import Claim, Field, Kind, companions_of
from monitor.engine.rules.oil_quality import OilSection, OilTest
from monitor.engine.rules.paper_ageing import DP, PaperSection
from monitor.engine.state import grading
from monitor.engine.state.observations import Observation
from monitor.engine.state.track import Track
from monitor.engine.state.visits import Measure, grade_measures, worst_measures
from monitor.engine.times import MINUTE, YEAR, day_of
from monitor.engine.wording import number
from monitor.models.gases import KEY_GASES
from monitor.models.oil import dp_from_furan, water_ppm

if TYPE_CHECKING:
    from monitor.engine.assets import Asset
    from monitor.engine.state.fold import Fold

_FURAN, _MEASURED_DP, _SATURATION = "furan_2fal_ppm", "degree_of_polymerization", "water_saturation_percent"
# In the track: the lowest DP that was measured, and the 2-FAL that the estimate rests on, if it rests on any.
_LOWEST_DP, _DECIDING_FURAN = "paper.measured", "paper.furan"
_TESTS: frozenset[str] = frozenset(get_args(OilTest))
_TESTS_BUT_WATER = _TESTS - {"water"}
_HIGHEST_FURAN_PPM = 30


def _furan_scale(values: Collection[float]) -> float | None:
    """Laboratories give ppm with decimals, or ppb as whole numbers. A small whole number could be either."""
    if max(values) > _HIGHEST_FURAN_PPM:
        return 1e-3
    return 1.0 if any(value % 1 for value in values) or not any(values) else None


def _loss_scale(values: Collection[float]) -> float | None:
    """Only a percentage can be over 1."""
    return 1.0 if max(values) > 1 or not any(values) else None


_FIELDS = {
    "breakdown_kv": Field("breakdown voltage", "kV", 0, 200),
    "acidity_mg_koh_g": Field("acidity", "mg KOH/g", 0, 20),
    "interfacial_tension_mn_m": Field("interfacial tension", "mN/m", 1, 80),
    "oil_tan_delta_percent": Field("oil tan delta", "%", 0, 1000, scale_of=_loss_scale),
    _FURAN: Field("2-FAL", "ppm", 0, 100, scale_of=_furan_scale),
    _MEASURED_DP: Field("degree of polymerization", "", 50, 2000),
    _SATURATION: Field("water saturation", "%", 0, 100),
    "water": Field("water", "ppm", 0, 1e6, companion=True),
    "temperature_c": Field("oil temperature", "°C", -70, 200, companion=True, charted=False),
}
# Water is a companion only in that it goes with the gases where a row has both.
_COMPANIONS = tuple(name for name in companions_of(_FIELDS) if name != "water")


def _take(fold: Fold, observation: Observation) -> None:
    track, time = fold.track, observation.time
    found = worst_measures(track, fold.asset, observation, _COMPANIONS, lambda *given: _water(time, *given))
    if _FURAN in found or _MEASURED_DP in found:
        found[DP] = _paper(fold, observation)
    graded = grade_measures(fold, observation, found)
    # A moisture probe's stream is no inspection.
    grading.conclude(fold, observation, graded and not found.keys() <= {"water", _SATURATION, *_COMPANIONS})


def _water(time: float, track: Track, asset: Asset, fields: dict[str, float], _part: str) -> dict[str, Measure]:
    """From saturation, unless the sensor gives its own ppm, which allows for its own oil."""
    just_read = time - track.seen.get("water", -math.inf) <= MINUTE and "water" not in track.corrections
    if just_read or "water" in fields or not {_SATURATION, "temperature_c"} <= fields.keys():
        return {}
    own, saturation, temperature = asset.policy.profile.of(OilSection), fields[_SATURATION], fields["temperature_c"]
    ppm = water_ppm(saturation, temperature, own.saturation_a_k, own.saturation_b)
    return {"water": Measure(ppm, f"from {saturation:g} % saturation at {temperature:g} °C")}


def _paper(fold: Fold, observation: Observation) -> Measure:
    """The lowest so far, since treatment removes furans and mends no paper. A measured DP wins for some years."""
    track, time, values = fold.track, observation.time, fold.track.values
    if measured := [each[_MEASURED_DP] for each in observation.results if _MEASURED_DP in each]:
        if fold.in_doubt and min(measured) > values.get(DP, min(measured)):
            fold.withhold(time)
            return Measure(values[DP], track.corrections.get(DP, ""))
        values[_LOWEST_DP], track.seen[_LOWEST_DP] = min(*measured, values.get(_LOWEST_DP, measured[0])), time
        values.pop(_DECIDING_FURAN, None)
        return Measure(values[_LOWEST_DP], "measured")
    furan = observation.highest()[_FURAN]
    estimate, years = round(dp_from_furan(furan).chendong, 0), fold.profile.of(PaperSection).measured_dp_years
    overruled = _LOWEST_DP in values and time - track.seen[_LOWEST_DP] <= years * YEAR
    if DP in values and (overruled or estimate > values[DP]):
        return Measure(values[DP], track.corrections.get(DP, ""))
    values[_DECIDING_FURAN] = furan
    return Measure(estimate, f"from {number(furan)} ppm of 2-FAL on {day_of(time)}")


def _figures(track: Track, asset: Asset) -> dict[str, float]:
    values = track.values
    found: dict[str, float] = {}
    if not values.keys().isdisjoint(_TESTS):
        grades = (max(watch.grade, watch.lab_grade) for name, watch in track.watches.items() if name in _TESTS)
        found["oil_grade"] = max(grades, default=1)
    if DP in values:
        spread = dp_from_furan(values[_DECIDING_FURAN]) if _DECIDING_FURAN in values else (values[DP],)
        found |= {DP: values[DP], "dp_low": min(spread), "dp_high": max(spread)}
    return found


def _remarks(track: Track, asset: Asset) -> list[str]:
    values, found = track.values, []
    if _DECIDING_FURAN in values and DP in track.watches:
        spread = dp_from_furan(values[_DECIDING_FURAN])
        found.append(f"the DP is Chendong's estimate, and three formulas give {min(spread):.0f} to {max(spread):.0f}")
    tested = not _TESTS_BUT_WATER.isdisjoint(values) or "water" in track.watches
    if tested and not asset.policy.profile.of(OilSection).voltage_kv:
        found.append("the oil is held to the limits for up to 72.5 kV, since the register gives no voltage_kv")
    if _SATURATION in values and "water" not in values:
        found.append("its water saturation is not graded, since no oil temperature came with it")
    return found


# Not water: an electrical test sheet has a humidity too.
_OF_THE_OIL = (*KEY_GASES, *sorted(_TESTS_BUT_WATER), _FURAN)
_ELECTRICAL = ("resistance_mohm", "capacitance_pf", "capacitance_change_percent", "polarization_index")
KIND = Kind(
    name="oil",
    code=6,
    title="Oil and paper",
    fields=_FIELDS,
    take=_take,
    sections=(OilSection.key, PaperSection.key),
    claims=(Claim("tan_delta_percent", "oil_tan_delta_percent", _OF_THE_OIL, _ELECTRICAL),),
    lasting=(DP, _LOWEST_DP, _DECIDING_FURAN),
    figures=_figures,
    remarks=_remarks,
)
