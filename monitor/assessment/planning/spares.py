"""How many spares each pool of interchangeable units needs."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.assessment.health import Health
from monitor.assessment.planning.curves import wear_survival
from monitor.assets.asset import Asset
from monitor.assets.types import TYPE_WORDS
from monitor.measurements.oil.oil_quality import OilSection
from monitor.models.counts import failure_distribution, spares_needed


class Spares(NamedTuple):
    """The spares that one group of units needs.

    A group is `assumed` where its units were pooled only for being of one type and voltage. `held` counts the spares
    that the register has, and `chance_held_enough` is the chance that those alone cover the failures.
    """

    group: str
    assumed: bool
    units: int
    lead_time_years: float
    expected_failures: float
    spares: int
    chance_enough: float
    held: int
    to_buy: int
    chance_held_enough: float


def _pool(asset: Asset) -> tuple[str, bool]:
    if named := asset.spares_group or asset.policy.profile.spares_group:
        return named, False
    kv = asset.policy.profile.of(OilSection).voltage_kv
    return f"{kv:g} kV {TYPE_WORDS[asset.type]}" if kv else TYPE_WORDS[asset.type], True


def spares_by_group(
    assets: Sequence[Health], held: Sequence[Asset], lead_time_years: float | None, confidence: float
) -> list[Spares]:
    """Size the spares for each group of assets that have ages.

    Without a lead time, a group has the longest of its profiles'.
    """
    pools = defaultdict[tuple[str, bool], list[Health]](list)
    for health in assets:
        pools[_pool(health.asset)].append(health)
    found, stock = [], Counter(map(_pool, held))
    for (group, assumed), members in sorted(pools.items()):
        years = lead_time_years or max(health.asset.policy.profile.lead_time_years for health in members)
        unharmed = np.array([math.exp(-health.added_hazard * years) for health in members])
        chances = 1 - wear_survival(members, [years])[:, 0] * unharmed
        count = spares_needed(chances, confidence)
        at_most, have, mean = failure_distribution(chances), stock[group, assumed], round(float(chances.sum()), 4)
        enough, now = (round(float(at_most[min(each, len(at_most) - 1)]), 5) for each in (count, have))
        found.append(Spares(group, assumed, len(members), years, mean, count, enough, have, max(count - have, 0), now))
    return found
