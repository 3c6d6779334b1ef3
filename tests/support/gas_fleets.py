"""Simulated laboratory histories whose truth is known, and the fold of one asset's gas."""

import math
import random

from monitor.assessment.advance import Step, advance
from monitor.assessment.policies import Policies
from monitor.assessment.positions import position_of
from monitor.assets.asset import Asset
from monitor.assets.types import POWER_TRANSFORMER
from monitor.grading.readings import Reading
from monitor.grading.state import AssetState
from monitor.times import DAY, YEAR
from tests.support.plant import HEALTHY, NOW

POLICY = Policies().get(POWER_TRANSFORMER)
# By gas: a sound unit's median ppm; the usual change and yearly rate of C57.104-2019; the pre-failure rate.
_GASES = {
    "h2": (18, 40, 20, 1095),
    "ch4": (12, 30, 10, 1825),
    "c2h2": (0.1, 2, 1, 182),
    "c2h4": (8, 20, 7, 1825),
    "c2h6": (12, 25, 9, 4015),
}


def fold(samples, source="lab", age=25):
    """`samples` are (time, gases). Returns the asset, its state, and its health at each."""
    asset = Asset("north", "T1", POLICY, POWER_TRANSFORMER, commissioned=NOW - age * YEAR)
    readings = [
        Reading("north", "T1", "dga", time, source, {g: float(v) for g, v in each.items()}) for time, each in samples
    ]
    step = Step(asset, AssetState(), [(position_of(reading), reading) for reading in readings])
    advance([step], math.inf)
    return asset, step.state, [point.health for point in step.points]


def after(*samples, **options):
    """The health after samples that are (days ago, gases over healthy oil)."""
    return fold([(NOW - days * DAY, HEALTHY | gases) for days, gases in samples], **options)[2][-1]


def simulated_unit(rng: random.Random, years=10, steps=(0.5, 1)):
    """Samples a year or half a year apart, and whether an abnormal rise was going on, or had only paused, at each.

    Faults start at 2 % a year and last three years on average. Each makes a few gases, at rates from the usual one to
    three times the pre-failure one. Samples scatter by 15 %, of which a part is common to all their gases.
    """
    size, growth, step = rng.gauss(0, 0.6), rng.uniform(0, 0.06), rng.choice(steps)
    levels = {gas: ppm * math.exp(size + rng.gauss(0, 0.7)) for gas, (ppm, *_) in _GASES.items()}
    onset = rng.expovariate(0.02) - 15
    end = onset + rng.expovariate(0.3)
    rates = {
        gas: usual * (3 * prefailure / usual) ** rng.random()
        for gas, (_, _, usual, prefailure) in _GASES.items()
        if rng.random() < 0.6
    }
    samples, truths = [], []
    for year in (step * n for n in range(round(years / step))):
        lasted, common = max(min(year, end) - onset, 0), rng.gauss(0, 0.08)
        true = {gas: ppm * (1 + growth * year) + rates.get(gas, 0) * lasted for gas, ppm in levels.items()}
        measured = {gas: round(ppm * math.exp(common + rng.gauss(0, 0.127)), 1) for gas, ppm in true.items()}
        samples.append((NOW + (year - years) * YEAR, measured))
        abnormal = any(rate * lasted > _GASES[gas][1] + _GASES[gas][2] * lasted for gas, rate in rates.items())
        truths.append(abnormal and year - end < 0.9)
    return samples, truths


def calibration(units, seed):
    """For each band of the probability: how many verdicts fell in it, their mean, and the share that were gassing."""
    rng, verdicts = random.Random(seed), []
    for _ in range(units):
        samples, truths = simulated_unit(rng)
        verdicts += zip((health.gas.probability for health in fold(samples)[2]), truths, strict=True)
    table = {}
    for low, high in ((0, 0.1), (0.1, 0.3), (0.3, 0.7), (0.7, 0.9), (0.9, 1.01)):
        band = [each for each in verdicts if low <= each[0] < high]
        table[low] = len(band), *(sum(column) / len(band) for column in zip(*band, strict=True))
    return table


if __name__ == "__main__":
    for low, (count, said, were) in calibration(2500, seed=1).items():
        print(f"from {low}: {count:,} verdicts, with a mean of {said:.3f}; {were:.1%} were gassing")
