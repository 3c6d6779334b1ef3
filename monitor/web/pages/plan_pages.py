"""The pages that look ahead: the replacement plan and the calendar."""

from monitor.errors import InputError
from monitor.services import saved_plans
from monitor.services.replay.views import View
from monitor.services.reports.calendar import calendar_for
from monitor.services.reports.reporting import plan_for
from monitor.services.workspace import Workspace
from monitor.web.lists import Asked
from monitor.web.pages.pagination import Query, Variables, paged
from monitor.web.report import plan_variables

_TERMS = ("years", "budget", "discount_rate", "lead_time_years", "confidence", "site")


def plan(workspace: Workspace, view: View, query: Query) -> Variables:
    """`asked` has the terms as they were read, for the links that must give this same plan."""
    variables: Variables = {"sites": workspace.store.assets.sites(), "saved": workspace.store.plans.all()}
    if "budget" in query and not query["budget"].strip():
        query = {**query, "budget": "none"}  # the box has been emptied
    try:
        earlier = saved_plans.load(workspace, query["compare"]) if query.get("compare") else None
        terms = Asked(workspace, query, view.time).terms(saved_plans.terms_in(earlier) if earlier else None)
        site = query.get("site", earlier["site"] if earlier else None)
        made = plan_for(workspace, site, terms, view.time)
    except InputError as error:
        return variables | {"problem": str(error), "plan": None, "asked": dict(query)}
    read = terms.model_dump() | {"site": site, "budget": "none" if terms.budget is None else f"{terms.budget:.2f}"}
    variables |= {"problem": "", "asked": {name: str(read[name]) for name in _TERMS if read[name] is not None}}
    variables["comparison"] = earlier and saved_plans.compare(earlier, saved_plans.with_inputs(workspace, made, site))
    return variables | plan_variables(made, workspace.settings)


def calendar(workspace: Workspace, view: View, query: Query) -> Variables:
    found = calendar_for(workspace, query.get("site"), view.time)
    chosen = [each for each in found.entries if all(query.get(n) in (None, "", each[n]) for n in ("month", "kind"))]
    shown, paging = paged(chosen, query)
    return {
        "months": found.months,
        "counts": {key: each for key, each in found.counts().items() if query.get("kind") in (None, "", key[1])},
        "kinds": sorted({each["kind"] for each in found.entries}),
        "rows": shown,
        "paging": paging,
        "sites": workspace.store.assets.sites(),
    }
