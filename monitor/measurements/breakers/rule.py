"""The breaker alarm: a breaker is slow, its poles disagree, or its contacts or mechanism are worn."""

import math
from typing import Self

from pydantic import model_validator

from monitor.assets.indicators import Effect, Indicator
from monitor.assets.profile import OwnSection, Positive, Profile, RisingPair
from monitor.assets.types import CIRCUIT_BREAKER
from monitor.errors import InputError
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule
from monitor.measurements.switching.readings import COUNT

BREAKER, CONTACTS, MECHANISM = "breaker", "contacts", "mechanism"
RESISTANCE, UNBALANCE, GROWTH = "contact_resistance_uohm", "contact_unbalance", "contact_growth"
CURRENT, WEAR = "interrupted_current_ka", "contact_wear_percent"
STROKES = ("opening", "closing")
_NEARLY = 0.8


class BreakerSection(OwnSection):
    key = BREAKER

    timing_change_percent: RisingPair
    opening_spread_ms: RisingPair
    closing_spread_ms: RisingPair
    contact_unbalance: RisingPair
    contact_growth: RisingPair
    endurance_operations: Positive
    rated_current_ka: Positive
    rated_current_operations: Positive
    short_circuit_ka: Positive
    short_circuit_operations: Positive

    def wear_percent(self, current_ka: float) -> float:
        """The share of a pole's contact life that one opening uses."""
        lives = self.rated_current_operations / self.short_circuit_operations
        exponent = math.log(lives) / math.log(self.short_circuit_ka / self.rated_current_ka)
        return 100 * math.pow(max(current_ka / self.rated_current_ka, 1.0), exponent) / self.rated_current_operations

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.short_circuit_ka < 2 * self.rated_current_ka:
            raise InputError("short_circuit_ka must be at least twice rated_current_ka")
        return self


def _limits(profile: Profile, asset_type: str) -> dict[str, Indicator]:
    own, grades = profile.of(BreakerSection), (1, 2, 3)
    found = {
        UNBALANCE: Indicator(
            own.contact_unbalance,
            (1, 3, 4),
            label="contact resistance over the lowest pole's",
            unit="times",
            field=RESISTANCE,
        ),
        GROWTH: Indicator(
            own.contact_growth, grades, label="growth of contact resistance", unit="times", field=RESISTANCE
        ),
        WEAR: Indicator(
            (100 * _NEARLY, 100), grades, label="contact life used", unit="%", field=CURRENT, deadband_share=0
        ),
    }
    for stroke, spread in zip(STROKES, (own.opening_spread_ms, own.closing_spread_ms), strict=True):
        field, label = f"{stroke}_time_ms", f"change of {stroke} time"
        found[f"{stroke}_change_percent"] = Indicator(
            own.timing_change_percent, grades, label=label, unit="%", field=field, component=MECHANISM
        )
        found[f"{stroke}_spread_ms"] = Indicator(spread, grades, field=field, component=MECHANISM)
    if asset_type == CIRCUIT_BREAKER:
        edges = _NEARLY * own.endurance_operations, own.endurance_operations
        found[COUNT] = Indicator(edges, grades, deadband_share=0, component=MECHANISM, kind="operations")
    return found


_ADVICE = (
    "repeat the test at the next outage",
    "plan an outage to service the mechanism or the contacts",
    "switch it out, and service it before it is closed again",
)
RULE = Rule(
    name=BREAKER,
    all_clear="the breaker is back within its limits",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=CONTACTS,
    kind=BREAKER,
    describe=plain_words(BREAKER, "a stiff or worn mechanism, or eroded contacts", _ADVICE),
    piecemeal=True,
)
