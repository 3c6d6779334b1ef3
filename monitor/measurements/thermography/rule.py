"""The thermography alarm: a part is hotter than a like part, or than the air, by near or past its limit."""

from typing import Annotated

from pydantic import Field

from monitor.assets.components import JOINT
from monitor.assets.indicators import Effect, Indicator, steps_to
from monitor.assets.profile import OwnSection, Positive, Profile
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule


class ThermographySection(OwnSection):
    key = "thermography"

    excess_limit_k: Positive
    ambient_limit_k: Positive
    load_exponent: Annotated[float, Field(ge=0, le=3)]
    correct_ambient_rise: bool
    least_load_percent: Annotated[float, Field(ge=1, le=100)]


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    own = profile.of(ThermographySection)
    return {
        "delta_t_k": Indicator(steps_to(own.excess_limit_k), field="hotspot_c"),
        "ambient_rise_k": Indicator(
            steps_to(own.ambient_limit_k), label="rise over ambient", unit="K", field="hotspot_c"
        ),
    }


_ADVICE = (
    "survey it again within a month at a similar load",
    "plan to inspect the hot part at the next outage",
    "reduce load and repair as soon as it can be switched out",
)
RULE = Rule(
    name="thermography",
    all_clear="temperatures are back within their limits",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=JOINT,
    kind="thermography",
    describe=plain_words("thermography", "a poor contact, or dielectric loss in an instrument transformer", _ADVICE),
    piecemeal=True,
)
