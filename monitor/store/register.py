"""The register: each unit's entry, the positions that it has held, and its row in the register's file."""

import secrets
import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

import msgspec

from monitor.assets.asset import Key
from monitor.assets.entry import ListedUnit, RegisterEntry

encode_entry = msgspec.msgpack.Encoder().encode
decode_entry = msgspec.msgpack.Decoder(RegisterEntry).decode


class Tenure(NamedTuple):
    """A position that a unit held `until` some time. schema.sql explains the rest."""

    position: Key
    unit: Key
    until: float
    follows: bool
    recorded: float


class StoredRegister:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def version(self) -> str:
        """Changes with any entry, name or limit, which is how another process knows to look again."""
        row = self._db.execute("SELECT value FROM meta WHERE key = 'register'").fetchone()
        return str(row[0]) if row else ""

    def mark_changed(self) -> None:
        self._db.execute("INSERT OR REPLACE INTO meta VALUES ('register', ?)", (secrets.token_hex(8),))

    def entries(self) -> dict[Key, RegisterEntry]:
        sql = "SELECT site, name, entry FROM assets WHERE entry IS NOT NULL"
        return {(site, name): decode_entry(entry) for site, name, entry in self._db.execute(sql)}

    def entry(self, key: Key) -> RegisterEntry:
        """It is empty for an asset that the register has never had."""
        row = self._db.execute("SELECT entry FROM assets WHERE site = ? AND name = ?", key).fetchone()
        return decode_entry(row[0]) if row and row[0] else RegisterEntry()

    def save_entries(self, units: Iterable[tuple[Key, RegisterEntry]]) -> None:
        sql = "UPDATE assets SET entry = ? WHERE site = ? AND name = ?"
        if self._db.executemany(sql, ((encode_entry(entry), *key) for key, entry in units)).rowcount > 0:
            self.mark_changed()

    def tenures(self) -> list[Tenure]:
        """Earliest first."""
        sql = """SELECT t.site, t.name, a.site, a.name, until, follows, recorded
                 FROM tenures t JOIN assets a ON a.id = t.asset ORDER BY until, t.rowid"""
        return [Tenure(row[:2], row[2:4], row[4], bool(row[5]), row[6]) for row in self._db.execute(sql)]

    def end_tenure(self, asset_id: int, position: Key, until: float, now: float, *, follows: bool) -> None:
        self._db.execute("INSERT INTO tenures VALUES (?, ?, ?, ?, ?, ?)", (*position, asset_id, until, follows, now))
        self.mark_changed()

    def redate_tenure(self, tenure: Tenure, until: float, *, follows: bool) -> None:
        sql = """UPDATE tenures SET until = ?, follows = ? WHERE site = ? AND name = ? AND until = ?
                 AND asset = (SELECT id FROM assets WHERE site = ? AND name = ?)"""
        self._db.execute(sql, (until, follows, *tenure.position, tenure.until, *tenure.unit))
        self.mark_changed()

    def forget_tenure(self, asset_id: int, position: Key, recorded: float) -> None:
        sql = "DELETE FROM tenures WHERE site = ? AND name = ? AND asset = ? AND recorded = ?"
        self._db.execute(sql, (*position, asset_id, recorded))
        self.mark_changed()

    def hand_on(self, source: int, target: int) -> None:
        """One asset is found to be another, which gains its past, and its row in the file unless it has its own."""
        self._db.execute("UPDATE tenures SET asset = ? WHERE asset = ?", (target, source))
        self._db.execute("UPDATE OR IGNORE listed SET asset = ? WHERE asset = ?", (target, source))
        self._db.execute("UPDATE merges SET target = ? WHERE target = ?", (target, source))

    def listed(self) -> dict[Key, ListedUnit]:
        """By each unit's present name: its row when the register's file was last read."""
        sql = "SELECT a.site, a.name, l.site, l.name, l.entry FROM listed l JOIN assets a ON a.id = l.asset"
        return {row[:2]: ListedUnit(row[2:4], decode_entry(row[4])) for row in self._db.execute(sql)}

    def save_listed(self, rows: Iterable[tuple[Key, ListedUnit]]) -> None:
        sql = "INSERT OR REPLACE INTO listed SELECT ?, ?, id, ? FROM assets WHERE site = ? AND name = ?"
        self._db.executemany(sql, ((*row.key, encode_entry(row.entry), *unit) for unit, row in rows))

    def forget_listed(self, unit: Key) -> None:
        self._db.execute("DELETE FROM listed WHERE asset IN (SELECT id FROM assets WHERE site = ? AND name = ?)", unit)
