"""Takes back what came of wrong records, so that alarms and outputs are as if the records had always been right.

`invalidate_from` erases an asset's points and asks for a rebuild, which withdraws the alarms that it does not find
again. The review after it does the same for those that go by the clock, and calls `conclude`.
"""

import math

from monitor.alarms.occurrences import Ending
from monitor.alarms.states import Alarm
from monitor.assessment.catalogue import RULES
from monitor.assessment.rules import case_overdue, stale
from monitor.assets.asset import Asset, Key
from monitor.services import line_protocol
from monitor.services.alarms.suppressing import check_suppressions
from monitor.services.alarms.tracker import AlarmTracker, withdrawn
from monitor.services.line_protocol import Erasure
from monitor.services.workspace import Transaction
from monitor.store.assets import AssetRow


def invalidate_from(tx: Transaction, row: AssetRow, since: float) -> None:
    """The asset's readings from `since` on are no longer those that its results came from."""
    if row.floor is not None:
        since = max(since, row.floor + 1e-6)
    row.corrected = since if row.corrected is None else min(since, row.corrected)
    tx.store.assets.set_corrected(row.id, row.corrected)
    tx.store.assets.mark_dirty(row.id, since, tx.now, tx.now)
    tx.erase(Erasure.of(row.key, since))
    asset = tx.register[row.key]
    if asset.cell:
        tx.erase(Erasure.of((asset.site, asset.cell), since, "cell_risk", tag="cell"))
    for key in _with_cell(asset):
        tracker = AlarmTracker(tx, key)
        for alarm in tracker.alarms.values():
            if alarm.state != "normal" and not (RULES[alarm.rule].by_clock or tracker.is_known(alarm)):
                tx.store.events.mark_derived(alarm)
        check_suppressions(tracker)


def conclude(tx: Transaction, row: AssetRow) -> None:
    assert row.corrected is not None
    asset = tx.register[row.key]
    for key in _with_cell(asset):
        tracker = AlarmTracker(tx, key)
        for alarm in tracker.alarms.values():
            if _may_have_come_of(alarm, row.corrected):
                tracker.withdraw(alarm, withdrawn(tx, key))
        _resend_alarms(tx, key, row.corrected)
    if row.hidden and not asset.retirement:
        tx.erase(Erasure.of(row.key, -math.inf))
    tx.store.assets.set_corrected(row.id, None)


def leave_fleet(tx: Transaction, asset: Asset, why: str) -> None:
    """Withdraw the alarms of an asset that is retired or has no readings left. `why` follows its name in a sentence."""
    tracker = AlarmTracker(tx, asset.key)
    for alarm in tracker.alarms.values():
        if not RULES[alarm.rule].of_cell and alarm.ending in (None, Ending.CLEARED):
            tracker.withdraw(alarm, f"{asset.name} {why}.", unfounded=not asset.retirement)
    tx.lines.append(line_protocol.farewell_line(line_protocol.tags(asset), why, tx.now))


def _with_cell(asset: Asset) -> list[Key]:
    return list(dict.fromkeys([asset.key, (asset.site, asset.cell or asset.name)]))


def _may_have_come_of(alarm: Alarm, since: float) -> bool:
    """Whether a cleared alarm of the clock's may be owed to readings from `since` on. No silence or case is."""
    by_clock = RULES[alarm.rule].by_clock and alarm.rule not in (stale.RULE.name, case_overdue.RULE.name)
    return by_clock and alarm.ending is Ending.CLEARED and alarm.raised >= since


def _resend_alarms(tx: Transaction, key: Key, since: float) -> None:
    tracker = AlarmTracker(tx, key)
    for measurement in ("alarm", "alarm_state"):
        tx.erase(Erasure.of(key, since, measurement))
    events = tx.store.events.latest(key)
    for event in events:
        if event.time >= since:
            tracker.publish(event)
    # A state from before the erasure must not become the latest.
    rules = {event.rule for event in events if event.rule and event.time < since}
    rules |= {rule for rule, alarm in tracker.alarms.items() if alarm.state != "normal"}
    latest = (tracker.alarms.get(rule) or Alarm(*key, rule) for rule in sorted(rules))
    tx.lines += [line_protocol.alarm_state_line(alarm, tx.now) for alarm in latest]
