"""People add, void, restore and correct readings, and undo imports. Nothing is destroyed."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from monitor import wording
from monitor.assessment.catalogue import KINDS
from monitor.assessment.maintenance import MAINTENANCE
from monitor.assessment.positions import position_of, reading_at
from monitor.assets.asset import Key
from monitor.assets.components import is_same_component
from monitor.errors import InputError
from monitor.grading.readings import LAB, OIL_TREATMENT, ONLINE, REPAIR, REPLACEMENT, Reading
from monitor.measurements.events import readings as events
from monitor.parsing.values.typed import kind_named, with_fields
from monitor.parsing.values.words import choice, clean_note, clean_part
from monitor.parsing.values.work import action_named, part_worked_on
from monitor.services.alarms.operators import Operator
from monitor.services.ingest.pipeline import take_live
from monitor.services.ingest.storing import Gained, Receipt, store_readings
from monitor.services.replay.invalidation import invalidate_from
from monitor.services.reports.listings import Listed, listed_reading, span_of, values_text
from monitor.services.workspace import Transaction, Workspace
from monitor.store.arrivals import PERSON, Origin, StoredReading
from monitor.store.readings import LIVE, VOID
from monitor.times import iso

_LARGEST_ID = 2**63 - 1
_NAMED_IDS = 20
_AWAITS_TEST = ". It clears no alarm by itself: a test is due within a week, and releases what it supports"
BEFORE_COMMISSIONING = "it is dated before the unit was commissioned, so it is kept but does not count"


class Choice(NamedTuple):
    """Readings by their ids, or else those of an asset in a span of time."""

    ids: Sequence[int] = ()
    asset: str | None = None
    since: str | None = None
    until: str | None = None
    kind: str | None = None
    source: str | None = None


class Change(NamedTuple):
    """What an action did: in words, to which assets, and as JSON."""

    words: str
    assets: list[Key]
    document: dict[str, object]


def add_reading(
    operator: Operator, key: Key, kind: str, fields: Mapping[str, object], when: str | None, source: str | None
) -> Change:
    blank = Reading(*key, kind_named(kind), operator.time_of(when), choice("source", source or LAB), {})
    reading = with_fields(blank, fields, operator.workspace.register[key].type)
    listed, new = _add(operator, reading, "added")
    words = f"{'added as' if new else 'already stored as'} reading {listed.kept.id}{_caveat(listed)}"
    if reading.action and listed.graded:
        words += _reach(operator.workspace, key, reading.action, reading.part)
    return Change(words, [key], listed.as_json() | {"new": new})


def record_work(operator: Operator, key: Key, action: str, when: str | None, part: str | None = None) -> Change:
    """Record maintenance as a reading, with the operator's name in its note."""
    time, action = operator.time_of(when), action_named(action)
    note = clean_note(f"{operator.note} (recorded by {operator.name})")
    part = part_worked_on(key[1], operator.workspace.register[key].type, action, clean_part(part))
    listed, new = _add(operator, Reading(*key, MAINTENANCE, time, LAB, {}, action, note, part), "maintenance")
    what = f"{action} of {part}" if part else action
    words = (
        f"{what} {'' if new else 'was already '}recorded at {iso(time)}, as reading {listed.kept.id}{_caveat(listed)}"
    )
    if listed.graded:
        words += _reach(operator.workspace, key, action, part)
    document = {"site": key[0], "asset": key[1], "action": action, "time": iso(time), "id": listed.kept.id}
    return Change(words, [key], document | ({"part": part} if part else {}))


def record_finding(operator: Operator, key: Key) -> Change:
    """Close the events that raise `protection`. The operator's note is the finding, and is stored as a reading."""
    if not clean_note(operator.note):
        raise InputError("say what was found, since that is what closes the alarm")
    with operator.workspace.transaction(operator.now) as tx:
        note = clean_note(f"{operator.note} (recorded by {operator.name})")
        if not (reading := events.finding(key, tx.store.assets.require(key).load_state(), operator.now, note)):
            raise InputError(f"{key[1]} has no trip or relay gas that awaits a finding")
        take_live(tx, _store(operator, tx, reading), Receipt())
        number = _stored(operator.workspace, reading).kept.id
        operator.audit(tx, "finding", [key], f"reading {number}: the finding that closes protection")
    words = f"the finding is recorded as reading {number}, and closes the protection alarm of {key[1]}"
    words += ". It now counts as fit for service. If it is damaged, void that reading or retire the unit as failed"
    return Change(words, [key], {"site": key[0], "asset": key[1], "id": number})


def _reach(workspace: Workspace, key: Key, action: str, part: str) -> str:
    """What the entry does, where that may be more or less than was meant."""
    if not part and action == REPLACEMENT:
        return ". The unit is new: its earlier results no longer count, and its age starts again"
    if not part:
        return _AWAITS_TEST if action == REPAIR else ""
    with workspace.store.reading():
        row = workspace.store.assets.get(key)
        tested = {
            reading.part
            for kind in KINDS.values()
            if row and kind.has_parts and kind.fields
            for position in workspace.store.readings.of_kind(row.id, kind.code, -math.inf)
            if (reading := reading_at(*key, position)).part
        }
    if action != OIL_TREATMENT and any(is_same_component(part, each) for each in tested):
        return _AWAITS_TEST
    known = f"; the parts with results are {wording.listed(sorted(tested))}" if tested else ""
    return f". It is of that part, and not of the whole unit. It changes no result{known}"


def _add(operator: Operator, reading: Reading, action: str) -> tuple[Listed, bool]:
    """Add a typed reading, and also return whether it is new."""
    with operator.workspace.transaction(operator.now) as tx:
        gained = _store(operator, tx, reading)
        listed = _stored(operator.workspace, reading)
        if listed.kept.is_proposed:
            raise InputError(f"that is reading {listed.kept.id}, which is proposed; confirm it if it is right")
        if listed.kept.voided:
            raise InputError(f"that is reading {listed.kept.id}, which was voided; restore it if it is right")
        if gained:
            take_live(tx, gained, Receipt())
            operator.audit(
                tx, action, [(reading.site, reading.asset)], f"reading {listed.kept.id}: {_described(listed)}"
            )
    return listed, bool(gained)


def _store(operator: Operator, tx: Transaction, reading: Reading, corrects: Origin | None = None) -> list[Gained]:
    """Store a typed reading.

    If it is refused, nothing is kept. One that `corrects` an imported row is undone with that import.
    """
    receipt, origin = Receipt(), Origin(PERSON, clean_note(operator.name))
    if corrects:
        origin = Origin(PERSON, origin.name, corrects.line, corrects.import_id)
    gained = store_readings(operator.workspace, tx, [(reading, origin)], receipt)
    if receipt.rejects:
        raise InputError(receipt.rejects[0].reason)
    return gained


def set_void(operator: Operator, wanted: Choice, *, void: bool) -> Change:
    ids, *by_span = wanted
    if bool(ids) == any(by_span) or not (ids or (wanted.asset and wanted.since and wanted.until)):
        raise InputError("give either the readings' ids, or an asset with since and until")
    with operator.workspace.transaction(operator.now) as tx:
        chosen = [_require(tx, each) for each in dict.fromkeys(ids)] or _in_span(operator, wanted)
        return mark_void(operator, tx, chosen, void=void)


def confirm_proposal(operator: Operator, reading_id: int) -> Change:
    """Confirm a replacement that came as a message. It takes effect from its own time."""
    with operator.workspace.transaction(operator.now) as tx:
        kept = _require(tx, reading_id)
        if not kept.is_proposed:
            raise InputError(f"reading {reading_id} is no replacement that waits to be confirmed")
        tx.store.readings.mark(kept.asset_id, kept.position, LIVE)
        row = tx.store.assets.by_id(kept.asset_id)
        tx.store.assets.mark_dirty(row.id, kept.position[0], tx.now, tx.now)
        listed = listed_reading(operator.workspace, row.key, kept._replace(voided=LIVE))
        operator.audit(tx, "confirmed", [row.key], f"reading {reading_id}: {_described(listed)}")
    return Change(f"the replacement of {'/'.join(row.key)} is confirmed{_caveat(listed)}", [row.key], listed.as_json())


def _in_span(operator: Operator, wanted: Choice) -> list[StoredReading]:
    """The readings of an asset in a span of time.

    A monitor's readings, unless another source is named. Maintenance is taken only if its kind is named.
    """
    workspace, kind, source = (
        operator.workspace,
        wanted.kind and kind_named(wanted.kind),
        choice("source", wanted.source or ONLINE),
    )
    key, span = (
        workspace.resolve(wanted.asset or "", cell=False),
        span_of(workspace, wanted.since, wanted.until, operator.now),
    )
    row = workspace.store.assets.get(key)
    if row and row.floor is not None and span[0] <= row.floor:
        raise InputError(f"retention has closed the history of {key[1]} up to {iso(row.floor)}; start after that")
    chosen = []
    for kept in workspace.store.arrivals.of_asset(row.id, *span) if row else ():
        reading = reading_at(*key, kept.position)
        of_kind = reading.kind == kind if kind else not reading.action
        if of_kind and reading.source == source and kept.voided in (LIVE, VOID):
            chosen.append(kept)
    if not chosen:
        hint = "; for a laboratory's, give the source lab" if source != LAB else ""
        raise InputError(f"{'/'.join(key)} has no {source} reading in that span{hint}")
    return chosen


def correct_reading(operator: Operator, reading_id: int, fields: Mapping[str, object]) -> Change:
    """Besides its own fields, `time` and `source` can be corrected."""
    fields = dict(fields)
    with operator.workspace.transaction(operator.now) as tx:
        kept = _require(tx, reading_id)
        row = tx.store.assets.by_id(kept.asset_id)
        wrong, base = listed_reading(operator.workspace, row.key, kept), reading_at(*row.key, kept.position)
        if kept.is_proposed:
            raise InputError(f"reading {reading_id} is only proposed; void it, and record the work as it was done")
        if kept.voided:
            raise InputError(f"reading {reading_id} is void; restore it first, or correct the one that replaced it")
        if "time" in fields:
            base.time = operator.time_of(str(fields.pop("time")) or " ")
        base.source = choice("source", fields.pop("source", base.source))
        reading = with_fields(base, fields, tx.register[base.site, base.asset].type)
        if position_of(reading) == kept.position:
            raise InputError(f"reading {reading_id} says that already")
        _store(operator, tx, reading, kept.origin)
        tx.store.readings.mark(row.id, kept.position, VOID)
        tx.store.readings.mark(row.id, position_of(reading), LIVE)
        invalidate_from(tx, row, min(reading.time, kept.position[0]))
        right = _stored(operator.workspace, reading)
        detail = f"reading {reading_id} ({_described(wrong)}) is now reading {right.kept.id} ({_described(right)})"
        operator.audit(tx, "corrected", [row.key], detail)
    words = f"reading {reading_id} is void, and {right.kept.id} takes its place{_caveat(right)}"
    return Change(words, [row.key], right.as_json() | {"corrects": reading_id})


def undo_import(operator: Operator, import_id: int) -> Change:
    with operator.workspace.transaction(operator.now) as tx:
        found = tx.store.imports.get(import_id) if 0 < import_id <= _LARGEST_ID else None
        if found is None:
            raise InputError(f"there is no import {import_id}; `monitor imports list` has the ids")
        if found.undone:
            raise InputError(f"import {import_id} has been undone already")
        if found.unfinished:
            raise InputError(f"import {import_id} is still being read")
        if found.trimmed:
            raise InputError(f"retention has closed the history that part of import {import_id} went into")
        earliest, voided, stay = tx.store.imports.undo(import_id)
        keys = _invalidate(tx, earliest.items())
        words = f"import {import_id} is undone; readings voided: {voided:,}"
        if stay:
            words += f"; kept, since another import or a message brought them too: {stay:,}"
        if corrected := tx.store.imports.corrections_of(import_id):
            words += f"; corrections of its rows that go with it, and will not come back with the file: {corrected:,}"
        operator.audit(tx, "undone", keys, f"{words} ({', '.join(found.files)})")
    return Change(words, keys, found._replace(undone=True).as_json() | {"voided": voided, "kept": stay})


def _require(tx: Transaction, reading_id: int) -> StoredReading:
    arrivals = tx.store.arrivals
    given = 0 < reading_id <= arrivals.last_id()
    if given and (kept := arrivals.get(reading_id)):
        return kept
    why = ": retention has closed the history that it was in, or it was merged with its twin" if given else ""
    raise InputError(f"there is no reading {reading_id}{why}. `monitor readings list ASSET` has the ids")


def mark_void(operator: Operator, tx: Transaction, readings: list[StoredReading], *, void: bool) -> Change:
    action, wanted = ("voided", VOID) if void else ("restored", LIVE)
    changed = [kept for kept in readings if kept.voided != wanted]
    for kept in changed:
        tx.store.readings.mark(kept.asset_id, kept.position, wanted)
    keys, ids = _invalidate(tx, ((kept.asset_id, kept.position[0]) for kept in changed)), [each.id for each in changed]
    if changed:
        span = f"{len(ids):,} readings from {iso(changed[0].position[0])} to {iso(changed[-1].position[0])}"
        listed = (listed_reading(operator.workspace, tx.store.assets.by_id(e.asset_id).key, e) for e in changed)
        each_one = (f"reading {each.kept.id}: {_described(each)}" for each in listed)
        operator.audit(tx, action, keys, span if len(ids) > _NAMED_IDS else "; ".join(each_one))
    words = f"readings {action}: {len(ids):,}"
    if unchanged := len(readings) - len(changed):
        words += f"; so already: {unchanged:,}"
    document: dict[str, object] = {action: len(ids), "ids": ids}
    if not void and (beside := _typed_beside(tx, changed)):
        words += f"; reading {', '.join(map(str, beside))} was typed for the same moment, and counts too"
        document["beside"] = beside
    return Change(words, keys, document)


def _typed_beside(tx: Transaction, restored: list[StoredReading]) -> list[int]:
    """Readings that may be corrections of these."""
    ids, found = {kept.id for kept in restored}, []
    for kept in restored:
        for other in tx.store.arrivals.of_asset(kept.asset_id, kept.position[0], kept.position[0]):
            typed = other.origin is not None and other.origin.way == PERSON
            if typed and not other.voided and other.id not in ids and other.position[1] == kept.position[1]:
                found.append(other.id)
    return found[:_NAMED_IDS]


def _invalidate(tx: Transaction, changes: Iterable[tuple[int, float]]) -> list[Key]:
    """Invalidate each asset's results from its earliest change.

    `changes` are assets' ids with the times of readings.
    """
    earliest: dict[int, float] = {}
    for asset_id, time in changes:
        earliest[asset_id] = min(time, earliest.get(asset_id, time))
    rows = [tx.store.assets.by_id(asset_id) for asset_id in earliest]
    for row in rows:
        invalidate_from(tx, row, earliest[row.id])
    return sorted(row.key for row in rows)


def _stored(workspace: Workspace, reading: Reading) -> Listed:
    key, store = (reading.site, reading.asset), workspace.store
    kept = store.arrivals.get(store.readings.find(store.assets.require(key).id, position_of(reading))[0])
    assert kept
    return listed_reading(workspace, key, kept)


def _described(listed: Listed) -> str:
    return f"{listed.reading.source} {listed.reading.kind} at {iso(listed.reading.time)}, {values_text(listed.values)}"


def _caveat(listed: Listed) -> str:
    return "" if listed.graded else f"; {BEFORE_COMMISSIONING}"
