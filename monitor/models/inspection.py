"""The inspection interval that gives the best availability (Włodek and Moskwa, 2006, second model, matrix 15).

A unit wears through `stages` and then needs renewal, or fails by chance at any stage and needs repair.
An inspection takes it out of service briefly and sets it back one stage.
"""

from dataclasses import asdict, dataclass
from functools import lru_cache

from monitor.errors import InputError
from monitor.models.markov import MarkovChain

SEARCHED_DAYS = (1.0, 36_525.0)


@dataclass(frozen=True, kw_only=True)
class InspectionRates:
    """Rates a day. The defaults are the paper's toy, with the inspection rate of 3 that its result needs."""

    stages: int = 3
    wear_rate: float = 1 / 365  # one over the mean life without inspection
    random_rate: float = 1 / 365
    repair_rate: float = 1 / 2
    renewal_rate: float = 1 / 7
    inspection_rate: float = 3.0  # one over the duration of an inspection

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            low, high = {"stages": (1, 30), "random_rate": (0, 1e6)}.get(name, (1e-9, 1e6))
            if not low <= value <= high:
                raise InputError(f"{name} is {value}; expected a number from {low:g} to {high:g}")


@dataclass(frozen=True)
class InspectionPlan:
    """An interval at the long end of the search, a century, means that inspections cost more time than they save."""

    interval_days: float
    availability: float


def inspection_availability(rates: InspectionRates, interval_days: float) -> float:
    """The long-run share of time in service with inspections this far apart on average."""
    if not interval_days > 0:
        raise InputError(f"interval_days is {interval_days}; expected a positive number")
    working = [f"stage {stage}" for stage in range(rates.stages)]
    transitions = []
    for stage, (state, worn) in enumerate(zip(working, [*working[1:], "worn out"], strict=True)):
        transitions += [
            (state, worn, rates.stages * rates.wear_rate),
            (state, "failed", rates.random_rate),
            (state, f"inspecting {stage}", 1 / interval_days),
            (f"inspecting {stage}", working[max(stage - 1, 0)], rates.inspection_rate),
        ]
    transitions += [("failed", working[0], rates.repair_rate), ("worn out", working[0], rates.renewal_rate)]
    steady = MarkovChain(transitions).steady_state()
    return sum(steady[state] for state in working)


@lru_cache(maxsize=256)
def best_inspection_interval(rates: InspectionRates) -> InspectionPlan:
    """The interval between a day and a century that maximises availability."""
    # Availability has one peak, so thirds find it. Every command needs this, and SciPy's optimisers are slow to import.
    low, high = SEARCHED_DAYS
    while high / low > 1 + 1e-6:
        third = (high / low) ** (1 / 3)
        if inspection_availability(rates, low * third) < inspection_availability(rates, high / third):
            low *= third
        else:
            high /= third
    return InspectionPlan(low, inspection_availability(rates, low))
