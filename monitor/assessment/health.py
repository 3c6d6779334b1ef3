"""An asset's health at one time: a snapshot of its state, to which evaluation.py adds the models' figures."""

import math

import msgspec

from monitor.assessment.components import Component, defect_hazard
from monitor.assessment.inspections import due_tests
from monitor.assets.asset import Asset
from monitor.assets.types import DISCONNECTOR
from monitor.grading import latches
from monitor.grading.debounce import is_sparse
from monitor.grading.parts import with_parts
from monitor.grading.state import AssetState
from monitor.measurements import MEASUREMENTS
from monitor.measurements.gas.diagnosis import Diagnosis, gas_status
from monitor.measurements.gas.state import Episode
from monitor.measurements.gas.verdict import GasVerdict, gas_verdict
from monitor.measurements.insulation import low_quality as low_quality_rule
from monitor.measurements.insulation.readings import cell_scales
from monitor.measurements.switching.readings import COUNT
from monitor.measurements.thermography.readings import cell_scale
from monitor.models.hazard import SurvivalParameters
from monitor.times import YEAR
from monitor.wording import about_percent

HORIZONS_YEARS = (1, 5, 10)
PERCENTILES = (10, 50, 90)
# An asset with no date is ranked as if it were this old, so that an arcing one does not sink to the bottom.
RANKING_AGE_YEARS = 30.0
_FIGURES = [each.figures_of for each in MEASUREMENTS if each.figures_of]


class Explanation(msgspec.Struct, gc=False):
    """What is read from the state, and costs too much to have for every reading."""

    reasons: list[str]
    diagnosis: Diagnosis | None
    gas_rates: dict[str, float]
    in_service: bool = True
    slow_fault: str | None = None  # a rise that adds no active hazard, and is to be looked into all the same
    check_first: str | None = None  # before it is replaced
    episodes: list[Episode] = []  # the rises that the reasons tell of
    components: list[Component] = []


class Health(msgspec.Struct, gc=False):
    """An asset's result. `ages` are in years: at entering its wear condition, at the last inspection, and now."""

    asset: Asset
    time: float
    readings: int
    last_reading: float | None
    ages: tuple[float, float, float] | None
    next_inspection: float | None
    figures: dict[str, float | str]  # those that kinds of reading declare
    measured: bool  # otherwise its condition is not known, and is only taken to be 1
    # The rest, but for the account, is `steady`.
    condition: int
    observed_condition: int
    latched_condition: int
    wear_condition: int
    confirmed: bool  # false while the condition rests on online readings that are not yet in agreement
    easing: bool  # the condition has got better on too few of a monitor's readings to clear an alarm
    dga_status: int | None
    gas: GasVerdict
    active_hazard: float
    defect_hazard: float
    low_quality: bool
    inputs: tuple[float | None, ...]
    awaiting_test: bool  # since a repair
    with_percentiles: bool
    sf: tuple[float, ...] = ()
    mrl_years: float | None = None
    wear_mrl_years: float | None = None
    hazard_per_year: float | None = None
    percentiles_years: tuple[float, ...] = ()
    fuzzy_score: float | None = None
    explanation: Explanation | None = None

    @property
    def steady(self) -> tuple[object, ...]:
        """What seldom differs from one reading to the next."""
        return self.asset.policy, self.asset.failure_cost, msgspec.structs.astuple(self)[_STEADY_FROM:-1]

    @property
    def fault(self) -> str | None:
        return self.gas.fault

    @property
    def added_hazard(self) -> float:
        """What an active fault and the defects in its components add to the hazard of wear."""
        return self.active_hazard + self.defect_hazard

    @property
    def risk_range(self) -> tuple[float, float]:
        """The risk at the 10th and 90th percentiles of the active hazard."""
        wear = (1 - self.risk) * math.exp(self.gas.hazard)
        return 1 - wear * math.exp(-self.gas.hazard_low), 1 - wear * math.exp(-self.gas.hazard_high)

    @property
    def risk_words(self) -> str:
        """The risk with no more digits than it supports, such as 'about 40 % (25 to 55)'."""
        return about_percent(self.risk, *self.risk_range) if self.sf else "–"

    @property
    def age_years(self) -> float | None:
        return self.ages[2] if self.ages else None

    @property
    def quality(self) -> str | None:
        """The state in the Markov chain, for a CT or CVT."""
        if not self.asset.policy.chain:
            return None
        return "low_quality" if self.low_quality else "healthy"

    @property
    def state(self) -> int:
        """The condition in the survival model, which may have fewer than four."""
        return min(self.wear_condition, self.asset.policy.survival.states)

    @property
    def failure_1y(self) -> float | None:
        """The Markov forecast for a CT or CVT."""
        forecasts = self.asset.policy.failure_within_a_year
        return forecasts[self.low_quality] if forecasts and not self.asset.is_gone_at(self.time) else None

    @property
    def risk(self) -> float:
        """What the fleet is ranked by: the chance of failing within a year."""
        if self.sf:
            return 1 - self.sf[0]
        return -math.expm1(-self.wear_hazard - self.added_hazard)

    @property
    def has_forecast(self) -> bool:
        """Whether it has a date, and had not failed or been retired by this time."""
        return self.ages is not None and not (self.asset.retirement and self.asset.is_gone_at(self.time))

    @property
    def is_unseen(self) -> bool:
        """Whether its condition is not known: it has never been measured, or has aged with no measurement."""
        aged_unseen = self.ages is not None and self.ages[1] == 0 and self.ages[2] > 1
        return self.condition == 1 and (aged_unseen or not self.measured)

    @property
    def condition_words(self) -> str:
        return "not known" if self.is_unseen else f"{self.condition} of 4"

    @property
    def money_at_risk(self) -> float | None:
        """The probability of failure within one year, times the cost of a failure."""
        cost = self.asset.costs[1]
        return round(self.risk * cost, 2) if cost and self.sf else None

    @property
    def wear_hazard(self) -> float:
        if self.hazard_per_year is not None:
            return self.hazard_per_year - self.added_hazard
        return undated_hazard(self.asset.policy.survival, self.state)


_STEADY_FROM = Health.__struct_fields__.index("condition")


def undated_hazard(p: SurvivalParameters, state: int) -> float:
    wear = math.pow((RANKING_AGE_YEARS + 1) / p.scale, p.shape) - math.pow(RANKING_AGE_YEARS / p.scale, p.shape)
    return p.multiplier(state) * (p.random_rate + wear)


def snapshot(asset: Asset, state: AssetState, time: float, *, with_percentiles: bool = True) -> Health:
    """Everything about an asset at `time` that needs no model run."""
    policy, condition = asset.policy, state.condition
    if state.limit_states or state.latched > 1:
        latches.conform(state, policy)
        condition = state.condition
    is_gone = asset.retirement is not None and asset.is_gone_at(time)
    ages = ages_at(asset, state, time)
    low_quality, easing, supported = False, False, state.latched
    for name, limit_state in state.limit_states.items():
        if policy.indicators[name].rule == low_quality_rule.RULE.name:
            low_quality = low_quality or limit_state.grade > 1
        else:
            # A reading that none has followed for long will get no others in agreement, and must count as it is.
            alone = is_sparse(state.seen[name], time, policy.profile.alarms)
            grade = max(limit_state.grade if alone else 1, 1 if limit_state.lone else limit_state.confirmed)
            supported = max(supported, policy.indicators[name].condition(grade))
            if not alone and 0 < -limit_state.streak < policy.profile.alarms.clear_readings:
                easing = easing or policy.indicators[name].condition(limit_state.confirmed) > condition
    gas = gas_verdict(state, policy)
    figures: dict[str, float | str] = {}
    for figures_of in _FIGURES:
        figures |= figures_of(state, asset)
    return Health(
        asset,
        time,
        state.readings,
        state.last_reading,
        ages,
        None if is_gone or not (due := due_tests(asset, state, gas)) else min(due).time,
        figures,
        state.inspected is not None,
        condition,
        state.observed,
        state.latched,
        state.wear,
        supported >= condition,
        easing,
        gas_status(state, policy, ages[2] if ages else None),
        gas,
        0.0 if is_gone else gas.hazard,
        defect_hazard(state, policy) if state.observed > 1 and not is_gone else 0.0,
        low_quality,
        tuple(x for x, _ in fuzzy_inputs(asset, state)) if policy.fuzzy else (),
        state.repaired_at is not None,
        with_percentiles,
    )


def ages_at(asset: Asset, state: AssetState, time: float) -> tuple[float, float, float] | None:
    if (born := state.born(asset.commissioned)) is None:
        return None
    inspected = born if state.inspected is None else state.inspected
    seen_at = (inspected - born) / YEAR if inspected > born else 0.0
    age = seen_at if time <= inspected else max((time - born) / YEAR, seen_at)
    entered = state.entered[min(state.wear, asset.policy.survival.states) - 1]
    return 0.0 if entered is None else min(max(entered - born, 0.0) / YEAR, seen_at), seen_at, age


def fuzzy_inputs(asset: Asset, state: AssetState) -> list[tuple[float | None, str]]:
    """Each input of the device's fuzzy model scaled to [0, 1], or None if never reported, and the measure behind it."""
    profile = asset.policy.profile
    if not asset.policy.fuzzy:
        return []
    if asset.policy.type == DISCONNECTOR:
        scales = [(COUNT, 0.0, profile.cell.rated_operations), cell_scale(state, profile)]
    else:
        scales = [*cell_scales(profile), cell_scale(state, profile)]
    return [_worst_input(state, *scale) for scale in scales]


def _worst_input(state: AssetState, measure: str, new: float, limit: float) -> tuple[float | None, str]:
    """The worst value of a measure on the asset or its parts, scaled from new (0) to its limit (1), with its name."""
    shares = [((state.in_force(name) - new) / (limit - new), name) for name in with_parts(state, measure)]
    if not shares:
        return None, measure
    share, name = max(shares)
    return min(max(share, 0.0), 1.0), name
