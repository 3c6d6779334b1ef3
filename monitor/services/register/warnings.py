"""What may be a slip in the register, for `status`, `check` and the log."""

import math

from monitor.assessment.reasons import merge_hint
from monitor.assets.asset import Asset, Key, named, normalize_key
from monitor.assets.entry import plain_serial
from monitor.errors import suggestion
from monitor.services.profiles import profiles_in_force
from monitor.services.register.register_file import held_change
from monitor.services.workspace import Workspace
from monitor.times import DAY, iso

_MOST_HINTS = 20


def held_fault(workspace: Workspace) -> str | None:
    """Why the register's file is not in force, if it is not."""
    advice = "If that is meant, run `monitor assets confirm`; if a unit has a new name, rename it first"
    return f"{held.words}. {advice}" if (held := held_change(workspace.store)) else None


def register_warnings(workspace: Workspace) -> list[str]:
    """An asset left while a like one came, a retired one reports, an instrument has no asset, or a profile has gone."""
    register, held, found = workspace.register, held_change(workspace.store), []
    for key in held.lost[:_MOST_HINTS] if held else ():
        if like := _like(workspace, register[key]):
            found.append(f"{named(key)}: its row has gone; {merge_hint(key, like)}")
    for asset in register.former.values():
        row = workspace.store.assets.get(asset.key)
        if not asset.retirement:
            like = _like(workspace, asset) if len(found) < _MOST_HINTS else None
            found += [f"{named(asset.key)}: it has left the register; {merge_hint(asset.key, like)}"] if like else []
        elif row and (last := row.load_state().last_reading) and last > (asset.retirement.time or math.inf) + DAY:
            reported = f"reported on {iso(last)[:10]}; it raises no alarm"
            found.append(f"{named(asset.key)} {asset.retirement.words}, but {reported}")
    for each in workspace.settings.modbus if register.assets else ():
        if workspace.settings.owns(each.key[0]) and (key := workspace.resolve_key(each.key)) not in register.assets:
            hint = suggestion(named(key), map(named, register.assets))
            found += [f"{each.origin} is given as {named(key)}, which is not in the register{hint}"][
                : _MOST_HINTS - len(found)
            ]
    gone = register.policies.profiles.keys() - profiles_in_force(workspace.settings.profiles, workspace.store).keys()
    return found + [f"[profiles.{name}] has left the configuration, but is in use and stays as it was" for name in gone]


def _like(workspace: Workspace, gone: Asset) -> Key | None:
    """A unit of the same type and date that has its former name, or that came after its last reading."""
    assets = workspace.store.assets
    latest = (row.load_state().last_reading if (row := assets.get(gone.key)) else None) or 0.0
    alike = []
    for key, asset in workspace.register.assets.items():
        if key != gone.key and (asset.type, asset.commissioned) == (gone.type, gone.commissioned):
            if any(each.unit == gone.key for each in workspace.directory.tenures.get(normalize_key(key), ())):
                return key
            serials = {plain_serial(each.serial) for each in (asset, gone)} - {""}
            if len(serials) < 2 and (assets.require(key).known_since or 0.0) >= latest:
                alike.append(key)
    for candidates in (alike, [k for k in alike if k[1] == gone.name], [k for k in alike if k[0] == gone.site]):
        if len(candidates) == 1:
            return candidates[0]
    return None
