"""The peer: Node-RED taking MQTT through a threshold to InfluxDB, in batches, as users wire it up."""

import json
import subprocess

from tests.support.field_data import ROOT
from tests.support.servers import Server

INSTALL = ROOT / ".cache" / "node-red"
THRESHOLD = """
const [, site, asset] = msg.topic.split("/");
const { time, ...gases } = msg.payload;
const fields = { ...gases, alarm: gases.h2 > 100 };
msg.payload = { measurement: "dga", tags: { site, asset }, fields, timestamp: time };
return msg;
"""


def _flow(broker_port, influx_port, database):
    chain = [
        {"type": "mqtt in", "topic": "substation/#", "qos": "1", "datatype": "utf8", "broker": "broker", "inputs": 0},
        {"type": "json", "property": "payload", "action": "obj"},
        {"type": "function", "func": THRESHOLD, "outputs": 1},
        {"type": "join", "mode": "custom", "build": "array", "property": "payload", "count": "500", "timeout": "0.25"},
        {"type": "influxdb batch", "influxdb": "influx", "precision": "ms"},
    ]
    broker = {
        "broker": "127.0.0.1",
        "port": broker_port,
        "clientid": database,
        "cleansession": False,
        "protocolVersion": 4,
    }
    influx = {
        "hostname": "127.0.0.1",
        "port": influx_port,
        "protocol": "http",
        "database": database,
        "influxdbVersion": "1.x",
    }
    return [
        {"id": "tab", "type": "tab"},
        {"id": "broker", "type": "mqtt-broker", **broker},
        {"id": "influx", "type": "influxdb", **influx},
        *(
            node | {"id": f"n{i}", "z": "tab", "x": 0, "y": 0, "wires": [[f"n{i + 1}"]][: len(chain) - 1 - i]}
            for i, node in enumerate(chain)
        ),
    ]


class NodeRed(Server):
    def __init__(self, folder, broker_port, influx, database):
        super().__init__(folder)
        script = INSTALL / "node_modules/node-red/red.js"
        if not script.exists():
            INSTALL.mkdir(parents=True, exist_ok=True)
            subprocess.run(
                ["npm", "install", "--silent", "--prefix", INSTALL, "node-red@4", "node-red-contrib-influxdb"],
                check=True,
            )
        self.version = json.loads((script.parent / "package.json").read_text())["version"]
        settings = {"uiHost": "127.0.0.1", "uiPort": self.port, "httpAdminRoot": False, "telemetry": {"enabled": False}}
        (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
        (folder / "flows.json").write_text(json.dumps(_flow(broker_port, influx.port, database)))
        (folder / "node_modules").symlink_to(INSTALL / "node_modules")
        influx.query(f"CREATE DATABASE {database} WITH SHARD DURATION 52w")
        self.command = [
            "node",
            script,
            "--no-telemetry",
            "--userDir",
            folder,
            "--settings",
            folder / "settings.js",
            "flows.json",
        ]

    def ready(self):
        return "Connected to broker" in self.log()
