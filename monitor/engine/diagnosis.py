"""What the gases say: status under IEEE C57.104-2019, and the likely fault."""

import math
from collections.abc import Mapping
from statistics import linear_regression
from typing import Any

from monitor.engine import trend
from monitor.engine.assets import Policy
from monitor.engine.profile import GasNorms, is_sealed
from monitor.engine.readings import LAB
from monitor.engine.times import DAY
from monitor.engine.track import Series, Track
from monitor.models import duval
from monitor.models.gases import COMBUSTIBLE_GASES, FAULT_GASES, KEY_GASES, Gases
from monitor.models.ratios import gas_ratios, iec_60599_faults, rogers_fault

_MONTH_DAYS = 365.25 / 12
_ROUNDING = 0.5


def level_status(policy: Policy, gases: Gases, age_years: float | None) -> tuple[int, str, float]:
    """Status 1 to 3 by Tables 1 and 2, with the gas that sets it and the level that it passed.

    Of gases at the same status the first is named, so a fault gas is named before a carbon oxide.
    """
    worst = 1, "", 0.0
    for gas, usual, high in policy.gas_levels[is_sealed(gases)][_age_column(age_years)]:
        if (value := gases.get(gas, 0.0) - _ROUNDING) > usual:
            if value > high:
                return 3, gas, high
            worst = worst if worst[0] > 1 else (2, gas, usual)
    return worst


def grade_growth(series: Series, source: str, time: float, norms: Mapping[str, GasNorms]) -> None:
    """Status by Tables 3 and 4. They are made for samples months apart, so a monitor is judged by monthly medians."""
    if series.dense and source != LAB:
        table, what = trend.rows(series.months), "monthly medians"
    else:
        table, what = [*trend.rows(series.days), (time / DAY, *series.pending)], "samples"
    series.growth_status, series.growth_reason = 1, ""
    for index, gas in enumerate(KEY_GASES):
        known = trend.samples(table, index)
        if len(known) < 2:
            continue
        recent = [sample for sample in known[-6:] if known[-1][1] - sample[1] <= 24.5 * _MONTH_DAYS]
        levels, days = zip(*recent, strict=True)
        months = (days[-1] - days[0]) / _MONTH_DAYS
        if len(recent) >= 3 and months >= 4:
            rate, limit = 365.25 * linear_regression(days, levels).slope, norms[gas].rate[months >= 9.5]
            if rate > limit:
                series.growth_status = 3
                series.growth_reason = (
                    f"{gas.upper()} grew {rate:.3g} ppm a year across {len(recent)} {what}, over {limit:g}"
                )
                return
        if series.growth_status == 1 and (rise := known[-1][0] - known[-2][0]) > norms[gas].delta:
            series.growth_status = 2
            series.growth_reason = f"{gas.upper()} rose {rise:.3g} ppm between {what}, over {norms[gas].delta:g}"


def judge_gases(track: Track, policy: Policy, age_years: float | None) -> tuple[int | None, str | None]:
    """The 2019 status, which is the worst of levels and growth, and the likely fault.

    There is no status without gas readings, nor for instrument transformers, which that standard omits.
    """
    if not track.gas_source:
        return None, None
    status = level_status(policy, track.values, age_years)[0]
    suspect = status > 1 or bool(track.watches)
    for series in track.series.values():
        status, suspect = max(status, series.growth_status), suspect or bool(series.rising)
    return None if policy.chain else status, likely_fault(track, policy, age_years) if suspect else None


def likely_fault(track: Track, policy: Policy, age_years: float | None) -> str | None:
    """A fault code, but only while a fault gas is high or rising: the methods name one for any oil at all."""
    gases, levels = track.values, policy.gas_levels[is_sealed(track.values)][_age_column(age_years)]
    suspects = {name for name, watch in track.watches.items() if watch.grade > 1}
    suspects.update(gas for each in track.series.values() for gas, watch in each.rising.items() if watch.confirmed > 1)
    suspects.update(gas for gas, usual, _ in levels if not policy.chain and gases.get(gas, 0.0) - _ROUNDING > usual)
    if not suspects.isdisjoint(("ch4", "c2h4", "c2h2")):
        return duval.duval_triangle_1(gases)
    # Triangle 1 does not see hydrogen or ethane. Where only they are out of line, it would be reading the background.
    return None if suspects.isdisjoint(FAULT_GASES) else duval.duval_pentagon_1(gases)


def diagnose(gases: Gases, policy: Policy) -> dict[str, Any]:
    """Every method's answer for one sample, whether or not its levels warrant asking."""
    triangle = duval.duval_triangle_1(gases)
    centroid = duval.pentagon_centroid(gases)
    return {
        "duval_triangle": triangle,
        "duval_triangle_4": duval.duval_triangle_4(gases) if triangle in ("PD", "T1", "T2") else None,
        "duval_triangle_5": duval.duval_triangle_5(gases) if triangle in ("T2", "T3") else None,
        "duval_pentagon": duval.duval_pentagon_1(gases),
        "duval_pentagon_2": duval.duval_pentagon_2(gases),
        "pentagon_centroid": centroid and [round(axis, 2) for axis in centroid],
        "iec_60599": iec_60599_faults(gases, instrument_transformer=bool(policy.chain)),
        "rogers": rogers_fault(gases),
        # JSON has no infinity, so a ratio over zero is null there, like an unknown one.
        "ratios": {n: r if r is not None and math.isfinite(r) else None for n, r in gas_ratios(gases).items()},
        "tdcg": round(sum(gases.get(gas, 0.0) for gas in COMBUSTIBLE_GASES), 3),
    }


def _age_column(age_years: float | None) -> int:
    return 0 if age_years is None else 1 if age_years < 10 else 2 if age_years <= 30 else 3
