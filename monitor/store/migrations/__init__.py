"""From any released store format to the present one, in the caller's transaction."""

import re
import sqlite3
from collections.abc import Callable

from monitor.store.migrations import format_1, format_2, register, states


def migrate(connection: sqlite3.Connection, version: int, schema: str, progress: Callable[[float], None]) -> None:
    """Convert a store of an earlier format.

    `progress` is given the share of the readings that is done, at most at each tenth.
    """
    alarms = format_1.read_alarms(connection) if version == 1 else format_2.read_alarms(connection)
    outages = connection.execute("SELECT site, asset FROM outages").fetchall()
    entries = register.read_entries(connection) if version == 2 else []
    if version == 1:
        format_1.set_tables_aside(connection)
    for statement in ("DROP TABLE alarms", "DROP TABLE outages"):
        connection.execute(statement)
    connection.execute("ALTER TABLE assets RENAME COLUMN settle_at TO rebuild_at")
    _remake_table(connection, "assets", schema)
    if version == 2:
        _remake_table(connection, "imports", schema)
        connection.execute("ALTER TABLE arrivals ADD COLUMN sent_as TEXT")
    _add_what_is_missing(connection, schema)
    if version == 1:
        format_1.convert(connection, progress)
    register.convert(connection, entries, version)
    states.convert(connection)
    format_2.convert(connection, alarms, outages)


def _remake_table(connection: sqlite3.Connection, table: str, schema: str) -> None:
    """Give it the schema's columns, keeping the values that it had. SQLite before 3.35 cannot drop a column."""
    connection.execute(f"ALTER TABLE {table} RENAME TO old_table")
    connection.execute(next(each for each in _statements(schema) if f"CREATE TABLE {table} (" in each))
    sql = "SELECT name FROM pragma_table_info('old_table') INTERSECT SELECT name FROM pragma_table_info(?)"
    shared = ", ".join(name for (name,) in connection.execute(sql, (table,)))
    connection.execute(f"INSERT INTO {table} ({shared}) SELECT {shared} FROM old_table")
    connection.execute("DROP TABLE old_table")


def _add_what_is_missing(connection: sqlite3.Connection, schema: str) -> None:
    present = {name for (name,) in connection.execute("SELECT name FROM sqlite_schema")}
    for statement in _statements(schema):
        if (made := re.search(r"CREATE (?:UNIQUE )?(?:TABLE|INDEX) (\w+)", statement)) and made[1] not in present:
            connection.execute(statement)


def _statements(schema: str) -> list[str]:
    return re.sub("--.*", "", schema).split(";")
