"""The sf6 alarm: the gas is low, leaking or contaminated."""

from dataclasses import replace
from typing import Self

from pydantic import model_validator

from monitor.assets.indicators import Effect, Indicator, falling
from monitor.assets.profile import Amount, OwnSection, Profile, RisingEdges, RisingPair
from monitor.errors import InputError
from monitor.grading.messages import plain_words
from monitor.grading.rules import Rule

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
    }


_ADVICE = (
    "check the gauge, and look for a leak or test the gas again at the next visit",
    "find the leak, and plan to top up or reclaim the gas",
    "do not switch it on load until the gas has been topped up",
)
RULE = Rule(
    name=SF6,
    all_clear="the SF6 is back within its limits",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=SF6,
    kind=SF6,
    describe=plain_words(SF6, "a leaking seal, or gas that moisture or arcing has spoilt", _ADVICE),
    piecemeal=True,
)
