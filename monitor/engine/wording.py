"""Findings in an engineer's words: which reading, against which limit, and what to do next."""

from monitor.engine import active, trend
from monitor.engine.assets import Asset
from monitor.engine.diagnosis import leading_series, likely_fault
from monitor.engine.indicators import Indicator
from monitor.engine.times import DAY, duration, iso, minute_of
from monitor.engine.track import Latch, Rise, Series, Track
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
_SOON = ("within a month", "this week", "today")
_OTHER_CAUSES = {
    "insulation": "Likely cause: moisture, ageing or shorted insulation layers.",
    "thermography": "Likely cause: a poor contact, or dielectric loss in an instrument transformer.",
    "low_quality": "Likely cause: a degraded part that spoils accuracy before it fails.",
}


def number(value: float) -> str:
    """Three significant figures, without exponents for large values."""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}" if abs(value) >= 100 else f"{value:.3g}"


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if share < 0.1 else f"{100 * share:.0f} %"


def worst_first(indicators: dict[str, Indicator], grades: dict[str, int]) -> list[tuple[str, int]]:
    """Those past a limit, by grade and then in the standard's order, which puts fault gases before carbon oxides."""
    over = [(name, grades[name]) for name in indicators if grades.get(name, 1) > 1] if grades else []
    return sorted(over, key=lambda each: -each[1])


def _amount(indicator: Indicator, value: float) -> str:
    return " ".join(filter(None, (indicator.label, number(value), indicator.unit)))


def _limit(indicator: Indicator, grade: int) -> str:
    return f"{'over' if indicator.sign > 0 else 'under'} {number(indicator.bound(grade))}"


def against_limit(track: Track, name: str, indicator: Indicator, grade: int) -> str:
    """For example 'C2H4 68 ppm is over 50'."""
    if name == "gas_cushion_fault":
        return "a gas cushion fault is reported" if track.values[name] else "a gas cushion fault was reported"
    value, watch = track.values[name], track.watches.get(name)
    if watch and watch.lab_time is not None and watch.lab_grade >= grade > watch.grade and watch.lab_value != value:
        sample = f"{_amount(indicator, watch.lab_value)} was {_limit(indicator, grade)} on {iso(watch.lab_time)[:10]}"
        return f"{sample} by the laboratory, though the monitor reads {number(value)}"
    note = f" ({track.corrections[name]})" if name in track.corrections else ""
    verb = "is" if indicator.grade(value) >= grade else "was lately"
    return f"{_amount(indicator, value)}{note} {verb} {_limit(indicator, grade)}"


def latch_clause(latch: Latch, indicator: Indicator) -> str:
    limit = _limit(indicator, indicator.grade(latch.value))
    return f"on {iso(latch.time)[:10]} {_amount(indicator, latch.value)} was {limit}"


def gas_rate(track: Track, gas: str) -> float | None:
    """In ppm a day. It is the one rate that is shown for a gas, and comes from the source that has most to say."""
    leading = leading_series(track)
    for series in sorted(track.series.values(), key=lambda each: each is not leading):
        if (rate := trend.rate_per_day(series, gas)) is not None:
            return round(rate, 3) + 0.0
    return None


def gas_rates(track: Track) -> dict[str, float]:
    return {gas: rate for gas in KEY_GASES if gas in track.values and (rate := gas_rate(track, gas)) is not None}


def rate_words(rate: float) -> str:
    return f"{'+' if rate >= 0 else ''}{number(rate)} ppm a day"


def rise_clause(rise: Rise, series: Series) -> str:
    if rise.before is None:
        return f"{rise.gas.upper()} {number(rise.after)} ppm with no trend yet"
    return _went(series, rise.gas, rise.before, rise.after, rise.days)


def _went(series: Series, gas: str, before: float, after: float, days: float) -> str:
    clause = f"{gas.upper()} went from {number(before)} to {number(after)} ppm"
    if _is_step(series, gas, after - before, days):
        return f"{clause} across an outage of the monitor"
    if series.dense and days < 2 * trend.WINDOW_DAYS:
        # A sudden rise is dated from the last day that was still low, and not from the lowest of the month.
        history = trend.samples(trend.rows(series.days), KEY_GASES.index(gas))
        low = [day for value, day in history if value <= before + (after - before) / 20]
        days = min(days, trend.latest_time(series) / DAY - low[-1]) if low else days
    return f"{clause} in {duration(days * DAY)}" if days >= 2 else f"{clause} within two days"


def is_step(rise: Rise, series: Series) -> bool:
    """Whether most of the rise came across an outage of the monitor."""
    return rise.before is not None and _is_step(series, rise.gas, rise.after - rise.before, rise.days)


def _is_step(series: Series, gas: str, rise: float, days: float) -> bool:
    if series.resumed is None or trend.latest_time(series) / DAY - days >= series.resumed:
        return False
    return series.step.get(gas, 0.0) > rise / 2


def rises(track: Track) -> dict[str, tuple[str, bool]]:
    """For each gas that is rising abnormally, the weightiest first: a clause, and whether it spans an outage."""
    found, leading = {}, leading_series(track)
    for series in sorted(track.series.values(), key=lambda each: each is not leading):
        driver = series.rise if series.rise and series.rise.before is not None else None
        order = sorted(series.rising, key=lambda gas: (not driver or gas != driver.gas, -series.rising[gas].confirmed))
        for gas in order:
            grade, last = series.rising[gas].confirmed, trend.latest(series, gas)
            if grade > 1 and gas not in found and last:
                if driver and driver.gas == gas and driver.before is not None:
                    before, after, days = driver.before, driver.after, driver.days
                else:
                    level, day, _ = series.baselines[gas][grade > 2]
                    before, after, days = level, active.confirmed_levels(series).get(gas, last[0]), last[1] - day
                if after <= before:
                    continue
                found[gas] = _went(series, gas, before, after, days), _is_step(series, gas, after - before, days)
    return found


def verdict_words(agreement: bool, runner_up: str | None) -> str:
    agree = "the triangle and the pentagon agree" if agreement else "the methods disagree"
    return f"{agree}; the runner-up is {FAULT_WORDS[runner_up]} ({runner_up})" if runner_up else agree


def fault_sentence(track: Track, asset: Asset, gases: list[str]) -> str:
    """For an alarm on these gases."""
    if fault := likely_fault(track, asset.policy):
        return f"Likely fault: {FAULT_WORDS[fault]} ({fault})."
    if any(series.diagnosed for series in track.series.values()):
        return "The gases measured cannot name the fault."
    if any(gas in FAULT_GASES for gas in gases):
        return "That is too little to name a fault by."
    return "Carbon oxides alone point to ageing paper or oil."


def gas_advice(track: Track, asset: Asset, severity: int) -> str:
    """What to do follows how fast the gas is coming, and not how much of it there is."""
    rules = asset.policy.profile.active_hazard
    hazard, leading = active.active_hazard(track, rules), leading_series(track)
    urgency = (hazard >= rules.inspect_in_a_week) + (hazard >= rules.inspect_in_a_day)
    first = leading is not None and leading.rise is not None and leading.rise.before is None
    if leading and (rise := leading.rise) and rise.before is not None:
        if rise.pace < 1 and is_step(rise, leading):
            return f"compare the monitor with a laboratory sample {_SOON[min(urgency, 1)]}"
        if not rise.present_pace and hazard > active.carried_hazard(track, rules):
            return "the gas has stopped rising, so keep sampling, and find out what made it"
    if track.carried and hazard == active.carried_hazard(track, rules) > 0:
        return f"take a laboratory sample {_SOON[urgency]}, to see whether the gas is coming back"
    if urgency == 2:
        sample = "a second sample" if first else "a laboratory sample"
        return f"take {sample} today and consider reducing load or removing the unit from service"
    if first or not any(series.days for series in track.series.values()):
        return f"take a second sample {_SOON[max(urgency, severity - 1)]}, to see whether it is rising"
    quickly = any(watch.confirmed > 2 for series in track.series.values() for watch in series.rising.values())
    if urgency or quickly:
        return "take a laboratory sample this week, and review recent loading and switching"
    if hazard or rises(track):
        return "confirm with a laboratory sample within a month, and check loading and cooling"
    return "the gas is not rising abnormally, so keep sampling"


def level_message(track: Track, asset: Asset, rule: str, severity: int) -> str:
    """For an alarm on indicators past their limits, with their present values."""
    indicators = asset.policy.indicators
    causes = worst_first(indicators, {n: w.confirmed for n, w in track.watches.items() if indicators[n].rule == rule})
    if not causes:
        return ""
    clauses = [against_limit(track, name, indicators[name], grade) for name, grade in causes[:4]]
    leading = leading_series(track)
    driver = leading.rise.gas if leading and leading.rise else None
    worst = driver if driver and (driver, causes[0][1]) in causes else causes[0][0]
    watch, label = track.watches[worst], indicators[worst].label
    if worst in KEY_GASES and not watch.lone and (rate := gas_rate(track, worst)) is not None:
        moving = f"{label} {rate_words(rate)}"
    else:
        moving = (
            "no earlier reading"
            if watch.before is None
            else f"{label} was {number(watch.before)} at the reading before"
        )
    if all(track.watches[name].lone for name, grade in causes if grade == causes[0][1]):
        cause, step = (
            "It is unconfirmed, and may be a spike.",
            "watch the next readings, and check it today if it stays",
        )
    elif rule == "gas_level":
        cause, step = fault_sentence(track, asset, [name for name, _ in causes]), gas_advice(track, asset, severity)
    else:
        cause, step = _OTHER_CAUSES[rule], _NEXT_STEPS[rule][severity - 1]
    measured = minute_of(track.seen[worst])
    return f"{asset.name}: {'; '.join(clauses)}. Measured {measured}. Trend: {moving}. {cause} Next: {step}."


def rate_message(track: Track, asset: Asset, severity: int) -> str:
    if not (found := rises(track)):
        return ""
    worst = next(iter(found))
    if severity == 1 and all(is_step for _, is_step in found.values()):
        cause, step = "That may be a change of calibration.", "compare the monitor with a laboratory sample"
    else:
        cause, step = fault_sentence(track, asset, list(found)), gas_advice(track, asset, severity)
    rate = gas_rate(track, worst)
    moving = "" if rate is None else f" Trend: {worst.upper()} {rate_words(rate)}."
    clauses = "; ".join(clause for clause, _ in list(found.values())[:3])
    return f"{asset.name}: {clauses}. Measured {minute_of(track.seen[worst])}.{moving} {cause} Next: {step}."
