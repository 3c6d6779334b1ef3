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
    rows, filing, gained = _Rows(work), _Filing(work, receipt), list[Gained]()
    for key, group in by_name.items():
        if isinstance(row := rows.of(key), str):
            receipt.rejects += [_refused(reading, row) for reading, _ in group]
        elif new := filing.file(row, group if row.floor is None else _still_open(group, row.floor, receipt)):
            receipt.assets.add(key)
            gained.append((row, sorted(new, key=itemgetter(0))))
    filing.finish()
    return gained


def _still_open(group: list[tuple[Reading, Origin]], floor: float, receipt: Receipt) -> list[tuple[Reading, Origin]]:
    reason = f"retention has closed this asset's history up to {iso(floor)}"
    receipt.rejects += [_refused(reading, reason) for reading, _ in group if reading.time <= floor]
    return [each for each in group if each[0].time > floor]


class _Filing:
    """Stores each asset's readings, and then how they all arrived."""

    def __init__(self, work: Work, receipt: Receipt) -> None:
        self._work, self._receipt, self._last_id = work, receipt, work.store.arrivals.last_id()
        self._first: list[Arrival] = []
        self._again: list[Arrival] = []

    def file(self, row: AssetRow, group: list[tuple[Reading, Origin]]) -> list[tuple[Position, Reading]]:
        """Returns those that are new."""
        stored, first_id, new = self._work.store.readings, self._last_id + 1, []
        positions = [position_of(reading) for reading, _ in group]
        all_new = stored.add(row.id, positions, first_id)
        for index, (reading, origin) in enumerate(group):
            position, offered = positions[index], first_id + index
            reading_id, voided = (offered, LIVE) if all_new else stored.find(row.id, position)
            if reading_id == offered:
                self._last_id = offered
            elif voided == UNDONE:
                stored.mark(row.id, position, LIVE)
            else:
                self._receipt.duplicates += KINDS[reading.kind].public
                self._again.append((reading_id, row.id, reading.time, origin))
                continue
            self._receipt.accepted += KINDS[reading.kind].public
            self._first.append((reading_id, row.id, reading.time, origin))
            new.append((position, reading))
        return new

    def finish(self) -> None:
        if self._first or self._again:
            self._work.store.arrivals.add(self._first, self._again, self._last_id, self._work.now)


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
