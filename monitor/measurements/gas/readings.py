"""Dissolved gas, from a monitor or a laboratory."""

from monitor.grading import limits
from monitor.grading.fold import Fold
from monitor.grading.intervals import MOISTURE, last_report, note_report
from monitor.grading.kinds import Field, Kind
from monitor.grading.observations import Observation
from monitor.grading.readings import ONLINE, Reading
from monitor.grading.state import AssetState
from monitor.measurements.gas import (
    agreement,
    diagnosis,
    episodes,
    falls,
    gas_level,
    gas_rate,
    history,
    sensor_fault,
    unrecorded_treatment,
)
from monitor.measurements.gas.diagnosis import level_status
from monitor.measurements.gas.settings import GasSection
from monitor.measurements.gas.state import GasState, Series
from monitor.measurements.oil import paper
from monitor.models.gases import COMBUSTIBLE_GASES, KEY_GASES
from monitor.times import DAY, YEAR
from monitor.wording import number

DGA = "dga"
_GROWTH_DAYS = 10  # how often a monitor is held against the tables of growth
# A reading that says nothing about the oil, but is kept as evidence about the sensor. It has no values where all were
# zero. Otherwise it has the codes that stood for none, or what a wrong CLOCK read and the gases that came with it.
DROPOUT, CLOCK = "dropout", "clock"


# No oil in service is without these.
ALWAYS_PRESENT = ("h2", "co", "co2")


def is_dropout(values: dict[str, float]) -> bool:
    """Whether three or more gases are given, and all are exactly zero."""
    if values.get("co2") or values.get("h2"):
        return False
    gases = [values[gas] for gas in KEY_GASES if gas in values]
    return len(gases) >= 3 and not any(gases)


def _take(fold: Fold, observation: Observation) -> None:
    _take_values(fold, observation)
    gas_rate.check(fold, observation)
    unrecorded_treatment.check(fold, observation)


def _take_values(fold: Fold, observation: Observation) -> None:
    state, time, source, values = fold.state, observation.time, observation.source, observation.highest()
    if "temperature_c" in values:
        values = dict(values)
        temperature = values.pop("temperature_c")
        if "water" in values:
            paper.note_water(fold, observation, values["water"], temperature)
    if "water" in values:
        state.corrections.pop("water", None)
    if values.keys().isdisjoint(KEY_GASES):
        # Water or air alone says nothing about faults, nor that the gas analyser is alive.
        limits.record_values(fold, observation._replace(kind=MOISTURE), values)
        limits.update_alarms(fold, observation, graded=False)
        return
    if source == ONLINE:
        values = sensor_fault.believed_values(fold, time, values)
        if values.keys().isdisjoint(KEY_GASES):
            note_report(state, source, DGA, time)
            return
    else:
        agreement.compare(fold, time, values)
    take_gases(fold, observation, values)


def take_gases(fold: Fold, observation: Observation, values: dict[str, float]) -> None:
    """Fold gases that are believed: into the history, against their limits, and through the model of gassing."""
    state, gas_state, time, source = fold.state, fold.state.of(GasState), observation.time, observation.source
    last, gas_state.gas_source = last_report(state, source, DGA), source
    series = falls.series_for(fold, observation, values, last)
    afresh = not series.fallen_to and _add_to_history(fold, series, observation, values)
    graded = limits.record_values(fold, observation, _with_derived(fold, time, values), streamed=series.is_monitor)
    carried = gas_state.carried
    if carried and carried.repaired and not fold.in_doubt and falls.gases_have_gone(state, fold.profile):
        gas_state.carried = None
    if series.fallen_to:
        fold.refold_when_due(time)
    elif episodes.follow(fold, series, time, afresh=afresh) or afresh or (not series.diagnosed and state.limit_states):
        if not (fold.in_doubt and series.fault):
            diagnosis.name_fault(state, series, fold.policy)
        if afresh and not fold.in_doubt and (not series.is_monitor or time // DAY % _GROWTH_DAYS == 0):
            diagnosis.grade_growth(series, fold.profile.of(GasSection).norms(state.values))
    limits.update_alarms(fold, observation, graded)


def _add_to_history(fold: Fold, series: Series, observation: Observation, values: dict[str, float]) -> bool:
    """Returns whether the reading is a sample, or starts a monitor's day."""
    history.note_interval(series, observation.source, observation.time)
    if len(observation.results) > 1:
        values = values | diagnosis.worst_sample(observation.results, fold.policy)
    gases = {gas: values[gas] for gas in KEY_GASES if gas in values}
    if not series.is_monitor:
        history.add_sample(series, observation.time, gases)
        return True
    # So many that the readings which confirm a level are most of them.
    return history.add_reading(series, observation.time, gases, 2 * fold.profile.alarms.confirm_readings - 1)


def _with_derived(fold: Fold, time: float, values: dict[str, float]) -> dict[str, float]:
    """Add the total and the 2019 status, where the profile grades them."""
    state, indicators = fold.state, fold.policy.calm_ranges
    if gas_level.STATUS in indicators:
        born = state.born(fold.asset.commissioned)
        status, gas, limit = level_status(fold.policy, known := state.values | values, born and (time - born) / YEAR)
        state.corrections[gas_level.STATUS] = (
            f"{gas.upper()} {number(known[gas])} ppm, over {limit:g}" if gas else "now"
        )
        values = values | {gas_level.STATUS: float(status)}
    return with_total(state, values) if "tdcg" in indicators else values


def with_wrong_clock(reading: Reading, now: float) -> Reading:
    """What is kept of a monitor's gas reading whose time cannot be right."""
    gases = {gas: value for gas, value in reading.values.items() if gas in KEY_GASES}
    return Reading(reading.site, reading.asset, DROPOUT, round(now, 6), ONLINE, gases | {CLOCK: reading.time})


def with_total(state: AssetState, values: dict[str, float]) -> dict[str, float]:
    """Gases sent one at a time must not agree with each other about the total, so its largest part brings it."""
    known, total, largest, fresh = state.values, 0.0, -1.0, False
    for gas in COMBUSTIBLE_GASES:
        value = values[gas] if gas in values else known.get(gas, 0.0)
        total += value
        if value > largest:
            largest, fresh = value, gas in values
    return values | {"tdcg": total} if fresh or total < known.get("tdcg", 0.0) else values


def _take_dropout(fold: Fold, observation: Observation) -> None:
    values = dict(observation.highest())
    if CLOCK in values:
        sensor_fault.wrong_clock(fold, observation.time, values.pop(CLOCK), values)
    elif values:
        sensor_fault.no_value(fold, observation.time, values)
    elif observation.source == ONLINE:
        sensor_fault.drop_out(fold, observation.time, last_report(fold.state, ONLINE, DGA))
    note_report(fold.state, observation.source, DGA, observation.time)


# Assumed, and above those of laboratories and portable analysers. A higher bound does not show that a gas is absent.
_DETECTION_LIMITS = {
    "h2": 50,
    "ch4": 25,
    "c2h2": 10,
    "c2h4": 25,
    "c2h6": 25,
    "co": 100,
    "co2": 500,
    "o2": 5000,
    "n2": 20_000,
    "water": 15,
}
GAS_FIELDS = {
    name: Field(
        name if name == "water" else name.upper(),
        "ppm",
        0,
        1e6,
        charted=name not in ("o2", "n2"),
        highest_detection_limit=limit,
    )
    for name, limit in _DETECTION_LIMITS.items()
}
_OIL_TEMPERATURE = Field("oil temperature", "°C", -70, 200, companion=True, charted=False, goes_with="water")
_SECTIONS = ("gas", "gassing", "gas_rate", "active_hazard", "sensor", "oil")
KIND = Kind(
    name=DGA,
    code=1,
    title="Dissolved gas",
    fields=GAS_FIELDS | {"temperature_c": _OIL_TEMPERATURE},
    take=_take,
    sections=_SECTIONS,
    test="a gas sample",
)
DROPOUT_KIND = Kind(
    name=DROPOUT, code=5, title="Drop-out", fields={}, take=_take_dropout, sections=("sensor",), public=False
)
