import json
import os
import shutil
import signal
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

# Several test processes share few cores; BLAS threads would only fight over them.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
for name in [name for name in os.environ if name.startswith("MONITOR_")]:
    del os.environ[name]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


# `make quick` leaves out these folders and files, which run servers or long simulations, and tests marked slow.
SLOW = """daemon deploy web adapters/test_receivers cli/test_records adapters/test_cluster adapters/test_notifications
adapters/test_broker_recovery adapters/test_embedded_broker adapters/test_session promises/test_upgrade
promises/test_stores services/test_state_machine services/test_order models/test_fitting models/test_survival
models/test_replacement cli/test_interruptions parsing/files/test_limits"""


def pytest_configure():
    """Most of the time of a test with a store or a broker goes in syncs, which cost nothing in memory."""
    memory = Path("/dev/shm")
    if memory.is_dir() and os.access(memory, os.W_OK) and shutil.disk_usage(memory).free > 4e9:
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(memory))


def pytest_collection_modifyitems(items):
    for item in items:
        if item.nodeid.removeprefix("tests/").startswith(tuple(SLOW.split())) or "influx" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture
def make_plant(tmp_path):
    from tests.support.plant import Plant

    plants = []

    def make(*arguments, **options):
        plants.append(Plant(tmp_path / f"plant{len(plants)}", *arguments, **options))
        return plants[-1]

    yield make
    for plant in plants:
        plant.close()


@pytest.fixture
def plant(make_plant):
    return make_plant()


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs the command in this process, in an empty folder. With --json, `data` is what it printed."""
    from monitor.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        monkeypatch.setattr("sys.argv", ["monitor", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        out, err = capfd.readouterr()
        assert status is None or (ending.value.code or 0) == status, err or out
        return SimpleNamespace(
            out=out,
            err=err,
            status=ending.value.code or 0,
            data=json.loads(out) if "--json" in arguments and out else None,
        )

    return run


@pytest.fixture(scope="session")
def shared_influx(tmp_path_factory):
    from tests.support.servers import InfluxDB

    with InfluxDB(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


@pytest.fixture
def influx(shared_influx):
    """One InfluxDB serves each process of the run. It is emptied after each test, and revived if that stopped it."""
    yield shared_influx
    shared_influx.process.send_signal(signal.SIGCONT)
    if shared_influx.process.poll() is not None:
        shared_influx.start()
    for each in shared_influx.query("SHOW DATABASES"):
        shared_influx.query(f'DROP DATABASE "{each["name"]}"')


@pytest.fixture
def mosquitto(tmp_path):
    from tests.support.servers import Mosquitto

    with Mosquitto(tmp_path / "mosquitto") as server:
        yield server


@pytest.fixture(params=["mosquitto", "embedded"])
def broker_port(request):
    """For a test that runs on both brokers. None has the daemon start its own."""
    return request.getfixturevalue("mosquitto").port if request.param == "mosquitto" else None


@pytest.fixture
def load(tmp_path):
    from monitor.settings import load_settings
    from tests.support.plant import read_register

    def load(config="", register="asset,type,site\nT1,transformer,north\n"):
        (tmp_path / "monitor.toml").write_text(config, encoding="utf-8")
        (tmp_path / "assets.csv").write_text(register, encoding="utf-8")
        settings = load_settings(tmp_path / "monitor.toml")
        return settings, *read_register(settings)

    return load
