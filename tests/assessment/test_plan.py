"""The plan for a small fleet, against brute force on direct quadrature, and against a Monte Carlo of that fleet."""

import csv
import io
import itertools
import re
import time

import numpy as np
import pytest

from monitor.assessment.planning.terms import PlanTerms
from monitor.models import SURVIVAL_PRESETS, forecast_survival
from monitor.services.reports.reporting import plan_for
from monitor.times import DAY, YEAR, iso
from tests.support.plant import HEALTHY, NOW
from tests.support.simulation import simulate

MODEL, RATE, YEARS = SURVIVAL_PRESETS["fleet"], 0.04, 4
# Age, the ppm of ethylene that it has long had, and the two costs.
FLEET = [
    (70, 150, 3, 14),
    (55, 250, 2, 9),
    (68, 70, 2, 13),
    (62, 150, 1, 4),
    (12, 8, 2, 10),
    (78, 8, 1, 8),
    (9, 250, 1, 5),
]


@pytest.fixture
def fleet(make_plant):
    rows = (f"T{n},north,{iso(NOW - age * YEAR)},{cp}M,{cf}M" for n, (age, _, cp, cf) in enumerate(FLEET))
    plant = make_plant("\n".join(["asset,site,commissioned,replacement_cost,failure_cost", *rows]))
    for n, (_, ppm, _, _) in enumerate(FLEET):
        for days in (1100, 730, 365, 0):
            plant.lab(f"T{n}", days_ago=days, **HEALTHY | {"c2h4": ppm})
    return plant


def plan(plant, budget):
    found = plan_for(plant.workspace, None, PlanTerms(years=YEARS, budget=budget, discount_rate=RATE), plant.now)
    return found, sorted(found.choices, key=lambda choice: choice.health.asset.name)


def known(health):
    return dict(zip(("state", "entered", "inspected"), (health.state, *health.ages[:2]), strict=True))


def costs_by_quadrature(health):
    """C(T) on a grid of a fiftieth of a year, and V."""
    (cp, cf), grid = health.asset.costs, np.arange(0, 200, 0.02)

    def parts(**state):
        alive = forecast_survival(MODEL, horizons=grid, **state).sf[0]
        failing = -np.diff(alive) * np.exp(-RATE * (grid[:-1] + 0.01))
        return np.append(0, failing.cumsum()), alive * np.exp(-RATE * grid)

    failed, alive = (each[1:] for each in parts())
    value = ((cf * failed + cp * alive) / (1 - failed - alive)).min()
    failed, alive = parts(age=health.ages[2], **known(health))
    return (cf + value) * failed + (cp + value) * alive, value


def test_the_plan_is_the_best_that_brute_force_finds(fleet):
    curves = [costs_by_quadrature(choice.health)[0] for choice in plan(fleet, None)[1]]
    options = np.array([[*curve[: 50 * YEARS : 50], curve[50 * YEARS :: 50].min()] for curve in curves])
    picks = np.array(list(itertools.product(range(YEARS + 1), repeat=len(FLEET))))
    totals = options[np.arange(len(FLEET)), picks].sum(axis=1)
    peaks = np.max([(picks == year) @ np.array([unit[2] * 1e6 for unit in FLEET]) for year in range(YEARS)], axis=0)
    seen = set()
    for budget in (0, 1e6, 2e6, 3e6, 5e6, 1e9):
        found, choices = plan(fleet, budget)
        best = np.where(peaks <= budget, totals, np.inf).argmin()
        assert [YEARS if choice.year is None else choice.year for choice in choices] == list(picks[best])
        assert found.saving == pytest.approx(totals[-1] - totals[best], rel=2e-3, abs=1)
        assert max(found.spend) <= budget
        assert found.gap == pytest.approx(0, abs=1)
        seen.add(best)
    assert len(seen) == 6
    assert [(choice.year, choice.robust) for choice in (choices[0], choices[4], choices[6])] == [
        (0, True),
        (None, True),
        (0, False),
    ]


def test_a_monte_carlo_of_the_fleet_confirms_the_cost_and_the_failures(fleet):
    (found, choices), rng, count = plan(fleet, 3e6), np.random.default_rng(2), 300_000
    without, with_plan, saved = np.zeros(count), np.zeros(count), 0.0
    for choice in choices:
        health, (cp, cf) = choice.health, choice.health.asset.costs
        left, new = simulate(MODEL, rng, count, **known(health))[0] - health.ages[2], simulate(MODEL, rng, count)[0]
        year = YEARS if choice.year is None else choice.year
        without += left < YEARS
        with_plan += (left < year) | (new < YEARS - year)
        if choice.year is not None:
            value = costs_by_quadrature(health)[1]
            planned = np.where(left < year, (cf + value) * np.exp(-RATE * left), (cp + value) * np.exp(-RATE * year))
            saved += ((cf + value) * np.exp(-RATE * left) - planned).mean()
    assert saved == pytest.approx(sum(choice.saving_over_failure for choice in found.replacements), rel=0.01)
    for simulated, stated in ((without, found.without_plan), (with_plan, found.with_plan)):
        assert stated == (pytest.approx(simulated.mean(), rel=0.01), *np.percentile(simulated, [5, 95]))
    assert found.with_plan.mean < found.without_plan.mean / 2


@pytest.mark.parametrize(
    ("heading", "cell", "amount"),
    [
        ("replacement_cost", "450000", 450_000),
        ("Replacement cost", '"£1,200,000"', 1_200_000),
        ("Replacement value (EUR)", "450.000", 450_000),
        ("Replacement cost (k€)", "450", 450_000),
        ("replacement_cost", "USD 1.25M", 1_250_000),
        ("replacement_cost", "see contract 7", None),
        ("replacement_cost", '"£1,200k"', 1_200_000),
        ("replacement_cost", "1-2M", None),
        ("replacement_cost", "-5", None),
    ],
)
def test_costs_as_registers_hold_them(load, heading, cell, amount):
    _, register, notes = load("[profiles.default]\nfailure_cost = 9", f"asset,site,{heading}\nT1,n,{cell}")
    [asset] = register.assets.values()
    assert (asset.costs, asset.nameplate) == ((amount, 9), {} if amount else {"replacement_cost": cell.strip('"')})
    assert any("kept as nameplate text only" in note for note in notes) == (amount is None)


@pytest.fixture
def utility(cli, tmp_path):
    rows = ["T1,North,1960,1M,6M,Grid,<b>7", "=T2,North,2010,9M,90M,Grid,", "T3,South,1990,,,,", "T4,South,,,,,"]
    (tmp_path / "assets.csv").write_text(
        "\n".join(["asset,site,commissioned,replacement_cost,failure_cost,spares_group,serial", *rows])
    )
    samples = [("T1", 400, 0), ("T1", 20, 90), ("=T2", 30, 0), ("T3", 380, 0)]
    lines = (f"{name},{iso(time.time() - days * DAY)},20,{ppm}" for name, days, ppm in samples)
    (tmp_path / "lab.csv").write_text("\n".join(["asset,date,h2,c2h2", *lines]))
    cli("import", "lab.csv", "--source", "lab")
    return cli


def test_status_ranks_by_money_and_the_plan_sums_what_status_says(utility):
    assets = utility("status", "--rank-by", "money", "--json").data["assets"]
    assert [each["money_at_risk_per_year"] for each in assets] == [
        pytest.approx(6e6 * (1 - assets[0]["sf_1y"])),
        pytest.approx(90e6 * (1 - assets[1]["sf_1y"])),
        None,
        None,
    ]
    found = utility("plan", "--years", 10, "--budget", "2M", "--json").data
    failures = sum(1 - each["sf_10y"] for each in assets if each["sf_10y"])
    assert found["expected_failures"]["without_plan"]["mean"] == pytest.approx(failures, abs=1e-3)
    assert (found["spend_by_year"][:2], [each["asset"] for each in found["investigate"]]) == ([1e6, 0], ["T1"])
    assert [(s["group"], s["units"], s["spares"]) for s in found["spares"]] == [
        ("Grid", 2, 1),
        ("power transformer", 1, 0),
    ]
    assert [lack.rpartition(": ")[2] for lack in found["lacks"]] == ["North/=T2", "South/T3", "South/T4"]
    uncosted = utility("plan", "--site", "south").out
    assert "no replacement_cost" in uncosted
    assert "If nothing is replaced" in uncosted


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--budget", "lots"), "budget is 'lots'"),
        (("--years", 0), "years"),
        (("--confidence", 95), "confidence"),
        (("--site", "Nroth"), "did you mean 'North'"),
    ],
)
def test_a_plans_mistakes_are_named(utility, options, words):
    assert words in utility("plan", *options, status=2).err


def test_reports_stand_alone_and_keep_text_as_text(utility, tmp_path):
    for scope, named, unnamed in (((), "T3", "<b>7"), (("--site", "South"), "T3", "T1"), (("T1",), "&lt;b&gt;7", "T3")):
        utility("report", *scope)
        page = (tmp_path / "report.html").read_text()
        assert (named in page, unnamed in page) == (True, False)
        assert not re.search(r"<script|<link|src=|href=|url\(", page)
    found = utility("report", "--since", iso(time.time() - 60 * DAY), "--json").data
    assert [(each["asset"], each["before"], each["after"]) for each in found["changed"]] == [("T1", 1, 4)]
    assert [each["asset"] for each in found["needs_action"]] == ["T1"]
    listed = list(csv.DictReader(io.StringIO(utility("report", "--csv", "--due-days", 400).out.lstrip("\ufeff"))))
    assert [(each["asset"], each["reason"]) for each in listed] == [
        ("T1", "gas is rising"),
        ("T3", "yearly"),
        ("T4", "no gas sample is on record"),
        ("'=T2", "yearly"),
    ]


def test_the_board_is_told_what_rests_on_age_alone_and_what_the_budget_costs(cli, tmp_path):
    rows = ["T1,n,1950,£1M,£9M", "T2,n,1950,£3M,£27M", "T3,n,1950,¥120M,¥900M"]
    (tmp_path / "assets.csv").write_text(
        "\n".join(["asset,site,commissioned,replacement_cost,failure_cost", *rows]), "utf-8"
    )
    limited, free = (cli("report", *budget, "--json").data["plan"] for budget in (("--budget", "2M"), ()))
    assert [(each["asset"], each["never_inspected"]) for each in free["assets"] if each["replace_in_years"] == 0] == [
        ("T2", True),
        ("T1", True),
    ]
    assert limited["saving_forgone"] == pytest.approx(free["saving"] - limited["saving"], abs=0.1)
    cli("report", "--budget", "2M")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "The budget leaves out 1 unit" in page
    assert "The condition of 3 units is not known" in page


OLD_UNIT = "asset,site,commissioned,replacement_cost,failure_cost\nT1,north,1950,1M,12M\n"


@pytest.mark.parametrize(
    ("samples", "tests", "said"),
    [
        ([{"c2h4": 250}] * 3, {}, None),
        ([{"co2": 13_000}] * 3, {}, "carbon oxides alone"),
        ([{}, {"c2h2": 42}, {}], {}, "investigate first"),
        ([{}] * 3, {"part": "CH", "tan_delta_percent": 1.2}, "rests on one result"),
        ([{}, {}, {"c2h2": 42}], {}, "investigate first"),
        ([{"co": 400}, {"co": 2200}, {"co": 2800}], {}, None),
        ([{}, {}, {"c2h2": 42}], {"degree_of_polymerization": 180}, None),
    ],
)
def test_a_replacement_says_what_could_remove_it(make_plant, samples, tests, said):
    plant = make_plant(OLD_UNIT)
    for days, gases in zip((730, 365, 1), samples, strict=True):
        plant.lab("T1", days_ago=days, **HEALTHY | gases)
    if tests:
        plant.lab("T1", "insulation" if "part" in tests else "oil", **tests)
    [choice] = plan(plant, None)[0].as_json()["assets"]
    assert choice["replace_in_years"] is not None
    assert said in choice["check_first"] if said else choice["check_first"] is None


@pytest.mark.parametrize(("ppm_a_year", "listed"), [(0, 0), (70, 1)])
def test_ethylene_that_grows_for_years_is_to_be_investigated(make_plant, ppm_a_year, listed):
    plant = make_plant(OLD_UNIT)
    for years_ago in range(5, -1, -1):
        plant.lab("T1", days_ago=365 * years_ago, **HEALTHY | {"c2h4": 360 - ppm_a_year * years_ago})
    found = plan(plant, None)[0].as_json()["investigate"]
    assert ["C2H4 has risen from" in each["reason"] for each in found] == [True] * listed
