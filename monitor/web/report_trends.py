"""Trends for the report, as the points of an SVG drawing, since a saved report can fetch no script."""

import math
from typing import NamedTuple

import numpy as np

from monitor.assessment.health import Health
from monitor.assets.indicators import part_of, whole
from monitor.measurements import FIELDS
from monitor.services.replay.downsampling import Trends, downsample
from monitor.web.measures import is_graded_from

WIDTH, HEIGHT, _STRETCHES = 200, 60, 60


class Drawing(NamedTuple):
    """`limit` is the first one, with its height, if the values come near it."""

    label: str
    unit: str
    first: float
    last: float
    latest: float
    top: float
    points: list[tuple[float, float]]
    limit: tuple[float, float] | None


def drawings(health: Health, trends: Trends, measures: list[str], most: int) -> list[Drawing]:
    """Of the first of these measures that have a trend."""
    indicators, found = health.asset.policy.indicators, list[Drawing]()
    for measure in dict.fromkeys(measures):
        lines = [line for line in trends.lines if is_graded_from(indicators, measure, line)]
        if len(found) == most or not (lines and FIELDS[lines[0].field].charted):
            continue
        line, field = lines[0], FIELDS[lines[0].field]
        points = np.concatenate([trends.lines[each] for each in lines if each[:3] == line[:3]])
        times, values = downsample(points[np.argsort(points[:, 0], kind="stable")], _STRETCHES).T
        if times[-1] > times[0] and values.min() >= 0:
            bound = indicators[measure].bound(2) if whole(measure) == line.field else math.inf
            label = f"{part_of(measure)} {field.label}".strip()
            is_near = 0 < bound < 3 * values.max()
            top = float(f"{1.1 * max(values.max(), bound if is_near else 0, 1e-6):.2g}")
            xs, ys = WIDTH * (times - times[0]) / np.ptp(times), HEIGHT * (1 - values / top)
            drawn = list(zip(xs.round(1).tolist(), ys.round(1).tolist(), strict=True))
            limit = (bound, round(HEIGHT * (1 - bound / top), 1)) if is_near else None
            found.append(Drawing(label, field.unit, times[0], times[-1], values[-1], top, drawn, limit))
    return found
