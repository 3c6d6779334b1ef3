"""The commands for saved mappings."""

import sys
import tomllib
from typing import Annotated

import typer

from monitor.cli.options import STYLE, By, Config, Json, Note, documented, print_json
from monitor.errors import InputError

Name = Annotated[str, typer.Argument(metavar="NAME", help="From `monitor mappings list`.")]


def list_mappings(context: typer.Context, as_json: Json = False, config: Config = None) -> None:
    """List the saved mappings, newest first. Of two with the same headings, the newer is used.

    monitor mappings list
    """
    from monitor.cli import display, opening
    from monitor.times import iso

    with opening.open_workspace(opening.settings_for(context, config)) as workspace:
        found = workspace.store.mappings.saved()
    if as_json:
        print_json([each.as_json() for each in found])
        return
    for line in [f"{each.name}, saved by {each.by} at {iso(each.time)}" for each in found] or ["No mapping is saved."]:
        display.say(line)


def show(
    context: typer.Context,
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="From `monitor mappings list`.")] = None,
    import_id: Annotated[
        int | None, typer.Option("--import", metavar="ID", min=1, max=10**15, help="The one that an import used.")
    ] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Print a saved mapping, or the one that an import was read with, as TOML.

    monitor mappings show north-lab
    """
    from monitor.cli import opening
    from monitor.errors import printable
    from monitor.services.imports import mappings

    if (name is None) == (import_id is None):
        raise InputError("give either a mapping's NAME or --import ID")
    with opening.open_workspace(opening.settings_for(context, config)) as workspace:
        if name is not None:
            texts = [mappings.named(workspace, name).mapping]
        else:
            texts = [
                f"# {printable(file)}\n{text}" for file, text in workspace.store.mappings.of_import(import_id or 0)
            ]
    if not texts:
        raise InputError(f"no mapping is stored for import {import_id}; `monitor imports list` has the ids")
    if as_json:
        print_json([tomllib.loads(text) for text in texts])
    else:
        sys.stdout.buffer.write("\n".join(texts).encode())


def delete(
    context: typer.Context, name: Name, by: By = None, note: Note = "", as_json: Json = False, config: Config = None
) -> None:
    """Delete a saved mapping. What was imported with it stays as it is.

    monitor mappings delete north-lab
    """
    from monitor.cli.changing import change
    from monitor.services.imports import mappings

    change(context, config, (by, note), as_json, lambda operator: mappings.delete(operator, name))


app = typer.Typer(
    help="List, show or delete saved mappings.", epilog="Example: monitor mappings list", no_args_is_help=True, **STYLE
)
for command in (list_mappings, show, delete):
    app.command(command.__name__.removesuffix("_mappings"), **documented(command))(command)
