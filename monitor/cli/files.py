"""Commands that read spreadsheets: import, assess and fit."""

import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import (
    By,
    Config,
    DatesOption,
    DecimalOption,
    Encoding,
    Json,
    Map,
    NotDetected,
    Note,
    Source,
    login,
    print_json,
)

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="CSV, TSV, XLSX or JSON Lines.")]
AssetOption = Annotated[str | None, typer.Option(help="The asset, where the file has no asset column.")]
Site = Annotated[str | None, typer.Option(help="The site, where neither the file nor the register gives it.")]
SourceOption = Annotated[
    Source | None, typer.Option(help="Where the file has no source column. Otherwise rows days apart are a lab's.")
]
Date = Annotated[str | None, typer.Option("--date", metavar="DATE", help="For a table that has no dates.")]
Good = Annotated[
    list[str] | None, typer.Option(metavar="FLAG", help="A quality flag that passes, such as 0. May be repeated.")
]
Timezone = Annotated[str | None, typer.Option(help="For times with no offset, in place of the configuration's.")]
Nd = Annotated[NotDetected | None, typer.Option("--nd", help="What ND means, where the file does not show.")]
MappingFile = Annotated[
    Path | None, typer.Option("--mapping", metavar="FILE", help="Read the files as this mapping says, in TOML.")
]


class Unregistered(StrEnum):
    KEEP = "keep"
    SKIP = "skip"


class Differing(StrEnum):
    REPLACE = "replace"
    KEEP = "keep"


def import_files(
    context: typer.Context,
    files: Files,
    asset: AssetOption = None,
    site: Site = None,
    source: SourceOption = None,
    notify: Annotated[
        bool, typer.Option(help="Announce the alarms that stand at the end. Turn it off for old history.")
    ] = True,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would change, and store nothing.")] = False,
    register: Annotated[
        bool, typer.Option("--register", help="Register the new assets that the file gives a type or a year.")
    ] = False,
    show_mapping: Annotated[
        bool, typer.Option("--show-mapping", help="Print how the files would be read, as TOML, and store nothing.")
    ] = False,
    save_mapping: Annotated[
        str | None, typer.Option(metavar="NAME", help="Keep the mapping, for later files with the same headings.")
    ] = None,
    unregistered: Annotated[
        Unregistered | None, typer.Option(help="What to do with the rows of names that the register lacks.")
    ] = None,
    differing: Annotated[
        Differing | None, typer.Option(help="What to do with a stored result that the file gives with other values.")
    ] = None,
    by: By = None,
    note: Note = "",
    date: Date = None,
    good: Good = None,
    nd: Nd = None,
    mapping_file: MappingFile = None,
    timezone: Timezone = None,
    dates: DatesOption = None,
    decimal: DecimalOption = None,
    encoding: Encoding = None,
    mapping: Map = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Add history from spreadsheets to the store.

    Importing a file twice changes nothing. The alarms that stand afterwards go to each receiver as one digest.

    monitor import lab-results.xlsx
    """
    from monitor.cli import importing, opening
    from monitor.cli.progress import progress
    from monitor.services.imports.requests import Request, preview_files

    settings = opening.settings_for(context, config)
    options = opening.file_options(settings, dates, decimal, encoding, mapping, good, timezone, nd, mapping_file)
    request = Request(files, asset, site, source and source.value, options, by or login(), note, date, register)
    request = request._replace(
        unregistered=unregistered.value if unregistered else None,
        differing=differing.value if differing else None,
        save_as=save_mapping,
    )
    if show_mapping:
        with opening.open_workspace(settings, dry_run=True) as workspace:
            importing.show_mapping(workspace, request, as_json=as_json)
        return
    if dry_run:
        with opening.open_workspace(settings, dry_run=True) as workspace, progress() as meter:
            preview = preview_files(workspace, request, meter)
        if as_json:
            print_json(preview.as_json())
        else:
            importing.show_preview(preview)
        importing.require_readings(preview.summary)
        return
    with opening.open_workspace(settings, create=True) as workspace:
        summary = importing.import_files(workspace, request, quiet=not notify)
    if as_json:
        print_json(summary.as_json())
    else:
        importing.show(summary)
    importing.require_readings(summary)


def assess(
    context: typer.Context,
    files: Files,
    asset: AssetOption = None,
    commissioned: Annotated[
        str | None, typer.Option(metavar="DATE", help="A date or a year, in place of the register's.")
    ] = None,
    asset_type: Annotated[
        str | None,
        typer.Option(
            "--type", help="power_transformer, current_transformer, capacitor_voltage_transformer or disconnector."
        ),
    ] = None,
    site: Site = None,
    source: SourceOption = None,
    date: Date = None,
    good: Good = None,
    nd: Nd = None,
    mapping_file: MappingFile = None,
    timezone: Timezone = None,
    dates: DatesOption = None,
    decimal: DecimalOption = None,
    encoding: Encoding = None,
    mapping: Map = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Assess spreadsheets as of their last reading, storing nothing.

    monitor assess gases.csv --asset T1 --commissioned 1985
    """
    from monitor.cli import display, importing, opening
    from monitor.services.imports.requests import Request

    settings = opening.settings_for(context, config)
    options = opening.file_options(settings, dates, decimal, encoding, mapping, good, timezone, nd, mapping_file)
    request = Request(files, asset, site, source and source.value, options, date=date)
    summary, status, events = importing.assess_files(settings, request, commissioned, asset_type)
    if as_json:
        print_json(status.as_json() | {"alarms": [event.as_json() for event in events], "summary": summary.as_json()})
    else:
        importing.show(summary)
        if events:
            display.alarms(events[-40:], "Latest alarm events")
        if len(status.assets) == 1:
            display.asset_in_full(status)
        elif status.assets:
            display.fleet(status._replace(rejected=0))
    importing.require_readings(summary)


def fit(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(help="Dates of installation and failure; or time, event and entry, in years.")
    ] = None,
    fleet: Annotated[
        bool, typer.Option("--fleet", help="In place of FILE: the store's own lifetimes, failures and conditions.")
    ] = False,
    asset_type: Annotated[str, typer.Option("--type", help="With --fleet: which assets.")] = "power_transformer",
    histories: Annotated[
        Path | None, typer.Option(help="Inspections: asset, age and condition. FILE then needs an asset column.")
    ] = None,
    weibull: Annotated[bool, typer.Option("--weibull", help="Fit a plain Weibull distribution.")] = False,
    per_condition: Annotated[
        bool, typer.Option("--per-condition", help="Give each condition its own sojourn.")
    ] = False,
    states: Annotated[int, typer.Option(min=2, max=20, help="How many conditions there are.")] = 4,
    since: Annotated[
        str | None, typer.Option(metavar="DATE", help="With dates: when failures began to be listed.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="DATE", help="With dates: when the list ends. Today unless given.")
    ] = None,
    dates: DatesOption = None,
    decimal: DecimalOption = None,
    encoding: Encoding = None,
    mapping: Map = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Estimate the survival model's parameters from your own fleet.

    monitor fit lifetimes.csv --histories inspections.csv
    """
    from dataclasses import replace

    import numpy as np

    from monitor.cli import fit_report, opening
    from monitor.errors import InputError
    from monitor.models import SURVIVAL_PRESETS, fit_survival, fit_weibull
    from monitor.parsing.files.lifetimes import read_lifetimes
    from monitor.parsing.files.service_dates import period_of
    from monitor.parsing.values.words import choice
    from monitor.services.reports.lifetimes import fleet_lifetimes

    if weibull and histories:
        raise InputError("a plain Weibull has no conditions; give --weibull or --histories, not both")
    if bool(file) == fleet or (fleet and histories):
        raise InputError("give either a FILE of lifetimes, with any --histories, or --fleet")
    if file:
        options = opening.file_options(opening.settings_for(context, config), dates, decimal, encoding, mapping)
        lifetimes, seen, notes = read_lifetimes(file, histories, options, period_of(since, until, time.time()))
    else:
        with opening.open_workspace(opening.settings_for(context, config)) as workspace, workspace.store.reading():
            lifetimes, seen, notes = fleet_lifetimes(workspace, choice("type", asset_type, "--type"), time.time())
    assumed = replace(SURVIVAL_PRESETS["fleet"], states=states)
    # With few failures the search passes through parameters that overflow. The report says what is undetermined.
    with np.errstate(all="ignore"):
        if weibull:
            fitted = fit_weibull(lifetimes)
        else:
            fitted = fit_survival(lifetimes, seen, assumed=assumed, per_condition=per_condition)
        report = fit_report.report(fitted, lifetimes, notes)
    if as_json:
        print_json(report)
    else:
        fit_report.show(report)
