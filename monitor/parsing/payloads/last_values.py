"""The values that stand for a device. It sends only what changes, so while it is online its silence says 'the same'."""

from collections import defaultdict
from dataclasses import dataclass, field

from monitor.assessment.catalogue import KINDS
from monitor.assessment.links import LINK
from monitor.assets.asset import Key
from monitor.grading.intervals import MOISTURE
from monitor.grading.readings import ONLINE, Reading
from monitor.measurements import OWNERS
from monitor.models.gases import KEY_GASES
from monitor.times import DAY

# Monitors measure at least daily, so a gas that is unsent for this long has been measured again and found the same.
_UNSENT_SECONDS = DAY
Measure = tuple[Key, str]  # an asset and a field


@dataclass
class LastValues:
    """`values` has each good value and when it last counted. `told` is what the assets' records say is online."""

    values: dict[Measure, tuple[float, float]] = field(default_factory=dict)
    told: set[tuple[Key, str]] = field(default_factory=set)

    def news(self, now: float, *, renew: bool = False) -> list[Reading]:
        """Notes of the kinds of reading that have come online or gone off. With `renew`, also of those that stay on."""
        online = {(key, kind) for key, name in self.values for kind in _kinds_of(name)}
        notes = defaultdict[Key, dict[str, float]](dict)
        for key, kind in online | self.told if renew else online ^ self.told:
            notes[key][kind] = float((key, kind) in online)
        self.told = online
        for (key, name), (value, since) in self.values.items() if renew else ():
            if name in KEY_GASES and now - since >= _UNSENT_SECONDS:
                notes[key][name], self.values[key, name] = value, (value, now)
        return [Reading(*key, LINK, round(now, 6), ONLINE, values) for key, values in sorted(notes.items())]


def _kinds_of(name: str) -> list[str]:
    kinds = [kind.name for kind in OWNERS.get(name, ()) if not kind.fields[name].companion]
    return [MOISTURE] if name in KINDS["dga"].fields and name not in KEY_GASES else kinds
