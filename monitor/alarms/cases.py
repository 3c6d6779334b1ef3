"""A case follows some of one asset's alarms to a finding. Findings are what shows how often the rules are right."""

from collections import Counter
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

import msgspec

from monitor.assessment.rules.case_overdue import Overdue
from monitor.assets.asset import Key
from monitor.models.gases import FAULT_WORDS
from monitor.times import iso, iso_or_none

# An inspection can tell arcing from overheating, but seldom one range of temperature from the next.
FAULT_FAMILIES = {
    "partial discharge": ("PD",),
    "arcing": ("D1", "D2", "DT"),
    "overheating": ("T1", "T2", "T3", "T3-H", "DT", "O", "C"),
    "stray gassing": ("S",),
}


class CaseFinding(StrEnum):
    CONFIRMED = "confirmed"
    NOT_FOUND = "not_found"
    SENSOR = "sensor"
    ACCEPTED = "accepted"


class CaseNote(msgspec.Struct, frozen=True):
    time: float
    by: str
    text: str


class Case(msgspec.Struct):
    """It is stored by field name. `due` is the end of a day, and `revision` counts its changes.

    `alarms` has the rule of each occurrence, by its id. `named_fault` is the diagnosis while its gas alarms stood, and
    `fault` what was found. An accepted level is to be looked at again at `review`.
    """

    site: str
    asset: str
    opened: float
    opened_by: str
    owner: str
    due: float
    reference: str = ""
    id: int = 0
    revision: int = 0
    alarms: dict[str, str] = {}
    notes: list[CaseNote] = []
    named_fault: str | None = None
    closed: float | None = None
    closed_by: str = ""
    finding: CaseFinding | None = None
    fault: str = ""
    review: float | None = None
    accepted: list[str] = []  # the ids of the alarms that it still keeps quiet
    serial: str | None = None  # of the unit that it was opened for

    @property
    def key(self) -> Key:
        return self.site, self.asset

    @property
    def rules(self) -> list[str]:
        return list(dict.fromkeys(self.alarms.values()))

    def state_at(self, now: float) -> str:
        return "closed" if self.closed is not None else "overdue" if now > self.due else "open"

    def as_overdue(self) -> Overdue:
        return Overdue(self.id, self.owner, self.due, self.reference)

    @property
    def fault_was_right(self) -> bool | None:
        """Whether the diagnosis was of the family that was found. It is None unless both are known."""
        if self.finding is not CaseFinding.CONFIRMED or self.named_fault in (None, "ND"):
            return None
        found = [codes for name, codes in FAULT_FAMILIES.items() if name == self.fault or self.fault in codes]
        return any(self.named_fault in codes for codes in found) if found else None

    @property
    def fault_words(self) -> str:
        return FAULT_WORDS.get(self.fault, self.fault)

    def as_json(self, now: float) -> dict[str, object]:
        return {
            "id": self.id,
            "site": self.site,
            "asset": self.asset,
            "state": self.state_at(now),
            "owner": self.owner,
            "due": iso(self.due),
            "reference": self.reference or None,
            "opened": iso(self.opened),
            "opened_by": self.opened_by,
            "rules": self.rules,
            "alarms": list(self.alarms),
            "named_fault": self.named_fault,
            "closed": iso_or_none(self.closed),
            "closed_by": self.closed_by or None,
            "finding": self.finding and self.finding.value,
            "fault": self.fault or None,
            "review": iso_or_none(self.review),
            "revision": self.revision,
            "notes": [{"time": iso(each.time), "by": each.by, "text": each.text} for each in self.notes],
        }


class RuleRecord(NamedTuple):
    """What came of one rule's closed cases. `diagnosed` counts those in which a named fault could be checked."""

    rule: str
    findings: Counter[CaseFinding]
    diagnosed: int
    diagnosed_rightly: int

    @property
    def confirmed_share(self) -> float:
        return self.findings[CaseFinding.CONFIRMED] / self.findings.total()

    def as_json(self) -> dict[str, object]:
        counts = {each.value: self.findings[each] for each in CaseFinding}
        return {"rule": self.rule, **counts, "diagnosed": self.diagnosed, "diagnosed_rightly": self.diagnosed_rightly}


def track_record(cases: Iterable[Case], gas_rules: Iterable[str]) -> list[RuleRecord]:
    """For each rule that has a closed case. Only `gas_rules` name a fault."""
    closed, naming, found = [each for each in cases if each.finding], set(gas_rules), []
    for rule in sorted({rule for each in closed for rule in each.rules}):
        own = [each for each in closed if rule in each.rules]
        verdicts = [each.fault_was_right for each in own if rule in naming and each.fault_was_right is not None]
        found.append(
            RuleRecord(rule, Counter(each.finding for each in own if each.finding), len(verdicts), sum(verdicts))
        )
    return found
