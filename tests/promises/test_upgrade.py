"""A store that release 1.1's own code has written opens whole, and its upgrade tells nobody anything twice."""

import json

from tests.support.daemon import Client, Daemon, command, environment
from tests.support.releases import SECOND_RELEASE, unpack_release
from tests.support.servers import Webhook, basic, free_port, http

NAMES = ("TOLD", "ACKED", "SHELVED", "OUT", "RENEWED", "QUEUED", "IMPORTED")
SAME = ("site", "asset", "rule", "severity", "state", "active", "acknowledged", "time", "shelved_until")


def test_an_upgrade_from_1_1_keeps_what_operators_did_and_announces_only_what_nobody_was_told(tmp_path):
    hook, register = Webhook(port=free_port()), "".join(f"{name},power_transformer,north,,2010\n" for name in NAMES)
    config = f'[[notify]]\nname = "hook"\nurl = "json://127.0.0.1:{hook.port}/"\n[notifications]\ngroup_seconds = 0\n'
    daemon = Daemon(tmp_path / "daemon", register, more=config)
    daemon.env = unpack_release(tmp_path / "release", SECOND_RELEASE)

    def arc(*names):
        with Client(daemon.mqtt_port) as gateway:
            gateway.publish((f"substation/north/{name}/dga", {"c2h2": 180, "source": "lab"}) for name in names)

    def named():
        text = " ".join(body["title"] + body["message"] for body in hook.bodies)
        return sorted(name for name in NAMES for _ in range(text.count(f"north/{name} gas_level")))

    def gas_alarms():
        return [{key: each[key] for key in SAME} for each in daemon.cli("alarms", "--rule", "gas_level")]

    with daemon:
        with hook:
            arc(*NAMES[:5])
            daemon.until(lambda: named() == sorted(NAMES[:5]))
            for action in (
                {"asset": "ACKED", "rule": "gas_level", "path": "alarms/ack"},
                {"asset": "SHELVED", "rule": "gas_level", "for": "7d", "path": "alarms/shelve"},
                {"asset": "OUT", "in_service": False, "path": "service"},
                {"asset": "RENEWED", "action": "replacement", "path": "maintenance"},
            ):
                daemon.api(f"/api/{action.pop('path')}", action)
            daemon.until(lambda: len(named()) == 6 and not daemon.metric('monitor_outbox_depth{sink="notify:hook"}'))
        arc("QUEUED")
        daemon.until(lambda: daemon.fault("notify:hook"))
        daemon.stop()
        (daemon.folder / "lab.csv").write_text("asset,date,c2h2\nIMPORTED,2024-03-19,180\n")
        daemon.cli("import", "lab.csv", "--source", "lab")
        token = daemon.cli("users", "add", "grafana", "--role", "viewer", "--token")["token"]
        alarms, history, audit = gas_alarms(), daemon.cli("alarms", "--history"), daemon.cli("audit")

        daemon.env, hook.bodies = environment(), []
        history = [each | {"serial": None, "equipment_number": None} for each in history]  # keys that are new
        assert (gas_alarms(), daemon.cli("alarms", "--history"), daemon.cli("audit")) == (alarms, history, audit)
        with hook:
            daemon.start()
            daemon.until(lambda: len(named()) >= 2)
            arc("TOLD2")
            daemon.until(lambda: "TOLD2" in str(hook.bodies))
        assert named() == ["IMPORTED", "QUEUED"]
        assert [each for each in gas_alarms() if each["asset"] != "TOLD2"] == alarms
        [replacement] = daemon.cli("readings", "list", "RENEWED", "--kind", "maintenance")
        assert (replacement["values"]["part"], replacement["proposed"]) == ("whole unit", False)
        assert daemon.cli("status", "RENEWED")["assets"][0]["age_years"] < 0.1
        logins = ({"Authorization": f"Bearer {token}"}, basic("grafana", "wrong"))
        assert [http(f"{daemon.url}/api/status", headers=each)[0] for each in logins] == [200, 401]


def test_the_renames_merges_and_retirements_of_1_1_survive_and_its_file_goes_on_working(tmp_path):
    names = ("OLD", "KEPT", "FAILED", "LEFT", "MOVED")
    rows = {name: f"{name},transformer,north,{1960 + 10 * n},S-{n + 1},ABB,9M\n" for n, name in enumerate(names)}

    def run(*arguments):
        done = command(*arguments, "--json", cwd=tmp_path, env=env)
        return json.loads(done.stdout), done.stderr

    def save():
        (tmp_path / "assets.csv").write_text(
            "asset,type,site,commissioned,serial,maker,failure_cost\n" + "".join(rows.values())
        )

    def fleet():
        status, warnings = run("status")
        shown = ((a["site"], a["asset"], round(a["age_years"]), a["readings"], a["serial"]) for a in status["assets"])
        return sorted(shown), "half saved" in warnings

    env = unpack_release(tmp_path / "release", SECOND_RELEASE)
    save()
    (tmp_path / "lab.csv").write_text(
        "site,asset,date,h2\n" + "".join(f"north,{n},2024-03-19,{len(n)}0\n" for n in (*names, "KPET2"))
    )
    run("import", "lab.csv", "--source", "lab")
    for action in (("rename", "OLD", "south/NEW"), ("merge", "KPET2", "KEPT"), ("retire", "FAILED", "--failed")):
        run("assets", *action)
    del rows["LEFT"]
    save()
    run("import", "lab.csv", "--source", "lab")
    before, audit = fleet(), run("audit")[0]

    env = environment()
    assert (fleet(), run("audit")[0]) == (before, audit)
    assert "failed on" in run("status", "FAILED")[0]["assets"][0]["reasons"][0]
    assert run("import", "lab.csv", "--source", "lab")[0]["accepted"] == 0, "former names still lead to their units"
    rows |= {"OLD": rows["OLD"].replace("1960", "1955"), "MOVED": rows["MOVED"].replace("MOVED,", "T8,")}
    save()
    ages = {name: age for _, name, age, *_ in before[0]}
    assert {name: age for _, name, age, *_ in fleet()[0]} == {
        "NEW": ages["NEW"] + 5,
        "T8": ages["MOVED"],
        "KEPT": ages["KEPT"],
        "LEFT": ages["LEFT"],
    }
    assert run("status", "KEPT")[0]["assets"][0]["money_at_risk_per_year"]
