"""The operator's pages: the alarms that stand, and their history."""

from monitor.engine.alarms import SEVERITIES, Event
from monitor.ledger.core import Ledger
from monitor.ledger.views import View
from monitor.web.pages.paging import PAGE_ROWS, Query, Variables, is_named, paged, paging_of, searched

_LATEST_EVENTS = 10
_MOST_MARKS = 200


def _events(ledger: Ledger, query: Query, limit: int, skip: int = 0) -> list[Event]:
    """Newest first."""
    site, asset, severity = query.get("site") or None, query.get("asset"), query.get("severity", "")
    found = ledger.store.alarms.events(
        (site, asset) if site and asset else None,
        limit,
        site=site,
        rule=query.get("rule") or None,
        severity=SEVERITIES.index(severity) if severity in SEVERITIES else None,
        skip=skip,
    )
    return found[::-1]


def alarms(ledger: Ledger, view: View, query: Query) -> Variables:
    wanted = [query.get(name) for name in ("site", "asset", "rule", "severity", "state")]
    matching = [
        alarm
        for alarm in ledger.store.alarms.all()
        if all(
            given in (None, "", own)
            for given, own in zip(
                wanted, (alarm.site, alarm.asset, alarm.rule, SEVERITIES[alarm.severity], alarm.state), strict=True
            )
        )
    ]
    found = searched(matching, text := query.get("q", ""), lambda a: (a.site, a.asset), lambda a: a.rule)
    if text and (named := [key for key in ledger.store.assets.ranked() if is_named(key, text)]):
        found = [alarm for alarm in found if (alarm.site, alarm.asset) in named]  # even if it has none
    shown, paging = paged(found, query)
    events = _events(ledger, query, _LATEST_EVENTS)
    return {"alarms": shown, "paging": paging, "sites": ledger.store.assets.sites(), "events": events}


def history(ledger: Ledger, view: View, query: Query) -> Variables:
    paging = paging_of(query, None)
    events = _events(ledger, query, PAGE_ROWS + 1, paging.start)
    paging = paging._replace(has_more=len(events) > PAGE_ROWS)
    return {"events": events[:PAGE_ROWS], "paging": paging, "sites": ledger.store.assets.sites()}


def pulse(ledger: Ledger, view: View, query: Query) -> Variables:
    """Only what every page has, for those that are too costly or too busy to be refreshed."""
    return {}


def critical_marks(ledger: Ledger) -> list[str]:
    """One for each critical alarm that waits for someone. A mark that a page has not seen is worth a sound."""
    waiting = sorted(
        (each for each in ledger.store.alarms.critical() if each.state == "active"), key=lambda a: -a.changed
    )
    return [f"{each.site}/{each.asset}/{each.rule}/{each.time}/{each.revision}" for each in waiting[:_MOST_MARKS]]
