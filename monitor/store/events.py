"""The history of all alarms."""

import json
import sqlite3
from collections.abc import Collection, Iterator

from monitor.alarms.states import Alarm, Event
from monitor.assets.asset import Key
from monitor.grading.findings import AlarmMessage
from monitor.store.bulk import AMONG

_OF_ASSET = "site = ? AND asset = ?"


class Events:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def move(self, old: Key, new: Key, but: Collection[str]) -> None:
        """Move an asset's events to a new name, except those of the rules in `but`."""
        own = f"{_OF_ASSET} AND rule NOT IN ({', '.join('?' * len(but))})"
        self._db.execute(f"UPDATE OR IGNORE events SET site = ?, asset = ? WHERE {own}", (*new, *old, *but))
        self._db.execute(f"DELETE FROM events WHERE {own}", (*old, *but))

    def drop(self, alarm: Alarm) -> None:
        """Delete this alarm's events since it was raised, except those that a person had a part in."""
        sql = f"DELETE FROM events WHERE {_OF_ASSET} AND rule = ? AND time >= ? AND operator = ''"
        self._db.execute(sql, (alarm.site, alarm.asset, alarm.rule, alarm.raised))

    def mark_derived(self, alarm: Alarm) -> None:
        """Let a rebuild replace this alarm's events."""
        sql = f"UPDATE events SET derived = 1 WHERE {_OF_ASSET} AND rule = ? AND time >= ? AND operator = ''"
        self._db.execute(sql, (alarm.site, alarm.asset, alarm.rule, alarm.raised))

    def has_raising(self, alarm: Alarm) -> bool:
        sql = f"SELECT 1 FROM events WHERE {_OF_ASSET} AND rule = ? AND time = ? AND event = 'raised'"
        return self._db.execute(sql, (*alarm.key, alarm.rule, alarm.raised)).fetchone() is not None

    def log(self, event: Event, *, derived: bool) -> None:
        """Add an event to the history.

        An event that was derived, and is now seen as it happens, is no longer a rebuild's to replace.
        """
        sql = """INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
                 ON CONFLICT (site, asset, time, rule, event) DO UPDATE SET derived = derived AND excluded.derived"""
        statement, advice, measures = event.words
        self._db.execute(sql, (*event[:7], statement, event.by, event.note, derived, advice, ",".join(measures)))

    def drop_derived(self, key: Key, after: float, until: float) -> None:
        self._db.execute(
            f"DELETE FROM events WHERE {_OF_ASSET} AND time > ? AND time <= ? AND derived", (*key, after, until)
        )

    def latest(
        self,
        key: Key | None = None,
        limit: int = -1,
        *,
        rule: str | None = None,
        since: float | None = None,
        until: float | None = None,
        site: str | None = None,
        severity: int | None = None,
        among: Collection[Key] | None = None,
        by: str | None = None,
        skip: int = 0,
    ) -> list[Event]:
        """The latest events, but for the last `skip`, oldest first. `by` is any part of an operator's name."""
        order = "time DESC, site DESC, asset DESC, rule DESC, id DESC"
        tests = _tests(key or (site, None), rule, since, until) | {"severity = ?": severity}
        tests |= {"instr(lower(operator), lower(?))": by, AMONG: None if among is None else json.dumps(list(among))}
        return list(self._select(tests, f"{order} LIMIT {limit:d} OFFSET {skip:d}"))[::-1]

    def in_order(
        self, key: Key | None, *, rule: str | None, since: float | None, until: float | None
    ) -> Iterator[Event]:
        """The events that match, oldest first, one at a time."""
        return self._select(_tests(key or (None, None), rule, since, until), "time, site, asset, rule, id")

    def _select(self, tests: dict[str, object], order: str) -> Iterator[Event]:
        given = {test: value for test, value in tests.items() if value is not None}
        sql = f"""SELECT statement, advice, measures, site, asset, rule, time, event, severity, state, operator, note
                  FROM events WHERE {" AND ".join(given) or 1} ORDER BY {order}"""
        for statement, advice, measures, *what, by, note in self._db.execute(sql, tuple(given.values())):
            words = AlarmMessage(statement, advice, tuple(filter(None, measures.split(","))))
            yield Event._make((*what, words, by, note))


def _tests(
    key: tuple[str | None, str | None], rule: str | None, since: float | None, until: float | None
) -> dict[str, object]:
    return {"site = ?": key[0], "asset = ?": key[1], "rule = ?": rule, "time >= ?": since, "time <= ?": until}
