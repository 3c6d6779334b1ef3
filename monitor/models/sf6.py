"""SF6 as a real gas, by the Beattie-Bridgeman equation, and the rate at which it leaks. Pressures are absolute kPa."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.errors import InputError

ATMOSPHERE_KPA = 101.325
_KELVIN, _REFERENCE_C = 273.15, 20.0
_HIGHEST_KPA = 1500
# Both assumed: what is left of a week's mean pressure by a gauge's errors, and by a wrong temperature, for each kelvin.
_LEAST_SCATTER, _ERROR_PER_KELVIN = 0.002, 0.001
_TOP_UP = 0.02  # a rise by this share between two points


def sf6_pressure_kpa(density_kg_m3: float, temperature_c: float = _REFERENCE_C) -> float:
    rho, kelvin = density_kg_m3, temperature_c + _KELVIN
    return (
        56.2 * rho * kelvin * (1 + 2.51e-3 * rho * (1 - 0.846e-3 * rho)) - 74.9 * rho**2 * (1 - 0.727e-3 * rho)
    ) / 1e3


def sf6_density_kg_m3(pressure_kpa: float, temperature_c: float) -> float:
    """By fixed-point iteration from the ideal gas, which converges wherever the gas is not condensing."""
    if not (0 <= pressure_kpa <= _HIGHEST_KPA and -70 <= temperature_c <= 200):
        raise InputError(f"expected 0 to {_HIGHEST_KPA:,} kPa absolute, and -70 to 200 °C")
    if pressure_kpa > sf6_condensation_kpa(temperature_c):
        limit = f"{sf6_condensation_kpa(temperature_c):.0f} kPa absolute"
        raise InputError(
            f"at {temperature_c:g} °C SF6 condenses over {limit}, so its pressure does not show how much there is"
        )
    density = 1e3 * pressure_kpa / (56.2 * (temperature_c + _KELVIN))
    for _ in range(30 if pressure_kpa else 0):
        density *= pressure_kpa / sf6_pressure_kpa(density, temperature_c)
    return density


def sf6_pressure_at_20c(pressure_kpa: float, temperature_c: float) -> float:
    """The pressure that the same gas has at 20 °C."""
    return sf6_pressure_kpa(sf6_density_kg_m3(pressure_kpa, temperature_c))


def sf6_condensation_kpa(temperature_c: float) -> float:
    """The vapour pressure, by Clausius and Clapeyron through 2,100 kPa at 20 °C."""
    return 2100 * math.exp(2055 * (1 / (_REFERENCE_C + _KELVIN) - 1 / (temperature_c + _KELVIN)))


class Leak(NamedTuple):
    """The share of the gas that is lost in a year, and its standard error."""

    rate: float
    error: float


def fit_leak(points: Sequence[tuple[float, float, float]]) -> Leak | None:
    """Fit rows of years, pressure at 20 °C, and temperature. It needs four.

    The logarithm of the pressure falls along a line, which starts again at each top-up. A term for the temperature
    takes up what the correction missed, so that a season is not taken for a leak.
    """
    if len(points) < 4:
        return None
    years, pressures, temperatures = np.array(points).T
    levels = np.log(np.maximum(pressures, 1.0))
    fillings = np.concatenate([[0], np.cumsum(np.diff(levels) > _TOP_UP)])
    if (freedom := len(points) - int(fillings[-1]) - 3) < 1:
        return None
    counts = np.bincount(fillings)
    t, k, y = (each - (np.bincount(fillings, each) / counts)[fillings] for each in (years, temperatures, levels))
    design, scatter = np.column_stack([t, k]), _LEAST_SCATTER
    for _ in range(2):  # the second time with the scatter that the first shows
        covariance = np.linalg.inv(design.T @ design / scatter**2 + np.diag([1e-9, _ERROR_PER_KELVIN**-2]))
        fitted = covariance @ design.T @ y / scatter**2
        scatter = max(math.sqrt(np.sum((y - design @ fitted) ** 2) / freedom), _LEAST_SCATTER)
    return Leak(round(-float(fitted[0]), 6), round(math.sqrt(covariance[0, 0] * (1 + 2 / freedom)), 6))
