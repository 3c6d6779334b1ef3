"""From the fields of an insulation test or a thermal survey to the values that are held against limits."""

from collections.abc import Callable
from copy import deepcopy
from typing import NamedTuple

from monitor.engine.assets import Asset
from monitor.engine.observations import Observation
from monitor.engine.readings import LAB
from monitor.engine.times import DAY, HOUR, MINUTE
from monitor.engine.track import Track, Visit
from monitor.models.corrections import resistance_at_20c, rise_at_rated_load

# Fields that say nothing alone. Gateways often send them apart from the measurement, and less often.
_COMPANIONS = ("temperature_c", "reference_c", "ambient_c", "load_percent")
_COMPANION_SECONDS = HOUR
# A survey made the other way (against a like part, or against ambient) supersedes one this much older.
_SUPERSEDED_SECONDS = 30 * DAY
_OTHER_WAY = {"delta_t_k": "ambient_rise_k", "ambient_rise_k": "delta_t_k"}


class Measure(NamedTuple):
    """`correction` says how the value differs from what was read."""

    value: float
    correction: str = ""


Derive = Callable[[Track, Asset, dict[str, float]], dict[str, Measure]]


def insulation_measures(track: Track, asset: Asset, fields: dict[str, float]) -> dict[str, Measure]:
    """Resistance at 20 °C, and changes and errors without their sign."""
    found = {
        name: Measure(abs(fields[name]))
        for name in fields.keys() & {"capacitance_change_percent", "ratio_error_percent"}
    }
    if "resistance_mohm" in fields and "temperature_c" in fields:
        resistance, temperature = fields["resistance_mohm"], fields["temperature_c"]
        corrected = resistance_at_20c(resistance, temperature, asset.policy.profile.insulation.resistance_doubling_k)
        found["resistance_mohm"] = Measure(corrected, f"at 20 °C, from {resistance:g} MΩ at {temperature:g} °C")
    if "capacitance_pf" in fields and "capacitance_change_percent" not in fields:
        track.first_capacitance_pf = track.first_capacitance_pf or fields["capacitance_pf"]
        reference = asset.capacitance_pf or track.first_capacitance_pf
        origin = "nameplate" if asset.capacitance_pf else "first measured"
        change = abs(100 * (fields["capacitance_pf"] / reference - 1))
        found["capacitance_change_percent"] = Measure(change, f"from the {origin} {reference:g} pF")
    if asset.policy.chain == "cvt" and "capacitance_change_percent" in found:
        found["divider_change_percent"] = Measure(found["capacitance_change_percent"].value)
    return dict(sorted(found.items()))


def thermography_measures(_: Track, asset: Asset, fields: dict[str, float]) -> dict[str, Measure]:
    """The excess over a like part or, failing that, the rise over ambient; at rated load where current is the cause."""
    if "delta_t_k" in fields:
        name, rise = "delta_t_k", fields["delta_t_k"]
    elif "hotspot_c" in fields and "reference_c" in fields:
        name, rise = "delta_t_k", fields["hotspot_c"] - fields["reference_c"]
    elif "hotspot_c" in fields and "ambient_c" in fields:
        name, rise = "ambient_rise_k", fields["hotspot_c"] - fields["ambient_c"]
    else:
        return {}
    heat, load = asset.policy.profile.thermography, fields.get("load_percent", 100.0)
    corrected = rise_at_rated_load(rise, load, heat.load_exponent, heat.least_load_percent)
    if corrected == rise:
        return {name: Measure(rise)}
    return {name: Measure(corrected, f"corrected for load, from {rise:g} K at {load:g} %")}


def worst_measures(track: Track, asset: Asset, observation: Observation, derive: Derive) -> dict[str, Measure]:
    """The observation's fields and what follows from them. Where it has several results, the worst of each counts."""
    companions = {
        name: track.values[name]
        for name in _COMPANIONS
        if name in track.seen and observation.time - track.seen[name] <= _COMPANION_SECONDS
    }
    indicators, worst = asset.policy.indicators, dict[str, Measure]()
    for fields in observation.results:
        as_read = {name: Measure(value) for name, value in fields.items()}
        for name, measure in (as_read | derive(track, asset, companions | fields)).items():
            sign = indicators[name].sign if name in indicators else 1
            if name not in worst or sign * measure.value > sign * worst[name].value:
                worst[name] = measure
    return worst


def complete_visit(track: Track, observation: Observation) -> Observation:
    """Messages under a minute apart, with no field in common, are parts of one visit.

    A later part takes back the grades of the earlier ones, and the whole visit is returned to be graded again.
    """
    visit, fields = track.visits.get(observation.kind), observation.results[-1]
    if not (visit and _continues(visit, observation)):
        track.visits[observation.kind] = Visit(observation.source, observation.time, fields)
        return observation
    for name, (value, seen, watch) in visit.replaced.items():
        for table in (track.values, track.seen, track.watches):
            table.pop(name, None)
        if value is not None and seen is not None:
            track.values[name], track.seen[name] = value, seen
        if watch:
            track.watches[name] = watch
    visit.fields, visit.replaced = visit.fields | fields, {}
    return observation._replace(source=visit.source, results=[visit.fields])


def _continues(visit: Visit, observation: Observation) -> bool:
    if len(observation.results) > 1 or observation.time - visit.time > MINUTE:
        return False
    [fields] = observation.results
    same_hand = observation.source == visit.source or all(name in _COMPANIONS for name in fields)
    return same_hand and visit.fields.keys().isdisjoint(fields)


def note_replaced(track: Track, kind: str, names: list[str]) -> None:
    """Keep what a visit is about to replace, in case more of it follows."""
    track.visits[kind].replaced = {
        name: (track.values.get(name), track.seen.get(name), deepcopy(track.watches.get(name))) for name in names
    }


def drop_superseded(track: Track, observation: Observation, measures: dict[str, Measure]) -> None:
    """What a person found is superseded only by a person."""
    for name in measures.keys() & _OTHER_WAY.keys():
        other = _OTHER_WAY[name]
        old = observation.time - track.seen.get(other, observation.time) > _SUPERSEDED_SECONDS
        confirmed_by_hand = other in track.watches and track.watches[other].lab_grade > 1
        if old and other not in measures and (observation.source == LAB or not confirmed_by_hand):
            for table in (track.values, track.seen, track.watches):
                table.pop(other, None)
