"""One broker's share of the kills. What should be stored is kept in a plain dictionary, apart from the product."""

import json
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from datetime import datetime
from http.client import HTTPException

from monitor.grading.findings import SEVERITIES, WARNING
from monitor.times import iso
from tests.endurance.yard import FIRST_RESULT, POLLED, SITE, Yard, hold_result, settings, unless_done
from tests.support.daemon import Client, Daemon
from tests.support.modbus import Instrument
from tests.support.plant import HEALTHY
from tests.support.servers import Alertmanager, InfluxDB, Mosquitto, Webhook, eventually, free_port, http, listens
from tests.support.stream import ASSETS, REGISTER

START, GAP_SECONDS = 1_600_000_000, 120
SPAN = "time < '2024-01-01'"  # the timer's points come later
BURST, ROWS = 400, 300
SPREADSHEET = {"Content-Type": "application/octet-stream"}


class Siege:
    """A request that a kill cuts off is made again after the restart, as a person would."""

    def __init__(self, daemon, gateway, instrument):
        self.daemon, self.gateway, self.random = daemon, gateway, random.Random(0)
        self.yard = yard = Yard(daemon, gateway, instrument, self.post)
        self.work = {"a stream": self.stream, "an import": self.upload, "a correction": self.correction}
        self.work |= {"an alarm": yard.alarm, "a case": yard.case, "a register edit": yard.register_edit}
        self.work["a Modbus result"] = yard.poll
        self.hydrogen = {}  # by site, asset and time
        self.places, self.imports, self.tally = [], 0, Counter()

    def fresh(self, size):
        """Each asset gasses now and then, so that its state depends on every reading and on their order."""
        for number in range(len(self.places), len(self.places) + size):
            (site, name), step = ASSETS[number % len(ASSETS)], number // len(ASSETS)
            self.places.append(place := (site, name, START + step * GAP_SECONDS))
            self.hydrogen[place] = 20.0 + number % 7 + (step % 300) * int(name[1:])
            yield place

    def post(self, path, body, headers=None):
        """Whether it was answered."""
        try:
            status, text = http(self.daemon.url + path, body, headers)
        except HTTPException:
            return False
        assert status in (0, 200), text
        return status == 200

    def stream(self):
        for site, name, when in self.fresh(BURST):
            self.gateway.send(
                f"substation/{site}/{name}/dga", HEALTHY | {"time": when, "h2": self.hydrogen[site, name, when]}
            )
        return lambda: True

    def upload(self):
        gases = [gas for gas in HEALTHY if gas != "h2"]
        rest = ",".join(str(HEALTHY[gas]) for gas in gases)
        rows = [f"{at[0]},{at[1]},{iso(at[2])},{self.hydrogen[at]},{rest}" for at in self.fresh(ROWS)]
        sheet = "\n".join([f"site,asset,time,h2,{','.join(gases)}", *rows]).encode()
        self.imports += 1
        return lambda: self.post(f"/api/imports/upload?name={self.imports}.csv", sheet, SPREADSHEET)

    def listed(self, site, name, when):
        found = self.daemon.api(f"/api/readings?asset={site}/{name}&since={iso(when)}&until={iso(when + 1)}")
        return [each for each in found if not each["voided"]]

    def correction(self):
        """One in three is voided, and the others get another value."""
        place = self.random.choice([each for each in self.places[-5000:] if each in self.hydrogen])
        [wrong] = self.daemon.until(lambda: self.listed(*place))
        if self.random.random() < 1 / 3:
            del self.hydrogen[place]
            request = "/api/readings/void", {"ids": [wrong["id"]]}
        else:
            self.hydrogen[place] += 0.25
            request = "/api/readings/correct", {"id": wrong["id"], "values": {"h2": self.hydrogen[place]}}
        return unless_done(
            lambda: self.post(*request), lambda: wrong["id"] not in [each["id"] for each in self.listed(*place)]
        )

    def kill(self):
        self.daemon.kill()
        self.tally["Kills"] += 1
        if self.daemon.embedded:
            eventually(lambda: not listens(self.daemon.mqtt_port), explain=lambda: "the broker outlived the daemon")

    def run(self, kills):
        self.stream()
        with ThreadPoolExecutor(1) as pool:
            while self.tally["Kills"] < kills:
                [name] = self.random.choices(list(self.work), weights=(2, 2, 2, 1, 1, 1, 1))
                answer = pool.submit(send := self.work[name]())
                # Most of the work is in the first tenth of a second, but a poll comes each second.
                time.sleep(self.random.uniform(0, 1.2) if "Modbus" in name else 0.4 * self.random.random() ** 3)
                self.kill()
                self.tally[f"Kills during or just after {name}"] += 1
                answered = answer.result()
                if self.tally["Kills"] < kills and self.random.random() < 0.1:
                    self.daemon.start(wait=False)
                    time.sleep(self.random.uniform(0.5, 2))
                    self.kill()
                    self.tally["Kills while starting again"] += 1
                self.daemon.start()
                if not answered:
                    self.tally["Requests that a kill cut off"] += 1
                    assert send()
        self.gateway.flush()
        self.yard.await_poll()


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def differences(found, expected):
    """Those missing, doubled, left over or with another value."""
    found, expected = Counter(found), Counter(expected)
    return (found - expected).total() + (expected - found).total()


def results(daemon, influx):
    query = f"SELECT condition, mrl_years, active_hazard_per_year, readings FROM asset_health WHERE {SPAN} GROUP BY *"
    rows = [*influx.query(query, daemon.database), *(a for a in daemon.state()["assets"] if a["site"] != SITE)]
    return [json.dumps(row, sort_keys=True) for row in rows]


def undisturbed(folder, influx, hydrogen):
    with Daemon(folder, REGISTER, influx=influx, database="calm") as calm, Client(calm.mqtt_port) as gateway:
        gateway.publish(
            (f"substation/{site}/{name}/dga", HEALTHY | {"time": when, "h2": ppm})
            for (site, name, when), ppm in hydrogen.items()
        )
        calm.until(lambda: calm.metric("monitor_readings_total") == len(hydrogen) and calm.drained(), 600)
        return results(calm, influx)


def _rank(alarm):
    return SEVERITIES.index(alarm["severity"])


def unheard(daemon, yard, people, alertmanager, maintenance):
    """By receiver: what it has not heard and should have, and what it still believes and should not."""
    standing = [each for each in daemon.api("/api/alarms") if each["active"] and each["state"] == "active"]
    latest = {each["id"]: each for body in people.bodies for each in body["alarms"] if each["id"]}
    # When a whole site falls silent, one alarm speaks for it.
    believed, present = (
        {e["site"] if e["rule"] == "stale" else e["id"]: _rank(e) for e in alarms}
        for alarms in (sorted((e for e in latest.values() if e["active"]), key=_rank), sorted(standing, key=_rank))
    )
    # People hear that an alarm has got worse or has ended, and not that it has eased.
    untold = [each for each, severity in present.items() if severity >= WARNING and believed.get(each, 0) < severity]
    firing, to_fire = (
        {(e["site"], e[rule] == "stale" or e["asset"], e[rule], e["severity"]) for e in alarms}
        for alarms, rule in ((alertmanager.firing(), "alertname"), (standing, "rule"))
    )
    # The units that were sent acetylene are known apart from the product.
    critical = {e["asset"] for e in latest.values() if (e["site"], e["rule"]) == (SITE, "gas_level") and e["active"]}
    changes = {(body["case"]["asset"], body["event"]) for body in maintenance.bodies if body["event"] != "changed"}
    made = [(name, "opened") for name in yard.cases] + [each for each in yard.cases.items() if each[1] == "closed"]
    return {
        "Wrong at the webhook": differences(critical, yard.alarmed) + len(untold) + len(believed.keys() - present),
        "Wrong at Alertmanager": differences(firing, to_fire),
        "Wrong at the maintenance system": differences(changes, made),
    }


def besiege(folder, embedded, kills):
    """A tally, in which each count of what is wrong should be 0."""
    with ExitStack() as stack:
        influx = stack.enter_context(InfluxDB(folder / "influx"))
        port = None if embedded else stack.enter_context(Mosquitto(folder / "broker")).port
        instrument = stack.enter_context(Instrument(folder, port=free_port()))
        receivers = [stack.enter_context(each) for each in (Webhook(), Alertmanager(folder / "alerts"), Webhook())]
        register, more = f"{REGISTER}{POLLED},power_transformer,{SITE},,1990\n", settings(instrument, *receivers)
        hold_result(instrument, FIRST_RESULT)
        daemon = stack.enter_context(Daemon(folder / "daemon", register, broker_port=port, influx=influx, more=more))
        siege = Siege(daemon, stack.enter_context(Client(daemon.mqtt_port)), instrument)
        siege.run(kills)
        yard, deadline = siege.yard, time.monotonic() + 300
        total = len(siege.hydrogen) + len(yard.alarmed) + len(yard.polled)
        while time.monotonic() < deadline and (
            daemon.stored() < total or not daemon.drained() or any(unheard(daemon, yard, *receivers).values())
        ):
            time.sleep(1)
        expected = [(*place, ppm) for place, ppm in siege.hydrogen.items()]
        stored = [
            (site, name, seconds(each["time"]), each["values"]["h2"])
            for site, name in ASSETS
            for each in daemon.cli("readings", "list", f"{site}/{name}")
            if not each["voided"]
        ]
        points = influx.query(f"SELECT h2 FROM dga WHERE {SPAN} GROUP BY site, asset")
        written = [(each["site"], each["asset"], seconds(each["time"]), each["h2"]) for each in points]
        counts = ["Kills", *(f"Kills during or just after {each}" for each in siege.work)]
        counts += ["Kills while starting again", "Requests that a kill cut off"]
        return {what: siege.tally[what] for what in counts} | {
            "Readings that should count": total,
            "Wrong among the Modbus results": differences(yard.stored_polls(), yard.polled),
            "Wrong in the register": differences(yard.registered().items(), yard.serials.items()),
            "Wrong among the cases": differences(
                [(each["asset"], each["state"]) for each in yard.stored_cases()], yard.cases.items()
            ),
            **unheard(daemon, yard, *receivers),
            "Wrong in the store": differences(stored, expected),
            "Wrong in InfluxDB": differences(written, expected),
            "Wrong results, against an undisturbed run": differences(
                results(daemon, influx), undisturbed(folder / "calm", influx, siege.hydrogen)
            ),
        }
