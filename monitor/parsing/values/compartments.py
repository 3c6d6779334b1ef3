"""Where on a unit a sample or a test was taken. Oil from anywhere else is never the main tank's."""

import re

from monitor.assets.components import OWN_OIL
from monitor.parsing.values.words import as_words

OTHER_OIL_REASON = "the sample is from {}, and there are no limits here for its {}"
_OTHER_OIL = rf"{OWN_OIL}|cable"
_MAIN_OIL = r"main|maintank|tank|bottom|top|cuba|tanque|cuve|kessel|trn|transformer|drain"
_BESIDE = (
    r"oil|gas|relay|rele|relais|switch|changer|compartment|sample|valve|box|on|off|load|de|du|en|of|tomas|prises|charge"
    r"|samples|analysis|report|results?|dga|tests?|dissolved|from|the|carga|hv|lv|principal|principale|phase|\w|\w?[0-9]+"
)
_IS_OTHER, _IS_MAIN = (re.compile(rf"\b({each})\b") for each in (_OTHER_OIL, _MAIN_OIL))
_NOTHING_ELSE = re.compile(rf"(({_OTHER_OIL}|{_MAIN_OIL}|{_BESIDE})\b ?)+")
_SIDE = r"(hv|lv|mv|tv|at|bt|mt|os|us)"
_PART = re.compile(
    rf"c ?[hlt]{{1,2}}g?|c[12]|[hxy][0-3]( c[12]|( ?[hxy][0-3])+)?|{_SIDE}(( to)? ({_SIDE}|e|g|earth|ground|gnd))*"
    r"|.*\b(bushing|winding|borna|bucha|traversee|durchfuhrung|devanado|enrolamento|enroulement|wicklung)\b.*"
)


def is_other_oil(cell: object) -> bool:
    """'Main tank, below the Buchholz' is not."""
    text = as_words(cell)
    return bool(_IS_OTHER.search(text)) and not text.startswith("main tank")


def is_accessory(name: str) -> bool:
    """Whether an asset's name says that it is a tap changer or a gas relay."""
    return bool(re.search(r"\b(o?ltc[0-9]?|tap ?changer|diverter|selector|buchholz)\b", as_words(name)))


def names_a_compartment(cell: object) -> bool:
    """And nothing else: 'OLTC leak suspected' is a remark on a sample of the main tank."""
    text = as_words(cell)
    return len(text) < 60 and bool((_IS_OTHER.search(text) or _IS_MAIN.search(text)) and _NOTHING_ELSE.fullmatch(text))


def is_known_compartment(cell: object) -> bool:
    return bool(is_other_oil(cell) or _IS_MAIN.search(as_words(cell)) or names_a_part(cell))


def names_a_part(cell: object) -> bool:
    """Whether text names a winding pair such as CHL or HV-LV, or a bushing such as H1."""
    return bool(_PART.fullmatch(as_words(cell)))
