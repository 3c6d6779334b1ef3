"""The commands that list and put right an asset's readings."""

import sys
import time
from functools import partial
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
    Source,
    Until,
    documented,
    require_one_format,
    typed_fields,
)
from monitor.errors import InputError
from monitor.exports import json_array

AssetArgument = Annotated[str, typer.Argument(help="As NAME or SITE/NAME.")]
Fields = Annotated[list[str], typer.Argument(metavar="FIELD=VALUE...", help="Such as h2=50.")]
Ids = Annotated[list[int] | None, typer.Argument(metavar="[ID]...", help="From `monitor readings list`.")]
SpanAsset = Annotated[str | None, typer.Option(help="In place of ids: this asset's, from --since to --until.")]
SpanSource = Annotated[Source | None, typer.Option(help="With --asset: whose readings. A monitor's unless given.")]
Kind = Annotated[str | None, typer.Option(help="Only this kind, such as dga.")]


def list_readings(
    context: typer.Context,
    asset: Annotated[str | None, typer.Argument(help="As NAME or SITE/NAME. Otherwise the whole fleet.")] = None,
    kind: Kind = None,
    since: Since = None,
    until: Until = None,
    voided: Annotated[bool, typer.Option("--voided", help="Only those that are void.")] = False,
    as_csv: Csv = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List an asset's or the fleet's readings, oldest first, with their ids and origins.

    monitor readings list T1 --kind dga --since 2024-01-01
    """
    from monitor.cli import opening, record_display
    from monitor.services.reports import listings

    require_one_format(as_csv=as_csv, as_json=as_json)
    with opening.open_workspace(opening.settings_for(context, config)) as workspace, workspace.store.reading():
        span = listings.span_of(workspace, since, until, time.time())
        found = partial(listings.readings, workspace, asset, kind, span, only_voided=voided)
        if as_json:
            sys.stdout.buffer.writelines(json_array(each.as_json() for each in found()))
        elif as_csv:
            sys.stdout.buffer.writelines(listings.readings_csv(found))
        elif asset:
            record_display.readings(found())
        else:
            raise InputError("name an asset, or give --csv or --json for the whole fleet")


def add(
    context: typer.Context,
    asset: AssetArgument,
    kind: Annotated[str, typer.Argument(help="Such as dga, insulation or thermography.")],
    fields: Fields,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When it was taken. Now unless given.")] = None,
    source: Annotated[Source, typer.Option(help="Who measured it.")] = Source.LAB,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Type in one result.

    monitor readings add T1 dga h2=50 ch4=20 c2h2=0 --at 2024-06-14
    """
    from monitor.cli.changing import change
    from monitor.services.corrections import add_reading

    values = typed_fields(fields)
    change(
        context,
        config,
        (by, note),
        as_json,
        lambda o: add_reading(o, o.workspace.resolve(asset, cell=False), kind, values, at, source.value),
    )


def void(
    context: typer.Context,
    ids: Ids = None,
    asset: SpanAsset = None,
    since: Since = None,
    until: Until = None,
    kind: Kind = None,
    source: SpanSource = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Take readings out of every result. They stay in the store.

    monitor readings void --asset T1 --since 2024-03-01 --until 2024-03-09 --note "sensor out of calibration"
    """
    from monitor.cli.changing import change
    from monitor.services.corrections import Choice, set_void

    wanted = Choice(ids or (), asset, since, until, kind, source)
    change(context, config, (by, note), as_json, lambda operator: set_void(operator, wanted, void=True))


def restore(
    context: typer.Context,
    ids: Ids = None,
    asset: SpanAsset = None,
    since: Since = None,
    until: Until = None,
    kind: Kind = None,
    source: SpanSource = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Make void readings count again.

    monitor readings restore 17
    """
    from monitor.cli.changing import change
    from monitor.services.corrections import Choice, set_void

    wanted = Choice(ids or (), asset, since, until, kind, source)
    change(context, config, (by, note), as_json, lambda operator: set_void(operator, wanted, void=False))


def confirm(
    context: typer.Context,
    reading: Annotated[int, typer.Argument(metavar="ID", help="From `monitor status` or `monitor readings list`.")],
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Confirm a replacement of a whole unit that came as a message. To turn it down, void it.

    monitor readings confirm 17
    """
    from monitor.cli.changing import change
    from monitor.services.corrections import confirm_proposal

    change(context, config, (by, note), as_json, lambda operator: confirm_proposal(operator, reading))


def correct(
    context: typer.Context,
    reading: Annotated[int, typer.Argument(metavar="ID", help="From `monitor readings list`.")],
    fields: Fields,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Void a reading and add the corrected one.

    Fields that are not named stay as they were, and an empty value removes one. time= and source= work too.

    monitor readings correct 17 h2=50 --note "typed as 5000"
    """
    from monitor.cli.changing import change
    from monitor.services.corrections import correct_reading

    values = typed_fields(fields)
    change(context, config, (by, note), as_json, lambda operator: correct_reading(operator, reading, values))


app = typer.Typer(
    help="List, add and put right readings.", epilog="Example: monitor readings list T1", no_args_is_help=True, **STYLE
)
for command in (list_readings, add, void, restore, confirm, correct):
    app.command(command.__name__.removesuffix("_readings"), **documented(command))(command)
