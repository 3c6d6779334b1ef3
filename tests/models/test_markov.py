import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.models import (
    InputError,
    InspectionRates,
    MarkovChain,
    best_inspection_interval,
    failure_forecast,
    insulation_ageing,
    markov_reliability,
    saaty_weights,
)
from monitor.models.reliability import component_rates


def three(result):
    return result.healthy, result.low_quality, result.failed


def test_two_states_match_the_closed_form():
    chain = MarkovChain([("up", "down", 0.2), ("down", "up", 3)])
    assert chain.steady_state()["down"] == pytest.approx(0.2 / 3.2)
    assert chain.probabilities_at(0.5, "up")["down"] == pytest.approx(0.2 / 3.2 * (1 - math.exp(-1.6)))
    assert chain.probabilities_at(2, "up", absorbing=["down"])["up"] == pytest.approx(math.exp(-0.4))
    assert chain.mean_time_to(["down"], "up") == pytest.approx(5)


def test_current_transformer():
    ct = markov_reliability("ct")
    assert ct.healthy == pytest.approx(0.999735, abs=5e-7)
    assert (ct.failed, ct.low_quality) == pytest.approx((2.592e-4, 5.478e-6), rel=2e-4)
    assert ct.equivalent_rates["healthy_to_failed"] == pytest.approx(0.01511)
    assert ct.equivalent_rates["failed_to_healthy"] == pytest.approx(58.27, abs=0.005)


def test_capacitor_voltage_transformer_solved_exactly():
    cvt = markov_reliability("cvt")
    assert three(cvt) == pytest.approx((0.785669, 0.213877, 0.000454), abs=5e-7)
    divider, unit = cvt.subsystems["divider"], cvt.subsystems["electromagnetic_unit"]
    assert divider.equivalent_rates["low_quality_to_failed"] == pytest.approx(0.00291735)
    assert unit.equivalent_rates["low_quality_to_failed"] == pytest.approx(0.01, rel=1e-4)
    into_failure = cvt.frequencies["healthy_to_failed"] + cvt.frequencies["low_quality_to_failed"]
    assert into_failure == pytest.approx(cvt.frequencies["failed_to_healthy"])


def test_the_oil_winding_and_core_group():
    only_the_group = {"reactor": 0, "reactor_degrades": 0, "damper": 0}
    rates = markov_reliability("cvt", only_the_group).subsystems["electromagnetic_unit"].equivalent_rates
    assert (rates["healthy_to_failed"], rates["failed_to_healthy"]) == pytest.approx((0.008, 39.65), rel=1e-4)


@pytest.mark.parametrize(
    ("damper", "printed"),
    [
        (0.000025, (0.91630240, 0.08322902, 0.00046857)),
        (0.00005, (0.91467996, 0.08485197, 0.00046805)),
        (0.0001, (0.91145225, 0.08808071, 0.00046703)),
        (0.0002, (0.90506465, 0.09447032, 0.00046501)),
        (0.0004, (0.89255423, 0.10698470, 0.00046106)),
    ],
)
def test_the_published_cvt_model_and_its_table_6(damper, printed):
    assert three(markov_reliability("cvt", {"damper": damper}, published=True)) == pytest.approx(printed, abs=2e-6)


def test_insulation_ageing():
    result = insulation_ageing()
    assert result.states == pytest.approx((0.395, 0.282, 0.201, 0.040, 0.008, 0.073), abs=5e-4)
    assert result.availability == pytest.approx(0.878, abs=5e-4)


@pytest.mark.parametrize(("rate", "days", "availability"), [(3, 74.2, 0.9851), (2, 110.6, 0.9833)])
def test_best_inspection_interval(rate, days, availability):
    plan = best_inspection_interval(InspectionRates(inspection_rate=rate))
    assert plan.interval_days == pytest.approx(days, abs=0.05)
    assert plan.availability == pytest.approx(availability, abs=5e-5)


@given(st.sampled_from(["ct", "cvt"]), st.data())
def test_a_degraded_unit_never_gets_the_better_forecast(chain, data):
    rates = data.draw(st.dictionaries(st.sampled_from(sorted(component_rates(chain))), st.floats(0, 5)))
    assert failure_forecast(chain, rates, low_quality=True) >= failure_forecast(chain, rates, low_quality=False)


def test_the_forecast_keeps_other_failures_running():
    assert failure_forecast("cvt", low_quality=True) == pytest.approx(1 - math.exp(-(0.035738 + 0.01)))
    assert failure_forecast("ct", low_quality=True) == pytest.approx(1 - math.exp(-(0.01511 + 0.003)))
    assert failure_forecast("ct", low_quality=False) == pytest.approx(1 - math.exp(-0.01511), rel=1e-3)


@pytest.mark.parametrize(
    ("rates", "words"), [({"dampr": 1}, "did you mean 'damper'"), ({"oil_repair": 0}, "no way back")]
)
def test_bad_rates_are_named(rates, words):
    with pytest.raises(InputError, match=words):
        markov_reliability("cvt", rates)


def test_saaty_recovers_consistent_weights_and_flags_circular_ones():
    weights = np.array([0.5, 0.3, 0.2])
    consistent = saaty_weights(weights[:, None] / weights)
    assert consistent.weights == pytest.approx(weights)
    assert consistent.consistency_ratio == pytest.approx(0, abs=1e-9)
    circular = saaty_weights([[1, 3, 1 / 3], [1 / 3, 1, 3], [3, 1 / 3, 1]])
    assert circular.consistency_ratio == pytest.approx((13 / 3 - 3) / 2 / 0.58)
    with pytest.raises(InputError, match="row 2, column 1 is 3"):
        saaty_weights([[1, 3], [3, 1]])
