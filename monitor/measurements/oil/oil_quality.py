"""The oil_quality alarm: the oil is fair or poor by IEC 60422, or by IEEE C57.106 for ASTM's tests.

Oil can be treated, so this does little to the condition, is no wear, and never latches.
"""

from functools import cached_property
from typing import Literal, Self

from pydantic import model_validator

from monitor.assets import components
from monitor.assets.indicators import Effect, Indicator
from monitor.assets.profile import Amount, OwnSection, Positive, Profile
from monitor.errors import InputError
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule

OIL = "oil"
QUALITIES: dict[float, str] = {1: "good", 2: "fair", 3: "poor"}
OilTest = Literal[
    "breakdown_kv", "water", "acidity_mg_koh_g", "oil_tan_delta_percent", "interfacial_tension_mn_m",
    "breakdown_d1816_1mm_kv", "breakdown_d1816_2mm_kv", "breakdown_d877_kv",
    "oil_power_factor_25c_percent", "oil_power_factor_100c_percent", "dbds_mg_kg", "passivator_mg_kg",
]  # fmt: skip
_LESS_IS_WORSE = ("breakdown", "interfacial_tension", "passivator")
ANY_GAP, SULPHUR = "breakdown_d1816_kv", "corrosive_sulphur"
_Limits = dict[OilTest, tuple[Amount, Amount]]


class OilSection(OwnSection):
    key = OIL

    fluid: Literal["mineral", "natural_ester", "synthetic_ester", "other"]
    voltage_kv: Amount
    limits: _Limits
    ungraded: tuple[OilTest, ...]
    saturation_a_k: Positive
    saturation_b: Positive
    warm_oil_c: float
    classes: dict[Literal["all", "high", "medium", "low"], _Limits]

    @cached_property
    def in_force(self) -> _Limits:
        name: Literal["high", "medium", "low"] = (
            "high" if self.voltage_kv > 170 else "medium" if self.voltage_kv > 72.5 else "low"
        )
        rows = self.classes[name] | {
            test: row for test, row in self.classes["all"].items() if test not in self.classes[name]
        }
        return {test: row for test, row in rows.items() if test not in self.ungraded} | self.limits

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.saturation_b > 20:
            raise InputError("saturation_b is a power of ten, near 7")
        for name, (good, poor) in self.in_force.items():
            if good < poor if name.startswith(_LESS_IS_WORSE) else good > poor:
                raise InputError(f"the limits of {name} are the edge of good oil and then the edge of poor")
        return self


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    found: dict[str, Indicator] = {}
    for name, edges in profile.of(OilSection).in_force.items():
        sign = -1 if name.startswith(_LESS_IS_WORSE) else 1
        found[name] = Indicator(
            tuple(sign * edge for edge in edges), (1, 2, 3), sign, worst_condition=2, deadband_share=0.5
        )
    # With no gap given, a result is poor if it would be at the narrower one.
    if narrow := found.get("breakdown_d1816_1mm_kv"):
        found[ANY_GAP] = narrow
    return found | {SULPHUR: Indicator((0.5,), (1, 2), is_flag=True)}


_ADVICE = (
    "sample the oil more often, and compare with the other tests",
    "confirm it with a second sample, and plan to dry, reclaim or change the oil",
)
RULE = Rule(
    name="oil_quality",
    all_clear="the oil is good again",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=components.OIL,
    kind=OIL,
    describe=plain_words("oil_quality", "water, particles or oxidation in the oil", (*_ADVICE, _ADVICE[1])),
)
