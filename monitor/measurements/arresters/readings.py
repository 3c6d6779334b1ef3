"""The fields of an arrester's leakage test. The total current is stored and not graded, since dirt can swamp it."""

from functools import partial

from monitor.assets.asset import Asset
from monitor.assets.indicators import of_part
from monitor.grading.kinds import Field, Kind
from monitor.grading.observations import Observation
from monitor.grading.parts import change_from_first
from monitor.grading.state import AssetState
from monitor.grading.visits import Measure, take_visit
from monitor.measurements.arresters.rule import ARRESTER, GROWTH, RESISTIVE, ArresterSection

_NO_UNIT = "it may be in µA or in mA"
_FIELDS = {
    RESISTIVE: Field("resistive current", "µA", 0, 1e6, of_poles=True, without_unit=_NO_UNIT),
    "total_leakage_current_ua": Field("total leakage current", "µA", 0, 1e7, of_poles=True, without_unit=_NO_UNIT),
    "surge_count": Field("surge count", "", 0, 1e9, of_poles=True, is_counter=True),
}


def _measures(state: AssetState, asset: Asset, fields: dict[str, float], test: Observation) -> dict[str, Measure]:
    if (value := fields.get(RESISTIVE)) is None:
        return {}
    least = asset.policy.profile.of(ArresterSection).least_first_ua
    growth, first = change_from_first(state, of_part(RESISTIVE, test.part), value, least)
    return {GROWTH: Measure(growth, f"from {first:g} to {value:g} µA")}


KIND = Kind(
    name=ARRESTER,
    code=25,
    title="Surge arrester",
    fields=_FIELDS,
    take=partial(take_visit, companions=(), derive=_measures),
    sections=(ArresterSection.key,),
    has_parts=True,
    test="a test of the leakage current",
)
