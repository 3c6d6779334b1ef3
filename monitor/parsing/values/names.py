"""Recognises a column's heading or a payload's key.

A name is understood only if all of it is: it must be made of one field's aliases, at most one unit that suits the
field, and filler words. So 'H2 rate (ppm/day)' and 'CH4/H2' are not taken for hydrogen.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from monitor.assessment.catalogue import KINDS
from monitor.measurements import FIELDS
from monitor.parsing.values.money import CURRENCIES, MONEY_UNITS
from monitor.parsing.values.units import SAME, UNITS, YEARS, Unit, Units
from monitor.parsing.values.words import VOCABULARY, phrases, words

Phrase = tuple[str, ...]
_LONGEST_NAME = 120
_FILLERS = phrases(VOCABULARY["fillers"])
# What a heading may say of its dates. None of these converts anything.
_DATE_HINTS = dict.fromkeys(
    phrases(
        "utc, gmt, local, iso, unix, epoch, ms, s, hh mm, hh mm ss, yyyy, yyyy mm dd, dd mm yyyy, dd mm yy, dd mm aaaa,"
        " jj mm aaaa, tt mm jjjj, mm dd yyyy, mm dd yy, yy mm dd"
    ),
    SAME,
)
_CLAIMS = [(kind.name, claim) for kind in KINDS.values() for claim in kind.claims]
# Only their case tells these apart, which words lose.
_MILLIOHM, _MEGOHM = re.compile("m[ΩΩ]"), re.compile("(?<![A-Za-z])M ?(?:[ΩΩ]|[Oo]hms?)")

# Cyrillic and Greek capitals that look like those of a formula.
_LOOK_ALIKES = str.maketrans("\u0421\u041d\u041e\u0397\u039f\u039d", "CHOHON")
_FORMULA = re.compile(r"(?<![^\W_])[CHON\u0421\u041d\u041e\u0397\u039f\u039d0-9₂₄₆]+(?![^\W_])")


def in_latin(text: str) -> str:
    """Put each chemical formula that was typed on another keyboard into Latin letters."""
    return text if text.isascii() else _FORMULA.sub(lambda formula: formula[0].translate(_LOOK_ALIKES), text)


class Name(NamedTuple):
    """A recognised heading or key. `unit` is None where it gives none."""

    field: str
    unit: Unit | None


class Names:
    """The fields of one kind of table."""

    def __init__(self, sections: str, units: Mapping[str, Units], extra: Mapping[str, list[Phrase]]) -> None:
        self._aliases: dict[str, list[Phrase]] = {}
        for section in ("shared", *sections.split()):
            for field, listed in VOCABULARY[section].items():
                self._aliases.setdefault(field, []).extend(phrases(listed))
        for field in units.keys() & FIELDS.keys() - self._aliases.keys():
            self._aliases[field] = [tuple(words(field))]  # one that the vocabulary lacks has its own name at least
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

    @property
    def fields(self) -> list[str]:
        return list(self._aliases)

    def spellings(self, field: str) -> list[str]:
        return ["".join(alias) for alias in self._aliases[field]]

    def _nearest(self, text: str) -> str | None:
        """The field whose name is most like this one."""
        plain = " ".join(words(re.sub(r"[(\[].*", "", text[:_LONGEST_NAME])))
        close = get_close_matches(plain, self._spellings, n=1, cutoff=0.8)
        return self._spellings[close[0]] if close else None

    def _recognise(self, text: str) -> Name | None:
        if text in self._aliases:
            return Name(text, SAME if text in FIELDS else None)
        parts = words(_MEGOHM.sub(" megohm ", _MILLIOHM.sub(" milliohm ", in_latin(text))))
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


def claimed(name: Name, text: str, beside: Collection[str], kind: str | None = None) -> Name:
    """What a name means among the fields `beside` it, or in a message of one `kind`. `text` is how it was written."""
    for owner, claim in _CLAIMS:
        if claim.name == name.field and claim.field not in beside:
            company = claim.even_exact if text == claim.name else claim.beside
            fits = any(each in beside for each in company) and not any(each in beside for each in claim.unless)
            if owner == kind or (kind is None and fits):
                return Name(claim.field, name.unit)
    return name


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


_READING_UNITS = UNITS | dict.fromkeys(("time", "sampled"), _DATE_HINTS)
# Words that may stand beside a field's name, and mean nothing alone.
_BESIDE = {field: phrases(listed) for field, listed in VOCABULARY["qualifiers"].items()}
READING_NAMES = Names("readings", _READING_UNITS, _BESIDE)
LOAD_NAMES = Names("readings loads", _READING_UNITS, _BESIDE)
COSTS = ("replacement_cost", "failure_cost")
_REGISTER_UNITS: dict[str, Units] = {
    "capacitance_pf": UNITS["capacitance_pf"],
    "voltage_kv": {("kv",): SAME, ("v",): Unit(1e-3)},
    "rating_mva": {("mva",): SAME, ("kva",): Unit(1e-3)},
    "rated_current_a": UNITS["current_a"],
    "commissioned": _DATE_HINTS,
    **dict.fromkeys(COSTS, MONEY_UNITS),
}
REGISTER_NAMES = Names("register", _REGISTER_UNITS, dict.fromkeys(COSTS, CURRENCIES))
LIFETIME_NAMES = Names(
    "lifetimes", {"time": YEARS, "entry": YEARS} | dict.fromkeys(("installed", "failed_on", "ended"), _DATE_HINTS), {}
)
LONG_NAMES = Names("long", {}, {})
