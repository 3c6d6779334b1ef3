"""A laboratory's file with a column of types or years can register its assets, once a person confirms that."""

from collections.abc import Iterable
from contextlib import suppress

from monitor.assets.asset import NO_SITE, Key
from monitor.assets.entry import ListedUnit
from monitor.errors import InputError
from monitor.services.workspace import Workspace
from monitor.times import year_of


def registrable(workspace: Workspace, described: Iterable[ListedUnit]) -> list[ListedUnit]:
    """Those that have readings and are not registered, under their names in the store."""
    store, found, first_years = workspace.store, dict[Key, ListedUnit](), {}
    for (site, name), entry in described:
        with suppress(InputError):  # it could be at several sites
            key = workspace.resolve_key((workspace.site_of(name) if site == NO_SITE else site, name))
            row = None if workspace.register[key].type else store.assets.get(key)
            if row and (first := store.readings.first_time(row.id)) is not None:
                found[key], first_years[key] = ListedUnit(key, entry), year_of(first)
    # A year that is never before a unit's first sample is that of the sample.
    years = [(year_of(born), first_years[key]) for key, entry in found.values() if (born := entry.commissioned)]
    if all(born >= sampled for born, sampled in years):
        return [ListedUnit(key, entry.changed({"commissioned": None})) for key, entry in found.values() if entry.type]
    return list(found.values())
