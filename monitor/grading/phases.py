"""Compares the phases of one test, such as a breaker's three poles or the three resistances of one winding."""

import re
from functools import lru_cache
from typing import NamedTuple

from monitor.assets.indicators import of_part
from monitor.grading.state import AssetState
from monitor.times import DAY
from monitor.wording import number

_TERMINAL = re.compile(r"(?i)([hxy])[0-3]|([123])[uvwn]")
_PHASE = re.compile(r"(?i)phase|fase|ph|pole|polo|to|[abcn]{1,2}|[rst]|[uvwn]{1,2}|y|l?[123]|red|yellow|blue")
_TAP = re.compile(r"(?i)(.*?)((?:\btap .*)?)")


@lru_cache(maxsize=4096)
def family_of(part: str) -> str:
    """What a part shares with its other phases: 'H tap 5' for 'H1-H2 tap 5', and nothing for 'phase B'."""
    name, tap = found.groups() if (found := _TAP.fullmatch(part)) else (part, "")
    kept = []
    for word in re.findall(r"[^\W_]+", name):
        if terminals := _TERMINAL.findall(word) if not _TERMINAL.sub("", word) else []:
            kept += [letter.upper() or f"winding {digit}" for letter, digit in terminals]
        elif not _PHASE.fullmatch(word):
            kept.append(word)
    return " ".join([*dict.fromkeys(kept), *filter(None, [tap])])


class Phases(NamedTuple):
    """One measure on the phases of one `family`, by part."""

    family: str
    values: dict[str, float]

    @property
    def rising(self) -> list[float]:
        return sorted(self.values.values())

    @property
    def is_complete(self) -> bool:
        return len(self.values) >= 3

    def words(self, unit: str) -> str:
        return ", ".join(f"{part} {number(value)}" for part, value in self.values.items()) + f" {unit}"


def phases_of(state: AssetState, measure: str, part: str, value: float, time: float) -> Phases | None:
    """A part's new value, with what its other phases gave within a day. None if there are none."""
    family = family_of(part)
    found = {
        each: state.values[name]
        for each in state.parts.values()
        if (name := of_part(measure, each)) in state.seen
        and time - state.seen[name] < DAY
        and family_of(each) == family
    } | {part: value}
    return Phases(family, dict(sorted(found.items()))) if part and len(found) > 1 else None
