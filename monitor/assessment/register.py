"""The register in force: the utility's assets, and the cells that they form."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

from monitor.assessment.policies import Policies
from monitor.assets.asset import Asset, Key
from monitor.assets.components import part_entries
from monitor.assets.entry import RegisterEntry, nested
from monitor.assets.types import POWER_TRANSFORMER
from monitor.errors import InputError


def asset_of(key: Key, entry: RegisterEntry, policies: Policies) -> Asset:
    parts = part_entries(entry.nameplate)
    return Asset(
        *key,
        policies.get(entry.type or POWER_TRANSFORMER, entry.profile, nested(entry.limits), parts),
        entry.type,
        cell=None if entry.departed else entry.cell,
        commissioned=entry.commissioned,
        capacitance_pf=entry.capacitance_pf,
        nameplate=entry.nameplate,
        graded_from=entry.graded_from,
        serial=entry.serial,
        retirement=entry.retirement,
        departed=entry.departed,
        aliases=entry.aliases,
        replacement_cost=entry.replacement_cost,
        failure_cost=entry.failure_cost,
        spares_group=entry.spares_group,
        parts=parts,
    )


class Register:
    """The utility's assets, and the cells that they form. `former` are those that are retired or have departed."""

    def __init__(self, assets: Iterable[Asset], policies: Policies) -> None:
        self.assets: dict[Key, Asset] = {}
        self.former: dict[Key, Asset] = {}
        for asset in assets:
            (self.former if asset.retirement or asset.departed else self.assets)[asset.key] = asset
        self.policies = policies
        self.cells: dict[Key, list[Asset]] = {}
        for _, asset in sorted(self.assets.items()):
            if asset.cell and asset.type != POWER_TRANSFORMER:
                self.cells.setdefault((asset.site, asset.cell), []).append(asset)

    @classmethod
    def of(cls, entries: Mapping[Key, RegisterEntry], policies: Policies) -> Self:
        assets = []
        for key, entry in entries.items():
            try:
                assets += [asset_of(key, entry, policies)] if entry.type or entry.retirement else []
            except InputError as error:
                raise InputError(f"{'/'.join(key)}: {error}") from None
        return cls(assets, policies)

    def is_retired(self, key: Key) -> bool:
        return key in self.former and self.former[key].retirement is not None

    def is_only_a_cell(self, key: Key) -> bool:
        return key in self.cells and key not in self.assets

    def __getitem__(self, key: Key) -> Asset:
        if known := self.assets.get(key) or self.former.get(key):
            return known
        return Asset(*key, self.policies.get(POWER_TRANSFORMER), namesake=self._by_name.get(key[1].casefold()))

    @cached_property
    def has_failure_costs(self) -> bool:
        return any(each.costs[1] for each in self.assets.values())

    @cached_property
    def _by_name(self) -> dict[str, Key | None]:
        """The one asset that has each name, which a reading with the wrong site may be of."""
        found: dict[str, Key | None] = {}
        for site, name in self.assets:
            found[name.casefold()] = None if name.casefold() in found else (site, name)
        return found
