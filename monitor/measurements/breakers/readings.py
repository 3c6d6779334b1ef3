"""The fields of a breaker's tests and openings, and their comparison with the first test and the other poles."""

import re
from functools import partial

from monitor.assets.asset import Asset
from monitor.assets.indicators import of_part, whole
from monitor.grading.kinds import Field, Kind
from monitor.grading.observations import Observation
from monitor.grading.parts import change_from_first, of_component
from monitor.grading.phases import phases_of
from monitor.grading.state import AssetState
from monitor.grading.visits import Measure, take_visit
from monitor.measurements.breakers.rule import (
    BREAKER,
    CURRENT,
    GROWTH,
    RESISTANCE,
    STROKES,
    UNBALANCE,
    WEAR,
    BreakerSection,
)

_FIELDS = {
    "opening_time_ms": Field("opening time", "ms", 1, 5000, of_poles=True),
    "closing_time_ms": Field("closing time", "ms", 1, 5000, of_poles=True),
    "opening_spread_ms": Field("spread of the poles on opening", "ms", 0, 5000),
    "closing_spread_ms": Field("spread of the poles on closing", "ms", 0, 5000),
    RESISTANCE: Field("contact resistance", "µΩ", 0.1, 1e9, of_poles=True),
    CURRENT: Field("interrupted current", "kA", 0, 300, of_poles=True, without_unit="it may be in A or in kA"),
}
_CONTACTS = re.compile(r"(?i)contact|kontakt|contato|interrupter")


def _measures(state: AssetState, asset: Asset, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    found = {}
    for stroke in STROKES:
        if (value := fields.get(name := f"{stroke}_time_ms")) is not None:
            growth, first = change_from_first(state, of_part(name, test.part), value)
            found[f"{stroke}_change_percent"] = Measure(abs(100 * (growth - 1)), f"from {first:g} to {value:g} ms")
            if poles := phases_of(state, name, test.part, value, test.time):
                spread = Measure(poles.rising[-1] - poles.rising[0], poles.words("ms"), part=poles.family)
                found[f"{stroke}_spread_ms"] = spread._replace(inconclusive=not poles.is_complete)
    if (value := fields.get(RESISTANCE)) is not None:
        growth, first = change_from_first(state, of_part(RESISTANCE, test.part), value)
        found[GROWTH] = Measure(growth, f"from {first:g} to {value:g} µΩ")
        if poles := phases_of(state, RESISTANCE, test.part, value, test.time):
            ratio = poles.rising[-1] / poles.rising[0]
            found[UNBALANCE] = Measure(ratio, poles.words("µΩ"), inconclusive=not poles.is_complete, part=poles.family)
    if CURRENT in fields or of_part(WEAR, test.part) in state.values:
        found[WEAR] = _wear(state, asset, fields.get(CURRENT), test)
    return found


def _wear(state: AssetState, asset: Asset, current: float | None, test: Observation) -> Measure:
    """The sum of its openings. One whose reading is completed by a later piece counts once."""
    name, counted = of_part(WEAR, test.part), of_part(CURRENT, test.part)
    total = state.baselines.get(name, 0.0)
    began = state.visits[of_part(BREAKER, test.part)].time
    if current is not None and (state.baselines.get(counted) != began or len(test.results) > 1):
        total += asset.policy.profile.of(BreakerSection).wear_percent(current)
        state.baselines[name], state.baselines[counted] = total, began
    return Measure(total)


def after_service(state: AssetState, part: str) -> None:
    """Work on one pole, or on the contacts or interrupters, starts their wear again."""
    for name in (
        list(state.baselines) if _CONTACTS.search(part) else of_component(state.baselines, part) if part else ()
    ):
        if whole(name) == WEAR:
            del state.baselines[name]


KIND = Kind(
    name=BREAKER,
    code=24,
    title="Breaker",
    fields=_FIELDS,
    take=partial(take_visit, companions=(), derive=_measures, running=(CURRENT,)),
    has_parts=True,
    test="a test of the breaker",
)
