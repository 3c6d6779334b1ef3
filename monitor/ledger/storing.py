"""Readings are given ids and put in the store, under their assets' present names."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import itemgetter

from monitor.engine.assets import Key
from monitor.engine.kinds import KINDS
from monitor.engine.positions import position_of
from monitor.engine.readings import Position, Reading, Reject
from monitor.engine.times import iso
from monitor.intake.messages.topics import READINGS_ROOT
from monitor.ledger.core import Ledger, Work
from monitor.store.arrivals import Arrival, Origin
from monitor.store.assets import AssetRow
from monitor.store.readings import LIVE, UNDONE

# An asset, and its new readings in order.
Gained = tuple[AssetRow, list[tuple[Position, Reading]]]


@dataclass
class Receipt:
    """`accepted` and `duplicates` count readings. `assets` are those that gained any."""

    accepted: int = 0
    duplicates: int = 0
    rejects: list[Reject] = field(default_factory=list)
    assets: set[Key] = field(default_factory=set)
    alarms_changed: bool = False
    rebuild_due: bool = False


def store_readings(
    ledger: Ledger, work: Work, readings: Iterable[tuple[Reading, Origin]], receipt: Receipt
) -> list[Gained]:
    by_name: dict[Key, list[tuple[Reading, Origin]]] = defaultdict(list)
    for each in readings:
        by_name[ledger.meant((each[0].site, each[0].asset))].append(each)
    stored, rows, last_id = work.store.readings, _Rows(work), work.store.arrivals.last_id()
    gained, first, again = list[Gained](), list[Arrival](), list[Arrival]()
    for key, group in by_name.items():
        if isinstance(row := rows.of(key), str):
            receipt.rejects += [_refused(reading, row) for reading, _ in group]
            continue
        new = []
        for reading, origin in group:
            if row.floor is not None and reading.time <= row.floor:
                reason = f"retention has closed this asset's history up to {iso(row.floor)}"
                receipt.rejects.append(_refused(reading, reason))
                continue
            if stored.add(row.id, position := position_of(reading), last_id + 1):
                reading_id = last_id = last_id + 1
            else:
                reading_id, voided = stored.find(row.id, position)
                if voided != UNDONE:
                    receipt.duplicates += KINDS[reading.kind].public
                    again.append((reading_id, row.id, reading.time, origin))
                    continue
                stored.mark(row.id, position, LIVE)
            receipt.accepted += KINDS[reading.kind].public
            first.append((reading_id, row.id, reading.time, origin))
            new.append((position, reading))
        if new:
            receipt.assets.add(key)
            gained.append((row, sorted(new, key=itemgetter(0))))
    if first or again:
        work.store.arrivals.add(first, again, last_id, work.now)
    return gained


class _Rows:
    """Finds assets' rows, and makes those that are missing."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._unregistered: int | None = None

    def of(self, key: Key) -> AssetRow | str:
        """The row, or why there can be none."""
        work, assets = self._work, self._work.store.assets
        if not work.settings.owns(key[0]):
            return "its site is not one of this worker's"
        if row := assets.get(key):
            return row
        if not (asset := work.register[key]).registered:
            if self._unregistered is None:
                self._unregistered = assets.count("unregistered")
            if self._unregistered >= (limit := work.settings.limits.unregistered_assets):
                return f"it is not in the register, and limits.unregistered_assets allows only {limit:,} such"
            self._unregistered += 1
        assets.add([(*key, asset.cell, asset.fingerprint(), work.now if asset.registered else None)])
        return assets.require(key)


def _refused(reading: Reading, reason: str) -> Reject:
    work_done = {"action": reading.action, "note": reading.note} if reading.action else {}
    part = {"part": reading.part} if reading.part else {}
    payload = {"time": iso(reading.time), "source": reading.source, **part, **reading.values, **work_done}
    topic = f"{READINGS_ROOT}/{reading.site}/{reading.asset}/{reading.kind}"
    return Reject(topic, reason, json.dumps(payload).encode())
