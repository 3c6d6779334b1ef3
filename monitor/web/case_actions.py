"""The actions on cases, and the saving of a plan."""

from collections.abc import Mapping
from typing import ClassVar

from pydantic import StrictInt

from monitor.services import cases, saved_plans
from monitor.services.accounts import Role
from monitor.services.alarms.operators import Operator
from monitor.services.reports.records import Record
from monitor.services.reports.reporting import plan_for
from monitor.services.workspace import Workspace
from monitor.web.action import Action, AssetAction, answer
from monitor.web.lists import Asked


class _WithDetails(Action):
    role: ClassVar[Role] = Role.OPERATOR
    owner: str | None = None
    due: str | None = None
    reference: str | None = None

    @property
    def details(self) -> cases.Details:
        return cases.Details(self.owner, self.due, self.reference)


class _Open(_WithDetails, AssetAction):
    rules: list[str] = []  # noqa: RUF012

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return answer(cases.open_case(operator, self.key(operator.workspace, cell=False), self.details, self.rules))


class _Note(_WithDetails):
    id: StrictInt

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return answer(cases.note_case(operator, self.id, self.details))


class _Close(Action):
    id: StrictInt
    finding: str
    fault: str = ""
    review: str | None = None
    seen: dict[str, int] | None = None

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return answer(cases.close_case(operator, self.id, self.finding, self.fault, self.review, self.seen))


class SavePlan(Action):
    """`terms` has the parameters of /api/plan."""

    name: str
    terms: dict[str, str | float] = {}  # noqa: RUF012

    def document(self, workspace: Workspace, now: float) -> Record:
        saved_plans.check_name(workspace, self.name)
        asked = Asked(workspace, {name: str(value) for name, value in self.terms.items()}, now)
        site = asked.scope.site
        return saved_plans.with_inputs(workspace, plan_for(workspace, site, asked.terms(), now), site)


CASE_ACTIONS: dict[str, type[Action]] = {"/api/cases/open": _Open, "/api/cases/note": _Note, "/api/cases/close": _Close}
