"""Any mixture of ordinary events keeps three rules, which are stated here without the engine."""

import itertools
import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from monitor.engine.readings import Reading
from monitor.engine.times import DAY, HOUR, MINUTE
from monitor.errors import InputError
from monitor.ledger import announce, corrections, lifecycle, outcomes, rebuild
from monitor.ledger.corrections import Choice
from monitor.ledger.ingest import Delivery
from monitor.ledger.views import View
from monitor.store.assets import Assets
from tests.support.plant import HEALTHY, PAGER, Plant

REGISTER = "asset,type,site,commissioned\nT1,transformer,north,1988\nD1,disconnector,north,1998\n"
CONFIG = PAGER + "[influxdb]\n"
KINDS = {"T1": "dga", "D1": "thermography"}
RULES = {"T1": "gas_level", "D1": "thermography"}
VALUES = {
    ("T1", False): HEALTHY,
    ("T1", True): HEALTHY | {"c2h2": 300},
    ("D1", False): {"hotspot_c": 31, "reference_c": 30},
    ("D1", True): {"hotspot_c": 140, "reference_c": 30},
}
REMINDER_SECONDS = HOUR

# Hypothesis gives the same draw to every rule that shares a key, so a story dwells on one asset.
assets = st.shared(st.sampled_from(["T1", "D1"]), key="asset")
sources = st.sampled_from(["lab", "online"])
samples = {"asset": assets, "bad": st.booleans(), "source": sources}


class Story:
    """What has happened to one asset, as a person would note it."""

    def __init__(self):
        self.samples, self.repairs = [], []  # (time, source, bad), and times
        self.shelved_until, self.out, self.acknowledged = 0, False, False
        self.imported = False  # the documented exception: its alarm came with an import, and it has not reported since
        self.critical_page_at = None

    def has_critical_cause(self, now):
        """The latest sample is bad, or the laboratory's latest is; with no repair since. The future does not count."""
        repaired = max((time for time in self.repairs if time <= now), default=0)
        past = sorted(sample for sample in self.samples if repaired < sample[0] <= now)
        by_laboratory = [sample for sample in past if sample[1] == "lab"]
        return any(each and each[-1][2] for each in (past, by_laboratory))


class Substation(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.plant = Plant(Path(self.folder.name, "plant"), REGISTER, CONFIG)
        self.stories = {name: Story() for name in KINDS}
        self.accepted, self.deliveries, self.sent = [], [], set()
        self.voided, self.imports, self.names = [], {}, {name: name for name in KINDS}
        self.strays = itertools.count()

    def teardown(self):
        try:
            self.a_minute_passes()
            self.every_suppression_ends()
            self.check_the_state_is_a_fresh_fold()
        finally:
            self.plant.close()
            self.folder.cleanup()

    @initialize(asset=assets, in_alarm=st.booleans(), busy=st.lists(st.booleans(), min_size=1, max_size=4))
    def begin(self, asset, in_alarm, busy):
        self.busy = itertools.cycle(busy)
        if in_alarm:
            self.a_reading_arrives_live_late_or_ahead(asset, True, "lab", 0, False)
            self.a_minute_passes()

    @invariant()
    def the_timer_runs_between_events_unless_it_is_busy(self):
        if not next(self.busy):
            self.plant.wait(0.25)

    def instant(self, offset):
        """No two events share one."""
        self.plant.now += 0.25
        return self.plant.now + offset

    def publish(self, asset, kind, time, payload):
        body = json.dumps({"time": time, **payload}).encode()
        delivery = Delivery(f"substation/north/{asset}/{kind}", body, False, False, 1)
        assert self.plant.deliver(delivery).accepted == 1
        self.deliveries.append(delivery)
        self.accepted.append((time, asset, kind, payload))
        self.stories[asset].imported = False

    @rule(**samples, offset=st.sampled_from([0, 0, 0, -2 * HOUR, -40 * DAY, 10 * HOUR]), split=st.booleans())
    def a_reading_arrives_live_late_or_ahead(self, asset, bad, source, offset, split):
        time, fields = self.instant(offset), list(VALUES[asset, bad].items())
        for part in (fields[:1], fields[1:]) if split else (fields,):
            self.publish(asset, KINDS[asset], time, {"source": source, **dict(part)})
        self.stories[asset].samples.append((time, source, bad))

    @precondition(lambda self: self.deliveries)
    @rule(index=st.integers(0, 99))
    def a_message_comes_again(self, index):
        delivery = self.deliveries[index % len(self.deliveries)]
        assert self.plant.deliver(delivery._replace(redelivered=True)).duplicates == 1

    @rule(asset=assets, rows=st.lists(st.tuples(st.integers(1, 900), st.booleans()), min_size=1, max_size=3))
    def files_are_imported(self, asset, rows):
        story = self.stories[asset]
        for days_ago, bad in rows:
            time, values = self.instant(-days_ago * DAY), {n: float(v) for n, v in VALUES[asset, bad].items()}
            story.imported |= not story.has_critical_cause(self.plant.now)
            reading = Reading("north", asset, KINDS[asset], time, "lab", values)
            assert self.plant.import_rows([reading]).accepted == 1
            self.accepted.append((time, asset, KINDS[asset], {"source": "lab", **values}))
            story.samples.append((time, "lab", bad))
            self.imports[self.plant.last_import] = time

    def key(self, asset):
        return "north", self.names[asset]

    def ids_at(self, time, asset):
        kept = self.plant.store.arrivals.of_asset(self.plant.store.assets.get(self.key(asset)).id, time, time)
        return [each.id for each in kept]

    def forget(self, time):
        """Take an instant out of the story, and return what is needed to put it back."""
        gone = [each for each in self.accepted if each[0] == time]
        story = self.stories[gone[0][1]]
        samples, repairs = [s for s in story.samples if s[0] == time], [t for t in story.repairs if t == time]
        self.accepted = [each for each in self.accepted if each[0] != time]
        story.samples = [each for each in story.samples if each[0] != time]
        story.repairs = [each for each in story.repairs if each != time]
        return gone, samples, repairs

    @precondition(lambda self: self.accepted)
    @rule(index=st.integers(0, 99))
    def a_reading_is_voided(self, index):
        time, asset, *_ = self.accepted[index % len(self.accepted)]
        corrections.set_void(self.plant.operator(), Choice(self.ids_at(time, asset)), void=True)
        self.voided.append(self.forget(time))

    @precondition(lambda self: self.voided)
    @rule()
    def a_reading_is_restored(self):
        gone, samples, repairs = self.voided.pop()
        (time, asset, *_), story = gone[0], self.stories[gone[0][1]]
        corrections.set_void(self.plant.operator(), Choice(self.ids_at(time, asset)), void=False)
        self.accepted += gone
        story.samples += samples
        story.repairs += repairs

    @precondition(lambda self: self.imports)
    @rule()
    def an_import_is_undone(self):
        import_id, time = self.imports.popitem()
        corrections.undo_import(self.plant.operator(), import_id)
        if any(each[0] == time for each in self.accepted):
            self.forget(time)

    @rule(asset=assets)
    def an_asset_is_renamed(self, asset):
        """Gateways go on sending its first name."""
        new = f"{asset}-{next(self.strays)}"
        lifecycle.rename(self.plant.operator(), self.key(asset), new)
        self.names[asset] = new

    @rule(**samples, seen=st.booleans())
    def a_reading_under_a_misspelt_name_is_merged(self, asset, bad, source, seen):
        time, stray = self.instant(0), f"{asset}-stray{next(self.strays)}"
        payload = {"source": source, **VALUES[asset, bad]}
        self.plant.send(stray, KINDS[asset], {"time": time, **payload})
        if seen:
            self.plant.wait(0.25)
        lifecycle.merge(self.plant.operator(), ("north", stray), self.key(asset))
        self.accepted.append((time, asset, KINDS[asset], payload))
        self.stories[asset].samples.append((time, source, bad))

    @rule(asset=assets, offset=st.sampled_from([0, -3 * DAY, 10 * HOUR]))
    def a_repair_is_recorded(self, asset, offset):
        self.publish(asset, "maintenance", time := self.instant(offset), {"action": "repair"})
        self.stories[asset].repairs.append(time)

    @rule()
    def the_daemon_restarts(self):
        self.plant.restart()

    @rule(asset=assets, action=st.sampled_from(["shelve", "shelve", "unshelve", "acknowledge"]))
    def an_operator_handles_the_alarm(self, asset, action):
        story, operator, alarm = self.stories[asset], self.plant.operator(), (self.key(asset), RULES[asset])
        try:
            getattr(operator, action)(*alarm, *(["2h"] if action == "shelve" else []))
        except InputError:
            return  # there is no such alarm
        if action == "acknowledge":
            story.acknowledged = True
        else:
            story.shelved_until = self.plant.now + 2 * HOUR if action == "shelve" else 0

    @rule(asset=assets)
    def an_outage_begins_or_ends(self, asset):
        story = self.stories[asset]
        self.plant.operator().set_service(self.key(asset), in_service=story.out)
        story.out = not story.out

    def every_suppression_ends(self):
        for asset, story in self.stories.items():
            if story.out:
                self.an_outage_begins_or_ends(asset)
        self.hours_pass(3)

    @rule(hours=st.sampled_from([3, 11]))
    def hours_pass(self, hours):
        self.plant.wait(hours * HOUR)
        self.a_minute_passes()

    @rule()
    def a_minute_passes(self):
        start = self.plant.now
        for seconds in (1, 4, 26, 4, 25):
            self.plant.wait(seconds)
        self.check_every_reading_is_sent()
        self.check_critical_causes_are_paged(start)

    def check_every_reading_is_sent(self):
        for line in self.plant.lines():
            series, fields, stamp = line.partition(" ")[0], line.split(" ")[1], line.rpartition(" ")[2]
            kind, tag = series.split(",")[:2]
            self.sent |= {(int(stamp), tag, kind, field.partition("=")[0]) for field in fields.split(",")}
        for time, asset, kind, payload in self.accepted:
            for field in payload:
                assert (round(time * 1e6) * 1000, f"asset={self.names[asset]}", kind, field) in self.sent, (
                    "a reading was dropped"
                )

    def check_critical_causes_are_paged(self, minute_ago):
        now = self.plant.now
        for page in self.plant.pages():
            asset = page["asset"].partition("-")[0]
            story = self.stories[asset]
            if page["rule"] == RULES[asset]:
                story.critical_page_at = now if page["active"] and page["severity"] == "critical" else None
                story.acknowledged = page["acknowledged"]
        for story in self.stories.values():
            excused = story.out or story.shelved_until > minute_ago or story.acknowledged or story.imported
            if story.has_critical_cause(minute_ago) and story.has_critical_cause(now) and not excused:
                assert story.critical_page_at, "a critical cause was not paged"
                assert now - story.critical_page_at <= REMINDER_SECONDS + MINUTE, "a critical cause was not paged again"

    def check_the_state_is_a_fresh_fold(self):
        while any(0 < time - self.plant.now <= MINUTE for time, *_ in self.accepted):
            self.a_minute_passes()
        register = REGISTER.replace("T1", self.names["T1"]).replace("D1", self.names["D1"])
        fresh = Plant(Path(self.folder.name, "fresh"), register, CONFIG, self.plant.now)
        try:
            fresh.deliver(
                *(
                    Delivery(
                        f"substation/north/{self.names[a]}/{k}", json.dumps({"time": t, **p}).encode(), False, False, 1
                    )
                    for t, a, k, p in sorted(self.accepted, key=lambda each: each[0])
                )
            )
            stored = View(self.plant.ledger, self.plant.now, exact=False).status().as_json()["assets"]
            assert [each | {"in_service": True} for each in stored] == fresh.status()["assets"]
            assert standing(self.plant) == standing(fresh)
        finally:
            fresh.close()


def standing(plant):
    rules = ("gas_level", "gas_rate", "thermography")
    return {(each["asset"], each["rule"], each["severity"]) for each in plant.alarms(*rules) if each["active"]}


@pytest.fixture
def explore(monkeypatch):
    """With slices and checkpoints so small that a short story has several."""
    monkeypatch.setattr(rebuild, "SLICE_READINGS", 4)
    monkeypatch.setattr(outcomes, "_CHECKPOINT_READINGS", 3)

    def run(examples):
        options = settings(max_examples=examples, stateful_step_count=25, phases=[Phase.generate], print_blob=False)
        run_state_machine_as_test(Substation, settings=settings(options, report_multiple_bugs=False))

    return run


def test_nothing_is_dropped_or_silenced(explore):
    explore(60)


def test_it_finds_a_later_chunk_that_makes_a_rebuild_forget_an_earlier_one(explore, monkeypatch):
    def mark_dirty(self, asset_id, from_time, settle_at, since):
        sql = "UPDATE assets SET dirty_from = ?, settle_at = ?, dirty_since = ? WHERE id = ?"
        self._db.execute(sql, (from_time, settle_at, since, asset_id))

    monkeypatch.setattr(Assets, "mark_dirty", mark_dirty)
    with pytest.raises(AssertionError, match="a reading was dropped"):
        explore(500)


def test_it_finds_an_import_that_silences_an_alarm_coming_off_a_shelf(explore, monkeypatch):
    attend = announce._attend

    def by_the_assets_flag(work, alarm, sites):
        returning = alarm.told.time and not alarm.told.worst and not alarm.suppressed
        if returning and alarm.changed <= work.store.assets.get((alarm.site, alarm.asset)).quiet_until:
            return None
        return attend(work, alarm, sites)

    monkeypatch.setattr(announce, "_attend", by_the_assets_flag)
    with pytest.raises(AssertionError, match="a critical cause was not paged"):
        explore(500)  # it stops at the first that fails
