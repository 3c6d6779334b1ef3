"""Commands that set up, check and run the daemon."""

from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import STYLE, Config, Json, documented, given_config, print_json
from monitor.errors import InputError, printable

if TYPE_CHECKING:
    from monitor.cli.checks import Outcome


def run(
    context: typer.Context,
    sites: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Take only these sites, as one of several workers.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Log as JSON lines, and print the addresses as JSON.")
    ] = False,
    config: Config = None,
) -> None:
    """Run the daemon.

    With no configuration it starts its own broker on loopback, and says where to publish.

    monitor run --config monitor.toml
    """
    from monitor.cli import banner, opening
    from monitor.daemon import logs, service
    from monitor.daemon.context import Context

    overrides: dict[str, object] = {"sites": ",".join(sites)} if sites else {}
    if as_json:
        overrides["log"] = {"format": "json"}
    logs.configure(opening.settings_for(context, config, **overrides).log)

    async def once_ready(running: Context) -> None:
        banner.show(running.workspace.settings)

    service.run(lambda: opening.settings_for(context, config, **overrides), once_ready)


def demo(
    context: typer.Context,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop this long after showing the fleet, instead of at Ctrl-C.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Seeds the simulated noise.")] = 1,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the fleet as JSON, and stop unless --seconds is given.")
    ] = False,
    config: Config = None,
) -> None:
    """Run the real daemon and broker on a simulated fleet.

    It uses a temporary store and pages nobody. Of a configuration that you name, it takes [influxdb] and [web].

    monitor demo
    """
    import os

    from monitor.cli import banner, display
    from monitor.demo.runner import run_demo
    from monitor.services.replay.views import Status
    from monitor.settings import Settings, load_settings

    def show(status: Status, settings: Settings, path: Path) -> None:
        if as_json:
            print_json(status.as_json() | {"simulated": True, "console": banner.console_url(settings)})
            return
        display.say("SIMULATED FLEET. These readings are made up; the broker, daemon and models are the real ones.")
        display.say()
        display.fleet(status)
        if seconds == 0:
            return
        display.say()
        if settings.web.enabled:
            display.say(f"Console:  {banner.console_url(settings)}")
        display.say(f"Also try: monitor --config {path} alarms")
        if seconds is None:
            display.say("Simulated readings keep arriving. Ctrl-C stops the demo and removes its store.")

    named = given_config(context, config) or os.environ.get("MONITOR_CONFIG")
    run_demo(load_settings(Path(named) if named else None), seed, 0 if as_json and seconds is None else seconds, show)


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")] = Path(),
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Write a starter configuration and an empty asset register.

    monitor init my-fleet
    """
    paths = [folder / "monitor.toml", folder / "assets.csv"]
    if existing := [path for path in paths if path.exists()]:
        raise InputError(f"{existing[0]} exists already, and was left alone")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path in paths:
            path.write_bytes(files("monitor").joinpath("starter", path.name).read_bytes())
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    if as_json:
        print_json({"config": str(paths[0]), "assets": str(paths[1])})
    else:
        print(f"Wrote {paths[0]} and {paths[1]}. Add your assets to that file or in the console, after:")
        print(f"  monitor check --config {paths[0]}\n  monitor run --config {paths[0]}")


def _report(outcomes: "list[Outcome]", as_json: bool) -> None:
    passed = all(outcome.ok for outcome in outcomes)
    if as_json:
        print_json({"ok": passed, "checks": [outcome._asdict() for outcome in outcomes]})
    else:
        for each in outcomes:
            print(printable(f"{'ok  ' if each.ok else 'FAIL'}  {each.name}: {each.detail}"))
    if not passed:
        raise typer.Exit(1)


def check(context: typer.Context, as_json: Json = False, config: Config = None) -> None:
    """Check the configuration, the register, the store and the connections.

    The exit status is 2 for a mistake in a file, and 1 for a damaged store, a connection that fails or a daemon
    that has died.

    monitor check --config monitor.toml
    """
    import asyncio

    from monitor.cli import checks, opening

    _report(asyncio.run(checks.check_all(opening.settings_for(context, config))), as_json)


def test(context: typer.Context, as_json: Json = False, config: Config = None) -> None:
    """Send a test message to every receiver, whatever its severity and sites.

    monitor notify test
    """
    import asyncio

    from monitor.cli import checks, opening

    _report(asyncio.run(checks.send_test_messages(opening.settings_for(context, config))), as_json)


notify_app = typer.Typer(
    help="Try the notifications.", epilog="Example: monitor notify test", no_args_is_help=True, **STYLE
)
notify_app.command(**documented(test))(test)
