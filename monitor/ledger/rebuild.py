"""Folds an asset's stored readings again, from the last checkpoint that is still good.

A rebuild goes in slices, each a transaction that ends in a checkpoint. So it never holds up intake for long, needs
little memory, and carries on after a crash. Until it ends, the old state stands in and takes new readings.
"""

import math
from typing import NamedTuple

from monitor.engine.advance import Step, advance
from monitor.engine.alarms import NORMAL, Alarm, Finding, Words
from monitor.engine.positions import reading_at
from monitor.engine.rules import RULES
from monitor.engine.state.track import Track, pack
from monitor.ledger.alarms import AlarmBook
from monitor.ledger.core import Ledger, Work
from monitor.ledger.outcomes import emit_points, review_soon, save_states
from monitor.ledger.outlines import keep_outline
from monitor.ledger.withdrawal import withdrawn
from monitor.store.assets import AssetRow

SLICE_READINGS = 1000
_MOST_ASSETS = 200


class _Start(NamedTuple):
    """Where a slice began, with the alarms as they stood there had no operator touched them."""

    time: float
    readings: int
    alarms: dict[str, Alarm]


def settle(ledger: Ledger, now: float, *, everything: bool = False) -> int:
    """One slice of the rebuilds that are due, or of all. Returns about how many readings it took; 0 if none is due."""
    due = math.inf if everything else now
    if not ledger.store.assets.to_settle(due, 1):
        return 0
    with ledger.work(now, synced=False) as work:
        budget, slices = SLICE_READINGS, []
        for row in work.store.assets.to_settle(due, _MOST_ASSETS):
            assert row.dirty_from is not None
            track = work.store.readings.checkpoint_before(row.id, row.dirty_from) or Track()
            positions = work.store.readings.slice_after(row.id, track.position, SLICE_READINGS)
            step = Step(work.register[row.key], track, [(each, reading_at(*row.key, each)) for each in positions])
            slices.append((row, step, _start_of(row, track)))
            if (budget := budget - len(positions) - 1) <= 0:
                break
        advance([step for _, step, _ in slices], now, full_points=work.settings.influxdb is not None)
        save_states(work, [(row, step) for row, step, start in slices if _record(work, row, step, start)])
    return SLICE_READINGS - budget


def _start_of(row: AssetRow, track: Track) -> _Start:
    alarms = {
        rule: Alarm(*row.key, rule, each.severity, True, False, each.since, causes=each.causes, sizes=each.sizes)
        for rule, each in track.alarms.items()
    }
    return _Start(track.position[0], track.readings, alarms)


def _record(work: Work, row: AssetRow, step: Step, start: _Start) -> bool:
    """Returns whether the asset is now whole."""
    assert row.dirty_from is not None
    store, book, end = work.store, AlarmBook(work, row.key, row), step.track.position[0]
    finished, news_from = len(step.readings) < SLICE_READINGS, row.dirty_from - 1e-6
    store.readings.drop_checkpoints_after(row.id, start.time)
    store.alarms.drop_derived(row.key, start.time, math.inf if finished else end)
    emit_points(work, step, news_from)
    for finding in step.findings:
        if event := start.alarms.setdefault(finding.rule, Alarm(*row.key, finding.rule)).apply(finding):
            book.log(event, derived=True, publish=finding.time >= news_from)
    for alarm in book.alarms.values():
        replayed = start.alarms.get(alarm.rule)
        if alarm.doubted and replayed and replayed.severity and replayed.changed >= alarm.time:
            alarm.doubted = False  # the corrected records give it too
            store.alarms.save(alarm, work.now)
    book.extend_holds(reported=False)
    if not finished:
        store.readings.add_checkpoint(row.id, end, pack(step.track))
        keep_outline(store, row.id, step.track)
        store.assets.mark_progress(row.id, max(row.dirty_from, math.nextafter(end, math.inf)), work.now)
        return False
    row.dirty_from, row.checkpointed = None, start.readings
    store.assets.mark_progress(row.id, None, work.now)
    if not step.asset.retirement:
        _reconcile(work, book, row, step.track, start.alarms)
    review_soon(work, row)
    return True


def _reconcile(work: Work, book: AlarmBook, row: AssetRow, track: Track, replayed: dict[str, Alarm]) -> None:
    """Bring the alarm book into line with the rebuilt state. Acknowledgements and shelves stay as they are."""
    for rule in sorted(track.alarms.keys() | book.alarms.keys()):
        if RULES[rule].by_clock:
            continue
        alarm = book[rule]
        if standing := track.alarms.get(rule):
            before = alarm.level, alarm.time, alarm.words.text, alarm.causes, alarm.sizes
            raised = book.apply(alarm, standing.finding(rule))
            last = work.store.alarms.events(row.key, 1, rule=rule) if raised else []
            if last and last[0].event == "cleared" and last[0].time > standing.changed:
                book.log(alarm.event("raised", work.now))  # a retirement or a correction that ended it is undone
            alarm.time, alarm.causes = standing.since, standing.causes
            if before != (alarm.level, alarm.time, alarm.words.text, alarm.causes, alarm.sizes):
                book.save(alarm)
        elif alarm.active:
            words = Words(f"{row.name}: late readings or a change of limits have withdrawn the alarm.")
            words = withdrawn(row.name) if alarm.doubted else words
            cleared_at = replayed[rule].changed if rule in replayed else -math.inf
            by_reading = cleared_at >= alarm.time
            event = book.apply(alarm, Finding(rule, NORMAL, cleared_at if by_reading else work.now, words))
            still_listed = any(
                each.rule == rule and each.time == alarm.time for each in work.store.alarms.events(row.key, 200)
            )
            if event and not by_reading and still_listed:
                book.log(event)
            alarm.acknowledged = alarm.acknowledged or not (by_reading or still_listed or alarm.told.worst)
            book.save(alarm)
