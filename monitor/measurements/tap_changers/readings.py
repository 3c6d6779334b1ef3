"""The fields of a tap changer, and what follows from them."""

import math

from monitor.assets.asset import Asset
from monitor.assets.components import TAP_CHANGER, with_role
from monitor.assets.indicators import of_part, whole
from monitor.grading.fold import Fold
from monitor.grading.kinds import Field, Kind
from monitor.grading.observations import Observation
from monitor.grading.parts import of_component
from monitor.grading.readings import LAB
from monitor.grading.state import AssetState
from monitor.grading.visits import Measure, take_visit
from monitor.measurements.gas.readings import GAS_FIELDS
from monitor.measurements.loading.readings import KIND as LOADING
from monitor.measurements.oil.readings import KIND as OIL
from monitor.measurements.switching.readings import COUNT
from monitor.measurements.switching.readings import KIND as OPERATIONS
from monitor.measurements.tap_changers.gas import heating_ratio, judge_gas, zone_of
from monitor.measurements.tap_changers.rule import EXCESS, GAS, SINCE_SERVICE, TapChangerSection
from monitor.times import HOUR

_COUNTER, _TEMPERATURE, _TOP_OIL = "tap_operations", "tap_changer_temperature_c", "top_oil_c"
_OWN = {
    _COUNTER: Field("tap operations", "", 0, 1e9, is_counter=True),
    SINCE_SERVICE: Field("operations since service", "", 0, 1e9, is_counter=True),
    _TEMPERATURE: Field("tap changer temperature", "°C", -70, 200),
    EXCESS: Field("temperature over the main tank's", "K", -200, 200),
}
_OF_ITS_OIL = ("breakdown", "acidity", "interfacial", "oil_")
_BORROWED = GAS_FIELDS | {name: field for name, field in OIL.fields.items() if name.startswith(_OF_ITS_OIL)}
_BORROWED |= {COUNT: OPERATIONS.fields[COUNT], _TOP_OIL: LOADING.fields[_TOP_OIL]._replace(charted=False)}
_WARM_SINCE = "warm_since"


def _take(fold: Fold, observation: Observation) -> None:
    named = observation._replace(part=with_role(TAP_CHANGER, observation.part))
    take_visit(fold, named, (), _measures, running=(*_OWN, COUNT, _TOP_OIL))


def _measures(state: AssetState, asset: Asset, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    own, found = asset.policy.profile_of(test.part).of(TapChangerSection), {}
    if {"ch4", "c2h4", "c2h2"} <= fields.keys():
        found[GAS] = _gas(state, fields, test.part, own)
    if (count := fields.get(_COUNTER, fields.get(COUNT))) is not None:
        found[_COUNTER], serviced = Measure(count), of_part(_COUNTER, test.part)
        if SINCE_SERVICE in fields:
            state.baselines[serviced] = count - fields[SINCE_SERVICE]
        # With no service on record, it counts from the first reading. A counter that has been reset starts again.
        state.baselines[serviced] = min(state.baselines.get(serviced, count), count)
        found[SINCE_SERVICE] = Measure(count - state.baselines[serviced])
    if (excess := _excess(state, fields, test.time)) is not None:
        found[EXCESS] = _held(state, excess, test, own)
    return found


def _gas(state: AssetState, gases: dict[str, float], part: str, own: TapChangerSection) -> Measure:
    """Its usual ratio is that of its first sample, or of a later one that is sound and much cooler."""
    found = judge_gas(gases, usual := state.baselines.get(name := of_part(GAS, part)), own)
    if zone_of(gases, own) and (
        usual is None or (found.value == 1 and heating_ratio(gases) < usual / own.usual_growth)
    ):
        state.baselines[name] = heating_ratio(gases)
    return found


def _excess(state: AssetState, fields: dict[str, float], time: float) -> float | None:
    if EXCESS in fields or _TEMPERATURE not in fields:
        return fields.get(EXCESS)
    is_measured = time - state.seen.get(_TOP_OIL, -math.inf) <= HOUR and _TOP_OIL not in state.corrections
    top_oil = fields.get(_TOP_OIL, state.values[_TOP_OIL] if is_measured else None)
    return None if top_oil is None else fields[_TEMPERATURE] - top_oil


def _held(state: AssetState, excess: float, test: Observation, own: TapChangerSection) -> Measure:
    """Switching warms the compartment for a while, so a monitor's reading counts only once it has lasted."""
    name = of_part(_WARM_SINCE, test.part)
    if excess <= own.warmer_than_tank_k[0]:
        state.baselines.pop(name, None)
        return Measure(excess)
    has_lasted = test.time - state.baselines.setdefault(name, test.time) >= own.warm_hours * HOUR
    return Measure(excess, cap=4 if has_lasted or test.source == LAB else 1)


def after_service(state: AssetState, part: str) -> None:
    """Work on the tap changer starts its count of operations again."""
    for name in of_component(state.values, part) if part else ():
        if whole(name) == _COUNTER:
            state.baselines[name] = state.values[name]


KIND = Kind(
    name=TAP_CHANGER,
    code=21,
    title="Tap changer",
    fields=_OWN | _BORROWED,
    take=_take,
    sections=(TapChangerSection.key,),
    has_parts=True,
    role=TAP_CHANGER,
    test="a sample of the tap changer's oil",
)
