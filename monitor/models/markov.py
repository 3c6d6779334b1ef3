"""One solver for every Markov chain here: steady state, horizon, time to failure, and frequency and duration."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from monitor.errors import InputError
from monitor.models.arrays import Floats


@dataclass(frozen=True)
class Reduction:
    """A chain merged into classes. Frequencies and equivalent rates are keyed by (from, to)."""

    probability: dict[str, float]
    frequency: dict[tuple[str, str], float]
    rate: dict[tuple[str, str], float]


class MarkovChain:
    """A continuous-time chain from (from, to, rate) triples, all in one unit of time.

    A discrete chain has the same steady state as the one that takes its step probabilities for rates.
    """

    def __init__(self, transitions: Iterable[tuple[str, str, float]]) -> None:
        triples = list(transitions)
        self.states = tuple(dict.fromkeys(state for source, target, _ in triples for state in (source, target)))
        self._rates = np.zeros((len(self.states), len(self.states)))
        for source, target, rate in triples:
            if not 0 <= rate <= 1e9:
                raise InputError(f"the rate from {source} to {target} is {rate}; expected a number from 0 to 1e9")
            if source != target:
                self._rates[self.states.index(source), self.states.index(target)] += rate
        self._generator: Floats = self._rates - np.diag(self._rates.sum(axis=1))

    def steady_state(self) -> dict[str, float]:
        """Long-run probabilities, starting from the first state, by Grassmann, Taksar and Heyman's elimination.

        It never subtracts, so rates that differ by many orders of magnitude keep their precision.
        """
        reachable = self._reachable(0, ())
        rates = self._rates[np.ix_(reachable, reachable)].copy()
        for last in range(len(rates) - 1, 0, -1):
            outflow = rates[last, :last].sum()
            if outflow == 0:
                raise InputError(f"with these rates there is no way back from '{self.states[reachable[last]]}'")
            rates[:last, last] /= outflow
            rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
        weights = np.ones(len(rates))
        for state in range(1, len(rates)):
            weights[state] = weights[:state] @ rates[:state, state]
        probability = np.zeros(len(self.states))
        probability[reachable] = weights / weights.sum()
        return dict(zip(self.states, probability.tolist(), strict=True))

    def probabilities_at(self, horizon: float, start: str, absorbing: Collection[str] = ()) -> dict[str, float]:
        """State probabilities after `horizon`. A chain that reaches an `absorbing` state stays there."""
        from scipy.linalg import expm  # a slow import that a fleet of power transformers never needs

        if not 0 <= horizon <= 1e6:
            raise InputError(f"horizon is {horizon}; expected a number from 0 to 1e6")
        generator = self._generator * np.array([[state not in absorbing] for state in self.states])
        row = np.clip(expm(generator * horizon)[self.states.index(start)], 0, 1)
        return dict(zip(self.states, row.tolist(), strict=True))

    def mean_time_to(self, targets: Collection[str], start: str) -> float:
        """Mean time to the first arrival in any of `targets`; infinite if it may never come."""
        if start in targets:
            return 0.0
        visited = self._reachable(self.states.index(start), targets)
        transient = [index for index in visited if self.states[index] not in targets]
        if any(all(self.states[other] not in targets for other in self._reachable(i, targets)) for i in transient):
            return float("inf")
        return float(np.linalg.solve(-self._generator[np.ix_(transient, transient)], np.ones(len(transient)))[0])

    def reduce(self, classes: Mapping[str, str]) -> Reduction:
        """Merge states into classes by frequency and duration: rate = frequency of a crossing / probability."""
        steady = self.steady_state()
        probability = dict.fromkeys(classes.values(), 0.0)
        frequency: dict[tuple[str, str], float] = {}
        for source, row in zip(self.states, self._rates.tolist(), strict=True):
            probability[classes[source]] += steady[source]
            for target, rate in zip(self.states, row, strict=True):
                crossing = classes[source], classes[target]
                if rate * steady[source] > 0 and crossing[0] != crossing[1]:
                    frequency[crossing] = frequency.get(crossing, 0.0) + steady[source] * rate
        return Reduction(probability, frequency, {key: f / probability[key[0]] for key, f in frequency.items()})

    def _reachable(self, start: int, stop_at: Collection[str]) -> list[int]:
        found = [start]
        for index in found:
            if self.states[index] not in stop_at:
                found += [other for other in np.flatnonzero(self._rates[index]).tolist() if other not in found]
        return found
