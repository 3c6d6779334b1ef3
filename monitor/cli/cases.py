"""The commands that follow an alarm to its finding."""

import sys
import time
from typing import Annotated

import typer

from monitor.cli.options import STYLE, By, Config, Csv, Json, Note, documented, print_json, require_one_format

CaseId = Annotated[int, typer.Argument(metavar="ID", help="From `monitor cases list`.")]
Owner = Annotated[str | None, typer.Option(help="Who is to find out what is wrong.")]
Due = Annotated[str | None, typer.Option(metavar="DATE", help="When it should have a finding.")]
Reference = Annotated[str | None, typer.Option(help="Its number in the maintenance system.")]


def open_case(
    context: typer.Context,
    asset: Annotated[str, typer.Argument(help="As NAME or SITE/NAME.")],
    rule: Annotated[list[str] | None, typer.Option(help="Only this alarm. May be repeated.")] = None,
    owner: Owner = None,
    due: Due = None,
    reference: Reference = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Open a case for an asset's alarms. It is yours, and due in 14 days, unless you say otherwise.

    monitor cases open T1 --owner "plant team" --due 2030-05-31 --reference WO-4711
    """
    from monitor.cli.changing import change
    from monitor.services import cases

    details = cases.Details(owner, due, reference)
    change(
        context,
        config,
        (by, note),
        as_json,
        lambda o: cases.open_case(o, o.workspace.resolve(asset, cell=False), details, rule or ()),
    )


def note_case(
    context: typer.Context,
    case_id: CaseId,
    text: Annotated[str, typer.Argument(help="What has been done or learnt.")] = "",
    owner: Owner = None,
    due: Due = None,
    reference: Reference = None,
    by: By = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Add a note to a case, or give it another owner, date or reference.

    monitor cases note 1 "second sample taken" --due 2030-06-14
    """
    from monitor.cli.changing import change
    from monitor.services import cases

    details = cases.Details(owner, due, reference)
    change(context, config, (by, text), as_json, lambda operator: cases.note_case(operator, case_id, details))


def close_case(
    context: typer.Context,
    case_id: CaseId,
    finding: Annotated[str, typer.Option(help="confirmed, not_found, sensor or accepted.")],
    fault: Annotated[str, typer.Option(help="If confirmed: such as arcing, overheating, T3, or your own words.")] = "",
    review: Annotated[
        str | None, typer.Option(metavar="DATE", help="If accepted: when to look again. In a year unless given.")
    ] = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Close a case with a finding, or correct the finding of one that is closed.

    That clears no alarm. An accepted level, which needs a --note, is silent until its review or until it moves.

    monitor cases close 1 --finding accepted --note "known leak from the tap changer"
    """
    from monitor.cli.changing import change
    from monitor.services import cases

    change(context, config, (by, note), as_json, lambda o: cases.close_case(o, case_id, finding, fault, review))


def list_case(
    context: typer.Context,
    asset: Annotated[str | None, typer.Option(help="Only this asset's.")] = None,
    state: Annotated[str | None, typer.Option(help="Only those that are open, overdue or closed.")] = None,
    owner: Annotated[str | None, typer.Option(help="Only those of someone with this in their name.")] = None,
    as_csv: Csv = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List the cases with their notes: the open ones by their dates, and then the closed ones.

    monitor cases list --state open
    """
    from monitor.cli import opening, record_display
    from monitor.services.reports import records

    require_one_format(as_csv=as_csv, as_json=as_json)
    with opening.open_workspace(opening.settings_for(context, config)) as workspace, workspace.store.reading():
        found = records.cases(workspace, asset, state, owner, now := time.time())
        exported = list(records.case_records(workspace, found, now))
    if as_json:
        print_json(exported)
    elif as_csv:
        sys.stdout.buffer.writelines(records.records_csv(records.CASE_COLUMNS, exported))
    else:
        record_display.cases(found, now, workspace.settings.zone)


app = typer.Typer(
    help="Follow alarms to a finding.", epilog="Example: monitor cases list", no_args_is_help=True, **STYLE
)
for command in (open_case, note_case, close_case, list_case):
    app.command(command.__name__.removesuffix("_case"), **documented(command))(command)
