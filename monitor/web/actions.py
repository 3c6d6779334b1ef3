"""What operators do over HTTP. Each takes a JSON object and is one short transaction."""

from collections.abc import Mapping
from typing import ClassVar, TypeVar

from pydantic import Field, JsonValue, StrictInt, ValidationError

from monitor.assessment.catalogue import rule_named
from monitor.assets.asset import Key
from monitor.assets.profile import Section
from monitor.services import corrections
from monitor.services.accounts import Role
from monitor.services.alarms.operators import Operator
from monitor.services.imports import mappings
from monitor.services.workspace import Workspace
from monitor.validation import explain
from monitor.web.access import Visitor
from monitor.web.action import Action, AssetAction, answer
from monitor.web.case_actions import CASE_ACTIONS
from monitor.web.register_actions import REGISTER_ACTIONS

A = TypeVar("A", bound=Action)


class _Acknowledge(AssetAction):
    role: ClassVar[Role] = Role.OPERATOR
    rule: str
    revision: int | None = None

    def alarm(self, operator: Operator) -> tuple[Key, str]:
        return self.key(operator.workspace, cell=rule_named(self.rule).of_cell), self.rule

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return operator.acknowledge(*self.alarm(operator), self.revision).as_json()


class _Unacknowledge(_Acknowledge):
    def perform(self, operator: Operator) -> Mapping[str, object]:
        return operator.unacknowledge(*self.alarm(operator)).as_json()


class _Seen(Section):
    site: str
    asset: str
    rule: str
    revision: int | None = None


class _AcknowledgeMany(Action):
    role: ClassVar[Role] = Role.OPERATOR
    alarms: list[_Seen] = Field(max_length=200)

    def perform(self, operator: Operator) -> Mapping[str, object]:
        done, worse = operator.acknowledge_all(((a.site, a.asset), a.rule, a.revision) for a in self.alarms)
        return {
            "acknowledged": done,
            "worse_since": len(worse),
            "left": [f"{a.site}/{a.asset} {a.rule}" for a in worse],
        }


class _Shelve(_Acknowledge):
    length: str = Field("8h", alias="for")

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return operator.shelve(*self.alarm(operator), self.length, self.revision).as_json()


class _Unshelve(_Acknowledge):
    def perform(self, operator: Operator) -> Mapping[str, object]:
        return operator.unshelve(*self.alarm(operator)).as_json()


class _Service(AssetAction):
    role: ClassVar[Role] = Role.OPERATOR
    in_service: bool

    def perform(self, operator: Operator) -> Mapping[str, object]:
        key = self.key(operator.workspace, cell=None)
        return {"site": key[0], "asset": key[1], "in_service": operator.set_service(key, in_service=self.in_service)}


class _Maintenance(AssetAction):
    action: str
    time: str | None = None
    part: str | None = None

    def perform(self, operator: Operator) -> Mapping[str, object]:
        key = self.key(operator.workspace, cell=False)
        return answer(corrections.record_work(operator, key, self.action, self.time, self.part))


class _Close(AssetAction):
    def perform(self, operator: Operator) -> Mapping[str, object]:
        return answer(corrections.record_finding(operator, self.key(operator.workspace, cell=False)))


class _AddReading(AssetAction):
    kind: str
    values: dict[str, JsonValue]
    time: str | None = None
    source: str | None = None

    def perform(self, operator: Operator) -> Mapping[str, object]:
        key = self.key(operator.workspace, cell=False)
        return answer(corrections.add_reading(operator, key, self.kind, self.values, self.time, self.source))


class _Void(Action):
    """Readings by their ids, or an asset's span."""

    void: ClassVar[bool] = True
    ids: list[StrictInt] = Field([])
    asset: str | None = None
    site: str | None = None
    since: str | None = None
    until: str | None = None
    kind: str | None = None
    source: str | None = None

    def perform(self, operator: Operator) -> Mapping[str, object]:
        asset = f"{self.site}/{self.asset}" if self.site and self.asset else self.asset
        choice = corrections.Choice(self.ids, asset, self.since, self.until, self.kind, self.source)
        return answer(corrections.set_void(operator, choice, void=self.void))


class _Restore(_Void):
    void: ClassVar[bool] = False


class _Correct(Action):
    id: StrictInt
    values: dict[str, JsonValue]

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return answer(corrections.correct_reading(operator, self.id, self.values))


class _Confirm(Action):
    id: StrictInt

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return answer(corrections.confirm_proposal(operator, self.id))


class _Undo(Action):
    id: StrictInt

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return answer(corrections.undo_import(operator, self.id))


class _DeleteMapping(Action):
    name: str

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return answer(mappings.delete(operator, self.name))


ACTIONS: dict[str, type[Action]] = {
    "/api/alarms/ack": _Acknowledge,
    "/api/alarms/ack-many": _AcknowledgeMany,
    "/api/alarms/unack": _Unacknowledge,
    "/api/alarms/shelve": _Shelve,
    "/api/alarms/unshelve": _Unshelve,
    "/api/alarms/close": _Close,
    "/api/service": _Service,
    "/api/maintenance": _Maintenance,
    "/api/readings/add": _AddReading,
    "/api/readings/void": _Void,
    "/api/readings/restore": _Restore,
    "/api/readings/correct": _Correct,
    "/api/readings/confirm": _Confirm,
    "/api/imports/undo": _Undo,
    "/api/mappings/delete": _DeleteMapping,
    **CASE_ACTIONS,
    **REGISTER_ACTIONS,
}


def parsed(kind: type[A], body: bytes) -> A:
    try:
        return kind.model_validate_json(body)
    except ValidationError as error:
        raise explain(error, kind, "request", in_toml=False) from None


def perform(path: str, body: bytes, workspace: Workspace, visitor: Visitor, now: float) -> Mapping[str, object]:
    action = parsed(ACTIONS[path], body)
    workspace.refresh()
    operator = Operator(workspace, signed(action.by, visitor), action.note, now)
    return action.perform(operator)


def signed(typed: str, visitor: Visitor) -> str:
    """The name to record for an action.

    A typed name goes beside the account or the address, since anyone can type one.
    """
    return f"{typed[:80]} ({visitor.name})" if typed.strip() else visitor.name
