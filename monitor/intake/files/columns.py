"""Finds a sheet's header, and what each column is."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import islice

from monitor.engine.kinds import FIELDS
from monitor.errors import InputError, OptionNeededError, quoted
from monitor.intake import limits
from monitor.intake.files.sheets import HEADER_SEARCH_ROWS, Cells, Sheet
from monitor.intake.values.names import Name, Names, claimed
from monitor.intake.values.units import Unit
from monitor.intake.values.words import words

IGNORE = "ignore"
_BY_PHASE = ("current_a", "load_percent")
_PHASE = re.compile(r"(?:(?:phase|fase|ph) ?)?([abcrstuvwy123]|l[123]|red|yellow|blue)(?: (?:phase|fase|ph))?")
# A gas's name after one of these is some other quantity, or other oil.
_OTHER_QUANTITY = re.compile(
    r"\b(rate|roc|limit\w*|alarm|warn\w*|thresh\w*|max\w*|min\w*|avg|average|mean|delta|diff\w*|change|prev\w*|last|next"
    r"|trend|total|percent|ratio|norm\w*|ref\w*|std|error|old|grenz\w*|seuil|tasa|taux|taxa|winding|contact|free"
    r"|buchholz|oltc|ltc|tap|selector|diverter|report|analysis|received)\b"
)


@dataclass(frozen=True)
class Column:
    """`group` is the phase or unit that a prefix names."""

    index: int
    heading: str
    field: str
    unit: Unit | None
    group: str = ""


@dataclass(frozen=True)
class Header:
    """Data starts after `line`. `unknown` has the index and heading of each column that was not understood."""

    line: int
    width: int
    columns: list[Column]
    unknown: list[tuple[int, str]]


def recogniser(names: Names, mapping: Mapping[str, str]) -> "Recogniser":
    """`mapping` is the user's, from a heading to a known name or 'ignore'."""
    for heading, target in mapping.items():
        if target != IGNORE and not _split(names, target):
            hint = f"; did you mean '{nearest}'?" if (nearest := names.nearest(target)) else ""
            raise InputError(f"--map {quoted(heading)}: {quoted(target)} is not a known name{hint}")
    return Recogniser(names, {" ".join(words(heading)): target for heading, target in mapping.items()})


@dataclass(frozen=True)
class Recogniser:
    names: Names
    mapping: Mapping[str, str]

    def mapped(self, heading: str) -> str | None:
        return self.mapping.get(" ".join(words(heading))) if self.mapping else None

    def __call__(self, heading: str) -> tuple[Name, str] | None:
        """The meaning of a heading, and its prefix."""
        return _split(self.names, self.mapped(heading) or heading) if heading else None


def find_header(sheet: Sheet, recognise: Recogniser) -> Header | None:
    """The early row with the most known names, joined to a row of units below it or of phases above it."""
    filled = ((line, cells) for line, cells in sheet.rows() if isinstance(cells, list) and any(c != "" for c in cells))
    rows = list(islice(filled, 1 if sheet.separator == "json" else HEADER_SEARCH_ROWS))
    if any(len(cells) > limits.COLUMNS and any(cells[limits.COLUMNS :]) for _, cells in rows):
        raise InputError(f"{sheet.place} has more than {limits.COLUMNS} columns")
    texts = [[cell if isinstance(cell, str) else "" for cell in cells[: limits.COLUMNS]] for _, cells in rows]
    scores = [len({found for text in row if not _is_value(text) and (found := recognise(text))}) for row in texts]
    if not any(scores):
        return None
    best = scores.index(max(scores))
    line, headings = rows[best][0], texts[best]
    if best + 1 < len(rows) and (with_units := _with_units(headings, rows[best + 1][1], recognise)):
        line, headings = rows[best + 1][0], with_units
    header = _read_headings(line, headings, recognise)
    if _repeated(header) and best:
        header = _read_headings(line, _with_groups(headings, texts[best - 1], recognise), recognise)
    if twins := _repeated(header):
        first, second = (f"{quoted(each.heading)} (column {each.index + 1})" for each in twins)
        raise OptionNeededError(
            f"{sheet.place}: {first} and {second} are both {twins[0].field}. Rename one, or --map 'HEADING={IGNORE}'"
        )
    return header


def phase_named(cell: object) -> str:
    """The phase that a cell names, if it is one. A bare number is more likely how many there are."""
    phase = _PHASE.fullmatch(" ".join(words(str(cell))))
    return phase[1].upper() if phase and not str(cell).isdigit() else ""


def _is_value(text: str) -> bool:
    return bool(re.fullmatch(r"[-+<>0-9.,:/ TZ]*", text))


def _split(names: Names, heading: str) -> tuple[Name, str] | None:
    if name := names.recognise(heading):
        return name, ""
    gaps = list(re.finditer(r"[\W_]+", heading[:120]))
    for gap in gaps:
        prefix, name = heading[: gap.start()].strip("([ "), names.recognise(heading[gap.start() :])
        lead = names.recognise(prefix)
        other = _OTHER_QUANTITY.search(" ".join(words(prefix))) or (lead and lead.field in FIELDS) or "/" in gap[0]
        if name and name.field in FIELDS and words(prefix) and not other:
            return name, prefix
    for gap in gaps:
        # A phase may also follow the name, before or after the unit.
        for end in (*(later.start() for later in gaps if later.start() > gap.start()), len(heading)):
            phase = heading[gap.end() : end]
            name = _PHASE.fullmatch(" ".join(words(phase))) and names.recognise(
                f"{heading[: gap.start()]} {heading[end:]}"
            )
            if name and name.field in FIELDS and not phase.isdigit() and "/" not in gap[0]:
                return name, phase
    return None


def _with_units(headings: list[str], below: Cells, recognise: Recogniser) -> list[str] | None:
    """A row with no numbers in it, that gives some measurement a unit, is a row of units."""
    if not all(isinstance(cell, str) and not re.match(r"[-+<>]?\s*[0-9]", cell) for cell in below):
        return None
    joined, has_unit = list(headings), False
    for index, (heading, cell) in enumerate(zip(headings, below, strict=False)):
        before = recognise(heading)
        if words(cell) and before and not recognise.mapped(heading):
            after = recognise(f"{heading} ({cell})")
            has_unit = has_unit or bool(after and after[0].unit and after[1] == before[1])
            # A unit that does not suit a measurement makes it some other quantity.
            joined[index] = f"{heading} ({cell})" if after or before[0].field in FIELDS else heading
    return joined if has_unit else None


def _with_groups(headings: list[str], above: list[str], recognise: Recogniser) -> list[str]:
    """Labels in merged cells above the header, each standing until the next."""
    label, joined = "", []
    for index, heading in enumerate(headings):
        label = (above[index] if index < len(above) else "") or label
        found = recognise(heading)
        joined.append(f"{label}: {heading}" if label and found and found[0].field in FIELDS else heading)
    return joined


def _read_headings(line: int, headings: list[str], recognise: Recogniser) -> Header:
    found = [Column(i, text, *hit[0], hit[1]) for i, text in enumerate(headings) if (hit := recognise(text))]
    sizes = Counter(column.group for column in found)
    plain = {column.field for column in found if not column.group}
    phases = {phase[1] for group in sizes if (phase := _PHASE.fullmatch(" ".join(words(group))))}
    columns = []
    for column in found:
        if phase := _PHASE.fullmatch(" ".join(words(column.group))):
            columns.append(replace(column, group=phase[1].upper()))
        elif not column.group:
            # Beside phases A and B, 'Hot spot C' is the third phase and not Celsius.
            third = {"a", "b"} <= phases and re.search(r"[ _]C$", column.heading)
            columns.append(replace(column, group="C") if third else column)
        elif recognise.mapped(column.heading) or (
            column.field not in plain and (sizes[column.group] > 1 or f"{column.group}:" in column.heading)
        ):
            columns.append(column)
    # The user's own choice of a column for a field overrules any that we recognised.
    chosen = {(column.field, column.group) for column in columns if recognise.mapped(column.heading)}
    columns = [c for c in columns if recognise.mapped(c.heading) or (c.field, c.group) not in chosen]
    if all(column.field in _BY_PHASE for column in columns if column.group):
        # Each phase's current is of the one transformer, and makes no asset of its own.
        columns = [c for c in columns if not c.group or recognise.mapped(c.heading)]
    beside = {column.field for column in columns}
    for index, column in enumerate(columns):
        if not recognise.mapped(column.heading):
            columns[index] = replace(column, field=claimed(Name(column.field, None), column.heading, beside).field)
    known = {column.index for column in columns}
    unknown = [
        (i, text) for i, text in enumerate(headings) if text and i not in known and recognise.mapped(text) != IGNORE
    ]
    return Header(line, len(headings), columns, unknown)


def _repeated(header: Header) -> tuple[Column, Column] | None:
    """Two columns of the same measurement. Times, notes and names may repeat, and their readers choose."""
    seen: dict[tuple[str, str], Column] = {}
    for column in header.columns:
        if column.field in FIELDS and seen.setdefault((column.field, column.group), column) is not column:
            return seen[column.field, column.group], column
    return None
