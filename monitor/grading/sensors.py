"""The sensor_fault alarm, which all of an asset's instruments share. It stands while any of them is faulty."""

from monitor.grading.findings import NORMAL, AlarmMessage, Finding
from monitor.grading.fold import Fold
from monitor.grading.rules import Rule

RULE = Rule(name="sensor_fault", all_clear="its instruments are measuring again", of_sensor=True)


def fail(fold: Fold, sensor: str, time: float, severity: int, words: AlarmMessage) -> None:
    known = fold.state.faulty_sensors
    is_another = bool(known) and sensor not in known
    if sensor not in known or known[sensor][0] != severity:
        known[sensor] = severity, words.statement, words.advice
        _judge(fold, time, announce=is_another)


def recover(fold: Fold, sensor: str, time: float) -> None:
    if fold.state.faulty_sensors.pop(sensor, None):
        _judge(fold, time, announce=bool(fold.state.faulty_sensors))


def _judge(fold: Fold, time: float, *, announce: bool) -> None:
    faults = sorted(fold.state.faulty_sensors.values(), reverse=True)
    words = AlarmMessage(" ".join(each[1] for each in faults), faults[0][2]) if faults else None
    if announce and words:
        fold.record(Finding(RULE.name, faults[0][0], time, words, frozenset(fold.state.faulty_sensors)))
    else:
        fold.set_severity(RULE, faults[0][0] if faults else NORMAL, time, words)
