"""Values are held against their limits, which moves the condition and the alarms of the rules that set the limits."""

from collections import defaultdict
from collections.abc import Mapping

from monitor.grading import debounce, latches, repairs
from monitor.grading.findings import Cause
from monitor.grading.fold import Fold
from monitor.grading.intervals import note_report
from monitor.grading.observations import Observation
from monitor.grading.readings import LAB
from monitor.grading.state import LimitState


def would_ease(fold: Fold, name: str, value: float) -> bool:
    limit_state = fold.state.limit_states.get(name)
    return limit_state is not None and fold.policy.indicators[name].grade(value) < max(
        limit_state.grade, limit_state.confirmed
    )


def record_values(
    fold: Fold,
    observation: Observation,
    values: dict[str, float],
    *,
    streamed: bool = False,
    caps: Mapping[str, int] | None = None,
    periodic: bool = True,
) -> bool:
    """Take in the values, and watch those past a limit. Returns whether any has a limit.

    A `streamed` reading is one of a monitor's many, and eases nothing alone even after an outage. `caps` has, for
    some measures, the highest grade that this reading may raise them to. Unless it is `periodic`, no more like it
    are expected.
    """
    state, time, calm = fold.state, observation.time, fold.policy.calm_ranges
    limit_states, graded = state.limit_states, False
    if observation.part:
        indicators = fold.policy.indicators
        calm = {name: indicators[name].calm_range for name in values if name in indicators}
    if fold.in_doubt and (easing := {name for name, value in values.items() if would_ease(fold, name, value)}):
        fold.refold_when_due(time)
        values = {name: value for name, value in values.items() if name not in easing}
    for name, value in values.items():
        if name in calm:
            graded, (low, high) = True, calm[name]
            if not low <= value <= high or name in limit_states:
                _follow_limit(fold, observation, name, value, streamed, caps.get(name, 4) if caps else 4)
    if state.worked_on and not fold.in_doubt:
        repairs.note_test(state, fold.policy.indicators, observation, values)
    state.values.update(values)
    state.seen.update(dict.fromkeys(values, time))
    if periodic:
        note_report(state, observation.source, observation.kind, time)
    return graded


def _follow_limit(fold: Fold, observation: Observation, name: str, value: float, streamed: bool, cap: int) -> None:
    state, rules, indicator = fold.state, fold.profile.alarms, fold.policy.indicators[name]
    last, time = state.seen.get(name), observation.time
    if (limit_state := state.limit_states.get(name)) is None:
        limit_state = state.limit_states[name] = LimitState()
    if last is not None:
        debounce.discount_gap(limit_state, time - last, rules)
    if last != time:
        limit_state.before = state.values.get(name)
    if observation.source == LAB:
        limit_state.lab_value, limit_state.lab_time = value, time
    earned = indicator.grade(value)
    earned, limit_state.capped = min(earned, max(cap, limit_state.grade)), earned > cap
    easing = earned < limit_state.confirmed
    alone = debounce.is_sparse(last, time, rules) and not (easing and streamed)
    if not fold.in_doubt and repairs.is_first_test(state, name, observation.source):
        alone, limit_state.lab_grade, limit_state.repeating = True, 1, False
    with_deadband = indicator.grade(value, rules.deadband) if easing else earned
    if not debounce.debounce(
        limit_state, earned, with_deadband, time, debounce.weight_of(observation.source, alone), rules
    ):
        del state.limit_states[name]


def update_alarms(fold: Fold, observation: Observation, graded: bool) -> None:
    """Move the condition and judge the limit rules.

    Call it after `record_values`, and after all else that messages depend on.
    """
    state = fold.state
    if state.limit_states or state.alarms or state.condition > 1:
        _move_condition(fold, observation, graded)
        _judge_limits(fold, observation.time)
    if graded:
        state.inspected = state.tested[observation.kind] = observation.time
        if state.repaired_at is not None and not fold.in_doubt and not repairs.untested(state):
            state.repaired_at = None


def _move_condition(fold: Fold, observation: Observation, graded: bool) -> None:
    state, time, was = fold.state, observation.time, fold.state.wear
    state.observed = latches.observed_condition(state, fold.policy.indicators)
    if graded:
        if fold.in_doubt and state.latches:
            fold.refold_when_due(time)
        indicators, rules = fold.policy.indicators, fold.profile.alarms
        for latch in latches.follow(state, indicators, observation.source, time, rules, may_ease=not fold.in_doubt):
            if contradicted := fold.rules[indicators[latch.name].rule].contradicted:
                contradicted(state)
    state.wear = latches.wear_condition(state, fold.policy)
    if state.wear < was and state.repaired_at is not None:
        state.entered[state.wear - 1] = state.repaired_at
    # The steps were taken unseen since the last inspection, so they are spread evenly over that time.
    previous = fold.asset.commissioned if state.inspected is None else state.inspected
    start, steps = time if previous is None else min(previous, time), state.wear - was
    for step in range(1, steps + 1):
        state.entered[was + step - 1] = start + (time - start) * step / (steps + 1)


def _judge_limits(fold: Fold, time: float) -> None:
    state, rules = fold.state, fold.rules
    causes: dict[str, list[Cause]] = defaultdict(list)
    for name, limit_state in state.limit_states.items():
        if limit_state.confirmed > 1:
            indicator = fold.policy.indicators[name]
            value = rules[indicator.rule].confirmed_value(state, name)
            size = indicator.size(value) if limit_state.grade <= limit_state.confirmed else None
            causes[indicator.rule].append(Cause(indicator.cause or "", limit_state.confirmed, size))
    for rule in rules.values():
        if rule.limits and (rule.name in causes or rule.name in state.alarms):
            fold.set_causes(rule, time, rule.causes(state) if rule.causes else causes[rule.name])
