"""A bad gas or insulation result holds the condition after the readings have eased, until evidence releases it."""

from collections.abc import Mapping

from monitor.engine.indicators import Effect, Indicator
from monitor.engine.profile import MILD_GASES, AlarmSection
from monitor.engine.readings import LAB
from monitor.engine.state.track import Latch, Track
from monitor.engine.times import HOUR, YEAR

INHERITED = ""  # the name of a latch from store format 1, whose measure is not known


def follow(
    track: Track, indicators: Mapping[str, Indicator], source: str, time: float, rules: AlarmSection, *, may_ease: bool
) -> None:
    """After the measures that were read at `time` have been graded."""
    for name, watch in track.watches.items():
        if watch.grade > 1 and track.seen[name] == time and indicators[name].effect is Effect.LATCHES:
            held = sum(since <= time - rules.latch_hours * HOUR for since in watch.held_since)
            for grade in range(2, (watch.grade if source == LAB else 1 + held) + 1):
                _latch(track, name, grade, time, confirmed=source != LAB)
    kept = []
    for latch in track.latches:
        was_read = latch.name == INHERITED or track.seen.get(latch.name) == time
        if latch.time == time or not (was_read and may_ease):
            kept.append(latch)
        elif _is_contradicted(latch, source, time, rules):
            _release(track, latch, indicators[latch.name], rules)
        elif not _has_lapsed(track, latch, time, rules):
            kept.append(latch)
    track.latches = kept
    track.latched = max([latch.grade for latch in kept], default=1)


def _latch(track: Track, name: str, grade: int, time: float, *, confirmed: bool) -> None:
    for latch in track.latches:
        if latch.name == name and latch.grade == grade:
            latch.confirmed = latch.confirmed or confirmed or latch.time != time
            latch.time, latch.value = time, track.values[name]
            return
    track.latches.append(Latch(name, grade, time, track.values[name], confirmed))


def _is_contradicted(latch: Latch, source: str, time: float, rules: AlarmSection) -> bool:
    """Only a laboratory contradicts a laboratory, and once for each sample, however many tests it had."""
    if latch.confirmed or source != LAB or latch.contradicted_at == time:
        return False
    latch.contradictions, latch.contradicted_at = latch.contradictions + 1, time
    return latch.contradictions >= rules.latch_contradictions


def _release(track: Track, latch: Latch, indicator: Indicator, rules: AlarmSection) -> None:
    """A sample that was merely on the other side of a limit is not called wrong."""
    if indicator.grade(track.values[latch.name], 2 * rules.deadband) < latch.grade:
        if not track.suspect or (latch.time, latch.grade) > (track.suspect.time, track.suspect.grade):
            track.suspect = latch
        if track.carried and not track.carried.recorded:
            track.carried = None  # the gases did not fall; that sample's were never there


def _has_lapsed(track: Track, latch: Latch, time: float, rules: AlarmSection) -> bool:
    watch = track.watches.get(latch.name)
    still_there = watch is not None and max(watch.grade, watch.lab_grade) >= latch.grade
    return latch.grade > 2 and time - latch.time > rules.latch_years * YEAR and not still_there


def confirm_all(track: Track) -> None:
    """After work on the oil, lower samples no longer say that an earlier one was wrong."""
    for latch in track.latches:
        latch.confirmed = True


def conform(track: Track, indicators: Mapping[str, Indicator]) -> None:
    """Bring a state from under other limits, or from store format 1, within what the present limits can give."""
    if track.latched == 1 and not track.watches:
        return
    if track.latched > 1 and not track.latches:
        explained = any(watch.grade >= track.latched for name, watch in track.watches.items() if name not in MILD_GASES)
        mild = [name for name, watch in track.watches.items() if watch.grade >= track.latched and name in indicators]
        top = track.latched if explained or not mild else max(indicators[name].grades[-1] for name in mild)
        time = track.last_reading or 0.0
        track.latches = [Latch(INHERITED, grade, time, 0.0, True) for grade in range(2, min(top, track.latched) + 1)]
    for name, watch in list(track.watches.items()):
        if name not in indicators:
            del track.watches[name]
        elif max(watch.grade, watch.confirmed) > (top := indicators[name].grades[-1]):
            watch.grade, watch.confirmed = min(watch.grade, top), min(watch.confirmed, top)
            watch.lab_grade, watch.held_since = min(watch.lab_grade, top), watch.held_since[: top - 1]
    track.latches = [
        latch
        for latch in track.latches
        if latch.name == INHERITED or (latch.name in indicators and latch.grade <= indicators[latch.name].grades[-1])
    ]
    track.latched = max([latch.grade for latch in track.latches], default=1)
    track.observed = observed_condition(track, indicators)


def observed_condition(track: Track, indicators: Mapping[str, Indicator]) -> int:
    return max([indicators[name].condition(watch.grade) for name, watch in track.watches.items()], default=1)
