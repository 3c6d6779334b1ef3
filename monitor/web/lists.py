"""The API's lists, as JSON and as CSV. Each takes the query's parameters, which are those of its command."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import NamedTuple, Protocol

from monitor.assessment.planning.terms import PlanTerms
from monitor.errors import InputError, quoted
from monitor.services import saved_plans
from monitor.services.register.editing import units, units_csv
from monitor.services.register.limits import limits_in_force
from monitor.services.reports import calendar, listings, records
from monitor.services.reports.records import Record, records_csv
from monitor.services.reports.reporting import Scope, due_for, plan_for, samples_csv, terms_for
from monitor.services.workspace import Workspace


class _Jsonable(Protocol):
    def as_json(self) -> dict[str, object]: ...


class Asked(NamedTuple):
    workspace: Workspace
    query: Mapping[str, str]
    now: float

    def is_set(self, name: str) -> bool:
        return self.query.get(name, "0") not in ("0", "false")

    @property
    def span(self) -> listings.Span:
        return listings.span_of(self.workspace, self.query.get("since"), self.query.get("until"), self.now)

    @property
    def scope(self) -> Scope:
        return Scope(self.query.get("site"), self.query.get("asset"))

    def terms(self, usual: PlanTerms | None = None) -> PlanTerms:
        given = {name: self.query.get(name) for name in ("years", "discount_rate", "lead_time_years", "confidence")}
        return terms_for(usual or self.workspace.settings.plan, self.query.get("budget"), **given)

    @property
    def due_days(self) -> int:
        if not re.fullmatch("[0-9]{1,4}", days := self.query.get("due_days") or "30"):
            raise InputError(f"due_days is {quoted(days)}; expected a number of days")
        return int(days)


def _json(found: Iterable[_Jsonable]) -> Iterator[Record]:
    return (each.as_json() for each in found)


def _alarms(asked: Asked) -> Iterable[Record]:
    chosen = asked.workspace, asked.query.get("asset"), asked.query.get("rule"), asked.span
    found = (
        listings.events(*chosen) if asked.is_set("history") else listings.standing(*chosen, ever=asked.is_set("all"))
    )
    return records.alarm_records(asked.workspace, found)


def _readings(asked: Asked) -> Iterable[listings.Listed]:
    workspace, query, _ = asked
    return listings.readings(
        workspace, query.get("asset"), query.get("kind"), asked.span, only_voided=asked.is_set("voided")
    )


def _cases(asked: Asked) -> Iterable[Record]:
    workspace, query, now = asked
    found = records.cases(workspace, query.get("asset"), query.get("state"), query.get("owner"), now)
    return records.case_records(workspace, found, now)


def _calendar(asked: Asked) -> Iterable[Record]:
    return calendar.calendar_for(asked.workspace, asked.query.get("site"), asked.now).entries


def plan(asked: Asked) -> Record:
    """A new plan, a `saved` one, or what has moved since the one to `compare` with."""
    workspace, query, now = asked
    if name := query.get("saved"):
        return saved_plans.load(workspace, name)
    if name := query.get("compare"):
        earlier = saved_plans.load(workspace, name)
        made = plan_for(
            workspace, site := query.get("site") or earlier["site"], asked.terms(saved_plans.terms_in(earlier)), now
        )
        return saved_plans.compare(earlier, saved_plans.with_inputs(workspace, made, site)).as_json()
    return saved_plans.document_of(workspace, plan_for(workspace, site := query.get("site"), asked.terms(), now), site)


def _samples(asked: Asked) -> Iterable[bytes]:
    return [
        samples_csv(due_for(asked.workspace, asked.scope, asked.due_days, asked.now), asked.workspace.settings.zone)
    ]


LISTS: dict[str, Callable[[Asked], Iterable[Record]]] = {
    "/api/alarms": _alarms,
    "/api/cases": _cases,
    "/api/calendar": _calendar,
    "/api/readings": lambda asked: _json(_readings(asked)),
    "/api/assets": lambda asked: _json(units(asked.workspace)),
    "/api/limits": lambda asked: _json(limits_in_force(asked.workspace)),
    "/api/imports": lambda asked: _json(asked.workspace.store.imports.all()),
    "/api/mappings": lambda asked: _json(asked.workspace.store.mappings.saved()),
    "/api/plans": lambda asked: _json(asked.workspace.store.plans.all()),
    "/api/audit": lambda a: _json(listings.audit(a.workspace, a.query.get("asset"), a.query.get("by"), a.span)),
}
DOWNLOADS: dict[str, Callable[[Asked], Iterable[bytes]]] = {
    "/api/alarms.csv": lambda a: records_csv(
        records.EVENT_COLUMNS if a.is_set("history") else records.ALARM_COLUMNS, _alarms(a)
    ),
    "/api/cases.csv": lambda asked: records_csv(records.CASE_COLUMNS, _cases(asked)),
    "/api/calendar.csv": lambda asked: records_csv(calendar.COLUMNS, _calendar(asked)),
    "/api/readings.csv": lambda asked: listings.readings_csv(partial(_readings, asked)),
    "/api/assets.csv": lambda asked: [units_csv(list(units(asked.workspace)))],
    "/api/plan.csv": lambda asked: saved_plans.plan_csv(plan(asked._replace(query={**asked.query, "compare": ""}))),
    "/api/samples.csv": _samples,
}
