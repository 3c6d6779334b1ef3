"""The commands for imports and the audit log."""

import sys
import time
from typing import Annotated

import typer

from monitor.cli.options import (
    STYLE,
    By,
    Config,
    Csv,
    Json,
    Note,
    Since,
    Until,
    documented,
    print_json,
    require_one_format,
)


def list_imports(context: typer.Context, as_json: Json = False, config: Config = None) -> None:
    """List the imports, oldest first.

    monitor imports list
    """
    from monitor.cli import opening, record_display

    with opening.open_workspace(opening.settings_for(context, config)) as workspace:
        found = workspace.store.imports.all()
    if as_json:
        print_json([each.as_json() for each in found])
    else:
        record_display.imports(found)


def undo(
    context: typer.Context,
    import_id: Annotated[int, typer.Argument(metavar="ID", help="From `monitor imports list`.")],
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Void an import's readings. Its rows can be imported again.

    monitor imports undo 3 --note "these are T2's"
    """
    from monitor.cli.changing import change
    from monitor.services.corrections import undo_import

    change(context, config, (by, note), as_json, lambda operator: undo_import(operator, import_id))


def audit(
    context: typer.Context,
    asset: Annotated[str | None, typer.Option(help="Only what touched this asset or cell.")] = None,
    since: Since = None,
    until: Until = None,
    by: Annotated[str | None, typer.Option(help="Only what was done by someone with this in their name.")] = None,
    as_csv: Csv = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List what people have done: who, when, what and why.

    monitor audit --asset T1
    """
    from monitor.cli import opening, record_display
    from monitor.services.reports import listings

    require_one_format(as_csv=as_csv, as_json=as_json)
    with opening.open_workspace(opening.settings_for(context, config)) as workspace, workspace.store.reading():
        found = list(listings.audit(workspace, asset, by, listings.span_of(workspace, since, until, time.time())))
    if as_json:
        print_json([each.as_json() for each in found])
    elif as_csv:
        sys.stdout.buffer.write(record_display.audit_csv(found))
    else:
        record_display.audit(found)


imports_app = typer.Typer(
    help="List imports, or undo one.", epilog="Example: monitor imports list", no_args_is_help=True, **STYLE
)
for command in (list_imports, undo):
    imports_app.command(command.__name__.removesuffix("_imports"), **documented(command))(command)
