"""A Monte Carlo of the semi-Markov model that shares no code with the product."""

import numpy as np


def per_state(value, state):
    return value[state - 1] if isinstance(value, tuple) else value


def simulate(p, rng, count, state=1, entered=0.0, inspected=0.0):
    """Ages at failure, and the ages at which each later condition would be entered."""
    start, death, entries = np.full(count, float(inspected)), np.full(count, np.inf), []
    for k in range(state, p.states + 1):
        end = np.full(count, np.inf)
        if k < p.states:
            scale, shape = per_state(p.sojourn_scale, k), per_state(p.sojourn_shape, k)
            held = inspected - entered if k == state else 0.0
            end = start - held + scale * ((held / scale) ** shape + rng.exponential(size=count)) ** (1 / shape)
            entries.append(end)
        factor = np.exp(p.gamma * (k - 1))
        wear = p.scale * ((start / p.scale) ** p.shape + rng.exponential(size=count) / factor) ** (1 / p.shape)
        chance = start + rng.exponential(size=count) / (factor * p.random_rate) if p.random_rate else np.inf
        failure = np.minimum(wear, chance)
        death = np.where(np.isinf(death) & (failure < end), failure, death)
        start = end
    return death, np.array(entries).T


def simulated_records(p, seed, count, inspect_every):
    """(time, event, entry) columns and condition histories for a fleet watched over a window of its life."""
    rng = np.random.default_rng(seed)
    death, entries = simulate(p, rng, count)
    entry = rng.uniform(0, 0.4, count) * np.median(death)
    stop = entry + rng.uniform(0.4, 1.5, count) * np.median(death)
    seen = death > entry
    time, event, entry = np.minimum(death, stop)[seen], (death <= stop)[seen], entry[seen]
    histories = [
        [(float(age), 1 + int((moves <= age).sum())) for age in np.arange(start, end, inspect_every)]
        for start, end, moves in zip(entry, time, entries[seen], strict=True)
    ]
    return (time, event, entry), histories
