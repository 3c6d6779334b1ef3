"""A store written by any release opens, whole, in this one."""

import json
import sqlite3
from contextlib import closing

import pytest

from monitor.store.database import FORMAT_VERSION
from tests.promises.build_store import FOLDER, contents
from tests.support.plant import Plant

# Its release knew no active hazard, and graded every gas as printed. With these, the figures must be the same.
AS_FORMAT_1_WAS_ASSESSED = "active_hazard.prefailure_hazard = 0\ngas.as_printed = true\n"


def holds(expected, found):
    """Later releases may add keys and reword sentences."""
    if isinstance(expected, dict):
        return all(key in found and (key == "reasons" or holds(value, found[key])) for key, value in expected.items())
    if isinstance(expected, list):
        return len(expected) == len(found) and all(map(holds, expected, found))
    return found == (pytest.approx(expected, rel=1e-4) if isinstance(expected, float) else expected)


def correct_format_1(gassing):
    """Three results for its gassing unit were corrected since: a monitor is diagnosed from medians, a rate goes by the
    readings' own times, and a gas that is rising is inspected within a month."""
    for name in ("pentagon_centroid", "ratios", "tdcg"):
        del gassing["diagnosis"][name]
    gassing["gas_rates_ppm_per_day"] = pytest.approx(gassing["gas_rates_ppm_per_day"], rel=0.01)
    gassing["next_inspection"] = "2024-07-01T00:00:00Z"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_store_of_each_format_opens_whole_and_carries_on(tmp_path, version):
    expected = json.loads((FOLDER / f"format-{version}.json").read_text(encoding="utf-8"))
    if version == 1:
        correct_format_1(expected["status"]["assets"][0])
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data/monitor.sqlite")) as connection:
        connection.executescript((FOLDER / f"format-{version}.sql").read_text(encoding="utf-8"))
    config = expected["config"] + "[profiles.default]\n" + (AS_FORMAT_1_WAS_ASSESSED if version == 1 else "")
    plant = Plant(tmp_path, expected["register"], config, expected["now"])
    try:
        assert plant.store.assets.get(("north", "T1")).floor
        for name, found in contents(plant).items():
            assert holds(expected[name], found), name
        assert any(line.startswith("cell_risk,") for line in plant.lines())
        # Another limit rebuilds every state from the stored readings and the retained checkpoint.
        plant.restart(config=config + "stale.missed_reports = 9")
        plant.wait(0)
        assert holds(expected["status"], plant.status())
    finally:
        plant.close()
