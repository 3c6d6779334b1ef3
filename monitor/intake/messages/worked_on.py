"""Finds the part in a message of maintenance. Passed over, it would make a new fan a new transformer."""

from collections.abc import Iterator, Sequence
from typing import Any

from monitor.errors import InputError, quoted
from monitor.intake.values.names import Name
from monitor.intake.values.words import clean_part
from monitor.intake.values.work import is_beside_the_work, is_fitting, is_what_was_worked_on, is_whole_unit

Entry = tuple[str, Name | None, Any]


def find_part(stated: object, entries: Sequence[Entry], asset: str, asset_type: str | None) -> tuple[object, list[str]]:
    """The part, and the other keys that were read for it. `stated` is under our own key for it."""
    said = clean_part(stated)
    if said and not is_whole_unit(asset, asset_type, said):
        return stated, []
    spare = list(_spare(entries))
    headed = [
        (key, cell) for key, inner, cell in spare if is_what_was_worked_on(inner) and not _is_order_line(inner, cell)
    ]
    fittings = [
        (key, cell)
        for key, inner, cell in spare
        if is_fitting(cell, asset_type) and not is_beside_the_work(inner) and not is_whole_unit(asset, asset_type, cell)
    ]
    if said and fittings:
        key, cell = fittings[0]
        raise InputError(f"part is {quoted(stated)}, but {quoted(key)} is {quoted(cell)}; which was worked on?")
    if said:
        return stated, []
    read = [key for key, _ in headed]
    for key, cell in (*headed, *fittings):
        if (part := clean_part(cell)) and not is_whole_unit(asset, asset_type, part):
            return cell, [*read, key]
    return None, read


def _is_order_line(key: str, cell: object) -> bool:
    return key.casefold() == "item" and str(cell).isdecimal()


def _spare(entries: Sequence[Entry]) -> Iterator[tuple[str, str, Any]]:
    """Each value that may name a part, with its key in the message and its own, which differ in a nested object."""
    for key, name, cell in entries:
        if name and name.field != "asset":
            continue
        nested = isinstance(cell, dict) and not is_what_was_worked_on(key) and not is_beside_the_work(key)
        for inner, value in cell.items() if nested else [(key, cell)]:
            if value not in (None, "", [], {}):
                yield key, inner, value
