"""The ISA-18.2 life cycle, and who is told what."""

import pytest

from monitor.adapters.notifications.composing import compose
from monitor.alarms.notices import decode_notice
from monitor.errors import InputError
from monitor.grading.readings import Reading
from monitor.times import DAY, HOUR, MINUTE
from tests.support.plant import HEALTHY, NOW, ONLY_T1, PAGER, monitor_readings

T1 = "north", "T1"


@pytest.fixture
def plant(make_plant):
    return make_plant(ONLY_T1, PAGER + '[profiles.default]\ndisabled_rules = ["gas_rate"]')


def states(plant):
    plant.wait(1)
    plant.restart()
    return [alarm["state"] for alarm in plant.alarms()]


def test_raised_acknowledged_escalated_cleared_and_acknowledged(plant):
    plant.lab("T1", h2=800)
    assert states(plant) == ["active"]
    plant.operator("sample booked").acknowledge(T1, "gas_level")
    assert states(plant) == ["acknowledged"]
    plant.lab("T1", h2=2000)
    assert states(plant) == ["active"]
    plant.lab("T1", h2=10)
    assert states(plant) == ["cleared"]
    plant.operator().acknowledge(T1, "gas_level")
    assert states(plant) == []
    events = plant.events()
    assert [event["event"] for event in events] == ["raised", "acknowledged", "escalated", "cleared", "acknowledged"]
    assert (events[1]["by"], events[1]["note"]) == ("shift engineer", "sample booked")
    assert [event for _, _, event in plant.paged()] == ["raised", "escalated", "cleared"]


def test_a_shelf_silences_an_alarm_until_it_expires(plant):
    plant.lab("T1", h2=2000)
    plant.wait()
    plant.operator("sample booked").shelve(T1, "gas_level", "8h")
    plant.pages()
    plant.lab("T1", h2=10)
    [cleared] = plant.alarms()
    assert (cleared["state"], cleared["message"][:7], bool(cleared["shelved_until"])) == ("cleared", "Cleared", True)
    plant.lab("T1", h2=2000)
    plant.wait(7 * HOUR)
    assert (states(plant), plant.paged()) == (["shelved"], [("T1", "gas_level", "cleared")])
    plant.wait(HOUR)
    assert (states(plant), plant.paged()) == (["active"], [("T1", "gas_level", "raised")])
    assert plant.events()[-1]["event"] == "unshelved"


def test_getting_worse_ends_a_shelf(plant):
    plant.lab("T1", h2=150)
    plant.operator("sample booked").shelve(T1, "gas_level", "7d")
    plant.lab("T1", h2=2000)
    assert (states(plant), plant.pages()[0]["severity"]) == (["active"], "critical")


def test_an_asset_out_of_service_pages_nobody_until_it_returns(plant):
    plant.operator().set_service(T1, in_service=False)
    plant.lab("T1", h2=2000)
    assert (states(plant), plant.paged(), plant.asset()["in_service"]) == (["out_of_service"], [], False)
    plant.operator().set_service(T1, in_service=True)
    assert (states(plant), plant.paged()) == (["active"], [("T1", "gas_level", "raised")])


def test_only_an_unacknowledged_critical_alarm_is_repeated(plant):
    plant.lab("T1", h2=2000)
    plant.lab("T1", "insulation", tan_delta_percent=1.2)
    for _ in range(5):
        plant.wait(35 * MINUTE)
    assert [(rule, event) for _, rule, event in plant.paged()][2:] == [("gas_level", "unacknowledged")] * 2
    plant.operator().acknowledge(T1, "gas_level")
    plant.wait(DAY)
    assert plant.paged() == []


def test_routing_by_severity_and_site(make_plant):
    routes = {"all": 'min_severity = "advisory"', "urgent": 'min_severity = "critical"', "south": 'sites = ["south"]'}
    plant = make_plant(
        ONLY_T1, "".join(f'[[notify]]\nname = "{n}"\nurl = "json://h/"\n{r}\n' for n, r in routes.items())
    )
    for site, h2 in (("north", 2000), ("south", 800), ("east", 150)):
        plant.lab(site.upper(), site=site, h2=h2)
    plant.wait()
    told = {name: sorted(page["asset"] for page in plant.pages(f"notify:{name}")) for name in routes}
    assert told == {"all": ["EAST", "NORTH", "SOUTH"], "urgent": ["NORTH"], "south": ["SOUTH"]}


def test_a_backlog_pages_once_and_only_for_what_is_still_active(plant):
    readings = monitor_readings(24 * 30, lambda day: {"h2": 2000 * (5 < day < 6) + 800 * (day > 25)})
    for start in range(0, len(readings), 20):
        plant.send("T1", "dga", *readings[start : start + 20])
        plant.wait(0.5)
    assert plant.paged() == []
    plant.wait()
    plant.wait(HOUR)
    assert [(page["event"], page["severity"]) for page in plant.pages()] == [("raised", "warning")]


def test_a_sensor_whose_clock_is_slow_still_pages(plant):
    for _ in range(10):
        plant.send("T1", "dga", {"time": plant.now - HOUR, "h2": 2000})
        plant.wait(1)
    assert plant.paged() == [("T1", "gas_level", "raised")]


@pytest.mark.parametrize("quiet", [True, False])
def test_history_that_is_imported_quietly_pages_nobody_until_a_later_reading_shows_the_alarm_too(plant, quiet):
    history = [
        Reading(*T1, "dga", NOW - days * DAY, "lab", {"h2": h2})
        for days, h2 in ((990, 2000.0), (900, 9.0), (800, 800.0))
    ]
    plant.import_rows(history, quiet=quiet)
    plant.wait(MINUTE)
    plant.wait(DAY)
    assert {alarm["rule"] for alarm in plant.alarms()} == {"gas_level", "stale", "inspection_due"}
    assert len(plant.paged()) == (0 if quiet else 3)
    plant.lab("T1", h2=800)
    plant.wait()
    assert [rule for _, rule, event in plant.paged() if event == "raised"] == ["gas_level"] * quiet


def test_a_whole_site_falling_silent_is_one_notification(make_plant):
    plant = make_plant(
        "asset,type,site\n" + "".join(f"T{n},transformer,{'north' if n else 'south'}\n" for n in range(7))
    )
    for n in range(1, 7):
        plant.send(f"T{n}", "dga", *monitor_readings(12, end=NOW - n * 9 * MINUTE))
    for _ in range(60):
        plant.send("T0", "dga", {"h2": plant.now % 7}, site="south")
        plant.wait(10 * MINUTE)
    [page] = plant.pages()
    assert page["preface"].startswith("Site north is silent")
    assert len(plant.alarms("stale")) == 6
    for n in range(1, 6):
        plant.send(f"T{n}", "dga", HEALTHY)
    plant.wait(40 * MINUTE)
    plant.send("T1", "dga", HEALTHY)
    assert [event for asset, _, event in plant.paged() if asset != "T6"] in ([], ["cleared"])
    assert [alarm["asset"] for alarm in plant.alarms("stale") if alarm["active"]] == ["T6"]
    assert plant.store.deliveries.of(plant.store.alarms.of(("north", "T6"))["stale"].id)["notify:pager"].severity


def test_a_burst_is_one_message_with_the_worst_first(plant):
    for n in range(30):
        plant.lab(f"X{n}", h2=2000 if n == 17 else 800)
    plant.wait()
    pages = [decode_notice(body) for body in plant.collect("notify:pager")]
    assert 1000 < len(compose(pages, "https://console.example/", 2000)[1]) <= 2000
    title, body, *_ = compose(pages, "https://console.example/", 30_000)
    assert title == "[CRITICAL] 30 alarm changes at north"
    assert body.startswith("north/X17 gas_level raised (critical)\nX17: H2 2000 ppm is over 1800")
    assert body.endswith(
        "And 10 more; see the console, or `monitor alarms`.\n\nAcknowledge: https://console.example/alarms"
    )


@pytest.mark.parametrize(
    ("rule", "length", "words"),
    [
        ("gas_levl", "1h", "did you mean 'gas_level'"),
        ("stale", "1h", "it has gas_level"),
        ("gas_level", "soon", "30m, 8h"),
        ("gas_level", "91d", "up to 90d"),
    ],
)
def test_mistakes_are_named(plant, rule, length, words):
    plant.lab("T1", h2=800)
    with pytest.raises(InputError, match=words):
        plant.operator("sample booked").shelve(T1, rule, length)


def test_an_alarm_that_eases_and_gets_worse_again_pages_again(plant):
    for h2 in (800, 300, 900):
        plant.lab("T1", h2=h2)
        plant.wait()
    assert [event for _, _, event in plant.paged()] == ["raised", "worsened"]


def test_a_monitor_that_stays_dead_after_a_quiet_import_is_paged_a_day_later(plant):
    history = [Reading(*T1, "dga", NOW - hours * HOUR, "online", {"h2": float(hours)}) for hours in range(9, 20)]
    plant.import_rows(history, quiet=True)
    for seconds, pages in ((MINUTE, []), (HOUR, []), (DAY, [("T1", "stale", "raised")])):
        plant.wait(seconds)
        assert plant.paged() == pages


def test_importing_one_devices_history_does_not_silence_its_live_cell(make_plant):
    plant = make_plant()
    plant.import_rows([Reading("north", "CT-1", "dga", NOW - DAY, "lab", {"h2": 5.0})])
    plant.wait(10 * MINUTE)
    plant.lab("D-02", "operations", count=999)
    plant.wait()
    assert ("L1", "cell_risk", "raised") in plant.paged()


def test_a_backlog_that_never_ends_holds_an_alarm_for_a_minute_at_most(plant):
    for _ in range(40):
        plant.send("T1", "dga", {"time": plant.now - HOUR, "h2": 2000})
        plant.send("T1", "thermography", {"delta_t_k": 1})
        plant.wait(2)
    assert plant.paged() == [("T1", "gas_level", "raised")]
