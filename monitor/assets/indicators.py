"""Indicators: the quantities that are held against limits, and the grade from 1 to 4 that a value earns."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import Enum
from functools import lru_cache

from monitor.assets.components import component_name, identity_of, role_of

GRADES = (1, 2, 3, 4)
# Unless a standard gives its own, grades step at these shares of the way to a limit.
STEPS = (0.6, 0.8, 1.0)


class Effect(Enum):
    """What a grade does to the asset's condition."""

    NONE = "none"
    WHILE_IT_LASTS = "while it lasts"
    LATCHES = "latches"


@dataclass(frozen=True, slots=True)
class Indicator:
    """A measure's limits. `edges` rise, and apply to the value times `sign`, which is -1 where less is worse.

    A rule gives these. Its own name and effect are filled in for it, and so are a field's label and unit. Measures with
    one `cause` extend an alarm once between them. Each is its own unless it names one; "" is none. `worst_condition`
    caps what it does to the condition, and `deadband_share` narrows the profile's deadband for it.

    `component` is the type of component that it grades, and `kind` the kind of reading that tests it. Both are the
    rule's unless they are given. `field` is what is charted for a measure that is derived from it.
    """

    edges: tuple[float, ...]
    grades: tuple[int, ...] = GRADES
    sign: int = 1
    rounding: float = 0.0
    label: str = ""
    unit: str = ""
    cause: str | None = None
    rule: str = ""
    effect: Effect | None = None
    worst_condition: int = 4
    deadband_share: float = 1.0
    is_flag: bool = False  # it is reported or not, and has no value to show
    is_verdict: bool = False  # its value is a grade, and its note says why
    component: str = ""
    kind: str = ""
    field: str = ""
    repairable: bool = False  # so it is no wear, whatever its component
    of_parts: bool = False  # a part has these limits too, unless its role has its own

    @property
    def calm_range(self) -> tuple[float, float]:
        """The values that earn grade 1."""
        return (-math.inf, self.edges[0]) if self.sign > 0 else (-self.edges[0], math.inf)

    def condition(self, grade: int) -> int:
        return 1 if self.effect is Effect.NONE else min(grade, self.worst_condition)

    def grade(self, value: float, margin: float = 0.0) -> int:
        """The grade that a value earns.

        A `margin` grades the value as if it were that share worse, which makes a deadband.
        """
        return self.grades[bisect_left(self.edges, self.sign * value * (1 + self.sign * margin * self.deadband_share))]

    def size(self, value: float) -> float:
        """How many times worse than the first limit a value is."""
        ratio = (value, self.edges[0]) if self.sign > 0 else (-self.edges[0], value)
        return ratio[0] / max(ratio[1], 1e-9)

    def half_a_grade(self, value: float) -> float:
        """The factor in size that is half of the step between the limits about this value, or between the last two."""
        sizes = sorted({self.size(self.sign * edge) for edge in self.edges})
        upper = min(max(sum(each < self.size(value) for each in sizes), 1), len(sizes) - 1)
        return math.sqrt(sizes[upper] / sizes[upper - 1]) if upper else math.inf

    def bound(self, grade: int) -> float:
        """The value past which `grade` starts, as the standard prints it."""
        first = next((i for i, each in enumerate(self.grades) if each >= grade and i), len(self.edges))
        return self.sign * (self.edges[first - 1] - self.rounding)


def falling(edges: tuple[float, ...], grades: tuple[int, ...] = GRADES) -> Indicator:
    """An indicator for a measure of which less is worse."""
    return Indicator(tuple(round(-edge, 9) for edge in edges), grades, sign=-1)


def verdict(label: str, field: str = "") -> Indicator:
    """An indicator for a measure whose value is the grade that several values earn together."""
    return Indicator((1.5, 2.5, 3.5), label=label, deadband_share=0, is_verdict=True, field=field)


def steps_to(limit: float) -> tuple[float, ...]:
    return tuple(round(step * limit, 9) for step in STEPS)


def of_part(measure: str, part: str) -> str:
    return f"{measure}@{part}" if part else measure


def whole(measure: str) -> str:
    """A measure's name without its part."""
    return measure.partition("@")[0]


def part_of(measure: str) -> str:
    return measure.partition("@")[2]


def for_role(measure: str, role: str) -> str:
    """The key of the limits that a measure has in parts of one role."""
    return f"{measure}#{role}"


class Indicators(dict[str, Indicator]):
    """Indicators by measure. A part's measure has the limits of its role, and a label that names the part.

    `registered` has, by the identity of a component, the role and the limits that the register gives it.
    """

    def __init__(self, own: Mapping[str, Indicator], registered: Mapping[str, tuple[str, "Indicators"]]) -> None:
        super().__init__(own)
        self._registered, self._of_part = registered, lru_cache(maxsize=4096)(self._find)

    def role_of(self, part: str) -> str:
        return role_of(part) or self._entry(part)[0]

    def _entry(self, part: str) -> tuple[str, "Indicators"]:
        return self._registered.get(identity_of(component_name(part)), ("", self))

    def _find(self, name: str) -> Indicator | None:
        measure, _, part = name.partition("@")
        role, limits = self.role_of(part), self._entry(part)[1]
        if not (own := limits.get(for_role(measure, role))) and not ((own := limits.get(measure)) and own.of_parts):
            return None
        return replace(own, label=f"{part} {own.label}", cause=own.cause and of_part(own.cause, part))

    def __missing__(self, name: str) -> Indicator:
        if "@" in name and (found := self._of_part(name)):
            return found
        raise KeyError(name)

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or ("@" in str(name) and self._of_part(name) is not None)
