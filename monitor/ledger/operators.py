"""What people do to alarms and assets. Each action is logged with who did it and when."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from monitor.engine.alarms import NORMAL, SEVERITIES, Alarm, Event, Shelf, Words
from monitor.engine.assets import Key
from monitor.engine.rules import rule_named
from monitor.engine.times import DAY, HOUR, MINUTE, minute_of
from monitor.errors import InputError, quoted
from monitor.intake.values.dates import parse_time
from monitor.intake.values.sample import check_time
from monitor.intake.values.words import clean_note
from monitor.ledger.alarms import AlarmBook
from monitor.ledger.core import Ledger, Work

_UNIT_SECONDS = {"s": 1.0, "m": MINUTE, "h": HOUR, "d": DAY, "w": 7 * DAY}
_LONGEST_SHELF_DAYS = 90


@dataclass(frozen=True)
class Operator:
    ledger: Ledger
    name: str
    note: str
    now: float

    def acknowledge(self, key: Key, rule: str, revision: int | None = None) -> Alarm:
        """`revision` is the alarm's as it was seen."""
        with self.ledger.work(self.now) as work:
            alarm = _standing(book := AlarmBook(work, key), key, rule)
            _require_unchanged(alarm, revision)
            if not alarm.acknowledged:
                alarm.acknowledged = True
                self._record(work, book, alarm, "acknowledged")
        return alarm

    def acknowledge_all(self, seen: Iterable[tuple[Key, str, int | None]]) -> tuple[int, list[Alarm]]:
        """Each alarm comes with its revision as it was seen. Returns how many were done, and those that got worse."""
        done, worse = 0, []
        with self.ledger.work(self.now) as work:
            for key, rule, revision in seen:
                alarm = (book := AlarmBook(work, key)).alarms.get(rule)
                if alarm is None or alarm.acknowledged:
                    continue
                if revision in (None, alarm.revision):
                    alarm.acknowledged, done = True, done + 1
                    self._record(work, book, alarm, "acknowledged")
                else:
                    worse.append(alarm)
        return done, worse

    def unacknowledge(self, key: Key, rule: str) -> Alarm:
        with self.ledger.work(self.now) as work:
            alarm = _standing(book := AlarmBook(work, key), key, rule)
            if alarm.acknowledged:
                alarm.acknowledged = False
                self._record(work, book, alarm, "ack_withdrawn")
        return alarm

    def shelve(self, key: Key, rule: str, length: str, revision: int | None = None) -> Alarm:
        seconds = _shelf_seconds(length)
        with self.ledger.work(self.now) as work:
            alarm = _standing(book := AlarmBook(work, key), key, rule)
            _require_unchanged(alarm, revision)
            alarm.shelf = Shelf(self.now + seconds, alarm.severity, alarm.causes, alarm.sizes)
            self._record(work, book, alarm, "shelved", f"until {minute_of(alarm.shelf.until)}")
        return alarm

    def unshelve(self, key: Key, rule: str) -> Alarm:
        with self.ledger.work(self.now) as work:
            alarm = _standing(book := AlarmBook(work, key), key, rule)
            if alarm.shelf:
                alarm.shelf = None
                self._record(work, book, alarm, "unshelved")
        return alarm

    def set_service(self, key: Key, *, in_service: bool) -> bool:
        """Out of service, readings are still taken and alarms still listed, but nobody is paged."""
        with self.ledger.work(self.now) as work:
            if work.store.alarms.is_out_of_service(key) != in_service:
                return in_service
            work.store.alarms.set_out_of_service(key, not in_service)
            book = AlarmBook(work, key)
            event, state = ("in_service", "normal") if in_service else ("out_of_service", "out_of_service")
            words = Words(f"{key[1]} is {event.replace('_', ' ')}.")
            book.log(
                Event(*key, "", self.now, event, NORMAL, state, words, clean_note(self.name), clean_note(self.note))
            )
            self.audit(work, event, [key])
            for alarm in book.alarms.values():
                book.save(alarm)
        return in_service

    def time_of(self, when: str | None) -> float:
        """Of something that has happened. Now, unless given."""
        if not when:
            return round(self.now, 6)
        return check_time(parse_time("time", when, self.ledger.settings.zone, self.now), self.now, 5 * MINUTE)

    def audit(self, work: Work, action: str, keys: Collection[Key], detail: str = "") -> None:
        work.store.audit.add(self.now, clean_note(self.name), action, keys, detail, clean_note(self.note))

    def _record(self, work: Work, book: AlarmBook, alarm: Alarm, event: str, detail: str = "") -> None:
        note = "; ".join(filter(None, (detail, clean_note(self.note))))
        book.log(alarm.event(event, self.now, clean_note(self.name), note))
        book.save(alarm)
        self.audit(work, event, [(alarm.site, alarm.asset)], f"{alarm.rule} {detail}".strip())


def _standing(book: AlarmBook, key: Key, rule: str) -> Alarm:
    rule_named(rule)
    standing = [name for name, alarm in book.alarms.items() if alarm.state != "normal"]
    if rule not in standing:
        others = f"; it has {', '.join(standing)}" if standing else ""
        raise InputError(f"{'/'.join(key)} has no {rule} alarm{others}")
    return book[rule]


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
