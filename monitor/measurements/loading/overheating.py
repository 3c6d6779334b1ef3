"""The overheating alarm: a transformer is past IEC 60076-7's limits for normal or emergency loading."""

from monitor.assets.indicators import Indicator
from monitor.assets.profile import Amount, OwnSection, Profile, RisingEdges
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule

# Thermography has a load too, which is not held against these limits.
LOAD = "load_of_rating_percent"
# About 4 K, with the default deadband.
_DEADBAND_SHARE = 0.2


class OverheatingSection(OwnSection):
    key = "overheating"

    hot_spot_limits_c: RisingEdges
    top_oil_limits_c: RisingEdges
    load_limits_percent: RisingEdges
    rating_mva: Amount

    @property
    def load_limits(self) -> tuple[float, float, float]:
        """The profile's own, or else those of IEC 60076-7 for a small, a medium or a large unit."""
        if any(self.load_limits_percent):
            return self.load_limits_percent
        if 0 < self.rating_mva <= 2.5:
            return 150, 180, 200
        return (130, 130, 150) if self.rating_mva > 100 else (150, 150, 180)


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    own = profile.of(OverheatingSection)
    return {
        "winding_hot_spot_c": Indicator(own.hot_spot_limits_c, cause="heat", deadband_share=_DEADBAND_SHARE),
        "top_oil_c": Indicator(own.top_oil_limits_c, cause="heat", deadband_share=_DEADBAND_SHARE),
        LOAD: Indicator(own.load_limits, label="load", unit="%", cause="heat", deadband_share=_DEADBAND_SHARE),
    }


_ADVICE = (
    "check that all its cooling runs, and see how long it can go on with `monitor calc thermal --asset`",
    "reduce load soon, since wet paper can give off bubbles, and take a gas sample afterwards",
    "reduce load now, and take a gas sample afterwards",
)
RULE = Rule(
    name="overheating",
    all_clear="load and temperatures are back within their limits",
    limits=_limits,
    kind="loading",
    describe=plain_words("overheating", "overload, or cooling that has failed", _ADVICE),
)
