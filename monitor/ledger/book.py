"""The alarm book: findings and actions become stored alarms, history, and what outputs show of them."""

import json
from collections.abc import Iterable

from monitor.engine.alarms import CLOCK_RULES, Alarm, Event, Finding
from monitor.engine.assets import Key
from monitor.engine.times import DAY
from monitor.intake.topics import result_topic
from monitor.ledger import points
from monitor.ledger.core import MQTT_ALARMS, Work

# An alarm that came and went this long ago, and that nobody was told of, is history and needs no acknowledgement.
_BYGONE_SECONDS = 7 * DAY
# An event this recent may have been seen by an operator, so no rebuild removes it from the history.
_WITNESSED_SECONDS = DAY


class Page:
    """One asset's or cell's alarms, within a transaction."""

    def __init__(self, work: Work, key: Key) -> None:
        self._work, self._key = work, key
        self.alarms = work.store.alarms.of(key)

    def __getitem__(self, rule: str) -> Alarm:
        if rule not in self.alarms:
            self.alarms[rule] = Alarm(
                *self._key, rule, out_of_service=self._work.store.alarms.is_out_of_service(self._key)
            )
        return self.alarms[rule]

    def levels(self) -> dict[str, int]:
        return {rule: alarm.level for rule, alarm in self.alarms.items()}

    def follow(self, findings: Iterable[Finding], *, by_clock: bool = False) -> None:
        """Findings come from readings, or `by_clock` from a review of the present."""
        changed = {}
        for finding in findings:
            if not finding.severity and finding.rule not in self.alarms:
                continue
            alarm = self[finding.rule]
            if finding.rule in CLOCK_RULES and not by_clock and finding.time < alarm.changed:
                continue  # an old reading does not overrule what the timer found since
            if event := alarm.apply(finding):
                old = self._work.now - finding.time > _WITNESSED_SECONDS
                self.log(event, derived=old and not by_clock and finding.rule != "cell_risk")
            if event or finding.rule not in CLOCK_RULES:
                changed[alarm.rule] = alarm
        for alarm in changed.values():
            self.save(alarm)

    def log(self, event: Event, *, derived: bool = False, publish: bool = True) -> None:
        self._work.store.alarms.log(event, derived=derived)
        if publish:
            register = self._work.register
            is_cell = event.rule == "cell_risk" or (self._key in register.cells and self._key not in register.assets)
            series = points.cell_tags(*self._key) if is_cell else points.tags(register[self._key])
            self._work.lines.append(points.event_line(series, event))

    def save(self, alarm: Alarm) -> None:
        work = self._work
        if not alarm.active and not alarm.told and not alarm.told_at and work.now - alarm.changed > _BYGONE_SECONDS:
            alarm.acknowledged = True
        alarm.attend_at = alarm.saved_at = work.now
        work.store.alarms.save(alarm)
        topic = result_topic(alarm.site, alarm.asset, f"alarm/{alarm.rule}")
        work.store.outbox.add(MQTT_ALARMS, json.dumps(alarm.as_json()).encode(), topic)
        work.lines.append(points.alarm_state_line(alarm, work.now))
        work.alarms_changed = True
