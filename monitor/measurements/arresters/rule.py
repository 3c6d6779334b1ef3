"""The arrester alarm: the resistive part of its leakage current is high, or has doubled."""

from typing import Annotated

from pydantic import Field

from monitor.assets.indicators import Effect, Indicator
from monitor.assets.profile import OwnSection, Positive, Profile, RisingEdges
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule

ARRESTER, RESISTIVE, GROWTH = "arrester", "resistive_current_ua", "resistive_growth"


class ArresterSection(OwnSection):
    key = ARRESTER

    resistive_limits_ua: RisingEdges
    resistive_growth: Annotated[float, Field(gt=1, le=100)]
    least_first_ua: Positive


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    own = profile.of(ArresterSection)
    growth = Indicator(
        (own.resistive_growth,), (1, 3), label="growth of resistive current", unit="times", field=RESISTIVE
    )
    return {RESISTIVE: Indicator(own.resistive_limits_ua), GROWTH: growth}


_ADVICE = (
    "measure it again in dry weather, corrected for voltage and temperature",
    "confirm it with an infrared survey, and plan to replace it",
    "switch it out and replace it, since one that fails can shatter",
)
RULE = Rule(
    name=ARRESTER,
    all_clear="the arrester's leakage is back within its limits",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=ARRESTER,
    kind=ARRESTER,
    describe=plain_words(ARRESTER, "moisture inside, or blocks that surges have aged", _ADVICE),
)
