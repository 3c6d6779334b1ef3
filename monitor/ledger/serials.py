"""A serial number names the physical unit, so its history follows it through the register."""

import math
from itertools import count

import msgspec

from monitor.engine.assets import Asset, Key, Retirement
from monitor.errors import InputError
from monitor.intake import limits
from monitor.ledger.core import Ledger, Work
from monitor.ledger.moving import has_history, move, refuse_closed_history
from monitor.ledger.roster import by_unique_serial, differ_in_serial, plain_serial
from monitor.ledger.withdrawal import put_right
from monitor.store.identities import RegisterEntry

BY_REGISTER = "the register"


def follow_serials(ledger: Ledger, work: Work) -> None:
    listed, entries = ledger.listed.assets | ledger.listed.former, work.store.identities.entries()
    rows, stored = by_unique_serial(listed), by_unique_serial(entries)
    moves = {
        key: rows[serial]
        for serial, key in stored.items()
        if serial in rows and rows[serial] not in (key, entries[key].listed_as)
    }
    for key in sorted(listed.keys() & entries.keys() - moves.keys()):
        new_serial = differ_in_serial(listed[key], entries[key]) and plain_serial(listed[key].serial) in rows
        if new_serial or key in moves.values():
            _set_aside(ledger, work, key, entries[key], listed[key], coming=key in moves.values())
    while moves:
        old = next((key for key, new in moves.items() if new not in moves), None)
        if old is None:  # they have changed places, so one steps out of the ring
            old, new = moves.popitem()
            moves[spare := _free_name(work, old, "moving")] = new
            _move(ledger, work, old, spare)
            continue
        new = moves.pop(old)
        try:
            refuse_closed_history(work, work.store.assets.require(old), work.store.assets.get(new))
        except InputError:
            _move(ledger, work, new, _free_name(work, new, "unmerged"))
        _move(ledger, work, old, new)
        detail = f"{'/'.join(old)} is now {'/'.join(new)}, by its serial number"
        work.store.audit.add(work.now, BY_REGISTER, "renamed", [new], detail, "")


def _move(ledger: Ledger, work: Work, old: Key, new: Key) -> None:
    move(work, work.store.assets.require(old), new)
    work.register = ledger.refresh()


def _set_aside(ledger: Ledger, work: Work, key: Key, entry: RegisterEntry, unit: Asset, *, coming: bool) -> None:
    """Another unit has the name now, and the old one gets a name of its own.

    A later date shows that it was replaced, and it is retired. Otherwise the serial may be a typing error, so it keeps
    its rank and its alarms. Unless the other `unit` is `coming` with a history, it takes the readings since its date.
    """
    store, row = work.store, work.store.assets.require(key)
    if not has_history(work.store, row):
        return
    aside, time, retirement = _free_name(work, key, entry.serial or "former"), work.now, entry.retirement
    if unit.commissioned is not None and (entry.commissioned or math.inf) < unit.commissioned <= work.now:
        time = unit.commissioned
        retirement = retirement or Retirement(time)
    store.identities.save_entry(
        key, msgspec.structs.replace(entry, retirement=retirement, listed_as=aside, displaced_from=key)
    )
    _move(ledger, work, key, aside)
    if not coming and time < work.now:
        store.assets.add([(*key, unit.cell, unit.fingerprint(), work.now)])
        store.arrivals.move(row.id, (new := store.assets.require(key)).id, time)
        put_right(work, new, -math.inf)
    detail = f"{'/'.join(key)} has the new serial number {unit.serial}; the unit before it is {aside[1]}"
    store.audit.add(work.now, BY_REGISTER, "superseded", [key, aside], detail, "")


def _free_name(work: Work, key: Key, label: str) -> Key:
    suffixes = (f" ({label[:30]}{'' if number == 1 else f', {number}'})" for number in count(1))
    names = ((key[0], key[1][: limits.NAME_CHARACTERS - len(suffix)] + suffix) for suffix in suffixes)
    return next(name for name in names if name not in work.register.assets and not work.store.assets.get(name))
