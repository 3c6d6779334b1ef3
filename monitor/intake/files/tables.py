"""A sheet as a table, with the conventions that only its whole columns can settle: decimal mark and date order."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from pathlib import Path
from typing import NamedTuple

from monitor.errors import InputError, OptionNeededError, quoted
from monitor.intake.files.columns import Column, Header, find_header, recogniser
from monitor.intake.files.sheets import Cells, Rows, Sheet, open_sheets
from monitor.intake.values.dates import Order, order_shown
from monitor.intake.values.names import Names
from monitor.intake.values.numbers import UNDECIDED, decimal_mark
from monitor.intake.values.words import words

_CLEAR_POINT = re.compile(r"[0-9]+\.[0-9]{1,2}")


@dataclass(frozen=True)
class FileOptions:
    """What the user says of a file. None leaves it to the file to show."""

    zone: tzinfo = UTC
    dates: Order | None = None
    decimal: str | None = None
    encoding: str | None = None
    mapping: Mapping[str, str] = field(default_factory=dict)


class UnknownColumn(NamedTuple):
    file: str
    column: str
    nearest: str | None


class Table:
    def __init__(self, sheet: Sheet, header: Header, names: Names, options: FileOptions) -> None:
        self.sheet, self.header, self.options, self._names = sheet, header, options, names
        self.place = sheet.place
        self.decimal: dict[int, str | None] = {}
        self.order: Order | None = options.dates
        self.row_count = 0
        self.header_repeats: set[int] = set()

    def columns(self, *fields: str) -> list[Column]:
        return [column for column in self.header.columns if column.field in fields]

    def require(self, name: str, *others: str) -> Column:
        if found := self.columns(name) or self.columns(*others):
            return found[0]
        headings = ", ".join(quoted(text, 30) for _, text in self.header.unknown[:8])
        beside = f" among {headings}" if headings else ""
        raise OptionNeededError(
            f"{self.place}: no '{name}' column was found{beside}. Name it with --map 'HEADING={name}'"
        )

    def unknown_columns(self) -> list[UnknownColumn]:
        return [UnknownColumn(self.place, text, self._names.nearest(text)) for _, text in self.header.unknown]

    def rows(self) -> Rows:
        """The data rows, as wide as the header. One that is wider has lost its alignment, and is an InputError."""
        width, aligned, above = self.header.width, False, list[Cells | InputError]()
        for line, cells in self.sheet.rows():
            if line <= self.header.line:
                above = [*above[-1:], cells]
                continue
            if cells in above and isinstance(cells, list) and self._names_in(cells):
                self.header_repeats.add(line)  # as at the top of each printed page
                continue
            if isinstance(cells, InputError):
                yield line, cells
            elif len(cells) > width and (
                any(cells[width:]) or (aligned and self.sheet.separator == "," and any(cells))
            ):
                yield (
                    line,
                    InputError(f"it has {len(cells)} cells under {width} headings; is a decimal comma unquoted?"),
                )
            elif cells.count("") < len(cells):
                aligned = aligned or len(cells) == width
                yield line, cells if len(cells) >= width else cells + [""] * (width - len(cells))

    def survey(self, numbers: Collection[Column], dates: Column | None) -> None:
        """Read every row once to settle the conventions, or say which option would."""
        marks: dict[int, dict[str | None, tuple[int, str]]] = {column.index: {} for column in numbers}
        orders: dict[str | None, tuple[int, str]] = {}
        for line, cells in self._sound_rows():
            for index, seen in marks.items():
                cell = cells[index]
                if isinstance(cell, str) and not (cell.isdigit() or ("." in seen and _CLEAR_POINT.fullmatch(cell))):
                    seen.setdefault(decimal_mark(cell), (line, cell))
                    if cell[:1].isalpha() and self._names.recognise(cell) and self._names_in(cells) > 1:
                        raise InputError(
                            f"{self.place}, line {line}: a second, different header. Give each table its own sheet"
                        )
            if dates and isinstance(cell := cells[dates.index], str):
                orders.setdefault(order_shown(cell), (line, cell))
        for column in numbers:
            self.decimal[column.index] = self.options.decimal or self._decimal(column, marks)
        if dates and not self.order:
            self.order = self._order(dates, orders)

    def _names_in(self, cells: Cells) -> int:
        return sum(isinstance(cell, str) and bool(self._names.recognise(cell)) for cell in cells)

    def _sound_rows(self) -> Iterator[tuple[int, Cells]]:
        for line, cells in self.rows():
            self.row_count += 1
            if isinstance(cells, list):
                yield line, cells

    def _decimal(self, column: Column, marks: dict[int, dict[str | None, tuple[int, str]]]) -> str | None:
        own = marks[column.index]
        if UNDECIDED not in own:
            return None
        everywhere = {mark for seen in marks.values() for mark in seen}
        for shown in (own.keys() & {".", ","}, everywhere & {".", ","}):
            if len(shown) == 1:
                return shown.pop()
        line, cell = own[UNDECIDED]
        if "." in cell and "," not in everywhere and self.sheet.separator in (",", "json"):
            return "."  # nobody who writes decimal commas separates cells with them
        raise OptionNeededError(
            f"{self.place}, line {line}: {quoted(cell)} under {quoted(column.heading)} may have a decimal mark or a"
            " thousands separator, and no other number settles it. Use --decimal point or --decimal comma"
        )

    def _order(self, column: Column, orders: dict[str | None, tuple[int, str]]) -> Order | None:
        advice = "Use --dates day-first or --dates month-first"
        if "day-first" in orders and "month-first" in orders:
            one, other = (f"{quoted(orders[o][1])} on line {orders[o][0]} is {o}" for o in ("day-first", "month-first"))
            raise OptionNeededError(
                f"{self.place}: {one}, but {other}. {advice}, and the rows that disagree will be refused"
            )
        heading = " ".join(words(column.heading))
        if "month-first" in orders or ("day-first" not in orders and "mm dd yy" in heading):
            return "month-first"
        line, cell = orders.get("either", (0, ""))
        # Wherever dates are written with dots, the day comes first.
        if "day-first" in orders or re.search("(dd|jj|tt) mm", heading) or re.match(r"\d\d?\.\s?\d\d?\.", cell):
            return "day-first"
        if cell:
            raise OptionNeededError(
                f"{self.place}, line {line}: {quoted(cell)} may be day-first or month-first, and no date in"
                f" {quoted(column.heading)} settles it. {advice}"
            )
        return None


def read_tables(path: Path, names: Names, options: FileOptions) -> tuple[list[Table], list[str]]:
    """The file's tables, and the places of sheets that have no header that we know."""
    recognise = recogniser(names, options.mapping)
    headers = [(sheet, find_header(sheet, recognise)) for sheet in open_sheets(path, options.encoding, recognise)]
    tables = [Table(sheet, header, names, options) for sheet, header in headers if header]
    if not tables:
        raise OptionNeededError(
            f"{path}: no row near the top has a column name that is known. Name them with --map 'HEADING=name'"
        )
    return tables, [sheet.place for sheet, header in headers if not header]
