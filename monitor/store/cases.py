"""Cases, under their assets' present names."""

import sqlite3

import msgspec

from monitor.alarms.cases import Case
from monitor.assets.asset import Key

_decode = msgspec.msgpack.Decoder(Case).decode


class Cases:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def _cases(self, clause: str, *arguments: object) -> list[Case]:
        rows = self._db.execute(f"SELECT body, id, site, asset FROM cases {clause} ORDER BY id", arguments)
        return [msgspec.structs.replace(_decode(body), id=n, site=site, asset=asset) for body, n, site, asset in rows]

    def all(self) -> list[Case]:
        return self._cases("")

    def get(self, case_id: int) -> Case | None:
        return next(iter(self._cases("WHERE id = ?", case_id)), None) if 0 < case_id < 2**63 else None

    def of(self, key: Key) -> list[Case]:
        return self._cases("WHERE site = ? AND asset = ?", *key)

    def open_by_asset(self) -> dict[Key, list[Case]]:
        found: dict[Key, list[Case]] = {}
        for each in self._cases("WHERE is_open"):
            found.setdefault(each.key, []).append(each)
        return found

    def save(self, case: Case) -> None:
        """A new one is given its id."""
        row = (case.id or None, *case.key, case.closed is None, msgspec.msgpack.encode(case))
        case.id = self._db.execute("INSERT OR REPLACE INTO cases VALUES (?, ?, ?, ?, ?)", row).lastrowid or 0
