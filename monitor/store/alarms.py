"""Alarms that are not back to normal, the history of all alarms, and assets that are out of service."""

import sqlite3

from monitor.engine.alarms import Alarm, Event
from monitor.engine.assets import Key

_SELECT = """SELECT site, asset, rule, severity, active, acknowledged, time, changed, message, shelved_until,
             EXISTS (SELECT 1 FROM outages o WHERE o.site = a.site AND o.asset = a.asset), told, told_at, attend_at,
             causes, news, saved_at FROM alarms a """
_OF_ASSET = "site = ? AND asset = ?"


class Alarms:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def _alarms(self, clause: str, *arguments: object) -> list[Alarm]:
        alarms = [Alarm(*row) for row in self._db.execute(_SELECT + clause, arguments)]
        for alarm in alarms:
            alarm.active, alarm.acknowledged = bool(alarm.active), bool(alarm.acknowledged)
            alarm.causes = frozenset(filter(None, str(alarm.causes).split(",")))
        return alarms

    def all(self) -> list[Alarm]:
        """Those that need attention first, then by severity, then newest first."""
        alarms = self._alarms("ORDER BY active DESC, acknowledged, severity DESC, time DESC, site, asset, rule")
        return sorted((alarm for alarm in alarms if alarm.state != "normal"), key=lambda alarm: alarm.suppressed)

    def of(self, key: Key) -> dict[str, Alarm]:
        return {alarm.rule: alarm for alarm in self._alarms(f"WHERE {_OF_ASSET} ORDER BY severity DESC, rule", *key)}

    def at_site(self, site: str, rule: str) -> list[Alarm]:
        return self._alarms("WHERE site = ? AND rule = ? AND active", site, rule)

    def to_attend(self, now: float, limit: int) -> list[Alarm]:
        return self._alarms("WHERE attend_at <= ? ORDER BY attend_at, time LIMIT ?", now, limit)

    def active_counts(self) -> dict[int, int]:
        return dict(self._db.execute("SELECT severity, count(*) FROM alarms WHERE active GROUP BY severity"))

    def save(self, alarm: Alarm) -> None:
        a = alarm
        if a.state == "normal" and not a.told:
            self._db.execute(f"DELETE FROM alarms WHERE {_OF_ASSET} AND rule = ?", (a.site, a.asset, a.rule))
            return
        life_cycle = (a.severity, a.active, a.acknowledged, a.time, a.changed, a.message, a.shelved_until)
        row = (
            a.site,
            a.asset,
            a.rule,
            *life_cycle,
            a.told,
            a.told_at,
            a.attend_at,
            ",".join(sorted(a.causes)),
            a.news,
            a.saved_at,
        )
        self._db.execute(f"INSERT OR REPLACE INTO alarms VALUES ({', '.join('?' * len(row))})", row)

    def attend(self, key: Key, time: float) -> None:
        self._db.execute(f"UPDATE alarms SET attend_at = ? WHERE {_OF_ASSET}", (time, *key))

    def pull_timers_back(self, now: float) -> None:
        self._db.execute(
            "UPDATE alarms SET attend_at = :now, told_at = min(told_at, :now) WHERE attend_at > :now", {"now": now}
        )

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
        sql = """INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
                 ON CONFLICT (site, asset, time, rule, event) DO UPDATE SET derived = derived AND excluded.derived"""
        self._db.execute(sql, (*event, derived))

    def drop_derived(self, key: Key, after: float, until: float) -> None:
        self._db.execute(
            f"DELETE FROM events WHERE {_OF_ASSET} AND time > ? AND time <= ? AND derived", (*key, after, until)
        )

    def events(self, key: Key | None = None, limit: int = -1) -> list[Event]:
        """The latest events, oldest first."""
        sql = f"""SELECT site, asset, rule, time, event, severity, state, message, operator, note FROM events
                  {"WHERE " + _OF_ASSET if key else ""}
                  ORDER BY time DESC, site DESC, asset DESC, rule DESC, id DESC LIMIT ?"""
        return [Event(*row) for row in self._db.execute(sql, (*(key or ()), limit))][::-1]
