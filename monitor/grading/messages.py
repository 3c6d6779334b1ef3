"""The wording of alarms and reasons that hold a measure against its limit."""

from collections.abc import Callable

from monitor.assets.asset import Asset
from monitor.assets.indicators import Indicator, whole
from monitor.grading.findings import AlarmMessage
from monitor.grading.state import AssetState, Latch
from monitor.times import day_of, minute_of
from monitor.wording import number


def worst_first(indicators: dict[str, Indicator], grades: dict[str, int]) -> list[tuple[str, int]]:
    """The measures that are past a limit, by grade and then in the standard's order."""
    if not (over := [(name, grade) for name, grade in grades.items() if grade > 1]):
        return []
    order = [name.partition("#")[0] for name in indicators]
    return sorted(over, key=lambda each: (-each[1], order.index(whole(each[0])), each[0]))


def _amount(indicator: Indicator, value: float) -> str:
    return " ".join(filter(None, (indicator.label, number(value), indicator.unit)))


def _limit(indicator: Indicator, grade: int) -> str:
    return f"{'over' if indicator.sign > 0 else 'under'} {number(indicator.bound(grade))}"


def against_limit(state: AssetState, name: str, indicator: Indicator, grade: int) -> str:
    """A clause that holds a measure against its limit, such as 'C2H4 68 ppm is over 50'."""
    if indicator.is_verdict:
        return f"{indicator.label} {state.corrections.get(name, 'was past its limit')}"
    if indicator.is_flag:
        return f"a {indicator.label} {'is' if state.values[name] else 'was'} reported"
    value, limit_state = state.values[name], state.limit_states.get(name)
    if (
        limit_state
        and limit_state.lab_time is not None
        and limit_state.lab_grade >= grade > limit_state.grade
        and limit_state.lab_value != value
    ):
        amount, day = _amount(indicator, limit_state.lab_value), day_of(limit_state.lab_time)
        if indicator.grade(limit_state.lab_value) < grade:
            sample = f"{amount} on {day} by the laboratory, after being {_limit(indicator, grade)}"
        else:
            sample = f"{amount} was {_limit(indicator, grade)} on {day} by the laboratory"
        return f"{sample}, though the monitor reads {number(value)}"
    note = f" ({state.corrections[name]})" if name in state.corrections else ""
    verb = " is" if indicator.grade(value) >= grade else ", after being"
    return f"{_amount(indicator, value)}{note}{verb} {_limit(indicator, grade)}"


def latch_clause(latch: Latch, indicator: Indicator) -> str:
    if indicator.is_flag:
        return f"on {day_of(latch.time)} a {indicator.label} was reported"
    limit = _limit(indicator, indicator.grade(latch.value))
    return f"on {day_of(latch.time)} {_amount(indicator, latch.value)} was {limit}"


def past_limits(state: AssetState, asset: Asset, rule: str) -> list[tuple[str, int]]:
    """The rule's measures that are in alarm, with their grades, the worst first."""
    indicators = asset.policy.indicators
    return worst_first(
        indicators, {n: w.confirmed for n, w in state.limit_states.items() if indicators[n].rule == rule}
    )


def limit_words(
    state: AssetState,
    asset: Asset,
    over: list[tuple[str, int]],
    lead: str,
    cause: str,
    advice: str,
    moving: str = "",
    may_be_a_spike: Callable[[str], bool] | None = None,
) -> AlarmMessage:
    """The message of an alarm on limits.

    `lead` is the measure whose time and trend are given. Without `moving`, its trend is its reading before.
    """
    indicators, limit_state = asset.policy.indicators, state.limit_states[lead]
    if not moving and indicators[lead].is_verdict:
        before = limit_state.before
        moving = "no earlier reading" if before is None else f"it was in grade {before:.0f} at the reading before"
    elif not moving and limit_state.before is None:
        moving = "no earlier reading"
    elif not moving and limit_state.before is not None:
        moving = f"{indicators[lead].label} was {number(limit_state.before)} at the reading before"
    leading = [name for name, grade in over if grade == over[0][1]]
    if all(state.limit_states[name].lone and (not may_be_a_spike or may_be_a_spike(name)) for name in leading):
        cause, advice = (
            "It is unconfirmed, and may be a spike.",
            "watch the next readings, and check it today if it stays",
        )
    named = over[:4]
    clauses = "; ".join(against_limit(state, name, indicators[name], grade) for name, grade in named)
    statement = f"{asset.name}: {clauses}. Measured {minute_of(state.seen[lead])}. Trend: {moving}. {cause}"
    return AlarmMessage(statement, advice, tuple(name for name, _ in named))


def plain_words(
    rule: str, cause: str, advice: tuple[str, str, str]
) -> Callable[[AssetState, Asset, int], AlarmMessage | None]:
    """Make `describe` for a rule with one likely cause, and advice for an advisory, a warning and a critical alarm."""

    def describe(state: AssetState, asset: Asset, severity: int) -> AlarmMessage | None:
        if not (over := past_limits(state, asset, rule)):
            return None
        return limit_words(state, asset, over, over[0][0], f"Likely cause: {cause}.", advice[severity - 1])

    return describe
