"""Recognises a column's heading or a payload's key.

A name is understood only if all of it is: it must be made of one field's aliases, at most one unit that suits the
field, and filler words. So 'H2 rate (ppm/day)' and 'CH4/H2' are not taken for hydrogen.
"""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from monitor.engine.kinds import FIELDS
from monitor.intake.values.units import SAME, UNITS, YEARS, Unit, Units
from monitor.intake.values.words import VOCABULARY, phrases, words

Phrase = tuple[str, ...]
_LONGEST_NAME = 120
_FILLERS = phrases(VOCABULARY["fillers"])
_TEMPERATURE_WORDS = phrases("temperature, temp, temperatura, temperatur")
# What a heading may say of its dates. None of these converts anything.
_DATE_HINTS = dict.fromkeys(
    phrases(
        "utc, gmt, local, iso, unix, epoch, ms, s, hh mm, hh mm ss, yyyy, yyyy mm dd, dd mm yyyy, dd mm yy, dd mm aaaa,"
        " jj mm aaaa, tt mm jjjj, mm dd yyyy, mm dd yy"
    ),
    SAME,
)
_MILLIOHM = re.compile("m[ΩΩ]")


class Name(NamedTuple):
    """`unit` is None where the name gives none."""

    field: str
    unit: Unit | None


class Names:
    """The fields of one kind of table."""

    def __init__(self, section: str, units: Mapping[str, Units], extra: Mapping[str, list[Phrase]]) -> None:
        self._aliases: dict[str, list[Phrase]] = {}
        for table in (VOCABULARY["shared"], VOCABULARY[section]):
            for field, listed in table.items():
                self._aliases.setdefault(field, []).extend(phrases(listed))
        self._units = units
        self._spellings = {" ".join(alias): field for field, aliases in self._aliases.items() for alias in aliases}
        # The longest alias decides, so that 'ambient temperature' is not 'temperature'.
        joined = (("".join(alias), field) for field, aliases in self._aliases.items() for alias in aliases)
        self._candidates = sorted(joined, key=lambda each: -len(each[0]))
        self._pieces = {
            field: {
                piece: "".join(piece) for piece in (*aliases, *units.get(field, {}), *extra.get(field, ()), *_FILLERS)
            }
            for field, aliases in self._aliases.items()
        }
        self.nearest = lru_cache(maxsize=4096)(self._nearest)
        self._cached = lru_cache(maxsize=4096)(self._recognise)

    def recognise(self, text: str) -> Name | None:
        return self._cached(text) if len(text) <= _LONGEST_NAME else None

    def _nearest(self, text: str) -> str | None:
        """The field whose name is most like this one."""
        plain = " ".join(words(re.sub(r"[(\[].*", "", text[:_LONGEST_NAME])))
        close = get_close_matches(plain, self._spellings, n=1, cutoff=0.72)
        return self._spellings[close[0]] if close else None

    def _recognise(self, text: str) -> Name | None:
        if text in self._aliases:
            return Name(text, SAME if text in FIELDS else None)
        parts = words(text)
        if _MILLIOHM.search(text):
            return None
        letters, breaks = "".join(parts), set(accumulate(map(len, parts)))
        for field in dict.fromkeys([field for alias, field in self._candidates if alias in letters]):
            units = self._units.get(field, {})
            for used in _spell(letters, breaks, self._pieces[field]):
                found = {units[phrase] for phrase in used if phrase in units}
                # A bare 'Reference' is a report number.
                needs_unit = ("reference",) in used
                if needs_unit <= len(found) <= 1 and any(phrase in self._aliases[field] for phrase in used):
                    return Name(field, found.pop() if found else None)
        return None


def _spell(letters: str, breaks: set[int], pieces: Mapping[Phrase, str]) -> Iterator[frozenset[Phrase]]:
    """The sets of pieces that spell the letters. A piece never spans a gap of the name's own: 'C O2' is not CO2."""
    ways: dict[int, set[frozenset[Phrase]]] = {0: {frozenset()}}
    for start in range(len(letters)):
        for piece, joined in pieces.items() if start in ways else ():
            if not letters.startswith(joined, start):
                continue
            end = start + len(joined)
            own = {start + length for length in accumulate(map(len, piece))}
            whole_word = len(joined) > 2 or piece not in _FILLERS or (start in breaks | {0} and end in breaks)
            if whole_word and {b for b in breaks if start < b < end} <= own:
                ways.setdefault(end, set()).update(used | {piece} for used in sorted(ways[start], key=sorted)[:8])
    yield from sorted(ways.get(len(letters), ()), key=sorted)


READING_NAMES = Names(
    "readings",
    UNITS | dict.fromkeys(("time", "sampled"), _DATE_HINTS),
    dict.fromkeys(("hotspot_c", "ambient_c"), _TEMPERATURE_WORDS)
    | {"sampled": phrases("time, date, and, hora, heure, uhrzeit")},
)
REGISTER_NAMES = Names("register", {"capacitance_pf": UNITS["capacitance_pf"], "commissioned": _DATE_HINTS}, {})
LIFETIME_NAMES = Names("lifetimes", {"time": YEARS, "entry": YEARS}, {})
