"""Integrates out the rates, and weighs each episode against none."""

import math

import numpy as np

from monitor.models.arrays import Floats
from monitor.models.gassing.episodes import candidates
from monitor.models.gassing.inputs import GasHistory, GasPrior, GassingModel
from monitor.models.gassing.likelihood import Fits, fit_variants
from monitor.models.gassing.verdict import GassingVerdict, Posterior, no_episode, summarize
from monitor.models.quadrature import Indices

FASTEST = 100  # times the pre-failure rate: where the prior on rates ends, unless the history shows a faster one
# Only the hypotheses whose rough log weight is within this of the best are integrated.
_NEGLIGIBLE, _MOST_HYPOTHESES = 8.5, 300
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(7)
_NODES, _LOG_WEIGHTS = (_NODES + 1) / 2, np.log(_WEIGHTS / 2)


def _worth_integrating(model: GassingModel, prior: GasPrior, fits: Fits, log_prior: Floats) -> tuple[Indices, Indices]:
    """The variants and episodes whose weight, by Laplace's approximation, is not negligible."""
    z = (np.maximum(fits.a, 0) / np.sqrt(np.maximum(fits.b, 1e-18))).astype(np.float32)
    occam = np.log(model.gas_involved * 2.5 / np.log(FASTEST * np.divide(prior.prefailure_rate, prior.usual_rate)))
    rough = np.maximum(
        z * z / 2 + occam[:, None].astype(np.float32) - np.log(z + 0.4), math.log(1 - model.gas_involved / 1.5)
    )
    weight = (rough.sum(axis=1) + log_prior).ravel()
    kept = np.flatnonzero(weight >= weight.max() - _NEGLIGIBLE)
    if kept.size > _MOST_HYPOTHESES:
        kept = kept[np.argpartition(-weight[kept], _MOST_HYPOTHESES)[:_MOST_HYPOTHESES]]
    variant, episode = np.divmod(kept, log_prior.shape[1])
    return variant, episode


def _rates(prior: GasPrior, a: Floats, b: Floats, abnormal_from: Floats) -> tuple[Floats, Floats]:
    """Quadrature nodes for each rate, and the log of prior times likelihood at each. The second half are abnormal."""
    slowest, fastest = prior.usual_rate, np.multiply(FASTEST, prior.prefailure_rate)
    best, spread = a / b, b**-0.5
    limit = np.maximum(fastest, np.where(best > 3 * spread, best + 4.5 * spread, 0))
    centre = np.clip(best, slowest, limit)
    reach = np.minimum(4.5 * spread, 10 / np.maximum(b * np.abs(centre - best), 1e-18))
    low, high = np.maximum(centre - reach, slowest), np.minimum(centre + reach, limit)
    edges = np.log(np.stack([low, np.clip(abnormal_from, low, high), high], axis=-1))
    widths = np.diff(edges)[..., None]
    rates = np.exp(edges[..., :2, None] + widths * _NODES).reshape(*a.shape, -1)
    density = np.log(np.maximum(widths, 1e-300) / np.log(fastest / slowest)[:, None, None]) + _LOG_WEIGHTS
    return rates, rates * (a[..., None] - (b / 2)[..., None] * rates) + density.reshape(rates.shape)


def judge_gassing(model: GassingModel, history: GasHistory) -> GassingVerdict:
    """Weigh every onset, end and rate by how well it explains the history."""
    t, measured = history.years, ~np.isnan(history.ppm).all(axis=0)
    episodes = candidates(model, history)
    if not (measured.any() and episodes.prior.size):
        return no_episode(float(t[-1]))
    names, prior = np.array(list(model.gases))[measured].tolist(), GasPrior(*model.table[:, measured])
    rebound = None if history.rebound is None else history.rebound[:, measured]
    history = history._replace(ppm=history.ppm[:, measured], scatter=history.scatter[:, measured], rebound=rebound)
    known = ~np.isnan(history.ppm.T)
    fits = fit_variants(model, history, prior, episodes, known)
    onsets = episodes.knots[episodes.onset]
    # One episode explains a first level, and not two.
    log_prior = np.where(
        fits.free_level[:, None] & (onsets < t[0]), -np.inf, fits.base[:, None] + np.log(episodes.prior)
    )
    variant, episode = _worth_integrating(model, prior, fits, log_prior)

    onset, end, lost = onsets[episode], episodes.knots[episodes.end[episode]], episodes.lost[episode, None]
    # A gas is known to have risen only up to its last measurement.
    until = (t * known).max(axis=1, where=known, initial=-np.inf)
    quickened = np.where(lost[:, 0] < 0, end, onset)
    ramp = np.maximum(until - quickened[:, None] - lost * np.maximum(until - end[:, None], 0), 1e-9)
    end = np.where(lost[:, 0] < 1, t[-1], end)
    lasted = np.maximum(np.minimum(end[:, None], until) - quickened[:, None], 1e-9)
    a, b = fits.a[variant, :, episode], np.maximum(fits.b[variant, :, episode], 1e-18)
    # Whether it is abnormal goes by its whole length.
    earlier = (quickened - onset)[:, None]
    abnormal_from = (prior.usual_rate * (lasted + earlier) + prior.usual_change) / (ramp + earlier)
    rates, logs = _rates(prior, a, b, abnormal_from)
    top = np.maximum(logs.max(axis=2), 0)
    # The floor keeps exp from underflowing, which is slow.
    mass = np.exp(np.maximum(logs - top[..., None], -50))
    evidence = model.gas_involved * mass.sum(axis=2) + (1 - model.gas_involved) * np.exp(-top)
    weight = log_prior[variant, episode] + (top + np.log(evidence)).sum(axis=1)
    highest = max(weight.max(), fits.base.max())
    weight = np.exp(weight - highest)
    weight /= weight.sum() + np.exp(fits.base - highest).sum()

    # Only abnormal rates are described, each with its chance given the hypothesis.
    rates, mass = rates[..., _NODES.size :], mass[..., _NODES.size :] * (model.gas_involved / evidence)[..., None]
    rises = rates * ramp[..., None], rates * (ramp + earlier)[..., None]
    found = Posterior(weight, onset, end, quickened, lasted, *rises, mass)
    return summarize(model, prior, names, float(t[-1]), found)
