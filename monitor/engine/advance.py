"""The engine's entry points: `advance` for new readings, and `review` for the passing of time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from monitor.engine.alarms import NORMAL, Finding, Words
from monitor.engine.assets import Asset
from monitor.engine.kinds import KINDS
from monitor.engine.readings import Position, Reading
from monitor.engine.results.health import Health, score_devices, snapshot
from monitor.engine.results.outlooks import Outlooks
from monitor.engine.rules import RULES, residual_life
from monitor.engine.rules.spec import Review
from monitor.engine.state.fold import Fold
from monitor.engine.state.observations import instants
from monitor.engine.state.track import Track
from monitor.engine.times import DAY


@dataclass(slots=True)
class Step:
    """One asset's readings: in order, after its track's position, and with no instant cut short.

    `advance` moves the track and fills the rest. A point is the readings of one time and kind, and the health then.
    `ungraded` are readings from before the unit was commissioned.
    """

    asset: Asset
    track: Track
    readings: list[tuple[Position, Reading]]
    points: list[tuple[list[Reading], Health]] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    ungraded: list[Reading] = field(default_factory=list)


def advance(steps: Sequence[Step], now: float) -> None:
    """Give every reading its health at its own time. The outcome is the same however readings are cut into batches."""
    outlooks = Outlooks()
    folds = [_fold(step, now, outlooks) for step in steps]
    outlooks.answer()
    score_devices([health for step in steps for _, health in step.points])
    for step, fold in zip(steps, folds, strict=True):
        residual_life.follow(fold, (health for _, health in step.points))
        step.findings = fold.findings


def _fold(step: Step, now: float, outlooks: Outlooks) -> Fold:
    track, fold = step.track, Fold(step.asset, step.track, now)
    for position, readings in instants(step.readings):
        condition, last, (time, kind) = track.condition, track.last_reading, (readings[0].time, readings[0].kind)
        if time < step.asset.graded_from:
            step.ungraded += readings if KINDS[kind].public else []
            track.position, track.ungraded = position, track.ungraded + len(readings) * KINDS[kind].public
            continue
        fold.take(readings)
        track.position = position
        if KINDS[kind].public:
            # Percentiles cost more than the rest and move slowly. The timer supplies an asset's first.
            due = (last is not None and last // DAY != time // DAY) or condition != track.condition
            due = due or bool(readings[0].action)
            health = snapshot(step.asset, track, time, with_percentiles=due)
            outlooks.ask(health, track)
            step.points.append((readings, health))
    if track.alarms:
        fold.restate()
    return fold


def review(
    health: Health, track: Track, levels: Mapping[str, int], known_since: float | None, *, listening: bool
) -> list[Finding]:
    """What the rules that time alone can trip say at `health.time`, given their severities so far."""
    findings, disabled = [], health.asset.policy.profile.disabled_rules
    for name, rule in RULES.items():
        if rule.review and name in disabled:
            findings.append(Finding(name, NORMAL, health.time, Words(f"{health.asset.name}: the rule is disabled.")))
        elif rule.review and (
            found := rule.review(Review(health, track, levels.get(name, NORMAL), known_since, listening))
        ):
            findings.append(found)
    return findings
