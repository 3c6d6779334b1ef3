"""The log of every human action."""

import json
import math
import sqlite3
from collections.abc import Collection, Iterator
from typing import NamedTuple

from monitor.assets.asset import Key
from monitor.store.bulk import AMONG
from monitor.times import iso

_NAMED_ASSETS = 5


class AuditEntry(NamedTuple):
    """One entry of the audit log. `asset` names what was touched, as SITE/NAME and as it was called then."""

    time: float
    by: str
    action: str
    asset: str
    detail: str
    note: str

    def as_json(self) -> dict[str, object]:
        return self._asdict() | {"time": iso(self.time), "note": self.note or None}


class Audit:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def add(self, time: float, by: str, action: str, keys: Collection[Key], detail: str, note: str) -> None:
        subject = ", ".join("/".join(key) for key in sorted(keys)[:_NAMED_ASSETS])
        if len(keys) > _NAMED_ASSETS:
            subject += f" and {len(keys) - _NAMED_ASSETS:,} more"
        row = (time, by, action, subject, detail, note)
        entry = self._db.execute("INSERT INTO audit VALUES (NULL, ?, ?, ?, ?, ?, ?)", row).lastrowid
        self._db.executemany("INSERT OR IGNORE INTO audited VALUES (?, ?, ?)", [(*key, entry) for key in keys])

    def entries(
        self, among: Collection[Key] | None = None, since: float = -math.inf, by: str = ""
    ) -> Iterator[AuditEntry]:
        """The log's entries, oldest first: all, or those of some assets. `by` is any part of the operator's name."""
        sql = """SELECT time, operator, action, subject, detail, note FROM audit
                 WHERE time >= ? AND instr(lower(operator), lower(?))"""
        keys = () if among is None else (json.dumps(list(among)),)
        sql += f" AND id IN (SELECT entry FROM audited WHERE {AMONG})" if keys else ""
        return map(AuditEntry._make, self._db.execute(sql + " ORDER BY id", (since, by, *keys)))

    def latest(self, key: Key, but: Collection[str]) -> AuditEntry | None:
        """The latest action on this asset that is none of those named."""
        return next((each for each in reversed(list(self.entries([key]))) if each.action not in but), None)

    def move(self, old: Key, new: Key) -> None:
        self._db.execute("UPDATE OR REPLACE audited SET site = ?, asset = ? WHERE site = ? AND asset = ?", (*new, *old))
