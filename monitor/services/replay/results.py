"""What follows from folding readings, whether live or in a rebuild: points, the saved state, and the asset's cell."""

import math
from collections.abc import Iterable

from monitor.assessment.advance import Step
from monitor.assessment.cells import Assessed, assess_cells
from monitor.assessment.codec import pack
from monitor.assessment.evaluation import evaluate
from monitor.assessment.health import snapshot
from monitor.assessment.reasons import give_reasons
from monitor.assessment.rules import cell_risk
from monitor.assets.asset import Asset, Key
from monitor.grading.readings import START
from monitor.grading.state import AssetState
from monitor.measurements.gas.readings import DGA
from monitor.parsing.payloads.topics import ASSET_LEAF, CELL_LEAF, result_topic
from monitor.services import line_protocol
from monitor.services.alarms.suppressing import check_suppressions
from monitor.services.alarms.tracker import AlarmTracker
from monitor.services.replay.downsampling import save_downsampled
from monitor.services.replay.invalidation import leave_fleet
from monitor.services.workspace import Transaction
from monitor.store.assets import AssetRow

# A late reading costs at most this many refolded, besides those after it.
_CHECKPOINT_READINGS = 100


def emit_points(tx: Transaction, step: Step, from_time: float = -math.inf) -> None:
    """Queue each reading and its health for InfluxDB.

    Reasons are read from the state, so only the step's last point can have them. They cost InfluxDB more than all the
    numbers do, so a calm asset's are left to its first reading of the day, and to the timer.
    """
    if not tx.settings.influxdb:
        return
    series, lines, retirement = line_protocol.tags(step.asset), tx.lines, step.asset.retirement
    lines += [line_protocol.reading_line(series, reading) for reading in step.ungraded if reading.time >= from_time]
    if not step.points:
        return
    last, until = step.points[-1].health, retirement.time if retirement and retirement.time is not None else math.inf
    if step.state.limit_states or step.findings or last.active_hazard or last.with_percentiles or last.readings == 1:
        give_reasons(last, step.state)
    for point in step.points:
        readings, health = point.readings, point.health
        if health.time >= from_time:
            for reading in readings:
                lines.append(line_protocol.reading_line(series, reading))
        if from_time <= health.time <= until:
            lines.append(line_protocol.health_line(series, health))
            if health.explanation:
                lines += line_protocol.component_lines(series, health)
            if health.with_percentiles and readings[0].kind == DGA:
                lines.append(line_protocol.gas_limit_line(series, step.asset.policy, health.time))


def save_states(tx: Transaction, moved: Iterable[tuple[AssetRow, Step]], arrived: float | None = None) -> None:
    """Make these states their assets' present states. No step is kept once its state is packed.

    `arrived` is when their readings came, if that was before this transaction.
    """
    states, cells = [], []
    for row, step in moved:
        state, packed = step.state, pack(step.state)
        if row.dirty_from is None and state.readings - row.checkpointed >= _CHECKPOINT_READINGS:
            tx.store.readings.add_checkpoint(row.id, state.position[0], packed)
            save_downsampled(tx.store, row.id, state)
            row.checkpointed = state.readings
        risk = step.points[-1].health.risk if step.points else None
        states.append((packed, risk, state.last_reading, row.checkpointed, row.hold_until, row.id))
        tx.changed_results.append(result_topic(row.site, row.name, ASSET_LEAF))
        if (hidden := is_hidden(step.asset, state)) != row.hidden:
            tx.store.assets.set_hidden(row.id, hidden)
        if hidden:
            retirement = step.asset.retirement
            leave_fleet(tx, step.asset, retirement.words if retirement else "has no readings left")
        if step.asset.cell:
            cells.append((step.asset, row))
    tx.store.assets.save_states(states)
    update_cells(tx, cells, arrived=arrived)


def is_hidden(asset: Asset, state: AssetState) -> bool:
    """Whether it is left out of the ranking."""
    return asset.retirement is not None or (not asset.registered and state.position == START)


def review_soon(tx: Transaction, row: AssetRow) -> None:
    if row.review_at > (time := max(tx.now, row.hold_until)):
        tx.store.assets.review_at(row.id, time)
        row.review_at = time


def last_review(tx: Transaction, row: AssetRow) -> float:
    """When the timer last reviewed an asset. It is too early if another review has been called for since."""
    return row.review_at - tx.settings.recompute_seconds


def update_cells(
    tx: Transaction, changed: Iterable[tuple[Asset, AssetRow]], *, by_clock: bool = False, arrived: float | None = None
) -> None:
    """Assess the cell of each of these devices at the time of its latest reading or, `by_clock`, now."""
    cells, correcting = [], dict[Key, bool]()
    for asset, device in changed:
        key = asset.site, asset.cell or ""
        correcting[key] = correcting.get(key, False) or device.corrected is not None
    for key, corrected in correcting.items():
        members = [(asset, tx.store.assets.get(asset.key)) for asset in tx.register.cells.get(key, ())]
        states = [(asset, row.load_state() if row else AssetState()) for asset, row in members]
        latest = max((state.last_reading for _, state in states if state.last_reading is not None), default=None)
        if (time := tx.now if by_clock else latest) is not None and states:
            rows = [
                (state.last_reading or 0.0, row) for (_, row), (_, state) in zip(members, states, strict=True) if row
            ]
            settled = all(row.dirty_from is None for _, row in rows)
            origin = max(rows, key=lambda each: each[0])[1] if rows else None
            if origin and any(time < last_review(tx, row) for _, row in rows) and not by_clock:
                review_soon(tx, origin)  # or the timer's point would stay the cell's latest
            devices = [Assessed(snapshot(asset, state, time, with_percentiles=False), state) for asset, state in states]
            corrected |= any(row.corrected is not None for _, row in rows)
            cells.append((key, settled, corrected, devices))
    if not cells:
        return
    evaluate([health for *_, devices in cells for health, _ in devices])
    for (key, settled, corrected, _), cell in zip(cells, assess_cells([each[3] for each in cells]), strict=True):
        tracker = AlarmTracker(tx, key, arrived=arrived, corrected=corrected)
        tx.store.assets.save_cell(key, cell.rank)
        tx.changed_results.append(result_topic(*key, CELL_LEAF))
        if tx.settings.influxdb:
            tx.lines.append(line_protocol.cell_line(cell))
        if settled and (finding := cell_risk.finding(cell, tracker.levels().get(cell_risk.RULE.name, 0))):
            tracker.follow([finding], by_clock=by_clock)
        if by_clock:
            check_suppressions(tracker)
