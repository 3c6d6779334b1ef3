"""Finds a sheet's header, and what each column is."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from monitor.assets.components import PART_HEADING
from monitor.errors import InputError, OptionNeededError, printable, quoted
from monitor.measurements import FIELDS, OF_PARTS
from monitor.models.gases import KEY_GASES
from monitor.parsing import limits
from monitor.parsing.files.mapping import IGNORE, ROLES, ColumnMapping
from monitor.parsing.files.sheets import HEADER_SEARCH_ROWS, Cells, Sheet
from monitor.parsing.values.compartments import names_a_part
from monitor.parsing.values.names import REGISTER_NAMES, Name, Names, claimed, in_latin
from monitor.parsing.values.sample import BY_PHASE, unit_beside
from monitor.parsing.values.tags import phase_of, with_prefix
from monitor.parsing.values.units import Unit, is_unit
from monitor.parsing.values.words import words
from monitor.parsing.values.zones import without_zone

EVERY_OTHER = "*"
_BRACKETED = re.compile(r"(.{0,200}?)\s*[(\[]([^()\[\]]{1,40})[)\]]\s*")
_FORMULA_IN_BRACKETS = re.compile(r"\s*[(\[（]\s*[CHONchon][CHOcho0-9₂₄₆]*\s*[)\]）]")


@dataclass(frozen=True)
class Column:
    """`group` is the part, phase or asset that a prefix names."""

    index: int
    heading: str
    field: str
    unit: Unit | None
    group: str = ""
    of_phase: str = ""  # where each phase has a column for the one field
    unit_guessed: bool = False


@dataclass(frozen=True)
class Header:
    """Data starts after `line`. `unknown` has the index and heading of each column that was not understood.

    `above` has the text of the rows over it, the nearest last.
    """

    line: int
    width: int
    columns: list[Column]
    unknown: list[tuple[int, str]]
    headings: Sequence[str] = ()
    above: Sequence[list[str]] = ()


def recogniser(names: Names, mapping: Mapping[str, str], written: Collection[object] = ()) -> "Recogniser":
    """`mapping` is the user's, from a heading to a known name or 'ignore'.

    A heading matches in any case, unless the file has it `written` exactly: 'Co' is then cobalt alone, and not CO.
    """
    for heading, target in mapping.items():
        if target not in ROLES and not with_prefix(names, target):
            hint = f"; did you mean '{nearest}'?" if (nearest := names.nearest(target)) else ""
            raise InputError(f"--map {quoted(heading)}: {quoted(target)} is not a known name{hint}")
    return Recogniser(
        names, {f"={heading}" if heading in written else _key(heading): target for heading, target in mapping.items()}
    )


def map_advice(heading: str, *targets: str) -> str:
    """The options that would give a column these meanings, as they can be pasted into a shell."""
    typed = printable(heading).replace("'", "'\\''")
    return " or ".join(f"--map '{typed}={target}'" for target in targets)


def _key(heading: str) -> str:
    return " ".join(words(heading)) or heading


def _spellings(heading: str) -> tuple[str, str]:
    """Exactly, and in any case."""
    return f"={heading}", " ".join(heading.casefold().split())


def unnamed(index: int) -> str:
    """What a column with no heading is called."""
    return f"column {index + 1}"


@dataclass(frozen=True)
class Recogniser:
    names: Names
    mapping: Mapping[str, str]
    pinned: Mapping[str, ColumnMapping] = field(default_factory=dict)
    remembered: Collection[str] = ()  # the headings in `mapping` that were named for some other file

    def with_columns(self, columns: Sequence[ColumnMapping], edited: "Recogniser") -> "Recogniser":
        """Follow a mapping's columns, except where --map has `edited` one. Twins cannot be told apart by heading."""
        kept = [each for each in columns if each.read_as and not edited.mapped(each.heading)]
        counts = Counter(key for each in columns for key in _spellings(each.heading))
        return replace(
            self, pinned={key: each for each in kept for key in _spellings(each.heading) if counts[key] == 1}
        )

    def pin(self, heading: str) -> ColumnMapping | None:
        return next(filter(None, map(self.pinned.get, _spellings(heading))), None) if self.pinned else None

    def mapped(self, heading: str) -> str | None:
        if column := self.pin(heading):
            return column.read_as
        if not self.mapping:
            return None
        if (target := self._target(heading)) or not (joined := _BRACKETED.fullmatch(heading)):
            return target
        # A row of units may have been joined to the heading that the user named.
        target = self._target(joined[1])
        return target if target in FIELDS and is_unit(joined[2]) else None

    def _target(self, heading: str) -> str | None:
        return self.mapping.get(f"={heading}") or self.mapping.get(_key(heading))

    def __call__(self, heading: str) -> tuple[Name, str] | None:
        """The meaning of a heading, and its prefix."""
        if column := self.pin(heading):
            return None if column.read_as == IGNORE else (column.name, column.part)
        if (target := self.mapped(heading)) in ROLES:
            return None if target == IGNORE else (Name(target or "", None), "")
        if target in FIELDS and (unit := self._own_unit(heading, target)):
            return Name(target, unit), ""
        if not heading or (not target and PART_HEADING.fullmatch(heading) and self.names is REGISTER_NAMES):
            return None
        return with_prefix(self.names, target or heading) or self._with_zone(heading)

    def _with_zone(self, heading: str) -> tuple[Name, str] | None:
        name = self.names.recognise(without_zone(heading))
        return (name, "") if name and name.field in ("time", "sampled") else None

    def _own_unit(self, heading: str, field: str) -> Unit | None:
        """Naming a column's field does not change the unit that its heading gives."""
        if (name := self.names.recognise(heading)) and name.field == field:
            return name.unit
        bracketed = _BRACKETED.fullmatch(heading)
        written = bracketed[2] if bracketed else heading.rpartition(" ")[2]
        if len(written) < (1 if bracketed else 2) or not self.names.recognise(field):
            return None
        if not (is_unit(written) and FIELDS[field].unit):
            return None
        if not (unit := unit_beside(field, written)) and bracketed and len(written) > 1:
            spec = FIELDS[field]
            advice = map_advice(heading, f"{self.names.spellings(field)[0]} {spec.unit}")
            raise OptionNeededError(
                f"{quoted(heading)} is in {quoted(written)}, which is no unit of the {spec.label}. If its heading"
                f" is wrong, give the unit too, as with {advice}"
            )
        return unit

    def measurement(self, cell: object) -> str | None:
        """The field that a cell names, if it is a measurement."""
        found = self(cell) if isinstance(cell, str) and not _is_value(cell) else None
        return found[0].field if found and found[0].field in FIELDS else None


def find_header(sheet: Sheet, recognise: Recogniser) -> Header | None:
    """The early row with the most known names, joined to a row of units below it or of phases above it."""
    filled = ((line, cells) for line, cells in sheet.rows() if isinstance(cells, list) and any(c != "" for c in cells))
    rows = list(islice(filled, 1 if sheet.separator == "json" or sheet.reshaped else HEADER_SEARCH_ROWS))
    if any(len(cells) > limits.COLUMNS and any(cells[limits.COLUMNS :]) for _, cells in rows):
        raise InputError(f"{sheet.place} has more than {limits.COLUMNS} columns")
    texts = [[cell if isinstance(cell, str) else "" for cell in cells[: limits.COLUMNS]] for _, cells in rows]
    scores = [len({found for text in row if not _is_value(text) and (found := recognise(text))}) for row in texts]
    if not any(scores):
        return None
    best = scores.index(max(scores))
    line, headings = rows[best][0], texts[best]
    headings = [unnamed(i) if not text and recognise.mapped(unnamed(i)) else text for i, text in enumerate(headings)]
    if best + 1 < len(rows) and (with_units := _with_units(headings, rows[best + 1][1], recognise)):
        line, headings = rows[best + 1][0], with_units
    elif best:
        headings = _with_units(headings, rows[best - 1][1], recognise, only_units=True) or headings
    header = _read_headings(line, headings, recognise)
    if _repeated(header) and best:
        header = _read_headings(line, _with_groups(headings, texts[best - 1], recognise), recognise)
    # A table that was put together from single values has a column for each spelling, and fills one of them.
    if (twins := _repeated(header)) and sheet.layout in ("rows", "transposed"):
        first, second = (f"{quoted(each.heading)} (column {each.index + 1})" for each in twins)
        advice = "" if twins[0].heading == twins[1].heading else f", or use {map_advice(twins[1].heading, IGNORE)}"
        raise OptionNeededError(f"{sheet.place}: {first} and {second} are both {twins[0].field}. Rename one{advice}")
    return replace(header, above=texts[:best])


def phase_named(cell: object) -> str:
    """The phase that a cell names, if it is one. A bare number is more likely how many there are."""
    return "" if str(cell).isdigit() else phase_of(str(cell))


def _is_value(text: str) -> bool:
    return bool(re.fullmatch(r"[-+<>0-9.,:/ TZ]*", text))


def _with_units(
    headings: list[str], row: Cells, recognise: Recogniser, *, only_units: bool = False
) -> list[str] | None:
    """A row with no numbers in it, that gives some measurement a unit, is a row of units."""
    if not all(isinstance(cell, str) and not re.match(r"[-+<>]?\s*[0-9]", cell) for cell in row):
        return None
    joined, has_unit = list(headings), False
    for index, (heading, cell) in enumerate(zip(headings, row, strict=False)):
        before = recognise(heading)
        mapped = recognise.mapped(heading)
        may_join = (mapped in FIELDS and is_unit(cell)) if mapped else is_unit(cell) or not only_units
        if words(cell) and before and may_join:
            after = recognise(f"{heading} ({cell})")
            has_unit = has_unit or bool(after and after[0].unit and after[1] == before[1])
            has_unit = has_unit or (before[0].field in FIELDS and is_unit(cell) and len(cell) > 1) or cell == "%"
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
    # A gas's formula is also its field's name, but unlike the others it says nothing of the unit.
    found = [replace(c, unit=None) if c.heading in KEY_GASES and not recognise.mapped(c.heading) else c for c in found]
    sizes = Counter(column.group for column in found)
    plain = {column.field for column in found if not column.group}
    phases = {phase_of(group) for group in sizes}
    owners = Counter(column.field for column in found if column.group)
    columns = []
    for column in found:
        if phase := phase_of(column.group):
            columns.append(replace(column, group=phase))
        elif not column.group:
            # Beside phases A and B, 'Hot spot C' is the third phase and not Celsius.
            third = {"A", "B"} <= phases and re.search(r"[ _]C$", column.heading)
            columns.append(replace(column, group="C") if third else column)
        elif recognise.mapped(column.heading) or (column.field in OF_PARTS and names_a_part(column.group)):
            columns.append(column)
        elif column.field in plain:
            continue
        elif sizes[column.group] > 1 or f"{column.group}:" in column.heading:
            columns.append(column)
        elif owners[column.field] > 1 and re.search("[0-9]", column.group):
            columns.append(column)  # one measurement, of several assets
        elif owners[column.field] == 1 and _FORMULA_IN_BRACKETS.match(in_latin(column.heading), len(column.group)):
            columns.append(replace(column, group=""))  # its name in a language that we lack
    # The user's own choice of a column for a field overrules any that we recognised.
    chosen = {(column.field, column.group) for column in columns if recognise.mapped(column.heading)}
    columns = [c for c in columns if recognise.mapped(c.heading) or (c.field, c.group) not in chosen]
    if all(column.field in BY_PHASE and phase_of(column.group) for column in columns if column.group):
        # Each phase's current is of the one transformer, and makes no asset of its own.
        columns = [replace(column, group="", of_phase=column.group) for column in columns]
    beside = {column.field for column in columns}
    for index, column in enumerate(columns):
        if not recognise.mapped(column.heading):
            columns[index] = replace(column, field=claimed(Name(column.field, None), column.heading, beside).field)
    known = {column.index for column in columns}
    unknown = [
        (i, text) for i, text in enumerate(headings) if text and i not in known and recognise.mapped(text) != IGNORE
    ]
    return Header(line, len(headings), columns, unknown, headings)


def _repeated(header: Header) -> tuple[Column, Column] | None:
    """Two columns of the same measurement. Times, notes and names may repeat, and their readers choose."""
    seen: dict[tuple[str, str], Column] = {}
    for column in header.columns:
        if column.of_phase or column.field == "winding_hot_spot_c":  # of several windings, the hottest counts
            continue
        if column.field in FIELDS and seen.setdefault((column.field, column.group), column) is not column:
            return seen[column.field, column.group], column
    return None
