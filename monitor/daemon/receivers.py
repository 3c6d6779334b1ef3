"""The sinks that reach people, and the tasks that keep Alertmanager, the retained topics and the heartbeat true."""

import asyncio
import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from monitor.adapters.mqtt import retained
from monitor.adapters.mqtt.session import connect
from monitor.adapters.notifications import alertmanager, heartbeat
from monitor.adapters.notifications.alertmanager import Alertmanager
from monitor.adapters.notifications.notify import Notifier, notifiers
from monitor.adapters.notifications.requests import post_json
from monitor.alarms.deliveries import ALERTMANAGER, alert_notice
from monitor.alarms.notices import FIRES, Notice, decode_notice
from monitor.daemon.context import Context
from monitor.daemon.delivery import Sent, Sink, drain_outbox, forward_messages, until_stored
from monitor.errors import RetryableError
from monitor.services.alarms.reconciler import reconcile
from monitor.services.workspace import CASES
from monitor.settings import HeartbeatSettings, NotifySettings
from monitor.store.outbox import OutboxMessage
from monitor.telemetry import HEARTBEAT

log = logging.getLogger("monitor")
_NOTICES_A_MESSAGE = 1000
# The broker has sent all that it retains once it has been silent for this long.
_RETAINED_SILENCE_SECONDS = 2.0


def alertmanager_for(context: Context) -> Alertmanager | None:
    settings = context.workspace.settings.alertmanager
    return Alertmanager(settings, context.client_id, context.telemetry.report) if settings else None


def sinks(context: Context, manager: Alertmanager | None) -> list[Sink]:
    found = [sink for target in context.workspace.settings.notify for sink in _notify_sinks(context, target)]
    if manager:

        async def send(messages: Sequence[OutboxMessage]) -> Sent:
            await manager.send([decode_notice(message.body) for message in messages], context.clock.now())
            return Sent(messages)

        found.append(Sink(ALERTMANAGER, send, 200))
    if webhook := context.workspace.settings.cases.webhook:

        async def tell(messages: Sequence[OutboxMessage]) -> Sent:
            await post_json(webhook, messages[0].body)
            return Sent(messages)

        found.append(Sink(CASES, tell, 1))
    return found


async def announce_without_daemon(context: Context) -> None:
    """Queue what is due, and try each receiver once. What one does not take waits, and is among the faults."""
    context.stopping.set()
    if not (found := sinks(context, alertmanager_for(context))):
        return
    while reconcile(context.workspace, context.clock.now(), at_once=True):
        pass
    for relaying in (True, False):
        await asyncio.gather(*(drain_outbox(context, sink) for sink in found if bool(sink.copies_to) == relaying))


def _notify_sinks(context: Context, target: NotifySettings) -> list[Sink]:
    options = context.workspace.settings.notifications
    recipients = {f"{target.sink}#{each.tag}": each for each in notifiers(target, options)}
    _follow_corrections(context, target.sink, list(recipients))

    def sink(queue: str, notifier: Notifier) -> Sink:
        async def send(messages: Sequence[OutboxMessage]) -> Sent:
            return Sent(*await notifier.deliver(messages))

        return Sink(queue, send, _NOTICES_A_MESSAGE, options.group_seconds, reaches_people=True)

    async def relay(messages: Sequence[OutboxMessage]) -> Sent:
        """Send nothing: the transaction that removes these messages copies them to each recipient's queue."""
        return Sent(messages)

    if len(recipients) == 1:
        [(own_queue, notifier)] = recipients.items()
        left_over = context.workspace.store.outbox.peek(own_queue, 1)  # from when there were others
        return [sink(queue, notifier) for queue in ([target.sink, own_queue] if left_over else [target.sink])]
    return [
        Sink(target.sink, relay, _NOTICES_A_MESSAGE, copies_to=tuple(recipients)),
        *(sink(*each) for each in recipients.items()),
    ]


def _follow_corrections(context: Context, receiver: str, queues: list[str]) -> None:
    """Forward the messages that wait for a recipient who has left the URL to those who have joined it."""
    store, key = context.workspace.store, f"recipients of {receiver}"
    before = json.loads(store.get(key) or "[]")
    if before != queues:
        joined = [queue for queue in queues if queue not in before]
        with store.writing():
            for queue in set(before) - set(queues) if joined else ():
                while messages := store.outbox.peek(queue, 1000):
                    forward_messages(store, messages, joined)
            store.set(key, json.dumps(queues))


def _firing(context: Context) -> list[Notice]:
    store = context.workspace.store
    told = store.deliveries.standing_for(ALERTMANAGER)
    return [alert_notice(alarm, told[alarm.id], FIRES) for alarm in store.alarms.all() if alarm.id in told]


async def refresh_alertmanager(context: Context, manager: Alertmanager) -> None:
    """Send firing alerts again before they expire.

    This bypasses the outbox, since the next refresh replaces a failed one.
    """
    clock, refresh_at, compared = context.clock, 0.0, False
    while True:
        await asyncio.sleep(1 if not refresh_at else alertmanager.RESEND_RESOLVED_SECONDS)
        try:
            if clock.steady() >= refresh_at:
                refresh_at = clock.steady() + alertmanager.REFRESH_SECONDS
                await manager.send(_firing(context), clock.now())
                context.telemetry.works(ALERTMANAGER)
                if not compared:
                    compared = True
                    with suppress(RetryableError):  # a proxy may let us post and not read
                        await manager.resolve_strays(lambda: _firing(context), clock.now())
            await manager.resend_resolved(clock.now())
        except RetryableError as error:
            context.telemetry.fails(ALERTMANAGER, error)


async def align_retained_topics(context: Context) -> None:
    """Once for each start: publish what the store has, and take away what the broker has retained beyond that."""
    workspace, clock = context.workspace, context.clock
    await context.ready.wait()
    await until_stored(partial(retained.publish_all_again, workspace, clock.now()))
    for address in workspace.settings.mqtt.addresses:
        try:
            async with connect(context.mqtt, address) as session:
                async for found in session.retained(retained.filters(workspace), _RETAINED_SILENCE_SECONDS):
                    await until_stored(partial(retained.correct, workspace, found, clock.now()))
            return
        except RetryableError as error:
            log.warning("the retained topics at %s:%d could not be compared with the store: %s", *address, error)


async def beat(context: Context, settings: HeartbeatSettings, manager: Alertmanager | None) -> None:
    """Send the heartbeat, except while readings cannot come in or alarms cannot go out."""
    await context.ready.wait()
    while True:
        if context.telemetry.is_doing_its_job:
            sends = [heartbeat.beat_to_url(settings.url)] if settings.url else []
            if manager and settings.alertmanager:
                alert = heartbeat.watchdog_alert(context.client_id, context.clock.now(), settings.interval_seconds)
                sends.append(manager.post([alert]))
            errors = [each for each in await asyncio.gather(*sends, return_exceptions=True) if each]
            context.telemetry.report(HEARTBEAT, errors[0] if errors else None)
        await asyncio.sleep(settings.interval_seconds)
