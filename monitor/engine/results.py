"""An asset's result as users get it, with its reasons."""

from typing import Any

from monitor.engine import wording
from monitor.engine.assets import Policy
from monitor.engine.cells import worst_inputs
from monitor.engine.diagnosis import diagnose, level_status
from monitor.engine.health import HORIZONS_YEARS, PERCENTILES, Health
from monitor.engine.times import iso_or_none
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
        "diagnosis": diagnose(track.values, asset.policy) if health.fault else None,
        "gas_rates_ppm_per_day": wording.gas_rates(track),
        "next_inspection": iso_or_none(health.next_inspection),
        "readings": track.readings,
        "last_reading": iso_or_none(track.last_reading),
        "reasons": reasons(health, track),
    }


def reasons(health: Health, track: Track) -> list[str]:
    """Why the asset ranks where it does, the weightiest first."""
    asset, indicators = health.asset, health.asset.policy.indicators
    over = wording.worst_first(indicators, {name: watch.grade for name, watch in track.watches.items()})
    found = [wording.against_limit(track, name, indicators[name], grade) for name, grade in over]
    if track.latched > track.observed:
        found.insert(0, f"condition {track.latched} holds until a repair is recorded: {track.latch_reason}")
    found += wording.rises(track)
    if health.fault:
        found.append(f"likely fault: {FAULT_WORDS[health.fault]} (Duval {health.fault})")
    if health.dga_status and health.dga_status > 1:
        found.append(f"IEEE C57.104-2019 status {health.dga_status}: {_status_reason(health, track)}")
    if (health.fuzzy_score or 0) > _NOTABLE_SCORE:
        found.append(f"fuzzy score {health.fuzzy_score:.2f}: {worst_inputs(health, track, 1)}")
    if not found and track.inspected is not None and not track.values.keys() & indicators.keys():
        found.append("no reading since it was repaired or replaced")
    if not found:
        found.append("no inspection is on record" if track.inspected is None else "all readings are within limits")
    if asset.type is None:
        found.append("not in the register, so it is graded as a power transformer")
    if not health.ages:
        found.append("no survival figures until the register gives it a commissioning date")
    return found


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
        "reasons": [wording.against_limit(track, name, policy.indicators[name], grade) for name, grade in over]
        or ["all gases are within limits"],
    }
