"""The stale rule: how long each source of readings may stay silent, judged by its own rhythm."""

from typing import NamedTuple

from monitor.engine.profile import StaleSection
from monitor.engine.readings import LAB
from monitor.engine.times import DAY, HOUR, MINUTE, YEAR
from monitor.engine.track import Rhythm, Track

_KEPT_GAPS = 6
_REGULAR_GAPS = 3  # so many of them make a rhythm, where one or two are outages
_SLOW = 30 * DAY


class Deadline(NamedTuple):
    """`monitor` tells a sensor that has gone quiet from a sample or survey that is late."""

    time: float
    source: str
    last: float
    interval: float
    monitor: bool


def note_report(track: Track, source: str, time: float) -> None:
    """Messages under a minute apart are parts of one report."""
    if (rhythm := track.rhythms.get(source)) is None:
        track.rhythms[source] = Rhythm(time, time)
        return
    rhythm.last = time
    if time - rhythm.mark >= MINUTE:
        rhythm.gaps = [*rhythm.gaps[1 - _KEPT_GAPS :], time - rhythm.mark]
        rhythm.mark = time
        if len(rhythm.gaps) >= _REGULAR_GAPS:
            # Only rhythms that no slower one has followed can still turn out to be the month's slowest.
            gap = sorted(rhythm.gaps)[-_REGULAR_GAPS]
            slower = [each for each in rhythm.regular if each[0] > 1.1 * gap and time - each[1] <= _SLOW]
            rhythm.regular = [*slower, (gap, time)]


def deadlines(track: Track, rules: StaleSection) -> list[Deadline]:
    """For each source that has ever reported, when it becomes overdue."""
    found = []
    for source, rhythm in track.rhythms.items():
        interval = _interval(source, rhythm, rules)
        monitor = interval < _SLOW
        allowed = max(rules.missed_reports * interval, HOUR) if monitor else rules.overdue_factor * interval
        found.append(Deadline(rhythm.last + allowed, source, rhythm.last, interval, monitor))
    return found


def _interval(source: str, rhythm: Rhythm, rules: StaleSection) -> float:
    # The second longest gap: neither one outage nor a burst of quick readings sets the rhythm.
    learnt = sorted(rhythm.gaps)[-2:][0] if rhythm.gaps else None
    if learnt and rhythm.regular:
        learnt = max(learnt, rhythm.regular[0][0])  # monitors sample faster for a while after an alarm
    if source.startswith(LAB):
        return max(learnt or YEAR, YEAR)  # follow-up samples come quickly, and then stop
    if rules.report_every_hours:
        return rules.report_every_hours * HOUR
    if source.endswith("dga"):
        return learnt or DAY
    # Tests and surveys are also sent by hand, a few at a time. Only a steady run of them is a monitor.
    return learnt if learnt and len(rhythm.gaps) == _KEPT_GAPS else max(learnt or YEAR, YEAR)
