"""What a command does before and after it changes the store. With no daemon running, it does the daemon's part."""

import math
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from monitor.assets.asset import Key
from monitor.cli.progress import Meter, progress
from monitor.errors import InputError, RetryableError, printable
from monitor.services.imports.importing import schedule_rebuild_now
from monitor.services.imports.recovery import take_back_interrupted_imports
from monitor.services.imports.requests import run_all_rebuilds
from monitor.services.liveness import STANDING_BY, must_stand_by
from monitor.services.register.registration import follow_register, register_assets
from monitor.services.replay.review import review_without_daemon
from monitor.services.workspace import INFLUX, Workspace
from monitor.store.assets import AssetRow
from monitor.store.lock import change_lock, daemon_is_running

_REVIEW_WAIT_SECONDS = 5
_UNDER_WAY = "command under way"


@contextmanager
def changing(workspace: Workspace, meter: Meter) -> Iterator[None]:
    """Surrounds a change and its follow-up, so that the next command can tell if they were interrupted."""
    store = workspace.store
    with change_lock(store.path, wait=True):
        with store.writing():
            store.set(_UNDER_WAY, "yes")
        if not daemon_is_running(workspace.settings.data_dir):
            register_assets(workspace, time.time())
            run_all_rebuilds(workspace, meter)
        try:
            yield
        except InputError:
            _note_finished(workspace)
            raise
        _note_finished(workspace)


def _note_finished(workspace: Workspace) -> None:
    with workspace.store.writing():
        workspace.store.set(_UNDER_WAY, "" if not workspace.store.assets.count("awaiting_rebuild") else "yes")


def finish_interrupted_work(workspace: Workspace) -> None:
    """Do what an interrupted import or correction left undone, unless a daemon is there to do it."""
    store = workspace.store
    unfinished = store.get(_UNDER_WAY) or store.imports.under_way() or store.assets.count("awaiting_rebuild")
    if not unfinished or daemon_is_running(workspace.settings.data_dir):
        return
    with change_lock(store.path, wait=False) as is_free, progress() as meter:
        if not is_free:
            print("monitor: an import or a correction is under way, and results may lack it", file=sys.stderr)
            return
        if take_back_interrupted_imports(workspace, time.time()):
            print("monitor: an import was interrupted, and has been taken back", file=sys.stderr)
        if waiting := store.assets.count("awaiting_rebuild"):
            print(f"monitor: work was interrupted, so {waiting:,} assets are assessed again", file=sys.stderr)
        _catch_up(workspace, meter)


def follow_changes(workspace: Workspace) -> None:
    """Bring results and alarms into line with a change to the register's file."""
    if workspace.store.assets.count("awaiting_rebuild"):
        with change_lock(workspace.store.path, wait=True), progress() as meter:
            _catch_up(workspace, meter)


def _catch_up(workspace: Workspace, meter: Meter) -> None:
    meter.start("Assessing", None)
    assets = workspace.store.assets
    due = assets.to_review(time.time(), -1) + assets.due_for_rebuild(math.inf, -1)
    for note in follow_up(workspace, {row.key for row in due}, meter):
        print(f"monitor: {printable(note)}", file=sys.stderr)
    _note_finished(workspace)


def follow_up(workspace: Workspace, keys: Collection[Key], meter: Meter) -> list[str]:
    """Bring results and outputs up to date after a change, and return notes on anything that is still to do."""
    notes: list[str] = []
    # A running daemon does the folding, since its register is the one in force.
    _wait_for_daemon(workspace, keys, meter)
    if not daemon_is_running(workspace.settings.data_dir):
        follow_register(workspace, time.time())
        run_all_rebuilds(workspace, meter)
        review_without_daemon(workspace, {*keys, *workspace.store.assets.being_corrected()}, time.time())
        notes += announce(workspace)
        _send_to_influx(workspace, notes, meter)
    return notes


def announce(workspace: Workspace) -> list[str]:
    """With no daemon running, tell the receivers what is due. Returns notes on those that could not be told."""
    settings = workspace.settings
    if not (settings.notify or settings.alertmanager or settings.cases.webhook) or daemon_is_running(settings.data_dir):
        return []
    if must_stand_by(workspace):
        return [STANDING_BY]
    import asyncio

    from monitor.daemon.clock import Clock
    from monitor.daemon.context import Context, client_id_of
    from monitor.daemon.receivers import announce_without_daemon
    from monitor.daemon.threads import AbandonableThreads
    from monitor.telemetry import Telemetry

    context = Context(workspace, Clock(), client_id_of(workspace), Telemetry(logged=False))
    with asyncio.Runner() as runner:
        runner.get_loop().set_default_executor(AbandonableThreads())
        runner.run(announce_without_daemon(context))
    return [
        f"{name} has not been told, and its messages wait for the daemon: {why}"
        for name, why in context.telemetry.faults.items()
    ]


def _wait_for_daemon(workspace: Workspace, keys: Collection[Key], meter: Meter) -> None:
    assets, waiting = workspace.store.assets, sorted(keys)
    schedule_rebuild_now(workspace, waiting, time.time())
    started = time.monotonic()
    while waiting and daemon_is_running(workspace.settings.data_dir):
        if (row := assets.get(waiting[-1])) and (row.dirty_from is not None or _awaits_review(row, started)):
            time.sleep(0.1)
        elif waiting.pop() and row:
            meter.advance(row.load_state().readings)


def _awaits_review(row: AssetRow, started: float) -> bool:
    """Whether a corrected asset still waits for the review that updates its alarms. A busy daemon is not waited for."""
    return row.corrected is not None and time.monotonic() - started < _REVIEW_WAIT_SECONDS


def _send_to_influx(workspace: Workspace, notes: list[str], meter: Meter) -> None:
    if not workspace.settings.influxdb or must_stand_by(workspace):
        return
    from monitor.adapters.influxdb import Influx

    store, influx = workspace.store, Influx(workspace.settings.influxdb)
    meter.start("Writing to InfluxDB", store.outbox.depths().get(INFLUX))
    try:
        while messages := store.outbox.peek(INFLUX, 500):
            rejects = influx.deliver(messages)
            with store.writing():
                store.outbox.remove(messages)
                store.rejects.add(rejects, time.time())
            if (
                rejects
                and (note := "InfluxDB refused to take or delete some points; see `monitor rejects`") not in notes
            ):
                notes.append(note)
            meter.advance(len(messages))
    except RetryableError as error:
        notes.append(f"the points wait in the outbox for the daemon or the next import: {error}")
