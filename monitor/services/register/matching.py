"""Which unit each row of a register is about, and what it changes. Nothing here writes.

A row is a unit's by its serial number, or else by its name. Only the cells that differ from the unit's row at the last
reading count as changes, so what people have edited in the store stays until the file changes the same field.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from monitor.assets.asset import Key, Retirement, normalize_key
from monitor.assets.entry import Fields, ListedUnit, RegisterEntry, differences, plain_serial


class Match(NamedTuple):
    """`unit` is None for a new one. It `moves` to the row's position, and did so `at` a time if the row shows one."""

    row: ListedUnit
    unit: Key | None
    changes: Fields
    moves: bool = False
    at: float | None = None

    @property
    def position(self) -> Key:
        """Where the unit is once the row has been applied."""
        return self.row.key if self.moves or self.unit is None else self.unit


class Stored(NamedTuple):
    """Every asset's entry, which may be empty; and the rows as last read, by the unit that each describes."""

    entries: Mapping[Key, RegisterEntry]
    listed: Mapping[Key, ListedUnit]
    with_readings: Collection[Key]

    def last_said(self, unit: Key) -> RegisterEntry:
        return self.listed[unit].entry if unit in self.listed else self.entries[unit]


def match_rows(rows: Sequence[ListedUnit], stored: Stored) -> list[Match]:
    units = _units_of(rows, stored)
    return [_match(row, units.get(row.key), stored) for row in rows]


def _by_serial(entries: Mapping[Key, RegisterEntry]) -> dict[str, Key]:
    """Only a serial number that is unique names a unit."""
    serials = {key: plain_serial(entry.serial) for key, entry in entries.items() if entry.serial}
    counts = Counter(serials.values())
    return {serial: key for key, serial in serials.items() if counts[serial] == 1}


def _units_of(rows: Sequence[ListedUnit], stored: Stored) -> dict[Key, Key]:
    """The unit of each row that has one."""
    described = {row.key: unit for unit, row in stored.listed.items()}
    names, own, theirs = {row.key for row in rows}, _by_serial(dict(rows)), _by_serial(stored.entries)
    found = {own[serial]: theirs[serial] for serial in own.keys() & theirs.keys()}
    taken = set(found.values())
    spelt = {normalize_key(key): key for key in stored.entries if key not in names}

    def is_another(row: ListedUnit, unit: Key) -> bool:
        serial, said = plain_serial(row.entry.serial), plain_serial(stored.last_said(unit).serial)
        return serial in own and said not in ("", serial) and unit in stored.with_readings

    def misfit(row: ListedUnit, unit: Key) -> tuple[int, bool]:
        """After a renumbering, the file may have the old names or the new. A row's cells show which."""
        has_its_own_row = unit in stored.listed and stored.listed[unit].key in names
        return len(differences(stored.last_said(unit), row.entry)), (unit == row.key) == has_its_own_row

    # A name that is new to the file can only be its present holder's, so those go first.
    for row in sorted((each for each in rows if each.key not in found), key=lambda each: each.key in described):
        holder = row.key if row.key in stored.entries else spelt.get(normalize_key(row.key))
        units = [u for u in dict.fromkeys((described.get(row.key), holder)) if u and u not in taken]
        if units := [unit for unit in units if not is_another(row, unit)]:
            found[row.key] = units[0] if len(units) == 1 else min(units, key=lambda unit: misfit(row, unit))
            taken.add(found[row.key])
    return found


def _match(row: ListedUnit, unit: Key | None, stored: Stored) -> Match:
    if unit is None:
        return Match(row, None, row.entry.fields())
    entry, last = stored.entries[unit], stored.listed.get(unit)
    said = differences(last.entry if last else RegisterEntry(), row.entry)
    if (told := said.get("retired")) and (known := entry.retirement):  # a cell holds a date or a word, and not both
        said["retired"] = Retirement(known.time if told.time is None else told.time, known.failed or told.failed)
    changes = differences(entry, entry.changed(said)) if said else {}
    if last:
        moves = row.key not in (unit, last.key)
    else:
        moves = normalize_key(row.key) != normalize_key(unit) or (row.key != unit and not entry.type)
    # Age belongs to the unit, so a later date at a new position is when it was put there.
    is_elsewhere = last.key != row.key if last else moves
    born, dated = entry.commissioned, row.entry.commissioned
    if is_elsewhere and "commissioned" in changes and born is not None and dated is not None and dated > born:
        return Match(row, unit, {name: each for name, each in changes.items() if name != "commissioned"}, moves, dated)
    return Match(row, unit, changes, moves)
