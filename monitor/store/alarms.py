"""Alarms that are not back to normal, the history of all alarms, and assets that are out of service."""

import sqlite3
from collections.abc import Collection

import msgspec

from monitor.engine.alarms import CRITICAL, Alarm, Event, Words
from monitor.engine.assets import Key

_SELECT = """SELECT body, site, asset, EXISTS (SELECT 1 FROM outages o WHERE o.site = a.site AND o.asset = a.asset)
             FROM alarms a """
_OF_ASSET = "site = ? AND asset = ?"
_decode = msgspec.msgpack.Decoder(Alarm).decode


class Alarms:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def _alarms(self, clause: str, *arguments: object) -> list[Alarm]:
        alarms = []
        for body, site, asset, out_of_service in self._db.execute(_SELECT + clause, arguments):
            alarm = _decode(body)
            alarm.site, alarm.asset, alarm.out_of_service = site, asset, bool(out_of_service)
            alarms.append(alarm)
        return alarms

    def all(self) -> list[Alarm]:
        """Those that need attention first, then by severity, then newest first."""
        listed = [alarm for alarm in self._alarms("ORDER BY site, asset, rule") if alarm.state != "normal"]
        return sorted(listed, key=lambda a: (a.suppressed, not a.active, a.acknowledged, -a.severity, -a.time))

    def of(self, key: Key) -> dict[str, Alarm]:
        return {alarm.rule: alarm for alarm in self._alarms(f"WHERE {_OF_ASSET} ORDER BY level DESC, rule", *key)}

    def critical(self) -> list[Alarm]:
        return self._alarms("WHERE level = ?", CRITICAL)

    def at_site(self, site: str, rule: str) -> list[Alarm]:
        return self._alarms("WHERE site = ? AND rule = ? AND level", site, rule)

    def to_attend(self, now: float, limit: int) -> list[Alarm]:
        due = self._alarms("WHERE attend_at <= ? ORDER BY attend_at LIMIT ?", now, limit)
        return sorted(due, key=lambda alarm: alarm.time)

    def active_counts(self) -> dict[int, int]:
        return dict(self._db.execute("SELECT level, count(*) FROM alarms WHERE level GROUP BY level"))

    def save(self, alarm: Alarm, attend_at: float | None) -> None:
        """`attend_at` is when to see whether people should be told."""
        key = alarm.site, alarm.asset, alarm.rule
        if alarm.state == "normal" and not (alarm.told.worst or alarm.doubted):
            self.remove(alarm)
        else:
            row = (*key, alarm.level, attend_at, msgspec.msgpack.encode(alarm))
            self._db.execute("INSERT OR REPLACE INTO alarms VALUES (?, ?, ?, ?, ?, ?)", row)

    def pull_timers_back(self, now: float) -> None:
        """After the clock is set back, holds and reminders would otherwise wait out the difference."""
        for alarm in self._alarms("WHERE attend_at > ?", now):
            alarm.told = msgspec.structs.replace(alarm.told, time=min(alarm.told.time, now))
            if alarm.held_since is not None and alarm.held_since > now:
                alarm.hold_until = now
            self.save(alarm, now)

    def remove(self, alarm: Alarm) -> None:
        self._db.execute(f"DELETE FROM alarms WHERE {_OF_ASSET} AND rule = ?", (alarm.site, alarm.asset, alarm.rule))

    def move_events(self, old: Key, new: Key, but: Collection[str]) -> None:
        """Those of the rules in `but` stay."""
        own = f"{_OF_ASSET} AND rule NOT IN ({', '.join('?' * len(but))})"
        self._db.execute(f"UPDATE OR IGNORE events SET site = ?, asset = ? WHERE {own}", (*new, *old, *but))
        self._db.execute(f"DELETE FROM events WHERE {own}", (*old, *but))

    def drop_events(self, alarm: Alarm) -> None:
        """Those of this alarm, since it was raised, that no person had a part in."""
        sql = f"DELETE FROM events WHERE {_OF_ASSET} AND rule = ? AND time >= ? AND operator = ''"
        self._db.execute(sql, (alarm.site, alarm.asset, alarm.rule, alarm.time))

    def mark_derived(self, alarm: Alarm) -> None:
        """Let a rebuild replace this alarm's events."""
        sql = f"UPDATE events SET derived = 1 WHERE {_OF_ASSET} AND rule = ? AND time >= ? AND operator = ''"
        self._db.execute(sql, (alarm.site, alarm.asset, alarm.rule, alarm.time))

    def hand_over(self, site: str) -> None:
        """Another worker has the site's alarms now, so here they neither clear nor remind."""
        self._db.execute("DELETE FROM alarms WHERE site = ?", (site,))

    def is_out_of_service(self, key: Key) -> bool:
        return self._db.execute(f"SELECT 1 FROM outages WHERE {_OF_ASSET}", key).fetchone() is not None

    def outages(self) -> set[Key]:
        return set(self._db.execute("SELECT site, asset FROM outages"))

    def set_out_of_service(self, key: Key, out: bool) -> None:
        self._db.execute(
            "INSERT OR IGNORE INTO outages VALUES (?, ?)" if out else f"DELETE FROM outages WHERE {_OF_ASSET}", key
        )

    def log(self, event: Event, *, derived: bool) -> None:
        """An event that was derived, and is now seen as it happens, is no longer a rebuild's to replace."""
        sql = """INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
                 ON CONFLICT (site, asset, time, rule, event) DO UPDATE SET derived = derived AND excluded.derived"""
        statement, advice, measures = event.words
        self._db.execute(sql, (*event[:7], statement, event.by, event.note, derived, advice, ",".join(measures)))

    def drop_derived(self, key: Key, after: float, until: float) -> None:
        self._db.execute(
            f"DELETE FROM events WHERE {_OF_ASSET} AND time > ? AND time <= ? AND derived", (*key, after, until)
        )

    def events(
        self,
        key: Key | None = None,
        limit: int = -1,
        *,
        rule: str | None = None,
        since: float | None = None,
        until: float | None = None,
        site: str | None = None,
        severity: int | None = None,
        skip: int = 0,
    ) -> list[Event]:
        """The latest events, but for the last `skip`, oldest first."""
        site, asset = key or (site, None)
        tests = {"site = ?": site, "asset = ?": asset, "rule = ?": rule, "time >= ?": since, "time <= ?": until}
        given = {test: value for test, value in (tests | {"severity = ?": severity}).items() if value is not None}
        sql = f"""SELECT statement, advice, measures, site, asset, rule, time, event, severity, state, operator, note
                  FROM events WHERE {" AND ".join(given) or 1}
                  ORDER BY time DESC, site DESC, asset DESC, rule DESC, id DESC LIMIT ? OFFSET ?"""
        events = []
        for statement, advice, measures, *what, by, note in self._db.execute(sql, (*given.values(), limit, skip)):
            words = Words(statement, advice, tuple(filter(None, measures.split(","))))
            events.append(Event._make((*what, words, by, note)))
        return events[::-1]
