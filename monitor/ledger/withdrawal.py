"""Takes back what came of wrong records, so that alarms and outputs are as if the records had always been right.

`put_right` erases an asset's points, marks its alarms as doubted and asks for a rebuild. The rebuild lifts the doubt
from those that it finds again. The review after it calls `conclude`, which withdraws the rest.
"""

import math

from monitor.engine.alarms import NORMAL, Alarm, Finding, Words
from monitor.engine.assets import Asset, Key
from monitor.engine.rules import RULES, stale
from monitor.ledger import line_protocol
from monitor.ledger.alarms import AlarmBook, alarm_topic
from monitor.ledger.core import MQTT_ALARMS, Work
from monitor.ledger.line_protocol import Erasure
from monitor.store.assets import AssetRow


def withdrawn(name: str) -> Words:
    return Words(f"{name}: the alarm is withdrawn, since the records that it came of have been corrected.")


def put_right(work: Work, row: AssetRow, since: float) -> None:
    """The asset's readings from `since` on are no longer those that its results came from."""
    if row.floor is not None:
        since = max(since, row.floor + 1e-6)
    row.corrected = since if row.corrected is None else min(since, row.corrected)
    work.store.assets.set_corrected(row.id, row.corrected)
    work.store.assets.mark_dirty(row.id, since, work.now, work.now)
    work.erase(Erasure.of(row.key, since))
    asset = work.register[row.key]
    if asset.cell:
        work.erase(Erasure.of((asset.site, asset.cell), since, "cell_risk", tag="cell"))
    for key in _with_cell(asset):
        for alarm in work.store.alarms.of(key).values():
            if alarm.active or _may_have_come_of(alarm, since):
                alarm.doubted = True
                work.store.alarms.save(alarm, work.now)
                if _is_unknown(alarm) and not RULES[alarm.rule].by_clock:
                    work.store.alarms.mark_derived(alarm)


def conclude(work: Work, row: AssetRow) -> None:
    assert row.corrected is not None
    asset = work.register[row.key]
    for key in _with_cell(asset):
        book = AlarmBook(work, key)
        for alarm in book.alarms.values():
            doubted, alarm.doubted = alarm.doubted, False
            if doubted and alarm.active:
                work.store.alarms.save(alarm, work.now)
            elif doubted:
                if _is_unknown(alarm):
                    work.store.alarms.drop_events(alarm)
                _withdraw(work, book, alarm, withdrawn(key[1]))
        _resend_alarms(work, key, row.corrected)
    if row.hidden and not asset.retirement:
        work.erase(Erasure.of(row.key, -math.inf))
    work.store.assets.set_corrected(row.id, None)


def leave_fleet(work: Work, asset: Asset, why: str) -> None:
    """It is retired, or nothing is left of it. `why` follows its name in a sentence."""
    book, words = AlarmBook(work, asset.key), Words(f"{asset.name} {why}.")
    for alarm in book.alarms.values():
        if not RULES[alarm.rule].of_cell and (alarm.state != "normal" or alarm.doubted):
            unfounded = alarm.doubted and _is_unknown(alarm) and not asset.retirement
            book.follow([Finding(alarm.rule, NORMAL, work.now, words)], by_clock=True)
            if unfounded:
                work.store.alarms.drop_events(alarm)
            _withdraw(work, book, alarm, words)
    work.lines.append(line_protocol.farewell_line(line_protocol.tags(asset), why, work.now))


def _with_cell(asset: Asset) -> list[Key]:
    return list(dict.fromkeys([asset.key, (asset.site, asset.cell or asset.name)]))


def _may_have_come_of(alarm: Alarm, since: float) -> bool:
    """Whether an alarm that has cleared may be owed to readings from `since` on. No reading causes a silence."""
    if RULES[alarm.rule].by_clock:
        return alarm.rule != stale.RULE.name and alarm.time >= since
    return alarm.changed >= since


def _is_unknown(alarm: Alarm) -> bool:
    """Nobody has been told of it or has acted on it, so the history need not show it."""
    return not (alarm.told.time or alarm.acknowledged or alarm.shelf)


def _withdraw(work: Work, book: AlarmBook, alarm: Alarm, words: Words) -> None:
    """It needs no acknowledgement. Whoever was told of it is told that it has gone."""
    alarm.acknowledged, alarm.shelf, alarm.doubted, alarm.words = True, None, False, words
    book.save(alarm)
    work.store.outbox.add(MQTT_ALARMS, b"", alarm_topic((alarm.site, alarm.asset), alarm.rule))


def _resend_alarms(work: Work, key: Key, since: float) -> None:
    book = AlarmBook(work, key)
    for measurement in ("alarm", "alarm_state"):
        work.erase(Erasure.of(key, since, measurement))
    events = work.store.alarms.events(key)
    for event in events:
        if event.time >= since:
            book.publish(event)
    # A state from before the erasure must not become the latest.
    rules = {event.rule for event in events if event.rule and event.time < since}
    rules |= {rule for rule, alarm in book.alarms.items() if alarm.state != "normal"}
    work.lines += [line_protocol.alarm_state_line(book[rule], work.now) for rule in sorted(rules)]
