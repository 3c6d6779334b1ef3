"""The steps of `import` and `assess`, with progress and a summary."""

import sys
import time

from monitor.alarms.states import Event
from monitor.assets.asset import Key
from monitor.assets.entry import Fields, ListedUnit, RegisterEntry
from monitor.assets.types import POWER_TRANSFORMER
from monitor.cli import display
from monitor.cli.follow_up import changing, follow_up
from monitor.cli.opening import open_workspace
from monitor.cli.options import print_json
from monitor.cli.progress import progress
from monitor.errors import InputError
from monitor.grading.readings import Reject
from monitor.parsing.files.mapping import joined
from monitor.parsing.files.register import graded_from
from monitor.parsing.values.dates import parse_commissioning, unix_time
from monitor.parsing.values.words import choice
from monitor.services.imports.importing import Summary
from monitor.services.imports.requests import Preview, Request, add_notes, propose_files, run_all_rebuilds, take_files
from monitor.services.profiles import Profiles
from monitor.services.register.registration import register_assets
from monitor.services.register.units import add_units
from monitor.services.replay.review import review_without_daemon
from monitor.services.replay.views import Status, View
from monitor.services.workspace import Workspace
from monitor.settings import Settings
from monitor.store import Store
from monitor.store.mappings import SavedMapping
from monitor.times import year_of

_SHOWN_REFUSALS = 10


def import_files(workspace: Workspace, request: Request, *, quiet: bool) -> Summary:
    with progress() as meter, changing(workspace, meter):
        try:
            summary, keys = take_files(workspace, request, meter, quiet=quiet)
        except KeyboardInterrupt:
            print("monitor: interrupted, so nothing of this import is kept", file=sys.stderr)
            raise
        meter.start("Assessing", summary.accepted)
        summary.notes += follow_up(workspace, keys, meter)
    add_notes(workspace, keys, summary)
    if standing := sum(alarm.active and (alarm.site, alarm.asset) in keys for alarm in workspace.store.alarms.all()):
        unpaged = ", of which those that it raised are not announced" if quiet else ""
        if not (quiet or workspace.settings.notify or workspace.settings.alertmanager):
            unpaged = ", and the configuration names nobody to tell"
        summary.notes.append(f"alarms standing on these assets: {standing}{unpaged}; see `monitor alarms`")
    return summary


def show_mapping(workspace: Workspace, request: Request, *, as_json: bool) -> None:
    """An open question is printed with as much of the mapping as is known, and is then an error."""
    proposals = propose_files(workspace, request)
    questions = [each.question for each in proposals if each.question]
    mapping = joined([each.mapping for each in proposals])
    if as_json:
        print_json(mapping.model_dump() | {"questions": [str(each) for each in questions]})
    elif mapping.tables:
        sys.stdout.buffer.write(mapping.as_toml().encode())
    if questions:
        raise questions[0]


def show_preview(preview: Preview) -> None:
    display.say("A dry run: nothing has been stored. The import would give this.")
    show(preview.summary)
    for each in (each for each in preview.summary.columns if each.converted):
        unit = f", in {each.unit}" if each.unit else ""
        display.say(f"'{each.column}' is {each.read_as}{unit}: {each.examples[0]} is stored as {each.converted}.")
    for key in preview.new_assets:
        display.say(f"{'/'.join(key)} would be a new asset.")
    for key, before, after in preview.changes:
        display.say(f"{'/'.join(key)} would go from condition {before} to {after}.")
    if not preview.changes:
        display.say("No asset's condition would change.")


def assess_files(
    settings: Settings, request: Request, commissioned: str | None, asset_type: str | None
) -> tuple[Summary, Status, list[Event]]:
    """An import into a temporary store, read back at the time of the last reading."""
    settings = settings.model_copy(update={"influxdb": None, "sites": ()})
    entries, profiles, saved = _register_for_a_trial(settings)
    settings = settings.model_copy(update={"profiles": profiles})
    kind = choice("type", asset_type, "--type") if asset_type else None
    try:
        moment = (
            parse_commissioning(commissioned, request.options.dates, year_of(time.time())) if commissioned else None
        )
    except InputError as error:
        raise InputError(f"--commissioned {error}") from None

    def described(entry: RegisterEntry) -> RegisterEntry:
        changes: Fields = {"retired": None, "type": kind or entry.type or (POWER_TRANSFORMER if moment else None)}
        if moment:
            born = unix_time(moment, request.options.zone)
            changes["commissioned"] = born, graded_from(commissioned, born, time.time())
        return entry.changed(changes)

    with progress() as meter, Store(None) as store:
        workspace = Workspace(store, settings)
        with workspace.transaction(time.time()) as tx:
            add_units(tx, [ListedUnit(*each) for each in entries.items()])
            for each in saved:
                store.mappings.save(each)
        register = workspace.refresh()
        summary, keys = take_files(workspace, request, meter, quiet=False, trial=True)
        mates = {mate.key for key in keys for mate in register.cells.get((key[0], register[key].cell or ""), ())}
        with store.writing():
            store.register.save_entries((key, RegisterEntry()) for key in entries.keys() - mates - keys)
            store.register.save_entries((key, described(entries.get(key, RegisterEntry()))) for key in keys)
        register_assets(workspace, time.time())
        meter.start("Assessing", summary.accepted)
        run_all_rebuilds(workspace, meter)
        last = max((store.assets.require(key).load_state().position[0] for key in keys), default=time.time())
        if (graded := store.assets.last_reading_at()) is not None:
            last = graded
        if moment and unix_time(moment, request.options.zone) > last:
            raise InputError(f"--commissioned {commissioned} is after the last reading")
        review_without_daemon(workspace, keys, last)
        summary.id = None
        return summary, View(workspace, last).status(), store.events.latest()


def _register_for_a_trial(settings: Settings) -> tuple[dict[Key, RegisterEntry], Profiles, list[SavedMapping]]:
    with open_workspace(settings, dry_run=True) as workspace:
        entries = {key: entry for key, entry in workspace.store.register.entries().items() if entry.type}
        return entries, workspace.register.policies.profiles, workspace.store.mappings.saved()


def show(summary: Summary) -> None:
    s = summary
    extras = f", {s.partly_refused:,} partly refused" if s.partly_refused else ""
    if s.empty:
        extras += f", {s.empty:,} with no measurement"
    taken = f"{display.counted(s.accepted, 'reading')} accepted, {s.duplicate:,} duplicate"
    display.say(f"{display.counted(s.rows, 'row')} read: {taken}; {s.refused:,} refused{extras}.")
    by_reason: dict[str, list[Reject]] = {}
    for refusal in s.refusals:
        by_reason.setdefault(refusal.reason, []).append(refusal)
    for reason, (first, *rest) in list(by_reason.items())[:_SHOWN_REFUSALS]:
        others = ", ".join(str(each.line or each.origin) for each in rest[:19]) + (", ..." if len(rest) > 19 else "")
        display.say(f"  {first.origin}{others and ' (also ' + others + ')'}: {reason}")
    if len(by_reason) > _SHOWN_REFUSALS:
        display.say("  ... and more, which --json lists.")
    for each in s.unknown_columns:
        nearest = f"; the nearest known name is '{each.nearest}'" if each.nearest else ""
        display.say(f"  {each.file}: column '{each.column}' was not understood{nearest}")
    if s.unknown_columns:
        display.say("  Use --map 'HEADING=name' for any of these that is a reading.")
    for note in s.notes:
        display.say(f"  Note: {note}.")
    for warning in s.warnings:
        display.say(f"  Warning: {warning}.")
    if s.id:
        display.say(f"  This is import {s.id}; `monitor imports undo {s.id}` takes it back.")
    display.say()


def require_readings(summary: Summary) -> None:
    if not summary.accepted and not summary.duplicate:
        first = "; the first refusal: {}: {}".format(*summary.refusals[0]) if summary.refusals else ""
        raise InputError(f"no reading could be taken from the {summary.rows:,} rows{first}")
