"""The models' figures are filled in for a batch of snapshots at once."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from monitor.assessment.health import HORIZONS_YEARS, PERCENTILES, Health
from monitor.models.fuzzy import FuzzySystem
from monitor.models.hazard import SurvivalParameters
from monitor.models.sound_units import forecast_sound_units, tabulated_ages
from monitor.models.survival import Survival, forecast_survival


def evaluate(batch: Sequence[Health]) -> None:
    forecast_lives(batch)
    score_devices(batch)


def forecast_lives(batch: Sequence[Health]) -> None:
    """Fill in the survival figures, with one model run for all that share parameters."""
    cohorts: dict[tuple[int, bool], list[Health]] = defaultdict(list)
    for health in batch:
        if health.has_forecast:
            cohorts[id(health.asset.policy), health.with_percentiles].append(health)
    alike: dict[tuple[SurvivalParameters, bool], list[Health]] = defaultdict(list)
    for (_, with_percentiles), cohort in cohorts.items():
        alike[cohort[0].asset.policy.survival, with_percentiles] += cohort
    for (parameters, with_percentiles), cohort in alike.items():
        _forecast(parameters, cohort, PERCENTILES if with_percentiles else ())


def score_devices(batch: Sequence[Health]) -> None:
    """Fill in each cell device's fuzzy score.

    An input never reported counts as faultless, but a device with none at all has no score.
    """
    groups: dict[FuzzySystem, list[Health]] = defaultdict(list)
    for health in batch:
        if health.inputs and (system := health.asset.policy.fuzzy) and any(x is not None for x in health.inputs):
            groups[system].append(health)
    for system, group in groups.items():
        scores = system.score([[x or 0.0 for x in health.inputs] for health in group])
        for health, score in zip(group, scores.round(6).tolist(), strict=True):
            health.fuzzy_score = score


def _forecast(parameters: SurvivalParameters, cohort: list[Health], percentiles: tuple[float, ...]) -> None:
    sound, others = list[Health](), list[Health]()
    youngest, oldest = tabulated_ages(parameters)
    for health in cohort:
        if _is_seen_sound(health, youngest, oldest):
            sound.append(health)
        else:
            others.append(health)
    if sound:
        age = np.array([health.age_years for health in sound])
        _fill_in(sound, forecast_sound_units(parameters, age, HORIZONS_YEARS, percentiles))
    if others:
        entered, inspected, age = np.array([health.ages for health in others]).T
        result = forecast_survival(
            parameters,
            state=[health.state for health in others],
            entered=entered,
            inspected=inspected,
            age=age,
            horizons=HORIZONS_YEARS,
            percentiles=percentiles,
            active_hazard=[health.added_hazard for health in others],
        )
        _fill_in(others, result)


def _is_seen_sound(health: Health, youngest: float, oldest: float) -> bool:
    if health.wear_condition > 1 or health.added_hazard or not health.ages:
        return False
    entered, inspected, age = health.ages
    return not entered and inspected == age and youngest <= age <= oldest


def _fill_in(cohort: list[Health], result: Survival) -> None:
    figures = (
        result.sf.round(7),
        result.mrl_years.round(5),
        result.hazard_per_year.round(8),
        result.percentiles_years.round(3),
        result.wear_mrl_years.round(5),
    )
    for health, sf, mrl, hazard, percentile_lives, wear_mrl in zip(
        cohort, *(column.tolist() for column in figures), strict=True
    ):
        health.sf, health.percentiles_years = tuple(sf), tuple(percentile_lives)
        health.mrl_years, health.wear_mrl_years, health.hazard_per_year = mrl, wear_mrl, hazard
