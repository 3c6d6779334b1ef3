"""The command that reads each Modbus instrument once."""

from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import STYLE, Config, Json, documented, print_json
from monitor.errors import InputError, RetryableError, quoted

if TYPE_CHECKING:
    from monitor.parsing.modbus.instruments import Instrument

Row = tuple[str, int, str, float | None]  # a field, its address, its raw words and its value


def probe(
    context: typer.Context,
    asset: Annotated[str | None, typer.Argument(help="As NAME or SITE/NAME. Otherwise every instrument.")] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Read the instruments once, and show their raw and decoded values. It stores nothing.

    The exit status is 1 if any has a problem, such as the wrong word order.

    monitor modbus probe T1
    """
    from monitor.assets.asset import named, normalize_name
    from monitor.cli import display, opening

    chosen = [
        each
        for each in opening.settings_for(context, config).modbus
        if asset is None or normalize_name(asset) in map(normalize_name, (each.key[1], named(each.key)))
    ]
    if not chosen:
        raise InputError("the configuration has no [[modbus]] entry" + (f" for {quoted(asset)}" if asset else ""))
    documents, is_sound = [], True
    for each in chosen:
        rows, problems = _probed(each)
        registers = [dict(zip(("field", "address", "raw", "value"), row, strict=True)) for row in rows]
        documents.append({"site": each.key[0], "asset": each.key[1], "registers": registers, "problems": problems})
        is_sound &= not problems
        if not as_json:
            display.say(f"{named(each.key)}, at {each.origin}")
            if rows:
                display.table(
                    ("Field", ">Address", "Raw", ">Value"), ((*row[:3], display.figure(row[3], "g")) for row in rows)
                )
            for problem in problems:
                display.say(f"  Problem: {problem}.")
    if as_json:
        print_json(documents)
    if not is_sound:
        raise typer.Exit(1)


def _probed(instrument: "Instrument") -> tuple[list[Row], list[str]]:
    import asyncio
    import math

    from monitor.adapters.modbus import Line
    from monitor.parsing.modbus.polls import sample_of, scaled

    async def read() -> dict[int, int]:
        with closing(Line()) as line:
            return await line.read(instrument)

    rows: list[Row] = []
    try:
        words = asyncio.run(read())
        for name, register in instrument.registers.items():
            value = scaled(register, register.raw(words, instrument.word_order))
            raw = " ".join(f"{words[each]:04X}" for each in register.addresses)
            rows.append((name, register.address, raw, value if math.isfinite(value) else None))
        return rows, sample_of(instrument, words).problems
    except (InputError, RetryableError) as error:
        return rows, [str(error)]


app = typer.Typer(
    help="Try the Modbus instruments.", epilog="Example: monitor modbus probe", no_args_is_help=True, **STYLE
)
app.command(**documented(probe))(probe)
