import math

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from transformer_thermal_model.cooler import CoolerType
from transformer_thermal_model.model import Model
from transformer_thermal_model.schemas import InputProfile, UserTransformerSpecifications
from transformer_thermal_model.schemas.thermal_model.initial_state import InitialLoad
from transformer_thermal_model.transformer import PowerTransformer

from monitor.models import (
    THERMAL_PRESETS,
    ThermalParameters,
    ThermalState,
    ageing_rate,
    dp_from_furan,
    minutes_to_limit,
    steady_thermal_state,
    thermal_step,
)


def test_the_standards_worked_example():
    """It prints 89.2 and 127.0 at minute 500, which nobody reproduces."""
    p, state, last = ThermalParameters(0.8, 1.3, 0.5, 2, 2, 150, 7, 38.3, 20.3, 1000), ThermalState(38.3, 0, 0), 0
    for minute, load, top_oil, hot_spot in (
        (190, 1.0, 61.9, 83.8),
        (365, 0.6, 44.4, 54.0),
        (500, 1.5, 89.84, 128.05),
        (705, 0.3, 35.0, 37.54),
        (730, 2.1, 67.9, 138.6),
        (745, 0.0, 60.3, 75.3),
    ):
        (state, _), last = thermal_step(p, state, load, 25.6, minute - last), minute
        assert (state.top_oil_c, state.hot_spot_c) == pytest.approx((top_oil, hot_spot), abs=0.07)


@pytest.mark.parametrize("cooling", THERMAL_PRESETS)
def test_rated_load_at_20_degrees_ages_kraft_paper_at_the_normal_rate(cooling):
    hot_spot = steady_thermal_state(THERMAL_PRESETS[cooling], 1, 20).hot_spot_c
    assert (hot_spot, ageing_rate(hot_spot), ageing_rate(110, upgraded=True)) == pytest.approx((98, 1, 1))


@pytest.mark.parametrize("seed", range(6))
def test_random_profiles_agree_with_alliander(seed):
    rng, cooling = np.random.default_rng(seed), ("ONAN", "ONAF")[seed % 2]
    minutes, loads, ambients = np.cumsum(rng.integers(1, 90, 80)), rng.uniform(0, 1.6, 80), rng.uniform(-10, 35, 80)
    specifications = UserTransformerSpecifications(
        load_loss=6000,
        no_load_loss=1000,
        nom_load_sec_side=1,
        amb_temp_surcharge=0,
        top_oil_temp_rise=52,
        winding_oil_gradient=20,
        hot_spot_fac=1.3,
    )
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, unit="min")
    profile = InputProfile.create(datetime_index=times, load_profile=loads, ambient_temperature_profile=ambients)
    theirs = Model(
        profile, PowerTransformer(specifications, CoolerType[cooling]), InitialLoad(initial_load=loads[0])
    ).run()
    p = THERMAL_PRESETS[cooling]
    ours = [steady_thermal_state(p, loads[0], ambients[0])]
    for step, load, ambient in zip(np.diff(minutes), loads[1:], ambients[1:], strict=True):
        ours.append(thermal_step(p, ours[-1], load, ambient, step)[0])
    assert [each.top_oil_c for each in ours] == pytest.approx(list(theirs.top_oil_temp_profile), abs=1e-6)
    assert [each.hot_spot_c for each in ours] == pytest.approx(list(theirs.hot_spot_temp_profile), abs=1e-6)


@pytest.mark.parametrize("cooling", THERMAL_PRESETS)
@pytest.mark.parametrize(("load", "limit"), [(1.5, 120), (1.8, 160), (1.15, 120), (0.9, 120)])
def test_time_to_a_limit_and_ageing_agree_with_the_differential_equations(cooling, load, limit):
    p = THERMAL_PRESETS[cooling]

    def slopes(_, s):
        oil = 30 + p.top_oil_rise_k * ((1 + p.loss_ratio * load**2) / (1 + p.loss_ratio)) ** p.x
        gradient = p.hot_spot_rise_k * load**p.y
        return [
            (oil - s[0]) / (p.k11 * p.oil_minutes),
            (p.k21 * gradient - s[1]) / (p.k22 * p.winding_minutes),
            ((p.k21 - 1) * gradient - s[2]) * p.k22 / p.oil_minutes,
            2 ** ((s[0] + s[1] - s[2] - 98) / 6) / 60,
        ]

    start = steady_thermal_state(p, 0.5, 30)
    events = [lambda _, s: s[0] + s[1] - s[2] - limit, lambda _, s: s[0] - 115]
    solved = solve_ivp(slopes, (0, 3000), [*start, 0], events=events, rtol=1e-9, atol=1e-9, t_eval=[15])
    crossing = min(np.concatenate(solved.t_events), default=math.inf)
    assert minutes_to_limit(p, start, load, 30, limit, 115) == pytest.approx(crossing, abs=0.01)
    assert thermal_step(p, start, load, 30, 15)[1] == pytest.approx(solved.y[3, 0], rel=1e-3)


@pytest.mark.parametrize(
    ("ppm", "dp"), [(0.1, (717, 791, 785)), (1, (431, 719, 675)), (5, (232, 512, 415)), (0, (1000, 800, 800))]
)
def test_dp_from_furan(ppm, dp):
    assert dp_from_furan(ppm) == pytest.approx(dp, abs=0.6)
