"""Adaptive Gauss-Kronrod quadrature of many positive integrands at once, in logarithms."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from monitor.models.arrays import Floats

# The 15-point Kronrod rule and the 7-point Gauss rule inside it, from the centre outwards on [-1, 1].
_ABSCISSAE = [0.0, 0.207784955007898, 0.405845151377397, 0.586087235467691,
              0.741531185599394, 0.864864423359769, 0.949107912342759, 0.991455371120813]  # fmt: skip
_KRONROD_HALF = [0.209482141084728, 0.204432940075298, 0.190350578064785, 0.169004726639267,
                 0.140653259715525, 0.104790010322250, 0.063092092629979, 0.022935322010529]  # fmt: skip
_GAUSS_HALF = [0.417959183673469, 0.0, 0.381830050505119, 0.0, 0.279705391489277, 0.0, 0.129484966168870, 0.0]

_NODES = (1 + np.array([-x for x in _ABSCISSAE[:0:-1]] + _ABSCISSAE)) / 2
_KRONROD = np.array(_KRONROD_HALF[:0:-1] + _KRONROD_HALF) / 2
_GAUSS = np.array(_GAUSS_HALF[:0:-1] + _GAUSS_HALF) / 2

# The two rules' disagreement measures the error of the cruder one; the result is about a hundred times better.
TOLERANCE = 2e-5
_MOST_PANELS = 32
# Below this logarithm a result is a probability that nobody can observe, and is not refined.
_NEGLIGIBLE = -60.0

Indices = NDArray[np.intp]


def log_integral(
    log_integrand: Callable[[Indices, Floats], Floats],
    log_addend: Floats,
    panels: int = 1,
    tolerance: Floats | float = TOLERANCE,
) -> Floats:
    """For each row, log(exp(log_addend) + the integral over [0, 1] of exp(log_integrand)).

    `log_integrand(rows, x)` has one row for each index in `rows` and one column for each node in `x`.
    A row is refined on its own error alone, so its result does not depend on the rest of the batch.
    """
    result = np.empty_like(log_addend)
    rows, tolerances = np.arange(log_addend.size), np.broadcast_to(tolerance, log_addend.shape)
    while rows.size:
        nodes = ((np.arange(panels)[:, None] + _NODES) / panels).ravel()
        logs = log_integrand(rows, nodes)
        peak = np.maximum(np.maximum(logs.max(axis=1), log_addend[rows]), -1e300)
        values = np.exp(logs - peak[:, None])
        total = np.exp(log_addend[rows] - peak) + np.einsum("ij,j->i", values, np.tile(_KRONROD, panels)) / panels
        error = np.abs(np.einsum("ij,j->i", values, np.tile(_KRONROD - _GAUSS, panels))) / panels
        result[rows] = peak + np.log(np.maximum(total, 1e-300))
        if panels >= _MOST_PANELS:
            break
        rows = rows[(error > tolerances[rows] * total) & ((result[rows] > _NEGLIGIBLE) | (panels < 4))]
        panels *= 2
    return result
