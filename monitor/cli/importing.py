"""The steps of `import` and `assess`, with progress and a summary."""

import shlex
import time
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from monitor.cli import changing, display
from monitor.cli.progress import Meter, progress
from monitor.engine.alarms import Event
from monitor.engine.assets import POWER_TRANSFORMER, Asset, Key, Register
from monitor.engine.kinds.dga import DGA
from monitor.engine.readings import ONLINE, START, Reject
from monitor.engine.state.rhythms import rhythm_of
from monitor.engine.times import DAY, HOUR, year_of
from monitor.engine.wording import listed
from monitor.errors import InputError
from monitor.intake.files.known import Known
from monitor.intake.files.readings import ReadingFile
from monitor.intake.files.register import graded_from
from monitor.intake.files.rows import ReadingOptions
from monitor.intake.files.tables import FileOptions
from monitor.intake.values.dates import parse_commissioning, parse_moment, unix_time
from monitor.intake.values.sample import check_time
from monitor.intake.values.words import choice, clean_name
from monitor.ledger.core import Ledger
from monitor.ledger.importing import Summary, locator, store_files
from monitor.ledger.operators import Operator
from monitor.ledger.registration import register_assets
from monitor.ledger.review import review_without_daemon
from monitor.ledger.views import Status, View
from monitor.settings import Settings
from monitor.store import Store

_SHOWN_REFUSALS = 10
_SAMPLE_GAP_SECONDS = 20 * DAY


class Request(NamedTuple):
    files: list[Path]
    asset: str | None
    site: str | None
    source: str
    options: FileOptions
    by: str = ""
    note: str = ""
    date: str | None = None


def _store(
    ledger: Ledger, request: Request, meter: Meter, *, quiet: bool, trial: bool = False
) -> tuple[Summary, set[Key]]:
    """Every file is surveyed before any is stored, so that one ambiguous file leaves nothing half done."""
    asset, site = (
        None if name is None else clean_name(f"--{what}", name)
        for what, name in (("asset", request.asset), ("site", request.site))
    )
    if asset and not site and "/" in asset and (key := tuple(asset.split("/", 1))) in ledger.register.assets:
        site, asset = key
    now, future, file = time.time(), ledger.settings.limits.future_hours * HOUR, request.options
    date = None
    if request.date:
        try:
            date = check_time(unix_time(parse_moment(request.date, file.dates, year_of(now)), file.zone), now, future)
        except InputError as error:
            raise InputError(f"--date {str(error).removeprefix('time ')}") from None
    known = Known.of(ledger.register, ledger.store.assets.ranked("", ""))
    options = ReadingOptions(now, future, locator(ledger), asset, site, request.source, file, date, known, trial)
    files = [ReadingFile(path, options, alone=len(request.files) == 1) for path in request.files]
    meter.start("Reading", sum(file.row_count for file in files))
    return store_files(
        ledger, files, lambda: Operator(ledger, request.by, request.note, time.time()), meter.advance, quiet=quiet
    )


def import_files(ledger: Ledger, request: Request, *, quiet: bool) -> Summary:
    with progress() as meter:
        changing.prepare(ledger, meter)
        summary, keys = _store(ledger, request, meter, quiet=quiet)
        meter.start("Assessing", summary.accepted)
        summary.notes += changing.follow_up(ledger, keys, meter)
    _add_notes(ledger, keys, summary)
    if standing := sum(alarm.active and (alarm.site, alarm.asset) in keys for alarm in ledger.store.alarms.all()):
        unpaged = ", and nobody is paged" if quiet else ""
        summary.notes.append(f"alarms standing on these assets: {standing}{unpaged}; see `monitor alarms`")
    return summary


class Preview(NamedTuple):
    """What an import would do. `changes` has each asset whose condition would move, from what and to what."""

    summary: Summary
    new_assets: list[Key]
    changes: list[tuple[Key, int, int]]

    def as_json(self) -> dict[str, object]:
        return self.summary.as_json() | {
            "dry_run": True,
            "new_assets": ["/".join(key) for key in self.new_assets],
            "condition_changes": [
                {"site": site, "asset": name, "before": before, "after": after}
                for (site, name), before, after in self.changes
            ],
        }


def preview_files(ledger: Ledger, request: Request) -> Preview:
    """An import into a copy of the store."""
    with progress() as meter, ledger.store.scratch_copy() as copy:
        trial, now = ledger.on(copy), time.time()
        trial.settings = ledger.settings.model_copy(update={"influxdb": None})
        summary, keys = _store(trial, request, meter, quiet=True)
        meter.start("Assessing", summary.accepted)
        changing.settle_all(trial, meter)
        _add_notes(trial, keys, summary)
        with ledger.store.reading():
            before, after = (View(each, now).assess(sorted(keys)) for each in (ledger, trial))
    summary.id = None
    new = [h.asset.key for h, track in before if h.asset.type is None and track.position == START]
    pairs = zip(before, after, strict=True)
    return Preview(
        summary,
        new,
        [(a.asset.key, b.condition, a.condition) for (b, _), (a, _) in pairs if a.condition != b.condition],
    )


def show_preview(preview: Preview) -> None:
    display.say("A dry run: nothing has been stored. The import would give this.")
    show(preview.summary)
    for key in preview.new_assets:
        display.say(f"{'/'.join(key)} would be a new asset.")
    for key, before, after in preview.changes:
        display.say(f"{'/'.join(key)} would go from condition {before} to {after}.")
    if not preview.changes:
        display.say("No asset's condition would change.")


def _add_notes(ledger: Ledger, keys: Collection[Key], summary: Summary) -> None:
    _hint_at_source(ledger, keys, summary)
    assets = [ledger.register[key] for key in sorted(keys)]
    for asset in [each for each in assets if each.type is None][:5]:
        if len(sites := ledger.sites_of(asset.name)) == 1 and sites != [asset.site]:
            here, there = (shlex.quote(f"{site}/{asset.name}") for site in (asset.site, *sites))
            summary.notes.append(
                f"the register has {there}; if that was meant, `monitor assets merge {here} {there}` joins them"
            )
    rows = {asset.key: ledger.store.assets.require(asset.key) for asset in assets}
    for note, chosen in (
        ("not in the register, so without survival figures", [a for a in assets if a.type is None]),
        ("retired, so not ranked", [a for a in assets if a.retirement]),
        (
            "with readings from before commissioning, which are kept but do not count",
            [a for a in assets if rows[a.key].track().ungraded],
        ),
    ):
        if names := ["/".join(asset.key) for asset in chosen]:
            summary.notes.append(f"{note}: {listed(names)}")


def _hint_at_source(ledger: Ledger, keys: Collection[Key], summary: Summary) -> None:
    tracks = (row.track() for row in map(ledger.store.assets.get, sorted(keys)[:100]) if row)
    gaps = [gap for track in tracks if (rhythm := rhythm_of(track, ONLINE, DGA)) for gap in rhythm.gaps]
    if gaps and median(gaps) > _SAMPLE_GAP_SECONDS:
        summary.notes.append(
            "these rows are weeks apart but were read as a monitor's; laboratory samples need --source lab"
        )


def assess_files(
    settings: Settings, request: Request, commissioned: str | None, asset_type: str | None
) -> tuple[Summary, Status, list[Event]]:
    """An import into a temporary store, read back at the time of the last reading."""
    settings = settings.model_copy(update={"influxdb": None, "sites": ()})
    register, _ = settings.load_register(time.time())
    kind = choice("type", asset_type, "--type") if asset_type else None
    try:
        moment = (
            parse_commissioning(commissioned, request.options.dates, year_of(time.time())) if commissioned else None
        )
    except InputError as error:
        raise InputError(f"--commissioned {error}") from None

    def described(asset: Asset) -> Asset:
        wanted = kind or asset.type or (POWER_TRANSFORMER if moment else None)
        if wanted and wanted != asset.type:
            asset = replace(asset, type=wanted, policy=register.policies.get(wanted))
        if moment:
            born = unix_time(moment, request.options.zone)
            asset = replace(asset, commissioned=born, graded_from=graded_from(commissioned, born, time.time()))
        return replace(asset, retirement=None)

    with progress() as meter, Store(None) as store:
        ledger = Ledger(store, register, settings)
        summary, keys = _store(ledger, request, meter, quiet=True, trial=True)
        mates = {mate.key for key in keys for mate in register.cells.get((key[0], register[key].cell or ""), ())} - keys
        assets = [described(register[key]) for key in keys] + [register[key] for key in mates]
        ledger.use(Register([asset for asset in assets if asset.type], register.policies))
        register_assets(ledger, time.time())
        meter.start("Assessing", summary.accepted)
        changing.settle_all(ledger, meter)
        last = max((store.assets.require(key).track().position[0] for key in keys), default=time.time())
        if (graded := store.assets.last_reading_at()) is not None:
            last = graded
        if moment and unix_time(moment, request.options.zone) > last:
            raise InputError(f"--commissioned {commissioned} is after the last reading")
        review_without_daemon(ledger, keys, last)
        _hint_at_source(ledger, keys, summary)
        summary.id = None
        return summary, View(ledger, last).status(), store.alarms.events()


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
