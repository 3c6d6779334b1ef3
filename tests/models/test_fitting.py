from dataclasses import replace

import numpy as np
import pytest

from monitor.models import (
    SURVIVAL_PRESETS,
    InputError,
    Lifetimes,
    fit_survival,
    fit_weibull,
    forecast_survival,
    kaplan_meier,
)
from monitor.models.likelihood import Likelihood
from tests.support.field_data import RTE_LIFETIMES
from tests.support.simulation import simulated_records

FLEET = SURVIVAL_PRESETS["fleet"]


@pytest.fixture
def rte():
    return Lifetimes(*np.loadtxt(RTE_LIFETIMES, delimiter=",", skiprows=1).T)


def test_weibull_on_rtes_transformers(rte):
    fit = fit_weibull(rte)
    assert fit.parameters.shape == pytest.approx(3.466, abs=5e-4)
    assert fit.parameters.scale == pytest.approx(81.44, abs=5e-3)
    assert fit.log_likelihood == pytest.approx(-1698.2, abs=0.05)


def test_the_fleet_preset_is_the_fit_to_rtes_transformers(rte):
    fit = fit_survival(rte)
    assert (fit.parameters.scale, fit.parameters.shape) == pytest.approx((FLEET.scale, FLEET.shape), rel=0.01)
    assert fit.log_likelihood == pytest.approx(-1685.5, abs=0.1)
    assert set(fit.undetermined) == {"gamma", "random_rate", "sojourn_scale", "sojourn_shape"}


def test_the_likelihood_agrees_with_the_survival_model():
    alive = forecast_survival(FLEET, horizons=[20, 70]).sf[0]
    hazard = forecast_survival(FLEET, inspected=0, age=70).hazard_per_year[0]
    assert Likelihood(Lifetimes(70, 1, 20), (), 4)(FLEET) == pytest.approx(
        np.log(alive[1] * hazard / alive[0]), abs=1e-4
    )


def test_the_full_fit_recovers_known_parameters():
    truth = replace(FLEET, scale=70, shape=3, gamma=0.7, sojourn_scale=18, sojourn_shape=1.6)
    columns, histories = simulated_records(truth, seed=3, count=1500, inspect_every=3)
    fit = fit_survival(Lifetimes(*columns), histories)
    assert set(fit.undetermined) == {"random_rate"}
    for name, estimate in fit.estimates.items():
        assert estimate.low < getattr(truth, name) < estimate.high, name
        assert estimate.value == pytest.approx(getattr(truth, name), rel=0.12), name


def test_each_condition_can_have_its_own_sojourn():
    truth = replace(FLEET, states=3, scale=70, shape=3, sojourn_scale=(25, 8), sojourn_shape=(2.5, 1.2))
    columns, histories = simulated_records(truth, seed=4, count=700, inspect_every=2)
    fit = fit_survival(Lifetimes(*columns), histories, per_condition=True, assumed=replace(FLEET, states=3))
    assert fit.parameters.sojourn_scale == pytest.approx(truth.sojourn_scale, rel=0.12)
    assert fit.parameters.sojourn_shape == pytest.approx(truth.sojourn_shape, rel=0.15)


def test_weibull_intervals_cover_the_truth_as_often_as_they_claim():
    covered = 0
    for seed in range(100):
        life = 50 * np.random.default_rng(seed).weibull(3, 120)
        shape = fit_weibull(Lifetimes(np.minimum(life, 55), life <= 55)).estimates["shape"]
        covered += shape.low < 3 < shape.high
    assert 88 <= covered <= 99


def test_thin_data_is_called_thin():
    assert "shape" in fit_weibull(Lifetimes([10, 10, 10], 1)).undetermined
    with pytest.raises(InputError, match="0 failures"):
        fit_weibull(Lifetimes([10, 20], 0))


def test_kaplan_meier_counts_a_unit_only_after_its_entry():
    estimate = kaplan_meier(Lifetimes([2, 3, 5, 6], [1, 0, 1, 0], [0, 0, 0, 4]))
    assert estimate.at_risk.tolist() == [3, 2]
    assert estimate.survival == pytest.approx([2 / 3, 1 / 3])
