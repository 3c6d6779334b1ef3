"""A spreadsheet of readings. A file is surveyed in full first, so one that is ambiguous yields nothing at all."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from monitor.engine.assets import Key
from monitor.engine.kinds import FIELDS
from monitor.engine.kinds.loading import load_scale
from monitor.engine.readings import ONLINE, Reading, Reject
from monitor.engine.times import year_of
from monitor.errors import InputError, quoted
from monitor.intake.files.columns import Column
from monitor.intake.files.sheets import Cells
from monitor.intake.files.subjects import Subjects, is_main_oil
from monitor.intake.files.tables import FileOptions, Table, read_tables
from monitor.intake.values.clock_change import second_passes
from monitor.intake.values.dates import is_clock, parse_moment, unix_time, with_clock
from monitor.intake.values.names import READING_NAMES
from monitor.intake.values.numbers import parse_number
from monitor.intake.values.sample import Sample, UnknownUnitError, check_time, without_idle_companions
from monitor.intake.values.units import UNITS, Unit
from monitor.intake.values.words import choice, clean_name, clean_note, words

_RECOMMENDATION = (
    "an action in a row with measurements was taken for a recommendation, and not recorded;"
    " if it is work that was done, use --map 'HEADING=action'"
)


@dataclass(frozen=True)
class ReadingOptions:
    """`asset`, `site` and `source` stand in for columns that a file lacks. `locate` finds the asset meant."""

    now: float
    future_seconds: float
    locate: Callable[[str | None, str], Key]
    asset: str | None = None
    site: str | None = None
    source: str = ONLINE
    file: FileOptions = field(default_factory=FileOptions)


class Row(NamedTuple):
    """A row with neither readings nor a reject held no measurement."""

    readings: list[Reading]
    reject: Reject | None
    place: str
    line: int


class ReadingFile:
    """One file's sheets of readings."""

    def __init__(self, path: Path, options: ReadingOptions) -> None:
        tables, skipped = read_tables(path, READING_NAMES, options.file)
        useful = [table for table in tables if _measurements(table) or table.columns("action")]
        if not useful:
            unknown = [each for table in tables for each in table.unknown_columns()][:8]
            listed = ", ".join(f"{quoted(e.column)} ({e.nearest}?)" if e.nearest else quoted(e.column) for e in unknown)
            raise InputError(
                f"{path}: no column is a known measurement{listed and ': ' + listed}. Use --map 'HEADING=name'"
            )
        # A cover or a summary sheet may name gases, but has no dates.
        dated = [table for table in useful if table.columns("time", "sampled")] or useful
        skipped += [table.place for table in tables if table not in dated]
        self._sheets = [_SheetOfReadings(table, options) for table in dated]
        self.row_count = sum(table.row_count for table in dated)
        self.path, self._skipped = path, skipped
        self.unknown_columns = [each for table in dated for each in table.unknown_columns()]

    @property
    def notes(self) -> list[str]:
        """How the file was read. They are complete once its rows have been."""
        skipped = [f"{place}: skipped, as it has no table of dated readings" for place in self._skipped]
        return skipped + [f"{sheet.table.place}: {note}" for sheet in self._sheets for note in sheet.notes]

    def rows(self) -> Iterator[Row]:
        for sheet in self._sheets:
            yield from sheet.rows()


def _measurements(table: Table) -> list[Column]:
    columns = table.columns(*FIELDS)
    wanted = without_idle_companions(tuple(column.field for column in columns))
    return [column for column in columns if column.field in wanted]


class _SheetOfReadings:
    def __init__(self, table: Table, options: ReadingOptions) -> None:
        self.table, self.options, self.notes = table, options, list(table.sheet.notes)
        self._year = year_of(options.now)
        measurements = self._with_percent_formats(_measurements(table))
        self._date, self._clock = self._time_columns()
        self._zone = UTC if {"utc", "gmt"} & set(words(self._date.heading)) else options.file.zone
        self._about = {
            name: found[0].index
            for name in ("site", "source", "compartment", "action", "note")
            if (found := table.columns(name))
        }
        table.survey(measurements, self._date)
        measurements = [settled for column in measurements if (settled := self._with_unit(column))]
        self._groups = self._group(measurements)
        self._subjects = Subjects(table, options.asset, self._groups)
        self.notes += self._subjects.notes
        # Beside a sample, an 'action' is what the laboratory recommends, and nothing that was done.
        self._doubt_actions = any(
            "maintenance" not in words(c.heading) and c.heading not in options.file.mapping
            for c in table.columns("action")
        )
        self._check_units(measurements)
        self._note_shared_names(measurements)
        self._second_passes: set[int] = set()
        if self._zone.utcoffset(None) is None:
            self._second_passes, guessed = second_passes(self._local_times(), self._zone)
            if guessed:
                self.notes.append(f"{guessed} rows fall in an hour that the clocks repeat, and may be an hour out")

    def rows(self) -> Iterator[Row]:
        for line, cells in self.table.rows():
            problems: list[str] = []
            readings: list[Reading] = []
            try:
                if isinstance(cells, InputError):
                    raise cells
                readings = self._read(line, cells, problems)
            except InputError as error:
                problems.append(str(error))
            if not problems:
                yield Row(readings, None, self.table.place, line)
                continue
            content = "" if isinstance(cells, InputError) else " | ".join(map(str, cells))
            origin = f"{self.table.place}, line {line}"
            reject = Reject(origin, "; ".join(problems), content.encode(errors="replace"), line=line)
            yield Row(readings, reject, self.table.place, line)

    def _read(self, line: int, cells: Cells, problems: list[str]) -> list[Reading]:
        about = {name: cells[index] for name, index in self._about.items() if cells[index] != ""}
        samples = {group: self._sample(columns, cells, problems) for group, columns in self._groups.items()}
        if "action" in about and self._doubt_actions and any(sample.values for sample in samples.values()):
            if _RECOMMENDATION not in self.notes:
                self.notes.append(_RECOMMENDATION)
        elif "action" in about:
            for sample in samples.values():
                try:
                    sample.action, sample.note = choice("action", about["action"]), clean_note(about.get("note", ""))
                except InputError as error:
                    problems.append(str(error))
                    break
        if not any(sample.values or sample.action for sample in samples.values()):
            return []
        moment = self._moment(cells).replace(fold=1) if line in self._second_passes else self._moment(cells)
        time = check_time(unix_time(moment, self._zone), self.options.now, self.options.future_seconds)
        is_main_oil(about.get("compartment", ""))
        named = "source" in about and not is_main_oil(about["source"])
        source = choice("source", about["source"]) if named else self.options.source
        base = self._subjects.of(line, cells)
        readings = []
        for group, sample in samples.items():
            asset = clean_name("asset", "-".join(filter(None, (base, group)))) if group else base
            site = clean_name("site", about["site"]) if "site" in about else self.options.site
            readings += sample.readings(*self.options.locate(site, asset), time, source)
            problems += sample.problems
        return readings

    def _sample(self, columns: list[Column], cells: Cells, problems: list[str]) -> Sample:
        sample, decimal = Sample(), self.table.decimal
        for column in columns:
            try:
                if isinstance(cell := cells[column.index], InputError):
                    raise cell
                if cell != "":
                    sample.add(column.field, cell, column.unit, decimal[column.index])
            except InputError as error:
                problems.append(f"{column.group} {error}".strip())
        wanted = without_idle_companions(tuple(sample.values))
        sample.values = {name: value for name, value in sample.values.items() if name in wanted}
        return sample

    def _moment(self, cells: Cells) -> datetime:
        try:
            moment = parse_moment(cells[self._date.index], self.table.order, self._year)
            return with_clock(moment, clock) if self._clock and (clock := cells[self._clock.index]) != "" else moment
        except InputError as error:
            raise InputError(f"time {error}") from None

    def _local_times(self) -> Iterator[tuple[int, str, datetime, str]]:
        for line, cells in self.table.rows():
            with suppress(InputError):
                if isinstance(cells, list) and (moment := self._moment(cells)).tzinfo is None:
                    yield line, self._subjects.of(line, cells), moment, repr(cells)

    def _time_columns(self) -> tuple[Column, Column | None]:
        """The column of dates, and that of times of day if they are apart."""
        self.table.require("time", "sampled")
        early = [cells for _, cells in islice(self.table.rows(), 200) if isinstance(cells, list)]
        dates: list[tuple[bool, Column]] = []
        clocks: list[tuple[bool, Column]] = []
        for column in self.table.columns("sampled") + self.table.columns("time"):
            filled = [cells[column.index] for cells in early if cells[column.index] != ""]
            (clocks if 2 * sum(map(is_clock, filled)) >= max(len(filled), 1) else dates).append((not filled, column))
        choices = [column for empty, column in dates if not empty] or [column for _, column in dates]
        if not choices:
            raise InputError(f"{self.table.place}: there are times of day but no dates. Use --map 'HEADING=time'")
        if len(choices) > 1 and choices[0].field == choices[1].field:
            first, second = quoted(choices[0].heading), quoted(choices[1].heading)
            raise InputError(
                f"{self.table.place}: {first} and {second} both hold dates. Choose with --map 'HEADING=time'"
            )
        return choices[0], clocks[0][1] if clocks else None

    def _group(self, columns: list[Column]) -> dict[str, list[Column]]:
        """Several prefixes are several assets, which share the unprefixed columns. A lone prefix is only a label."""
        groups = list(dict.fromkeys(column.group for column in columns if column.group))
        fields = [column.field for column in columns]
        if len(groups) < 2 and len(set(fields)) == len(fields):
            return {"": columns}
        own = {group: [column for column in columns if column.group == group] for group in ("", *groups)}
        shared = [column for column in own[""] if FIELDS[column.field].companion and fields.count(column.field) == 1]
        self.notes.append(f"the columns under {', '.join(groups)} are read as separate assets")
        return {group: found + shared * bool(group) for group, found in own.items() if found != shared or group}

    def _with_percent_formats(self, columns: list[Column]) -> list[Column]:
        percentages = {column.index for column in columns if FIELDS[column.field].unit == "%"}
        if percentages:
            percentages &= self.table.sheet.percent_columns(self.table.header.line + 1)
        return [replace(column, unit=Unit(100)) if column.index in percentages else column for column in columns]

    def _with_unit(self, column: Column) -> Column | None:
        """A column that needs a unit and has none gets the one that its values show. Otherwise it is left out."""
        spec, values = FIELDS[column.field], set[float]()
        # On a survey a bare load is a percentage. From SCADA it may as well be per unit or amperes.
        bare_load = column.field == "load_percent" and not self.table.columns("hotspot_c", "delta_t_k")
        scale_of = load_scale if bare_load else spec.scale_of
        if column.unit or not scale_of:
            return column
        for _, cells in self.table.rows():
            with suppress(InputError):
                cell = cells[column.index] if isinstance(cells, list) else ""
                if (number := parse_number(cell, self.table.decimal[column.index])) and not number.unit:
                    values.add(number.value)
        if not values:
            return column
        heading = quoted(column.heading)
        if (scale := scale_of(values)) is None:
            units = list({unit: phrase[0] for phrase, unit in reversed(UNITS[column.field].items())}.values())
            advice = " or ".join(f"--map '{column.heading}={spec.label} {unit}'" for unit in reversed(units))
            self.notes.append(f"{heading} has no unit, and was left out. Give it one, with {advice}")
            return None
        unit = next(" ".join(phrase) for phrase, each in UNITS[column.field].items() if each == Unit(scale))
        unit = "per unit" if unit == "ratio" else unit
        self.notes.append(f"{heading} has no unit, and by its values was read as {unit}")
        return replace(column, unit=Unit(scale))

    def _note_shared_names(self, columns: list[Column]) -> None:
        for column in columns:
            plain = READING_NAMES.recognise(column.heading)
            if plain and plain.field != column.field and column.heading not in self.options.file.mapping:
                label = FIELDS[column.field].label
                self.notes.append(f"by the columns beside it, {quoted(column.heading)} was read as the {label}")
        fields = {column.field for column in columns}
        if fields & {"load_percent", "current_a"} and not fields & {"top_oil_c", "temperature_c"}:
            for heading in (column.heading for column in self.table.columns("temperature_c")):
                self.notes.append(f"{quoted(heading)} was left out. If it is top oil, use --map '{heading}=top_oil_c'")

    def _check_units(self, columns: list[Column]) -> None:
        for column in columns:
            if column.unit is None and column.field == "resistance_mohm":
                self.notes.append(f"{quoted(column.heading)} has no unit, and was read as MΩ")
            if column.unit is None and column.field == "tan_delta_percent":
                for _, cells in self.table.rows():
                    try:
                        Sample().add(column.field, cells[column.index] if isinstance(cells, list) else "", None, ".")
                    except UnknownUnitError as error:
                        options = " or ".join(f"--map '{column.heading}=tan_delta_{u}'" for u in ("percent", "ratio"))
                        raise InputError(f"{self.table.place}: {error}. Use {options}") from None
                    except InputError:
                        continue
