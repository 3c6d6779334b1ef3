"""Failure probability of a switchgear cell from fuzzy scores and failure statistics (Domoroshchyn and Sakhno, 2020).

The result ranks cells. It is not a yearly probability: a faultless 26-year-old cell scores about 0.6.
"""

import math
from collections.abc import Iterable


def expert_probability(scores: Iterable[float]) -> float:
    """Equation 6: the cell fails if any of its devices does."""
    return 1 - math.prod(1 - score for score in scores)


def prior_probability(rates_and_ages: Iterable[tuple[float, float]]) -> float:
    """Equations 8 and 9, from each device's failure rate per year and its age in years."""
    return -math.expm1(-sum(rate * age for rate, age in rates_and_ages))


def posterior_probability(q_prior: float, q_expert: float) -> float:
    """Equation 10. Where one is certain and the other rules it out, the measurements prevail."""
    failing = q_prior * q_expert
    total = failing + (1 - q_prior) * (1 - q_expert)
    return failing / total if total else q_expert
