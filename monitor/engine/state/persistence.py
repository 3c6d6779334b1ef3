"""Delays and deadband: when a grade that readings show becomes a grade that alarms act on."""

from enum import IntEnum

from monitor.engine.profile import AlarmSection
from monitor.engine.readings import LAB
from monitor.engine.state.track import Watch
from monitor.engine.times import DAY, HOUR

_CRITICAL_GRADE = 4
# One lower reading this long after a spike ends it, so that even a daily monitor's is critical for a day at most.
_SPIKE_SECONDS = 20 * HOUR


class Weight(IntEnum):
    """How far a reading counts on its own."""

    ROUTINE = 0  # it needs others in agreement
    ALONE = 1  # the first, or sparse: it needs none
    LAB = 2  # nor does it wait out the longer delay of an alarm that repeats, and only a laboratory undoes it


def observe(watch: Watch, grade: int, sticky_grade: int, time: float, weight: Weight, rules: AlarmSection) -> bool:
    """Take one reading's grade, and its grade with the deadband. Returns whether the watch is still needed."""
    if weight == Weight.LAB:
        watch.lab_grade = max(grade, min(sticky_grade, watch.lab_grade))
    sticky_grade = max(sticky_grade, watch.lab_grade)
    watch.grade = grade
    if len(held := watch.held_since) != grade - 1:
        watch.held_since = (held + [time] * grade)[: grade - 1]
    if grade == _CRITICAL_GRADE:
        _count_critical(watch, time, weight, rules)
    if grade > watch.confirmed:
        _rise(watch, time, weight, rules)
    elif sticky_grade < watch.confirmed:
        _ease(watch, sticky_grade, time, weight, rules)
    else:
        watch.streak = 0
    return grade > 1 or watch.confirmed > 1 or _cleared_lately(watch, time, rules)


def _count_critical(watch: Watch, time: float, weight: Weight, rules: AlarmSection) -> None:
    first = watch.confirmed < _CRITICAL_GRADE
    watch.criticals, watch.critical_at = 1 if first else watch.criticals + 1, time
    watch.lone = (first or watch.lone) and weight == Weight.ROUTINE and watch.criticals < rules.confirm_readings


def _rise(watch: Watch, time: float, weight: Weight, rules: AlarmSection) -> None:
    watch.streak_grade = min(watch.streak_grade, watch.grade) if watch.streak > 0 else watch.grade
    watch.streak = max(watch.streak, 0) + 1
    at_once = weight > Weight.ROUTINE or watch.grade == _CRITICAL_GRADE
    if at_once or watch.streak >= rules.confirm_readings:
        if watch.confirmed == 1:
            watch.repeating = _cleared_lately(watch, time, rules)
        watch.confirmed, watch.streak = watch.grade if at_once else watch.streak_grade, 0


def _ease(watch: Watch, grade: int, time: float, weight: Weight, rules: AlarmSection) -> None:
    if watch.streak >= 0:
        watch.streak, watch.streak_grade, watch.streak_since = 0, 1, time
    watch.streak -= 1
    watch.streak_grade = max(watch.streak_grade, grade)
    decisive = weight > Weight.ROUTINE
    spike = watch.confirmed == _CRITICAL_GRADE and 0 < watch.criticals < rules.confirm_readings
    if not (
        decisive or -watch.streak >= rules.clear_readings or (spike and time - watch.critical_at >= _SPIKE_SECONDS)
    ):
        return
    settled = grade if decisive else watch.streak_grade
    too_soon = watch.repeating and time - watch.streak_since < rules.repeat_clear_days * DAY
    if settled == 1 and too_soon and weight != Weight.LAB:
        watch.confirmed, watch.lone = 2, False  # only clearing waits, and the wait goes on
        return
    watch.confirmed, watch.streak, watch.lone = settled, 0, False
    if settled == 1:
        watch.cleared_at = time


def discount_gap(watch: Watch, gap: float, rules: AlarmSection) -> None:
    """Time without readings is not time for which a grade was held."""
    if (unseen := gap - rules.sparse_hours * HOUR) > 0:
        watch.held_since = [since + unseen for since in watch.held_since]


def is_sparse(last: float | None, time: float, rules: AlarmSection) -> bool:
    """Whether nothing was read for so long before `time` that a reading has no others to agree with."""
    return last is None or time - last > rules.sparse_hours * HOUR


def weight_of(source: str, sparse: bool) -> Weight:
    return Weight.LAB if source == LAB else Weight.ALONE if sparse else Weight.ROUTINE


def _cleared_lately(watch: Watch, time: float, rules: AlarmSection) -> bool:
    return watch.cleared_at is not None and time - watch.cleared_at < rules.repeat_within_days * DAY
