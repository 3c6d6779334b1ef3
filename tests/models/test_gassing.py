"""The model of gassing against a brute-force integration, which shares no code or algebra with it."""

import itertools
import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from monitor.models import GasHistory, GasPrior, GassingModel, judge_gassing

C2H2 = GasPrior(1, 2, 2, 182, 450, 1, 0.4, 0.05, 0, 1.5)
C2H4 = GasPrior(7, 20, 89, 1825, 800, 1, 1, 0.05, 10, 30)
SCATTER, YEARS = 0.15, np.array([0.0, 1.0, 2.0])
ONSETS = [0, 0.5, 1, 1.5, 1.75, 1.9, 2]  # each stands for the time up to the next


def model(wrong_sample):
    gases = {"c2h2": C2H2, "c2h4": C2H4}
    return GassingModel(gases, 0.02, 0.3, 0.6, 0.3, 0.05, wrong_sample, 0.2, quiet_years=1, shortest_years=30 / 365)


def noise(prior, ppm, wrong):
    """The distribution of a sound unit's samples, built one entry at a time."""
    level, growth = [max(each, ppm[0]) for each in ppm], 0.05 * ppm[0] + prior.resolution
    steps = [prior.wander**2 * (min(level[i], level[i + 1]) + prior.resolution) ** 2 for i in range(2)]
    start = max(prior.ordinary_spread, 6 * abs(ppm[0] - prior.ordinary_level))
    matrix = np.zeros((3, 3))
    for i, j in itertools.product(range(3), repeat=2):
        matrix[i, j] = start**2 + growth**2 * YEARS[i] * YEARS[j] + sum(steps[: min(i, j)])
    for i in range(3):
        matrix[i, i] += (SCATTER * level[i]) ** 2 + prior.resolution**2 + (0.015 * ppm[2]) ** 2
        matrix[i, i] += (4 * (ppm[i] + sorted(ppm)[1] + prior.resolution)) ** 2 if i == wrong else 0
    return multivariate_normal(np.full(3, prior.ordinary_level), matrix)


def by_brute_force(columns, wrong_sample):
    """The chance of an abnormal rise that goes on, and each gas's expected rise, over a grid of both rates at once."""
    total = going = abnormal_total = 0.0
    rises, middles = np.zeros(2), (np.arange(500) + 0.5) / 500
    for wrong, chance in ((None, 1), (0, wrong_sample), (1, wrong_sample)):
        densities = [noise(prior, ppm, wrong) for prior, ppm in zip((C2H2, C2H4), columns, strict=True)]
        total += chance * math.prod(each.pdf(ppm) for each, ppm in zip(densities, columns, strict=True))
        for (onset, next_onset), end in itertools.product(itertools.pairwise(ONSETS), (1, 2)):
            if onset >= end:
                continue
            weight = chance * 0.02 * (next_onset - onset) * math.exp(-0.3 * (end - onset)) * (0.3 if end == 1 else 1)
            ramp, likelihoods, sizes = np.clip(np.minimum(YEARS, end) - onset, 0, None), [], []
            for prior, ppm, density in zip((C2H2, C2H4), columns, densities, strict=True):
                rates = np.append(0, prior.usual_rate * (100 * prior.prefailure_rate / prior.usual_rate) ** middles)
                likelihoods.append(np.append(0.4, np.full(500, 0.6 / 500)) * density.pdf(ppm - np.outer(rates, ramp)))
                sizes.append(rates * ramp[-1] * (rates * ramp[-1] > prior.usual_change + prior.usual_rate * ramp[-1]))
            joint = weight * np.outer(*likelihoods)
            abnormal = joint[np.add.outer(*sizes) > 0].sum()
            total, going, abnormal_total = total + joint.sum(), going + abnormal * (end == 2), abnormal_total + abnormal
            rises += joint.sum(axis=1) @ sizes[0], joint.sum(axis=0) @ sizes[1]
    return going / total, (abnormal_total - going) / total, rises / abnormal_total


@pytest.mark.parametrize("wrong_sample", [0, 0.01])
@pytest.mark.parametrize(
    "columns",
    [
        ([0, 0, 0.5], [10, 11, 12]),
        ([0, 0, 3], [10, 11, 14]),
        ([0, 0.2, 2], [20, 26, 52]),
        ([0, 0, 0], [40, 70, 105]),
        ([0, 9, 9], [10, 30, 28]),
        ([0, 30, 0], [10, 10, 10]),
        ([1, 1, 60], [10, 12, 300]),
    ],
)
def test_the_posterior_is_what_brute_force_gives(columns, wrong_sample):
    ppm = np.array(columns, dtype=float)
    verdict = judge_gassing(model(wrong_sample), GasHistory(YEARS, ppm.T, np.full((3, 2), SCATTER), from_new=False))
    going, ended, rises = by_brute_force(ppm, wrong_sample)
    assert (verdict.probability, verdict.ended) == pytest.approx((going, ended), abs=0.015)
    if going + ended > 0.1:
        assert list(verdict.rise.values()) == pytest.approx(rises, rel=0.05, abs=0.5)


def test_a_rise_past_the_fastest_rate_of_the_prior_is_still_seen():
    ppm = np.array([[0, 10], [0, 10], [20_000, 10.0]])
    verdict = judge_gassing(model(0.01), GasHistory(np.array([0, 1, 1.01]), ppm, np.full((3, 2), SCATTER)))
    assert (round(verdict.probability, 2), verdict.rise["c2h2"]) == (1, pytest.approx(20_000, rel=0.1))
