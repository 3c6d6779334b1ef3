"""Failure probability of a switchgear cell from fuzzy scores and failure statistics (Domoroshchyn and Sakhno, 2020).

The paper's posterior is not a yearly probability: a faultless 26-year-old cell scores about 0.6.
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


def yearly_probability(q_sound: float, q_expert: float, q_faultless: float, q_devices: float) -> float:
    """The paper's update on a one-year footing, and never less than what the devices' own survival gives.

    `q_sound` is the yearly chance for devices of these ages in condition 1. The evidence is the odds of `q_expert`
    over those of `q_faultless`, which is what the same cell would score with faultless inputs.
    """
    evidence = posterior_probability(q_expert, 1 - q_faultless)
    return max(posterior_probability(q_sound, evidence), q_devices)
