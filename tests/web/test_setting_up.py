"""A fleet is set up and kept right in the browser alone."""

import re
import signal

import pytest
from playwright.sync_api import expect

from tests.support.browser import confirm
from tests.support.daemon import Daemon

REGISTER = (
    b"Substation;Name;Type;Year installed;Maker\nKelso;T1;Transformer;1950;ABB\nKelso;T2;Transformer;2017;Brush\n"
)
LAB = b"""Site,Asset,Type,Year of manufacture,Date,H2,C2H2
Kelso,T2,Transformer,2017,2023-03-19,20,0
Kelso,T2,Transformer,2017,2024-03-19,900,300
Ashford,T7,Transformer,1971,2024-03-19,20,0
"""


@pytest.fixture
def daemon(tmp_path):
    daemon = Daemon(tmp_path, "")
    (daemon.folder / "assets.csv").unlink()
    with daemon:
        yield daemon


def upload(page, content):
    page.locator("#file").set_input_files({"name": "list.csv", "mimeType": "text/csv", "buffer": content})


def fill(page, **values):
    for name, value in values.items():
        page.locator(f"dialog [data-value={name}]:enabled").fill(value)


def test_from_an_empty_folder_to_a_ranked_fleet_with_ages(daemon, page):
    page.goto(daemon.url)
    expect(page.locator("#steps")).to_contain_text("[[notify]]")
    page.get_by_role("link", name="Upload a register").click()
    upload(page, REGISTER)
    expect(page.locator("#outcome")).to_contain_text(
        "Kelso/T1 would be registered: type power_transformer; commissioned 1950"
    )
    assert daemon.api("/api/assets") == []
    page.locator("#import").click()
    expect(page.locator("#units tbody tr")).to_have_count(2)

    page.get_by_role("button", name="Add an asset").click()
    page.locator("dialog [data-value=type]").select_option("disconnector")
    fill(page, commissioned="1999", cell="L1")
    confirm(page, site="kelso", asset="D1")
    page.locator("#units tr", has_text="T1").get_by_role("button", name="Edit").click()
    expect(page.locator("dialog [data-value=Maker]")).to_have_value("ABB")
    fill(page, commissioned="1951")
    confirm(page)
    expect(page.locator("#toast")).to_contain_text("commissioned 1950 to 1951")

    page.goto(daemon.url)
    page.locator("#next-step a").click()
    page.get_by_role("link", name="Upload readings").click()
    upload(page, LAB)
    expect(page.locator("#outcome")).to_contain_text("Ashford/T7 is a power transformer of 1971")
    page.get_by_label("Register its new assets").check()
    expect(page.locator("#outcome")).to_contain_text("registered from the file: Ashford/T7")
    page.locator("#import").click()
    expect(page.locator("#imports")).to_contain_text("list.csv")

    daemon.until(lambda: daemon.api("/api/alarms?rule=gas_level"))
    page.goto(daemon.url)
    rows = [row.locator("td").all_inner_texts() for row in page.locator("#fleet tbody tr").all()]
    found = {cells[1].split()[0]: (cells[2].strip("■ "), int(cells[5])) for cells in rows}
    age = found["T2"][1]
    assert found == {
        "T2": ("4 of 4", age),
        "T1": ("not known", age + 66),
        "T7": ("1 of 4", age + 46),
        "D1": ("not known", age + 18),
    }
    assert (next(iter(found)), age > 6, page.problems) == ("T2", True, [])


def test_a_merge_is_previewed_and_undone_and_forms_give_their_warnings(daemon, page):
    daemon.api("/api/assets/add", {"asset": "Kelso/T1", "type": "transformer", "commissioned": 1990})
    (daemon.folder / "lab.csv").write_text("site,asset,date,h2\nKelos,T1,2024-03-19,900\n")
    daemon.cli("import", "lab.csv")
    page.goto(daemon.url + "/asset?site=kelos&name=t1")
    page.get_by_role("button", name="Merge").click()
    expect(page.locator("#merge-choices option")).to_have_attribute("value", "Kelso/T1")
    page.locator("dialog [name=into]").fill("Kelso/T1")
    page.get_by_role("button", name="Preview").click()
    expect(page.locator("dialog")).to_contain_text("Kelos/T1 is in condition 3, with readings from 2024-03-19")
    confirm(page)
    expect(page.locator("h1")).to_contain_text("power transformer, Kelso")
    page.get_by_role("button", name="Undo the merge").click()
    confirm(page)

    for words in ("before the unit was commissioned", "already stored as reading 2"):
        page.get_by_role("button", name="Add a reading").click()
        fill(page, h2="31")
        confirm(page, time="1980-01-01T00:00")
        expect(page.locator("#toast")).to_contain_text(words)
    daemon.api("/api/readings/void", {"ids": [1]})
    page.goto(daemon.url + "/audit")
    page.get_by_role("link", name="reading 1").click()
    expect(page.locator("#readings .void")).to_contain_text("H2 900")
    daemon.until(lambda: len(daemon.api("/api/status")["assets"]) == 1)
    page.goto(daemon.url + "/?q=kelos")
    expect(page.locator("#retired")).to_contain_text("Kelos/T1 has only void readings")


def test_a_familys_limit_is_edited_and_a_short_file_is_confirmed(daemon, page):
    for text in ("asset,site\nT1,Kelso\nT2,Kelso\n", "asset,site\nT1,Kelso\n"):
        (daemon.folder / "assets.csv").write_text(text)
        daemon.process.send_signal(signal.SIGHUP)
        daemon.until(lambda: len(daemon.api("/api/assets")) == 2)
    daemon.until(lambda: daemon.fault("register"))
    page.goto(daemon.url + "/limits")
    expect(page.locator("#held")).to_contain_text("assets.csv has lost the row of Kelso/T2")
    page.get_by_role("button", name="Apply the file as it is").click()
    confirm(page)
    daemon.until(lambda: not daemon.fault("register") and len(daemon.api("/api/status")["assets"]) == 1)

    daemon.api("/api/readings/add", {"asset": "T1", "kind": "dga", "values": {"h2": 150}})
    page.get_by_role("button", name="Set a limit").click()
    page.locator("dialog [data-pair=name]").fill("gas.limits.h2")
    page.locator("dialog [data-pair=value]").fill("200 700 1800")
    confirm(page, profile="power_transformer")
    expect(page.locator("#limits")).to_contain_text("edited here")
    daemon.until(lambda: not daemon.api("/api/alarms?rule=gas_level"))


def test_a_preview_asks_in_the_consoles_words_and_remembers_the_format(daemon, page, tmp_path):
    rows = "".join(f"T1;01/{month:02}/2024 12:00;{'0,25' if month < 3 else 'x'}\n" for month in range(1, 13))
    (path := tmp_path / "lab.csv").write_text(f"Trafo;Datum;H2 (%)\n{rows}T1;01/01/2024 13:00;y\nT1;;z\n")
    page.goto(f"{daemon.url}/imports")
    page.locator("#file").set_input_files(path)
    page.get_by_role("button", name="Read H2 (%) as h2 vol percent").click()
    expect(page.locator("#preview .error")).to_contain_text("“Dates: day-first”")
    page.get_by_role("button", name="Dates: day-first").click()
    expect(page.locator("#columns")).to_contain_text("0,25 → 2,500 ppm")
    expect(page.locator("#outcome")).to_contain_text("And 2 more.")
    assert not re.search("--[a-z]|`monitor", page.locator("#preview").inner_text())
    page.get_by_text("What the file does not say").click()
    with page.expect_response("**/upload?*timezone*"):
        page.get_by_label("Time zone").fill("America/Sao_Paulo")
        page.get_by_label("Remember this format as").fill("North lab")
    expect(page.locator("#mapping")).to_have_value(re.compile("Sao_Paulo"))

    path.write_text("Trafo;Datum;H2 (%)\nT1;01/02/2024 12:00;0,01\n")
    with page.expect_file_chooser() as choosing:
        page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#preview .error")).to_contain_text("lab.csv has changed")
    choosing.value.set_files(path)
    expect(page.locator("#columns")).to_contain_text("0,01 → 100 ppm")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#mappings")).to_contain_text("North lab")

    upload(page, b"Trafo;Datum;H2 (%)\nT1;01/03/2024 12:00;0,02\n")
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#imports tbody tr")).to_have_count(2)
    found = page.request.get(f"{daemon.url}/api/readings?asset=T1").json()
    assert [(each["time"], each["values"]) for each in found] == [
        ("2024-02-01T15:00:00Z", {"h2": 100}),
        ("2024-03-01T15:00:00Z", {"h2": 200}),
    ]
