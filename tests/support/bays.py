"""A simulated fleet with every kind of test and ordinary scatter, and one fault of each kind to plant in it."""

import math
import random

from monitor.times import DAY, YEAR
from tests.support.plant import HEALTHY, NOW

SWITCHING = {"h2": 1900, "ch4": 330, "c2h2": 3600, "c2h4": 620, "c2h6": 60}
COKING = {"h2": 2400, "ch4": 2900, "c2h2": 1100, "c2h4": 7800, "c2h6": 1500}


def register(count, seed):
    chance = random.Random(seed)
    rows = (f"T{n},transformer,north,{chance.randint(1975, 2012)},132" for n in range(count))
    return "\n".join(["asset,type,site,commissioned,voltage_kv", *rows, ""])


def sound_history(chance):
    """Yields a kind and a payload. Each unit has levels of its own, and each test its scatter about them."""
    own = {}

    def value(name, usual, between_units, between_tests):
        level = own.setdefault(name, usual * math.exp(chance.gauss(0, between_units)))
        return round(level * math.exp(chance.gauss(0, between_tests)), 3)

    for years in range(6, -1, -1):
        at = {"time": NOW - years * YEAR - 30 * DAY, "source": "lab"}
        yield "dga", at | {gas: value(gas, ppm, 0.4, 0.15) for gas, ppm in HEALTHY.items()}
        yield "thermography", at | {"part": "H1 connector", "delta_t_k": value("k", 1, 0.4, 0.4), "load_percent": 55}
        if years % 2:
            continue
        oil = {"breakdown_kv": value("kv", 68, 0.06, 0.07), "water": value("water", 8, 0.3, 0.2)}
        yield (
            "oil",
            at
            | oil
            | {"acidity_mg_koh_g": value("acid", 0.03, 0.4, 0.15), "furan_2fal_ppm": value("fal", 0.1, 0.6, 0.2)},
        )
        use = value("use", 1, 0.7, 0.3)
        gases = {gas: use * value(f"oltc {gas}", ppm, 0.15, 0.15) for gas, ppm in SWITCHING.items()}
        yield (
            "tap_changer",
            at | gases | {"tap_operations": 50_000 - 4000 * years, "breakdown_kv": value("tc", 55, 0.06, 0.07)},
        )
        if years % 6:
            continue
        warm = chance.uniform(10, 28)
        resistance = value("ir", 5000, 0.4, 0.25) * 2 ** ((20 - warm) / 10)
        tests = {"tan_delta_percent": value("pf", 0.35, 0.2, 0.1), "polarization_index": value("pi", 1.6, 0.1, 0.06)}
        yield "insulation", at | tests | {"part": "CHL", "resistance_mohm": resistance, "temperature_c": warm}
        for phase in (1, 2, 3):
            c1 = {"tan_delta_percent": value(f"c1 {phase}", 0.3, 0.12, 0.08)}
            yield (
                "insulation",
                at | c1 | {"part": f"H{phase}", "capacitance_pf": value(f"pf {phase}", 410, 0.05, 0.005)},
            )
            yield "insulation", at | {"part": f"H{phase} C2", "tan_delta_percent": value(f"c2 {phase}", 0.5, 0.2, 0.1)}
            yield "bushing", at | {"part": f"H{phase}", "h2": value("b", 25, 0.5, 0.2), "c2h2": 0, "c2h4": 2}
            yield "windings", at | {
                "part": f"H{phase}-H0",
                "turns_ratio_deviation_percent": chance.gauss(0, 0.1),
                "winding_resistance_milliohm": value("r", 500, 0.5, 0.003) * (234.5 + warm) / 254.5,
                "excitation_current_ma": value("i", 20, 0.4, 0.03) * (0.7 if phase == 2 else 1),
                "temperature_c": warm,
            }  # fmt: skip
        yield "windings", at | {"core_earth_mohm": value("core", 3000, 0.6, 0.3), "sfra_failed": False}


# The type of component that must be named, the kind of reading, and its values.
FAULTS = [
    ("main_tank", "dga", HEALTHY | {"h2": 400, "c2h2": 120, "c2h4": 150, "ch4": 90}),
    ("oil", "oil", {"breakdown_d1816_1mm_kv": 14}),
    ("paper", "oil", {"furan_2fal_ppm": 6.5}),
    ("winding", "insulation", {"part": "CHL", "tan_delta_percent": 1.9, "temperature_c": 20}),
    ("winding", "windings", {"part": "H2-H0", "turns_ratio_deviation_percent": -2.4}),
    ("core", "windings", {"core_earth_mohm": 0.01}),
    ("joint", "thermography", {"part": "H1 connector", "delta_t_k": 45, "load_percent": 80}),
    ("tap_changer", "tap_changer", COKING),
    ("bushing", "insulation", {"part": "Bushing H2", "tan_delta_percent": 1.3}),
    ("bushing", "bushing", {"part": "H3", "h2": 2600, "ch4": 140, "c2h2": 14, "c2h4": 9}),
    ("protection", "event", {"event": "Buchholz trip"}),
]
