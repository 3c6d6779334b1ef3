"""The calculators for one sample of gas, and for one reading of SF6."""

from typing import Annotated

import typer

from monitor.cli.facts import print_facts
from monitor.cli.options import Config, Json
from monitor.errors import InputError, quoted

GasOption = Annotated[float | None, typer.Option(help="ppm. Leave it out if it was not measured.", show_default=False)]


def dga(
    context: typer.Context,
    h2: GasOption = None,
    ch4: GasOption = None,
    c2h2: GasOption = None,
    c2h4: GasOption = None,
    c2h6: GasOption = None,
    co: GasOption = None,
    co2: GasOption = None,
    o2: GasOption = None,
    n2: GasOption = None,
    age: Annotated[float | None, typer.Option(min=0, help="Years, for the 2019 tables.")] = None,
    asset_type: Annotated[
        str, typer.Option("--type", help="Instrument transformers have their own limits.")
    ] = "power_transformer",
    table: Annotated[
        str | None, typer.Option(help="ieee-2008, ieee-2019, ieee-1991, iec-instrument or iec-sealed.")
    ] = None,
    fluid: Annotated[str | None, typer.Option(help="mineral, natural_ester, synthetic_ester or other.")] = None,
    compartment: Annotated[str, typer.Option(help="main_tank, tap_changer, bushing or relay.")] = "main_tank",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Grade and diagnose one gas sample.

    The methods name a fault for healthy oil too, so it also says whether the levels warrant one.

    monitor calc dga --h2 555 --ch4 1050 --c2h2 29 --c2h4 3520 --c2h6 489
    """
    from monitor.assessment.policies import Policies
    from monitor.assessment.samples import assess_compartment
    from monitor.assets.components import role_of
    from monitor.cli import display, opening
    from monitor.measurements.gas.diagnosis import fluid_of
    from monitor.measurements.gas.readings import is_dropout
    from monitor.measurements.gas.samples import assess_sample
    from monitor.models.gases import KEY_GASES
    from monitor.parsing.values.compartments import is_other_oil, names_a_compartment
    from monitor.parsing.values.sample import DROPOUT_REASON, Sample
    from monitor.parsing.values.words import choice

    sample = Sample()
    for gas, value in zip((*KEY_GASES, "o2", "n2"), (h2, ch4, c2h2, c2h4, c2h6, co, co2, o2, n2), strict=True):
        sample.add(gas, value, None)
    if sample.values.keys().isdisjoint(KEY_GASES):
        raise InputError("give at least one gas, such as --h2 120")
    policies = Policies(opening.settings_for(context, config).profiles)
    own = ({"gas": {"table": table}} if table else {}) | (
        {"oil": {"fluid": choice("fluid", fluid, "--fluid")}} if fluid else {}
    )
    policy = policies.get(choice("type", asset_type, "--type"), None, own)
    if role := role_of(compartment):
        other = assess_compartment(sample.values, policy, role)
        said = [("Condition", f"{other.condition} of 4: {'; '.join(other.reasons)}"), ("Fault", other.fault or "none")]
        print_facts(other._asdict(), as_json, [*said])
        return
    if is_other_oil(compartment) or not names_a_compartment(compartment):
        raise InputError(f"--compartment is {quoted(compartment)}; expected main_tank, tap_changer, bushing or relay")
    result = assess_sample(sample.values, policy, age)
    if is_dropout(sample.values):
        result = result._replace(reasons=[DROPOUT_REASON])
    facts: list[tuple[str, object]] = [("Condition", f"{result.condition} of 4: {'; '.join(result.reasons)}")]
    if result.dga_status:
        facts.append(("IEEE C57.104-2019", f"status {result.dga_status}, by levels alone"))
    if not result.fault_warranted:
        facts.append(("Caution", "these levels are too low to mean a fault, unless they are rising"))
    print_facts(result.as_json(), as_json, facts + display.diagnosis_facts(result.diagnosis, fluid_of(policy)))


def sf6(
    pressure: Annotated[str, typer.Option(help="Absolute kPa, or with a unit such as '5.2 bar g' or '0.6 MPa'.")],
    temperature: Annotated[str, typer.Option(help="Of the gas, in °C or with a unit.")],
    as_json: Json = False,
) -> None:
    """Correct a pressure of SF6 to 20 °C.

    A density gauge has made this correction itself.

    monitor calc sf6 --pressure 581 --temperature -20
    """
    from monitor.models.sf6 import ATMOSPHERE_KPA, sf6_density_kg_m3, sf6_pressure_kpa
    from monitor.parsing.values.sample import Sample
    from monitor.parsing.values.units import SAME

    sample, given = Sample(), {"sf6_pressure_kpa": pressure, "temperature_c": temperature}
    for name, text in given.items():
        sample.add(name, text, SAME, None if "," in text else ".")
    if len(sample.values) < len(given):
        raise InputError("give a number for both --pressure and --temperature")
    density = sf6_density_kg_m3(*sample.values.values())
    corrected = sf6_pressure_kpa(density)
    document = sample.values | {"sf6_pressure_20c_kpa": round(corrected, 1), "sf6_density_kg_m3": round(density, 2)}
    words = f"{corrected:.0f} kPa absolute, which is {(corrected - ATMOSPHERE_KPA) / 100:.2f} bar on a gauge"
    print_facts(document, as_json, [("Pressure at 20 °C", words), ("Density", f"{density:.1f} kg/m³")])
