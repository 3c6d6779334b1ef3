"""The trials behind `monitor check` and `monitor notify test`."""

import asyncio
import time
from collections.abc import Awaitable
from contextlib import suppress
from typing import NamedTuple

from monitor.adapters.mqtt.broker import nats_server, require_broker_port
from monitor.adapters.mqtt.ports import require_port
from monitor.adapters.mqtt.session import connect, tls_context
from monitor.adapters.notifications import alertmanager
from monitor.adapters.notifications.composing import Message
from monitor.adapters.notifications.notify import notifiers
from monitor.daemon.threads import AbandonableThreads
from monitor.errors import InputError, RetryableError
from monitor.parsing.payloads.decoder import Decoder
from monitor.services.alarms.reconciler import delivery_warnings
from monitor.services.liveness import STANDING_BY, liveness, must_stand_by
from monitor.services.register.register_file import follow_file, has_changed, read_file
from monitor.services.register.warnings import held_fault, register_warnings
from monitor.services.workspace import Workspace
from monitor.settings import MqttSettings, Settings, without_credentials
from monitor.store import Store, examine, open_unchanged, requires_sign_in
from monitor.store.database import StoreDamagedError
from monitor.store.lock import daemon_is_running
from monitor.telemetry import REGISTER
from monitor.web.server import console_tls

_TEST_TITLE = "[TEST] Substation Monitor"
_TEST_TEXT = "This is a test from Substation Monitor. No asset is in alarm because of it."


class Outcome(NamedTuple):
    name: str
    ok: bool
    detail: str


def _passed(name: str, detail: str) -> Outcome:
    return Outcome(name, True, detail)


async def _trial(name: str, attempt: Awaitable[object], detail: str) -> Outcome:
    try:
        await attempt
    except (InputError, RetryableError) as error:
        return Outcome(name, False, str(error))
    return _passed(name, detail)


async def _connect(settings: MqttSettings, address: tuple[str, int]) -> None:
    """Try the broker with a clean session, so that the daemon's is not disturbed."""
    async with connect(settings, address):
        pass


async def check_all(settings: Settings) -> list[Outcome]:
    """A mistake in a file raises. A connection that fails is an outcome, and the others are still tried."""
    with suppress(StoreDamagedError):  # which is an outcome below
        settings.require_credentials(requires_sign_in=requires_sign_in(settings.data_dir))
    console_tls(settings.web)
    Decoder(settings.json_gateways, settings.zone, 0, str).filters(settings.sites)
    tls_context(settings.mqtt)
    outcomes = [_passed("configuration", "valid"), *_check_store(settings)]
    for target in settings.notify:
        notifiers(target, settings.notifications)
        outcomes.append(_passed(target.sink, "the URL is understood; `monitor notify test` sends to it"))
    running = daemon_is_running(settings.data_dir)
    mqtt, web, trials = settings.mqtt, settings.web, []
    if mqtt.embedded and not running:
        nats_server(mqtt.nats_server)
        trials.append(
            _trial("mqtt", asyncio.to_thread(require_broker_port, mqtt), "the embedded broker's port is free")
        )
    else:
        trials += [
            _trial("mqtt", _connect(mqtt, address), "connected to {}:{}".format(*address)) for address in mqtt.addresses
        ]
    if web.enabled and not running:
        trials.append(
            _trial("web", asyncio.to_thread(require_port, "web", web.host, web.port), "the console's port is free")
        )
    if settings.influxdb:
        from monitor.adapters.influxdb import Influx

        influx = Influx(settings.influxdb)
        trials.append(_trial("influxdb", asyncio.to_thread(influx.probe), f"{influx.address} took a point"))
    for url in settings.alertmanager.url if settings.alertmanager else ():
        trials.append(_trial("alertmanager", alertmanager.post(url, []), f"{without_credentials(url)} answers"))
    return outcomes + list(await asyncio.gather(*trials))


def _check_register(workspace: Workspace) -> list[Outcome]:
    """The register as it will be once its file has been read. A daemon that is running has yet to do that."""
    rows, notes = read_file(workspace.settings, workspace.store, now := time.time())
    with workspace.trial(now) as tx:
        if has_changed(workspace, rows):
            follow_file(workspace, tx, rows)
            if daemon_is_running(workspace.settings.data_dir):
                notes.append(f"{workspace.settings.assets.name} has changed, and the daemon reads it at SIGHUP")
        register, fault = tx.register, held_fault(workspace)
        warnings = [_passed("register", note) for note in register_warnings(workspace)]
        warnings += [_passed("notify", note) for note in delivery_warnings(workspace)]
    size = f"{len(register.assets):,} assets and {len(register.cells):,} cells"
    if undated := sum(asset.commissioned is None for asset in register.assets.values()):
        size += f"; {undated:,} without a date"
    faults = [Outcome("register", False, fault)] if fault else []
    return [*(_passed("register", each) for each in (size, *notes)), *faults, *warnings]


def _check_store(settings: Settings) -> list[Outcome]:
    try:
        outcomes = [_passed("store", f"{settings.data_dir}: {examine(settings.data_dir)}")]
    except InputError as error:
        with Store(None) as empty:
            return [*_check_register(Workspace(empty, settings)), Outcome("store", False, str(error))]
    with open_unchanged(settings.data_dir) as store:
        workspace = Workspace(store, settings)
        outcomes = [*_check_register(workspace), *outcomes]
        daemon = liveness(workspace, time.time())
        outcomes += [Outcome("store", False, STANDING_BY)] if must_stand_by(workspace) and not daemon.faults else []
    outcomes.append(Outcome("daemon", daemon.ok, daemon.words))
    failing = (f"its {part} is failing: {why}" for part, why in daemon.faults.items() if part != REGISTER)
    return outcomes + [Outcome("daemon", False, each) for each in failing]


async def send_test_messages(settings: Settings) -> list[Outcome]:
    if not (settings.notify or settings.alertmanager):
        raise InputError("there is nobody to notify: the configuration has no [[notify]] entry and no [alertmanager]")
    asyncio.get_running_loop().set_default_executor(AbandonableThreads())
    message = Message(_TEST_TITLE, _TEST_TEXT, "advisory", [], [])
    trials = [
        _trial(target.sink, each.send(message), "sent")
        for target in settings.notify
        for each in notifiers(target, settings.notifications)
    ]
    alert = alertmanager.own_alert("test", _TEST_TEXT, time.time(), 300, site="test", asset="test", severity="advisory")
    for url in settings.alertmanager.url if settings.alertmanager else ():
        trials.append(_trial("alertmanager", alertmanager.post(url, [alert]), "sent; it resolves in five minutes"))
    return list(await asyncio.gather(*trials))
