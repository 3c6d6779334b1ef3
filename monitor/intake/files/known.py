"""What the register and the store already have, by which a file's names are told apart."""

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple, Self

from monitor.engine.assets import Key, Register
from monitor.intake.values.words import likeness


class Known(NamedTuple):
    """Sites, names and serial numbers are as `likeness` gives them."""

    sites: frozenset[str] = frozenset()
    names: frozenset[str] = frozenset()
    registered: Mapping[Key, str | None] = MappingProxyType({})  # with their types
    serials: dict[str, Key] | None = None

    @classmethod
    def of(cls, register: Register, stored: Iterable[Key]) -> Self:
        keys = [*register.assets, *stored]
        serials = {likeness(asset.serial): key for key, asset in register.assets.items() if asset.serial}
        sites, names = (frozenset(likeness(key[at]) for key in keys) for at in (0, 1))
        return cls(sites, names, {key: asset.type for key, asset in register.assets.items()}, serials)
