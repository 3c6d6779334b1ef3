"""One gas sample on its own."""

from typing import NamedTuple

import msgspec

from monitor.engine.assets import Policy
from monitor.engine.gas.diagnosis import Diagnosis, diagnose, level_status, warrants_a_name
from monitor.engine.state.track import Track
from monitor.engine.wording import against_limit, worst_first
from monitor.models.gases import Gases


class SampleResult(NamedTuple):
    """`fault_warranted` says whether its levels are high enough for the diagnosis to mean a fault."""

    condition: int
    dga_status: int | None
    diagnosis: Diagnosis
    fault_warranted: bool
    reasons: list[str]

    def as_json(self) -> dict[str, object]:
        own = {name: value for name, value in self._asdict().items() if name != "diagnosis"}
        return own | msgspec.structs.asdict(self.diagnosis)


def assess_sample(gases: Gases, policy: Policy, age_years: float | None) -> SampleResult:
    diagnosis, indicators = diagnose(gases, policy), policy.indicators
    track = Track(values={**gases, "tdcg": diagnosis.tdcg})
    grades = {name: indicators[name].grade(value) for name, value in track.values.items() if name in indicators}
    reasons = [against_limit(track, name, indicators[name], grade) for name, grade in worst_first(indicators, grades)]
    return SampleResult(
        max(grades.values(), default=1),
        None if policy.chain else level_status(policy, gases, age_years)[0],
        diagnosis,
        warrants_a_name(gases, policy),
        reasons or ["all gases are within limits"],
    )
