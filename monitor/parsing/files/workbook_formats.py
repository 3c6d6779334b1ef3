"""Reads the rows of one sheet of an .xlsx, .xls or .ods file, with error cells and percentage formats.

Each reader holds only the cells that are filled, so a stray cell far from the table costs nothing.
"""

import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, iterparse

from monitor.errors import InputError
from monitor.parsing import limits
from monitor.parsing.values.numbers import Percentage

_TABLE, _OFFICE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("table", "office", "text")
)


class WorkbookRow(NamedTuple):
    line: int
    cells: list[Any]


def _is_percentage(number_format: str | None) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format or "")


def _as_shown(value: object, is_percentage: bool) -> object:
    if is_percentage and isinstance(value, int | float) and not isinstance(value, bool):
        return Percentage(f"{value * 100:.12g}")
    return "" if value is None else value


def xlsx_rows(path: Path, sheet: str) -> Iterator[WorkbookRow]:
    from openpyxl import load_workbook

    with path.open("rb") as file:
        worksheet = load_workbook(file, read_only=True, data_only=True)[sheet]
        worksheet.reset_dimensions()  # some programs write a wrong size
        for line, row in enumerate(worksheet.iter_rows(), start=1):
            if filled := [index for index, cell in enumerate(row) if cell.value is not None]:
                cells = row[: filled[-1] + 1]
                yield WorkbookRow(line, [_as_shown(each.value, _is_percentage(each.number_format)) for each in cells])


def xls_rows(path: Path, sheet: str) -> Iterator[WorkbookRow]:
    import io

    import xlrd

    book = xlrd.open_workbook(str(path), io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True)

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    with book:
        formats = (book.format_map.get(style.format_key) for style in book.xf_list)
        percent_styles = {n for n, each in enumerate(formats) if each and _is_percentage(each.format_str)}
        for line, row in enumerate(book.sheet_by_name(sheet).get_rows(), start=1):
            yield WorkbookRow(line, [_as_shown(value_of(cell), cell.xf_index in percent_styles) for cell in row])


def ods_sheets(path: Path) -> list[tuple[str, bool, list[WorkbookRow]]]:
    """Each sheet's name, whether it is hidden, and its rows."""
    sheets, hidden_styles, rows, line, size = [], set(), list[WorkbookRow](), 1, 0
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                cells, times = _ods_cells(element), int(element.get(f"{_TABLE}number-rows-repeated", 1))
                if (size := size + len(cells) * times) > limits.WORKBOOK_CELLS:
                    raise InputError(
                        f"{path} has more than {limits.WORKBOOK_CELLS:,} cells, which is the limit. Use CSV"
                    )
                rows += [WorkbookRow(line + n, cells) for n in range(times if cells else 0)]
                line += times
                element.clear()
            elif element.tag == f"{_TABLE}table":
                sheets.append(
                    (element.get(f"{_TABLE}name", ""), element.get(f"{_TABLE}style-name") in hidden_styles, rows)
                )
                rows, line = [], 1
            elif element.tag.endswith("}style") and any(each.get(f"{_TABLE}display") == "false" for each in element):
                hidden_styles.add(element.get(element.tag.removesuffix("style") + "name"))
    return sheets


def _ods_cells(row: Element) -> list[Any]:
    cells, column = list[Any](), 0
    for cell in row:
        times = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        if (value := _ods_value(cell)) != "":
            if column + times > limits.SHEET_COLUMNS:
                raise ValueError(f"a row has more than {limits.SHEET_COLUMNS:,} columns")
            cells += [""] * (column - len(cells)) + [value] * times
        column += times
    return cells


def _ods_value(cell: Element) -> object:
    match cell.get(f"{_OFFICE}value-type"):
        case "float" | "percentage" | "currency" as kind:
            return _as_shown(float(cell.attrib[f"{_OFFICE}value"]), kind == "percentage")
        case "date":
            return datetime.fromisoformat(cell.attrib[f"{_OFFICE}date-value"])
        case "time":
            hours, minutes, seconds = map(float, re.findall(r"[0-9.]+", cell.attrib[f"{_OFFICE}time-value"])[-3:])
            return timedelta(hours=hours, minutes=minutes, seconds=seconds)
        case "boolean":
            return cell.get(f"{_OFFICE}boolean-value") == "true"
    for space in cell.iter():
        if space.tag in (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break"):
            space.text = " "
    return "\n".join("".join(each.itertext()) for each in cell.findall(f"{_TEXT}p")) or cell.get(
        f"{_OFFICE}string-value", ""
    )
