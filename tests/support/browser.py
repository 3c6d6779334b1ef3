"""Headless Chromium and Firefox, and consoles for them to look at."""

import asyncio
import threading
from contextlib import contextmanager
from functools import partial

from aiohttp import web
from playwright.sync_api import expect, sync_playwright

from monitor.services.workspace import Workspace
from monitor.store import Store
from monitor.telemetry import Telemetry
from monitor.web.server import Console
from tests.support.daemon import MONITOR, environment
from tests.support.packages import program
from tests.support.servers import Server, free_port

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@contextmanager
def chromium():
    path, env = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET, env=env)
        yield browser
        browser.close()


@contextmanager
def firefox():
    """Debian's own build, over WebDriver BiDi, whose profile turns Firefox's reporting and updates off."""
    path, env = program("firefox-esr")
    with sync_playwright() as playwright:
        browser = playwright.firefox.launch(channel="moz-firefox", executable_path=path, env=env)
        yield browser
        browser.close()


class ServedPlant:
    """The console of a plant, in virtual time and in a thread. POSTs wait while `answering` is cleared."""

    def __init__(self, plant):
        self.plant, self.answering, self._ready = plant, threading.Event(), threading.Event()
        self.url, self.is_down = f"http://127.0.0.1:{(port := free_port())}", False
        self.answering.set()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(port)))

    async def _serve(self, port):
        @web.middleware
        async def delay(request, handler):
            if self.is_down:
                raise web.HTTPBadGateway
            if request.method == "POST":
                await asyncio.to_thread(self.answering.wait)
            return await handler(request)

        settings, stop = self.plant.workspace.settings, asyncio.Event()
        self._stop = partial(asyncio.get_running_loop().call_soon_threadsafe, stop.set)
        with Store(settings.data_dir) as store:
            app = Console(Workspace(store, settings), Telemetry(), lambda: self.plant.now, dict).application()
            app.middlewares.insert(0, delay)
            await (runner := web.AppRunner(app, shutdown_timeout=0.1)).setup()
            await web.TCPSite(runner, "127.0.0.1", port).start()
            self._ready.set()
            await stop.wait()
            await runner.cleanup()

    def __enter__(self):
        self._thread.start()
        assert self._ready.wait(30)
        return self

    def __exit__(self, *_):
        self.answering.set()
        self._stop()
        self._thread.join()


class Demo(Server):
    def __init__(self, folder, influx=None):
        super().__init__(folder)
        self.command = [*MONITOR, "demo"]
        self.env = environment(MONITOR_WEB__PORT=str(self.port), TMPDIR=str(folder))
        self.env |= {"MONITOR_INFLUXDB__URL": influx.url} if influx else {}

    def ready(self):
        return "Ctrl-C stops the demo" in self.log()


def confirm(page, **fields):
    for name, value in fields.items():
        page.locator(f"dialog [name={name}]").fill(value)
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("dialog")).to_be_hidden()
