"""The report as one HTML file, with no script and nothing to fetch."""

from collections import Counter
from datetime import datetime

from monitor.assessment.fields import labelled
from monitor.assessment.planning.plan import DOUBTED_GAMMAS, Plan, fault_reason_of
from monitor.grading.state import AssetState
from monitor.measurements import FIELDS
from monitor.services.reports.reporting import Report
from monitor.settings import Settings
from monitor.web.templating import environment
from monitor.wording import number


def plan_variables(plan: Plan, settings: Settings) -> dict[str, object]:
    """The variables of templates/planning.html, which the report and the console share."""
    start = datetime.fromtimestamp(plan.time, settings.zone)
    return {
        "plan": plan,
        "money": plan.terms.money,
        "about": plan.terms.about,
        "year_name": lambda n: str(start.year + n) + ("" if start.month == 1 else f"/{(start.year + n + 1) % 100:02}"),
        "gammas": DOUBTED_GAMMAS,
        "fault_reason_of": fault_reason_of,
    }


def render_report(report: Report, settings: Settings) -> str:
    assets = report.assets
    priced = [health for health in assets if health.money_at_risk is not None]
    variables = {
        "r": report,
        "assets": assets,
        "simulated": settings.simulated,
        "conditions": Counter(health.condition for health in assets if not health.is_unseen),
        "failures_next_year": sum(health.risk for health in assets if health.sf),
        "priced": sorted(priced, key=lambda health: -(health.money_at_risk or 0)),
        "at_risk": sum(health.money_at_risk or 0 for health in priced),
        "calibrations": Counter(health.asset.policy.calibration for health in assets if health.sf),
        "figures": labelled(assets[0]) if report.of_one_asset and assets else [],
        "latest": _latest(report.assessed[0].state) if report.of_one_asset and assets else [],
    }
    return (
        environment(settings.zone).get_template("report.html").render(variables | plan_variables(report.plan, settings))
    )


def _latest(state: AssetState) -> list[tuple[str, str, float]]:
    """The label, value and time of each field that has been read."""
    return [
        (field.label, f"{number(state.values[name])} {field.unit}", state.seen[name])
        for name, field in FIELDS.items()
        if name in state.values and not field.companion
    ]
