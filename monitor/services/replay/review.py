"""The timer: assesses assets at the present time, since risk grows and reports fall due with no reading at all."""

import math
from collections.abc import Collection, Sequence

from monitor.assessment.advance import Step, review
from monitor.assessment.catalogue import RULES
from monitor.assessment.evaluation import evaluate
from monitor.assessment.health import Health, snapshot
from monitor.assessment.reasons import give_reasons
from monitor.assets.asset import Key
from monitor.measurements.gas.state import GasState
from monitor.parsing.payloads.topics import ASSET_LEAF, result_topic
from monitor.services import line_protocol
from monitor.services.alarms.case_keeping import follow_due_dates
from monitor.services.alarms.suppressing import check_suppressions
from monitor.services.alarms.tracker import AlarmTracker
from monitor.services.replay import invalidation
from monitor.services.replay.results import last_review, update_cells
from monitor.services.workspace import FRESH_SECONDS, Transaction, Workspace
from monitor.store.assets import AssetRow

_SLICE_ASSETS = 100
_RETRY_SECONDS = 1.0
_NOTABLE_SHARE = 0.05  # a smaller move of an asset's risk can wait for its next review


def review_due(workspace: Workspace, now: float) -> int:
    """Review one slice of the assets that are due, and return how many."""
    if not workspace.store.assets.to_review(now, 1):
        return 0
    with workspace.transaction(now, synced=False) as tx:
        rows, ready = tx.store.assets.to_review(now, _SLICE_ASSETS), []
        for row in rows:
            if row.dirty_from is not None or row.hold_until > now:
                tx.store.assets.review_at(row.id, max(now + _RETRY_SECONDS, row.hold_until))
            elif (withheld := row.load_state().withheld) is not None and withheld <= now:
                tx.store.assets.mark_dirty(row.id, withheld, now, now)
            else:
                tx.store.assets.review_at(row.id, min(now + tx.settings.recompute_seconds, withheld or math.inf))
                ready.append(row)
        _review(tx, ready, listening=True)
    return len(rows)


def review_without_daemon(workspace: Workspace, keys: Collection[Key], now: float) -> None:
    """Review assets when no daemon is running. Nobody is listening for readings, so no sensor is called silent."""
    ordered = sorted(keys)
    for start in range(0, len(ordered), _SLICE_ASSETS):
        with workspace.transaction(now) as tx:
            rows = (tx.store.assets.get(key) for key in ordered[start : start + _SLICE_ASSETS])
            _review(tx, [row for row in rows if row], listening=False)


def calls_for_review(tx: Transaction, row: AssetRow, step: Step) -> bool:
    """Whether live readings have changed a result in a way that only the timer can finish telling."""
    if step.state.condition != step.condition_before:
        return not (step.points and _stands_for_review(tx, row, step))
    if not (step.points and tx.settings.influxdb):
        return False
    health = step.points[-1].health
    return abs(health.risk - row.risk) > _NOTABLE_SHARE * row.risk and not _is_latest_point(tx, row, health)


def _is_latest_point(tx: Transaction, row: AssetRow, health: Health) -> bool:
    """Dashboards rank by the latest point that has an account, and the timer's may be later than a reading's own."""
    return health.explanation is not None and last_review(tx, row) < health.time <= tx.now


def _stands_for_review(tx: Transaction, row: AssetRow, step: Step) -> bool:
    """Whether a fresh reading's own result leaves the timer nothing to add, so that the model need not run again."""
    health = step.points[-1].health
    is_fresh = tx.now - health.time < FRESH_SECONDS
    if step.asset.cell or not (is_fresh and health.with_percentiles and _is_latest_point(tx, row, health)):
        return False
    levels = AlarmTracker(tx, row.key).levels()
    findings = review(health, step.state, levels, row.known_since, listening=True)
    return not any(finding.severity or levels.get(finding.rule) for finding in findings)


def _review(tx: Transaction, rows: Sequence[AssetRow], *, listening: bool) -> None:
    corrected, assets = [row for row in rows if row.corrected is not None], [tx.register[row.key] for row in rows]
    devices = [(asset, row) for asset, row in zip(assets, rows, strict=True) if asset.cell]
    rows = [row for row, asset in zip(rows, assets, strict=True) if not (row.hidden or asset.retirement)]
    states = [row.load_state() for row in rows]
    batch = [snapshot(tx.register[row.key], state, tx.now) for row, state in zip(rows, states, strict=True)]
    evaluate(batch)
    open_cases = tx.store.cases.open_by_asset()
    for row, state, health in zip(rows, states, batch, strict=True):
        tracker = AlarmTracker(tx, row.key, corrected=row.corrected is not None)
        tracker.follow(review(health, state, tracker.levels(), row.known_since, listening=listening), by_clock=True)
        follow_due_dates(tracker, open_cases.get(row.key, ()))
        check_suppressions(tracker)
        overdue = any(alarm.active and RULES[rule].awaits_reading for rule, alarm in tracker.alarms.items())
        tx.store.assets.save_review(row.id, health.risk, overdue)
        tx.changed_results.append(result_topic(*row.key, ASSET_LEAF))
        if tx.settings.influxdb:
            give_reasons(health, state)
            series = line_protocol.tags(health.asset)
            tx.lines.append(line_protocol.health_line(series, health))
            tx.lines += line_protocol.component_lines(series, health)
            if state.of(GasState).gas_source:
                tx.lines.append(line_protocol.gas_limit_line(series, health.asset.policy, tx.now))
    update_cells(tx, devices, by_clock=True)
    for row in corrected:
        if row.dirty_from is None:
            invalidation.conclude(tx, row)
