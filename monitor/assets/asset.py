"""An asset, as the register describes it."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from monitor.assets.components import PartEntry, is_same_component
from monitor.assets.policy import Policy, digest
from monitor.times import day_of

# The site of an asset whose file named none. The register adopts such an asset by name.
NO_SITE = "unassigned"

Key = tuple[str, str]  # site and name


def normalize_name(name: str) -> str:
    """Normalize a name, so that case, the width of letters and a final full stop make no difference."""
    return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")


def normalize_key(key: Key) -> Key:
    return normalize_name(key[0]), normalize_name(key[1])


def natural_order(key: Key) -> Key:
    """A key to sort by, so that T2 comes before T10."""
    site, name = (re.sub("[0-9]+", lambda digits: digits[0].zfill(12), each.casefold()) for each in key)
    return site, f"{name} {key}"


def named(key: Key) -> str:
    return "/".join(key)


class Retirement(NamedTuple):
    """When and how a unit left service. `time` is None where the register says only that the unit is retired."""

    time: float | None
    failed: bool = False

    @property
    def words(self) -> str:
        return ("failed" if self.failed else "was retired") + ("" if self.time is None else f" on {day_of(self.time)}")


@dataclass(frozen=True, slots=True)
class Asset:
    """A transformer or a device in a cell.

    `type` is None for an asset that was never in the register. It is graded as a power transformer.

    One that has `departed` from the register keeps its last entry.
    Readings before `graded_from` are of the unit that stood there before.
    """

    site: str
    name: str
    policy: Policy
    type: str | None = None
    cell: str | None = None
    commissioned: float | None = None
    capacitance_pf: float | None = None
    nameplate: Mapping[str, str] = field(default_factory=dict)
    graded_from: float = -math.inf
    serial: str | None = None
    retirement: Retirement | None = None
    departed: bool = False
    namesake: Key | None = None  # of one that is not registered: the one asset of its name, at another site
    aliases: tuple[str, ...] = ()  # other names that its readings may come under
    # The register's own, which stand in for the profile's. They differ for each unit, and would each need a policy.
    replacement_cost: float | None = None
    failure_cost: float | None = None
    spares_group: str | None = None
    parts: tuple[PartEntry, ...] = ()

    def part_entry(self, part: str) -> PartEntry | None:
        return next((each for each in self.parts for name in each.names if is_same_component(name, part)), None)

    @property
    def costs(self) -> tuple[float | None, float | None]:
        """The costs of a planned replacement and of a failure."""
        profile = self.policy.profile
        return (
            self.replacement_cost or profile.replacement_cost or None,
            self.failure_cost or profile.failure_cost or None,
        )

    @property
    def key(self) -> Key:
        return self.site, self.name

    def is_gone_at(self, time: float) -> bool:
        return self.retirement is not None and (self.retirement.time is None or self.retirement.time <= time)

    @property
    def registered(self) -> bool:
        return self.type is not None and not self.departed

    def fingerprint(self) -> bytes:
        """Changes whenever the same readings could give another state or other points."""
        common, by_kind = self.policy.digests
        facts = (self.site, self.type, self.cell, self.commissioned, self.graded_from, self.capacitance_pf)
        capacitances = [(each.name, each.capacitance_pf) for each in self.parts if each.capacitance_pf]
        return digest((common, *facts, self.retirement, *capacitances), 8) + by_kind
