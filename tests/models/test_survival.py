import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import gamma as gamma_function

from monitor.models import SURVIVAL_PRESETS, InputError, SurvivalParameters, forecast_survival
from tests.support.simulation import simulate

PAPER, FLEET = SURVIVAL_PRESETS["paper"], SURVIVAL_PRESETS["fleet"]


@pytest.mark.parametrize(
    ("inspected", "age", "sf", "mrl"), [(0, 0, 0.7511, 7.6559), (4, 4, 0.4307, 4.8342), (4, 5, 0.3542, 4.2647)]
)
def test_the_papers_table_2(inspected, age, sf, mrl):
    result = forecast_survival(PAPER, inspected=inspected, age=age, horizons=[5])
    assert (result.sf[0, 0], result.mrl_years[0]) == pytest.approx((sf, mrl), abs=5e-5)


def test_every_reference_value_from_direct_quadrature():
    with Path(__file__).with_name("survival_reference.csv").open() as file:
        rows = [{name: float(cell) for name, cell in row.items() if cell} for row in csv.DictReader(file)]
    assert rows
    for row in rows:
        names = ("scale", "shape", "gamma", "random_rate", "sojourn_scale", "sojourn_shape")
        p = SurvivalParameters(states=int(row["states"]), **{name: row[name] for name in names})
        known = {name: row[name] for name in ("state", "entered", "inspected", "age")}
        result = forecast_survival(p, **known, horizons=[row["horizon"]])
        assert result.sf[0, 0] == pytest.approx(row["sf"], abs=1e-5), row
        assert result.mrl_years[0] == pytest.approx(row["mrl"], rel=1e-4), row


@pytest.mark.parametrize("seed", range(16))
def test_random_parameters_agree_with_monte_carlo(seed):
    rng = np.random.default_rng(seed)
    states, scale = int(rng.integers(2, 8)), rng.uniform(5, 150)
    p = SurvivalParameters(
        states=states,
        scale=scale,
        shape=rng.uniform(0.6, 5),
        gamma=rng.uniform(0, 1.6),
        random_rate=rng.choice([0, 0.3 / scale]),
        sojourn_scale=tuple(scale * rng.uniform(0.05, 0.8, states - 1)),
        sojourn_shape=tuple(np.exp(rng.uniform(-0.8, 1.4, states - 1))),
    )
    state = int(rng.integers(1, min(states, 3) + 1))
    entered = 0 if state == 1 else scale * rng.uniform(0, 0.2)
    inspected = entered + scale * rng.choice([0, rng.uniform(0, 0.15)])
    death, _ = simulate(p, rng, 400_000, state, entered, inspected)
    age = inspected if seed % 3 == 0 else np.quantile(death, rng.uniform(0.05, 0.6))
    left = death[death > age] - age
    horizon = float(np.median(left))
    result = forecast_survival(
        p, state=state, entered=entered, inspected=inspected, age=age, horizons=[horizon], percentiles=[10, 50, 90]
    )
    noise = 4.5 / np.sqrt(left.size)
    assert result.sf[0, 0] == pytest.approx(0.5, abs=0.5 * noise)
    assert result.mrl_years[0] == pytest.approx(left.mean(), abs=left.std() * noise)
    assert [(left < life).mean() for life in result.percentiles_years[0]] == pytest.approx(
        [0.1, 0.5, 0.9], abs=noise / 2
    )


@pytest.mark.parametrize("shape", [0.3, 0.7, 1, 2.5, 12])
@pytest.mark.parametrize("states", [1, 4])
def test_without_a_condition_effect_it_is_a_weibull(shape, states):
    p = replace(FLEET, states=states, gamma=0, random_rate=0, scale=40, shape=shape)
    result = forecast_survival(p, horizons=[30])
    assert result.sf[0, 0] == pytest.approx(np.exp(-(0.75**shape)), abs=1e-5)
    assert result.mrl_years[0] == pytest.approx(40 * gamma_function(1 + 1 / shape), rel=1e-4)


def test_hazard_is_the_slope_of_survival_between_inspections():
    result = forecast_survival(PAPER, inspected=2, age=7, horizons=[1e-3])
    assert result.hazard_per_year[0] == pytest.approx(-np.log(result.sf[0, 0]) / 1e-3, rel=1e-3)
    assert result.hazard_per_year[0] > forecast_survival(PAPER, age=7).hazard_per_year[0]


@pytest.mark.parametrize("p", [PAPER, FLEET, replace(FLEET, states=10), replace(FLEET, sojourn_shape=6)])
def test_extreme_ages_stay_finite_and_ordered(p):
    age = np.array([0, 1e-9, 1, 60, 150, 400, 2000])
    for inspected in (age, age / 2, 0):
        result = forecast_survival(p, inspected=inspected, age=age, horizons=[0, 1, 5, 500], percentiles=[10, 50, 90])
        assert result.sf[:, 0] == pytest.approx(1)
        assert (np.diff(result.sf[:5]) <= 1e-9).all()
        assert np.isfinite([result.mrl_years, result.hazard_per_year]).all()
        assert (result.mrl_years > 0).all()
        assert (np.diff(result.percentiles_years[:5]) > 0).all()


def test_an_asset_gets_the_same_answer_alone_and_in_a_batch():
    rng = np.random.default_rng(1)
    age, state = rng.uniform(1, 70, 1500), rng.integers(1, 5, 1500)
    together = forecast_survival(FLEET, state=state, entered=age / 2, inspected=age - 0.4, age=age)
    for i in (0, 700, 1499):
        alone = forecast_survival(FLEET, state=state[i], entered=age[i] / 2, inspected=age[i] - 0.4, age=age[i])
        assert alone.mrl_years[0] == pytest.approx(together.mrl_years[i], rel=1e-12)
        assert alone.sf[0] == pytest.approx(together.sf[i], rel=1e-12)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [({"state": 9}, "state is 9"), ({"inspected": 5, "age": 4}, "inspected 5, age 4"), ({"age": np.nan}, "age nan")],
)
def test_impossible_histories_are_named(arguments, words):
    with pytest.raises(InputError, match=words):
        forecast_survival(FLEET, **arguments)


@settings(max_examples=25)
@given(
    preset=st.sampled_from(["fleet", "paper"]),
    state=st.integers(1, 3),
    age=st.floats(0, 1),
    unseen=st.sampled_from([0, 0.1]),
    active=st.floats(1e-4, 5),
)
def test_an_active_hazard_agrees_with_direct_quadrature(preset, state, age, unseen, active):
    p = SURVIVAL_PRESETS[preset]
    age *= 0.6 * p.scale
    asset = {"state": state, "entered": age / 2, "inspected": age * (1 - unseen), "age": age}

    def sf(x):
        return forecast_survival(p, **asset, horizons=[x]).sf.item() * np.exp(-active * x)

    wear = forecast_survival(p, **asset)
    found = forecast_survival(p, **asset, horizons=[0.5, 5], percentiles=[10, 90], active_hazard=active)
    assert found.sf[0] == pytest.approx([sf(0.5), sf(5)], abs=1e-9)
    assert found.mrl_years.item() == pytest.approx(quad(sf, 0, min(3 * p.scale, 30 / active), epsrel=1e-6)[0], rel=1e-4)
    assert [sf(x) for x in found.percentiles_years[0]] == pytest.approx([0.9, 0.1], abs=1e-4)
    assert (found.wear_mrl_years, found.hazard_per_year) == (
        wear.mrl_years,
        pytest.approx(wear.hazard_per_year + active),
    )


def test_with_only_constant_hazards_the_life_is_one_over_their_sum():
    p = SurvivalParameters(states=1, scale=50, shape=1, gamma=0, sojourn_scale=1, sojourn_shape=1)
    assert forecast_survival(p, age=9, active_hazard=[0, 0.08]).mrl_years == pytest.approx([50, 10], rel=1e-6)
    with pytest.raises(ValueError, match="active hazard is -1"):
        forecast_survival(p, active_hazard=-1)
