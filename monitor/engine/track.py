"""An asset's state: the fold of its readings in time order. Its size does not grow with the history.

States are stored as positional MessagePack. A new field goes at the end of its class, with a default.
"""

from collections.abc import Container

import msgspec
from msgspec import field

from monitor.engine.readings import START, Position

Baseline = tuple[float, float, float]  # an earlier level in ppm, its day, and the rise from it that is abnormal


class Watch(msgspec.Struct, array_like=True, gc=False):
    """One indicator that is, or lately was, past a limit."""

    grade: int = 1  # by the latest reading
    confirmed: int = 1  # as far as alarms go
    streak: int = 0  # readings in a row above `confirmed`, or if negative below it
    streak_grade: int = 1
    streak_since: float = 0.0
    held_since: list[float] = field(default_factory=list)  # for grades 2 up to `grade`
    cleared_at: float | None = None
    repeating: bool = False
    lab_grade: int = 1  # what a laboratory last confirmed, which no monitor may ease


class Series(msgspec.Struct, array_like=True, gc=False):
    """The recent gas history from one source. Lists have a place for each key gas, with NaN for unknown.

    `today`, `days` and `months` are packed rows of a day number and the gases. See trend.py.
    """

    slot: int = 0
    pending: list[float] = field(default_factory=list)
    today: bytes = b""
    days: bytes = b""
    months: bytes = b""
    dense: bool = False
    noise: list[float] = field(default_factory=list)
    typical: list[float] = field(default_factory=list)
    # For each gas: the baseline that is easiest to alarm on, and the one that a quick rise is measured from.
    baselines: dict[str, tuple[Baseline, Baseline]] = field(default_factory=dict)
    rising: dict[str, Watch] = field(default_factory=dict)
    falls: int = 0
    growth_status: int = 1
    growth_reason: str = ""
    # While all gases have fallen together and the fall is not yet believed: since when, and to what.
    fallen_since: float | None = None
    fallen_to: dict[str, float] = field(default_factory=dict)


class Rhythm(msgspec.Struct, array_like=True, gc=False):
    """When one source of one kind last reported, and its recent intervals."""

    last: float
    mark: float
    gaps: list[float] = field(default_factory=list)


class Report(msgspec.Struct, array_like=True, gc=False):
    """The latest test or survey, with the value, time and watch that each of its measures replaced."""

    source: str
    time: float
    fields: dict[str, float]
    replaced: dict[str, tuple[float | None, float | None, Watch | None]] = field(default_factory=dict)


class Standing(msgspec.Struct, array_like=True, gc=False):
    """An alarm whose cause is present."""

    severity: int
    since: float
    changed: float
    message: str
    causes: frozenset[str]


class Track(msgspec.Struct, array_like=True, gc=False):
    position: Position = START
    readings: int = 0
    last_reading: float | None = None
    renewed: float | None = None
    inspected: float | None = None
    latched: int = 1
    observed: int = 1
    entered: list[float | None] = field(default_factory=lambda: [None] * 4)
    values: dict[str, float] = field(default_factory=dict)
    seen: dict[str, float] = field(default_factory=dict)
    watches: dict[str, Watch] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)
    rhythms: dict[str, Rhythm] = field(default_factory=dict)
    alarms: dict[str, Standing] = field(default_factory=dict)
    latch_reason: str = ""
    first_capacitance_pf: float | None = None
    corrections: dict[str, str] = field(default_factory=dict)
    treated_at: float | None = None
    rebound: list[float] = field(default_factory=list)
    dropouts: int = 0
    unchanged: int = 0
    unchanged_since: float = 0.0
    gas_source: str = ""
    reports: dict[str, Report] = field(default_factory=dict)
    # The time of the first reading whose good news was held back for being dated ahead. It is folded again then.
    withheld: float | None = None

    @property
    def condition(self) -> int:
        return self.latched if self.latched > self.observed else self.observed

    def born(self, commissioned: float | None) -> float | None:
        return commissioned if self.renewed is None else self.renewed

    def conform(self, indicators: Container[str]) -> None:
        """Forget what an earlier profile watched and the present one has no limit for."""
        for name in [name for name in self.watches if name not in indicators] if self.watches else ():
            del self.watches[name]

    def severity(self, rule: str) -> int:
        standing = self.alarms.get(rule)
        return standing.severity if standing else 0


pack = msgspec.msgpack.Encoder().encode
unpack = msgspec.msgpack.Decoder(Track).decode
