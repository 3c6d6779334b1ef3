"""How well each episode explains a history, under each variant of a sound unit's covariance."""

import math
from typing import NamedTuple

import numpy as np

from monitor.models.arrays import Floats
from monitor.models.gassing.episodes import Candidates
from monitor.models.gassing.inputs import GasHistory, GasPrior, GassingModel

_UNKNOWN_VARIANCE = 1e14
# Changes under this share of the newest level count as scatter. Otherwise a small earlier rise could take the one
# episode, and leave a far greater new one to be explained as the newest sample's error.
_DWARFED = 0.015
# A sample whose log odds of being wrong are this far against is in line with its neighbours, and is never doubted.
_IN_LINE = 14.0


def _covariance(model: GassingModel, history: GasHistory, prior: GasPrior, ppm: Floats, known: Floats) -> Floats:
    """The covariance of each gas in a sound unit, about its first level. `ppm` and `known` are gases by points."""
    t, resolution = history.years, np.reshape(prior.resolution, (-1, 1))
    early = _median(ppm[:, : t.size // 2 + 1]) if t.size > 3 else ppm[:, :1]
    level = np.maximum(ppm, early)
    steps = np.reshape(prior.wander, (-1, 1)) ** 2 * np.diff(t)
    if history.outages is not None:
        steps = steps + model.recalibration**2 * history.outages
    walked = np.zeros_like(ppm)
    walked[:, 1:] = np.cumsum(steps * (np.minimum(level[:, 1:], level[:, :-1]) + resolution) ** 2, axis=1)
    growth = (model.growth * early + resolution) * (t - t[0])
    matrix: Floats = growth[:, :, None] * growth[:, None] + np.minimum(walked[:, :, None], walked[:, None])
    if history.rebound is not None:
        matrix += history.rebound.T[:, :, None] * history.rebound.T[:, None]
    own = np.arange(t.size)
    least = resolution**2 + (_DWARFED * ppm[:, -1:]) ** 2
    matrix[:, own, own] += np.where(known, (history.scatter.T * level) ** 2 + least, _UNKNOWN_VARIANCE)
    return matrix


def _median(table: Floats) -> Floats:
    """Of each row, as a column. NumPy's own takes five times as long on so small a table."""
    ordered, count = np.sort(table, axis=1), table.shape[1]
    return (ordered[:, (count - 1) // 2, None] + ordered[:, count // 2, None]) / 2


def _filled(ppm: Floats, known: Floats) -> Floats:
    """Gases by points, with each unknown value replaced by the one before, so that it can scale a variance."""
    before = np.maximum.accumulate(np.where(known, np.arange(ppm.shape[1]), known.argmax(axis=1)[:, None]), axis=1)
    return np.take_along_axis(ppm, before, axis=1)


class Fits(NamedTuple):
    """For each variant of the sound process: its log weight with no episode, and a and b by gas and episode."""

    base: Floats
    a: Floats
    b: Floats
    free_level: Floats  # whether its first level is left by an earlier episode


def fit_variants(
    model: GassingModel, history: GasHistory, prior: GasPrior, episodes: Candidates, known: Floats
) -> Fits:
    t, ppm = history.years, _filled(history.ppm.T, known)
    excess = ppm - np.reshape(prior.ordinary_level, (-1, 1))
    # This spread gives a high first level about the density that a log-uniform prior would.
    highest = excess[:, : max(t.size // 2, 1)].max(axis=1)
    any_level = np.maximum(prior.ordinary_spread, 6 * np.abs(highest))
    spreads = np.array([any_level, prior.ordinary_spread] if history.from_new else [any_level])
    # An old episode is as unlikely as any other to have left a gas at an ordinary level.
    is_ordinary = np.exp(-((np.maximum(highest, 0) / (3 * np.asarray(prior.ordinary_spread))) ** 2) / 2)
    old = model.old_episode * (1 - 0.8 * model.gas_involved * is_ordinary).prod()
    chances = np.array([old, 1 - old] if history.from_new else [1.0])
    matrix = _covariance(model, history, prior, ppm, known) + spreads[:, :, None, None] ** 2
    inverse = np.linalg.inv(matrix)
    pulled = (inverse @ excess[:, :, None])[..., 0]
    base = np.log(chances) - ((pulled * excess).sum(axis=2) + np.linalg.slogdet(matrix)[1]).sum(axis=1) / 2
    # A ramp is the difference of two hinges, so the products are needed only at the knots.
    hinges, onset, end = np.maximum(t - episodes.knots[:, None], 0), episodes.onset, episodes.end
    lost = episodes.lost
    seen = hinges @ inverse
    along, cross = pulled @ hinges.T, seen @ hinges.T
    a = along[..., onset] - lost * along[..., end]
    b = cross[..., onset, onset] - 2 * lost * cross[..., onset, end] + lost**2 * cross[..., end, end]
    free_level = np.arange(len(spreads)) == 0
    if not model.wrong_sample or t.size < 3:  # it takes two other samples to show that one is wrong
        return Fits(base, a, b, free_level)
    # A wrong sample may be anything. That adds to one variance, which Sherman and Morrison's formula follows.
    wrong = np.arange(t.size - 1)
    added = (4 * (ppm + _median(ppm) + np.reshape(prior.resolution, (-1, 1))))[:, :-1] ** 2
    scale = 1 + added * inverse[..., wrong, wrong]
    gain, own = added / scale, pulled[..., :-1]
    bases = base[:, None] + math.log(model.wrong_sample) + (gain * own**2 - np.log(scale)).sum(axis=1) / 2
    start, wrong = np.nonzero(bases > base[:, None] - _IN_LINE)
    touched = seen[start, :, :, wrong]
    touched = touched[..., onset] - lost * touched[..., end]
    gain, own = gain[start, :, wrong, None], own[start, :, wrong, None]
    return Fits(
        np.concatenate([base, bases[start, wrong]]),
        np.concatenate([a, a[start] - gain * own * touched]),
        np.concatenate([b, b[start] - gain * touched**2]),
        np.concatenate([free_level, free_level[start]]),
    )
