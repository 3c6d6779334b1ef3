"""What the posterior comes to: a probability, a pace, an onset and each gas's rise."""

import math
from typing import NamedTuple

import numpy as np

from monitor.models.arrays import Floats
from monitor.models.gassing.inputs import GasPrior, GassingModel

_NOTHING = 1e-3  # a chance of an abnormal rise that is not worth describing


class GassingVerdict(NamedTuple):
    """`probability` is that of an abnormal rise that is going on, and `ended` that of one which is over.

    `pace` is expected over everything, and is 1 at the pre-failure pace; `pace_low` and `pace_high` are its 10th and
    90th percentiles. The rest suppose that there is an abnormal rise: its median `onset` and `end` (infinite while it
    goes on), and for each gas its expected `rise` in ppm and the chance that this is `abnormal`. `latest` is the part
    of each rise that has come since it `quickened`, which is the onset unless it has probably run away.
    """

    probability: float
    ended: float
    pace: float
    pace_low: float
    pace_high: float
    onset: float
    end: float
    rise: dict[str, float]
    abnormal: dict[str, float]
    quickened: float
    latest: dict[str, float]


def no_episode(now: float) -> GassingVerdict:
    return GassingVerdict(0.0, 0.0, 0.0, 0.0, 0.0, now, math.inf, {}, {}, now, {})


class Posterior(NamedTuple):
    """Each hypothesis's weight, onset and end, and by gas how long it is known to have `lasted` since it `quickened`.

    `rises` are the abnormal ones that it allows in that time, and `mass` is the chance of each.
    """

    weight: Floats
    onset: Floats
    end: Floats
    quickened: Floats
    lasted: Floats
    rises: Floats
    whole_rises: Floats
    mass: Floats


def _paces(model: GassingModel, prior: GasPrior, rise: Floats, years: Floats) -> Floats:
    """The pace of each rise, by hypothesis, gas and node: the larger of that by its rate and that by its size."""
    typical, usual, rate, level, weight = (
        np.reshape(each, (-1, 1))
        for each in (prior.typical_rate, prior.usual_rate, prior.prefailure_rate, prior.prefailure_level, prior.weight)
    )
    years = np.maximum(years, model.shortest_years)[..., None]
    by_rate = (rise / years - typical) / (rate - typical)
    by_level = (rise - usual * years) / level / np.maximum(years, 1)
    paces: Floats = weight * np.maximum(np.maximum(by_rate, by_level), 0)
    return paces


def relative_hazard(pace: Floats | float) -> Floats:
    """As a multiple of the pre-failure hazard: in proportion to the pace up to 1, and then by its logarithm."""
    hazard: Floats = np.minimum(pace, 1) + np.log(np.maximum(pace, 1))
    return hazard


def faded(pace: Floats | float, share: Floats | float) -> Floats:
    """The pace whose hazard is this share of `pace`'s."""
    hazard = share * relative_hazard(pace)
    paces: Floats = np.minimum(hazard, 1) * np.exp(np.maximum(hazard - 1, 0))
    return paces


def _quantiles(values: Floats, weights: Floats, shares: tuple[float, ...]) -> list[float]:
    order = np.argsort(values, axis=None)
    total = np.cumsum(weights.ravel()[order])
    places = np.minimum(np.searchsorted(total, np.multiply(shares, total[-1])), order.size - 1)
    return [float(each) for each in values.ravel()[order[places]]]


def summarize(model: GassingModel, prior: GasPrior, names: list[str], now: float, found: Posterior) -> GassingVerdict:
    telling = found.weight * found.mass.sum(axis=(1, 2)) > 1e-6
    weight, onset, end, quickened, lasted, rises, whole_rises, mass = (each[telling] for each in found)
    abnormal = np.minimum(mass.sum(axis=2), 1)
    any_abnormal = 1 - (1 - abnormal).prod(axis=1)
    flat_for = (now - end) / model.quiet_years
    posterior = weight * any_abnormal
    total, going = float(posterior.sum()) + 1e-300, float(posterior[flat_for < 0.9].sum())
    if total < _NOTHING:
        return no_episode(now)
    paces = faded(_paces(model, prior, rises, lasted), (0.1**flat_for)[:, None, None])
    each = np.arange(weight.size)
    driver = (paces * mass).sum(axis=2).argmax(axis=1)
    paces, chances = paces[each, driver], mass[each, driver] * weight[:, None]
    low, high = _quantiles(np.append(paces, 0.0), np.append(chances, max(1 - chances.sum(), 0)), (0.1, 0.9))
    [median_onset], [median_end] = (_quantiles(times, posterior, (0.5,)) for times in (onset, end))
    ran_away = quickened > onset
    if posterior[ran_away].sum() > total / 2:
        [median_quickened], share = _quantiles(quickened, posterior * ran_away, (0.5,)), posterior[ran_away].sum()
        latest = (weight * ran_away) @ (rises * mass).sum(axis=2) / share
    else:
        median_quickened, latest = median_onset, weight @ (whole_rises * mass).sum(axis=2) / total
    return GassingVerdict(
        going,
        total - going,
        float((paces * chances).sum()),
        low,
        high,
        median_onset,
        math.inf if median_end == now else median_end,
        dict(zip(names, (weight @ (whole_rises * mass).sum(axis=2) / total).tolist(), strict=True)),
        dict(zip(names, (weight @ abnormal / total).tolist(), strict=True)),
        median_quickened,
        dict(zip(names, latest.tolist(), strict=True)),
    )
