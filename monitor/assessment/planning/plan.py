"""A replacement plan under a yearly budget, with the failures to expect and the spares to hold."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from monitor.assessment.fields import explanation_of
from monitor.assessment.health import Health
from monitor.assessment.planning.curves import Options, new_survival, planning_ages, replacement_options, wear_survival
from monitor.assessment.planning.matrix import Matrix, risk_matrix
from monitor.assessment.planning.spares import Spares, spares_by_group
from monitor.assessment.planning.terms import PlanTerms
from monitor.assessment.planning.work import Work, work_to_do
from monitor.assessment.reasons import defect_reason
from monitor.assets.asset import Asset, named, natural_order
from monitor.models.counts import Count, expected_failures
from monitor.models.scheduling import KEEP, schedule
from monitor.times import iso, iso_or_none
from monitor.wording import listed

# Gamma, the weight of the condition, is assumed. The plan is made again with each of these.
DOUBTED_GAMMAS = (0.5, 1.5)


class Choice(NamedTuple):
    """What the plan does with one unit.

    `year` counts from 0, and is None to keep the unit. `saving` is against keeping it past the plan's last year.

    `unconstrained` is its year with no budget, and `by_gamma` its year in the plans for the doubted gammas.
    """

    health: Health
    year: int | None = None
    saving: float | None = None
    saving_over_failure: float | None = None
    unconstrained: int | None = None
    by_gamma: tuple[int | None, ...] = ()
    left_out: str | None = None  # why the plan could not weigh it

    @property
    def robust(self) -> bool | None:
        """Whether it is replaced, or kept, whichever gamma is right. The year may move."""
        return all((year is None) == (self.year is None) for year in self.by_gamma) if self.by_gamma else None

    @property
    def check_first(self) -> str | None:
        return None if self.year is None else explanation_of(self.health).check_first

    def as_json(self) -> dict[str, object]:
        health, (cp, cf) = self.health, self.health.asset.costs
        return {
            "site": health.asset.site,
            "asset": health.asset.name,
            "replace_in_years": self.year,
            "saving": self.saving,
            "robust": self.robust,
            "saving_over_running_to_failure": self.saving_over_failure,
            "best_year_without_budget": self.unconstrained,
            "year_by_gamma": dict(zip(map(str, DOUBTED_GAMMAS), self.by_gamma, strict=False)),
            "replacement_cost": cp,
            "failure_cost": cf,
            "age_years": health.age_years and round(health.age_years, 2),
            "condition": health.condition,
            "wear_condition": health.wear_condition,
            "never_inspected": health.is_unseen,
            "check_first": self.check_first,
            "not_planned_for": self.left_out,
        }


@dataclass(frozen=True)
class Plan:
    """A replacement plan.

    `gap` is the most that any other plan could save beyond this one, and `forgone` what the budget costs it.

    `by_type` has the mean failures without the plan and with it. `lacks` says what kept assets out of it.
    """

    time: float
    terms: PlanTerms
    choices: list[Choice]
    gap: float
    forgone: float
    by_type: dict[str, tuple[float, float]]
    without_plan: Count
    with_plan: Count
    from_active_faults: float
    investigate: list[Health]
    spares: list[Spares]
    lacks: list[str]
    work: list[Work]
    held: Sequence[Asset]
    matrix: Matrix | None

    @property
    def replacements(self) -> list[Choice]:
        return [choice for choice in self.choices if choice.year is not None]

    @property
    def squeezed_out(self) -> list[Choice]:
        """The units that would be worth replacing if the budget allowed."""
        return [choice for choice in self.choices if choice.year is None and choice.unconstrained is not None]

    @property
    def on_age_alone(self) -> list[Choice]:
        return [choice for choice in self.replacements if choice.health.is_unseen]

    @property
    def in_doubt(self) -> list[Choice]:
        return [choice for choice in self.replacements if choice.check_first]

    @property
    def has_costs(self) -> bool:
        return any(choice.saving is not None for choice in self.choices)

    @property
    def saving(self) -> float:
        return round(sum(choice.saving or 0.0 for choice in self.choices), 2)

    @property
    def spend(self) -> list[float]:
        by_year = [0.0] * self.terms.years
        for choice in self.replacements:
            by_year[choice.year or 0] += choice.health.asset.costs[0] or 0.0
        return by_year

    def as_json(self) -> dict[str, object]:
        counts = {"without_plan": self.without_plan, "with_plan": self.with_plan}
        failures = {name: count._replace(mean=round(count.mean, 4))._asdict() for name, count in counts.items()}
        return {
            "time": iso(self.time),
            **self.terms.model_dump(),
            "assets": [choice.as_json() for choice in self.choices],
            "spend_by_year": self.spend,
            "saving": self.saving,
            "optimality_gap": round(self.gap, 2),
            "saving_forgone": round(self.forgone, 2),
            "expected_failures": failures | {"from_active_faults": round(self.from_active_faults, 4)},
            "investigate": list(map(_suspect_json, self.investigate)),
            "spares": [each._asdict() for each in self.spares],
            "lacks": self.lacks,
            "work_to_do": [each.as_json() for each in self.work],
            "spares_held": [named(each.key) for each in self.held],
            "matrix": self.matrix and self.matrix.as_json(),
        }


def _suspect_json(health: Health) -> dict[str, object]:
    return {
        "site": health.asset.site,
        "asset": health.asset.name,
        "active_hazard_per_year": health.active_hazard,
        "money_at_risk_per_year": health.money_at_risk,
        "fault": health.fault,
        "next_inspection": iso_or_none(health.next_inspection),
        "reason": fault_reason_of(health),
    }


def _may_have_a_fault(health: Health) -> bool:
    explanation = explanation_of(health)
    return bool(health.active_hazard or explanation.slow_fault or any(c.has_operated for c in explanation.components))


def fault_reason_of(health: Health) -> str:
    reasons = explanation_of(health).reasons
    if operated := [each for each in explanation_of(health).components if each.has_operated]:
        return defect_reason(operated[0])
    if clause := explanation_of(health).slow_fault:
        return f"{clause}, which is abnormal, though too slow to add to its risk"
    return next((reason for reason in reasons if "active fault" in reason), reasons[0])


def make_plan(assets: Sequence[Health], terms: PlanTerms, time: float, held: Sequence[Asset] = ()) -> Plan:
    """Plan replacements and spares for assets that have their explanations. `held` are the spares in store."""
    assets = sorted(assets, key=lambda health: natural_order(health.asset.key))
    dated = [health for health in assets if health.ages]
    chosen, gap, forgone = _choose([health for health in dated if all(health.asset.costs)], terms)
    choices = [chosen.get(id(health), Choice(health))._replace(left_out=_lack(health, terms)) for health in assets]
    choices.sort(key=lambda each: (each.year is None, each.year or 0, -(each.saving or 0)))
    horizons = list(range(terms.years + 1))
    wear, new = wear_survival(dated, horizons), new_survival(dated, horizons)
    alive = wear * np.exp(-np.outer([health.added_hazard for health in dated], horizons))
    years = (chosen[id(health)].year if id(health) in chosen else None for health in dated)
    rows, until = np.arange(len(dated)), np.array([terms.years if year is None else year for year in years], dtype=int)
    failing = 1 - alive[:, -1], 1 - alive[rows, until] * new[rows, terms.years - until]
    types = np.array([health.asset.type for health in dated])
    return Plan(
        time,
        terms,
        choices,
        gap,
        forgone,
        {
            str(each): (failing[0][types == each].sum(), failing[1][types == each].sum())
            for each in dict.fromkeys(types)
        },
        expected_failures(failing[0]),
        expected_failures(failing[1]),
        float((wear[:, -1] * -np.expm1([-health.active_hazard * terms.years for health in dated])).sum()),
        sorted(filter(_may_have_a_fault, assets), key=lambda health: -health.risk),
        spares_by_group(dated, held, terms.lead_time_years, terms.confidence),
        _lacks(choices),
        work_to_do(assets),
        held,
        risk_matrix(assets),
    )


def _choose(assets: list[Health], terms: PlanTerms) -> tuple[dict[int, Choice], float, float]:
    """Each asset's choice, by the id of its health; the gap; and what more would be saved with no budget."""
    if not assets:
        return {}, 0.0, 0.0
    prices = np.array([health.asset.costs[0] for health in assets], dtype=float)
    budget = math.inf if terms.budget is None else terms.budget
    equals: dict[object, list[int]] = {}
    for row, each in enumerate(assets):
        equals.setdefault((each.asset.policy.survival, each.state, planning_ages(each), each.asset.costs), []).append(
            row
        )
    firsts, places = [assets[rows[0]] for rows in equals.values()], np.empty(len(assets), dtype=int)
    for place, rows in enumerate(equals.values()):
        places[rows] = place
    options = (replacement_options(firsts, terms.years, terms.discount_rate, g) for g in (None, *DOUBTED_GAMMAS))
    own, *doubted = (Options._make(costs[places] for costs in each) for each in options)
    # Far out on a curve, rounding alone can seem to save something.
    savings = [np.where(each.savings > 1e-6 * prices[:, None], each.savings, 0) for each in (own, *doubted)]
    best, *others = (schedule(each, prices, budget) for each in savings)
    unlimited = schedule(savings[0], prices, math.inf)
    columns = [_in_order(each.years.tolist(), equals.values()) for each in (best, unlimited, *others)]
    found = {}
    for row, (health, *picks) in enumerate(zip(assets, *columns, strict=True)):
        year, free, *by_gamma = (None if pick == KEEP else pick for pick in picks)
        cost = float(own.later[row] if year is None else own.by_year[row, year])
        saved = (round(float(other[row]) - cost, 2) for other in (own.later, own.never))
        found[id(health)] = Choice(health, year, next(saved), next(saved), free, tuple(by_gamma))
    return found, best.bound - best.saving, unlimited.saving - best.saving


def _in_order(years: list[int], equals: Iterable[list[int]]) -> list[int]:
    """Equal units could change places at no cost, so the first by site and name gets the earliest year."""
    for rows in equals:
        for row, year in zip(rows, sorted((years[row] for row in rows), key=lambda y: (y == KEEP, y)), strict=True):
            years[row] = year
    return years


def _lack(health: Health, terms: PlanTerms) -> str | None:
    cp, cf = health.asset.costs
    if not health.ages:
        return "no commissioning date, so left out of the plan, the failures and the spares"
    if not (cp and cf):
        missing = " and ".join(name for name, cost in (("replacement_cost", cp), ("failure_cost", cf)) if not cost)
        return f"no {missing} that could be read, so not planned for"
    if cf <= cp:
        return "a failure_cost that is no more than the replacement_cost, though it should include the new unit"
    if terms.budget is not None and cp > terms.budget:
        return "a replacement_cost over the yearly budget, so never replaced"
    return None


def _lacks(choices: Sequence[Choice]) -> list[str]:
    wanting: dict[str, list[str]] = {}
    for each in (each for each in choices if each.left_out):
        wanting.setdefault(each.left_out or "", []).append(named(each.health.asset.key))
    return [f"{what}: {listed(found)}" for what, found in wanting.items()]
