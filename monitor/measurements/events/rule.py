"""The protection alarm: the unit's protection has operated. No reading clears it; an engineer's finding does."""

from msgspec import field

from monitor.assets.asset import Asset
from monitor.assets.components import PROTECTION
from monitor.assets.indicators import Effect, Indicator, verdict
from monitor.assets.profile import Profile
from monitor.grading.findings import AlarmMessage, Cause
from monitor.grading.rules import Rule
from monitor.grading.state import AssetState, MeasurementState, Stored
from monitor.times import minute_of


class OpenEvent(Stored):
    """An event that has no finding yet. `what` completes 'its protection ...'."""

    time: float
    name: str
    grade: int
    what: str


class EventState(MeasurementState, tag="events/1"):
    unexplained: list[OpenEvent] = field(default_factory=list)
    through_fault: tuple[float, float | None] | None = None  # the latest one's time and current


def account(events: list[OpenEvent]) -> str:
    """The worst few, and of those the latest first."""
    worst = sorted(events, key=lambda each: (-each.grade, -each.time))[:3]
    return "reported " + "; ".join(f"{each.what}, on {minute_of(each.time)}" for each in worst)


def _limits(_profile: Profile, _asset_type: str) -> dict[str, Indicator]:
    return {PROTECTION: verdict("its protection")}


def _causes(state: AssetState) -> list[Cause]:
    """Each event is a cause of its own, so that one which is acknowledged does not hide the next."""
    return [Cause(f"{each.name} {each.time:.0f}", each.grade, 1.0) for each in state.of(EventState).unexplained]


_ADVICE = (
    "find where the air came from, and close this alarm with the finding",
    "sample the relay's gas and the oil today, and close this alarm with the finding",
    "do not re-energise it until the oil and the windings have been tested, and close this alarm with the finding",
)


def _describe(state: AssetState, asset: Asset, severity: int) -> AlarmMessage | None:
    events = state.of(EventState).unexplained
    statement = f"{asset.name}: its protection {account(events)}."
    return AlarmMessage(statement, _ADVICE[severity - 1], (PROTECTION,)) if events else None


RULE = Rule(
    name=PROTECTION,
    all_clear="an engineer has recorded the finding",
    limits=_limits,
    effect=Effect.WHILE_IT_LASTS,
    component=PROTECTION,
    kind="event",
    causes=_causes,
    describe=_describe,
)
