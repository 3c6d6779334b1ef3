"""Notifications reach a real SMTP server, a webhook and Alertmanager."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support.daemon import Client, Daemon, command
from tests.support.servers import Alertmanager, free_port


class Receivers:
    def __init__(self, folder):
        self.hooks, self.mails = [], []
        self.hook_port, self.smtp_port, self.alertmanager = (
            free_port(),
            free_port(),
            Alertmanager(folder / "alertmanager"),
        )
        self.config = (
            f'[[notify]]\nname = "hook"\nurl = "json://user:hook-secret@127.0.0.1:{self.hook_port}/"\n'
            f'[[notify]]\nname = "mail"\nurl = "mailto://127.0.0.1:{self.smtp_port}?from=monitor@example.org&to=ops@example.org"\n'
            f'[alertmanager]\nurl = "{self.alertmanager.url}"\n'
            "[notifications]\ngroup_seconds = 0.3\n"
        )

    async def handle_DATA(self, _server, _session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        hooks = self.hooks

        class Hook(BaseHTTPRequestHandler):
            def do_POST(self):
                hooks.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
                self.send_response(200)
                self.end_headers()

        self.alertmanager.start()
        self._http = ThreadingHTTPServer(("127.0.0.1", self.hook_port), Hook)
        threading.Thread(target=self._http.serve_forever, daemon=True).start()
        self._smtp = Controller(self, hostname="127.0.0.1", port=self.smtp_port, ready_timeout=30)
        self._smtp.start()
        return self

    def __exit__(self, *_):
        self._smtp.stop()
        self._http.shutdown()
        self._http.server_close()
        self.alertmanager.kill()

    def titles(self):
        return [hook["title"] for hook in self.hooks], [mail["Subject"] for mail in self.mails]

    def severities(self):
        return [labels["severity"] for labels in self.alertmanager.firing() if labels["alertname"] == "gas_level"]


def sample(gateway, h2):
    gateway.publish([("substation/north/<b>T9/dga", {"h2": h2, "source": "lab"})])


def test_notifications_outlast_a_dead_receiver_and_a_restart_and_are_not_repeated(tmp_path):
    receivers = Receivers(tmp_path)
    with Daemon(tmp_path, more=receivers.config) as daemon, Client(daemon.mqtt_port) as gateway:

        def all_sent():
            sinks = ("notify:hook", "notify:mail", "alertmanager")
            return not any(daemon.metric(f'monitor_outbox_depth{{sink="{sink}"}}') for sink in sinks)

        sample(gateway, 800)
        daemon.until(lambda: all(daemon.fault(name) for name in ("notify:hook", "notify:mail", "alertmanager")))
        daemon.kill()
        daemon.start()
        with receivers:
            expected = ["[WARNING] north/<b>T9 gas_level raised"]
            daemon.until(lambda: receivers.titles() == (expected, expected) and receivers.severities() == ["warning"])
            assert "H2 800 ppm is over 700" in receivers.hooks[0]["message"]
            html_parts = [part for part in receivers.mails[0].walk() if part.get_content_type() == "text/html"]
            assert "T9: H2 800 ppm" in receivers.mails[0].get_body(["plain"]).get_content()
            assert not any("<b>" in part.get_content() for part in html_parts)
            daemon.until(all_sent)
            daemon.kill()
            daemon.start()
            for h2, title, firing in (
                (2000, "[CRITICAL] north/<b>T9 gas_level escalated", ["critical"]),
                (5, "[CLEARED] north/<b>T9 gas_level cleared", []),
            ):
                sample(gateway, h2)
                expected.append(title)
                daemon.until(
                    lambda firing=firing: (
                        receivers.titles() == (expected, expected) and receivers.severities() == firing
                    )
                )
        assert "hook-secret" not in daemon.log()


def test_the_test_message_says_which_receivers_took_it(tmp_path):
    receivers = Receivers(tmp_path)
    Daemon(tmp_path, more=receivers.config)
    nobody = command("notify", "test", cwd=tmp_path)
    assert (nobody.returncode, nobody.stdout.count("FAIL")) == (1, 3)
    assert nobody.stdout.lower().count("connection") >= 2, "each receiver's own cause must show"
    with receivers:
        assert command("notify", "test", cwd=tmp_path).returncode == 0
        assert receivers.titles() == (["[TEST] Substation Monitor"],) * 2
        assert receivers.alertmanager.firing()[0]["alertname"] == "test"
