"""What each asset's own survival curve says of replacing it in each year.

With V the present value of running new units at their best age, replacing in T years costs

    C(T) = integral to T of exp(-d x) (cf + V) f(x) dx + exp(-d T) SF(T) (cp + V)

V is the same whatever T, so only C(T) - V is worked out, which stays finite with no discounting. The curve is that of
wear alone: an active fault calls for investigation, and not for a place in a queue.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy  # it loads each submodule on first use, and most commands never need these

from monitor.assessment.health import Health
from monitor.models.arrays import Floats
from monitor.models.hazard import SurvivalParameters
from monitor.models.replacement import least_annual_costs
from monitor.models.survival import forecast_survival
from monitor.times import DAY, HOUR, YEAR

# The model is run for each year of a plan, and these years after it. The cumulative hazard is interpolated between.
_LATER_YEARS = (2, 5, 10, 16, 24, 34, 48, 65, 90, 150)
_STEPS_A_YEAR = 4
_CHUNK = 2000


class Options(NamedTuple):
    """C - V, with a row for each asset: in each year of the plan, at the best time after it, and never."""

    by_year: Floats
    later: Floats
    never: Floats

    @property
    def savings(self) -> Floats:
        return self.later[:, None] - self.by_year


def _cohorts(assets: Sequence[Health], gamma: float | None) -> Iterator[tuple[SurvivalParameters, list[int]]]:
    alike = defaultdict[SurvivalParameters, list[int]](list)
    for index, health in enumerate(assets):
        alike[health.asset.policy.survival].append(index)
    for parameters, rows in alike.items():
        # A plain Weibull, as `fit --weibull` gives, has no gamma to doubt.
        varied = replace(parameters, gamma=gamma) if gamma is not None and parameters.gamma else parameters
        yield from ((varied, rows[start : start + _CHUNK]) for start in range(0, len(rows), _CHUNK))


def planning_ages(health: Health) -> tuple[float, float, float]:
    """A unit's ages at the start of the day, to the hour, so that a plan is the same all day."""
    assert health.ages
    entered, inspected, age = health.ages
    age = max(age - health.time % DAY / YEAR, 0.0)
    entered, inspected, age = (round(min(each, age) * YEAR / HOUR) * HOUR / YEAR for each in (entered, inspected, age))
    return entered, inspected, age


def wear_survival(assets: Sequence[Health], horizons: Sequence[float], gamma: float | None = None) -> Floats:
    """Survival curves by wear alone, with a row for each asset. Every asset must have an age."""
    found = np.empty((len(assets), len(horizons)))
    for parameters, rows in _cohorts(assets, gamma):
        entered, inspected, age = np.array([planning_ages(assets[row]) for row in rows]).T
        states = [assets[row].state for row in rows]
        known = forecast_survival(
            parameters, state=states, entered=entered, inspected=inspected, age=age, horizons=horizons
        )
        found[rows] = known.sf
    return found


def new_survival(assets: Sequence[Health], horizons: Sequence[float]) -> Floats:
    """The survival curve of a new unit in each asset's place."""
    found = np.empty((len(assets), len(horizons)))
    for parameters, rows in _cohorts(assets, None):
        found[rows] = forecast_survival(parameters, horizons=horizons).sf
    return found


def replacement_options(assets: Sequence[Health], years: int, rate: float, gamma: float | None = None) -> Options:
    """The cost of replacing each asset in each year.

    Assets must have ages and both costs. `rate` is the discount rate.
    """
    horizons = [0, 0.5, *range(1, years + 1), *(years + later for later in _LATER_YEARS)]
    survival = wear_survival(assets, horizons[1:], gamma)
    hazards = np.column_stack([np.zeros(len(assets)), -np.log(np.maximum(survival, 1e-300))])
    ahead = np.arange(horizons[-1] * _STEPS_A_YEAR + 1) / _STEPS_A_YEAR
    found = Options(np.empty((len(assets), years)), np.empty(len(assets)), np.empty(len(assets)))
    for parameters, rows in _cohorts(assets, gamma):
        cp, cf = np.array([assets[row].asset.costs for row in rows], dtype=float).T[:, :, None]
        annual = least_annual_costs(parameters, cp[:, 0], cf[:, 0], rate)[:, None]
        alive = np.exp(-scipy.interpolate.PchipInterpolator(horizons, hazards[rows], axis=1)(ahead) - rate * ahead)
        held = scipy.integrate.cumulative_simpson(alive, dx=1 / _STEPS_A_YEAR, axis=1, initial=0)
        costs = cf * (1 - alive - rate * held) + cp * alive - annual * held
        found.by_year[rows] = costs[:, : years * _STEPS_A_YEAR : _STEPS_A_YEAR]
        found.later[rows] = costs[:, years * _STEPS_A_YEAR :: _STEPS_A_YEAR].min(axis=1)
        found.never[rows] = costs[:, -1]
    return found
