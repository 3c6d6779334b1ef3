"""A store written by any release opens, whole, in this one."""

import json
import sqlite3
from contextlib import closing

import pytest

from monitor.store.database import FORMAT_VERSION
from tests.promises.build_store import FOLDER, contents
from tests.support.plant import Plant


def holds(expected, found):
    """Later releases may add keys and reword sentences."""
    if isinstance(expected, dict):
        return all(key in found and (key == "reasons" or holds(value, found[key])) for key, value in expected.items())
    if isinstance(expected, list):
        return len(expected) == len(found) and all(map(holds, expected, found))
    return found == (pytest.approx(expected, rel=1e-4) if isinstance(expected, float) else expected)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_store_of_each_format_opens_whole_and_carries_on(tmp_path, version):
    expected = json.loads((FOLDER / f"format-{version}.json").read_text(encoding="utf-8"))
    (tmp_path / "data").mkdir()
    with closing(sqlite3.connect(tmp_path / "data/monitor.sqlite")) as connection:
        connection.executescript((FOLDER / f"format-{version}.sql").read_text(encoding="utf-8"))
    plant = Plant(tmp_path, expected["register"], expected["config"], expected["now"])
    try:
        assert plant.store.assets.get(("north", "T1")).floor
        for name, found in contents(plant).items():
            assert holds(expected[name], found), name
        assert any(line.startswith("cell_risk,") for line in plant.lines())
        # Another limit rebuilds every state from the stored readings and the retained checkpoint.
        plant.restart(config=expected["config"] + "[profiles.default]\nstale.missed_reports = 9")
        plant.wait(0)
        assert holds(expected["status"], plant.status())
    finally:
        plant.close()
