"""A profile: every parameter, limit and rule base that applies to an asset. defaults.toml explains each key."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from importlib.resources import files
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from monitor.errors import InputError
from monitor.models.fuzzy import FuzzySystem
from monitor.models.gases import FAULT_GASES, KEY_GASES
from monitor.models.hazard import SURVIVAL_PRESETS, SurvivalParameters
from monitor.models.inspection import InspectionRates

DEFAULTS = tomllib.loads(files(__package__).joinpath("defaults.toml").read_text(encoding="utf-8"))


def ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    if list(values) != sorted(values):
        raise InputError("the numbers must rise from left to right")
    return values


def _require_gases(name: str, table: Mapping[str, float], gases: tuple[str, ...]) -> None:
    if unknown := sorted(table.keys() - set(gases)):
        raise InputError(f"{name} has no gas '{unknown[0]}'; expected one of {', '.join(gases)}")


# Sound units have these in plenty, from ageing paper and warm oil.
MILD_GASES = ("co", "co2", "c2h6", "tdcg")
Positive = Annotated[float, Field(gt=0, le=1e9)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Money = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, lt=1)]
Probability = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
Grade = Annotated[int, Field(ge=1, le=4)]
Edges = tuple[Amount, Amount, Amount]
Gas = Literal["h2", "ch4", "c2h2", "c2h4", "c2h6", "co", "co2"]
GasTable = dict[Gas | Literal["tdcg"], Annotated[Edges, AfterValidator(ascending)]]
Severity = Literal["advisory", "warning", "critical"]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class OwnSection(Section):
    """The settings of one kind or rule, which declares them. `key` is their table in defaults.toml."""

    key: ClassVar[str]


Own = TypeVar("Own", bound=OwnSection)


class SurvivalSection(Section):
    preset: Literal["fleet", "paper"]
    states: int | None = None
    scale: float | None = None
    shape: float | None = None
    gamma: float | None = None
    random_rate: float | None = None
    sojourn_scale: float | tuple[float, ...] | None = None
    sojourn_shape: float | tuple[float, ...] | None = None

    @cached_property
    def parameters(self) -> SurvivalParameters:
        return replace(SURVIVAL_PRESETS[self.preset], **self.model_dump(exclude={"preset"}, exclude_none=True))

    @model_validator(mode="after")
    def _usable(self) -> Self:
        self.parameters  # noqa: B018
        return self


class AlarmSection(Section):
    severities: tuple[Severity, Severity, Severity]
    confirm_readings: Count
    clear_readings: Count
    deadband: Share
    sparse_hours: Positive
    repeat_within_days: Amount
    repeat_clear_days: Amount
    latch_hours: Amount
    latch_years: Positive
    latch_contradictions: Count


class GasNorms(Section):
    """One gas's row in Tables 1 to 4 of IEEE C57.104-2019."""

    usual: tuple[Amount, Amount, Amount, Amount]
    high: tuple[Amount, Amount, Amount, Amount]
    delta: Amount
    rate: tuple[Amount, Amount]


def is_sealed(gases: Mapping[str, float]) -> bool:
    """Whether O2/N2 is at most 0.2. An unknown ratio is taken as over, for which most limits are stricter."""
    return "n2" in gases and gases.get("o2", 1e9) <= 0.2 * gases["n2"] != 0


class GasSection(Section):
    table: str
    limits: GasTable
    as_printed: bool
    grade_3_levels: dict[str, Amount]
    fault_levels: dict[str, Amount]
    tables: dict[str, GasTable]
    sealed: dict[Gas, GasNorms]
    breathing: dict[Gas, GasNorms]

    @model_validator(mode="after")
    def _table_exists(self) -> Self:
        if self.table not in self.tables:
            raise InputError(f"there is no gas table '{self.table}'; expected one of {', '.join(self.tables)}")
        _require_gases("grade_3_levels", self.grade_3_levels, MILD_GASES)
        _require_gases("fault_levels", self.fault_levels, FAULT_GASES)
        return self

    def norms(self, gases: Mapping[str, float]) -> Mapping[Any, GasNorms]:
        """The half of the 2019 tables that applies."""
        return self.sealed if is_sealed(gases) else self.breathing


class GasRateSection(Section):
    least_rise_ppm: Positive
    least_rise_fraction: Amount
    noise_factor: Amount
    typical_ppm_per_year: dict[str, Amount]
    deadband: Share
    treatment_fall: Share
    rebound_fraction: Share
    rebound_days: Amount

    @model_validator(mode="after")
    def _known_gases(self) -> Self:
        _require_gases("typical_ppm_per_year", self.typical_ppm_per_year, KEY_GASES)
        return self


class ActiveHazardSection(Section):
    typical_rate: dict[str, Amount]
    prefailure_rate: dict[str, Positive]
    typical_level: dict[str, Amount]
    prefailure_level: dict[str, Positive]
    weight: dict[str, Annotated[float, Field(ge=0, le=100)]]
    prefailure_hazard: Annotated[float, Field(ge=0, le=10)]
    shortest_days: Annotated[float, Field(ge=1, le=365)]
    first_sample_share: Probability
    treated_half_life_days: Positive
    inspect_in_a_day: Positive
    inspect_in_a_week: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name in ("typical_rate", "prefailure_rate", "typical_level", "prefailure_level", "weight"):
            _require_gases(name, getattr(self, name), FAULT_GASES)
        for gas in FAULT_GASES:
            if self.prefailure_rate[gas] <= self.typical_rate[gas]:
                raise InputError(f"the prefailure_rate of {gas} must be above its typical_rate")
            if self.prefailure_level[gas] <= self.typical_level[gas]:
                raise InputError(f"the prefailure_level of {gas} must be above its typical_level")
        return self


class InspectionSection(Section):
    stages: Count
    life_years: Positive
    random_failures_per_year: Amount
    repair_days: Positive
    renewal_days: Positive
    inspection_hours: Positive
    condition_factors: tuple[Probability, Probability, Probability, Probability]

    def rates(self) -> InspectionRates:
        return InspectionRates(
            stages=self.stages,
            wear_rate=1 / (365.25 * self.life_years),
            random_rate=self.random_failures_per_year / 365.25,
            repair_rate=1 / self.repair_days,
            renewal_rate=1 / self.renewal_days,
            inspection_rate=24 / self.inspection_hours,
        )


class FuzzySection(Section):
    monotone: bool
    memberships: dict[str, dict[str, tuple[float, ...]]]
    rules: dict[str, str]

    @cached_property
    def system(self) -> FuzzySystem:
        return FuzzySystem(self.memberships, self.rules, monotone=self.monotone)


class CellSection(Section):
    failures_per_year: Amount | Literal["markov"]
    rated_operations: Positive
    fresh_days: Positive
    device_score: Probability
    warning_posterior: Probability
    critical_posterior: Probability
    posterior_deadband: Share
    transformer: FuzzySection
    disconnector: FuzzySection

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for name in ("transformer", "disconnector"):
            section, inputs = getattr(self, name), DEFAULTS["base"]["cell"][name]["memberships"]
            if unknown := section.memberships.keys() - inputs.keys():
                raise InputError(f"{name}.memberships has no input '{unknown.pop()}'; expected {', '.join(inputs)}")
            try:
                section.system  # noqa: B018
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return self


class Profile(Section):
    """The sections that many parts share. assets.py adds those that kinds and rules declare."""

    disabled_rules: tuple[str, ...]
    replacement_cost: Money
    failure_cost: Money
    spares_group: str
    lead_time_years: Annotated[float, Field(gt=0, le=20)]
    survival: SurvivalSection
    alarms: AlarmSection
    gas: GasSection
    gas_rate: GasRateSection
    active_hazard: ActiveHazardSection
    inspection: InspectionSection
    cell: CellSection

    def of(self, section: type[Own]) -> Own:
        found: Own = getattr(self, section.key)
        return found


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any], parent: str = "") -> dict[str, Any]:
    """`base` with `overrides` laid over it. A rule base, or one input's terms, is replaced whole and used as given."""
    result = dict(base) | ({"monotone": False} if "rules" in overrides and "monotone" in base else {})
    for key, value in overrides.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value, key) if nested and key != "rules" and parent != "memberships" else value
    return result


def setting_paths(tree: Mapping[str, Any] = DEFAULTS["base"], prefix: str = "") -> Iterator[str]:
    """The dotted name of each default that is a value rather than a table."""
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from setting_paths(value, f"{prefix}{key}.")
        else:
            yield prefix + key
