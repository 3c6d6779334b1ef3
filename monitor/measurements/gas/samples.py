"""One gas sample on its own."""

from typing import NamedTuple

import msgspec

from monitor.assets.policy import Policy
from monitor.grading.messages import against_limit, worst_first
from monitor.grading.state import AssetState
from monitor.measurements.gas.diagnosis import Diagnosis, diagnose, has_status, level_status, warrants_a_name
from monitor.measurements.gas.gas_level import STATUS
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
    status = level_status(policy, gases, age_years)[0]
    state = AssetState(values={**gases, "tdcg": diagnosis.tdcg, STATUS: status})
    grades = {name: indicators[name].grade(value) for name, value in state.values.items() if name in indicators}
    reasons = [against_limit(state, name, indicators[name], grade) for name, grade in worst_first(indicators, grades)]
    return SampleResult(
        max(grades.values(), default=1),
        status if has_status(policy) else None,
        diagnosis,
        warrants_a_name(gases, policy),
        reasons or ["all gases are within limits"],
    )
