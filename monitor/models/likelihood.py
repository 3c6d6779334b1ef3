"""The likelihood of lifetimes and condition histories under the semi-Markov model.

Nobody sees when a condition is entered: inspections only bracket it, and after the last one the unit may have worsened
unseen. So the age of entry into each condition is summed over a grid, within its bracket, one condition after another.
"""

from collections.abc import Sequence

import numpy as np

from monitor.errors import InputError
from monitor.models.arrays import Floats
from monitor.models.hazard import SurvivalParameters
from monitor.models.lifetimes import Lifetimes

# A unit's inspections, as (age in years, condition).
ConditionHistory = Sequence[tuple[float, int]]
_CELLS = 240


class Likelihood:
    """Log-likelihood as a function of the parameters, for fixed data and a fixed number of conditions."""

    def __init__(self, lifetimes: Lifetimes, histories: Sequence[ConditionHistory], states: int) -> None:
        count = lifetimes.time.size
        rows = [
            _bracket(unit, float(lifetimes.time[unit]), histories[unit] if histories else (), states)
            for unit in range(count)
        ]
        observed = np.column_stack([lifetimes.time, lifetimes.event, rows])
        # Late entry divides by the chance of having been alive at entry, which is a censored unit with no history.
        entries = [[entry, 0, *_bracket(0, entry, (), states)] for entry in lifetimes.entry[lifetimes.entry > 0]]
        table, index = np.unique(np.array([*observed, *entries]), axis=0, return_inverse=True)
        self._weights = np.bincount(index.ravel(), np.concatenate([np.ones(count), -np.ones(len(entries))]))
        self._time, self._event, self._seen = table[:, 0], table[:, 1], table[:, 2]
        self._width = lifetimes.time.max() / _CELLS
        edges = np.arange(_CELLS + 1) * self._width
        self._edges, self._middles = edges, edges[:-1] + self._width / 2
        self._shares = [
            np.clip(np.minimum(edges[1:], high[:, None]) - np.maximum(edges[:-1], low[:, None]), 0, None) / self._width
            for low, high in zip(table[:, 3::2].T, table[:, 4::2].T, strict=True)
        ]
        self._ends, end_index = np.unique(self._time, return_inverse=True)
        self._end_index = end_index.ravel()
        # The mean age of entry within each cell, for the last cell that a unit lives in only partly.
        self._entered = np.minimum((edges[:-1] + np.minimum(edges[1:], self._ends[:, None])) / 2, self._ends[:, None])

    def __call__(self, p: SurvivalParameters) -> float:
        at_middles, at_end = p.cumulative_hazard(self._middles), p.cumulative_hazard(self._time)
        since_entry = p.cumulative_hazard(self._ends)[:, None] - p.cumulative_hazard(self._entered)
        failing = self._event == 1
        total = (self._seen == 1) * _staying(p, 1, self._time) * np.exp(-at_end)
        arriving = -np.diff(_staying(p, 1, self._edges)) * np.exp(-at_middles)
        for state, share in enumerate(self._shares, start=2):
            entering, multiplier = arriving * share, p.multiplier(state)
            lasting = _staying(p, state, self._ends[:, None] - self._entered) * np.exp(-multiplier * since_entry)
            ending_here = np.einsum("ij,ij->i", entering, lasting[self._end_index]) * (self._seen <= state)
            total += ending_here * np.where(failing, multiplier, 1)
            if state < p.states:
                gap = self._middles - self._middles[:, None]
                early, late = (np.maximum(gap + side * self._width / 2, 0) for side in (-1, 1))
                alive = np.exp(-multiplier * np.maximum(at_middles - at_middles[:, None], 0))
                arriving = entering @ ((_staying(p, state, early) - _staying(p, state, late)) * alive)
        total *= np.where(failing, p.baseline_hazard(self._time), 1)
        return float(self._weights @ np.log(np.maximum(total, 1e-300)))


def _staying(p: SurvivalParameters, state: int, years: Floats) -> Floats:
    if state == p.states:
        return np.ones_like(years)
    scale, shape = p.sojourn(state)
    return np.exp(-((years / scale) ** shape))


def _bracket(unit: int, time: float, history: ConditionHistory, states: int) -> list[float]:
    """The worst condition seen, then for each condition from 2 the ages between which it can have been entered."""
    worst, latched = 1, []
    for age, condition in sorted(history, key=lambda seen: (seen[0], -seen[1])):
        if not (0 <= age <= time + 1e-9 and condition in range(1, states + 1)) or (age == 0 and condition > 1):
            raise InputError(
                f"unit {unit + 1} is in condition {condition} at age {age:g}; expected a condition from 1 to {states}"
                f" (1 when new) at an age up to its lifetime of {time:g}"
            )
        worst = max(worst, condition)
        latched.append((age, worst))
    row = [float(worst)]
    for state in range(2, states + 1):
        row.append(max((age for age, condition in latched if condition < state), default=0.0))
        row.append(min((age for age, condition in latched if condition >= state), default=time))
    return row
