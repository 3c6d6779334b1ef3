"""The sf6 alarm: the gas is low, leaking or contaminated."""

from dataclasses import replace
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from monitor.assets.asset import Asset
from monitor.assets.indicators import Effect, Indicator, falling, whole
from monitor.assets.profile import Amount, OwnSection, Profile, RisingEdges, RisingPair, ascending
from monitor.errors import InputError
from monitor.grading.findings import AlarmMessage
from monitor.grading.messages import past_limits, plain_words
from monitor.grading.rules import Rule
from monitor.grading.state import AssetState

SF6, PRESSURE = "sf6", "sf6_pressure_kpa"
LOSS, LEAK, DAYS = "sf6_loss_percent", "sf6_leak_percent_per_year", "days_to_lockout"


class Sf6Section(OwnSection):
    key = SF6

    filling_kpa: Amount
    alarm_kpa: Amount
    lockout_kpa: Amount
    loss_percent: RisingEdges
    leak_percent: RisingPair
    lockout_days: tuple[Amount, Amount]
    purity_percent: tuple[Amount, Amount]
    so2_ppmv: RisingPair
    moisture_ppmv: RisingPair
    dew_points_c: Annotated[tuple[float, float], AfterValidator(ascending)]

    @property
    def losses(self) -> tuple[float, float, float]:
        """How far under the filling grade 2, the alarm and the lockout are, in per cent."""
        early, alarm, lockout = self.loss_percent
        lockout = 100 * (1 - self.lockout_kpa / self.filling_kpa) if self.lockout_kpa else lockout
        alarm = 100 * (1 - self.alarm_kpa / self.filling_kpa) if self.alarm_kpa else min(alarm, lockout)
        return min(early, alarm), alarm, max(lockout, alarm)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        given = [each for each in (self.lockout_kpa, self.alarm_kpa) if each]
        if given and not (given == sorted(given) and given[-1] < self.filling_kpa):
            raise InputError("lockout_kpa must be under alarm_kpa, and both need a filling_kpa above them")
        return self


def _limits(profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    own, grades = profile.of(Sf6Section), (1, 2, 3)
    days = falling(tuple(sorted(own.lockout_days, reverse=True)), (1, 3, 4))
    purity = falling(tuple(sorted(own.purity_percent, reverse=True)), grades)
    return {
        LOSS: Indicator(own.losses, label="loss of SF6", unit="%", field=PRESSURE),
        LEAK: Indicator(own.leak_percent, grades, label="leak of SF6", unit="% a year", field=PRESSURE),
        DAYS: replace(days, label="time to lockout", unit="days", field=PRESSURE),
        "sf6_purity_percent": replace(purity, deadband_share=0.02),
        "so2_ppmv": Indicator(own.so2_ppmv, grades),
        "sf6_moisture_ppmv": Indicator(own.moisture_ppmv, grades),
        "sf6_dew_point_c": Indicator(own.dew_points_c, grades, deadband_share=0),
    }


_OF_LEAK = plain_words(
    SF6,
    "a leaking seal",
    (
        "check the gauge, and look for a leak at the next visit",
        "find the leak, and plan to top up the gas",
        "do not switch it on load until the gas has been topped up",
    ),
)
_SPOILT = "plan to reclaim the gas, which may be toxic, and if it has SO2 inspect the inside for arcing"
_OF_QUALITY = plain_words(
    SF6, "moisture, air or arcing in the gas", ("test the gas again within six months", _SPOILT, _SPOILT)
)


def _describe(state: AssetState, asset: Asset, severity: int) -> AlarmMessage | None:
    is_leak = any(whole(name) in (LOSS, LEAK, DAYS) for name, _ in past_limits(state, asset, SF6)[:1])
    return (_OF_LEAK if is_leak else _OF_QUALITY)(state, asset, severity)


RULE = Rule(
    name=SF6,
    all_clear="the SF6 is back within its limits",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=SF6,
    kind=SF6,
    describe=_describe,
    piecemeal=True,
)
