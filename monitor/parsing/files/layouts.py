"""Tells how a sheet of readings is laid out. Each is reshaped to one sample a row, one measurement a column."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import tzinfo
from itertools import islice

from monitor.errors import InputError, OptionNeededError, quoted
from monitor.measurements import FIELDS
from monitor.parsing.files.columns import EVERY_OTHER, Recogniser, map_advice
from monitor.parsing.files.known import Known
from monitor.parsing.files.long_tables import LongTable, is_value_of_asset
from monitor.parsing.files.mapping import PARAMETER, VALUE
from monitor.parsing.files.sheets import HEADER_SEARCH_ROWS, Cells, Layout, Rows, Sheet
from monitor.parsing.files.transpose import transpose
from monitor.parsing.values.compartments import names_a_part
from monitor.parsing.values.dates import is_date
from monitor.parsing.values.names import LONG_NAMES
from monitor.parsing.values.numbers import is_number
from monitor.parsing.values.quality import names_a_flag
from monitor.parsing.values.tags import split_tag
from monitor.parsing.values.units import is_unit
from monitor.parsing.values.words import is_choice
from monitor.parsing.values.zones import zone_in_title

_SAMPLED_ROWS = 500
Early = list[tuple[int, Cells]]


def reshape(sheet: Sheet, recognise: Recogniser, layout: Layout | None, good: Collection[str], known: Known) -> Sheet:
    """`layout` is a mapping's, and `good` are the user's quality flags."""
    reshaped = _reshape(sheet, recognise, good, known, as_it_is=layout == "rows")
    if layout and reshaped.layout != layout:
        raise InputError(f"{sheet.place}: the mapping has the layout '{layout}', and it cannot be read so")
    return reshaped


def _reshape(sheet: Sheet, recognise: Recogniser, good: Collection[str], known: Known, *, as_it_is: bool) -> Sheet:
    filled = ((line, cells) for line, cells in sheet.rows() if isinstance(cells, list) and any(c != "" for c in cells))
    early = list(islice(filled, _SAMPLED_ROWS))
    sheet = replace(sheet, zone=_zone_of_titles(early))
    if as_it_is or _lists_events(early, recognise):
        return sheet
    plain = _plain_columns(early, recognise)
    named = _column_of_names(early, recognise, 3 if plain else 1) if plain < 2 else None
    if plain and not named:
        return sheet
    for at in reversed(range(named[1] if named else min(len(early), HEADER_SEARCH_ROWS))):
        if columns := _long_columns(sheet, early[at][1], early[at + 1 :], named and named[0], recognise):
            return LongTable(sheet, early[: at + 1], *columns, recognise, known).put_together(good)
    if named:
        return transpose(sheet, named[0], recognise)
    return _by_asset(sheet, early, recognise) or sheet


def _zone_of_titles(early: Early) -> tzinfo | None:
    rows = ([str(cell) for cell in cells if cell != ""] for _, cells in early[:HEADER_SEARCH_ROWS])
    return next(filter(None, (zone_in_title(" ".join(row)) for row in rows if len(row) <= 2)), None)


def _lists_events(early: Early, recognise: Recogniser) -> bool:
    """Whether a column has a field whose values are words, which look like the names of a long table."""
    return any(
        (field := recognise.measurement(cell))
        and FIELDS[field].words
        and any(index < len(row) and is_choice(FIELDS[field].words, row[index]) for _, row in early[at + 1 : at + 40])
        and not FIELDS[field].is_flag
        for at, (_, cells) in enumerate(early[:HEADER_SEARCH_ROWS])
        for index, cell in enumerate(cells)
    )


def _plain_columns(early: Early, recognise: Recogniser) -> int:
    """How many measurements head a column of numbers. One alone, such as 'Current', may mean something else."""
    for at, (_, cells) in enumerate(early[:HEADER_SEARCH_ROWS]):
        fields = {index: field for index, cell in enumerate(cells) if (field := recognise.measurement(cell))}
        if not fields or (len(fields) < 2 and any(map(is_number, cells))):
            continue
        count = 0
        for index in (index for index, field in fields.items() if not FIELDS[field].companion):
            below = [row[index] for _, row in early[at + 1 : at + 40] if index < len(row)]
            count += sum(map(is_number, below)) > sum(bool(recognise.measurement(cell)) for cell in below)
        if count:
            return count
    return 0


def _column_of_names(early: Early, recognise: Recogniser, least: int) -> tuple[int, int] | None:
    """The column that names at least so many measurements in rows with a number, and the first such row."""
    fields, first, parts = defaultdict[int, set[str]](set), dict[int, int](), set[int]()
    for at, (_, cells) in enumerate(early):
        for index, cell in enumerate(cells[:50] if any(map(is_number, cells)) else ()):
            if not isinstance(cell, str) or not cell or is_number(cell):
                continue
            if field := recognise.measurement(cell) or recognise.measurement(split_tag(recognise.names, cell).name):
                fields[index].add(field)
                first.setdefault(index, at)
            elif names_a_part(cell):
                parts.add(index)
    # Among H1 and H3, H2 is a bushing.
    found = [
        index for index, named in fields.items() if len(named) >= least and (index not in parts or named != {"h2"})
    ]
    return next(((index, first[index]) for index in sorted(found, key=lambda index: -len(fields[index]))), None)


def _role(heading: str, recognise: Recogniser) -> str | None:
    if target := recognise.mapped(heading):
        return target
    name = LONG_NAMES.recognise(heading)
    return name.field if name else None


def _long_columns(
    sheet: Sheet, row: Cells, below: Early, named: int | None, recognise: Recogniser
) -> tuple[int, list[int], bool] | None:
    """If this row is a long table's header: its column of names, those of values, and whether each is an asset's."""
    if not all(isinstance(cell, str) and not is_date(cell) for cell in row):
        return None
    roles = [_role(heading, recognise) for heading in row]
    fields = [found[0].field if (found := recognise(heading)) else None for heading in row]
    if PARAMETER in fields:
        named = fields.index(PARAMETER)
    elif named is None and PARAMETER in roles and VALUE in roles:
        named = roles.index(PARAMETER)
    if named is None or named >= len(row) or not below:
        return None
    numeric = [i for i in range(len(row)) if i != named and any(is_number(c[i]) for _, c in below if i < len(c))]
    values = [i for i in numeric if fields[i] == VALUE] or [i for i in numeric if roles[i] == VALUE]
    if len(values) == 1:
        return named, values, False
    if not any(field in ("time", "sampled") for index, field in enumerate(fields) if index != named):
        return None
    values = values or [i for i in numeric if fields[i] is None and is_value_of_asset(row[i], recognise)]
    if len(values) == 1 and (is_unit(row[values[0]]) or "asset" in fields):
        return named, values, False
    if len(values) > 1 and ("asset" in fields or VALUE in roles):
        first = row[values[0]]
        raise OptionNeededError(
            f"{sheet.place}: each row is one measurement, and both {quoted(first)} and {quoted(row[values[1]])} may"
            f" hold its value. Choose, as with {map_advice(first, VALUE)}"
        )
    return (named, values, True) if values else None


def _by_asset(sheet: Sheet, early: Early, recognise: Recogniser) -> Sheet | None:
    """One measurement with a column for each asset. A title or the sheet's name says which, or else the user."""
    for at, (line, row) in enumerate(early[:HEADER_SEARCH_ROWS]):
        fields = [found[0].field if isinstance(cell, str) and (found := recognise(cell)) else None for cell in row]
        assets = [i for i, cell in enumerate(row) if not fields[i] and is_value_of_asset(str(cell), recognise)]
        assets = [i for i in assets if not any(_is_flag_of(row[i], row[other]) for other in assets)]
        assets = [i for i in assets if any(is_number(cells[i]) for _, cells in early[at + 1 :] if i < len(cells))]
        if assets and {"time", "sampled"} & set(fields) and "asset" not in fields and not any(map(is_date, row)):
            titles = [*(cell for _, cells in early[:at] for cell in cells if isinstance(cell, str)), sheet.name]
            phrases = (each.strip() for title in titles for each in re.split(r" (?:by|per|for|of|-) |[:,]", title))
            titled, told = next(filter(recognise.measurement, phrases), None), recognise.mapped(EVERY_OTHER)
            name = titled or told if EVERY_OTHER in recognise.remembered else told or titled
            return _melted(sheet, line, row, assets, name) if name else None
    return None


def _is_flag_of(heading: object, asset: object) -> bool:
    return str(heading).startswith(str(asset)) and names_a_flag(str(heading).removeprefix(str(asset)))


def _melted(sheet: Sheet, header_line: int, headings: Cells, assets: list[int], name: str) -> Sheet:
    flags = {i: at for i in assets for at, heading in enumerate(headings) if _is_flag_of(heading, headings[i])}
    shared = [index for index in range(len(headings)) if index not in (*assets, *flags.values())]

    def rows() -> Rows:
        yield 0, [*(headings[index] for index in shared), "asset", name, *(["quality"] if flags else [])]
        for line, cells in sheet.rows():
            if line > header_line and isinstance(cells, list):
                padded = cells + [""] * (len(headings) - len(cells))
                about = [padded[index] for index in shared]
                for i in (i for i in assets if padded[i] != ""):
                    yield line, [*about, headings[i], padded[i], *([padded[flags[i]]] if i in flags else [])]
            elif line > header_line:
                yield line, cells

    note = f"each column was read as one asset's {name}"
    return replace(sheet, rows=rows, notes=[*sheet.notes, note], layout="by-asset")
