"""Options and conventions that commands share."""

import getpass
import inspect
import json
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from monitor.errors import InputError, quoted

# Plain help: the rich kind doubles the time that --help takes, and reads square brackets as markup.
STYLE: dict[str, Any] = {
    "add_completion": False,
    "pretty_exceptions_enable": False,
    "rich_markup_mode": None,
    "context_settings": {"help_option_names": ["-h", "--help"], "max_content_width": 110},
}


class Dates(StrEnum):
    DAY_FIRST = "day-first"
    MONTH_FIRST = "month-first"
    YEAR_FIRST = "year-first"


class Decimal(StrEnum):
    POINT = "point"
    COMMA = "comma"


class NotDetected(StrEnum):
    BELOW_DETECTION = "below-detection"
    MISSING = "missing"


class Source(StrEnum):
    ONLINE = "online"
    LAB = "lab"


Config = Annotated[
    Path | None,
    typer.Option("--config", "-c", help="The configuration. Otherwise MONITOR_CONFIG, or ./monitor.toml if it exists."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Csv = Annotated[bool, typer.Option("--csv", help="Print CSV that is safe to open in a spreadsheet.")]
By = Annotated[str | None, typer.Option(help="Who is acting, for the history. Your login name unless given.")]
Note = Annotated[str, typer.Option(help="Why, for the history.")]
Since = Annotated[str | None, typer.Option(metavar="TIME", help="From this time on.")]
Until = Annotated[str | None, typer.Option(metavar="TIME", help="Up to this time, or to the end of this day.")]
DatesOption = Annotated[Dates | None, typer.Option(help="How to read 01/02/2024, where the file does not show.")]
DecimalOption = Annotated[Decimal | None, typer.Option(help="How to read 1,234, where the file does not show.")]
Encoding = Annotated[str | None, typer.Option(help="The text encoding, such as cp1250, or a list to choose from.")]
Map = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="HEADING=NAME", help="Say what a column is, or 'ignore'. May be repeated."),
]


def documented(command: Callable[..., None]) -> dict[str, Any]:
    """A command's docstring is its help, and its last paragraph the example."""
    text, _, example = inspect.cleandoc(command.__doc__ or "").rpartition("\n\n")
    return {"help": text, "short_help": text.partition("\n")[0], "epilog": f"\b\nExample:\n  {example}"}


def given_config(context: typer.Context, config: Path | None) -> Path | None:
    """--config may stand before or after the command's name."""
    found: Path | None = config or context.obj
    return found


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "command line"


def require_one_format(*, as_csv: bool, as_json: bool) -> None:
    if as_csv and as_json:
        raise InputError("choose one of --csv and --json")


def typed_fields(fields: list[str]) -> dict[str, str]:
    values: dict[str, str] = {}
    for field in fields:
        name, equals, value = field.partition("=")
        if not (name and equals) or name in values:
            raise InputError(f"{quoted(field)}: expected FIELD=VALUE, such as h2=50, and each field once")
        values[name] = value
    return values
