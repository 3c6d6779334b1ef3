"""From store format 1 to format 2, in one transaction."""

import re
import sqlite3
from collections.abc import Callable

from monitor.engine.alarms import Alarm, Shelf, Told, Words
from monitor.engine.paging import hold_for_import
from monitor.engine.rules.stale import is_dead_monitor
from monitor.store.alarms import Alarms
from monitor.store.arrivals import Arrivals
from monitor.store.audit import Audit

# Format 1 had one cause for these, and whoever acknowledged it may have seen any of them.
_OIL = ("oil", "hydrogen", "hot metal")
_CHUNK_READINGS = 10_000
_ALTERATIONS = (
    "DROP TABLE alarms",
    "ALTER TABLE readings RENAME TO old_readings",
    "ALTER TABLE events RENAME COLUMN message TO statement",
    "ALTER TABLE events ADD COLUMN advice TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE events ADD COLUMN measures TEXT NOT NULL DEFAULT ''",
    "ALTER TABLE assets ADD COLUMN entry BLOB",
    "ALTER TABLE assets ADD COLUMN retired REAL",
    "ALTER TABLE assets ADD COLUMN failed INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE assets ADD COLUMN hidden INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE assets ADD COLUMN corrected REAL",
)


def migrate(connection: sqlite3.Connection, schema: str, progress: Callable[[float], None]) -> None:
    """`progress` is given the share of the readings that is done, at most at each tenth."""
    cursor = connection.cursor()
    cursor.row_factory = sqlite3.Row
    sql = """SELECT *, (SELECT max(quiet_until) FROM assets s WHERE s.site = a.site AND a.asset IN (s.name, s.cell))
             AS quiet_until FROM alarms a"""
    alarms = cursor.execute(sql).fetchall()
    for statement in _ALTERATIONS:
        connection.execute(statement)
    present = {name for (name,) in connection.execute("SELECT name FROM sqlite_schema")}
    for statement in schema.split(";\n"):
        if (made := re.search(r"CREATE (?:UNIQUE )?(?:TABLE|INDEX) (\w+)", statement)) and made[1] not in present:
            connection.execute(statement)
    for row in alarms:
        Alarms(connection).save(_alarm(row), 0.0)
    _number_readings(connection, progress)
    sql = "SELECT time, operator, event, site, asset, rule, note FROM events WHERE operator != '' ORDER BY time, id"
    for time, by, event, site, asset, rule, note in connection.execute(sql).fetchall():
        Audit(connection).add(time, by, event, [(site, asset)], rule, note)


def _number_readings(connection: sqlite3.Connection, progress: Callable[[float], None]) -> None:
    total, done = connection.execute("SELECT count(*) FROM old_readings").fetchone()[0], 0
    old = connection.execute("SELECT * FROM old_readings ORDER BY asset, time, kind, body")
    while chunk := old.fetchmany(_CHUNK_READINGS):
        rows = [(*row, number) for number, row in enumerate(chunk, start=done + 1)]
        connection.executemany("INSERT INTO readings VALUES (?, ?, ?, ?, ?, 0)", rows)
        connection.executemany(
            "INSERT INTO arrivals (id, asset, time) VALUES (?, ?, ?)", [(r[4], *r[:2]) for r in rows]
        )
        if (done + len(rows)) * 10 // total > done * 10 // total:
            progress((done + len(rows)) / total)
        done += len(rows)
    connection.execute("DROP TABLE old_readings")
    Arrivals(connection).add([], [], done, 0.0)


def _alarm(row: sqlite3.Row) -> Alarm:
    causes = set(filter(None, row["causes"].split(",")))
    causes |= {cause.replace("oil", each) for cause in causes if cause.endswith("oil") for each in _OIL}
    alarm = Alarm(row["site"], row["asset"], row["rule"], row["severity"], bool(row["active"]))
    alarm.acknowledged, alarm.time, alarm.changed = bool(row["acknowledged"]), row["time"], row["changed"]
    alarm.words, alarm.causes, alarm.revision = Words(row["message"]), frozenset(causes), row["news"]
    if row["shelved_until"] is not None:
        alarm.shelf = Shelf(row["shelved_until"], alarm.severity, alarm.causes)
    alarm.told = Told(row["told"], min(row["told"], alarm.severity), 0, row["told_at"])
    imported = row["news"] and row["quiet_until"] and row["changed"] <= row["quiet_until"]
    if imported and not row["told_at"] and not alarm.shelf:
        hold_for_import(alarm, row["quiet_until"], dead_monitor=is_dead_monitor(alarm))
    return alarm
