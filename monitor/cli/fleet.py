"""Commands that read the store."""

import sys
import time
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import By, Config, Csv, Json, Note, login, print_json, require_one_format
from monitor.errors import InputError, printable
from monitor.times import iso, minute_of


class Ranking(StrEnum):
    RISK = "risk"
    MONEY = "money"


def status(
    context: typer.Context,
    asset: Annotated[str | None, typer.Argument(help="An asset or a cell, as NAME or SITE/NAME.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="As it stood then, or will stand with no new reading.")
    ] = None,
    rank_by: Annotated[Ranking, typer.Option(help="The chance of failing, or that times its cost.")] = Ranking.RISK,
    limit: Annotated[int | None, typer.Option(min=1, help="How many rows. Otherwise what fits a terminal.")] = None,
    as_csv: Csv = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Show the fleet, worst first, or one asset in full.

    monitor status T1 --at 2030-01-01
    """
    from monitor.cli import display, opening
    from monitor.parsing.values.dates import parse_time
    from monitor.services.alarms.reconciler import delivery_warnings
    from monitor.services.liveness import STANDING_BY, liveness, must_stand_by
    from monitor.services.register.warnings import held_fault, register_warnings
    from monitor.services.replay.views import View
    from monitor.services.reports.listings import proposal_words, proposals
    from monitor.telemetry import REGISTER

    require_one_format(as_csv=as_csv, as_json=as_json)
    settings = opening.settings_for(context, config)
    moment = parse_time("--at", at, settings.zone, time.time()) if at else time.time()
    with opening.open_workspace(settings) as workspace, workspace.store.reading():
        key = workspace.resolve(asset) if asset else None
        result = View(workspace, moment, rewind=bool(at)).status(key)
        if rank_by == Ranking.MONEY:
            if not any(health.money_at_risk is not None for health in result.assets):
                raise InputError(
                    "no asset has both a failure_cost and a commissioning date, in the register or a profile"
                )
            result.assets.sort(key=lambda health: (health.money_at_risk is None, -(health.money_at_risk or 0)))
        standing = [] if at else workspace.store.alarms.all(key)
        daemon = liveness(workspace, time.time())
        notes = [] if daemon.state in ("running", "never started") else [daemon.words]
        notes += [STANDING_BY] if must_stand_by(workspace) and not daemon.faults else []
        notes += [f"the daemon's {part} is failing: {why}" for part, why in daemon.faults.items() if part != REGISTER]
        notes += filter(None, [held_fault(workspace)])
        for note in (
            *notes,
            *delivery_warnings(workspace),
            *register_warnings(workspace),
            *map(proposal_words, proposals(workspace)),
        ):
            print(f"monitor: {printable(note)}", file=sys.stderr)
    if as_json:
        print_json(result.as_json() | ({} if at else {"daemon": daemon.as_json()}))
    elif as_csv:
        sys.stdout.buffer.write(display.fleet_csv(result.assets))
    elif key and [health.asset.key for health in result.assets] == [key]:
        display.asset_in_full(result)
        if standing:
            display.alarms(standing, "Alarms")
    else:
        display.fleet(result, by_money=rank_by == Ranking.MONEY, limit=limit)
        if active := sum(each.active for each in standing):
            display.say(f"Alarms standing: {active:,}; see `monitor alarms`.")


def rejects(
    context: typer.Context,
    limit: Annotated[
        int | None, typer.Option(min=1, help="Only the latest so many. For people, 50 unless given.")
    ] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List what was refused, and why, newest first.

    monitor rejects --json
    """
    from monitor.cli import display, opening

    with opening.open_workspace(opening.settings_for(context, config)) as workspace, workspace.store.reading():
        found, total = workspace.store.rejects.latest(limit or (-1 if as_json else 50)), workspace.store.rejects.count()
    if as_json:
        print_json([each.as_json() for each in found])
    elif found:
        rows = (
            (iso(r.time), r.origin, r.count, f"ignored: {r.reason}" if r.ignored else r.reason, r.payload[:80])
            for r in found
        )
        display.table(("Last seen", "From", ">Times", "Reason", "Content"), rows)
        display.say(f"{total:,} refused in all. --json gives each in full.")
    else:
        display.say("Nothing has been refused.")


def backup(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="Where to write the copy.")],
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Write a consistent copy of the store, while the daemon runs or not.

    To restore it, put it in an empty data_dir as monitor.sqlite, and run `monitor take-over`.

    monitor backup /backups/monitor.sqlite
    """
    from monitor.cli import display, opening
    from monitor.store import FILE_NAME
    from monitor.store.backup import back_up

    back_up(opening.settings_for(context, config).data_dir / FILE_NAME, file, time.time())
    if as_json:
        print_json({"file": str(file), "bytes": file.stat().st_size})
    else:
        display.say(
            f"Wrote {file} ({file.stat().st_size:,} bytes). To restore it, put it in an empty data_dir as {FILE_NAME},"
            " and run `monitor take-over`."
        )


def take_over(
    context: typer.Context, by: By = None, note: Note = "", as_json: Json = False, config: Config = None
) -> None:
    """Make a restored or copied store the replacement of its original.

    Until then its daemon leaves the session at the broker, and so the readings, to the original.

    monitor take-over --note "the old disk has failed"
    """
    from monitor.cli import display, opening
    from monitor.services import liveness
    from monitor.services.alarms.operators import Operator
    from monitor.store.backup import COPIED_AT

    settings = opening.settings_for(context, config)
    with opening.open_workspace(settings) as workspace:
        if workspace.store.path is None:
            raise InputError(f"there is no store in {settings.data_dir}; put the backup there as monitor.sqlite first")
        copied = float(workspace.store.get(COPIED_AT) or 0) if workspace.store.is_a_copy else None
        liveness.take_over(Operator(workspace, by or login(), note, time.time()))
    if as_json:
        print_json({"taken_over": True})
    else:
        display.say("Done: this store's daemon now takes the readings. Do not start the original again.")
        if copied:
            display.say(
                f"This copy was made at {minute_of(copied)}. Import or resend what the original stored after that."
            )
