"""A cell's posterior is high. A sound old cell's is too, so one of its devices must also score high."""

from __future__ import annotations

from typing import TYPE_CHECKING

from monitor.engine.alarms import CRITICAL, NORMAL, WARNING, Finding, Words
from monitor.engine.rules.spec import Rule
from monitor.engine.wording import percent

if TYPE_CHECKING:
    from monitor.engine.results.cells import CellRisk


RULE = Rule(name="cell_risk", all_clear="its risk is back within the limit", piecemeal=True, of_cell=True)


def finding(cell: CellRisk, current: int) -> Finding | None:
    """None while the condition of some device is unconfirmed."""
    if not all(device.health.confirmed for device in cell.devices):
        return None
    profile, worst = cell.devices[0].health.asset.policy.profile, cell.worst_device()
    own, score = profile.cell, worst.health.fuzzy_score or 0
    if cell.q_posterior is not None and RULE.name not in profile.disabled_rules:
        for severity, limit in ((CRITICAL, own.critical_posterior), (WARNING, own.warning_posterior)):
            slack = own.posterior_deadband if current >= severity else 0
            if cell.q_posterior >= limit - slack and score > own.device_score - slack:
                statement = (
                    f"Cell {cell.name}: {worst.reason()}. Its chance of failing within a year is {percent(cell.rank)},"
                    f" and its posterior {cell.q_posterior:.3f}, against a limit of {limit:g}."
                )
                advice = f"inspect {worst.health.asset.name} before the cell is switched again"
                return Finding(RULE.name, severity, cell.time, Words(statement, advice))
    return Finding(RULE.name, NORMAL, cell.time, RULE.cleared(f"Cell {cell.name}"))
