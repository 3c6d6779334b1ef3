"""What was worked on: the whole unit, or one part of it.

Work on the whole unit sets its history aside, and a replacement makes it new. So a name that may be a part's is taken
for one.
"""

import re

from monitor.engine.assets import POWER_TRANSFORMER
from monitor.engine.readings import OIL_TREATMENT
from monitor.errors import InputError, quoted
from monitor.intake.values.compartments import is_other_oil, names_a_part
from monitor.intake.values.words import VOCABULARY, as_words, choice, is_choice, phrases, words


def _listed(name: str) -> list[str]:
    return [" ".join(each) for each in phrases(VOCABULARY["work"][name])]


def _any_of(*names: str) -> str:
    return "(" + "|".join(each for name in names for each in _listed(name)) + ")"


def _nothing_but(thing: str) -> re.Pattern[str]:
    which = rf"({_any_of('which')}|\w|\w?[0-9]+)"
    return re.compile(rf"({which} ){{0,3}}{thing}s?( ({thing}s?|{which})){{0,3}}")


_HEADING = re.compile(rf"({_any_of('before_headings')} ?)?{_any_of('headings')}s?( ?(replaced|repaired|changed|name))?")
_FITTING = _nothing_but(_any_of("fittings"))
_FITTING_OF_TRANSFORMER = _nothing_but(_any_of("fittings", "built_in"))
_WHOLE, _WITH_WHOLE, _BESIDE = (frozenset(_listed(name)) for name in ("whole", "with_whole", "beside"))
_NUMBERED = re.compile(rf"\b{_any_of('transformer')}( no)?( t?[0-9]+)?\b")


def action_named(cell: object) -> str:
    """The nearest action to 'fan replacement' would make the transformer new, so that is not suggested."""
    if " " in as_words(cell) and not is_choice("action", cell):
        raise InputError(
            f"action is {quoted(cell)}; give oil_treatment, repair or replacement alone,"
            " and name what was worked on as the part, unless it was the whole unit"
        )
    return choice("action", cell)


def part_worked_on(asset: str, asset_type: str | None, action: str, part: str) -> str:
    """Work on the main tank, or on the oil that a part shares with it, is work on the whole unit."""
    if is_whole_unit(asset, asset_type, part) or (action == OIL_TREATMENT and not is_other_oil(part)):
        return ""
    return part


def is_whole_unit(asset: str, asset_type: str | None, part: str) -> bool:
    """'Main tank' is, and 'main tank valve' is not. Its own name is, unless that could be a phase or a bushing."""
    if is_choice("type", part) and choice("type", part) == asset_type:
        return True
    text = as_words(part)
    if len(asset) > 1 and not names_a_part(asset):
        text = re.sub(rf"\b{re.escape(as_words(asset))}\b", "whole", as_words(_without_site(asset, part)))
    said = set(_NUMBERED.sub("whole", text).split())
    return bool(said & _WHOLE) and said <= _WHOLE | _WITH_WHOLE


def _without_site(asset: str, part: str) -> str:
    site, _, name = part.partition("/")
    return name if as_words(name) == as_words(asset) and not is_fitting(site, None) else part


def is_fitting(cell: object, asset_type: str | None) -> bool:
    """Whether it is the name of a fan, a bushing or the like, and says nothing else. A CT is no fitting of a CT."""
    pattern = _FITTING_OF_TRANSFORMER if asset_type in (None, POWER_TRANSFORMER) else _FITTING
    return isinstance(cell, str) and bool(pattern.fullmatch(as_words(cell)))


def is_what_was_worked_on(heading: str) -> bool:
    """Beside an action, such a heading or key names the part."""
    return bool(_HEADING.fullmatch(" ".join(words(heading))))


def is_beside_the_work(heading: str) -> bool:
    """A unit may be replaced because of its bushing, or by the relay crew."""
    return not _BESIDE.isdisjoint(words(heading))
