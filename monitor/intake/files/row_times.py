"""Which columns say when a row was measured, and the time that they give."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, tzinfo
from itertools import islice

from monitor.errors import InputError, quoted
from monitor.intake.files.columns import Column
from monitor.intake.files.sheets import Cells
from monitor.intake.files.tables import Table
from monitor.intake.values.clock_change import second_passes
from monitor.intake.values.dates import is_clock, parse_commissioning, parse_moment, unix_time, with_clock
from monitor.intake.values.names import READING_NAMES
from monitor.intake.values.words import words
from monitor.intake.values.zones import abbreviation_in, without_zone, zone_in_heading

# 13.30 or 1330, which is a time of day only beside a column of dates.
_BARE_CLOCK = re.compile(r"([01]?[0-9]|2[0-4])\.?([0-5][0-9])")


class RowTimes:
    """`date` is the column of dates, and `clock` that of times of day if they are apart. `year` is the present one."""

    def __init__(self, table: Table, zone: tzinfo, year: int) -> None:
        self._table, self._year = table, year
        self.date, self.clock = _time_columns(table)
        self._zone = _stated_zone(table, [each.heading for each in (self.clock, self.date) if each], zone)
        self._second_passes: set[int] = set()

    def place_repeated_hours(self, subject_of: Callable[[int, Cells], str]) -> None:
        """Where clocks go back, each asset's order of rows tells the hour's two passes apart."""
        if self.date and self._zone.utcoffset(None) is None:
            self._second_passes, guessed = second_passes(self._local_times(subject_of), self._zone)
            if guessed:
                self._table.notes.append(
                    f"{guessed} rows fall in an hour that the clocks repeat, and may be an hour out"
                )

    def of(self, line: int, cells: Cells) -> float:
        """Only for a table that has dates."""
        return unix_time(self._moment(cells).replace(fold=line in self._second_passes), self._zone)

    def _moment(self, cells: Cells) -> datetime:
        assert self.date
        try:
            parse = parse_commissioning if words(self.date.heading) == ["year"] else parse_moment
            moment = parse(cells[self.date.index], self._table.order, self._year)
            if not self.clock or (clock := cells[self.clock.index]) == "":
                return moment
            bare = _BARE_CLOCK.fullmatch(clock) if isinstance(clock, str) else None
            return with_clock(moment, f"{bare[1]}:{bare[2]}" if bare else clock)
        except InputError as error:
            raise InputError(f"time {error}") from None

    def _local_times(self, subject_of: Callable[[int, Cells], str]) -> Iterator[tuple[int, str, datetime, str]]:
        for line, cells in self._table.rows():
            with suppress(InputError):
                if isinstance(cells, list) and (moment := self._moment(cells)).tzinfo is None:
                    yield line, subject_of(line, cells), moment, repr(cells)


def _stated_zone(table: Table, headings: list[str], otherwise: tzinfo) -> tzinfo:
    if stated := next(filter(None, (*map(zone_in_heading, headings), table.sheet.zone)), None):
        return stated
    if name := next(filter(None, map(abbreviation_in, headings)), None):
        table.notes.append(f"{name} was not taken for a time zone; times were read in the configured {otherwise}")
    return otherwise


def _is_plain(table: Table, column: Column) -> bool:
    """A file may give its times again in another zone, as 'Time (EST)' beside 'Timestamp UTC'."""
    heading = column.heading
    return without_zone(heading) == heading or table.is_mapped(heading) or bool(READING_NAMES.recognise(heading))


def _has_bare_clocks(column: Column, early: list[Cells]) -> bool:
    filled = [cells[column.index] for cells in early if cells[column.index] != ""]
    fitting = [cell for cell in filled if isinstance(cell, str) and _BARE_CLOCK.fullmatch(cell)]
    return 2 * len(fitting) > len(filled) and words(column.heading) != ["year"]


def _time_columns(table: Table) -> tuple[Column | None, Column | None]:
    if not table.columns("time", "sampled"):
        return None, None
    early = [cells for _, cells in islice(table.rows(), 200) if isinstance(cells, list)]
    dates: list[tuple[bool, Column]] = []
    clocks: list[tuple[bool, Column]] = []
    for column in table.columns("sampled") + table.columns("time"):
        filled = [cells[column.index] for cells in early if cells[column.index] != ""]
        (clocks if 2 * sum(map(is_clock, filled)) >= max(len(filled), 1) else dates).append((not filled, column))
    choices = [column for empty, column in dates if not empty] or [column for _, column in dates]
    choices = [column for column in choices if table.is_mapped(column.heading)] or choices
    choices = [column for column in choices if _is_plain(table, column)] or choices
    if not choices:
        raise InputError(f"{table.place}: there are times of day but no dates. Use --map 'HEADING=time'")
    if len(choices) > 1 and choices[0].field == choices[1].field:
        if len(choices) == 2 and not clocks and _has_bare_clocks(choices[1], early):
            return choices[0], choices[1]
        first, second = quoted(choices[0].heading), quoted(choices[1].heading)
        raise InputError(f"{table.place}: {first} and {second} both hold dates. Choose with --map 'HEADING=time'")
    plain = [column for _, column in clocks if _is_plain(table, column)]
    labelled = [] if zone_in_heading(choices[0].heading) else [column for _, column in clocks]
    return choices[0], next(iter(plain or labelled), None)
