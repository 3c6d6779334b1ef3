"""The fleet is ranked by what is failing now."""

import math
import random
import re
from datetime import datetime

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from monitor.assessment.evaluation import evaluate
from monitor.assessment.health import snapshot
from monitor.times import DAY, HOUR, YEAR, iso
from tests.support.field_data import inspected_faults, uk_payloads
from tests.support.gas_fleets import after, fold
from tests.support.plant import HEALTHY, NOW, ONLY_T1, monitor_readings


def streamed(payloads):
    times = (datetime.fromisoformat(each["time"]).timestamp() for each in payloads)
    gases = ({name: value for name, value in each.items() if name != "time"} for each in payloads)
    return fold(list(zip(times, gases, strict=True)), "online")[2]


@pytest.mark.parametrize(
    ("gas", "ppm_a_year", "pace"),
    [
        ("c2h2", 92, (92 - 2) / (182 - 2)),
        ("c2h2", 730, (730 - 2) / (182 - 2)),
        ("c2h4", 1000, (1000 - 7) / 800),  # by the size of the rise
        ("h2", 1200, 0.25 * (1200 - 20) / 725),
    ],
)
def test_a_steady_rise_through_a_year_of_samples_has_the_hazard_worked_by_hand(gas, ppm_a_year, pace):
    samples = [(365.25 * (1 - month / 12), {gas: HEALTHY[gas] + ppm_a_year * max(month, 0) / 12}) for month in MONTHS]
    health, expected = after(*samples), 0.13 * pace if pace <= 1 else 0.13 * (1 + math.log(pace))
    assert health.active_hazard == pytest.approx(expected, rel=0.1)
    assert health.gas.hazard_low < health.active_hazard < health.gas.hazard_high < 1.4 * expected
    assert abs(health.gas.since - (NOW - YEAR)) < 20 * DAY


def test_carbon_monoxide_has_no_hazard_and_says_whether_paper_is_involved():
    for co2, involved in ((2500, True), (20_000, False)):
        health = after((400, {}), (200, {}), (0, {"co": 2000, "co2": co2}))
        assert (health.active_hazard, health.gas.paper_involved, health.gas.probability > 0.8) == (0, involved, True)


MONTHS = (-24, -12, *range(0, 13, 2))
LEVELS = st.floats(0, 5000)
HISTORIES = st.lists(st.tuples(st.floats(40, 3000), st.floats(0, 300)), max_size=3)


@settings(max_examples=200)
@example(gas="c2h2", history=[(2521, 221), (2197, 7), (1147, 157), (438, 183)], level=5000, more=45_000, age=25)
@example(gas="c2h2", history=[(2637, 11), (2459, 289), (761, 3)], level=60, more=40, age=25)
@example(gas="c2h2", history=[(777, 223)], level=12, more=23, age=25)
@given(
    gas=st.sampled_from(["c2h2", "c2h4"]),
    history=HISTORIES,
    level=LEVELS,
    more=st.floats(0, 50_000),
    age=st.floats(9, 70),
)
def test_more_acetylene_or_ethylene_never_lowers_the_risk(gas, history, level, more, age):
    earlier = [(days, {gas: ppm}) for days, ppm in sorted(history, reverse=True)]
    less, greater = (after(*earlier, (0, {gas: ppm}), age=age).risk for ppm in (level, level + more))
    assert greater >= less * 0.999  # the quadrature's error


@settings(max_examples=100)
@given(
    gas=st.sampled_from(["c2h2", "c2h4"]),
    history=HISTORIES,
    rise=LEVELS,
    days=st.floats(0.1, 30),
    ratio=st.floats(0.85, 1.15),
)
def test_a_sample_that_confirms_a_level_within_a_month_never_halves_the_hazard(gas, history, rise, days, ratio):
    level = max((ppm for _, ppm in history), default=0) + rise  # to confirm a lower one is to refute the old level
    samples = [(ago, {gas: ppm}) for ago, ppm in [*sorted(history, reverse=True), (0, level), (-days, ratio * level)]]
    first, second = after(*samples[:-1]).active_hazard, after(*samples).active_hazard
    assert second > first / 2 or first < 2e-4  # under 1e-4, a hazard counts as none


@settings(max_examples=40)
@given(history=HISTORIES, level=LEVELS, waits=st.lists(st.floats(0, 20), min_size=2, max_size=2))
def test_time_with_no_reading_never_lowers_the_risk(history, level, waits):
    samples = [
        (NOW - days * DAY, HEALTHY | {"c2h2": ppm}) for days, ppm in [*sorted(history, reverse=True), (0, level)]
    ]
    asset, state, _ = fold(samples)
    sooner, later = batch = [snapshot(asset, state, NOW + years * YEAR) for years in sorted(waits)]
    evaluate(batch)
    assert later.active_hazard == sooner.active_hazard
    assert later.risk >= sooner.risk - 1e-6


@settings(max_examples=25)
@given(
    every=st.sampled_from([1, 4, 8, 24]),
    noise=st.floats(0, 0.15),
    scale=st.sampled_from([0, 1, 8]),
    seed=st.integers(0, 999),
)
@pytest.mark.slow
def test_noise_and_spikes_on_a_flat_series_are_not_gassing(every, noise, scale, seed):
    rng, flat = random.Random(seed), {"h2": 40 * scale, "ch4": 30 * scale, "c2h4": 25 * scale, "c2h2": 2 * scale}
    readings = monitor_readings(400 * every, lambda day: flat, every=every, noise=noise, seed=seed)
    for each in rng.sample(readings[100::9], 5):
        each[rng.choice(list(flat))] *= 10
    healths = streamed(readings)
    assert max(health.gas.probability for health in healths) < 0.8
    # High first levels are evidence of a fault, and scatter adds little to it.
    first_days = max(health.active_hazard for health in healths[: 4 * 24 // every])
    assert max(health.active_hazard for health in healths) <= (2 * first_days if scale > 1 else 0.001)


def test_a_confirming_sample_keeps_it_and_flat_years_end_it():
    samples = [(1100, {"c2h2": 0}), *((days, {"c2h2": 300}) for days in (0, -7, -365, -730, -1095))]
    hazards = [after(*samples[:count]).active_hazard for count in range(2, 7)]
    assert hazards == sorted(hazards, reverse=True)
    assert hazards[1] > 0.9 * hazards[0] > 0.05
    assert [each / hazards[0] for each in hazards[2:]] == pytest.approx([0.1, 0.01, 0.001], rel=0.1)
    assert after(*samples, (-1460, {"c2h2": 300})).active_hazard == 0


def test_a_monitor_shows_it_within_three_readings_and_the_worse_source_counts(plant):
    plant.send("T1", "dga", *monitor_readings(24 * 10, lambda day: {"c2h2": 200 * (day > 9.9)}))
    by_monitor = plant.asset()["active_hazard_per_year"]
    plant.lab("T1", **HEALTHY)
    assert plant.asset()["active_hazard_per_year"] == by_monitor > 0.4
    assert plant.alarms("gas_rate")[0]["severity"] == "critical"


def test_oil_treatment_halves_it_for_each_90_days_of_readings_and_a_clean_sample_after_a_repair_ends_it(plant):
    plant.lab("T1", days_ago=900, **HEALTHY)
    plant.lab("T1", days_ago=800, **HEALTHY | {"c2h2": 200})
    before = plant.asset()["active_hazard_per_year"]
    plant.lab("T1", "maintenance", days_ago=790, action="oil_treatment")
    assert plant.asset()["active_hazard_per_year"] == before
    plant.lab("T1", days_ago=610, **HEALTHY)
    assert plant.asset()["active_hazard_per_year"] == pytest.approx(before / 4, rel=1e-3)
    assert "was gassing before the oil was treated" in plant.asset()["reasons"][0]
    plant.lab("T1", "maintenance", action="repair")
    assert plant.asset()["active_hazard_per_year"] == pytest.approx(before / 4, rel=1e-3)
    plant.lab("T1", **HEALTHY)
    assert (plant.asset()["active_hazard_per_year"], plant.asset()["fault"]) == (0, None)


def assert_nothing_comes_of(healths, since):
    assert max(health.gas.probability for health in healths[since:]) < 0.2, "not even a sample is asked for"
    assert max(health.active_hazard for health in healths[since:]) < 0.005


def test_a_monitor_that_reads_low_for_a_week_and_recovers_shows_no_fault():
    readings = monitor_readings(24 * 60, lambda day: {"c2h4": 150, "h2": 200}, every=4)
    for each in readings[180:222]:
        each.update({gas: 0.3 * each[gas] for gas in HEALTHY})
    assert_nothing_comes_of(streamed(readings), since=180)


@pytest.mark.parametrize(("c2h2", "days"), [(300, 1), (8, 7), (4.4, 30)])
def test_the_next_inspection_follows_the_hazard_and_a_survey_does_not_put_it_off(plant, c2h2, days):
    plant.lab("T1", days_ago=365, **HEALTHY)
    plant.lab("T1", **HEALTHY | {"c2h2": c2h2})
    sampled = plant.now
    plant.wait(HOUR)
    plant.lab("T1", "thermography", delta_t_k=1)
    assert plant.asset()["next_inspection"] == iso(sampled + days * DAY)
    plant.wait((days + 8) * DAY)
    plant.lab("T1", "thermography", delta_t_k=2)
    plant.wait(120)
    [due] = plant.alarms("inspection_due")
    assert (due["active"], due["message"].endswith("arrange a gas sample.")) == (True, True)


def test_the_first_reason_says_what_drives_the_rank_and_residual_life_goes_by_wear(plant):
    plant.lab("T1", days_ago=40, **HEALTHY)
    assert plant.asset()["reasons"][0] == "wear at age 36: all readings are within limits"
    plant.lab("T1", **HEALTHY | {"c2h2": 900})
    plant.wait()
    result = plant.asset()
    assert result["reasons"][0].startswith("active fault: C2H2 has risen from 0.3 to 900 ppm since about 2024-05-")
    assert "if nothing is done" in result["reasons"][0]
    assert result["mrl_years"] < 3 < 10 < result["wear_mrl_years"]
    assert not plant.alarms("residual_life")
    texts = " ".join([*result["reasons"], *(alarm["message"] for alarm in plant.alarms())])
    rates = [float(each) for each in re.findall(r"([\d.]+) ppm a day", texts)]
    assert rates == pytest.approx([result["gas_rates_ppm_per_day"]["c2h2"]] * 3, rel=0.02), "there is one account"
    assert rates[0] > 900 / 40


def test_an_undated_unit_that_arcs_is_ranked_above_an_old_one(make_plant):
    plant = make_plant(ONLY_T1.replace("1988", "1950"))
    plant.lab("T1", c2h4=300)
    for days_ago, c2h2 in ((30, 0), (0, 90)):
        plant.lab("X", days_ago=days_ago, c2h2=c2h2)
    assert [each["asset"] for each in plant.status()["assets"]] == ["X", "T1"]


@pytest.mark.slow
def test_transformer_c_peaks_in_its_episode():
    healths = streamed(uk_payloads())
    peak = max(healths, key=lambda health: health.risk)
    assert "2012-12-15" <= iso(peak.time) <= "2013-02-15"
    assert peak.risk >= 3 * max(health.risk for health in healths if iso(health.time).startswith("2012-11"))
    assert sum(health.active_hazard for health in healths) / len(healths) < 0.005


@pytest.mark.slow
def test_inspected_faults_lead_a_fleet_of_flat_units_of_every_age():
    rng, risks = random.Random(0), []
    limits = {"h2": 700, "ch4": 400, "c2h2": 9, "c2h4": 100, "c2h6": 150, "co": 1400, "co2": 10_000}
    faults = [gases for gases, fault in inspected_faults() if fault in ("D1", "D2", "T3")]
    for last in [*faults, *[None] * 400]:
        flat = {gas: limit * min(rng.lognormvariate(-2.3, 1.1), 3) for gas, limit in limits.items()}
        samples = [(NOW - years * YEAR, {g: v * rng.gauss(1, 0.05) for g, v in flat.items()}) for years in (3, 2, 1, 0)]
        if last:
            samples[-1] = NOW, last
        risks.append((fold(samples, age=rng.uniform(4, 70))[2][-1].risk, last is not None))
    assert len(faults) > 80
    assert sum(faulty for _, faulty in sorted(risks, reverse=True)[: len(faults)]) >= 0.8 * len(faults)


def test_confirmed_gas_that_goes_with_no_work_on_record_leaves_a_hazard_that_fades():
    story = [(400, {"c2h2": 0}), (40, {"c2h2": 300}), (30, {"c2h2": 300})]
    hazards = [after(*story, (days_ago, {"c2h2": 3})).active_hazard for days_ago in (20, -100, -900)]
    assert hazards[0] > 0.15
    assert hazards[1] / hazards[0] == pytest.approx(0.1 ** (120 / 365), rel=0.05)  # as a pause fades it
    assert hazards[2] < 0.001


def test_one_low_sample_is_no_level_to_rise_from():
    flat = [(days_ago, {"c2h4": 300}) for days_ago in (800, 400)]
    assert after(*flat, (7, {}), (0, {"c2h4": 300})).active_hazard == 0
    assert after(*flat, (200, {}), (100, {}), (0, {"c2h4": 300})).active_hazard > 0.03


def test_samples_that_leave_a_gas_out_do_not_fade_its_hazard():
    without = {gas: ppm for gas, ppm in HEALTHY.items() if gas != "c2h2"}
    later = [(NOW + quarter * 91 * DAY, without) for quarter in range(1, 12)]
    healths = fold([(NOW - YEAR, HEALTHY), (NOW, HEALTHY | {"c2h2": 300}), *later])[2]
    assert len({health.active_hazard for health in healths[1:]}) == 1


def test_a_monitors_first_reading_after_an_outage_neither_makes_a_fault_nor_ends_one(make_plant):
    for fault, glitch in ((0, 20), (90, 0.3)):
        plant = make_plant()
        readings = monitor_readings(
            24 * 20, lambda day, ppm=fault: {"c2h2": ppm * (day > 9)}, every=8, end=NOW - 3 * DAY
        )
        plant.send("T1", "dga", *readings, {"time": NOW, **HEALTHY, "c2h2": glitch})
        assert bool(plant.asset()["active_hazard_per_year"]) == bool(fault)
        assert plant.alarms("gas_level")[0]["active"]


def test_one_channel_at_zero_for_days_is_no_rise_when_it_returns():
    readings = monitor_readings(24 * 60, lambda day: {"c2h4": 150}, every=8)
    for each in readings[90:120]:
        each["c2h4"] = 0
    assert_nothing_comes_of(streamed(readings), since=90)


def test_gas_that_has_stopped_rising_is_not_a_reason_to_remove_a_unit(plant):
    for days_ago, c2h2 in ((500, 0), (400, 500), (200, 500), (0, 500)):
        plant.lab("T1", days_ago=days_ago, **HEALTHY | {"c2h2": c2h2})
    assert (plant.asset()["gassing_probability"], plant.alarms("gas_rate")[0]["active"]) == (0, False)
    assert "has stopped" in plant.asset()["reasons"][0]
    assert plant.alarms("gas_level")[0]["message"].endswith("within a month, and find out what made the gas.")


def test_recording_a_treatment_does_not_make_flat_gas_a_first_sample(plant):
    for days_ago in (700, 300):
        plant.lab("T1", days_ago=days_ago, **HEALTHY | {"c2h4": 500})
    plant.lab("T1", "maintenance", days_ago=9, action="oil_treatment")
    plant.lab("T1", **HEALTHY | {"c2h4": 400})
    assert plant.asset()["active_hazard_per_year"] == 0


def test_arcing_that_was_degassed_off_the_record_is_not_called_a_wrong_sample(plant):
    degassed = {gas: ppm / 5 for gas, ppm in HEALTHY.items()}
    for days_ago, gases in ((400, HEALTHY), (60, HEALTHY | {"c2h2": 300}), (40, degassed), (10, degassed)):
        plant.lab("T1", days_ago=days_ago, **gases)
    assert (plant.asset()["condition"], plant.asset()["active_hazard_per_year"] > 0.1) == (4, True)
