"""The engine's entry point: fold each asset's new readings, then assess them all as one batch."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from monitor.engine.alarms import Finding
from monitor.engine.assets import Asset
from monitor.engine.fold import Fold
from monitor.engine.health import Health, evaluate, residual_life_message, residual_life_severity, snapshot
from monitor.engine.readings import DROPOUT, Position, Reading
from monitor.engine.times import DAY
from monitor.engine.track import Track


@dataclass(slots=True)
class Step:
    """One asset's readings, in order and after its track's position. `advance` moves the track and fills the rest."""

    asset: Asset
    track: Track
    readings: list[tuple[Position, Reading]]
    points: list[tuple[Reading, Health]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)


def advance(steps: Sequence[Step]) -> None:
    """Give every reading its health at its own time. The outcome is the same however readings are cut into batches."""
    folds = [_fold(step) for step in steps]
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


def _fold(step: Step) -> Fold:
    track, fold = step.track, Fold(step.asset, step.track)
    for position, reading in step.readings:
        condition, last = track.condition, track.last_reading
        fold.take(reading)
        track.position = position
        if reading.kind != DROPOUT:
            # Percentiles cost more than the rest and move slowly. The timer supplies an asset's first.
            due = (last is not None and last // DAY != reading.time // DAY) or condition != track.condition
            due = due or reading.kind == "maintenance"
            step.points.append((reading, snapshot(step.asset, track, reading.time, with_percentiles=due)))
    return fold
