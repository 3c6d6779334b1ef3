"""The tap_changer alarm: its gas has moved towards coking, its oil is poor, it is warm, or its service is due."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from monitor.assets.components import TAP_CHANGER
from monitor.assets.indicators import Effect, Indicator, falling, for_role, verdict
from monitor.assets.profile import Amount, OwnSection, Positive, Profile, RisingPair
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule

GAS, SINCE_SERVICE, EXCESS = "tap_changer_gas", "operations_since_service", "tap_changer_excess_k"
_Switching = Literal["oil", "vacuum"]
_OVERDUE = 1.5


class TapChangerSection(OwnSection):
    key = TAP_CHANGER

    switching: _Switching
    usual_zones: tuple[Literal["N", "D1", "X1", "X3", "T2", "T3"], ...]
    least_gas_ppm: Amount
    heavy_ethylene_ppm: Positive
    usual_growth: Annotated[float, Field(gt=1, le=100)]
    vacuum_acetylene_ppm: RisingPair
    service_operations: dict[_Switching, Positive]
    tap_changer_breakdown_kv: tuple[Amount, Amount]
    tap_changer_water_ppm: RisingPair
    warmer_than_tank_k: RisingPair
    warm_hours: Amount


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    own, grades = profile.of(TapChangerSection), (1, 2, 3)
    service = own.service_operations[own.switching]
    breakdown = falling(tuple(sorted(own.tap_changer_breakdown_kv, reverse=True)), grades)
    found = {
        GAS: verdict("gas", "c2h4"),
        "breakdown_kv": replace(breakdown, deadband_share=0.5),
        "water": Indicator(own.tap_changer_water_ppm, grades),
        SINCE_SERVICE: Indicator((service, _OVERDUE * service), grades, deadband_share=0, field="tap_operations"),
        EXCESS: Indicator(own.warmer_than_tank_k, grades, field="tap_changer_temperature_c"),
    } | ({"c2h2": Indicator(own.vacuum_acetylene_ppm, grades)} if own.switching == "vacuum" else {})
    return {for_role(name, TAP_CHANGER): each for name, each in found.items()}


_ADVICE = (
    "sample the tap changer again within six months, and see when its service is due",
    "sample it again now, and plan an outage to inspect its contacts",
    "stop changing taps, and inspect it as soon as it can be switched out",
)
RULE = Rule(
    name=TAP_CHANGER,
    all_clear="the tap changer is back within its limits",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=TAP_CHANGER,
    kind=TAP_CHANGER,
    describe=plain_words(TAP_CHANGER, "worn or coked contacts, or oil that is due for a change", _ADVICE),
    piecemeal=True,
)
