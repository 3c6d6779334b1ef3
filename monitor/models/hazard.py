"""Parameters and hazards of the semi-Markov proportional-hazards model (Wang, Shahidehpour and Guo, 2017).

    h(t, Z) = (random_rate + shape / scale * (t / scale) ** (shape - 1)) * exp(gamma * (Z - 1))

The condition Z runs from 1 to `states` and worsens one step at a time, after a Weibull sojourn in each.
`random_rate` is not in the paper: without it a young unit that is arcing has almost no hazard.
"""

import math
from dataclasses import dataclass

import numpy as np

from monitor.errors import InputError
from monitor.models.arrays import Floats

# The ranges over which the numerical method holds its accuracy in reasonable time.
_RANGES = {
    "states": (1, 50),
    "scale": (0.01, 1e5),
    "shape": (0.2, 20),
    "gamma": (0, 10),
    "random_rate": (0, 100),
    "sojourn_scale": (0.01, 1e5),
    "sojourn_shape": (0.2, 20),
}
_LARGEST_LOG_MULTIPLIER = 100


@dataclass(frozen=True, kw_only=True)
class SurvivalParameters:
    """Scales are in years and rates are per year. A sojourn is one number, or one for each condition but the last."""

    states: int
    scale: float
    shape: float
    gamma: float
    random_rate: float = 0.0
    sojourn_scale: float | tuple[float, ...]
    sojourn_shape: float | tuple[float, ...]

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if name.startswith("sojourn") and np.ndim(value):
                object.__setattr__(self, name, tuple(value))
                if len(value) != self.states - 1:
                    raise InputError(f"{name} has {len(value)} values; expected one, or {self.states - 1}")
            if not all(low <= each <= high for each in np.atleast_1d(value)):
                raise InputError(f"{name} is {value}; expected a number from {low:g} to {high:g}")
        if self.gamma * (self.states - 1) > _LARGEST_LOG_MULTIPLIER:
            raise InputError(f"gamma * (states - 1) must be at most {_LARGEST_LOG_MULTIPLIER}")

    def sojourn(self, state: int) -> tuple[float, float]:
        """Weibull scale and shape of the stay in a condition."""
        scale, shape = self.sojourn_scale, self.sojourn_shape
        return (
            scale[state - 1] if isinstance(scale, tuple) else scale,
            shape[state - 1] if isinstance(shape, tuple) else shape,
        )

    @property
    def steepest_shape(self) -> float:
        """What the spacing of a table's ages goes by."""
        return max(3.0, self.shape, *(self.sojourn(state)[1] for state in range(1, self.states)))

    def multiplier(self, state: int) -> float:
        """How many times the baseline hazard applies in a condition."""
        return math.exp(self.gamma * (state - 1))

    def baseline_hazard(self, age_years: Floats) -> Floats:
        """The hazard in condition 1. Ages are held off zero, where a shape below 1 makes it infinite."""
        relative_age = np.maximum(age_years, 1e-9) / self.scale
        return self.random_rate + self.shape / self.scale * relative_age ** (self.shape - 1)

    def cumulative_hazard(self, age_years: Floats) -> Floats:
        """The integral of the baseline hazard from new."""
        return self.random_rate * age_years + (age_years / self.scale) ** self.shape

    def years_to_accumulate(self, age_years: Floats, amount: Floats | float) -> Floats:
        """Time from an age within which the baseline hazard adds up to `amount`; a negative amount looks back.

        Exact when only wear or only chance acts, and otherwise an upper bound.
        """
        wear = (age_years / self.scale) ** self.shape
        span: Floats = np.abs(self.scale * np.maximum(wear + amount, 0) ** (1 / self.shape) - age_years)
        return np.minimum(span, np.abs(amount) / self.random_rate) if self.random_rate else span


SURVIVAL_PRESETS = {
    # The paper's worked example. A toy: a new unit lasts 7.7 years.
    "paper": SurvivalParameters(states=3, scale=10, shape=2, gamma=1, sojourn_scale=11.2838, sojourn_shape=2),
    # Scale and shape are fitted to RTE's 1,650 transformers (ReLife example data); the rest is assumed.
    "fleet": SurvivalParameters(
        states=4, scale=129, shape=4.3, gamma=1, random_rate=0.001, sojourn_scale=34, sojourn_shape=2
    ),
    # A plain Weibull, fitted to RTE's 4,204 circuit breakers (ReLife example data).
    "breakers": SurvivalParameters(states=4, scale=81.1, shape=3.73, gamma=0, sojourn_scale=34, sojourn_shape=2),
}
