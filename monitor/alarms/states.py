"""An alarm as people see it: an occurrence with its suppressions, and so its state in the life cycle of ISA-18.2."""

from typing import NamedTuple

from monitor.alarms.occurrences import Ending, Occurrence
from monitor.alarms.suppressions import Suppression, SuppressionKind
from monitor.assessment.rules import stale
from monitor.grading.findings import SEVERITIES, WARNING, AlarmMessage, while_out_of_service
from monitor.times import iso, iso_or_none, minute_of


class Alarm(Occurrence):
    """An occurrence with its suppressions.

    `suppressions` are all of its asset's that have not lapsed, whether or not they cover it.
    """

    suppressions: list[Suppression] = []  # noqa: RUF012

    def covering(self, kind: SuppressionKind) -> Suppression | None:
        """The latest valid suppression of this kind."""
        if not self.suppressions:
            return None
        return next((each for each in reversed(self.suppressions) if each.kind is kind and each.covers(self)), None)

    @property
    def shelf(self) -> Suppression | None:
        """Its accepted level, or else its shelf."""
        return self.covering(SuppressionKind.ACCEPTED) or self.covering(SuppressionKind.SHELF)

    @property
    def acknowledged(self) -> bool:
        seen = self.covering(SuppressionKind.ACKNOWLEDGEMENT) or self.covering(SuppressionKind.ACCEPTED)
        return not self.needs_acknowledgement or seen is not None

    @property
    def suppressed(self) -> bool:
        """Whether it is shelved or accepted, or its asset is out of service."""
        return bool(self.shelf or self.covering(SuppressionKind.OUTAGE))

    @property
    def is_waiting(self) -> bool:
        return not (self.acknowledged or self.suppressed)

    @property
    def remark(self) -> str:
        """Who has acknowledged it, or why nobody was told of it."""
        if acknowledgement := self.covering(SuppressionKind.ACKNOWLEDGEMENT):
            return f"acknowledged by {acknowledgement.by}" if acknowledgement.by else ""
        quiet = self.covering(SuppressionKind.QUIET_ALARM)
        return f"not announced, since {quiet.note} was quiet; `monitor alarms unack` announces it" if quiet else ""

    @property
    def is_dead_monitor(self) -> bool:
        return self.rule == stale.RULE.name and self.level == WARNING

    @property
    def state(self) -> str:
        """Its state in the life cycle of ISA-18.2.

        A cleared alarm stays listed while a shelf would silence its return.
        """
        if not self.active:
            return "cleared" if self.severity and (self.shelf or not self.acknowledged) else "normal"
        if self.covering(SuppressionKind.OUTAGE):
            return "out_of_service"
        if self.covering(SuppressionKind.ACCEPTED):
            return "accepted"
        return "shelved" if self.shelf else "acknowledged" if self.acknowledged else "active"

    @property
    def message(self) -> str:
        if self.ended is None:
            return while_out_of_service(self.words.text) if self.covering(SuppressionKind.OUTAGE) else self.words.text
        how = f"{(self.ending or Ending.CLEARED).capitalize()} {minute_of(self.ended)}."
        return " ".join(filter(None, (how, self.why_ended, f"It was: {self.words.statement}")))

    def event(self, name: str, time: float, by: str = "", note: str = "") -> "Event":
        unacknowledged_end = name == "cleared" and not self.covering(SuppressionKind.ACKNOWLEDGEMENT)
        state = "cleared" if unacknowledged_end else self.state  # whether or not it needs an acknowledgement
        return Event(self.site, self.asset, self.rule, time, name, self.severity, state, self.words, by, note)

    def as_json(self) -> dict[str, object]:
        return {
            "id": self.id,
            "site": self.site,
            "asset": self.asset,
            "rule": self.rule,
            "part": self.part or None,
            "severity": SEVERITIES[self.severity],
            "state": self.state,
            "active": self.active,
            "acknowledged": self.acknowledged,
            "time": iso(self.raised),
            "severity_since": iso(self.severity_since),
            "ended": iso_or_none(self.ended),
            "shelved_until": iso_or_none(shelf.until) if (shelf := self.shelf) else None,
            "message": self.message,
        }


class Event(NamedTuple):
    """One line of the history. `by` and `note` are an operator's."""

    site: str
    asset: str
    rule: str
    time: float
    event: str
    severity: int
    state: str
    words: AlarmMessage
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
