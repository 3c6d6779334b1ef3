"""The fields of winding tests, and their comparison with the nameplate, the first test and the other phases."""

import re
from collections import defaultdict

from monitor.assets.asset import Asset
from monitor.assets.components import without_tap
from monitor.assets.indicators import of_part
from monitor.grading.fold import Fold
from monitor.grading.kinds import Field, Kind
from monitor.grading.observations import Observation
from monitor.grading.parts import change_from_first
from monitor.grading.phases import phases_of
from monitor.grading.state import AssetState
from monitor.grading.visits import Measure, take_visit
from monitor.measurements.windings import rule
from monitor.measurements.windings.rule import EXCITATION, IMPEDANCE, RATIO, RESISTANCE, UNBALANCE, WindingsSection
from monitor.models.corrections import winding_resistance_at_20c
from monitor.wording import number

_TAP, _MEASURED_IMPEDANCE = "tap_position", "short_circuit_impedance_percent"
_VOLTAGE = "test_voltage_kv"


def _tap_of(text: str) -> float | None:
    """4R raises and 4L lowers, N is neutral, and 9A to 9C have one ratio."""
    if found := re.fullmatch(r"(?i)\s*(?:([0-9]{1,3}) ?([a-cLR])|([LR]) ?([0-9]{1,3}))\s*", text):
        return float(found[1] or found[4]) * (-1 if (found[2] or found[3]).upper() == "L" else 1)
    return 0.0 if text.strip().casefold() in ("n", "neutral") else None


_FIELDS = {
    RATIO: Field("turns ratio deviation", "%", -100, 1e4, of_poles=True),
    "turns_ratio": Field("turns ratio", "", 1e-3, 1e5, of_poles=True),
    "nameplate_ratio": Field("nameplate ratio", "", 1e-3, 1e5, companion=True, charted=False),
    RESISTANCE: Field("winding resistance", "mΩ", 1e-6, 1e9, of_poles=True),
    UNBALANCE: Field("winding resistance unbalance", "%", -100, 1e4),
    EXCITATION: Field("excitation current", "mA", 1e-3, 1e6, of_poles=True),
    _MEASURED_IMPEDANCE: Field("short-circuit impedance", "%", 0.1, 100, of_poles=True),
    "nameplate_impedance_percent": Field("nameplate impedance", "%", 0.1, 100, companion=True, charted=False),
    IMPEDANCE: Field("impedance deviation", "%", -100, 1e4, of_poles=True),
    "core_earth_mohm": Field("core to earth", "MΩ", 0, 1e9),
    "sfra_failed": Field("failed SFRA test", "", 0, 1, is_flag=True, words="verdict"),
    _TAP: Field("tap position", "", -50, 150, companion=True, charted=False, from_text=_tap_of),
    _VOLTAGE: Field("test voltage", "kV", 0, 1e5, companion=True, charted=False),
    "temperature_c": Field("winding temperature", "°C", -70, 200, companion=True, charted=False),
}
# A nameplate's figure is of one winding and tap, so it never carries over from another reading.
_CARRIED = ("temperature_c",)
_AGAINST_NAMEPLATE = (
    (RATIO, "turns_ratio", "nameplate_ratio"),
    (IMPEDANCE, _MEASURED_IMPEDANCE, "nameplate_impedance_percent"),
)


def _take(fold: Fold, observation: Observation) -> None:
    """Each tap is a part of its own, since only results on the same tap can be compared."""
    by_part = defaultdict[str, list[dict[str, float]]](list)
    for fields in observation.results:
        tap = f" tap {abs(fields[_TAP]):g}{'L' * (fields[_TAP] < 0)}" if _TAP in fields else ""
        by_part[(observation.part + tap).strip()].append(fields)
    for part, results in by_part.items():
        take_visit(fold, observation._replace(part=part, results=results), _CARRIED, _measures)


def _measures(state: AssetState, asset: Asset, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    found = {name: Measure(abs(fields[name])) for name in (RATIO, IMPEDANCE, UNBALANCE) if name in fields}
    for deviation, measured, nameplate in _AGAINST_NAMEPLATE:
        # With neither the nameplate's figure nor the tap, an earlier test may have been of another tap.
        if (
            measured in fields
            and deviation not in fields
            and (nameplate in fields or without_tap(test.part) != test.part)
        ):
            first = state.baselines.setdefault(of_part(measured, test.part), fields[measured])
            reference, origin = (fields[nameplate], "nameplate") if nameplate in fields else (first, "first measured")
            note = f"{fields[measured]:g} against the {origin} {reference:g}"
            found[deviation] = Measure(abs(100 * (fields[measured] / reference - 1)), note)
    if RESISTANCE in fields:
        found = _resistance(state, asset, fields, test) | found
    if EXCITATION in fields:
        found |= _excitation(state, fields, test)
    return found


def _resistance(state: AssetState, asset: Asset, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    """Against the other phases and, where its temperature is known, against its first value."""
    value, found = fields[RESISTANCE], {}
    if "temperature_c" in fields:
        constant = asset.policy.profile.of(WindingsSection).conductor_constant_k
        found[RESISTANCE] = Measure(value := winding_resistance_at_20c(value, fields["temperature_c"], constant))
        growth, first = change_from_first(state, of_part(RESISTANCE, test.part), value)
        note = f"from {number(first)} to {number(value)} mΩ at 20 °C"
        found[rule.RESISTANCE_GROWTH] = Measure(abs(100 * (growth - 1)), note)
    if phases := phases_of(state, RESISTANCE, test.part, value, test.time):
        spread = 100 * (phases.rising[-1] / phases.rising[0] - 1)
        found[UNBALANCE] = Measure(spread, phases.words("mΩ"), inconclusive=not phases.is_complete, part=phases.family)
    return found


def _excitation(state: AssetState, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    """The middle limb of a sound core takes less, so only the two highest phases are compared.

    The current depends on the test voltage, so an earlier test counts only if it was at the same one.
    """
    value, found = fields[EXCITATION], {}
    if _VOLTAGE in fields:
        growth, first = change_from_first(state, of_part(f"{EXCITATION} {fields[_VOLTAGE]:.2g}", test.part), value)
        found[rule.EXCITATION_GROWTH] = Measure(max(100 * (growth - 1), 0), f"from {first:g} to {value:g} mA")
    if (phases := phases_of(state, EXCITATION, test.part, value, test.time)) and phases.is_complete:
        excess = 100 * (phases.rising[-1] / phases.rising[-2] - 1)
        found[rule.EXCITATION_UNBALANCE] = Measure(excess, phases.words("mA"), part=phases.family)
    return found


KIND = Kind(
    name="windings",
    code=20,
    title="Windings and core",
    fields=_FIELDS,
    take=_take,
    has_parts=True,
    test="a test of the windings",
)
