"""Follows the register's file. Whatever has changed in it since it was last read is applied and audited.

A file that has lost rows or cells may be half saved. Its new units are added, and everything else waits until a person
confirms it, or until the file is whole again.
"""

import json
from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from monitor.assessment.policies import Policies
from monitor.assets.asset import Key, named
from monitor.assets.entry import ListedUnit, heading_of
from monitor.services.profiles import profiles_in_force
from monitor.services.register.applying import Outcome, apply_rows, displaced_by, stored_register
from monitor.services.register.matching import Match, Stored, match_rows
from monitor.services.register.units import depart
from monitor.services.workspace import Transaction, Workspace
from monitor.settings import Settings
from monitor.store import Store
from monitor.wording import listed

BY_REGISTER = "the register"
_SITES, _HELD = "register sites", "held register"


class Held(msgspec.Struct):
    """A reading of the file that waits to be confirmed.

    `lost` are the units that it has no row for, and `added` those that it has added, which may be their new names.
    """

    words: str
    lost: list[Key]
    added: list[Key]
    rows: bytes


class _Loss(NamedTuple):
    rows: list[Key]
    cells: list[str]


def read_file(settings: Settings, store: Store, now: float) -> tuple[list[ListedUnit], list[str]]:
    return settings.read_register(declared_policies(settings, store), now)


def declared_policies(settings: Settings, store: Store) -> Policies:
    """What the file's rows may name: the profiles of the configuration, and those that people have made."""
    return Policies(profiles_in_force(settings.profiles, store))


def held_change(store: Store) -> Held | None:
    return msgspec.json.decode(text, type=Held) if (text := store.get(_HELD)) else None


def listed_sites(store: Store) -> list[str]:
    """Every site that the file has a unit in service at, other workers' too."""
    return list(json.loads(store.get(_SITES) or "[]"))


def has_changed(workspace: Workspace, rows: Sequence[ListedUnit]) -> bool:
    """Whether these rows are other than those of the last reading."""
    store, owns = workspace.store, workspace.settings.owns
    if held := held_change(store):
        return held.rows != msgspec.msgpack.encode(rows)
    last = dict(row for unit, row in store.register.listed().items() if owns(unit[0]))
    return last != dict(row for row in rows if owns(row.key[0])) or not store.get(_SITES)


def follow_file(workspace: Workspace, tx: Transaction, rows: Sequence[ListedUnit]) -> None:
    """The first reading of a store's file changes nothing that anyone knew, so it is not audited."""
    is_first = not tx.store.get(_SITES)
    for each in _apply(workspace, tx, rows, confirmed=False):
        if not is_first or each.action not in ("registered", "edited"):
            tx.store.audit.add(tx.now, BY_REGISTER, each.action, [each.key], each.detail, "")


def look_again(workspace: Workspace, tx: Transaction) -> None:
    """After a rename, a merge or a retirement, the rows that wait may have lost nothing."""
    if held := held_change(tx.store):
        follow_file(workspace, tx, _rows_of(held))


def confirm_held(workspace: Workspace, tx: Transaction, held: Held) -> list[Outcome]:
    return _apply(workspace, tx, _rows_of(held), confirmed=True)


def _rows_of(held: Held) -> list[ListedUnit]:
    return msgspec.msgpack.decode(held.rows, type=list[ListedUnit])


def _apply(workspace: Workspace, tx: Transaction, rows: Sequence[ListedUnit], *, confirmed: bool) -> list[Outcome]:
    store, stored = tx.store, stored_register(tx, with_file=True)
    matches = match_rows([row for row in rows if tx.settings.owns(row.key[0])], stored)
    described = {each.unit for each in matches} | displaced_by(matches, stored).keys()
    gone = [unit for unit in stored.listed if unit not in described]
    loss = _Loss([unit for unit in gone if not stored.entries[unit].retirement], _lost_cells(matches))
    held, outcomes = None, []
    if (loss.rows or loss.cells) and not confirmed:
        matches, before = [each for each in matches if _only_adds(each, stored, loss)], held_change(store)
        added = sorted({*(before.added if before else ()), *(each.position for each in matches)})
        held = Held(_words(tx.settings, loss), loss.rows, added, msgspec.msgpack.encode(rows))
    else:
        for unit in gone:
            store.register.forget_listed(unit)
        for unit in loss.rows:
            depart(tx, unit)
            outcomes.append(Outcome(unit, "unregistered", f"{tx.settings.assets.name} no longer has it"))
        store.set(_SITES, json.dumps(sorted({row.key[0] for row in rows if not row.entry.retirement})))
    outcomes += apply_rows(workspace, tx, matches, stored)
    fresh = (each for each in matches if each.moves or stored.listed.get(each.position) != each.row)
    store.register.save_listed((each.position, each.row) for each in fresh)
    if held != held_change(store):
        store.set(_HELD, msgspec.json.encode(held).decode() if held else "")
        store.register.mark_changed()
    tx.register = workspace.refresh()
    return outcomes


def _lost_cells(matches: Sequence[Match]) -> list[str]:
    """An emptied `retired` cell only brings alarms back, so it is no loss. A unit that has moved leaves its cell."""
    lost = []
    for match in matches:
        spared = ("retired", "cell") if match.moves else ("retired",)
        if names := [heading_of(name) for name, value in match.changes.items() if value is None and name not in spared]:
            lost.append(f"{named(match.row.key)}'s {names[0]}")
    return lost


def _only_adds(match: Match, stored: Stored, loss: _Loss) -> bool:
    """Whether a row registers a unit and touches no other. It must not be a lost row that was cut short."""
    key = match.row.key
    is_new = not (key in stored.entries and stored.entries[key].type) and match.unit in (None, key)
    lost = (stored.listed[unit].key for unit in loss.rows)
    return is_new and not any(site.startswith(key[0]) and name.startswith(key[1]) for site, name in lost)


def _words(settings: Settings, loss: _Loss) -> str:
    parts = [f"the row of {listed([named(unit) for unit in loss.rows], 3)}"] if loss.rows else []
    parts += [listed(loss.cells, 3)] if loss.cells else []
    return f"{settings.assets.name} has lost {', and '.join(parts)}. It may be half saved, so its changes wait"
