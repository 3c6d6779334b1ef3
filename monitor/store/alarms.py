"""Alarms that are not back to normal, the history of all alarms, and assets that are out of service."""

import sqlite3

import msgspec

from monitor.engine.alarms import Alarm, Event, Words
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
        if alarm.state == "normal" and not alarm.told.worst:
            self._db.execute(f"DELETE FROM alarms WHERE {_OF_ASSET} AND rule = ?", key)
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

    def move(self, key: Key, site: str) -> None:
        for table in ("alarms", "events", "outages"):
            self._db.execute(f"UPDATE OR REPLACE {table} SET site = ? WHERE {_OF_ASSET}", (site, *key))

    def hand_over(self, site: str) -> None:
        """Another worker has the site's alarms now, so here they neither clear nor remind."""
        self._db.execute("DELETE FROM alarms WHERE site = ?", (site,))

    def is_out_of_service(self, key: Key) -> bool:
        return self._db.execute(f"SELECT 1 FROM outages WHERE {_OF_ASSET}", key).fetchone() is not None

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

    def events(self, key: Key | None = None, limit: int = -1) -> list[Event]:
        """The latest events, oldest first."""
        sql = f"""SELECT statement, advice, measures, site, asset, rule, time, event, severity, state, operator, note
                  FROM events {"WHERE " + _OF_ASSET if key else ""}
                  ORDER BY time DESC, site DESC, asset DESC, rule DESC, id DESC LIMIT ?"""
        events = []
        for statement, advice, measures, *what, by, note in self._db.execute(sql, (*(key or ()), limit)):
            words = Words(statement, advice, tuple(filter(None, measures.split(","))))
            events.append(Event._make((*what, words, by, note)))
        return events[::-1]
