"""Survival function, mean residual life, hazard and percentiles of remaining life (Wang, Shahidehpour and Guo, 2017).

With A(t) = P(alive at age t | alive and still in its condition when last inspected):

    SF(h) = A(age + h) / A(age)        MRL = (integral of A from age to infinity) / A(age)

A fault that is developing now adds a constant active hazard a, so that SF(h) is multiplied by exp(-a h).

This one form covers the paper's new unit, its situation S1 (age = inspected) and its S2 (between inspections).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from monitor.errors import InputError
from monitor.models.arrays import Floats
from monitor.models.hazard import SurvivalParameters
from monitor.models.quadrature import TOLERANCE, Indices, log_integral
from monitor.models.survival_tables import SurvivalTables

_tables = lru_cache(maxsize=64)(SurvivalTables)
_CHUNK = 512  # assets evaluated together; larger arrays fall out of the processor's cache
_OLDEST_YEARS = 1e4
_HIGHEST_HAZARD = 1e3
_TAIL = 22.0  # e-foldings of survival, past which life is not counted


@dataclass(frozen=True)
class Survival:
    """One row for each asset. `sf` has a column for each horizon, `percentiles_years` one for each percentile.

    `wear_mrl_years` is the mean residual life without the active hazard.
    """

    sf: Floats
    mrl_years: Floats
    hazard_per_year: Floats
    percentiles_years: Floats
    wear_mrl_years: Floats


def forecast_survival(
    parameters: SurvivalParameters,
    *,
    state: ArrayLike = 1,
    entered: ArrayLike = 0.0,
    inspected: ArrayLike | None = None,
    age: ArrayLike = 0.0,
    horizons: Sequence[float] = (1, 5, 10),
    percentiles: Sequence[float] = (),
    active_hazard: ArrayLike = 0.0,
) -> Survival:
    """Forecast assets that are alive at `age`, were in condition `state` at age `inspected`, and `entered` it before.

    Each is a number or an array with an element for each asset, in years. `inspected` defaults to `age`.
    A percentile of 10 is the remaining life within which one such asset in ten fails.
    `active_hazard` is a year's, and is added to that of wear for as long as the asset lives.
    """
    given = (state, active_hazard, entered, age if inspected is None else inspected, age)
    states, active, *ages = np.broadcast_arrays(*(np.asarray(each, dtype=float).ravel() for each in given))
    spans, levels = np.asarray(horizons, dtype=float), np.asarray(percentiles, dtype=float)
    _check(parameters, states, ages, spans, levels)
    if not (usable := (active >= 0) & (active <= _HIGHEST_HAZARD)).all():
        raise InputError(f"the active hazard is {active[~usable][0]:g}; expected 0 to {_HIGHEST_HAZARD:g} a year")
    count = states.size
    result = Survival(
        np.empty((count, spans.size)), np.empty(count), np.empty(count), np.empty((count, levels.size)), np.empty(count)
    )
    for condition, rows in _chunks(states):
        cohort = _Cohort(_tables(parameters), condition, active[rows], *(each[rows] for each in ages))
        result.sf[rows] = np.exp(cohort.log_sf(np.broadcast_to(spans, (rows.size, spans.size))))
        result.wear_mrl_years[rows] = wear_life = cohort.wear_life()
        result.mrl_years[rows] = life = cohort.mean_residual_life(wear_life)
        result.hazard_per_year[rows] = cohort.hazard(wear_life)
        if levels.size:
            result.percentiles_years[rows] = cohort.percentiles(levels, life)
    return result


def _check(parameters: SurvivalParameters, states: Floats, ages: list[Floats], spans: Floats, levels: Floats) -> None:
    entered, inspected, age = ages
    known = (states >= 1) & (states <= parameters.states) & (states == np.floor(states))
    if not known.all():
        raise InputError(f"state is {states[~known][0]:g}; expected a whole number from 1 to {parameters.states}")
    ordered = (entered >= 0) & (entered <= inspected) & (inspected <= age) & (age <= _OLDEST_YEARS)
    if not ordered.all():
        found = "entered {:g}, inspected {:g}, age {:g}".format(*(each[~ordered][0] for each in ages))
        raise InputError(f"expected 0 <= entered <= inspected <= age <= {_OLDEST_YEARS:g} years, but found {found}")
    if not ((spans >= 0) & (spans <= _OLDEST_YEARS)).all():
        raise InputError(f"horizon is {spans.tolist()}; expected 0 to {_OLDEST_YEARS:g} years")
    if not ((levels > 0) & (levels < 100)).all():
        raise InputError(f"percentiles are {levels.tolist()}; expected numbers between 0 and 100")


def _chunks(states: Floats) -> Iterator[tuple[int, Indices]]:
    for condition in np.unique(states):
        rows = np.flatnonzero(states == condition)
        for start in range(0, rows.size, _CHUNK):
            yield int(condition), rows[start : start + _CHUNK]


class _Cohort:
    """Assets that were last seen in the same condition."""

    def __init__(
        self, tables: SurvivalTables, state: int, active: Floats, entered: Floats, inspected: Floats, age: Floats
    ) -> None:
        self.tables, self.state, self.active, self.age = tables, state, active, age
        self.stay, self.unseen = inspected - entered, age - inspected
        self.between = np.flatnonzero(self.unseen > 0)
        self.multiplier = tables.parameters.multiplier(state)
        self.log_ratio_now = np.zeros_like(age)
        if self.between.size:
            self.log_ratio_now[self.between] = self._log_ratio(self.between, np.zeros(self.between.size))

    def _log_ratio(
        self, rows: Indices, ahead: Floats, *, with_life: bool = False, tolerance: Floats | float = TOLERANCE
    ) -> Floats:
        end, span = self.age[rows] + ahead, self.unseen[rows] + ahead
        return self.tables.log_ratio(self.state, end, span, self.stay[rows], with_life=with_life, tolerance=tolerance)

    def _log_sf(self, rows: Indices, ahead: Floats, *, for_sum: bool = False) -> Floats:
        """A value that is only `for_sum` may be as much rougher as it is sure to be small."""
        cumulative = self.tables.parameters.cumulative_hazard
        staying = self.multiplier * (cumulative(self.age[rows]) - cumulative(self.age[rows] + ahead))
        slack = np.exp(np.minimum(self.active[rows] * ahead - staying, _TAIL / 2)) if for_sum else 1.0
        logs: Floats = staying + self._log_ratio(rows, ahead, tolerance=TOLERANCE * slack) - self.log_ratio_now[rows]
        return np.minimum(logs, 0.0) - self.active[rows] * ahead

    def log_sf(self, horizons: Floats) -> Floats:
        rows = np.repeat(np.arange(self.age.size), horizons.shape[1])
        return self._log_sf(rows, horizons.ravel()).reshape(horizons.shape)

    def mean_residual_life(self, wear_life: Floats) -> Floats:
        """The tables know only wear, so with an active hazard SF is integrated, on a scale that stretches with time."""
        faulty = np.flatnonzero(self.active)
        if not faulty.size:
            return wear_life
        active = self.active[faulty]
        longest = self.tables.parameters.years_to_accumulate(self.age[faulty], _TAIL / self.multiplier)
        longest = np.maximum(np.minimum(longest, _TAIL / np.maximum(active, 1e-12)), wear_life[faulty] * 1e-9)
        scale = wear_life[faulty] / (1 + active * wear_life[faulty])
        stretch = np.log1p(longest / scale)

        def log_integrand(rows: Indices, x: Floats) -> Floats:
            exponent = stretch[rows, None] * x
            ahead = scale[rows, None] * np.expm1(exponent)
            log_sf = self._log_sf(np.repeat(faulty[rows], x.size), ahead.ravel(), for_sum=True)
            logs: Floats = log_sf.reshape(ahead.shape) + exponent + np.log(scale * stretch)[rows, None]
            return logs

        life = wear_life.copy()
        life[faulty] = np.minimum(np.exp(log_integral(log_integrand, np.full(faulty.size, -np.inf), 2)), life[faulty])
        return life

    def wear_life(self) -> Floats:
        logs = np.empty_like(self.age)
        if (seen := np.flatnonzero(self.unseen == 0)).size:
            logs[seen] = self.tables.log_life(self.state, self.age[seen], self.stay[seen])
        if self.between.size:
            logs[self.between] = self._log_ratio(self.between, np.zeros(self.between.size), with_life=True)
        life: Floats = np.exp(logs - self.log_ratio_now)
        return life

    def hazard(self, life: Floats) -> Floats:
        """Exact at an inspection. Later the condition may have worsened unseen, which shows in the slope of R."""
        hazard = self.multiplier * self.tables.parameters.baseline_hazard(self.age) + self.active
        if (rows := self.between).size:
            step = np.maximum(1e-4 * life[rows], 1e-9)
            hazard[rows] += np.maximum(self.log_ratio_now[rows] - self._log_ratio(rows, step), 0) / step
        return hazard

    def percentiles(self, levels: Floats, life: Floats) -> Floats:
        """Solve SF(h) = 1 - level by secants on Weibull paper, where the curve is nearly straight."""
        rows = np.repeat(np.arange(life.size), levels.size)
        target = np.tile(np.log(-np.log1p(-levels / 100)), life.size)
        x = np.log(life[rows]) + target / 2
        low, high = np.full_like(x, -np.inf), np.full_like(x, np.inf)
        last_x, last_miss = np.empty_like(x), np.empty_like(x)
        todo = np.arange(x.size)
        for attempt in range(60):
            here = x[todo]
            miss = np.log(np.maximum(-self._log_sf(rows[todo], np.exp(here)), 1e-300)) - target[todo]
            low[todo] = np.where(miss < 0, here, low[todo])
            high[todo] = np.where(miss < 0, high[todo], here)
            slope = (miss - last_miss[todo]) / (here - last_x[todo]) if attempt else 2.0
            guess = here - np.clip(miss / np.maximum(slope, 0.05), -2, 2)
            escaped = (guess < low[todo]) | (guess > high[todo])
            guess[escaped] = (low[todo][escaped] + high[todo][escaped]) / 2
            last_x[todo], last_miss[todo], x[todo] = here, miss, guess
            todo = todo[np.abs(guess - here) > 1e-4]
            if not todo.size:
                break
        years: Floats = np.exp(x)
        return years.reshape(life.size, levels.size)
