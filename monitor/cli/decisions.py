"""The commands that turn risk into decisions: plan, calendar and report."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.model_options import optional
from monitor.cli.options import By, Config, Csv, Json, login, print_json, require_one_format
from monitor.errors import InputError

Site = Annotated[str | None, optional("Only this site, which then has the whole budget.")]
Years = Annotated[int | None, optional("How many years to plan. 10 unless [plan] says otherwise.")]
Budget = Annotated[str | None, optional("For each year, such as 2500000 or 2.5M, or none for no limit.")]
DiscountRate = Annotated[float | None, optional("A year's. 0.04 unless [plan] says otherwise.")]
LeadTime = Annotated[float | None, optional("Years to get a new unit, for spares. Otherwise the profiles'.")]
Confidence = Annotated[float | None, optional("That the spares are enough. 0.95 unless [plan] says otherwise.")]


@contextmanager
def _solver_silenced() -> Iterator[None]:
    """HiGHS can print from C, whatever it is told, and that would spoil the JSON."""
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)


def plan(
    context: typer.Context,
    years: Years = None,
    budget: Budget = None,
    discount_rate: DiscountRate = None,
    lead_time: LeadTime = None,
    confidence: Confidence = None,
    site: Site = None,
    save: Annotated[
        str | None, typer.Option(metavar="NAME", help="Freeze the plan, with its inputs and limits.")
    ] = None,
    compare: Annotated[
        str | None, typer.Option(metavar="NAME", help="Say what has moved since this saved plan, on its terms.")
    ] = None,
    saved: Annotated[str | None, typer.Option(metavar="NAME", help="Export this saved plan, and make none.")] = None,
    by: By = None,
    as_csv: Csv = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Plan replacements under a yearly budget, with the failures to expect and the spares to hold.

    monitor plan --years 10 --budget 2.5M --save "2027 budget"
    """
    from monitor.cli import display, opening, plan_display
    from monitor.services import saved_plans
    from monitor.services.alarms.operators import Operator
    from monitor.services.reports.reporting import plan_for, terms_for

    require_one_format(as_csv=as_csv, as_json=as_json)
    if saved and (save or compare or not (as_csv or as_json)):
        raise InputError("--saved takes --csv or --json, and neither --save nor --compare")
    if compare and as_csv:
        raise InputError("a comparison is printed as text, or with --json")
    settings = opening.settings_for(context, config)
    given = {"years": years, "discount_rate": discount_rate, "lead_time_years": lead_time, "confidence": confidence}
    with opening.open_workspace(settings, create=save is not None) as workspace:
        if saved:
            _export(saved_plans.load(workspace, saved), as_csv=as_csv)
            return
        name = None if save is None else saved_plans.check_name(workspace, save)
        earlier = saved_plans.load(workspace, compare) if compare else None
        terms = terms_for(saved_plans.terms_in(earlier) if earlier else settings.plan, budget, **given)
        site = site or (earlier["site"] if earlier else None)
        with workspace.store.reading(), _solver_silenced():
            result = plan_for(workspace, site, terms, time.time())
            document = (saved_plans.with_inputs if name or earlier else saved_plans.document_of)(
                workspace, result, site
            )
        if name:
            saved_plans.save(Operator(workspace, by or login(), "", time.time()), name, document)
    if earlier and as_json:
        print_json(saved_plans.compare(earlier, document).as_json())
    elif earlier:
        plan_display.show_comparison(saved_plans.compare(earlier, document), terms)
    elif as_csv or as_json:
        _export(document, as_csv=as_csv)
    else:
        plan_display.show(result)
    if name and not (as_csv or as_json):
        display.say(f"It is saved as {name}.")


def _export(document: dict[str, object], *, as_csv: bool) -> None:
    from monitor.services.saved_plans import plan_csv

    if as_csv:
        sys.stdout.buffer.writelines(plan_csv(document))
    else:
        print_json(document)


def calendar(
    context: typer.Context,
    site: Annotated[str | None, optional("Only this site.")] = None,
    as_csv: Csv = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Count a year of samples and tests, by site, month and kind. --csv and --json list each one.

    monitor calendar --csv
    """
    from monitor.cli import opening, plan_display
    from monitor.services.reports.calendar import COLUMNS, calendar_for
    from monitor.services.reports.records import records_csv

    require_one_format(as_csv=as_csv, as_json=as_json)
    with opening.open_workspace(opening.settings_for(context, config)) as workspace, workspace.store.reading():
        found = calendar_for(workspace, site, time.time())
    if as_json:
        print_json(found.entries)
    elif as_csv:
        sys.stdout.buffer.writelines(records_csv(COLUMNS, found.entries))
    else:
        plan_display.show_calendar(found)


def report(
    context: typer.Context,
    asset: Annotated[str | None, typer.Argument(help="Only this asset, as NAME or SITE/NAME.")] = None,
    site: Site = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="Where to write it.")] = Path("report.html"),
    since: Annotated[str | None, optional("Changes are listed from this date. 90 days ago unless given.")] = None,
    due_days: Annotated[int, typer.Option(min=0, max=3650, help="What falls due within so many days is listed.")] = 30,
    years: Years = None,
    budget: Budget = None,
    discount_rate: DiscountRate = None,
    lead_time: LeadTime = None,
    confidence: Confidence = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print only the list for the laboratory, as CSV.")] = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Write a report on the fleet, a site or an asset, as one HTML file that prints on A4.

    monitor report --site north --since 2024-01-01 --budget 2.5M -o north.html
    """
    from monitor.cli import display, opening
    from monitor.services.reports.reporting import Scope, due_for, make_report, samples_csv, terms_for
    from monitor.web.report import render_report

    require_one_format(as_csv=as_csv, as_json=as_json)
    settings, scope = opening.settings_for(context, config), Scope(site, asset)
    terms = terms_for(
        settings.plan,
        budget,
        years=years,
        discount_rate=discount_rate,
        lead_time_years=lead_time,
        confidence=confidence,
    )
    with opening.open_workspace(settings) as workspace, workspace.store.reading():
        if as_csv:
            sys.stdout.buffer.write(samples_csv(due_for(workspace, scope, due_days, time.time()), settings.zone))
            return
        with _solver_silenced():
            result = make_report(workspace, scope, terms, since, due_days, time.time())
    try:
        output.write_text(render_report(result, settings), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{output}: {error.strerror}") from None
    if as_json:
        print_json({"file": str(output), **result.as_json()})
    else:
        display.say(f"Wrote {output}. Open it in a browser, and print it from there.")
