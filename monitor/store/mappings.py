"""Mappings as TOML: those that people have saved by name, and the one that each imported file was read with."""

import sqlite3
from typing import NamedTuple

from monitor.times import iso


class SavedMapping(NamedTuple):
    name: str
    mapping: str
    time: float
    by: str

    def as_json(self) -> dict[str, object]:
        return self._asdict() | {"time": iso(self.time)}


class Mappings:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def saved(self) -> list[SavedMapping]:
        """The newest first."""
        return list(map(SavedMapping._make, self._db.execute("SELECT * FROM mappings ORDER BY time DESC, name")))

    def get(self, name: str) -> SavedMapping | None:
        row = self._db.execute("SELECT * FROM mappings WHERE name = ?", (name,)).fetchone()
        return SavedMapping._make(row) if row else None

    def save(self, mapping: SavedMapping) -> None:
        self._db.execute("INSERT OR REPLACE INTO mappings VALUES (?, ?, ?, ?)", mapping)

    def delete(self, name: str) -> None:
        self._db.execute("DELETE FROM mappings WHERE name = ?", (name,))

    def record(self, import_id: int, file: str, mapping: str) -> None:
        self._db.execute("INSERT INTO import_mappings VALUES (?, ?, ?)", (import_id, file, mapping))

    def of_import(self, import_id: int) -> list[tuple[str, str]]:
        """Each file with its mapping."""
        return self._db.execute("SELECT file, mapping FROM import_mappings WHERE import = ?", (import_id,)).fetchall()
