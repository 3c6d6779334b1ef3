"""The fields of SF6, and a pressure's correction to 20 °C."""

from functools import partial

from monitor.assets.asset import Asset
from monitor.grading.kinds import Field, Kind
from monitor.grading.measurement import Figure
from monitor.grading.observations import Observation
from monitor.grading.parts import with_parts
from monitor.grading.state import AssetState
from monitor.grading.visits import Measure, take_visit
from monitor.measurements.sf6.filling import NEVER_DAYS, Filling, Sf6State, follow, loss_of
from monitor.measurements.sf6.rule import DAYS, LEAK, LOSS, PRESSURE, SF6, Sf6Section
from monitor.models.sf6 import sf6_condensation_kpa, sf6_pressure_at_20c, sf6_pressure_kpa

_AT_20C, _DENSITY = "sf6_pressure_20c_kpa", "sf6_density_kg_m3"
_FIELDS = {
    PRESSURE: Field("SF6 pressure", "kPa", 0, 1500, of_poles=True, without_unit="bar, kPa and psi differ widely"),
    _AT_20C: Field(
        "SF6 pressure at 20 °C", "kPa", 0, 1500, of_poles=True, without_unit="bar, kPa and psi differ widely"
    ),
    _DENSITY: Field("SF6 density", "kg/m³", 0, 120, of_poles=True),
    "sf6_purity_percent": Field("SF6 purity", "%", 0, 100, of_poles=True),
    "so2_ppmv": Field("SO2", "ppm", 0, 1e6, of_poles=True, highest_detection_limit=5),
    "sf6_moisture_ppmv": Field("moisture in SF6", "ppm", 0, 1e6, of_poles=True),
    "sf6_dew_point_c": Field("SF6 dew point", "°C", -100, 60, of_poles=True),
    "dew_point_c": Field("dew point", "°C", -100, 60, companion=True, charted=False),  # with no SF6 it is the air's
    "temperature_c": Field("gas temperature", "°C", -70, 200, companion=True, charted=False),
    "ambient_c": Field("ambient temperature", "°C", -70, 80, companion=True, charted=False),
}
_NEAR_CONDENSING = 0.95  # of the vapour pressure
_COLDEST_C, _WARMEST_C = -20, 40  # assumed, for a pressure that comes with no temperature


def _measures(state: AssetState, asset: Asset, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    dew = {"sf6_dew_point_c": Measure(fields["dew_point_c"])} if "dew_point_c" in fields else {}
    return dew | _filling(state, asset, fields, test)


def _filling(state: AssetState, asset: Asset, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    """A density gauge has made the correction itself, and it is not made twice."""
    own, history = asset.policy.profile_of(test.part).of(Sf6Section), state.of(Sf6State)
    temperature = fields.get("temperature_c", fields.get("ambient_c"))
    if _AT_20C in fields or _DENSITY in fields:
        pressure = fields[_AT_20C] if _AT_20C in fields else sf6_pressure_kpa(fields[_DENSITY])
    elif PRESSURE not in fields:
        return {}
    elif temperature is None:
        history.uncorrected = True
        return _uncorrected(history, fields[PRESSURE], test.part, own)
    elif fields[PRESSURE] < _NEAR_CONDENSING * sf6_condensation_kpa(temperature):
        pressure = sf6_pressure_at_20c(fields[PRESSURE], temperature)
    else:
        return {}  # some of the gas is liquid, so the pressure shows only how cold it is
    history.uncorrected, filling = False, history.fillings.setdefault(test.part, Filling(pressure))
    return {_AT_20C: Measure(pressure)} | follow(
        filling, pressure, 20 if temperature is None else temperature, test.time, own
    )


def _uncorrected(history: Sf6State, pressure: float, part: str, own: Sf6Section) -> dict[str, Measure]:
    """It counts only as a loss that no weather explains, and eases nothing."""
    filling = history.fillings.setdefault(part, Filling(sf6_pressure_at_20c(pressure, _WARMEST_C)))
    if pressure >= sf6_condensation_kpa(_COLDEST_C):
        return {}
    loss = loss_of(sf6_pressure_at_20c(pressure, _COLDEST_C), filling, own, f" if it was read at {_COLDEST_C} °C")
    return {LOSS: loss._replace(inconclusive=True)}


FIGURES = (
    Figure(_AT_20C, 1, "SF6 at 20 °C", "kPa absolute", ".0f"),
    Figure(LEAK, 2, "SF6 leak", "% a year", ".1f"),
    Figure(DAYS, 0, "To lockout", "days", ",.0f"),
)


def figures(state: AssetState, _asset: Asset) -> dict[str, float]:
    """Each is of the worst pole or compartment."""
    if not state.has(Sf6State):
        return {}
    known = {name: [state.values[each] for each in with_parts(state, name)] for name in (_AT_20C, LEAK, DAYS)}
    found = {name: max(values) if name == LEAK else min(values) for name, values in known.items() if values}
    return {name: value for name, value in found.items() if value != NEVER_DAYS}


def remarks(state: AssetState, asset: Asset) -> list[str]:
    if not (state.has(Sf6State) and (history := state.of(Sf6State)).fillings):
        return []
    found = []
    if not asset.policy.profile.of(Sf6Section).filling_kpa:
        found.append("gas that it lost before its first reading does not show, since the register gives no filling_kpa")
    if history.uncorrected:
        advice = f"send one, or if the gauge makes its own correction name the value {_AT_20C}"
        found.append(f"its SF6 pressure came with no temperature, so only a gross loss would show; {advice}")
    return found


KIND = Kind(
    name=SF6,
    code=23,
    title="SF6",
    fields=_FIELDS,
    take=partial(take_visit, companions=("temperature_c", "ambient_c"), derive=_measures),
    sections=(Sf6Section.key,),
    has_parts=True,
    test="a check of the SF6",
)
