"""Trends for the report, as the points of an SVG drawing, since a saved report can fetch no script."""

import math
from typing import NamedTuple

import numpy as np

from monitor.assessment.catalogue import KINDS
from monitor.assessment.health import Health
from monitor.assets.indicators import of_part
from monitor.models.arrays import Floats
from monitor.models.gases import FAULT_GASES
from monitor.services.replay.downsampling import Trends, downsample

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
    """Of these measures or, with none that has a trend, of the fault gases."""
    lines: dict[str, list[tuple[str, str, Floats]]] = {}
    for line, points in trends.lines.items():
        if (field := KINDS[line.kind].fields[line.field]).charted:
            label = f"{line.part} {field.label}".strip()
            lines.setdefault(of_part(line.field, line.part), []).append((label, field.unit, points))
    chosen = [each for each in dict.fromkeys(measures) if each in lines] or [e for e in FAULT_GASES if e in lines]
    found = []
    for measure in chosen[:most]:
        points = np.concatenate([each for _, _, each in lines[measure]])
        times, values = downsample(points[np.argsort(points[:, 0], kind="stable")], _STRETCHES).T
        if times[-1] > times[0] and values.min() >= 0:
            indicators = health.asset.policy.indicators
            bound = indicators[measure].bound(2) if measure in indicators else math.inf
            is_near = 0 < bound < 3 * values.max()
            top = float(f"{1.1 * max(values.max(), bound if is_near else 0, 1e-6):.2g}")
            xs, ys = WIDTH * (times - times[0]) / np.ptp(times), HEIGHT * (1 - values / top)
            drawn = list(zip(xs.round(1).tolist(), ys.round(1).tolist(), strict=True))
            limit = (bound, round(HEIGHT * (1 - bound / top), 1)) if is_near else None
            found.append(Drawing(*lines[measure][0][:2], times[0], times[-1], values[-1], top, drawn, limit))
    return found
