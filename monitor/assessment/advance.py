"""The entry points: `advance` for new readings, and `review` for the passing of time."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import msgspec

from monitor.assessment.catalogue import KINDS, REVIEWS, RULES
from monitor.assessment.evaluation import score_devices
from monitor.assessment.forecast_cache import ForecastCache
from monitor.assessment.health import Health, snapshot
from monitor.assessment.rules import residual_life
from monitor.assessment.rules.review import Review
from monitor.assets.asset import Asset
from monitor.grading.findings import NORMAL, AlarmMessage, Finding
from monitor.grading.fold import Fold
from monitor.grading.observations import instants
from monitor.grading.readings import Position, Reading
from monitor.grading.state import AssetState
from monitor.times import DAY


class Point(msgspec.Struct, gc=False):
    """The readings of one time and kind, and the health then."""

    readings: list[Reading]
    health: Health


@dataclass(slots=True)
class Step:
    """One asset's readings: in order, after its state's position, and with no instant cut short.

    `advance` moves the state and fills the rest. `ungraded` are readings from before the unit was commissioned.
    """

    asset: Asset
    state: AssetState
    readings: list[tuple[Position, Reading]]
    points: list[Point] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    ungraded: list[Reading] = field(default_factory=list)
    condition_before: int = 1


def advance(steps: Sequence[Step], now: float, *, full_points: bool = True) -> None:
    """Give every reading its health at its own time. The outcome is the same however readings are cut into batches.

    Without `full_points`, a point before a step's last may lack its percentiles, and its active hazard's effect on
    the residual life. Those cost most, and no state or finding depends on them.
    """
    for _ in advancing(steps, now, full_points=full_points):
        pass


def advancing(steps: Iterable[Step], now: float, *, full_points: bool = True) -> Iterator[Step]:
    """Fold as `advance` does, and yield each step when it is done.

    Steps that need a model run share one, and come last.
    """
    forecasts, waiting = ForecastCache(), []
    for step in steps:
        fold = _fold(step, now, forecasts)
        if _needs_a_model(step):
            waiting.append((step, fold))
        else:
            yield _finished(step, fold)
    if not full_points:
        forecasts.sketch_all_but([step.state for step, _ in waiting])
    forecasts.answer()
    score_devices([point.health for step, _ in waiting for point in step.points])
    for step, fold in waiting:
        yield _finished(step, fold)


def _needs_a_model(step: Step) -> bool:
    return any(point.health.inputs or (point.health.has_forecast and not point.health.sf) for point in step.points)


def _finished(step: Step, fold: Fold) -> Step:
    residual_life.follow(fold, (point.health for point in step.points))
    step.findings = fold.findings
    return step


def _fold(step: Step, now: float, forecasts: ForecastCache) -> Fold:
    step.condition_before = step.state.condition
    fold = Fold(step.asset, step.state, RULES, now)
    for position, readings in instants(step.readings):
        _take(step, fold, readings, forecasts)
        step.state.position = position
    if step.state.alarms:
        fold.restate()
    return fold


def _take(step: Step, fold: Fold, readings: list[Reading], forecasts: ForecastCache) -> None:
    state, time, public = step.state, readings[0].time, KINDS[readings[0].kind].public
    if time < step.asset.graded_from:
        if public:
            step.ungraded += readings
            state.ungraded += len(readings)
        return
    grades, last = (state.condition, state.wear), state.last_reading
    KINDS[readings[0].kind].fold_in(fold, readings)
    if public:
        # Percentiles cost more than the rest and move slowly. The timer supplies an asset's first.
        new_day = last is not None and last // DAY != time // DAY
        due = new_day or grades != (state.condition, state.wear) or bool(readings[0].action)
        health = snapshot(step.asset, state, time, with_percentiles=due)
        forecasts.ask(health, state)
        step.points.append(Point(readings, health))


def review(
    health: Health, state: AssetState, levels: Mapping[str, int], known_since: float | None, *, listening: bool
) -> list[Finding]:
    """What the rules that time alone can trip say at `health.time`, given their severities so far."""
    findings, disabled = [], health.asset.policy.profile.disabled_rules
    for name, judge in REVIEWS.items():
        if name in disabled:
            findings.append(
                Finding(name, NORMAL, health.time, AlarmMessage(f"{health.asset.name}: the rule is disabled."))
            )
        elif found := judge(Review(health, state, levels.get(name, NORMAL), known_since, listening)):
            findings.append(found)
    return findings
