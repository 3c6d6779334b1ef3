"""Runs a command that changes the store, and says what came of it."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import cast

import typer

from monitor.cli import display, opening
from monitor.cli.follow_up import changing, follow_up
from monitor.cli.options import login, print_json
from monitor.cli.progress import progress
from monitor.services.alarms.operators import Operator
from monitor.services.corrections import Change
from monitor.services.replay.views import View

_SHOWN_ASSETS = 10


def change(
    context: typer.Context,
    config: Path | None,
    who: tuple[str | None, str],
    as_json: bool,
    action: Callable[[Operator], Change],
    details: Callable[[Change], list[str]] | None = None,
    *,
    dry_run: bool = False,
) -> None:
    """Do it, wait until the results have followed, and say what they are."""
    settings = opening.settings_for(context, config)
    with opening.open_workspace(settings, create=True, dry_run=dry_run) as workspace, progress() as meter:
        with nullcontext() if dry_run else changing(workspace, meter):
            done = action(Operator(workspace, who[0] or login(), who[1], time.time()))
            meter.start("Assessing", None)
            notes = [] if dry_run else follow_up(workspace, done.assets, meter)
        with workspace.store.reading():
            workspace.refresh()
            results = View(workspace, time.time()).assess([] if details else done.assets[:_SHOWN_ASSETS])
    if as_json:
        print_json(
            done.document | ({"notes": [*cast(list[str], done.document.get("notes", [])), *notes]} if notes else {})
        )
        return
    display.say(f"{'A dry run' if dry_run else 'Done'}: {done.words}.")
    for line in details(done) if details else ():
        display.say(f"  {line}")
    for health, _ in results:
        if health.asset.retirement:
            display.say(f"  {'/'.join(health.asset.key)} is retired, and raises no alarm.")
        elif health.is_unseen and health.asset.registered:
            display.say(f"  {'/'.join(health.asset.key)} has not been measured, so its condition is not known.")
        elif health.asset.registered or health.readings:
            display.say(f"  {'/'.join(health.asset.key)} is in condition {health.condition}.")
    for note in notes:
        display.say(f"  Note: {note}.")
