"""The console in a real browser, and the guards on its routes."""

import json

from playwright.sync_api import expect

from tests.support.browser import Demo, confirm
from tests.support.daemon import Client, Daemon
from tests.support.servers import basic, http


def test_every_page_of_the_demo_and_its_actions(tmp_path, page):
    with Demo(tmp_path) as demo:
        assert "SIMULATED" in demo.log()
        assert demo.url in demo.log()
        page.goto(demo.url)
        expect(page.locator("header")).to_contain_text("Simulated data")
        expect(page.locator("#fleet tbody tr").first).to_contain_text("high-energy discharge")
        for address in page.locator("#fleet tbody a").evaluate_all("links => links.map(link => link.href)"):
            assert http(address)[0] == 200
        for name in ("north&name=T1", "north&name=CT-1", "south&name=CVT-2", "north&name=D-02"):
            page.goto(f"{demo.url}/asset?site=demo-{name}")
            expect(page.locator("#chart-survival svg").first).to_be_visible()
        page.get_by_role("link", name="Cells").click()
        page.locator("tbody tr").first.get_by_role("link", name="L1").click()
        expect(page.locator("#content")).to_contain_text("0.967")
        expect(page.locator(".device").last).to_contain_text("Operations used up, temperature developed")

        page.goto(f"{demo.url}/alarms?q=T1")
        row = page.locator(".alarms tbody tr", has_text="gas level")
        row.get_by_role("button", name="Acknowledge").click()
        confirm(page, by="night shift", note="sample booked")
        expect(row.get_by_role("button", name="Acknowledge")).to_have_count(0)
        row.get_by_role("button", name="Shelve").click()
        confirm(page, note="outage on Friday")
        page.get_by_role("link", name="Shelved, accepted or out of service (1)").click()
        expect(row).to_contain_text("shelved until")
        acknowledged = next(
            e for e in json.loads(http(f"{demo.url}/api/alarms?history=1")[1]) if e["event"] == "acknowledged"
        )
        assert (acknowledged["by"], acknowledged["note"]) == ("night shift (127.0.0.1)", "sample booked")

        page.goto(f"{demo.url}/asset?site=demo-coast&name=T6")
        expect(page.locator("#chart-duval .ternary")).to_be_attached()
        page.get_by_role("button", name="Record maintenance").click()
        page.locator("dialog [name=action]").select_option("replacement")
        page.locator("dialog [name=part]").fill("Fan 2")
        confirm(page, note="noisy")
        expect(page.locator("#maintenance")).to_contain_text("replacement of Fan 2")
        expect(page.locator(".tiles").first).not_to_contain_text("1 of 4")
        page.get_by_role("button", name="Record maintenance").click()
        page.locator("dialog [name=action]").select_option("replacement")
        page.locator("dialog [name=part]").fill("whole unit")
        confirm(page, note="lead remade")
        expect(page.locator("#maintenance")).to_contain_text("lead remade")
        expect(page.locator(".tiles").first).to_contain_text("1 of 4")
        page.locator("#trends-dga").evaluate("fold => fold.open = true")
        expect(page.locator("#chart-h2 svg").first).to_be_visible()

        page.goto(f"{demo.url}/?sort=age&type=power_transformer")
        expect(page.locator("#fleet tbody tr").first).to_contain_text("T8")
        page.get_by_role("link", name="Plan").click()
        expect(page.locator("#replacements")).to_contain_text("T1")
        page.get_by_role("button", name="Dark").click()
        asset, paths = "?site=demo-north&name=T1", "/ /cells /alarms /history /audit /plan /imports /report"
        for width in (768, 360):
            page.set_viewport_size({"width": width, "height": 800})
            for path in (*paths.split(), f"/asset{asset}", f"/readings{asset}", "/cell?site=demo-north&name=L1"):
                page.goto(demo.url + path)
                cells = "[...document.querySelectorAll('html, .stacked td')]"
                widest = f"Math.max(...{cells}.map(cell => cell.getBoundingClientRect().right))"
                assert (
                    path == "/report"
                    or page.evaluate(widest) <= page.evaluate("document.documentElement.scrollWidth") <= width
                ), path
        expect(page.locator("html")).to_have_attribute("data-theme", "dark")
        demo.process.terminate()
        assert demo.process.wait(30) == 0
        assert not list(tmp_path.glob("monitor-demo-*"))
    assert page.problems == []


def test_names_stay_text_and_the_page_refreshes_and_shows_its_age(tmp_path, page):
    name, note = "<img src=x onerror=alert(1)>'\"", "</script><a href='//x'>note"
    topic = "substation/north/" + name.replace(" ", "%20").replace(">", "%3E")
    page.clock.install()
    with Daemon(tmp_path, "".join(f"A{n},transformer,south,,2000\n" for n in range(120))) as daemon:
        page.goto(daemon.url)
        with Client(daemon.mqtt_port) as gateway:
            gateway.publish(
                [(f"{topic}/dga", {"h2": 2000}), (f"{topic}/maintenance", {"action": "oil_treatment", "note": note})]
            )
        daemon.until(lambda: daemon.stored() == 2)
        page.clock.fast_forward(10_000)
        expect(page.locator("#fleet tbody tr").first).to_contain_text(name)
        page.get_by_role("link", name="Next").click()
        expect(page.locator(".pager")).to_contain_text("Page 2 of 3, 121 in all")
        page.get_by_role("searchbox").fill("IMG")
        page.get_by_role("button", name="Filter").click()
        expect(page.locator("#fleet tbody tr")).to_have_count(1)
        page.locator("#fleet tbody a").click()
        page.wait_for_load_state()
        expect(page.locator("#maintenance")).to_contain_text(note)
        page.get_by_role("button", name="Acknowledge").click()
        confirm(page, by=name)
        expect(page.locator("main")).to_contain_text(f"By {name}")
        assert (page.locator("main img, main a[href='//x']").count(), page.problems) == (0, [])
        daemon.kill()
        page.clock.fast_forward(10_000)
        expect(page.locator("#old")).to_contain_text("What you see is old")


def test_actions_are_refused_from_other_sites_and_bad_ones_are_explained(tmp_path):
    with Daemon(tmp_path) as daemon:
        url, body = f"{daemon.url}/api/service", {"asset": "T1", "in_service": False}
        assert http(url, body, {"Origin": "http://elsewhere.example"})[0] == 403
        assert http(url, body, {"Sec-Fetch-Site": "same-site"})[0] == 403
        assert http(url, json.dumps(body).encode(), {"Content-Type": "text/plain"})[0] == 415
        assert http(f"{daemon.url}/api/status", headers={"Host": "rebound.example"})[0] == 403
        assert daemon.api("/api/status")["assets"][0]["in_service"]
        assert "did you mean 'in_service'" in http(url, {"asset": "T1", "in_servic": False})[1]
        assert http(url, b"[", {"Content-Type": "application/json"})[0] == 400
        assert http(f"{daemon.url}/asset?site=north&name=T9")[0] == 404
        daemon.api("/api/service", body)
        assert not daemon.api("/api/status?asset=T1")["assets"][0]["in_service"]


def test_with_credentials_only_the_probes_are_open(tmp_path):
    daemon = Daemon(tmp_path)
    daemon.env |= {"MONITOR_WEB__USERNAME": "ops", "MONITOR_WEB__PASSWORD": "pässword"}
    with daemon:
        for path in ("/", "/api/status", "/metrics", "/static/console.js"):
            statuses = [
                http(daemon.url + path, headers=h)[0] for h in ({}, basic("ops", "guess"), basic("ops", "pässword"))
            ]
            assert statuses == [401, 401, 200]
        assert http(f"{daemon.url}/api/service", {"asset": "T1", "in_service": False})[0] == 401
        assert http(f"{daemon.url}/healthz")[0] == 200
