"""A built wheel works away from the checkout, with its defaults and pages inside it."""

import json
import subprocess
import sys
import zipfile

from tests.support.browser import Demo
from tests.support.daemon import command
from tests.support.field_data import ROOT
from tests.support.servers import http


def test_the_wheel_runs_on_its_own(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
        capture_output=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
    demo = Demo(tmp_path / "elsewhere")
    demo.env["PYTHONPATH"] = str(tmp_path / "installed")
    where = subprocess.check_output(
        [sys.executable, "-c", "import monitor; print(monitor.__file__)"], cwd=demo.folder, env=demo.env
    )
    assert where.decode().startswith(str(tmp_path / "installed"))
    with demo:
        assert [http(demo.url + path)[0] for path in ("/", "/static/console.css", "/static/plotly.min.js")] == [200] * 3
    (demo.folder / "lab.csv").write_text("asset,date,h2\nT1,2024-01-01,800")
    assert command("init", ".", cwd=demo.folder, env=demo.env).returncode == 0
    assessed = command("assess", "lab.csv", "--json", cwd=demo.folder, env=demo.env)
    assert json.loads(assessed.stdout)["assets"][0]["condition"] == 3
