"""Work on an asset.

Treatment removes the gas and not the fault. Repair also resets the condition, and replacement the age. Work on one part
concerns only that part's tests and surveys.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from monitor.engine import parts
from monitor.engine.alarms import NORMAL, Words
from monitor.engine.gas import active, falls
from monitor.engine.kinds.spec import Kind
from monitor.engine.readings import OIL_TREATMENT, REPLACEMENT
from monitor.engine.state import grading, latches
from monitor.engine.state.observations import Observation

if TYPE_CHECKING:
    from monitor.engine.state.fold import Fold


MAINTENANCE = "maintenance"
TEXT_FIELDS = ("action", "note")


def _take(fold: Fold, observation: Observation) -> None:
    if fold.in_doubt:
        fold.withhold(observation.time)
    elif not observation.part:
        _record(fold, observation.action, observation.time)
    elif observation.action != OIL_TREATMENT:
        _mend_part(fold, observation)


def _mend_part(fold: Fold, observation: Observation) -> None:
    track = fold.track
    parts.forget(track, observation.part)
    track.latched = max([latch.grade for latch in track.latches], default=1)
    grading.conclude(fold, observation, graded=False)


def _record(fold: Fold, action: str, time: float) -> None:
    track = fold.track
    active.carry(track, list(track.series.values()), time, fold.profile.active_hazard, recorded=True)
    latches.confirm_all(track)
    falls.restart_trends(track, time, fold.profile)
    if action != OIL_TREATMENT:
        lasting = [name for kind in fold.policy.kinds.values() for name in kind.lasting]
        _repair(fold, time, kept=() if action == REPLACEMENT else lasting)
    if action == REPLACEMENT:
        track.renewed, track.first_capacitance_pf, track.rebound, track.untreated = time, None, [], {}
        track.parts = {}
    for rule in fold.policy.rules.values():
        if action in rule.cleared_by:
            fold.find(rule, NORMAL, time, Words(f"{fold.asset.name}: {action.replace('_', ' ')} recorded."))


def _repair(fold: Fold, time: float, kept: Collection[str]) -> None:
    track = fold.track
    track.values = {name: value for name, value in track.values.items() if name in kept}
    track.seen = {name: seen for name, seen in track.seen.items() if name in kept}
    track.watches = {name: watch for name, watch in track.watches.items() if name in kept}
    track.corrections = {name: note for name, note in track.corrections.items() if name in kept}
    track.visits, track.gas_source = {}, ""
    track.latches, track.latch_reason, track.suspect, track.carried = [], "", None, None
    track.latched, track.observed = 1, latches.observed_condition(track, fold.policy.indicators)
    entered = track.entered[: track.observed] if track.observed > 1 else [time]
    track.inspected, track.entered = time, [*entered, None, None, None][:4]


KIND = Kind(name=MAINTENANCE, code=0, title="Maintenance", fields={}, take=_take, has_parts=True)
