"""From the fields of an insulation or thermography reading to the values that are held against limits."""

from monitor.engine.assets import Asset
from monitor.engine.readings import Reading
from monitor.engine.times import DAY, HOUR
from monitor.engine.track import Track
from monitor.models.corrections import resistance_at_20c, rise_at_rated_load

# Gateways often send a measurement and its temperature or load as separate messages.
_COMPANION_SECONDS = HOUR
# A survey made the other way (against a like part, or against ambient) supersedes one this much older.
_SUPERSEDED_SECONDS = 30 * DAY


def insulation_measures(track: Track, asset: Asset, reading: Reading) -> dict[str, float]:
    """Resistance at 20 °C, and changes and errors without their sign."""
    values = dict(reading.values)
    if (resistance := values.get("resistance_mohm")) is not None:
        track.corrections.pop("resistance_mohm", None)
        if (temperature := _companion(track, reading, "temperature_c")) is not None:
            doubling_k = asset.policy.profile.insulation.resistance_doubling_k
            values["resistance_mohm"] = resistance_at_20c(resistance, temperature, doubling_k)
            track.corrections["resistance_mohm"] = f"at 20 °C, from {resistance:g} MΩ at {temperature:g} °C"
    if "capacitance_change_percent" in values:
        track.corrections.pop("capacitance_change_percent", None)
    elif (capacitance := values.get("capacitance_pf")) is not None:
        track.first_capacitance_pf = track.first_capacitance_pf or capacitance
        reference = asset.capacitance_pf or track.first_capacitance_pf
        values["capacitance_change_percent"] = 100 * (capacitance / reference - 1)
        origin = "nameplate" if asset.capacitance_pf else "first measured"
        track.corrections["capacitance_change_percent"] = f"from the {origin} {reference:g} pF"
    for name in values.keys() & {"capacitance_change_percent", "ratio_error_percent"}:
        values[name] = abs(values[name])
    if asset.policy.chain == "cvt" and "capacitance_change_percent" in values:
        values["divider_change_percent"] = values["capacitance_change_percent"]
    return values


def thermography_measures(track: Track, asset: Asset, reading: Reading) -> dict[str, float]:
    """The excess over a like part or, failing that, the rise over ambient; at rated load where current is the cause."""
    values = dict(reading.values)
    name, other, rise = "delta_t_k", "ambient_rise_k", values.get("delta_t_k")
    if rise is None and (hotspot := values.get("hotspot_c")) is not None:
        if (reference := _companion(track, reading, "reference_c")) is None:
            name, other, reference = other, name, _companion(track, reading, "ambient_c")
        rise = None if reference is None else hotspot - reference
    if rise is None:
        return values
    heat, load = asset.policy.profile.thermography, _companion(track, reading, "load_percent")
    track.corrections.pop(name, None)
    values[name] = rise if load is None else rise_at_rated_load(rise, load, heat.load_exponent, heat.least_load_percent)
    if values[name] != rise:
        track.corrections[name] = f"corrected for load, from {rise:g} K at {load:g} %"
    if reading.time - track.seen.get(other, reading.time) > _SUPERSEDED_SECONDS:
        for table in (track.values, track.seen, track.watches):
            table.pop(other, None)
    return values


def _companion(track: Track, reading: Reading, name: str) -> float | None:
    if name in reading.values:
        return reading.values[name]
    recent = name in track.seen and reading.time - track.seen[name] <= _COMPANION_SECONDS
    return track.values[name] if recent else None
