"""A profile: every parameter, limit and rule base that applies to an asset. See each defaults.toml."""

import tomllib
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from importlib.resources import files
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from monitor.errors import InputError
from monitor.models.fuzzy import FuzzySystem
from monitor.models.hazard import SURVIVAL_PRESETS, SurvivalParameters
from monitor.models.inspection import InspectionRates

TomlTable = dict[str, Any]  # of a TOML file


@cache
def packaged_toml(package: str, name: str) -> TomlTable:
    """A data file that is shipped in a package. It is empty if the package has none."""
    path = files(package).joinpath(name)
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.is_file() else {}


def ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    if list(values) != sorted(values):
        raise InputError("the numbers must rise from left to right")
    return values


Positive = Annotated[float, Field(gt=0, le=1e9)]
Amount = Annotated[float, Field(ge=0, le=1e9)]
Money = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, lt=1)]
Probability = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]
Grade = Annotated[int, Field(ge=1, le=4)]
Edges = tuple[Amount, Amount, Amount]
RisingPair = Annotated[tuple[Amount, Amount], AfterValidator(ascending)]
RisingEdges = Annotated[Edges, AfterValidator(ascending)]
Severity = Literal["advisory", "warning", "critical"]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class OwnSection(Section):
    """The settings of one kind or rule, which declares them. `key` is their table in defaults.toml."""

    key: ClassVar[str]
    removed: ClassVar[Mapping[str, str]] = {}  # keys of earlier releases, each with what replaces it

    @model_validator(mode="before")
    @classmethod
    def _has_no_removed_key(cls, given: object) -> object:
        for name in cls.removed.keys() & (given if isinstance(given, Mapping) else ()):
            raise InputError(f"{name} has been replaced by {cls.removed[name]}; see CHANGELOG.md")
        return given


Own = TypeVar("Own", bound=OwnSection)


class SurvivalSection(Section):
    preset: Literal["fleet", "paper", "breakers"]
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
    accepted_margin: Positive


class DefectSection(Section):
    grade_3_hazard: Annotated[float, Field(ge=0, le=10)]
    grade_4_hazard: Annotated[float, Field(ge=0, le=10)]
    shares: dict[
        Literal["tap_changer", "bushing", "joint", "oil", "core", "protection"], Annotated[float, Field(ge=0, le=100)]
    ]

    def hazard(self, component_type: str, grade: int) -> float:
        """What a defect of this grade adds to its asset's hazard, a year."""
        share = next((each for name, each in self.shares.items() if name == component_type), 1.0)
        return share * (0.0, 0.0, self.grade_3_hazard, self.grade_4_hazard)[grade - 1]


class InspectionSection(Section):
    stages: Count
    life_years: Positive
    random_failures_per_year: Amount
    repair_days: Positive
    renewal_days: Positive
    inspection_hours: Positive
    condition_factors: tuple[Probability, Probability, Probability, Probability]
    routine: dict[str, Positive]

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
            section, inputs = (
                getattr(self, name),
                packaged_toml(__package__, "defaults.toml")["base"]["cell"][name]["memberships"],
            )
            if unknown := section.memberships.keys() - inputs.keys():
                raise InputError(f"{name}.memberships has no input '{unknown.pop()}'; expected {', '.join(inputs)}")
            try:
                section.system  # noqa: B018
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return self


class Profile(Section):
    """The sections that many parts share. assessment/policies.py adds those that measurements and rules declare."""

    disabled_rules: tuple[str, ...]
    replacement_cost: Money
    failure_cost: Money
    spares_group: str
    lead_time_years: Annotated[float, Field(gt=0, le=20)]
    survival: SurvivalSection
    alarms: AlarmSection
    defects: DefectSection
    inspection: InspectionSection
    cell: CellSection

    def of(self, section: type[Own]) -> Own:
        found: Own = getattr(self, section.key)
        return found


def merged(base: Mapping[str, Any], overrides: Mapping[str, Any], parent: str = "") -> TomlTable:
    """`base` with `overrides` laid over it. A rule base, or one input's terms, is replaced whole and used as given."""
    result = dict(base) | ({"monotone": False} if "rules" in overrides and "monotone" in base else {})
    for key, value in overrides.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = merged(base[key], value, key) if nested and key != "rules" and parent != "memberships" else value
    return result
