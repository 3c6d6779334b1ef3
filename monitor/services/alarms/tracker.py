"""Turns findings and suppressions into stored alarms, their history, and what outputs show of them.

It decides nothing about who is told. Each change only asks the reconciler to look at the alarm.
"""

import math
from collections.abc import Iterable

from monitor.alarms.occurrences import Ending, Wait
from monitor.alarms.states import Alarm, Event
from monitor.alarms.suppressions import WORSENED, Suppression, SuppressionKind, why_outgrown
from monitor.assessment.catalogue import KINDS, RULES
from monitor.assessment.positions import reading_at
from monitor.assets.asset import Key
from monitor.grading.findings import NORMAL, AlarmMessage, Finding
from monitor.parsing.payloads.topics import ASSET_LEAF, alarm_topic, result_topic
from monitor.services import line_protocol
from monitor.services.workspace import FRESH_SECONDS, MQTT_ALARMS, Transaction
from monitor.times import DAY, MINUTE

# The rest of a report, or of a backlog, has come once there has been nothing for this long.
PAUSE_SECONDS = 3.0
# All waiting ends this long after the reading's arrival, so that its message has left within 45 seconds.
LONGEST_WAIT_SECONDS = 40.0
# An alarm that came and went this long ago, and that nobody was told of, is history and needs no acknowledgement.
_BYGONE_SECONDS = 7 * DAY
# An event this recent may have been seen by an operator, so no rebuild removes it from the history.
_WITNESSED_SECONDS = DAY
_NAMED_READINGS, _NAMED_VALUES = 3, 4
_ON_ALARMS = (
    *("acknowledged", "ack_withdrawn", "announced", "shelved", "unshelved", "in_service", "out_of_service"),
    *("accepted", "case opened", "case changed", "case closed"),
)
_OF_ONE_OCCURRENCE = (SuppressionKind.ACKNOWLEDGEMENT, SuppressionKind.QUIET_ALARM, SuppressionKind.ACCEPTED)
_LAPSE_EVENTS = {
    SuppressionKind.ACKNOWLEDGEMENT: "ack_withdrawn",
    SuppressionKind.SHELF: "unshelved",
    SuppressionKind.ACCEPTED: "unshelved",
    SuppressionKind.OUTAGE: "in_service",
}


def withdrawn(tx: Transaction, key: Key, *, corrected: bool = True) -> str:
    """Why an alarm is withdrawn, naming the latest change to its asset's records."""
    name = key[1]
    if corrected:
        last = tx.store.audit.latest(key, but=_ON_ALARMS)
        change = f" ({last.action} by {last.by or 'an operator'}: {last.detail})" if last else ""
        return f"{name}: the alarm is withdrawn, since the records that it came of have been corrected{change}."
    return f"{name}: late readings or a change of limits have withdrawn the alarm."


class AlarmTracker:
    """One asset's or cell's alarms, within a transaction. `alarms` has each rule's latest occurrence.

    `arrived` is when the readings behind the findings came, if that was before this transaction. With `corrected`,
    the records have been changed since the alarms were last judged.
    """

    def __init__(self, tx: Transaction, key: Key, *, arrived: float | None = None, corrected: bool = False) -> None:
        self.tx, self.key, self._corrected = tx, key, corrected
        self._arrived = tx.now if arrived is None else arrived
        self.alarms = tx.store.alarms.of(key)
        first = next(iter(self.alarms.values()), None)
        # One list, which every alarm here shares.
        self.suppressions = first.suppressions if first else tx.store.suppressions.of(key)

    def levels(self) -> dict[str, int]:
        """What deadbands go by. An alarm that may have come of wrong records gets none."""
        return {rule: NORMAL if self._corrected else alarm.level for rule, alarm in self.alarms.items()}

    def follow(self, findings: Iterable[Finding], *, by_clock: bool = False) -> None:
        """Findings come from readings, or `by_clock` from a review of the present."""
        changed: dict[str, Alarm] = {}
        for finding in findings:
            rule, alarm = RULES[finding.rule], self.alarms.get(finding.rule)
            if not (finding.severity or (alarm and alarm.active)):
                continue
            if finding.severity and self.tx.register.is_retired(self.key) and not rule.of_cell:
                continue
            if alarm and rule.by_clock and not by_clock and finding.time < alarm.changed:
                continue  # an old reading does not overrule what the timer found since
            if alarm and not finding.severity and rule.by_clock and self._corrected:
                self.withdraw(changed.pop(rule.name, alarm), withdrawn(self.tx, self.key))
                continue
            before = alarm and (alarm.words.text, alarm.sizes)
            alarm, event = self.apply(finding, by_clock=by_clock)
            if event:
                old = self.tx.now - finding.time > _WITNESSED_SECONDS
                logged = alarm.event(event, finding.time)._replace(words=finding.words)
                self.log(logged, derived=old and not by_clock and not rule.of_cell)
            if not alarm.active:
                self.save(changed.pop(rule.name, alarm))
            elif event or before != (alarm.words.text, alarm.sizes):
                changed[rule.name] = alarm
        for alarm in changed.values():
            self.save(alarm)

    def apply(self, finding: Finding, *, by_clock: bool = False) -> tuple[Alarm, str | None]:
        """Follow one finding. Returns the alarm, which has yet to be saved, and the event if there is one."""
        alarm = self.alarms.get(finding.rule)
        if alarm is None or not alarm.active:
            revision = alarm.revision if alarm else 0
            alarm = self.alarms[finding.rule] = Alarm(*self.key, finding.rule, revision=revision)
            alarm.suppressions = self.suppressions
        if event := alarm.apply(finding):
            if event == "cleared":
                self._note_clearing(alarm, by_clock=by_clock)
            self.delay(alarm, awaits_backlog=by_clock or self.tx.now - finding.time > FRESH_SECONDS)
        return alarm, event

    def delay(self, alarm: Alarm, *, awaits_backlog: bool) -> None:
        """The alarm has changed, and what comes next may change it again before anyone need hear."""
        deadline = min(alarm.wait.deadline if alarm.wait else math.inf, self._arrived + LONGEST_WAIT_SECONDS)
        pause = PAUSE_SECONDS if RULES[alarm.rule].piecemeal else 0.0
        alarm.wait = Wait(min(self.tx.now + pause, deadline), deadline, awaits_backlog)

    def _note_clearing(self, alarm: Alarm, *, by_clock: bool) -> None:
        rule, ended = RULES[alarm.rule], alarm.changed
        if not self.is_known(alarm):
            fleeting = rule.piecemeal and ended - alarm.raised <= MINUTE and alarm.wait is not None
            bygone = rule.awaits_reading or self.tx.now - ended > _BYGONE_SECONDS
            alarm.needs_acknowledgement = not (fleeting or bygone)
        if not (by_clock or rule.of_cell) and (readings := self._readings_at(ended, alarm.words.measures)):
            alarm.why_ended += f" That is by {' and '.join(readings[:_NAMED_READINGS])}."

    def _readings_at(self, time: float, measures: tuple[str, ...]) -> list[str]:
        row, found = self.tx.store.assets.get(self.key), []
        for kept in self.tx.store.arrivals.of_asset(row.id, time, time) if row else ():
            if not kept.voided and KINDS[(reading := reading_at(*self.key, kept.position)).kind].public:
                what = reading.action or f"{reading.source} {reading.kind}"
                named = {name.partition("@")[0] for name in measures} & reading.values.keys() or reading.values
                what += "".join(f", {name} {reading.values[name]:g}" for name in sorted(named)[:_NAMED_VALUES])
                found.append(f"reading {kept.id} ({what}{f', {kept.origin.words}' if kept.origin else ''})")
        return found

    def is_known(self, alarm: Alarm) -> bool:
        """Whether it has been announced, or a person has acted on it."""
        acted_on = alarm.lapses or alarm.shelf or alarm.covering(SuppressionKind.ACKNOWLEDGEMENT)
        return bool(acted_on or self.tx.store.deliveries.of(alarm.id))

    def withdraw(self, alarm: Alarm, why: str, *, unfounded: bool = True) -> None:
        """Withdraw an alarm.

        It needs no acknowledgement. One that was `unfounded`, and that nobody knew of, leaves no history.
        """
        tx, known = self.tx, self.is_known(alarm)
        if unfounded and not known:
            tx.store.events.drop(alarm)
        elif alarm.active and not tx.store.events.has_raising(alarm):
            self.log(alarm.event("raised", alarm.raised))  # a rebuild has replaced what people were told
        was_active = alarm.active
        self.end(alarm, Ending.WITHDRAWN, why)
        if was_active and (known or not unfounded):
            self.log(alarm.event("cleared", tx.now)._replace(words=AlarmMessage(why)))

    def end(self, alarm: Alarm, ending: Ending, why: str) -> None:
        """End an alarm for a reason other than a reading."""
        if alarm.active:
            alarm.ended = alarm.changed = self.tx.now
        alarm.ending, alarm.why_ended, alarm.needs_acknowledgement, alarm.wait = ending, why, False, None
        self.save(alarm)

    def suppress(self, new: Suppression) -> None:
        self.suppressions.append(self.tx.store.suppressions.add(self.key, new))
        self._save_those_of(new)

    def lapse(self, suppression: Suppression, why: str, by: str = "") -> None:
        """End a suppression, so that whatever it covered is announced. `by` is the person who ends it, if any."""
        self._lapse(suppression, why, by)
        self._save_those_of(suppression)

    def _lapse(self, suppression: Suppression, why: str, by: str = "") -> None:
        self.suppressions.remove(suppression)
        self.tx.store.suppressions.lapse(suppression, self.tx.now, why)
        if suppression.kind not in _LAPSE_EVENTS:
            return
        event, alarms = _LAPSE_EVENTS[suppression.kind], self._alarms_of(suppression)
        if suppression.kind in _OF_ONE_OCCURRENCE:
            alarms = [alarm for alarm in alarms if alarm.active and alarm.id == suppression.covered.occurrence]
        for alarm in alarms:
            alarm.lapses += 1
            alarm.why_lapsed = f"Its {suppression.kind} has ended: {f'{by} ended it' if by else why}."
            if suppression.rule and not by and why != WORSENED and alarm.ending in (None, Ending.CLEARED):
                self.log(alarm.event(event, self.tx.now, note=why))
        if not (suppression.rule or by):
            self.log_service(event, note=why)

    def _alarms_of(self, suppression: Suppression) -> list[Alarm]:
        return [alarm for alarm in self.alarms.values() if suppression.rule in ("", alarm.rule)]

    def _save_those_of(self, suppression: Suppression) -> None:
        for alarm in self._alarms_of(suppression):
            if alarm.active or suppression.rule:
                self.save(alarm)

    def log_service(self, event: str, by: str = "", note: str = "") -> None:
        """Log that the asset is `in_service` or `out_of_service`."""
        state, words = (
            "normal" if event == "in_service" else event,
            AlarmMessage(f"{self.key[1]} is {event.replace('_', ' ')}."),
        )
        self.log(Event(*self.key, "", self.tx.now, event, NORMAL, state, words, by, note))
        if not self.tx.register.is_only_a_cell(self.key):
            self.tx.changed_results.append(result_topic(*self.key, ASSET_LEAF))

    def log(self, event: Event, *, derived: bool = False, publish: bool = True) -> None:
        self.tx.store.events.log(event, derived=derived)
        if publish:
            self.publish(event)

    def publish(self, event: Event) -> None:
        register = self.tx.register
        is_cell = RULES[event.rule].of_cell if event.rule else register.is_only_a_cell(self.key)
        series = line_protocol.cell_tags(*self.key) if is_cell else line_protocol.tags(register[self.key])
        self.tx.lines.append(line_protocol.event_line(series, event))

    def save(self, alarm: Alarm) -> None:
        tx, wait = self.tx, alarm.wait
        if not alarm.active and alarm.acknowledged:
            alarm.needs_acknowledgement = False
        for suppression in [each for each in self.suppressions if each.rule == alarm.rule]:
            spent = suppression.kind in _OF_ONE_OCCURRENCE and not alarm.active
            if why := "the alarm has ended" if spent else why_outgrown(suppression, alarm):
                self._lapse(suppression, why)
        check_at = wait.earliest if wait else tx.now
        tx.store.alarms.save(alarm, check_at, wait.deadline if wait and wait.awaits_backlog else check_at)
        tx.store.outbox.flag(MQTT_ALARMS, [alarm_topic(*self.key, alarm.rule)])
        tx.lines.append(line_protocol.alarm_state_line(alarm, tx.now))
        tx.alarms_changed = True
