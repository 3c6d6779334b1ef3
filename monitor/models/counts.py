"""How many of a fleet's units fail, if they do so independently: the Poisson-binomial distribution."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.models.arrays import Floats

_NEGLIGIBLE = 1e-18


class Count(NamedTuple):
    """The count is from `low` to `high` with a chance of at least 90 %."""

    mean: float
    low: int
    high: int


def failure_distribution(probabilities: ArrayLike) -> Floats:
    """The chances of at most 0, 1, 2... failures, as far as they differ from 1."""
    chances = np.asarray(probabilities, dtype=float).ravel()
    if not ((chances >= 0) & (chances <= 1)).all():
        raise InputError("expected probabilities from 0 to 1")
    law: Floats = np.ones(1)
    for chance in chances.tolist():
        law = np.convolve(law, (1 - chance, chance))
        law = law[:-1] if law[-1] < _NEGLIGIBLE else law
    return np.minimum(np.cumsum(law), 1.0)


def _quantile(distribution: Floats, level: float) -> int:
    return min(int(np.searchsorted(distribution, level - 1e-12)), distribution.size - 1)


def expected_failures(probabilities: ArrayLike) -> Count:
    distribution = failure_distribution(probabilities)
    return Count(float(np.sum(np.asarray(probabilities))), _quantile(distribution, 0.05), _quantile(distribution, 0.95))


def spares_needed(probabilities: ArrayLike, confidence: float) -> int:
    """The fewest that cover the failures with this confidence. The probabilities are over the time of delivery."""
    if not 0 < confidence < 1:
        raise InputError(f"the confidence is {confidence:g}; expected a share between 0 and 1, such as 0.95")
    return _quantile(failure_distribution(probabilities), confidence)
