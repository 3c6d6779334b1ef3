"""The list of imports, and the undoing of one."""

import json
import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

from monitor.store.readings import LIVE, UNDONE, VOID
from monitor.times import iso

_ORIGINS = "(SELECT id FROM origins WHERE import = :id)"
_OWN = f"line > 0 AND origin IN {_ORIGINS}"
# A row that was corrected is undone with its correction, and so may come again. One that was only voided stays void.
UNDO_CORRECTED = f"""UPDATE readings SET voided = {UNDONE} WHERE voided = {VOID} AND (asset, time, id) IN (
    SELECT asset, time, id FROM arrivals WHERE {_OWN} AND (asset, line) IN (SELECT asset, line FROM arrivals
    WHERE line > 0 AND origin IN (SELECT id FROM origins WHERE import = :id AND way = 'person')))"""


class Import(NamedTuple):
    """One import. `readings` are those that were new. With `trimmed`, retention has removed some.

    An import is `unfinished` until its last row is stored. One that was interrupted stays so, and is also `undone`.
    """

    id: int
    time: float
    files: list[str]
    readings: int
    by: str
    undone: bool
    trimmed: bool
    unfinished: bool

    def as_json(self) -> dict[str, object]:
        shown = self._asdict() | {"time": iso(self.time)}
        del shown["trimmed"]
        return shown


class Imports:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def _imports(self, clause: str, *arguments: object) -> list[Import]:
        rows = self._db.execute(f"SELECT * FROM imports {clause}", arguments)
        return [Import(r[0], r[1], json.loads(r[2]), r[3], r[4], *map(bool, r[5:])) for r in rows]

    def all(self) -> list[Import]:
        return self._imports("ORDER BY id")

    def get(self, import_id: int) -> Import | None:
        return next(iter(self._imports("WHERE id = ?", import_id)), None)

    def begin(self, files: Sequence[str], by: str, now: float) -> int:
        sql = "INSERT INTO imports (time, files, operator, unfinished) VALUES (?, ?, ?, 1)"
        return self._db.execute(sql, (now, json.dumps(files), by)).lastrowid or 0

    def finish(self, import_id: int) -> None:
        self._db.execute("UPDATE imports SET unfinished = 0 WHERE id = ?", (import_id,))

    def under_way(self) -> list[Import]:
        return self._imports("WHERE unfinished AND NOT undone")

    def count(self, import_id: int, readings: int) -> None:
        self._db.execute("UPDATE imports SET readings = readings + ? WHERE id = ?", (readings, import_id))

    def repeats_another(self, import_id: int) -> bool:
        """Whether any of its rows had come in an earlier import."""
        sql = f"SELECT 1 FROM repeats WHERE origin IN {_ORIGINS} LIMIT 1"
        return self._db.execute(sql, {"id": import_id}).fetchone() is not None

    def corrections_of(self, import_id: int) -> int:
        """How many readings were typed to correct its rows."""
        sql = """SELECT count(*) FROM arrivals WHERE line > 0
                 AND origin IN (SELECT id FROM origins WHERE import = ? AND way = 'person')"""
        return int(self._db.execute(sql, (import_id,)).fetchone()[0])

    def supersede(self, import_id: int, reading_id: int, *, is_rest: bool = False) -> None:
        self._db.execute("INSERT OR REPLACE INTO superseded VALUES (?, ?, ?)", (import_id, reading_id, is_rest))

    def _restore_superseded(self, import_id: int) -> None:
        """Those that a later import has corrected again pass to that import, and stay void."""
        found = """SELECT s.import, a.asset, a.time, r.kind, a.id, s.is_rest, ifnull(i.undone, 0) FROM superseded s
                   JOIN arrivals a USING (id) JOIN readings r ON (r.asset, r.time, r.id) = (a.asset, a.time, a.id)
                   LEFT JOIN origins o ON o.id = a.origin LEFT JOIN imports i ON i.id = o.import
                   WHERE s.import >= ? ORDER BY s.import DESC"""
        mark = "UPDATE readings SET voided = ? WHERE asset = ? AND time = ? AND id = ? AND voided = ?"
        later = {}
        for by, asset, time, kind, reading, is_rest, is_undone in self._db.execute(found, (import_id,)).fetchall():
            if by != import_id:
                later[asset, time, kind] = by
            elif heir := later.get((asset, time, kind)):
                self.supersede(heir, reading, is_rest=is_rest)
            else:
                state = UNDONE if is_rest or is_undone else LIVE
                self._db.execute(mark, (state, asset, time, reading, LIVE if is_rest else VOID))
        self._db.execute("DELETE FROM superseded WHERE import = ?", (import_id,))

    def forget(self, import_id: int) -> None:
        """Delete the record of an import that stored nothing."""
        for sql in (
            f"DELETE FROM repeats WHERE origin IN {_ORIGINS}",
            "DELETE FROM origins WHERE import = :id",
            "DELETE FROM import_mappings WHERE import = :id",
            "DELETE FROM imports WHERE id = :id",
        ):
            self._db.execute(sql, {"id": import_id})

    def undo(self, import_id: int) -> tuple[dict[int, float], int, int]:
        """Void an import's readings, and restore those that they superseded.

        Returns the earliest time for each asset's id, how many were voided, and how many came again and stay.
        """
        named = {"id": import_id}
        self._db.execute(f"DELETE FROM repeats WHERE origin IN {_ORIGINS}", named)
        stay = self._db.execute(
            f"""UPDATE arrivals SET (arrived, origin, line) =
                (SELECT arrived, origin, line FROM repeats r WHERE r.id = arrivals.id ORDER BY arrived LIMIT 1)
                WHERE {_OWN} AND id IN (SELECT id FROM repeats)""",
            named,
        ).rowcount
        touched = f"""SELECT asset, time FROM arrivals WHERE {_OWN}
                      UNION ALL SELECT asset, time FROM superseded JOIN arrivals USING (id) WHERE import = :id"""
        assets = dict(self._db.execute(f"SELECT asset, min(time) FROM ({touched}) GROUP BY asset", named))
        mark = f"""UPDATE readings SET voided = {UNDONE} WHERE voided = {LIVE}
                   AND (asset, time, id) IN (SELECT asset, time, id FROM arrivals WHERE {_OWN})"""
        voided = self._db.execute(mark, named).rowcount
        self._db.execute(UNDO_CORRECTED, named)
        self._restore_superseded(import_id)
        self._db.execute("UPDATE imports SET undone = 1 WHERE id = :id", named)
        return assets, voided, stay
