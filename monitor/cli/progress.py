"""Progress of long commands, on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

_PLAIN_PROGRESS_SECONDS = 5


class Meter:
    """A bar on a terminal. Elsewhere, such as in a job's log, a line now and then."""

    def __init__(self, bar: Progress) -> None:
        self._bar, self._task, self._said = bar, bar.add_task("", total=None), time.monotonic()
        self.start("Surveying", None)

    def start(self, label: str, total: int | None) -> None:
        self._label, self._done, self._total = label, 0, total
        self._bar.reset(self._task, description=label, total=total)

    def advance(self, amount: int) -> None:
        self._done += amount
        self._bar.advance(self._task, amount)
        if self._bar.disable and time.monotonic() - self._said > _PLAIN_PROGRESS_SECONDS and self._total:
            self._said = time.monotonic()
            print(f"{self._label}: {min(self._done / self._total, 1):.0%}", file=sys.stderr, flush=True)


@contextmanager
def progress() -> Iterator[Meter]:
    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar:
        yield Meter(bar)
