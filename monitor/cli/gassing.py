"""`monitor calc gassing`: the model of gassing on a file of gas readings."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.files import AssetOption, SourceOption, Timezone
from monitor.cli.options import Config, DatesOption, DecimalOption, Encoding, Json, Map, print_json
from monitor.errors import InputError

_FIELDS = (
    "site",
    "asset",
    "gassing_probability",
    "gassing_since",
    "active_hazard_per_year",
    "active_hazard_low",
    "active_hazard_high",
    "paper_involved",
    "fault",
)


def gassing(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="Dates and gases, in any layout that `monitor import` reads.")],
    asset: AssetOption = None,
    source: SourceOption = None,
    timezone: Timezone = None,
    dates: DatesOption = None,
    decimal: DecimalOption = None,
    encoding: Encoding = None,
    mapping: Map = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Whether each unit in a file is gassing, since when and how fast.

    monitor calc gassing gases.csv --asset T1
    """
    from monitor.assessment.fields import health_json
    from monitor.cli import display, importing, opening
    from monitor.measurements.gas.describing import episode_clause
    from monitor.services.imports.requests import Request

    settings = opening.settings_for(context, config)
    options = opening.file_options(settings, dates, decimal, encoding, mapping, None, timezone)
    request = Request([file], asset, None, source and source.value, options)
    summary, status, _ = importing.assess_files(settings, request, None, None)
    importing.require_readings(summary)
    if not (judged := [health for health in status.assets if health.gas.probability is not None]):
        raise InputError(f"{file} has no dissolved gas")
    judged.sort(key=lambda health: (health.gas.hazard, health.gas.probability), reverse=True)
    documents = []
    for health in judged:
        result, episodes = health_json(health), health.explanation.episodes if health.explanation else []
        rises = {
            gas: {"before": rise.before, "after": rise.after, "fitted": rise.fitted}
            for episode in episodes
            for gas, rise in episode.rises.items()
        }
        account = "; ".join(map(episode_clause, episodes)) or "no abnormal rise"
        documents.append({name: result[name] for name in _FIELDS} | {"rises_ppm": rises, "account": account})
    if as_json:
        print_json({"assets": documents, "summary": summary.as_json()})
        return
    importing.show(summary)
    rows = (
        (health.asset.name, health.gas.probability_words, health.gas.hazard_words, health.fault or "", each["account"])
        for health, each in zip(judged, documents, strict=True)
    )
    display.table(("Asset", ">Gassing", ">Hazard a year", "Fault", "Rise"), rows)
