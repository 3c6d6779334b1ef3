"""The residual_life alarm: wear leaves the asset little life.

An active fault has alarms of its own, and does not count here.
"""

from collections.abc import Iterable

from monitor.assessment.health import Health
from monitor.assessment.rules.review import Review
from monitor.assets.profile import Amount, OwnSection, Share
from monitor.grading.findings import CRITICAL, NORMAL, WARNING, AlarmMessage, Finding
from monitor.grading.fold import Fold
from monitor.grading.rules import Rule


class ResidualLifeSection(OwnSection):
    key = "residual_life"

    warning_years: Amount
    critical_years: Amount
    life_deadband: Share


def follow(fold: Fold, healths: Iterable[Health]) -> None:
    """Judge the rule at each reading, once the survival model has run."""
    judged = None
    for health in healths:
        if (health.wear_mrl_years, health.confirmed, health.easing) == judged:
            continue
        judged = health.wear_mrl_years, health.confirmed, health.easing
        current = fold.state.severity(RULE.name)
        severity = _severity(health, current)
        if severity > current or (severity < current and not health.easing):
            fold.set_severity(RULE, severity, health.time, _words(health, severity))


def review(found: Review) -> Finding | None:
    severity, standing = _severity(found.health, found.current), found.state.alarms.get(RULE.name)
    if severity < found.current and found.health.easing:
        return None
    time = standing.changed if standing and standing.severity == severity else found.health.time
    return Finding(RULE.name, severity, time, _words(found.health, severity))


def _severity(health: Health, current: int) -> int:
    """The alarm's severity. It does not change while the condition is unconfirmed, so that a spike cannot move it."""
    if health.wear_mrl_years is None:
        return NORMAL
    if not health.confirmed:
        return current
    own = health.asset.policy.profile.of(ResidualLifeSection)
    for severity, limit in ((CRITICAL, own.critical_years), (WARNING, own.warning_years)):
        if health.wear_mrl_years < (limit * (1 + own.life_deadband) if current >= severity else limit):
            return severity
    return NORMAL


def _words(health: Health, severity: int) -> AlarmMessage:
    if not severity:
        return RULE.cleared(health.asset.name)
    policy, own = health.asset.policy, health.asset.policy.profile.of(ResidualLifeSection)
    limit = own.critical_years if severity == CRITICAL else own.warning_years
    statement = (
        f"{health.asset.name}: wear leaves a mean life of {health.wear_mrl_years:.1f} years, against a limit of"
        f" {limit:g}, at age {health.age_years:.0f} in condition {health.wear_condition}. The chance of failing"
        f" within a year is {100 * health.risk:.1f} % and growing ({policy.calibration} calibration)."
    )
    return AlarmMessage(statement, "review it for refurbishment or replacement")


RULE = Rule(
    name="residual_life",
    all_clear="residual life is back above its limit",
    by_clock=True,
)
