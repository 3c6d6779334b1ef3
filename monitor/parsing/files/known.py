"""What the register and the store already have, by which a file's names are told apart."""

from collections.abc import Callable, Iterable, Mapping
from types import MappingProxyType
from typing import NamedTuple, Self

from monitor.assessment.register import Register
from monitor.assets.asset import Key, normalize_name


class Known(NamedTuple):
    """Sites, names and serial numbers are as `normalize_name` gives them."""

    sites: frozenset[str] = frozenset()
    names: frozenset[str] = frozenset()
    registered: Mapping[Key, str | None] = MappingProxyType({})  # with their types
    serials: dict[str, Key] | None = None
    unit_named: Callable[[Key], Key] = lambda key: key
    holders: Callable[[Key], list[Key]] = lambda position: []  # that have left it

    @classmethod
    def of(
        cls,
        register: Register,
        stored: Iterable[Key],
        unit_named: Callable[[Key], Key],
        holders: Callable[[Key], list[Key]],
    ) -> Self:
        keys = [*register.assets, *stored]
        serials = {
            normalize_name(asset.serial): key
            for key, asset in (register.former | register.assets).items()
            if asset.serial
        }
        sites, names = (frozenset(normalize_name(key[at]) for key in keys) for at in (0, 1))
        return cls(
            sites, names, {key: asset.type for key, asset in register.assets.items()}, serials, unit_named, holders
        )
