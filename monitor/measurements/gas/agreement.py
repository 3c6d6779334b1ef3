"""Compares a gas monitor with the laboratory, gas by gas. A disagreement that lasts is an advisory."""

from monitor.grading import sensors
from monitor.grading.findings import ADVISORY, AlarmMessage
from monitor.grading.fold import Fold
from monitor.grading.readings import ONLINE
from monitor.measurements.gas.state import Comparison, GasState
from monitor.models.gases import KEY_GASES
from monitor.times import DAY, day_of
from monitor.wording import number

_SENSOR = "gas calibration"
# All assumed. Each of the two is good to about 15 %, and to a few ppm.
_SHARE, _LASTING_SAMPLES, _WITHIN_SECONDS = 0.4, 2, 2 * DAY
_LEAST_PPM = {"h2": 20, "ch4": 10, "c2h2": 3, "c2h4": 10, "c2h6": 15, "co": 60, "co2": 500}


def compare(fold: Fold, time: float, sample: dict[str, float]) -> None:
    """Hold a laboratory's sample against the levels that the monitor gave when it was drawn."""
    gas_state = fold.state.of(GasState)
    monitor = gas_state.series.get(ONLINE)
    if not (monitor and monitor.is_monitor and monitor.time is not None and time - monitor.time <= _WITHIN_SECONDS):
        return
    for gas in (each for each in KEY_GASES if each in sample and each in monitor.levels):
        lab, read, before = sample[gas], monitor.levels[gas], gas_state.comparisons.get(gas)
        differs = abs(read - lab) > max(_SHARE * max(read, lab), _LEAST_PPM[gas])
        so_far = before.disagreements if before and (before.monitor > before.lab) == (read > lab) else 0
        gas_state.comparisons[gas] = Comparison(time, lab, read, so_far + 1 if differs else 0)
    if apart := {gas: each for gas, each in gas_state.comparisons.items() if each.disagreements >= _LASTING_SAMPLES}:
        clauses = "; ".join(
            f"{gas.upper()} {number(each.monitor)} ppm against {number(each.lab)}" for gas, each in apart.items()
        )
        statement = f"{fold.asset.name}: the gas monitor has differed from two laboratory samples in a row."
        statement += f" On {day_of(time)} it read {clauses}."
        sensors.fail(fold, _SENSOR, time, ADVISORY, AlarmMessage(statement, "check its calibration and its registers"))
    elif not fold.in_doubt:
        sensors.recover(fold, _SENSOR, time)
