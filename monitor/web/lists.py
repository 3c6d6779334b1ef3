"""The lists that the API gives. Each takes the query's parameters, which are those of its command."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Protocol

from monitor.assessment.planning.terms import PlanTerms
from monitor.errors import InputError, quoted
from monitor.services.register.editing import units
from monitor.services.register.limits import limits_in_force
from monitor.services.reports import listings
from monitor.services.reports.listings import Span
from monitor.services.reports.reporting import terms_for
from monitor.services.workspace import Workspace


class Jsonable(Protocol):
    def as_json(self) -> dict[str, object]: ...


def _is_set(query: Mapping[str, str], name: str) -> bool:
    return query.get(name, "0") not in ("0", "false")


def _alarms(workspace: Workspace, query: Mapping[str, str], span: Span) -> Iterable[Jsonable]:
    if _is_set(query, "history"):
        return listings.events(workspace, query.get("asset"), query.get("rule"), span)
    return listings.standing(workspace, query.get("asset"), query.get("rule"), span)


def readings(workspace: Workspace, query: Mapping[str, str], span: Span) -> Iterable[listings.Listed]:
    if not query.get("asset"):
        raise InputError("say whose readings, with ?asset=NAME or ?asset=SITE/NAME")
    return listings.readings(workspace, query["asset"], query.get("kind"), span, only_voided=_is_set(query, "voided"))


LISTS: dict[str, Callable[[Workspace, Mapping[str, str], Span], Iterable[Jsonable]]] = {
    "/api/alarms": _alarms,
    "/api/readings": readings,
    "/api/assets": lambda workspace, query, span: units(workspace),
    "/api/limits": lambda workspace, query, span: limits_in_force(workspace),
    "/api/imports": lambda workspace, query, span: workspace.store.imports.all(),
    "/api/mappings": lambda workspace, query, span: workspace.store.mappings.saved(),
    "/api/audit": lambda workspace, query, span: listings.audit(workspace, query.get("asset"), query.get("by"), span),
}


def terms_of(workspace: Workspace, query: Mapping[str, str]) -> PlanTerms:
    given = {name: query.get(name) for name in ("years", "discount_rate", "lead_time_years", "confidence")}
    return terms_for(workspace.settings, query.get("budget"), **given)


def due_days_of(query: Mapping[str, str]) -> int:
    if not re.fullmatch("[0-9]{1,4}", days := query.get("due_days") or "30"):
        raise InputError(f"due_days is {quoted(days)}; expected a number of days")
    return int(days)
