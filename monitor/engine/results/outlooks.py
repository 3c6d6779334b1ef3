"""The survival model's answer hardly moves within a day, so a reading that hardly changes its inputs shares one.

The answer is kept in the track, which makes it the same however the readings were cut into batches.
"""

import math
from collections.abc import Sequence

from monitor.engine.results.evaluation import forecast_lives
from monitor.engine.results.health import HORIZONS_YEARS, Health
from monitor.engine.state.track import Outlook, Track
from monitor.engine.times import DAY

# A sensor's noise moves the active hazard at nearly every reading. Up to this much a year, the answer is adjusted.
_SLIGHT_HAZARD = 2e-5
# Then MRL moves by -(1 + cv^2) / 2 * MRL^2 for each unit of hazard, and a worn unit's remaining life has cv near 0.6.
_LIFE_SLOPE = 2 / 3


class Outlooks:
    """For one batch of readings: `ask` for each in its turn, then `answer` for those that had no answer to share."""

    def __init__(self) -> None:
        self._new: list[tuple[Health, Outlook]] = []
        self._shared: list[tuple[Health, Outlook]] = []
        self._sketched: list[Health] = []

    def ask(self, health: Health, track: Track) -> None:
        if not health.ages:
            return
        basis = (
            health.time // DAY,
            (track.inspected or 0.0) // DAY,
            track.renewed or 0.0,
            health.condition,
            health.ages[0],
            float(health.active_hazard > 0),
        )
        known = track.outlook if track.outlook and track.outlook.basis == basis else None
        if known and abs(health.active_hazard - known.active_hazard) <= _SLIGHT_HAZARD and not health.with_percentiles:
            if known.sf:
                _share(health, known)
            else:
                self._shared.append((health, known))
        else:
            track.outlook = Outlook(basis, health.active_hazard)
            self._new.append((health, track.outlook))

    def sketch_all_but(self, tracks: Sequence[Track]) -> None:
        """Only the outlooks that these tracks now hold are to be answered in full."""
        kept = {id(track.outlook) for track in tracks}
        self._sketched = [health for health, outlook in self._new if id(outlook) not in kept]

    def answer(self) -> None:
        hazards = [health.active_hazard for health in self._sketched]
        for health in self._sketched:
            health.active_hazard, health.with_percentiles = 0.0, False
        forecast_lives([health for health, _ in self._new])
        for health, hazard in zip(self._sketched, hazards, strict=True):
            health.active_hazard = hazard
            _add_hazard(health, hazard)
        for health, outlook in self._new:
            outlook.sf, outlook.hazard_per_year = health.sf, health.hazard_per_year
            outlook.mrl_years, outlook.wear_mrl_years = health.mrl_years, health.wear_mrl_years
        for health, outlook in self._shared:
            _share(health, outlook)


def _share(health: Health, outlook: Outlook) -> None:
    health.sf, health.hazard_per_year = outlook.sf, outlook.hazard_per_year
    health.mrl_years, health.wear_mrl_years = outlook.mrl_years, outlook.wear_mrl_years
    if health.active_hazard != outlook.active_hazard:
        _adjust(health, health.active_hazard - outlook.active_hazard)


def _adjust(health: Health, more_hazard: float) -> None:
    """Exact, but for the residual life."""
    assert health.mrl_years is not None
    _add_hazard(health, more_hazard)
    health.mrl_years = round(health.mrl_years - _LIFE_SLOPE * more_hazard * health.mrl_years**2, 5)


def _add_hazard(health: Health, more_hazard: float) -> None:
    assert health.hazard_per_year is not None
    chances = zip(health.sf, HORIZONS_YEARS, strict=True)
    health.sf = tuple(round(chance * math.exp(-more_hazard * years), 7) for chance, years in chances)
    health.hazard_per_year = round(health.hazard_per_year + more_hazard, 8)
