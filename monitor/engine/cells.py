"""A cell's failure probability from its devices, and the cell_risk rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any

from msgspec.structs import replace

from monitor.engine.alarms import CRITICAL, NORMAL, WARNING, Finding
from monitor.engine.health import Health, evaluate, fuzzy_inputs
from monitor.engine.readings import FIELDS
from monitor.engine.times import DAY
from monitor.engine.track import Track
from monitor.engine.wording import number, percent
from monitor.models.cell import expert_probability, posterior_probability, prior_probability, yearly_probability
from monitor.models.fuzzy import FuzzySystem


@dataclass(frozen=True)
class CellRisk:
    """Without any input there is only the prior; without every device's date, only the expert figure."""

    site: str
    name: str
    time: float
    devices: Sequence[tuple[Health, Track]]
    q_expert: float | None
    q_prior: float | None
    q_posterior: float | None
    coverage: float
    rank: float  # q_year, with an age assumed for any device that has no date

    @property
    def q_year(self) -> float | None:
        return None if self.q_prior is None else self.rank

    def figures(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in ("q_year", "q_expert", "q_prior", "q_posterior", "coverage")}

    def worst_device(self) -> tuple[Health, Track]:
        return max(self.devices, key=lambda device: device[0].fuzzy_score or 0.0)

    def reasons(self) -> list[str]:
        ranked = sorted(self.devices, key=lambda device: -(device[0].fuzzy_score or 0.0))
        reasons = [device_reason(health, track) for health, track in ranked]
        riskiest = max((health for health, _ in self.devices), key=lambda health: health.risk)
        if riskiest.risk > self.rank / 2 and (riskiest.condition > 1 or riskiest.active_hazard):
            cause = "has an active fault" if riskiest.active_hazard else f"is in condition {riskiest.condition}"
            reasons.insert(
                0, f"{riskiest.asset.name} {cause}, and a {percent(riskiest.risk)} chance of failing in a year"
            )
        undated = [health.asset.name for health, _ in ranked if not health.ages]
        return reasons + [f"there is no prior until {', '.join(undated)} has a commissioning date"] * bool(undated)

    def as_json(self) -> dict[str, Any]:
        devices = [{"asset": health.asset.name, "fuzzy_score": health.fuzzy_score} for health, _ in self.devices]
        return {"site": self.site, "cell": self.name, **self.figures(), "devices": devices, "reasons": self.reasons()}

    def finding(self, current: int) -> Finding | None:
        """A sound old cell has a high posterior too, so some device must also score high. None while unconfirmed."""
        if not all(health.confirmed for health, _ in self.devices):
            return None
        profile, (worst, track) = self.devices[0][0].asset.policy.profile, self.worst_device()
        rules = profile.cell
        for severity, limit in ((CRITICAL, rules.critical_posterior), (WARNING, rules.warning_posterior)):
            slack = rules.posterior_deadband * (current >= severity)
            high = (self.q_posterior or 0) >= limit - slack and (worst.fuzzy_score or 0) > rules.device_score - slack
            if high and self.q_posterior is not None and "cell_risk" not in profile.disabled_rules:
                message = (
                    f"Cell {self.name}: {device_reason(worst, track)}. Its chance of failing within a year is"
                    f" {percent(self.rank)}, and its posterior {self.q_posterior:.3f}, against a limit of {limit:g}."
                    f" Next: inspect {worst.asset.name} before the cell is switched again."
                )
                return Finding("cell_risk", severity, self.time, message)
        return Finding("cell_risk", NORMAL, self.time, f"Cell {self.name}: its risk is back within the limit.")


def assess_cells(cells: Sequence[Sequence[tuple[Health, Track]]]) -> list[CellRisk]:
    """From each cell's devices, evaluated at one time."""
    sound = [
        replace(
            health,
            condition=1,
            active_hazard=0.0,
            sf=(),
            hazard_per_year=None,
            inputs=(),
            with_percentiles=False,
            ages=health.ages and (0.0, health.ages[2], health.ages[2]),
        )
        for devices in cells
        for health, _ in devices
    ]
    evaluate(sound)
    risks = (health.risk for health in sound)
    return [_assess(devices, expert_probability(islice(risks, len(devices)))) for devices in cells]


def _assess(devices: Sequence[tuple[Health, Track]], q_sound: float) -> CellRisk:
    first = devices[0][0]
    scores = [health.fuzzy_score for health, _ in devices]
    expert = prior = posterior = None
    if any(score is not None for score in scores):
        expert = expert_probability(
            _faultless_score(health) if health.fuzzy_score is None else health.fuzzy_score for health, _ in devices
        )
    if all(health.ages for health, _ in devices):
        prior = prior_probability((h.asset.policy.failures_per_year, h.ages[2]) for h, _ in devices if h.ages)
    if expert is not None and prior is not None:
        posterior = posterior_probability(prior, expert)
    fresh = [
        name in track.seen and health.time - track.seen[name] <= health.asset.policy.profile.cell.fresh_days * DAY
        for health, track in devices
        for _, name in fuzzy_inputs(health.asset, track)
    ]
    faultless = expert_probability(_faultless_score(health) for health, _ in devices)
    q_devices = expert_probability(health.risk for health, _ in devices)
    yearly = yearly_probability(q_sound, faultless if expert is None else expert, faultless, q_devices)
    expert, prior, posterior = (None if q is None else round(q, 6) for q in (expert, prior, posterior))
    coverage = round(sum(fresh) / len(fresh), 6)
    site, name = first.asset.site, first.asset.cell or ""
    return CellRisk(site, name, first.time, devices, expert, prior, posterior, coverage, round(yearly, 7))


def describe_input(track: Track, name: str) -> str:
    label, unit = (FIELDS[name].label, FIELDS[name].unit) if name in FIELDS else ("rise over ambient", "K")
    return f"{label} {number(track.in_force(name))} {unit}".strip() if name in track.values else f"{label} not reported"


def device_reason(health: Health, track: Track) -> str:
    if health.fuzzy_score is None:
        return f"{health.asset.name} has reported nothing"
    return f"{health.asset.name} scores {health.fuzzy_score:.2f}: {worst_inputs(health, track, 2)}"


def worst_inputs(health: Health, track: Track, count: int) -> str:
    inputs = sorted(((x, name) for x, name in fuzzy_inputs(health.asset, track) if x is not None), reverse=True)
    return "; ".join(
        f"{describe_input(track, name)} is "
        + ("at or past" if x == 1 else f"{100 * x:.0f} % of the way to")
        + " its limit"
        for x, name in inputs[:count]
    )


def _faultless_score(health: Health) -> float:
    assert health.asset.policy.fuzzy
    return _score_at_zero(health.asset.policy.fuzzy)


@lru_cache(maxsize=64)
def _score_at_zero(system: FuzzySystem) -> float:
    return round(float(system.score([0.0] * len(system.inputs))[0]), 6)
