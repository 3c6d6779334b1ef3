"""Cubic splines on evenly spaced grids. Their ends are mirrored, so a grid should reach past what is asked of it."""

import numpy as np
import scipy  # it loads each submodule on first use, and most commands never need these

from monitor.models.arrays import Floats


def grid_position(grid: Floats, value: Floats) -> Floats:
    position: Floats = np.clip((value - grid[0]) / (grid[1] - grid[0]), 0, grid.size - 1)
    return position


def spline(values: Floats) -> Floats:
    return np.asarray(scipy.ndimage.spline_filter(values, order=3, mode="mirror"), dtype=float)


def interpolate(coefficients: Floats, *positions: Floats) -> Floats:
    found = scipy.ndimage.map_coordinates(coefficients, positions, order=3, mode="mirror", prefilter=False)
    return np.asarray(found)
