"""Work on an asset.

Treatment removes the gas and not the fault. Repair also resets the condition, and replacement the age.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from monitor.engine.alarms import NORMAL, Words
from monitor.engine.gas import active, falls
from monitor.engine.kinds.spec import Kind
from monitor.engine.readings import OIL_TREATMENT, REPLACEMENT
from monitor.engine.state import latches
from monitor.engine.state.observations import Observation
from monitor.engine.state.track import Track

if TYPE_CHECKING:
    from monitor.engine.state.fold import Fold


MAINTENANCE = "maintenance"
TEXT_FIELDS = ("action", "note")


def _take(fold: Fold, observation: Observation) -> None:
    if fold.in_doubt:
        fold.withhold(observation.time)
        return
    for action in observation.actions:
        _record(fold, action, observation.time)


def _record(fold: Fold, action: str, time: float) -> None:
    track = fold.track
    active.carry(track, list(track.series.values()), time, fold.profile.active_hazard, recorded=True)
    latches.confirm_all(track)
    falls.restart_trends(track, time, fold.profile)
    if action != OIL_TREATMENT:
        _repair(track, time, kept=() if action == REPLACEMENT else ("count",))
    if action == REPLACEMENT:
        track.renewed, track.first_capacitance_pf, track.rebound, track.untreated = time, None, [], {}
    for rule in fold.policy.rules.values():
        if action in rule.cleared_by:
            fold.find(rule, NORMAL, time, Words(f"{fold.asset.name}: {action.replace('_', ' ')} recorded."))


def _repair(track: Track, time: float, kept: Collection[str]) -> None:
    track.values = {name: value for name, value in track.values.items() if name in kept}
    track.seen = {name: track.seen[name] for name in track.values}
    track.watches, track.corrections, track.visits, track.gas_source = {}, {}, {}, ""
    track.latches, track.latch_reason, track.suspect, track.carried = [], "", None, None
    track.latched = track.observed = 1
    track.inspected, track.entered = time, [time, None, None, None]


KIND = Kind(name=MAINTENANCE, code=0, title="Maintenance", fields={}, take=_take)
