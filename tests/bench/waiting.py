"""What people wait for, in turns with release 1.1: a fleet's laboratory history, one asset, and the fleet's page."""

import random
import time
from functools import partial
from statistics import median

from monitor.times import iso
from tests.bench.load import register
from tests.bench.measuring import at_rest, report, run_command, timed
from tests.support.daemon import Daemon, environment
from tests.support.gas_fleets import simulated_unit
from tests.support.plant import NOW
from tests.support.releases import SECOND_RELEASE, unpack_release
from tests.support.servers import http

SAMPLES = 20


def laboratory_file(units):
    """Ten years of half-yearly samples, with 15 % scatter. About a quarter of the units have had a fault."""
    rng, lines, shift = random.Random(0), ["Asset,Date,H2,CH4,C2H2,C2H4,C2H6,CO,CO2"], time.time() - NOW
    for n in range(units):
        paper, late = rng.lognormvariate(0, 0.4), rng.uniform(0, 150 * 86_400)
        for when, gases in simulated_unit(rng, SAMPLES / 2, steps=(0.5,))[0]:
            oxides = (round(ppm * paper * rng.lognormvariate(0, 0.15)) for ppm in (250, 2000))
            lines.append(",".join(map(str, (f"T{n}", iso(when + shift + late)[:10], *gases.values(), *oxides))))
    return "\n".join(lines)


def waiting(folder):
    releases = {"1.1": unpack_release(folder / "release", SECOND_RELEASE), "ours": environment()}
    cost, daemons = {}, {}
    for units, turns in ((500, 3), (10_000, 1)):
        (sheet := folder / "lab.csv").write_text(laboratory_file(units))
        seconds = {name: [] for name in releases}
        for turn in range(turns):
            for name, env in releases.items():
                daemon = daemons[name] = Daemon(folder / f"{name} {units} {turn}", register(units))
                daemon.env = env
                seconds[name].append(run_command(daemon.folder, "import", sheet, "--source", "lab", env=env)[0])
        _compare(f"Import of {SAMPLES} samples each for {units:,} units", seconds, "s")
        cost[units] = median(seconds["ours"]) / units
    report("Our cost of a row at 10,000 units, as a multiple of that at 500", cost[10_000] / cost[500], most=1.2)
    with daemons["1.1"] as old, daemons["ours"] as new:
        for daemon in (old, new):
            at_rest(daemon)
        seconds = {name: [] for name in releases}
        for _ in range(5):
            for name, daemon in daemons.items():
                seconds[name].append(run_command(daemon.folder, "status", "T17", env=daemon.env)[0])
        _compare("`status` of one asset among 10,000, beside the daemon", seconds, "s")
        pages = {name: [] for name in releases}
        for _ in range(15):
            for name, daemon in daemons.items():
                pages[name].append(1000 * timed(partial(http, daemon.url)))
    _compare("The fleet's page at 10,000", pages, "ms")


def _compare(what, times, unit):
    old, new = median(times["1.1"]), median(times["ours"])
    report(f"{what}, release 1.1", old, unit)
    report("The same, ours", new, unit)
    report("Our speed over 1.1's", old / new, least=2)
