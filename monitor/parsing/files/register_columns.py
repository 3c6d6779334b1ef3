"""Which of a register's columns name, place and date an asset, and say what it is."""

import re
from collections.abc import Mapping
from difflib import get_close_matches

from monitor.assets.asset import NO_SITE
from monitor.assets.types import ASSET_TYPES, POWER_TRANSFORMER
from monitor.errors import quoted
from monitor.parsing.files.column_units import CAPACITY
from monitor.parsing.files.columns import Column
from monitor.parsing.files.sheets import Cells
from monitor.parsing.files.tables import Table
from monitor.parsing.files.unknowns import is_place
from monitor.parsing.values.numbers import is_number, number_in
from monitor.parsing.values.units import is_unit, unit_of
from monitor.parsing.values.words import as_words, choice, is_choice, words
from monitor.wording import listed

_HINTS = ("year", "years", "date", "yyyy", "mva", "kva", "text")


def settle_columns(table: Table, site: str | None) -> dict[str, Column]:
    """The column for each field. What is assumed goes into the table's notes."""
    _check_capacitance(table)
    _check_type(table)
    if not table.columns("asset"):
        _stand_in(
            table, "asset", [(each.index, each.heading) for each in table.columns("unit") + table.columns("serial")]
        )
    table.require("asset")
    if not table.columns("site") and not site:
        _stand_in(table, "site", [(index, heading) for index, heading in table.header.unknown if is_place(heading)])
    if not table.columns("site") and not site:
        table.notes.append(
            f"it has no 'site' column, so its assets are at '{NO_SITE}'; --site or assets_format.site changes that"
        )
    if not table.columns("commissioned"):
        _stand_in(table, "commissioned", [(column.index, column.heading) for column in table.columns("built")])
    statuses = [index for index, heading in table.header.unknown if words(heading) in (["status"], ["state"])]
    for index, values in table.distinct(statuses if not table.columns("retired") else []).items():
        if gone := next((each for each in values if is_choice("gone", each) and choice("gone", each) == "yes"), None):
            heading = table.header.headings[index]
            table.notes.append(
                f"units that are {quoted(gone)} are still ranked;"
                f" to retire them, map {quoted(heading)} to 'retired' in [assets_format]"
            )
    # Beside 'Asset', a column 'ID' or 'Name' is something else.
    ranked = sorted(table.header.columns, key=lambda column: words(column.heading) in (["id"], ["name"], ["tag"]))
    columns = {column.field: column for column in reversed(ranked)}
    if others := [quoted(each.heading) for each in table.columns("asset", "unit") if each != columns["asset"]]:
        table.notes.append(
            f"assets are named by {quoted(columns['asset'].heading)}. {' and '.join(others)} is kept as nameplate text,"
            " and readings under it find the asset too"
        )
    return columns


def _stand_in(table: Table, field: str, candidates: list[tuple[int, str]]) -> None:
    if candidates:
        table.assign(candidates[0][0], field)
        table.notes.append(f"it has no '{field}' column, so {quoted(candidates[0][1])} was used")


def _check_capacitance(table: Table) -> None:
    """With no unit, a 'capacity' is more likely the rating."""
    for column in table.columns("capacitance_pf"):
        if CAPACITY.search(" ".join(words(column.heading))) and not (column.unit or table.is_mapped(column.heading)):
            numbers = [number_in(cell) for cell in table.distinct([column.index])[column.index]]
            if not any(number and unit_of(column.field, number.unit) for number in numbers):
                table.assign(column.index, None)


def _check_type(table: Table) -> None:
    """'Type' may also head a model's designation or its cooling, and the kind of equipment be under another heading."""
    for index, values in table.distinct([column.index for column in table.columns("type")]).items():
        if values and not any(map(_is_kind, values)) and not table.is_mapped(table.header.headings[index]):
            table.assign(index, None)
    if not table.columns("type"):
        spare = table.distinct([index for index, _ in table.header.unknown])
        fitting = (i for i, values in spare.items() if 2 * sum(map(_is_kind, values)) > len(values))
        named = [i for i in fitting if any(is_choice("type", _kind(each)) for each in spare[i])]
        _stand_in(table, "type", [(index, table.header.headings[index]) for index in named])
    if not table.columns("type"):
        table.notes.append("no column gives the type of equipment, so its assets were taken as power transformers")


def _kind(cell: object) -> str:
    """Without ratings, as in 'Grid transformer 132/33 kV'."""
    return " ".join(word for word in words(str(cell)[:100]) if not re.fullmatch("[0-9]*(kv|mva|kva)?", word))


def _is_kind(cell: object) -> bool:
    return is_choice("type", kind := _kind(cell)) or is_choice("other_type", kind) or _is_misspelt(cell)


def _is_misspelt(cell: object) -> bool:
    text = "_".join(words(str(cell)[:100]))
    return not is_choice("other_type", cell) and bool(
        get_close_matches(text, [*ASSET_TYPES, "transformer"], cutoff=0.85)
    )


def type_of(cell: object) -> str | None:
    """None for equipment that has no model. A blank or a slip raises, so that no transformer is left out for one."""
    if is_choice("type", cell):
        return choice("type", cell)
    if is_choice("type", kind := _kind(cell)):
        return choice("type", kind)
    if kind.endswith("transformer") and not re.search("voltage|current|potential|instrument|combined|metering", kind):
        return POWER_TRANSFORMER
    return choice("type", cell) if cell == "" or _is_misspelt(cell) else None


def is_totals_row(cells: Cells, name: Column) -> bool:
    others = [cell for index, cell in enumerate(cells) if cell != "" and index != name.index]
    return bool(re.fullmatch(r"(\w+ )?(totals?|sum|summe|gesamt)", as_words(cells[name.index]))) and all(
        map(is_number, others)
    )


def is_units_row(cells: Cells, name: Column) -> bool:
    texts = (" ".join(words(str(cell))) for cell in cells)
    return not str(cells[name.index]).strip("- ") and all(not text or is_unit(text) or text in _HINTS for text in texts)


def left_out(table: Table, unmodelled: Mapping[str, list[str]]) -> list[str]:
    """Notes on the assets of each type that has no model."""
    return [
        f"{table.place}: left out, since there is no model for the type {quoted(kind)}: {listed(names)}"
        for kind, names in unmodelled.items()
    ]
