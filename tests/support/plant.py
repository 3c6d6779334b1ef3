"""The ledger on a real store, with virtual time and no servers."""

import json
import random
import re
import zlib
from datetime import UTC, datetime

from monitor.assessment.policies import Policies
from monitor.assessment.register import Register
from monitor.services.alarms.operators import Operator
from monitor.services.alarms.reconciler import look_at_everything, reconcile
from monitor.services.corrections import record_work
from monitor.services.ingest.pipeline import Delivery, take_messages, take_rows
from monitor.services.line_protocol import Erasure
from monitor.services.register.register_file import read_file
from monitor.services.register.registration import follow_register, register_assets
from monitor.services.replay.rebuild import run_due_rebuilds
from monitor.services.replay.review import review_due
from monitor.services.replay.views import View
from monitor.services.workspace import INFLUX, Workspace
from monitor.settings import load_settings
from monitor.store import Store
from monitor.store.arrivals import FILE, Origin
from monitor.times import DAY, HOUR, iso

NOW = datetime(2024, 6, 1, tzinfo=UTC).timestamp()
REGISTER = """asset,type,site,cell,commissioned
T1,power_transformer,north,,1988-06-01
CT-1,current_transformer,north,L1,1995-06-01
D-01,disconnector,north,L1,1998-06-01
D-02,disconnector,north,L1,1998-06-01
CVT-1,capacitor_voltage_transformer,north,L2,2004-03-15
"""
ONLY_T1 = "".join(REGISTER.splitlines(keepends=True)[:2])
PAGER = '[[notify]]\nname = "pager"\nurl = "json://127.0.0.1:9/"\nmin_severity = "advisory"\n'
TRUSTING = '\n[mqtt]\ntrusted_topics = ["substation/+/+/maintenance"]\n'
HEALTHY = {"h2": 20, "ch4": 10, "c2h2": 0.3, "c2h4": 8, "c2h6": 7, "co": 200, "co2": 1500}
PAPERS_CELL = [
    ("CT-1", "insulation", {"resistance_mohm": 8500, "tan_delta_percent": 0.18, "capacitance_change_percent": 1.2}),
    ("CT-1", "thermography", {"delta_t_k": 0.5}),
    ("D-01", "operations", {"count": 591}),
    ("D-01", "thermography", {"delta_t_k": 3.2}),
    ("D-02", "operations", {"count": 976}),
    ("D-02", "thermography", {"delta_t_k": 19.1}),
]


def monitor_readings(hours, added=lambda day: {}, *, every=1, noise=0.02, end=NOW, seed=0):
    """An online monitor's payloads up to `end`. `added(day)` gives the gas over healthy oil on each day of the run."""
    rng = random.Random(seed)
    return [
        {"time": iso(end - (hours - hour) * HOUR)}
        | {
            gas: round(abs((ppm + added(hour / 24).get(gas, 0)) * rng.gauss(1, noise)), 2)
            for gas, ppm in HEALTHY.items()
        }
        for hour in range(0, hours + 1, every)
    ]


def read_register(settings):
    """The register that the file alone gives, and the notes on it."""
    rows, notes = settings.read_register(policies := Policies(settings.profiles), NOW)
    typed = {key: entry.changed({"type": entry.type or "power_transformer"}) for key, entry in rows}
    return Register.of(typed, policies), notes


def without_ids(alarm):
    """Ids follow the order of arrival, which two plants with the same records need not share."""
    return alarm | {"id": None, "message": re.sub(r"reading \d+", "reading", alarm["message"])}


class Plant:
    def __init__(self, folder, register=REGISTER, config=PAGER, now=NOW):
        folder.mkdir(exist_ok=True)
        self.folder, self.now, self.store = folder, now, None
        self.restart(register, config)

    def restart(self, register=None, config=None):
        for name, text in (("assets.csv", register), ("monitor.toml", config)):
            if text is not None:
                (self.folder / name).write_text(text, encoding="utf-8")
        self.close()
        settings = load_settings(self.folder / "monitor.toml")
        self.store = Store(settings.data_dir)
        self.workspace = Workspace(self.store, settings)
        register_assets(self.workspace, self.now, read_file(settings, self.store, self.now)[0])
        self.decoder = self.workspace.decoder()
        look_at_everything(self.workspace, self.now)

    def close(self):
        if self.store:
            self.store.__exit__()

    def deliver(self, *deliveries):
        messages = [(each, self.decoder.decode(each.topic, each.payload, self.now, self.now)) for each in deliveries]
        return take_messages(self.workspace, messages, self.now)

    def send(self, asset, kind, *payloads, site="north"):
        """The payloads arrive as one batch."""
        topic = f"substation/{site}/{asset}/{kind}"
        return self.deliver(*(Delivery(topic, json.dumps(each).encode(), False, False, 1) for each in payloads))

    def lab(self, asset, kind="dga", days_ago=0, site="north", **values):
        self.now += 1
        return self.send(asset, kind, {"time": self.now - days_ago * DAY, "source": "lab", **values}, site=site)

    def import_rows(self, readings, *, quiet=False):
        """One import of one chunk, left for the timer to fold."""
        with self.store.writing():
            self.last_import = self.store.imports.begin(["rows.csv"], "clerk", self.now)
        rows = [(each, Origin(FILE, "rows.csv", line, self.last_import)) for line, each in enumerate(readings, start=2)]
        receipt = take_rows(self.workspace, rows, [], self.now, quiet=quiet)
        with self.store.writing():
            self.store.imports.finish(self.last_import)
        return receipt

    def wait(self, seconds=5):
        """Time passes, and the daemon's timer does all that has fallen due."""
        self.now += seconds
        follow_register(self.workspace, self.now)
        while sum(task(self.workspace, self.now) for task in (run_due_rebuilds, review_due, reconcile)):
            pass

    def status(self, at=None):
        with self.store.reading():
            return View(self.workspace, at or self.now, rewind=bool(at)).status().as_json()

    def asset(self, name="T1", at=None):
        return next(each for each in self.status(at)["assets"] if each["asset"] == name)

    def alarms(self, *rules):
        return [each.as_json() for each in self.store.alarms.all() if not rules or each.rule in rules]

    def events(self, *rules):
        return [each.as_json() for each in self.store.events.latest() if not rules or each.rule in rules]

    def story(self, *rules):
        return [(each["rule"], each["event"], each["severity"]) for each in self.events(*rules)]

    def collect(self, sink):
        letters = self.store.outbox.peek(sink, 100_000)
        with self.store.writing():
            self.store.outbox.remove(letters)
        return [letter.body for letter in letters] + (self.collect(sink) if letters else [])

    def pages(self, sink="notify:pager"):
        """What has been queued for a receiver since this was last asked."""
        return [json.loads(body) for body in self.collect(sink)]

    def paged(self, sink="notify:pager"):
        return [(page["asset"], page["rule"], page["event"]) for page in self.pages(sink)]

    def lines(self):
        bodies = [body for body in self.collect(INFLUX) if not Erasure.decode(body)]
        return [line for body in bodies for line in zlib.decompress(body).decode().split("\n")]

    def replace_unit(self, asset="T1", days_ago=0):
        when = iso(self.now + 1 - days_ago * DAY)
        return record_work(self.operator(), ("north", asset), "replacement", when if days_ago else None, "whole unit")

    def operator(self, note=""):
        self.now += 1
        return Operator(self.workspace, "shift engineer", note, self.now)
