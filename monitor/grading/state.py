"""An asset's state: the fold of its readings in time order. Its size does not grow with the history.

States are stored as MessagePack, by field name. A new field needs a default, and any other change a migration.
"""

from functools import cache
from typing import TypeVar, cast

import msgspec
from msgspec import field

from monitor.grading.findings import AlarmMessage, Finding
from monitor.grading.readings import START, Position


class Stored(msgspec.Struct, omit_defaults=True, gc=False):
    """Part of an asset's state."""


class LimitState(Stored):
    """The debounce state of one measure that is, or lately was, past a limit."""

    grade: int = 1  # by the latest reading
    confirmed: int = 1  # as far as alarms go
    streak: int = 0  # readings in a row above `confirmed`, or if negative below it
    streak_grade: int = 1
    streak_since: float = 0.0
    held_since: list[float] = field(default_factory=list)  # for grades 2 up to `grade`
    cleared_at: float | None = None
    repeating: bool = False
    lab_grade: int = 1  # what a laboratory last confirmed, which no monitor may ease
    lab_value: float = 0.0
    lab_time: float | None = None
    before: float | None = None  # the value at the reading before
    criticals: int = 0  # readings that have been critical since it last was not
    lone: bool = False  # it is critical on a monitor's word, with too few readings in agreement
    critical_at: float = 0.0
    capped: bool = False  # the latest reading was taken in conditions that cap its grade, and latches nothing


class Latch(Stored):
    """A grade that one measure has latched. `time` and `value` are of the latest reading that had it."""

    name: str
    grade: int
    time: float
    value: float
    confirmed: bool
    contradictions: int = 0
    contradicted_at: float | None = None


class PendingTest(Stored):
    """Work that may have changed one measure that was past a limit. See repairs.py."""

    time: float
    is_repair: bool
    needs_laboratory: bool  # a monitor did not show what the laboratory found, and so cannot show that it has gone
    tested: bool = False


class ReportingInterval(Stored):
    """When one source of one kind last reported, and its recent intervals."""

    last: float
    mark: float
    gaps: list[float] = field(default_factory=list)
    regular: list[tuple[float, float]] = field(
        default_factory=list
    )  # the month's intervals, and when each was last kept


class Visit(Stored):
    """The latest test or survey, with the value, time and debounce state that each of its measures replaced."""

    source: str
    time: float
    fields: dict[str, float]
    replaced: dict[str, tuple[float | None, float | None, LimitState | None]] = field(default_factory=dict)


class ActiveAlarm(Stored):
    """An alarm whose cause is present."""

    severity: int
    since: float
    changed: float
    statement: str
    causes: frozenset[str]
    severity_since: float
    sizes: dict[str, float] = field(default_factory=dict)
    advice: str = ""
    measures: tuple[str, ...] = ()

    def finding(self, rule: str) -> Finding:
        return Finding(
            rule,
            self.severity,
            self.changed,
            AlarmMessage(self.statement, self.advice, self.measures),
            self.causes,
            self.sizes,
        )


class CachedForecast(Stored):
    """The survival model's answer at one reading. It serves later ones with the same `basis`."""

    basis: tuple[float, ...]
    sf: tuple[float, ...] = ()
    mrl_years: float | None = None
    wear_mrl_years: float | None = None
    hazard_per_year: float | None = None


class MeasurementState(Stored):
    """What one measurement keeps for itself. A subclass gives `tag="NAME/VERSION"`, and a default for every field."""

    @classmethod
    @cache
    def tag(cls) -> str:
        return str(cls.__struct_config__.tag)


Own = TypeVar("Own", bound=MeasurementState)


class AssetState(Stored):
    """Measures go by their names, and a part's by MEASURE@PART."""

    position: Position = START  # of the latest reading that has been folded
    readings: int = 0
    ungraded: int = 0  # readings from before the unit was commissioned
    last_reading: float | None = None
    renewed: float | None = None  # when the whole unit was last replaced
    inspected: float | None = None
    tested: dict[str, float] = field(default_factory=dict)  # the same, by kind
    # The time of the first reading whose good news was held back for being dated ahead. It is folded again then.
    withheld: float | None = None

    latched: int = 1
    observed: int = 1
    wear: int = 1  # the grade of what no repair mends
    entered: list[float | None] = field(default_factory=lambda: [None] * 4)  # when its wear reached each grade
    latches: list[Latch] = field(default_factory=list)
    suspect: Latch | None = None  # the latest lone sample that later ones showed to be wrong

    values: dict[str, float] = field(default_factory=dict)  # each measure's latest
    seen: dict[str, float] = field(default_factory=dict)  # and its time
    corrections: dict[str, str] = field(default_factory=dict)  # how a value differs from what was read
    baselines: dict[str, float] = field(
        default_factory=dict
    )  # what a measure is compared with, such as its first value
    limit_states: dict[str, LimitState] = field(default_factory=dict)
    parts: dict[str, str] = field(default_factory=dict)  # each part's name as first written, by its normal form
    visits: dict[str, Visit] = field(default_factory=dict)  # by kind
    intervals: dict[str, ReportingInterval] = field(default_factory=dict)  # by source and kind
    links: dict[str, tuple[float, bool]] = field(default_factory=dict)  # by kind: when noted, and whether online

    alarms: dict[str, ActiveAlarm] = field(default_factory=dict)  # by rule
    faulty_sensors: dict[str, tuple[int, str, str]] = field(default_factory=dict)  # severity, statement and advice
    cleared: dict[str, tuple[float, str]] = field(default_factory=dict)  # when each rule last cleared, and its message
    worked_on: dict[str, PendingTest] = field(default_factory=dict)  # by measure
    repaired_at: float | None = None  # while the repair awaits its test
    retested: dict[str, float] = field(default_factory=dict)  # by rule: the latest first test after a repair

    forecast: CachedForecast | None = None
    measurements: dict[str, MeasurementState] = field(default_factory=dict)  # by tag

    def of(self, own: type[Own]) -> Own:
        """A measurement's own state, which starts empty."""
        if (found := self.measurements.get(own.tag())) is None:
            found = self.measurements[own.tag()] = own()
        return cast(Own, found)

    def has(self, own: type[MeasurementState]) -> bool:
        return own.tag() in self.measurements

    @property
    def condition(self) -> int:
        return self.latched if self.latched > self.observed else self.observed

    def born(self, commissioned: float | None) -> float | None:
        return commissioned if self.renewed is None else self.renewed

    def in_force(self, name: str) -> float:
        """A measure's latest value, or the laboratory's where a monitor has since read better."""
        limit_state = self.limit_states.get(name)
        overruled = (
            limit_state is not None and limit_state.lab_time is not None and limit_state.lab_grade > limit_state.grade
        )
        return limit_state.lab_value if limit_state and overruled else self.values[name]

    def severity(self, rule: str) -> int:
        standing = self.alarms.get(rule)
        return standing.severity if standing else 0
