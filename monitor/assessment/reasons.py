"""Why an asset ranks where it does."""

import math
import shlex

from monitor import wording
from monitor.assessment.caveats import check_first
from monitor.assessment.cells import Assessed
from monitor.assessment.health import Explanation, Health
from monitor.assets.asset import Asset, Key
from monitor.assets.indicators import Indicators
from monitor.grading import repairs
from monitor.grading.findings import while_out_of_service
from monitor.grading.messages import against_limit, latch_clause, worst_first
from monitor.grading.state import AssetState
from monitor.measurements import MEASUREMENTS
from monitor.measurements.gas import describing
from monitor.measurements.gas.diagnosis import confirmed_gases, diagnose, level_status
from monitor.measurements.gas.episodes import hazard_of
from monitor.measurements.gas.settings import ActiveHazardSection
from monitor.measurements.gas.state import Episode, GasState
from monitor.measurements.gas.verdict import carried_hazard, days_to_next_sample, leading_series
from monitor.models.gases import FAULT_WORDS
from monitor.times import day_of

_NAMED_MEASURES = 3
_NOTABLE_SCORE = 0.37  # where the Harrington scale turns from low to medium


def explain_health(health: Health, state: AssetState, *, in_service: bool = True) -> Health:
    """Give a health its explanation, from the state that it was taken from."""
    series = leading_series(state)
    # The diagnosis is of the gases that the fault was named from. After an oil treatment those are gone.
    diagnosis = (
        diagnose(state.values | series.diagnosed, health.asset.policy, series) if series and series.fault else None
    )
    in_service = in_service and not health.asset.retirement
    slow_fault = None if health.active_hazard else describing.slow_fault(state, health.asset.policy)
    health.explanation = Explanation(
        [each if in_service else while_out_of_service(each) for each in reasons(health, state)],
        diagnosis,
        describing.gas_rates(state),
        in_service,
        slow_fault,
        check_first(health, state),
        describing.told_episodes(state),
    )
    return health


def give_reasons(health: Health, state: AssetState) -> None:
    """Give a health its reasons, which is all of an explanation that a point in InfluxDB has."""
    health.explanation = Explanation(reasons(health, state), None, {})


def fault_reason(fault: str) -> str:
    return f"likely fault: {FAULT_WORDS[fault]} ({fault})"


def reasons(health: Health, state: AssetState) -> list[str]:
    """Why the asset ranks where it does. The first says whether wear or an active fault drives its rank."""
    asset, findings = health.asset, _findings(health, state)
    wear = f"wear at age {health.ages[2]:.0f}" if health.ages else "wear"
    if health.condition > 1:
        wear += f" in condition {health.condition}"
    fault, told = _active_fault(health, state)
    rises = [describing.episode_clause(each) for each in describing.alarming_episodes(state) if each is not told]
    if health.active_hazard > health.wear_hazard:
        found = [fault, *rises, *findings]
    else:
        found = [f"{wear}: {findings[0]}", *findings[1:], *filter(None, [fault]), *rises]
    if state.repaired_at is not None:
        found.append(f"it awaits {repairs.test_awaited(state, asset.policy.indicators)}")
    if health.fault:
        rest = describing.unexplained(state, asset.policy, health.fault)
        found.append(fault_reason(health.fault) + (f", which {rest}" if rest else ""))
    if health.gas.paper_involved:
        found.append("the paper is involved, since CO is rising and CO2/CO is under 3")
    if days_to_next_sample(state, asset.policy, health.gas) and not asset.retirement:
        found.append(f"next: {describing.gas_advice(state, asset.policy)}")
    if state.suspect and state.suspect.name in asset.policy.indicators:
        sample = latch_clause(state.suspect, asset.policy.indicators[state.suspect.name])
        found.append(f"one sample is suspect, since later ones contradict it: {sample}")
    if health.dga_status and health.dga_status > 1 and not (health.active_hazard or rises):
        found.append(f"IEEE C57.104-2019 status {health.dga_status}: {_status_reason(health, state)}")
    found += [remark for each in MEASUREMENTS if each.remarks for remark in each.remarks(state, asset)]
    if state.ungraded:
        found.append(f"readings from before it was commissioned are another unit's, and do not count: {state.ungraded}")
    if asset.retirement:
        found.insert(0, f"it {asset.retirement.words}, and is not ranked")
    elif asset.departed:
        found.append(departure(asset))
    if asset.type is None:
        found.append("not in the register, so it is graded as a power transformer")
        if asset.namesake:
            found.append(merge_hint(asset.key, asset.namesake))
    if not (health.ages or asset.retirement):
        found.append("no survival figures until the register gives it a commissioning date")
    return found


def departure(asset: Asset) -> str:
    """The reason to show for an asset that has left the register without being retired."""
    old = shlex.quote("/".join(asset.key))
    return f"it has left the register, and keeps its last entry; if it is gone, run: monitor assets retire {old}"


def merge_hint(key: Key, other: Key) -> str:
    old, new = "/".join(key), "/".join(other)
    return f"if it is {new}, run: monitor assets merge {shlex.quote(old)} {shlex.quote(new)}"


def _findings(health: Health, state: AssetState) -> list[str]:
    """What sets the condition, the weightiest first. There is always something to say."""
    found = _past_limits(state, health.asset.policy.indicators) if state.limit_states or state.latched > 1 else []
    if (health.fuzzy_score or 0) > _NOTABLE_SCORE:
        found.append(f"fuzzy score {health.fuzzy_score:.2f}: {Assessed(health, state).worst_inputs(1)}")
    return found or [_why_nothing_is_found(state, health.asset.policy.indicators)]


def _past_limits(state: AssetState, indicators: Indicators) -> list[str]:
    grades = {name: max(limit_state.grade, limit_state.lab_grade) for name, limit_state in state.limit_states.items()}
    weights = {name: indicators[name].condition(grade) for name, grade in grades.items()}
    over = sorted(worst_first(indicators, grades), key=lambda each: -weights[each[0]])
    by_rule: dict[str, list[tuple[str, int]]] = {}
    for name, grade in over:
        by_rule.setdefault(indicators[name].rule, []).append((name, grade))
    found = [_one_line(state, indicators, measures) for measures in by_rule.values()]
    if state.latched > max(weights.values(), default=1):
        latch = max(state.latches, key=lambda each: (each.grade, each.time))
        cause = latch_clause(latch, indicators[latch.name])
        found.insert(0, f"it is latched, since {cause}")
    return found


def _one_line(state: AssetState, indicators: Indicators, over: list[tuple[str, int]]) -> str:
    """The worst of one rule's measures against their limits, with the date of the first."""
    named, rest = over[:_NAMED_MEASURES], [indicators[name].label for name, _ in over[_NAMED_MEASURES:]]
    clauses = [against_limit(state, name, indicators[name], grade) for name, grade in named]
    others = f"; so {'is' if len(rest) == 1 else 'are'} {wording.listed(rest, 3)}" if rest else ""
    line, day = "; ".join(clauses) + others, day_of(state.seen[over[0][0]])
    return line if day in line else f"{line} (measured on {day})"


def _why_nothing_is_found(state: AssetState, indicators: Indicators) -> str:
    gas_state = state.of(GasState)
    if state.inspected is None:
        return "all its readings are older than its commissioning" if state.ungraded else "no inspection is on record"
    if not any(name in indicators for name in state.values):
        return "no reading since it was replaced"
    if gas_state.awaits_baseline and gas_state.treated_at is not None:
        return f"no gas reading since the work of {day_of(gas_state.treated_at)}"
    return "all readings are within limits"


def _active_fault(health: Health, state: AssetState) -> tuple[str, Episode | None]:
    """The reason for the active hazard, which may be empty, and the episode that it tells of."""
    if not health.active_hazard:
        return "", None
    gas_state, series, gas = state.of(GasState), leading_series(state), health.gas
    rules, shares = health.asset.policy.profile.of(ActiveHazardSection), (gas.hazard, gas.hazard_low, gas.hazard_high)
    chance = f"that adds {wording.about_percent(*(-math.expm1(-each) for each in shares))} a year if nothing is done"
    if (
        series
        and (episode := series.faults.episode)
        and hazard_of(episode.pace, rules) >= carried_hazard(gas_state, rules)
    ):
        kind = "active fault" if series.faults.in_alarm or episode.end is not None else "possible active fault"
        return f"{kind}: {describing.episode_clause(episode)}; {chance}", episode
    assert gas_state.carried
    treatment = "the oil was treated" if gas_state.carried.recorded else "the gases fell"
    treatment = "the repair" if gas_state.carried.repaired else treatment
    return (
        f"active fault: it was gassing before {treatment} on {day_of(gas_state.carried.since)}; {chance}",
        None,
    )


def _status_reason(health: Health, state: AssetState) -> str:
    status, gas, limit = level_status(health.asset.policy, gases := confirmed_gases(state), health.age_years)
    if status == health.dga_status:
        return f"{gas.upper()} {wording.number(gases[gas])} ppm is over {limit:g}"
    return max(state.of(GasState).series.values(), key=lambda series: series.growth_status).growth_reason
