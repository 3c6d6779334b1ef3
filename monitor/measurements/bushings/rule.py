"""The bushing_gas alarm: a gas in a bushing's oil is past its limit."""

from typing import Annotated

from pydantic import AfterValidator, Field

from monitor.assets.asset import Asset
from monitor.assets.components import BUSHING
from monitor.assets.indicators import GRADES, Effect, Indicator, for_role, of_part, part_of
from monitor.assets.profile import Amount, OwnSection, Profile, ascending
from monitor.grading.findings import AlarmMessage
from monitor.grading.messages import limit_words, past_limits
from monitor.grading.rules import Rule
from monitor.grading.state import AssetState
from monitor.measurements.gas.settings import Gas
from monitor.models.gases import KEY_GASES
from monitor.models.ratios import bushing_faults

_NAME = "bushing_gas"
_ADVICE = (
    "sample the bushing again within six months, and test its C1",
    "plan an outage to test its C1, and find a spare",
    "switch it out and replace the bushing, since one that fails can explode",
)


class BushingGasSection(OwnSection):
    key = _NAME

    levels: dict[Gas, Annotated[tuple[Amount, ...], Field(min_length=1, max_length=3), AfterValidator(ascending)]]


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    levels = profile.of(BushingGasSection).levels
    return {for_role(gas, BUSHING): Indicator(edges, GRADES[: len(edges) + 1]) for gas, edges in levels.items()}


def _describe(state: AssetState, asset: Asset, severity: int) -> AlarmMessage | None:
    if not (over := past_limits(state, asset, _NAME)):
        return None
    lead = over[0][0]
    gases = {gas: state.values[name] for gas in KEY_GASES if (name := of_part(gas, part_of(lead))) in state.values}
    cause = f"Likely cause: {' or '.join(found)}." if (found := bushing_faults(gases)) else "Its ratios name no fault."
    return limit_words(state, asset, over, lead, cause, _ADVICE[severity - 1])


RULE = Rule(
    name=_NAME,
    all_clear="the bushings' gases are back within their limits",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=BUSHING,
    kind=BUSHING,
    describe=_describe,
)
