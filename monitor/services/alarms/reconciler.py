"""The reconciler: compares each alarm with what each receiver was last told, and queues the difference.

It alone writes deliveries and notices, in one transaction, so a restart neither loses nor repeats a message. A change
to an alarm asks for a look at once, and every standing alarm gets one at intervals whether or not anything asked.
"""

import math

from monitor.alarms import notices
from monitor.alarms.deliveries import ALERTMANAGER, CONSOLE, EVERYONE, Delivery, Receiver, due_to
from monitor.alarms.occurrences import Wait
from monitor.alarms.states import Alarm
from monitor.assets.asset import Key
from monitor.grading.findings import ADVISORY, CRITICAL, SEVERITIES
from monitor.grading.readings import Reject
from monitor.services.alarms.case_keeping import follow_alarm
from monitor.services.alarms.suppressing import check_suppressions, rows_behind
from monitor.services.alarms.tracker import LONGEST_WAIT_SECONDS, PAUSE_SECONDS, AlarmTracker
from monitor.services.workspace import Transaction, Workspace
from monitor.settings import Route, Settings
from monitor.store.lock import daemon_is_running
from monitor.times import MINUTE, minute_of
from monitor.wording import listed

_SLICE_ALARMS = 200
_CRITICAL_LOOK_SECONDS, _OTHER_LOOK_SECONDS = 30.0, 10 * MINUTE
_RETRY_SECONDS = 1.0


def reconcile(workspace: Workspace, now: float, *, at_once: bool = False) -> int:
    """Reconcile one slice of the alarms that are due, and return how many. `at_once`, none waits for more readings."""
    alarms, until = workspace.store.alarms, now + PAUSE_SECONDS if at_once else now
    if not alarms.to_check(until, 1, busy=False):
        return 0
    busy = not at_once and bool(
        workspace.store.assets.count("awaiting_rebuild") or workspace.store.assets.to_review(now, 1)
    )
    if busy and not alarms.to_check(until, 1, busy=True):
        return 0
    # A power cut that undoes this undoes the notices too. Removing one that has been sent syncs all before it.
    with workspace.transaction(until, synced=False) as tx:
        due, reconciler = alarms.to_check(until, _SLICE_ALARMS, busy=busy), _Pass(tx)
        for alarm in sorted(due, key=lambda each: (each.active, each.raised)):
            reconciler.look_at(alarm, at_once=at_once)
    return len(due)


def look_at_everything(workspace: Workspace, now: float) -> None:
    """Have every alarm reconciled again, after a start or a step of the clock."""
    with workspace.transaction(now) as tx:
        tx.store.deliveries.pull_times_back(now)
        tx.store.alarms.check_all(now, now + LONGEST_WAIT_SECONDS)


def announce_fault(workspace: Workspace, worker: str, fault: str, cause: str, now: float) -> None:
    """Send one warning about the daemon itself to every receiver, whatever its sites. It is kept among the rejects."""
    with workspace.transaction(now) as tx:
        tx.store.rejects.add([Reject(f"daemon: {fault}", cause)], now)
        for receiver in receivers(tx.settings):
            event = notices.FIRES if receiver.name == ALERTMANAGER else notices.RAISED
            tx.store.outbox.add(
                receiver.name, notices.encode_notice(notices.of_daemon(worker, fault, cause, now, event))
            )


def receivers(settings: Settings) -> list[Receiver]:
    routes: list[tuple[str, Route]] = [(each.sink, each) for each in settings.notify]
    routes += [(ALERTMANAGER, settings.alertmanager)] if settings.alertmanager else []
    return [Receiver(name, SEVERITIES.index(route.min_severity), route.sites) for name, route in routes]


def delivery_warnings(workspace: Workspace) -> list[str]:
    """Registered sites whose alarms reach nobody, and messages that wait for a daemon to send them."""
    routes, depths, found = receivers(workspace.settings), workspace.store.outbox.depths(), []
    sites = sorted({site for site, _ in workspace.register.assets})
    if routes and (unserved := [site for site in sites if not any(each.serves(site) for each in routes)]):
        found.append(f"no receiver takes the alarms of {listed(unserved)}; see `sites` in [[notify]]")
    if not daemon_is_running(workspace.settings.data_dir):
        waiting = {queue.partition("#")[0] for queue in depths} & {each.name for each in routes}
        found += [
            f"{name} has messages that have not been delivered; the daemon will send them" for name in sorted(waiting)
        ]
    return found


class _Pass:
    def __init__(self, tx: Transaction) -> None:
        self._tx, self._sites = tx, _SilentSites(tx)
        self._receivers = [Receiver(CONSOLE, ADVISORY), *receivers(tx.settings)]
        self._repeat_seconds = tx.settings.notifications.repeat_minutes * MINUTE

    def look_at(self, stored: Alarm, *, at_once: bool) -> None:
        tx = self._tx
        tracker = AlarmTracker(tx, stored.key)
        latest = tracker.alarms.get(stored.rule)
        alarm = latest if latest and latest.id == stored.id else stored
        if not at_once and (until := self._held_until(alarm.key, alarm.wait)) > tx.now:
            tx.store.alarms.save(alarm, until)
            return
        check_suppressions(tracker)
        follow_alarm(tx, alarm)
        alarm.wait, told = None, self._deliveries(alarm)
        if told or not self._sites.is_spoken_for(alarm):
            self._tell(alarm, told)
        tx.store.alarms.save(alarm, self._next_look(alarm, told))

    def _held_until(self, key: Key, wait: Wait | None) -> float:
        """Until when an alarm waits for the rest of its asset's backlog, or for a correction to be worked through."""
        now, until = self._tx.now, 0.0
        for row in rows_behind(self._tx, key):
            if row.corrected is not None and row.dirty_since is not None:
                until = max(until, min(now + _RETRY_SECONDS, row.dirty_since + LONGEST_WAIT_SECONDS))
            if wait and wait.awaits_backlog:
                until = max(until, row.hold_until)
        return min(until, wait.deadline) if wait else until

    def _deliveries(self, alarm: Alarm) -> dict[str, Delivery]:
        deliveries = self._tx.store.deliveries
        told = deliveries.of(alarm.id)
        if everyone := told.pop(EVERYONE, None):
            deliveries.remove(alarm.id, EVERYONE)
            for receiver in self._receivers:
                severity = (
                    min(everyone.severity, alarm.severity) if receiver.name == ALERTMANAGER else everyone.severity
                )
                if receiver.name not in told and receiver.wants(everyone.site, severity):
                    told[receiver.name] = everyone._replace(severity=severity)
                    deliveries.save(alarm.id, receiver.name, told[receiver.name])
        return told

    def _tell(self, alarm: Alarm, told: dict[str, Delivery]) -> None:
        store, silence = self._tx.store, "" if told else self._sites.preface(alarm)
        for receiver in self._receivers_of(alarm):
            if due := due_to(receiver, alarm, told.get(receiver.name), self._tx.now, self._repeat_seconds):
                store.deliveries.save(alarm.id, receiver.name, due.delivery)
                told[receiver.name] = due.delivery
                for notice in due.notices if receiver.name != CONSOLE else ():
                    store.outbox.add(receiver.name, notices.encode_notice(notices.prefaced(notice, silence)))
        if told and silence:
            self._sites.note_announced(alarm.site)

    def _receivers_of(self, alarm: Alarm) -> list[Receiver]:
        """The receivers to consider for an alarm.

        Nobody has routed a site that is misspelt or missing, so a critical alarm there goes to every receiver.
        """
        if alarm.severity < CRITICAL or any(each.serves(alarm.site) for each in self._receivers[1:]):
            return self._receivers
        if any(site == alarm.site for site, _ in self._tx.register.assets):
            return self._receivers
        return [each._replace(sites=()) for each in self._receivers]

    def _next_look(self, alarm: Alarm, told: dict[str, Delivery]) -> float | None:
        now = self._tx.now
        times = [each.until for each in alarm.suppressions if each.until and each.concerns(alarm)]
        if alarm.active:
            times.append(now + (_CRITICAL_LOOK_SECONDS if alarm.severity == CRITICAL else _OTHER_LOOK_SECONDS))
        if alarm.level == CRITICAL:
            times += [each.time + self._repeat_seconds for each in told.values()]
        soonest = min((time for time in times if time > now), default=math.inf)
        return None if soonest == math.inf else soonest


class _SilentSites:
    """When a whole site stops reporting, its first stale alarm speaks for the rest."""

    def __init__(self, tx: Transaction) -> None:
        self._tx = tx
        self._last: dict[str, float] = {}
        self._announced: dict[str, bool] = {}

    def _last_reading(self, site: str) -> float:
        if site not in self._last:
            self._last[site] = self._tx.store.assets.last_reading_at(site) or 0.0
        return self._last[site]

    def is_spoken_for(self, alarm: Alarm) -> bool:
        if not alarm.is_dead_monitor:
            return False
        if alarm.site not in self._announced:
            store = self._tx.store
            self._announced[alarm.site] = any(
                other.is_dead_monitor
                and not other.suppressed
                and store.deliveries.of(other.id)
                and self._is_silent(other)
                for other in store.alarms.at_site(alarm.site, alarm.rule)
            )
        return self._announced[alarm.site]

    def note_announced(self, site: str) -> None:
        self._announced[site] = True

    def _is_silent(self, alarm: Alarm) -> bool:
        """Whether the site had gone quiet well before this asset became overdue, and has stayed so."""
        row = self._tx.store.assets.get(alarm.key)
        own = (row and row.load_state().last_reading) or 0.0
        return self._last_reading(alarm.site) <= (own + alarm.raised) / 2

    def preface(self, alarm: Alarm) -> str:
        if not (alarm.is_dead_monitor and self._is_silent(alarm)):
            return ""
        last = self._last_reading(alarm.site)
        since = f"since {minute_of(last)}" if last else "yet"
        return f"Site {alarm.site} is silent: no asset there has reported {since}, so check its gateway and link first."
