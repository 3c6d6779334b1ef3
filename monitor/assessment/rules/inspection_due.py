"""The inspection_due alarm: the date of the asset's next inspection has passed."""

from monitor.assessment.inspections import due_tests
from monitor.assessment.rules.review import Review
from monitor.grading import repairs
from monitor.grading.debounce import is_sparse
from monitor.grading.findings import ADVISORY, NORMAL, AlarmMessage, Finding
from monitor.grading.rules import Rule
from monitor.measurements import KINDS_BY_NAME
from monitor.measurements.gas.readings import DGA
from monitor.measurements.gas.state import GasState
from monitor.measurements.gas.verdict import days_to_next_sample
from monitor.times import DAY, day_of


def review(found: Review) -> Finding:
    health, state = found.health, found.state
    name, policy, due = health.asset.name, health.asset.policy, health.next_inspection
    if state.inspected is None and state.repaired_at is None:
        # A fleet that has just been registered is not all overdue: its inspections are not on record yet.
        due = None if found.known_since is None else max(due or 0, found.known_since + policy.inspection_days * DAY)
    # A daily monitor would otherwise be late each day for the inspection that an active fault calls for.
    tests = [
        each
        for each in due_tests(health.asset, state, health.gas)
        if state.repaired_at is not None or is_sparse(each.last, health.time, policy.profile.alarms)
    ]
    test = min(tests, default=None)
    due = due if state.inspected is None and state.repaired_at is None else test and test.time
    if due is None or due > health.time:
        return Finding(RULE.name, NORMAL, health.time, RULE.cleared(name))
    needs_gas = test and test.kind == DGA and days_to_next_sample(state, policy, health.gas) is not None
    unit = "a unit with an active fault" if health.active_hazard else f"a unit in condition {health.condition}"
    last = "none is on record" if not test or test.last is None else f"the last was on {day_of(test.last)}"
    statement = f"{name}: an inspection was due on {day_of(due)} for {unit}; {last}."
    advice = "arrange a gas sample, an insulation test or a thermal survey"
    if test and test.kind:
        what = KINDS_BY_NAME[test.kind].test
        statement = f"{name}: {what} was due on {day_of(due)}; {last}, and gave grade {test.grade}."
        advice = f"arrange {what}"
    if state.repaired_at is not None:
        statement = (
            f"{name}: it awaits {repairs.test_awaited(state, policy.indicators)}, which was due on {day_of(due)}."
        )
        advice = "arrange that test"
    elif needs_gas and state.of(GasState).awaits_baseline and (treated := state.of(GasState).treated_at) is not None:
        statement = f"{name}: a gas sample was due on {day_of(due)}, after the work of {day_of(treated)}."
        advice = "arrange a gas sample"
    elif needs_gas:
        statement = f"{name}: a gas sample was due on {day_of(due)} for {unit}; other tests do not stand in for it."
        advice = "arrange a gas sample"
    return Finding(RULE.name, ADVISORY, due, AlarmMessage(statement, advice))


RULE = Rule(name="inspection_due", all_clear="no inspection is due", by_clock=True, awaits_reading=True)
