"""Results at a given time, read without writing. They are exact even while a rebuild is pending."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from monitor.engine.advance import Step, advance
from monitor.engine.assets import Asset, Key
from monitor.engine.cells import CellRisk, assess_cells
from monitor.engine.health import Health, evaluate, snapshot
from monitor.engine.readings import DROPOUT, START, Reading
from monitor.engine.results import result
from monitor.engine.times import iso
from monitor.engine.track import Track
from monitor.errors import InputError
from monitor.ledger.core import Ledger
from monitor.store.assets import AssetRow

_SLICE = 2000


class View:
    """The fleet at `time`. With `rewind`, later readings are left out. Without `exact`, pending rebuilds are not done.

    Use it inside `store.reading()`, so that it sees one moment of the store.
    """

    def __init__(self, ledger: Ledger, time: float, *, rewind: bool = False, exact: bool = True) -> None:
        self._store, self._register = ledger.store, ledger.register
        self.time, self._until, self._exact = time, time if rewind else math.inf, exact

    def assess(self, keys: Iterable[Key]) -> list[tuple[Health, Track]]:
        assets = [self._register[key] for key in keys]
        tracks = [self._track(asset, self._store.assets.get(asset.key)) for asset in assets]
        batch = [snapshot(asset, track, self.time) for asset, track in zip(assets, tracks, strict=True)]
        evaluate(batch)
        return list(zip(batch, tracks, strict=True))

    def cells(self, keys: Iterable[Key]) -> list[CellRisk]:
        members = [self._register.cells[key] for key in keys]
        devices = iter(self.assess(asset.key for cell in members for asset in cell))
        return assess_cells([list(islice(devices, len(cell))) for cell in members])

    def result(self, health: Health, track: Track) -> dict[str, Any]:
        return result(health, track) | {"in_service": not self._store.alarms.is_out_of_service(health.asset.key)}

    def status(self, only: Key | None = None) -> dict[str, Any]:
        """The whole fleet, worst first; or one asset with its cell; or one cell with its devices."""
        cells = self._register.cells
        if only is None:
            keys, cell_keys = (
                list(dict.fromkeys([*self._register.assets, *self._store.assets.ranked("", "")])),
                list(cells),
            )
        elif only in cells and only not in self._register.assets:
            keys, cell_keys = [asset.key for asset in cells[only]], [only]
        else:
            keys, cell_keys = [only], [key for key in [(only[0], self._register[only].cell or "")] if key in cells]
        ranked = [
            (-health.risk, health.asset.key, self.result(health, track))
            for start in range(0, len(keys), _SLICE)
            for health, track in self.assess(keys[start : start + _SLICE])
            if only or health.asset.type or track.position != START
        ]
        risks = [
            (-cell.rank, (cell.site, cell.name), cell.as_json())
            for start in range(0, len(cell_keys), _SLICE)
            for cell in self.cells(cell_keys[start : start + _SLICE])
        ]
        return {
            "time": iso(self.time),
            "assets": [each[2] for each in sorted(ranked, key=lambda each: each[:2])],
            "cells": [each[2] for each in sorted(risks, key=lambda each: each[:2])],
            "rejected": self._store.rejects.count(),
        }

    def readings(self, key: Key) -> Iterator[Reading]:
        row = self._store.assets.get(key)
        stored = (Reading.at(*key, position) for position in self._store.readings.after(row.id, START)) if row else ()
        return (reading for reading in stored if reading.kind != DROPOUT)

    def _track(self, asset: Asset, row: AssetRow | None) -> Track:
        if row is None:
            return Track()
        track, floor = row.track(), -math.inf if row.floor is None else row.floor
        good_until = math.inf if row.dirty_from is None else row.dirty_from
        if not self._exact:
            return track
        if track.withheld is not None and track.withheld <= self.time:
            good_until = min(good_until, track.withheld)
        if row.fingerprint != asset.fingerprint():
            good_until = math.nextafter(floor, math.inf)
        if good_until == math.inf and track.position[0] <= self._until:
            return track
        if self._until < floor:
            raise InputError(
                f"retention has removed the readings of {asset.name} up to {iso(floor)}; ask for a later time"
            )
        before = min(good_until, math.nextafter(self._until, math.inf))
        track = self._store.readings.checkpoint_before(row.id, before) or Track()
        while positions := self._store.readings.slice_after(row.id, track.position, _SLICE):
            readings = [(each, Reading.at(*row.key, each)) for each in positions if each[0] <= self._until]
            advance([Step(asset, track, readings)], self.time)
            if len(readings) < len(positions):
                break
        return track
