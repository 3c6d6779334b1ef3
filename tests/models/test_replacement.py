"""Replacement ages, counts of failures and schedules, each against a calculation of another kind."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from monitor.models import (
    SURVIVAL_PRESETS,
    InputError,
    SurvivalParameters,
    best_replacement_age,
    expected_failures,
    failure_distribution,
    replacement_ages_by_condition,
    spares_needed,
    weibull,
)
from monitor.models.scheduling import schedule, spending
from tests.support.simulation import simulate


@pytest.mark.parametrize(
    ("rate", "cf", "age", "cost", "to_failure"),
    [
        (0, 2, 63.588, 0.0231200, 0.0273084),
        (0, 5, 42.214, 0.0336743, 0.0682709),
        (0, 10, 33.347, 0.0423611, 0.1365418),
        (0.04, 2, 84.816, 0.0070431, 0.0071065),
        (0.04, 5, 51.314, 0.0144975, 0.0177662),
        (0.04, 10, 38.900, 0.0219330, 0.0355324),
    ],
)
def test_best_ages_for_rtes_transformers(rate, cf, age, cost, to_failure):
    found = best_replacement_age(weibull(3.466, 81.44), 1, cf, rate)
    assert found.ages_years[0] == pytest.approx(age, abs=6e-4)
    assert (found.annual_cost, found.run_to_failure_annual_cost) == pytest.approx((cost, to_failure), abs=6e-8)


def test_random_cases_agree_with_relife():
    from relife.lifetime_models import Weibull
    from relife.policies import AgeReplacementPolicy

    rng = np.random.default_rng(4)
    for shape, scale, cf, rate in zip(
        *(rng.uniform(*span, 12) for span in ((2, 6), (15, 90), (3, 20), (0, 0.05))), strict=True
    ):
        policy, costs = AgeReplacementPolicy(Weibull(shape, 1 / scale)), {"cf": cf, "cp": 1.0, "discounting_rate": rate}
        age = policy.compute_optimal_ar(**costs)
        cost = policy.asymptotic_expected_equivalent_annual_cost(ar=age, **costs)
        found = best_replacement_age(weibull(shape, scale), 1, cf, rate)
        assert (found.ages_years[0], found.annual_cost) == pytest.approx((float(age), float(cost)), rel=1e-4)


@pytest.mark.parametrize(("shape", "cf"), [(3, 1), (3, 0.5), (1, 10), (0.7, 10)])
def test_no_age_is_best_where_failure_costs_no_more_or_nothing_wears(shape, cf):
    found = best_replacement_age(weibull(shape, 40), 1, cf)
    assert (found.ages_years, found.saving_per_year) == ((math.inf,), 0)
    assert found.annual_cost == pytest.approx(cf / (40 * math.gamma(1 + 1 / shape)), rel=1e-5)


def test_wu_and_ryans_control_limit():
    model = SurvivalParameters(states=3, scale=1, shape=2, gamma=2, sojourn_scale=1.1077, sojourn_shape=1.5)
    found = replacement_ages_by_condition(model, 5, 30)
    assert found.annual_cost == pytest.approx(23.4364, abs=2e-3)
    assert found.ages_years == pytest.approx((0.4687, 0.0634, 0.0086), abs=1e-4)


@pytest.mark.parametrize("gamma", [0.5, 1])
def test_ages_by_condition_cost_what_a_simulation_of_them_does(gamma):
    model, rate = replace(SURVIVAL_PRESETS["fleet"], gamma=gamma), 0.04
    found = replacement_ages_by_condition(model, 1, 5, rate)
    death, entries = simulate(model, np.random.default_rng(1), 400_000)

    def annual_cost(ages):
        replaced = np.maximum(np.column_stack([np.zeros(death.size), entries]), ages).min(axis=1)
        discount = np.exp(-rate * np.minimum(death, replaced))
        return rate * (np.where(death < replaced, 5, 1) * discount).mean() / (1 - discount.mean())

    assert annual_cost(found.ages_years) == pytest.approx(found.annual_cost, rel=0.015)
    assert annual_cost(found.ages_years) < min(
        annual_cost(np.add(found.ages_years, step).clip(0)) for step in (-12, 12)
    )
    assert found.annual_cost < best_replacement_age(model, 1, 5, rate).annual_cost


def test_spares_for_a_mixed_fleet():
    chances = [0.002] * 60 + [0.01] * 30 + [0.05] * 8 + [0.2] * 2
    assert failure_distribution(chances)[:5] == pytest.approx([0.27852, 0.65294, 0.88366, 0.97128, 0.99454], abs=6e-6)
    assert (spares_needed(chances, 0.95), spares_needed(chances, 0.99)) == (3, 4)
    assert expected_failures(chances) == (pytest.approx(1.22), 0, 3)
    assert expected_failures([0.3] * 5000)[1:] == tuple(binom.ppf([0.05, 0.95], 5000, 0.3))
    with pytest.raises(InputError, match="confidence is 95"):
        spares_needed(chances, 95)


@pytest.mark.parametrize("seed", range(15))
def test_a_small_schedule_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    savings, prices, budget = rng.uniform(-1, 5, (6, 3)) * 1e5, rng.integers(1, 9, 6) * 1e5, rng.integers(4, 12) * 1e5
    best = max(
        sum(savings[unit, year] for unit, year in enumerate(years) if year >= 0)
        for years in itertools.product(range(-1, 3), repeat=6)
        if all(sum(p for p, year in zip(prices, years, strict=True) if year == each) <= budget for each in range(3))
    )
    found = schedule(savings, prices, budget)
    assert (found.saving, found.bound) == pytest.approx((best, best))
    assert (spending(found.years, prices, 3) <= budget).all()


def test_a_large_schedule_keeps_to_its_budget_and_near_its_bound():
    rng = np.random.default_rng(0)
    prices = rng.uniform(1, 30, 600)
    found = schedule(prices[:, None] * rng.uniform(0, 1, (600, 1)) * np.linspace(1, 0.1, 5), prices, 700)
    assert (spending(found.years, prices, 5) <= 700).all()
    assert found.saving <= found.bound <= 1.01 * found.saving
