"""A source's gas history in bounded space: its samples, or a monitor's daily medians and then ever longer stretches.

A point is a row of single-precision numbers: its day, how many days it stands for (0 for a sample), the outages since
the point before, and the key gases, with NaN for one that was not measured. `today` has the monitor's levels at the end
of every three hours, as rows of the same kind.
"""

import struct
from collections.abc import Mapping
from math import nan

import numpy as np

from monitor.grading.readings import LAB
from monitor.measurements.gas.state import Series
from monitor.models.arrays import Floats
from monitor.models.gases import KEY_GASES
from monitor.times import DAY, HOUR, MINUTE

DAY_COLUMN, DAYS_COLUMN, OUTAGES_COLUMN, GAS_COLUMNS = 0, 1, 2, slice(3, None)
_ROW = struct.Struct(f"<{3 + len(KEY_GASES)}f")
_SLOT_SECONDS = 3 * HOUR
_MOST_SAMPLES, _MOST_STRETCHES = 12, 30
_OLDEST_SAMPLE_DAYS, _OLDEST_STRETCH_DAYS = 12 * 365, 3 * 365
# A source is a monitor while its readings are no further apart than this, apart from a few outages.
_QUICK_SECONDS, _MOST_QUICK = 3 * DAY, 3
_OUTAGE_SECONDS, _FORGOTTEN_SECONDS = 3 * DAY, 30 * DAY
_USUAL_POINTS = 15
# A monitor's scatter starts at a poor one's, and follows what it shows over about this many days.
_FIRST_SCATTER, _LEAST_SCATTER, _SCATTER_DAYS = 0.1, 0.02, 20
_SCATTER_FLOOR_PPM = 2.0


def table(packed: bytes) -> Floats:
    return np.frombuffer(packed, dtype="<f4").reshape(-1, 3 + len(KEY_GASES)).astype(float)


def _packed(rows: Floats) -> bytes:
    return rows.astype("<f4").tobytes()


def _row(time: float, days: float, outages: float, gases: Mapping[str, float]) -> bytes:
    return _ROW.pack(time / DAY, days, outages, *[gases.get(gas, nan) for gas in KEY_GASES])


def note_interval(series: Series, source: str, time: float) -> None:
    """Learn from the time since the last reading whether the source is a monitor."""
    if source != LAB and series.time is not None and (gap := time - series.time) >= MINUTE:
        if gap > _QUICK_SECONDS and series.today:
            _close_day(series)
        series.quick = min(series.quick + 1, _MOST_QUICK) if gap <= _QUICK_SECONDS else max(series.quick - 1, 0)
        series.outage |= gap > _OUTAGE_SECONDS
        if gap > _FORGOTTEN_SECONDS:
            series.recent, series.recent_times = {}, []


def add_sample(series: Series, time: float, gases: dict[str, float]) -> None:
    """Gases that come in separate messages within an hour are one sample. Of two whole ones, both are kept."""
    if series.time is not None and time - series.time < HOUR and series.levels.keys().isdisjoint(gases):
        series.points, gases = series.points[: -_ROW.size], series.levels | gases
    elif len(series.points) >= _MOST_SAMPLES * _ROW.size:
        series.points = _packed(_without_a_sample(table(series.points), time / DAY))
    series.points += _row(time, 0, 0, gases)
    series.time, series.levels, series.usual, series.outage = time, gases, series.usual | gases, False
    series.recent, series.recent_times = {gas: [ppm] for gas, ppm in gases.items()}, [time]


def _without_a_sample(rows: Floats, today: float) -> Floats:
    """Drop one that is very old, or else the one whose neighbours are closest for their age."""
    days = rows[:, DAY_COLUMN]
    if today - days[0] > _OLDEST_SAMPLE_DAYS:
        return rows[1:]
    return np.delete(rows, 1 + np.argmin((days[2:] - days[:-2])[:-1] / (today - days[1:-2] + 1e-3)), axis=0)


def add_reading(series: Series, time: float, gases: dict[str, float], width: int) -> bool:
    """Take in a monitor's reading, and return whether it starts a new day. Levels are medians of `width` readings."""
    last = time if series.time is None else series.time
    if time // _SLOT_SECONDS != last // _SLOT_SECONDS and series.recent_times:
        series.today += _row(level_time(series), 1, 0, series.levels)
    if new_day := time // DAY != last // DAY:
        _close_day(series)
    recent, levels = series.recent, series.levels
    for gas, ppm in gases.items():
        (kept := recent.setdefault(gas, [])).append(ppm)
        del kept[:-width]
        levels[gas] = sorted(kept)[(len(kept) - 1) // 2]
    if time - last >= MINUTE or not series.recent_times:
        series.recent_times = [*series.recent_times, time][-width:]
    series.time = time
    return new_day


def level_time(series: Series) -> float:
    """The time that a monitor's present levels stand for."""
    return series.recent_times[(len(series.recent_times) - 1) // 2]


def _medians(rows: Floats) -> Floats:
    """Of each column, leaving out NaN."""
    if len(rows) == 1:
        return np.array(rows[0])
    ordered, count, columns = np.sort(rows, axis=0), (rows == rows).sum(axis=0), np.arange(rows.shape[1])
    medians: Floats = (ordered[(count - 1) // 2, columns] + ordered[count // 2 - (count == 0), columns]) / 2
    return medians


def _close_day(series: Series) -> None:
    if not series.today:
        return
    slots, rows = table(series.today), table(series.points)
    day, series.today = _medians(slots), b""
    if len(rows) and day[DAY_COLUMN] <= rows[-1, DAY_COLUMN] + 0.01:
        return
    if series.outage and len(rows) and (day[DAY_COLUMN] - rows[-1, DAY_COLUMN]) * DAY > _OUTAGE_SECONDS:
        day[OUTAGES_COLUMN], series.outage = 1, False
    rows = np.concatenate([rows, day[None]])
    _learn_scatter(series, rows, slots)
    if len(rows) > _MOST_STRETCHES:
        rows = _with_two_merged(rows)
    usual = _medians(rows[-_USUAL_POINTS:, GAS_COLUMNS]).tolist()
    series.points, series.usual = _packed(rows), {g: ppm for g, ppm in zip(KEY_GASES, usual, strict=True) if ppm == ppm}


def _learn_scatter(series: Series, rows: Floats, slots: Floats) -> None:
    """Second differences leave a steady rise out of the scatter, and each day's say is capped, as a step's must be."""
    level, weight = rows[-1, GAS_COLUMNS] + _SCATTER_FLOOR_PPM, max(1 / (len(rows) + 1), 1 / _SCATTER_DAYS)
    seen = np.full((2, len(KEY_GASES)), nan)
    if len(rows) >= 3:
        # Medians that share their readings differ by less than their error, and err together.
        shared = min(max(0.75 * np.ptp(series.recent_times or [0]) / DAY, 1), 3)
        seen[0] = shared * np.abs(np.diff(rows[-3:, GAS_COLUMNS], 2, axis=0)[0]) / level
    seen[1] = np.fmax.reduce(rows[-1, GAS_COLUMNS] - slots[:, GAS_COLUMNS], axis=0) / level
    known = np.array([series.noise, series.swing]) if series.noise else np.full(seen.shape, _FIRST_SCATTER)
    learnt = known + weight * (np.minimum(seen, 3 * known + _LEAST_SCATTER) - known)
    series.noise, series.swing = np.where(seen == seen, learnt, known).round(5).tolist()


def _with_two_merged(rows: Floats) -> Floats:
    """Drop a stretch that is very old, or else average the two neighbours that are shortest for their age."""
    days, lengths = rows[:, DAY_COLUMN], np.maximum(rows[:, DAYS_COLUMN], 1)
    if days[-1] - days[1] > _OLDEST_STRETCH_DAYS:
        return rows[1:]
    span = np.maximum(lengths[1:] + lengths[:-1], days[1:] - days[:-1]) * (1 + 2 * rows[1:, OUTAGES_COLUMN])
    at = int(np.argmin(span / (days[-1] - days[1:] + 0.1)))
    pair, total = rows[at : at + 2], lengths[at] + lengths[at + 1]
    merged = lengths[at : at + 2] @ np.where(pair == pair, pair, pair[::-1]) / total
    merged[DAYS_COLUMN], merged[OUTAGES_COLUMN] = total, pair[:, OUTAGES_COLUMN].sum()
    return np.concatenate([rows[:at], merged[None], rows[at + 2 :]])


def with_scatter(series: Series, sample_scatter: float) -> tuple[Floats, Floats]:
    """The points up to the present levels, and each one's scatter as a share, by key gas."""
    rows = table(series.points)
    if len(rows) > 1:  # two samples of one instant are set a few minutes apart
        steps = 0.005 * np.arange(len(rows))
        rows[:, DAY_COLUMN] = np.maximum.accumulate(rows[:, DAY_COLUMN] - steps) + steps
    if not series.is_monitor and not series.noise:
        return rows, np.full((len(rows), len(KEY_GASES)), sample_scatter)
    noise, swing = (series.noise, series.swing) if series.noise else np.full((2, len(KEY_GASES)), _FIRST_SCATTER)
    lengths = rows[:, DAYS_COLUMN, None]
    scatter = np.where(lengths, np.hypot(noise / np.sqrt(np.maximum(lengths, 1)), _LEAST_SCATTER), sample_scatter)
    if not series.is_monitor:
        return rows, scatter
    now = table(_row(level_time(series), 1, series.outage, series.levels))
    kept = rows[:, DAY_COLUMN] < now[0, DAY_COLUMN] - 0.1
    present = np.hypot(np.hypot(noise, swing), _LEAST_SCATTER)
    return np.concatenate([rows[kept], now]), np.concatenate([scatter[kept], present[None]])


def known_points(series: Series, gas: str) -> list[tuple[float, float]]:
    """The day and the level of each point that has this gas, oldest first."""
    column = 3 + KEY_GASES.index(gas)
    return [(row[0], row[column]) for row in _ROW.iter_unpack(series.points) if row[column] == row[column]]
