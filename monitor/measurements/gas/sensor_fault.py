"""Raises sensor_fault where a gas monitor, or one of its channels, has dropped out, frozen or lost its clock."""

import math

from monitor.assets.profile import Amount, Count, OwnSection, Positive
from monitor.grading import sensors
from monitor.grading.debounce import is_sparse
from monitor.grading.findings import WARNING, AlarmMessage
from monitor.grading.fold import Fold
from monitor.grading.intervals import last_report
from monitor.grading.readings import LAB, ONLINE
from monitor.grading.state import AssetState
from monitor.measurements.gas import history
from monitor.measurements.gas.falls import SIGNIFICANT_PPM
from monitor.measurements.gas.settings import GasRateSection
from monitor.measurements.gas.state import GasState, Series
from monitor.models.gases import KEY_GASES
from monitor.times import DAY, HOUR, day_of, duration, minute_of
from monitor.wording import number

SENSOR = "gas"
# So many drop-outs within a month are a fault, though none lasts.
_FLAKY_DROPOUTS, _FLAKY_SECONDS = 5, 30 * DAY
# A channel that reads whole numbers under this can honestly sit still.
_COARSE_PPM = 50


class SensorSection(OwnSection):
    key = "sensor"

    frozen_hours: Positive
    frozen_single_hours: Positive
    frozen_readings: Count
    steady_days: Amount
    flaky_days: Amount


def _fell_to_nothing(state: AssetState, values: dict[str, float]) -> bool:
    """Gases that come one to a message drop out one at a time, and a gas that was plainly there does not just vanish.

    Acetylene may, so its zero is doubted only once the others have gone. After work on the oil, any may.
    """
    gas_state = state.of(GasState)
    treated = gas_state.treated_at is not None and any(state.seen.get(gas, 0) < gas_state.treated_at for gas in values)
    plain = any(state.values.get(gas, 0) >= SIGNIFICANT_PPM for gas in values if gas != "c2h2")
    return (plain and not treated) or gas_state.dropouts > 0


def drop_out(fold: Fold, time: float, last_report: float | None) -> None:
    """For a reading in which every gas is zero."""
    gas_state = fold.state.of(GasState)
    rules = fold.profile.alarms
    gas_state.dropouts, gas_state.steady_since = gas_state.dropouts + 1, None
    times = gas_state.dropout_times = [*gas_state.dropout_times[1 - _FLAKY_DROPOUTS :], time]
    recurring = len(times) == _FLAKY_DROPOUTS and time - times[0] <= _FLAKY_SECONDS
    if gas_state.dropouts >= rules.confirm_readings or recurring or is_sparse(last_report, time, rules):
        statement = (
            f"{fold.asset.name}: the gas monitor reads exactly zero for every gas, so the oil is not being watched."
        )
        _fail(fold, time, WARNING, AlarmMessage(statement, "check its carrier gas, oil flow and self-test"))


def no_value(fold: Fold, time: float, codes: dict[str, float]) -> None:
    """For gases that came as a code for no value."""
    listed = ", ".join(f"{gas.upper()} {code:.10g}" for gas, code in codes.items())
    statement = (
        f"{fold.asset.name}: the gas monitor sends its code for no value ({listed}), so that is not being watched."
    )
    _fail(fold, time, WARNING, AlarmMessage(statement, "check its self-test, and the gateway's link to it"))


def wrong_clock(fold: Fold, time: float, clock: float, gases: dict[str, float]) -> None:
    """The gases cannot be placed in the history, so the alarm is as grave as they are."""
    indicators = fold.policy.indicators
    grades = {gas: indicators[gas].grade(value) if gas in indicators else 1 for gas, value in gases.items()}
    listed = ", ".join(f"{gas.upper()} {number(gases[gas])} ppm" for gas in sorted(gases, key=lambda g: -grades[g]))
    worst = max(grades.values(), default=1)
    statement = (
        f"{fold.asset.name}: the gas monitor's clock reads {minute_of(clock)}, so its readings are not being graded."
        f" It reports {listed or 'no fault gas'}" + (f", which would be grade {worst}." if worst > 1 else ".")
    )
    severity = max(WARNING, fold.policy.severity_of_grade[worst])
    _fail(fold, time, severity, AlarmMessage(statement, "set its clock; `monitor rejects` has what it sent"))


def _fail(fold: Fold, time: float, severity: int, words: AlarmMessage) -> None:
    gas_state, own = fold.state.of(GasState), fold.profile.of(SensorSection)
    if known := fold.state.faulty_sensors.get(SENSOR):  # it has failed again while it was being proved
        gas_state.flaky |= gas_state.steady_since is not None and time - gas_state.steady_since >= DAY
    else:
        gas_state.flaky = time - fold.state.cleared.get(sensors.RULE.name, (-math.inf,))[0] <= own.flaky_days * DAY
    gas_state.steady_since = None
    sensors.fail(fold, SENSOR, time, max(severity, known[0] if known else 0), words)


def believed_values(fold: Fold, time: float, values: dict[str, float]) -> dict[str, float]:
    """Check a monitor's reading for faults of the instrument, and return the values that say something of the oil."""
    state = fold.state
    if all(values.values()):
        if (gas_state := state.of(GasState)).dead_channels:
            gas_state.dead_channels = {gas: n for gas, n in gas_state.dead_channels.items() if gas not in values}
    elif not any(values.values()) and _fell_to_nothing(state, values):
        drop_out(fold, time, last_report(state, ONLINE, "dga"))
        return {}
    elif dead := _dead_channels(fold, time, values):
        return {name: value for name, value in values.items() if name not in dead}
    if any(values.values()):
        _check_values(fold, time, values)
    return values


def _dead_channels(fold: Fold, time: float, values: dict[str, float]) -> list[str]:
    """The gases that were plainly there and read exactly zero, while others have not fallen as treatment makes them."""
    gas_state = fold.state.of(GasState)
    if (monitor := gas_state.series.get(ONLINE)) is None:
        return []
    plain = {gas: ppm for gas, ppm in monitor.levels.items() if ppm >= SIGNIFICANT_PPM and gas in values}
    kept, laboratory = 1 - fold.profile.of(GasRateSection).treatment_fall, gas_state.series.get(LAB)
    if not monitor.is_monitor or not any(values[gas] >= kept * ppm for gas, ppm in plain.items()):
        return []
    checked = laboratory.levels if laboratory and (laboratory.time or 0) > (monitor.time or 0) - DAY else {}
    dead = [gas for gas in plain if not values[gas] and checked.get(gas, math.inf) >= SIGNIFICANT_PPM]
    gas_state.dead_channels = {gas: gas_state.dead_channels.get(gas, 0) + 1 for gas in dead}
    if lasting := [gas for gas in dead if gas_state.dead_channels[gas] >= fold.profile.alarms.confirm_readings]:
        _fail_channel(fold, time, lasting[0], f"has fallen from {number(plain[lasting[0]])} ppm to exactly zero")
    return dead


def _fail_channel(fold: Fold, time: float, gas: str, how: str) -> None:
    statement = f"{fold.asset.name}: the gas monitor's {gas.upper()} {how}, so that gas is not being watched."
    _fail(fold, time, WARNING, AlarmMessage(statement, "compare it with a laboratory sample, and check that channel"))


def _stuck_channel(fold: Fold, time: float, values: dict[str, float], own: SensorSection) -> str | None:
    """A gas that has read exactly the same for weeks, at a level where a real sensor's last digit moves."""
    known, since = fold.state.values, fold.state.of(GasState).stuck_since
    if not since and known.items().isdisjoint(values.items()):
        return None
    for gas in values.keys() & KEY_GASES:
        if values[gas] != known.get(gas):
            since.pop(gas, None)
        elif values[gas] >= (SIGNIFICANT_PPM if values[gas] % 1 else _COARSE_PPM):
            since.setdefault(gas, time)
    monitor = fold.state.of(GasState).series.get(ONLINE)
    stuck = (
        gas for gas in sorted(since) if time - since[gas] >= own.frozen_single_hours * HOUR and _has_moved(monitor, gas)
    )
    return next(stuck, None)


def _has_moved(monitor: Series | None, gas: str) -> bool:
    """Whether the channel's daily medians used to differ. One that never did may be rounded, or not fitted at all."""
    return monitor is not None and len({ppm for _, ppm in history.known_points(monitor, gas)}) > 4


def _check_values(fold: Fold, time: float, values: dict[str, float]) -> None:
    state, own, gas_state = fold.state, fold.profile.of(SensorSection), fold.state.of(GasState)
    gas_state.dropouts = 0
    if _is_frozen(state, time, values, own):
        statement = (
            f"{fold.asset.name}: the gas monitor has sent exactly the same values {gas_state.unchanged} times in"
            f" {duration(time - gas_state.unchanged_since)}, so it or its gateway has frozen."
        )
        _fail(fold, time, WARNING, AlarmMessage(statement, "check both"))
    elif gas := _stuck_channel(fold, time, values, own):
        _fail_channel(
            fold, time, gas, f"has read exactly {number(values[gas])} ppm since {day_of(gas_state.stuck_since[gas])}"
        )
    elif SENSOR in state.faulty_sensors and fold.in_doubt:
        fold.refold_when_due(time)
    elif SENSOR in state.faulty_sensors:
        gas_state.steady_since = gas_state.steady_since or time
        if time - gas_state.steady_since >= (own.flaky_days if gas_state.flaky else own.steady_days) * DAY:
            sensors.recover(fold, SENSOR, time)


def _is_frozen(state: AssetState, time: float, values: dict[str, float], own: SensorSection) -> bool:
    """A real sensor's last digit moves."""
    gas_state = state.of(GasState)
    known = state.values
    for gas in KEY_GASES:
        if gas in values and values[gas] != known.get(gas):
            gas_state.unchanged, gas_state.unchanged_since = 1, time
            return False
    # The first online reading may happen to equal a laboratory's.
    gas_state.unchanged, gas_state.unchanged_since = (
        gas_state.unchanged + 1,
        gas_state.unchanged_since or time,
    )
    hours = own.frozen_hours if sum(gas in known for gas in KEY_GASES) >= 3 else own.frozen_single_hours
    return time - gas_state.unchanged_since >= hours * HOUR and gas_state.unchanged >= own.frozen_readings
