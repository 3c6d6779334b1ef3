"""The gas_level alarm: a gas is past a limit."""

from dataclasses import replace
from functools import partial

from monitor.assets.asset import Asset
from monitor.assets.components import MAIN_TANK
from monitor.assets.indicators import GRADES, Effect, Indicator
from monitor.assets.policy import Policy
from monitor.assets.profile import Profile
from monitor.grading.findings import AlarmMessage
from monitor.grading.messages import limit_words, past_limits
from monitor.grading.readings import ONLINE
from monitor.grading.rules import Rule
from monitor.grading.state import AssetState
from monitor.measurements.gas import describing
from monitor.measurements.gas.gas_rate import GAS_CAUSES
from monitor.measurements.gas.settings import BY_STATUS, MILD_GASES, GasSection
from monitor.measurements.gas.state import GasState
from monitor.measurements.gas.verdict import leading_series
from monitor.models.gases import KEY_GASES

_NAME = "gas_level"


STATUS = "dga_status"


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    own = profile.of(GasSection)
    if own.table == BY_STATUS:
        # That edition has no grade past its status 3, so a fault gas is still critical at the 2008 table's top.
        top = {gas: own.tables["ieee-2008"][gas][2:] for gas in ("h2", "ch4", "c2h2", "c2h4")}
        found = {gas: replace(_indicator(gas, bounds), grades=(1, 4)) for gas, bounds in top.items()}
        status = Indicator((1.5, 2.5), (1, 2, 3), rounding=0.5, label="C57.104-2019 status", deadband_share=0)
        return {**found, **{gas: _indicator(gas, bounds) for gas, bounds in own.limits.items()}, STATUS: status}
    table = {gas: _eased(gas, bounds, own) for gas, bounds in own.tables[own.table].items()} | own.limits
    return {gas: _indicator(gas, bounds) for gas, bounds in table.items() if bounds}


def _eased(gas: str, bounds: tuple[float, ...], own: GasSection) -> tuple[float, ...]:
    """The limits in force for a gas that sound units have in plenty."""
    if own.as_printed or gas not in MILD_GASES:
        return bounds
    if own.table.startswith("ieee") and gas not in own.grade_2_levels:
        return ()
    first = own.grade_2_levels[gas] if own.table.startswith("ieee") else bounds[0]
    return (first, max(first, own.grade_3_levels[gas])) if gas in own.grade_3_levels else (first,)


def _indicator(gas: str, bounds: tuple[float, ...]) -> Indicator:
    # The printed bands are whole ppm, so 1.5 ppm falls between two. It rounds down, and stays in the lower one.
    edges = tuple(bound + 0.5 for bound in bounds)
    return Indicator(
        edges, GRADES[: len(edges) + 1], rounding=0.5, label=gas.upper(), unit="ppm", cause=GAS_CAUSES[gas]
    )


def _confirmed_value(state: AssetState, gas: str) -> float:
    """A laboratory's, a critical one, or what most of a monitor's readings agree on."""
    limit_state, monitor, value = state.limit_states[gas], state.of(GasState).series.get(ONLINE), state.in_force(gas)
    if limit_state.grade < limit_state.lab_grade and limit_state.lab_time is not None:
        return value
    if monitor and gas in monitor.levels and limit_state.lab_time != state.seen[gas] and limit_state.grade < 4:
        value = monitor.levels[gas]
    return max(value, limit_state.lab_value) if gas in KEY_GASES and limit_state.lab_grade > 1 else value


def _may_be_a_spike(state: AssetState, asset: Asset, name: str) -> bool:
    """A gas that has climbed to its limit, so that most of the monitor's readings are near it, is none."""
    limit_state, monitor = state.limit_states[name], state.of(GasState).series.get(ONLINE)
    if limit_state.lone and monitor and name in monitor.levels:
        usual, deadband = monitor.levels[name], asset.policy.profile.alarms.deadband
        return asset.policy.indicators[name].grade(usual, deadband) < limit_state.confirmed
    return limit_state.lone


def _describe(state: AssetState, asset: Asset, _severity: int) -> AlarmMessage | None:
    if not (over := past_limits(state, asset, _NAME)):
        return None
    (lead, grade), series = over[0], leading_series(state)
    rising = (
        [gas for gas in episode.rises if gas in dict(over)] if series and (episode := series.faults.episode) else []
    )
    lead = next((gas for gas in rising if (gas, grade) in over), lead)
    trend = rising[0] if rising else lead
    rate = describing.rate_of(state, trend) if trend in KEY_GASES and not state.limit_states[trend].lone else None
    moving = "" if rate is None else f"{trend.upper()} {describing.rate_words(rate)}"
    cause = describing.fault_sentence(state, asset, [gas for gas, _ in over])
    return limit_words(
        state,
        asset,
        over,
        lead,
        cause,
        describing.gas_advice(state, asset.policy),
        moving,
        partial(_may_be_a_spike, state, asset),
    )


def _forget_fall(state: AssetState) -> None:
    """The gases did not fall, since that sample's were never there."""
    gas_state = state.of(GasState)
    if gas_state.carried and not gas_state.carried.recorded:
        gas_state.carried = None


RULE = Rule(
    name=_NAME,
    all_clear="gases are back within their limits",
    limits=_limits,
    effect=Effect.LATCHES,
    component=MAIN_TANK,
    kind="dga",
    confirmed_value=_confirmed_value,
    contradicted=_forget_fall,
    describe=_describe,
)


def first_limits(policy: Policy) -> dict[str, float]:
    """The top of condition 1 for each gas. The total's is the table's, even where it earns no grade."""
    own = policy.profile.of(GasSection)
    printed = {gas: float(bounds[0]) for gas, bounds in own.tables.get(own.table, {}).items()}
    return printed | {g: each.bound(2) for g, each in policy.indicators.items() if each.rule == _NAME and g != STATUS}
