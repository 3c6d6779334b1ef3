"""The sheets of a workbook. A fast reader gives the cells, and a slow one what the fast one leaves out."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from monitor.errors import InputError
from monitor.intake import limits


class Worksheet(NamedTuple):
    name: str
    hidden: bool
    rows: Callable[[], Iterator[tuple[int, list[Any]]]]
    percent_columns: Callable[[int], set[int]]


@contextmanager
def _unreadable(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # the reader is in Rust, and its panics are not Exceptions
        raise InputError(
            f"{path} cannot be read as a workbook ({error}); is it damaged, or password-protected?"
        ) from None


def open_workbook(path: Path) -> list[Worksheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _unreadable(path):
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if (size := sum(member.file_size for member in archive.infolist())) > limits.WORKBOOK_BYTES:
                    raise InputError(
                        f"{path} unpacks to {size:,} bytes; the limit is {limits.WORKBOOK_BYTES:,}. Use CSV"
                    )
        with path.open("rb") as file:
            workbook = CalamineWorkbook.from_filelike(file)
        has_errors, errors_of = _has_error_cells(path), cache(partial(_error_cells, path))

    def rows(name: str) -> Iterator[tuple[int, list[Any]]]:
        with _unreadable(path):
            sheet, errors = workbook.get_sheet_by_name(name), errors_of(name) if has_errors else {}
            margin = [""] * sheet.start[1] if sheet.start else []
            for line, cells in enumerate(sheet.iter_rows() if sheet.start else (), start=1):
                padding = margin if len(cells) == sheet.width else []
                row = [*padding, *(cell.strip() if isinstance(cell, str) else cell for cell in cells)]
                yield line, [errors[line].get(i, cell) for i, cell in enumerate(row)] if line in errors else row

    return [
        Worksheet(
            each.name,
            each.visible != SheetVisibleEnum.Visible,
            partial(rows, each.name),
            partial(_percent_columns, path, each.name),
        )
        for each in workbook.sheets_metadata
        if each.typ == SheetTypeEnum.WorkSheet
    ]


def _percent_columns(path: Path, sheet: str, first_line: int) -> set[int]:
    """A cell that shows 0.5 % holds 0.005, and only its format says so. The fast reader does not give formats."""
    from openpyxl import load_workbook

    with _unreadable(path), path.open("rb") as file:
        if not zipfile.is_zipfile(file) or "xl/workbook.xml" not in zipfile.ZipFile(file).namelist():
            return set()
        formats: dict[int, set[bool]] = {}
        for row in load_workbook(file, read_only=True, data_only=True)[sheet].iter_rows(min_row=first_line):
            for index, cell in enumerate(row):
                if isinstance(cell.value, int | float):
                    formats.setdefault(index, set()).add("%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""))
    if mixed := [index + 1 for index, found in formats.items() if len(found) > 1]:
        raise InputError(f"{path}, sheet '{sheet}': only some cells of column {mixed[0]} are formatted as percentages")
    return {index for index, found in formats.items() if True in found}


def _has_error_cells(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                with archive.open(name) as member:
                    tail = b""
                    while chunk := member.read(1 << 20):
                        if b' t="e"' in tail + chunk:
                            return True
                        tail = chunk[-8:]
    return False


def _error_cells(path: Path, sheet: str) -> dict[int, dict[int, str]]:
    """By line and column, such as #DIV/0!. The fast reader gives them as empty."""
    from openpyxl import load_workbook

    found: dict[int, dict[int, str]] = {}
    with path.open("rb") as file:
        for line, row in enumerate(load_workbook(file, read_only=True, data_only=True)[sheet].iter_rows(), start=1):
            if errors := {index: str(cell.value) for index, cell in enumerate(row) if cell.data_type == "e"}:
                found[line] = errors
    return found
