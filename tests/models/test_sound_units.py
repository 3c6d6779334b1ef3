import numpy as np
import pytest

from monitor.models import SURVIVAL_PRESETS, SurvivalParameters, forecast_survival
from monitor.models.sound_units import forecast_sound_units, tabulated_ages
from tests.support.simulation import simulate

HORIZONS, PERCENTILES = (1, 5, 10), (10, 50, 90)


def weibull(scale, shape):
    return SurvivalParameters(states=2, scale=scale, shape=shape, gamma=1, sojourn_scale=scale / 3, sojourn_shape=2)


@pytest.mark.parametrize("parameters", [*SURVIVAL_PRESETS.values(), weibull(60, 0.5), weibull(45, 9), weibull(3, 20)])
def test_the_table_agrees_with_quadrature_from_end_to_end(parameters):
    ages = np.geomspace(*tabulated_ages(parameters), 57)
    table = forecast_sound_units(parameters, ages, HORIZONS, PERCENTILES)
    exact = forecast_survival(parameters, age=ages, horizons=HORIZONS, percentiles=PERCENTILES)
    assert table.sf == pytest.approx(exact.sf, abs=1e-7)
    assert table.mrl_years == pytest.approx(exact.mrl_years, rel=1e-7)
    assert table.wear_mrl_years == pytest.approx(exact.wear_mrl_years, rel=1e-7)
    assert table.hazard_per_year == pytest.approx(exact.hazard_per_year)
    assert table.percentiles_years == pytest.approx(exact.percentiles_years, rel=1e-4)


def test_the_table_agrees_with_monte_carlo():
    fleet, age = SURVIVAL_PRESETS["fleet"], 47.3
    left = simulate(fleet, np.random.default_rng(1), 200_000, 1, 0, age)[0] - age
    table = forecast_sound_units(fleet, np.array([age]), HORIZONS, PERCENTILES)
    assert table.sf[0] == pytest.approx([np.mean(left > years) for years in HORIZONS], abs=0.003)
    assert table.mrl_years[0] == pytest.approx(left.mean(), rel=0.005)
    assert table.percentiles_years[0] == pytest.approx(np.percentile(left, PERCENTILES), rel=0.02)


@pytest.mark.parametrize("commissioned", ["2024-03-01", "1988-06-01", "1915-01-01"])
def test_a_sound_unit_of_any_age_has_the_models_figures(make_plant, commissioned):
    plant = make_plant(f"asset,type,site,commissioned\nT1,power_transformer,north,{commissioned}\n")
    plant.lab("T1", h2=10)
    found = plant.asset()
    exact = forecast_survival(SURVIVAL_PRESETS["fleet"], age=found["age_years"], percentiles=[50])
    assert found["sf_10y"] == pytest.approx(exact.sf[0, 2], abs=5e-6)
    assert found["mrl_years"] == pytest.approx(exact.mrl_years[0], abs=2e-4)
    assert found["life_p50_years"] == pytest.approx(exact.percentiles_years[0, 0], abs=1e-3)
