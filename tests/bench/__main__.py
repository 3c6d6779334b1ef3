"""`make bench`: each figure against its target. Name benchmarks as arguments to run only those."""

import itertools
import json
import os
import platform
import socket
import sqlite3
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from monitor.models import SURVIVAL_PRESETS, forecast_survival
from monitor.services.ingest.pipeline import Delivery
from monitor.times import iso
from tests.bench.fleets import fleet_size
from tests.bench.load import HOUR, blast, encode, process_figures, readings, register
from tests.bench.measuring import at_rest, missed, report, run_command, stream_into, timed
from tests.bench.node_red import NodeRed
from tests.bench.waiting import waiting
from tests.support.daemon import HEADER, Client, Daemon, command
from tests.support.field_data import FOLDER
from tests.support.modbus import Instrument
from tests.support.plant import Plant
from tests.support.releases import SECOND_RELEASE, unpack_release
from tests.support.servers import InfluxDB, Mosquitto, eventually, free_port, http

BENCHMARKS = {}


def benchmark(function):
    BENCHMARKS[function.__name__] = function
    return function


def processor_ticks():
    """The eighth is time that a virtual machine wanted and did not get, which inflates every figure here."""
    return np.array(Path("/proc/stat").read_text().split()[1:9], dtype=float)


@benchmark
def survival(_):
    rng, costs = np.random.default_rng(0), {}
    age = rng.uniform(1, 60, 10_000)
    for states in (4, 10):
        parameters = replace(SURVIVAL_PRESETS["fleet"], states=states)
        known = {
            "state": rng.integers(1, states + 1, age.size),
            "entered": 0.5 * age,
            "inspected": 0.95 * age,
            "age": age,
        }
        report(
            f"Survival tables for {states} conditions, built once",
            timed(lambda p=parameters: forecast_survival(p, inspected=1, age=2)),
            "s",
        )
        costs[states] = (
            median(timed(lambda p=parameters, k=known: forecast_survival(p, **k)) for _ in range(5)) / age.size
        )
    report("SF at three horizons and MRL, between inspections, 4 conditions", costs[4] * 1e6, "µs an asset", most=50)
    report("The same for 10 conditions, as a multiple", costs[10] / costs[4], most=3)


@benchmark
def commands(folder):
    report("`monitor --help`", median(run_command(folder, "--help")[0] for _ in range(5)), "s", most=0.5)
    report("`monitor demo`, to the ranked fleet and out", run_command(folder, "demo", "--json")[0], "s", most=20)
    if (path := FOLDER / "data/uk-transformer-c.csv").exists():
        arguments = ("assess", path, "--asset", "C", "--commissioned", "1985-01-01")
        report(
            "`monitor assess` on 7,918 real readings",
            median(run_command(folder, *arguments)[0] for _ in range(3)),
            "s",
            most=5,
        )


def race(consumer, broker, influx, packets, assets):
    """Readings a second, processor microseconds for each, and peak megabytes."""
    count = len(packets)
    at_rest(consumer)
    start, used = time.perf_counter(), process_figures(consumer.process.pid)[0]
    blast(broker.port, packets)
    while influx.count("dga", "h2", f"asset = 'T{assets - 1}'") < count // assets:
        time.sleep(0.1)
    seconds = time.perf_counter() - start
    processor, memory = process_figures(consumer.process.pid)
    eventually(lambda: influx.count("dga", "h2") == count)
    return count / seconds, 1e6 * (processor - used) / count, memory


@benchmark
def throughput(folder, count=100_000, assets=1000):
    earlier = unpack_release(folder / "release", SECOND_RELEASE)
    streams = {"a minute apart": {}, "an hour apart, with 5 % scatter": {"gap": HOUR, "scatter": 0.05}}
    for number, (stream, shape) in enumerate(streams.items()):
        rates = {"Node-RED": [], "release 1.1": [], "ours": []}
        for run, (name, results) in itertools.product(range(3), rates.items()):
            place, packets = folder / f"{name} {number} {run}", encode(readings(count, assets, **shape))
            with Mosquitto(place / "broker") as broker, InfluxDB(place / "influx") as influx:
                daemon = Daemon(place, register(assets), broker_port=broker.port, influx=influx)
                daemon.env = earlier if name == "release 1.1" else daemon.env
                with NodeRed(place, broker.port, influx, "substation") if name == "Node-RED" else daemon as consumer:
                    results.append(race(consumer, broker, influx, packets, assets))
                    if name == "ours":
                        daemon.cli("backup", copy := place / "copy.sqlite")
        speed, _, memory = ({name: median(each[at] for each in rates[name]) for name in rates} for at in range(3))
        for name, rate in speed.items():
            report(f"Throughput with readings {stream}, {name}", rate, "readings/s")
        report("Ours over release 1.1's", speed["ours"] / speed["release 1.1"], least=1)
        report("Ours over Node-RED's", speed["ours"] / speed["Node-RED"])
        report("Our peak memory in that stream", memory["ours"], "MB", most=round(memory["release 1.1"]))
    report("Size of the store, with states and origins", copy.stat().st_size / count, "bytes a reading")
    with InfluxDB(folder / "influx") as influx, Daemon(folder / "embedded", register(assets), influx=influx) as daemon:
        at_rest(daemon)
        report(
            "Throughput, ours on the embedded broker",
            count / stream_into(daemon, readings(count, assets))[0],
            "readings/s",
        )
        for message in encode(readings(1, 1)):
            blast(daemon.mqtt_port, [message] * 20_000)
        report("SIGTERM to exit, under load", timed(daemon.stop), "s", most=5)


@benchmark
def latency(folder, rate=200, seconds=20):
    """Every tenth reading is critical, each for an asset of its own."""
    count = rate * seconds
    with Mosquitto(folder / "broker") as broker, InfluxDB(folder / "influx") as influx:
        for name, port in (("Mosquitto", broker.port), ("the embedded broker", None)):
            daemon = Daemon(folder / name, register(count), broker_port=port, influx=influx)
            with daemon, Client(daemon.mqtt_port, subscribe="monitor/+/+/alarm/gas_level") as client:
                at_rest(daemon)
                sent, start = {}, time.monotonic()
                for n in range(count):
                    time.sleep(max(start + n / rate - time.monotonic(), 0))
                    if n % 10 == 0:
                        sent[f"monitor/s{n % 100}/T{n}/alarm/gas_level"] = time.monotonic()
                    client.send(f"substation/s{n % 100}/T{n}/dga", {"time": time.time(), "h2": 20 if n % 10 else 2000})
                eventually(lambda client=client, sent=sent: len(client.messages) == len(sent))
                delays = [1000 * (client.messages[topic].timestamp - when) for topic, when in sent.items()]
            report(
                f"Publish to alarm at {rate} readings/s on {name}, 99th percentile",
                np.percentile(delays, 99),
                "ms",
                most=100,
            )


benchmark(waiting)
benchmark(fleet_size)


@benchmark
def history(folder, decade=87_660, count=20_000):
    messages = list(readings(decade + count, 1, time.time() - (decade + count) * HOUR, HOUR))
    with InfluxDB(folder / "influx") as influx:
        seconds = {}
        for name, order in (("forwards", 1), ("backwards", -1)):
            with Mosquitto(folder / f"broker-{name}") as broker:
                daemon = Daemon(folder / name, register(1), broker_port=broker.port, influx=influx, database=name)
                with daemon:
                    at_rest(daemon)
                    seconds[name] = stream_into(daemon, messages[:decade][::order])[0]
    report(
        "Ten hourly years newest first, as a multiple of in order", seconds["backwards"] / seconds["forwards"], most=5
    )
    # Two stores take the same batches in turn, in this process, so that the machine's moods fall on both alike.
    deliveries = [Delivery(topic, payload, False, False, 1) for topic, payload in messages]
    old, new = (Plant(folder / name, HEADER + register(1), "[influxdb]", time.time()) for name in ("old", "new"))
    for start in range(0, decade, 2000):
        old.deliver(*deliveries[start : min(start + 2000, decade)])
    batches = (deliveries[start : start + 100] for start in range(decade, len(deliveries), 100))
    ratio = median(timed(partial(old.deliver, *each)) / timed(partial(new.deliver, *each)) for each in batches)
    report("A reading after those ten years, as a multiple of one with no history", ratio, most=1.2)


def import_rows(place, rows):
    """Seconds, and peak megabytes."""
    place.mkdir()
    (place / "assets.csv").write_text(HEADER + register(100))
    with (place / "gases.csv").open("w") as file:
        file.write("Asset,Date,H2,CH4,C2H2,C2H4,C2H6,CO,CO2\n")
        file.writelines(
            f"T{n % 100},{iso(1.4e9 + n // 100 * 4 * HOUR)},{20 + n % 7}.5,10.1,0.3,8.2,7,{200 + n % 9},1500\n"
            for n in range(rows)
        )
    return run_command(place, "import", "gases.csv")


@benchmark
def importing(folder):
    """The machine's pace drifts during the large import, so the small one is timed twice before it and twice after."""
    small = [import_rows(folder / f"before{turn}", 100_000)[0] for turn in range(2)]
    seconds, megabytes = import_rows(folder / "large", 1_000_000)
    small += [import_rows(folder / f"after{turn}", 100_000)[0] for turn in range(2)]
    report("Import of a million rows", seconds, "s")
    report("The same for each row, as a multiple of 100,000 rows'", seconds / median(small) / 10, most=1.2)
    report("Peak memory of that import", megabytes, "MB", most=500)


@benchmark
def console(folder, hours=12 * 8766, assets=1000):
    """One asset has twelve hourly years. While each page is fetched, readings come one at a time and are timed."""
    place, years = folder / "daemon", list(readings(hours, 1, time.time() - (hours + 1) * HOUR, HOUR))
    with Daemon(place, register(assets), top="[profiles.default]\nreplacement_cost = 1\nfailure_cost = 9") as daemon:
        stream_into(daemon, [*years, *readings(5 * assets, assets)])
        at_rest(daemon)
        asset, before = "?site=s0&name=T0", process_figures(daemon.process.pid)[1]
        report(
            "The page of an asset with twelve hourly years, first time",
            1000 * timed(lambda: http(f"{daemon.url}/asset{asset}")),
            "ms",
            most=200,
        )
        report("What that adds to the peak memory", process_figures(daemon.process.pid)[1] - before, "MB")
        sheet = "asset,time,h2\n" + "".join(f"T{n % assets},{1.5e9 + n:.0f},20\n" for n in range(20_000))
        upload = f"{daemon.url}/api/imports/upload", sheet.encode(), {"Content-Type": "application/octet-stream"}
        paths = (
            "/",
            "/?sort=condition",
            f"/asset{asset}",
            f"/readings{asset}",
            "/alarms",
            "/history",
            "/plan?budget=9",
            "/report",
            "/api/status",
        )
        requests = {path: partial(http, daemon.url + path) for path in paths} | {"an upload": partial(http, *upload)}
        delays, numbers = {}, itertools.count(1)
        with (
            Client(daemon.mqtt_port, subscribe="monitor/probe/+/alarm/gas_level") as client,
            ThreadPoolExecutor(1) as pool,
        ):
            for name, request in requests.items():
                answer = pool.submit(request)
                while not (name in delays and answer.done()):
                    probe, sent = next(numbers), time.monotonic()
                    client.send(f"substation/probe/P{probe}/dga", {"h2": 2000})
                    while not (alarm := client.messages.get(f"monitor/probe/P{probe}/alarm/gas_level")):
                        time.sleep(0.02)
                    delays[name] = max(delays.get(name, 0), 1000 * (alarm.timestamp - sent))
                assert answer.result()[0] == 200, name
        worst = max(paths, key=delays.get)
        report(f"The slowest publish to alarm while any page is made (`{worst}`)", delays[worst], "ms", most=100)
        report("The same during an upload of 20,000 rows", delays["an upload"], "ms")


@benchmark
def planning(folder, assets=10_000):
    """Units of every age and condition, each with its own price, and a budget for about a third of what would pay."""
    rng, now = np.random.default_rng(0), time.time()
    prices, ethylene = rng.lognormal(13.5, 0.8, assets), rng.choice([8, 70, 150, 250], assets, p=[0.6, 0.25, 0.1, 0.05])
    rows = (f"T{n},s{n % 100},{1950 + n % 70},{cp:.0f},{cp * rng.uniform(2, 8):.0f}\n" for n, cp in enumerate(prices))
    (folder / "assets.csv").write_text("asset,site,commissioned,replacement_cost,failure_cost\n" + "".join(rows))
    samples = (f"T{n},{iso(now - days * 24 * HOUR)},{ppm}\n" for n, ppm in enumerate(ethylene) for days in (500, 130))
    (folder / "lab.csv").write_text("asset,date,c2h4\n" + "".join(samples))
    run_command(folder, "import", "lab.csv", "--source", "lab")
    start = time.perf_counter()
    plan = json.loads(command("plan", "--years", 10, "--budget", "50M", "--json", cwd=folder).stdout)
    report(f"`monitor plan`, {assets:,} assets over 10 years", time.perf_counter() - start, "s", most=30)
    report(
        "The most that another plan could save beyond it", 100 * plan["optimality_gap"] / plan["saving"], "%", most=1
    )


@benchmark
def modbus(folder, count=200, minutes=3):
    """Each live instrument's load is a reading at every poll, so the stored times show whether it was late."""
    with (
        Instrument(folder, port=free_port(), unit=255) as live,
        socket.create_server(("127.0.0.1", 0), backlog=256) as mute,
    ):
        live.set({0: 70})
        entries = "".join(
            f'[[modbus]]\nsite = "north"\nasset = "M{n}"\nhost = "127.0.0.1"\n'
            f"port = {live.port if n % 10 else mute.getsockname()[1]}\n"
            'registers.load_percent = { address = 0, type = "uint16" }\n'
            for n in range(count)
        )
        with Daemon(folder / "daemon", more=entries):
            time.sleep(60 * minutes + 2)
        with closing(sqlite3.connect(folder / "daemon/data/monitor.sqlite")) as store:
            sql = "SELECT time - lag(time) OVER (PARTITION BY asset ORDER BY time) FROM readings WHERE kind = 7"
            gaps = [gap for (gap,) in store.execute(sql) if gap]
    assert len(gaps) >= 0.9 * count * (minutes - 1)
    report(f"Modbus: the latest poll of {count} a minute, a tenth of them dead", max(gaps) - 60, "s late", most=1)


print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
print("| Measure | Result | Target |\n|---|---|---|")
stolen = {}
for name in sys.argv[1:] or BENCHMARKS:
    before = processor_ticks()
    with tempfile.TemporaryDirectory() as scratch:
        BENCHMARKS[name](Path(scratch))
    spent = processor_ticks() - before
    stolen[name] = spent[7] / spent.sum()
print("\nProcessor time taken by the hypervisor:", ", ".join(f"{name} {share:.0%}" for name, share in stolen.items()))
sys.exit(bool(missed))
