"""Whether to tell people of an alarm. That follows from the alarm, what they were last told of it, and the time.

Going by the present state, and not by events, means that a backlog pages only for what is still active at its end.
"""

import math

from monitor.engine.alarms import CRITICAL, NORMAL, Alarm, Told
from monitor.engine.times import DAY

# A backlog has drained when its asset has sent no old reading for this long.
HOLD_SECONDS = 3.0
# A trickle of old readings may never end, and must not keep an alarm from people for a minute.
_LONGEST_HOLD_SECONDS = 50.0
# People get the first five. The other two only bring Alertmanager up to date.
RAISED, ESCALATED, WORSENED, UNACKNOWLEDGED, CLEARED = "raised", "escalated", "worsened", "unacknowledged", "cleared"
EASED, SUPPRESSED = "eased", "suppressed"
NEWS = (RAISED, ESCALATED, WORSENED)


def notice_due(alarm: Alarm, now: float, repeat_seconds: float) -> str | None:
    """What to tell of the alarm now, if anything."""
    told = alarm.told
    if alarm.suppressed:
        return SUPPRESSED if told.worst else None
    if now < alarm.hold_until:
        return None
    if not alarm.active:
        return CLEARED if told.worst else None
    if not told.worst:
        return RAISED
    if alarm.revision != told.revision:
        return ESCALATED if alarm.level > told.worst else WORSENED
    if alarm.level != told.severity:
        return EASED
    return UNACKNOWLEDGED if _repeats(alarm) and now >= told.time + repeat_seconds else None


def told_after(alarm: Alarm, notice: str, now: float) -> Told:
    told = alarm.told
    if notice in (CLEARED, SUPPRESSED):
        return Told(NORMAL, NORMAL, told.revision, told.time)
    return Told(max(told.worst, alarm.level), alarm.level, alarm.revision, told.time if notice == EASED else now)


def next_look(alarm: Alarm, now: float, repeat_seconds: float) -> float | None:
    """When time alone may next make a notice due."""
    if alarm.suppressed:
        return alarm.shelf.until if alarm.shelf else None
    if now < alarm.hold_until:
        return alarm.hold_until if alarm.hold_until < math.inf else None
    return alarm.told.time + repeat_seconds if _repeats(alarm) else None


def _repeats(alarm: Alarm) -> bool:
    return alarm.level == CRITICAL and not alarm.acknowledged


def hold_for_backlog(alarm: Alarm, now: float) -> None:
    """Old readings are arriving, and later ones may yet overtake them."""
    if alarm.held_since is None:
        alarm.held_since = now
    alarm.hold_until = min(now + HOLD_SECONDS, alarm.held_since + _LONGEST_HOLD_SECONDS)


def hold_for_import(alarm: Alarm, imported_at: float, *, dead_monitor: bool) -> None:
    """Imported history pages nobody until its asset next reports, which a dead monitor never will."""
    alarm.hold_until, alarm.held_since = imported_at + DAY if dead_monitor else math.inf, None


def awaits_report(alarm: Alarm, now: float) -> bool:
    return alarm.hold_until > now and alarm.held_since is None


def release(alarm: Alarm) -> None:
    alarm.hold_until, alarm.held_since = 0.0, None
