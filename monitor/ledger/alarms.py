"""The alarm book: findings and actions become stored alarms, history, and what outputs show of them."""

import json
from collections.abc import Iterable

from monitor.engine import paging
from monitor.engine.alarms import CRITICAL, NORMAL, Alarm, Event, Finding, Shelf
from monitor.engine.assets import Key
from monitor.engine.rules import RULES
from monitor.engine.rules.stale import is_dead_monitor
from monitor.engine.times import DAY, MINUTE
from monitor.intake.messages.topics import result_topic
from monitor.ledger import line_protocol
from monitor.ledger.core import FRESH_SECONDS, MQTT_ALARMS, Work
from monitor.store.assets import AssetRow

# An alarm that came and went this long ago, and that nobody was told of, is history and needs no acknowledgement.
_BYGONE_SECONDS = 7 * DAY
# An event this recent may have been seen by an operator, so no rebuild removes it from the history.
_WITNESSED_SECONDS = DAY


def alarm_topic(key: Key, rule: str) -> str:
    return result_topic(*key, f"alarm/{rule}")


class AlarmBook:
    """One asset's or cell's alarms, within a transaction.

    `origin` is the asset whose readings the findings come from, which shows whether they are an import or a backlog.
    """

    def __init__(self, work: Work, key: Key, origin: AssetRow | None = None) -> None:
        self._work, self._key = work, key
        self._quiet_until = origin.quiet_until if origin else 0.0
        self._backlog = origin is not None and origin.hold_until > work.now
        self.alarms = work.store.alarms.of(key)

    def __getitem__(self, rule: str) -> Alarm:
        if rule not in self.alarms:
            self.alarms[rule] = Alarm(
                *self._key, rule, out_of_service=self._work.store.alarms.is_out_of_service(self._key)
            )
        return self.alarms[rule]

    def levels(self) -> dict[str, int]:
        """What deadbands go by. An alarm that may have come of wrong records gets none."""
        return {rule: NORMAL if alarm.doubted else alarm.level for rule, alarm in self.alarms.items()}

    def follow(self, findings: Iterable[Finding], *, by_clock: bool = False) -> None:
        """Findings come from readings, or `by_clock` from a review of the present."""
        changed = {}
        for finding in findings:
            if not finding.severity and finding.rule not in self.alarms:
                continue
            if finding.severity and self._work.register.is_retired(self._key) and not RULES[finding.rule].of_cell:
                continue
            alarm = self[finding.rule]
            if RULES[finding.rule].by_clock and not by_clock and finding.time < alarm.changed:
                continue  # an old reading does not overrule what the timer found since
            before = alarm.words.text, alarm.sizes
            if event := self.apply(alarm, finding):
                old = self._work.now - finding.time > _WITNESSED_SECONDS
                self.log(event, derived=old and not by_clock and not RULES[finding.rule].of_cell)
            if event or before != (alarm.words.text, alarm.sizes):
                changed[alarm.rule] = alarm
        for alarm in changed.values():
            self.save(alarm)

    def apply(self, alarm: Alarm, finding: Finding) -> Event | None:
        """Follow one finding, and settle how long people may wait to hear of it. Nothing else sets a hold."""
        now, unknown = self._work.now, not (alarm.active or alarm.told.worst)
        unseen = paging.awaits_report(alarm, now) and not alarm.acknowledged
        if (event := alarm.apply(finding)) is None:
            return None
        fleeting = RULES[finding.rule].piecemeal and alarm.hold_until > now and finding.time - alarm.time <= MINUTE
        if fleeting and not (alarm.active or alarm.told.worst):
            alarm.acknowledged = True  # it came of half a report, and nobody heard of it
        if unseen and not alarm.active and RULES[finding.rule].awaits_reading and self._comes_of_import(finding):
            alarm.acknowledged = True  # one file lacked the reading, and a later one had it
        if (unknown or unseen) and self._comes_of_import(finding):
            paging.hold_for_import(alarm, self._quiet_until, dead_monitor=is_dead_monitor(alarm))
        elif RULES[finding.rule].piecemeal or (self._backlog and now - finding.time > FRESH_SECONDS):
            paging.hold_for_backlog(alarm, now)
        else:
            paging.release(alarm)
        return event

    def _comes_of_import(self, finding: Finding) -> bool:
        """What new limits find in imported history, long after the import, is kept quiet only if it is not critical."""
        long_after = self._work.now > self._quiet_until and not RULES[finding.rule].by_clock
        if not self._quiet_until or (long_after and finding.severity == CRITICAL):
            return False
        return finding.time <= self._quiet_until

    def note_repair(self, time: float) -> None:
        """A shelf was for the fault that has been mended, and covers none that follows."""
        for alarm in self.alarms.values():
            if alarm.shelf and time >= alarm.time:
                alarm.shelf = Shelf(alarm.shelf.until, NORMAL, frozenset())
                self._work.store.alarms.save(alarm, self._work.now)

    def extend_holds(self, *, reported: bool) -> None:
        """More of a backlog has come. If the asset has `reported`, alarms that came with an import stop waiting."""
        now = self._work.now
        for alarm in self.alarms.values():
            if alarm.hold_until > now and (reported or not paging.awaits_report(alarm, now)):
                paging.hold_for_backlog(alarm, now)
                self._work.store.alarms.save(alarm, alarm.hold_until)

    def log(self, event: Event, *, derived: bool = False, publish: bool = True) -> None:
        self._work.store.alarms.log(event, derived=derived)
        if publish:
            self.publish(event)

    def publish(self, event: Event) -> None:
        register = self._work.register
        is_cell = RULES[event.rule].of_cell if event.rule else register.is_only_a_cell(self._key)
        series = line_protocol.cell_tags(*self._key) if is_cell else line_protocol.tags(register[self._key])
        self._work.lines.append(line_protocol.event_line(series, event))

    def save(self, alarm: Alarm) -> None:
        work = self._work
        if not alarm.active and not alarm.told.time and work.now - alarm.changed > _BYGONE_SECONDS:
            alarm.acknowledged = True
        if alarm.suppressed:
            paging.release(alarm)  # if it outlasts the shelf or the outage it is announced, wherever it came from
        work.store.alarms.save(alarm, work.now)
        work.store.outbox.add(MQTT_ALARMS, json.dumps(alarm.as_json()).encode(), alarm_topic(self._key, alarm.rule))
        work.lines.append(line_protocol.alarm_state_line(alarm, work.now))
        work.alarms_changed = True
