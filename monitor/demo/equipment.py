"""Simulated tests of tap changers, bushings, windings and breakers."""

import math
import random
from collections.abc import Iterator, Mapping

from monitor.models.sf6 import sf6_density_kg_m3, sf6_pressure_kpa

COKING, BUSHING, THROUGH_FAULT = "coking", "bushing", "through fault"
Test = tuple[float, str, Mapping[str, object]]  # how many days ago, its kind, and its values
_SWITCHING_GAS = {"h2": 1900, "ch4": 330, "c2h2": 3600, "c2h4": 620, "c2h6": 60}
_COKING_GAS = {"ch4": 900, "c2h4": 3200, "c2h6": 400}
_BUSHING_GAS = {"h2": 25, "ch4": 6, "c2h2": 0, "c2h4": 2, "c2h6": 5}


def of_transformer(defect: str, chance: random.Random) -> Iterator[Test]:
    for years in (2, 1, 0):
        days, added = 365 * years + 40, _COKING_GAS if defect == COKING and not years else {}
        gases = {gas: round(ppm * chance.gauss(1, 0.08) + added.get(gas, 0)) for gas, ppm in _SWITCHING_GAS.items()}
        yield days, "tap_changer", gases | {"tap_operations": 61_000 - 4_000 * years}
        shorted = 1.06 if defect == BUSHING and not years else 1
        yield (
            days,
            "insulation",
            {"part": "HV bushing", "capacitance_pf": round(412 * shorted * chance.gauss(1, 0.003))},
        )
    yield 40, "bushing", {"part": "HV bushing", **_BUSHING_GAS}
    for phase in "ABC":
        ratio, resistance = round(chance.gauss(0, 0.08), 2), round(chance.gauss(512, 1.5), 1)
        values = {"turns_ratio_deviation_percent": ratio, "winding_resistance_milliohm": resistance}
        yield 40, "windings", {"part": f"phase {phase}", **values}
    if defect == THROUGH_FAULT:
        yield 9, "event", {"event": "through fault", "fault_current_ka": 11.4}


def of_breaker(leak: float, chance: random.Random) -> Iterator[Test]:
    """Its gauge is read every month, in whatever weather."""
    for days in range(450, 0, -30):
        density = sf6_density_kg_m3(700, 20) * math.exp(-leak * (450 - days) / 365)
        temperature = round(10 + 12 * math.cos(2 * math.pi * days / 365) + chance.gauss(0, 3), 1)
        yield (
            days,
            "sf6",
            {"sf6_pressure_kpa": round(sf6_pressure_kpa(density, temperature)), "temperature_c": temperature},
        )
    for days in (1500, 60):
        for phase in "ABC":
            values = {
                "opening_time_ms": round(chance.gauss(35, 0.4), 1),
                "contact_resistance_uohm": round(chance.gauss(42, 2)),
            }
            yield days, "breaker", {"part": f"phase {phase}", **values}
