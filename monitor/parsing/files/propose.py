"""Proposes how to read a file of readings. All the guessing is done from here, and nothing is stored.

Options such as --map are edits to the proposal, and so is a mapping that a person gives or has saved.
"""

import re
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from typing import Literal

from monitor.assets.asset import Key, normalize_name
from monitor.errors import InputError, OptionNeededError, quoted
from monitor.measurements import FIELDS, OF_PARTS
from monitor.parsing.files import unknowns
from monitor.parsing.files.column_units import with_units
from monitor.parsing.files.columns import Column, map_advice, unnamed
from monitor.parsing.files.doubts import doubts_about
from monitor.parsing.files.layouts import reshape
from monitor.parsing.files.mapping import CLOCK, IGNORE, RECOMMENDATION, FileMapping, TableMapping
from monitor.parsing.files.not_detected import meaning_of_nd
from monitor.parsing.files.row_times import time_columns
from monitor.parsing.files.rows import ReadingOptions, SheetOfReadings
from monitor.parsing.files.splits import Split, find_splits
from monitor.parsing.files.subjects import pass_over_kinds
from monitor.parsing.files.tables import Table, read_tables
from monitor.parsing.values.compartments import names_a_compartment
from monitor.parsing.values.dates import is_date
from monitor.parsing.values.names import READING_NAMES
from monitor.parsing.values.numbers import is_number, number_in
from monitor.parsing.values.sample import without_idle_companions
from monitor.parsing.values.words import as_words, clean_note, is_choice, words
from monitor.times import DAY, MINUTE, year_of

_SPACED_ROWS, _WEEK, _SAMPLE_GAP_SECONDS = 200, 6, 1.9 * DAY


@dataclass
class Proposal:
    """`sheets` apply the mapping. With a `question` open, some `tables` have none, and are mapped in part."""

    options: ReadingOptions
    tables: list[Table] = field(default_factory=list)
    sheets: list[SheetOfReadings] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)
    question: InputError | None = None

    @property
    def mapping(self) -> FileMapping:
        file, unsettled = self.options.file, self.tables[len(self.sheets) :]
        tables = [*(each.mapping for each in self.sheets), *(each.mapping(each.header.columns) for each in unsettled)]
        # What --map says of a plain table's column is in that column.
        columns = {as_words(c.heading) for each in tables if each.layout == "rows" for c in each.columns}
        names = {**(file.given.names if file.given else {}), **file.mapping}
        names = {text: name for text, name in names.items() if as_words(text) not in columns}
        return FileMapping(
            encoding=file.encoding, timezone=file.timezone, good=list(file.good), names=names, tables=tables
        )


def propose(path: Path, options: ReadingOptions, *, alone: bool = True) -> Proposal:
    """Unless the file is read `alone`, rows that nothing names are called after it too."""
    proposal = Proposal(options)
    try:
        plain = partial(reshape, good=options.file.good, known=options.known)
        proposal.tables, proposal.skipped = tables, _ = read_tables(path, READING_NAMES, options.file, plain)
        # A cover or a summary sheet may name gases, but has no dates.
        dated = [table for table in tables if table.columns("time", "sampled")]
        candidates = dated if any(map(_is_useful, dated)) else tables
        spare = {table: unknowns.identify(table, options.known.sites) for table in candidates}
        if not (useful := list(filter(_is_useful, spare))):
            raise _no_measurement(path, tables)
        proposal.tables = useful
        proposal.skipped += [table.place for table in tables if table not in useful]
        for table in useful:
            labels = ("" if alone else path.stem, table.sheet.name if len(useful) > 1 else "")
            table.sheet.label = clean_note(" ".join(filter(None, labels)))[:100]
        _place_sheets(useful, options)
        for table in useful:
            proposal.sheets.append(_settled(table, options, spare[table]))
    except InputError as question:
        proposal.question = question
    return proposal


def measurements(table: Table) -> list[Column]:
    columns = table.columns(*FIELDS)
    wanted = without_idle_companions(tuple(column.field for column in columns))
    return [column for column in columns if column.field in wanted]


def _table_mapping(table: Table, options: ReadingOptions) -> TableMapping:
    """Survey a table whose columns are named, for its dates, its decimal mark and its units."""
    date, clock = time_columns(table)
    table.survey(measurements(table), date, year_of(options.now))
    measured = with_units(table, measurements(table))
    table.notes += doubts_about(table, measured)
    used = [*measured, *filter(None, (date, clock and replace(clock, field=CLOCK)))]
    for column in table.header.columns:
        # Beside a sample, an 'action' is what the laboratory recommends, and nothing that was done.
        is_advice = "maintenance" not in words(column.heading) and not table.is_mapped(column.heading)
        if column.field not in (*FIELDS, "time", "sampled", CLOCK):
            used.append(replace(column, field=RECOMMENDATION) if column.field == "action" and is_advice else column)
    source = options.source or table.given.source
    return table.mapping(used).model_copy(update={"nd": meaning_of_nd(table, measured), "source": source})


def _source_by_spacing(sheet: SheetOfReadings) -> Literal["lab", "online"] | None:
    """A monitor's, if an asset's rows are mostly under two days apart. With one row to an asset nothing shows it."""
    last, gaps, notes = dict[Key, float](), list[float](), list(sheet.notes)
    for _, readings in sheet.trial():
        for reading in readings:
            if (gap := abs(reading.time - last.get(key := (reading.site, reading.asset), reading.time))) >= MINUTE:
                gaps.append(gap)
            last[key] = reading.time
        if len(gaps) >= _SPACED_ROWS:
            break
    sheet.notes[:] = notes
    # A unit may be sampled again on the next day, but not on every day of a week.
    if gaps and median(gaps) < (_SAMPLE_GAP_SECONDS if len(gaps) >= _WEEK else _SAMPLE_GAP_SECONDS - DAY):
        return "online"
    if gaps and not sheet.table.columns("source"):
        sheet.notes.append(
            "its rows are days or more apart, so they were read as a laboratory's; --source changes that"
        )
    return "lab" if gaps else None


def _is_useful(table: Table) -> bool:
    return bool(measurements(table) or table.columns("action", RECOMMENDATION))


def _no_measurement(path: Path, tables: list[Table]) -> InputError:
    unknown = [each for table in tables for each in table.unknown_columns()][:8]
    listed = ", ".join(f"{quoted(e.column)} ({e.nearest}?)" if e.nearest else quoted(e.column) for e in unknown)
    by_asset = ""
    if len(unknown) > 1 and not any(table.columns("asset") or table.sheet.reshaped for table in tables):
        by_asset = " or, if each column is one asset's, name what they measure, as with --map '*=h2'"
    return OptionNeededError(
        f"{path}: no column is a known measurement{listed and ': ' + listed}. Use --map 'HEADING=name'{by_asset}"
    )


def _place_sheets(tables: list[Table], options: ReadingOptions) -> None:
    """Sheets that each have their own T1 may be sites."""
    tables = [each for each in tables if each.sheet.name and each.columns("asset") and not each.columns("site")]
    seen: dict[tuple[object, str], str] = {}
    for table in tables:
        name = table.sheet.name
        if table.is_mapped("sheet") or (normalize_name(name) in options.known.sites and not options.site):
            index = table.add_column("sheet", [(0, name)])
            if not table.is_mapped("sheet"):
                table.assign(index, "site")
                table.notes.append("the sheet's name is a site's, and was read as that")
        elif len(tables) > 1 and not options.site and _may_be_a_site(name):
            [assets] = table.distinct([table.columns("asset")[0].index]).values()
            for asset, column in product(assets, measurements(table)[:1]):
                if (other := seen.setdefault((asset, column.field), name)) != name:
                    raise OptionNeededError(
                        f"{table.place}: {quoted(asset)} is on the sheet {quoted(other)} too. If the sheets are sites,"
                        f" use {map_advice('sheet', 'site')}; if it is the same unit, {map_advice('sheet', IGNORE)}"
                    )


def _may_be_a_site(name: str) -> bool:
    """And not a period, a source or a compartment."""
    other = is_choice("source", name) or names_a_compartment(name) or is_date(f"1 {name} 2000")
    return not (other or re.search("[0-9]", name))


def _settled(table: Table, options: ReadingOptions, spare: unknowns.Spare) -> SheetOfReadings:
    """A reader for the table, once no column that it passes over tells an asset's rows apart."""
    pass_over_kinds(table)
    if not table.columns("time", "sampled"):
        _check_undated(table, options, spare)
    while True:
        notes = list(table.notes)
        sheet = SheetOfReadings(table, _table_mapping(table, options), options)
        if not sheet.mapping.source:
            sheet.mapping = sheet.mapping.model_copy(update={"source": _source_by_spacing(sheet)})
        candidates = _candidates(table, spare, sheet.naming_column)
        splits = find_splits(sheet.trial(), candidates) if candidates else []
        if not (explained := next(((s, meaning) for s in splits if (meaning := _meaning(table, s))), None)):
            break
        split, meaning = explained
        table.notes[:] = [*notes, f"{_described(table, split)}, so it was read as the {meaning}"]
        table.assign(split.column, meaning)
        del spare[split.column]
    _check_remarks(table, sheet)
    for split in splits:
        heading = _heading(table, split.column)
        targets = ["asset", "part"] if table.columns("site") else ["site", "asset", "part"]
        advice = f"If it tells units apart, use {map_advice(heading, *targets)}"
        if split.conflict or split.unlike:
            how = "give different values at one time" if split.conflict else "have very different readings"
            raise OptionNeededError(
                f"{table.place}: {_described(table, split)}, which {how}. {advice};"
                f" if not, {map_advice(heading, IGNORE)}"
            )
        table.notes.append(f"{_described(table, split)}, which were read as one. {advice}")
    return sheet


def _check_remarks(table: Table, sheet: SheetOfReadings) -> None:
    """A hot joint is cleared only by a reading of the same joint, and a survey's remarks may be all that names it."""
    notes = [column for column in table.columns("note") if not table.is_mapped(column.heading)]
    if not notes or table.columns("part", "compartment") or not table.columns("hotspot_c", "delta_t_k"):
        return
    first: dict[str, str] = {}
    for cells, readings in sheet.trial():
        for reading in (each for each in readings if each.kind == "thermography" and not each.part):
            if (remark := as_words(cells[notes[0].index])) and first.setdefault(reading.asset, remark) != remark:
                heading = notes[0].heading
                raise OptionNeededError(
                    f"{table.place}: no column names the part that was surveyed, and {quoted(heading)} differs between"
                    f" the rows of {reading.asset}. If it names the part, use {map_advice(heading, 'part')}; if the"
                    f" rows are of one part, {map_advice(heading, 'note')}"
                )


def _check_undated(table: Table, options: ReadingOptions, spare: unknowns.Spare) -> None:
    dates = [_heading(table, index) for index, values in spare.items() if 2 * sum(map(is_date, values)) > len(values)]
    dates += [_heading(table, index) for index in spare if words(_heading(table, index)) == ["year"]]
    if options.date is None and dates:
        raise OptionNeededError(
            f"{table.place}: no 'time' column was found among {', '.join(map(quoted, dates))}. If one has the dates of"
            f" the samples, name it, as with {map_advice(dates[0], 'time')}. If none has, give one date with --date"
        )
    if options.date is None and not options.trial:
        raise OptionNeededError(
            f"{table.place} has no dates. Give one for all its rows with --date, or name a column with"
            " --map 'HEADING=time'"
        )
    table.notes.append("it has no dates, so it was read as of " + ("now" if options.date is None else "--date"))


def _candidates(table: Table, spare: unknowns.Spare, naming: int | None) -> dict[int, bool]:
    """The columns that could tell units apart, and whether each holds numbers. Measurements, with fractions, cannot."""
    found = {}
    for index, values in spare.items():
        heading = _heading(table, index)
        if index == naming or len(values) < 2 or unknowns.is_remark(heading) or any(map(is_date, values)):
            continue
        numbers = [number for value in values if is_number(value) and (number := number_in(value))]
        numeric = 2 * len(numbers) > len(values) and not any(c.index == index for c in table.columns("serial", "unit"))
        if not numeric or (all(n.value % 1 == 0 for n in numbers) and not unknowns.is_quantity(heading)):
            found[index] = numeric
    return found


def _meaning(table: Table, split: Split) -> str | None:
    """What a column must be, given how it splits the rows."""
    heading = _heading(table, split.column)
    of_parts = all(column.field in OF_PARTS or FIELDS[column.field].companion for column in measurements(table))
    names_a_unit = any(column.index == split.column for column in table.columns("serial", "unit"))
    if names_a_unit or any(map(is_number, split.groups)):
        return None
    if of_parts and not table.columns("part"):
        return "part" if split.conflict and (table.columns("site") or not unknowns.is_place(heading)) else None
    return "site" if unknowns.is_place(heading) and not table.columns("site") else None


def _heading(table: Table, index: int) -> str:
    return table.header.headings[index] or unnamed(index)


def _described(table: Table, split: Split) -> str:
    one, other = (quoted(each, 30) for each in split.groups)
    return f"{quoted(_heading(table, split.column))} divides the rows of {split.asset} into {one} and {other}"
