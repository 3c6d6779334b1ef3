"""What operators do: list alarms, take them through their life cycle, and record maintenance."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
    given_config,
    login,
    print_json,
    require_one_format,
)
from monitor.errors import printable

if TYPE_CHECKING:
    from monitor.alarms.states import Alarm
    from monitor.assets.asset import Key
    from monitor.services.alarms.operators import Operator

_BEHIND = "these alarms are from before a change to the register or the profiles; `monitor run` brings them up to date"
AssetArgument = Annotated[str, typer.Argument(help="An asset or a cell, as NAME or SITE/NAME.")]
RuleArgument = Annotated[str, typer.Argument(help="The alarm's rule, such as gas_level.")]


def listing(
    context: typer.Context,
    history: Annotated[bool, typer.Option("--history", help="Every event, with who did what and when.")] = False,
    ever: Annotated[bool, typer.Option("--all", help="Those that have ended too, each with its id.")] = False,
    asset: Annotated[str | None, typer.Option(help="Only this asset's or cell's.")] = None,
    rule: Annotated[str | None, typer.Option(help="Only this rule's.")] = None,
    since: Since = None,
    until: Until = None,
    as_csv: Csv = False,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List alarms that are not back to normal, or handle one.

    monitor alarms --history
    """
    context.obj = given_config(context, config)
    if context.invoked_subcommand:
        return
    from monitor.cli import display, opening
    from monitor.services.register.registration import is_behind
    from monitor.services.reports import listings, records
    from monitor.store.lock import daemon_is_running

    require_one_format(as_csv=as_csv, as_json=as_json)
    with opening.open_workspace(opening.settings_for(context, config)) as workspace, workspace.store.reading():
        chosen = workspace, asset, rule, listings.span_of(workspace, since, until, time.time())
        entries = list(listings.events(*chosen)) if history else listings.standing(*chosen, ever=ever)
        exported = list(records.alarm_records(workspace, entries))
        if not daemon_is_running(workspace.settings.data_dir) and is_behind(workspace):
            print(f"monitor: {_BEHIND}", file=sys.stderr)
    if as_json:
        print_json(exported)
    elif as_csv:
        columns = records.EVENT_COLUMNS if history else records.ALARM_COLUMNS
        sys.stdout.buffer.writelines(records.records_csv(columns, exported))
    elif entries:
        display.alarms(entries)
    else:
        display.say(
            "None matches."
            if asset or rule or since or until
            else "No alarm has been raised."
            if history
            else "No alarms."
        )


def _act(
    context: typer.Context,
    config: Path | None,
    subject: tuple[str, str | None],
    who: tuple[str | None, str],
    as_json: bool,
    action: "Callable[[Operator, Key], Alarm | bool]",
) -> None:
    from monitor.assessment.catalogue import rule_named
    from monitor.cli import display, follow_up, opening
    from monitor.services.alarms.operators import Operator

    (name, rule), (by, note) = subject, who
    with opening.open_workspace(opening.settings_for(context, config), create=rule is None) as workspace:
        key = workspace.resolve(name, cell=None if rule is None else rule_named(rule).of_cell)
        outcome = action(Operator(workspace, by or login(), note, time.time()), key)
        for problem in follow_up.announce(workspace):
            print(f"monitor: {printable(problem)}", file=sys.stderr)
    if isinstance(outcome, bool):
        document, text = (
            {"site": key[0], "asset": key[1], "in_service": outcome},
            "in service" if outcome else "out of service",
        )
    else:
        document = outcome.as_json()
        until = f" until {document['shelved_until']}" if document["shelved_until"] else ""
        text = f"{rule} {outcome.state}{until}"
    if as_json:
        print_json(document)
    else:
        display.say(f"{'/'.join(key)}: {text}.")


def ack(
    context: typer.Context,
    asset: AssetArgument,
    rule: RuleArgument,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Acknowledge an alarm, which stops its reminders.

    monitor alarms ack T1 gas_level --note "sample booked"
    """
    _act(context, config, (asset, rule), (by, note), as_json, lambda operator, key: operator.acknowledge(key, rule))


def unack(
    context: typer.Context,
    asset: AssetArgument,
    rule: RuleArgument,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Take an acknowledgement back, so that the alarm waits for someone again.

    monitor alarms unack T1 gas_level
    """
    _act(context, config, (asset, rule), (by, note), as_json, lambda operator, key: operator.unacknowledge(key, rule))


def shelve(
    context: typer.Context,
    asset: AssetArgument,
    rule: RuleArgument,
    length: Annotated[str, typer.Option("--for", help="How long: 30m, 8h, 7d, and at most 90d.")] = "8h",
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Silence an alarm for a time, unless it gets worse. A critical one needs a --note that says why.

    monitor alarms shelve T1 gas_rate --for 8h --note "sample booked"
    """
    _act(context, config, (asset, rule), (by, note), as_json, lambda operator, key: operator.shelve(key, rule, length))


def unshelve(
    context: typer.Context,
    asset: AssetArgument,
    rule: RuleArgument,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Take an alarm off the shelf early, or end its accepted level.

    monitor alarms unshelve T1 gas_rate
    """
    _act(context, config, (asset, rule), (by, note), as_json, lambda operator, key: operator.unshelve(key, rule))


def close(
    context: typer.Context,
    asset: Annotated[str, typer.Argument(help="As NAME or SITE/NAME.")],
    finding: Annotated[str, typer.Option(help="What the inspection found.")],
    by: By = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Close the protection alarm that a trip or a relay's gas raised.

    Closing says that the unit is fit for service. If it is damaged, leave the alarm until it is repaired, or retire it.

    monitor alarms close T1 --finding "relay wiring was wet; oil and windings test sound"
    """
    from monitor.cli import changing
    from monitor.services.corrections import record_finding

    changing.change(
        context, config, (by, finding), as_json, lambda o: record_finding(o, o.workspace.resolve(asset, cell=False))
    )


def out_of_service(
    context: typer.Context,
    asset: AssetArgument,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Page nobody for this asset until it is back in service.

    monitor alarms out-of-service T1 --note "bushing change"
    """
    _act(
        context,
        config,
        (asset, None),
        (by, note),
        as_json,
        lambda operator, key: operator.set_service(key, in_service=False),
    )


def in_service(
    context: typer.Context,
    asset: AssetArgument,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Return an asset to service, announcing any alarm that still stands.

    monitor alarms in-service T1
    """
    _act(
        context,
        config,
        (asset, None),
        (by, note),
        as_json,
        lambda operator, key: operator.set_service(key, in_service=True),
    )


def maintenance(
    context: typer.Context,
    asset: Annotated[str, typer.Argument(help="As NAME or SITE/NAME.")],
    action: Annotated[str, typer.Argument(help="oil_treatment, repair or replacement.")],
    at: Annotated[str | None, typer.Option(metavar="TIME", help="When it was done. Now unless given.")] = None,
    part: Annotated[
        str | None, typer.Option(help="The part that was worked on, such as a bushing, or 'whole unit'.")
    ] = None,
    by: By = None,
    note: Note = "",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Record work on an asset. `monitor readings void` takes it back.

    Work clears no alarm: the first later test that supports it does, and after a repair that is due within a week. A
    replacement needs --part. Only one of the 'whole unit' sets earlier results aside, and starts the age again.

    monitor maintenance T1 repair --at 2024-05-02 --note "tap lead remade"
    """
    from monitor.cli import changing
    from monitor.services.corrections import record_work

    changing.change(
        context,
        config,
        (by, note),
        as_json,
        lambda o: record_work(o, o.workspace.resolve(asset, cell=False), action, at, part),
    )


app = typer.Typer(**STYLE)
app.callback(invoke_without_command=True, **documented(listing))(listing)
for command in (ack, unack, shelve, unshelve, close, out_of_service, in_service):
    app.command(**documented(command))(command)
