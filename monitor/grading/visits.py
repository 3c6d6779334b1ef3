"""Tests and surveys, whose fields may come apart and must be put together before they are graded."""

from collections.abc import Callable, Collection
from copy import deepcopy
from typing import NamedTuple

from monitor.assets.asset import Asset
from monitor.assets.indicators import of_part
from monitor.grading import limits
from monitor.grading.fold import Fold
from monitor.grading.observations import Observation
from monitor.grading.parts import enrol
from monitor.grading.readings import LAB
from monitor.grading.state import AssetState, Visit
from monitor.times import DAY, HOUR, MINUTE

# Gateways often send a temperature or a load apart from the measurement that it qualifies, and less often.
_COMPANION_SECONDS = HOUR
_SUPERSEDED_SECONDS = 30 * DAY


class Measure(NamedTuple):
    """A value to be graded.

    `correction` says how it differs from what was read. It `supersedes` an old measure of the same thing.

    One that is `inconclusive` may raise a grade, and eases none. `cap` is the highest grade that it may raise one to.
    With a `part` it is of that, and not of the part that was tested.
    """

    value: float
    correction: str = ""
    supersedes: str = ""
    inconclusive: bool = False
    cap: int = 4
    part: str | None = None


# From one result of an observation, with its companions, to the values that follow from it.
Derive = Callable[[AssetState, "Asset", dict[str, float], Observation], dict[str, Measure]]


def take_visit(
    fold: Fold, observation: Observation, companions: Collection[str], derive: Derive, running: Collection[str] = ()
) -> None:
    """Fold one test or survey. `companions` are the fields that only qualify another.

    `running` fields, such as a counter, are graded, but stand in for no test.
    """
    state, indicators = fold.state, fold.policy.indicators
    if observation.part:
        observation = observation._replace(part=enrol(state, observation.part))
    observation, part = _complete_visit(state, observation, companions), observation.part
    found = worst_measures(state, fold.asset, observation, companions, derive)
    if part:
        found = {
            name if name in companions else of_part(name, _owner(state, measure, part)): measure._replace(
                supersedes=measure.supersedes and of_part(measure.supersedes, part)
            )
            for name, measure in found.items()
        }
    # What it is about to replace is kept, in case more of it follows.
    state.visits[of_part(observation.kind, part)].replaced = {
        name: (state.values.get(name), state.seen.get(name), deepcopy(state.limit_states.get(name)))
        for name in found
        if name in indicators
    }
    if fold.in_doubt:
        fold.refold_when_due(observation.time)
    is_test = any(name not in running and name not in companions for fields in observation.results for name in fields)
    graded = grade_measures(fold, observation, found)
    limits.update_alarms(fold, observation, graded and is_test)


def _owner(state: AssetState, measure: Measure, part: str) -> str:
    return part if measure.part is None else measure.part and enrol(state, measure.part)


def grade_measures(fold: Fold, observation: Observation, found: dict[str, Measure]) -> bool:
    """Grade measures as `limits.record_values` does, and keep the note on how each was corrected."""
    state = fold.state
    found = {
        name: measure._replace(supersedes="") if measure.inconclusive else measure
        for name, measure in found.items()
        if not (measure.inconclusive and _says_nothing(fold, name, measure))
    }
    for name, measure in found.items():
        if measure.supersedes and measure.supersedes not in found and not fold.in_doubt:
            _drop_if_old(state, observation, measure.supersedes)
        if not (fold.in_doubt and limits.would_ease(fold, name, measure.value)):
            state.corrections.pop(name, None)
            if measure.correction:
                state.corrections[name] = measure.correction
    caps = {name: measure.cap for name, measure in found.items() if measure.cap < 4}
    return limits.record_values(fold, observation, {name: each.value for name, each in found.items()}, caps=caps)


def _says_nothing(fold: Fold, name: str, measure: Measure) -> bool:
    """Whether an inconclusive measure would ease a grade, or is a calm comparison of only some of the phases."""
    is_partial = measure.part is not None and fold.policy.indicators[name].grade(measure.value) == 1
    return is_partial or limits.would_ease(fold, name, measure.value)


def _drop_if_old(state: AssetState, observation: Observation, name: str) -> None:
    """What a person found is superseded only by a person, or after a repair."""
    old = observation.time - state.seen.get(name, observation.time) > _SUPERSEDED_SECONDS
    confirmed_by_hand = name in state.limit_states and state.limit_states[name].lab_grade > 1
    if name in state.worked_on or (old and (observation.source == LAB or not confirmed_by_hand)):
        for table in (state.values, state.seen, state.limit_states, state.worked_on):
            table.pop(name, None)


def worst_measures(
    state: AssetState, asset: Asset, observation: Observation, companions: Collection[str], derive: Derive
) -> dict[str, Measure]:
    """The observation's fields and what follows from them. Where it has several results, the worst of each counts."""
    recent = {
        name: state.values[name]
        for name in companions
        if name in state.seen and observation.time - state.seen[name] <= _COMPANION_SECONDS
    }
    indicators, worst = asset.policy.indicators, dict[str, Measure]()
    for fields in observation.results:
        as_read = {name: Measure(value) for name, value in fields.items()}
        for name, measure in (as_read | derive(state, asset, recent | fields, observation)).items():
            sign = indicators[own].sign if (own := of_part(name, observation.part)) in indicators else 1
            if name not in worst or sign * measure.value > sign * worst[name].value:
                worst[name] = measure
    return worst


def _complete_visit(state: AssetState, observation: Observation, companions: Collection[str]) -> Observation:
    """Join an observation to the visit that it continues.

    Messages under a minute apart, with no field in common, are pieces of one visit.

    A later piece takes back the grades of the earlier ones, and the whole visit is returned to be graded again.
    """
    key = of_part(observation.kind, observation.part)
    visit, fields = state.visits.get(key), observation.results[-1]
    if not (visit and is_same_visit(visit, observation, companions)):
        state.visits[key] = Visit(observation.source, observation.time, fields)
        return observation
    for name, (value, seen, limit_state) in visit.replaced.items():
        for table in (state.values, state.seen, state.limit_states):
            table.pop(name, None)
        if value is not None and seen is not None:
            state.values[name], state.seen[name] = value, seen
        if limit_state:
            state.limit_states[name] = limit_state
    visit.fields, visit.replaced = visit.fields | fields, {}
    return observation._replace(source=visit.source, results=[visit.fields])


def is_same_visit(visit: Visit, observation: Observation, companions: Collection[str]) -> bool:
    if len(observation.results) > 1 or observation.time - visit.time > MINUTE:
        return False
    [fields] = observation.results
    same_source = observation.source == visit.source or all(name in companions for name in fields)
    return same_source and visit.fields.keys().isdisjoint(fields)
