"""The sheets of a workbook.

calamine is fast, but it gives no formats or error cells, and it holds the whole rectangle between a sheet's corners.
So it reads an .xlsx sheet only where none of that matters, and `workbook_formats` reads the others.
"""

import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from monitor.errors import InputError
from monitor.parsing import limits
from monitor.parsing.files.workbook_formats import WorkbookRow, ods_sheets, xls_rows, xlsx_rows

# calamine takes 32 bytes for each cell of the rectangle.
_DENSE_CELLS = 8_000_000
_PERCENT_FORMAT = re.compile(rb'numFmtId="(?:9|10)"|formatCode="[^"]*%')
_ROW_NUMBER, _COLUMN_LETTERS = re.compile(rb"""row r=["']([0-9]+)"""), re.compile(rb""" r=["']([A-Z]+)""")


class Worksheet:
    """It is read when its rows are first asked for."""

    def __init__(self, path: Path, name: str, hidden: bool, read: Callable[[], Iterable[WorkbookRow]]) -> None:
        self._path, self.name, self.hidden, self._read = path, name, hidden, read

    @cached_property
    def _filled_rows(self) -> list[WorkbookRow]:
        rows, size = [], 0
        with _unreadable(self._path):
            for line, cells in self._read():
                cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells]
                while cells and cells[-1] == "":
                    cells.pop()
                if (size := size + len(cells)) > limits.WORKBOOK_CELLS:
                    raise InputError(
                        f"{self._path} has more than {limits.WORKBOOK_CELLS:,} cells, which is the limit. Use CSV"
                    )
                rows += [WorkbookRow(line, cells)] if cells else []
        return rows

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        """Each is as wide as the widest so far. A run of empty rows is given as one."""
        previous = width = 0
        for line, cells in self._filled_rows:
            width = max(width, min(len(cells), limits.COLUMNS))
            if line > previous + 1:
                yield previous + 1, [""] * width
            yield (previous := line), cells + [""] * (width - len(cells))


@contextmanager
def _unreadable(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # calamine is in Rust, and its panics are not Exceptions
        raise InputError(
            f"{path} cannot be read as a workbook ({error}); is it damaged, or password-protected?"
        ) from None


def open_workbook(path: Path) -> list[Worksheet]:
    with _unreadable(path):
        if not zipfile.is_zipfile(path):
            return _xls_sheets(path)
        with zipfile.ZipFile(path) as archive:
            if (size := sum(member.file_size for member in archive.infolist())) > limits.WORKBOOK_BYTES:
                raise InputError(f"{path} unpacks to {size:,} bytes; the limit is {limits.WORKBOOK_BYTES:,}. Use CSV")
            if "content.xml" in archive.namelist():
                return [Worksheet(path, name, hidden, rows.copy) for name, hidden, rows in ods_sheets(path)]
            return _excel_sheets(path, plain=_is_plain(archive))


def _xls_sheets(path: Path) -> list[Worksheet]:
    import io

    import xlrd

    with xlrd.open_workbook(str(path), io.StringIO(), ragged_rows=True) as book:
        return [Worksheet(path, s.name, bool(s.visibility), partial(xls_rows, path, s.name)) for s in book.sheets()]


def _excel_sheets(path: Path, *, plain: bool) -> list[Worksheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)

    def plain_rows(name: str) -> Iterator[WorkbookRow]:
        sheet = workbook.get_sheet_by_name(name, load_merged_cells=False)
        margin = [""] * sheet.start[1] if sheet.start else []
        for line, cells in enumerate(sheet.iter_rows() if sheet.start else (), start=1):
            yield WorkbookRow(line, [*margin, *cells] if len(cells) == sheet.width else cells)

    read = plain_rows if plain else partial(xlsx_rows, path)
    return [
        Worksheet(path, each.name, each.visible != SheetVisibleEnum.Visible, partial(read, each.name))
        for each in workbook.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    ]


def _is_plain(archive: zipfile.ZipFile) -> bool:
    """Whether an .xlsx file has no percentage format, no error cell, and no sheet with a vast rectangle."""
    for name in archive.namelist():
        if name == "xl/styles.xml" and _PERCENT_FORMAT.search(archive.read(name)):
            return False
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            height, width, tail = 0, 0, b""
            with archive.open(name) as member:
                while chunk := member.read(1 << 20):
                    text, tail = tail + chunk, chunk[-32:]
                    height = max([height, *map(int, _ROW_NUMBER.findall(text))])
                    width = max([width, *map(_column_number, set(_COLUMN_LETTERS.findall(text)))])
                    if b' t="e"' in text or height * width > _DENSE_CELLS:
                        return False
    return True


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
