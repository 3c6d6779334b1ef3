"""What every action over HTTP has in common."""

from collections.abc import Mapping
from typing import ClassVar

from monitor.assets.asset import Key
from monitor.assets.profile import Section
from monitor.services.accounts import Role
from monitor.services.alarms.operators import Operator
from monitor.services.corrections import Change
from monitor.services.workspace import Workspace


class Action(Section):
    role: ClassVar[Role] = Role.ENGINEER
    by: str = ""
    note: str = ""

    def perform(self, operator: Operator) -> Mapping[str, object]:
        raise NotImplementedError


class AssetAction(Action):
    asset: str
    site: str | None = None

    def key(self, workspace: Workspace, *, cell: bool | None) -> Key:
        return workspace.resolve(f"{self.site}/{self.asset}" if self.site else self.asset, cell=cell)


def answer(change: Change) -> Mapping[str, object]:
    """`message` is what the command line would say, with its warnings."""
    return change.document | {"message": change.words}
