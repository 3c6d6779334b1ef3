"""Decides what people are told, by comparing each changed alarm with what they were last told of it.

Going by the present state, and not by events, means that a backlog pages only for what is still active at its end.
The decision and the message are committed together, so a restart neither loses nor repeats one.
"""

import json

from monitor.engine.alarms import CRITICAL, NORMAL, SEVERITIES, WARNING, Alarm
from monitor.engine.times import DAY, MINUTE, minute_of
from monitor.ledger.book import Page
from monitor.ledger.core import ALERTMANAGER, FRESH_SECONDS, Ledger, Work
from monitor.settings import Route

_SLICE_ALARMS = 200
_RETRY_SECONDS = 1.0
_LONGEST_HOLD_SECONDS = 60.0
_SILENT_SITE_RECHECK_SECONDS = 30 * MINUTE


def announce_due(ledger: Ledger, now: float) -> int:
    """One slice of the alarms that need attention. Returns how many it looked at."""
    if not ledger.store.alarms.to_attend(now, 1):
        return 0
    with ledger.work(now) as work:
        alarms, sites = work.store.alarms.to_attend(now, _SLICE_ALARMS), _SilentSites(work)
        for alarm in alarms:
            if alarm.shelved_until is not None and alarm.shelved_until <= now:
                page, alarm.shelved_until = Page(work, (alarm.site, alarm.asset)), None
                page.log(alarm.event("unshelved", now, note="its time on the shelf ran out"))
                page.save(alarm)
            alarm.attend_at = _attend(work, alarm, sites)
            work.store.alarms.save(alarm)
    return len(alarms)


def wanted(route: Route, site: str, severity: int) -> bool:
    return severity >= SEVERITIES.index(route.min_severity) and (not route.sites or site in route.sites)


def _attend(work: Work, alarm: Alarm, sites: "_SilentSites") -> float | None:
    """Tell whoever should know, and return when to look at the alarm again."""
    now, repeat = work.now, work.settings.notifications.repeat_minutes * MINUTE
    if alarm.suppressed:
        if alarm.told:
            _post(work, alarm, "suppressed", notify=False)
        alarm.told, alarm.news = NORMAL, alarm.active  # announced again if it outlasts the shelf or the outage
        return alarm.shelved_until
    store, key = work.store.assets, (alarm.site, alarm.asset)
    rows = store.in_cell(key) if alarm.rule == "cell_risk" else [row for row in [store.get(key)] if row]
    # An alarm from an old reading waits for the backlog to drain, but not for a trickle that never ends.
    held = now - alarm.changed > FRESH_SECONDS and now - alarm.saved_at < _LONGEST_HOLD_SECONDS
    if held and any(row.dirty_from is not None or row.hold_until > now for row in rows):
        return now + _RETRY_SECONDS
    silent_monitor = alarm.rule == "stale" and alarm.level == WARNING
    quiet_until = max(rows, key=lambda row: row.track().last_reading or 0).quiet_until if alarm.news and rows else 0
    imported = alarm.news and alarm.changed <= quiet_until != 0
    if imported and silent_monitor:
        # An import is announced when its asset next reports, which a dead monitor never will.
        if now < quiet_until + DAY:
            return quiet_until + DAY
        imported = False
    if alarm.news and not imported:
        if silent_monitor and sites.already_announced(alarm):
            return now + _SILENT_SITE_RECHECK_SECONDS
        event = "raised" if not alarm.told else "escalated" if alarm.level > alarm.told else "worsened"
        alarm.told, alarm.told_at, alarm.news = max(alarm.told, alarm.level), now, False
        _post(work, alarm, event, preface=sites.preface(alarm) if silent_monitor else "")
    elif alarm.told and not alarm.active:
        _post(work, alarm, "cleared")
        alarm.told = NORMAL
    elif alarm.level == alarm.told == CRITICAL and not alarm.acknowledged and now >= alarm.told_at + repeat:
        alarm.told_at = now
        _post(work, alarm, "unacknowledged")
    elif alarm.told:
        _post(work, alarm, "changed", notify=False)
    return alarm.told_at + repeat if alarm.level == alarm.told == CRITICAL and not alarm.acknowledged else None


def _post(work: Work, alarm: Alarm, event: str, *, notify: bool = True, preface: str = "") -> None:
    notice = alarm.as_json() | {"event": event, "message": preface + alarm.message}
    sinks = [(target.sink, target) for target in work.settings.notify if notify]
    routes: list[tuple[str, Route | None]] = [*sinks, (ALERTMANAGER, work.settings.alertmanager)]
    for sink, route in routes:
        if route and wanted(route, alarm.site, alarm.level if event == "worsened" else alarm.told):
            work.store.outbox.add(sink, json.dumps(notice).encode())


class _SilentSites:
    """When a whole site stops reporting, its first stale alarm speaks for the rest."""

    def __init__(self, work: Work) -> None:
        self._work = work
        self._last: dict[str, float] = {}
        self._announced: dict[str, bool] = {}

    def _last_reading(self, site: str) -> float:
        if site not in self._last:
            self._last[site] = self._work.store.assets.last_reading_at(site) or 0.0
        return self._last[site]

    def already_announced(self, alarm: Alarm) -> bool:
        if alarm.site not in self._announced:
            others = self._work.store.alarms.at_site(alarm.site, "stale")
            self._announced[alarm.site] = any(other.told == WARNING and self._is_silent(other) for other in others)
        return self._announced[alarm.site]

    def _is_silent(self, alarm: Alarm) -> bool:
        """Whether the site had gone quiet well before this asset became overdue, and has stayed so."""
        row = self._work.store.assets.get((alarm.site, alarm.asset))
        own = (row and row.track().last_reading) or 0.0
        return self._last_reading(alarm.site) <= (own + alarm.time) / 2

    def preface(self, alarm: Alarm) -> str:
        if not self._is_silent(alarm):
            return ""
        self._announced[alarm.site] = True
        last = self._last_reading(alarm.site)
        since = f"since {minute_of(last)}" if last else "yet"
        return (
            f"Site {alarm.site} is silent: no asset there has reported {since}, so check its gateway and link first. "
        )
