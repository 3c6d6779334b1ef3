"""Holds a transformer's temperatures against each other. One that cannot be true is a dead probe, or a contact."""

import math

from monitor.grading import sensors
from monitor.grading.findings import WARNING, AlarmMessage
from monitor.grading.fold import Fold
from monitor.wording import number

_TOP_OIL, _HOT_SPOT, _AMBIENT = "top_oil_c", "winding_hot_spot_c", "ambient_c"
_LABELS = {_TOP_OIL: "top oil", _HOT_SPOT: "winding hot spot", _AMBIENT: "air"}
# Assumed: the oil of an idle unit can lag the morning's air by nearly this much.
_MOST_COLDER_K = 20


def believed(fold: Fold, time: float, read: dict[str, float], fresh_seconds: float) -> dict[str, float]:
    """The reading without a temperature that is far below what it must be above. The model then stands in for it."""
    state, kept = fold.state, dict(read)
    for name, below in ((_TOP_OIL, (_AMBIENT,)), (_HOT_SPOT, (_TOP_OIL, _AMBIENT))):
        if name not in read:
            continue
        measured = [
            each
            for each in below
            if time - state.seen.get(each, -math.inf) <= fresh_seconds and each not in state.corrections
        ]
        floors = {each: state.values[each] for each in measured} | {each: kept[each] for each in below if each in kept}
        if colder := [each for each, floor in floors.items() if read[name] < floor - _MOST_COLDER_K]:
            statement = (
                f"{fold.asset.name}: its {_LABELS[name]} reads {number(kept.pop(name))} °C while the"
                f" {_LABELS[colder[0]]} is at {number(floors[colder[0]])} °C, so the model stands in for it."
            )
            sensors.fail(fold, name, time, WARNING, AlarmMessage(statement, "check the probe and its wiring"))
        elif floors:
            sensors.recover(fold, name, time)
    return kept
