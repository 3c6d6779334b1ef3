"""The survival model's answer hardly moves within a day, so a reading that changes none of its inputs shares one.

The answer is kept in the track, which makes it the same however the readings were cut into batches.
"""

from monitor.engine.results.health import Health, forecast_lives
from monitor.engine.state.track import Outlook, Track
from monitor.engine.times import DAY


class Outlooks:
    """For one batch of readings: `ask` for each in its turn, then `answer` for all."""

    def __init__(self) -> None:
        self._new: list[tuple[Health, Outlook]] = []
        self._shared: list[tuple[Health, Outlook]] = []

    def ask(self, health: Health, track: Track) -> None:
        if not health.ages:
            return
        basis = (
            health.time // DAY,
            (track.inspected or 0.0) // DAY,
            track.renewed or 0.0,
            health.condition,
            health.ages[0],
            health.active_hazard,
        )
        if track.outlook and track.outlook.basis == basis and not health.with_percentiles:
            self._shared.append((health, track.outlook))
        else:
            track.outlook = Outlook(basis)
            self._new.append((health, track.outlook))

    def answer(self) -> None:
        forecast_lives([health for health, _ in self._new])
        for health, outlook in self._new:
            outlook.sf, outlook.hazard_per_year = health.sf, health.hazard_per_year
            outlook.mrl_years, outlook.wear_mrl_years = health.mrl_years, health.wear_mrl_years
        for health, outlook in self._shared:
            health.sf, health.hazard_per_year = outlook.sf, outlook.hazard_per_year
            health.mrl_years, health.wear_mrl_years = outlook.mrl_years, outlook.wear_mrl_years
