"""Columns that their headings do not explain are known by their values where that is safe, and else asked about."""

import re
from collections.abc import Collection
from difflib import SequenceMatcher
from typing import Any

from monitor.assets.asset import normalize_name
from monitor.assets.components import BUSHING, RELAY, role_of
from monitor.errors import OptionNeededError, quoted
from monitor.measurements import FIELDS, OF_PARTS
from monitor.models.gases import FAULT_GASES, KEY_GASES
from monitor.parsing.files.columns import map_advice, unnamed
from monitor.parsing.files.mapping import IGNORE, QUALITY, TIMEZONE, UNITS_COLUMN
from monitor.parsing.files.tables import Table
from monitor.parsing.values.compartments import is_accessory, is_other_oil, names_a_compartment, names_a_part
from monitor.parsing.values.names import READING_NAMES, in_latin
from monitor.parsing.values.numbers import is_number, number_in
from monitor.parsing.values.quality import names_a_flag, verdict
from monitor.parsing.values.tags import is_other_quantity
from monitor.parsing.values.units import BY_VOLUME, are_units, is_unit
from monitor.parsing.values.words import VOCABULARY, as_words, is_choice, phrases, words
from monitor.parsing.values.zones import zone_in_cell

_HEADINGS = {name: {" ".join(each) for each in phrases(listed)} for name, listed in VOCABULARY["headings"].items()}
_GAS_NAMES = {spelling: gas for gas in (*KEY_GASES, "o2", "n2") for spelling in READING_NAMES.spellings(gas)}
_NUMBERING = {"id", "no", "nr", "n", "number", "num", "ref", "reference", "code", "numero", "nummer"}
_POWER_FACTOR = re.compile(r"(?i)power[ _]?factor|(?<![a-z(\[])(?-i:P\.?F)(?![a-z])|fa[ck]?tor de pot[eê]ncia")
_CORRECTED = re.compile(r"(?i)\bcorr(ected)?\b\.?|(@|at )? ?20 ?°?C")
# Shares of the fault gases add up to 100. Oil does not dissolve this much of them.
_MOST_PERCENT_BY_VOLUME = 15
_SURE, _SIMILAR, _LEAD = 0.75, 0.7, 0.08
Spare = dict[int, list[Any]]


def _has_word(heading: str, kind: str) -> bool:
    return not _HEADINGS[kind].isdisjoint(words(heading))


def is_remark(heading: str) -> bool:
    """Whether a column comments on its row or numbers it, and so never tells assets apart."""
    return (
        is_accessory(heading)
        or _has_word(heading, "remark")
        or (_has_word(heading, "sample") and not _NUMBERING.isdisjoint(words(heading)))
    )


def is_quantity(heading: str) -> bool:
    """Whether a column's numbers are amounts, and so name nothing."""
    in_units = any(is_unit(text) for text in re.findall(r"[(\[]([^)\]]*)", heading))
    return in_units or is_other_quantity(heading) or _has_word(heading, "substance")


def is_place(heading: str) -> bool:
    return _has_word(heading, "place")


def identify(table: Table, sites: Collection[str]) -> Spare:
    """Give the table's columns the meanings that can be shown. Returns those that are left, with their values.

    `sites` are the known ones, in lower case.
    """
    spare = {index for index, _ in table.header.unknown} | {
        i for i, text in enumerate(table.header.headings) if not text
    }
    if lone := table.lone_texts():
        table.footnotes = [text for _, text in lone[-5:]]
        spare.add(table.add_column("section", lone))
    header = table.header
    spare -= {index for index in spare if table.is_mapped(header.headings[index] or unnamed(index))}
    doubted = {
        column.index for column in table.columns("unit", "serial", "kind") if not table.is_mapped(column.heading)
    }
    values = table.distinct(spare | doubted)
    _find_tan_delta(table)
    _find_gases(table, values)
    for index in sorted(spare - {column.index for column in table.header.columns} | doubted):
        heading = header.headings[index] or unnamed(index)
        if flagged := _flagged_field(table, heading):
            table.assign(index, QUALITY, group=flagged)
        elif as_words(heading) in _HEADINGS["bushing"] and values[index] and _may_name_parts(table):
            table.assign(index, "part", group=BUSHING)
        elif values[index] and (meaning := _meaning(table, heading, values[index], sites)):
            table.assign(index, meaning)
            table.notes.append(f"by its values, {quoted(heading)} was read as the {meaning}")
    _drop_contacts(table)
    taken = {column.index for column in table.header.columns if column.field not in ("unit", "serial", "kind")}
    return {index: found for index, found in values.items() if found and index not in taken}


def _drop_contacts(table: Table) -> None:
    """A column of only 0 and 1 under a temperature's name is its alarm or trip contact."""
    warm = {
        c.index: c for c in table.columns(*FIELDS) if FIELDS[c.field].unit == "°C" and not FIELDS[c.field].companion
    }
    for index, cells in table.distinct(
        [i for i, column in warm.items() if not table.is_mapped(column.heading)]
    ).items():
        if cells and all((number := number_in(cell)) and number.value in (0, 1) for cell in cells):
            table.assign(index, None)
            table.notes.append(
                f"{quoted(warm[index].heading)} has only 0 and 1, so it was taken for a contact and left out"
            )


def _may_name_parts(table: Table) -> bool:
    return not table.columns("part") and bool(table.columns(*OF_PARTS) or table.columns(*KEY_GASES))


def _flagged_field(table: Table, heading: str) -> str | None:
    """For a heading such as 'H2 quality'."""
    *name, last = words(heading) or [""]
    field = table.recognise.measurement(" ".join(name)) if last in ("quality", "q") else None
    return field if field in KEY_GASES else None


def _meaning(table: Table, heading: str, values: list[Any], sites: Collection[str]) -> str | None:
    if as_words(heading) in _HEADINGS["timezone"]:
        if unclear := [value for value in values if not zone_in_cell(value)]:
            raise OptionNeededError(
                f"{table.place}: {quoted(heading)} has {quoted(unclear[0])}, which gives no offset from UTC. Name the"
                f" region, as with --timezone Europe/London, and use {map_advice(heading, IGNORE)}"
            )
        return TIMEZONE
    if names_a_flag(heading):
        return QUALITY
    verdicts = [verdict(value) for value in values if not is_choice("truth", value)]
    if False in verdicts and None not in verdicts and not re.search("oil|cond|diag", heading.casefold()):
        raise OptionNeededError(
            f"{table.place}: {quoted(heading)} calls some rows bad. If that is said of the data, use"
            f" {map_advice(heading, QUALITY)}; if of the equipment, {map_advice(heading, IGNORE)}"
        )
    if are_units(values):
        return UNITS_COLUMN
    if is_remark(heading):
        return None
    if table.columns(*OF_PARTS) and not table.columns("part") and 2 * sum(map(names_a_part, values)) > len(values):
        return "part"
    compartments = list(filter(names_a_compartment, values))
    others = list(filter(is_other_oil, compartments))
    # 'Tap changer: OLTC' describes the unit, and not the sample.
    if compartments and not is_other_oil(heading):
        if (len(compartments) == len(values) and not others) or (others and _is_origin(heading, compartments)):
            return "compartment"
        if others:
            raise OptionNeededError(
                f"{table.place}: {quoted(heading)} has {quoted(others[0])}. If that is where the sample was drawn, use"
                f" {map_advice(heading, 'compartment')}; if it only describes the unit, {map_advice(heading, IGNORE)}"
            )
    if not table.columns("site") and 2 * sum(normalize_name(str(value)) in sites for value in values) >= len(values):
        return "site"
    return None


def _is_origin(heading: str, compartments: list[Any]) -> bool:
    return _has_word(heading, "origin") or not all(map(is_other_oil, compartments))


def _find_tan_delta(table: Table) -> None:
    """Beside electrical tests a power factor is the insulation's, and at these sizes equal to its tan delta."""
    fields = {column.field for column in table.columns(*FIELDS) if not FIELDS[column.field].companion}
    electrical = fields & {"capacitance_pf", "resistance_mohm", "capacitance_change_percent", "polarization_index"}
    if "tan_delta_percent" in fields or (fields and not electrical):
        return
    # One that is corrected for temperature is the one to hold against a limit.
    for index, heading in sorted(table.header.unknown, key=lambda each: not _CORRECTED.search(each[1])):
        found = table.recognise(_POWER_FACTOR.sub(" tan delta ", _CORRECTED.sub(" ", heading), count=1))
        if found and found[0].field == "tan_delta_percent" and (fields or found[0].unit):
            is_corrected = _CORRECTED.search(heading) and table.columns("temperature_c")
            name = found[0]._replace(field="tan_delta_20c_percent") if is_corrected else found[0]
            table.assign(index, *name, found[1] if names_a_part(found[1]) else "")
            table.notes.append(f"{quoted(heading)} was read as the insulation's tan delta")
            if not names_a_part(found[1]):
                return


def _find_gases(table: Table, values: Spare) -> None:
    """A column of numbers that resembles a fault gas which no other column gives is read, or asked about."""
    numeric = {index: text for index, text in table.header.unknown if any(map(is_number, values.get(index, ())))}
    _find_percentages(table, numeric, values)
    for index, heading in numeric.items():
        if (index, heading) not in table.header.unknown:
            continue
        gas, corrected = _resembles(heading)
        if not gas or (table.columns(gas) and not table.sheet.reshaped):
            continue
        if (name := READING_NAMES.recognise(corrected)) and name.field == gas:
            table.assign(index, *name)
            table.notes.append(f"{quoted(heading)} was read as {gas.upper()}")
        elif gas in KEY_GASES:
            target = f"{gas} vol percent" if "percent" in words(heading) else gas
            raise OptionNeededError(
                f"{table.place}: {quoted(heading)} looks like {gas.upper()}, and would be left out. If it is the"
                f" main tank's {gas.upper()} in {'per cent by volume' if target != gas else 'ppm'}, use"
                f" {map_advice(heading, target)}; if not, {map_advice(heading, IGNORE)}"
            )


def _find_percentages(table: Table, numeric: dict[int, str], values: Spare) -> None:
    """Where every fault gas is in per cent, and they are too small to be shares of one another, it is by volume."""
    names = {index: READING_NAMES.recognise(text.replace("%", " ")) for index, text in numeric.items() if "%" in text}
    gases = {index: name.field for index, name in names.items() if name and name.field in KEY_GASES and not name.unit}
    faults = [index for index, gas in gases.items() if gas in FAULT_GASES]
    numbers = (number_in(str(cell).replace(",", ".")) for index in faults for cell in values[index])
    places = table.distinct([each.index for each in table.columns("compartment", "part")]).values()
    is_free = any(cells and all(role_of(str(cell)) == RELAY for cell in cells) for cells in places)
    too_much = not is_free and any(n and n.value > _MOST_PERCENT_BY_VOLUME for n in numbers)
    if len(faults) < 3 or table.columns(*FAULT_GASES) or too_much:
        return
    for index, gas in gases.items():
        table.assign(index, gas, BY_VOLUME)
    table.notes.append("the gases are in per cent, which was read as per cent by volume")


def _resembles(heading: str) -> tuple[str | None, str]:
    """The gas that a heading suggests, and the heading as it would be spelt if that is beyond doubt."""
    parts = words(in_latin(heading))
    other = is_other_quantity(re.sub("(?i)%|percent", "", heading)) or is_other_oil(heading)
    if other or _has_word(heading, "substance") or re.search(r"/ ?[dh]\b", heading):
        return None, ""
    if len(exact := {_GAS_NAMES[part] for part in parts if part in _GAS_NAMES}) > 1:
        return None, ""  # a ratio or a sum
    if exact:
        translated = re.fullmatch(
            r"\s*([A-Za-z0-9₂₄₆]+)\s*[(\[][^\W\d_]{4,}(?: [^\W\d_]+)?[)\]](.*)", in_latin(heading)
        )
        return exact.pop(), translated[1] + translated[2] if translated else ""
    if "°" in heading:
        return None, ""
    for start, end in ((start, start + size) for size in (2, 1) for start in range(len(parts) - size + 1)):
        if len(word := "".join(parts[start:end])) < 4:
            continue
        scores: dict[str, float] = {}
        for spelling, gas in _GAS_NAMES.items():
            if abs(len(spelling) - len(word)) <= 2 and (end - start == 1 or len(spelling) > 11):
                scores[gas] = max(scores.get(gas, 0), SequenceMatcher(None, word, spelling).ratio())
        (best, gas), (second, _), *_ = sorted([*((s, g) for g, s in scores.items()), (0, ""), (0, "")], reverse=True)
        if best >= _SIMILAR:
            sure = best >= _SURE and best - second >= _LEAD and len(word) > 6
            return gas, " ".join([*parts[:start], gas, *parts[end:]]) if sure else ""
    return None, ""
