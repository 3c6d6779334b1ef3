"""One step of the fold: a reading moves an asset's state, and may raise, change or clear its alarms."""

from collections.abc import Mapping

from monitor.assets.asset import Asset
from monitor.grading import latches
from monitor.grading.findings import NORMAL, PAPER, AlarmMessage, Cause, Finding, has_doubled, has_new_cause
from monitor.grading.rules import Rule
from monitor.grading.state import ActiveAlarm, AssetState

# Clocks that are kept in step differ by less than this.
_CLOCK_ERROR_SECONDS = 30.0


class Fold:
    """Folds readings, given in time order, into one asset's state. `findings` collects the changes to its alarms.

    A reading `in_doubt` may raise an alarm but ease nothing. One that is dated after `now` is in doubt until its time
    comes. A monitor's reading is in doubt while all its gases have fallen at once.
    """

    def __init__(self, asset: Asset, state: AssetState, rules: Mapping[str, Rule], now: float) -> None:
        self.asset, self.state, self.rules = asset, state, rules
        self.policy, self.profile = asset.policy, asset.policy.profile
        self.findings: list[Finding] = []
        self.in_doubt = False
        self.present_until = now + _CLOCK_ERROR_SECONDS
        latches.conform(state, self.policy)
        for rule in self.profile.disabled_rules:
            state.alarms.pop(rule, None)

    def refold_when_due(self, time: float) -> None:
        """Note that a reading was kept from easing anything. If it is dated ahead, it is folded again at its time."""
        if time > self.present_until and self.state.withheld is None:
            self.state.withheld = time

    def set_severity(self, rule: Rule, severity: int, time: float, words: AlarmMessage | None = None) -> None:
        """Record what a rule with a single cause says now, if that is news. Without `words` it is the all-clear."""
        if severity != self.state.severity(rule.name):
            self.record(Finding(rule.name, severity, time, words or rule.cleared(self.asset.name)))

    def set_causes(self, rule: Rule, time: float, causes: list[Cause]) -> None:
        """Record a change of severity, a new cause, or a value that has doubled since the alarm last got worse."""
        of_grade, standing = self.policy.severity_of_grade, self.state.alarms.get(rule.name)
        if not (severity := max([of_grade[cause.grade] for cause in causes], default=NORMAL)):
            self.set_severity(rule, NORMAL, time)
            return
        leading = frozenset(cause.name for cause in causes if cause.name and of_grade[cause.grade] == severity)
        sizes = _sizes(causes, leading, standing)
        if standing and severity <= standing.severity:
            known, same = standing.sizes or sizes, severity == standing.severity
            worse = same and (has_doubled(sizes, known) or not leading <= standing.causes)
            if worse or has_new_cause(sizes, known):
                sizes = known | sizes
            else:
                # What counts as doubled comes down after a spike, which must not hide a true rise.
                lowered = {name: min(size, 2 * sizes.get(name, size)) for name, size in known.items()}
                standing.sizes = sizes = sizes | lowered
                if same:
                    return
            if same:
                leading |= standing.causes
        assert rule.describe
        words = rule.describe(self.state, self.asset, severity) or AlarmMessage("")
        self.record(Finding(rule.name, severity, time, words, leading, sizes))

    def restate(self) -> None:
        """Rewrite the standing alarms' messages with the present values, after the last reading."""
        for name, standing in self.state.alarms.items():
            if describe := self.rules[name].describe:
                if words := describe(self.state, self.asset, standing.severity):
                    standing.statement, standing.advice, standing.measures = words
                self.findings.append(standing.finding(name))

    def record(self, finding: Finding) -> None:
        rule, severity, time, words, causes, sizes = finding
        if rule in self.profile.disabled_rules:
            return
        if (retirement := self.asset.retirement) and retirement.time is not None and time > retirement.time:
            return
        before = self.state.alarms.pop(rule, None)
        if severity:
            since = before.since if before else time
            severity_since = before.severity_since if before and before.severity == severity else time
            self.state.alarms[rule] = ActiveAlarm(
                severity,
                since,
                time,
                words.statement,
                causes,
                severity_since,
                dict(sizes),
                words.advice,
                words.measures,
            )
        else:
            self.state.cleared[rule] = time, words.statement
        self.findings.append(finding)


def _sizes(causes: list[Cause], leading: frozenset[str], standing: ActiveAlarm | None) -> dict[str, float]:
    sizes: dict[str, float] = {}
    for name, _, size in causes:
        if name in leading or (name and not name.endswith(PAPER)):
            last = standing.sizes.get(name, 1.0) if standing else 1.0
            sizes[name] = max(last if size is None else size, sizes.get(name, 0.0))
    return sizes
