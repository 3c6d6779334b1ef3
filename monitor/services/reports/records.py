"""The fleet's cases and alarms for other systems: with stable ids and the register's numbers for each unit."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from monitor.alarms.cases import Case
from monitor.alarms.states import Alarm, Event
from monitor.errors import InputError, quoted
from monitor.exports import csv_pieces
from monitor.parsing.values.nameplates import identity
from monitor.services.alarms.case_keeping import case_record
from monitor.services.workspace import Workspace

Record = dict[str, Any]
STATES = ("open", "overdue", "closed")
_UNIT = ("site", "asset", "serial", "equipment_number")
ALARM_COLUMNS = (
    "id",
    *_UNIT,
    "rule",
    "part",
    "severity",
    "state",
    "time",
    "severity_since",
    "ended",
    "cases",
    "message",
)
EVENT_COLUMNS = ("time", *_UNIT, "rule", "event", "severity", "state", "by", "note", "message")
CASE_COLUMNS = (
    *("id", *_UNIT, "state", "owner", "due", "reference", "opened", "opened_by", "rules", "alarms", "named_fault"),
    *("closed", "closed_by", "finding", "fault", "review", "notes"),
)


def cases(workspace: Workspace, asset: str | None, state: str | None, owner: str | None, now: float) -> list[Case]:
    """Those that are open come first, by their dates, and then the latest to be closed. Overdue ones are open too."""
    if state and state not in STATES:
        raise InputError(f"the state is {quoted(state)}; expected one of {', '.join(STATES)}")
    found = workspace.store.cases.of(workspace.resolve(asset, cell=False)) if asset else workspace.store.cases.all()
    wanted = STATES[:2] if state == "open" else (state,) if state else STATES
    found = [
        each for each in found if each.state_at(now) in wanted and (owner or "").casefold() in each.owner.casefold()
    ]
    return sorted(found, key=lambda each: (0, each.due) if each.closed is None else (1, -each.closed))


def case_records(workspace: Workspace, found: Iterable[Case], now: float) -> Iterator[Record]:
    return (case_record(each, workspace.register[each.key], now) for each in found)


def alarm_records(workspace: Workspace, found: Iterable[Alarm | Event]) -> Iterator[Record]:
    in_cases: dict[str, list[int]] = {}
    for case in workspace.store.cases.all():
        for alarm in case.alarms:
            in_cases.setdefault(alarm, []).append(case.id)
    for each in found:
        own = {"cases": in_cases.get(each.id, [])} if isinstance(each, Alarm) else {}
        yield each.as_json() | identity(workspace.register[each.site, each.asset]) | own


def records_csv(columns: Sequence[str], records: Iterable[Record]) -> Iterator[bytes]:
    def cell(value: object) -> object:
        if isinstance(value, list):
            return ["{time} {by}: {text}".format(**each) if isinstance(each, dict) else str(each) for each in value]
        return value

    return csv_pieces(columns, ([cell(each[name]) for name in columns] for each in records))
