"""The stale alarm: a source of readings has been silent for longer than its own interval allows."""

from collections.abc import Mapping
from typing import Annotated, NamedTuple

from pydantic import Field

from monitor.assessment.health import Health
from monitor.assessment.rules.review import Review
from monitor.assets.profile import OwnSection
from monitor.grading.findings import ADVISORY, NORMAL, WARNING, AlarmMessage, Finding
from monitor.grading.intervals import KEPT_GAPS, LINK_RENEWAL_SECONDS, MONTH
from monitor.grading.readings import LAB, ONLINE
from monitor.grading.rules import Rule
from monitor.grading.state import AssetState, ReportingInterval
from monitor.times import DAY, HOUR, MINUTE, YEAR, duration, minute_of

_RECONNECTION_SECONDS = 15 * MINUTE


class StaleSection(OwnSection):
    key = "stale"

    missed_reports: Annotated[float, Field(ge=1, le=1e3)]
    overdue_factor: Annotated[float, Field(ge=1, le=1e3)]
    first_reading_days: Annotated[float, Field(gt=0, le=1e5)]
    report_every_hours: Annotated[float, Field(ge=0, le=1e6)]


class _Deadline(NamedTuple):
    """When one source becomes overdue.

    `monitor` tells a sensor that has gone quiet from a sample or survey that is late.
    """

    time: float
    source: str
    last: float
    interval: float
    monitor: bool
    offline_since: float | None = None


def _deadlines(state: AssetState, rules: StaleSection, routine: Mapping[str, float]) -> list[_Deadline]:
    """For each source that has ever reported, when it becomes overdue."""
    found = []
    for source, interval in state.intervals.items():
        usual_gap = _interval(source, interval, rules, routine)
        monitor = usual_gap < MONTH
        allowed = max(rules.missed_reports * usual_gap, HOUR) if monitor else rules.overdue_factor * usual_gap
        usual = _Deadline(interval.last + allowed, source, interval.last, usual_gap, monitor)
        found.append(_by_link(usual, state.links.get(source.removeprefix(f"{ONLINE} "))))
    return found


def _by_link(usual: _Deadline, link: tuple[float, bool] | None) -> _Deadline:
    """Move a deadline by what is known of the source's link.

    A source that sends only changes is not silent while it is online. A note that readings have outlived is void.
    """
    if link is None:
        return usual
    noted, online = link
    until = noted + (LINK_RENEWAL_SECONDS + HOUR if online else _RECONNECTION_SECONDS)
    if usual.last > until:
        return usual
    return usual._replace(time=max(until, usual.last + _RECONNECTION_SECONDS), monitor=True, offline_since=noted)


def _interval(stream: str, interval: ReportingInterval, rules: StaleSection, routine: Mapping[str, float]) -> float:
    source, kind = stream.split()
    least = YEAR * max(routine.get(kind, 1), 1)
    # The second longest gap: neither one outage nor a burst of quick readings sets the interval.
    learnt = sorted(interval.gaps)[-2:][0] if interval.gaps else None
    if learnt and interval.regular:
        learnt = max(learnt, interval.regular[0][0])  # monitors sample faster for a while after an alarm
    if source == LAB:
        return max(learnt or least, least)  # follow-up samples come quickly, and then stop
    if rules.report_every_hours:
        return rules.report_every_hours * HOUR
    if kind == "dga":
        return learnt or DAY
    # Tests and surveys are also sent by hand, a few at a time. Only a steady run of them is a monitor.
    return learnt if learnt and len(interval.gaps) == KEPT_GAPS else max(learnt or least, least)


def review(found: Review) -> Finding | None:
    finding = _finding(found.health, found.state, found.known_since)
    return finding if found.listening or not finding.severity else None


def _finding(health: Health, state: AssetState, known_since: float | None) -> Finding:
    name, own, now = health.asset.name, health.asset.policy.profile.of(StaleSection), health.time
    deadlines = _deadlines(state, own, health.asset.policy.profile.inspection.routine)
    if overdue := [deadline for deadline in deadlines if deadline.time <= now]:
        latest = max(overdue, key=lambda deadline: (deadline.monitor, deadline.time))
        causes = frozenset(deadline.source for deadline in overdue if deadline.monitor == latest.monitor)
        why = f"though one is expected about every {duration(latest.interval)}"
        if latest.offline_since is not None:
            why = f"and its Sparkplug device was last online with good values at {minute_of(latest.offline_since)}"
        words = AlarmMessage(
            f"{name}: no {latest.source} reading since {minute_of(latest.last)}, {why}.",
            "check the sensor, its gateway and the link" if latest.monitor else "arrange the sample or survey",
        )
        return Finding(RULE.name, WARNING if latest.monitor else ADVISORY, latest.time, words, causes)
    allowed = own.missed_reports * own.report_every_hours * HOUR or own.first_reading_days * DAY
    if known_since is not None and not state.intervals and not state.values and now >= known_since + allowed:
        words = AlarmMessage(
            f"{name}: it has been in the register since {minute_of(known_since)} and has sent no reading in"
            f" {duration(allowed)}.",
            "check its sensor and its topic, or import its history",
        )
        return Finding(RULE.name, WARNING if allowed < MONTH else ADVISORY, known_since + allowed, words)
    return Finding(RULE.name, NORMAL, now, RULE.cleared(name))


RULE = Rule(name="stale", all_clear="readings are arriving again", by_clock=True, awaits_reading=True)
