"""The paper_ageing alarm: the paper has lost strength, by its degree of polymerization.

Only a replacement ends this.
"""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, model_validator

from monitor.assets.components import PAPER
from monitor.assets.indicators import Effect, Indicator, falling
from monitor.assets.profile import Edges, OwnSection, Profile
from monitor.errors import InputError
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule

DP = "dp_estimate"


class PaperSection(OwnSection):
    key = "paper_ageing"
    removed = {"measured_dp_years": "nothing, since a measured DP overrules only the furans before it"}  # noqa: RUF012

    dp_limits: Edges
    upgraded_furan_share: Annotated[float, Field(gt=0, le=1)]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if list(self.dp_limits) != sorted(self.dp_limits, reverse=True):
            raise InputError("the numbers of dp_limits must fall from left to right")
        return self


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    # The value only ever falls, or is overruled by a measurement, so it needs no deadband.
    return {
        DP: replace(
            falling(profile.of(PaperSection).dp_limits), label="paper DP", field="furan_2fal_ppm", deadband_share=0
        )
    }


_ADVICE = (
    "test for furans each year, and keep the unit dry and cool",
    "avoid overloads, and once a second test agrees, start to plan its replacement",
    "once a second test agrees, plan its replacement, since a through-fault may break the paper",
)
RULE = Rule(
    name="paper_ageing",
    all_clear="the paper is within its limit",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=PAPER,
    kind="oil",
    describe=plain_words("paper_ageing", "years of heat, water and oxygen", _ADVICE),
)
