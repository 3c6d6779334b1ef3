"""The commands that keep the register."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from monitor.cli.options import (
    STYLE,
    By,
    Config,
    Csv,
    DatesOption,
    DecimalOption,
    Encoding,
    Json,
    Map,
    Note,
    documented,
    print_json,
    require_one_format,
    typed_fields,
)
from monitor.errors import InputError, quoted

if TYPE_CHECKING:
    from monitor.services.alarms.operators import Operator
    from monitor.services.corrections import Change

AssetArgument = Annotated[str, typer.Argument(help="As NAME or SITE/NAME.")]
Cells = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[FIELD=VALUE]...", help="Any column of a register, such as maker=ABB. No value empties it."
    ),
]
Type = Annotated[str | None, typer.Option("--type", help="Such as power_transformer or disconnector.")]
Commissioned = Annotated[str | None, typer.Option(metavar="DATE", help="A date, or a year.")]
Cell = Annotated[str | None, typer.Option(help="The switchgear cell that it is in.")]
Serial = Annotated[str | None, typer.Option(help="Its serial number.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would change, and store nothing.")]
_SHOWN_CHANGES = 40


def _cells(fields: list[str] | None, **options: str | None) -> dict[str, str]:
    return typed_fields(fields or []) | {name: value for name, value in options.items() if value is not None}


def _position(text: str, site: str | None = None) -> tuple[str, str]:
    before, slash, after = text.partition("/")
    if not (slash or site):
        raise InputError(f"{quoted(text)} has no site; write SITE/NAME")
    return (before, after) if slash else (site or "", text)


def _listed(change: "Change") -> list[str]:
    changes, notes = (cast(list[Any], change.document[name]) for name in ("changes", "notes"))
    lines = [f"{c['site']}/{c['asset']} {c['action']}: {c['detail']}" for c in changes[:_SHOWN_CHANGES]]
    lines += ["... and more, which --json lists."] * (len(changes) > _SHOWN_CHANGES)
    return lines + [f"Note: {note}." for note in notes]


def list_assets(context: typer.Context, as_csv: Csv = False, as_json: Json = False, config: Config = None) -> None:
    """List the register. Its CSV can be edited, and imported again.

    monitor assets list --csv
    """
    from monitor.cli import display, opening
    from monitor.services.register import editing

    require_one_format(as_csv=as_csv, as_json=as_json)
    with opening.open_workspace(opening.settings_for(context, config)) as workspace, workspace.store.reading():
        units = list(editing.units(workspace))
    shown = ("type", "cell", "commissioned", "serial", "retired")
    if as_json:
        print_json([unit.as_json() for unit in units])
    elif as_csv:
        sys.stdout.buffer.write(editing.units_csv(units))
    elif units:
        rows = ((*unit.key, *(cells.get(name, "") for name in shown)) for unit in units for cells in [unit.cells])
        display.table(("Site", "Asset", *map(str.capitalize, shown)), rows)
    else:
        display.say("The register is empty. Start with `monitor assets import FILE` or `monitor assets add`.")


def add(
    context: typer.Context,
    asset: Annotated[str, typer.Argument(metavar="SITE/NAME")],
    fields: Cells = None,
    asset_type: Type = None,
    commissioned: Commissioned = None,
    cell: Cell = None,
    serial: Serial = None,
    dates: DatesOption = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Add a unit to the register.

    monitor assets add north/T1 --type power_transformer --commissioned 1988 maker=ABB
    """
    from monitor.cli.changing import change
    from monitor.cli.opening import file_options
    from monitor.services.register import editing

    def action(operator: "Operator") -> "Change":
        options = file_options(operator.workspace.settings, dates)
        return editing.add(operator, *_position(asset), cells, options)

    cells = _cells(fields, type=asset_type, commissioned=commissioned, cell=cell, serial=serial)
    change(context, config, (by, note), as_json, action)


def edit(
    context: typer.Context,
    asset: AssetArgument,
    fields: Cells = None,
    asset_type: Type = None,
    commissioned: Commissioned = None,
    cell: Cell = None,
    serial: Serial = None,
    dates: DatesOption = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Change what the register says of a unit, or register one that has only reported.

    monitor assets edit T1 --commissioned 1988-06-01 tan_delta_limit_percent=0.7
    """
    from monitor.cli.changing import change
    from monitor.cli.opening import file_options
    from monitor.services.register import editing

    def action(operator: "Operator") -> "Change":
        options = file_options(operator.workspace.settings, dates)
        return editing.edit(operator, operator.workspace.resolve(asset, cell=False), cells, options)

    if not (cells := _cells(fields, type=asset_type, commissioned=commissioned, cell=cell, serial=serial)):
        raise InputError("say what to change, such as --commissioned 1988 or maker=ABB")
    change(context, config, (by, note), as_json, action)


def import_register(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A register, as any spreadsheet.")],
    site: Annotated[str | None, typer.Option(help="The site, where the file has no site column.")] = None,
    dry_run: DryRun = False,
    dates: DatesOption = None,
    decimal: DecimalOption = None,
    encoding: Encoding = None,
    mapping: Map = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Add and update units from a spreadsheet. An empty cell changes nothing, and no unit is removed.

    monitor assets import register.xlsx --dry-run
    """
    from monitor.cli.changing import change
    from monitor.cli.opening import file_options
    from monitor.services.register import editing

    def action(operator: "Operator") -> "Change":
        options = file_options(operator.workspace.settings, dates, decimal, encoding, mapping)
        return editing.import_file(operator, file, options, site, dry_run=dry_run)

    change(context, config, (by, note), as_json, action, _listed, dry_run=dry_run)


def confirm(
    context: typer.Context,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Apply the register's file although it has lost rows or cells.

    monitor assets confirm --note "T4 was never built"
    """
    from monitor.cli.changing import change
    from monitor.services.register import editing

    change(context, config, (by, note), as_json, editing.confirm_file, _listed)


def remove(
    context: typer.Context,
    asset: AssetArgument,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Take back a unit that was added by mistake, and has no readings.

    monitor assets remove north/T11
    """
    from monitor.cli.changing import change
    from monitor.services.register import editing

    change(context, config, (by, note), as_json, lambda o: editing.remove(o, o.workspace.resolve(asset, cell=False)))


def rename(
    context: typer.Context,
    old: AssetArgument,
    new: Annotated[str, typer.Argument(help="A NAME, or SITE/NAME.")],
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When the old name ended. Now unless given.")] = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Give a unit another name, with its history and alarms.

    Readings that are still sent under the old name follow it, until another unit takes that name.

    monitor assets rename north/T1 T4
    """
    from monitor.cli.changing import change
    from monitor.services.register import lifecycle

    def action(operator: "Operator") -> "Change":
        key = operator.workspace.resolve(old, cell=False)
        position = lifecycle.new_name(operator.workspace, key, new, with_site=old.count("/") > key[1].count("/"))
        return lifecycle.rename(operator, key, *position, at)

    change(context, config, (by, note), as_json, action)


def move(
    context: typer.Context,
    asset: AssetArgument,
    to: Annotated[str, typer.Argument(help="Its new position: SITE/NAME, or a NAME at its own site.")],
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When it was put there. Now unless given.")] = None,
    cell: Cell = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Move a unit to another position. It keeps its age and its readings.

    A reading goes to the unit that held the position at the reading's time.

    monitor assets move depot/Spare north/T1 --at 2024-05-02
    """
    from monitor.cli.changing import change
    from monitor.services.register import lifecycle

    def action(operator: "Operator") -> "Change":
        key = operator.workspace.resolve(asset, cell=False)
        return lifecycle.move(operator, key, *_position(to, key[0]), at, cell)

    change(context, config, (by, note), as_json, action)


def merge(
    context: typer.Context,
    source: Annotated[str, typer.Argument(metavar="FROM", help="The name that should not be.")],
    into: AssetArgument,
    dry_run: DryRun = False,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Give one asset's readings to another, where both are the same unit.

    monitor assets merge nroth/T1 north/T1
    """
    from monitor.cli.changing import change
    from monitor.services.register import merging

    def action(operator: "Operator") -> "Change":
        own, other = (operator.workspace.resolve(each, cell=False) for each in (source, into))
        return merging.merge(operator, own, other, dry_run=dry_run)

    change(context, config, (by, note), as_json, action, dry_run=dry_run)


def unmerge(
    context: typer.Context,
    merge_id: Annotated[int, typer.Argument(metavar="ID", help="The merge's number, which `monitor audit` has too.")],
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Undo a merge.

    monitor assets unmerge 3
    """
    from monitor.cli.changing import change
    from monitor.services.register import merging

    change(context, config, (by, note), as_json, lambda operator: merging.unmerge(operator, merge_id))


def retire(
    context: typer.Context,
    asset: AssetArgument,
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When it left service. Now unless given.")] = None,
    failed: Annotated[bool, typer.Option("--failed", help="It failed, which `fit --fleet` needs to know.")] = False,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Take an asset out of the ranking, its cell and all alarms. Its page remains.

    monitor assets retire T1 --failed --at 2024-05-02
    """
    from monitor.cli.changing import change
    from monitor.services.register import lifecycle

    def action(operator: "Operator") -> "Change":
        return lifecycle.retire(operator, operator.workspace.resolve(asset, cell=False), at, failed=failed)

    change(context, config, (by, note), as_json, action)


def reinstate(
    context: typer.Context,
    asset: AssetArgument,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Take back a retirement.

    monitor assets reinstate T1
    """
    from monitor.cli.changing import change
    from monitor.services.register import lifecycle

    change(
        context, config, (by, note), as_json, lambda o: lifecycle.reinstate(o, o.workspace.resolve(asset, cell=False))
    )


def limits(
    context: typer.Context,
    profile: Annotated[str | None, typer.Argument(help="default, a type, or a family's own profile.")] = None,
    values: Annotated[
        list[str] | None, typer.Argument(metavar="[KEY=VALUE]...", help="No value takes an edit back.")
    ] = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List the limits that profiles set, or edit those of one.

    monitor assets limits power_transformer "gas.limits.h2=200 700 1800"
    """
    from monitor.cli import display, opening
    from monitor.cli.changing import change
    from monitor.services.register.limits import limits_in_force, set_limits

    if profile and values:
        change(context, config, (by, note), as_json, lambda o: set_limits(o, profile, typed_fields(values)))
        return
    with opening.open_workspace(opening.settings_for(context, config)) as workspace:
        found = [each for each in limits_in_force(workspace) if profile in (None, each.profile)]
    if as_json:
        print_json([each.as_json() for each in found])
    elif found:
        rows = ((e.profile, e.key, e.text, e.default, "edited" if e.edited else "the configuration") for e in found)
        display.table(("Profile", "Key", "Value", "Default", "From"), rows)
    else:
        display.say("Every limit has its default.")


app = typer.Typer(
    help="Keep the register of assets.", epilog="Example: monitor assets list", no_args_is_help=True, **STYLE
)
_COMMANDS: tuple[Callable[..., None], ...] = (
    *(list_assets, add, edit, import_register, confirm, remove, limits),
    *(rename, move, merge, unmerge, retire, reinstate),
)
for command in _COMMANDS:
    app.command(command.__name__.partition("_")[0], **documented(command))(command)
