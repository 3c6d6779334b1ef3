"""Electrical tests of the insulation, and of an instrument transformer's accuracy."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from monitor.engine.kinds.spec import Field, Kind, companions_of
from monitor.engine.parts import record_of
from monitor.engine.rules.insulation import InsulationSection
from monitor.engine.state.track import Track
from monitor.engine.state.visits import Measure, take_visit
from monitor.models.corrections import resistance_at_20c

if TYPE_CHECKING:
    from monitor.engine.assets import Asset


_FIELDS = {
    "resistance_mohm": Field("insulation resistance", "MΩ", 0, 1e9),
    "tan_delta_percent": Field("tan delta", "%", -5, 100),
    "capacitance_change_percent": Field("capacitance change", "%", -100, 1e4),
    "capacitance_pf": Field("capacitance", "pF", 1e-3, 1e9),
    "polarization_index": Field("polarization index", "", 0, 1e3),
    "absorption_ratio": Field("absorption ratio", "", 0, 1e3),
    "time_constant_s": Field("time constant", "s", 0, 1e9),
    "dielectric_discharge": Field("dielectric discharge", "", 0, 1e6),
    "ratio_error_percent": Field("ratio error", "%", -100, 1e4),
    "gas_cushion_fault": Field("gas cushion fault", "", 0, 1),
    "temperature_c": Field("insulation temperature", "°C", -70, 200, companion=True),
}


def _measures(track: Track, asset: Asset, fields: dict[str, float], part: str) -> dict[str, Measure]:
    """Resistance at 20 °C, and changes and errors without their sign."""
    found = {
        name: Measure(abs(fields[name]))
        for name in fields.keys() & {"capacitance_change_percent", "ratio_error_percent"}
    }
    if "resistance_mohm" in fields and "temperature_c" in fields:
        resistance, temperature = fields["resistance_mohm"], fields["temperature_c"]
        corrected = resistance_at_20c(
            resistance, temperature, asset.policy.profile.of(InsulationSection).resistance_doubling_k
        )
        found["resistance_mohm"] = Measure(corrected, f"at 20 °C, from {resistance:g} MΩ at {temperature:g} °C")
    if "capacitance_pf" in fields and "capacitance_change_percent" not in fields:
        tested, nameplate = (record_of(track, part), None) if part else (track, asset.capacitance_pf)
        tested.first_capacitance_pf = tested.first_capacitance_pf or fields["capacitance_pf"]
        reference = nameplate or tested.first_capacitance_pf
        origin = "nameplate" if nameplate else "first measured"
        change = abs(100 * (fields["capacitance_pf"] / reference - 1))
        found["capacitance_change_percent"] = Measure(change, f"from the {origin} {reference:g} pF")
    if asset.policy.chain == "cvt" and "capacitance_change_percent" in found:
        found["divider_change_percent"] = Measure(found["capacitance_change_percent"].value)
    return dict(sorted(found.items()))


_TAKE = partial(take_visit, companions=companions_of(_FIELDS), derive=_measures)
KIND = Kind(
    name="insulation", code=2, title="Insulation", fields=_FIELDS, take=_TAKE, sections=("insulation",), has_parts=True
)
