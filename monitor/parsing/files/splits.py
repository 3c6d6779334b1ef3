"""Finds a spare column that tells apart rows which would otherwise be read as one asset's."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from statistics import median
from typing import Any, NamedTuple

from monitor.grading.readings import Reading
from monitor.measurements import FIELDS
from monitor.parsing.files.sheets import Cells

# For each asset and column: how many groups, and how many values of each field in a group, are compared.
_GROUPS, _VALUES = 30, 40
_RARE = 10  # a clash in one row of so many
_REMEMBERED_INSTANTS = 50_000
# Groups are unlike when a field's medians differ by this factor and, for a gas, by this much.
_FACTOR, _CAPACITANCE_FACTOR, _PPM, _ACETYLENE_PPM = 2.0, 1.03, 20.0, 2.0
# These move with the weather and the load, whatever the asset.
_RESTLESS = ("load_percent", "current_a", "top_oil_c", "winding_hot_spot_c", "o2", "n2", "water", "count")


class Split(NamedTuple):
    """Two of the groups that a column makes of one asset's rows.

    They `conflict` if they give one field two values at one instant, and are `unlike` if their readings are far apart.
    """

    column: int
    asset: str
    groups: tuple[Any, Any]
    conflict: bool = False
    unlike: bool = False


@dataclass
class _Group:
    first: float = math.inf
    last: float = -math.inf
    values: dict[str, list[float]] = field(default_factory=dict)

    def add(self, reading: Reading) -> None:
        self.first, self.last = min(self.first, reading.time), max(self.last, reading.time)
        for name, value in reading.values.items():
            if len(kept := self.values.setdefault(name, [])) < _VALUES:
                kept.append(value)


class Instants:
    """The latest readings by asset and instant, to find those that disagree."""

    def __init__(self) -> None:
        self._seen: dict[tuple[Any, ...], tuple[Reading, Cells]] = {}

    def rival(self, reading: Reading, cells: Cells) -> Cells | None:
        """The cells of an earlier row that gives one of this reading's fields another value."""
        if len(self._seen) >= _REMEMBERED_INSTANTS:
            self._seen.clear()
        key = reading.site, reading.asset, reading.time, reading.kind, reading.source, reading.part
        earlier, its_cells = self._seen.setdefault(key, (reading, cells))
        if earlier is reading or all(earlier.values.get(n, value) == value for n, value in reading.values.items()):
            return None
        return its_cells


def find_splits(rows: Iterable[tuple[Cells, list[Reading]]], numeric: Mapping[int, bool]) -> list[Split]:
    """For each of these columns that makes groups, its most telling split; the most telling first.

    Numbers also count and grade things. So a `numeric` column splits only in a conflict, or into groups side by side.
    """
    instants, conflicts, clashes, count = Instants(), dict[int, Split](), Counter[int](), 0
    groups: dict[tuple[int, str, str, str], dict[Any, _Group]] = {}
    for cells, readings in rows:
        count += 1
        for reading in readings:
            rival = instants.rival(reading, cells)
            for index in numeric:
                cell = cells[index]
                if rival and rival[index] != cell:
                    clashes[index] += 1
                    conflicts.setdefault(index, Split(index, reading.asset, (rival[index], cell), conflict=True))
                own = groups.setdefault((index, reading.site, reading.asset, reading.part), {})
                if cell != "" and (str(cell) in own or len(own) < _GROUPS):
                    own.setdefault(str(cell), _Group()).add(reading)
    # One minute that a log has twice makes no second unit of an oil level that has drifted.
    found = {index: split for index, split in conflicts.items() if not numeric[index] or _RARE * clashes[index] > count}
    for (index, _, asset, _), own in groups.items():
        for (one, first), (other, second) in combinations(own.items(), 2):
            if index in found and (found[index].conflict or found[index].unlike):
                break
            if not numeric[index] or (len(own) < _GROUPS and _side_by_side(first, second)):
                found[index] = Split(index, asset, (one, other), unlike=_are_unlike(first, second))
    return sorted(found.values(), key=lambda each: (not each.conflict, not each.unlike, numeric[each.column]))


def _side_by_side(one: _Group, other: _Group) -> bool:
    return one.first < one.last and other.first < other.last and one.first < other.last and other.first < one.last


def _are_unlike(one: _Group, other: _Group) -> bool:
    for name in one.values.keys() & other.values.keys():
        if name in _RESTLESS or FIELDS[name].companion:
            continue
        low, high = sorted(abs(median(group.values[name])) for group in (one, other))
        least = _ACETYLENE_PPM if name == "c2h2" else _PPM if FIELDS[name].unit == "ppm" else 0.0
        if high > low * (_CAPACITANCE_FACTOR if name == "capacitance_pf" else _FACTOR) and high - low > least:
            return True
    return False
