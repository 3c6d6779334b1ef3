"""Our own note on a source that sends only what changes, as a Sparkplug node does.

It has 1 or 0 for each kind of reading that is online or has gone off, and any gas that has stood unchanged for a day.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from monitor.engine.kinds import dga
from monitor.engine.kinds.spec import Kind
from monitor.engine.state.observations import Observation
from monitor.models.gases import KEY_GASES

if TYPE_CHECKING:
    from monitor.engine.state.fold import Fold

LINK = "link"


def _take(fold: Fold, observation: Observation) -> None:
    values = observation.highest()
    gases = {name: value for name, value in values.items() if name in KEY_GASES}
    fold.track.links.update({name: (observation.time, bool(values[name])) for name in values if name not in gases})
    if gases:
        # A level that stays must be able to confirm its alarm and to latch, or to clear one.
        dga.take_gases(fold, observation._replace(kind=dga.DGA, results=[gases]), gases)


KIND = Kind(name=LINK, code=8, title="Link", fields={}, take=_take, sections=dga.KIND.sections, public=False)
