"""Two assets that are the same unit become one, and that can be undone."""

import math

from monitor.assessment.catalogue import KINDS
from monitor.assets.asset import Key, named
from monitor.assets.entry import ListedUnit, RegisterEntry, plain_serial
from monitor.assets.types import DISCONNECTOR, TYPE_WORDS
from monitor.errors import InputError
from monitor.measurements.gas.readings import DGA
from monitor.services.alarms.operators import Operator
from monitor.services.corrections import Change
from monitor.services.register.lifecycle import may_be_one, refuse_silencing
from monitor.services.register.register_file import look_again
from monitor.services.register.relocation import refuse_closed_history
from monitor.services.register.units import add_units, change_position, hand_over, save_entry
from monitor.services.replay.invalidation import invalidate_from
from monitor.services.workspace import Transaction
from monitor.times import day_of, iso


def merge(operator: Operator, source: Key, target: Key, *, dry_run: bool = False) -> Change:
    """With `dry_run`, only check it and say what it would do."""
    workspace = operator.workspace
    with workspace.transaction(operator.now) as tx:
        _check(tx, source, target)
        document: dict[str, object] = {"site": target[0], "asset": target[1], "was": named(source)}
        preview = _preview(tx, source, target)
        if dry_run:
            return Change(preview, [], document | {"dry_run": True})
        entry, ids = tx.store.register.entry(source), [tx.store.assets.require(key).id for key in (source, target)]
        took_entry = bool(entry.type) and not tx.store.register.entry(target).type
        merge_id = tx.store.transfers.begin_merge(source, (ids[0], ids[1]), entry, tx.now, took_entry=took_entry)
        change_position(workspace, tx, source, target, tx.now, follows=True)
        words = f"{named(source)} is now part of {named(target)}"
        operator.audit(tx, "merged", [target], f"{words} (merge {merge_id})")
        look_again(workspace, tx)
    return Change(f"{words}. This is merge {merge_id}, and can be undone", [target], document | {"merge": merge_id})


def _check(tx: Transaction, source: Key, target: Key) -> None:
    if source == target:
        raise InputError(f"both names mean {named(target)}")
    own, other, row = tx.register[source], tx.register[target], tx.store.assets.require(source)
    if own.type and other.type and own.type != other.type:
        raise InputError(
            f"{named(source)} is a {TYPE_WORDS[own.type]}, but {named(target)} is a {TYPE_WORDS[other.type]}"
        )
    if other.type == DISCONNECTOR and tx.store.readings.has_kind(row.id, [KINDS[DGA].code]):
        raise InputError(f"{named(source)} has dissolved gas, but {named(target)} is a disconnector, which has no oil")
    if {source, target} <= tx.store.register.listed().keys() and not may_be_one(tx, source, target):
        raise InputError(
            f"{named(source)} and {named(target)} are both in the register, as two units. If they are one, take"
            f" {source[1]} out of {tx.settings.assets.name} first"
        )
    refuse_silencing(tx, source, target)
    refuse_closed_history(tx, row, tx.store.assets.require(target))


def _preview(tx: Transaction, source: Key, target: Key) -> str:
    rows, sentences = [tx.store.assets.require(key) for key in (source, target)], []
    for row in rows:
        state, first = row.load_state(), tx.store.readings.first_time(row.id)
        if first is None or state.last_reading is None:
            sentences.append(f"{named(row.key)} has no readings")
        else:
            span = f"{day_of(first)} to {day_of(state.last_reading)}"
            sentences.append(
                f"{named(row.key)} is in condition {state.condition}, with readings from {span}: {state.readings:,}"
            )
    sentences.append(f"All would be {named(target)}'s")
    if twins := tx.store.transfers.count_twins(rows[0].id, rows[1].id):
        sentences.append(f"Readings that both have count once: {twins:,}")
    own, other = tx.register[source], tx.register[target]
    if (first := tx.store.readings.first_time(rows[0].id)) is not None and first < other.graded_from:
        sentences.append(
            f"Those from before {day_of(other.commissioned or 0)}, when it was commissioned, would not count"
        )
    if own.serial and other.serial and plain_serial(own.serial) != plain_serial(other.serial):
        sentences.append(f"Their serial numbers differ: {own.serial} and {other.serial}")
    return ". ".join(sentences)


def unmerge(operator: Operator, merge_id: int) -> Change:
    """It gets back its readings, and those that have come under its name since."""
    workspace = operator.workspace
    with workspace.transaction(operator.now) as tx:
        store = tx.store
        if not (found := next((each for each in store.transfers.merges() if each.id == merge_id), None)):
            known = ", ".join(f"{each.id} ({named(each.source)})" for each in store.transfers.merges()[-5:]) or "none"
            raise InputError(f"there is no merge {merge_id} to undo; the latest are: {known}")
        source, target = found.source, store.assets.require(found.target)
        if store.assets.get(source):
            raise InputError(f"another asset is now {named(source)}; rename it first")
        if target.floor is not None and found.began is not None and found.began <= target.floor:
            raise InputError(f"retention has closed the history of {named(target.key)} up to {iso(target.floor)}")
        add_units(tx, [ListedUnit(source, found.entry)])
        row = store.assets.require(source)
        store.transfers.undo_merge(merge_id, target.id, row.id)
        store.register.forget_tenure(target.id, source, found.time)
        if found.took_entry:
            save_entry(tx, target.key, RegisterEntry())
        if (listed := store.register.listed().get(target.key)) and listed.key == source:
            store.register.save_listed([(source, listed)])
        tx.register = workspace.refresh()
        hand_over(tx, target.key, source, source, (-math.inf, math.inf))
        for each in (target, row):
            invalidate_from(tx, each, -math.inf)
        words = f"merge {merge_id} is undone, and {named(source)} is apart from {named(target.key)} again"
        operator.audit(tx, "unmerged", [source, target.key], words)
    return Change(words, [source, target.key], {"site": source[0], "asset": source[1], "merge": merge_id})
