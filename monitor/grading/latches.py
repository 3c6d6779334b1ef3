"""A bad gas or insulation result holds the condition after the readings have eased, until evidence releases it."""

from collections.abc import Mapping

from monitor.assets.indicators import Effect, Indicator
from monitor.assets.policy import Policy
from monitor.assets.profile import AlarmSection
from monitor.assets.types import REPAIRABLE
from monitor.grading.readings import LAB
from monitor.grading.state import AssetState, Latch
from monitor.times import HOUR, YEAR


def follow(
    state: AssetState,
    indicators: Mapping[str, Indicator],
    source: str,
    time: float,
    rules: AlarmSection,
    *,
    may_ease: bool,
) -> list[Latch]:
    """Set and release latches after the measures read at `time` have been graded. Returns those shown to be wrong."""
    for name, limit_state in state.limit_states.items():
        is_new = limit_state.grade > 1 and state.seen[name] == time and not limit_state.capped
        if is_new and indicators[name].effect is Effect.LATCHES:
            held = sum(since <= time - rules.latch_hours * HOUR for since in limit_state.held_since)
            for grade in range(2, (limit_state.grade if source == LAB else 1 + held) + 1):
                _latch(state, name, grade, time, confirmed=source != LAB)
    kept, wrong = [], []
    for latch in state.latches:
        was_read = state.seen.get(latch.name) == time
        if latch.time == time or not (was_read and may_ease):
            kept.append(latch)
        elif _is_contradicted(latch, source, time, rules):
            wrong += [latch] if _was_wrong(state, latch, indicators[latch.name], rules) else []
        elif not _has_lapsed(state, latch, time, rules):
            kept.append(latch)
    state.latches = kept
    state.latched = max([latch.grade for latch in kept], default=1)
    state.suspect = max(filter(None, [state.suspect, *wrong]), key=lambda each: (each.time, each.grade), default=None)
    return wrong


def _latch(state: AssetState, name: str, grade: int, time: float, *, confirmed: bool) -> None:
    for latch in state.latches:
        if latch.name == name and latch.grade == grade:
            latch.confirmed = latch.confirmed or confirmed or latch.time != time
            latch.time, latch.value = time, state.values[name]
            return
    state.latches.append(Latch(name, grade, time, state.values[name], confirmed))


def _is_contradicted(latch: Latch, source: str, time: float, rules: AlarmSection) -> bool:
    """Count a lower sample against a latch, and say whether there have been enough.

    Only a laboratory contradicts a laboratory, and once for each sample, however many tests it had.
    """
    if latch.confirmed or source != LAB or latch.contradicted_at == time:
        return False
    latch.contradictions, latch.contradicted_at = latch.contradictions + 1, time
    return latch.contradictions >= rules.latch_contradictions


def _was_wrong(state: AssetState, latch: Latch, indicator: Indicator, rules: AlarmSection) -> bool:
    """Whether the latched sample is far enough from the later ones to be called wrong."""
    return indicator.grade(state.values[latch.name], 2 * rules.deadband) < latch.grade


def _has_lapsed(state: AssetState, latch: Latch, time: float, rules: AlarmSection) -> bool:
    limit_state = state.limit_states.get(latch.name)
    still_there = limit_state is not None and max(limit_state.grade, limit_state.lab_grade) >= latch.grade
    return latch.grade > 2 and time - latch.time > rules.latch_years * YEAR and not still_there


def confirm_all(state: AssetState) -> None:
    """Confirm every latch, since after work on the oil a lower sample does not show an earlier one to be wrong."""
    for latch in state.latches:
        latch.confirmed = True


def conform(state: AssetState, policy: Policy) -> None:
    """Bring a state from under other limits within what the present limits can give."""
    if state.latched == 1 and not state.limit_states:
        return
    indicators = policy.indicators
    for name, limit_state in list(state.limit_states.items()):
        if name not in indicators:
            del state.limit_states[name]
        elif max(limit_state.grade, limit_state.confirmed) > (top := indicators[name].grades[-1]):
            limit_state.grade, limit_state.confirmed = min(limit_state.grade, top), min(limit_state.confirmed, top)
            limit_state.lab_grade, limit_state.held_since = (
                min(limit_state.lab_grade, top),
                limit_state.held_since[: top - 1],
            )
    state.latches = [
        latch
        for latch in state.latches
        if latch.name in indicators and latch.grade <= indicators[latch.name].grades[-1]
    ]
    state.latched = max([latch.grade for latch in state.latches], default=1)
    state.observed = observed_condition(state, indicators)
    state.wear = wear_condition(state, policy)


def wear_condition(state: AssetState, policy: Policy) -> int:
    """The grade of what no repair mends. Of a measure that latches, only the latch counts."""
    if policy.type not in REPAIRABLE:
        return state.condition
    indicators = policy.indicators
    grades = [latch.grade for latch in state.latches if policy.is_wear(indicators[latch.name])]
    for name, limit_state in state.limit_states.items():
        if (each := indicators[name]).effect is Effect.WHILE_IT_LASTS and policy.is_wear(each):
            grades.append(each.condition(limit_state.grade))
    return max(grades, default=1)


def observed_condition(state: AssetState, indicators: Mapping[str, Indicator]) -> int:
    return max(
        [indicators[name].condition(limit_state.grade) for name, limit_state in state.limit_states.items()], default=1
    )
