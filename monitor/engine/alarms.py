"""The life cycle of an alarm, after ISA-18.2.

Whether the cause is present comes from readings and the clock. Whether someone has acknowledged or shelved it comes
from operators. An alarm holds both, and returns to normal only when its cause has gone and it has been acknowledged.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

from monitor.engine.times import iso, iso_or_none

RULES = (
    "gas_level",
    "gas_rate",
    "insulation",
    "thermography",
    "low_quality",
    "residual_life",
    "cell_risk",
    "stale",
    "sensor_fault",
    "unrecorded_treatment",
    "inspection_due",
)
# The passing of time can raise these, so readings are not the last word on them.
CLOCK_RULES = frozenset({"residual_life", "cell_risk", "stale", "inspection_due"})
SEVERITIES = ("normal", "advisory", "warning", "critical")
NORMAL, ADVISORY, WARNING, CRITICAL = range(4)


class Finding(NamedTuple):
    """What a rule says from `time` onwards. NORMAL means that the cause has gone.

    `causes` names what is at this severity, so that a standing alarm cannot hide a new cause behind an old one.
    """

    rule: str
    severity: int
    time: float
    message: str
    causes: frozenset[str] = frozenset()


class Event(NamedTuple):
    """One line of the history. `by` and `note` are an operator's."""

    site: str
    asset: str
    rule: str
    time: float
    event: str
    severity: int
    state: str
    message: str
    by: str = ""
    note: str = ""

    def as_json(self) -> dict[str, Any]:
        readable = {"time": iso(self.time), "severity": SEVERITIES[self.severity]}
        return self._asdict() | readable | {"by": self.by or None, "note": self.note or None}


@dataclass(slots=True)
class Alarm:
    """`asset` is a cell's name for cell_risk. A cleared alarm keeps its last severity and message."""

    site: str
    asset: str
    rule: str
    severity: int = NORMAL
    active: bool = False
    acknowledged: bool = True
    time: float = 0.0  # when it was raised
    changed: float = float("-inf")
    message: str = ""
    shelved_until: float | None = None
    out_of_service: bool = False
    # The worst severity that people have been told since it was raised, and when they were last told.
    told: int = NORMAL
    told_at: float = 0.0
    attend_at: float | None = None
    causes: frozenset[str] = frozenset()
    news: bool = False  # it has been raised or has got worse since people were told
    saved_at: float = 0.0

    @property
    def state(self) -> str:
        if self.out_of_service and (self.active or not self.acknowledged):
            return "out_of_service"
        if self.shelved_until is not None:
            return "shelved"
        if self.active:
            return "acknowledged" if self.acknowledged else "active"
        return "normal" if self.acknowledged else "cleared"

    @property
    def suppressed(self) -> bool:
        return self.out_of_service or self.shelved_until is not None

    @property
    def level(self) -> int:
        """The severity of the cause as it stands."""
        return self.severity if self.active else NORMAL

    def apply(self, finding: Finding) -> Event | None:
        """Follow a rule's finding, and return the event if anything changed."""
        same = finding.severity == self.level
        if same and finding.causes <= self.causes:
            if self.active and finding.rule not in CLOCK_RULES:
                self.message = finding.message
            return None
        self.causes = self.causes | finding.causes if same else finding.causes
        if finding.severity == NORMAL:
            event, self.active, self.news = "cleared", False, False
        elif finding.severity < self.level:
            event = "deescalated"
        else:
            event = "extended" if same else "escalated" if self.active else "raised"
            if finding.severity > self.severity:
                self.shelved_until = None  # whoever shelved it had not seen it this bad
            self.time = self.time if self.active else finding.time
            self.active, self.acknowledged, self.news = True, False, True
        if self.active:
            self.severity, self.message = finding.severity, finding.message
        self.changed = finding.time
        return self.event(event, finding.time)._replace(message=finding.message)

    def event(self, name: str, time: float, by: str = "", note: str = "") -> Event:
        return Event(self.site, self.asset, self.rule, time, name, self.severity, self.state, self.message, by, note)

    def as_json(self) -> dict[str, Any]:
        return {
            "site": self.site,
            "asset": self.asset,
            "rule": self.rule,
            "severity": SEVERITIES[self.severity],
            "state": self.state,
            "active": self.active,
            "acknowledged": self.acknowledged,
            "time": iso(self.time),
            "shelved_until": iso_or_none(self.shelved_until),
            "message": self.message,
        }
