"""Caches survival forecasts. One hardly moves within a day, so readings that do not change its inputs share it.

The answer is kept in the state, which makes it the same however the readings were cut into batches.
"""

import math
from collections.abc import Sequence

from monitor.assessment.evaluation import forecast_lives
from monitor.assessment.health import HORIZONS_YEARS, Health
from monitor.grading.state import AssetState, CachedForecast
from monitor.times import DAY


class ForecastCache:
    """Shares survival forecasts within a batch. Call `ask` for each reading in turn, and then `answer` once."""

    def __init__(self) -> None:
        self._new: list[tuple[Health, CachedForecast]] = []
        self._shared: list[tuple[Health, CachedForecast]] = []
        self._sketched: list[Health] = []

    def ask(self, health: Health, state: AssetState) -> None:
        if not (health.ages and health.has_forecast):
            return
        basis = (
            health.time // DAY,
            (state.inspected or 0.0) // DAY,
            state.renewed or 0.0,
            health.wear_condition,
            health.ages[0],
            health.added_hazard,
        )
        known = state.forecast if state.forecast and state.forecast.basis == basis else None
        if known and not health.with_percentiles:
            if known.sf:
                _share(health, known)
            else:
                self._shared.append((health, known))
        else:
            state.forecast = CachedForecast(basis)
            self._new.append((health, state.forecast))

    def sketch_all_but(self, states: Sequence[AssetState]) -> None:
        """Have `answer` compute in full only the forecasts that these states hold, and approximate the others."""
        kept = {id(state.forecast) for state in states}
        self._sketched = [health for health, forecast in self._new if id(forecast) not in kept]

    def answer(self) -> None:
        hazards = [(health.active_hazard, health.defect_hazard) for health in self._sketched]
        for health in self._sketched:
            health.active_hazard, health.defect_hazard, health.with_percentiles = 0.0, 0.0, False
        forecast_lives([health for health, _ in self._new])
        for health, hazard in zip(self._sketched, hazards, strict=True):
            health.active_hazard, health.defect_hazard = hazard
            _add_hazard(health, health.added_hazard)
        for health, forecast in self._new:
            forecast.sf, forecast.hazard_per_year = health.sf, health.hazard_per_year
            forecast.mrl_years, forecast.wear_mrl_years = health.mrl_years, health.wear_mrl_years
        for health, forecast in self._shared:
            _share(health, forecast)


def _share(health: Health, forecast: CachedForecast) -> None:
    health.sf, health.hazard_per_year = forecast.sf, forecast.hazard_per_year
    health.mrl_years, health.wear_mrl_years = forecast.mrl_years, forecast.wear_mrl_years


def _add_hazard(health: Health, more_hazard: float) -> None:
    assert health.hazard_per_year is not None
    chances = zip(health.sf, HORIZONS_YEARS, strict=True)
    health.sf = tuple(round(chance * math.exp(-more_hazard * years), 7) for chance, years in chances)
    health.hazard_per_year = round(health.hazard_per_year + more_hazard, 8)
