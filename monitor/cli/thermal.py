"""`monitor calc thermal`: the options. thermal_report.py does the work."""

import time
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import Config, DatesOption, DecimalOption, Encoding, Json, Map, print_json
from monitor.errors import InputError


def thermal(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(help="A table of time or minute, load or current, ambient, and any top oil.")
    ] = None,
    load: Annotated[float | None, typer.Option(help="Ask how long it can carry this load, in % of its rating.")] = None,
    ambient: Annotated[float | None, typer.Option(help="°C. Otherwise the table's or the asset's last, or 20.")] = None,
    asset: Annotated[
        str | None, typer.Option(help="Take this asset's parameters and, with no table, its state.")
    ] = None,
    from_load: Annotated[float | None, typer.Option(help="Start from the steady state at this load, in %.")] = None,
    top_oil: Annotated[float | None, typer.Option(help="The top oil now, in °C, where it is measured.")] = None,
    cooling: Annotated[str | None, typer.Option(help="ONAN, ONAF, OF, OD or distribution. ONAN unless given.")] = None,
    paper: Annotated[str | None, typer.Option(help="kraft or upgraded. Kraft unless given.")] = None,
    rated_current: Annotated[float | None, typer.Option(help="In A, for a table of currents.")] = None,
    top_oil_rise: Annotated[float | None, typer.Option(help="K over ambient at rated load.")] = None,
    hot_spot_rise: Annotated[float | None, typer.Option(help="K over top oil at rated load.")] = None,
    loss_ratio: Annotated[float | None, typer.Option(help="Load loss over no-load loss.")] = None,
    dates: DatesOption = None,
    decimal: DecimalOption = None,
    encoding: Encoding = None,
    mapping: Map = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Temperatures and paper ageing under a table of loads, and how long a load can be carried.

    The question starts from the end of the table, or the asset's present state, or --from-load.

    monitor calc thermal --from-load 70 --load 140 --ambient 25 --cooling ONAF
    """
    from monitor.cli import opening, thermal_report
    from monitor.parsing.files.loads import read_loads
    from monitor.times import year_of

    if file is None and load is None:
        raise InputError("give a table of loads, or ask about one with --load")
    settings = opening.settings_for(context, config)
    unit = thermal_report.unit_of(settings, asset).changed(
        cooling=cooling,
        paper=paper,
        rated_current_a=rated_current,
        rated_top_oil_rise_k=top_oil_rise,
        rated_hot_spot_rise_k=hot_spot_rise,
        rated_loss_ratio=loss_ratio,
    )
    options = opening.file_options(settings, dates, decimal, encoding, mapping)
    rows = read_loads(file, options, unit.own.rated_current_a, year_of(time.time())) if file else []
    report = thermal_report.report(unit, rows, thermal_report.Question(load, ambient, from_load, top_oil))
    if as_json:
        print_json(report.as_json())
    else:
        thermal_report.show(report)
