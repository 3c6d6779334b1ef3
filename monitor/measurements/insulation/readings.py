"""The fields of an insulation test, and their correction for temperature and against earlier tests."""

import math
from functools import partial

from monitor.assets.asset import Asset
from monitor.assets.components import BUSHING_C2
from monitor.assets.indicators import of_part
from monitor.assets.profile import Profile
from monitor.grading.kinds import Claim, Field, Kind
from monitor.grading.observations import Observation
from monitor.grading.parts import change_from_first
from monitor.grading.state import AssetState
from monitor.grading.visits import Measure, take_visit
from monitor.measurements.insulation.rule import NEGATIVE, RESISTANCE_FALL, TAN_DELTA_GROWTH, InsulationSection
from monitor.models.corrections import resistance_at_20c
from monitor.wording import number

_FIELDS = {
    "resistance_mohm": Field("insulation resistance", "MΩ", 0, 1e9),
    "tan_delta_percent": Field("tan delta", "%", -5, 100, without_unit="0.005 as a ratio is 0.5 as a percentage"),
    "tan_delta_20c_percent": Field(
        "tan delta corrected to 20 °C", "%", -5, 100, without_unit="0.005 as a ratio is 0.5 as a percentage"
    ),
    "capacitance_change_percent": Field("capacitance change", "%", -100, 1e4),
    "capacitance_pf": Field("capacitance", "pF", 1e-3, 1e9),
    "nameplate_capacitance_pf": Field("nameplate capacitance", "pF", 1e-3, 1e9, companion=True, charted=False),
    "nameplate_tan_delta_percent": Field("nameplate tan delta", "%", 0.01, 10, companion=True, charted=False),
    "polarization_index": Field("polarization index", "", 0, 1e3),
    "absorption_ratio": Field("absorption ratio", "", 0, 1e3),
    "time_constant_s": Field("time constant", "s", 0, 1e9),
    "dielectric_discharge": Field("dielectric discharge", "", 0, 1e6),
    "ratio_error_percent": Field("ratio error", "%", -100, 1e4),
    "gas_cushion_fault": Field("gas cushion fault", "", 0, 1, is_flag=True),
    "temperature_c": Field(
        "insulation temperature",
        "°C",
        -70,
        200,
        companion=True,
        if_alone="a temperature alone only corrects an insulation test; if it is top oil, map it to top_oil_c",
    ),
}


TAN_DELTA, TAN_DELTA_20C = "tan_delta_percent", "tan_delta_20c_percent"
_RESISTANCE, _CHANGE = "resistance_mohm", "capacitance_change_percent"
_LEAST_TAN_DELTA_PERCENT = 0.1  # a lower first value is within the error of a test set
# The fields that show a sheet to be of electrical tests.
ELECTRICAL = ("resistance_mohm", "capacitance_pf", "capacitance_change_percent", "polarization_index")


def cell_scales(profile: Profile) -> list[tuple[str, float, float]]:
    """The inputs of an instrument transformer's fuzzy model: each measure, its value when new, and its limit."""
    own = profile.of(InsulationSection)
    return [
        (_RESISTANCE, own.resistance_new_mohm, own.resistance_edges[-1]),
        (TAN_DELTA, 0.0, own.tan_delta_edges[-1]),
        (_CHANGE, 0.0, own.capacitance_edges[-1]),
    ]


def _measures(state: AssetState, asset: Asset, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    """What follows from a test. Changes and errors lose their sign."""
    found = {name: Measure(abs(fields[name])) for name in fields.keys() & {_CHANGE, "ratio_error_percent"}}
    if _RESISTANCE in fields:
        found |= _resistance(state, asset, fields, test.part)
    if TAN_DELTA in fields or TAN_DELTA_20C in fields:
        found |= _tan_delta(state, asset, fields, test.part)
    if "capacitance_pf" in fields and _CHANGE not in fields:
        found[_CHANGE] = _capacitance_change(state, asset, fields, test.part)
    if asset.policy.chain == "cvt" and _CHANGE in found:
        found["divider_change_percent"] = Measure(found[_CHANGE].value)
    return dict(sorted(found.items()))


def _resistance(state: AssetState, asset: Asset, fields: dict[str, float], part: str) -> dict[str, Measure]:
    """At 20 °C, and against the test before. Resistances as high as a new unit's scatter too much to compare."""
    own, found = asset.policy.profile.of(InsulationSection), Measure(read := fields[_RESISTANCE])
    if (temperature := fields.get("temperature_c")) is not None:
        corrected = resistance_at_20c(read, temperature, own.resistance_doubling_k)
        found = Measure(corrected, f"at 20 °C, from {read:g} MΩ at {temperature:g} °C")
    before = state.values.get(of_part(_RESISTANCE, part))
    if before is None or RESISTANCE_FALL not in asset.policy.indicators:
        return {_RESISTANCE: found}
    fall = min(before, own.resistance_new_mohm) / max(found.value, 1e-3)
    return {_RESISTANCE: found, RESISTANCE_FALL: Measure(fall, f"from {number(before)} to {number(found.value)} MΩ")}


def _tan_delta(state: AssetState, asset: Asset, fields: dict[str, float], part: str) -> dict[str, Measure]:
    """A warm test that is not corrected reads high, so it earns over grade 2 only past twice the grade's limit."""
    indicators, temperature = asset.policy.indicators, fields.get("temperature_c", -math.inf)
    warmest = asset.policy.profile.of(InsulationSection).warmest_test_c
    is_warm = TAN_DELTA_20C not in fields and temperature > warmest
    found = {TAN_DELTA: Measure(value := fields.get(TAN_DELTA_20C, fields.get(TAN_DELTA, 0.0)))}
    if value < 0 or of_part(NEGATIVE, part) in state.values:
        found = {
            TAN_DELTA: Measure(value, inconclusive=value < 0),
            NEGATIVE: Measure(max(-value, 0.0), "tracking, or a bad test"),
        }
    if "nameplate_tan_delta_percent" in fields:
        state.baselines[of_part(TAN_DELTA, part)] = fields["nameplate_tan_delta_percent"]
    if value < 0:
        return found
    if of_part(TAN_DELTA_GROWTH, part) in indicators and (not is_warm or of_part(TAN_DELTA, part) in state.baselines):
        growth, first = change_from_first(state, of_part(TAN_DELTA, part), value, _LEAST_TAN_DELTA_PERCENT)
        found[TAN_DELTA_GROWTH] = Measure(growth, f"from {first:g} to {value:g} %")
    for name, measure in found.items() if is_warm else ():
        note = f"at {temperature:g} °C with no correction; test it again under {warmest:g} °C"
        found[name] = Measure(measure.value, note, cap=max(indicators[of_part(name, part)].grade(measure.value / 2), 2))
    return found


def _capacitance_change(state: AssetState, asset: Asset, fields: dict[str, float], part: str) -> Measure:
    capacitance, printed = fields["capacitance_pf"], of_part("nameplate_capacitance_pf", part)
    if "nameplate_capacitance_pf" in fields:
        state.baselines[printed] = fields["nameplate_capacitance_pf"]
    first = state.baselines.setdefault(of_part("capacitance_pf", part), capacitance)
    entry = asset.part_entry(part) if part and asset.policy.indicators.role_of(part) != BUSHING_C2 else None
    nameplate = ((entry and entry.capacitance_pf) if part else asset.capacitance_pf) or state.baselines.get(printed)
    reference, origin = (nameplate, "nameplate") if nameplate else (first, "first measured")
    return Measure(abs(100 * (capacitance / reference - 1)), f"from the {origin} {reference:g} pF")


# A nameplate's figure is of one part, so only the temperature carries over from another reading.
_TAKE = partial(take_visit, companions=("temperature_c",), derive=_measures)
KIND = Kind(
    name="insulation",
    code=2,
    title="Insulation",
    fields=_FIELDS,
    take=_TAKE,
    sections=("insulation", "quality"),
    claims=(Claim("winding_hot_spot_c", "temperature_c", (*ELECTRICAL, TAN_DELTA), ("top_oil_c",)),),
    has_parts=True,
    test="an insulation test",
)
