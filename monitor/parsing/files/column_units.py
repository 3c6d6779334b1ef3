"""The unit of a column whose heading gives none: from a title, from its values, or from the user."""

import re
from contextlib import suppress
from dataclasses import replace
from statistics import median

from monitor.assessment.catalogue import KINDS
from monitor.errors import InputError, OptionNeededError, quoted
from monitor.measurements import FIELDS
from monitor.measurements.loading.readings import load_scale
from monitor.models.gases import KEY_GASES
from monitor.parsing.files.columns import Column, map_advice
from monitor.parsing.files.mapping import IGNORE, UNITS_COLUMN, unit_text
from monitor.parsing.files.tables import Table
from monitor.parsing.values.names import READING_NAMES
from monitor.parsing.values.numbers import parse_number
from monitor.parsing.values.sample import Sample, UnknownUnitError, is_other_word, unit_beside
from monitor.parsing.values.tags import with_prefix
from monitor.parsing.values.units import SAME, UNITS, Unit, unit_of
from monitor.parsing.values.words import words

# Without a unit, these may be a rating, a winding's resistance or a phase's current.
CAPACITY = re.compile(r"\b(cap|capacidad|capacite|kapazita?e?t)\b")
_RESISTANCE = re.compile(r"(ir|resistance|resistencia|widerstand)")
_LEAST_PLAUSIBLE_MOHM = 100
_NOT_THE_GASES = re.compile(r"\b(furan\w*|2? ?fal|pcb\w*|water|moisture|o2|n2|oxygen|nitrogen|tdg|tcg|total)\b")


def with_units(table: Table, columns: list[Column]) -> list[Column]:
    """After the table has been surveyed. A column that needs a unit, and shows none, is left out with a note."""
    settled = []
    for column in columns:
        if all(is_other_word(column.field, cell) for cell in _words_in(table, column)):
            table.notes.append(f"{quoted(column.heading)} has no known {column.field}, and was left out")
        elif column.unit or _is_in_rows(table, column):
            settled.append(_confirmed(table, column))
        elif column.field in KEY_GASES:
            settled.append(replace(column, unit=_from_title(table, column)))
        elif _is_meant(table, column) and (found := _from_values(table, column)):
            _check(table, found)
            settled.append(found)
    _check_volume(table, settled)
    return settled


def _confirmed(table: Table, column: Column) -> Column:
    """A unit that only a mapping gives yields to this file's title. If it was a guess, the values must still fit."""
    pin, own = table.recognise.pin(column.heading), with_prefix(READING_NAMES, column.heading)
    if not (pin and column.unit) or (own and own[0].unit and column.heading not in KEY_GASES):
        return column
    if column.field in KEY_GASES:
        return replace(column, unit=_from_title(table, column) or column.unit)
    if pin.unit_guessed and (scale := _scale_shown(table, column)) and Unit(scale) != column.unit:
        units = [unit_text(column.field, each) for each in (Unit(scale), column.unit)]
        advice = map_advice(column.heading, *(f"{FIELDS[column.field].label} {each}" for each in units))
        raise OptionNeededError(
            f"{table.place}: the mapping has {quoted(column.heading)} in {units[1]}, but this file suggests"
            f" {units[0]}. Use {advice}"
        )
    return replace(column, unit_guessed=pin.unit_guessed)


def _scale_shown(table: Table, column: Column) -> float | None:
    """0 where the field's values never show a unit or there are none, and None where they leave the unit open."""
    # On a survey a bare load is a percentage. From SCADA it may as well be per unit or amperes.
    bare_load = column.field == "load_percent" and not table.columns("hotspot_c", "delta_t_k")
    scale_of = load_scale if bare_load else FIELDS[column.field].scale_of
    return scale_of(values) if scale_of and (values := _bare_values(table, column)) else 0.0


def _check_volume(table: Table, columns: list[Column]) -> None:
    """No oil in service has under 1 ppm of carbon monoxide in every sample."""
    bare = [each for each in columns if each.field in KEY_GASES and not (each.unit or _is_in_rows(table, each))]
    for column in (each for each in bare if each.field == "co"):
        first = next((cells[column.index] for _, cells in table.rows() if isinstance(cells, list)), "")
        if not re.match("[1-9]", str(first)) and 0 < max(_bare_values(table, column), default=0) < 1:
            by_volume = " ".join(map_advice(each.heading, f"{each.field} vol percent") for each in bare)
            raise OptionNeededError(
                f"{table.place}: {quoted(column.heading)} is under 1 in every row, which no oil has in ppm. If the"
                f" gases are in per cent by volume, use {by_volume};"
                f" if they are in ppm, {map_advice(column.heading, 'co ppm')}"
            )


def _words_in(table: Table, column: Column) -> list[object]:
    return (table.distinct([column.index])[column.index] if FIELDS[column.field].words else []) or [""]


def _is_in_rows(table: Table, column: Column) -> bool:
    found = table.distinct([each.index for each in table.columns(UNITS_COLUMN)[:1]])
    return any(unit_beside(column.field, str(cell)) for cells in found.values() for cell in cells)


def _from_title(table: Table, column: Column) -> Unit | None:
    """Such as 'Dissolved gases, % vol'. Text above the header stands for the columns up to the next text in its row."""
    for row in [*reversed(table.header.above), *([text] for text in table.footnotes)]:
        titles = [text for text in row[: column.index + 1] if text]
        for clause in re.split(r"[;,](?! *(?:in )?[%pvµμ])|\. ", titles[-1] if titles else ""):
            parts = words(clause)
            spans = (parts[start : start + size] for size in (3, 2, 1) for start in range(len(parts)))
            units = {unit for span in spans if (unit := unit_of(column.field, span))}
            if len(units) > 1:
                raise OptionNeededError(
                    f"{table.place}: {quoted(clause)} gives more than one unit. Give each gas its own, as with"
                    f" {map_advice(column.heading, f'{column.field} ppm')}"
                )
            if units and not _NOT_THE_GASES.search(" ".join(parts)):
                if units != {SAME} and (note := f"the gases' unit was taken from {quoted(clause)}") not in table.notes:
                    table.notes.append(note)
                return units.pop()
    return None


def _bare_values(table: Table, column: Column) -> set[float]:
    values = set[float]()
    for _, cells in table.rows():
        with suppress(InputError):
            cell = cells[column.index] if isinstance(cells, list) else ""
            if (number := parse_number(cell, table.decimal[column.index])) and not (number.unit or number.bound):
                values.add(number.value)
    return values


def _is_meant(table: Table, column: Column) -> bool:
    """Whether a column whose heading may mean something else is the measurement."""
    plain = " ".join(words(column.heading))
    capacity = column.field == "capacitance_pf" and CAPACITY.search(plain)
    if not (capacity or _RESISTANCE.fullmatch(plain)) or table.is_mapped(column.heading):
        return True
    if not (values := _bare_values(table, column)):
        return True
    others = {each.field for each in table.columns(*FIELDS) if each != column and not FIELDS[each.field].companion}
    electrical = not others.isdisjoint(KINDS["insulation"].fields)
    if not capacity and (electrical or (not others and max(values) >= _LEAST_PLAUSIBLE_MOHM)):
        return True
    spec = FIELDS[column.field]
    doubt = f"{quoted(column.heading)} has no unit, and may be something other than the {spec.label}"
    advice = f"If it is that, in {spec.unit}, use {map_advice(column.heading, column.field)}"
    if electrical or not others:
        raise OptionNeededError(f"{table.place}: {doubt}. {advice}; if not, {map_advice(column.heading, IGNORE)}")
    table.notes.append(f"{doubt}, so it was left out. {advice}")
    return False


def _from_values(table: Table, column: Column) -> Column | None:
    spec, heading = FIELDS[column.field], quoted(column.heading)
    if (scale := _scale_shown(table, column)) == 0:
        return column
    if scale is None:
        units = list({unit: phrase[0] for phrase, unit in reversed(UNITS[column.field].items())}.values())
        advice = map_advice(column.heading, *(f"{spec.label} {unit}" for unit in reversed(units)))
        table.notes.append(f"{heading} has no unit, and was left out. Give it one, with {advice}")
        return None
    unit = next(" ".join(phrase) for phrase, each in UNITS[column.field].items() if each == Unit(scale))
    table.notes.append(
        f"{heading} has no unit, and by its values was read as {'per unit' if unit == 'ratio' else unit}"
    )
    return replace(column, unit=Unit(scale), unit_guessed=True)


def _check(table: Table, column: Column) -> None:
    if column.unit is None and column.field == "resistance_mohm":
        if (values := _bare_values(table, column)) and median(values) < _LEAST_PLAUSIBLE_MOHM:
            targets = (f"{column.group} IR {unit}".strip() for unit in ("GΩ", "MΩ"))
            raise OptionNeededError(
                f"{table.place}: {quoted(column.heading)} has no unit, and its values are low for MΩ, so they may be in"
                f" GΩ. Use {map_advice(column.heading, *targets)}"
            )
        table.notes.append(f"{quoted(column.heading)} has no unit, and was read as MΩ")
    if column.unit is None and FIELDS[column.field].without_unit:
        for _, cells in table.rows():
            try:
                Sample().add(column.field, cells[column.index] if isinstance(cells, list) else "", None, ".")
            except UnknownUnitError as error:
                ways = ["tan_delta_ratio"] if column.field == "tan_delta_percent" else []
                advice = map_advice(column.heading, column.field, *ways)
                raise OptionNeededError(f"{table.place}: {error}. Use {advice}") from None
            except InputError:
                continue
