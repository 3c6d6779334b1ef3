"""The steps of `import` and `assess`, with progress and a summary."""

import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from rich.console import Console
from rich.progress import Progress

from monitor.cli import display
from monitor.engine.alarms import Event
from monitor.engine.assets import POWER_TRANSFORMER, Asset, Key, Register
from monitor.engine.kinds.dga import DGA
from monitor.engine.readings import ONLINE, Reject
from monitor.engine.state.rhythms import rhythm_of
from monitor.engine.times import DAY, HOUR, year_of
from monitor.errors import InputError, RetryableError
from monitor.intake.files.readings import ReadingFile, ReadingOptions
from monitor.intake.files.tables import FileOptions
from monitor.intake.values.dates import parse_commissioning, unix_time
from monitor.intake.values.words import choice, clean_name
from monitor.ledger.core import INFLUX, Ledger
from monitor.ledger.importing import Summary, locator, store_files
from monitor.ledger.rebuild import settle
from monitor.ledger.registration import register_assets
from monitor.ledger.review import review_without_daemon
from monitor.ledger.views import Status, View
from monitor.settings import Settings
from monitor.store import Store
from monitor.store.lock import daemon_is_running

_SHOWN_REFUSALS = 10
_SAMPLE_GAP_SECONDS = 20 * DAY
_PLAIN_PROGRESS_SECONDS = 5


class Request(NamedTuple):
    files: list[Path]
    asset: str | None
    site: str | None
    source: str
    options: FileOptions


class _Meter:
    """A bar on a terminal. Elsewhere, such as in a job's log, a line now and then."""

    def __init__(self, bar: Progress) -> None:
        self._bar, self._task, self._said = bar, bar.add_task("", total=None), time.monotonic()
        self.start("Surveying", None)

    def start(self, label: str, total: int | None) -> None:
        self._label, self._done, self._total = label, 0, total
        self._bar.reset(self._task, description=label, total=total)

    def advance(self, amount: int) -> None:
        self._done += amount
        self._bar.advance(self._task, amount)
        if self._bar.disable and time.monotonic() - self._said > _PLAIN_PROGRESS_SECONDS and self._total:
            self._said = time.monotonic()
            print(f"{self._label}: {min(self._done / self._total, 1):.0%}", file=sys.stderr, flush=True)


@contextmanager
def _progress() -> Iterator[_Meter]:
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        yield _Meter(bar)


def _store(ledger: Ledger, request: Request, meter: _Meter, *, quiet: bool) -> tuple[Summary, set[Key]]:
    """Every file is surveyed before any is stored, so that one ambiguous file leaves nothing half done."""
    asset, site = (
        None if name is None else clean_name(f"--{what}", name)
        for what, name in (("asset", request.asset), ("site", request.site))
    )
    if asset and not site and "/" in asset and (key := tuple(asset.split("/", 1))) in ledger.register.assets:
        site, asset = key
    future = ledger.settings.limits.future_hours * HOUR
    options = ReadingOptions(time.time(), future, locator(ledger), asset, site, request.source, request.options)
    files = [ReadingFile(path, options) for path in request.files]
    meter.start("Reading", sum(file.row_count for file in files))
    return store_files(ledger, files, time.time, meter.advance, quiet=quiet)


def _settle(ledger: Ledger, meter: _Meter) -> None:
    while done := settle(ledger, time.time(), everything=True):
        meter.advance(done)


def import_files(ledger: Ledger, request: Request, *, quiet: bool) -> Summary:
    data_dir = ledger.settings.data_dir
    with _progress() as meter:
        if not daemon_is_running(data_dir):
            register_assets(ledger, time.time())
            _settle(ledger, meter)
        summary, keys = _store(ledger, request, meter, quiet=quiet)
        meter.start("Assessing", summary.accepted)
        # A running daemon does the folding, since its register is the one in force.
        _wait_for_daemon(ledger, keys, meter)
        if not daemon_is_running(data_dir):
            _settle(ledger, meter)
            review_without_daemon(ledger, keys, time.time())
            _send_to_influx(ledger, summary, meter)
    _hint_at_source(ledger, keys, summary)
    if unknown := sorted(f"{site}/{name}" for site, name in keys if (site, name) not in ledger.register.assets):
        listed = ", ".join(unknown[:5]) + (f" and {len(unknown) - 5} more" if len(unknown) > 5 else "")
        summary.notes.append(f"not in the register, so without survival figures: {listed}")
    if standing := sum(alarm.active and (alarm.site, alarm.asset) in keys for alarm in ledger.store.alarms.all()):
        unpaged = ", and nobody is paged" if quiet else ""
        summary.notes.append(f"alarms standing on these assets: {standing}{unpaged}; see `monitor alarms`")
    return summary


def _hint_at_source(ledger: Ledger, keys: Collection[Key], summary: Summary) -> None:
    tracks = (row.track() for row in map(ledger.store.assets.get, sorted(keys)[:100]) if row)
    gaps = [gap for track in tracks if (rhythm := rhythm_of(track, ONLINE, DGA)) for gap in rhythm.gaps]
    if gaps and median(gaps) > _SAMPLE_GAP_SECONDS:
        summary.notes.append(
            "these rows are weeks apart but were read as a monitor's; laboratory samples need --source lab"
        )


def _wait_for_daemon(ledger: Ledger, keys: Collection[Key], meter: _Meter) -> None:
    assets, waiting = ledger.store.assets, sorted(keys)
    with ledger.work(now := time.time()):
        for row in map(assets.get, waiting):
            if row and row.dirty_from is not None:
                assets.mark_dirty(row.id, row.dirty_from, now, now)
    while waiting and daemon_is_running(ledger.settings.data_dir):
        if (row := assets.get(waiting[-1])) and row.dirty_from is not None:
            time.sleep(0.1)
        elif waiting.pop() and row:
            meter.advance(row.track().readings)


def _send_to_influx(ledger: Ledger, summary: Summary, meter: _Meter) -> None:
    if not ledger.settings.influxdb:
        return
    from monitor.outputs.influx import Influx

    store, influx = ledger.store, Influx(ledger.settings.influxdb)
    meter.start("Writing to InfluxDB", store.outbox.depths().get(INFLUX))
    try:
        while letters := store.outbox.peek(INFLUX, 500):
            rejects = influx.deliver(letters)
            with store.writing():
                store.outbox.remove(letters)
                store.rejects.add(rejects, time.time())
            if rejects and (note := "InfluxDB refused some points; see `monitor rejects`") not in summary.notes:
                summary.notes.append(note)
            meter.advance(len(letters))
    except RetryableError as error:
        summary.notes.append(f"the points wait in the outbox for the daemon or the next import: {error}")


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
        return replace(asset, commissioned=unix_time(moment, request.options.zone)) if moment else asset

    with _progress() as meter, Store(None) as store:
        ledger = Ledger(store, register, settings)
        summary, keys = _store(ledger, request, meter, quiet=True)
        mates = {mate.key for key in keys for mate in register.cells.get((key[0], register[key].cell or ""), ())} - keys
        assets = [described(register[key]) for key in keys] + [register[key] for key in mates]
        ledger.use(Register([asset for asset in assets if asset.type], register.policies))
        register_assets(ledger, time.time())
        meter.start("Assessing", summary.accepted)
        _settle(ledger, meter)
        last = store.assets.last_reading_at() or time.time()
        if moment and unix_time(moment, request.options.zone) > last:
            raise InputError(f"--commissioned {commissioned} is after the last reading")
        review_without_daemon(ledger, keys, last)
        _hint_at_source(ledger, keys, summary)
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
    display.say()


def require_readings(summary: Summary) -> None:
    if not summary.accepted and not summary.duplicate:
        first = "; the first refusal: {}: {}".format(*summary.refusals[0]) if summary.refusals else ""
        raise InputError(f"no reading could be taken from the {summary.rows:,} rows{first}")
