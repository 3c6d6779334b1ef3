"""SF6 against CoolProp's equation of state, and the breakers' ageing against RTE's lifetimes."""

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import minimize

from monitor import models
from monitor.errors import InputError
from monitor.models.sf6 import sf6_condensation_kpa
from tests.support.field_data import RTE_LIFETIMES


@pytest.mark.parametrize("celsius", range(-20, 61, 10))
def test_the_pressure_at_20_degrees_is_within_one_per_cent_of_coolprops(celsius):
    vapour = PropsSI("P", "T", celsius + 273.15, "Q", 1, "SF6") / 1e3 if celsius < 45 else 1e9
    for kpa in (each for each in np.linspace(130, 800, 30) if each < 0.99 * vapour):
        density = PropsSI("D", "P", kpa * 1e3, "T", celsius + 273.15, "SF6")
        true = PropsSI("P", "D", density, "T", 293.15, "SF6") / 1e3
        assert models.sf6_pressure_at_20c(kpa, celsius) == pytest.approx(true, rel=0.01)


@pytest.mark.parametrize("celsius", [-45, -30, -20, -10, 0])
def test_a_gas_that_is_condensing_is_refused(celsius):
    vapour = PropsSI("P", "T", celsius + 273.15, "Q", 1, "SF6") / 1e3
    assert sf6_condensation_kpa(celsius) == pytest.approx(vapour, rel=0.02)
    with pytest.raises(InputError, match="condenses"):
        models.sf6_pressure_at_20c(1.05 * vapour, celsius)


def test_the_breakers_ageing_is_the_fit_to_rtes_lifetimes():
    time, event, entry = np.loadtxt(RTE_LIFETIMES.with_name("circuit_breaker.csv"), delimiter=",", skiprows=1).T

    def cost(point):
        shape, scale = np.exp(point)
        hazards = np.log(shape / scale) + (shape - 1) * np.log(time / scale)
        return np.sum((time / scale) ** shape - (entry / scale) ** shape - event * hazards)

    shape, scale = np.exp(minimize(cost, np.log([2, 60]), method="Nelder-Mead").x)
    own = models.forecast_survival(models.SURVIVAL_PRESETS["breakers"], age=40, horizons=[10, 30]).sf[0]
    assert own == pytest.approx([np.exp((40 / scale) ** shape - (age / scale) ** shape) for age in (50, 70)], rel=2e-3)
