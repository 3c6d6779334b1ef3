"""The alarm rules. Each has a module, and a place in this list."""

from monitor.engine.rules import (
    cell_risk,
    gas_level,
    gas_rate,
    inspection_due,
    insulation,
    low_quality,
    oil_quality,
    overheating,
    paper_ageing,
    residual_life,
    sensor_fault,
    stale,
    thermography,
    unrecorded_treatment,
)
from monitor.engine.rules.spec import Rule
from monitor.errors import InputError, quoted, suggestion

# Where grades are equal, reasons are given in this order.
_ALL = (
    gas_level.RULE,
    gas_rate.RULE,
    insulation.RULE,
    thermography.RULE,
    paper_ageing.RULE,
    oil_quality.RULE,
    overheating.RULE,
    low_quality.RULE,
    residual_life.RULE,
    cell_risk.RULE,
    stale.RULE,
    sensor_fault.RULE,
    unrecorded_treatment.RULE,
    inspection_due.RULE,
)

RULES = {rule.name: rule for rule in _ALL}


def rule_named(name: str, complaint: str = "there is no rule") -> Rule:
    if name not in RULES:
        hint = suggestion(name, RULES) or f"; expected one of {', '.join(RULES)}"
        raise InputError(f"{complaint} {quoted(name)}{hint}")
    return RULES[name]
