"""Findings in an engineer's words: which reading, against which limit, and what to do next."""

from monitor.engine import trend
from monitor.engine.assets import Asset
from monitor.engine.diagnosis import likely_fault
from monitor.engine.indicators import Indicator
from monitor.engine.times import DAY, YEAR, duration
from monitor.engine.track import Track
from monitor.models.gases import FAULT_GASES, FAULT_WORDS, KEY_GASES

TYPE_WORDS = {
    "power_transformer": "power transformer",
    "current_transformer": "current transformer",
    "capacitor_voltage_transformer": "capacitor voltage transformer",
    "disconnector": "disconnector",
    None: "not in the register",
}
# For an advisory, a warning and a critical alarm.
_NEXT_STEPS = {
    "gas_level": (
        "confirm with a new laboratory sample within a month",
        "take a laboratory sample this week and review the loading",
        "take a laboratory sample today and consider reducing load or removing the unit from service",
    ),
    "gas_rate": (
        "confirm with a new laboratory sample, and check loading and cooling",
        "take a laboratory sample this week, and review recent loading and switching",
        "take a laboratory sample today and consider reducing load",
    ),
    "insulation": (
        "repeat the test at the next outage and compare with sister units",
        "plan an outage to repeat the test, and take an oil sample",
        "confirm the test and consider removing the unit from service",
    ),
    "thermography": (
        "survey it again within a month at a similar load",
        "plan to inspect the hot part at the next outage",
        "reduce load and repair as soon as it can be switched out",
    ),
    "low_quality": ("compare its output with the other phases, and check the protection and metering that use it",) * 3,
}
_OTHER_CAUSES = {
    "insulation": "Likely cause: moisture, ageing or shorted insulation layers.",
    "thermography": "Likely cause: a poor contact, or dielectric loss in an instrument transformer.",
    "low_quality": "Likely cause: a degraded part that spoils accuracy before it fails.",
}


def number(value: float) -> str:
    """Three significant figures, without exponents for large values."""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}" if abs(value) >= 100 else f"{value:.3g}"


def age_years(track: Track, asset: Asset, time: float) -> float | None:
    born = track.born(asset.commissioned)
    return None if born is None else max(time - born, 0.0) / YEAR


def worst_first(indicators: dict[str, Indicator], grades: dict[str, int]) -> list[tuple[str, int]]:
    """Those past a limit, by grade and then in the standard's order, which puts fault gases before carbon oxides."""
    over = [(name, grades[name]) for name in indicators if grades.get(name, 1) > 1] if grades else []
    return sorted(over, key=lambda each: -each[1])


def against_limit(track: Track, name: str, indicator: Indicator, grade: int) -> str:
    """For example 'C2H4 68 ppm is over 50'."""
    if name == "gas_cushion_fault":
        return "a gas cushion fault is reported" if track.values[name] else "a gas cushion fault was reported"
    value = track.values[name]
    amount = " ".join(filter(None, (indicator.label, number(value), indicator.unit)))
    note = f" ({track.corrections[name]})" if name in track.corrections else ""
    side = "over" if indicator.sign > 0 else "under"
    verb = "is" if indicator.grade(value) >= grade else "was lately"
    return f"{amount}{note} {verb} {side} {number(indicator.bound(grade))}"


def gas_rates(track: Track) -> dict[str, float]:
    """ppm a day for each gas that has a history."""
    series = track.series.get(track.gas_source)
    known = [gas for gas in KEY_GASES if gas in track.values]
    rates = {gas: series and trend.rate_per_day(series, gas, track.values[gas], track.seen[gas]) for gas in known}
    return {gas: round(rate, 3) + 0.0 for gas, rate in rates.items() if isinstance(rate, float)}


def rises(track: Track) -> list[str]:
    """A clause for each gas that is rising abnormally."""
    clauses = {}
    # The source that reported last comes first, and within it the worst gases.
    for source in sorted(track.series, key=lambda each: each != track.gas_source):
        series = track.series[source]
        for gas, watch in sorted(series.rising.items(), key=lambda each: -each[1].confirmed):
            if watch.confirmed > 1 and gas not in clauses:
                (level, day, allowed), value = series.baselines[gas][watch.confirmed > 2], track.values[gas]
                elapsed = max(track.seen[gas] - day * DAY, DAY)
                clauses[gas] = (
                    f"{gas.upper()} went from {number(level)} to {number(value)} ppm in {duration(elapsed)}"
                    f" ({number((value - level) * DAY / elapsed)} ppm a day), against a limit of +{number(allowed)}"
                )
    return list(clauses.values())


def fault_sentence(track: Track, asset: Asset, time: float) -> str:
    if fault := likely_fault(track, asset.policy, age_years(track, asset, time)):
        return f"Likely fault: {FAULT_WORDS[fault]} (Duval {fault})."
    if any(gas in track.watches for gas in FAULT_GASES) or not {"co", "co2"} & track.values.keys():
        return "The gases measured cannot name the fault."
    return "Carbon oxides alone point to ageing paper or oil."


def level_message(track: Track, asset: Asset, rule: str, severity: int, time: float, before: dict[str, float]) -> str:
    """For an alarm on indicators past their limits. `before` holds the values that the reading replaced."""
    indicators = asset.policy.indicators
    causes = worst_first(indicators, {n: w.confirmed for n, w in track.watches.items() if indicators[n].rule == rule})
    clauses = [against_limit(track, name, indicators[name], grade) for name, grade in causes[:4]]
    worst = causes[0][0]
    if (rate := gas_rates(track).get(worst)) is not None:
        moving = f"{indicators[worst].label} {'+' * (rate >= 0)}{number(rate)} ppm a day"
    elif worst in before:
        moving = f"{indicators[worst].label} was {number(before[worst])} at the reading before"
    else:
        moving = "no earlier reading"
    cause = _OTHER_CAUSES.get(rule) or fault_sentence(track, asset, time)
    return f"{asset.name}: {'; '.join(clauses)}. Trend: {moving}. {cause} Next: {_NEXT_STEPS[rule][severity - 1]}."


def rate_message(track: Track, asset: Asset, severity: int, time: float) -> str:
    cause = fault_sentence(track, asset, time)
    return f"{asset.name}: {'; '.join(rises(track)[:3])}. {cause} Next: {_NEXT_STEPS['gas_rate'][severity - 1]}."
