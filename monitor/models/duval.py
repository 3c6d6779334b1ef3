"""Duval's triangles and pentagons. Triangle 2 is IEC 60599's, 3 is for esters, and the rest are IEEE C57.104-2019's.

They always name a fault, healthy unit or not. Each returns None if a gas it needs is missing or all are zero.
"""

import math
from itertools import pairwise

from monitor.errors import InputError
from monitor.models.gases import Gases, percentages

Point = tuple[float, float]

_PENTAGON_AXES = {"h2": 90, "c2h6": 162, "ch4": 234, "c2h4": 306, "c2h2": 18}  # degrees anticlockwise from +x
# Without two adjacent non-zero gases the figure has no area. This floor, in percent, gives it one.
_PENTAGON_FLOOR = 1e-4
_SHARED_ZONES: dict[str, list[Point]] = {
    "PD": [(0, 33), (-1, 33), (-1, 24.5), (0, 24.5)],
    "D1": [(0, 40), (38, 12), (32, -6.1), (4, 16), (0, 1.5)],
    "D2": [(4, 16), (32, -6.1), (24.3, -30), (0, -3), (0, 1.5)],
    "S": [(0, 1.5), (-35, 3.1), (-38, 12.4), (0, 40), (0, 33), (-1, 33), (-1, 24.5), (0, 24.5)],
}
_PENTAGON_1: dict[str, list[Point]] = _SHARED_ZONES | {
    "T3": [(0, -3), (24.3, -30), (23.5, -32.4), (1, -32.4), (-6, -4)],
    "T2": [(-6, -4), (1, -32.4), (-22.5, -32.4)],
    "T1": [(-6, -4), (-22.5, -32.4), (-23.5, -32.4), (-35, 3.1), (0, 1.5), (0, -3)],
}
_PENTAGON_2: dict[str, list[Point]] = _SHARED_ZONES | {
    "T3-H": [(0, -3), (24.3, -30), (23.5, -32.4), (2.5, -32.4), (-3.5, -3)],
    "C": [(-3.5, -3), (2.5, -32.4), (-21.5, -32.4), (-11, -8)],
    "O": [(-3.5, -3), (-11, -8), (-21.5, -32.4), (-23.5, -32.4), (-35, 3.1), (0, 1.5), (0, -3)],
}
_PD_TOP = 33.0

# The shares of C2H4 that part D1 from D2, T1 from T2, and T2 from T3. Triangle 3 is triangle 1 with these lines moved.
TRIANGLE_LINES = {"mineral": (23, 20, 50), "natural_ester": (25, 43, 63), "synthetic_ester": (26, 39, 68)}


def triangle_outlines(fluid: str) -> dict[str, list[tuple[int, int, int]]]:
    """The zones of triangle 1 or 3 as corners of (CH4, C2H4, C2H2) percentages, for drawing."""
    d2, t2, t3 = TRIANGLE_LINES[fluid]
    zones = {
        "PD": [(0, 0), (2, 0), (0, 2)],
        "T1": [(2, 0), (t2, 0), (t2, 4), (0, 4), (0, 2)],
        "T2": [(t2, 0), (t3, 0), (t3, 4), (t2, 4)],
        "T3": [(t3, 0), (100, 0), (85, 15), (t3, 15)],
        "D1": [(0, 13), (d2, 13), (d2, 100 - d2), (0, 100)],
        "D2": [(d2, 13), (40, 13), (40, 29), (71, 29), (d2, 100 - d2)],
        "DT": [(0, 4), (t3, 4), (t3, 15), (85, 15), (71, 29), (40, 29), (40, 13), (0, 13)],
    }
    return {zone: [(100 - c2h4 - c2h2, c2h4, c2h2) for c2h4, c2h2 in corners] for zone, corners in zones.items()}


def duval_triangle_1(gases: Gases) -> str | None:
    """PD, D1, D2, DT, T1, T2 or T3, from CH4, C2H4 and C2H2."""
    return duval_triangle_3(gases, "mineral")


def duval_triangle_2(gases: Gases) -> str | None:
    """N, D1, X1, X3, T2 or T3, for the oil in which a tap changer switches. N is normal switching."""
    if (shares := percentages(gases, "ch4", "c2h4", "c2h2")) is None:
        return None
    ch4, c2h4, c2h2 = shares
    if c2h4 >= 23:
        return "X3" if c2h2 >= 15 else "T3" if c2h4 >= 50 else "T2"
    return "X1" if ch4 >= 19 else "N" if ch4 >= 2 and c2h4 >= 6 else "D1"


def duval_triangle_3(gases: Gases, fluid: str) -> str | None:
    """Triangle 1's zones, for a `natural_ester` (by the lines for soybean and rapeseed) or a `synthetic_ester`."""
    if fluid not in TRIANGLE_LINES:
        raise InputError(f"there is no triangle for {fluid!r}; expected one of {', '.join(TRIANGLE_LINES)}")
    if (shares := percentages(gases, "ch4", "c2h4", "c2h2")) is None:
        return None
    (ch4, c2h4, c2h2), (d2, t2, t3) = shares, TRIANGLE_LINES[fluid]
    if ch4 >= 98:
        return "PD"
    if c2h2 < 4 and c2h4 < t3:
        return "T1" if c2h4 < t2 else "T2"
    if c2h2 < 15 and c2h4 >= t3:
        return "T3"
    if c2h2 >= 13 and c2h4 < 40:
        return "D1" if c2h4 < d2 else "D2"
    return "D2" if c2h2 >= 29 else "DT"


def duval_triangle_4(gases: Gases) -> str | None:
    """PD, S, C, O or ND, from H2, CH4 and C2H6. It refines PD, T1 and T2 only.

    One transcription of the standard's Table D.3 puts C at 24 % C2H6 and over, which leaves a hole; it is under 24 %.
    """
    if (shares := percentages(gases, "h2", "ch4", "c2h6")) is None:
        return None
    h2, ch4, c2h6 = shares
    if c2h6 < 24:
        return "C" if ch4 >= 36 else "PD" if c2h6 < 1 and 2 <= ch4 < 15 else "S"
    if c2h6 < 30:
        return "S" if h2 >= 15 else "C"
    return "O" if h2 < 9 else "S" if c2h6 < 46 else "ND"


def duval_triangle_5(gases: Gases) -> str | None:
    """PD, S, O, C, T2, T3 or ND, from CH4, C2H4 and C2H6. It refines T2 and T3 only.

    Sources start zone S at 14 or 15 % C2H6, and leave a sliver under 2 % unassigned: here 14, and O.
    """
    if (shares := percentages(gases, "ch4", "c2h4", "c2h6")) is None:
        return None
    _, c2h4, c2h6 = shares
    if c2h4 < 10:
        return "S" if 14 <= c2h6 < 54 else "PD" if c2h4 < 1 and 2 <= c2h6 < 14 else "O"
    zone, until = ("T2", 35) if c2h6 < 12 else ("C", 50) if c2h6 < 14 else ("C", 70) if c2h6 < 30 else ("ND", 35)
    return zone if c2h4 < until else "T3"


def pentagon_centroid(gases: Gases) -> Point | None:
    """The area centroid of the five gases' percentages, each laid along its own axis."""
    if (shares := percentages(gases, *_PENTAGON_AXES)) is None:
        return None
    radii = [max(share, _PENTAGON_FLOOR) for share in shares]
    angles = map(math.radians, _PENTAGON_AXES.values())
    corners = [(r * math.cos(angle), r * math.sin(angle)) for r, angle in zip(radii, angles, strict=True)]
    edges = [(x0 + x1, y0 + y1, x0 * y1 - x1 * y0) for (x0, y0), (x1, y1) in _edges(corners)]
    weight = 3 * sum(cross for _, _, cross in edges)
    return sum(x * cross for x, _, cross in edges) / weight, sum(y * cross for _, y, cross in edges) / weight


def duval_pentagon_1(gases: Gases) -> str | None:
    """PD, D1, D2, S, T1, T2 or T3."""
    return _zone(_PENTAGON_1, pentagon_centroid(gases))


def duval_pentagon_2(gases: Gases) -> str | None:
    """PD, D1, D2, S, O, C or T3-H."""
    return _zone(_PENTAGON_2, pentagon_centroid(gases))


def _zone(zones: dict[str, list[Point]], centroid: Point | None) -> str | None:
    if centroid is None:
        return None
    # Hydrogen alone lands at (0, 33.3), on the edge of D1 and a hair above PD, although it is PD's own signature.
    x, y = centroid[0] - 1e-3, min(centroid[1], _PD_TOP - 1e-3)
    for name, corners in zones.items():
        crossings = [
            x0 + (y - y0) * (x1 - x0) / (y1 - y0) for (x0, y0), (x1, y1) in _edges(corners) if (y0 > y) != (y1 > y)
        ]
        if sum(x < crossing for crossing in crossings) % 2:
            return name
    return None


def _edges(corners: list[Point]) -> list[tuple[Point, Point]]:
    return list(pairwise([*corners, corners[0]]))
