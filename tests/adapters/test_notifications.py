"""Notifications reach a real SMTP server, a webhook and Alertmanager."""

import email
import email.policy
import shutil
import time

from aiosmtpd.controller import Controller

from tests.support.daemon import Client, Daemon, command
from tests.support.servers import Alertmanager, Webhook, eventually, free_port, http


class Receivers:
    def __init__(self, folder):
        self.mails, self.hook = [], Webhook()
        self.hooks = self.hook.bodies
        self.smtp_port, self.alertmanager = (
            free_port(),
            Alertmanager(folder / "alertmanager"),
        )
        self.config = (
            f'[[notify]]\nname = "hook"\nurl = "json://user:hook-secret@127.0.0.1:{self.hook.port}/"\n'
            f'[[notify]]\nname = "mail"\nurl = "mailto://127.0.0.1:{self.smtp_port}?from=monitor@example.org&to=ops@example.org"\n'
            f'[alertmanager]\nurl = "{self.alertmanager.url}"\n'
            "[notifications]\ngroup_seconds = 0.3\n"
        )

    async def handle_DATA(self, _server, _session, envelope):
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def __enter__(self):
        self.alertmanager.start()
        self.hook.__enter__()
        self._smtp = Controller(self, hostname="127.0.0.1", port=self.smtp_port, ready_timeout=30)
        self._smtp.start()
        return self

    def __exit__(self, *_):
        self._smtp.stop()
        self.hook.__exit__()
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


class MailServer:
    """Refuses `gone` for good, and `busy` for the time being."""

    def __init__(self):
        self.port, self.tries, self.received = free_port(), [], []

    async def handle_RCPT(self, _server, _session, envelope, address, _options):
        self.tries.append(name := address.partition("@")[0])
        if name in ("gone", "busy"):
            return "550 No such user" if name == "gone" else "451 Try later"
        envelope.rcpt_tos.append(name)
        return "250 OK"

    async def handle_DATA(self, _server, _session, envelope):
        self.received += envelope.rcpt_tos
        return "250 OK"


def test_a_recipient_who_fails_costs_the_others_nothing_and_a_final_refusal_is_reported_once(tmp_path):
    mail = MailServer()
    url = f"mailto://127.0.0.1:{mail.port}?from=m@example.org&to=gone@example.org,ops@example.org,busy@example.org"
    config = f'[[notify]]\nname = "mail"\nurl = "{url}&cc=boss@example.org"\n[notifications]\ngroup_seconds = 0\n'
    smtp = Controller(mail, hostname="127.0.0.1", port=mail.port, ready_timeout=30)
    smtp.start()
    try:
        with Daemon(tmp_path, more=config) as daemon, Client(daemon.mqtt_port) as gateway:
            sample(gateway, 2000)
            daemon.until(lambda: mail.tries.count("busy") >= 3)
            sample(gateway, 5)
            daemon.until(lambda: len(mail.received) >= 4 and len(daemon.cli("rejects")) == 2)
            daemon.stop()
            (tmp_path / "monitor.toml").write_text((tmp_path / "monitor.toml").read_text().replace("busy@", "free@"))
            daemon.start()
            daemon.until(lambda: daemon.metric('monitor_outbox_depth{sink="notify:mail"}') == 0)
            assert sorted(mail.received) == ["boss", "boss", "free", "ops", "ops"]
            assert mail.tries.count("gone") == 2
            assert daemon.log().count('"gone@example.org" failed: 550 No such user') == 1
    finally:
        smtp.stop()


def test_an_uploaded_file_is_announced_and_a_message_that_may_have_arrived_is_not_sent_again_at_once(tmp_path):
    with Webhook(lambda body: time.sleep(2) or (200, "")) as hook:
        config = f'[[notify]]\nurl = "json://127.0.0.1:{hook.port}/"\n'
        config += "[notifications]\ngroup_seconds = 0\ntimeout_seconds = 1\n"
        with Daemon(tmp_path, more=config) as daemon, Client(daemon.mqtt_port) as gateway:
            upload, content = f"{daemon.url}/api/imports/upload?source=lab", b"asset,date,c2h2\nT1,2024-03-19,180\n"
            assert http(upload, content, {"Content-Type": "application/octet-stream"})[0] == 200
            assert "may have arrived" in daemon.until(lambda: daemon.fault("notify:json"))
            assert "may have arrived" in daemon.until(lambda: str(daemon.cli("status")["daemon"]["faults"]).strip("{}"))
            assert len(hook.bodies) == 1
            assert "north/T1 gas_level raised" in hook.bodies[0]["title"] + hook.bodies[0]["message"]
            sample(gateway, 2000)
            daemon.until(lambda: len(hook.bodies) == 2 and "<b>T9" in hook.bodies[1]["message"], 40)


def test_alertmanager_and_the_retained_topics_follow_a_move_and_a_restore(tmp_path, mosquitto):
    def arcing(name):
        return f"substation/north/{name}/dga", {"c2h2": 180, "source": "lab"}

    def in_alarm():
        with Client(mosquitto.port, subscribe="monitor/#") as watcher:
            eventually(lambda: watcher.latest("monitor/status"))
            topics = {tuple(topic.split("/")[1:3]) for topic in list(watcher.messages) if topic.count("/") > 1}
        return topics, {(each["site"], each["asset"]) for each in manager.firing()}

    with Alertmanager(tmp_path / "alertmanager") as manager, Client(mosquitto.port) as gateway:
        daemon = Daemon(
            tmp_path / "daemon", "", broker_port=mosquitto.port, more=f'[alertmanager]\nurl = "{manager.url}"'
        )
        with daemon:
            gateway.publish([arcing("T1")])
            daemon.until(lambda: in_alarm() == ({("north", "T1")},) * 2)
            daemon.cli("backup", tmp_path / "backup.sqlite")
            daemon.cli("assets", "rename", "north/T1", "south/T5")
            gateway.publish([arcing("T2")])
            daemon.until(lambda: in_alarm() == ({("south", "T5"), ("north", "T2")},) * 2)
            daemon.stop()
            shutil.rmtree(tmp_path / "daemon/data")
            (tmp_path / "daemon/data").mkdir()
            shutil.copy(tmp_path / "backup.sqlite", tmp_path / "daemon/data/monitor.sqlite")
            daemon.cli("take-over")
            daemon.start()
            daemon.until(lambda: in_alarm() == ({("north", "T1")},) * 2)


def test_the_heartbeat_stops_with_intake_and_a_dead_daemon_is_named(tmp_path, mosquitto):
    with Webhook() as hook, Alertmanager(tmp_path / "alertmanager") as manager:
        config = f'[alertmanager]\nurl = "{manager.url}"\n[heartbeat]\nurl = "http://127.0.0.1:{hook.port}/ping"\n'
        with Daemon(
            tmp_path, broker_port=mosquitto.port, more=f"{config}alertmanager = true\ninterval_seconds = 1"
        ) as daemon:
            daemon.until(lambda: hook.bodies and [each["alertname"] for each in manager.firing()] == ["Watchdog"])
            mosquitto.kill()
            daemon.until(lambda: daemon.fault("mqtt"))
            beats = len(hook.bodies)
            daemon.until(lambda: not manager.firing())
            assert len(hook.bodies) <= beats + 1
            mosquitto.start()
            daemon.until(lambda: len(hook.bodies) > beats + 1)
        assert "died or was killed" in command("status", cwd=tmp_path).stderr
        checked = command("check", cwd=tmp_path)
        assert (checked.returncode, "FAIL  daemon: the daemon is not running" in checked.stdout) == (1, True)
        with daemon:
            daemon.stop()
        assert (command("check", cwd=tmp_path).returncode, daemon.cli("status")["daemon"]["state"]) == (0, "stopped")
