"""The case_overdue alarm: a case has passed its date with no finding."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from monitor.grading.findings import NORMAL, WARNING, AlarmMessage, Finding
from monitor.grading.rules import Rule


class Overdue(NamedTuple):
    case: int
    owner: str
    due: float
    reference: str


def finding(asset: str, cases: Sequence[Overdue], now: float, zone: tzinfo) -> Finding:
    """Each case is a cause of its own, so that one which falls due beside another is announced too."""
    if not cases:
        return Finding(RULE.name, NORMAL, now, RULE.cleared(asset))
    clauses = (
        f"case {each.case}{each.reference and f' ({each.reference})'} was due on"
        f" {datetime.fromtimestamp(each.due, zone):%Y-%m-%d}, and its owner is {each.owner}"
        for each in cases
    )
    words = AlarmMessage(f"{asset}: {'; '.join(clauses)}.", "close it with a finding, or give it a new date")
    return Finding(RULE.name, WARNING, now, words, frozenset(f"{each.case} {each.due}" for each in cases))


RULE = Rule(name="case_overdue", all_clear="no case is overdue", by_clock=True)
