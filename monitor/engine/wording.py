"""Numbers and readings in an engineer's words: which reading, and against which limit."""

from collections.abc import Sequence

from monitor.engine.indicators import Indicator
from monitor.engine.parts import whole
from monitor.engine.state.track import Latch, Track
from monitor.engine.times import day_of

TYPE_WORDS = {
    "power_transformer": "power transformer",
    "current_transformer": "current transformer",
    "capacitor_voltage_transformer": "capacitor voltage transformer",
    "disconnector": "disconnector",
    None: "not in the register",
}


def number(value: float) -> str:
    """Three significant figures, without exponents for large values."""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}" if abs(value) >= 100 else f"{value:.3g}"


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if share < 0.1 else f"{100 * share:.0f} %"


def worst_first(indicators: dict[str, Indicator], grades: dict[str, int]) -> list[tuple[str, int]]:
    """Those past a limit, by grade and then in the standard's order, which puts fault gases before carbon oxides."""
    if not (over := [(name, grade) for name, grade in grades.items() if grade > 1]):
        return []
    order = list(indicators)
    return sorted(over, key=lambda each: (-each[1], order.index(whole(each[0])), each[0]))


def _amount(indicator: Indicator, value: float) -> str:
    return " ".join(filter(None, (indicator.label, number(value), indicator.unit)))


def _limit(indicator: Indicator, grade: int) -> str:
    return f"{'over' if indicator.sign > 0 else 'under'} {number(indicator.bound(grade))}"


def against_limit(track: Track, name: str, indicator: Indicator, grade: int) -> str:
    """For example 'C2H4 68 ppm is over 50'."""
    if whole(name) == "gas_cushion_fault":
        return "a gas cushion fault is reported" if track.values[name] else "a gas cushion fault was reported"
    value, watch = track.values[name], track.watches.get(name)
    if watch and watch.lab_time is not None and watch.lab_grade >= grade > watch.grade and watch.lab_value != value:
        amount, day = _amount(indicator, watch.lab_value), day_of(watch.lab_time)
        if indicator.grade(watch.lab_value) < grade:
            sample = f"{amount} on {day} by the laboratory, after being {_limit(indicator, grade)}"
        else:
            sample = f"{amount} was {_limit(indicator, grade)} on {day} by the laboratory"
        return f"{sample}, though the monitor reads {number(value)}"
    note = f" ({track.corrections[name]})" if name in track.corrections else ""
    verb = " is" if indicator.grade(value) >= grade else ", after being"
    return f"{_amount(indicator, value)}{note}{verb} {_limit(indicator, grade)}"


def latch_clause(latch: Latch, indicator: Indicator) -> str:
    limit = _limit(indicator, indicator.grade(latch.value))
    return f"on {day_of(latch.time)} {_amount(indicator, latch.value)} was {limit}"


def listed(names: Sequence[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
