"""Cubic splines on evenly spaced grids. Their ends are mirrored, so a grid should reach past what is asked of it."""

import numpy as np
from scipy import ndimage

from monitor.models.arrays import Floats


def grid_position(grid: Floats, value: Floats) -> Floats:
    position: Floats = np.clip((value - grid[0]) / (grid[1] - grid[0]), 0, grid.size - 1)
    return position


def spline(values: Floats) -> Floats:
    return np.asarray(ndimage.spline_filter(values, order=3, mode="mirror"), dtype=float)


def interpolate(coefficients: Floats, *positions: Floats) -> Floats:
    return np.asarray(ndimage.map_coordinates(coefficients, positions, order=3, mode="mirror", prefilter=False))
