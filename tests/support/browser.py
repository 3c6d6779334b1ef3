"""Headless Chromium, and the demo for it to look at."""

from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.daemon import MONITOR, environment
from tests.support.packages import program
from tests.support.servers import Server

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@contextmanager
def chromium():
    path, env = program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET, env=env)
        yield browser
        browser.close()


class Demo(Server):
    def __init__(self, folder, influx=None):
        super().__init__(folder)
        self.command = [*MONITOR, "demo"]
        self.env = environment(MONITOR_WEB__PORT=str(self.port), TMPDIR=str(folder))
        self.env |= {"MONITOR_INFLUXDB__URL": influx.url} if influx else {}

    def ready(self):
        return "Ctrl-C stops the demo" in self.log()


def confirm(page, **fields):
    for name, value in fields.items():
        page.locator(f"dialog [name={name}]").fill(value)
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("dialog")).to_be_hidden()
