"""What is shipped in deploy/, as far as it can be tried without Docker, Grafana or a running systemd."""

import json
import os
import re
import runpy
import shutil
import subprocess
import time
from pathlib import Path

import yaml

from monitor.settings import load_settings
from tests.support.browser import Demo
from tests.support.daemon import Client, Daemon, command
from tests.support.dashboards import DASHBOARDS, INIT_STATEMENT, filled, panel_of
from tests.support.field_data import ROOT
from tests.support.packages import program
from tests.support.plant import NOW, read_register
from tests.support.servers import Server, http

DEPLOY = ROOT / "deploy"


def test_the_dashboards_are_what_their_script_builds():
    built = runpy.run_path(str(DEPLOY / "grafana/build.py"))["files"]()
    assert {name: json.loads(text) for name, text in built.items()} == DASHBOARDS


def test_dashboards_use_the_provisioned_source_give_units_and_link_to_each_other():
    [source] = yaml.safe_load((DEPLOY / "grafana/provisioning/datasources/influxdb.yaml").read_text())["datasources"]
    text = json.dumps(DASHBOARDS)
    assert set(re.findall(r'"type": "influxdb", "uid": "([^"]+)"', text)) == {source["uid"]}
    assert set(re.findall(r"/d/([\w-]+)", text)) == {DASHBOARDS["asset.json"]["uid"]}
    graphs = [panel for board in DASHBOARDS.values() for panel in board["panels"] if panel["type"] == "timeseries"]
    assert all(
        g["fieldConfig"]["defaults"]["unit"] and g["fieldConfig"]["defaults"]["custom"]["axisLabel"] for g in graphs
    )
    # Grafana turns an interval of six weeks or more into "1y", which is no duration in InfluxQL.
    timed = [panel for board in DASHBOARDS.values() for panel in board["panels"] if "$__interval" in json.dumps(panel)]
    assert max(150 * 52 / panel["maxDataPoints"] for panel in timed) < 6
    assert "$timeFilter" not in json.dumps(DASHBOARDS["fleet.json"])


def write(influx, *lines):
    assert http(f"{influx.url}/write?db=substation&precision=s", "\n".join(lines).encode())[0] == 204


def test_every_grafana_query_returns_rows_from_the_demo(tmp_path, influx):
    def run(board, query, *choices, since=None):
        """The rows for all these choices of the variables, which between them must fill every column."""
        rows = [row for chosen in choices or [{}] for row in influx.query(filled(board, query, since, **chosen))]
        columns = {name for row in rows for name, value in row.items() if value is not None}
        assert rows, query
        assert columns == set(rows[0]), f"a column is empty in {query}"
        return rows

    def table(name):
        return run(DASHBOARDS[name], DASHBOARDS[name]["panels"][0]["targets"][0]["query"])

    influx.query("CREATE DATABASE substation")
    influx.query(INIT_STATEMENT)
    # What an earlier demo left, and a real asset beside it.
    write(influx, *(f"dga,site={site},asset=T1 h2=1 {int(NOW)}" for site in ("demo-north", "demo-coast", "north")))
    # No one asset has everything: T1 has alarms, T4 maintenance, T5 loading, and D-02 an excess that is given as such.
    assets = [("north", "T1"), ("south", "T4"), ("coast", "T5"), ("north", "D-02"), ("south", "Q-2"), ("south", "F-2")]
    with Demo(tmp_path, influx) as demo:
        for name, board in DASHBOARDS.items():
            choices = [{"site": f"demo-{site}", "asset": asset} for site, asset in assets if name == "asset.json"]
            for variable in board["templating"]["list"]:
                run(board, variable["query"], *choices)
            for panel in board["panels"]:
                found = [run(board, each["query"], *choices, since=panel.get("timeFrom")) for each in panel["targets"]]
                styled = {override["matcher"]["options"] for override in panel["fieldConfig"]["overrides"]}
                assert styled <= {column for rows in found for column in rows[0]} | {"Time"}, panel["title"]
            for annotation in board["annotations"]["list"]:
                assert annotation["textColumn"] in run(board, annotation["query"], *choices)[0]
        fleet = table("fleet.json")
        assert (len(fleet), max(fleet, key=lambda row: row["risk"])["asset"]) == (19, "T4")
        listed = command("--config", next(demo.folder.glob("*/monitor.toml")), "alarms", "--json", cwd=tmp_path)
        assert {(a["asset"], a["rule"]) for a in table("alarms.json")} == {
            (a["asset"], a["rule"]) for a in json.loads(listed.stdout)
        }
    assert [row["site"] for row in influx.query(f"SELECT * FROM dga WHERE time = {int(NOW)}s")] == ["north"]


def test_panels_keep_parts_apart_break_at_an_outage_and_leave_out_what_has_gone(influx):
    def rows(name, title, **how):
        queries = [filled(DASHBOARDS[name], each["query"], **how) for each in panel_of(name, title)["targets"]]
        return [row for query in queries for row in influx.query(query)]

    influx.query("CREATE DATABASE substation")
    influx.query(INIT_STATEMENT)
    assert [policy["shardGroupDuration"] for policy in influx.query("SHOW RETENTION POLICIES")] == [f"{52 * 168}h0m0s"]
    hour = int(time.time()) // 3600 * 3600 - 3600
    write(
        influx,
        f"thermography,site=s,asset=T1 delta_t_k=2 {hour}",
        f"thermography,site=s,asset=T1,part=A hotspot_c=50,reference_c=45 {hour}",
        f"thermography,site=s,asset=T1,part=A hotspot_c=40,reference_c=20 {hour + 1}",
        f"thermography,site=s,asset=T1,part=A hotspot_c=90 {hour + 2}",
        f"thermography,site=s,asset=T1,part=B hotspot_c=31,reference_c=30 {hour}",
        f"thermography,site=s,asset=T1,part=C hotspot_c=19,ambient_c=12 {hour}",
        f"insulation,site=s,asset=T1,part=A tan_delta_percent=0.3 {hour}",
        f"insulation,site=s,asset=T1,part=B tan_delta_percent=0.6 {hour}",
        *(f"monitor_daemon,worker=w mqtt_up=1 {hour + second}" for second in (0, 15, 30, 45, 120, 135)),
        f'asset_health,site=s,asset=D1,cell=L1 condition=1i,fuzzy_score=0.1,reasons="" {hour}',
        f'asset_health,site=s,asset=D2,cell=L1 condition=1i,fuzzy_score=0.1,reasons="" {hour}',
        f'asset_health,site=s,asset=D2,cell=L1 condition=0i,reasons="retired" {hour + 1}',
    )
    assert [{k: v for k, v in row.items() if k != "time"} for row in rows("asset.json", "Temperature excess")] == [
        {"part": "", "excess": 2},
        {"part": "A", "over reference": 20},
        {"part": "B", "over reference": 1},
        {"part": "C", "over ambient": 7},
    ]
    assert {row["part"]: row["tan delta"] for row in rows("asset.json", "Tan delta")} == {"A": 0.3, "B": 0.6}
    connection = panel_of("alarms.json", "Broker connection")
    states = [
        row["min"] for row in rows("alarms.json", connection["title"], since="3h", interval=connection["interval"])
    ]
    assert states[states.index(1) :][:6] == [1, 1, None, None, 1, None]
    assert not connection["fieldConfig"]["defaults"]["custom"]["spanNulls"]
    assert [row["asset"] for row in rows("cells.json", "Devices")] == ["D1"]


def test_compose_has_no_default_password_and_gives_the_daemon_a_valid_configuration(tmp_path, monkeypatch):
    shutil.copy(DEPLOY / "make-env.sh", tmp_path)
    subprocess.run([tmp_path / "make-env.sh"], check=True, capture_output=True)
    secrets = dict(line.split("=") for line in (tmp_path / ".env").read_text().split())
    assert len(set(secrets.values())) == len(secrets)
    assert subprocess.run([tmp_path / "make-env.sh"], capture_output=True).returncode != 0
    text = (DEPLOY / "compose.yaml").read_text()
    services = yaml.safe_load(text)["services"]
    passwords = [
        value for each in services.values() for name, value in each["environment"].items() if "PASSWORD" in name
    ]
    assert {re.fullmatch(r"\$\{(\w+):\?.*\}", value)[1] for value in passwords} == set(secrets)
    assert all((DEPLOY / path).exists() for path in re.findall(r"- (\./[^:]+):", text))
    for name, value in services["monitor"]["environment"].items():
        monkeypatch.setenv(name, re.sub(r"\$\{(\w+).*\}", lambda found: secrets[found[1]], value))
    settings = load_settings(DEPLOY / "monitor/monitor.toml")
    assert settings.mqtt.addresses == [("mosquitto", 1883)]
    assert settings.influxdb.password.get_secret_value() == secrets["INFLUXDB_WRITE_PASSWORD"]
    assert read_register(settings)[0].assets == {}


def test_the_shipped_mosquitto_set_up_guards_its_topics_and_keeps_a_long_queue_over_a_restart(tmp_path):
    broker, (binary, env) = Server(tmp_path / "broker"), program("mosquitto")
    (broker.folder / "data").mkdir()
    (broker.folder / "config").mkdir()
    for path in (DEPLOY / "mosquitto").iterdir():
        moved = path.read_text().replace("/mosquitto/", f"{broker.folder}/")
        here = f"listener {broker.port} 127.0.0.1" + "\nuser root" * (os.geteuid() == 0)
        (broker.folder / "config" / path.name).write_text(moved.replace("listener 1883", here))
    tools = os.pathsep.join([str(Path(binary).parent), str(Path(program("mosquitto_passwd")[0]).parent), env["PATH"]])
    broker.env = env | {"PATH": tools, "MQTT_MONITOR_PASSWORD": "first", "MQTT_GATEWAY_PASSWORD": "second"}
    broker.command = ["sh", broker.folder / "config/start.sh"]
    login, sparkplug = 'username = "monitor"\npassword = "first"', '[sparkplug]\nhost_id = "host"'
    with broker, Daemon(tmp_path, broker_port=broker.port, mqtt=login, more=sparkplug) as daemon:
        with Client(broker.port, username="gateway", password="second", subscribe="spBv1.0/#") as node:
            assert daemon.until(lambda: node.latest("spBv1.0/STATE/host"))["online"]
            node.publish([("spBv1.0/north/NDATA/rtu", b"\x18\x01")])
            daemon.until(lambda: "spBv1.0/north/NCMD/rtu" in node.messages)
        daemon.stop()
        with Client(broker.port, username="gateway", password="second", subscribe="monitor/status") as gateway:
            gateway.publish([("monitor/status", b"forged")])
            gateway.publish(("substation/north/T1/dga", {"time": 1.7e9 + n, "h2": n % 9}) for n in range(3000))
            assert gateway.latest("monitor/status") == "offline"
        broker.process.terminate()
        broker.process.wait()
        broker.start()
        daemon.start()
        daemon.until(lambda: daemon.stored() == 3000)
        anonymous = Daemon(tmp_path / "anonymous", broker_port=broker.port)
        assert "Not authorized" in command("check", cwd=anonymous.folder).stdout


def test_the_systemd_unit_verifies_and_is_hardened():
    (tool, env), unit = program("systemd-analyze"), DEPLOY / "systemd/substation-monitor.service"
    # Unpacked without installing, systemd has its standard targets beside it.
    env = env | {"SYSTEMD_UNIT_PATH": f"{Path(tool).parents[2]}/lib/systemd/system:"}
    verdict = subprocess.run([tool, "verify", unit], env=env, capture_output=True, text=True)
    assert (verdict.returncode, unit.name in verdict.stdout + verdict.stderr) == (0, False), verdict.stderr
    assert "RestartPrevent" not in unit.read_text()  # a taken port has the status of any other mistake
    exposure = subprocess.run(
        [tool, "security", "--offline=true", "--threshold=25", unit], env=env, capture_output=True
    )
    assert exposure.returncode == 0, exposure.stdout.decode()[-300:]
