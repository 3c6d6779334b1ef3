"""How many spares each pool of interchangeable units needs."""

import math
from collections import defaultdict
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

    A group is `assumed` where its units were pooled only for being of one type and voltage.
    """

    group: str
    assumed: bool
    units: int
    lead_time_years: float
    expected_failures: float
    spares: int
    chance_enough: float


def _pool(asset: Asset) -> tuple[str, bool]:
    if named := asset.spares_group or asset.policy.profile.spares_group:
        return named, False
    kv = asset.policy.profile.of(OilSection).voltage_kv
    return f"{kv:g} kV {TYPE_WORDS[asset.type]}" if kv else TYPE_WORDS[asset.type], True


def spares_by_group(assets: Sequence[Health], lead_time_years: float | None, confidence: float) -> list[Spares]:
    """Size the spares for each group of assets that have ages.

    For assets that have ages, as they stand. Without a lead time, a group has the longest of its profiles'.
    """
    pools = defaultdict[tuple[str, bool], list[Health]](list)
    for health in assets:
        pools[_pool(health.asset)].append(health)
    found = []
    for (group, assumed), members in sorted(pools.items()):
        years = lead_time_years or max(health.asset.policy.profile.lead_time_years for health in members)
        unharmed = np.array([math.exp(-health.added_hazard * years) for health in members])
        chances = 1 - wear_survival(members, [years])[:, 0] * unharmed
        count = spares_needed(chances, confidence)
        enough = float(failure_distribution(chances)[count])
        found.append(
            Spares(group, assumed, len(members), years, round(float(chances.sum()), 4), count, round(enough, 5))
        )
    return found
