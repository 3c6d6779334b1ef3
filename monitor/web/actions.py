"""What operators do over HTTP. Each takes a JSON object and is one short transaction."""

from collections.abc import Mapping

from pydantic import Field, ValidationError

from monitor.engine.assets import Key
from monitor.engine.profile import Section
from monitor.engine.rules import rule_named
from monitor.engine.validation import explain
from monitor.ledger.core import Ledger
from monitor.ledger.operators import Operator


class _Action(Section):
    asset: str
    site: str | None = None
    by: str = ""
    note: str = ""

    def key(self, ledger: Ledger, *, cell: bool | None) -> Key:
        return ledger.resolve(f"{self.site}/{self.asset}" if self.site else self.asset, cell=cell)

    def perform(self, operator: Operator) -> Mapping[str, object]:
        raise NotImplementedError


class _Acknowledge(_Action):
    rule: str

    def alarm(self, operator: Operator) -> tuple[Key, str]:
        return self.key(operator.ledger, cell=rule_named(self.rule).of_cell), self.rule

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return operator.acknowledge(*self.alarm(operator)).as_json()


class _Shelve(_Acknowledge):
    length: str = Field("8h", alias="for")

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return operator.shelve(*self.alarm(operator), self.length).as_json()


class _Unshelve(_Acknowledge):
    def perform(self, operator: Operator) -> Mapping[str, object]:
        return operator.unshelve(*self.alarm(operator)).as_json()


class _Service(_Action):
    in_service: bool

    def perform(self, operator: Operator) -> Mapping[str, object]:
        key = self.key(operator.ledger, cell=None)
        return {"site": key[0], "asset": key[1], "in_service": operator.set_service(key, in_service=self.in_service)}


class _Maintenance(_Action):
    action: str
    time: str | None = None

    def perform(self, operator: Operator) -> Mapping[str, object]:
        return operator.record_work(self.key(operator.ledger, cell=False), self.action, self.time)._asdict()


ACTIONS: dict[str, type[_Action]] = {
    "/api/alarms/ack": _Acknowledge,
    "/api/alarms/shelve": _Shelve,
    "/api/alarms/unshelve": _Unshelve,
    "/api/service": _Service,
    "/api/maintenance": _Maintenance,
}


def perform(path: str, body: bytes, ledger: Ledger, origin: str, now: float) -> Mapping[str, object]:
    """`origin` is the login or the address. A typed name is recorded beside it, since anyone can type one."""
    try:
        action = ACTIONS[path].model_validate_json(body)
    except ValidationError as error:
        raise explain(error, ACTIONS[path], "request") from None
    return action.perform(
        Operator(ledger, f"{action.by[:80]} ({origin})" if action.by.strip() else origin, action.note, now)
    )
