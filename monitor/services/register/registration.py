"""Brings the store into line with the register and the profiles."""

import json
import math
from collections.abc import Sequence

from monitor.alarms.occurrences import Ending
from monitor.assessment.catalogue import RULES
from monitor.assets.asset import NO_SITE, Asset, Key
from monitor.assets.entry import ListedUnit
from monitor.assets.policy import kinds_affected
from monitor.parsing.payloads.topics import ASSET_LEAF, CELL_LEAF, result_topic
from monitor.services import line_protocol
from monitor.services.alarms.tracker import AlarmTracker
from monitor.services.register.limits import follow_profiles
from monitor.services.register.register_file import follow_file
from monitor.services.register.relocation import has_history
from monitor.services.register.units import change_position
from monitor.services.workspace import Transaction, Workspace
from monitor.settings import without_credentials
from monitor.store.assets import Registration


def register_assets(workspace: Workspace, now: float, rows: Sequence[ListedUnit] | None = None) -> int:
    """Apply the `rows` of the register's file if they are given, and bring every asset's row up to date.

    Returns how many assets must be rebuilt: those whose entry or limits changed, or all for a new InfluxDB.
    """
    with workspace.transaction(now) as tx:
        refill = _note_settings(tx)
        follow_profiles(tx)
        _hand_over_other_sites(tx)
        take_in(workspace, tx, rows)
        assets, register = tx.store.assets, tx.register
        known = {key: each for key, each in assets.registrations().items() if tx.settings.owns(key[0])}
        rebuilds = sum(_update(tx, register[key], each, refill) for key, each in known.items())
        for key in set(assets.ranked_cells()) - register.cells.keys():
            if tx.settings.owns(key[0]):
                _dismiss(tx, key, cell=True)
            assets.remove_cell(key)
        version = tx.store.register.version()
    workspace.aligned_at = version
    workspace.refresh()
    return rebuilds


def take_in(workspace: Workspace, tx: Transaction, rows: Sequence[ListedUnit] | None) -> None:
    """Change the register alone, which is all that a command needs in order to read results."""
    if rows is not None:
        follow_file(workspace, tx, rows)
    for old, new in _adoptions(workspace):
        change_position(workspace, tx, old, new, tx.now, follows=True)


def follow_register(workspace: Workspace, now: float) -> None:
    """For the timer: follow a change to the register that any process has made."""
    if workspace.store.register.version() != workspace.aligned_at:
        register_assets(workspace, now)


def is_behind(workspace: Workspace) -> bool:
    """Whether the stored alarms have yet to follow a change to the register, the profiles or the readings."""
    stored = workspace.store.assets.registrations()
    changed = any(each.fingerprint not in (b"", workspace.register[key].fingerprint()) for key, each in stored.items())
    return changed or bool(workspace.store.assets.count("awaiting_rebuild"))


def _note_settings(tx: Transaction) -> bool:
    """Returns whether InfluxDB is another than it was, and must be filled."""
    influx, store = tx.settings.influxdb, tx.store
    target = f"{without_credentials(influx.url)} {influx.database}" if influx else ""
    refill = bool(target) and target != store.get("influxdb")
    store.set("influxdb", target)
    store.set("sites", json.dumps(tx.settings.sites))
    return refill


def _hand_over_other_sites(tx: Transaction) -> None:
    theirs = {key: each for key, each in tx.store.assets.registrations().items() if not tx.settings.owns(key[0])}
    for each in theirs.values():
        tx.store.assets.park(each.id)
    for site in {site for site, _ in theirs}:
        for alarm in tx.store.alarms.at_site(site):
            # The other worker has the site's alarms now, so here they neither clear nor remind.
            alarm.ended, alarm.ending, alarm.why_ended = tx.now, Ending.WITHDRAWN, "Another worker has its site."
            tx.store.alarms.save(alarm, None)
            tx.store.alarms.supersede(alarm.key, alarm.rule)
            tx.store.deliveries.remove(alarm.id)


def _update(tx: Transaction, asset: Asset, stored: Registration, refill: bool) -> bool:
    """Returns whether it must be rebuilt."""
    assets, fingerprint = tx.store.assets, asset.fingerprint()
    if not (asset.registered or stored.has_readings or (asset.retirement and not asset.departed)):
        _dismiss(tx, asset.key)
        tx.lines.append(line_protocol.farewell_line(line_protocol.tags(asset), "has left the register", tx.now))
        assets.remove(stored.id)
        tx.store.register.mark_changed()
        return False
    known_since = (stored.known_since or tx.now) if asset.registered else None
    if (fingerprint, known_since) == (stored.fingerprint, stored.known_since) and not refill:
        return False
    assets.redefine(stored.id, asset.cell, fingerprint, known_since)
    assets.review_at(stored.id, 0.0)
    row, kinds = assets.by_id(stored.id), kinds_affected(stored.fingerprint, fingerprint)
    touched = kinds is None or (bool(kinds) and (row.floor is not None or tx.store.readings.has_kind(row.id, kinds)))
    hidden = asset.retirement is not None or not (asset.registered or has_history(tx.store, row))
    if (stored.has_readings and (refill or touched)) or hidden != row.hidden:
        assets.mark_dirty(row.id, -math.inf, tx.now, tx.now)
        return stored.has_readings
    return False


def _adoptions(workspace: Workspace) -> list[tuple[Key, Key]]:
    """History imported with no site joins the one registered asset of its name, if that has none of its own."""
    found, register, store = [], workspace.register, workspace.store
    for key in store.assets.ranked(NO_SITE):
        homes = [each for each in workspace.directory.anywhere(key[1]) if each in register.assets]
        if len(homes) == 1 and key not in register.assets and not has_history(store, store.assets.get(homes[0])):
            found.append((key, homes[0]))
    return found


def _dismiss(tx: Transaction, key: Key, *, cell: bool = False) -> None:
    tracker = AlarmTracker(tx, key)
    for alarm in tracker.alarms.values():
        if alarm.active and RULES[alarm.rule].of_cell == cell:
            tracker.withdraw(alarm, f"{key[1]} has left the register.", unfounded=False)
    tx.changed_results.append(result_topic(*key, CELL_LEAF if cell else ASSET_LEAF))
