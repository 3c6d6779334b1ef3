"""Whether a table's ND is a result below the detection limit, or no result."""

import re

from monitor.errors import InputError, OptionNeededError, quoted
from monitor.measurements import FIELDS
from monitor.parsing.files.columns import Column
from monitor.parsing.files.mapping import NotDetected
from monitor.parsing.files.tables import Table
from monitor.parsing.values.numbers import is_nd, number_in, parse_number
from monitor.parsing.values.units import SAME
from monitor.parsing.values.words import VOCABULARY, words

_ENGLISH, _ANY_LANGUAGE = (set(words(VOCABULARY["headings"][each])) for each in ("english", "any_language"))
_EXPLAINED = re.compile(r"\bn ?d\b.{0,20}?(?:(detect|rilev|nachw)|avail|dispon|determin|dat[ao]|dado|done|test|measur)")
_TRACE = 5  # ppm


def meaning_of_nd(table: Table, columns: list[Column]) -> NotDetected | None:
    """After the table has been surveyed. None reads ND as below detection, and leaves a later file to show the same."""
    remarks = " ".join(words(" ".join([*table.footnotes, *(text for row in table.header.above for text in row)])))
    explained: NotDetected | None = None
    if found := _EXPLAINED.search(remarks):
        explained = "below-detection" if found[1] else "missing"
    if stated := table.options.nd or explained or table.given.nd:
        return stated
    indexes = {index for word, found in table.words.items() if is_nd(word) for index in found}
    doubted = [each for each in columns if each.index in indexes and FIELDS[each.field].highest_detection_limit]
    if not doubted or _is_english(table) or any(map(_is_missing, table.words)):
        return None
    if not (clear := [each for each in doubted if not _has_only_traces(table, each)]):
        return None
    raise OptionNeededError(
        f"{table.place}: ND under {quoted(clear[0].heading)} may mean not detected, which is stored as 0, or not"
        " available. Use --nd below-detection or --nd missing"
    )


def _is_english(table: Table) -> bool:
    """By the headings of its dates, assets and sites. Where those fit any language, a semicolon suggests another."""
    used = {word for each in table.columns("time", "sampled", "asset", "site") for word in words(each.heading)}
    accented = any(re.search("[à-ÿ]", each.heading.lower()) for each in table.header.columns)
    if accented or not used <= _ENGLISH | _ANY_LANGUAGE:
        return False
    return bool(used & _ENGLISH and not table.sheet.reshaped) or (
        table.sheet.separator != ";" and "," not in table.marks
    )


def _is_missing(word: str) -> bool:
    """A table that has another mark for a missing value keeps ND for something else."""
    try:
        return parse_number(word) is None
    except InputError:
        return False


def _has_only_traces(table: Table, column: Column) -> bool:
    """Among traces, a zero is the likely meaning, and as harmless as none."""
    cells = table.distinct([column.index])[column.index]
    numbers = (number_in(str(cell).replace(",", ".")) for cell in cells)
    return all((column.unit or SAME).convert(each.value) <= _TRACE for each in numbers if each)
