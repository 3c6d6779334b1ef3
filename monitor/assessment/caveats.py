"""What to settle before a unit is replaced for its condition, which the survival model takes at its word."""

from monitor.assessment.health import Health
from monitor.assets.components import JOINT, OIL
from monitor.grading.state import AssetState
from monitor.measurements.gas import describing
from monitor.measurements.oil import paper_ageing
from monitor.wording import listed

_OLD_RESULTS_YEARS = 5


def check_first(health: Health, state: AssetState) -> str | None:
    measures = _deciding_measures(health, state)
    if paper_ageing.DP in measures:  # which no repair mends
        return None
    if health.active_hazard or describing.slow_fault(state, health.asset.policy):
        return "investigate first: a repair may serve"
    if health.is_unseen:
        return "on age alone: sample it first"
    if health.ages and (years := health.ages[2] - health.ages[1]) > _OLD_RESULTS_YEARS:
        return f"rests on results {years:.0f} years old: test it again"
    return _doubt_of(health, state, measures) if measures else None


def _deciding_measures(health: Health, state: AssetState) -> set[str]:
    """The measures that give a wear condition over 1."""
    policy, grade = health.asset.policy, health.wear_condition
    found = {latch.name for latch in state.latches if latch.grade == grade}
    found |= {
        name for name, each in state.limit_states.items() if policy.indicators[name].condition(each.grade) == grade
    }
    return {name for name in found if grade > 1 and policy.is_wear(policy.indicators[name])}


def _doubt_of(health: Health, state: AssetState, measures: set[str]) -> str | None:
    indicators = health.asset.policy.indicators
    if describing.are_carbon_oxides(measures):
        is_usual = health.wear_condition == 2 and not describing.carbon_oxides_rise(state)
        return "rests on carbon oxides alone: test its furans" if is_usual else None
    if all(indicators[name].component in (JOINT, OIL) for name in measures):
        named = listed(sorted({indicators[name].label for name in measures}), 2)
        return f"rests on {named} alone: see whether that can be repaired"
    lone = [latch for latch in state.latches if latch.grade == health.wear_condition and not latch.confirmed]
    if measures == {latch.name for latch in lone}:
        contradicted = ", which a later one contradicts" if all(latch.contradictions for latch in lone) else ""
        return f"rests on one result{contradicted}: test it again"
    return None
