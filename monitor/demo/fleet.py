"""The simulated fleet. All of it is made up, except that cell L1 has Domoroshchyn and Sakhno's values."""

import json
import math
import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from monitor.demo import equipment
from monitor.parsing.payloads.topics import READINGS_ROOT
from monitor.times import DAY, HOUR, YEAR, iso

SITES = NORTH, SOUTH, COAST = "demo-north", "demo-south", "demo-coast"
_HISTORY_DAYS = 120
_LOADING_DAYS = 4
_HEALTHY_OIL = {"h2": 18, "ch4": 9, "c2h2": 0.2, "c2h4": 7, "c2h6": 6, "co": 190, "co2": 1500, "water": 6}

Publication = tuple[str, bytes]


@dataclass(frozen=True)
class Transformer:
    """A simulated transformer.

    `fault` is the gas that has been added by now, growing from `fault_days` ago; or flat, if that is infinite.
    """

    site: str
    name: str
    age_years: float
    fault: dict[str, float] = field(default_factory=dict)
    fault_days: float = 1
    monitored: bool = True
    peak_load_percent: float = 0  # of its daily cycle, where it reports its load
    price: int = 1_200_000
    defect: str = ""  # see equipment.py


@dataclass(frozen=True)
class Device:
    """A simulated device in a cell.

    `latest` is by kind of reading. Earlier surveys lead up to it from a sound state.
    """

    site: str
    cell: str
    name: str
    type: str
    age_years: float
    latest: dict[str, dict[str, float]]
    leak: float = 0  # the share of a breaker's SF6 that it loses in a year


def _instrument(resistance: float, tan_delta: float, capacitance: float, excess: float) -> dict[str, dict[str, float]]:
    insulation = {
        "resistance_mohm": resistance,
        "tan_delta_percent": tan_delta,
        "capacitance_change_percent": capacitance,
    }
    return {"insulation": insulation, "thermography": {"delta_t_k": excess}}


def _switch(count: float, excess: float) -> dict[str, dict[str, float]]:
    return {"operations": {"count": count}, "thermography": {"delta_t_k": excess}}


_TRANSFORMERS = (
    Transformer(NORTH, "T1", 41, {"h2": 260, "ch4": 330, "c2h4": 520, "c2h6": 80, "c2h2": 4, "co": 120}, 35),
    Transformer(NORTH, "T2", 37, peak_load_percent=85, defect=equipment.COKING),
    Transformer(SOUTH, "T3", 58, {"co": 480, "co2": 7500, "c2h6": 120}, math.inf),
    Transformer(SOUTH, "T4", 8, {"h2": 620, "ch4": 110, "c2h2": 260, "c2h4": 190, "c2h6": 14}, 12),
    Transformer(COAST, "T5", 24, peak_load_percent=115),
    Transformer(COAST, "T6", 33, {"h2": 150, "ch4": 9}, 1100, monitored=False),
    Transformer(COAST, "T7", 18, monitored=False, defect=equipment.BUSHING),
    Transformer(NORTH, "T8", 66, monitored=False, price=1_800_000),
    Transformer(SOUTH, "T9", 52, monitored=False, price=900_000, defect=equipment.THROUGH_FAULT),
)
_DEVICES = (
    Device(NORTH, "L1", "CT-1", "current_transformer", 29, _instrument(8500, 0.18, 1.2, 0.5)),
    Device(NORTH, "L1", "D-01", "disconnector", 26, _switch(591, 3.2)),
    Device(NORTH, "L1", "D-02", "disconnector", 26, _switch(976, 19.1)),
    Device(SOUTH, "L2", "CVT-2", "capacitor_voltage_transformer", 19, _instrument(9200, 0.21, 2.6, 0.4)),
    Device(SOUTH, "L2", "D-03", "disconnector", 19, _switch(240, 2.0)),
    Device(COAST, "L3", "CT-3", "current_transformer", 8, _instrument(9900, 0.12, 0.2, 0.2)),
    Device(COAST, "L3", "D-04", "disconnector", 8, _switch(90, 1.1)),
    Device(SOUTH, "L2", "Q-2", "circuit_breaker", 31, {"operations": {"count": 2400}}, leak=0.05),
    Device(COAST, "L3", "Q-3", "circuit_breaker", 8, {"operations": {"count": 310}}),
    Device(SOUTH, "L2", "F-2", "surge_arrester", 19, {"arrester": {"resistive_current_ua": 70}}),
)
_PRICES = {
    "current_transformer": 18_000,
    "capacitor_voltage_transformer": 22_000,
    "disconnector": 35_000,
    "circuit_breaker": 90_000,
    "surge_arrester": 6_000,
}
_POOLS = {
    "power_transformer": "Grid transformers",
    "current_transformer": "Current transformers",
    "capacitor_voltage_transformer": "Voltage transformers",
    "disconnector": "Disconnectors",
    "circuit_breaker": "Circuit breakers",
    "surge_arrester": "Surge arresters",
}
_FAILURE_FACTOR = 5
_WHEN_NEW = {"resistance_mohm": 10_000.0, "tan_delta_percent": 0.1, "resistive_current_ua": 55.0}


class SimulatedFleet:
    def __init__(self, seed: int, start: float) -> None:
        self._random, self._start = random.Random(seed), start

    def register(self) -> str:
        rows = [((t.name, "power_transformer", t.site, "", "ONAF"), t.age_years, t.price) for t in _TRANSFORMERS]
        rows += [((d.name, d.type, d.site, d.cell, ""), d.age_years, _PRICES[d.type]) for d in _DEVICES]
        lines = (
            f"{','.join(about)},132,{iso(self._start - age * YEAR)[:10]},"
            f"{price},{price * _FAILURE_FACTOR},{_POOLS[about[1]]}"
            for about, age, price in rows
        )
        header = "asset,type,site,cell,cooling,voltage_kv,commissioned,replacement_cost,failure_cost,spares_group"
        return "\n".join([header, *lines, ""])

    def history(self) -> Iterator[Publication]:
        for t in _TRANSFORMERS:
            steps, gap = (_HISTORY_DAYS * 4, 6 * HOUR) if t.monitored else (6, YEAR)
            for step in range(steps, -1, -1):
                yield self._gases(t, self._start - step * gap - (0 if t.monitored else 100 * DAY))
            for step in range(_LOADING_DAYS * 48, -1, -1) if t.peak_load_percent else ():
                yield _loading(t, self._start - step * HOUR / 2)
            for years in (2, 1, 0):
                time = self._start - years * YEAR - 40 * DAY
                tests = {
                    "tan_delta_percent": round(0.16 + t.age_years / 400 - 0.01 * years, 3),
                    "resistance_mohm": 9000 + 150 * years,
                }
                yield _message(t.site, t.name, "insulation", time, tests, "lab")
                yield _message(t.site, t.name, "oil", time, _oil_tests(t.age_years - years), "lab")
                bushing = {"part": "HV bushing", "tan_delta_percent": round(0.36 - 0.005 * years, 3)}
                yield _message(t.site, t.name, "insulation", time, bushing, "lab")
                for survey in _surveys(round(self._random.uniform(1, 3), 1), ambient_c=12 + 3 * years):
                    yield _message(t.site, t.name, "thermography", time, survey, "lab")
        yield _message(
            SOUTH, "T4", "maintenance", self._start - 150 * DAY, {"action": "oil_treatment", "note": "Simulated"}, "lab"
        )
        for t in _TRANSFORMERS:
            for days_ago, kind, values in equipment.of_transformer(t.defect, self._random):
                yield _message(t.site, t.name, kind, self._start - days_ago * DAY, values, "lab")
        for d in _DEVICES:
            for days_ago, kind, values in (
                equipment.of_breaker(d.leak, self._random) if d.type == "circuit_breaker" else ()
            ):
                yield _message(d.site, d.name, kind, self._start - days_ago * DAY, values, "lab")
            for years in range(5, -1, -1):
                share = 1 - years / 7
                if "insulation" in d.latest:
                    yield self._gases(
                        Transformer(d.site, d.name, d.age_years, monitored=False), self._start - years * YEAR - 3 * DAY
                    )
                for kind, latest in d.latest.items():
                    values = {
                        n: round(_WHEN_NEW.get(n, 0) * (1 - share) + v * share, 0 if v > 50 else 3)
                        for n, v in latest.items()
                    }
                    yield _message(d.site, d.name, kind, self._start - years * YEAR - 3 * DAY, values, "lab")

    def present(self, now: float) -> list[Publication]:
        gases = [self._gases(t, now) for t in _TRANSFORMERS if t.monitored]
        return gases + [_loading(t, now) for t in _TRANSFORMERS if t.peak_load_percent]

    def _gases(self, t: Transformer, time: float) -> Publication:
        grown = min(max(1 - (self._start - time) / (t.fault_days * DAY), 0), 1.5) ** 2
        swing = 1 + 0.02 * math.sin(2 * math.pi * time / (9 * DAY))
        levels = {
            gas: base * (0.7 + t.age_years / 100) * swing + grown * t.fault.get(gas, 0)
            for gas, base in _HEALTHY_OIL.items()
        }
        values = {gas: round(abs(self._random.gauss(level, 0.015 * level + 0.15)), 1) for gas, level in levels.items()}
        return _message(t.site, t.name, "dga", time, values, "online" if t.monitored else "lab")


def _oil_tests(age_years: float) -> dict[str, float]:
    return {
        "breakdown_kv": round(78 - 0.4 * age_years),
        "acidity_mg_koh_g": round(0.01 + (age_years / 60) ** 3 * 0.13, 3),
        "interfacial_tension_mn_m": round(44 - 0.3 * age_years),
        "furan_2fal_ppm": round((age_years / 55) ** 3, 2),
    }


def _surveys(excess_k: float, ambient_c: float) -> list[dict[str, float | str]]:
    """Simulate a transformer's infrared survey.

    A bushing is compared with that of the next phase. The neutral has no like part, so only with the air.
    """
    like_part_c = ambient_c + 14
    return [
        {"part": "HV bushing", "hotspot_c": round(like_part_c + excess_k, 1), "reference_c": like_part_c},
        {"part": "Neutral", "hotspot_c": round(ambient_c + 4 + excess_k / 2, 1), "ambient_c": ambient_c},
    ]


def _loading(t: Transformer, time: float) -> Publication:
    day = math.sin(2 * math.pi * (time / DAY - 0.45))
    values = {"load_percent": round(t.peak_load_percent * (0.75 + 0.25 * day), 1), "ambient_c": round(16 + 5 * day, 1)}
    return _message(t.site, t.name, "loading", time, values, "online")


def _message(site: str, asset: str, kind: str, time: float, values: Mapping[str, object], source: str) -> Publication:
    return f"{READINGS_ROOT}/{site}/{asset}/{kind}", json.dumps(
        {"time": iso(time), "source": source, **values}
    ).encode()
