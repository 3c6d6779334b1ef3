"""The fields of an infrared survey, and their correction for load."""

import math
from functools import partial

from monitor.assets.asset import Asset
from monitor.assets.indicators import of_part
from monitor.assets.profile import Profile
from monitor.grading.fold import Fold
from monitor.grading.kinds import Field, Kind, companions_of
from monitor.grading.observations import Observation
from monitor.grading.parts import with_parts
from monitor.grading.state import AssetState, MeasurementState
from monitor.grading.visits import Measure, is_same_visit, take_visit
from monitor.measurements.thermography.rule import ThermographySection
from monitor.models.corrections import rise_at_rated_load

_LIKE_LOAD = 0.75
HOT_SPOT, COMPARISONS = "hotspot_c", ("reference_c", "delta_t_k")
_FIELDS = {
    "delta_t_k": Field("temperature excess", "K", -500, 1500),
    "hotspot_c": Field("hot spot", "°C", -70, 1500),
    "reference_c": Field("reference temperature", "°C", -70, 1500, companion=True),
    "ambient_c": Field("ambient temperature", "°C", -70, 80, companion=True),
    "load_percent": Field("load", "%", 0, 500, companion=True, by_phase=True, unsigned=True),
}


class ThermographyState(MeasurementState, tag="thermography/1"):
    load_of_finding: dict[str, float] = {}  # noqa: RUF012  # by part: the load, in per cent, when it was last too warm


def cell_scale(state: AssetState, profile: Profile) -> tuple[str, float, float]:
    """The input of a device's fuzzy model: whichever measure was taken last, its value when new, and its limit."""

    def last_seen(measure: str) -> float:
        return max((state.seen[name] for name in with_parts(state, measure)), default=-math.inf)

    own = profile.of(ThermographySection)
    if last_seen("ambient_rise_k") > last_seen("delta_t_k"):
        return "ambient_rise_k", 0.0, own.ambient_limit_k
    return "delta_t_k", 0.0, own.excess_limit_k


def _measures(state: AssetState, asset: Asset, fields: dict[str, float], survey: Observation) -> dict[str, Measure]:
    """The excess over a like part or, failing that, the rise over ambient; at rated load where current is the cause."""
    if "delta_t_k" in fields:
        name, rise = "delta_t_k", fields["delta_t_k"]
    elif "hotspot_c" in fields and "reference_c" in fields:
        name, rise = "delta_t_k", fields["hotspot_c"] - fields["reference_c"]
    elif "hotspot_c" in fields and "ambient_c" in fields:
        name, rise = "ambient_rise_k", fields["hotspot_c"] - fields["ambient_c"]
    else:
        return {}
    heat, load = asset.policy.profile.of(ThermographySection), fields.get("load_percent", 100.0)
    exponent = heat.load_exponent if name == "delta_t_k" or heat.correct_ambient_rise else 0
    corrected = rise_at_rated_load(rise, load, exponent, heat.least_load_percent)
    correction = "" if corrected == rise else f"corrected for load, from {rise:g} K at {load:g} %"
    part, found_at = survey.part, state.of(ThermographyState).load_of_finding
    indicator = asset.policy.indicators[of_part(name, part)]
    # The law magnifies every error at a light load, so it raises a grade by one step at most.
    if indicator.grade(corrected) > (cap := indicator.grade(rise) + 1):
        correction += "; survey it again at a higher load"
    if indicator.grade(corrected) > 1:
        found_at[part] = load
    # A bad joint is cold when it carries little current. Some units never carry more than they did when it was found.
    too_light = load < min(heat.least_load_percent, _LIKE_LOAD * found_at.get(part, 100.0))
    other = "ambient_rise_k" if name == "delta_t_k" else "delta_t_k"
    return {name: Measure(corrected, correction, other, inconclusive=too_light and heat.load_exponent > 0, cap=cap)}


def take_companions(fold: Fold, observation: Observation, values: dict[str, float]) -> None:
    """Complete a survey that has just come with a load or an ambient that came as another kind of reading."""
    if visit := fold.state.visits.get(KIND.name):
        missing = {name: values[name] for name in _COMPANIONS if name in values and name not in visit.fields}
        piece = observation._replace(kind=KIND.name, source=visit.source, results=[missing])
        if missing and is_same_visit(visit, piece, _COMPANIONS):
            _TAKE(fold, piece)


_COMPANIONS = companions_of(_FIELDS)
_TAKE = partial(take_visit, companions=_COMPANIONS, derive=_measures)
KIND = Kind(
    name="thermography",
    code=3,
    title="Thermography",
    fields=_FIELDS,
    take=_TAKE,
    sections=("thermography",),
    has_parts=True,
    test="an infrared survey",
)
