"""A transformer's load and temperatures, which drive the thermal model from reading to reading.

A reading stands for the time since the one before, unless that is a gap. A measured temperature wins over the model's.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Literal

import pydantic

from monitor.assets.asset import Asset
from monitor.assets.profile import Amount, OwnSection, Positive
from monitor.grading import limits
from monitor.grading.fold import Fold
from monitor.grading.kinds import Claim, Field, Kind
from monitor.grading.measurement import Figure
from monitor.grading.observations import Observation
from monitor.grading.state import AssetState, MeasurementState, Stored
from monitor.grading.visits import Measure, grade_measures
from monitor.measurements.loading import probes
from monitor.measurements.loading.overheating import LOAD, OverheatingSection
from monitor.measurements.thermography.readings import COMPARISONS, HOT_SPOT, take_companions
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
from monitor.times import HOUR, MINUTE, day_of

_TOP_OIL, _HOT_SPOT, _AMBIENT = "top_oil_c", "winding_hot_spot_c", "ambient_c"
_FIELDS = {
    "load_percent": Field("load", "%", 0, 500, by_phase=True, unsigned=True),
    "current_a": Field("current", "A", 0, 1e6, by_phase=True, unsigned=True),
    "load_mva": Field("load", "MVA", 0, 1e4, unsigned=True, without_unit="it may be in kVA or in MVA"),
    _AMBIENT: Field("ambient temperature", "°C", -70, 80, companion=True),
    _TOP_OIL: Field("top oil", "°C", -70, 200),
    _HOT_SPOT: Field("winding hot spot", "°C", -70, 300, by_phase=True),
}
_TEMPERATURES = (_TOP_OIL, _HOT_SPOT)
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
    """The factor to per cent for loads with no unit. Small ones are per unit, and very large ones may be amperes."""
    if 0 < (highest := max(map(abs, values))) <= HIGHEST_BARE_PER_UNIT:
        return 100.0
    return 1.0 if highest <= _HIGHEST_BARE_PERCENT else None


class Ageing(Stored):
    """The paper's ageing while it was watched. Gaps add nothing, and are not covered."""

    since: float
    until: float
    aged_hours: float = 0.0
    covered_hours: float = 0.0


class ThermalHistory(MeasurementState, tag="loading/1"):
    model: tuple[float, float, float] | None = None  # a ThermalState
    modelled_at: float = 0.0
    # Each temperature that came in a message of its own, with its time, for the load readings between.
    apart: dict[str, tuple[float, float]] = {}  # noqa: RUF012
    ambient_assumed: bool = False
    ageing: Ageing | None = None


def present_temperatures(state: AssetState) -> tuple[ThermalState, float | None, float] | None:
    """The model's latest state, moved to any hot spot that was measured, with the ambient and the state's time."""
    if (history := state.of(ThermalHistory)).model is None:
        return None
    model = ThermalState(*history.model)
    measured = model._replace(h1_k=model.h1_k + state.values.get(_HOT_SPOT, model.hot_spot_c) - model.hot_spot_c)
    return measured, state.values.get(_AMBIENT), history.modelled_at


def _take(fold: Fold, observation: Observation) -> None:
    state, time, own, read = fold.state, observation.time, fold.profile.of(LoadingSection), observation.highest()
    load = _per_unit(read, own, fold.profile.of(OverheatingSection).rating_mva)
    take_companions(fold, observation, read | ({} if load is None else {"load_percent": 100 * load}))
    for name in read.keys() - _TEMPERATURES:
        state.values[name], state.seen[name] = read[name], time
    if not own.modelled:
        return
    read = probes.believed(fold, time, read, own.longest_step_hours * HOUR)
    for name in observation.highest().keys() - read.keys():
        state.of(ThermalHistory).apart.pop(name, None)
    found, history = {name: Measure(read[name]) for name in _TEMPERATURES if name in read}, state.of(ThermalHistory)
    if load is None:
        history.apart.update({name: (measure.value, time) for name, measure in found.items()})
    else:
        found[LOAD] = Measure(100 * load)
        found |= _run_model(state, time, load, read, own)
    if _HOT_SPOT in read:
        _age(history, time, own, ageing_rate(read[_HOT_SPOT], upgraded=own.paper == "upgraded"))
    if found:
        grade_measures(fold, observation, found)
        limits.update_alarms(fold, observation, graded=False)  # it shows nothing of the condition, and is no inspection


def _per_unit(read: dict[str, float], own: LoadingSection, rating_mva: float) -> float | None:
    if "load_percent" in read:
        return read["load_percent"] / 100
    if "current_a" in read and read["current_a"] <= HIGHEST_LOAD * own.rated_current_a > 0:
        return read["current_a"] / own.rated_current_a
    if "load_mva" in read and read["load_mva"] <= HIGHEST_LOAD * rating_mva > 0:
        return read["load_mva"] / rating_mva
    return None


def _run_model(
    state: AssetState, time: float, load: float, read: dict[str, float], own: LoadingSection
) -> dict[str, Measure]:
    """Step the model, and return the temperatures that were not measured. After a gap it starts from steady state."""
    history, oldest = state.of(ThermalHistory), time - own.longest_step_hours * HOUR
    recent = {name: value for name, (value, seen) in history.apart.items() if seen >= oldest} | read
    top_oil, hot_spot = recent.get(_TOP_OIL), recent.get(_HOT_SPOT)
    has_ambient = state.seen.get(_AMBIENT, -math.inf) >= oldest
    history.ambient_assumed = not has_ambient and top_oil is None and hot_spot is None
    ambient = state.values[_AMBIENT] if has_ambient else own.assumed_ambient_c
    if history.model is None or history.modelled_at < oldest:
        before, minutes = steady_thermal_state(own.parameters, load, ambient), 0.0
    else:
        before, minutes = ThermalState(*history.model), (time - history.modelled_at) / MINUTE
    upgraded = own.paper == "upgraded"
    after, hours = thermal_step(own.parameters, before, load, ambient, minutes, top_oil_c=top_oil, upgraded=upgraded)
    history.model, history.modelled_at, found = after, time, {}
    if top_oil is None:
        found[_TOP_OIL] = Measure(after.top_oil_c, "modelled")
    if hot_spot is None:
        found[_HOT_SPOT] = Measure(after.hot_spot_c, f"modelled, at {100 * load:.0f} % load")
        _age(history, time, own, 60 * hours / minutes if minutes else 0.0, minutes / 60)
    return found


def _age(history: ThermalHistory, time: float, own: LoadingSection, rate: float, most_hours: float = math.inf) -> None:
    """Add the time since ageing was last counted, at this mean rate."""
    history.ageing = ageing = history.ageing or Ageing(time, time)
    hours = (time - ageing.until) / HOUR
    hours = min(hours, most_hours) if hours <= own.longest_step_hours else 0.0
    ageing.aged_hours += rate * hours
    ageing.covered_hours += hours
    ageing.until = time


FIGURES = (
    Figure(_TOP_OIL, 4, since="1.1"),
    Figure(_HOT_SPOT, 4, "Winding hot spot", "°C", ".1f", since="1.1"),
    Figure("ageing_rate", 6, "Ageing rate", "times normal", ",.3f", since="1.1"),
    Figure("paper_aged_hours", 5, "Paper aged", "hours while watched", ",.1f", since="1.1"),
    Figure("loading_coverage", 4, since="1.1"),
)


def figures(state: AssetState, asset: Asset) -> dict[str, float]:
    if not state.has(ThermalHistory):
        return {}
    found = {name: state.values[name] for name in _TEMPERATURES if name in state.values}
    if _HOT_SPOT in found:
        upgraded = asset.policy.profile.of(LoadingSection).paper == "upgraded"
        found["ageing_rate"] = ageing_rate(found[_HOT_SPOT], upgraded=upgraded)
    if ageing := state.of(ThermalHistory).ageing:
        found["paper_aged_hours"] = ageing.aged_hours
        if watched := (ageing.until - ageing.since) / HOUR:
            found["loading_coverage"] = ageing.covered_hours / watched
    return found


def remarks(state: AssetState, asset: Asset) -> list[str]:
    if not state.has(ThermalHistory):
        return []
    values, own, history, found = state.values, asset.policy.profile.of(LoadingSection), state.of(ThermalHistory), []
    if own.modelled and "current_a" in values and state.seen["current_a"] > state.seen.get(LOAD, -math.inf):
        why = (
            "is over five times its rated_current_a"
            if own.rated_current_a
            else "has no rated_current_a in the register"
        )
        found.append(f"its current of {values['current_a']:g} A is not used, since it {why}")
    if own.modelled and state.seen.get("load_mva", -math.inf) > state.seen.get(LOAD, -math.inf):
        found.append(f"its load of {values['load_mva']:g} MVA is not used, since no rating_mva in the register fits it")
    if _HOT_SPOT in state.corrections and own.cooling == "unknown":
        found.append("the hot spot is modelled with ONAN cooling assumed, since the register gives no cooling")
    if history.ambient_assumed:
        found.append(f"an ambient of {own.assumed_ambient_c:g} °C is assumed, since neither it nor top oil is reported")
    if (ageing := history.ageing) and (coverage := figures(state, asset).get("loading_coverage")) is not None:
        span = f"{day_of(ageing.since)} to {day_of(ageing.until)}"
        found.append(
            f"loading covers {100 * coverage:.0f} % of {span}, in which the paper aged {ageing.aged_hours:,.1f} hours"
        )
    return found


KIND = Kind(
    name="loading",
    code=7,
    title="Loading",
    fields=_FIELDS,
    take=_take,
    sections=(LoadingSection.key, OverheatingSection.key),
    claims=(Claim(HOT_SPOT, _HOT_SPOT, (*KEY_GASES, _TOP_OIL), COMPARISONS, (_TOP_OIL,)),),
)
