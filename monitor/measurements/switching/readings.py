"""How often a disconnector or a breaker has been switched. It counts towards its cell, and a breaker's has a limit."""

from monitor.grading import limits
from monitor.grading.fold import Fold
from monitor.grading.kinds import Field, Kind
from monitor.grading.observations import Observation

COUNT = "count"
_FIELDS = {COUNT: Field("operation count", "", 0, 1e9, is_counter=True)}


def _take(fold: Fold, observation: Observation) -> None:
    if limits.record_values(fold, observation, observation.highest(), periodic=False):
        limits.update_alarms(fold, observation, graded=False)


KIND = Kind(name="operations", code=4, title="Operations", fields=_FIELDS, take=_take)
