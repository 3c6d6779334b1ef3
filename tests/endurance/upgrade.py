"""`make upgrade`: each earlier release, running, is upgraded as the manual says, while its gateway goes on sending.

It needs git's history. Whatever the old release answered, the new one must answer too.
"""

import json
import tempfile
import time
from pathlib import Path

from monitor.times import DAY, HOUR, iso
from tests.support.daemon import Client, Daemon, environment
from tests.support.dashboards import filled
from tests.support.plant import HEALTHY
from tests.support.releases import FIRST_RELEASE, SECOND_RELEASE, unpack_release
from tests.support.servers import InfluxDB, Mosquitto, http

REGISTER = """T1,power_transformer,north,,1988-06-01
T2,power_transformer,north,,1975-06-01
CT-1,current_transformer,north,L1,1990-07-01
D-01,disconnector,north,L1,1993-07-01
"""
MORE = """
[[gateways]]
topic = "rtu7/{asset}/{field}"
site = "north"
fields.h2 = { path = "AI01", scale = 0.1 }

[profiles.default]
gas.limits.h2 = [120, 700, 1800]
"""
HOURS, START = 24 * 60, time.time() - 61 * DAY


def hourly(hours):
    for hour in hours:
        for name, rate in (("T1", 0.3), ("T2", 0)):
            made = rate * max(hour - 700, 0)  # by a hot spot, in its usual shares
            gases = HEALTHY | {
                "h2": 20 + hour % 5 + made / 3,
                "ch4": 10 + made / 2,
                "c2h4": 8 + made,
                "c2h6": 5 + made / 6,
            }
            yield f"substation/north/{name}/dga", gases | {"time": START + hour * HOUR}


def history():
    yield from hourly(range(HOURS))
    when = {"time": START + 30 * DAY}
    for name in ("T1", "CT-1"):
        yield f"substation/north/{name}/insulation", when | {"tan_delta_percent": 0.4, "resistance_mohm": 9000}
    for name in ("T1", "D-01"):
        yield f"substation/north/{name}/thermography", when | {"delta_t_k": 22}
    yield "substation/north/T1/maintenance", {"time": START + 1, "action": "oil_treatment"}


def shape(document, path=""):
    """The path of every key that has a value."""
    if isinstance(document, dict):
        return {each for key, value in document.items() for each in shape(value, f"{path}.{key}")}
    if isinstance(document, list):
        return {each for value in document for each in shape(value, path)}
    return set() if document is None else {path}


def answers(daemon, influx, boards):
    found = set()
    for path in ("/api/status", "/api/status?asset=T1", "/api/alarms", "/api/alarms?history=1"):
        found |= shape(daemon.api(path), path)
    for arguments in (["status"], ["alarms"], ["alarms", "--history"]):
        found |= shape(daemon.cli(*arguments), " ".join(arguments))
    metrics = http(f"{daemon.url}/metrics")[1].splitlines()
    found |= {line.split()[2] for line in metrics if line.startswith("# TYPE monitor_")}
    for board in boards:
        for panel in board["panels"]:
            for target in panel["targets"]:
                rows = influx.query(filled(board, target["query"], site="north", asset="T1"))
                found |= shape(rows, f"{board['title']}: {panel['title']}")
    return found


def walk(folder, commit):
    old = unpack_release(folder / "release", commit)
    boards = [json.loads(path.read_text()) for path in (folder / "release").glob("deploy/grafana/dashboards/*.json")]
    with Mosquitto(folder / "broker") as broker, InfluxDB(folder / "influx") as influx, Client(broker.port) as gateway:
        daemon = Daemon(folder / "daemon", REGISTER, broker_port=broker.port, influx=influx, more=MORE)
        daemon.env = old
        with daemon:
            gateway.publish(history())
            (daemon.folder / "lab.csv").write_text(f"asset,date,h2,co\nT2,{iso(START - 400 * DAY)},15,200\n")
            daemon.cli("import", "lab.csv", "--source", "lab")
            daemon.until(lambda: daemon.stored() == gateway.sent + 1 and daemon.drained())
            daemon.api("/api/alarms/ack", {"asset": "T1", "rule": "gas_level", "by": "night shift"})
            daemon.api("/api/alarms/shelve", {"asset": "D-01", "rule": "thermography", "for": "7d"})
            daemon.until(lambda: influx.count("monitor_daemon", "faults") and daemon.drained())
            before = answers(daemon, influx, boards)

            daemon.cli("backup", folder / "backup.sqlite")
            daemon.stop()
            gateway.publish([*hourly(range(HOURS, HOURS + 12)), ("rtu7/T2/AI01", b"215")])
            daemon.env = environment()
            daemon.start()

            daemon.until(lambda: daemon.stored() == gateway.sent + 1 and daemon.drained())
            assert influx.count("dga", "h2") == 2 * (HOURS + 12) + 2
            states = {(each["asset"], each["rule"]): each["state"] for each in daemon.api("/api/alarms")}
            assert (states["T1", "gas_level"], states["D-01", "thermography"]) == ("acknowledged", "shelved"), states
            assert "night shift" in str(daemon.api("/api/alarms?history=1"))
            assert not (lost := before - answers(daemon, influx, boards)), sorted(lost)
            print(f"{gateway.sent + 1:,} readings are kept, and {len(before)} keys, metrics and columns still answer.")


if __name__ == "__main__":
    for release in (FIRST_RELEASE, SECOND_RELEASE):
        with tempfile.TemporaryDirectory() as scratch:
            walk(Path(scratch), release)
