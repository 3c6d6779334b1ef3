"""The low_quality alarm: an instrument transformer still works, but no longer accurately."""

from monitor.assets.indicators import Indicator
from monitor.assets.profile import Amount, OwnSection, Positive, Profile
from monitor.assets.types import CHAINS
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule

# A pass-or-fail check fails with the grade that makes a warning.
_PASS_OR_FAIL = (1, 3)


class QualitySection(OwnSection):
    key = "quality"

    ratio_error_limit_percent: Positive
    cvt_capacitance_limit_percent: Positive
    markov_rates: dict[str, Amount]


def _limits(profile: Profile, asset_type: str) -> dict[str, Indicator]:
    if not (chain := CHAINS.get(asset_type)):
        return {}
    own = profile.of(QualitySection)
    limits = {"ratio_error_percent": Indicator((own.ratio_error_limit_percent,), _PASS_OR_FAIL)}
    if chain == "ct":
        limits["gas_cushion_fault"] = Indicator((0.5,), _PASS_OR_FAIL, is_flag=True)
    else:
        edges = (own.cvt_capacitance_limit_percent,)
        limits["divider_change_percent"] = Indicator(edges, _PASS_OR_FAIL, label="capacitance change", unit="%")
    return limits


_ADVICE = "compare its output with the other phases, and check the protection and metering that use it"
RULE = Rule(
    name="low_quality",
    all_clear="accuracy is back within its limits",
    limits=_limits,
    kind="insulation",
    describe=plain_words("low_quality", "a degraded part that spoils accuracy before it fails", (_ADVICE,) * 3),
)
