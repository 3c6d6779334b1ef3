import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor import models
from monitor.models.corrections import resistance_at_20c, rise_at_rated_load
from monitor.models.duval import TRIANGLE_LINES, pentagon_centroid, triangle_outlines
from tests.support.field_data import inspected_faults

ORDER = ("h2", "ch4", "c2h6", "c2h4", "c2h2")
# Duval (2014), Cheim and others (2020), and inspected failures from Duval and dePablo (2001).
EXAMPLES = [
    ((31, 192, 130, 31, 0), "T1", (-17.30, -9.10), "T1", "O", ["T1"]),
    ((50, 120, 80, 60, 30), "D2", (-7.36, -5.80), "T1", "C", ["T1"]),
    ((29, 204, 264, 17, 0), "T1", (-22.24, -4.26), "T1", "O", ["T1"]),
    ((555, 1050, 489, 3520, 29), "T3", (6.29, -18.13), "T3", "T3-H", ["T3"]),
    ((754, 2647, 1127, 2590, 6), "T2", (-3.91, -14.63), "T2", "C", ["T2"]),
    ((2070, 31879, 1127, 38192, 55), "T3", (1.39, -25.29), "T3", "T3-H", ["T3"]),
    ((6, 46, 12, 9, 0), "T1", (-13.66, -15.93), "T1", "C", ["T1"]),
    ((37800, 1740, 249, 8, 8), "PD", (-0.23, 30.27), "PD", "PD", ["PD"]),
    ((32930, 2397, 157, 0, 0), "PD", (-0.23, 28.76), "PD", "PD", ["PD"]),
    ((305, 100, 33, 161, 541), "D1", (14.32, 8.38), "D1", "D1", ["D1"]),
    ((1570, 1110, 175, 1780, 1830), "D2", (8.81, -0.63), "D2", "D2", ["D2"]),
    ((440, 89, 19, 304, 757), "D2", (15.52, 7.48), "D1", "D1", ["D1", "D2"]),
    ((1270, 3450, 520, 1390, 8), "T2", (-7.35, -15.57), "T2", "C", ["T2"]),
    ((360, 610, 259, 260, 9), "T2", (-8.08, -7.24), "T1", "C", ["T2"]),
    ((1100, 1600, 221, 2010, 26), "T3", (0.66, -16.57), "T3", "T3-H", ["T3"]),
]


@pytest.mark.parametrize(("ppm", "triangle", "centroid", "pentagon_1", "pentagon_2", "iec"), EXAMPLES)
def test_worked_examples(ppm, triangle, centroid, pentagon_1, pentagon_2, iec):
    gases = dict(zip(ORDER, ppm, strict=True))
    assert models.duval_triangle_1(gases) == triangle
    assert pentagon_centroid(gases) == pytest.approx(centroid, abs=0.006)
    assert (models.duval_pentagon_1(gases), models.duval_pentagon_2(gases)) == (pentagon_1, pentagon_2)
    assert models.iec_60599_faults(gases) == iec


def test_triangles_4_and_5():
    assert models.duval_triangle_4({"h2": 15204, "ch4": 4627, "c2h6": 1286}) == "S"
    assert models.duval_triangle_5({"ch4": 315, "c2h4": 274, "c2h6": 151}) == "C"


def test_triangle_1_on_the_inspected_faults_of_iec_tc10():
    cases = inspected_faults()
    assert len(cases) == 113
    assert sum(models.duval_triangle_1(gases) in fault.split() for gases, fault in cases) >= 100


def test_the_vote_on_the_inspected_faults_of_iec_tc10():
    verdicts = [(models.vote_on_fault(gases), fault.split()) for gases, fault in inspected_faults()]
    assert sum(verdict.fault in truth for verdict, truth in verdicts) >= 98
    assert sum(verdict.fault in truth or verdict.runner_up in truth for verdict, truth in verdicts) >= 107
    right = {agreed: [v.fault in truth for v, truth in verdicts if v.agreement == agreed] for agreed in (True, False)}
    assert sum(right[True]) / len(right[True]) > 0.9 > 0.7 > sum(right[False]) / len(right[False])


def test_the_vote_needs_gases_and_falls_back_on_the_methods_that_have_theirs():
    assert models.vote_on_fault({"h2": 900}) == (None, None, False)
    assert models.vote_on_fault({"ch4": 1050, "c2h4": 3520, "c2h2": 29}) == ("T3", None, False)


@pytest.mark.parametrize("fluid", TRIANGLE_LINES)
def test_the_drawn_triangle_matches_the_rules(fluid):
    for zone, corners in triangle_outlines(fluid).items():
        inside = (50, 42, 8) if zone == "DT" else [sum(axis) / len(corners) for axis in zip(*corners, strict=True)]
        assert {sum(corner) for corner in corners} == {100}
        assert models.duval_triangle_3(dict(zip(("ch4", "c2h4", "c2h2"), inside, strict=True)), fluid) == zone


@given(st.dictionaries(st.sampled_from(ORDER), st.just(0.0) | st.floats(0.001, 1e6)))
def test_zero_and_missing_gases_are_never_divided_by(gases):
    complete = len(gases) == 5 and any(gases.values())
    assert (models.duval_pentagon_1(gases) is not None) == complete
    assert (models.duval_pentagon_2(gases) is not None) == complete
    assert not any(ratio is not None and math.isnan(ratio) for ratio in models.gas_ratios(gases).values())


def test_a_zero_denominator_is_a_large_ratio_not_a_small_one():
    gases = {"h2": 100, "ch4": 30, "c2h2": 50, "c2h4": 40, "c2h6": 0}
    assert models.gas_ratios(gases)["c2h4_c2h6"] == math.inf
    assert models.rogers_fault(gases) == "arcing"


def test_hydrogen_alone_is_partial_discharge():
    gases = dict.fromkeys(ORDER, 0) | {"h2": 900}
    assert pentagon_centroid(gases) == pytest.approx((0, 33.3), abs=0.05)
    assert models.duval_pentagon_1(gases) == "PD"


def test_corrections():
    assert resistance_at_20c(2, 40) == pytest.approx(7.9, rel=0.02)
    assert [rise_at_rated_load(5, load) for load in (0, 40, 50, 130)] == [31.25, 31.25, 20, 5]
