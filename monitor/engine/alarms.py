"""The life cycle of an alarm, after ISA-18.2.

Whether the cause is present comes from readings and the clock. Whether someone has acknowledged or shelved it comes
from operators. An alarm holds both, and returns to normal only when its cause has gone and it has been acknowledged.
"""

from typing import Any, NamedTuple

import msgspec

from monitor.engine.times import iso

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


class Shelf(msgspec.Struct, frozen=True):
    """It covers the alarm as it stood when it was shelved, and nothing worse or other."""

    until: float
    severity: int
    causes: frozenset[str]

    def covers(self, finding: Finding) -> bool:
        return finding.severity <= self.severity and finding.causes <= self.causes


class Told(msgspec.Struct, frozen=True):
    """What people were last told of an alarm. `worst` decides who they are, and is NORMAL once it is over for them."""

    worst: int = NORMAL
    severity: int = NORMAL
    revision: int = 0
    time: float = 0.0


class Alarm(msgspec.Struct):
    """All that is known of one alarm, and all that paging goes by. It is stored by field name.

    `asset` is a cell's name for cell_risk. A cleared alarm keeps its last severity, causes and message.
    """

    site: str
    asset: str
    rule: str
    severity: int = NORMAL
    active: bool = False
    acknowledged: bool = True
    time: float = 0.0  # when it was raised
    changed: float = float("-inf")
    message: str = ""
    causes: frozenset[str] = frozenset()
    revision: int = 0  # how often it has been raised or has got worse
    shelf: Shelf | None = None
    out_of_service: bool = False
    told: Told = Told()
    hold_until: float = 0.0  # nobody is told before this; see paging.py
    held_since: float | None = None

    @property
    def state(self) -> str:
        if self.out_of_service and (self.active or not self.acknowledged):
            return "out_of_service"
        if self.shelf:
            return "shelved"
        if self.active:
            return "acknowledged" if self.acknowledged else "active"
        return "normal" if self.acknowledged else "cleared"

    @property
    def suppressed(self) -> bool:
        return self.out_of_service or self.shelf is not None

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
        if finding.severity == NORMAL:
            event, self.active = "cleared", False
        elif finding.severity < self.level:
            event = "deescalated"
        else:
            event = "extended" if same else "escalated" if self.active else "raised"
            self.time = self.time if self.active else finding.time
            self.active, self.acknowledged = True, False
            self.revision += 1
        if self.active:
            self.severity, self.message = finding.severity, finding.message
            self.causes = self.causes | finding.causes if same else finding.causes
            if self.shelf and not self.shelf.covers(finding):
                self.shelf = None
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
            "shelved_until": iso(self.shelf.until) if self.shelf else None,
            "message": self.message,
        }
