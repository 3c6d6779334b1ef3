"""Moves readings from one asset to another, and keeps what is needed to undo a merge."""

import math
import sqlite3
from typing import NamedTuple

from monitor.assets.asset import Key, normalize_key
from monitor.assets.entry import RegisterEntry
from monitor.store.readings import UNDONE
from monitor.store.register import decode_entry, encode_entry

_SAME = "(t.asset, t.time, t.kind, t.body) = (:target, s.time, s.kind, s.body)"
_Named = dict[str, float | str]


def sent_as(position: Key) -> str:
    """How an arrival names a position."""
    return "\n".join(normalize_key(position))


class Merge(NamedTuple):
    """`source` is the name that the asset had, and `target` the present name of the one that it joined."""

    id: int
    source: Key
    target: Key
    time: float
    began: float | None
    entry: RegisterEntry
    took_entry: bool


class Transfers:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def count_twins(self, source: int, target: int) -> int:
        """How many of one asset's readings the other has too."""
        sql = f"SELECT count(*) FROM readings s JOIN readings t ON {_SAME} WHERE s.asset = :source AND NOT s.voided"
        return int(self._db.execute(sql, {"source": source, "target": target}).fetchone()[0])

    def move_all(self, source: int, target: int) -> None:
        self._move("s.asset = :source", {"source": source, "target": target})

    def note_leaving(self, asset_id: int, position: Key) -> None:
        """A unit leaves a position, so its readings must now say that they came under that."""
        sql = (
            "UPDATE arrivals SET sent_as = ? WHERE sent_as IS NULL AND id IN (SELECT id FROM readings WHERE asset = ?)"
        )
        self._db.execute(sql, (sent_as(position), asset_id))

    def hand_over(self, ids: tuple[int, int], position: Key, span: tuple[float, float], *, held: bool) -> float | None:
        """Move the readings of a span that came under a position, from the first asset to the second.

        With `held`, the first holds that position now. Returns the time of the earliest, or None if there was none.
        """
        named: _Named = {"source": ids[0], "target": ids[1], "since": span[0], "until": span[1], "held": held}
        named["position"] = sent_as(position)
        # A reading that is dated ahead was still taken before it arrived.
        chosen = """s.asset = :source AND s.time >= :since AND EXISTS
                    (SELECT 1 FROM arrivals WHERE id = s.id AND ifnull(sent_as = :position, :held)
                     AND min(time, ifnull(arrived, time)) >= :since AND min(time, ifnull(arrived, time)) < :until)"""
        own = f"FROM readings s WHERE {chosen}"
        earliest: float | None = self._db.execute(f"SELECT min(time) {own}", named).fetchone()[0]
        self._db.execute(f"UPDATE arrivals SET sent_as = :position WHERE id IN (SELECT id {own})", named)
        self._move(chosen, named)
        return earliest

    def _move(self, chosen: str, named: _Named) -> None:
        """A reading that both have counts once, and remembers both origins."""
        twins = f"FROM readings s JOIN readings t ON {_SAME} WHERE {chosen}"
        undone = f"SELECT t.id {twins} AND t.voided = {UNDONE}"
        for sql in (
            f"DELETE FROM arrivals WHERE id IN ({undone})",
            f"DELETE FROM readings WHERE asset = :target AND id IN ({undone})",
            f"""INSERT OR IGNORE INTO repeats SELECT twin.kept, a.origin, a.arrived, a.line FROM arrivals a
                JOIN (SELECT s.id, t.id AS kept {twins} AND NOT s.voided) twin ON twin.id = a.id""",
            f"DELETE FROM arrivals WHERE id IN (SELECT s.id {twins})",
            f"UPDATE arrivals SET asset = :target WHERE id IN (SELECT id FROM readings s WHERE {chosen})",
            f"UPDATE OR IGNORE readings AS s SET asset = :target WHERE {chosen}",
            "DELETE FROM readings AS s WHERE asset = :source AND NOT EXISTS (SELECT 1 FROM arrivals WHERE id = s.id)",
        ):
            self._db.execute(sql, named)

    def begin_merge(
        self, source: Key, ids: tuple[int, int], entry: RegisterEntry, now: float, *, took_entry: bool
    ) -> int:
        """Note what a merge is about to move. `ids` are the source's and the target's. Returns the merge's id."""
        named = {"source": ids[0], "target": ids[1]}
        sql = """SELECT iif(floor NOTNULL, ?, (SELECT min(time) FROM readings WHERE asset = assets.id))
                 FROM assets WHERE id = ?"""
        [began] = self._db.execute(sql, (-math.inf, ids[0])).fetchone()
        row = (*source, ids[1], now, began, encode_entry(entry), took_entry)
        merge = self._db.execute("INSERT INTO merges VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid or 0
        self._db.execute(
            f"""INSERT INTO transfers SELECT :merge, s.id, s.time, t.id, s.voided, a.arrived, a.origin, a.line
                FROM readings s JOIN arrivals a ON a.id = s.id LEFT JOIN readings t ON {_SAME} AND t.voided != {UNDONE}
                WHERE s.asset = :source""",
            named | {"merge": merge},
        )
        return merge

    def merges(self) -> list[Merge]:
        sql = """SELECT m.id, m.site, m.name, a.site, a.name, time, began, m.entry, took_entry
                 FROM merges m JOIN assets a ON a.id = m.target ORDER BY m.id"""
        return [Merge(r[0], r[1:3], r[3:5], r[5], r[6], decode_entry(r[7]), bool(r[8])) for r in self._db.execute(sql)]

    def undo_merge(self, merge: int, target: int, source: int) -> None:
        """Give the readings back, from the `target` that they joined to the `source`, which is a new row."""
        own = "SELECT id FROM transfers WHERE merge = :merge AND twin IS NULL"
        twins = """FROM transfers x JOIN readings r ON (r.asset, r.time, r.id) = (:target, x.time, x.twin)
                   WHERE x.merge = :merge"""
        for sql in (
            f"INSERT INTO readings SELECT :source, r.time, r.kind, r.body, x.id, x.voided {twins}",
            f"INSERT INTO arrivals SELECT x.id, :source, x.time, x.arrived, x.origin, x.line, NULL {twins}",
            f"DELETE FROM repeats WHERE (id, origin) IN (SELECT x.twin, x.origin {twins})",
            f"UPDATE arrivals SET asset = :source WHERE asset = :target AND id IN ({own})",
            f"UPDATE readings SET asset = :source WHERE asset = :target AND id IN ({own})",
            "DELETE FROM transfers WHERE merge = :merge",
            "DELETE FROM merges WHERE id = :merge",
        ):
            self._db.execute(sql, {"merge": merge, "target": target, "source": source})
