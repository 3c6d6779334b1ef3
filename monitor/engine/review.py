"""The rules that time alone can trip: residual_life, stale and inspection_due."""

from collections.abc import Mapping

from monitor.engine.alarms import ADVISORY, NORMAL, WARNING, Finding
from monitor.engine.fold import all_clear
from monitor.engine.health import Health, residual_life_message, residual_life_severity
from monitor.engine.persistence import is_sparse
from monitor.engine.silence import Deadline, deadlines
from monitor.engine.times import DAY, HOUR, duration, iso, minute_of
from monitor.engine.track import Track


def review(health: Health, track: Track, known_since: float | None, current: Mapping[str, int]) -> list[Finding]:
    """What each rule says at `health.time`, given its `current` severity.

    `known_since` is when the asset entered the register, or None if it is not there.
    """
    findings = [
        _residual_life(health, track, current.get("residual_life", NORMAL)),
        _stale(health, track, known_since),
        _inspection_due(health, track, known_since),
    ]
    disabled = health.asset.policy.profile.disabled_rules
    off = f"{health.asset.name}: the rule is disabled."
    return [Finding(each.rule, NORMAL, health.time, off) if each.rule in disabled else each for each in findings]


def _residual_life(health: Health, track: Track, current: int) -> Finding:
    severity = residual_life_severity(health, current)
    standing = track.alarms.get("residual_life")
    time = standing.changed if standing and standing.severity == severity else health.time
    message = residual_life_message(health, severity) if severity else all_clear(health.asset.name, "residual_life")
    return Finding("residual_life", severity, time, message)


def _stale(health: Health, track: Track, known_since: float | None) -> Finding:
    name, rules, now = health.asset.name, health.asset.policy.profile.stale, health.time
    if overdue := [deadline for deadline in deadlines(track, rules) if deadline.time <= now]:
        latest = max(overdue, key=lambda deadline: (deadline.monitor, deadline.time))
        causes = frozenset(deadline.source for deadline in overdue if deadline.monitor == latest.monitor)
        return _overdue(name, latest)._replace(causes=causes)
    allowed = rules.missed_reports * rules.report_every_hours * HOUR or rules.first_reading_days * DAY
    if known_since is not None and not track.rhythms and not track.values and now >= known_since + allowed:
        message = (
            f"{name}: it has been in the register since {minute_of(known_since)} and has sent no reading in"
            f" {duration(allowed)}. Next: check its sensor and its topic, or import its history."
        )
        return Finding("stale", WARNING if allowed < 30 * DAY else ADVISORY, known_since + allowed, message)
    return Finding("stale", NORMAL, now, f"{name}: readings are arriving again.")


def _overdue(name: str, deadline: Deadline) -> Finding:
    step = "check the sensor, its gateway and the link" if deadline.monitor else "arrange the sample or survey"
    message = (
        f"{name}: no {deadline.source} reading since {minute_of(deadline.last)}, though one is expected about every"
        f" {duration(deadline.interval)}. Next: {step}."
    )
    return Finding("stale", WARNING if deadline.monitor else ADVISORY, deadline.time, message)


def _inspection_due(health: Health, track: Track, known_since: float | None) -> Finding:
    name, due = health.asset.name, health.next_inspection
    if track.inspected is None:
        # A fleet that has just been registered is not all overdue: its inspections are not on record yet.
        due = None if known_since is None else max(due or 0, known_since + health.asset.policy.inspection_days * DAY)
    # A daily monitor would otherwise be late each day for the inspection that an active fault calls for.
    lately = not is_sparse(track.inspected, health.time, health.asset.policy.profile.alarms)
    if due is None or due > health.time or lately:
        return Finding("inspection_due", NORMAL, health.time, f"{name}: no inspection is due.")
    unit = "a unit with an active fault" if health.active_hazard else f"a unit in condition {health.condition}"
    last = "none is on record" if track.inspected is None else f"the last was on {iso(track.inspected)[:10]}"
    message = (
        f"{name}: an inspection was due on {iso(due)[:10]} for {unit}; {last}."
        " Next: arrange a gas sample, an insulation test or a thermal survey."
    )
    return Finding("inspection_due", ADVISORY, due, message)
