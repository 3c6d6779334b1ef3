"""How often a disconnector has been switched. It has no limit, and counts only towards its cell."""

from __future__ import annotations

from typing import TYPE_CHECKING

from monitor.engine.kinds.spec import Field, Kind
from monitor.engine.state.observations import Observation

if TYPE_CHECKING:
    from monitor.engine.state.fold import Fold


_FIELDS = {
    "count": Field("operation count", "", 0, 1e9),
}


def _take(fold: Fold, observation: Observation) -> None:
    fold.track.values["count"], fold.track.seen["count"] = observation.highest()["count"], observation.time


KIND = Kind(name="operations", code=4, title="Operations", fields=_FIELDS, take=_take, lasting=("count",))
