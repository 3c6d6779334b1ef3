"""The report as one HTML file, with nothing to fetch."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import partial

from monitor.assessment.fields import explanation_of, labelled
from monitor.assessment.planning.matrix import LIKELIHOOD_EDGES
from monitor.assessment.planning.plan import DOUBTED_GAMMAS, Plan, fault_reason_of
from monitor.assets.asset import Key
from monitor.grading.state import AssetState
from monitor.measurements import FIELDS
from monitor.models.gases import FAULT_GASES
from monitor.services.reports.reporting import Report
from monitor.services.saved_plans import year_name
from monitor.settings import Settings
from monitor.times import DAY
from monitor.web.report_trends import Drawing, drawings
from monitor.web.templating import environment
from monitor.wording import number

GASES = {
    "H2": ("hydrogen", "small electrical discharges, and nearly any fault"),
    "CH4": ("methane", "oil that is warm"),
    "C2H6": ("ethane", "oil that is warm, and ordinary ageing"),
    "C2H4": ("ethylene", "hot metal, such as a bad contact"),
    "C2H2": ("acetylene", "arcing, which is the most serious"),
    "CO": ("carbon monoxide", "paper insulation that is overheating or ageing"),
    "CO2": ("carbon dioxide", "the ordinary ageing of paper"),
}
_FORMULA = re.compile(rf"(?<![\w/-])({'|'.join(GASES)})(?![\w/-])")


def plan_variables(plan: Plan, settings: Settings) -> dict[str, object]:
    """The variables of templates/planning.html, which the report and the console share."""
    return {
        "plan": plan,
        "money": plan.terms.money,
        "about": plan.terms.about,
        "year_name": partial(year_name, plan.time, settings.zone),
        "LIKELIHOOD_EDGES": LIKELIHOOD_EDGES,
        "gammas": DOUBTED_GAMMAS,
        "fault_reason_of": fault_reason_of,
    }


def _with_gas_names(text: str) -> str:
    """Each formula's first mention gets its name, as in 'acetylene (C2H2)'."""
    unnamed = dict(GASES)
    return _FORMULA.sub(lambda f: f"{unnamed.pop(f[0])[0]} ({f[0]})" if f[0] in unnamed else f[0], text)


def _drawings(report: Report) -> dict[Key, list[Drawing]]:
    alarms, found = {each.health.asset.key: each.pressing or each.alarms for each in report.concerns}, {}
    for health in (each for each in report.assets if each.asset.key in report.trends):
        key = health.asset.key
        measures = [gas for episode in explanation_of(health).episodes for gas in episode.rises]
        measures += [name for alarm in alarms.get(key, ()) for name in alarm.words.measures]
        measures += FAULT_GASES if report.of_one_asset else ()
        found[key] = drawings(health, report.trends[key], measures, 6 if report.of_one_asset else 2)
    return found


def render_report(report: Report, settings: Settings, query: Mapping[str, str] | None = None) -> str:
    """One that is served has its `query`, and so can offer another period."""
    assets = report.assets
    priced = [health for health in assets if health.money_at_risk is not None]
    variables = {
        "r": report,
        "query": query,
        "GASES": GASES,
        "with_gas_names": _with_gas_names,
        "drawings": _drawings(report),
        "DAY": DAY,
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
