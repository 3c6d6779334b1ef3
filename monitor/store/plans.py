"""Saved plans."""

import sqlite3
from typing import NamedTuple

from monitor.times import iso


class SavedPlan(NamedTuple):
    name: str
    time: float
    by: str

    def as_json(self) -> dict[str, object]:
        return self._asdict() | {"time": iso(self.time)}


class Plans:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def all(self) -> list[SavedPlan]:
        """The newest first."""
        return list(map(SavedPlan._make, self._db.execute("SELECT name, time, operator FROM plans ORDER BY time DESC")))

    def document(self, name: str) -> str | None:
        row = self._db.execute("SELECT document FROM plans WHERE name = ?", (name,)).fetchone()
        return str(row[0]) if row else None

    def add(self, plan: SavedPlan, document: str) -> None:
        self._db.execute("INSERT INTO plans VALUES (?, ?, ?, ?)", (*plan, document))
