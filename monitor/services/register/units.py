"""The steps that every change to the register is made of, whether a person or a file asks for it."""

import math
from collections.abc import Sequence
from itertools import count, pairwise

import msgspec

from monitor.assessment.register import asset_of
from monitor.assets.asset import Key, Retirement, normalize_key
from monitor.assets.entry import ListedUnit, RegisterEntry
from monitor.parsing import limits
from monitor.services.register.relocation import relocate
from monitor.services.replay.invalidation import invalidate_from
from monitor.services.workspace import Transaction, Workspace


def add_units(tx: Transaction, units: Sequence[ListedUnit]) -> None:
    """Give new units their rows. No asset has any of their names."""
    assets = [asset_of(*each, tx.register.policies) for each in units]
    tx.store.assets.add([(*a.key, a.cell, a.fingerprint(), tx.now if a.registered else None) for a in assets])
    tx.store.register.save_entries(units)
    for asset in assets:
        if asset.retirement:
            tx.store.assets.set_hidden(tx.store.assets.require(asset.key).id, True)


def save_entry(tx: Transaction, key: Key, entry: RegisterEntry) -> None:
    """Change what the register says of a unit. Results that the new entry disowns are taken back."""
    asset_of(key, entry, tx.register.policies)  # which checks its profile and its limits
    store, row, before = tx.store, tx.store.assets.require(key), tx.store.register.entry(key)
    store.register.save_entries([(key, entry)])
    store.assets.review_at(row.id, 0.0)
    if (first := store.readings.first_time(row.id)) is not None and before.graded_from <= first < entry.graded_from:
        invalidate_from(tx, row, -math.inf)  # its results so far were those of the unit before it
    if entry.retirement != before.retirement:
        if entry.retirement and entry.retirement.time is not None:
            invalidate_from(tx, row, entry.retirement.time)
        store.assets.mark_dirty(row.id, -math.inf, tx.now, tx.now)


def change_position(workspace: Workspace, tx: Transaction, old: Key, new: Key, at: float, *, follows: bool) -> None:
    """A unit leaves one position for another. With `follows`, only its name has changed."""
    row = relocate(tx, tx.store.assets.require(old), new)
    if normalize_key(old) != normalize_key(new):
        tx.store.register.end_tenure(row.id, old, at, tx.now, follows=follows)
    tx.register = workspace.refresh()


def take_position(workspace: Workspace, tx: Transaction, key: Key, since: float) -> None:
    """The unit that holds this position has done so `since` some time, which ends the tenures before it.

    Each stored reading that came under the position then goes to the unit that held it at the reading's time.
    """
    held = workspace.directory.tenures.get(normalize_key(key), [])
    for tenure in held:
        if tenure is held[-1] or tenure.until > since:
            tx.store.register.redate_tenure(tenure, since, follows=False)
    tx.register = workspace.refresh()
    ends = [
        *((each.unit, each.until) for each in workspace.directory.tenures.get(normalize_key(key), ())),
        (key, math.inf),
    ]
    for source in dict.fromkeys(unit for unit, _ in ends):
        for (_, start), (target, end) in pairwise([(key, -math.inf), *ends]):
            if source != target and start < tx.now:
                hand_over(tx, source, target, key, (start, end))


def hand_over(tx: Transaction, source: Key, target: Key, position: Key, span: tuple[float, float]) -> None:
    rows = [tx.store.assets.require(each) for each in (source, target)]
    open_span = span if rows[1].floor is None else (max(span[0], rows[1].floor + 1e-6), span[1])
    earliest = tx.store.transfers.hand_over((rows[0].id, rows[1].id), position, open_span, held=source == position)
    for row in rows if earliest is not None else ():
        invalidate_from(tx, row, earliest or 0.0)


def arrive_as_new(workspace: Workspace, tx: Transaction, key: Key, entry: RegisterEntry) -> None:
    """A new unit has held its position since it was commissioned, unless the unit before it is known to have stayed."""
    if held := workspace.directory.tenures.get(normalize_key(key)):
        left, born = held[-1].until, min(entry.commissioned or -math.inf, tx.now)
        take_position(workspace, tx, key, born if born > left else tx.now if held[-1].follows else left)


def set_aside(workspace: Workspace, tx: Transaction, key: Key, at: float, retirement: Retirement | None) -> Key:
    """Another unit takes this position, and the one that held it gets a name of its own, which is returned."""
    entry = tx.store.register.entry(key)
    retirement = entry.retirement or retirement
    change_position(workspace, tx, key, aside := free_name(tx, key, entry.serial or "former"), at, follows=False)
    save_entry(tx, aside, msgspec.structs.replace(entry, cell=None, retirement=retirement))
    tx.register = workspace.refresh()
    return aside


def depart(tx: Transaction, key: Key) -> None:
    """Take a unit out of the register. If it has readings it keeps its last entry, and otherwise it goes."""
    tx.store.register.forget_listed(key)
    if (entry := tx.store.register.entry(key)).type:
        save_entry(tx, key, msgspec.structs.replace(entry, departed=True))


def free_name(tx: Transaction, key: Key, label: str) -> Key:
    suffixes = (f" ({label[:30]}{'' if number == 1 else f', {number}'})" for number in count(1))
    names = ((key[0], key[1][: limits.NAME_CHARACTERS - len(suffix)] + suffix) for suffix in suffixes)
    return next(name for name in names if not tx.store.assets.get(name))
