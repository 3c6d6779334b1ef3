"""Every critical alarm reaches a person. Each test counts what arrives at a real webhook."""

import pytest

from monitor.errors import InputError
from monitor.grading.readings import Reading
from monitor.services import corrections
from monitor.services.alarms.reconciler import reconcile
from monitor.services.corrections import Choice
from monitor.services.register import lifecycle, merging
from monitor.services.replay import rebuild
from monitor.times import DAY, HOUR
from tests.support.plant import HEALTHY, NOW, ONLY_T1, monitor_readings
from tests.support.servers import Webhook
from tests.support.stations import Station

T1 = "north", "T1"
ARCING = HEALTHY | {"c2h2": 180}
RAISED, WITHDRAWN = ("T1", "raised", "critical"), ("T1", "withdrawn", "critical")


@pytest.fixture
def station(tmp_path):
    made = Station(tmp_path / "station", more='[notifications]\nconsole_url = "https://console.example"\n')
    yield made
    made.shut()


def row(days_ago, values=ARCING, key=T1):
    return Reading(*key, "dga", NOW - days_ago * DAY, "lab", {gas: float(ppm) for gas, ppm in values.items()})


def last_id(station):
    return station.store.arrivals.last_id()


@pytest.mark.parametrize(("flags", "messages"), [([], 1), (["--notify"], 1), (["--no-notify"], 0)])
def test_a_laboratory_file_is_announced_as_one_digest_even_with_no_daemon(cli, tmp_path, flags, messages):
    rows = "".join(f"T{n},north,2024-03-19,{180 if n % 2 else 20}\n" for n in range(300))
    (tmp_path / "lab.csv").write_text(f"asset,site,date,c2h2\n{rows}")
    with Webhook() as hook:
        (tmp_path / "monitor.toml").write_text(f'[[notify]]\nurl = "json://127.0.0.1:{hook.port}/"\n')
        cli("import", "lab.csv", "--source", "lab", *flags)
        cli("alarms", "ack", "T1", "gas_level")
    assert len(hook.bodies) == messages
    for message in hook.bodies:
        assert all(f"north/T{n} gas_level raised (critical)" in message["message"] for n in range(1, 300, 2))
    assert ("not announced" in cli("audit", "--json").data[0]["detail"]) == (not messages)


def test_a_quiet_import_keeps_quiet_only_what_it_brought(station):
    station.import_rows([row(30)], quiet=True)
    assert station.heard() == []
    station.restart()
    station.lab("T1", "thermography", delta_t_k=1)
    station.wait(3 * DAY)
    assert station.heard() == []
    station.lab("T1", **ARCING)
    assert station.heard() == [RAISED]


@pytest.mark.parametrize("quiet", [False, True])
@pytest.mark.parametrize("way", ["undo", "void", "correct", "restore"])
def test_an_alarm_that_a_correction_brings_back_after_an_import_is_announced(station, way, quiet):
    station.lab("T1", days_ago=20, **ARCING)
    assert station.heard() == [RAISED]
    if way == "restore":
        corrections.set_void(station.operator(), Choice([1]), void=True)
    station.import_rows([row(40 if way == "restore" else 10, HEALTHY)], quiet=quiet)
    assert station.heard() == [WITHDRAWN if way == "restore" else ("T1", "cleared", "critical")]
    {
        "undo": lambda: corrections.undo_import(station.operator(), station.last_import),
        "void": lambda: corrections.set_void(station.operator(), Choice([2]), void=True),
        "correct": lambda: corrections.correct_reading(station.operator(), 2, {"c2h2": 170}),
        "restore": lambda: corrections.set_void(station.operator(), Choice([1]), void=False),
    }[way]()
    assert station.heard() == [RAISED]


@pytest.mark.parametrize("has_reported", [True, False])
def test_history_under_a_misspelt_name_is_announced_once_it_is_merged(station, has_reported):
    station.send("T1", "dga", *monitor_readings(48) * has_reported)
    station.import_rows([row(1, key=("north", "Tl"))], quiet=True)
    assert station.heard() == []
    merging.merge(station.operator(), ("north", "Tl"), T1)
    assert station.heard() == [RAISED]


@pytest.mark.parametrize(
    "target", ["imported", "acknowledged", "shelved", "out of service", "empty and out of service"]
)
def test_a_merge_does_not_silence_an_alarm_that_was_paged(station, target):
    if target != "empty and out of service":
        station.import_rows([row(9, HEALTHY if target == "out of service" else ARCING)], quiet=True)
        station.heard()
    if target.endswith("out of service"):
        station.operator().set_service(T1, in_service=False)
    elif target != "imported":
        station.operator().acknowledge(T1, "gas_level")
        if target == "shelved":
            station.operator("known").shelve(T1, "gas_level", "30d")
    station.lab("Tl", **ARCING)
    assert station.heard() == [("Tl", "raised", "critical")]
    merging.merge(station.operator(), ("north", "Tl"), T1)
    assert {event for _, event, _ in station.heard()} in ({"moved"}, {"merged", "raised"})
    station.wait(HOUR)
    assert station.heard() == [("T1", "unacknowledged", "critical")]


@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize("action", ["shelve", "acknowledge"])
@pytest.mark.parametrize("way", ["void", "correct"])
def test_what_covered_a_mistyped_reading_does_not_cover_a_real_one(station, way, action, at_once):
    station.lab("T1", **ARCING)
    station.heard()
    getattr(station.operator("a slip"), action)(T1, "gas_level", *["30d"] * (action == "shelve"))
    if way == "void":
        corrections.set_void(station.operator(), Choice([1]), void=True)
    else:
        corrections.correct_reading(station.operator(), 1, {"c2h2": 0.18})
    assert at_once or station.heard() == [WITHDRAWN]
    station.lab("T1", **ARCING)
    assert [(event in ("raised", "worsened"), severity) for _, event, severity in station.heard()] == [
        (True, "critical")
    ]
    assert station.alarms("gas_level")[0]["state"] == "active"


def test_a_replacement_that_is_recorded_late_does_not_inherit_the_acknowledgement(station):
    station.lab("T1", days_ago=30, **ARCING)
    station.heard()
    station.operator().acknowledge(T1, "gas_level")
    [old] = station.alarms("gas_level")
    station.lab("T1", days_ago=1, **ARCING)
    station.replace_unit(days_ago=10)
    assert station.heard() == [("T1", "cleared", "critical"), RAISED]
    [new] = station.alarms("gas_level")
    assert (new["state"], new["id"] != old["id"]) == ("active", True)


@pytest.mark.parametrize("way", ["rename", "merge"])
def test_after_a_move_the_new_site_is_told_and_the_old_one_hears_where_it_went(station, way):
    station.lab("T1", **ARCING)
    station.heard()
    [before] = station.alarms("gas_level")
    if way == "merge":
        station.lab("T7", days_ago=9, site="south", **HEALTHY)
        merging.merge(station.operator(), T1, ("south", "T7"))
    else:
        lifecycle.rename(station.operator(), T1, "south", "T7")
    assert station.heard("south") == [("T7", "raised", "critical")]
    [message] = station.messages("north")
    assert "north/T1 gas_level has moved to south/T7" in message["title"] + message["message"]
    assert station.alarms("gas_level")[0]["id"] == before["id"]
    station.wait(HOUR)
    assert (station.heard("north"), station.heard("south")) == ([], [("T7", "unacknowledged", "critical")])


def test_an_alarm_waits_45_seconds_at_most_for_a_backfill_that_never_lets_its_rebuild_start_afresh(
    station, monkeypatch
):
    monkeypatch.setattr(rebuild, "SLICE_READINGS", 20)
    history = monitor_readings(600)
    station.send("T1", "dga", *history[-100:])
    station.wait(60)
    station.lab("T1", days_ago=1, **ARCING)
    arrived = station.now
    for older in reversed(history[:-100]):
        station.send("T1", "dga", older)
        station.now += 0.5
        rebuild.run_due_rebuilds(station.workspace, station.now)  # one slice only
        reconcile(station.workspace, station.now)
        if station.store.outbox.peek("notify:north", 1):
            break
    assert station.now - arrived <= 43
    assert station.messages()[0]["title"].startswith("[CRITICAL]")


@pytest.mark.parametrize("count", [25, 900])
def test_a_reminder_names_every_critical_alarm(station, count):
    for number in range(count):
        station.lab(f"X{number}", c2h2=180)
    station.heard()
    station.wait(HOUR)
    text = "\n".join(message["message"] for message in station.messages())
    assert all(text.count(f"north/X{number} gas_level is still unacknowledged") == 1 for number in range(count))


def test_work_clears_nothing_and_a_clearing_says_which_reading_brought_it(station):
    station.lab("T1", days_ago=90, **HEALTHY)
    station.lab("T1", days_ago=1, **ARCING)
    station.heard()
    risk = 1 - station.asset()["sf_1y"]
    corrections.record_work(station.operator("replaced cooling fan motor"), T1, "repair", None)
    for more in ({}, {"part": "whole unit"}):
        station.lab("T1", "maintenance", action="replacement", **more)
    station.wait(60)
    assert [alarm for message in station.messages() for alarm in message["alarms"] if not alarm["active"]] == []
    assert (1 - station.asset()["sf_1y"], station.asset()["age_years"]) == pytest.approx((risk, 36), rel=1e-3)
    assert [each.action for each in list(station.store.audit.entries())] == ["maintenance", "proposed", "proposed"]
    assert list(station.store.audit.entries())[-1].by == "topic substation/north/T1/maintenance"
    station.lab("T1", **HEALTHY)
    station.wait()
    cleared = next(each for each in station.messages()[0]["alarms"] if each["rule"] == "gas_level")
    assert f"reading {last_id(station)} (lab dga, c2h2 0.3, topic substation/north/T1/dga)" in cleared["message"]


def test_a_proposed_replacement_takes_effect_when_it_is_confirmed(station):
    station.lab("T1", days_ago=1, **ARCING)
    station.send("T1", "maintenance", {"action": "replacement"})
    assert station.heard() == [RAISED]
    corrections.confirm_proposal(station.operator(), last_id(station))
    station.wait(45)
    [message] = station.messages()
    assert "the whole unit has been replaced" in message["message"]
    assert (station.asset()["age_years"], station.store.arrivals.proposed()) == (0, [])


def test_a_critical_alarm_is_dated_from_when_it_became_critical_and_linked_by_its_id(station):
    station.lab("T1", days_ago=900, **HEALTHY | {"h2": 150})
    station.heard()
    station.lab("T1", days_ago=2, **HEALTHY | {"h2": 150, "c2h2": 180})
    station.wait(45)
    [alarm] = station.alarms("gas_level")
    assert (alarm["time"][:10], alarm["severity_since"][:10]) == ("2021-12-14", "2024-05-30")
    assert "2021" not in station.messages()[0]["message"]
    station.operator().acknowledge(T1, "gas_rate")
    station.wait(HOUR)
    assert station.messages()[0]["message"].endswith(f"https://console.example/alarms?id={alarm['id']}")


def test_a_second_acknowledgement_keeps_its_note(station):
    station.lab("T1", **ARCING)
    for note in ("seen", "crew sent"):
        station.operator(note).acknowledge(T1, "gas_level")
    assert [each["note"] for each in station.events("gas_level")] == [None, "seen", "crew sent"]
    assert [each.note for each in list(station.store.audit.entries())] == ["seen", "crew sent"]


@pytest.mark.parametrize("note", ["", " ", "\u200b", "."])
def test_a_critical_alarm_is_not_shelved_without_a_reason(station, note):
    station.lab("T1", **ARCING)
    with pytest.raises(InputError, match="give a reason"):
        station.operator(note).shelve(T1, "gas_level", "8h")
    assert station.heard() == [RAISED]


def test_a_receiver_that_is_added_later_is_told_what_stands(tmp_path):
    station = Station(tmp_path / "station", ONLY_T1)
    config = (station.folder / "monitor.toml").read_text()
    station.restart(config="")
    station.lab("T1", h2=800)
    station.wait(60)
    station.restart(config=config)
    assert station.heard() == [("T1", "raised", "warning")]
    station.shut()


@pytest.mark.parametrize(("loads", "clears"), [((80, 0), False), ((80, 30), False), ((80, 45), True), ((25, 22), True)])
def test_a_survey_at_too_light_a_load_does_not_clear_a_hot_joint(station, loads, clears):
    station.lab("T1", "thermography", 3, hotspot_c=95, reference_c=35, load_percent=loads[0])
    assert station.heard(rule="thermography") == [RAISED]
    station.lab("T1", "thermography", hotspot_c=12, reference_c=12, load_percent=loads[1])
    assert station.heard(rule="thermography") == [("T1", "cleared", "critical")] * clears


def test_only_a_bound_that_can_be_a_detection_limit_clears_a_gas(station):
    station.lab("T1", days_ago=9, **ARCING)
    assert station.heard() == [RAISED]
    assert "too high for a detection limit" in station.lab("T1", days_ago=5, c2h2="<50").rejects[0].reason
    assert station.heard() == []
    station.lab("T1", c2h2="<0.5")
    station.wait(45)
    [message] = station.messages()
    assert "lab dga, c2h2 0," in message["message"]


def test_a_critical_alarm_at_a_site_that_nobody_has_routed_goes_to_everyone(station):
    station.import_rows([row(1, key=("unassigned", "X9"))])
    assert station.heard() == station.heard("south") == [("X9", "raised", "critical")]


def test_a_quiet_alarm_says_so_and_can_be_announced(station):
    station.import_rows([row(1)], quiet=True)
    assert station.heard() == []
    assert "not announced" in station.store.alarms.of(T1)["gas_level"].remark
    station.operator().unacknowledge(T1, "gas_level")
    assert station.heard() == [RAISED]
    corrections.undo_import(station.operator(), station.last_import)
    station.wait(45)
    station.wait(5)
    assert "undone by shift engineer" in station.messages()[0]["message"]


def test_status_names_a_site_with_no_receiver_and_a_message_that_waits(cli, tmp_path):
    (tmp_path / "assets.csv").write_text(ONLY_T1 + "T2,transformer,east,,1990\n")
    with Webhook(lambda body: (503, "")) as hook:
        (tmp_path / "monitor.toml").write_text(f'[[notify]]\nurl = "json://127.0.0.1:{hook.port}/"\nsites = "north"')
        cli("readings", "add", "T1", "dga", "c2h2=180")
    said = cli("status").err
    assert ("no receiver takes the alarms of east" in said, "have not been delivered" in said) == (True, True)
