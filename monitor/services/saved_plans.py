"""A plan that can be handed over: exported whole, frozen with its inputs, and compared with a later one."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from datetime import datetime, tzinfo
from typing import NamedTuple

from monitor import __version__
from monitor.assessment.planning.plan import Choice, Plan
from monitor.assessment.planning.terms import PlanTerms
from monitor.assets.asset import natural_order
from monitor.errors import InputError, quoted
from monitor.parsing.values.nameplates import identity
from monitor.parsing.values.words import clean_name, clean_note
from monitor.services.alarms.operators import Operator
from monitor.services.register.limits import limits_in_force
from monitor.services.reports.records import Record, records_csv
from monitor.services.workspace import Workspace
from monitor.store.plans import SavedPlan

_COLUMNS = (
    *("site", "asset", "serial", "equipment_number", "replace_in", "replace_in_years", "replacement_cost"),
    *("failure_cost", "saving", "robust", "best_year_without_budget", "age_years", "condition", "wear_condition"),
    *("never_inspected", "check_first", "not_planned_for"),
)
_COMPARED = ("wear_condition", "replacement_cost", "failure_cost")


def year_name(start: float, zone: tzinfo, years: int) -> str:
    """A plan's years begin on the day that it is made, so 2024/25 unless that is in January."""
    moment = datetime.fromtimestamp(start, zone)
    return f"{moment.year + years}" + ("" if moment.month == 1 else f"/{(moment.year + years + 1) % 100:02}")


def document_of(workspace: Workspace, plan: Plan, site: str | None) -> Record:
    """The plan's JSON, with each unit's numbers and its year by name."""

    def more(choice: Choice) -> Record:
        year = None if choice.year is None else year_name(plan.time, workspace.settings.zone, choice.year)
        return choice.as_json() | identity(choice.health.asset) | {"replace_in": year}

    return plan.as_json() | {"site": site or None, "assets": list(map(more, plan.choices))}


def plan_csv(document: Record) -> Iterator[bytes]:
    return records_csv(_COLUMNS, document["assets"])


def with_inputs(workspace: Workspace, plan: Plan, site: str | None) -> Record:
    """The document with all that the plan was worked out from. A unit's `id` outlasts a change of its name."""
    document, entries = document_of(workspace, plan, site), workspace.store.register.entries()
    rows = workspace.store.assets.get_many([each.health.asset.key for each in plan.choices])
    for shown, (health, *_) in zip(document["assets"], plan.choices, strict=True):
        key = health.asset.key
        shown["inputs"] = {
            "id": rows[key].id if key in rows else None,
            "ages_years": health.ages,
            "commissioned": health.asset.commissioned,
            "survival": asdict(health.asset.policy.survival),
            "profile": entries[key].profile if key in entries else None,
            "limits": entries[key].limits if key in entries else {},
        }
    limits = {f"{each.profile}: {each.key}": each.text for each in limits_in_force(workspace)}
    frozen: Record = json.loads(json.dumps(document | {"version": __version__, "limits": limits}))
    return frozen


def check_name(workspace: Workspace, name: str) -> str:
    if workspace.store.plans.document(name := clean_name("the plan's name", name)):
        raise InputError(f"a plan is saved as {quoted(name)} already, and never changes; choose another name")
    return name


def save(operator: Operator, name: str, document: Record) -> str:
    with operator.workspace.transaction(operator.now) as tx:
        name = check_name(operator.workspace, name)
        tx.store.plans.add(
            SavedPlan(name, operator.now, clean_note(operator.name)), json.dumps(document | {"name": name})
        )
        operator.audit(tx, "plan saved", [], name)
    return name


def load(workspace: Workspace, name: str) -> Record:
    if (text := workspace.store.plans.document(name)) is None:
        names = [each.name for each in workspace.store.plans.all()]
        raise InputError(f"there is no saved plan {quoted(name)}; the saved ones are: {', '.join(names) or 'none'}")
    document: Record = json.loads(text)
    return document


def terms_in(document: Record) -> PlanTerms:
    return PlanTerms.model_validate({name: document[name] for name in PlanTerms.model_fields if name in document})


class Move(NamedTuple):
    """A unit whose year differs between two plans. `why` has what changed of its own inputs, if anything did."""

    site: str
    asset: str
    before: str
    after: str
    why: str


class Comparison(NamedTuple):
    """`inputs` has the terms and limits that differ, and `totals` each plan's replacements, spend and saving."""

    name: str
    saved: str
    inputs: list[str]
    totals: dict[str, tuple[float, float]]
    moves: list[Move]

    def as_json(self) -> dict[str, object]:
        totals = {name: {"before": before, "after": after} for name, (before, after) in self.totals.items()}
        return self._asdict() | {"totals": totals, "moves": [each._asdict() for each in self.moves]}


def compare(before: Record, after: Record) -> Comparison:
    old, new = (
        {each["inputs"]["id"] or (each["site"], each["asset"]): each for each in plan["assets"]}
        for plan in (before, after)
    )
    moves = []
    for unit in old | new:
        was, now = old.get(unit), new.get(unit)
        years = ["not in it" if each is None else each["replace_in"] or "keep" for each in (was, now)]
        if any(each and each["replace_in"] for each in (was, now)) and not _is_same_year(*years):
            why = "; ".join(_unit_changes(was, now)) if was and now else "it is new" if now else "it has left the fleet"
            shown = now or old[unit]
            moves.append(Move(shown["site"], shown["asset"], years[0], years[1], why or "its own inputs are unchanged"))
    totals = {
        "replacements": (*(sum(bool(each["replace_in"]) for each in plan["assets"]) for plan in (before, after)),),
        "spend": (sum(before["spend_by_year"]), sum(after["spend_by_year"])),
        "saving": (before["saving"], after["saving"]),
    }
    inputs = _differences(before, after, ("site", "version", *PlanTerms.model_fields))
    inputs += _differences(before["limits"], after["limits"], (*(before["limits"] | after["limits"]),))
    moves.sort(key=lambda each: natural_order((each.site, each.asset)))
    return Comparison(
        before["name"], before["time"], inputs, {n: (pair[0], pair[1]) for n, pair in totals.items()}, moves
    )


def _is_same_year(one: str, other: str) -> bool:
    return one.partition("/")[0] == other.partition("/")[0]


def _unit_changes(was: Record, now: Record) -> list[str]:
    labels = {
        "commissioned": "commissioning date",
        "survival": "curve of wear",
        "profile": "profile",
        "limits": "limits",
    }
    changed = [f"its {label} changed" for name, label in labels.items() if was["inputs"][name] != now["inputs"][name]]
    return _differences(was, now, _COMPARED) + changed


def _differences(before: Record, after: Record, names: tuple[str, ...]) -> list[str]:
    def text(value: object) -> str:
        return "none" if value in (None, "") else f"{value:,.10g}" if isinstance(value, float) else str(value)

    differing = (name for name in names if before.get(name) != after.get(name))
    return [
        f"{name if ':' in name else name.replace('_', ' ')} {text(before.get(name))} to {text(after.get(name))}"
        for name in differing
    ]
