"""A matrix of likelihood against consequence."""

from bisect import bisect
from collections.abc import Sequence
from typing import NamedTuple

from monitor.assessment.health import Health
from monitor.assets.asset import named

LIKELIHOOD_EDGES = (0.005, 0.02, 0.1)  # of failing within a year


class Matrix(NamedTuple):
    """`cells` has a row for each band of likelihood, and a column for each band of failure cost, both rising."""

    cost_edges: tuple[float, ...]
    cells: list[list[list[Health]]]

    def as_json(self) -> dict[str, object]:
        cells = [[[named(each.asset.key) for each in cell] for cell in row] for row in self.cells]
        return {"likelihood_edges": list(LIKELIHOOD_EDGES), "cost_edges": list(self.cost_edges), "cells": cells}


def risk_matrix(assets: Sequence[Health]) -> Matrix | None:
    """Of the units that have a date and a failure cost. Each band of cost is about a third of the one above."""
    priced = [(each, cost) for each in assets if each.sf and (cost := each.asset.costs[1])]
    if not priced:
        return None
    edges = tuple(float(f"{max(cost for _, cost in priced) / share:.1g}") for share in (30, 10, 3))
    cells = [[list[Health]() for _ in range(len(edges) + 1)] for _ in range(len(LIKELIHOOD_EDGES) + 1)]
    for health, cost in priced:
        cells[bisect(LIKELIHOOD_EDGES, health.risk)][bisect(edges, cost)].append(health)
    return Matrix(edges, cells)
