"""Alarms that need attention become notices in the outbox.

The decision and the message are committed together, so a restart neither loses nor repeats one.
"""

from monitor.engine import paging
from monitor.engine.alarms import SEVERITIES, WARNING, Alarm
from monitor.engine.notices import encode_notice, notice_of
from monitor.engine.rules.stale import is_dead_monitor
from monitor.engine.times import MINUTE, minute_of
from monitor.ledger.alarms import AlarmBook
from monitor.ledger.core import ALERTMANAGER, Ledger, Work
from monitor.settings import Route

_SLICE_ALARMS = 200
_SILENT_SITE_RECHECK_SECONDS = 30 * MINUTE


def announce_due(ledger: Ledger, now: float) -> int:
    """One slice of the alarms that need attention. Returns how many it looked at."""
    if not ledger.store.alarms.to_attend(now, 1):
        return 0
    with ledger.work(now) as work:
        alarms, sites = work.store.alarms.to_attend(now, _SLICE_ALARMS), _SilentSites(work)
        for alarm in alarms:
            if alarm.shelf and alarm.shelf.until <= now:
                book, alarm.shelf = AlarmBook(work, (alarm.site, alarm.asset)), None
                book.log(alarm.event("unshelved", now, note="its time on the shelf ran out"))
                book.save(alarm)
            attend_at = _attend(work, alarm, sites)
            work.store.alarms.save(alarm, attend_at)
    return len(alarms)


def wanted(route: Route, site: str, severity: int) -> bool:
    return severity >= SEVERITIES.index(route.min_severity) and (not route.sites or site in route.sites)


def _attend(work: Work, alarm: Alarm, sites: "_SilentSites") -> float | None:
    """Tell whoever should know, and return when to look at the alarm again."""
    now, repeat = work.now, work.settings.notifications.repeat_minutes * MINUTE
    if now >= alarm.hold_until:
        paging.release(alarm)
    if event := paging.notice_due(alarm, now, repeat):
        preface = ""
        if event in paging.NEWS and is_dead_monitor(alarm):
            if sites.already_announced(alarm):
                return now + _SILENT_SITE_RECHECK_SECONDS
            preface = sites.preface(alarm)
        _post(work, alarm, event, preface)
        alarm.told = paging.told_after(alarm, event, now)
    return paging.next_look(alarm, now, repeat)


def _post(work: Work, alarm: Alarm, event: str, preface: str) -> None:
    settings = work.settings
    if event not in (paging.EASED, paging.SUPPRESSED):
        audience = alarm.told.worst if event == paging.CLEARED else alarm.level
        for target in settings.notify:
            if wanted(target, alarm.site, audience):
                work.store.outbox.add(target.sink, encode_notice(notice_of(alarm, event, preface=preface)))
    if route := settings.alertmanager:
        level, before = 0 if alarm.suppressed else alarm.level, alarm.told.severity
        fires = SEVERITIES[level] if wanted(route, alarm.site, level) else ""
        resolves = SEVERITIES[before] if before != level and wanted(route, alarm.site, before) else ""
        if fires or resolves:
            notice = notice_of(alarm, event, preface=preface, fires=fires, resolves=resolves)
            work.store.outbox.add(ALERTMANAGER, encode_notice(notice))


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
            others = self._work.store.alarms.at_site(alarm.site, alarm.rule)
            self._announced[alarm.site] = any(
                other.told.worst == WARNING and self._is_silent(other) for other in others
            )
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
