"""Samples from a table with one value in a row, as historians, laboratory systems and InfluxDB export."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

from monitor.assets.asset import normalize_name
from monitor.errors import InputError, quoted
from monitor.models.gases import KEY_GASES
from monitor.parsing import limits
from monitor.parsing.files import flags
from monitor.parsing.files.columns import Recogniser
from monitor.parsing.files.known import Known
from monitor.parsing.files.mapping import IGNORE, QUALITY, UNITS_COLUMN
from monitor.parsing.files.sheets import Cells, Rows, Sheet
from monitor.parsing.files.transpose import captions
from monitor.parsing.files.unknowns import is_remark
from monitor.parsing.values.numbers import is_number
from monitor.parsing.values.quality import names_a_flag
from monitor.parsing.values.tags import Tag, is_other_quantity, split_tag
from monitor.parsing.values.units import SAME, are_units, unit_of
from monitor.parsing.values.words import plain_spelling, words

_INFLUX_OWN = ("", "result", "table", "_start", "_stop", "_measurement")
# What this daemon writes to InfluxDB beside the readings. Its gas limits have the gases' names.
_RESULTS = ("asset_health", "gas_limit", "cell_risk", "alarm", "alarm_state", "monitor_daemon")
_SAMPLED_ROWS = 5000
_BELOW = ("<", "≤", "<=", "ND", "U")  # detection, in a column of qualifiers


class _Value(NamedTuple):
    """`about` has the row's other cells."""

    line: int
    tag: Tag
    unit: str
    cell: Any
    flags: tuple[Any, ...]
    about: tuple[Any, ...]


def is_value_of_asset(heading: str, recognise: Recogniser) -> bool:
    """Whether a column of numbers may be headed by an asset's name."""
    return bool(heading) and not (recognise.mapped(heading) or is_other_quantity(heading) or is_remark(heading))


def _plain(cell: Any) -> Any:
    return plain_spelling(cell) if isinstance(cell, str) else cell


def _holds_bounds(cells: set[Any]) -> bool:
    return not cells.isdisjoint(_BELOW) and cells <= {*_BELOW, "", "=", ">", "J"}


class LongTable:
    """`top` ends with the header. With `by_asset`, each column of `values` is headed by an asset's name."""

    def __init__(
        self,
        sheet: Sheet,
        top: list[tuple[int, Cells]],
        named: int,
        values: list[int],
        by_asset: bool,
        recognise: Recogniser,
        known: Known,
    ) -> None:
        self._sheet, self._recognise, self._known = sheet, recognise, known
        self._named, self._values, self._by_asset = named, values, by_asset
        self._header_line, self._headings = top[-1]
        self._captions = captions((cells for _, cells in top[:-1]), recognise)
        self._unreadable: list[tuple[int, Cells | InputError]] = []
        self._notes = [f"each row is one measurement, named under {quoted(self._headings[named])}"]
        self._influx = "_field" in self._headings
        others = [
            index
            for index, heading in enumerate(self._headings)
            if index not in (named, *values)
            and recognise.mapped(heading) != IGNORE
            and not (self._influx and heading in _INFLUX_OWN)
        ]
        early = [cells for _, (_, cells) in zip(range(_SAMPLED_ROWS), self._rows(), strict=False)]
        self._unit = next((index for index in others if self._holds_units(index, early)), None)
        self._flags = [index for index in others if self._holds_flags(index)]
        self._bound = next((index for index in others if _holds_bounds({row[index] for row in early})), None)
        self._others = [index for index in others if index not in (self._unit, self._bound, *self._flags)]
        self._fields = [self._field(self._headings[index]) for index in self._others]

    def put_together(self, good: Collection[str]) -> Sheet:
        values = list(self._read())
        bad = [
            flags.failing({each.flags[at] for each in values}, good, self._sheet.place, self._headings[index])
            for at, index in enumerate(self._flags)
        ]
        kept, owners = self._of_the_sample(values), self._owners({each.tag for each in values})
        in_other_units = any(unit_of("h2", words(unit)) not in (None, SAME) for unit in {v.unit for v in values})
        columns: dict[str, int] = {}
        heading_of = cache(self._heading)
        # Each sample's first line and cells. A measurement that comes again starts another sample.
        samples: dict[tuple[Any, ...], list[tuple[int, dict[str, tuple[int, Any]]]]] = defaultdict(list)
        for each in values:
            heading, measured = heading_of(each.tag.name, each.unit)
            cell = each.cell
            if failed := [flag for flag, failing in zip(each.flags, bad, strict=True) if flag in failing]:
                cell = InputError(f"{measured} on line {each.line} has quality {quoted(failed[0])}")
            elif in_other_units and measured in KEY_GASES and not each.unit and is_number(cell):
                cell = InputError(f"{measured} on line {each.line} has no unit, and not all the others are in ppm")
            same = samples[(*(each.about[index] for index in kept), *(each.tag[index] for index in owners.values()))]
            if not same or measured in same[-1][1]:
                same.append((each.line, {}))
            same[-1][1][measured] = columns.setdefault(heading, len(columns)), cell
        dropped = [self._headings[i] for at, i in enumerate(self._others) if at not in kept and self._headings[i]]
        if dropped:
            self._notes.append(f"not used, since they differ within a sample: {', '.join(map(quoted, dropped))}")
        captioned = {name: cell for name, cell in self._captions.items() if name not in (*self._fields, *owners)}
        header = [*(self._headings[self._others[index]] for index in kept), *owners, *captioned, *columns]
        order = sorted(((*sample, key) for key, same in samples.items() for sample in same), key=lambda each: each[0])

        def rows() -> Rows:
            yield 0, header
            for line, cells, key in order:
                measurements = [""] * len(columns)
                for index, cell in cells.values():
                    measurements[index] = cell
                yield line, [*key, *captioned.values(), *measurements]
            yield from self._unreadable

        notes = [*self._sheet.notes, *self._notes]
        return replace(self._sheet, rows=rows, notes=notes, layout="long")

    def _field(self, heading: str) -> str | None:
        return found[0].field if (found := self._recognise(heading)) else None

    def _holds_units(self, index: int, early: list[Cells]) -> bool:
        if target := self._recognise.mapped(self._headings[index]):
            return target == UNITS_COLUMN
        # Of the rows that we can read, since a laboratory's other tests have other units.
        cells = [row[index] for row in early if self._recognise.measurement(self._tag(row[self._named]).name)]
        filled = [cell for cell in cells if words(str(cell))]
        return are_units(filled)

    def _holds_flags(self, index: int) -> bool:
        heading = self._headings[index]
        if target := self._recognise.mapped(heading):
            return target == QUALITY
        # A historian's status is of the value. A laboratory's is its verdict on the oil.
        of_historian = "tag" in "".join(words(self._headings[self._named])) and words(heading) == ["status"]
        return of_historian or names_a_flag(heading)

    def _tag(self, cell: object) -> Tag:
        text = plain_spelling(str(cell))
        if target := self._recognise.mapped(text):
            return Tag("", "", "", text) if target == IGNORE else split_tag(self._recognise.names, target)
        return split_tag(self._recognise.names, text, self._known.names)

    def _rows(self) -> Iterator[tuple[int, Cells]]:
        """InfluxDB starts each table with annotations and a header, whose columns may differ."""
        headings, order = self._headings, None
        self._unreadable.clear()
        for line, cells in self._sheet.rows():
            if line <= self._header_line:
                continue
            if isinstance(cells, InputError):
                self._unreadable.append((line, cells))
            elif cells == headings or (self._influx and "_field" in cells):
                order = None if cells == headings else [cells.index(h) if h in cells else None for h in headings]
            elif self._influx and str(cells[0] if cells else "").startswith("#"):
                continue
            elif order:
                yield line, ["" if index is None or index >= len(cells) else cells[index] for index in order]
            elif any(cells[len(headings) :]):
                problem = f"it has {len(cells)} cells under {len(headings)} headings; is a decimal comma unquoted?"
                self._unreadable.append((line, InputError(problem)))
            else:
                cells = [str(cell) if isinstance(cell, list | dict) else cell for cell in cells]
                yield line, cells + [""] * (len(headings) - len(cells))

    def _read(self) -> Iterator[_Value]:
        tag_of, shared = cache(self._tag), dict[tuple[Any, ...], tuple[Any, ...]]()
        measurement = self._headings.index("_measurement") if "_measurement" in self._headings else None
        above: tuple[Any, ...] = ()
        for count, (line, cells) in enumerate(self._rows()):
            if count * len(self._values) > limits.LONG_ROWS:
                raise InputError(f"{self._sheet.place} has over {limits.LONG_ROWS:,} values, one to a row. Split it")
            is_own_note = str(cells[self._named]).startswith("$")  # of the archive, such as WinCC's $RT_OFF$
            if cells[self._named] == "" or is_own_note or (measurement is not None and cells[measurement] in _RESULTS):
                continue
            about = tuple(_plain(cells[index]) for index in self._others)
            if above and any(self._fields) and all(c == "" for c, f in zip(about, self._fields, strict=True) if f):
                about = above  # written once, over the rows of a sample
            above, tag = shared.setdefault(about, about), tag_of(cells[self._named])
            unit, bound = ("" if index is None else cells[index] for index in (self._unit, self._bound))
            own_flags = tuple(cells[index] for index in self._flags)
            for index in (index for index in self._values if cells[index] != ""):
                own = tag._replace(asset=self._headings[index]) if self._by_asset else tag
                cell = f"<{cells[index]}" if bound in _BELOW and is_number(cells[index]) else cells[index]
                yield _Value(line, own, str(unit), cell, own_flags, above)

    def _of_the_sample(self, values: list[_Value]) -> list[int]:
        """The columns that describe a sample, or tell two apart. Others, such as a test's method, would split it."""
        known = [index for index, field in enumerate(self._fields) if field and field != "note"]
        kept = list(known)
        for index in (index for index in range(len(self._fields)) if index not in known):
            by_sample, by_test = dict[Any, Any](), dict[Any, Any]()
            varies = tells_apart = False
            for each in values:
                sample, cell = (each.tag[:3], *(each.about[i] for i in known)), each.about[index]
                varies |= by_sample.setdefault(sample, cell) != cell
                if tells_apart := by_test.setdefault((sample, each.tag.name), cell) != cell:
                    break
            if not varies or tells_apart:
                kept.append(index)
        return sorted(kept)

    def _owners(self, tags: set[Tag]) -> dict[str, int]:
        """The columns that the tags give, and their places in a tag.

        The level before the asset may be a channel or a server, so it is a site only where something shows that.
        """
        found, pairs = {}, {tag[:2] for tag in tags if tag.site}
        shown = len({asset for _, asset in pairs}) < len(pairs) or any(
            normalize_name(site) in self._known.sites for site, _ in pairs
        )
        if shown and "site" not in self._fields:
            found["site"] = 0
        if any(tag.asset for tag in tags):
            found["tag prefix" if "asset" in self._fields else "asset"] = 1
        if any(tag.compartment for tag in tags):
            found["compartment"] = 2
        return found

    def _heading(self, name: str, unit: str) -> tuple[str, str]:
        """For a measurement's column, and what tells it from the others of a sample."""
        plain = self._recognise(name)
        heading = f"{name} ({unit})" if words(unit) and not self._recognise.mapped(name) else name
        if plain and plain[0].unit and not self._recognise(heading):
            heading = name  # it has a unit already
        found = self._recognise(heading)
        return heading, " ".join(filter(None, (found[1], found[0].field))) if found else heading
