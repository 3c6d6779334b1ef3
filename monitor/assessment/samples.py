"""One sample from a tap changer, a bushing or a gas relay, graded as a unit's first would be."""

from typing import NamedTuple

from monitor.assessment.catalogue import KINDS, RULES
from monitor.assets.asset import Asset
from monitor.assets.components import BUSHING, RELAY, TAP_CHANGER, TYPE_OF_ROLE
from monitor.assets.policy import Policy
from monitor.errors import InputError
from monitor.grading.fold import Fold
from monitor.grading.messages import against_limit, worst_first
from monitor.grading.readings import LAB, Reading
from monitor.grading.state import AssetState
from monitor.measurements.gas.diagnosis import fluid_of
from monitor.models.duval import duval_triangle_2
from monitor.models.gases import Gases, as_dissolved
from monitor.models.ratios import bushing_faults
from monitor.models.vote import vote_on_fault
from monitor.times import minute_of


class CompartmentResult(NamedTuple):
    """`fault` is a zone of Duval's triangle 2 for a tap changer, and words for a bushing."""

    compartment: str
    condition: int
    fault: str | None
    reasons: list[str]


def assess_compartment(gases: Gases, policy: Policy, role: str) -> CompartmentResult:
    role = role if role == RELAY else TYPE_OF_ROLE[role]
    [kind] = (each for each in KINDS.values() if each.role == role)
    state, indicators = AssetState(), policy.indicators
    kind.fold_in(Fold(Asset("", "", policy), state, RULES, 0.0), [Reading("", "", kind.name, 0.0, LAB, dict(gases))])
    if not any(name in indicators for name in state.values):
        raise InputError("that needs --ch4, --c2h4 and --c2h2")
    grades = {name: each.grade for name, each in state.limit_states.items()}
    reasons = [against_limit(state, name, indicators[name], grade) for name, grade in worst_first(indicators, grades)]
    faults = {
        TAP_CHANGER: duval_triangle_2(gases),
        BUSHING: " or ".join(bushing_faults(gases)) if reasons else None,
        RELAY: vote_on_fault(as_dissolved(gases), may_be_stray=False, fluid=fluid_of(policy)).fault
        if state.condition > 2
        else None,
    }
    reasons = [each.removesuffix(f", on {minute_of(0.0)}") for each in reasons]
    return CompartmentResult(role, state.condition, faults[role] or None, reasons or ["its gases are within limits"])
