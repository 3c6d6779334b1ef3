"""Starts the daemon's tasks, supervises them, and stops them in order. A task that dies takes the process down."""

import asyncio
import gc
import logging
import signal
import sys
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from functools import partial

from monitor.adapters.mqtt.broker import embedded_broker
from monitor.adapters.mqtt.ports import require_port
from monitor.adapters.mqtt.session import tls_context
from monitor.daemon import delivery, modbus, receivers, systemd
from monitor.daemon.clock import Clock
from monitor.daemon.context import Context, client_id_of
from monitor.daemon.incidents import Incidents
from monitor.daemon.listener import Listener
from monitor.daemon.scheduler import Scheduler
from monitor.daemon.sparkplug import SparkplugLink
from monitor.daemon.threads import AbandonableThreads
from monitor.daemon.workers import Presence, terms_in_charge
from monitor.errors import InputError, RetryableError
from monitor.services.alarms.reconciler import delivery_warnings
from monitor.services.liveness import note_stopped
from monitor.services.register.register_file import declared_policies, read_file
from monitor.services.register.registration import register_assets
from monitor.services.register.warnings import register_warnings
from monitor.services.workspace import Workspace
from monitor.settings import Settings
from monitor.store import Store, requires_sign_in
from monitor.store.database import StoreBusyError
from monitor.store.lock import daemon_lock
from monitor.web.server import Console, console_tls, serve

log = logging.getLogger("monitor")
_DRAIN_SECONDS = 2.0
_SWITCH_SECONDS = 0.00002

Job = Callable[[], Awaitable[None]]
Companion = Callable[[Context], Awaitable[None]]


def run(load: Callable[[], Settings], once_ready: Companion, *, clock: Clock | None = None) -> None:
    """Run until SIGTERM or SIGINT. `load` reads the configuration, and is called again at SIGHUP."""
    settings, clock = load(), clock or Clock()
    settings.require_credentials(requires_sign_in=requires_sign_in(settings.data_dir))
    console_tls(settings.web)
    tls_context(settings.mqtt)
    with daemon_lock(settings.data_dir), Store(settings.data_dir) as store:
        workspace = Workspace(store, settings)
        rows, notes = read_file(settings, store, clock.now())
        for note in notes:
            log.info("%s", note)
        register_assets(workspace, clock.now(), rows)
        del rows
        _warn_of_slips(workspace)
        client_id = client_id_of(workspace)
        store.wait_at_most(0.1)
        try:
            asyncio.run(_supervise(workspace, clock, client_id, load, once_ready))
        except ExceptionGroup as group:
            raise group.exceptions[0] from None


async def _supervise(
    workspace: Workspace, clock: Clock, client_id: str, load: Callable[[], Settings], once_ready: Companion
) -> None:
    settings, loop = workspace.settings, asyncio.get_running_loop()
    context = Context(workspace, clock, client_id)
    loop.set_default_executor(AbandonableThreads())
    reload_asked = asyncio.Event()
    for number, event in (
        (signal.SIGTERM, context.stopping),
        (signal.SIGINT, context.stopping),
        (signal.SIGHUP, reload_asked),
    ):
        loop.add_signal_handler(number, event.set)
    incidents = Incidents(context)
    manager, listener = receivers.alertmanager_for(context), Listener(context, incidents)
    sinks = delivery.result_sinks(context) + receivers.sinks(context, manager)
    sparkplug = SparkplugLink(context, settings.sparkplug, listener, incidents) if settings.sparkplug else None
    scheduler = Scheduler(context, [sink.queue for sink in sinks])
    for name in workspace.store.outbox.depths().keys() - {sink.queue for sink in sinks}:
        log.warning(
            "messages are waiting for %s, which is no longer configured; they are kept in case it returns", name
        )
    # What reaches beyond this machine runs only while the daemon is in charge.
    outward: list[Job] = [listener.run, partial(receivers.align_retained_topics, context)]
    if manager:
        outward.append(partial(receivers.refresh_alertmanager, context, manager))
    if settings.heartbeat.url or settings.heartbeat.alertmanager:
        outward.append(partial(receivers.beat, context, settings.heartbeat, manager))
    if sparkplug:
        outward.append(sparkplug.run)
    if settings.modbus:
        outward.append(partial(modbus.poll_all, context, listener))

    async def accompany() -> None:
        await context.ready.wait()
        await once_ready(context)

    async with AsyncExitStack() as stack:
        jobs: list[Job] = [
            scheduler.run,
            incidents.run,
            accompany,
            partial(_reload_when_asked, context, load, reload_asked),
        ]
        if settings.mqtt.embedded:
            filters = listener.filters, sparkplug.filters if sparkplug else []
            broker = embedded_broker(settings.mqtt, context.mqtt, settings.data_dir / "broker", *filters, context.ready)
            jobs.append(await stack.enter_async_context(broker))
        if settings.web.enabled:
            require_port("web", settings.web.host, settings.web.port)
            await stack.enter_async_context(serve(Console(workspace, context.telemetry, clock.now, scheduler.measure)))
        # What exists now lives for ever, and a batch makes much short-lived garbage but few cycles.
        gc.freeze()
        # Intake gives up the interpreter at each call to SQLite, and by default waits 5 ms for a page to give it back.
        # The wait starts afresh whenever the page's own calls let go of it, so it must be shorter than their spacing.
        sys.setswitchinterval(_SWITCH_SECONDS)
        gc.set_threshold(300_000, 10, 10)
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(_awaited(job)) for job in jobs]
            # Ready does not wait for the broker: systemd would otherwise kill a daemon that is rightly retrying.
            systemd.notify("READY=1")
            goodbyes: list[Job] = [each.say_goodbye for each in (listener, sparkplug) if each]
            async for presence in terms_in_charge(context, incidents):
                await _work_outward(context, outward, sinks, goodbyes, presence)
            for task in tasks:
                task.cancel()
    with suppress(RetryableError), workspace.store.writing():
        note_stopped(workspace.store, clock.now())
    log.info("stopped")


async def _work_outward(
    context: Context, jobs: list[Job], sinks: list[delivery.Sink], goodbyes: list[Job], presence: Presence
) -> None:
    """Take readings and send results, until the daemon is stopped or another has the better right to the session."""
    async with asyncio.TaskGroup() as group:
        ends = [group.create_task(event.wait()) for event in (context.stopping, presence.outranked)]
        tasks, senders = [], []
        if not context.mqtt.embedded:
            tasks, goodbyes = [group.create_task(presence.run())], [*goodbyes, presence.say_goodbye]
            await presence.wait_for_rivals()
        if not presence.outranked.is_set():
            tasks += [group.create_task(_awaited(job)) for job in jobs]
            senders += [group.create_task(delivery.drain_outbox(context, sink)) for sink in sinks]
        await asyncio.wait(ends, return_when=asyncio.FIRST_COMPLETED)
        if context.stopping.is_set() and senders:
            systemd.notify("STOPPING=1")
            await asyncio.wait(senders, timeout=_DRAIN_SECONDS)
            await asyncio.gather(*(goodbye() for goodbye in goodbyes))
        for task in (*ends, *tasks, *senders):
            task.cancel()


def _warn_of_slips(workspace: Workspace) -> None:
    for note in (*register_warnings(workspace), *delivery_warnings(workspace)):
        log.warning("%s", note)


async def _once_free(write: Callable[[], int]) -> int:
    while True:
        with suppress(StoreBusyError):
            return write()
        await asyncio.sleep(0.05)


async def _awaited(job: Job) -> None:
    await job()


async def _reload_when_asked(context: Context, load: Callable[[], Settings], asked: asyncio.Event) -> None:
    """Reload the register and the profiles at each SIGHUP. If the new ones are invalid, the old ones stay."""
    workspace = context.workspace
    while await asked.wait():
        asked.clear()
        before = workspace.settings
        try:
            policies = declared_policies(fresh := load(), workspace.store)
            rows, _ = await asyncio.to_thread(fresh.read_register, policies, context.clock.now())
            workspace.use(before.model_copy(update={"profiles": fresh.profiles, "assets": fresh.assets}))
            rebuilds = await _once_free(partial(register_assets, workspace, context.clock.now(), rows))
        except Exception as error:  # whatever a file holds, it must not stop a daemon that was running well
            if not isinstance(error, InputError | RetryableError):
                log.exception("reloading failed")
            workspace.use(before)
            context.telemetry.fails("reload", f"the old register and profiles stay in force: {error}")
        else:
            context.telemetry.works("reload")
            _warn_of_slips(workspace)
            log.info(
                "reloaded: %d assets registered, %d to be assessed again", len(workspace.register.assets), rebuilds
            )
