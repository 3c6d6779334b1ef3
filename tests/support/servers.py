"""Real servers on free loopback ports. Each can be killed, and started again on the same port and data."""

import base64
import getpass
import json
import os
import random
import socket
import subprocess
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from monitor.adapters.mqtt.broker import nats_server
from tests.support.field_data import ROOT
from tests.support.packages import CACHE, program

_given = set()


def free_port():
    """From below the range that outgoing connections use, so that none takes it while its server is down."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 10
    while True:
        port = 20_000 + 1000 * worker + random.SystemRandom().randrange(1000)
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        if port not in _given:
            _given.add(port)
            return port


def eventually(condition, seconds=60, explain=lambda: ""):
    """Polls another process until the condition gives something true, and returns that.

    Asking takes processor time from what is waited for, so a costly question or a long wait is asked less often.
    """
    start = asked = time.monotonic()
    while not (outcome := condition()):
        now = time.monotonic()
        assert now < start + seconds, f"still {outcome!r} after {seconds} s\n{explain()}"
        time.sleep(min(max(0.05, (now - start) / 10, 4 * (now - asked)), 1))
        asked = time.monotonic()
    return outcome


def http(url, body=None, headers=None):
    """Status and text; status 0 if nothing listens."""
    data = json.dumps(body).encode() if isinstance(body, dict) else body
    headers = ({"Content-Type": "application/json"} if isinstance(body, dict) else {}) | (headers or {})
    try:
        with urllib.request.urlopen(urllib.request.Request(url, data, headers), timeout=60) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code, error.read().decode()
    except OSError:
        return 0, ""


def basic(username, password):
    return {"Authorization": "Basic " + base64.b64encode(f"{username}:{password}".encode()).decode()}


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    process = None
    env = None

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        folder.mkdir(parents=True, exist_ok=True)

    def start(self, wait=True):
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=self.env, cwd=self.folder)
        if wait:
            eventually(lambda: self.process.poll() is not None or self.ready(), explain=self.log)
            assert self.process.poll() is None, self.log()
        return self

    def ready(self):
        return listens(self.port)

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    def kill(self):
        if self.process:
            self.process.kill()
            self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Mosquitto(Server):
    def __init__(self, folder, extra="allow_anonymous true"):
        super().__init__(folder)
        path, self.env = program("mosquitto")
        limits = "max_queued_messages 1000000\nmax_inflight_messages 1000\nset_tcp_nodelay true"
        (folder / "conf").write_text(f"user {getpass.getuser()}\n{limits}\nlistener {self.port} 127.0.0.1\n{extra}\n")
        self.command = [path, "-c", folder / "conf"]

    @staticmethod
    def password_file(path, username, password):
        tool, env = program("mosquitto_passwd")
        subprocess.run([tool, "-b", "-c", path, username, password], check=True, env=env, capture_output=True)
        return path


class InfluxDB(Server):
    def __init__(self, folder, http_options=""):
        super().__init__(folder)
        path, self.env = program("influxd")
        (folder / "conf").write_text(
            f'reporting-disabled = true\nreporting-enabled = false\nbind-address = "127.0.0.1:{free_port()}"\n'
            f'[meta]\ndir = "{folder}/meta"\n[data]\ndir = "{folder}/data"\nwal-dir = "{folder}/wal"\n'
            f"query-log-enabled = false\n[monitor]\nstore-enabled = false\n"
            f'[http]\nbind-address = "127.0.0.1:{self.port}"\nlog-enabled = false\n{http_options}\n'
        )
        self.command, self.headers = [path, "-config", folder / "conf"], {}

    def ready(self):
        return http(f"{self.url}/ping")[0] == 204

    def query(self, text, database="substation"):
        """Rows as dictionaries, tags included. A database that is not there yet has none."""
        status, body = http(
            f"{self.url}/query", urllib.parse.urlencode({"db": database, "q": text}).encode(), self.headers
        )
        assert status == 200, body
        result = json.loads(body)["results"][0]
        assert "database not found" in result.get("error", "database not found"), (text, result)
        return [
            series.get("tags", {}) | dict(zip(series["columns"], row, strict=True))
            for series in result.get("series", ())
            for row in series.get("values", ())
        ]

    def count(self, measurement, field, where="time > 0", database="substation"):
        rows = self.query(f"SELECT count({field}) FROM {measurement} WHERE {where}", database)
        return rows[0]["count"] if rows else 0


class Alertmanager(Server):
    def __init__(self, folder):
        super().__init__(folder)
        path, self.env = program("prometheus-alertmanager")
        (folder / "conf").write_text("route: {receiver: nobody}\nreceivers: [{name: nobody}]\n")
        flags = [f"--config.file={folder}/conf", f"--storage.path={folder}", "--cluster.listen-address="]
        self.command = [path, *flags, f"--web.listen-address=127.0.0.1:{self.port}"]
        if Path(path).is_relative_to(CACHE):
            # Debian's build has the folder of its templates compiled in. Point a copy at the unpacked one.
            (folder / "share").symlink_to(CACHE / "root/usr/share")
            self.command[0] = copy = folder / "alertmanager"
            copy.write_bytes(Path(path).read_bytes().replace(b"/usr/share/prometheus", b".//./share/prometheus"))
            copy.chmod(0o700)

    def ready(self):
        return http(f"{self.url}/-/ready")[0] == 200

    def firing(self):
        return [alert["labels"] for alert in json.loads(http(f"{self.url}/api/v2/alerts")[1])]


class Webhook:
    """Keeps what is posted to it. `answer` gives the status and text for a body."""

    def __init__(self, answer=lambda body: (200, ""), port=None):
        self.port, self.bodies, self._answer = port or free_port(), [], answer
        self.headers = []

    def __enter__(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"] or 0))
                hook.bodies.append(json.loads(body) if body.startswith(b"{") else body)
                hook.headers.append(self.headers)
                status, text = hook._answer(body)
                self.send_response(status)
                self.send_header("Content-Length", str(len(text)))
                self.end_headers()
                self.wfile.write(text.encode())

            def log_message(self, *_):
                pass

            do_GET = do_POST

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


def nats_cluster(folder, password):
    """Three nodes from the shipped configuration, moved onto loopback ports by its own variables."""
    routes = [free_port() for _ in range(3)]
    nodes = [Server(folder / f"node{number}") for number in range(3)]
    for number, node in enumerate(nodes):
        node.monitor_port = free_port()
        node.command = [nats_server(), "-c", ROOT / "deploy/cluster/nats.conf"]
        node.env = os.environ | {
            "NODE_NAME": f"node{number}",
            "STORE_DIR": f'"{node.folder}"',
            "MQTT_LISTEN": f'"127.0.0.1:{node.port}"',
            "CLUSTER_LISTEN": f'"127.0.0.1:{routes[number]}"',
            "HEALTH_LISTEN": f'"127.0.0.1:{node.monitor_port}"',
            "MQTT_PASSWORD": f'"{password}"',
            "GATEWAY_PASSWORD": f'"{password}-gateway"',
            "ROUTE_PASSWORD": '"between-nodes"',
            **{f"ROUTE_{i + 1}": f'"nats://route:between-nodes@127.0.0.1:{port}"' for i, port in enumerate(routes)},
        }
    return nodes
