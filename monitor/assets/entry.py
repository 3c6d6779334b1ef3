"""What the register says of one unit. Its site and name are its position, and are no part of the entry."""

import math
from collections.abc import Mapping
from datetime import datetime, tzinfo
from typing import Any, NamedTuple, Self

import msgspec

from monitor.assets.asset import Key, Retirement
from monitor.assets.profile import TomlTable, merged
from monitor.times import DAY

# Among an entry's `fields`, these go before the key of a limit, and before the heading of nameplate text.
LIMIT, TEXT = "limit:", "text:"
_PLAIN = (
    *("type", "cell", "serial", "profile", "aliases", "capacitance_pf"),
    *("replacement_cost", "failure_cost", "spares_group"),
)
Fields = dict[str, Any]


class RegisterEntry(msgspec.Struct, frozen=True, omit_defaults=True):
    """A unit with no `type` is not registered. One that has `departed` was, and keeps its last entry.

    `limits` are the unit's own values for a profile's keys, by their dotted names.
    """

    type: str | None = None
    cell: str | None = None
    commissioned: float | None = None
    graded_from: float = -math.inf
    serial: str | None = None
    retirement: Retirement | None = None
    profile: str | None = None
    limits: dict[str, Any] = {}
    nameplate: dict[str, str] = {}
    aliases: tuple[str, ...] = ()
    capacitance_pf: float | None = None
    replacement_cost: float | None = None
    failure_cost: float | None = None
    spares_group: str | None = None
    departed: bool = False

    @property
    def registered(self) -> bool:
        return self.type is not None and not self.departed

    def fields(self) -> Fields:
        """What is known, with one item for each cell that a register would have."""
        found: Fields = {name: value for name in _PLAIN if (value := getattr(self, name))}
        if self.commissioned is not None:
            found["commissioned"] = self.commissioned, self.graded_from
        if self.retirement:
            found["retired"] = self.retirement
        found |= {LIMIT + key: value for key, value in self.limits.items()}
        return found | {TEXT + heading: text for heading, text in self.nameplate.items()}

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """With other values for some of its `fields`. None empties one."""
        fields = {name: value for name, value in (self.fields() | dict(changes)).items() if value is not None}
        commissioned, graded_from = fields.get("commissioned", (None, -math.inf))
        limits, nameplate = (
            {name.removeprefix(prefix): value for name, value in fields.items() if name.startswith(prefix)}
            for prefix in (LIMIT, TEXT)
        )
        return type(self)(
            **{name: fields[name] for name in _PLAIN if name in fields},
            commissioned=commissioned,
            graded_from=graded_from,
            retirement=fields.get("retired"),
            limits=limits,
            nameplate=nameplate,
            departed=self.departed,
        )

    def cells(self, zone: tzinfo) -> dict[str, str]:
        """As a register writes it, by heading. Read back, the cells give the same entry."""
        rated = {name for name in self.limits if name.rpartition(".")[2] in self.nameplate}
        fields = ((name, value) for name, value in self.fields().items() if name.removeprefix(LIMIT) not in rated)
        return {heading_of(name): cell_text(name, value, zone) for name, value in fields}


class ListedUnit(NamedTuple):
    """A row of a register."""

    key: Key
    entry: RegisterEntry


def differences(before: RegisterEntry, after: RegisterEntry) -> Fields:
    """The changes that turn one entry into the other."""
    if before == after:
        return {}
    old, new = before.fields(), after.fields()
    return {name: new.get(name) for name in old | new if old.get(name) != new.get(name)}


def change_words(before: RegisterEntry, after: RegisterEntry, zone: tzinfo) -> str:
    """Such as 'commissioned 1988 to 1990; maker ABB'."""
    old, clauses = before.fields(), []
    for name, value in differences(before, after).items():
        was, new = (cell_text(name, each, zone) for each in (old.get(name), value))
        if was != new:
            clauses.append(f"{heading_of(name)} " + (f"{was} to {new or 'nothing'}" if was else new))
    return "; ".join(clauses)


def heading_of(name: str) -> str:
    return name.removeprefix(TEXT) if name.startswith(TEXT) else name.removeprefix(LIMIT)


def cell_text(name: str, value: Any, zone: tzinfo) -> str:
    if value is None:
        return ""
    if name == "commissioned":
        is_bare_year = 2 * DAY < value[0] - value[1] < math.inf
        return datetime.fromtimestamp(value[0], zone).date().isoformat()[: 4 if is_bare_year else 10]
    if name == "retired":
        undated = "failed" if value.failed else "yes"
        return undated if value.time is None else datetime.fromtimestamp(value.time, zone).date().isoformat()
    if isinstance(value, list | tuple):
        return ("; " if name == "aliases" else " ").join(cell_text("", each, zone) for each in value)
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def plain_serial(serial: str | None) -> str:
    """Case, punctuation, and the zeros that a spreadsheet drops, do not make another unit."""
    return "".join(filter(str.isalnum, serial or "")).casefold().lstrip("0")


def nested(limits: Mapping[str, Any]) -> TomlTable:
    """Values by their dotted names, as a profile's tables."""
    tree: TomlTable = {}
    for path, value in limits.items():
        for key in reversed(path.split(".")):
            value = {key: value}
        tree = merged(tree, value)
    return tree


def dotted(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A profile's values, by their dotted names."""
    found: dict[str, Any] = {}
    for key, value in tree.items():
        found |= dotted(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value}
    return found
