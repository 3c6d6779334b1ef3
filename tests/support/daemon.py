"""The product as its users meet it: the command, in a process of its own, and an MQTT client beside it."""

import json
import os
import re
import socket
import subprocess
import sys
import threading

import paho.mqtt.client as paho

from tests.support.field_data import ROOT
from tests.support.servers import Server, eventually, free_port, http

MONITOR = [sys.executable, "-m", "monitor"]
HEADER = "asset,type,site,cell,commissioned\n"
T1 = "T1,power_transformer,north,,1988-06-01\n"


def environment(**more):
    return os.environ | {"PYTHONPATH": str(ROOT)} | more


def command(*arguments, cwd, env=None):
    done = subprocess.run(
        [*MONITOR, *map(str, arguments)], cwd=cwd, env=env or environment(), capture_output=True, text=True, timeout=300
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


class Daemon(Server):
    """`monitor run` in a folder. `port` is its console's. With no `broker_port` it runs the embedded broker."""

    def __init__(
        self, folder, register=T1, *, broker_port=None, influx=None, database="substation", top="", mqtt="", more=""
    ):
        super().__init__(folder)
        self.mqtt_port, self.embedded, self.database = broker_port or free_port(), not broker_port, database
        self.command, self.env = [*MONITOR, "run"], environment()
        (folder / "assets.csv").write_text(HEADER + register, encoding="utf-8")
        (folder / "monitor.toml").write_text(
            f"{top}\n[mqtt]\nembedded = {json.dumps(not broker_port)}\nport = {self.mqtt_port}\n{mqtt}\n"
            f"[web]\nport = {self.port}\n"
            + (f'[influxdb]\nurl = "{influx.url}"\ndatabase = "{database}"\n' if influx else "")
            + more,
            encoding="utf-8",
        )

    def ready(self):
        return http(f"{self.url}/readyz")[0] == 200

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log()

    def __exit__(self, failure, *_):
        self.kill()
        assert failure or "Traceback" not in self.log(), self.log()

    def cli(self, *arguments):
        done = command(*arguments, "--json", cwd=self.folder, env=self.env)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    def api(self, path, body=None):
        status, text = http(self.url + path, body)
        assert status == 200, text
        return json.loads(text)

    def metric(self, name):
        found = re.search(rf"^{re.escape(name)} (\S+)$", http(f"{self.url}/metrics")[1], re.MULTILINE)
        return float(found[1]) if found else None

    def fault(self, component):
        found = re.search(
            rf'^monitor_fault{{cause="(.*)",component="{component}.*"}} 1', http(f"{self.url}/metrics")[1], re.MULTILINE
        )
        return found and found[1]

    def stored(self):
        return sum(asset["readings"] for asset in self.api("/api/status")["assets"])

    def until(self, condition, seconds=90):
        return eventually(condition, seconds, explain=self.log)

    def drained(self):
        """Whether every late reading is folded in and every point is in InfluxDB."""
        return self.metric("monitor_rebuilding_assets") == 0 and not self.metric(
            'monitor_outbox_depth{sink="influxdb"}'
        )

    def state(self, at="2040-01-01"):
        """Everything that readings decide, at one fixed time."""
        return {key: value for key, value in self.cli("status", "--at", at).items() if key != "rejected"}


class Client:
    """A gateway that reconnects and resends until each message is acknowledged, and can also listen."""

    def __init__(self, *ports, username=None, password=None, ca_file=None, subscribe=None):
        self.acknowledged, self.sent, self.messages = 0, 0, {}
        self._ports, self._connected = list(ports), threading.Event()
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.username_pw_set(username, password)
        if ca_file:
            client.tls_set(str(ca_file))
        client.max_inflight_messages_set(200)
        client.reconnect_delay_set(0.1, 0.5)
        client.on_connect = lambda _c, _u, _f, code, _p: code.is_failure or self._on_connect(subscribe)
        client.on_connect_fail = client.on_disconnect = self._try_next
        client.on_socket_open = lambda _c, _u, link: link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.on_publish = self._count
        client.on_message = lambda _c, _u, message: self.messages.__setitem__(message.topic, message)
        client.connect_async("127.0.0.1", ports[0], keepalive=5)
        client.loop_start()
        assert self._connected.wait(60), "the broker did not accept the connection"

    def _on_connect(self, subscribe):
        if subscribe:
            self._client.subscribe(subscribe, 1)
        self._connected.set()

    def _try_next(self, *_):
        self._ports.append(self._ports.pop(0))
        self._client._port = self._ports[0]

    def _count(self, *_):
        self.acknowledged += 1

    def send(self, topic, payload, retain=False):
        self.sent += 1
        self._client.publish(topic, payload if isinstance(payload, bytes) else json.dumps(payload), 1, retain)

    def publish(self, messages):
        for topic, payload in messages:
            eventually(lambda: self.sent - self.acknowledged < 30_000)
            self.send(topic, payload)
        self.flush()

    def flush(self):
        eventually(
            lambda: self.acknowledged >= self.sent, 120, lambda: f"{self.acknowledged} of {self.sent} acknowledged"
        )

    def latest(self, topic):
        message = self.messages.get(topic)
        return message and (json.loads(message.payload) if message.payload[:1] == b"{" else message.payload.decode())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
