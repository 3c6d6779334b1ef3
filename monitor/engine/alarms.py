"""The life cycle of an alarm, after ISA-18.2.

Whether the cause is present comes from readings and the clock. Whether someone has acknowledged or shelved it comes
from operators. An alarm holds both, and returns to normal only when its cause has gone and it has been acknowledged.
"""

from collections.abc import Mapping
from typing import NamedTuple

import msgspec

from monitor.engine.times import iso

SEVERITIES = ("normal", "advisory", "warning", "critical")
NORMAL, ADVISORY, WARNING, CRITICAL = range(4)
# Carbon oxides come of ordinary ageing too, so this cause is news only at the severity that an alarm has.
PAPER = "paper"


class Words(NamedTuple):
    """What is wrong, in whole sentences; and what to do about it, as a clause. `measures` are those that it names."""

    statement: str
    advice: str = ""
    measures: tuple[str, ...] = ()

    @property
    def text(self) -> str:
        return f"{self.statement} Next: {self.advice}." if self.advice else self.statement


class Cause(NamedTuple):
    """`size` is any measure of it that is in proportion to its value, or None while a change is unconfirmed."""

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
    words: Words
    causes: frozenset[str] = frozenset()
    sizes: Mapping[str, float] = {}


def has_new_cause(sizes: Mapping[str, float], before: Mapping[str, float]) -> bool:
    """An alarm from store format 1 has no sizes, and adopts the first that it is given."""
    return bool(before) and any(cause not in before and not cause.endswith(PAPER) for cause in sizes)


def has_doubled(sizes: Mapping[str, float], before: Mapping[str, float]) -> bool:
    return any(size >= 2 * before[cause] > 0 for cause, size in sizes.items() if cause in before)


class Event(NamedTuple):
    """One line of the history. `by` and `note` are an operator's."""

    site: str
    asset: str
    rule: str
    time: float
    event: str
    severity: int
    state: str
    words: Words
    by: str = ""
    note: str = ""

    def as_json(self) -> dict[str, object]:
        return {
            "site": self.site,
            "asset": self.asset,
            "rule": self.rule,
            "time": iso(self.time),
            "event": self.event,
            "severity": SEVERITIES[self.severity],
            "state": self.state,
            "message": self.words.text,
            "by": self.by or None,
            "note": self.note or None,
        }


class Shelf(msgspec.Struct, frozen=True):
    """It covers the alarm as it stood when it was shelved, and nothing worse or other."""

    until: float
    severity: int
    causes: frozenset[str]
    sizes: dict[str, float] = {}

    def covers(self, finding: Finding) -> bool:
        if has_new_cause(finding.sizes, self.sizes) or has_doubled(finding.sizes, self.sizes):
            return False
        return finding.severity < self.severity or (finding.severity == self.severity and finding.causes <= self.causes)


class Told(msgspec.Struct, frozen=True):
    """What people were last told of an alarm. `worst` decides who they are, and is NORMAL once it is over for them."""

    worst: int = NORMAL
    severity: int = NORMAL
    revision: int = 0
    time: float = 0.0


class Alarm(msgspec.Struct):
    """All that is known of one alarm, and all that paging goes by. It is stored by field name.

    `asset` is a cell's name for cell_risk. A cleared alarm keeps its last severity, causes and words.
    """

    site: str
    asset: str
    rule: str
    severity: int = NORMAL
    active: bool = False
    acknowledged: bool = True
    time: float = 0.0  # when it was raised
    changed: float = float("-inf")
    words: Words = Words("")
    causes: frozenset[str] = frozenset()
    sizes: dict[str, float] = {}
    revision: int = 0  # how often it has been raised or has got worse
    shelf: Shelf | None = None
    out_of_service: bool = False
    told: Told = Told()
    hold_until: float = 0.0  # nobody is told before this; see paging.py
    held_since: float | None = None
    doubted: bool = False  # the records that it came of are being corrected; see ledger/withdrawal.py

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
        event = self._event_for(finding)
        if finding.severity:
            same = finding.severity == self.level
            self.causes = self.causes | finding.causes if same else finding.causes
            if event not in (None, "deescalated") or has_new_cause(finding.sizes, self.sizes):
                self.acknowledged = False
                self.revision += 1
            self.time = self.time if self.active else finding.time
            self.active, self.severity = True, finding.severity
            self.words, self.sizes = finding.words, dict(finding.sizes)
            if self.shelf and not self.shelf.sizes and not event:
                self.shelf = msgspec.structs.replace(self.shelf, sizes=self.sizes)
            if self.shelf and event and not self.shelf.covers(finding):
                self.shelf = None
        if event is None:
            return None
        self.active, self.changed = bool(finding.severity), finding.time
        return self.event(event, finding.time)._replace(words=finding.words)

    def _event_for(self, finding: Finding) -> str | None:
        if finding.severity > self.level:
            return "escalated" if self.active else "raised"
        if finding.severity < self.level:
            return "deescalated" if finding.severity else "cleared"
        if not self.active:
            return None
        if not finding.causes <= self.causes or has_new_cause(finding.sizes, self.sizes):
            return "extended"
        return "worsened" if has_doubled(finding.sizes, self.sizes) else None

    def event(self, name: str, time: float, by: str = "", note: str = "") -> Event:
        return Event(self.site, self.asset, self.rule, time, name, self.severity, self.state, self.words, by, note)

    def as_json(self) -> dict[str, object]:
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
            "message": self.words.text,
        }
