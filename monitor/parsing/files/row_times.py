"""Which columns say when a row was measured, and the time that they give."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, tzinfo
from itertools import islice

from monitor.errors import InputError, quoted
from monitor.parsing.files.columns import Column
from monitor.parsing.files.mapping import CLOCK, TIMEZONE
from monitor.parsing.files.sheets import Cells
from monitor.parsing.files.tables import Table
from monitor.parsing.values.clock_change import second_passes
from monitor.parsing.values.dates import is_clock, parse_commissioning, parse_moment, unix_time, with_clock
from monitor.parsing.values.names import READING_NAMES
from monitor.parsing.values.numbers import is_number
from monitor.parsing.values.words import words
from monitor.parsing.values.zones import abbreviation_in, says_local, without_zone, zone_in_cell, zone_in_heading

_CLOCK_WORDS = frozenset(("time", "hora", "heure", "zeit", "uhrzeit"))
_BARE_CLOCK = re.compile(
    r"(?P<hour>[01]?[0-9]|2[0-4])\.?(?P<minute>[0-5][0-9])(?:\.?(?P<second>[0-5][0-9]))?"
    r"(?P<zone> ?(?:Z|UTC|GMT)?(?:[-+][0-9]{2}:[0-9]{2})?)"
)
_SPAN = re.compile(r"([0-9]{1,2}):([0-5][0-9]) ?[-\u2013] ?([0-9]{1,2}):([0-5][0-9])")
_LONGEST_SPAN_MINUTES = 240


class RowTimes:
    """`date` is the column of dates, and `clock` that of times of day if they are apart. `year` is the present one."""

    def __init__(self, table: Table, zone: tzinfo, year: int) -> None:
        self._table, self._year = table, year
        self.date, self.clock = (next(iter(table.columns(*each)), None) for each in (("sampled", "time"), (CLOCK,)))
        self._zone = _stated_zone(table, [each.heading for each in (self.clock, self.date) if each], zone)
        self._zones = next(iter(table.columns(TIMEZONE)), None)
        self._second_passes: set[int] = set()
        self._has_spans = self.clock is not None and _are_spans(_filled(self.clock, _early_rows(table)))
        if self._has_spans:
            table.notes.append("times of day such as 09:00-10:00 were taken for spans, and read at their start")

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
        moment, zone = self._moment(cells).replace(fold=line in self._second_passes), self._zone
        if self._zones and (cell := cells[self._zones.index]) != "":
            if not (own := zone_in_cell(cell)):
                raise InputError(f"the time zone {quoted(cell)} gives no offset")
            zone = own
        return unix_time(moment, zone)

    def _moment(self, cells: Cells) -> datetime:
        assert self.date
        try:
            parse = parse_commissioning if words(self.date.heading) == ["year"] else parse_moment
            moment = parse(cells[self.date.index], self._table.order, self._year)
            if not self.clock or (clock := cells[self.clock.index]) == "":
                return moment
            if self._has_spans and (span := _SPAN.fullmatch(str(clock))):
                clock = f"{span[1]}:{span[2]}"
            return with_clock(moment, _bare_clock(clock) or clock)
        except InputError as error:
            raise InputError(f"time {error}") from None

    def _local_times(self, subject_of: Callable[[int, Cells], str]) -> Iterator[tuple[int, str, datetime, str]]:
        for line, cells in self._table.rows():
            with suppress(InputError):
                if isinstance(cells, list) and (moment := self._moment(cells)).tzinfo is None:
                    yield line, subject_of(line, cells), moment, repr(cells)


def _stated_zone(table: Table, headings: list[str], otherwise: tzinfo) -> tzinfo:
    if stated := next(filter(None, map(zone_in_heading, headings)), None):
        return stated
    if table.sheet.zone and not any(map(says_local, headings)):
        return table.sheet.zone
    if name := next(filter(None, map(abbreviation_in, headings)), None):
        table.notes.append(f"{name} was not taken for a time zone; times were read in the configured {otherwise}")
    return otherwise


def _bare_clock(cell: object) -> str | None:
    """13.30 or 1330 as 13:30. A workbook holds them as numbers, where one under 1 is a share of the day."""
    if cell in (0, "0"):
        return "00:00"
    if isinstance(cell, int | float) and cell >= 1:
        cell = f"{cell:.2f}" if cell <= 24 and cell != int(cell) else f"{cell:g}"
    found = _BARE_CLOCK.fullmatch(cell) if isinstance(cell, str) else None
    return f"{found['hour']}:{found['minute']}:{found['second'] or '00'}{found['zone']}" if found else None


def _are_spans(filled: Cells) -> bool:
    """09:00-10:00 may also be a time with its offset, but then not every one would end shortly after it began."""
    spans = [tuple(map(int, span.groups())) for cell in filled if (span := _SPAN.fullmatch(str(cell)))]
    lengths = [(60 * (end - hour) + end_minute - minute) % (24 * 60) for hour, minute, end, end_minute in spans]
    return bool(lengths) and all(0 < minutes <= _LONGEST_SPAN_MINUTES for minutes in lengths)


def _early_rows(table: Table) -> list[Cells]:
    return [cells for _, cells in islice(table.rows(), 200) if isinstance(cells, list)]


def _filled(column: Column, rows: list[Cells]) -> Cells:
    return [cells[column.index] for cells in rows if cells[column.index] != ""]


def _are_clocks(filled: Cells) -> bool:
    return 2 * sum(is_clock(cell) or bool(_SPAN.fullmatch(str(cell))) for cell in filled) >= len(filled)


def _are_bare_clocks(column: Column, filled: Cells) -> bool:
    """Nearly all must fit, since many a year or count of minutes does."""
    fitting = [cell for cell in filled if _bare_clock(cell)]
    return len(fitting) >= 0.9 * len(filled) and not _CLOCK_WORDS.isdisjoint(words(column.heading))


def time_columns(table: Table) -> tuple[Column | None, Column | None]:
    """Propose which column has the dates, and which the times of day if they are apart."""
    if not (columns := table.columns("sampled") + table.columns("time")):
        return None, None
    early = _early_rows(table)
    dates, clocks, empty = list[Column](), list[Column](), list[Column]()
    for column in columns:
        if not (filled := _filled(column, early)):
            empty.append(column)
        elif _are_clocks(filled) or (len(columns) > 1 and _are_bare_clocks(column, filled)):
            clocks.append(column)
        else:
            dates.append(column)
    # An archive may repeat its dates as a count of its own.
    written = [each for each in dates if not all(map(is_number, _filled(each, early))) or table.is_mapped(each.heading)]
    date = _date_among(table, written if len({each.field for each in dates}) == 1 and written else dates or empty)
    return date, next(iter(table.columns(CLOCK)), None) or _clock_for(date, clocks)


def _date_among(table: Table, choices: list[Column]) -> Column:
    choices = [column for column in choices if table.is_mapped(column.heading)] or choices
    if not choices:
        raise InputError(f"{table.place}: there are times of day but no dates. Use --map 'HEADING=time'")
    # A file may give its times again in another zone, as 'Time (EST)' beside 'Timestamp UTC'.
    choices = [column for column in choices if _is_plain(column.heading)] or choices
    if len(choices) > 1 and choices[0].field == choices[1].field:
        first, second = quoted(choices[0].heading), quoted(choices[1].heading)
        raise InputError(f"{table.place}: {first} and {second} both hold dates. Choose with --map 'HEADING=time'")
    return choices[0]


def _is_plain(heading: str) -> bool:
    return without_zone(heading) == heading or READING_NAMES.recognise(heading) is not None


def _clock_for(date: Column, clocks: list[Column]) -> Column | None:
    """One in the date's own zone, since a time of day from another zone may be of another day."""
    if zone := zone_in_heading(date.heading):
        fitting = [each for each in clocks if zone_in_heading(each.heading) in (zone, None)]
        return next((each for each in fitting if not says_local(each.heading)), None)
    return min(clocks, key=_foreignness, default=None)


def _foreignness(clock: Column) -> int:
    if abbreviation_in(clock.heading):
        return 2
    return 1 if zone_in_heading(clock.heading) else 0
