"""One name for a fault, from a vote of Duval's triangle 1 and pentagon 1, the IEC 60599 ratios and Rogers."""

from typing import NamedTuple

from monitor.models import duval
from monitor.models.gases import Gases
from monitor.models.ratios import iec_60599_faults, rogers_fault

_STRAY_ACETYLENE_PPM = 5
_ROGERS = {
    "partial discharge": ["PD"],
    "arcing": ["D2"],
    "low-temperature thermal": ["T1"],
    "thermal below 700 °C": ["T2"],
    "thermal above 700 °C": ["T3"],
}


class Verdict(NamedTuple):
    """The fault that the methods vote for.

    `agreement` says that the triangle and the pentagon both give `fault`, which is when it is most often right.
    """

    fault: str | None
    runner_up: str | None
    agreement: bool


def vote_on_fault(
    gases: Gases, *, instrument_transformer: bool = False, may_be_stray: bool = True, fluid: str = "mineral"
) -> Verdict:
    """Name a fault by a vote of the diagnostic methods.

    Like the methods, it names a fault for any oil at all. Without the gases that they need, the fault is None.

    A method with two answers splits its vote. The pentagon breaks a tie, and then the triangle. Stray gassing (S) votes
    with T1, and is named where the pentagon or triangle 4 sees it. It makes no acetylene, so it is not named past
    5 ppm of that, or where the caller knows better than `may_be_stray`.

    Those methods are for mineral oil. An ester has only triangle 3, and any other `fluid` has none.
    """
    if fluid != "mineral":
        return Verdict(duval.duval_triangle_3(gases, fluid) if fluid in duval.TRIANGLE_LINES else None, None, False)
    triangle, pentagon = duval.duval_triangle_1(gases), duval.duval_pentagon_1(gases)
    stray = pentagon == "S" or (triangle in ("PD", "T1", "T2") and duval.duval_triangle_4(gases) == "S")
    if not (may_be_stray and gases.get("c2h2", 0.0) <= _STRAY_ACETYLENE_PPM):
        stray, pentagon = False, None if pentagon == "S" else pentagon
    pentagon = "T1" if pentagon == "S" else pentagon
    ballots = [
        [pentagon] if pentagon else [],
        [triangle] if triangle else [],
        iec_60599_faults(gases, instrument_transformer=instrument_transformer),
        _ROGERS.get(rogers_fault(gases) or "", []),
    ]
    votes: dict[str, float] = {}
    for ballot in ballots:
        for fault in ballot:
            votes[fault] = votes.get(fault, 0) + 1 / len(ballot)
    # The sort is stable, so equal votes stay in the order of the ballots.
    ranked = sorted(votes, key=lambda fault: -votes[fault])
    named: list[str | None] = ["S" if fault == "T1" and stray else fault for fault in ranked]
    first, second, *_ = [*named, None, None]
    return Verdict(first, second, bool(ranked) and triangle == pentagon == ranked[0])
