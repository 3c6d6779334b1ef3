"""What an alarm rule declares. Everything else about it is derived from this."""

from collections.abc import Callable
from dataclasses import dataclass

from monitor.assets.asset import Asset
from monitor.assets.indicators import Effect, Indicator
from monitor.assets.profile import Profile
from monitor.grading.findings import AlarmMessage, Cause
from monitor.grading.state import AssetState


@dataclass(frozen=True, kw_only=True)
class Rule:
    """An alarm rule.

    A rule with `limits` gives its indicators for a profile and a type of asset, and gets debouncing with them. Any
    other is told to the fold by its measurement, or is judged by the timer.

    `describe` gives the words for an alarm with several causes, at a severity and with the present values.
    """

    name: str
    all_clear: str
    limits: Callable[[Profile, str], dict[str, Indicator]] | None = None
    # These three are of its limits: what they do to the condition, what they grade, and the kind that tests them.
    effect: Effect = Effect.NONE
    component: str = ""
    kind: str = ""
    causes: Callable[[AssetState], list[Cause]] | None = None  # where its measures are not its causes
    confirmed_value: Callable[[AssetState, str], float] = (
        AssetState.in_force
    )  # what must double for it to have worsened
    contradicted: Callable[[AssetState], None] | None = None  # called when later samples show a lone one to be wrong
    describe: Callable[[AssetState, Asset, int], AlarmMessage | None] | None = None
    of_sensor: bool = False  # it is about the instrument, and so outlasts a replacement of the unit
    awaits_reading: bool = False  # so the next reading calls for a review
    piecemeal: bool = False  # the next message may complete its reading and take it back, so it waits a moment
    by_clock: bool = False  # the passing of time can raise it, so readings are not the last word on it
    of_cell: bool = False

    def cleared(self, asset: str) -> AlarmMessage:
        return AlarmMessage(f"{asset}: {self.all_clear}.")
