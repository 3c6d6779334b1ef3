"""`make year`: a simulated year of a fleet with every kind of equipment, in virtual time.

Each unit has levels of its own, and every test has ordinary scatter. Ten units are given a fault. Three earlier years
are loaded first. People acknowledge each alarm, and each week take the gas samples that are overdue.
An argument is the seed.
"""

import math
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

from monitor.models.sf6 import sf6_density_kg_m3, sf6_pressure_kpa
from monitor.times import DAY, HOUR
from tests.support.plant import NOW, PAGER, Plant

START, EARLIER_DAYS = NOW - 365 * DAY, 3 * 365
TRANSFORMERS, MONITORED, BAYS = 60, 10, 20
BAY = {"CT": "current_transformer", "VT": "capacitor_voltage_transformer", "D": "disconnector"}
BAY |= {"CB": "circuit_breaker", "SA": "surge_arrester"}
GASES = {"h2": 18, "ch4": 12, "c2h2": 0.1, "c2h4": 8, "c2h6": 12, "co": 300, "co2": 2800}
SWITCHING = {"h2": 1900, "ch4": 330, "c2h2": 3600, "c2h4": 620, "c2h6": 60}


class Fault(NamedTuple):
    """What it adds to each measure in a year, from its `onset` day, and the rule that should find it."""

    rule: str
    onset: int
    growth: dict[str, float]


FAULTS = {
    "T1": Fault("gas_rate", 120, {"h2": 150, "ch4": 350, "c2h4": 600, "c2h6": 90}),
    "T2": Fault("gas_rate", 200, {"h2": 400, "ch4": 60, "c2h2": 120, "c2h4": 70}),
    "T21": Fault("gas_rate", -150, {"h2": 80, "ch4": 200, "c2h4": 260, "c2h6": 60}),
    "T22": Fault("tap_changer", -300, {"tap ch4": 900, "tap c2h4": 3200, "tap c2h6": 400}),
    "T23": Fault("insulation", -300, {"capacitance": 28}),
    "T24": Fault("oil_quality", -300, {"water": 35}),
    "CT1": Fault("insulation", -300, {"tan delta": 0.5}),
    "D2": Fault("thermography", -300, {"heat": 35}),
    "CB3": Fault("sf6", -60, {"leak": 0.08}),
    "SA4": Fault("arrester", -300, {"leakage": 450}),
}


class Unit:
    def __init__(self, name, kind, number, seed):
        self.name, self.kind, self.number, self.rng = name, kind, number, random.Random(f"{seed} {name}")
        self.site, self.own = f"site{number % 8}", {}
        self.built = self.rng.randint(1968, 2015)

    def level(self, measure, day, usual, spread, scatter):
        """Its own level, which differs between units by `spread`, as one test measures it."""
        own = self.own.setdefault(measure, usual * self.rng.lognormvariate(0, spread))
        return round((own + self.added(measure, day)) * self.rng.lognormvariate(0, scatter), 3)

    def added(self, measure, day):
        fault = FAULTS.get(self.name)
        return fault.growth.get(measure, 0) * max(day - fault.onset, 0) / 365 if fault else 0

    def is_due(self, test, day, every):
        return day % every == self.own.setdefault(("day of", test), self.rng.randrange(min(every, 365)))

    def gases(self, day, scatter):
        spreads = dict.fromkeys(GASES, 0.7) | {"co": 0.45, "co2": 0.45}
        return {gas: round(self.level(gas, day, ppm, spreads[gas], scatter), 1) for gas, ppm in GASES.items()}

    def tests(self, day):
        """Those of one day, as a kind and its values."""
        air = 10 - 10 * math.cos(2 * math.pi * day / 365) + self.rng.gauss(0, 3)
        yield from getattr(self, self.kind)(day, round(air, 1))
        if self.is_due("infrared", day, 365) and self.kind != "surge_arrester":
            usual = 0.3 if self.kind.endswith(("current_transformer", "voltage_transformer")) else 2
            yield "thermography", {"delta_t_k": self.level("heat", day, usual, 0.4, 0.3), "load_percent": 70}

    def power_transformer(self, day, air):
        if self.number < MONITORED and day > -120:
            load = 55 + 15 * math.cos(2 * math.pi * day / 365)
            for hour in (0, 6, 12, 18):
                online = {"source": "online", "time": START + day * DAY + hour * HOUR}
                yield "dga", online | self.gases(day, 0.05)
                yield "loading", online | {"load_percent": self.rng.gauss(load, 10), "ambient_c": air}
        if self.is_due("gas", day, 365):
            yield "dga", self.gases(day, 0.15)
            yield "tap_changer", {gas: self.level(f"tap {gas}", day, ppm, 0.15, 0.12) for gas, ppm in SWITCHING.items()}
            oil = {"breakdown_kv": (62, 0.08, 0.08), "water": (9, 0.3, 0.2), "acidity_mg_koh_g": (0.035, 0.4, 0.15)}
            oil["furan_2fal_ppm"] = (0.15, 0.8, 0.15)
            yield "oil", {name: self.level(name, day, *figures) for name, figures in oil.items()}
        if self.is_due("outage", day, 3 * 365):
            winding = {"resistance_mohm": (6000, 0.5, 0.2), "tan_delta_percent": (0.3, 0.25, 0.08)}
            yield "insulation", {name: self.level(name, day, *figures) for name, figures in winding.items()}
            bushing = {"part": "H1", "tan_delta_percent": self.level("C1", day, 0.3, 0.15, 0.07)}
            yield "insulation", bushing | {"capacitance_pf": self.level("capacitance", day, 412, 0.1, 0.004)}
            for phase in "ABC":
                values = {"winding_resistance_milliohm": self.level("copper", day, 512, 0.3, 0.004)}
                yield "windings", values | {"part": phase, "turns_ratio_deviation_percent": self.rng.gauss(0, 0.08)}

    def current_transformer(self, day, _):
        if self.is_due("outage", day, 3 * 365):
            tests = {"tan_delta_percent": self.level("tan delta", day, 0.22, 0.2, 0.08)}
            tests["resistance_mohm"] = self.level("resistance", day, 15_000, 0.3, 0.2)
            yield "insulation", tests | {"capacitance_pf": self.level("capacitance", day, 900, 0.2, 0.003)}

    capacitor_voltage_transformer = current_transformer

    def disconnector(self, day, _):
        if self.is_due("counter", day, 365):
            yield "operations", {"count": round((2024 - self.built + day / 365) * self.level("use", 0, 9, 0.3, 0))}

    def circuit_breaker(self, day, air):
        if self.is_due("gauge", day, 30):
            density = sf6_density_kg_m3(700, 20) * math.exp(-self.added("leak", day) - 0.002 * day / 365)
            pressure = sf6_pressure_kpa(density, air + self.rng.gauss(0, 2)) + self.rng.gauss(0, 3)
            yield "sf6", {"sf6_pressure_kpa": round(pressure), "temperature_c": air}
        for pole in "ABC" if self.is_due("outage", day, 3 * 365) else "":
            tests = {"opening_time_ms": (35, 0.1, 0.012), "contact_resistance_uohm": (42, 0.2, 0.05)}
            yield "breaker", {"part": pole} | {name: self.level(name, day, *each) for name, each in tests.items()}

    def surge_arrester(self, day, _):
        if self.is_due("leakage", day, 365):
            yield "arrester", {"resistive_current_ua": self.level("leakage", day, 120, 0.3, 0.15)}


def fleet(seed):
    units = [Unit(f"T{n}", "power_transformer", n, seed) for n in range(TRANSFORMERS)]
    return units + [Unit(f"{letters}{n}", kind, n, seed) for n in range(BAYS) for letters, kind in BAY.items()]


def live(folder, seed):
    """The plant after its year, and what its receiver was told on each day of it."""
    units = {unit.name: unit for unit in fleet(seed)}
    register = "asset,type,site,cell,commissioned,replacement_cost,failure_cost\n" + "".join(
        f"{u.name},{u.kind},{u.site},{'' if u.kind == 'power_transformer' else f'L{u.number}'},{u.built},"
        + ("1.2M,6M\n" if u.kind == "power_transformer" else "40000,200000\n")
        for u in units.values()
    )
    plant, heard = Plant(folder, register, PAGER, START), []

    def send(unit, day, kind, values):
        plant.send(unit.name, kind, {"time": START + day * DAY + 9 * HOUR, "source": "lab"} | values, site=unit.site)

    for day in range(-EARLIER_DAYS, 365):
        plant.now = max(plant.now, START + day * DAY + 19 * HOUR)
        for unit in units.values():
            for kind, values in unit.tests(day):
                send(unit, day, kind, values)
        if day < -1:
            continue
        plant.wait(60)
        for notice in plant.pages():
            if notice["active"]:
                heard += [(day, notice)] * (day >= 0)
                plant.operator().acknowledge((notice["site"], notice["asset"]), notice["rule"])
        if day % 7 == 0:
            for name in {e["asset"] for e in plant.alarms("inspection_due") if e["active"] and _is_for_gas(e)}:
                send(units[name], day, "dga", units[name].gases(day, 0.15))
    return plant, heard


def _is_for_gas(alarm):
    return "arrange a gas sample" in alarm["message"]


def summary(plant, heard):
    raised = [notice for _, notice in heard if notice["event"] == "raised"]
    faulty = {*FAULTS, *(f"L{unit.number}" for unit in fleet(0) if unit.name in FAULTS and unit.name[0] != "T")}
    needless = Counter((each["rule"], each["severity"]) for each in raised if each["asset"] not in faulty)
    found = {(each["asset"], each["rule"]) for each in plant.alarms() if each["active"]}
    return needless, [name for name, fault in FAULTS.items() if (name, fault.rule) not in found]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        needless, missed = summary(*live(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 1))
    print(f"Faults in alarm at the end of the year: {len(FAULTS) - len(missed)} of {len(FAULTS)}", *missed)
    print(f"Alarms on the {len(fleet(0)) - len(FAULTS)} sound units: {needless.total()}")
    for (rule, severity), count in sorted(needless.items()):
        print(f"  {count:3} {rule}, {severity}")
    sys.exit(bool(missed))
