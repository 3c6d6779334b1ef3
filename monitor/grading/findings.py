"""What a rule finds: a severity, its causes, and the words for it."""

from collections.abc import Mapping
from typing import NamedTuple

SEVERITIES = ("normal", "advisory", "warning", "critical")
NORMAL, ADVISORY, WARNING, CRITICAL = range(4)
# Carbon oxides come of ordinary ageing too, so this cause is news only at the severity that an alarm has.
PAPER = "paper"


class AlarmMessage(NamedTuple):
    """What is wrong, in whole sentences; and what to do about it, as a clause. `measures` are those that it names."""

    statement: str
    advice: str = ""
    measures: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return f"{self.statement} Next: {self.advice}." if self.advice else self.statement


class Cause(NamedTuple):
    """One cause of an alarm.

    `size` is any measure of it that is in proportion to its value, or None while a change is unconfirmed.
    """

    name: str
    grade: int
    size: float | None


class Finding(NamedTuple):
    """What a rule says from `time` onwards. NORMAL means that the cause has gone.

    `causes` names what is at this severity, so that a standing alarm cannot hide a new cause behind an old one.
    `sizes` has every cause that matters, at any severity, with its value when the alarm last got worse.
    """

    rule: str
    severity: int
    time: float
    words: AlarmMessage
    causes: frozenset[str] = frozenset()
    sizes: Mapping[str, float] = {}


def has_new_cause(sizes: Mapping[str, float], before: Mapping[str, float]) -> bool:
    """Whether an alarm has a cause that it did not have before. One with no causes so far adopts the first."""
    return bool(before) and any(cause not in before and not cause.endswith(PAPER) for cause in sizes)


def has_doubled(sizes: Mapping[str, float], before: Mapping[str, float]) -> bool:
    return any(size >= 2 * before[cause] > 0 for cause, size in sizes.items() if cause in before)


TAKE_OUT_OF_SERVICE = "consider reducing load or removing the unit from service"


def while_out_of_service(text: str) -> str:
    """Advice as it reads for a unit that is out of service already."""
    return text.replace(TAKE_OUT_OF_SERVICE, "keep the unit out of service until the cause is known")
