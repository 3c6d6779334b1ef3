"""Roles, sessions and limits, on the real server in this process and with virtual time."""

import io
import json
import re
import ssl
import tracemalloc
from contextlib import asynccontextmanager

import aiohttp
import numpy as np
import pytest
import trustme
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from monitor.errors import InputError
from monitor.grading.readings import Reading
from monitor.services import accounts
from monitor.services.accounts import Role
from monitor.services.corrections import Choice, set_void
from monitor.services.replay.downsampling import Line, trends_of
from monitor.telemetry import Telemetry
from monitor.times import HOUR, MINUTE
from monitor.web.server import Console, serve
from tests.support.plant import HEALTHY
from tests.support.servers import basic, free_port

PASSWORD = "correct horse battery"
# Every route, by the least role that may use it. One that is not here fails the test below.
ROUTES = {
    Role.ANYONE: "GET /healthz /readyz /login /static POST /api/login /api/logout",
    Role.VIEWER: """GET / /cells /plan /alarms /history /pulse /asset /cell /readings /imports /audit /report /metrics
        /api/status /api/alarms /api/readings /api/mappings
        /api/imports /api/audit /api/plan /api/readings.csv /api/samples.csv
        /cases /calendar /api/cases /api/calendar /api/plans /api/alarms.csv /api/cases.csv /api/calendar.csv
        /api/plan.csv /register /limits /start /api/assets /api/assets.csv /api/limits""",
    Role.OPERATOR: """POST /api/alarms/ack /api/alarms/ack-many /api/alarms/unack /api/alarms/shelve
        /api/alarms/unshelve /api/service /api/cases/open /api/cases/note""",
    Role.ENGINEER: """POST /api/alarms/close /api/maintenance /api/readings/add /api/readings/void /api/readings/restore
        /api/readings/correct /api/readings/confirm /api/cases/close /api/plan/save
        /api/mappings/delete /api/imports/undo /api/imports/upload /api/assets/rename /api/assets/merge
        /api/assets/retire /api/assets/reinstate /api/assets/add /api/assets/edit /api/assets/remove
        /api/assets/confirm /api/assets/move /api/assets/unmerge /api/assets/import /api/limits/set""",
}


def console(plant):
    return Console(plant.workspace, Telemetry(), lambda: plant.now, dict)


@asynccontextmanager
async def client_of(plant, app=None):
    async with TestClient(TestServer(app or console(plant).application())) as client:
        yield client


def person(plant, name="ops", role=Role.OPERATOR, password=PASSWORD, replace=False):
    accounts.add_person(plant.operator(), name, role, password, replace=replace)


async def sign_in(client, name="ops", password=PASSWORD, **more):
    return await client.post("/api/login", json={"name": name, "password": password}, **more)


async def test_every_route_refuses_the_roles_below_it_and_a_new_one_refuses_all(plant):
    expected = {
        (method, path): role
        for role, listed in ROUTES.items()
        for method, paths in re.findall(r"(GET|POST)([^A-Z]+)", listed)
        for path in paths.split()
    }
    app = console(plant).application()
    found = {(r.method, r.resource.canonical) for r in app.router.routes() if r.method != "HEAD"}
    assert found - {("GET", "/static/plotly.min.js")} == expected.keys()

    async def forgotten(_):
        return web.Response()

    app.router.add_get("/forgotten", forgotten)
    tokens = {role: accounts.add_token(plant.operator(), role.name, role, replace=False)[1] for role in Role if role}
    async with client_of(plant, app) as client:
        for role, token in ({Role.ANYONE: "smt_guess"} | tokens).items():
            headers = {"Authorization": f"Bearer {token}"}
            for (method, path), needed in expected.items():
                address = "/static/console.css" if path == "/static" else path
                answer = await client.request(method, address, json={} if method == "POST" else None, headers=headers)
                refusal = None if role >= needed else 403 if role else 401
                assert (answer.status if answer.status in (401, 403, 500) else None) == refusal, (role, path)
            assert (await client.get("/forgotten", headers=headers)).status == 403


async def test_a_session_ends_with_time_with_a_new_password_and_with_its_account(plant):
    person(plant)
    person(plant, "other")
    endings = (
        lambda: setattr(plant, "now", plant.now + 12 * HOUR),
        lambda: person(plant, replace=True),
        lambda: accounts.remove(plant.operator(), "OPS"),
    )
    async with client_of(plant) as client:
        for end in endings:
            cookie = (await sign_in(client)).headers["Set-Cookie"]
            assert "HttpOnly" in cookie
            plant.now += 11 * HOUR
            assert (await client.get("/api/alarms")).status == 200
            end()
            assert (await client.get("/api/alarms")).status == 401
    stored = "\n".join(plant.store._db.iterdump())
    assert "$argon2id$" in stored
    assert PASSWORD not in stored
    assert cookie.split("=")[1][:20] not in stored


async def test_guessing_is_limited_and_the_limit_passes(plant):
    person(plant)
    person(plant, "other")
    async with client_of(plant) as client:
        statuses = [(await sign_in(client, password=guess)).status for guess in ("a", "b", "c", "d", "e", PASSWORD)]
        assert statuses == [401] * 5 + [429]
        assert (await sign_in(client, "other")).status == 200
        plant.now += 15 * MINUTE
        assert (await sign_in(client)).status == 200


@pytest.mark.parametrize(("trusted", "status"), [("127.0.0.0/8", 200), ("192.0.2.7", 401)])
async def test_only_a_trusted_proxy_names_a_person(make_plant, trusted, status):
    plant = make_plant(config=f'[web]\nproxy_header = "X-User"\ntrusted_proxies = ["{trusted}"]')
    person(plant, password=None)
    async with client_of(plant) as client:
        action = {"asset": "T1", "in_service": False}
        assert (await client.post("/api/service", json=action, headers={"X-User": "ops"})).status == status
        assert (await client.get("/api/alarms", headers={"X-User": "stranger"})).status in (401, 403)
        assert (await sign_in(client, password="")).status == (await client.get("/api/alarms")).status == 401
    assert (list(plant.store.audit.entries())[-1].by == "ops") == (status == 200)


async def test_the_shared_account_works_beside_named_ones_and_removing_the_last_opens_nothing(make_plant):
    shared = make_plant(config='[web]\nusername = "ops"\npassword = "shared"')
    person(shared, "other")
    async with client_of(shared) as client:
        assert (await client.get("/", headers=basic("ops", "shared"))).status == 200
        assert [(await client.get("/api/alarms", headers=basic("ops", "x"))).status for _ in range(6)] == [401] * 5 + [
            429
        ]
    wide = make_plant(config='[web]\nhost = "0.0.0.0"')
    async with client_of(wide) as client:
        assert (await client.get("/api/alarms")).status == 401
    with pytest.raises(InputError, match="monitor users add"):
        wide.workspace.settings.require_credentials(requires_sign_in=False)


async def test_tls(make_plant, tmp_path):
    authority, context, port = trustme.CA(), ssl.create_default_context(), free_port()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "both.pem")
    authority.configure_trust(context)
    plant = make_plant(config=f'[web]\nport = {port}\ncert_file = "{tmp_path}/both.pem"')
    person(plant)
    async with serve(console(plant)), aiohttp.ClientSession(f"https://127.0.0.1:{port}") as client:
        assert "Secure" in (await sign_in(client, ssl=context)).headers["Set-Cookie"]


async def test_an_upload_has_a_limit_and_every_row_under_it_arrives(make_plant):
    plant = make_plant(config="[web]\nupload_megabytes = 0.1")
    rows = "asset,time,h2\n" + "".join(f"T1,{1_600_000_000 + n * 3600},{n % 50 + 1}\n" for n in range(1200))

    async def chunks():
        for _ in range(10):
            yield rows.encode()

    async with client_of(plant) as client:

        async def upload(content, name="../../lab.csv"):
            headers = {"Content-Type": "application/octet-stream"}
            return await client.post("/api/imports/upload", params={"name": name}, data=content, headers=headers)

        assert (await (await upload(rows)).json())["accepted"] == 1200
        assert [(await upload(content)).status for content in (rows * 10, chunks())] == [413, 413]
        assert (await (await upload(b"\xff\0\1", "x")).json())["error"].startswith("x")
    plant.wait()
    assert (plant.asset()["readings"], plant.store.imports.all()[0].files) == (1200, ["lab.csv"])


async def test_an_alarm_that_got_worse_is_not_acknowledged_unseen_and_the_history_is_whole(plant):
    for number in range(60):
        plant.lab(f"X{number}", h2=150)
    seen = [
        {"site": a.site, "asset": a.asset, "rule": a.rule, "revision": a.revision} for a in plant.store.alarms.all()
    ]
    plant.lab("X7", h2=5000)
    async with client_of(plant) as client:
        answer = await client.post("/api/alarms/ack-many", json={"alarms": seen})
        assert await answer.json() == {"acknowledged": 59, "worse_since": 1, "left": ["north/X7 gas_level"]}
        pages = [await (await client.get(f"/history?page={number}")).text() for number in (1, 2, 3, 4)]
    assert sum(page.count('<td class="name">north/X') for page in pages) == len(plant.events()) > 100


async def test_a_long_history_keeps_its_peaks_and_loses_those_that_are_voided(plant):
    count, rng = 9000, np.random.default_rng(0)
    levels = rng.uniform(18, 22, count).round(1)
    levels[[1234, 4321]] = 95, 2
    times = plant.now - HOUR * np.arange(count, 0, -1)
    for start in range(0, count, 500):
        span = zip(times[start : start + 500], levels[start : start + 500], strict=True)
        plant.send("T1", "dga", *({"time": time, "h2": ppm} for time, ppm in span))
    plant.lab("T1", days_ago=300, **HEALTHY)
    plant.wait(600)

    async def drawn():
        async with client_of(plant) as client:
            page = await (await client.get("/asset?site=north&name=T1")).text()
        return json.loads(re.search(r"id=\"chart-h2\".*?data-figure='(.*?)'", page)[1])["data"]

    online, lab = await drawn()
    assert (min(online["y"]), max(online["y"]), online["y"][-1], lab["y"]) == (2, 95, levels[-1], [20])
    row = plant.store.assets.require(("north", "T1"))
    assert len(online["y"]) <= 804 < len(trends_of(plant.store, row.id).lines[Line("dga", "h2", "", False)]) < count / 2
    set_void(plant.operator(), Choice([1235]), void=True)
    plant.wait(600)
    assert max((await drawn())[0]["y"]) <= 22


def test_users_are_added_listed_and_removed(cli, monkeypatch):
    assert cli("users", "add", "grafana", "--role", "viewer", "--token", "--json").data["token"].startswith("smt_")
    monkeypatch.setattr("sys.stdin", io.StringIO(f"short\n{PASSWORD}\n{PASSWORD}\n"))
    assert "10 to" in cli("users", "add", "ops", "--role", "operator", status=2).err
    cli("users", "add", "ops", "--role", "operator")
    assert "--replace" in cli("users", "add", "Ops", "--role", "engineer", status=2).err
    cli("users", "remove", "grafana")
    assert [(u["name"], u["role"], u["login"]) for u in cli("users", "list", "--json").data] == [
        ("ops", "operator", "password")
    ]
    assert [each["action"] for each in cli("audit", "--json").data] == ["account_added"] * 2 + ["account_removed"]


async def test_the_console_stays_closed_after_the_last_account_until_someone_opens_it(plant):
    person(plant)
    accounts.remove(plant.operator(), "ops")
    async with client_of(plant) as client:
        assert (await client.get("/api/alarms")).status == 401
        accounts.open_console(plant.operator())
        assert (await client.get("/api/alarms")).status == 200


@pytest.mark.parametrize("address", ["203.0.113.7:{}", "[2001:db8::7]:{}"])
async def test_a_port_in_the_forwarded_address_does_not_defeat_the_limit(make_plant, address):
    plant = make_plant(config='[web]\ntrusted_proxies = ["127.0.0.1"]')
    person(plant)
    async with client_of(plant) as client:
        tries = [{"X-Forwarded-For": address.format(40_000 + n)} for n in range(6)]
        assert [(await sign_in(client, password="x", headers=each)).status for each in tries] == [401] * 5 + [429]
        assert (await sign_in(client, headers={"X-Forwarded-For": "203.0.113.8:1"})).status == 200


async def test_a_long_list_is_served_in_little_memory(plant):
    plant.import_rows([Reading("north", "T1", "dga", 1e9 + n, "online", {"h2": 20.0}) for n in range(20_000)])
    async with client_of(plant) as client:
        for path, more_lines in (("/api/readings", 0), ("/api/readings.csv", 1)):
            tracemalloc.start()
            response = await client.get(path, params={"asset": "T1"})
            lines = sum([piece.count(b"\n") async for piece in response.content.iter_any()])
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            assert (lines, peak < 3e6) == (20_000 + more_lines, True), peak


async def test_an_upload_whose_reader_crashes_is_refused_and_the_console_goes_on(plant, monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os; os.abort()")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    async with client_of(plant) as client:
        response = await client.post("/api/imports/upload?name=a.csv", data=b"asset,date,h2\nT1,2024-01-01,5")
        assert (response.status, "none of it is imported" in await response.text()) == (400, True)
        assert await (await client.get("/api/imports")).json() == []
