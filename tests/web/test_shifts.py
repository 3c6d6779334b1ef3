"""An engineer's afternoon and an operator's shift, in a real browser and under real accounts."""

import json
import subprocess

import pytest
from playwright.sync_api import expect

from tests.support.browser import confirm
from tests.support.daemon import MONITOR, Client, Daemon

REGISTER = "T1,transformer,Ashford,,1990\nT10,transformer,Ashford,,1990\nT1,transformer,Kelso,,1990\n"
PASSWORD = "correct horse battery"
LAB = """Transformer,Depot zone,Date,H2,Gas B,CH4
T1,Ashford,14/06/2023,21,0,9
T1,Ashford,14/06/2024,25,500,11
T1,Kelso,14/06/2024,19,0,7
"""


@pytest.fixture
def daemon(tmp_path):
    with Daemon(tmp_path, REGISTER, top='timezone = "Europe/London"') as daemon:
        yield daemon


def sign_in(daemon, page, name, role, path):
    command = [*MONITOR, "users", "add", name, "--role", role]
    subprocess.run(
        command, input=PASSWORD, text=True, cwd=daemon.folder, env=daemon.env, check=True, capture_output=True
    )
    page.goto(daemon.url + path, wait_until="commit")
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    expect(page).to_have_url(daemon.url + path)


def test_an_engineer_uploads_corrects_and_undoes(daemon, page):
    def condition():
        return json.loads(page.request.get(f"{daemon.url}/api/status?asset=Ashford/T1").text())["assets"][0][
            "condition"
        ]

    sign_in(daemon, page, "asset-engineer", "engineer", "/imports")
    page.locator("#file").set_input_files({"name": "june <1>.csv", "mimeType": "text/csv", "buffer": LAB.encode()})
    expect(page.get_by_label("Read Depot zone as")).to_have_value("site")
    expect(page.locator("#outcome")).to_contain_text("No asset's condition would change")
    page.get_by_label("Read Gas B as").select_option("c2h2")
    expect(page.locator("#outcome")).to_contain_text("Ashford/T1 would go from condition 1 to 4")
    assert condition() == 1
    page.get_by_role("button", name="Import").click()
    expect(page.locator("#imports tbody tr")).to_contain_text("june <1>.csv")
    assert condition() == 4

    page.goto(f"{daemon.url}/?q=ashford t1")
    page.locator("#fleet tbody a").click()
    expect(page.locator("main")).to_contain_text("Measured 2024-06-14.")
    page.get_by_role("link", name="Readings").click()
    newest = page.locator("#readings tbody tr:not(.void)").first
    expect(newest).to_contain_text("2024-06-14 00:00")
    expect(newest).to_contain_text("import 1: june <1>.csv, line 3")
    newest.get_by_role("button", name="Correct").click()
    page.locator("dialog [data-value=c2h2]:enabled").fill("0.5")
    confirm(page, note="a slipped decimal point")
    expect(page.locator("#readings .void")).to_contain_text("C2H2 500")
    expect(newest).to_contain_text("C2H2 0.5")
    assert condition() == 1
    page.get_by_role("button", name="Add a reading").click()
    page.locator("dialog [name=kind]").select_option("insulation")
    page.locator("dialog [data-value=tan_delta_percent]").fill("0,3")
    confirm(page, time="2024-07-01T09:30")
    expect(newest).to_contain_text("2024-07-01 09:30")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    assert "2024-07-01T08:30:00Z" in download.value.path().read_text(encoding="utf-8")

    page.get_by_role("link", name="Imports").click()
    page.get_by_role("button", name="Undo").click()
    confirm(page)
    expect(page.locator("#imports")).to_contain_text("undone")
    page.goto(f"{daemon.url}/asset?site=Ashford&name=T1")
    page.get_by_role("button", name="Move", exact=True).click()
    confirm(page, to_site="Kelso", to="T2")
    expect(page.locator("h1")).to_contain_text("T2 power transformer, Kelso")
    page.get_by_role("button", name="Retire").click()
    page.get_by_label("It failed").check()
    confirm(page)
    expect(page.locator("h1")).to_contain_text("retired")
    assert [each["kind"] for each in daemon.cli("readings", "list", "Kelso/T2") if not each["voided"]] == ["insulation"]
    done = [each["action"] for each in daemon.cli("audit") if each["by"] == "asset-engineer"]
    assert (done[:5], len(done), page.problems) == (["imported", "corrected", "added", "undone", "moved"], 6, [])


def test_an_operators_shift(daemon, page):
    def row(site):
        return page.locator(".alarms tbody tr", has_text=site).filter(has_text="critical")

    page.clock.install()
    page.add_init_script("OscillatorNode.prototype.start = () => window.tones = (window.tones ?? 0) + 1")
    page.add_init_script("OscillatorNode.prototype.stop = () => {}")
    sign_in(daemon, page, "control-room", "operator", "/alarms")
    page.get_by_role("button", name="Sound off").click()
    with Client(daemon.mqtt_port) as gateway:
        levels = {"Ashford/T1": 2000, "Kelso/T1": 2000, "Ashford/T10": 150}
        gateway.publish((f"substation/{name}/dga", {"h2": ppm}) for name, ppm in levels.items())
    daemon.until(lambda: page.request.get(f"{daemon.url}/api/alarms").text().count("gas_level") == 3)
    tones = page.evaluate("window.tones")
    page.clock.fast_forward(10_000)
    page.wait_for_function(f"() => window.tones > {tones}")

    page.get_by_label("Severities").select_option("critical")
    page.get_by_role("button", name="Filter").click()
    expect(page.locator(".alarms tbody tr")).to_have_count(2)
    page.get_by_label("All on this page").check()
    page.get_by_role("button", name="Acknowledge chosen").click()
    confirm(page)
    expect(page.get_by_role("button", name="Take back")).to_have_count(2)
    row("Kelso").get_by_role("button", name="Take back").click()
    confirm(page)
    expect(row("Kelso")).to_contain_text("unacknowledged")

    page.goto(f"{daemon.url}/alarms?site=Ashford&asset=T1&rule=gas_level")
    page.get_by_role("button", name="Shelve").click()
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("dialog [name=note]:invalid")).to_be_visible()
    shelve = {"site": "Ashford", "asset": "T1", "rule": "gas_level"}
    assert "give a reason" in page.request.post(f"{daemon.url}/api/alarms/shelve", data=shelve).text()
    confirm(page, note="switched out")
    expect(page.locator(".alarms tbody tr")).to_contain_text("shelved until")
    page.get_by_role("link", name="History", exact=True).click()
    expect(page.locator("#events tbody tr").first).to_contain_text("By control-room.")
    page.goto(f"{daemon.url}/asset?site=Kelso&name=T1")
    expect(page.get_by_role("button", name="Retire")).to_have_count(0)
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_role("button", name="Sign in")).to_be_visible()
    assert (page.request.get(f"{daemon.url}/api/alarms").status, page.problems) == (401, [])


def test_an_alarm_that_gets_worse_behind_the_dialog_is_not_acknowledged(daemon, page):
    def alarms():
        return [(each["severity"], each["state"]) for each in daemon.api("/api/alarms") if each["rule"] == "gas_level"]

    with Client(daemon.mqtt_port) as gateway:
        gateway.publish([("substation/Ashford/T10/dga", {"h2": 150})])
        daemon.until(alarms)
        page.goto(f"{daemon.url}/alarms?q=Ashford T1")
        expect(page.locator("main")).to_contain_text("No alarms match")
        page.goto(f"{daemon.url}/alarms?state=active")
        page.get_by_role("button", name="Acknowledge").click()
        gateway.publish([("substation/Ashford/T10/dga", {"h2": 9000})])
    daemon.until(lambda: alarms() == [("critical", "active")])
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("dialog .error")).to_contain_text("it has got worse since it was shown, and is critical")
    assert alarms() == [("critical", "active")]


def test_a_file_with_no_known_heading_can_be_named_and_a_retired_unit_found(daemon, page):
    page.goto(f"{daemon.url}/imports")
    sheet = b"Thing,Whence,Gas A (% vol)\nT10,2024-06-14,0.2\n"
    page.locator("#file").set_input_files({"name": "odd.csv", "mimeType": "text/csv", "buffer": sheet})
    for heading, meaning in (("Thing", "asset"), ("Whence", "time"), ("Gas A (% vol)", "h2")):
        with page.expect_response("**/upload?*"):
            page.get_by_label(f"Read {heading} as").select_option(meaning)
    expect(page.locator("#outcome")).to_contain_text("Ashford/T10 would go from condition 1 to 4")
    daemon.api("/api/assets/retire", {"asset": "T10"})
    page.goto(f"{daemon.url}/?type=retired")
    page.locator("#retired a").click()
    expect(page.get_by_role("button", name="Reinstate")).to_be_visible()


def test_a_file_chosen_before_the_script_arrives_is_previewed(daemon, page):
    held = []
    page.route("**/upload.js", lambda route: held.append(route))
    with page.expect_request("**/upload.js"):
        page.goto(f"{daemon.url}/imports", wait_until="commit")
    page.locator("#file").set_input_files({"name": "june.csv", "mimeType": "text/csv", "buffer": LAB.encode()})
    held[0].continue_()
    expect(page.get_by_label("Read Depot zone as")).to_have_value("site")


@pytest.mark.parametrize("script", ["login.js", "console.js"])
def test_no_click_is_lost_to_a_slow_script(daemon, page, script):
    def late(route):
        page.wait_for_timeout(500)  # a slow link, and not a wait for anything
        route.continue_()

    page.route(f"**/{script}", late)
    sign_in(daemon, page, "control-room", "operator", "/alarms")
    page.get_by_role("button", name="Dark").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
