"""Where a file has one sample's result twice, the one that was issued later stands."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from msgspec.structs import replace

from monitor.errors import InputError, quoted
from monitor.grading.readings import Reading
from monitor.parsing.files.sheets import Cells
from monitor.parsing.files.tables import Table
from monitor.parsing.values.dates import parse_moment
from monitor.parsing.values.words import VOCABULARY, phrases, words

_HEADINGS = phrases(VOCABULARY["headings"]["issued"])
_FAR_YEAR = 2099


def is_date_of_issue(heading: str) -> bool:
    return tuple(words(heading)) in _HEADINGS


class Reissues:
    def __init__(self, table: Table, rows: Callable[[], Iterable[tuple[Cells, list[Reading]]]]) -> None:
        self._table, self._latest = table, dict[tuple[object, ...], int]()
        self._column = next((each for each in table.header.unknown if is_date_of_issue(each[1])), None)
        for cells, readings in rows() if self._column else ():
            for key in (_key(reading, name) for reading in readings for name in reading.values):
                self._latest[key] = max(self._issued(cells) or 0, self._latest.get(key, 0))

    def _issued(self, cells: Cells) -> int | None:
        assert self._column
        with suppress(InputError):
            return parse_moment(cells[self._column[0]], self._table.order, _FAR_YEAR).toordinal()
        return None

    def standing(self, cells: Cells, readings: list[Reading]) -> list[Reading]:
        """A row's readings, without the values that a later issue gives again."""
        if not self._column or (issued := self._issued(cells)) is None:
            return readings
        kept = [
            replace(each, values={n: v for n, v in each.values.items() if self._latest.get(_key(each, n), 0) <= issued})
            for each in readings
        ]
        note = f"results that were issued again under a later {quoted(self._column[1])} were left out"
        if kept != readings and note not in self._table.notes:
            self._table.notes.append(note)
        return [new for new, old in zip(kept, readings, strict=True) if new.values or not old.values]


def _key(reading: Reading, field: str) -> tuple[object, ...]:
    return reading.site, reading.asset, reading.time, reading.kind, reading.part, field
