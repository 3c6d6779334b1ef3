"""Runs the model of gassing on a source's history, and keeps its verdict.

The model runs at each sample, at each new day of a monitor, and at once when a monitor leaves its expected band. Most
units are flat, and `_ceilings` can say so for a small share of the cost.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from statistics import median
from typing import NamedTuple

import msgspec
import numpy as np

from monitor.assets.policy import Policy
from monitor.grading.fold import Fold
from monitor.measurements.gas import history
from monitor.measurements.gas.history import DAY_COLUMN, GAS_COLUMNS, OUTAGES_COLUMN
from monitor.measurements.gas.settings import ActiveHazardSection, GasRateSection, GassingSection
from monitor.measurements.gas.state import Episode, GasRise, GasState, Judgement, Series
from monitor.models.arrays import Floats
from monitor.models.gases import FAULT_GASES, KEY_GASES
from monitor.models.gassing.inputs import GasHistory, GasPrior, GassingModel
from monitor.models.gassing.posterior import judge_gassing
from monitor.models.gassing.verdict import GassingVerdict, faded, relative_hazard
from monitor.times import DAY, HOUR, YEAR

PAPER_GAS = "co"
# Under these, a probability and a hazard count as none.
LEAST_PROBABILITY, LEAST_HAZARD = 0.05, 1e-4
_LEAST_PACE = 1e-3
_YEAR_DAYS = YEAR / DAY
# A history is flat while no gas is this share of an abnormal rise above any earlier point, and a sample's scatter.
_FLAT_SHARE = 0.6
_GONE = 3
_OVER = 0.9  # the probability from which an episode is taken to be over, and the record starts again


class Models(NamedTuple):
    """A profile's models, each by whether the source is a monitor, and what `_ceilings` needs for each key gas."""

    faults: tuple[GassingModel, GassingModel]
    paper: tuple[GassingModel, GassingModel]
    change: tuple[Floats, Floats]
    rate: Floats
    sample_scatter: float
    first_ceilings: dict[str, float]


@lru_cache(maxsize=256)
def models_of(policy: Policy) -> Models:
    own, hazard = policy.profile.of(GassingSection), policy.profile.of(ActiveHazardSection)

    def prior(gas: str, wander: float, change: float) -> GasPrior:
        # Carbon monoxide has no pace, and its pre-failure rate only bounds the rates that are weighed.
        fastest = max(hazard.prefailure_rate.get(gas, 1000.0), own.usual_rate[gas])
        paces = (
            hazard.typical_rate.get(gas, 0.0),
            fastest,
            hazard.prefailure_level.get(gas, 1.0),
            hazard.weight.get(gas, 0.0),
        )
        levels = own.resolution[gas], wander * own.wander[gas], own.ordinary_level[gas], own.ordinary_spread[gas]
        return GasPrior(own.usual_rate[gas], change * own.usual_change[gas], *paces, *levels)

    def model(gases: Iterable[str], *, monitor: bool) -> GassingModel:
        return GassingModel(
            gases={
                gas: prior(gas, *((1.0, own.monitor_change) if monitor else (own.sample_wander, 1.0))) for gas in gases
            },
            onsets_a_year=own.onsets_a_year,
            stops_a_year=own.stops_a_year,
            gas_involved=own.gas_involved,
            old_episode=own.old_episode,
            growth=own.growth,
            wrong_sample=0.0 if monitor else own.wrong_sample,
            recalibration=own.recalibration,
            quiet_years=(own.monitor_quiet_days if monitor else own.sample_quiet_days) / _YEAR_DAYS,
            shortest_years=hazard.shortest_days / _YEAR_DAYS,
            quickenings_a_year=own.quickenings_a_year,
            # Samples are too far apart to show it.
            slowings_a_year=own.slowings_a_year if monitor else 0.0,
        )

    faults, paper = ((model(gases, monitor=False), model(gases, monitor=True)) for gases in (FAULT_GASES, [PAPER_GAS]))
    change, rate = (
        np.array([each.get(gas, math.inf) for gas in KEY_GASES]) for each in (own.usual_change, own.usual_rate)
    )
    first = {gas: own.ordinary_level[gas] + 1.5 * own.ordinary_spread[gas] for gas in FAULT_GASES}
    changes = _FLAT_SHARE * change, _FLAT_SHARE * own.monitor_change * change
    return Models(faults, paper, changes, _FLAT_SHARE * np.minimum(rate, 1e9) / _YEAR_DAYS, own.sample_scatter, first)


def hazard_of(pace: float, rules: ActiveHazardSection) -> float:
    """The active hazard a year."""
    hazard = rules.prefailure_hazard * float(relative_hazard(pace))
    return hazard if hazard >= LEAST_HAZARD else 0.0


def _ceilings(series: Series, models: Models, time: float) -> dict[str, float]:
    """The level of each gas up to which the history is plainly flat."""
    rows = history.table(series.points)[: None if series.is_monitor else -1]
    found = dict(models.first_ceilings) if series.from_new and len(rows) < 3 else {}
    if len(rows):
        usual = models.change[series.is_monitor] + models.rate * (time / DAY - rows[:, DAY_COLUMN, None])
        allowed = rows[:, GAS_COLUMNS] * (1 if series.is_monitor else 1 + models.sample_scatter) + usual
        for gas, ppm in zip(KEY_GASES, np.fmin.reduce(allowed).tolist(), strict=True):
            if ppm < found.get(gas, math.inf):
                found[gas] = ppm
    return found


def follow(fold: Fold, series: Series, time: float, *, afresh: bool) -> bool:
    """Judge the history if that is due, and return whether it was. `afresh` is for a sample or a new day."""
    models, levels = models_of(fold.policy), series.levels
    if afresh:
        series.ceilings = _ceilings(series, models, time)
    over = [gas for gas, ceiling in series.ceilings.items() if levels.get(gas, 0.0) > ceiling]
    judged = False
    for judgement, by_source in ((series.faults, models.faults), (series.paper, models.paper)):
        model = by_source[series.is_monitor]
        if (afresh and (judgement.episode or judgement.in_alarm)) or any(gas in model.gases for gas in over):
            _judge(fold, series, judgement, model, time)
            judged = True
    if judged and series.is_monitor:  # until tomorrow, only a further rise calls for the model
        for gas, step in zip(KEY_GASES, models.change[True].tolist(), strict=True):
            if gas in over:
                series.ceilings[gas] = 1.1 * levels[gas] + step / 2
    elif judged:
        series.ceilings = {}
    return judged


def history_for(fold: Fold, series: Series, judgement: Judgement, gases: Iterable[str]) -> GasHistory:
    rows, scatter = history.with_scatter(series, fold.profile.of(GassingSection).sample_scatter)
    if judgement.since is not None:
        start = min(int(np.searchsorted(rows[:, DAY_COLUMN], judgement.since / DAY - 0.01)), len(rows) - 1)
        rows, scatter = rows[start:], scatter[start:]
    columns, days = [KEY_GASES.index(gas) for gas in gases], rows[:, DAY_COLUMN]
    gas_state, rules, rebound = fold.state.of(GasState), fold.profile.of(GasRateSection), None
    if gas_state.treated_at is not None and gas_state.untreated and rules.rebound_days:
        returned = -np.expm1(-3 * np.maximum(days - gas_state.treated_at / DAY, 0) / rules.rebound_days)
        rebound = np.outer(returned, [rules.rebound_fraction * gas_state.untreated.get(gas, 0.0) for gas in gases])
    from_new = series.from_new and judgement.since is None and judgement is series.faults
    ppm, outages = rows[:, GAS_COLUMNS][:, columns], rows[1:, OUTAGES_COLUMN]
    if not series.is_monitor and len(ppm) > 2:
        ppm = _without_gas_that_has_gone(ppm, models_of(fold.policy).change[False][columns])
    # Treating the oil mends no fault, so one that was gassing is as likely as not to go on.
    carried, is_first = gas_state.carried, judgement is series.faults and not (series.from_new or judgement.since)
    going_on = float(bool(is_first and carried and carried.was_gassing and not carried.repaired))
    return GasHistory(days / _YEAR_DAYS, ppm, scatter[:, columns], outages, from_new, rebound, going_on)


def _without_gas_that_has_gone(ppm: Floats, margin: Floats) -> Floats:
    """The model lets no gas leak away, so a level is left out once two samples are far under it.

    They are the two beside it, or two later ones in a row. The newest sample has no say, or more gas in it could
    bring an old level back and so hide the rise.
    """
    earlier = np.concatenate([np.zeros_like(ppm[:1]), ppm[:-1]])
    beside = np.maximum(earlier[:-2], earlier[2:])
    later = np.fmin.accumulate(np.maximum(earlier[2:-1], earlier[3:])[::-1])[::-1]
    beside[:-1] = np.fmin(beside[:-1], later)
    return np.concatenate([np.where(ppm[:-2] > _GONE * beside + margin, np.nan, ppm[:-2]), ppm[-2:]])


def _judge(fold: Fold, series: Series, judgement: Judgement, model: GassingModel, time: float) -> None:
    record = history_for(fold, series, judgement, model.gases)
    verdict, hazard_rules = judge_gassing(model, record), fold.profile.of(ActiveHazardSection)
    before, new = judgement.episode, None
    if verdict.probability >= LEAST_PROBABILITY or _counts(verdict.pace, hazard_rules):
        new = _episode(model, record, verdict, time)
    if fold.in_doubt and before and (not new or new.pace < before.pace or new.probability < before.probability):
        fold.refold_when_due(time)
        return
    if before and (held := _held(fold, series, before, model, time)) and held.pace > (new.pace if new else 0.0):
        told = new if new and not held.contradictions and verdict.probability + verdict.ended > 0.5 else held
        paces = {name: getattr(held, name) for name in ("pace", "pace_low", "pace_high", "contradictions")}
        new = msgspec.structs.replace(told, probability=verdict.probability, **paces)
    rules, judgement.episode = fold.profile.of(GasRateSection), new
    judgement.in_alarm = verdict.probability > (
        rules.clear_probability if judgement.in_alarm else rules.raise_probability
    )
    if verdict.ended > _OVER and math.isfinite(verdict.end):
        # The next episode is judged from the level that this one left. A monitor's medians may not have reached it.
        later = record.years[record.years > verdict.end]
        judgement.since = float(later[0] if series.is_monitor else verdict.end) * YEAR


def _counts(pace: float, rules: ActiveHazardSection) -> bool:
    """Whether a pace is more than a sound unit's, by its own size or by the hazard that the profile gives it."""
    return pace >= _LEAST_PACE or pace * rules.prefailure_hazard >= LEAST_HAZARD


def _held(fold: Fold, series: Series, before: Episode, model: GassingModel, time: float) -> Episode | None:
    """What is left of the last verdict. Its pace fades no faster than a pause makes it, whatever the next reading is.

    Only a level that was never confirmed is doubted: one reading against it leaves a tenth, and a second nothing.
    """
    gas, rise = next(iter(before.rises.items()))
    if gas not in series.levels:
        return before
    is_lower = series.levels[gas] < rise.after / 2
    confirmations = sum(ppm >= rise.after / 2 for _, ppm in history.known_points(series, gas)) if is_lower else 0
    contradictions = before.contradictions + 1 if is_lower and confirmations < 2 + series.is_monitor else 0
    share = 0.1 ** ((time - before.time) / YEAR / model.quiet_years + bool(contradictions))
    if contradictions >= fold.profile.alarms.latch_contradictions:
        return None
    paces = {name: float(faded(getattr(before, name), share)) for name in ("pace", "pace_low", "pace_high")}
    if not _counts(paces["pace"], fold.profile.of(ActiveHazardSection)):
        return None
    return msgspec.structs.replace(before, time=time, contradictions=contradictions, **paces)


def _episode(model: GassingModel, record: GasHistory, verdict: GassingVerdict, time: float) -> Episode:
    def weight(gas: str) -> float:
        prior = model.gases[gas]
        return verdict.latest[gas] * max(prior.weight, 1e-3) / min(prior.prefailure_rate, prior.prefailure_level)

    likeliest, rises = max(verdict.abnormal.values()), {}
    ran_away = verdict.quickened > verdict.onset
    start, end = float(record.years[0]), min(verdict.quickened if ran_away else verdict.end, float(record.years[-1]))
    recorded = (end - start) / (end - verdict.onset) if verdict.onset < start else 1.0  # its share of the episode
    for gas in sorted((g for g, chance in verdict.abnormal.items() if chance >= min(0.5, likeliest)), key=weight)[::-1]:
        ppm = record.ppm[:, list(model.gases).index(gas)]
        earlier, after = ppm[(ppm == ppm) & (record.years <= verdict.onset)][-3:], float(ppm[ppm == ppm][-1])
        if math.isfinite(verdict.end):  # the gas may since have gone
            after = float(ppm[ppm == ppm][record.years[ppm == ppm] >= verdict.onset].max(initial=after))
        # The last level before the onset may have been a wrong one, or have been rising already.
        levels = [median(earlier.tolist()), float(earlier[-1])] if earlier.size else [float(ppm[ppm == ppm][0])]
        before = levels[int(np.argmin(np.abs(after - verdict.rise[gas] - np.array(levels))))]
        latest = verdict.latest[gas] if ran_away else 0.0
        fitted = latest + recorded * max(verdict.rise[gas] - latest, 0)
        then = np.interp(verdict.quickened, record.years[ppm == ppm], ppm[ppm == ppm]) if ran_away else before
        rises[gas] = GasRise(*(float(f"{each:.6g}") for each in (before, after, fitted, then)))
    return Episode(
        time,
        verdict.probability,
        round(verdict.onset * YEAR / HOUR) * HOUR,
        round(verdict.end * YEAR / HOUR) * HOUR if math.isfinite(verdict.end) else None,
        round(start * YEAR / HOUR) * HOUR if verdict.onset < start else None,
        rises,
        verdict.pace,
        min(verdict.pace_low, verdict.pace),
        max(verdict.pace_high, verdict.pace),
        round(verdict.quickened * YEAR / HOUR) * HOUR if ran_away else None,
        round(float(record.years[-1]) * YEAR / HOUR) * HOUR,
    )
