"""An asset takes another name, or two that are the same unit become one."""

import math

from monitor.alarms.occurrences import Ending
from monitor.alarms.states import Alarm
from monitor.alarms.suppressions import SuppressionKind
from monitor.assessment.catalogue import RULES
from monitor.assets.asset import Key
from monitor.errors import InputError
from monitor.parsing.payloads.topics import ASSET_LEAF, alarm_topic, result_topic
from monitor.services import line_protocol
from monitor.services.alarms.case_keeping import move_cases
from monitor.services.alarms.tracker import AlarmTracker
from monitor.services.line_protocol import Erasure
from monitor.services.replay.invalidation import invalidate_from
from monitor.services.workspace import MQTT_ALARMS, Transaction
from monitor.store import Store
from monitor.store.assets import AssetRow
from monitor.times import iso

_QUIET = (SuppressionKind.QUIET_IMPORT, SuppressionKind.QUIET_ALARM)
_CELL_RULES = tuple(name for name, rule in RULES.items() if rule.of_cell)


def has_history(store: Store, row: AssetRow | None) -> bool:
    return row is not None and (row.floor is not None or store.readings.first_time(row.id) is not None)


def refuse_closed_history(tx: Transaction, source: AssetRow, target: AssetRow | None) -> None:
    """What retention has summed up in a checkpoint cannot be folded again with other readings."""
    if not (target and has_history(tx.store, target)):
        return
    first = tx.store.readings.first_time(source.id)
    for row, closed in ((source, True), (target, first is not None and first <= (target.floor or -math.inf))):
        if closed and row.floor is not None:
            raise InputError(
                f"retention has closed the history of {'/'.join(row.key)} up to {iso(row.floor)}, so the two cannot be"
                " merged; retire the one that is not wanted"
            )


def relocate(tx: Transaction, source: AssetRow, new: Key) -> AssetRow:
    """Everything of `source` goes to the name `new`, and joins whatever is there. Returns the row that has it all."""
    store, old, target = tx.store, source.key, tx.store.assets.get(new)
    refuse_closed_history(tx, source, target)
    merging = has_history(tx.store, target)
    _vacate(tx, source, new)
    _move_alarms(tx, old, new, merging=merging, onto_another=target is not None)
    store.audit.move(old, new)
    move_cases(tx, old, new)
    store.transfers.note_leaving(source.id, old)
    kept, gone = (target, source) if target and merging else (source, target)
    # What the register says of the name that stays is what holds.
    entry, theirs = store.register.entry(old), store.register.entry(new)
    if theirs.type or (target and not entry.type):
        entry = theirs
    elif target:
        entry = entry.changed({"retired": theirs.retirement})
    if gone:
        if {old, new} <= store.register.listed().keys():
            store.register.forget_listed(old)
        store.transfers.move_all(gone.id, kept.id)
        store.register.hand_on(gone.id, kept.id)
        store.assets.remove(gone.id)
    store.assets.rename(kept.id, new, (target or source).known_since)
    store.register.save_entries([(new, entry)])
    invalidate_from(tx, row := store.assets.by_id(kept.id), -math.inf)
    return row


def _vacate(tx: Transaction, row: AssetRow, new: Key) -> None:
    """Take the old name off InfluxDB and the retained topics. Points that retention has made irreplaceable stay."""
    asset = tx.register[row.key]
    last_words = [line_protocol.farewell_line(line_protocol.tags(asset), f"is now {'/'.join(new)}", tx.now)]
    rules = {event.rule for event in tx.store.events.latest(row.key)} | tx.store.alarms.of(row.key).keys()
    for rule in sorted(rules - {"", *_CELL_RULES}):
        last_words.append(line_protocol.alarm_state_line(Alarm(*row.key, rule), tx.now))
        tx.store.outbox.flag(MQTT_ALARMS, [alarm_topic(*row.key, rule)])
    tx.lines += last_words  # in case InfluxDB cannot delete
    tx.erase(Erasure.of(row.key, -math.inf if row.floor is None else row.floor + 1e-6))
    if row.floor is not None:
        tx.lines += last_words  # to follow the points that stay
    tx.changed_results.append(result_topic(*row.key, ASSET_LEAF))
    for mate in tx.store.assets.in_cell((asset.site, asset.cell or "")):
        tx.store.assets.review_at(mate.id, min(mate.review_at, tx.now))


def _move_alarms(tx: Transaction, old: Key, new: Key, *, merging: bool, onto_another: bool) -> None:
    """Move one asset's alarms to another.

    Where both have an alarm of one rule, the more severe goes on, and the other ends as part of it.

    A suppression follows its asset through a rename. But none was made for an alarm that is new to the asset that it
    joins, so nothing that was suppressed so far, under either name, covers such an alarm. Nor does a quiet import go
    with its readings to an asset that it was not made for.
    """
    store, source, target = tx.store, AlarmTracker(tx, old), AlarmTracker(tx, new)
    joining = merging or bool(target.suppressions)
    merged_after = store.suppressions.last_id() if joining else 0
    for suppression in [each for each in source.suppressions if each.rule not in _CELL_RULES]:
        if merging or (onto_another and suppression.kind in _QUIET):
            store.suppressions.lapse(suppression, tx.now, f"the asset has been merged into {'/'.join(new)}")
        else:
            store.suppressions.move(suppression, new)
    store.events.move(old, new, _CELL_RULES)
    arriving = {rule: alarm for rule, alarm in source.alarms.items() if rule not in _CELL_RULES}
    for rule, alarm in arriving.items():
        if own := target.alarms.get(rule):
            kept, gone = (own, alarm) if merging and own.level >= alarm.level else (alarm, own)
            if gone.active:
                gone.ended, gone.ending, gone.successor = tx.now, Ending.MERGED, kept.id
                gone.why_ended = f"It goes on as alarm {kept.id} of {'/'.join(new)}."
                store.alarms.save(gone, tx.now)
            store.alarms.supersede(gone.key, rule)
        store.alarms.move(old, new, rule)
    tracker = AlarmTracker(tx, new)
    for rule, alarm in arriving.items():
        if alarm.severity >= (kept := tracker.alarms[rule]).level and alarm.ending is not Ending.CLEARED:
            kept.merged_after = max(kept.merged_after, merged_after)
        tracker.save(kept)
