"""The engine's entry point: fold each asset's new readings, then assess them all as one batch."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.engine.alarms import Finding
from monitor.engine.assets import Asset
from monitor.engine.fold import Fold
from monitor.engine.health import Health, evaluate, residual_life_message, residual_life_severity, snapshot
from monitor.engine.observations import instants
from monitor.engine.readings import DROPOUT, Position, Reading
from monitor.engine.times import DAY
from monitor.engine.track import Track


@dataclass(slots=True)
class Step:
    """One asset's readings: in order, after its track's position, and with no instant cut short.

    `advance` moves the track and fills the rest. A point is the readings of one time and kind, and the health then.
    """

    asset: Asset
    track: Track
    readings: list[tuple[Position, Reading]]
    points: list[tuple[list[Reading], Health]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def advance(steps: Sequence[Step], now: float) -> None:
    """Give every reading its health at its own time. The outcome is the same however readings are cut into batches."""
    folds = [_fold(step, now) for step in steps]
    evaluate([health for step in steps for _, health in step.points])
    for step, fold in zip(steps, folds, strict=True):
        current = step.track.severity("residual_life")
        for _, health in step.points:
            if (severity := residual_life_severity(health, current)) != current:
                fold.find(
                    "residual_life", severity, health.time, residual_life_message(health, severity) if severity else ""
                )
                current = severity
        step.findings = fold.findings


def _fold(step: Step, now: float) -> Fold:
    track, fold = step.track, Fold(step.asset, step.track, now)
    for position, readings in instants(step.readings):
        condition, last, (time, kind) = track.condition, track.last_reading, (readings[0].time, readings[0].kind)
        fold.take(readings)
        track.position = position
        if kind != DROPOUT:
            # Percentiles cost more than the rest and move slowly. The timer supplies an asset's first.
            due = (last is not None and last // DAY != time // DAY) or condition != track.condition
            due = due or kind == "maintenance"
            step.points.append((readings, snapshot(step.asset, track, time, with_percentiles=due)))
    if track.alarms:
        fold.restate()
    return fold
