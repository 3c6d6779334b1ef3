"""What people do to alarms and assets. Each action is logged with who did it and when."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from monitor.alarms.states import Alarm
from monitor.alarms.suppressions import SHELVES, SuppressionKind
from monitor.assessment.catalogue import rule_named
from monitor.assets.asset import Key
from monitor.errors import InputError, quoted
from monitor.grading.findings import CRITICAL, SEVERITIES
from monitor.parsing.values.dates import parse_time
from monitor.parsing.values.sample import check_time
from monitor.parsing.values.words import clean_note
from monitor.services.alarms.suppressing import begin_outage, suppress_alarm
from monitor.services.alarms.tracker import AlarmTracker
from monitor.services.workspace import Transaction, Workspace
from monitor.times import DAY, HOUR, MINUTE, minute_of

_UNIT_SECONDS = {"s": 1.0, "m": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY}
_LONGEST_SHELF_DAYS = 90


@dataclass(frozen=True)
class Operator:
    workspace: Workspace
    name: str
    note: str
    now: float

    def acknowledge(self, key: Key, rule: str, revision: int | None = None) -> Alarm:
        """Acknowledge an alarm.

        `revision` is the alarm's as it was seen. A second person's acknowledgement is recorded like the first.
        """
        with self.workspace.transaction(self.now) as tx:
            alarm = _standing(tracker := AlarmTracker(tx, key), rule)
            _require_unchanged(alarm, revision)
            self._acknowledge(tracker, alarm)
        return alarm

    def acknowledge_all(self, seen: Iterable[tuple[Key, str, int | None]]) -> tuple[int, list[Alarm]]:
        """Acknowledge several alarms.

        Each alarm comes with its revision as it was seen. Returns how many were done, and those that got worse.
        """
        done, worse = 0, []
        with self.workspace.transaction(self.now) as tx:
            for key, rule, revision in seen:
                alarm = (tracker := AlarmTracker(tx, key)).alarms.get(rule)
                if alarm is None or alarm.state == "normal":
                    continue
                if revision in (None, alarm.revision):
                    self._acknowledge(tracker, alarm)
                    done += 1
                else:
                    worse.append(alarm)
        return done, worse

    def _acknowledge(self, tracker: AlarmTracker, alarm: Alarm) -> None:
        suppress_alarm(tracker, alarm, SuppressionKind.ACKNOWLEDGEMENT, *self._signature)
        self._record(tracker, alarm, "acknowledged")

    def unacknowledge(self, key: Key, rule: str) -> Alarm:
        """Withdraw an acknowledgement, or end the silence of a quiet import."""
        with self.workspace.transaction(self.now) as tx:
            alarm = _standing(tracker := AlarmTracker(tx, key), rule)
            if alarm.covering(SuppressionKind.QUIET_ALARM):
                self._end(tracker, "", SuppressionKind.QUIET_IMPORT)
                self._end(tracker, rule, SuppressionKind.QUIET_ALARM)
                self.audit(tx, "announced", [key], rule)
        return self._take_back(key, rule, "ack_withdrawn", SuppressionKind.ACKNOWLEDGEMENT)

    def shelve(self, key: Key, rule: str, length: str, revision: int | None = None) -> Alarm:
        """Shelve an alarm, replacing any shelf that it has."""
        until = self.now + _shelf_seconds(length)
        with self.workspace.transaction(self.now) as tx:
            alarm = _standing(tracker := AlarmTracker(tx, key), rule)
            _require_unchanged(alarm, revision)
            if alarm.severity == CRITICAL and not any(map(str.isalnum, self.note)):
                raise InputError("give a reason for shelving a critical alarm, as its note")
            self._end(tracker, rule, *SHELVES)
            suppress_alarm(tracker, alarm, SuppressionKind.SHELF, *self._signature, until)
            self._record(tracker, alarm, "shelved", f"until {minute_of(until)}")
        return alarm

    def unshelve(self, key: Key, rule: str) -> Alarm:
        return self._take_back(key, rule, "unshelved", *SHELVES)

    def accept(self, tracker: AlarmTracker, alarm: Alarm, until: float, detail: str) -> None:
        """Take an alarm's present values as the asset's baseline, in place of any shelf or earlier baseline."""
        self._end(tracker, alarm.rule, *SHELVES)
        suppress_alarm(tracker, alarm, SuppressionKind.ACCEPTED, *self._signature, until)
        self._record(tracker, alarm, "accepted", f"{detail}, until {minute_of(until)}")

    def end_acceptance(self, tracker: AlarmTracker, alarm: Alarm) -> None:
        if self._end(tracker, alarm.rule, SuppressionKind.ACCEPTED):
            self._record(tracker, alarm, "unshelved")

    def _take_back(self, key: Key, rule: str, event: str, *kinds: SuppressionKind) -> Alarm:
        with self.workspace.transaction(self.now) as tx:
            alarm = _standing(tracker := AlarmTracker(tx, key), rule)
            if self._end(tracker, rule, *kinds):
                self._record(tracker, alarm, event)
        return alarm

    def _end(self, tracker: AlarmTracker, rule: str, *kinds: SuppressionKind) -> bool:
        """End the rule's suppressions of these kinds, and return whether there were any."""
        ending = [each for each in tracker.suppressions if each.kind in kinds and each.rule == rule]
        for suppression in ending:
            tracker.lapse(suppression, "a person ended it", self._signature[0] or "an operator")
        return bool(ending)

    def set_service(self, key: Key, *, in_service: bool) -> bool:
        """Out of service, readings are still taken and alarms still listed, but nobody is paged."""
        with self.workspace.transaction(self.now) as tx:
            tracker, event = AlarmTracker(tx, key), "in_service" if in_service else "out_of_service"
            if not in_service:
                begin_outage(tracker, *self._signature)
            elif not self._end(tracker, "", SuppressionKind.OUTAGE):
                return in_service
            tracker.log_service(event, *self._signature)
            self.audit(tx, event, [key])
        return in_service

    @property
    def _signature(self) -> tuple[str, str]:
        return clean_note(self.name), clean_note(self.note)

    def time_of(self, when: str | None) -> float:
        """Parse the time of something that has happened. It is now, unless given."""
        if not when:
            return round(self.now, 6)
        return check_time(parse_time("time", when, self.workspace.settings.zone, self.now), self.now, 5 * MINUTE)

    def audit(self, tx: Transaction, action: str, keys: Collection[Key], detail: str = "") -> None:
        tx.store.audit.add(self.now, clean_note(self.name), action, keys, detail, clean_note(self.note))

    def _record(self, tracker: AlarmTracker, alarm: Alarm, event: str, detail: str = "") -> None:
        by, note = self._signature
        tracker.log(alarm.event(event, self.now, by, "; ".join(filter(None, (detail, note)))))
        self.audit(tracker.tx, event, [alarm.key], f"{alarm.rule} {detail}".strip())


def _standing(tracker: AlarmTracker, rule: str) -> Alarm:
    rule_named(rule)
    standing = [name for name, alarm in tracker.alarms.items() if alarm.state != "normal"]
    if rule not in standing:
        others = f"; it has {', '.join(standing)}" if standing else ""
        raise InputError(f"{'/'.join(tracker.key)} has no {rule} alarm{others}")
    return tracker.alarms[rule]


def _require_unchanged(alarm: Alarm, revision: int | None) -> None:
    if revision not in (None, alarm.revision):
        raise InputError(
            f"it has got worse since it was shown, and is {SEVERITIES[alarm.severity]}. Read it again first"
        )


def _shelf_seconds(length: str) -> float:
    form = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhdw])(?:ec|in|our|ay|eek)?s?", length.strip().lower())
    seconds = float(form[1]) * _UNIT_SECONDS[form[2]] if form else 0
    if not 0 < seconds <= _LONGEST_SHELF_DAYS * DAY:
        raise InputError(
            f"the shelving time is {quoted(length)}; expected one such as 30m, 8h or 7d, up to {_LONGEST_SHELF_DAYS}d"
        )
    return seconds
