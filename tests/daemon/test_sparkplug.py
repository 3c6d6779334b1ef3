"""Eclipse's own client is the edge node, on each broker."""

import json
import subprocess
from pathlib import Path

from tests.support.daemon import Client, Daemon
from tests.support.packages import node_with

SCRIPT = Path(__file__).parents[1] / "support" / "edge_node.js"
STATE = "spBv1.0/STATE/substation-monitor"


class EdgeNode:
    def __init__(self, port):
        node, env = node_with("sparkplug-client@3.2.4")
        command = [node, SCRIPT, str(port), "NORTH"]
        self.process = subprocess.Popen(command, env=env, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True)

    def send(self, values):
        print(json.dumps(values), file=self.process.stdin, flush=True)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()


def test_an_edge_node_raises_a_gas_alarm_and_either_end_can_restart(tmp_path, broker_port):
    def values(name):
        listed = daemon.cli("readings", "list", "T1")
        return [each["values"][name] for each in listed if name in each["values"]]

    def online(count):
        daemon.until(lambda: daemon.metric("monitor_sparkplug_nodes") == count)

    with Daemon(
        tmp_path / "daemon", broker_port=broker_port, more='[sparkplug]\nhost_id = "substation-monitor"'
    ) as daemon:
        with EdgeNode(daemon.mqtt_port) as node:
            daemon.until(lambda: daemon.stored() == 2)
            node.send({"DGA/C2H2": 85.5, "compress": "GZIP"})
            [alarm] = daemon.until(lambda: [a for a in daemon.api("/api/alarms") if a["rule"] == "gas_level"])
            assert (alarm["site"], alarm["asset"], alarm["severity"]) == ("north", "T1", "critical")

            daemon.kill()
            daemon.start()
            online(1)
            node.send({"DGA/H2": 33, "compress": "DEFLATE"})
            daemon.until(lambda: daemon.stored() == 4)
        online(0)
        with EdgeNode(daemon.mqtt_port) as node:
            online(1)
            daemon.until(lambda: daemon.stored() == 5)
            node.send({"DGA/H2": 44})
            daemon.until(lambda: daemon.stored() == 6)
        assert (values("h2"), values("c2h2"), values("top_oil_c")) == ([20.1, 33, 20.1, 44], [0.2, 85.5, 0.2], [-23])
        assert daemon.metric("monitor_sparkplug_lost_total") == 0
        with Client(daemon.mqtt_port, subscribe=STATE) as watcher:
            born = daemon.until(lambda: watcher.latest(STATE))
            assert born["online"]
            if broker_port:
                daemon.stop()
                daemon.until(lambda: watcher.latest(STATE) == born | {"online": False})
                daemon.start()
                daemon.until(lambda: watcher.latest(STATE)["online"])
                daemon.kill()
                daemon.until(lambda: not watcher.latest(STATE)["online"])
