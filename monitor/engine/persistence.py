"""Delays and deadband: when a grade that readings show becomes a grade that alarms act on."""

from enum import IntEnum

from monitor.engine.profile import AlarmSection
from monitor.engine.readings import LAB
from monitor.engine.times import DAY, HOUR
from monitor.engine.track import Watch

_CRITICAL_GRADE = 4


class Weight(IntEnum):
    """How far a reading counts on its own."""

    ROUTINE = 0  # it needs others in agreement
    ALONE = 1  # the first, or sparse: it needs none
    LAB = 2  # nor does it wait out the longer delay of an alarm that repeats, and only a laboratory undoes it


def observe(watch: Watch, grade: int, sticky_grade: int, time: float, weight: Weight, rules: AlarmSection) -> bool:
    """Take one reading's grade, and its grade with the deadband. Returns whether the watch is still needed."""
    decisive = weight > Weight.ROUTINE
    if weight == Weight.LAB:
        watch.lab_grade = max(grade, min(sticky_grade, watch.lab_grade))
    sticky_grade = max(sticky_grade, watch.lab_grade)
    watch.grade = grade
    if len(held := watch.held_since) != grade - 1:
        watch.held_since = (held + [time] * grade)[: grade - 1]
    if grade > watch.confirmed:
        watch.streak_grade = min(watch.streak_grade, grade) if watch.streak > 0 else grade
        watch.streak = max(watch.streak, 0) + 1
        at_once = decisive or grade == _CRITICAL_GRADE
        if at_once or watch.streak >= rules.confirm_readings:
            if watch.confirmed == 1:
                watch.repeating = _cleared_lately(watch, time, rules)
            watch.confirmed, watch.streak = grade if at_once else watch.streak_grade, 0
    elif sticky_grade < watch.confirmed:
        if watch.streak >= 0:
            watch.streak, watch.streak_grade, watch.streak_since = 0, 1, time
        watch.streak -= 1
        watch.streak_grade = max(watch.streak_grade, sticky_grade)
        waited = not watch.repeating or time - watch.streak_since >= rules.repeat_clear_days * DAY
        if weight == Weight.LAB or (waited and (decisive or -watch.streak >= rules.clear_readings)):
            settled = sticky_grade if decisive else watch.streak_grade
            watch.confirmed, watch.streak = settled, 0
            if settled == 1:
                watch.cleared_at = time
    else:
        watch.streak = 0
    return grade > 1 or watch.confirmed > 1 or _cleared_lately(watch, time, rules)


def is_sparse(last: float | None, time: float, rules: AlarmSection) -> bool:
    """Whether nothing was read for so long before `time` that a reading has no others to agree with."""
    return last is None or time - last > rules.sparse_hours * HOUR


def weight_of(source: str, sparse: bool) -> Weight:
    return Weight.LAB if source == LAB else Weight.ALONE if sparse else Weight.ROUTINE


def _cleared_lately(watch: Watch, time: float, rules: AlarmSection) -> bool:
    return watch.cleared_at is not None and time - watch.cleared_at < rules.repeat_within_days * DAY
