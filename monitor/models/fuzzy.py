"""Mamdani inference: min for AND and for implication, max to aggregate, and the centroid to defuzzify."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from monitor.errors import InputError
from monitor.models.arrays import Floats

# The output terms sit on the Harrington scale. The paper's figure of them is lost, so the ramp is our assumption.
OUTPUT_TERMS = ("VL", "L", "M", "B", "VB")
OUTPUT_WORDS = dict(zip(OUTPUT_TERMS, ("very low", "low", "medium", "high", "very high"), strict=True))
_EDGES = (0.20, 0.37, 0.63, 0.80)
_RAMP = 0.05
_GRID = (np.arange(200) + 0.5) / 200
_PAST_EDGE = [np.clip((_GRID - edge + _RAMP) / (2 * _RAMP), 0, 1) for edge in _EDGES]
_OUTPUT_SHAPES = np.minimum([np.ones_like(_GRID), *_PAST_EDGE], 1 - np.array([*_PAST_EDGE, np.zeros_like(_GRID)]))

Memberships = Mapping[str, Mapping[str, Sequence[float]]]


class FuzzySystem:
    """A rule base over inputs scaled to [0, 1].

    `memberships` gives, for each input, each term's degrees at evenly spaced points from 0 to 1, best term first.
    `rules` maps one term of each input, joined by spaces, to an output term. With `monotone`, each rule takes the
    worst output of any rule whose inputs are no worse, so that a worse input is never rated safer.
    """

    def __init__(self, memberships: Memberships, rules: Mapping[str, str], *, monotone: bool = False) -> None:
        for name, terms in memberships.items():
            _check_terms(name, terms)
        self.inputs = tuple(memberships)
        self._degrees = [np.array(list(terms.values()), dtype=float) for terms in memberships.values()]
        self._premises = [" ".join(terms) for terms in product(*memberships.values())]
        outputs = _outputs(self._premises, rules).reshape([len(terms) for terms in memberships.values()])
        if monotone:
            for axis in range(outputs.ndim):
                outputs = np.maximum.accumulate(outputs, axis=axis)
        self._outputs = outputs.ravel()

    @property
    def rules(self) -> dict[str, str]:
        """The rule base in force."""
        return {premise: OUTPUT_TERMS[out] for premise, out in zip(self._premises, self._outputs, strict=True)}

    def score(self, inputs: ArrayLike) -> Floats:
        """The score from 0 to 1 for each row of inputs."""
        strengths = self._strengths(inputs)
        shape = np.zeros((len(strengths), _GRID.size))
        for output in np.unique(self._outputs):
            level = strengths[:, self._outputs == output].max(axis=1)
            np.maximum(shape, np.minimum(level[:, None], _OUTPUT_SHAPES[output]), out=shape)
        centroid: Floats = np.einsum("ij,j->i", shape, _GRID) / shape.sum(axis=1)
        return centroid

    def fired(self, inputs: Sequence[float]) -> list[tuple[str, str, float]]:
        """Premise, output term and strength of each rule that fires for one row of inputs, strongest first."""
        firing = zip(self.rules.items(), self._strengths(inputs)[0].tolist(), strict=True)
        return sorted(((*rule, strength) for rule, strength in firing if strength > 0), key=lambda rule: -rule[2])

    def _strengths(self, inputs: ArrayLike) -> Floats:
        rows = np.atleast_2d(np.asarray(inputs, dtype=float))
        if rows.shape[1] != len(self.inputs) or np.isnan(rows).any():
            raise InputError(f"expected a number for each of {', '.join(self.inputs)}")
        strengths = np.ones((len(rows), 1))
        for column, degrees in zip(rows.T, self._degrees, strict=True):
            knots = np.linspace(0, 1, degrees.shape[1])
            membership = np.column_stack([np.interp(column, knots, term) for term in degrees])
            strengths = np.minimum(strengths[:, :, None], membership[:, None, :]).reshape(len(rows), -1)
        return strengths


def _check_terms(name: str, terms: Mapping[str, Sequence[float]]) -> None:
    lengths = {len(degrees) for degrees in terms.values()}
    if len(lengths) != 1 or min(lengths) < 2:
        raise InputError(f"memberships of '{name}': every term needs the same number of degrees, at least two")
    degrees = np.array(list(terms.values()), dtype=float)
    if not ((degrees >= 0) & (degrees <= 1)).all():
        raise InputError(f"memberships of '{name}': degrees must be from 0 to 1")
    for point, here in enumerate(degrees.T):
        if not here.any():
            raise InputError(f"memberships of '{name}': no term covers x = {point / (degrees.shape[1] - 1):g}")


def _outputs(premises: list[str], rules: Mapping[str, str]) -> NDArray[np.intp]:
    given = {" ".join(premise.split()): output for premise, output in rules.items()}
    if unknown := [premise for premise in given if premise not in premises]:
        raise InputError(f"rule '{unknown[0]}' does not name one term of each input in order, as '{premises[0]}' does")
    if missing := [premise for premise in premises if premise not in given]:
        raise InputError("the rule base is incomplete: no rule for " + ", ".join(f"'{each}'" for each in missing))
    for premise, output in given.items():
        if output not in OUTPUT_TERMS:
            raise InputError(f"rule '{premise}' gives '{output}'; expected one of {', '.join(OUTPUT_TERMS)}")
    return np.array([OUTPUT_TERMS.index(given[premise]) for premise in premises])
