"""One task for each sink of the outbox: take the oldest letters, send them, and only then remove them."""

import asyncio
import json
import logging
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from monitor.daemon.context import Context, pause
from monitor.engine.readings import Reject
from monitor.errors import RetryableError
from monitor.ledger.announce import wanted
from monitor.ledger.core import ALERTMANAGER, INFLUX, MQTT_ALARMS, MQTT_RESULTS
from monitor.outputs import alertmanager, retained
from monitor.outputs.notify import Notifier
from monitor.settings import AlertmanagerSettings, NotifySettings
from monitor.store.database import StoreUnavailableError
from monitor.store.outbox import Letter, is_full_load
from monitor.vitals import back_off

log = logging.getLogger("monitor")
_POLL_SECONDS = 0.2
_LONGEST_WAIT_SECONDS = 15.0


@dataclass(frozen=True)
class Sink:
    """`send` returns what can never be sent. `gather_seconds` lets a burst collect before the first letter goes."""

    name: str
    send: Callable[[Sequence[Letter]], Awaitable[list[Reject] | None]]
    letters: int
    gather_seconds: float = 0.0
    needs_broker: bool = False
    reaches_people: bool = False  # who would mind getting a letter twice


async def pump(context: Context, sink: Sink) -> None:
    """Returns when the daemon is stopping and there is nothing more that can be sent."""
    outbox, stopping, waits = context.ledger.store.outbox, context.stopping, back_off(_LONGEST_WAIT_SECONDS)
    while True:
        if (sink.needs_broker and not context.session) or not (letters := outbox.peek(sink.name, sink.letters)):
            if stopping.is_set():
                return
            await pause(_POLL_SECONDS, unless=context.alarms_changed if sink.name == MQTT_ALARMS else stopping)
            if sink.name == MQTT_ALARMS:
                context.alarms_changed.clear()
            continue
        if sink.gather_seconds and not is_full_load(letters, sink.letters):
            await pause(sink.gather_seconds, unless=stopping)
            letters = outbox.peek(sink.name, sink.letters)
        try:
            rejects = await sink.send(letters)
        except RetryableError as error:
            if context.session or not sink.needs_broker:  # the listener reports a connection that is lost
                context.vitals.fails(sink.name, error)
            if stopping.is_set():
                return
            await pause(next(waits), unless=stopping)
        else:
            waits = back_off(_LONGEST_WAIT_SECONDS)
            context.vitals.works(sink.name)
            await _remove(context, sink, letters, rejects or [])


async def _remove(context: Context, sink: Sink, letters: Sequence[Letter], rejects: list[Reject]) -> None:
    """Waits out a full disk, since going on would send the same letters again."""
    store = context.ledger.store
    if rejects:
        context.vitals.refusals.inc(len(rejects))
        log.warning(
            "%s will not take %d points, which `monitor rejects` lists: %s",
            rejects[0].origin,
            len(rejects),
            rejects[0].reason,
        )
    for wait in back_off(2):
        with suppress(StoreUnavailableError):
            with store.writing(synced=sink.reaches_people):
                store.outbox.remove(letters)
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
    return found + [_notify_sink(context, target) for target in settings.notify]


def _notify_sink(context: Context, target: NotifySettings) -> Sink:
    options = context.ledger.settings.notifications
    notifier = Notifier(target, options.console_url)
    return Sink(
        target.sink,
        lambda letters: asyncio.to_thread(notifier.deliver, letters),
        1000,
        options.group_seconds,
        reaches_people=True,
    )


def _alertmanager_sink(context: Context, settings: AlertmanagerSettings) -> Sink:
    async def send(letters: Sequence[Letter]) -> None:
        # Within one request the last word on an alert wins, as it should.
        notices = [json.loads(letter.body) for letter in letters]
        batch = {
            str(alert["labels"]): alert for each in notices for alert in alertmanager.alerts(each, context.clock.now())
        }
        await alertmanager.post(settings, batch.values())

    return Sink(ALERTMANAGER, send, 200)


async def refresh_alertmanager(context: Context, settings: AlertmanagerSettings) -> None:
    """Not through the outbox: a refresh that fails is replaced by the next."""
    while True:
        standing = [
            alarm for alarm in context.ledger.store.alarms.all() if alarm.told and alarm.active and not alarm.suppressed
        ]
        notices = [alarm.as_json() for alarm in standing if wanted(settings, alarm.site, alarm.told)]
        try:
            await alertmanager.post(
                settings, [a for each in notices for a in alertmanager.alerts(each, context.clock.now())]
            )
            context.vitals.works(ALERTMANAGER)
        except RetryableError as error:
            context.vitals.fails(ALERTMANAGER, error)
        await asyncio.sleep(alertmanager.REFRESH_SECONDS)
