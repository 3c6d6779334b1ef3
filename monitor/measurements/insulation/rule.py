"""The insulation alarm: an insulation test is near or past its limit."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from monitor.assets.indicators import STEPS, Effect, Indicator, falling, steps_to
from monitor.assets.profile import Edges, Grade, OwnSection, Positive, Profile, ascending
from monitor.errors import InputError
from monitor.grading.findings import TAKE_OUT_OF_SERVICE
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule


class InsulationSection(OwnSection):
    key = "insulation"

    resistance_new_mohm: Positive
    resistance_limit_mohm: Positive
    resistance_doubling_k: Annotated[float, Field(ge=1)]
    tan_delta_limit_percent: Positive
    capacitance_limit_percent: Positive
    polarization_index: Edges
    absorption_ratio: Edges
    time_constant_s: Edges
    dielectric_discharge: Annotated[Edges, AfterValidator(ascending)]
    index_grades: Annotated[tuple[Grade, Grade, Grade, Grade], AfterValidator(ascending)]

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.resistance_limit_mohm >= self.resistance_new_mohm:
            raise InputError("resistance_limit_mohm must be below resistance_new_mohm")
        for name in ("polarization_index", "absorption_ratio", "time_constant_s"):
            if list(edges := getattr(self, name)) != sorted(edges, reverse=True):
                raise InputError(f"the numbers of {name} must fall from left to right")
        return self


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    own = profile.of(InsulationSection)
    new, limit = own.resistance_new_mohm, own.resistance_limit_mohm
    return {
        "resistance_mohm": falling(tuple(new - step * (new - limit) for step in STEPS)),
        "tan_delta_percent": Indicator(steps_to(own.tan_delta_limit_percent)),
        "capacitance_change_percent": Indicator(steps_to(own.capacitance_limit_percent)),
        "polarization_index": falling(own.polarization_index, own.index_grades),
        "absorption_ratio": falling(own.absorption_ratio, own.index_grades),
        "time_constant_s": falling(own.time_constant_s, own.index_grades),
        "dielectric_discharge": Indicator(own.dielectric_discharge, own.index_grades),
    }


_ADVICE = (
    "repeat the test at the next outage and compare with sister units",
    "plan an outage to repeat the test, and take an oil sample",
    f"confirm the test, and {TAKE_OUT_OF_SERVICE}",
)
RULE = Rule(
    name="insulation",
    all_clear="insulation is back within its limits",
    limits=_limits,
    effect=Effect.LATCHES,
    describe=plain_words("insulation", "moisture, ageing or shorted insulation layers", _ADVICE),
    piecemeal=True,
)
