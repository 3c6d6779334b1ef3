"""What goes wrong only in a browser, in both Chromium and Firefox."""

import csv
import io
import json
import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from monitor.services import accounts, cases
from monitor.services.accounts import Role
from monitor.times import DAY
from tests.support.browser import ServedPlant, chromium, confirm, firefox
from tests.support.plant import HEALTHY, monitor_readings
from tests.support.servers import http

SITE = "Subestação Transformadora de São João da Boa Vista Norte 138-13.8 kV"
LONG = "TRANSFORMADOR_ELEVADOR_TRIFASICO_DA_UNIDADE_GERADORA_NUMERO_02"
REGISTER = f"""asset,type,site,cell,commissioned,maker,model,replacement_cost,failure_cost
T1,transformer,north,,1990,Brush,X,1M,9M
T2,transformer,north,,1991,Brush,X,1M,9M
T3,transformer,north,,1992,Brush,X,1M,9M
T4,transformer,north,,,Siemens,Y,,
CT-1,current_transformer,north,L1,1995,,,,
{LONG},transformer,{SITE},,1930,WEG,Z,1M,9M
"""
CONFIG = 'plan.currency = "€"\nplan.budget = 2e6\n[profiles.default]\ndisabled_rules = ["stale", "inspection_due"]'
PASSWORD = "correct horse battery"


@pytest.fixture(scope="module", params=[chromium, firefox])
def browser(request):
    with request.param() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1280, "height": 800}) as context:
        page, problems = context.new_page(), []
        page.on("pageerror", lambda error: problems.append(str(error)))
        yield page
    assert problems == []


@pytest.fixture
def plant(make_plant):
    plant = make_plant(REGISTER, CONFIG)
    for name in ("T1", "T2"):
        plant.lab(name, days_ago=3, **HEALTHY | {"co": 1200})
    plant.wait(60)
    return plant


@pytest.fixture
def console(plant):
    with ServedPlant(plant) as served:
        yield served


def arcing(plant, name="T3", site="north"):
    plant.lab(name, site=site, **HEALTHY | {"c2h2": 300, "h2": 900, "c2h4": 200})
    plant.wait(60)


def refresh(page):
    page.evaluate("import('/static/refresh.js').then((module) => module.refresh())")


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def acknowledged(plant):
    return {each["asset"] for each in plant.alarms() if each["acknowledged"]}


def test_a_tick_stays_with_its_alarm_after_back(plant, console, page):
    page.goto(f"{console.url}/alarms")
    page.get_by_label("Choose north/T2 gas level").check()
    page.get_by_role("link", name="Cells").click()
    expect(page.locator("h1")).to_contain_text("Cells")
    arcing(plant)
    page.evaluate("history.back()")
    expect(page.locator("h1")).to_contain_text("Alarms")
    refresh(page)
    expect(page.locator(".alarms tbody tr").first).to_contain_text("T3")
    button(page, "Acknowledge chosen").click()
    expect(page.locator("[data-chosen] li")).to_have_text(["Advisory: north/T2 gas level"])
    confirm(page)
    assert acknowledged(plant) == {"T2"}


def test_silenced_alarms_have_their_own_view_and_are_not_acknowledged_with_the_rest(plant, console, page):
    arcing(plant)
    plant.lab("T4", **HEALTHY | {"co": 1200})
    plant.operator().shelve(("north", "T1"), "gas_level", "8h")
    plant.operator("busbar work").set_service(("north", "L1"), in_service=False)
    page.goto(f"{console.url}/asset?site=north&name=T3")
    button(page, "Take out of service").click()
    expect(page.get_by_text("This silences all its alarms")).to_be_visible()
    confirm(page)
    page.goto(f"{console.url}/alarms")
    page.get_by_label("All on this page").check()
    button(page, "Acknowledge chosen").click()
    confirm(page)
    assert acknowledged(plant) == {"T2", "T4", LONG}  # which is worn out
    silenced = sum(each["asset"] in ("T1", "T3") for each in plant.alarms())
    page.get_by_role("link", name=f"Shelved, accepted or out of service ({silenced})").click()
    expect(page.locator(".alarms tbody tr")).to_have_count(silenced)
    expect(page.locator("#outages tr")).to_have_text([re.compile("Cell L1.*busbar work", re.DOTALL), re.compile("T3")])


def test_a_late_answer_leaves_another_dialog_alone_and_a_request_times_out(plant, console, page):
    page.clock.install()
    page.goto(f"{console.url}/alarms")
    console.answering.clear()
    button(page.locator("tr", has_text="T1").first, "Acknowledge").click()
    button(page, "Confirm").click()
    button(page, "Cancel").click()
    button(page.locator("tr", has_text="T2").first, "Shelve").click()
    page.locator("dialog [name=note]").fill("half a sentence")
    console.answering.set()
    expect(page.locator("#toast")).to_have_text("Acknowledge, north/T1 gas level: done.")
    expect(page.locator("dialog [name=note]")).to_have_value("half a sentence")
    console.answering.clear()
    button(page, "Confirm").click()
    page.clock.fast_forward(21_000)
    expect(page.locator("dialog .error")).to_contain_text("did not answer")


def test_a_session_that_ends_loses_nothing_that_was_typed(plant, console, page):
    def sign_in(tab):
        tab.goto(f"{console.url}/login?next=/alarms")
        tab.get_by_label("Name").fill("ops")
        tab.get_by_label("Password").fill(PASSWORD)
        button(tab, "Sign in").click()
        expect(tab.locator("h1")).to_have_text("Alarms")

    accounts.add_person(plant.operator(), "ops", Role.OPERATOR, PASSWORD, replace=False)
    sign_in(page)
    button(page.locator("tr", has_text="T1").first, "Acknowledge").click()
    page.locator("dialog [name=note]").fill("a long account")
    plant.now += DAY
    refresh(page)
    button(page, "Confirm").click()
    expect(page.locator("dialog .error")).to_contain_text("Your session has ended")
    sign_in(page.context.new_page())
    page.bring_to_front()
    confirm(page)
    assert [each["note"] for each in plant.events() if each["by"]] == ["a long account"]


def test_a_critical_alarm_is_in_the_header_and_the_title_and_silence_is_always_in_view(plant, console, page):
    page.set_viewport_size({"width": 360, "height": 300})
    page.goto(f"{console.url}/plan")
    arcing(plant)
    refresh(page)
    count = sum(each["severity"] == "critical" for each in plant.alarms())
    expect(page.locator("header #critical")).to_contain_text(f"{count} critical")
    expect(page.locator("header #critical .badge")).to_be_visible()
    assert page.title() == f"({count} critical) Plan · Substation Monitor"
    console.is_down = True
    page.locator("footer").scroll_into_view_if_needed()
    refresh(page)
    assert page.evaluate("scrollY") > 200
    expect(page.get_by_text("The daemon is not answering")).to_be_in_viewport()


def test_a_refresh_keeps_the_focus_the_scroll_and_the_folds(plant, console, page):
    page.goto(f"{console.url}/alarms")
    page.add_style_tag(content=".alarms { min-width: 2000px }")
    button(page.locator("tr", has_text="T2").first, "Shelve").focus()
    page.locator(".scroll").first.evaluate("box => box.scrollLeft = 150")
    arcing(plant)
    refresh(page)
    assert page.evaluate("[document.activeElement.textContent, document.activeElement.dataset.subject]") == [
        "Shelve",
        "north/T2 gas level",
    ]
    assert page.locator(".scroll").first.evaluate("box => box.scrollLeft") == 150
    page.goto(f"{console.url}/asset?site=north&name=T1")
    page.locator("#basis summary").click()
    refresh(page)
    expect(page.locator("#basis table")).to_be_visible()


def test_long_names_leave_room_for_the_message_and_the_buttons(plant, console, page):
    arcing(plant, LONG, SITE)
    link = "https://documents.example.com/" + "0123456789abcdef" * 12
    cases.open_case(plant.operator(link), (SITE, LONG), cases.Details(reference=link[:80]))
    plant.operator(link).acknowledge((SITE, LONG), "gas_level")
    edges = "[...document.querySelectorAll('html, td, main button')].map((each) => each.getBoundingClientRect().right)"
    for path in ("/", "/alarms", "/cases", "/history", "/audit", "/plan", f"/asset?site={SITE}&name={LONG}"):
        page.goto(console.url + path)
        for width in (360, 1100):
            page.set_viewport_size({"width": width, "height": 800})
            page.wait_for_function(f"() => Math.max(...{edges}, document.documentElement.scrollWidth) <= {width}")
            if path == "/alarms":
                assert page.locator(".alarms td.whole").first.bounding_box()["width"] > 300
    page.set_viewport_size({"width": 673, "height": 800})  # A4 within its margins
    page.goto(f"{console.url}/report")
    assert page.evaluate(f"Math.max(...{edges})") <= 673


def test_sorting_on_a_phone_and_searching(plant, console, page):
    def found(path, cells="#fleet tbody a"):
        page.goto(console.url + path)
        return page.locator(cells).all_inner_texts()

    assert [found(f"/?q={text}") for text in ("sao joao", "CT1", "siemens")] == [[LONG], ["CT-1"], ["T4"]]
    page.set_viewport_size({"width": 360, "height": 800})
    page.goto(console.url)
    page.get_by_label("Order").select_option("By name")
    button(page, "Filter").click()
    expect(page.locator("#fleet tbody a")).to_have_text(["CT-1", "T1", "T2", "T3", "T4", LONG])
    plant.operator().acknowledge(("north", "T2"), "gas_level")
    for query, expected in (("q=t1&rule=gas_level", ["T1"]), ("by=SHIFT", ["T2"]), ("until=2024-05-30", ["T2", "T1"])):
        assert found(f"/history?{query}", "#events td.name") == [f"north/{name}" for name in expected]


def test_the_budget_says_how_it_was_read_and_a_doubtful_number_is_asked_about(plant, console, page):
    page.goto(f"{console.url}/plan")
    for typed, said in (
        ("2.500", "read as €2,500 a year"),
        ("$3M", "the costs are in €"),
        ("", "no limit on spending"),
    ):
        page.get_by_label("Budget for a year").fill(typed)
        button(page, "Plan").click()
        expect(page.locator("#budget, main > .error")).to_contain_text(said)
    assert "budget=none" in page.get_by_role("link", name="Report to print").get_attribute("href")
    page.goto(f"{console.url}/readings?site=north&name=T3")
    button(page, "Add a reading").click()
    page.locator("[data-value=co2]:enabled").fill("2.500")
    button(page, "Confirm").click()
    expect(page.locator("dialog .error")).to_contain_text("may be 2500 or 2.500")


def test_an_assets_page_is_short_and_its_charts_can_be_read(plant, console, page):
    page.goto(console.url)
    expect(page.locator("#fleet tr", has_text="T4")).to_contain_text(
        re.compile(r"about [0-9.]+ %.*as if it were 30", re.DOTALL)
    )
    for each in monitor_readings(24 * 60, lambda day: {"c2h2": 1.5 ** max(day - 44, 0)}, every=24, end=plant.now):
        plant.send("T3", "dga", each)
    plant.wait(60)
    page.goto(f"{console.url}/asset?site=north&name=T3")
    expect(page.locator("#chart-duval .ternary")).to_be_attached()
    expect(page.locator("#chart-c2h2 .annotation").first).to_be_attached()
    boxes = (
        "(found) => found.map((each) => each.getBoundingClientRect()).map((box) => [box.left, box.right, box.bottom])"
    )
    marks = sorted(page.locator("#chart-c2h2 .annotation", has_text=re.compile("^A$")).evaluate_all(boxes))
    assert 0 < len(marks) < sum(each["event"] != "cleared" for each in plant.events("gas_level", "gas_rate"))
    assert all(one[1] <= other[0] for one, other in pairwise(marks))
    [(left, right, bottom)] = page.locator("#chart-duval").evaluate_all(boxes)
    corners = page.locator("#chart-duval text", has_text="% C").evaluate_all(boxes)
    assert [left <= each[0] and each[1] <= right and each[2] <= bottom for each in corners] == [True] * 3
    assert page.evaluate("document.documentElement.scrollHeight") < 2800
    plant.lab("T3", "tap_changer", c2h2=3000)
    plant.wait(60)
    refresh(page)
    own = json.loads(page.locator("#chart-tap_changer-c2h2-0").get_attribute("data-figure"))
    assert (own["title"], own["sound"], own["layout"]["shapes"]) == ("Tap changer C2H2", True, [])
    assert {"north/T1", "north/T2"} <= set(
        page.locator("#chart-c2h2").evaluate("chart => chart.data.map((each) => each.name)")
    )


def test_a_case_from_an_alarm_to_an_accepted_level(plant, console, page):
    page.goto(f"{console.url}/alarms?q=north T1")
    button(page, "Open a case").click()
    confirm(page, owner="plant team", reference="WO-17")
    page.get_by_role("link", name="Case 1").click()
    button(page, "Add a note").click()
    confirm(page, note="sampled again")
    button(page, "Close").click()
    page.locator("dialog [name=finding]").select_option("accepted")
    confirm(page, note="a free-breathing unit")
    expect(page.locator(".cases")).to_contain_text(
        re.compile("plant team.*WO-17.*Accepted.*review by 2025-06-01.*sampled again", re.DOTALL)
    )
    assert {each["asset"]: each["state"] for each in plant.alarms("gas_level")} == {"T1": "accepted", "T2": "active"}


def test_the_page_the_report_the_csv_and_the_api_give_one_whole_plan(make_plant, page):
    rows = "".join(f"T{n},north,1935,1M,9M\n" for n in range(80))
    plant = make_plant("asset,site,commissioned,replacement_cost,failure_cost\n" + rows, "plan.budget = 7e6")
    expected = [[f"{2024 + n // 7}/{25 + n // 7}", f"T{n}"] for n in range(70)]
    shown = "(rows) => rows.map((row) => [row.cells[0].innerText, row.cells[1].innerText.split(' ')[0]])"
    with ServedPlant(plant) as console:
        for path in ("/plan", "/report"):
            plant.now += 3600
            page.goto(console.url + path)
            assert page.locator("#replacements tbody tr").evaluate_all(shown) == expected
        page.evaluate("() => { window.print = () => (window.printed = true); }")
        button(page, "Print").click()
        assert page.evaluate("window.printed")
        page.get_by_role("link", name="a year").click()
        expect(page.locator("header")).to_contain_text("since 2 June 2023")
        page.goto(f"{console.url}/plan")
        button(page, "Save").click()
        page.locator("dialog [name=name]").fill("Board")
        button(page, "Confirm").click()
        page.get_by_role("link", name="Compare").click()
        expect(page.locator("#comparison")).to_contain_text("No unit’s year has moved")
        in_csv = csv.DictReader(io.StringIO(http(f"{console.url}/api/plan.csv")[1].lstrip("\ufeff")))
        for found in (in_csv, json.loads(http(f"{console.url}/api/plan")[1])["assets"]):
            assert [[each["replace_in"], each["asset"]] for each in found if each["replace_in"]] == expected
