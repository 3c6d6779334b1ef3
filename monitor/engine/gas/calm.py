"""Most of a monitor's readings change nothing, and a run of them need not be graded one by one.

Every test that a gas can fail is a threshold. So if a run's highest and lowest values pass, all of its readings do,
and they need only be remembered. The state is the same as without this short cut, which test_calm.py holds it to.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from monitor.engine.gas import active, falls, following, growth, trend
from monitor.engine.kinds.dga import DGA, with_total
from monitor.engine.readings import ONLINE, Position, Reading
from monitor.engine.rules import sensor_fault
from monitor.engine.state.rhythms import last_report, note_report
from monitor.engine.state.track import Track
from monitor.engine.times import DAY, HOUR
from monitor.models.gases import COMBUSTIBLE_GASES

if TYPE_CHECKING:
    from monitor.engine.state.fold import Fold

SHORTEST_RUN = 3  # a shorter one costs as much to test as to grade
Instant = tuple[Position, list[Reading]]


def run_from(fold: Fold, instants: Sequence[Instant], start: int) -> list[Reading]:
    """The monitor's readings from `start` on that have the same gases, and follow its last in one day with no gap."""
    run: list[Reading] = []
    if len(instants) - start < SHORTEST_RUN or (last := last_report(fold.track, ONLINE, DGA)) is None:
        return run
    until = min((last // DAY + 1) * DAY, fold.present_until)
    longest_gap, fields = fold.profile.alarms.sparse_hours * HOUR, instants[start][1][0].values.keys()
    for index in range(start, len(instants)):
        reading, *others = instants[index][1]
        alike = reading.kind == DGA and reading.source == ONLINE and reading.values.keys() == fields
        if others or reading.part or not alike or reading.time >= until or reading.time - last > longest_gap:
            break
        run.append(reading)
        last = reading.time
    return run


def is_calm(fold: Fold, run: Sequence[Reading]) -> bool:
    """Whether no reading of the run can move a grade, a rise or the name of a fault."""
    track, fields = fold.track, run[0].values
    if not _is_at_rest(track) or "h2" not in fields or "h2" not in fold.policy.calm_ranges:
        return False
    if any(gas in track.values and gas not in fields for gas in COMBUSTIBLE_GASES):
        return False  # the total would be partly of earlier readings
    columns = list(zip(*[reading.values.values() for reading in run], strict=True))
    lows, highs = (dict(zip(fields, map(extreme, columns), strict=True)) for extreme in (min, max))
    series, ranges = track.series[ONLINE], fold.policy.calm_ranges
    for name, value in with_total(track, highs).items():
        if name in ranges and not (ranges[name][0] <= lows.get(name, 0.0) and value <= ranges[name][1]):
            return False
    return any(lows.values()) and not (
        following.may_be_faulty(series, highs, fold.profile)
        or growth.any_rose(series, highs)
        or falls.any_fell(series, lows, fold.profile)
    )


def _is_at_rest(track: Track) -> bool:
    series = track.series.get(ONLINE)
    if series is None or series.time is None or series.time != last_report(track, ONLINE, DGA):
        return False
    if track.condition > 1 or track.watches or track.alarms or track.latches or track.carried or track.before_fall:
        return False
    if series.diagnosed or series.fallen_to or (series.days and not growth.is_monitor(series, ONLINE)):
        return False
    return not any(each.rise or each.rising for each in track.series.values())


def skim(fold: Fold, readings: Sequence[Reading]) -> Iterator[Reading]:
    """All but the last of a calm run, which must then be folded. Yields each once the track has its values."""
    track, series = fold.track, fold.track.series[ONLINE]
    fold.in_doubt, track.gas_source, width = False, ONLINE, active.kept_readings(fold.profile)
    for reading in readings:
        time, values = reading.time, reading.values
        sensor_fault.check_values(fold, time, values)
        trend.move_on(series, time)
        trend.record(series, time, values)
        note_report(track, ONLINE, DGA, time)
        track.values.update(values)
        track.readings, track.last_reading, track.inspected = track.readings + 1, time, time
        yield reading
    for reading in readings[-width:]:
        active.remember(series, reading.values, sampled=False, afresh=False, width=width)
