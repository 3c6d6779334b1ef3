"""`monitor calc`: each model on numbers that you give."""

import math
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.cli.facts import print_facts
from monitor.cli.gassing import gassing
from monitor.cli.model_options import (
    Gamma,
    Preset,
    RandomRate,
    Scale,
    Shape,
    SojournScale,
    SojournShape,
    States,
    numbers_in,
    optional,
    parameters_from,
)
from monitor.cli.options import STYLE, Config, Json, documented
from monitor.cli.replacement import replacement
from monitor.cli.samples import dga, sf6
from monitor.cli.thermal import thermal
from monitor.errors import InputError, quoted

_SENSITIVITY_FACTORS = (0.25, 0.5, 1, 2, 4)
_CURVE_FACTORS = (0.1, 0.25, 0.5, 0.75, 1, 1.5, 2, 4, 10)


class Chain(StrEnum):
    CT = "ct"
    CVT = "cvt"
    INSULATION = "insulation"


def _rate(name: str, text: str) -> float:
    if not isinstance(value := numbers_in(name, text), float):
        raise InputError(f"{name} is {quoted(text)}; expected one number, such as 0.003 or 1/365")
    return value


def survival(
    preset: Annotated[Preset, typer.Option(help="The parameters to start from.")] = Preset.FLEET,
    state: Annotated[int, typer.Option(help="The condition at the last inspection.")] = 1,
    entered: Annotated[float, typer.Option(help="The age at which it entered that condition.")] = 0,
    inspected: Annotated[float | None, optional("The age at the last inspection; --age unless given.")] = None,
    age: Annotated[float | None, optional("The present age in years; --inspected unless given.")] = None,
    horizon: Annotated[float, typer.Option(help="Years ahead, for the survival probability.")] = 5,
    states: States = None,
    scale: Scale = None,
    shape: Shape = None,
    gamma: Gamma = None,
    random_rate: RandomRate = None,
    sojourn_scale: SojournScale = None,
    sojourn_shape: SojournShape = None,
    active_hazard: Annotated[float, typer.Option(help="A year's hazard from a fault that is developing now.")] = 0,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Survival probability and residual life of one asset.

    monitor calc survival --state 2 --entered 20 --inspected 30 --age 33 --horizon 5
    """
    from monitor.cli.display import spread_words
    from monitor.models import SURVIVAL_PRESETS, forecast_survival

    wear = {"states": states, "scale": scale, "shape": shape, "gamma": gamma, "random_rate": random_rate}
    parameters = parameters_from(SURVIVAL_PRESETS[preset], sojourn_scale, sojourn_shape, **wear)
    age = next(each for each in (age, inspected, entered) if each is not None)
    result = forecast_survival(
        parameters,
        state=state,
        entered=entered,
        inspected=inspected,
        age=age,
        horizons=[horizon],
        percentiles=[10, 50, 90],
        active_hazard=active_hazard,
    )
    sf, life, hazard, spread = (
        result.sf.item(),
        result.mrl_years.item(),
        result.hazard_per_year.item(),
        result.percentiles_years[0].tolist(),
    )
    document = {"sf": sf, "mrl_years": life, "hazard_per_year": hazard, "horizon_years": horizon}
    document |= dict(zip(("life_p10_years", "life_p50_years", "life_p90_years"), spread, strict=True))
    facts: list[tuple[str, object]] = [
        (f"Survival over {horizon:g} years", f"{sf:.6f}"),
        ("Mean residual life", f"{life:.4f} years"),
        ("Remaining life", spread_words(*spread)),
        ("Present hazard", f"{hazard:.6f} a year"),
    ]
    document |= {"active_hazard_per_year": active_hazard, "wear_mrl_years": result.wear_mrl_years.item()}
    if active_hazard:
        facts.append(("Life without the fault", f"{document['wear_mrl_years']:.4f} years"))
    print_facts(document | {"parameters": asdict(parameters)}, as_json, facts)


def markov(
    chain: Annotated[
        Chain, typer.Argument(help="Current transformer, capacitor voltage transformer, or insulation ageing.")
    ],
    published: Annotated[
        bool, typer.Option("--published", help="For the CVT, follow the paper's three-state model.")
    ] = False,
    rate: Annotated[
        list[str] | None, typer.Option(metavar="NAME=VALUE", help="Override a rate a year. May be repeated.")
    ] = None,
    sensitivity: Annotated[
        str | None, typer.Option(metavar="NAME", help="Vary one rate from a quarter to four times.")
    ] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Long-run reliability from a Markov chain.

    monitor calc markov cvt --rate c2=0.012 --sensitivity reactor
    """
    from monitor.cli import display
    from monitor.models.reliability import component_rates, failure_forecast, insulation_ageing, markov_reliability

    pairs = (each.partition("=") for each in rate or ())
    rates = component_rates(chain, {name.strip().lower(): _rate(f"--rate {name}", value) for name, _, value in pairs})

    def solve(values: dict[str, float]) -> dict[str, Any]:
        solved = (
            insulation_ageing(values)
            if chain == Chain.INSULATION
            else markov_reliability(chain, values, published=published)
        )
        return asdict(
            solved, dict_factory=lambda items: {key: None if value == math.inf else value for key, value in items}
        )

    document: dict[str, Any] = solve(rates) | {"rates": rates}
    facts: list[tuple[str, object]] = []
    headline = ["availability"] if chain == Chain.INSULATION else ["healthy", "low_quality", "failed"]
    facts += [(name.replace("_", " ").capitalize(), f"{document[name]:.6g}") for name in headline]
    if chain == Chain.INSULATION:
        facts += [(f"S{index}", f"{share:.4f}") for index, share in enumerate(document["states"])]
    else:
        forecasts = {
            "healthy": failure_forecast(chain, rates, low_quality=False),
            "low_quality": failure_forecast(chain, rates, low_quality=True),
        }
        document["failure_1y"] = forecasts
        facts.append(("Mean time to failure", f"{display.figure(document['mttf_years'], '.4g')} years"))
        facts.append(
            (
                "Failure within a year",
                "{healthy:.4f} from healthy, {low_quality:.4f} from low quality".format(**forecasts),
            )
        )
    if sensitivity:
        component_rates(chain, {sensitivity: 0})
        trials = [rates[sensitivity] * factor for factor in _SENSITIVITY_FACTORS]
        # A year's probabilities cannot be raised past certainty, so those trials are left out.
        if chain == Chain.INSULATION:
            trials = [value for value in trials if _is_possible(rates | {sensitivity: value})]
        document["sensitivity"] = [
            {"value": v} | {n: solve(rates | {sensitivity: v})[n] for n in headline} for v in trials
        ]
    if print_facts(document, as_json, facts):
        _markov_tables(document, headline, sensitivity)


def _is_possible(rates: dict[str, float]) -> bool:
    return rates["ageing"] + rates["sudden_failure"] + rates["overhaul"] <= 1 + 1e-9 and rates["renewal"] <= 1


def _markov_tables(document: dict[str, Any], headline: list[str], varied: str | None) -> None:
    from monitor.cli import display

    if "subsystems" in document:
        parts = {"whole unit": document, **document["subsystems"]}
        display.table(
            ("Part", *(f">{n}" for n in headline)),
            ((name, *(f"{p[n]:.6g}" for n in headline)) for name, p in parts.items()),
        )
        display.table(
            ("Part", "Transition", ">Equivalent rate a year", ">Frequency a year"),
            (
                (name, crossing.replace("_", " "), f"{value:.5g}", f"{part['frequencies'][crossing]:.5g}")
                for name, part in parts.items()
                for crossing, value in part["equivalent_rates"].items()
            ),
        )
    if varied:
        display.table(
            (f">{varied}", *(f">{n}" for n in headline)),
            ([f"{v:.8g}" for v in row.values()] for row in document["sensitivity"]),
        )
    display.say("Rates: " + ", ".join(f"{name}={value:g}" for name, value in document["rates"].items()))


def inspection(
    stages: Annotated[int, typer.Option(help="Stages of wear before renewal is needed.")] = 3,
    wear_rate: Annotated[str, typer.Option(help="One over the mean life without inspection, in days.")] = "1/365",
    random_rate: Annotated[str, typer.Option(help="Chance failures a day.")] = "1/365",
    repair_rate: Annotated[str, typer.Option(help="One over the days to repair a chance failure.")] = "1/2",
    renewal_rate: Annotated[str, typer.Option(help="One over the days to renew a worn unit.")] = "1/7",
    inspection_rate: Annotated[str, typer.Option(help="One over the days that an inspection takes.")] = "3",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """The inspection interval that gives the best availability.

    The default rates are the paper's, which are a toy.

    monitor calc inspection --wear-rate 1/14600 --renewal-rate 1/180
    """
    from monitor.cli import display
    from monitor.models import InspectionRates, best_inspection_interval, inspection_availability
    from monitor.models.inspection import SEARCHED_DAYS

    given = {
        "wear": wear_rate,
        "random": random_rate,
        "repair": repair_rate,
        "renewal": renewal_rate,
        "inspection": inspection_rate,
    }
    rates = InspectionRates(
        stages=stages, **{f"{name}_rate": _rate(f"--{name}-rate", text) for name, text in given.items()}
    )
    plan = best_inspection_interval(rates)
    days = [plan.interval_days * factor for factor in _CURVE_FACTORS]
    curve = [{"interval_days": each, "availability": inspection_availability(rates, each)} for each in days]
    pointless = ""
    if plan.interval_days > 0.99 * SEARCHED_DAYS[1]:
        pointless = " (the longest tried: with these rates, inspections cost more time than they save)"
    facts: list[tuple[str, object]] = [
        ("Best interval", f"{plan.interval_days:.1f} days{pointless}"),
        ("Availability", f"{plan.availability:.6f}"),
    ]
    if print_facts(asdict(plan) | {"curve": curve}, as_json, facts):
        display.table(
            (">Interval, days", ">Availability"),
            ((f"{p['interval_days']:.1f}", f"{p['availability']:.6f}") for p in curve),
        )


def weights(
    file: Annotated[
        Path,
        typer.Argument(help="A square matrix in which each cell says how many times its row outweighs its column."),
    ],
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Saaty weights and their consistency, from pairwise comparisons.

    monitor calc weights comparisons.csv
    """
    from monitor.cli import display
    from monitor.models.saaty import ACCEPTABLE_CONSISTENCY, saaty_weights
    from monitor.parsing.files.comparisons import read_comparisons

    labels, matrix = read_comparisons(file)
    result = saaty_weights(matrix)
    consistent = result.consistency_ratio <= ACCEPTABLE_CONSISTENCY
    verdict = "acceptable" if consistent else f"over {ACCEPTABLE_CONSISTENCY}, so the judgements contradict each other"
    facts: list[tuple[str, object]] = [("Consistency ratio", f"{result.consistency_ratio:.4f}, {verdict}")]
    if print_facts({"labels": labels, **asdict(result), "consistent": consistent}, as_json, facts):
        rows = zip(labels, result.weights, result.memberships, strict=True)
        display.table(("Item", ">Weight", ">Membership"), ((label, f"{w:.4f}", f"{m:.3f}") for label, w, m in rows))


app = typer.Typer(
    help="Run one model on numbers that you give.",
    epilog="Example: monitor calc dga --h2 120 --ch4 40",
    no_args_is_help=True,
    **STYLE,
)
for command in (survival, markov, inspection, dga, sf6, gassing, thermal, replacement, weights):
    app.command(**documented(command))(command)
