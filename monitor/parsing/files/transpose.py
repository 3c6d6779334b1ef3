"""A report with the measurements down its rows, and a sample in each column."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice

from monitor.errors import InputError, quoted
from monitor.parsing import limits
from monitor.parsing.files.columns import Recogniser
from monitor.parsing.files.mapping import IGNORE
from monitor.parsing.files.sheets import Cells, Rows, Sheet
from monitor.parsing.files.unknowns import is_remark
from monitor.parsing.values.dates import is_date
from monitor.parsing.values.names import LONG_NAMES
from monitor.parsing.values.numbers import is_number
from monitor.parsing.values.tags import is_other_quantity
from monitor.parsing.values.units import are_units, is_unit
from monitor.parsing.values.words import words

_OF_THE_UNIT = ("asset", "site", "serial", "unit", "compartment", "source")
_SAMPLE_LABEL = re.compile(r"(?i)(current|latest|present|this|actual|sample|test|result)( sample| result)?\W*[0-9]*")
_DATES = ("time", "sampled")


def captions(rows: Iterable[Cells], recognise: Recogniser) -> dict[str, object]:
    """What stands above a table as 'Transformer: T1', in one cell or two, by field."""
    found: dict[str, object] = {}
    for cells in rows:
        filled = [cell for cell in cells if cell != ""]
        for cell, following in zip(filled, [*filled[1:], ""], strict=False):
            label, _, rest = cell.partition(":") if isinstance(cell, str) else ("", "", "")
            value = rest.strip() or following
            field = _field(label, recognise) or ""
            if (field in _DATES and is_date(value)) or (field in _OF_THE_UNIT and _is_name(value)):
                found.setdefault(field, value)
    return found


def _is_name(cell: object) -> bool:
    heading = isinstance(cell, str) and (is_unit(cell) or is_other_quantity(cell) or LONG_NAMES.recognise(cell))
    return cell != "" and not (is_date(cell) or heading)


def _field(label: object, recognise: Recogniser) -> str | None:
    found = recognise(label) if isinstance(label, str) else None
    return found[0].field if found else None


def transpose(sheet: Sheet, named: int, recognise: Recogniser) -> Sheet:
    """`named` is the column that names the measurements."""
    filled = (cells for _, cells in sheet.rows() if isinstance(cells, list) and any(cell != "" for cell in cells))
    if len(rows := list(islice(filled, limits.COLUMNS + 1))) > limits.COLUMNS:
        raise InputError(
            f"{sheet.place}: its rows name measurements, but no column was found for their dates or their values."
            " Name them with --map 'HEADING=time' and --map 'HEADING=value'"
        )
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    measured = [row for row in rows if recognise.measurement(row[named])]
    top = rows[: rows.index(measured[0])] if measured else []
    beside = [index for index in range(width) if index != named]
    units = next((i for i in beside if are_units([row[i] for row in measured if words(str(row[i]))])), None)
    numeric = [i for i in beside if i > named and i != units and any(is_number(row[i]) for row in measured)]
    skipped = {i: label for i in numeric if (label := _not_a_sample([row[i] for row in top], recognise))}
    if not (samples := [index for index in numeric if index not in skipped]):
        return sheet
    columns: list[tuple[str, Cells]] = []
    for row in rows:
        label, cells = str(row[named]), [row[index] for index in samples]
        field = _field(label, recognise)
        if row in top and _is_title(row, field, cells, recognise):
            continue
        cells = _carried(cells) if field in _OF_THE_UNIT else cells
        unit = "" if units is None or row in top else str(row[units])
        if any(cell != "" for cell in cells):
            columns.append((f"{label} ({unit})" if words(unit) and not _has_unit(label, recognise) else label, cells))
    fields = {_field(label, recognise) for label, _ in columns}
    given = {name: cell for name, cell in captions(top, recognise).items() if name not in fields}
    columns = _with_corner(columns, fields | given.keys(), recognise)
    if any(_field(label, recognise) in _DATES for label, _ in columns):
        given = {name: cell for name, cell in given.items() if name not in _DATES}
    columns = [*((name, [cell] * len(samples)) for name, cell in given.items()), *columns]

    def transposed_rows() -> Rows:
        yield 0, [label for label, _ in columns]
        for at, index in enumerate(samples):
            yield index + 1, [cells[at] for _, cells in columns]

    notes = [*sheet.notes, "its rows are measurements, and each column was read as a sample"]
    notes += [f"the column {quoted(label)} was taken for no sample" for label in skipped.values()]
    return replace(sheet, rows=transposed_rows, notes=notes, layout="transposed")


def _is_title(row: Cells, field: str | None, cells: Cells, recognise: Recogniser) -> bool:
    """Whether a row above the measurements is about the whole report, and not each sample. `cells` are the samples'."""
    if len(captions([row], recognise)) > 1:
        return True
    if field in _OF_THE_UNIT:
        return not str(cells[0])
    filled = len(cells) - cells.count("")
    return filled < min(2, len(cells))


def _has_unit(label: str, recognise: Recogniser) -> bool:
    found = recognise(label)
    return bool(recognise.mapped(label) or (found and found[0].unit and not label.isidentifier()))


def _not_a_sample(labels: Cells, recognise: Recogniser) -> str:
    """What heads a column of limits, methods or the like."""
    texts = [label for label in labels if isinstance(label, str) and label]
    if ignored := [text for text in texts if recognise.mapped(text) == IGNORE]:
        return ignored[0]
    if any(map(is_date, labels)):
        return ""
    return next((text for text in texts if is_other_quantity(text) or _is_standard(text)), "")


def _is_standard(text: str) -> bool:
    named = LONG_NAMES.recognise(text)
    return not named and (is_remark(text) or not {"iec", "ieee", "astm", "cigre"}.isdisjoint(words(text)))


def _carried(cells: Cells) -> Cells:
    """A name in merged cells stands until the next."""
    carried: Cells = []
    for cell in cells:
        carried.append(carried[-1] if cell == "" and carried else cell)
    return carried


def _with_corner(
    columns: list[tuple[str, Cells]], fields: set[str | None], recognise: Recogniser
) -> list[tuple[str, Cells]]:
    """The row that heads the samples is often labelled 'Gas', or not at all. It has their dates, or their assets."""
    found = []
    for label, cells in columns:
        role = LONG_NAMES.recognise(label)
        corner = words(label) in ([], ["gas"], ["gases"]) or (role and role.field == "parameter")
        if not corner or recognise.mapped(label) or any(map(is_number, cells)):
            found.append((label, cells))
        elif any(map(is_date, cells)) and fields.isdisjoint(_DATES):
            found.append(("date", cells))
        elif "asset" not in fields and all(_is_name(cell) and not _SAMPLE_LABEL.fullmatch(str(cell)) for cell in cells):
            found.append(("asset", cells))
            fields = fields | {"asset"}
    return found
