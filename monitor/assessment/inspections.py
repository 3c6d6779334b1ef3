"""When each kind of test falls due. One kind does not stand in for another, and each goes by its own results."""

from typing import NamedTuple

from monitor.assets.asset import Asset
from monitor.assets.policy import Policy
from monitor.grading import repairs
from monitor.grading.state import AssetState
from monitor.measurements.gas.readings import DGA
from monitor.measurements.gas.state import GasState
from monitor.measurements.gas.verdict import GasVerdict, days_to_next_sample, last_sampled
from monitor.times import DAY


class DueTest(NamedTuple):
    """`kind` is empty where any test will do. `grade` is what that kind last showed, at the time `last`."""

    time: float
    kind: str
    grade: int
    last: float | None


def grade_by(state: AssetState, policy: Policy, kind: str) -> int:
    """The condition by one kind of test alone."""
    if state.condition == 1:
        return 1
    grades = [(name, each.grade) for name, each in state.limit_states.items()]
    grades += [(latch.name, latch.grade) for latch in state.latches]
    indicators = policy.indicators
    return max((indicators[n].condition(grade) for n, grade in grades if indicators[n].kind == kind), default=1)


def due_tests(asset: Asset, state: AssetState, gas: GasVerdict) -> list[DueTest]:
    """One for each kind that the asset has had, and one for a repair that awaits its test."""
    policy, own, found = asset.policy, asset.policy.profile.inspection, []
    interval, repaired = DAY * policy.inspection_days, state.repaired_at
    # What is no test, such as a trip or a counter, calls for one while it spoils the condition.
    untested = {
        each.kind: state.seen[name]
        for name, limit_state in state.limit_states.items()
        if (each := policy.indicators[name]).condition(limit_state.grade) > 1
    }
    for kind, last in (untested | state.tested).items():
        grade = grade_by(state, policy, kind)
        wait = own.condition_factors[grade - 1] * (own.routine.get(kind, 1) if grade == 1 else 1)
        found.append(DueTest(last + interval * wait, kind, grade, last))
    if (
        not found
        and (since := state.born(asset.commissioned) if state.inspected is None else state.inspected) is not None
    ):
        wait = own.condition_factors[state.condition - 1]
        found.append(DueTest(since + interval * wait, "", state.condition, state.inspected))
    if repaired is not None:
        found = [each for each in found if each.time >= repaired]
        found.append(DueTest(repaired + repairs.TEST_WITHIN_SECONDS, "", state.condition, state.inspected))
    if (days := days_to_next_sample(state, policy, gas)) is not None and (sampled := last_sampled(state)) is not None:
        if state.of(GasState).awaits_baseline and repaired is None:  # the oil treatment has overtaken its results
            found = [each for each in found if each.kind not in (DGA, "")]
        found.append(DueTest(sampled + days * DAY, DGA, grade_by(state, policy, DGA), sampled))
    return found
