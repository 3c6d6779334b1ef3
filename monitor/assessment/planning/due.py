"""The oil samples and inspections that fall due."""

import math
from typing import NamedTuple

from monitor.assessment.health import Health
from monitor.assessment.inspections import due_tests, grade_by
from monitor.assets.types import POWER_TRANSFORMER
from monitor.grading import sensors
from monitor.grading.intervals import MONTH, last_report
from monitor.grading.readings import LAB
from monitor.grading.state import AssetState
from monitor.measurements import KINDS_BY_NAME
from monitor.measurements.gas import gas_level, gas_rate, sensor_fault
from monitor.measurements.gas.readings import DGA
from monitor.measurements.gas.state import GasState
from monitor.measurements.gas.verdict import days_to_next_sample
from monitor.measurements.oil import oil_quality, paper_ageing
from monitor.measurements.oil.oil_quality import OIL
from monitor.times import YEAR


class Due(NamedTuple):
    """A sample or an inspection that falls due.

    `tests` are the laboratory's, and are none for an inspection. `last` is when it was last done.
    """

    health: Health
    time: float
    why: str
    last: float | None
    tests: tuple[str, ...] = ()


def next_sample(health: Health, state: AssetState) -> Due | None:
    """Yearly, which is assumed, and sooner by the oil's own results. Other equipment's is, once it has had one."""
    gas_state = state.of(GasState)
    last, policy = last_report(state, LAB, DGA), health.asset.policy
    gassing = days_to_next_sample(state, policy, health.gas) is not None and not gas_state.awaits_baseline
    if last is None and policy.type != POWER_TRANSFORMER and not gassing:
        return None
    tests = ["dissolved gas"]
    tests += ["oil quality"] if oil_quality.RULE.name in state.alarms else []
    tests += ["furans"] if paper_ageing.RULE.name in state.alarms else []
    if last is None:
        time, why = health.time, "no gas sample is on record"
    else:
        grade = max(grade_by(state, policy, each) for each in (DGA, OIL))
        factor = policy.profile.inspection.condition_factors[grade - 1]
        time, why = last + YEAR * factor, f"condition {grade}" if factor < 1 else "yearly"
    for_gas = min((each.time for each in due_tests(health.asset, state, health.gas) if each.kind == DGA), default=None)
    if gassing and for_gas is not None:
        rising = gas_rate.RULE.name in state.alarms
        time, why = min(time, for_gas), "gas is rising" if rising else "to see whether gas is rising"
    if gas_state.untreated and gas_state.treated_at is not None and (last is None or last < gas_state.treated_at):
        soon = (
            health.next_inspection
            if (gassing or health.active_hazard or health.awaiting_test) and health.next_inspection
            else math.inf
        )
        return Due(health, min(gas_state.treated_at + MONTH, soon), "a new baseline after work", last, tuple(tests))
    for rule, reason in ((sensors.RULE, "its monitor is faulty"), (gas_level.RULE, "to confirm the monitor")):
        if not gassing and (alarm := state.alarms.get(rule.name)) and (last is None or last < alarm.since):
            unchecked = (
                sensor_fault.SENSOR in state.faulty_sensors if rule is sensors.RULE else gas_state.gas_source != LAB
            )
            time, why = (min(time, alarm.since), reason) if unchecked else (time, why)
    return Due(health, time, why, last, tuple(tests))


def next_inspection(health: Health, state: AssetState) -> Due | None:
    if health.next_inspection is None:
        return None
    test = min(due_tests(health.asset, state, health.gas))
    if test.kind == DGA:
        return None  # `next_sample` has it
    if state.of(GasState).awaits_baseline or health.awaiting_test:
        why = "after work"
    else:
        why = f"condition {test.grade}" if test.grade > 1 else "routine"
        why += f": {KINDS_BY_NAME[test.kind].test}" if test.kind else ""
    return Due(health, test.time, why if state.inspected else "none is on record", test.last)
