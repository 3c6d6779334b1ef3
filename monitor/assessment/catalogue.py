"""Every kind of reading, alarm rule and table of settings: the measurements' own, and those that all assets have."""

from collections.abc import Callable

from monitor.assessment import links, maintenance
from monitor.assessment.rules import case_overdue, cell_risk, inspection_due, residual_life, stale
from monitor.assessment.rules.review import Review
from monitor.assets.profile import OwnSection
from monitor.errors import InputError, quoted, suggestion
from monitor.grading.findings import Finding
from monitor.grading.rules import Rule
from monitor.measurements import MEASUREMENTS

_ALL = [maintenance.KIND, *(kind for each in MEASUREMENTS for kind in each.kinds), links.KIND]
KINDS = {kind.name: kind for kind in _ALL}
assert len({kind.code for kind in _ALL}) == len(KINDS) == len(_ALL), "each kind needs its own name and code"
PUBLIC_KINDS = tuple(kind.name for kind in _ALL if kind.public)

_OF_ANY_ASSET = (residual_life.RULE, cell_risk.RULE, stale.RULE, inspection_due.RULE, case_overdue.RULE)
RULES = {rule.name: rule for rule in (*(rule for each in MEASUREMENTS for rule in each.rules), *_OF_ANY_ASSET)}
# What the timer asks of each rule that goes by the clock: a finding, or None to leave the alarm as it is.
REVIEWS: dict[str, Callable[[Review], Finding | None]] = {
    each.RULE.name: each.review for each in (residual_life, stale, inspection_due)
}
SECTIONS: tuple[type[OwnSection], ...] = (
    *(s for each in MEASUREMENTS for s in each.settings),
    residual_life.ResidualLifeSection,
    stale.StaleSection,
)


def rule_named(name: str, complaint: str = "there is no rule") -> Rule:
    if name not in RULES:
        hint = suggestion(name, RULES) or f"; expected one of {', '.join(RULES)}"
        raise InputError(f"{complaint} {quoted(name)}{hint}")
    return RULES[name]
