"""The insulation alarm: an insulation test is near or past its limit."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from monitor.assets.components import BUSHING, BUSHING_C2, INSULATION, TAP_CHANGER, TYPE_OF_ROLE, WINDING
from monitor.assets.indicators import STEPS, Effect, Indicator, falling, for_role, steps_to
from monitor.assets.profile import (
    Amount,
    Edges,
    Grade,
    OwnSection,
    Positive,
    Profile,
    RisingEdges,
    RisingPair,
    ascending,
)
from monitor.assets.types import POWER_TRANSFORMER, REPAIRABLE
from monitor.errors import InputError
from monitor.grading.findings import TAKE_OUT_OF_SERVICE
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule

_PASSING = Effect.WHILE_IT_LASTS
# Measures that follow from a test, beside its own fields.
RESISTANCE_FALL, TAN_DELTA_GROWTH, NEGATIVE = "resistance_fall", "tan_delta_growth", "negative_tan_delta"
_NEGATIVE = Indicator(
    (0.02,),
    (1, 2),
    label="tan delta below zero by",
    unit="%",
    field="tan_delta_percent",
    effect=_PASSING,
    repairable=True,
)


class InsulationSection(OwnSection):
    key = "insulation"

    resistance_new_mohm: Positive
    resistance_limit_mohm: Amount
    resistance_doubling_k: Annotated[float, Field(ge=1)]
    tan_delta_limit_percent: Amount
    capacitance_limit_percent: Amount
    resistance_grades_mohm: Edges
    tan_delta_grades_percent: RisingEdges
    capacitance_grades_percent: RisingEdges
    warmest_test_c: float
    polarization_index: Edges
    absorption_ratio: Edges
    time_constant_s: Edges
    dielectric_discharge: RisingEdges
    index_grades: Annotated[tuple[Grade, Grade, Grade, Grade], AfterValidator(ascending)]
    bushing_tan_delta_percent: RisingEdges
    bushing_tan_delta_growth: RisingEdges
    bushing_capacitance_percent: RisingEdges
    bushing_c2_tan_delta_percent: RisingPair
    bushing_c2_capacitance_percent: RisingPair

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.resistance_limit_mohm >= self.resistance_new_mohm:
            raise InputError("resistance_limit_mohm must be below resistance_new_mohm")
        for name in ("resistance_grades_mohm", "polarization_index", "absorption_ratio", "time_constant_s"):
            if list(edges := getattr(self, name)) != sorted(edges, reverse=True):
                raise InputError(f"the numbers of {name} must fall from left to right")
        return self

    @property
    def resistance_edges(self) -> tuple[float, ...]:
        new, limit = self.resistance_new_mohm, self.resistance_limit_mohm
        return tuple(new - step * (new - limit) for step in STEPS) if limit else self.resistance_grades_mohm

    @property
    def tan_delta_edges(self) -> tuple[float, ...]:
        return steps_to(limit) if (limit := self.tan_delta_limit_percent) else self.tan_delta_grades_percent

    @property
    def capacitance_edges(self) -> tuple[float, ...]:
        return steps_to(limit) if (limit := self.capacitance_limit_percent) else self.capacitance_grades_percent


def _limits(profile: Profile, asset_type: str) -> dict[str, Indicator]:
    own = profile.of(InsulationSection)
    found = {
        "resistance_mohm": falling(own.resistance_edges),
        "tan_delta_percent": Indicator(own.tan_delta_edges),
        NEGATIVE: _NEGATIVE,
        "capacitance_change_percent": Indicator(own.capacitance_edges, field="capacitance_pf"),
        "polarization_index": falling(own.polarization_index, own.index_grades),
        "absorption_ratio": falling(own.absorption_ratio, own.index_grades),
        "time_constant_s": falling(own.time_constant_s, own.index_grades),
        "dielectric_discharge": Indicator(own.dielectric_discharge, own.index_grades),
    }
    if asset_type not in REPAIRABLE:
        return {name: replace(each, component=INSULATION) for name, each in found.items()}
    found[RESISTANCE_FALL] = Indicator(
        (2,), (1, 2), label="fall in insulation resistance", unit="times", field="resistance_mohm", effect=_PASSING
    )
    whole = found if asset_type == POWER_TRANSFORMER else _of(INSULATION, found)
    return whole | {
        for_role(name, role): each
        for role, limits in _by_role(own).items()
        for name, each in _of(TYPE_OF_ROLE[role], found | limits).items()
    }


def _of(component: str, limits: dict[str, Indicator]) -> dict[str, Indicator]:
    """What is found in a component that can be changed goes with it, and so does not latch."""
    return {name: replace(each, component=component, effect=_PASSING) for name, each in limits.items()}


def _by_role(own: InsulationSection) -> dict[str, dict[str, Indicator]]:
    growth = tuple(edge - 1e-9 for edge in own.bushing_tan_delta_growth)  # exactly twice counts as doubled
    return {
        BUSHING: {
            "tan_delta_percent": Indicator(own.bushing_tan_delta_percent),
            NEGATIVE: replace(_NEGATIVE, edges=(0.02, 0.2), grades=(1, 2, 3)),
            TAN_DELTA_GROWTH: Indicator(growth, label="growth of tan delta", unit="times", field="tan_delta_percent"),
            "capacitance_change_percent": Indicator(own.bushing_capacitance_percent, field="capacitance_pf"),
        },
        BUSHING_C2: {
            "tan_delta_percent": Indicator(own.bushing_c2_tan_delta_percent, (1, 2, 3)),
            "capacitance_change_percent": Indicator(
                own.bushing_c2_capacitance_percent, (1, 2, 3), field="capacitance_pf"
            ),
        },
        TAP_CHANGER: {},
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
    component=WINDING,
    kind="insulation",
    describe=plain_words("insulation", "moisture, ageing or shorted insulation layers", _ADVICE),
    piecemeal=True,
)
