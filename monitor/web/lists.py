"""The lists that the API gives. Each takes the query's parameters, which are those of its command."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from monitor.errors import InputError
from monitor.ledger import listings
from monitor.ledger.core import Ledger
from monitor.ledger.listings import Span


class Jsonable(Protocol):
    def as_json(self) -> dict[str, object]: ...


def _is_set(query: Mapping[str, str], name: str) -> bool:
    return query.get(name, "0") not in ("0", "false")


def _alarms(ledger: Ledger, query: Mapping[str, str], span: Span) -> Sequence[Jsonable]:
    if _is_set(query, "history"):
        return listings.events(ledger, query.get("asset"), query.get("rule"), span)
    return listings.standing(ledger, query.get("asset"), query.get("rule"), span)


def _readings(ledger: Ledger, query: Mapping[str, str], span: Span) -> Sequence[Jsonable]:
    if not query.get("asset"):
        raise InputError("say whose readings, with ?asset=NAME or ?asset=SITE/NAME")
    return listings.readings(ledger, query["asset"], query.get("kind"), span, only_voided=_is_set(query, "voided"))


LISTS: dict[str, Callable[[Ledger, Mapping[str, str], Span], Sequence[Jsonable]]] = {
    "/api/alarms": _alarms,
    "/api/readings": _readings,
    "/api/imports": lambda ledger, query, span: ledger.store.imports.all(),
    "/api/audit": lambda ledger, query, span: listings.audit(ledger, query.get("asset"), query.get("by"), span),
}
