"""The engineer's pages: an asset's readings, the imports, and what people have done."""

from monitor.assessment.catalogue import KINDS, PUBLIC_KINDS
from monitor.errors import InputError, quoted
from monitor.grading.kinds import Kind
from monitor.measurements import FIELDS
from monitor.parsing.files.mapping import CLOCK, PARAMETER, QUALITY, RECOMMENDATION, TIMEZONE, UNITS_COLUMN, VALUE
from monitor.services.replay.views import View
from monitor.services.reports.listings import listed_reading, span_of
from monitor.services.workspace import Workspace
from monitor.web.pages.pagination import PAGE_ROWS, Query, Variables, asset_row, assets_named, paged, pagination_of

_ABOUT_A_ROW = ("asset", "site", "time", "source", "part", "compartment", "phase", "serial", "action", "note")


def forms() -> list[Kind]:
    """The kinds of reading that can be typed in."""
    return [KINDS[name] for name in PUBLIC_KINDS if KINDS[name].fields]


def readings(workspace: Workspace, view: View, query: Query) -> Variables:
    """A page of an asset's readings or, given the `id` of one, those of its time."""
    arrivals = workspace.store.arrivals
    if number := query.get("id"):
        if not (one := arrivals.get(int(number)) if number.isdecimal() and len(number) < 18 else None):
            raise InputError(f"There is no reading {quoted(number)}. Retention or a merge may have removed it.")
        row, paging = workspace.store.assets.by_id(one.asset_id), pagination_of(query, 1)
        stored = arrivals.of_asset(row.id, one.position[0], one.position[0])
    else:
        row = asset_row(workspace, query)
        kinds = [KINDS[name].code for name in PUBLIC_KINDS if query.get("kind") in (None, "", name)]
        paging = pagination_of(query, arrivals.count(row.id, kinds))
        stored = arrivals.newest(row.id, kinds, paging.start, PAGE_ROWS)
    found = [listed_reading(workspace, row.key, kept) for kept in stored]
    return {
        "asset": workspace.register[row.key],
        "rows": found,
        "paging": paging,
        "forms": forms(),
        "kinds": PUBLIC_KINDS,
    }


def imports(workspace: Workspace, view: View, query: Query) -> Variables:
    shown, paging = paged(workspace.store.imports.all()[::-1], query)
    meanings = {name: name for name in (*_ABOUT_A_ROW, QUALITY, UNITS_COLUMN, PARAMETER, VALUE)}
    meanings |= {CLOCK: "time of day", TIMEZONE: "time zone", RECOMMENDATION: "action, unless beside results"}
    meanings |= {name: f"{field.label} {field.unit}".strip() for name, field in FIELDS.items()}
    return {"rows": shown, "paging": paging, "meanings": meanings, "mappings": workspace.store.mappings.saved()}


def audit(workspace: Workspace, view: View, query: Query) -> Variables:
    since, until = span_of(workspace, query.get("since"), query.get("until"), view.time)
    found = workspace.store.audit.entries(
        assets_named(workspace, query.get("q", "")), since, query.get("by", "").strip()
    )
    shown, paging = paged([each for each in found if each.time <= until][::-1], query)
    return {"rows": shown, "paging": paging}
