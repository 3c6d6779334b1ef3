"""A transformer's load and temperatures, which drive the thermal model from reading to reading.

A reading stands for the time since the one before, unless that is a gap. A measured temperature wins over the model's.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

import pydantic

from monitor.engine.kinds import thermography
from monitor.engine.kinds.spec import Claim, Field, Kind
from monitor.engine.profile import Amount, OwnSection, Positive
from monitor.engine.rules.overheating import LOAD, OverheatingSection
from monitor.engine.state import grading
from monitor.engine.state.observations import Observation
from monitor.engine.state.track import Track
from monitor.engine.state.visits import Measure, grade_measures
from monitor.engine.times import HOUR, MINUTE, day_of
from monitor.models.gases import KEY_GASES
from monitor.models.thermal import (
    HIGHEST_LOAD,
    THERMAL_PRESETS,
    ThermalParameters,
    ThermalState,
    ageing_rate,
    steady_thermal_state,
    thermal_step,
)

if TYPE_CHECKING:
    from monitor.engine.assets import Asset
    from monitor.engine.state.fold import Fold

_TOP_OIL, _HOT_SPOT, _AMBIENT = "top_oil_c", "winding_hot_spot_c", "ambient_c"
_FIELDS = {
    "load_percent": Field("load", "%", 0, 500),
    "current_a": Field("current", "A", 0, 1e6),
    _AMBIENT: Field("ambient temperature", "°C", -70, 80, companion=True),
    _TOP_OIL: Field("top oil", "°C", -70, 200),
    _HOT_SPOT: Field("winding hot spot", "°C", -70, 300),
}
# In the track. A temperature that comes in messages of its own is held apart, for the load readings between.
_STATE = ("thermal.top_oil", "thermal.h1", "thermal.h2")
_APART = {_TOP_OIL: "thermal.top_oil_apart", _HOT_SPOT: "thermal.hot_spot_apart"}
_AGED, _COVERED, _SINCE, _NO_AMBIENT = "paper_aged_hours", "thermal.covered", "thermal.since", "thermal.no_ambient"
HIGHEST_BARE_PER_UNIT, _HIGHEST_BARE_PERCENT = 3, 150
_Rise = Annotated[float, pydantic.Field(ge=0, le=200)]
_Minutes = Annotated[float, pydantic.Field(ge=0, le=1e4)]


class LoadingSection(OwnSection):
    key = "loading"

    modelled: bool
    cooling: Literal["unknown", "distribution", "ONAN", "ONAF", "OF", "OD"]
    paper: Literal["kraft", "upgraded"]
    rated_current_a: Amount
    rated_top_oil_rise_k: _Rise
    rated_hot_spot_rise_k: _Rise
    rated_loss_ratio: _Minutes
    oil_minutes: _Minutes
    winding_minutes: _Minutes
    assumed_ambient_c: Annotated[float, pydantic.Field(ge=-70, le=80)]
    longest_step_hours: Positive

    @cached_property
    def parameters(self) -> ThermalParameters:
        given = {
            "top_oil_rise_k": self.rated_top_oil_rise_k,
            "hot_spot_rise_k": self.rated_hot_spot_rise_k,
            "loss_ratio": self.rated_loss_ratio,
            "oil_minutes": self.oil_minutes,
            "winding_minutes": self.winding_minutes,
        }
        preset = THERMAL_PRESETS["ONAN" if self.cooling == "unknown" else self.cooling]
        return replace(preset, **{name: value for name, value in given.items() if value})


def load_scale(values: Collection[float]) -> float | None:
    """For loads with no unit: small ones are per unit, and ones that no transformer carries may be amperes."""
    if 0 < max(values) <= HIGHEST_BARE_PER_UNIT:
        return 100.0
    return 1.0 if max(values) <= _HIGHEST_BARE_PERCENT else None


def thermal_state(track: Track) -> tuple[ThermalState, float] | None:
    """The model's latest state, and its time."""
    if _STATE[0] not in track.values:
        return None
    return ThermalState(*(track.values[name] for name in _STATE)), track.seen[_STATE[0]]


def _take(fold: Fold, observation: Observation) -> None:
    track, time, own, read = fold.track, observation.time, fold.profile.of(LoadingSection), observation.highest()
    load = _per_unit(read, own)
    thermography.take_companions(fold, observation, read | ({} if load is None else {"load_percent": 100 * load}))
    _note(track, time, {name: value for name, value in read.items() if name not in _APART})
    if not own.modelled:
        return
    found = {name: Measure(read[name]) for name in _APART if name in read}
    if load is None:
        _note(track, time, {_APART[name]: measure.value for name, measure in found.items()})
    else:
        found[LOAD] = Measure(100 * load)
        found |= _run_model(track, time, load, read, own)
    if _HOT_SPOT in read:
        _age(track, time, own, ageing_rate(read[_HOT_SPOT], upgraded=own.paper == "upgraded"))
    if found:
        grade_measures(fold, observation, found)
        grading.conclude(fold, observation, graded=False)  # it shows nothing of the condition, and is no inspection


def _per_unit(read: dict[str, float], own: LoadingSection) -> float | None:
    if "load_percent" in read:
        return read["load_percent"] / 100
    if "current_a" in read and read["current_a"] <= HIGHEST_LOAD * own.rated_current_a > 0:
        return read["current_a"] / own.rated_current_a
    return None


def _note(track: Track, time: float, values: dict[str, float]) -> None:
    track.values.update(values)
    track.seen.update(dict.fromkeys(values, time))


def _recent(track: Track, name: str, time: float, own: LoadingSection) -> float | None:
    return track.values[name] if time - track.seen.get(name, -math.inf) <= own.longest_step_hours * HOUR else None


def _run_model(
    track: Track, time: float, load: float, read: dict[str, float], own: LoadingSection
) -> dict[str, Measure]:
    """Returns the temperatures that were not measured. After a gap it starts again from the steady state."""
    top_oil, hot_spot = (read.get(name, _recent(track, apart, time, own)) for name, apart in _APART.items())
    ambient = _recent(track, _AMBIENT, time, own)
    _note(track, time, {_NO_AMBIENT: float(ambient is None and top_oil is None and hot_spot is None)})
    ambient = own.assumed_ambient_c if ambient is None else ambient
    before = thermal_state(track)
    if before is None or time - before[1] > own.longest_step_hours * HOUR:
        before = steady_thermal_state(own.parameters, load, ambient), time
    minutes, upgraded = (time - before[1]) / MINUTE, own.paper == "upgraded"
    state, hours = thermal_step(own.parameters, before[0], load, ambient, minutes, top_oil_c=top_oil, upgraded=upgraded)
    _note(track, time, dict(zip(_STATE, state, strict=True)))
    found = {}
    if top_oil is None:
        found[_TOP_OIL] = Measure(state.top_oil_c, "modelled")
    if hot_spot is None:
        found[_HOT_SPOT] = Measure(state.hot_spot_c, f"modelled, at {100 * load:.0f} % load")
        _age(track, time, own, 60 * hours / minutes if minutes else 0.0, minutes / 60)
    return found


def _age(track: Track, time: float, own: LoadingSection, rate: float, most_hours: float = math.inf) -> None:
    """Add the time since ageing was last counted, at this mean rate. A gap adds nothing, and is not covered."""
    values, hours = track.values, (time - track.seen.get(_AGED, time)) / HOUR
    hours = min(hours, most_hours) if hours <= own.longest_step_hours else 0.0
    totals = {_AGED: values.get(_AGED, 0.0) + rate * hours, _COVERED: values.get(_COVERED, 0.0) + hours}
    _note(track, time, totals | {_SINCE: values.get(_SINCE, time)})


def _figures(track: Track, asset: Asset) -> dict[str, float]:
    values = track.values
    if _AGED not in values and _TOP_OIL not in values:
        return {}
    found = {name: values[name] for name in (_TOP_OIL, _HOT_SPOT, _AGED) if name in values}
    if _HOT_SPOT in values:
        upgraded = asset.policy.profile.of(LoadingSection).paper == "upgraded"
        found["ageing_rate"] = ageing_rate(values[_HOT_SPOT], upgraded=upgraded)
    if _AGED in values and (watched := (track.seen[_AGED] - values[_SINCE]) / HOUR):
        found["loading_coverage"] = values[_COVERED] / watched
    return found


def _remarks(track: Track, asset: Asset) -> list[str]:
    values, own, found = track.values, asset.policy.profile.of(LoadingSection), []
    if own.modelled and "current_a" in values and track.seen["current_a"] > track.seen.get(LOAD, -math.inf):
        why = (
            "is over five times its rated_current_a"
            if own.rated_current_a
            else "has no rated_current_a in the register"
        )
        found.append(f"its current of {values['current_a']:g} A is not used, since it {why}")
    if _HOT_SPOT in track.corrections and own.cooling == "unknown":
        found.append("the hot spot is modelled with ONAN cooling assumed, since the register gives no cooling")
    if values.get(_NO_AMBIENT):
        found.append(f"an ambient of {own.assumed_ambient_c:g} °C is assumed, since neither it nor top oil is reported")
    if (coverage := _figures(track, asset).get("loading_coverage")) is not None:
        span = f"{day_of(values[_SINCE])} to {day_of(track.seen[_AGED])}"
        found.append(
            f"loading covers {100 * coverage:.0f} % of {span}, in which the paper aged {values[_AGED]:,.1f} hours"
        )
    return found


KIND = Kind(
    name="loading",
    code=7,
    title="Loading",
    fields=_FIELDS,
    take=_take,
    settings=LoadingSection,
    sections=(LoadingSection.key, OverheatingSection.key),
    claims=(Claim("hotspot_c", _HOT_SPOT, (*KEY_GASES, _TOP_OIL), ("reference_c", "delta_t_k"), (_TOP_OIL,)),),
    lasting=(_AGED, _COVERED, _SINCE),
    figures=_figures,
    remarks=_remarks,
)
