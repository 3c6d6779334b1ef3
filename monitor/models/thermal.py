"""Top-oil and hot-spot temperatures, and the ageing of paper, by IEC 60076-7. Times are in minutes.

Three states each relax to a target that the load sets. The step is the exact exponential one, and not the standard's
difference equation, which is 14 K out at steps of 15 minutes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from monitor.errors import InputError

# Three-point Gauss-Legendre on [0, 1], over pieces that are shorter than any winding's time constant in the presets.
_NODES = ((0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18))
_PIECE_MINUTES = 5.0
_MOST_PIECES = 2000
# Paper chars long before this, and the rate would overflow.
_HOTTEST_C = 300.0
HIGHEST_LOAD = 5.0


@dataclass(frozen=True)
class ThermalParameters:
    """The rises are at rated load: top oil over ambient, and hot spot over top oil. The losses are load to no-load."""

    x: float
    y: float
    k11: float
    k21: float
    k22: float
    oil_minutes: float
    winding_minutes: float
    top_oil_rise_k: float
    hot_spot_rise_k: float
    loss_ratio: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 < value < 1e6:
                raise InputError(f"{name} is {value:g}; expected a positive number")


# Each gives a hot spot of 98 °C at rated load and 20 °C.
THERMAL_PRESETS = {
    "distribution": ThermalParameters(0.8, 1.6, 1, 1, 2, 180, 4, 55, 23, 5),
    "ONAN": ThermalParameters(0.8, 1.3, 0.5, 2, 2, 210, 10, 52, 26, 6),
    "ONAF": ThermalParameters(0.8, 1.3, 0.5, 2, 2, 150, 7, 52, 26, 6),
    "OF": ThermalParameters(1, 1.3, 1, 1.3, 1, 90, 7, 56, 22, 6),
    "OD": ThermalParameters(1, 2, 1, 1, 1, 90, 7, 49, 29, 6),
}


class ThermalState(NamedTuple):
    """The hot spot stands `h1_k` less `h2_k` over the top oil. The second is the oil's flow, which lags."""

    top_oil_c: float
    h1_k: float
    h2_k: float

    @property
    def hot_spot_c(self) -> float:
        return self.top_oil_c + self.h1_k - self.h2_k


def steady_thermal_state(p: ThermalParameters, load: float, ambient_c: float) -> ThermalState:
    """Where the states end up under a held load, in per unit."""
    if not 0 <= load <= HIGHEST_LOAD:
        raise InputError(f"the load is {100 * load:g} % of the rating; expected 0 to {100 * HIGHEST_LOAD:g} %")
    if not -100 <= ambient_c <= 100:
        raise InputError(f"the ambient temperature is {ambient_c:g} °C; expected -100 to 100")
    losses, gradient = (1 + p.loss_ratio * load * load) / (1 + p.loss_ratio), p.hot_spot_rise_k * math.pow(load, p.y)
    return ThermalState(ambient_c + p.top_oil_rise_k * math.pow(losses, p.x), p.k21 * gradient, (p.k21 - 1) * gradient)


def _after(p: ThermalParameters, start: ThermalState, target: ThermalState, minutes: float) -> ThermalState:
    return ThermalState(
        target[0] + (start[0] - target[0]) * math.exp(-minutes / (p.k11 * p.oil_minutes)),
        target[1] + (start[1] - target[1]) * math.exp(-minutes / (p.k22 * p.winding_minutes)),
        target[2] + (start[2] - target[2]) * math.exp(-minutes * p.k22 / p.oil_minutes),
    )


def ageing_rate(hot_spot_c: float, *, upgraded: bool = False) -> float:
    """Relative to that at 98 °C for kraft paper, and at 110 °C for thermally upgraded paper."""
    hot_spot_c = min(max(hot_spot_c, -100.0), _HOTTEST_C)
    if upgraded:
        return math.exp(15000 / 383 - 15000 / (hot_spot_c + 273))
    return math.pow(2, (hot_spot_c - 98) / 6)


def thermal_step(
    p: ThermalParameters,
    state: ThermalState,
    load: float,
    ambient_c: float,
    minutes: float,
    *,
    top_oil_c: float | None = None,
    upgraded: bool = False,
) -> tuple[ThermalState, float]:
    """The state after holding a load and any measured top oil, and the hours of the paper's life that took."""
    if not 0 <= minutes < math.inf:
        raise InputError(f"the step is {minutes:g} minutes; expected 0 or more")
    target = steady_thermal_state(p, load, ambient_c)
    if top_oil_c is not None:
        state, target = state._replace(top_oil_c=top_oil_c), target._replace(top_oil_c=top_oil_c)
    pieces = min(max(math.ceil(minutes / _PIECE_MINUTES), 1), _MOST_PIECES)
    width = minutes / pieces
    rates = (
        weight * ageing_rate(_after(p, state, target, (piece + node) * width).hot_spot_c, upgraded=upgraded)
        for piece in range(pieces)
        for node, weight in _NODES
    )
    return _after(p, state, target, minutes), sum(rates) * width / 60


def minutes_to_limit(
    p: ThermalParameters, state: ThermalState, load: float, ambient_c: float, hot_spot_c: float, top_oil_c: float
) -> float:
    """How long a load can be held before either limit is passed: 0 if one is already, and infinity if never."""
    target = steady_thermal_state(p, load, ambient_c)

    def is_over(minutes: float) -> bool:
        then = _after(p, state, target, minutes)
        return then.hot_spot_c > hot_spot_c or then.top_oil_c > top_oil_c

    # The hot spot can overshoot and fall back, so the first crossing is found by walking, in steps that lengthen.
    slowest = max(p.k11 * p.oil_minutes, p.oil_minutes / p.k22, p.k22 * p.winding_minutes)
    low = high = 0.0
    while not is_over(high):
        if high > 30 * slowest:
            return math.inf
        low, high = high, 1.01 * high + 0.05
    while high - low > 1e-4:
        middle = (low + high) / 2
        low, high = (low, middle) if is_over(middle) else (middle, high)
    return low
