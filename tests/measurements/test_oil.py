import pytest

from monitor.services import corrections
from tests.support.plant import HEALTHY, TRUSTING


def unit(make_plant, voltage):
    return make_plant(f"asset,type,site,commissioned,Voltage\nT1,transformer,north,1985,{voltage}\n")


@pytest.mark.parametrize(
    ("voltage", "values", "quality"),
    [
        ("", {"breakdown_kv": 45}, "good"),
        ("see the plate", {"breakdown_kv": 45}, "good"),
        ("132/33 kV", {"breakdown_kv": 45}, "fair"),
        ("400000", {"breakdown_kv": 45}, "poor"),
        ("66", {"water": 35}, "fair"),
        ("132", {"acidity_mg_koh_g": 0.21}, "poor"),
        ("132", {"interfacial_tension_mn_m": 19}, "poor"),
        ("275", {"oil_tan_delta_percent": 2.4}, "good"),
        ("275", {"oil_tan_delta_percent": 24}, "poor"),
        ("66", {"water_saturation_percent": 30, "temperature_c": 40}, "fair"),
        ("66", {"water_saturation_percent": 30, "temperature_c": 40, "water": 12}, "good"),
    ],
)
def test_oil_is_judged_by_its_voltage_class(make_plant, voltage, values, quality):
    plant = unit(make_plant, voltage)
    plant.lab("T1", "oil", **values)
    severities = {"good": [], "fair": ["advisory"], "poor": ["warning"]}[quality]
    assert [alarm["severity"] for alarm in plant.alarms("oil_quality")] == severities
    assert (plant.asset()["oil_quality"], plant.asset()["condition"]) == (quality, 1 if quality == "good" else 2)


@pytest.mark.parametrize("gases", [{}, HEALTHY])
def test_wet_oil_counts_beside_gases_too_and_does_not_latch(plant, gases):
    plant.lab("T1", days_ago=60, water=48, **gases)
    assert (plant.asset()["oil_quality"], plant.asset()["condition"]) == ("poor", 2)
    plant.lab("T1", "oil", water=9)
    assert (plant.asset()["oil_quality"], plant.asset()["condition"]) == ("good", 1)


@pytest.mark.parametrize(("furan", "dp", "condition"), [(0.5, 517, 1), (1, 431, 2), (2.5, 318, 3), (6.7, 195, 4)])
def test_furan_grades_the_paper(plant, furan, dp, condition):
    plant.lab("T1", "oil", furan_2fal_ppm=furan)
    found = plant.asset()
    assert (found["dp_estimate"], found["dp_low"], found["condition"]) == (dp, dp, condition)
    assert found["dp_high"] == round(7100 / (8.88 + furan))


@pytest.mark.parametrize(
    ("kind", "values", "condition"),
    [
        ("maintenance", {"action": "oil_treatment"}, 4),
        ("maintenance", {"action": "repair"}, 4),
        ("maintenance", {"action": "replacement", "part": "whole unit"}, 1),
        ("oil", {"degree_of_polymerization": 400}, 2),
        ("void", {}, 1),
    ],
)
def test_paper_does_not_recover(make_plant, kind, values, condition):
    plant = make_plant(config=TRUSTING)
    plant.lab("T1", "oil", days_ago=2000, furan_2fal_ppm=6.7)
    if kind == "void":
        corrections.set_void(plant.operator(), corrections.Choice([1]), void=True)
    else:
        plant.lab("T1", kind, days_ago=1500, **values)
    for days_ago in (1200, 600, 0):
        plant.lab("T1", "oil", days_ago=days_ago, furan_2fal_ppm=0.2)
    plant.wait(60)
    assert plant.asset()["condition"] == condition
    assert any(alarm["active"] for alarm in plant.alarms("paper_ageing")) == (condition > 1)


@pytest.mark.parametrize(("days_ago", "dp"), [(0, 600), (1000, 232)])
def test_a_measured_dp_overrules_no_later_furan(plant, days_ago, dp):
    plant.send(
        "T1",
        "oil",
        {"time": plant.now - days_ago * 86400, "degree_of_polymerization": 600},
        {"time": plant.now, "furan_2fal_ppm": 5},
    )
    assert plant.asset()["dp_estimate"] == dp


def test_the_first_reason_is_what_sets_the_condition(plant):
    plant.lab("T1", "oil", furan_2fal_ppm=6.7, breakdown_kv=26, water=48)
    assert "condition 4: paper DP 195 (from 6.7 ppm of 2-FAL" in plant.asset()["reasons"][0]
