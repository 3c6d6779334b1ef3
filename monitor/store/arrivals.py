"""Each reading's id and origin: for listing readings, and finding one by its id."""

import sqlite3
from collections.abc import Collection, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import msgspec

from monitor.grading.readings import Position
from monitor.store.bulk import insert_rows, look_up
from monitor.store.readings import PROPOSED

TOPIC, FILE, PERSON = "topic", "file", "person"
_SELECT = """SELECT r.id, r.asset, r.voided, a.arrived, r.time, r.kind, r.body, o.way, o.name, a.line, o.import
             FROM {tables} LEFT JOIN origins o ON o.id = a.origin """
_BY_ASSET = _SELECT.format(tables="readings r CROSS JOIN arrivals a ON a.id = r.id")
_BY_ID = _SELECT.format(tables="arrivals a CROSS JOIN readings r ON (r.asset, r.time, r.id) = (a.asset, a.time, a.id)")
_ORIGIN_IDS = """SELECT import, way, name, id FROM {keys}
                 CROSS JOIN origins ON import = column1 AND way = column2 AND name = column3"""
_OriginKey = tuple[int, str, str]  # its import, way and name


class Origin(msgspec.Struct, frozen=True, gc=False):
    """Where a reading came from: a topic, a person, or a line of a file in an import."""

    way: str
    name: str
    line: int = 0
    import_id: int = 0

    @property
    def words(self) -> str:
        if self.way == FILE:
            return f"import {self.import_id}: {self.name}, line {self.line}"
        if self.import_id:
            return f"typed by {self.name}, for line {self.line} of import {self.import_id}"
        return f"typed by {self.name}" if self.way == PERSON else f"topic {self.name}"


# The ids of the reading and its asset, the reading's own time, its origin, and what it was sent as.
Arrival = tuple[int, int, float, Origin, str | None]


class StoredReading(NamedTuple):
    """A reading as the store has it."""

    id: int
    asset_id: int
    voided: int
    arrived: float | None
    position: Position
    origin: Origin | None

    @property
    def is_proposed(self) -> bool:
        return self.voided == PROPOSED


class Arrivals:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def last_id(self) -> int:
        """Ids are never given twice, even once retention has removed the latest."""
        return int(self._db.execute("SELECT ifnull(max(value), 0) FROM meta WHERE key = 'last reading'").fetchone()[0])

    def add(self, first: Sequence[Arrival], again: Sequence[Arrival], last_id: int, now: float) -> None:
        """Record how readings arrived. `first` are new, and `again` were stored already."""
        ids = self._origin_ids([(o.import_id, o.way, o.name) for _, _, _, o, _ in (*first, *again)])
        insert_rows(
            self._db,
            "INSERT OR REPLACE INTO arrivals",
            [(n, asset, time, now, ids[o.import_id, o.way, o.name], o.line, sent) for n, asset, time, o, sent in first],
        )
        self._db.executemany(
            """INSERT OR IGNORE INTO repeats SELECT a.id, ?, ?, ? FROM arrivals a JOIN origins o
               ON o.id = a.origin WHERE a.id = ? AND o.import NOT IN (0, ?)""",
            [(ids[o.import_id, o.way, o.name], now, o.line, n, o.import_id) for n, _, _, o, _ in again],
        )
        self._db.execute("INSERT OR REPLACE INTO meta VALUES ('last reading', ?)", (last_id,))

    def _origin_ids(self, origins: list[_OriginKey]) -> dict[_OriginKey, int]:
        """The id of each origin, adding those that are new."""
        distinct = sorted(set(origins))  # as the index is
        ids = {row[:3]: row[3] for row in look_up(self._db, _ORIGIN_IDS, distinct)}
        if new := [each for each in distinct if each not in ids]:
            free = self._db.execute("SELECT ifnull(max(id), 0) + 1 FROM origins").fetchone()[0]
            ids.update(zip(new, count(free)))
            insert_rows(self._db, "INSERT INTO origins (import, way, name, id)", [(*each, ids[each]) for each in new])
        return ids

    def _kept(self, sql: str, *arguments: object) -> Iterator[StoredReading]:
        for row in self._db.execute(sql, arguments):
            yield StoredReading._make((*row[:4], row[4:7], Origin(*row[7:]) if row[7] else None))

    def get(self, reading_id: int) -> StoredReading | None:
        return next(self._kept(_BY_ID + "WHERE a.id = ?", reading_id), None)

    def of_asset(self, asset_id: int, since: float, until: float) -> Iterator[StoredReading]:
        """An asset's readings in a span of time, void or not, oldest first."""
        clause = "WHERE r.asset = ? AND r.time BETWEEN ? AND ? ORDER BY r.time, r.kind, r.body"
        return self._kept(_BY_ASSET + clause, asset_id, since, until)

    def proposed(self) -> list[StoredReading]:
        """The replacements that wait to be confirmed."""
        tables = "readings r INDEXED BY readings_proposed CROSS JOIN arrivals a ON a.id = r.id"
        return list(self._kept(_SELECT.format(tables=tables) + f"WHERE r.voided = {PROPOSED} ORDER BY r.id"))

    def count(self, asset_id: int, kinds: Collection[int]) -> int:
        sql = f"SELECT count(*) FROM readings WHERE asset = ? AND kind IN ({', '.join('?' * len(kinds))})"
        return int(self._db.execute(sql, (asset_id, *kinds)).fetchone()[0])

    def newest(self, asset_id: int, kinds: Collection[int], skip: int, limit: int) -> Iterator[StoredReading]:
        """A page of an asset's readings, void or not, newest first."""
        page = f"""(SELECT * FROM readings WHERE asset = ? AND kind IN ({", ".join("?" * len(kinds))})
                    ORDER BY time DESC, kind DESC, body DESC LIMIT ? OFFSET ?) r CROSS JOIN arrivals a ON a.id = r.id"""
        return self._kept(_SELECT.format(tables=page) + "ORDER BY r.time DESC", asset_id, *kinds, limit, skip)

    def of_others_at(self, asset_id: int, time: float) -> Iterator[StoredReading]:
        clause = "WHERE r.asset IN (SELECT id FROM assets WHERE id != ?) AND r.time = ?"
        return self._kept(_BY_ASSET + clause, asset_id, time)
