"""Applies the rows of a register to the store."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from monitor.assets.asset import Key, Retirement, named
from monitor.assets.entry import ListedUnit, RegisterEntry, change_words
from monitor.assets.types import POWER_TRANSFORMER
from monitor.errors import InputError
from monitor.services.register.matching import Match, Stored
from monitor.services.register.relocation import has_history, refuse_closed_history, relocate
from monitor.services.register.units import (
    add_units,
    arrive_as_new,
    depart,
    free_name,
    save_entry,
    set_aside,
    take_position,
)
from monitor.services.workspace import Transaction, Workspace
from monitor.times import day_of


class Outcome(NamedTuple):
    """What was done to one unit, as the audit log has it."""

    key: Key
    action: str
    detail: str

    def as_json(self) -> dict[str, object]:
        return {"site": self.key[0], "asset": self.key[1], "action": self.action, "detail": self.detail}


def stored_register(tx: Transaction, *, with_file: bool) -> Stored:
    """Another worker's sites are left out."""
    known = {key: each for key, each in tx.store.assets.registrations().items() if tx.settings.owns(key[0])}
    entries, empty = tx.store.register.entries(), RegisterEntry()
    listed = {unit: row for unit, row in tx.store.register.listed().items() if unit in known} if with_file else {}
    with_readings = {key for key, each in known.items() if each.has_readings}
    return Stored({key: entries.get(key, empty) for key in known}, listed, with_readings)


def displaced_by(matches: Sequence[Match], stored: Stored) -> dict[Key, Match]:
    """The units whose position a row gives to another, and that no row takes elsewhere."""
    leaving = {each.unit for each in matches if each.moves}
    arriving = (each for each in matches if each.unit != each.position)
    return {
        each.position: each for each in arriving if each.position in stored.entries and each.position not in leaving
    }


def apply_rows(workspace: Workspace, tx: Transaction, matches: Sequence[Match], stored: Stored) -> list[Outcome]:
    outcomes = [_displace(workspace, tx, key, match) for key, match in displaced_by(matches, stored).items()]
    outcomes += _move_together(workspace, tx, [each for each in matches if each.moves])
    added, zone = [], tx.settings.zone
    for match in matches:
        before = stored.entries[match.unit] if match.unit else RegisterEntry()
        if before.registered and not (match.changes or match.moves):
            continue
        entry = before.changed(match.changes)
        entry = msgspec.structs.replace(entry, type=entry.type or POWER_TRANSFORMER, departed=False)
        if tx.store.assets.get(match.position):
            save_entry(tx, match.position, entry)
        else:
            added.append(ListedUnit(match.position, entry))
        if (words := change_words(before, entry, zone)) or not before.registered:
            outcomes.append(Outcome(match.position, "edited" if before.registered else "registered", words))
    add_units(tx, added)
    tx.register = workspace.refresh()
    for key, entry in added:
        arrive_as_new(workspace, tx, key, entry)
    for match in matches:
        if match.moves:
            take_position(workspace, tx, match.position, tx.now if match.at is None else min(match.at, tx.now))
    return [each for each in outcomes if each]


def _displace(workspace: Workspace, tx: Transaction, key: Key, match: Match) -> Outcome | None:
    """A later date shows that the unit was replaced, and it is retired.

    Otherwise the serial number may be a typing error, so it keeps its rank and its alarms.
    """
    entry, row = tx.store.register.entry(key), tx.store.assets.require(key)
    if match.unit and not (entry.type and has_history(tx.store, row)):
        try:
            refuse_closed_history(tx, tx.store.assets.require(match.unit), row)
            return None  # it is only the newcomer's new name, which readings or the register had first
        except InputError:
            pass
    dated = match.row.entry.commissioned if match.unit is None else match.at
    replaced = dated if dated is not None and (entry.commissioned or math.inf) < dated <= tx.now else None
    aside = set_aside(workspace, tx, key, replaced or tx.now, Retirement(replaced) if replaced else None)
    tx.store.register.forget_listed(aside)
    if not tx.register.is_retired(aside):
        depart(tx, aside)
    return Outcome(aside, "superseded", f"another unit is now {named(key)}; the one before it is {aside[1]}")


def _move_together(workspace: Workspace, tx: Transaction, moves: Sequence[Match]) -> list[Outcome | None]:
    """Units may have changed places, so each that is in another's way steps out of it first."""
    wanted, standing, outcomes = {each.position for each in moves}, {}, list[Outcome | None]()
    for match in moves:
        assert match.unit
        standing[match.position] = match.unit
        if match.unit in wanted:
            standing[match.position] = free_name(tx, match.unit, "moving")
            relocate(tx, tx.store.assets.require(match.unit), standing[match.position])
            tx.register = workspace.refresh()
    for match in moves:
        assert match.unit
        row = relocate(tx, tx.store.assets.require(standing[match.position]), match.position)
        at = tx.now if match.at is None else min(match.at, tx.now)
        tx.store.register.end_tenure(row.id, match.unit, at, tx.now, follows=match.at is None)
        tx.register = workspace.refresh()
        words = f"{named(match.unit)} is now {named(match.position)}"
        if match.at is not None:
            words += f" since {day_of(at)}, and keeps its age"
        elif match.position in {each.unit for each in moves}:
            words += f" since {day_of(at)}; if the names changed earlier, rename it to its present name with that date"
        outcomes.append(Outcome(match.position, "renamed" if match.at is None else "moved", words))
    return outcomes
