"""From store format 1 to format 2, in one transaction."""

import sqlite3

from monitor.engine.alarms import Alarm, Shelf, Told, Words
from monitor.engine.paging import hold_for_import
from monitor.engine.rules.stale import is_dead_monitor
from monitor.store.alarms import Alarms

# Format 1 had one cause for these, and whoever acknowledged it may have seen any of them.
_OIL = ("oil", "hydrogen", "hot metal")


def migrate(connection: sqlite3.Connection, schema: str) -> None:
    cursor = connection.cursor()
    cursor.row_factory = sqlite3.Row
    sql = """SELECT *, (SELECT max(quiet_until) FROM assets s WHERE s.site = a.site AND a.asset IN (s.name, s.cell))
             AS quiet_until FROM alarms a"""
    rows = cursor.execute(sql).fetchall()
    connection.execute("DROP TABLE alarms")
    connection.execute("ALTER TABLE events RENAME COLUMN message TO statement")
    for column in ("advice", "measures"):
        connection.execute(f"ALTER TABLE events ADD COLUMN {column} TEXT NOT NULL DEFAULT ''")
    for statement in schema.split(";\n"):
        if "TABLE alarms " in statement or " ON alarms " in statement:
            connection.execute(statement)
    for row in rows:
        Alarms(connection).save(_alarm(row), 0.0)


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
