"""The daemon's timer. Work comes in short slices, between which readings are taken."""

import asyncio
import logging
from collections import Counter
from collections.abc import Sequence

from monitor.daemon import systemd
from monitor.daemon.context import Context
from monitor.grading.findings import SEVERITIES
from monitor.services import line_protocol
from monitor.services.alarms.reconciler import look_at_everything, reconcile
from monitor.services.imports.recovery import take_back_interrupted_imports
from monitor.services.liveness import note_alive
from monitor.services.register.registration import follow_register
from monitor.services.register.warnings import held_fault
from monitor.services.replay.rebuild import run_due_rebuilds
from monitor.services.replay.retention import trim
from monitor.services.replay.review import review_due
from monitor.services.workspace import INFLUX, Transaction
from monitor.store.database import StoreBusyError, StoreUnavailableError
from monitor.telemetry import REGISTER, STORE
from monitor.times import HOUR

log = logging.getLogger("monitor")
_TICK_SECONDS = 0.2
_REPORT_SECONDS, _CHECKPOINT_SECONDS = 15.0, 1.0
# A step of the clock is often corrected soon, and every sensor looks silent until then.
_AFTER_STEP_SECONDS = 300.0


class Scheduler:
    def __init__(self, context: Context, sinks: Sequence[str]) -> None:
        self._context, self._workspace, self._clock, self._sinks = context, context.workspace, context.clock, sinks
        start = context.clock.steady()
        self._trim_at, self._report_at, self._watchdog_at = start + 60, start + 1, start
        self._trim_cursor: int | None = None
        self._timers_suspect = True  # the clock may have been set back while we were stopped
        self._reviews_from = self._checkpoint_at = start
        self._counted = start, 0.0
        self._register_seen: str | None = None
        self._faults_noted: dict[str, str] | None = None

    async def run(self) -> None:
        while True:
            try:
                busy = await self.tick()
            except StoreBusyError:
                busy = False
            except StoreUnavailableError as error:
                busy = False
                self._context.telemetry.fails(STORE, error)
            await asyncio.sleep(0.001 if busy and not self._context.saturated else _TICK_SECONDS)

    async def tick(self) -> bool:
        """Do one slice of each job that is due, and return whether there may be more to do at once."""
        context, workspace, steady = self._context, self._workspace, self._clock.steady()
        if steady >= self._watchdog_at:
            self._watchdog_at = steady + systemd.watchdog_interval()
            systemd.notify("WATCHDOG=1")
        self._mind_the_clock()
        follow_register(workspace, self._clock.now())
        if self._register_seen != workspace.version:
            self._register_seen = workspace.version
            context.telemetry.report(REGISTER, held_fault(workspace))
        take_back_interrupted_imports(workspace, self._clock.now())
        done = run_due_rebuilds(workspace, self._clock.now())
        await asyncio.sleep(0)
        if context.in_charge and steady >= max(context.catching_up_until, self._reviews_from):
            done += review_due(workspace, self._clock.now())
            await asyncio.sleep(0)
        done += reconcile(workspace, self._clock.now())
        if done:
            context.alarms_changed.set()
        if self._trim_cursor is not None or steady >= self._trim_at:
            self._trim_cursor = trim(workspace, self._clock.now(), self._trim_cursor or 0)
            self._trim_at = steady + HOUR
        if steady >= self._report_at:
            self._report()
            self._report_at = steady + _REPORT_SECONDS
        elif context.telemetry.faults != self._faults_noted:
            with workspace.transaction(self._clock.now(), synced=False) as tx:
                self._note_alive(tx)
        if steady >= self._checkpoint_at and not context.saturated:
            self._checkpoint_at = steady + _CHECKPOINT_SECONDS
            workspace.store.checkpoint()
        return bool(done or self._trim_cursor)

    def measure(self) -> int:
        """Bring up to date the gauges that come from the store. Returns the depth of the outbox."""
        store, telemetry = self._workspace.store, self._context.telemetry
        depths, active = store.outbox.depths(), store.alarms.active_counts()
        by_receiver = Counter[str]()
        for queue in {*self._sinks, *depths}:
            by_receiver[queue.partition("#")[0]] += depths.get(queue, 0)
        for receiver, depth in by_receiver.items():
            telemetry.outbox.labels(receiver).set(depth)
        for severity, name in enumerate(SEVERITIES[1:], start=1):
            telemetry.alarms.labels(name).set(active.get(severity, 0))
        telemetry.rebuilding.set(store.assets.count("awaiting_rebuild"))
        return sum(depths.values())

    def _mind_the_clock(self) -> None:
        if jump := self._clock.step():
            log.warning("the system clock stepped by %+.0f seconds", jump)
            self._context.telemetry.clock_steps.inc()
            self._timers_suspect = True
            self._reviews_from = self._clock.steady() + _AFTER_STEP_SECONDS
        if self._timers_suspect:
            with self._workspace.transaction(now := self._clock.now()) as tx:
                tx.store.assets.pull_timers_back(now, tx.settings.recompute_seconds)
            look_at_everything(self._workspace, now)
            self._timers_suspect = False

    def _note_alive(self, tx: Transaction) -> None:
        """Record in the store that the daemon is alive, for `status` and `check`, which cannot ask it."""
        self._faults_noted = dict(self._context.telemetry.faults)
        note_alive(tx.store, tx.now, self._faults_noted)

    def _report(self) -> None:
        """The daemon's own health goes to InfluxDB too. The write also shows when a full disk has been cleared."""
        telemetry = self._context.telemetry
        figures = {
            "outbox_depth": float(self.measure()),
            "mqtt_up": telemetry.subscribed,
            "faults": len(telemetry.faults),
        }
        figures |= {name: telemetry.figure(name) for name in ("readings_total", "refusals_total", "lag_seconds")}
        (then, before), self._counted = self._counted, (self._clock.steady(), figures["readings_total"])
        figures["readings_per_second"] = (figures["readings_total"] - before) / (self._counted[0] - then)
        with self._workspace.transaction(now := self._clock.now()) as tx:
            self._note_alive(tx)
            if INFLUX not in telemetry.faults:
                tx.lines.append(line_protocol.daemon_line(self._context.client_id, figures, now))
        telemetry.works(STORE)
