"""Format 2 laid renames and retirements over the register's file. They become entries, tenures and listed rows."""

import sqlite3
from typing import Any

import msgspec

from monitor.assessment.policies import DEFAULTS
from monitor.assets.asset import Key, Retirement, normalize_name
from monitor.assets.entry import RegisterEntry, dotted
from monitor.store.imports import UNDO_CORRECTED
from monitor.store.register import encode_entry


class OldEntry(msgspec.Struct):
    type: str
    recipe: tuple[str | None, dict[str, Any] | None]
    commissioned: float | None
    graded_from: float
    capacitance_pf: float | None
    serial: str | None
    retirement: Retirement | None
    nameplate: dict[str, str]
    listed_as: Key


OldRow = tuple[int, str | None, float | None, bytes | None, float | None, int]


def read_entries(connection: sqlite3.Connection) -> list[OldRow]:
    return connection.execute("SELECT id, cell, known_since, entry, retired, failed FROM assets").fetchall()


def convert(connection: sqlite3.Connection, rows: list[OldRow], version: int) -> None:
    names = connection.execute("SELECT name, id FROM assets").fetchall()
    connection.executemany("UPDATE assets SET spelling = ? WHERE id = ?", [(normalize_name(n), i) for n, i in names])
    if version == 1:
        return
    connection.execute("INSERT INTO tenures SELECT site, name, asset, until, 1, until FROM former_names")
    connection.execute("DROP TABLE former_names")
    connection.execute("DELETE FROM meta WHERE key IN ('identities', 'profiles')")
    undone = connection.execute("SELECT id FROM imports WHERE undone").fetchall()
    connection.executemany(UNDO_CORRECTED, [{"id": import_id} for (import_id,) in undone])
    for asset_id, cell, known_since, body, retired, failed in rows:
        entry = RegisterEntry()
        if body:
            old = msgspec.msgpack.decode(body, type=OldEntry)
            entry = _converted(old, cell, departed=known_since is None)
            if not entry.departed:
                # A person's retirement was copied into the entry, and is not what the file said.
                said = entry if retired is None else entry.changed({"retired": None})
                row = (*old.listed_as, asset_id, encode_entry(said))
                connection.execute("INSERT OR IGNORE INTO listed VALUES (?, ?, ?, ?)", row)
        if retired is not None:
            entry = entry.changed({"retired": Retirement(retired, bool(failed))})
        connection.execute(
            "UPDATE assets SET entry = ? WHERE id = ?", (encode_entry(entry) if entry.fields() else None, asset_id)
        )


def _converted(old: OldEntry, cell: str | None, *, departed: bool) -> RegisterEntry:
    """The next reading of the file supplies the rest, so nameplate text is needed only where the file has no row."""
    known = {".".join(path.split(".")[:2]) for path in dotted(DEFAULTS["base"])}
    limits = {
        path: value
        for path, value in dotted(old.recipe[1] or {}).items()
        if path in known or not path.startswith(("gas_rate.", "active_hazard.", "paper_ageing."))
    }
    return RegisterEntry(
        type=old.type,
        cell=cell,
        commissioned=old.commissioned,
        graded_from=old.graded_from,
        serial=old.serial,
        retirement=old.retirement,
        profile=old.recipe[0],
        limits=limits,
        nameplate=old.nameplate if departed else {},
        capacitance_pf=old.capacitance_pf,
        departed=departed,
    )
