"""One task for each sink of the outbox: take the oldest letters, send them, and only then remove them."""

import asyncio
import gc
import json
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

from monitor.daemon.context import Context, pause
from monitor.engine.alarms import SEVERITIES
from monitor.engine.notices import decode_notice, notice_of
from monitor.engine.readings import Reject
from monitor.errors import RetryableError
from monitor.ledger.announce import wanted
from monitor.ledger.core import ALERTMANAGER, INFLUX, MQTT_ALARMS, MQTT_RESULTS
from monitor.outputs import alertmanager, retained
from monitor.outputs.notify import Notifier, notifiers
from monitor.settings import AlertmanagerSettings, NotifySettings
from monitor.store import Store
from monitor.store.database import StoreUnavailableError
from monitor.store.outbox import Letter, is_full_load
from monitor.vitals import back_off

log = logging.getLogger("monitor")
_POLL_SECONDS = 0.2
_LONGEST_WAIT_SECONDS = 15.0


@dataclass(frozen=True)
class Sink:
    """`send` returns what can never be sent. `gather_seconds` lets a burst collect before the first letter goes.

    A receiver with several recipients has a queue for each, named RECEIVER#TAG, and its own only hands letters on.
    """

    queue: str
    send: Callable[[Sequence[Letter]], Awaitable[list[Reject] | None]]
    letters: int
    gather_seconds: float = 0.0
    needs_broker: bool = False
    reaches_people: bool = False  # who would mind getting a letter twice
    copies_to: tuple[str, ...] = ()


async def pump(context: Context, sink: Sink) -> None:
    """Returns when the daemon is stopping and there is nothing more that can be sent."""
    outbox, stopping, waits = context.ledger.store.outbox, context.stopping, back_off(_LONGEST_WAIT_SECONDS)
    while True:
        if (sink.needs_broker and not context.session) or not (letters := outbox.peek(sink.queue, sink.letters)):
            if stopping.is_set():
                return
            await pause(_POLL_SECONDS, unless=context.alarms_changed if sink.queue == MQTT_ALARMS else stopping)
            if sink.queue == MQTT_ALARMS:
                context.alarms_changed.clear()
            continue
        gathered = is_full_load(letters, sink.letters) or (context.saturated and not sink.reaches_people)
        if sink.gather_seconds and not gathered:
            await pause(sink.gather_seconds, unless=stopping)
            letters = outbox.peek(sink.queue, sink.letters)
        try:
            rejects = await sink.send(letters)
        except RetryableError as error:
            if context.session or not sink.needs_broker:  # the listener reports a connection that is lost
                context.vitals.fails(sink.queue, error)
            if stopping.is_set():
                return
            gc.collect()  # a failure's traceback is a cycle that holds the whole request, and collections are rare
            await pause(next(waits), unless=stopping)
        else:
            waits = back_off(_LONGEST_WAIT_SECONDS)
            _report(context, sink, rejects or [])
            await _remove(context, sink, letters, rejects or [])


def _report(context: Context, sink: Sink, rejects: list[Reject]) -> None:
    """A recipient who is refused for good is a fault until one of their messages is taken, and so is logged once."""
    context.vitals.refusals.inc(len(rejects))
    if rejects and sink.reaches_people:
        context.vitals.fails(sink.queue, f"{rejects[0].reason}; such messages go to `monitor rejects`")
        return
    context.vitals.works(sink.queue)
    if rejects:
        origin, reason = rejects[0][:2]
        log.warning("%s will not take %d points, which `monitor rejects` lists: %s", origin, len(rejects), reason)


async def _remove(context: Context, sink: Sink, letters: Sequence[Letter], rejects: list[Reject]) -> None:
    """Waits out a full disk, since going on would send the same letters again."""
    store = context.ledger.store
    for wait in back_off(2):
        with suppress(StoreUnavailableError):
            with store.writing(synced=sink.reaches_people):
                _hand_on(store, letters, sink.copies_to)
                store.rejects.add(rejects, context.clock.now())
            return
        await asyncio.sleep(wait)


def sinks(context: Context) -> list[Sink]:
    settings = context.ledger.settings

    async def publish(messages: list[tuple[str, bytes]]) -> None:
        if not context.session:
            raise RetryableError("the connection to the broker was lost")
        await context.session.publish(messages, retain=True)

    async def publish_alarms(letters: Sequence[Letter]) -> None:
        await publish([(letter.key or "", letter.body) for letter in letters])

    async def publish_results(letters: Sequence[Letter]) -> None:
        await pause(2.0 if context.saturated else 0.04, unless=context.stopping)
        await publish(retained.render(context.ledger, letters, context.clock.now()))

    found = [
        Sink(MQTT_ALARMS, publish_alarms, 100, needs_broker=True),
        Sink(MQTT_RESULTS, publish_results, 25, 0.5, needs_broker=True),
    ]
    if settings.influxdb:
        from monitor.outputs.influx import Influx  # half a second of imports that many set-ups never need

        influx = Influx(settings.influxdb)
        found.append(Sink(INFLUX, lambda letters: asyncio.to_thread(influx.deliver, letters), 500, 0.2))
    if settings.alertmanager:
        found.append(_alertmanager_sink(context, settings.alertmanager))
    return found + [sink for target in settings.notify for sink in _notify_sinks(context, target)]


def _notify_sinks(context: Context, target: NotifySettings) -> list[Sink]:
    options = context.ledger.settings.notifications
    recipients = {f"{target.sink}#{each.tag}": each for each in notifiers(target, options.console_url)}

    _follow_corrections(context, target.sink, list(recipients))

    def sink(queue: str, notifier: Notifier) -> Sink:
        async def send(letters: Sequence[Letter]) -> list[Reject]:
            return await asyncio.to_thread(notifier.deliver, letters)

        return Sink(queue, send, 1000, options.group_seconds, reaches_people=True)

    async def hand_on(_: Sequence[Letter]) -> None:
        """All the work is in the transaction that removes the letters."""

    if len(recipients) == 1:
        [(own_queue, notifier)] = recipients.items()
        left_over = context.ledger.store.outbox.peek(own_queue, 1)  # from when there were others
        return [sink(queue, notifier) for queue in ([target.sink, own_queue] if left_over else [target.sink])]
    return [
        Sink(target.sink, hand_on, 1000, copies_to=tuple(recipients)),
        *(sink(*each) for each in recipients.items()),
    ]


def _follow_corrections(context: Context, receiver: str, queues: list[str]) -> None:
    """Messages that wait for a recipient who has left the URL go to those who have joined it."""
    store, key = context.ledger.store, f"recipients of {receiver}"
    before = json.loads(store.get(key) or "[]")
    if before != queues:
        joined = [queue for queue in queues if queue not in before]
        with store.writing():
            for queue in set(before) - set(queues) if joined else ():
                while letters := store.outbox.peek(queue, 1000):
                    _hand_on(store, letters, joined)
            store.set(key, json.dumps(queues))


def _hand_on(store: Store, letters: Sequence[Letter], queues: Sequence[str]) -> None:
    store.outbox.remove(letters)
    for queue, letter in product(queues, letters):
        store.outbox.add(queue, letter.body)


def _alertmanager_sink(context: Context, settings: AlertmanagerSettings) -> Sink:
    async def send(letters: Sequence[Letter]) -> None:
        # Within one request the last word on an alert wins, as it should.
        notices = [decode_notice(letter.body) for letter in letters]
        batch = {
            str(alert["labels"]): alert for each in notices for alert in alertmanager.alerts(each, context.clock.now())
        }
        await alertmanager.post(settings, batch.values())

    return Sink(ALERTMANAGER, send, 200)


async def refresh_alertmanager(context: Context, settings: AlertmanagerSettings) -> None:
    """Not through the outbox: a refresh that fails is replaced by the next."""
    while True:
        notices = [
            notice_of(alarm, "refreshed", fires=SEVERITIES[alarm.told.severity])
            for alarm in context.ledger.store.alarms.all()
            if wanted(settings, alarm.site, alarm.told.severity)
        ]
        try:
            await alertmanager.post(
                settings, [a for each in notices for a in alertmanager.alerts(each, context.clock.now())]
            )
            context.vitals.works(ALERTMANAGER)
        except RetryableError as error:
            context.vitals.fails(ALERTMANAGER, error)
        await asyncio.sleep(alertmanager.REFRESH_SECONDS)
