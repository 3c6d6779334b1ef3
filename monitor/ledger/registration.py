"""Brings the store into line with the register and the profiles."""

import json
import math

from monitor.engine.alarms import NORMAL, Finding, Words
from monitor.engine.assets import NO_SITE, Key
from monitor.engine.rules import RULES
from monitor.intake.messages.topics import ASSET_LEAF, CELL_LEAF, result_topic
from monitor.ledger.alarms import AlarmBook
from monitor.ledger.core import Ledger, Work
from monitor.settings import without_credentials


def register_assets(ledger: Ledger, now: float) -> int:
    """Returns how many assets must be rebuilt: those whose entry or limits changed, or all for a new InfluxDB."""
    with ledger.work(now) as work:
        assets, register, influx = work.store.assets, work.register, work.settings.influxdb
        target = f"{without_credentials(influx.url)} {influx.database}" if influx else ""
        refill = bool(target) and target != work.store.get("influxdb")
        work.store.set("influxdb", target)
        work.store.set("sites", json.dumps(work.settings.sites))
        known, rebuilds = assets.registrations(), 0
        theirs = [key for key in known if not work.settings.owns(key[0])]
        for key in theirs:
            assets.park(known.pop(key)[0])
        for site in {site for site, _ in theirs}:
            work.store.alarms.hand_over(site)
        for key in [key for key in known if key[0] == NO_SITE and key not in register.assets]:
            _adopt(work, ledger, key, known)
        for key, (asset_id, fingerprint, known_since, has_readings) in known.items():
            asset = register[key]
            if asset.type is None and not has_readings:
                _retire(work, key)
                assets.remove(asset_id)
            elif refill or asset.fingerprint() != fingerprint:
                assets.redefine(
                    asset_id, asset.site, asset.cell, asset.fingerprint(), (known_since or now) if asset.type else None
                )
                if has_readings:
                    assets.mark_dirty(asset_id, -math.inf, now, now)
                    rebuilds += 1
        new = (asset for key, asset in register.assets.items() if key not in known)
        assets.add((*asset.key, asset.cell, asset.fingerprint(), now) for asset in new)
        for key in set(assets.ranked_cells()) - register.cells.keys():
            if work.settings.owns(key[0]):
                _retire(work, key, cell=True)
            assets.remove_cell(key)
    return rebuilds


def _home(ledger: Ledger, name: str) -> Key | None:
    """History imported with no site joins the one registered asset of its name, if that has none of its own."""
    homes = [
        (site, name) for site in ledger.sites_of(name) if site != NO_SITE and (site, name) in ledger.register.assets
    ]
    row = ledger.store.assets.get(homes[0]) if len(homes) == 1 else None
    return None if len(homes) != 1 or (row and (row.state or row.dirty_from is not None)) else homes[0]


def awaits_adoption(ledger: Ledger) -> bool:
    return any(_home(ledger, name) for _, name in ledger.store.assets.ranked(NO_SITE, ""))


def _adopt(work: Work, ledger: Ledger, key: Key, known: dict[Key, tuple[int, bytes, float | None, bool]]) -> None:
    if (home := _home(ledger, key[1])) is None:
        return
    if home in known:
        work.store.assets.remove(known[home][0])
    work.store.alarms.move(key, home[0])
    known[home] = known.pop(key)
    work.changed_results.append(result_topic(*key, ASSET_LEAF))


def _retire(work: Work, key: Key, *, cell: bool = False) -> None:
    book, words = AlarmBook(work, key), Words(f"{key[1]} has left the register.")
    rules = [rule for rule in book.alarms if RULES[rule].of_cell == cell]
    book.follow((Finding(rule, NORMAL, work.now, words) for rule in rules), by_clock=True)
    work.changed_results.append(result_topic(*key, CELL_LEAF if cell else ASSET_LEAF))
