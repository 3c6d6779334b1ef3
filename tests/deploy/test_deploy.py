"""What is shipped in deploy/, as far as it can be tried without Docker, Grafana or a running systemd."""

import json
import os
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import yaml

from monitor.settings import load_settings
from tests.support.browser import Demo
from tests.support.daemon import Client, Daemon, command
from tests.support.field_data import ROOT
from tests.support.packages import program
from tests.support.servers import Server

DEPLOY = ROOT / "deploy"
DASHBOARDS = {path.name: json.loads(path.read_text()) for path in (DEPLOY / "grafana/dashboards").glob("*.json")}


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
    assert "$timeFilter" not in json.dumps(DASHBOARDS["fleet.json"])


def test_every_grafana_query_returns_rows_from_the_demo(tmp_path, influx):
    def run(board, query, **chosen):
        everything = {each["name"]: ".*" for each in board["templating"]["list"]}
        values = (
            everything | chosen | {"timeFilter": f"time > now() - {board['time']['from'][4:].replace('1y', '365d')}"}
        )
        rows = influx.query(
            re.sub(r"\$\{?(\w+)(:regex})?", lambda name: (values | {"__interval": "1h"})[name[1]], query)
        )
        columns = {name for row in rows for name, value in row.items() if value is not None}
        assert rows, query
        assert columns == set(rows[0]), f"a column is empty in {query}"
        return rows

    with Demo(tmp_path, influx) as demo:
        for name, board in DASHBOARDS.items():
            chosen = {"site": "demo-north", "asset": "T1"} if name == "asset.json" else {}
            for variable in board["templating"]["list"]:
                run(board, variable["query"], **chosen)
            for panel in board["panels"]:
                columns = {name for target in panel["targets"] for name in run(board, target["query"], **chosen)[0]}
                styled = {override["matcher"]["options"] for override in panel["fieldConfig"]["overrides"]}
                assert styled <= columns | {"Time"}, panel["title"]
            for annotation in board["annotations"]["list"]:
                assert annotation["textColumn"] in run(board, annotation["query"])[0]
        fleet = run(DASHBOARDS["fleet.json"], DASHBOARDS["fleet.json"]["panels"][0]["targets"][0]["query"])
        assert (len(fleet), max(fleet, key=lambda row: row["risk"])["asset"]) == (14, "T4")
        standing = run(DASHBOARDS["alarms.json"], DASHBOARDS["alarms.json"]["panels"][0]["targets"][0]["query"])
        listed = command("--config", next(demo.folder.glob("*/monitor.toml")), "alarms", "--json", cwd=tmp_path)
        assert {(a["asset"], a["rule"]) for a in standing} == {
            (a["asset"], a["rule"]) for a in json.loads(listed.stdout)
        }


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
    assert settings.load_register(0)[0].assets == {}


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
    with broker, Daemon(tmp_path, broker_port=broker.port, mqtt='username = "monitor"\npassword = "first"') as daemon:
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
    exposure = subprocess.run(
        [tool, "security", "--offline=true", "--threshold=25", unit], env=env, capture_output=True
    )
    assert exposure.returncode == 0, exposure.stdout.decode()[-300:]
