"""The components of an asset, and what a part's name says of it. A component is a part with a type."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from monitor.errors import InputError, quoted

MAIN_TANK, WINDING, PAPER, OIL, CORE, JOINT = "main_tank", "winding", "paper", "oil", "core", "joint"
TAP_CHANGER, BUSHING, PROTECTION, INSULATION = "tap_changer", "bushing", "protection", "insulation"
# No repair on site mends these, so their grade is a power transformer's wear.
WEARING = frozenset({MAIN_TANK, WINDING, PAPER})
# A part's role picks its limits. A bushing has two: C1 is its main insulation, and C2 that of its test tap.
BUSHING_C2, RELAY = "bushing_c2", "relay"
TYPE_OF_ROLE = {TAP_CHANGER: TAP_CHANGER, BUSHING: BUSHING, BUSHING_C2: BUSHING, RELAY: PROTECTION}
_NAMELESS = {WINDING: "windings", JOINT: "joints", BUSHING: "bushings", "sf6": "SF6"}

_TAP_CHANGER = r"o?ltc|tapchanger|tap changer|taps?|conmutador|cambiador|comutador|regleur|changeur|stufenschalter|рпн"
_OF_TAP_CHANGER = r"detc|octc|selector|diverter|lastumschalter"
_BUSHING = r"bushings?|borna|bucha|traversee|durchfuhrung"
_RELAY = r"buch+olt?z\w*|free gas|gas relay|relay gas|gas libre|gaz libre|gas livre|freies gas"
# As patterns over plain words.
OWN_OIL = "|".join(("o?ltc[0-9]+", _TAP_CHANGER, _OF_TAP_CHANGER, _BUSHING, _RELAY))
PART_HEADING = re.compile(r"(?i)part\.(.+)\.(\w+)")
_TERMINAL = re.compile(r"[hxy][0-3]( c[12])?|c[12]")
_TAP_POSITION = re.compile(r"(?i),? ?\btap (?:position )?[-+]?[0-9]+[a-z]?\b")
_IDLE = re.compile(rf"\b({_TAP_CHANGER}|{_BUSHING}|on load|load|oil|sample|compartment|tank|switch|c1)\b")


class PartEntry(NamedTuple):
    """What the register says of one component, under headings such as part.H1.serial."""

    name: str
    type: str = ""
    serial: str = ""
    commissioned: str = ""
    profile: str = ""
    capacitance_pf: float | None = None

    @property
    def names(self) -> tuple[str, str]:
        """Its own name, and the one that shows its type."""
        return self.name, with_role(self.type, self.name) if self.type else self.name


def part_entries(nameplate: Mapping[str, str]) -> tuple[PartEntry, ...]:
    given = defaultdict[str, dict[str, Any]](dict)
    for heading, text in nameplate.items():
        if found := PART_HEADING.fullmatch(heading):
            given[found[1]][found[2].lower()] = _part_value(heading, found[2].lower(), text)
    return tuple(PartEntry(name, **fields) for name, fields in given.items())


def _part_value(heading: str, field: str, text: str) -> str | float:
    if field not in PartEntry._fields[1:]:
        raise InputError(f"{quoted(heading)} is no field of a part; expected one of {', '.join(PartEntry._fields[1:])}")
    if field == "type":
        if (role := role_of(text)) not in (TAP_CHANGER, BUSHING):
            raise InputError(f"{heading} is {quoted(text)}; expected {TAP_CHANGER} or {BUSHING}")
        return role
    if field == "capacitance_pf":
        if not re.fullmatch(r"[1-9][0-9]{1,5}([.,][0-9]{1,2})?( ?pF)?", text):
            raise InputError(f"{heading} is {quoted(text)}; expected a number of pF, such as 412.5")
        return float(text.removesuffix("pF").replace(",", "."))
    return text


def _plain(part: str) -> str:
    letters = (each for each in unicodedata.normalize("NFKD", part).casefold() if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", re.sub("(?<=ltc)(?=[0-9])", " ", "".join(letters))))


@lru_cache(maxsize=4096)
def role_of(part: str) -> str:
    """The role that a part's name shows, or nothing. 'H1-H2 tap 5' is a winding, and 'H1 test tap' a bushing's C2."""
    text = _plain(without_tap(part))
    if re.search(rf"\b({_BUSHING})\b", text) or _TERMINAL.fullmatch(text.replace("test tap", "c2")):
        return BUSHING_C2 if re.search(r"\b(c2|test tap)\b", text) else BUSHING
    if re.search(rf"\b({_TAP_CHANGER}|{_OF_TAP_CHANGER})\b", text):
        return TAP_CHANGER
    return RELAY if re.search(rf"\b({_RELAY})\b", text) else ""


@lru_cache(maxsize=4096)
def identity_of(part: str) -> str:
    """The same for every way of writing one part: 'H1', 'Bushing H1' and 'H1 C1', or 'OLTC' and 'tap changer'."""
    role = role_of(part)
    text = _IDLE.sub("", _plain(part).replace("test tap", "c2")) if role else part.casefold()
    return f"{role}:{''.join(filter(str.isalnum, '' if role == RELAY else text))}"


def without_tap(part: str) -> str:
    return _TAP_POSITION.sub("", part)


def component_name(part: str) -> str:
    """The component that a part belongs to, without the C1, C2 or tap position that was tested."""
    name = without_tap(part)
    if TYPE_OF_ROLE.get(role_of(part)) == BUSHING:
        name = re.sub(r"(?i)[\W_]*(?<![a-z0-9])(c[12]|test tap)\b", "", name)
    return name.strip(" -")


def is_same_component(one: str, other: str) -> bool:
    return identity_of(component_name(one) or one) == identity_of(component_name(other) or other)


def with_role(role: str, part: str) -> str:
    """A part's name that shows its role, such as 'bushing 1U' for a bushing that is called 1U."""
    if TYPE_OF_ROLE.get(role_of(part)) == TYPE_OF_ROLE[role]:
        return part
    return f"{role.replace('_', ' ')} {part}".strip()


def component_words(component_type: str, part: str) -> str:
    """Such as 'bushing H1', 'OLTC' or 'windings'."""
    noun = component_type.replace("_", " ")
    if not part:
        return _NAMELESS.get(component_type, noun)
    is_named = noun.split()[0] in part.casefold() or (component_type == TAP_CHANGER and role_of(part))
    return part if is_named else f"{noun} {part}"
