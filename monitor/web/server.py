"""Routes. Reading is done in threads with connections of their own, so that a page never holds up intake."""

import asyncio
import json
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST

from monitor.engine.times import iso
from monitor.errors import InputError, RetryableError
from monitor.ledger.core import Ledger
from monitor.ledger.listings import span_of
from monitor.ledger.views import View
from monitor.store import Store
from monitor.vitals import STORE, Vitals
from monitor.web import actions, pages
from monitor.web.guards import guard
from monitor.web.lists import LISTS
from monitor.web.templating import environment

T = TypeVar("T")
Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
_PAGES = {"/": pages.fleet, "/cells": pages.cells, "/alarms": pages.alarms, "/asset": pages.asset, "/cell": pages.cell}
_CONCURRENT_READS = 2


class Console:
    """`measure` brings the gauges up to date."""

    def __init__(self, ledger: Ledger, vitals: Vitals, now: Callable[[], float], measure: Callable[[], object]) -> None:
        self.ledger, self._vitals, self._now, self._measure = ledger, vitals, now, measure
        self._templates, self._readers = environment(ledger.settings.zone), asyncio.Semaphore(_CONCURRENT_READS)

    def application(self) -> web.Application:
        app = web.Application(middlewares=[guard(self.ledger.settings.web), _errors], client_max_size=1 << 16)
        plotly = find_spec("plotly")
        assert plotly and plotly.origin
        script = Path(plotly.origin).parent / "package_data" / "plotly.min.js"

        async def plotly_script(_: web.Request) -> web.StreamResponse:
            return web.FileResponse(script)

        reads: dict[str, Handler] = {
            "/api/status": self._status,
            **dict.fromkeys(LISTS, self._list),
            "/healthz": self._healthz,
            "/readyz": self._readyz,
            "/metrics": self._metrics,
            "/static/plotly.min.js": plotly_script,
        }
        app.add_routes(web.get(path, handler) for path, handler in (dict.fromkeys(_PAGES, self._page) | reads).items())
        app.add_routes(web.post(path, self._act) for path in actions.ACTIONS)
        app.router.add_static("/static", Path(__file__).parent / "static")
        return app

    async def _read(self, reader: Callable[[Ledger], T]) -> T:
        def in_thread() -> T:
            with Store(self.ledger.settings.data_dir) as store, store.reading():
                return reader(self.ledger.on(store))

        async with self._readers:
            return await asyncio.to_thread(in_thread)

    async def _page(self, request: web.Request) -> web.Response:
        page, now, faults = _PAGES[request.path], self._now(), dict(self._vitals.faults)

        def render(ledger: Ledger) -> tuple[str, int]:
            try:
                name, status, variables = (
                    page.__name__,
                    200,
                    page(ledger, View(ledger, now, exact=False), request.query),
                )
            except InputError as error:
                name, status, variables = "missing", 404, {"message": str(error)}
            common = {
                "page": name,
                "now": iso(now),
                "faults": faults,
                "simulated": ledger.settings.simulated,
                "path": request.path,
            }
            return self._templates.get_template(f"{name}.html").render(common | variables), status

        text, status = await self._read(render)
        return web.Response(text=text, status=status, content_type="text/html")

    async def _status(self, request: web.Request) -> web.Response:
        def read(ledger: Ledger) -> str:
            name = request.query.get("asset")
            return json.dumps(View(ledger, self._now()).status(ledger.resolve(name) if name else None).as_json())

        return web.json_response(text=await self._read(read))

    async def _list(self, request: web.Request) -> web.Response:
        def read(ledger: Ledger) -> str:
            span = span_of(ledger, request.query.get("since"), request.query.get("until"), self._now())
            return json.dumps([each.as_json() for each in LISTS[request.path](ledger, request.query, span)])

        return web.json_response(text=await self._read(read))

    async def _act(self, request: web.Request) -> web.Response:
        origin = self.ledger.settings.web.username or request.remote or "console"
        return web.json_response(actions.perform(request.path, await request.read(), self.ledger, origin, self._now()))

    async def _healthz(self, _: web.Request) -> web.Response:
        """Alive. A dead broker or InfluxDB is not cured by restarting us, so it does not show here."""
        return web.Response(text="ok\n")

    async def _readyz(self, _: web.Request) -> web.Response:
        if self._vitals.subscribed and STORE not in self._vitals.faults:
            return web.Response(text="ready\n")
        return web.Response(
            status=503, text="the store cannot be written\n" if STORE in self._vitals.faults else "not subscribed\n"
        )

    async def _metrics(self, _: web.Request) -> web.Response:
        self._measure()
        return web.Response(body=self._vitals.exposition(), headers={"Content-Type": CONTENT_TYPE_LATEST})


@web.middleware
async def _errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except (InputError, RetryableError) as error:
        return web.json_response({"error": str(error)}, status=400 if isinstance(error, InputError) else 503)


@asynccontextmanager
async def serve(console: Console) -> AsyncIterator[None]:
    runner, settings = (
        web.AppRunner(console.application(), access_log=None, shutdown_timeout=0.25),
        console.ledger.settings.web,
    )
    await runner.setup()
    try:
        await web.TCPSite(runner, settings.host, settings.port).start()
        yield
    finally:
        await runner.cleanup()
