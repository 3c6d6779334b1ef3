"""What the gases are doing, and what to do about it, in words. All of it comes from the one verdict."""

import math
from statistics import linear_regression

from monitor.assets.asset import Asset
from monitor.assets.policy import Policy
from monitor.assets.types import POWER_TRANSFORMER
from monitor.grading.findings import TAKE_OUT_OF_SERVICE
from monitor.grading.state import AssetState
from monitor.measurements.gas import history
from monitor.measurements.gas.diagnosis import Diagnosis, fluid_of
from monitor.measurements.gas.settings import ActiveHazardSection, GasSection
from monitor.measurements.gas.state import Episode, GasState
from monitor.measurements.gas.verdict import (
    GasVerdict,
    carried_hazard,
    days_to_next_sample,
    gas_verdict,
    leading_series,
)
from monitor.models.gases import FAULT_GASES, FAULT_WORDS, KEY_GASES
from monitor.times import DAY, iso
from monitor.wording import number

_SOON = {1: "today", 7: "this week", 30: "within a month"}
_CARBON_OXIDES = {"co", "co2"}
_COOL_FAULTS = ("PD", "T1", "S")
_RATE_DAYS = 7
_SHOWN_RATIO = 1.2
_LEAK_RATIO = 2


def rate_of(state: AssetState, gas: str) -> float | None:
    """In ppm a day: an episode's rate, or else the slope over the last week, or from the sample before."""
    leading = leading_series(state)
    for series in sorted(state.of(GasState).series.values(), key=lambda each: each is not leading):
        for episode in (series.faults.episode, series.paper.episode):
            if episode and _is_rising(episode) and gas in episode.rises:
                return round(_rate_in(episode, gas), 3)
        points = history.known_points(series, gas)
        recent = [each for each in points if each[0] >= points[-1][0] - _RATE_DAYS]
        recent = recent if len(recent) > 2 else points[-2:]
        if len(recent) > 1 and recent[-1][0] - recent[0][0] > 0.5:
            days, levels = zip(*recent, strict=True)
            return round(linear_regression(days, levels).slope, 3) + 0.0
    return None


def _is_shown(episode: Episode) -> bool:
    """Whether readings show the rise. One that began before the record may rest on a first level alone."""
    rise = next(iter(episode.rises.values()))
    return episode.first_seen is None or rise.after > _SHOWN_RATIO * rise.before


def _is_rising(episode: Episode) -> bool:
    return episode.probability > 0.5 and episode.end is None and _is_shown(episode)


def fitted_line(episode: Episode, gas: str) -> list[tuple[float, float]]:
    """The time and ppm at which the model's rise starts, quickens and ends. It is empty if the readings show none."""
    if not ((rise := episode.rises.get(gas)) and _is_shown(episode)):
        return []
    (start, end), top = episode.period, rise.before + rise.fitted
    knee = [] if episode.quickened is None else [(episode.quickened, rise.at_quickening)]
    return [(start, rise.before), *knee, (end, round(top, 2))]


def _rate_in(episode: Episode, gas: str) -> float:
    """From the levels and dates that the account gives, so that a reader can check it."""
    (start, end), rise = episode.period, episode.rises[gas]
    return (rise.after - rise.at_quickening) * DAY / max(end - (episode.quickened or start), DAY / 2)


def gas_rates(state: AssetState) -> dict[str, float]:
    return {gas: rate for gas in KEY_GASES if gas in state.values and (rate := rate_of(state, gas)) is not None}


def rate_words(rate: float) -> str:
    return f"{'+' if rate >= 0 else ''}{number(rate)} ppm a day"


def _date(time: float) -> str:
    return iso(time)[:10]


def episode_clause(episode: Episode) -> str:
    """The one account of a rise: which gases, from what to what, since when and how fast."""
    (gas, rise), *others = episode.rises.items()
    name, company = gas.upper(), f", with {', '.join(each.upper() for each, _ in others)}" if others else ""
    chance = f"the chance that it is still rising is {GasVerdict(episode.probability).probability_words}"
    if episode.contradictions:
        return f"{name} was {number(rise.after)} ppm{company}, which the reading of {_date(episode.time)} contradicts"
    if not _is_shown(episode):
        began = f"was high when the record began on {_date(episode.period[0])}"
        return f"{name} is {number(rise.after)} ppm{company}, and {began}; {chance}"
    change, (start, end) = f"from {number(rise.before)} to {number(rise.after)} ppm", map(_date, episode.period)
    start = f"about {start}" if episode.first_seen is None else f"the record began on {start}"
    if episode.end is not None:
        lull = "paused" if episode.probability > 0.5 else "stopped"
        return f"{name} rose {change} after {start}{company}, and has {lull} since about {end}"
    rate = number(float(f"{_rate_in(episode, gas):.2g}"))
    lately = "" if episode.quickened is None else f" since it quickened on about {_date(episode.quickened)}"
    account = f"{name} has risen {change} since {start}, at {rate} ppm a day{lately}{company}"
    return account + (f"; {chance}" if episode.probability < 0.8 else "")


def alarming_episodes(state: AssetState) -> list[Episode]:
    """Those that raise gas_rate: the leading source's of the fault gases, and then of carbon monoxide."""
    leading = leading_series(state)
    every = sorted(state.of(GasState).series.values(), key=lambda each: each is not leading) if leading else []
    groups = [series.faults for series in every], [series.paper for series in every]
    firsts = (next((each.episode for each in group if each.in_alarm and each.episode), None) for group in groups)
    return [each for each in firsts if each]


def told_episodes(state: AssetState) -> list[Episode]:
    """Those that the reasons tell of, which the charts draw."""
    found = alarming_episodes(state)
    leading = series.faults.episode if (series := leading_series(state)) else None
    return [leading, *found] if leading and all(each is not leading for each in found) else found


def slow_fault(state: AssetState, policy: Policy) -> str | None:
    """A clause for a rise that is in alarm with a gas past the level of a fault, whatever its pace."""
    levels = policy.profile.of(GasSection).fault_levels
    for episode in alarming_episodes(state):
        if any(rise.after > levels.get(gas, math.inf) for gas, rise in episode.rises.items()):
            return episode_clause(episode)
    return None


def unexplained(state: AssetState, policy: Policy, fault: str) -> str | None:
    """A caution for a cool fault that is named beside acetylene, since the methods go by proportions."""
    if fault not in _COOL_FAULTS or (series := leading_series(state)) is None:
        return None
    is_rising = any("c2h2" in episode.rises for episode in alarming_episodes(state))
    if is_rising or series.diagnosed.get("c2h2", 0.0) > policy.profile.of(GasSection).fault_levels["c2h2"]:
        return "does not explain the acetylene, which takes a discharge or metal above 700 °C"
    return None


def tap_changer_leak(state: AssetState, asset: Asset) -> list[str]:
    """IEC 60599's sign that acetylene has come from a tap changer, whose hydrogen escapes on the way."""
    acetylene, hydrogen = (state.values.get(gas, 0.0) for gas in ("c2h2", "h2"))
    is_leak = "c2h2" in state.limit_states and "h2" in state.values and acetylene > _LEAK_RATIO * hydrogen
    if not is_leak or asset.policy.type != POWER_TRANSFORMER:
        return []
    return [f"the acetylene may be leaking in from the tap changer, since C2H2/H2 is over {_LEAK_RATIO}"]


def verdict_words(diagnosis: Diagnosis) -> str:
    if diagnosis.duval_triangle and not diagnosis.duval_pentagon:
        return "only the triangle can say"
    agreement, runner_up = diagnosis.agreement, diagnosis.runner_up
    agree = "the triangle and the pentagon agree" if agreement else "the methods disagree"
    return f"{agree}; the runner-up is {FAULT_WORDS[runner_up]} ({runner_up})" if runner_up else agree


def fault_sentence(state: AssetState, asset: Asset, gases: list[str]) -> str:
    """The likely cause, for an alarm on these gases."""
    gas_state, verdict = state.of(GasState), gas_verdict(state, asset.policy)
    paper = " CO is rising with CO2/CO under 3, so the paper is involved." if verdict.paper_involved else ""
    paper += "".join(f" {each[0].upper()}{each[1:]}." for each in tap_changer_leak(state, asset))
    if fault := verdict.fault:
        rest = unexplained(state, asset.policy, fault)
        return f"Likely fault: {FAULT_WORDS[fault]} ({fault})." + (f" That {rest}." if rest else "") + paper
    if gas_state.awaits_baseline:
        return f"That was before the {'oil was treated' if state.repaired_at is None else 'repair'}."
    if fluid_of(asset.policy) == "other":
        return "No method names a fault in this fluid." + paper
    if any(series.diagnosed for series in gas_state.series.values()):
        return "The gases measured cannot name the fault." + paper
    if any(gas in FAULT_GASES for gas in gases):
        return "That is too little to name a fault by." + paper
    return paper.strip() or "Carbon oxides alone point to ageing paper or oil."


def gas_advice(state: AssetState, policy: Policy) -> str:
    """What to do, which follows how fast the gas is coming and not how much of it there is."""
    gas_state, verdict, rules = state.of(GasState), gas_verdict(state, policy), policy.profile.of(ActiveHazardSection)
    if (days := days_to_next_sample(state, policy, verdict)) is None:
        if all(len(history.table(series.points)) < 2 for series in gas_state.series.values()):
            return "take a second sample, to see whether it is rising"
        return "the gas is not rising abnormally, so keep sampling"
    soon = _SOON[min(days, 7) if state.repaired_at is not None else days]
    episode = series.faults.episode if (series := leading_series(state)) else None
    if verdict.hazard and verdict.hazard == round(carried_hazard(gas_state, rules), 6):
        return f"take a laboratory sample {soon}, to see whether the gas is coming back"
    if gas_state.awaits_baseline:
        return f"take a laboratory sample {soon}, as a new baseline"
    if days == 1 and verdict.hazard >= rules.inspect_in_a_day and not (episode and episode.contradictions):
        return f"take a laboratory sample today, and {TAKE_OUT_OF_SERVICE}"
    if episode and episode.contradictions:
        return f"take a laboratory sample {soon}, to see which result is right"
    if episode and episode.end is not None:
        return f"take a laboratory sample {soon}, and find out what made the gas"
    if alarming_episodes(state):
        return f"take a laboratory sample {soon}, and review recent loading, cooling and switching"
    return f"take a laboratory sample {soon}, to see whether it is rising"


def are_carbon_oxides(measures: set[str]) -> bool:
    """Whether these are carbon oxides alone, or with the total that they raise."""
    return bool(measures & _CARBON_OXIDES) and measures <= _CARBON_OXIDES | {"tdcg"}


def carbon_oxides_rise(state: AssetState) -> bool:
    return any(series.paper.in_alarm for series in state.of(GasState).series.values())
