"""The profiles in force: the configuration's, with the limits that people have edited laid over them.

An edit holds until the configuration changes the same key. A profile that leaves the configuration while a unit still
has it stays as it was last read, so that no limit is loosened by its going.
"""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from monitor.assets.entry import dotted, nested
from monitor.assets.profile import TomlTable, merged
from monitor.store import Store

Profiles = Mapping[str, Mapping[str, Any]]
_EDITS, _AS_READ = "edited limits", "profiles as read"


class Edit(NamedTuple):
    """`configured` is the value that the configuration had for the key when it was edited, or None."""

    profile: str
    key: str
    value: Any
    configured: Any


def configured_value(configured: Profiles, profile: str, key: str) -> Any:
    return dotted(configured.get(profile, {})).get(key)


def edits_in_force(configured: Profiles, store: Store) -> list[Edit]:
    edits = map(Edit._make, json.loads(store.get(_EDITS) or "[]"))
    return [each for each in edits if configured_value(configured, each.profile, each.key) == each.configured]


def save_edits(store: Store, edits: Iterable[Edit]) -> None:
    store.set(_EDITS, json.dumps(list(edits)))
    store.register.mark_changed()


def as_last_read(store: Store) -> dict[str, TomlTable] | None:
    """The configuration's profiles when they were last noted, or None if they never were."""
    return json.loads(text) if (text := store.get(_AS_READ)) else None


def note_as_read(store: Store, profiles: Profiles) -> None:
    store.set(_AS_READ, json.dumps(profiles))


def profiles_in_force(configured: Profiles, store: Store, in_use: Iterable[str] = ()) -> dict[str, TomlTable]:
    """`in_use` are the profiles that registered units have."""
    last_read = as_last_read(store) or {}
    found = {name: last_read.get(name, {}) for name in sorted(in_use) if name != "default"}
    found |= {name: dict(tree) for name, tree in configured.items()}
    for edit in edits_in_force(configured, store):
        found[edit.profile] = merged(found.get(edit.profile, {}), nested({edit.key: edit.value}))
    return found
