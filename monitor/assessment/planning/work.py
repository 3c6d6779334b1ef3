"""The defects that a repair can mend. They are work to do, and no reason to replace a unit."""

from collections.abc import Sequence
from typing import NamedTuple

from monitor.assessment.components import Component
from monitor.assessment.fields import explanation_of
from monitor.assessment.health import Health


class Work(NamedTuple):
    health: Health
    component: Component

    @property
    def why(self) -> str:
        return "; ".join(self.component.reasons)

    def as_json(self) -> dict[str, object]:
        return {"site": self.health.asset.site, "asset": self.health.asset.name} | self.component.as_json()


def work_to_do(assets: Sequence[Health]) -> list[Work]:
    """The most pressing first."""
    every = (Work(health, each) for health in assets for each in explanation_of(health).components)
    found = [each for each in every if each.component.is_defective and not each.component.has_operated]
    return sorted(found, key=lambda each: (-each.component.hazard, -each.component.condition, each.health.asset.key))
