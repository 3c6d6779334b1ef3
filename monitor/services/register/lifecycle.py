"""People rename, move, retire and reinstate units."""

import re
import shlex

from monitor.assets.asset import Key, Retirement, named, normalize_key
from monitor.assets.entry import TEXT
from monitor.errors import InputError, quoted
from monitor.parsing.values.nameplates import says_spare
from monitor.parsing.values.words import clean_name
from monitor.services.alarms.operators import Operator
from monitor.services.corrections import Change
from monitor.services.register.editing import position_named, with_known_cell
from monitor.services.register.register_file import held_change, look_again
from monitor.services.register.relocation import has_history
from monitor.services.register.units import change_position, save_entry, set_aside, take_position
from monitor.services.workspace import Transaction, Workspace
from monitor.times import DAY, day_of, iso


def new_name(workspace: Workspace, old: Key, text: str, *, with_site: bool) -> tuple[str, str]:
    """The site and the name in NAME or SITE/NAME. `with_site` says that the old name was written as SITE/NAME.

    What stands before a slash is a site only if it is a known one, or is a word and the old name had a site too.
    """
    before, slash, after = text.partition("/")
    if not slash or (old[0], text) in workspace.register.assets:
        return old[0], text
    routed = {site for target in workspace.settings.notify for site in target.sites}
    if workspace.site_named(before.strip()) or before in routed:
        return before, after
    if re.search("[0-9]", before) or len(before.strip()) < 3:
        return old[0], text
    if with_site:
        return before, after
    raise InputError(
        f"there is no site {quoted(before)}. To make one, move the asset there. If the slash is part of the name, write"
        f" {quoted(f'{old[0]}/{text}')}"
    )


def rename(operator: Operator, old: Key, site: str, name: str, when: str | None = None) -> Change:
    """Give a unit another name where it stands. Readings under the old one follow it until another unit takes that."""
    workspace, at = operator.workspace, _past(operator, when)
    with workspace.transaction(operator.now) as tx:
        new = position_named(workspace, site, name)
        if new == old and (new := (old[0], clean_name("asset", name))) == old:
            return _redate(operator, tx, old, at if when else None)
        if tx.register[new].registered and tx.register[old].registered and not may_be_one(tx, old, new):
            raise InputError(
                f"{named(old)} and {named(new)} are both in the register, as two units. Rename that one first, to a"
                " temporary name if the two have changed places"
            )
        if has_history(tx.store, tx.store.assets.get(new)):
            command = f"monitor assets merge {shlex.quote(named(old))} {shlex.quote(named(new))}"
            raise InputError(f"{named(new)} has readings of its own. If both are one unit, run: {command}")
        refuse_silencing(tx, old, new)
        change_position(workspace, tx, old, new, at, follows=True)
        take_position(workspace, tx, new, at)
        return _moved(operator, tx, old, new, "renamed", "")


def move(operator: Operator, old: Key, site: str, name: str, when: str | None, cell: str | None = None) -> Change:
    """A unit goes to another position, with its age and its readings. One that is retired there makes way."""
    workspace, at, more = operator.workspace, _past(operator, when), ""
    with workspace.transaction(operator.now) as tx:
        if (new := position_named(workspace, site, name)) == old:
            return _redate(operator, tx, old, at if when else None)
        if at < (entry := tx.store.register.entry(old)).graded_from:
            raise InputError(f"{iso(at)} is before {old[1]} was commissioned")
        if (holder := tx.store.register.entry(new)).registered and not holder.retirement:
            raise InputError(f"{named(new)} is held by a unit in service; retire it or move it first")
        # With no date, what has come under the name since the unit before it was retired must not go unheard.
        since = at if when or not holder.retirement else min(holder.retirement.time or at, at)
        if tx.store.assets.get(new):
            aside = set_aside(workspace, tx, new, since, None)
            more = f". The unit that stood there is now {named(aside)}" if holder.type else ""
        change_position(workspace, tx, old, new, at, follows=False)
        changes = with_known_cell(tx, new, {"cell": clean_name("cell", cell) if cell else holder.cell})
        # A spare that moves is taken to have gone into service, so that the plan cannot overlook it.
        changes |= {TEXT + heading: None for heading, text in entry.nameplate.items() if says_spare(heading, text)}
        save_entry(tx, new, entry.changed(changes))
        tx.register = workspace.refresh()
        take_position(workspace, tx, new, since)
        return _moved(
            operator, tx, old, new, "moved", f" since {day_of(since)}, and keeps its age and its readings{more}"
        )


def _redate(operator: Operator, tx: Transaction, key: Key, at: float | None) -> Change:
    """Correct the time at which a unit took the position that it has."""
    workspace = operator.workspace
    left = [each for held in workspace.directory.tenures.values() for each in held if each.unit == key]
    if at is None or not (left or workspace.directory.former_holder(key)):
        raise InputError(f"{named(key)} has that name already")
    if last := max(left, key=lambda each: each.recorded, default=None):
        tx.store.register.redate_tenure(last, at, follows=last.follows)
        tx.register = workspace.refresh()
    for position in [key, *([last.position] if last and tx.store.assets.get(last.position) else [])]:
        take_position(workspace, tx, position, at)
    operator.audit(tx, "redated", [key], words := f"{named(key)} has had that name since {day_of(at)}")
    touched = [each.unit for each in workspace.directory.tenures.get(normalize_key(key), ())]
    return Change(words, list(dict.fromkeys([key, *touched])), {"site": key[0], "asset": key[1], "since": iso(at)})


def _past(operator: Operator, when: str | None) -> float:
    return min(operator.time_of(when), operator.now)


def _moved(operator: Operator, tx: Transaction, old: Key, new: Key, action: str, more: str) -> Change:
    words = f"{named(old)} is now {named(new)}{more}"
    operator.audit(tx, action, [new], words)
    look_again(operator.workspace, tx)
    if (row := tx.store.register.listed().get(new)) and row.key != new and not held_change(tx.store):
        words += f". {tx.settings.assets.name} still calls it {named(row.key)}, and that row goes on describing it"
    return Change(words, [new], {"site": new[0], "asset": new[1], "was": named(old)})


def may_be_one(tx: Transaction, old: Key, new: Key) -> bool:
    """Whether the register's file, in a change that waits, may have given one unit the other's name."""
    return (held := held_change(tx.store)) is not None and (old in held.lost or new in held.added)


def refuse_silencing(tx: Transaction, old: Key, new: Key) -> None:
    if tx.register.is_retired(new) and not tx.register.is_retired(old):
        raise InputError(f"{named(new)} is retired, which would silence {named(old)}; reinstate it first")


def retire(operator: Operator, key: Key, when: str | None, *, failed: bool) -> Change:
    retirement = Retirement(time := operator.time_of(when), failed)
    with operator.workspace.transaction(operator.now) as tx:
        entry, row = tx.store.register.entry(key), tx.store.assets.require(key)
        if time < entry.graded_from:
            raise InputError(f"{iso(time)} is before {key[1]} was commissioned")
        if entry.retirement == retirement:
            raise InputError(f"{named(key)} {retirement.words} already")
        save_entry(tx, key, entry.changed({"retired": retirement}))
        operator.audit(tx, "retired", [key], retirement.words)
        look_again(operator.workspace, tx)
    document = {"site": key[0], "asset": key[1], "retired": True, "time": iso(time), "failed": failed}
    words = f"{named(key)} {retirement.words}"
    if entry.retirement:
        words += f", where the record said that it {entry.retirement.words}"
    if (last := row.load_state().last_reading) is not None and last > time + DAY:
        words += f". Check the date, since it has readings up to {iso(last)[:10]}"
    return Change(words, [key], dict(document))


def reinstate(operator: Operator, key: Key) -> Change:
    with operator.workspace.transaction(operator.now) as tx:
        if not (entry := tx.store.register.entry(key)).retirement:
            raise InputError(f"{named(key)} is not retired")
        save_entry(tx, key, entry.changed({"retired": None}))
        operator.audit(tx, "reinstated", [key])
    return Change("it is back in the ranking", [key], {"site": key[0], "asset": key[1], "retired": False})
