"""Indicators: the quantities that are held against limits, and the grade from 1 to 4 that a value earns."""

from bisect import bisect_left
from dataclasses import dataclass

from monitor.engine.profile import MILD_GASES, GasSection, Profile
from monitor.engine.readings import FIELDS

_STEPS = (0.6, 0.8, 1.0)
_GRADES = (1, 2, 3, 4)
# A pass-or-fail check fails with the grade that makes a warning.
_PASS_OR_FAIL = (1, 3)


@dataclass(frozen=True, slots=True)
class Indicator:
    """`edges` rise, and apply to the value times `sign`, which is -1 where less is worse."""

    rule: str
    label: str
    unit: str
    edges: tuple[float, ...]
    grades: tuple[int, ...] = _GRADES
    sign: int = 1
    rounding: float = 0.0

    def grade(self, value: float, margin: float = 0.0) -> int:
        """A `margin` grades the value as if it were that share worse, which makes a deadband."""
        return self.grades[bisect_left(self.edges, self.sign * value * (1 + self.sign * margin))]

    def size(self, value: float) -> float:
        """How many times worse than the first limit a value is."""
        ratio = (value, self.edges[0]) if self.sign > 0 else (-self.edges[0], value)
        return ratio[0] / max(ratio[1], 1e-9)

    def bound(self, grade: int) -> float:
        """The value past which `grade` starts, as the standard prints it."""
        first = next((i for i, each in enumerate(self.grades) if each >= grade and i), len(self.edges))
        return self.sign * (self.edges[first - 1] - self.rounding)


def indicators_for(profile: Profile, chain: str | None) -> dict[str, Indicator]:
    """Every indicator of an asset, by the name under which its latest value is kept."""
    insulation, heat, quality = profile.insulation, profile.thermography, profile.quality
    indicators: dict[str, Indicator] = {
        gas: _gas_indicator(gas, bounds, profile.gas)
        for gas, bounds in (profile.gas.tables[profile.gas.table] | profile.gas.limits).items()
    }

    def add(name: str, rule: str, edges: tuple[float, ...], grades: tuple[int, ...] = _GRADES, sign: int = 1) -> None:
        signed = tuple(round(sign * edge, 9) for edge in edges)
        indicators[name] = Indicator(rule, FIELDS[name].label, FIELDS[name].unit, signed, grades, sign)

    new, limit = insulation.resistance_new_mohm, insulation.resistance_limit_mohm
    add("resistance_mohm", "insulation", tuple(new - step * (new - limit) for step in _STEPS), sign=-1)
    add("tan_delta_percent", "insulation", _steps(insulation.tan_delta_limit_percent))
    add("capacitance_change_percent", "insulation", _steps(insulation.capacitance_limit_percent))
    for name in ("polarization_index", "absorption_ratio", "time_constant_s"):
        add(name, "insulation", getattr(insulation, name), insulation.index_grades, sign=-1)
    add("dielectric_discharge", "insulation", insulation.dielectric_discharge, insulation.index_grades)
    add("delta_t_k", "thermography", _steps(heat.excess_limit_k))
    indicators["ambient_rise_k"] = Indicator("thermography", "rise over ambient", "K", _steps(heat.ambient_limit_k))
    if chain:
        add("ratio_error_percent", "low_quality", (quality.ratio_error_limit_percent,), _PASS_OR_FAIL)
    if chain == "ct":
        add("gas_cushion_fault", "low_quality", (0.5,), _PASS_OR_FAIL)
    if chain == "cvt":
        edges = (quality.cvt_capacitance_limit_percent,)
        indicators["divider_change_percent"] = Indicator("low_quality", "capacitance change", "%", edges, _PASS_OR_FAIL)
    return indicators


def _gas_indicator(gas: str, bounds: tuple[float, ...], section: GasSection) -> Indicator:
    if gas in MILD_GASES and not section.as_printed and gas not in section.limits:
        bounds = (
            (bounds[0], max(bounds[0], section.grade_3_levels[gas])) if gas in section.grade_3_levels else bounds[:1]
        )
    # The printed bands are whole ppm, so 1.5 ppm falls between two. It rounds down, and stays in the lower one.
    edges = tuple(bound + 0.5 for bound in bounds)
    return Indicator("gas_level", gas.upper(), "ppm", edges, _GRADES[: len(edges) + 1], rounding=0.5)


def _steps(limit: float) -> tuple[float, ...]:
    return tuple(round(step * limit, 9) for step in _STEPS)
