"""Numbers as people write them: decimal commas, thousands separators, detection limits and trailing units."""

import re
import unicodedata
from typing import NamedTuple

from monitor.errors import InputError, quoted
from monitor.parsing.values.units import is_unit
from monitor.parsing.values.words import words

_PLAIN = re.compile(r"-?[0-9]{1,15}(?:\.[0-9]{1,2})?")
_FORM = re.compile(r"([<>≤≥]?)=?\s*([-+]?)\s*([0-9.,][0-9.,'’ ]*?)([eE][-+]?[0-9]{1,3})?\s*([^0-9.,'’\s].*)?")
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[0-9]*|[1-9][0-9]{0,2}(?:([.,'’ ])[0-9]{3})(?:\1[0-9]{3})*")
# Laboratories flag exactly the values that matter most.
_FLAG = re.compile(r"(?<=[0-9])(?: ?[*!↑]+| H{1,2}| ?\(H{1,2}\))$")
_MISSING = {
    "",
    "na",
    "nan",
    "null",
    "none",
    "nil",
    "nm",
    "nt",
    "notmeasured",
    "nottested",
    "ka",
    "sd",
    "nv",
    "nb",
    "missing",
}
_BELOW_DETECTION = {
    *("nd", "bdl", "bld", "lod", "loq", "dl", "mdl", "ld", "lq", "nn", "nwg", "trace"),
    *("notdetected", "nodetectado", "naodetectado", "nondetecte", "nichtnachweisbar"),
}
UNDECIDED = "?"


class AmbiguousNumberError(InputError):
    """A number such as 1,234, with nothing to say whether its mark is decimal."""


class Number(NamedTuple):
    """A parsed number.

    `bound` is '<' for below detection and '>' for over range. `unit` is the words that followed it.
    """

    value: float
    bound: str = ""
    unit: tuple[str, ...] = ()


class Percentage(float):
    """A workbook's number as its format shows it: 0.025, shown as 2.50 %, is 2.5 with the unit per cent."""

    def __repr__(self) -> str:
        return f"{float(self):g}%"


def decimal_mark(text: str) -> str | None:
    """The decimal mark that a number shows its writer to use, UNDECIDED if it reads both ways, or None."""
    if "," not in text and "." not in text:
        return None
    form = _FORM.fullmatch(_tidy(text))
    return _mark(form[3].strip(), bool(form[4])) if form else None


def parse_number(cell: object, decimal: str | None = None) -> Number | None:
    """Parse a number, or return None for a missing value. `decimal` decides a number that reads both ways."""
    if isinstance(cell, str):
        return Number(float(cell)) if _PLAIN.fullmatch(cell) else _parse_text(cell, decimal)
    if isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < 1e300:
        return Number(float(cell), "", ("percent",) if type(cell) is Percentage else ())
    if cell is None:
        return None
    raise InputError(f"is {quoted(cell)}; expected a number")


def _parse_text(cell: str, decimal: str | None) -> Number | None:
    text = _tidy(cell)
    form = _FORM.fullmatch(text)
    if not form or not any(digit.isdigit() for digit in form[3]):
        word = "".join(words(text))
        if word in _BELOW_DETECTION:
            return Number(0.0, "<")
        if word in _MISSING and not text.startswith(("<", ">", "##")):
            return None
        raise InputError(f"is {quoted(cell)}; expected a number")
    bound, sign, digits, exponent, unit = (group or "" for group in form.groups())
    mark = _mark(digits := digits.strip(), bool(exponent))
    if mark == UNDECIDED and (mark := decimal) is None:
        raise AmbiguousNumberError(
            f"is {quoted(cell)}, which may be {digits[:-4]}{digits[-3:]} or {digits[:-4]}.{digits[-3:]}"
        )
    whole, _, fraction = digits.partition(mark) if mark else (digits, "", "")
    if not _GROUPED.fullmatch(whole) or not (fraction.isdigit() or not fraction) or (unit and not words(unit)):
        raise InputError(f"is {quoted(cell)}; expected a number")
    value = float(f"{sign}0{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}")
    return Number(value, {"≤": "<", "≥": ">"}.get(bound, bound), tuple(words(unit)))


def _tidy(text: str) -> str:
    """Spreadsheets force text with a leading apostrophe or ="...", and typeset minus signs and spaces."""
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").strip().removeprefix("'")
    return _FLAG.sub("", (plain[2:-1] if re.fullmatch(r'=".*"', plain) else plain)[:400])


def _mark(digits: str, scientific: bool) -> str | None:
    marks = [letter for letter in digits if letter in ".,"]
    if not marks:
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    return UNDECIDED if _EITHER_WAY.fullmatch(digits) and not scientific else marks[-1]


def plain_number(name: str, cell: object, decimal: str | None) -> float:
    """A number that must be there, with no bound and no unit."""
    try:
        number = parse_number(cell, decimal)
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    if number is None or number.bound or number.unit:
        raise InputError(f"{name} is {quoted(cell)}; expected a number")
    return number.value


def number_in(cell: object) -> Number | None:
    """The number in a cell, or None for anything else. It never raises."""
    try:
        return parse_number(cell, ".")
    except InputError:
        return None


def is_number(cell: object) -> bool:
    """Whether a cell is a number, with no unit or with one that a field may have. '2 Mill Lane' is not."""
    number = number_in(cell)
    return number is not None and (not number.unit or is_unit(" ".join(number.unit)))


def is_nd(cell: str) -> bool:
    """ND is 'not detected' in English, and 'not available' in Spanish, Portuguese, French and Italian."""
    return "".join(words(cell)) == "nd"
