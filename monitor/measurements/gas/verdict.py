"""What an asset's gas comes to, over all its sources: the active hazard, the likely fault, and when to sample next."""

import math
from typing import NamedTuple

from monitor.assets.policy import Policy
from monitor.grading.state import AssetState
from monitor.measurements.gas import history
from monitor.measurements.gas.episodes import LEAST_PROBABILITY, hazard_of
from monitor.measurements.gas.settings import ActiveHazardSection, GasRateSection, GasSection
from monitor.measurements.gas.state import GasState, Series
from monitor.models.gases import KEY_GASES
from monitor.times import DAY

_NEGLIGIBLE = 1e-3  # of a hazard that is carried over an oil treatment: no more than a sound unit's
_FLAT_SECONDS = 60 * DAY
_PAPER_RATIO = 3  # of CO2 to CO, under which IEC 60599 suspects the paper


class GasVerdict(NamedTuple):
    """`hazard` is the active hazard a year, with its 10th and 90th percentiles. `since` is the likeliest onset."""

    probability: float | None = None
    since: float | None = None
    hazard: float = 0.0
    hazard_low: float = 0.0
    hazard_high: float = 0.0
    fault: str | None = None
    paper_involved: bool | None = None

    @property
    def hazard_words(self) -> str:
        return f"{self.hazard:.2g} ({self.hazard_low:.2g} to {self.hazard_high:.2g})" if self.hazard else "0"

    @property
    def probability_words(self) -> str:
        """To the nearest 5 %, since the priors are assumed."""
        share = self.probability or 0.0
        return "under 5 %" if share < 0.05 else "over 95 %" if share > 0.95 else f"{5 * round(20 * share)} %"


NO_GAS, _FLAT = GasVerdict(), GasVerdict(probability=0.0, paper_involved=False)


def leading_series(state: AssetState) -> Series | None:
    """The source that has most to say: by its pace, its probability, naming a fault, or reporting last."""

    def weight(series: Series) -> tuple[float, float, bool, float]:
        episode = series.faults.episode
        return (
            episode.pace if episode else 0,
            episode.probability if episode else 0,
            bool(series.fault),
            series.time or 0,
        )

    return max(state.of(GasState).series.values(), key=weight, default=None) if state.has(GasState) else None


def carried_hazard(gas_state: GasState, rules: ActiveHazardSection) -> float:
    """What is left of the hazard from before an oil treatment. Only readings make it fade."""
    if not (carried := gas_state.carried):
        return 0.0
    read_until = max([carried.since, *(series.time or 0.0 for series in gas_state.series.values())])
    hazard = carried.hazard * math.pow(0.5, (read_until - carried.since) / DAY / rules.treated_half_life_days)
    return hazard if hazard >= _NEGLIGIBLE else 0.0


def gas_verdict(state: AssetState, policy: Policy) -> GasVerdict:
    if not state.has(GasState) or not (gas_state := state.of(GasState)).gas_source:
        return NO_GAS
    every = gas_state.series.values()
    if not gas_state.carried and not any(s.faults.episode or s.paper.episode or s.fault for s in every):
        return _FLAT
    rules, series = policy.profile.of(ActiveHazardSection), leading_series(state)
    episode, fault = (series.faults.episode, series.fault) if series else (None, None)
    hazards = (
        [hazard_of(pace, rules) for pace in (episode.pace, episode.pace_low, episode.pace_high)]
        if episode
        else [0.0] * 3
    )
    if gas_state.carried and (carried := carried_hazard(gas_state, rules)):
        hazards = [max(hazards[0], carried), hazards[1], max(hazards[2], carried)]
        fault = fault or (gas_state.carried.fault if carried >= rules.inspect_in_a_week else None)
    episodes = [each for s in every for each in (s.faults.episode, s.paper.episode) if each]
    likeliest = max(episodes, key=lambda each: each.probability, default=None)
    probability = likeliest.probability if likeliest and likeliest.probability >= LEAST_PROBABILITY else 0.0
    dated = episode if episode and (hazards[0] or episode.probability >= probability / 2) else likeliest
    values = state.values
    paper = any(s.paper.in_alarm for s in every) and values.get("co2", math.inf) < _PAPER_RATIO * values.get("co", 0.0)
    hazard, low, high = (round(each, 6) for each in hazards)
    return GasVerdict(round(probability, 2), dated.onset if dated else None, hazard, low, high, fault, paper)


def days_to_next_sample(state: AssetState, policy: Policy, verdict: GasVerdict) -> int | None:
    """How soon after the last gas reading the next is due, or None where the gas calls for none.

    Advice, the alarms' next step and the next inspection all come from this.
    """
    if verdict is NO_GAS:
        return None
    gas_state, is_recovering = state.of(GasState), _is_recovering(state, policy)
    if verdict is _FLAT and not (state.limit_states or is_recovering) and gas_state.series:
        return None
    rules = policy.profile.of(ActiveHazardSection)
    likely = (verdict.probability or 0.0) > policy.profile.of(GasRateSection).resample_probability
    episode = series.faults.episode if (series := leading_series(state)) else None
    # An episode that has been flat for a while leaves a hazard, and less hurry.
    is_flat = episode and episode.end is not None and episode.time - episode.end > _FLAT_SECONDS
    pressing = carried_hazard(gas_state, rules) if is_flat else verdict.hazard
    if pressing >= rules.inspect_in_a_day or is_unconfirmed_critical(state):
        return 1
    if likely or pressing >= rules.inspect_in_a_week:
        return 7
    in_alarm = gas_state.rise_unrefuted or any(s.faults.in_alarm or s.paper.in_alarm for s in gas_state.series.values())
    return 30 if verdict.hazard >= _NEGLIGIBLE or in_alarm or gas_state.awaits_baseline or is_recovering else None


def _is_recovering(state: AssetState, policy: Policy) -> bool:
    """Whether fault gas was lately removed. One clean sample of treated oil does not show that the fault has gone."""
    gas_state = state.of(GasState)
    if not gas_state.untreated or gas_state.treated_at is None:
        return False
    is_recent = (last_sampled(state) or 0) - gas_state.treated_at < policy.profile.of(GasRateSection).rebound_days * DAY
    levels = policy.profile.of(GasSection).fault_levels
    return is_recent and any(gas_state.untreated.get(gas, 0.0) > level for gas, level in levels.items())


def is_unconfirmed_critical(state: AssetState) -> bool:
    """Whether a gas is at a critical level on the word of one sample, or of too few of a monitor's readings."""
    if state.of(GasState).awaits_baseline:
        return False
    critical = [gas for gas in KEY_GASES if (each := state.limit_states.get(gas)) and each.confirmed == 4]
    lone = {latch.name for latch in state.latches if latch.grade == 4 and not latch.confirmed}
    every = state.of(GasState).series.values()
    is_first = bool(critical) and sum(max(len(s.recent_times), len(history.table(s.points))) for s in every) < 2
    return is_first or any(gas in lone or state.limit_states[gas].lone for gas in critical)


def last_sampled(state: AssetState) -> float | None:
    """The time of the latest gas reading, or of the work since which there has been none."""
    gas_state = state.of(GasState)
    return max((s.time for s in gas_state.series.values() if s.time is not None), default=gas_state.treated_at)
