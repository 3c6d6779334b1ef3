"""Suppressions: the only records that keep an alarm from people, each with exactly what it covered."""

from collections.abc import Collection, Mapping
from enum import StrEnum
from typing import NamedTuple

import msgspec

from monitor.alarms.occurrences import Ending, Occurrence
from monitor.grading.findings import NORMAL, has_doubled, has_new_cause

WORSENED = "the alarm has got worse"


class SuppressionKind(StrEnum):
    ACKNOWLEDGEMENT = "acknowledgement"  # of one occurrence; it stops the reminders
    SHELF = "shelf"  # of a rule on an asset, through any clearing and returning
    ACCEPTED = "accepted level"  # of one occurrence, by a case; it lasts while the values stay as they are
    OUTAGE = "outage"  # of an asset or a cell
    QUIET_IMPORT = "quiet import"  # of an asset or a cell; each alarm that it brings gets a QUIET_ALARM
    QUIET_ALARM = "quiet alarm"  # of one occurrence; it keeps back the first message


SHELVES = (SuppressionKind.SHELF, SuppressionKind.ACCEPTED)


class Coverage(msgspec.Struct, frozen=True, omit_defaults=True):
    """The alarm and its asset as they stood when the suppression was made.

    `readings` are the ids of those behind the alarm. A replacement after `unit_since`, or a test after a repair that
    is later than `tested_since`, is news to whoever made it.
    """

    unit_since: float
    tested_since: float
    occurrence: str = ""
    severity: int = NORMAL
    causes: frozenset[str] = frozenset()
    sizes: dict[str, float] = {}
    revision: int = 0
    lapses: int = 0
    readings: frozenset[int] = frozenset()
    import_id: int = 0
    limits: bytes = b""  # the fingerprint of the register's entries and their limits
    ceilings: dict[str, float] = {}  # of an accepted level: the size that each measure may reach


class Suppression(msgspec.Struct, frozen=True):
    """A record that keeps an alarm from being announced.

    `rule` is empty where it is of the whole asset or cell. It is never edited, and only its lapse is added.
    """

    id: int
    kind: SuppressionKind
    rule: str
    by: str
    note: str
    time: float
    until: float | None
    covered: Coverage

    def concerns(self, occurrence: Occurrence) -> bool:
        """Whether it was made for this occurrence. None was made for what a merge has brought since."""
        if self.id <= occurrence.merged_after or self.kind is SuppressionKind.QUIET_IMPORT:
            return False
        if self.kind in (SuppressionKind.OUTAGE, SuppressionKind.SHELF):
            return self.rule in ("", occurrence.rule)
        return self.covered.occurrence == occurrence.id

    def covers(self, occurrence: Occurrence) -> bool:
        """Whether it was made for this occurrence, and that has got no worse."""
        covered = self.covered
        if not self.concerns(occurrence):
            return False
        if self.kind is SuppressionKind.OUTAGE:
            return True
        if self.kind not in SHELVES:
            return occurrence.revision == covered.revision
        doubled = not covered.ceilings and has_doubled(occurrence.sizes, covered.sizes)
        if doubled or has_new_cause(occurrence.sizes, covered.sizes):
            return False
        same = occurrence.severity == covered.severity and occurrence.causes <= covered.causes
        return same or occurrence.severity < covered.severity


class Facts(NamedTuple):
    """What the records say now of one suppression's asset and alarm."""

    now: float
    born: float  # when the unit that stands there was commissioned or replaced
    retested: float  # when the rule's measures were last tested for the first time since a repair
    void: Collection[int]  # those of the covered readings that no longer count
    readings: frozenset[int]  # those that are behind the alarm
    limits: bytes
    being_corrected: bool
    sizes: Mapping[str, float] = {}  # of the rule's measures


def why_lapsed(suppression: Suppression, occurrence: Occurrence | None, facts: Facts) -> str | None:
    """Why a suppression is no longer valid, or None while it is. `occurrence` is the latest of its rule."""
    kind, covered = suppression.kind, suppression.covered
    if suppression.until is not None and facts.now >= suppression.until:
        return "its time ran out"
    if facts.born > covered.unit_since:
        return "the unit has been replaced"
    if kind is SuppressionKind.OUTAGE:
        return None
    if kind is SuppressionKind.QUIET_IMPORT:
        return "the records have changed" if facts.being_corrected or facts.limits != covered.limits else None
    if facts.void:
        return "a reading that it covered has been voided or corrected"
    if facts.retested > covered.tested_since:
        return "the asset has been tested after a repair"
    if covered.ceilings and any(size > covered.ceilings.get(name, 0) for name, size in facts.sizes.items()):
        return "the value has moved on from the level that was accepted"
    if kind is SuppressionKind.QUIET_ALARM and not facts.readings <= covered.readings:
        return "a later reading shows the alarm too"
    return why_outgrown(suppression, occurrence) if occurrence else None


def why_outgrown(suppression: Suppression, occurrence: Occurrence) -> str | None:
    """Why the latest occurrence of its rule is no longer what it covered, if it is not."""
    if occurrence.ending in (Ending.WITHDRAWN, Ending.MERGED):
        return f"the alarm has been {occurrence.ending}"
    if suppression.id <= occurrence.merged_after:
        return "a merge has brought another asset's alarm"
    return None if suppression.covers(occurrence) else WORSENED
