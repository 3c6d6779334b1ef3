"""A small trend for each component, of the field that does most to grade it."""

from typing import NamedTuple

import numpy as np

from monitor.assessment.components import Component
from monitor.assessment.health import Health
from monitor.assets.indicators import whole
from monitor.measurements import FIELDS
from monitor.models.arrays import Floats
from monitor.services.replay.downsampling import Trends, downsample
from monitor.web.measures import is_graded_from
from monitor.wording import number

_WIDTH, _HEIGHT, _STRETCHES = 100, 24, 25
_LEAST_SPAN = 0.5  # of the highest value, so that scatter does not look like a trend


class Sparkline(NamedTuple):
    label: str
    words: str
    points: str
    last: tuple[float, float]


def sparkline(health: Health, component: Component, trends: Trends) -> Sparkline | None:
    indicators = health.asset.policy.indicators
    for measure in component.measures:
        own = {line: found for line, found in trends.lines.items() if is_graded_from(indicators, measure, line)}
        for field in (indicators[measure].field, whole(measure)):
            if (lines := [found for line, found in own.items() if line.field == field]) and FIELDS[field].charted:
                return _drawn(field, np.concatenate(lines))
    return None


def _drawn(field: str, points: Floats) -> Sparkline:
    """Where several phases share a time, the highest is drawn."""
    points = points[np.lexsort((points[:, 1], points[:, 0]))]
    times, values = downsample(points[np.append(np.diff(points[:, 0]) > 0, True)], _STRETCHES).T
    span = max(np.ptp(values), _LEAST_SPAN * np.abs(values).max(), 1e-9)
    xs = (_WIDTH * (times - times[0]) / np.ptp(times) if len(times) > 1 else np.full(1, _WIDTH / 2)).round(1).tolist()
    ys = (_HEIGHT * (0.5 - (values - (values.max() + values.min()) / 2) / span)).round(1).tolist()
    change = f"{number(values[0])} to " if len(values) > 1 else ""
    words = f"{change}{number(values[-1])} {FIELDS[field].unit}"
    return Sparkline(FIELDS[field].label, words, " ".join(map("{},{}".format, xs, ys)), (xs[-1], ys[-1]))
