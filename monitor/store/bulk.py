"""Many rows in one statement, which SQLite takes in half the time of a statement for each."""

import sqlite3
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

_ROWS_A_STATEMENT = 32  # each length is a statement of its own, which the connection keeps
Rows = Sequence[tuple[object, ...]]
# A test that takes assets' keys as one JSON list.
AMONG = "(site, asset) IN (SELECT json_extract(value, '$[0]'), json_extract(value, '$[1]') FROM json_each(?))"


def insert_rows(connection: sqlite3.Connection, insert: str, rows: Rows) -> int:
    """Insert many rows in few statements. `insert` is the statement up to its VALUES. Returns how many rows went in."""
    count = 0
    for values, arguments in _as_values(rows):
        count += connection.execute(f"{insert} {values}", arguments).rowcount
    return count


def update_rows(connection: sqlite3.Connection, update: str, keys: Rows) -> int:
    """Update the rows that have these keys.

    `update` has {keys} where the table of them goes. Returns how many rows it changed.
    """
    count = 0
    for values, arguments in _as_values(keys):
        count += connection.execute(update.format(keys=f"({values})"), arguments).rowcount
    return count


def look_up(connection: sqlite3.Connection, select: str, keys: Rows) -> Iterator[Any]:
    """Select the rows that have these keys.

    `select` has {keys} where the table of them goes. Its columns are column1, column2 and so on.
    """
    for values, arguments in _as_values(keys):
        yield from connection.execute(select.format(keys=f"({values})"), arguments).fetchall()


def _as_values(rows: Rows) -> Iterator[tuple[str, list[object]]]:
    for start in range(0, len(rows), _ROWS_A_STATEMENT):
        some = rows[start : start + _ROWS_A_STATEMENT]
        places = ", ".join([f"({', '.join('?' * len(some[0]))})"] * len(some))
        yield f"VALUES {places}", list(chain.from_iterable(some))
