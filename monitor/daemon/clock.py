"""The daemon's clock, which notices when the system's is stepped."""

import time
from collections.abc import Callable

_STEP_SECONDS = 30.0


class Clock:
    def __init__(self, wall: Callable[[], float] = time.time, steady: Callable[[], float] = time.monotonic) -> None:
        self.now, self.steady = wall, steady
        self._offset = self._largest_offset = wall() - steady()

    def step(self) -> float:
        """How far the system clock has jumped since this was last asked, or 0."""
        offset = self.now() - self.steady()
        jump, self._offset = offset - self._offset, offset
        self._largest_offset = max(self._largest_offset, offset)
        return jump if abs(jump) > _STEP_SECONDS else 0.0

    def latest(self) -> float:
        """The present, had the clock never been set back. Sound readings must not be refused for that."""
        return max(self.now(), self.steady() + self._largest_offset)
