"""The fields of an event, the diagnosis of a relay's gas, and the finding that closes them."""

from monitor.assets.asset import Asset, Key
from monitor.assets.components import PROTECTION, RELAY
from monitor.assets.types import CIRCUIT_BREAKER, DISCONNECTOR
from monitor.grading import limits
from monitor.grading.fold import Fold
from monitor.grading.kinds import Field, Kind
from monitor.grading.observations import Observation
from monitor.grading.readings import LAB, Reading
from monitor.grading.state import AssetState
from monitor.measurements.events.rule import EventState, OpenEvent, account
from monitor.measurements.gas.diagnosis import fluid_of
from monitor.measurements.gas.readings import GAS_FIELDS
from monitor.measurements.gas.verdict import last_sampled
from monitor.models.gases import FAULT_GASES, FAULT_WORDS, Gases, as_dissolved
from monitor.models.vote import vote_on_fault
from monitor.times import day_of
from monitor.wording import number

FINDING, _CURRENT = "finding", "fault_current_ka"
_GRADES = {"trip": 4, "buchholz_trip": 4, "pressure_relief": 4, "buchholz_alarm": 3}
_LABELS = {
    "trip": "protective trip",
    "buchholz_trip": "Buchholz or sudden-pressure trip",
    "pressure_relief": "pressure-relief operation",
    "buchholz_alarm": "Buchholz alarm",
    "through_fault": "through fault",
}
_FIELDS = {
    "event": Field("event", "", 0, 1, words="event", charted=False),
    **{name: Field(label, "", 0, 1, is_flag=True, charted=False) for name, label in _LABELS.items()},
    _CURRENT: Field("fault current", "kA", 0, 300, companion=True, without_unit="it may be in A or in kA"),
    **{gas: field._replace(charted=False) for gas, field in GAS_FIELDS.items() if gas != "water"},
}
# Both assumed. Free gas with less fault gas than this is air, and with less acetylene shows no discharge.
_LEAST_FAULT_GAS_PPM, _LEAST_ACETYLENE_PPM = 2000, 100
_MOST_OPEN = 50


def judge_relay_gas(free: Gases, fluid: str) -> tuple[int, str]:
    """The grade of the gas in a relay, and words for it. It is diagnosed as it would be in the oil."""
    acetylene = free.get("c2h2", 0.0)
    if sum(free.get(gas, 0.0) for gas in FAULT_GASES) < _LEAST_FAULT_GAS_PPM and acetylene < _LEAST_ACETYLENE_PPM:
        return 2, "relay gas that is little but air"
    fault = vote_on_fault(as_dissolved(free), may_be_stray=False, fluid=fluid).fault
    shown = f" that shows a {FAULT_WORDS[fault]} ({fault})" if fault else ""
    with_acetylene = f", with {number(acetylene / 1e4)} % of acetylene" if acetylene >= _LEAST_ACETYLENE_PPM else ""
    is_discharge = fault in ("PD", "D1", "D2", "DT") or (with_acetylene and fault != "T3")
    return 4 if is_discharge else 3, f"relay gas{shown}{with_acetylene}"


def _take(fold: Fold, observation: Observation) -> None:
    own, time, values = fold.state.of(EventState), observation.time, observation.highest()
    if fold.policy.type in (CIRCUIT_BREAKER, DISCONNECTOR):  # tripping is a breaker's job
        values = {name: value for name, value in values.items() if name not in ("trip", "through_fault")}
    if values.get("through_fault"):
        own.through_fault = time, values.get(_CURRENT)
    where = f" ({observation.part})" if observation.part else ""
    new = [
        OpenEvent(time, name, grade, f"a {_LABELS[name]}{where}") for name, grade in _GRADES.items() if values.get(name)
    ]
    if not values.keys().isdisjoint(FAULT_GASES):
        new.append(OpenEvent(time, "relay_gas", *judge_relay_gas(values, fluid_of(fold.policy))))
    if new:
        own.unexplained = sorted([*own.unexplained, *new], key=lambda each: (each.grade, each.time))[-_MOST_OPEN:]
        _grade(fold, observation)


def _grade(fold: Fold, observation: Observation) -> None:
    """An event is a fact, so it counts at once, as a laboratory's result does."""
    events, at_once = fold.state.of(EventState).unexplained, observation._replace(source=LAB, part="")
    fold.state.corrections[PROTECTION] = account(events) if events else ""
    limits.record_values(fold, at_once, {PROTECTION: max((each.grade for each in events), default=1)}, periodic=False)
    limits.update_alarms(fold, at_once, graded=False)


def finding(key: Key, state: AssetState, time: float, note: str) -> Reading | None:
    """The reading that closes the events that are open. It lists their times, so one that arrives late stays open."""
    times = sorted({each.time for each in state.of(EventState).unexplained})
    closed = {f"event_{index}": each for index, each in enumerate(times, start=1)}
    return Reading(*key, FINDING, max(time, *times), LAB, closed, note=note) if times else None


def _take_finding(fold: Fold, observation: Observation) -> None:
    own, closed = fold.state.of(EventState), {time for result in observation.results for time in result.values()}
    own.unexplained, fold.in_doubt = [each for each in own.unexplained if each.time not in closed], False
    _grade(fold, observation)


def remarks(state: AssetState, _asset: Asset) -> list[str]:
    latest = state.of(EventState).through_fault if state.has(EventState) else None
    if not latest or (last_sampled(state) or latest[0]) > latest[0]:
        return []
    size = "" if latest[1] is None else f" of {number(latest[1])} kA"
    return [f"it has had no gas sample since a through fault{size} on {day_of(latest[0])}"]


KIND = Kind(
    name="event", code=26, title="Event", fields=_FIELDS, take=_take, sections=("oil",), has_parts=True, role=RELAY
)
FINDING_KIND = Kind(name=FINDING, code=27, title="Finding", fields={}, take=_take_finding, public=False)
