"""What the oil shows of the paper: its degree of polymerization (DP) from furans, and its water."""

import math

from monitor.assets.asset import Asset
from monitor.grading.fold import Fold
from monitor.grading.observations import Observation
from monitor.grading.readings import LAB
from monitor.grading.state import AssetState, MeasurementState
from monitor.grading.visits import Measure
from monitor.measurements.loading.readings import LoadingSection
from monitor.measurements.oil.oil_quality import OilSection
from monitor.measurements.oil.paper_ageing import DP, PaperSection
from monitor.models.oil import dp_from_furan, water_in_paper_percent, water_ppm
from monitor.times import DAY, day_of
from monitor.wording import number

FURAN, MEASURED_DP = "furan_2fal_ppm", "degree_of_polymerization"
# Assumed: a probe's oil is steady once it has kept within this many kelvin for this long.
_STEADY_K, _STEADY_SECONDS = 5, 3 * DAY


class PaperState(MeasurementState, tag="paper/1"):
    lowest_measured: float | None = None  # the lowest DP that a sample of paper gave
    furan_ppm: float | None = None  # the 2-FAL that the estimate rests on, if it rests on any
    water_percent: float | None = None
    steady: tuple[float, float] | None = None  # since when the oil has been near this temperature


def strength(fold: Fold, observation: Observation) -> Measure:
    """The lowest DP so far, since treatment removes furans and mends no paper. Paper overrules earlier furans."""
    state, time, values, paper = fold.state, observation.time, fold.state.values, fold.state.of(PaperState)
    if measured := [each[MEASURED_DP] for each in observation.results if MEASURED_DP in each]:
        if fold.in_doubt and min(measured) > values.get(DP, min(measured)):
            fold.refold_when_due(time)
            return Measure(values[DP], state.corrections.get(DP, ""))
        paper.lowest_measured, paper.furan_ppm = min(*measured, paper.lowest_measured or measured[0]), None
        return Measure(paper.lowest_measured, "measured")
    furan = observation.highest()[FURAN]
    if (estimate := round(dp_from_furan(furan).chendong, 0)) > values.get(DP, math.inf):
        return Measure(values[DP], state.corrections.get(DP, ""))
    paper.furan_ppm = furan
    return Measure(estimate, f"from {number(furan)} ppm of 2-FAL on {day_of(time)}")


def is_upgraded(asset: Asset) -> bool:
    return asset.policy.profile.of(LoadingSection).paper == "upgraded"


def dp_range(state: AssetState, asset: Asset) -> tuple[float, float]:
    """Upgraded paper gives off less furan, so it is no stronger than kraft would be, and may be much weaker."""
    if (furan := state.of(PaperState).furan_ppm) is None:
        return state.values[DP], state.values[DP]
    if is_upgraded(asset):
        share = asset.policy.profile.of(PaperSection).upgraded_furan_share
        return dp_from_furan(furan / share).chendong, dp_from_furan(furan).chendong
    return min(dp_from_furan(furan)), max(dp_from_furan(furan))


def note_water(fold: Fold, observation: Observation, ppm: float, temperature_c: float) -> None:
    """Estimate the paper's water, if the oil is warm and steady. A laboratory's sample is taken to be steady."""
    own, paper, time = fold.profile.of(OilSection), fold.state.of(PaperState), observation.time
    if observation.source != LAB and (not paper.steady or abs(temperature_c - paper.steady[1]) > _STEADY_K):
        paper.steady = time, temperature_c
    is_steady = observation.source == LAB or (paper.steady and time - paper.steady[0] >= _STEADY_SECONDS)
    if is_steady and temperature_c >= own.warm_oil_c and own.fluid != "other":
        saturation = min(100 * ppm / water_ppm(100, temperature_c, own.saturation_a_k, own.saturation_b), 100)
        paper.water_percent = round(water_in_paper_percent(saturation, temperature_c), 1)
