"""`make grafana`: draws the shipped dashboards with Grafana's npm packages, from an InfluxDB that the demo fills."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
import urllib.parse
from pathlib import Path

from tests.support.browser import Demo, chromium
from tests.support.dashboards import DASHBOARDS
from tests.support.field_data import ROOT
from tests.support.packages import node_with
from tests.support.servers import InfluxDB, http

HERE, PICTURES = Path(__file__).parent, ROOT / ".cache" / "grafana"
# The version is that of the Grafana in deploy/compose.yaml.
PACKAGES = (
    *(f"@grafana/{name}@11.6.0" for name in ("ui", "data", "runtime", "schema", "e2e-selectors")),
    "@grafana/scenes@6.5.3",
    "react@18.3.1",
    "react-dom@18.3.1",
    "react-router-dom@6.30.6",
    "esbuild@0.25.1",
)
# Each picture's dashboard, and what the viewer has chosen on it.
VIEWS = {
    "fleet": ("fleet.json", {}),
    "transformer-gassing": ("asset.json", {"variables": {"site": "demo-north", "asset": "T1"}}),
    "transformer-loaded": ("asset.json", {"variables": {"site": "demo-coast", "asset": "T5"}}),
    "transformer-sampled": ("asset.json", {"variables": {"site": "demo-coast", "asset": "T6"}}),
    "cells": ("cells.json", {}),
    "alarms": ("alarms.json", {}),
    "alarms-outage": ("alarms.json", {"from": "now-15m"}),
}
RUN_SECONDS, OUTAGE_SECONDS = 35, 65


def build_page(folder):
    node, env = node_with(*PACKAGES)
    subprocess.run([node, HERE / "bundle.js", folder / "page.js"], env=env, check=True)
    shutil.copy(HERE / "page/index.html", folder)
    (folder / "public").symlink_to(Path(env["NODE_PATH"]) / "@grafana/ui/dist/public")
    return folder


def run_demo(folder, influx):
    with Demo(folder, influx) as demo:
        time.sleep(RUN_SECONDS)
        demo.process.terminate()
        demo.process.wait()


def draw(site, influx):
    """Returns what went wrong."""

    def ask(query):
        form = urllib.parse.urlencode({"db": "substation", "epoch": "ms", "q": query})
        return json.loads(http(f"{influx.url}/query", form.encode())[1])

    def serve(route):
        """Every request is answered from the folder, so none leaves the browser."""
        path = site / urllib.parse.urlsplit(route.request.url).path.lstrip("/")
        return route.fulfill(path=path) if path.is_file() else route.abort()

    problems = []
    with chromium() as browser:
        for name, (file, chosen) in VIEWS.items():
            page = browser.new_page(viewport={"width": 1920, "height": 600}, locale="en-GB", timezone_id="UTC")
            page.route("**/*", serve)
            page.on("pageerror", lambda error, name=name: problems.append(f"{name}: {error}"))
            page.expose_function("askInflux", ask)
            page.goto("http://grafana.invalid/index.html")
            empty = page.evaluate("given => drawDashboard(...given)", [DASHBOARDS[file], chosen])
            page.wait_for_timeout(3000)  # graphs and icons are drawn in later frames, and nothing says when
            page.screenshot(path=(picture := PICTURES / f"{name}.png"), full_page=True)
            print(picture.relative_to(ROOT), f"(no data in {', '.join(empty)})" if empty else "")
            page.close()
    return problems


def main():
    with tempfile.TemporaryDirectory() as name, InfluxDB((folder := Path(name)) / "influxdb") as influx:
        site = build_page(folder)
        print("Running the demo twice, with an outage between. This takes a few minutes.", flush=True)
        run_demo(folder / "first", influx)
        time.sleep(OUTAGE_SECONDS)
        run_demo(folder / "second", influx)
        return "\n".join(draw(site, influx)) or None


if __name__ == "__main__":
    sys.exit(main())
