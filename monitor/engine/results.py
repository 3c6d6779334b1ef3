"""An asset's result as users get it, with its reasons."""

import math
from typing import Any

from monitor.engine import active, wording
from monitor.engine.assets import Policy
from monitor.engine.cells import worst_inputs
from monitor.engine.diagnosis import diagnose, leading_series, level_status, warrants_a_name
from monitor.engine.health import HORIZONS_YEARS, PERCENTILES, Health
from monitor.engine.times import iso, iso_or_none
from monitor.engine.track import Track
from monitor.models.gases import FAULT_WORDS, Gases

_NOTABLE_SCORE = 0.37  # where the Harrington scale turns from low to medium


def result(health: Health, track: Track) -> dict[str, Any]:
    asset = health.asset
    return {
        "asset": asset.name,
        "type": asset.type,
        "site": asset.site,
        "cell": asset.cell,
        "age_years": health.ages and round(health.ages[2], 4),
        "condition": health.condition,
        "observed_condition": health.observed_condition,
        "latched_condition": track.latched,
        **{f"sf_{years}y": health.sf[i] if health.sf else None for i, years in enumerate(HORIZONS_YEARS)},
        "mrl_years": health.mrl_years,
        **{f"life_p{p}_years": health.percentiles_years[i] if health.sf else None for i, p in enumerate(PERCENTILES)},
        "hazard_per_year": health.hazard_per_year,
        "calibration": asset.policy.calibration,
        "fuzzy_score": health.fuzzy_score,
        "quality": ("low_quality" if health.low_quality else "healthy") if asset.policy.chain else None,
        "failure_1y": health.failure_1y and round(health.failure_1y, 7),
        "dga_status": health.dga_status,
        "fault": health.fault,
        "diagnosis": _diagnosis(health, track),
        "gas_rates_ppm_per_day": wording.gas_rates(track),
        "next_inspection": iso_or_none(health.next_inspection),
        "readings": track.readings,
        "last_reading": iso_or_none(track.last_reading),
        "reasons": reasons(health, track),
        "in_service": True,
        "active_hazard_per_year": health.active_hazard,
        "wear_mrl_years": health.wear_mrl_years,
    }


def _diagnosis(health: Health, track: Track) -> dict[str, Any] | None:
    """Of the gases that the fault was named from. After an oil treatment those are gone."""
    series = leading_series(track)
    return diagnose(track.values | series.diagnosed, health.asset.policy) if series and series.fault else None


def reasons(health: Health, track: Track) -> list[str]:
    """Why the asset ranks where it does. The first says whether wear or an active fault drives its rank."""
    asset, findings = health.asset, _findings(health, track)
    wear = f"wear at age {health.ages[2]:.0f}" if health.ages else "wear"
    if health.condition > 1:
        wear += f" in condition {health.condition}"
    fault, gas = _active_fault(health, track)
    rises = [clause for name, (clause, _) in wording.rises(track).items() if name != gas]
    if health.active_hazard > health.wear_hazard:
        found = [fault, *rises, *findings]
    else:
        found = [f"{wear}: {findings[0]}", *findings[1:], *filter(None, [fault]), *rises]
    if health.fault:
        found.append(f"likely fault: {FAULT_WORDS[health.fault]} ({health.fault})")
    if track.suspect and track.suspect.name in asset.policy.indicators:
        sample = wording.latch_clause(track.suspect, asset.policy.indicators[track.suspect.name])
        found.append(f"one sample is suspect, since later ones contradict it: {sample}")
    if health.dga_status and health.dga_status > 1:
        found.append(f"IEEE C57.104-2019 status {health.dga_status}: {_status_reason(health, track)}")
    if asset.type is None:
        found.append("not in the register, so it is graded as a power transformer")
    if not health.ages:
        found.append("no survival figures until the register gives it a commissioning date")
    return found


def _findings(health: Health, track: Track) -> list[str]:
    """What sets the condition, the weightiest first. There is always something to say."""
    indicators = health.asset.policy.indicators
    grades = {name: max(watch.grade, watch.lab_grade) for name, watch in track.watches.items()}
    found = [
        wording.against_limit(track, n, indicators[n], grade) for n, grade in wording.worst_first(indicators, grades)
    ]
    if track.latched > max(grades.values(), default=1):
        latch = max(track.latches, key=lambda each: (each.grade, each.time))
        cause = wording.latch_clause(latch, indicators[latch.name]) if latch.name else track.latch_reason
        found.insert(0, f"it is latched, since {cause}")
    if (health.fuzzy_score or 0) > _NOTABLE_SCORE:
        found.append(f"fuzzy score {health.fuzzy_score:.2f}: {worst_inputs(health, track, 1)}")
    if found:
        return found
    if track.inspected is None:
        return ["no inspection is on record"]
    if not track.values.keys() & indicators.keys():
        return ["no reading since it was repaired or replaced"]
    return ["all readings are within limits"]


def _active_fault(health: Health, track: Track) -> tuple[str, str]:
    """The reason for the active hazard, and the gas that it is about. Either may be empty."""
    if not health.active_hazard:
        return "", ""
    series, rules = leading_series(track), health.asset.policy.profile.active_hazard
    chance = f"which adds {wording.percent(-math.expm1(-health.active_hazard))} a year if nothing is done"
    if series and series.rise and active.hazard_of(series.rise.pace, rules) >= active.carried_hazard(track, rules):
        clause = wording.rise_clause(series.rise, series)
        if series.rise.before is None:
            return f"possible active fault: {clause}, {chance}; sample it again", series.rise.gas
        if series.rise.pace < 1 and wording.is_step(series.rise, series):
            return f"possible active fault: {clause}, {chance}", series.rise.gas
        since = "" if series.rise.present_pace else " and has since stopped rising"
        return f"active fault: {clause}{since}, {chance}", series.rise.gas
    assert track.carried
    treatment = "the oil was treated" if track.carried.recorded else "the gases fell"
    return f"active fault: it was gassing before {treatment} on {iso(track.carried.since)[:10]}, {chance}", ""


def _status_reason(health: Health, track: Track) -> str:
    status, gas, limit = level_status(health.asset.policy, track.values, health.ages[2] if health.ages else None)
    if status == health.dga_status:
        return f"{gas.upper()} {wording.number(track.values[gas])} ppm is over {limit:g}"
    return max(track.series.values(), key=lambda series: series.growth_status).growth_reason


def sample_result(gases: Gases, policy: Policy, age_years: float | None) -> dict[str, Any]:
    """One gas sample on its own: its condition with the reasons, and every method's diagnosis."""
    diagnosis = diagnose(gases, policy)
    track = Track(values={**gases, "tdcg": diagnosis["tdcg"]})
    grades = {
        name: policy.indicators[name].grade(value) for name, value in track.values.items() if name in policy.indicators
    }
    over = wording.worst_first(policy.indicators, grades)
    return {
        "condition": max(grades.values(), default=1),
        "dga_status": None if policy.chain else level_status(policy, gases, age_years)[0],
        **diagnosis,
        "fault_warranted": warrants_a_name(gases, policy),
        "reasons": [wording.against_limit(track, name, policy.indicators[name], grade) for name, grade in over]
        or ["all gases are within limits"],
    }
