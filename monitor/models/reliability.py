"""Reliability of current transformers, capacitor voltage transformers and insulation, from chains.toml."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.resources import files

from monitor.errors import InputError, suggestion
from monitor.models.markov import MarkovChain

_CHAINS = tomllib.loads(files(__package__).joinpath("chains.toml").read_text(encoding="utf-8"))
HEALTHY, LOW_QUALITY, FAILED = "healthy", "low_quality", "failed"
# Haghgoo and Damchi's Table 2. Their component rates do not give it, but their results rest on it.
_PUBLISHED_CVT_REPAIR_RATE = 72.181

Rates = Mapping[str, float]
_Transition = tuple[str, str, float]


@dataclass(frozen=True)
class Reliability:
    """Long-run probabilities, with equivalent rates and frequencies a year under keys such as `healthy_to_failed`."""

    healthy: float
    low_quality: float
    failed: float
    mttf_years: float
    equivalent_rates: dict[str, float]
    frequencies: dict[str, float]
    subsystems: dict[str, "Reliability"] = field(default_factory=dict)


@dataclass(frozen=True)
class InsulationAgeing:
    """Long-run probabilities of S0 to S5, and the share of time in S0 to S2."""

    states: tuple[float, ...]
    availability: float


def component_rates(chain: str, overrides: Rates | None = None) -> dict[str, float]:
    """The published rates of `ct`, `cvt` or `insulation`, with any overrides."""
    if chain not in _CHAINS:
        raise InputError(f"there is no chain '{chain}'; expected one of {', '.join(_CHAINS)}")
    rates: dict[str, float] = dict(_CHAINS[chain]["rates"])
    for name, value in (overrides or {}).items():
        if name not in rates:
            raise InputError(f"{chain} has no rate '{name}'{suggestion(name, rates)} Its rates: {', '.join(rates)}")
        if not 0 <= value <= 1e9:
            raise InputError(f"rate {name} is {value}; expected a number from 0 to 1e9")
        rates[name] = value
    return rates


def markov_reliability(chain: str, rates: Rates | None = None, *, published: bool = False) -> Reliability:
    """Solve `ct` or `cvt` exactly, as a whole and by subsystem.

    For the CVT, `published` follows the paper instead: a three-state model that adds the subsystems' rates from
    low quality to failure, where its equation 31 averages them.
    """
    names = dict.fromkeys(row[3] for row in _device(chain)["transitions"])
    degraded = _device(chain)["low_quality"]
    subsystems = {name: _solve(_transitions(chain, rates, name), degraded, {}) for name in names}
    if not (published and chain == "cvt"):
        return _solve(_transitions(chain, rates), degraded, subsystems)
    merged = [
        (source, target, sum(part.equivalent_rates.get(f"{source}_to_{target}", 0) for part in subsystems.values()))
        for source, target in ((HEALTHY, FAILED), (HEALTHY, LOW_QUALITY), (LOW_QUALITY, FAILED))
    ]
    return _solve([*merged, (FAILED, HEALTHY, _PUBLISHED_CVT_REPAIR_RATE)], [LOW_QUALITY], subsystems)


def failure_forecast(chain: str, rates: Rates | None = None, *, low_quality: bool, years: float = 1.0) -> float:
    """The chance that a `ct` or `cvt` fails within `years`, if nobody repairs it.

    The papers suspend other parts' failures during low quality, which makes a degraded unit look safer than a
    healthy one. Here they keep running. Readings do not say which part has degraded, so the worst is assumed.
    """
    degraded, values = _device(chain)["low_quality"], component_rates(chain, rates)
    onward = [row for row in _device(chain)["transitions"] if row[1] != HEALTHY]
    outright = [row for row in onward if row[0] == HEALTHY and row[1] not in degraded]
    running = [[state, *row[1:]] for state in degraded for row in outright]
    markov = MarkovChain((a, b, values[rate]) for a, b, rate, _ in dict.fromkeys(map(tuple, onward + running)))
    working = [HEALTHY, *degraded]
    return max(
        sum(p for state, p in markov.probabilities_at(years, start).items() if state not in working)
        for start in (working if low_quality else [HEALTHY])
    )


def insulation_ageing(rates: Rates | None = None) -> InsulationAgeing:
    """Włodek and Moskwa's first model, whose rates are probabilities for each yearly step."""
    transitions = _transitions("insulation", rates)
    for state in {source for source, _, _ in transitions}:
        if (leaving := sum(p for source, _, p in transitions if source == state)) > 1 + 1e-9:
            raise InputError(f"the yearly probabilities of leaving {state} add up to {leaving:g}; expected at most 1")
    steady = MarkovChain(transitions).steady_state()
    available = sum(steady[state] for state in _CHAINS["insulation"]["available"])
    return InsulationAgeing(tuple(steady[state] for state in sorted(steady)), available)


def _device(chain: str) -> dict[str, list[str]]:
    if chain not in ("ct", "cvt"):
        raise InputError(f"chain is '{chain}'; expected ct or cvt")
    device: dict[str, list[str]] = _CHAINS[chain]
    return device


def _transitions(chain: str, overrides: Rates | None, subsystem: str | None = None) -> list[_Transition]:
    rates = component_rates(chain, overrides)
    rows = _CHAINS[chain]["transitions"]
    return [(row[0], row[1], rates[row[2]]) for row in rows if subsystem is None or row[3] == subsystem]


def _solve(transitions: list[_Transition], degraded: list[str], subsystems: dict[str, Reliability]) -> Reliability:
    chain = MarkovChain(transitions)
    classes = {s: HEALTHY if s == HEALTHY else LOW_QUALITY if s in degraded else FAILED for s in chain.states}
    merged = chain.reduce(classes)
    return Reliability(
        healthy=merged.probability[HEALTHY],
        low_quality=merged.probability.get(LOW_QUALITY, 0.0),
        failed=merged.probability[FAILED],
        mttf_years=chain.mean_time_to([state for state in classes if classes[state] == FAILED], HEALTHY),
        equivalent_rates={"_to_".join(crossing): rate for crossing, rate in merged.rate.items()},
        frequencies={"_to_".join(crossing): frequency for crossing, frequency in merged.frequency.items()},
        subsystems=subsystems,
    )
