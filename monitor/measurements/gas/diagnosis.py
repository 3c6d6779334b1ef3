"""What the gases say: status under IEEE C57.104-2019, and the likely fault."""

import math
from collections.abc import Mapping, Sequence
from statistics import linear_regression, median

import msgspec
import numpy as np

from monitor.assets.policy import Policy
from monitor.grading.state import AssetState
from monitor.measurements.gas import history
from monitor.measurements.gas.settings import GasNorms, GasSection, is_sealed
from monitor.measurements.gas.state import Episode, GasState, Series
from monitor.measurements.oil.oil_quality import OilSection
from monitor.models import duval
from monitor.models.gases import COMBUSTIBLE_GASES, FAULT_GASES, KEY_GASES, Gases
from monitor.models.ratios import gas_ratios, iec_60599_faults, rogers_fault
from monitor.models.vote import vote_on_fault
from monitor.times import DAY

_MONTH_DAYS = 365.25 / 12
_ROUNDING, _SCATTER_SHARE = 0.5, 0.3
_RATE_SAMPLES = 6  # the standard takes rates from up to six


def level_status(policy: Policy, gases: Gases, age_years: float | None) -> tuple[int, str, float]:
    """Status 1 to 3 by Tables 1 and 2, with the gas that sets it and the level that it passed.

    Of gases at the same status the first is named, so a fault gas is named before a carbon oxide.
    """
    worst = 1, "", 0.0
    for gas, usual, high in policy.profile.of(GasSection).status_levels[is_sealed(gases)][_age_column(age_years)]:
        if (value := gases.get(gas, 0.0) - _ROUNDING) > usual:
            if value > high:
                return 3, gas, high
            worst = worst if worst[0] > 1 else (2, gas, usual)
    return worst


def grade_growth(series: Series, norms: Mapping[str, GasNorms]) -> None:
    """Status by Tables 3 and 4. They are made for samples months apart, so a monitor is judged by monthly levels."""
    series.growth_status, series.growth_reason = 1, ""
    rows, what = history.table(series.points), "monthly medians" if series.is_monitor else "samples"
    if len(rows) < 2:
        return
    days, gases = rows[:, history.DAY_COLUMN], rows[:, history.GAS_COLUMNS]
    for gas, ppm, rise in zip(KEY_GASES, gases.T, (gases[-1] - np.fmin.reduce(gases)).tolist(), strict=True):
        if rise > norms[gas].delta:
            known = list(zip(days[ppm == ppm].tolist(), ppm[ppm == ppm].tolist(), strict=True))
            status, reason = _growth_status(gas, _monthly(known) if series.is_monitor else known, norms[gas], what)
            if status > series.growth_status:
                series.growth_status, series.growth_reason = status, reason


def _monthly(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    days, levels = zip(*points, strict=True)
    months = np.arange(days[-1] - _MONTH_DAYS / 2, days[0], -_MONTH_DAYS)[::-1]
    return list(zip(months.tolist(), np.interp(months, days, levels).tolist(), strict=True))


def _growth_status(gas: str, points: list[tuple[float, float]], norms: GasNorms, what: str) -> tuple[int, str]:
    recent = [each for each in points[-_RATE_SAMPLES:] if points[-1][0] - each[0] <= 24.5 * _MONTH_DAYS]
    if len(recent) >= 3 and (months := (recent[-1][0] - recent[0][0]) / _MONTH_DAYS) >= 4:
        days, levels = zip(*recent, strict=True)
        if (
            levels[-1] - levels[0] > norms.delta
            and 365.25 * linear_regression(days, levels).slope > norms.rate[months >= 9.5]
        ):
            return 3, f"{gas.upper()} has grown faster than Table 4 allows across {len(recent)} {what}"
    if len(points) > 1 and (rise := round(points[-1][1] - points[-2][1], 3)) > norms.delta:
        return 2, f"{gas.upper()} rose {rise:.3g} ppm between {what}, over {norms.delta:g}"
    return 1, ""


def confirmed_gases(state: AssetState) -> Gases:
    """The latest gases, with a monitor's medians in place of its last reading, so that a spike does not count."""
    series = (gas_state := state.of(GasState)).series.get(gas_state.gas_source)
    return state.values | series.levels if series and series.is_monitor else state.values


def fluid_of(policy: Policy) -> str:
    return policy.profile.of(OilSection).fluid


def has_status(policy: Policy) -> bool:
    return not policy.chain and fluid_of(policy) == "mineral"


def gas_status(state: AssetState, policy: Policy, age_years: float | None) -> int | None:
    """The 2019 status: the worst of levels and growth. That standard is for power transformers in mineral oil."""
    if not has_status(policy) or not (state.has(GasState) and (gas_state := state.of(GasState)).gas_source):
        return None
    status = level_status(policy, confirmed_gases(state), age_years)[0]
    for series in gas_state.series.values():
        status = max(status, series.growth_status)
    return status


def warrants_a_name(gases: Gases, policy: Policy) -> bool:
    """The methods name a fault for any oil at all, so they are heeded only past these levels, or on a rise."""
    return any(gases.get(gas, 0.0) > level for gas, level in policy.profile.of(GasSection).fault_levels.items())


def worst_sample(results: Sequence[dict[str, float]], policy: Policy) -> dict[str, float]:
    """Of several samples of one time, the one with the most fault gas. A mixture of them is no sample at all."""
    levels = policy.profile.of(GasSection).fault_levels
    return max(results, key=lambda gases: sum(gases.get(gas, 0.0) / (level or 1) for gas, level in levels.items()))


def name_fault(state: AssetState, series: Series, policy: Policy) -> None:
    """Diagnose the rise during an episode, since old gas hides a new fault. Otherwise diagnose the levels."""
    episode, rules = series.faults.episode, policy.profile.alarms
    rising = episode if episode and (series.faults.in_alarm or episode.probability > 0.5) else None
    gases = {gas: series.levels.get(gas, state.values.get(gas, 0.0)) for gas in FAULT_GASES if gas in state.values}
    # A name that has been given stays through the deadband.
    held = {gas: ppm * (1 + rules.deadband) for gas, ppm in gases.items()} if series.diagnosed else gases
    if not (rising or warrants_a_name(held, policy)):
        series.diagnosed, series.fault = {}, None
        return
    if rising and rising.first_seen is None:
        gases = {gas: _risen(series, gas, ppm, rising) for gas, ppm in gases.items()}
    options = vote_options(series, policy)
    may_stand = series.is_monitor and series.fault and (options["may_be_stray"] or series.fault != "S")
    if not (may_stand and _are_alike(gases, series.diagnosed)):
        series.diagnosed, series.fault = gases, vote_on_fault(gases, **options, fluid=fluid_of(policy)).fault


def _are_alike(gases: Gases, others: Gases) -> bool:
    """Whether they differ by no more than scatter, which must not rename a fault on the edge of a zone."""
    return all(math.isclose(ppm, others.get(gas, 0.0), rel_tol=_SCATTER_SHARE, abs_tol=1) for gas, ppm in gases.items())


def _risen(series: Series, gas: str, level: float, episode: Episode) -> float:
    """How much of a gas has come since the onset. Of one that is not rising abnormally, its scatter is left out."""
    if rise := episode.rises.get(gas):
        return max(level - rise.before, 0.0)
    earlier = [ppm for day, ppm in history.known_points(series, gas) if day * DAY <= episode.onset][-3:]
    before = median(earlier) if earlier else level
    return round(level - before, 3) if level > (1 + _SCATTER_SHARE) * before else 0.0


def vote_options(series: Series | None, policy: Policy) -> dict[str, bool]:
    """Stray gassing is not the name while acetylene or carbon monoxide is rising, or acetylene is past 5 ppm."""
    episode = series.faults.episode if series and series.faults.in_alarm else None
    rising = bool(series and series.paper.in_alarm) or bool(episode and "c2h2" in episode.rises)
    has_acetylene = bool(series and series.levels.get("c2h2", 0.0) > policy.profile.of(GasSection).fault_levels["c2h2"])
    return {"instrument_transformer": bool(policy.chain), "may_be_stray": not (rising or has_acetylene)}


class Diagnosis(msgspec.Struct, frozen=True):
    """Every method's answer for one sample, whether or not its levels warrant asking."""

    fault: str | None
    runner_up: str | None
    agreement: bool
    duval_triangle: str | None
    duval_triangle_4: str | None
    duval_triangle_5: str | None
    duval_pentagon: str | None
    duval_pentagon_2: str | None
    pentagon_centroid: list[float] | None
    iec_60599: list[str]
    rogers: str | None
    ratios: dict[str, float | None]  # JSON has no infinity, so a ratio over zero is None, like an unknown one
    tdcg: float


def diagnose(gases: Gases, policy: Policy, series: Series | None = None) -> Diagnosis:
    """For an ester the triangle is the third, and the methods for mineral oil give no answer."""
    fluid = fluid_of(policy)
    verdict, mineral = (
        vote_on_fault(gases, **vote_options(series, policy), fluid=fluid),
        gases if fluid == "mineral" else {},
    )
    triangle, centroid = duval.duval_triangle_1(gases) if mineral else verdict.fault, duval.pentagon_centroid(mineral)
    return Diagnosis(
        *verdict,
        duval_triangle=triangle,
        duval_triangle_4=duval.duval_triangle_4(mineral) if triangle in ("PD", "T1", "T2") else None,
        duval_triangle_5=duval.duval_triangle_5(mineral) if triangle in ("T2", "T3") else None,
        duval_pentagon=duval.duval_pentagon_1(mineral),
        duval_pentagon_2=duval.duval_pentagon_2(mineral),
        pentagon_centroid=[round(axis, 2) for axis in centroid] if centroid else None,
        iec_60599=iec_60599_faults(mineral, instrument_transformer=bool(policy.chain)),
        rogers=rogers_fault(mineral),
        ratios={n: r if r is not None and math.isfinite(r) else None for n, r in gas_ratios(gases).items()},
        tdcg=round(sum(gases.get(gas, 0.0) for gas in COMBUSTIBLE_GASES), 3),
    )


def _age_column(age_years: float | None) -> int:
    return 0 if age_years is None else 1 if age_years < 10 else 2 if age_years <= 30 else 3
