"""Runs the daemon in a temporary folder, and publishes the simulated fleet to its broker."""

import asyncio
import tempfile
import time
import tomllib
from collections.abc import Callable
from pathlib import Path

from monitor.adapters.mqtt.ports import free_port
from monitor.adapters.mqtt.session import connect
from monitor.daemon import logs, service
from monitor.daemon.context import Context
from monitor.demo.fleet import SITES, SimulatedFleet
from monitor.services.line_protocol import Erasure
from monitor.services.replay.views import Status, View
from monitor.services.workspace import INFLUX, Workspace
from monitor.settings import LogSettings, MqttSettings, Settings
from monitor.store import Store

_LIVE_SECONDS = 5
_CONFIGURATION = 'simulated = true\nmqtt.port = {port}\nplan.budget = 2_000_000\nplan.currency = "€"\n'


def run_demo(given: Settings, seed: int, seconds: float | None, show: Callable[[Status, Settings, Path], None]) -> None:
    """Made-up readings must reach no real broker and page nobody, so only InfluxDB and the console are as `given`."""
    fleet = SimulatedFleet(seed, time.time())
    web = (
        given.web
        if "port" in given.web.model_fields_set
        else given.web.model_copy(update={"port": free_port(given.web.port)})
    )
    logs.configure(LogSettings(level="warning", format=given.log.format))
    with tempfile.TemporaryDirectory(prefix="monitor-demo-") as name:
        folder = Path(name)
        (folder / "assets.csv").write_text(fleet.register(), encoding="utf-8")
        mqtt = MqttSettings(port=free_port(), client_id="demo")
        (folder / "monitor.toml").write_text(_CONFIGURATION.format(port=mqtt.port), encoding="utf-8")
        own = {"mqtt": mqtt, "web": web, "influxdb": given.influxdb, "timezone": given.timezone}
        settings = Settings.model_validate(
            tomllib.loads(_CONFIGURATION.format(port=mqtt.port)) | own, context={"folder": folder}
        )

        async def publish(context: Context) -> None:
            async with connect(mqtt, mqtt.addresses[0]) as session:
                history = list(fleet.history())
                for start in range(0, len(history), 200):
                    await session.publish(history[start : start + 200], retain=False)
                while not _digested(context, len(history)):  # noqa: ASYNC110
                    await asyncio.sleep(0.1)
                show(View(context.workspace, time.time()).status(), settings, folder / "monitor.toml")
                if seconds is not None:
                    asyncio.get_running_loop().call_later(seconds, context.stopping.set)
                while True:
                    await asyncio.sleep(_LIVE_SECONDS)
                    await session.publish(fleet.present(time.time()), retain=False)

        _erase_earlier_demos(settings)
        service.run(lambda: settings, publish)


def _erase_earlier_demos(settings: Settings) -> None:
    """Delete earlier demos' points from InfluxDB.

    Each run dates its history from its own start, so InfluxDB would keep them all. This heads the outbox.
    """
    now = time.time()
    with (
        Store(settings.data_dir) as store,
        Workspace(store, settings).transaction(now) as tx,
    ):
        for site in SITES:
            tx.erase(Erasure({"site": site}, since=None))


def _digested(context: Context, published: int) -> bool:
    """Whether everything is stored, assessed at the present time, and in InfluxDB if that is taking it."""
    store, telemetry = context.workspace.store, context.telemetry
    taken = sum(telemetry.figure(f"{name}_total") for name in ("readings", "duplicates", "refusals"))
    written = INFLUX in telemetry.faults or not store.outbox.peek(INFLUX, 1)
    return taken >= published and not store.assets.to_review(time.time() + 60, 1) and written
