"""Text reduced to plain words, and the words that a few fields take as values."""

import re
import unicodedata
from functools import reduce

from monitor.assets.profile import TomlTable, merged, packaged_toml
from monitor.errors import InputError, quoted, suggestion
from monitor.measurements import MEASUREMENTS
from monitor.parsing import limits

_PACKAGES = (*(each.package for each in MEASUREMENTS), __package__)
VOCABULARY: TomlTable = reduce(merged, (packaged_toml(package, "vocabulary.toml") for package in _PACKAGES))
_ASCII_WORD = re.compile("[a-z0-9]+")
_SIGNS = str.maketrans(
    {"δ": " delta ", "∆": " delta ", "ω": "ohm", "μ": "u", "°": " deg ", "%": " percent ", "‰": " permille ", "œ": "oe"}
)


def words(text: str) -> list[str]:
    """Lower-case words without accents, in which a subscript is its digit and a sign is its name."""
    if text.isascii():
        return _ASCII_WORD.findall(text.lower().replace("%", " percent "))
    plain = unicodedata.normalize("NFKD", text.replace("º", "°")).casefold().translate(_SIGNS)
    return re.findall(r"[^\W_]+", "".join(letter for letter in plain if not unicodedata.combining(letter)))


def as_words(cell: object) -> str:
    """The words that a cell starts with, with one space between."""
    return " ".join(words(str(cell)[:100]))


def phrases(listed: str) -> list[tuple[str, ...]]:
    return [tuple(phrase.split()) for phrase in listed.split(",")]


_CHOICES: dict[str, dict[str, str]] = {
    field: {"".join(phrase): value for value, listed in values.items() for phrase in phrases(listed)}
    for field, values in VOCABULARY["values"].items()
}


def choice(field: str, cell: object, label: str = "") -> str:
    """The `type`, `source`, `action` or `truth` that a cell names."""
    if found := _CHOICES[field].get("".join(words(str(cell)[:100]))):
        return found
    options = list(VOCABULARY["values"][field])
    hint = suggestion(str(cell)[:100].lower(), options) or f"; expected one of {', '.join(options)}"
    raise InputError(f"{label or field} is {quoted(cell)}{hint}")


def is_choice(field: str, cell: object) -> bool:
    return "".join(words(str(cell)[:100])) in _CHOICES[field]


def clean_name(field: str, cell: object) -> str:
    """The name of a site, asset or cell. A spreadsheet's 12.0 is the name 12."""
    if type(cell) is str and cell.isascii() and cell.isalnum() and len(cell) <= limits.NAME_CHARACTERS:
        return cell
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    name = plain_spelling(re.sub(r" *[\t\r\n]+ *", " ", text[: 4 * limits.NAME_CHARACTERS]))
    if not name or len(name) > limits.NAME_CHARACTERS or not name.isprintable() or isinstance(cell, dict | list):
        raise InputError(f"{field} is {quoted(cell)}; expected 1 to {limits.NAME_CHARACTERS} printable characters")
    return name


def clean_part(cell: object) -> str:
    """The name of a part, or nothing. It has no comma, since lists of measures are stored with commas between."""
    if cell is None or not words(str(cell)) or is_choice("no_part", cell):
        return ""
    return " ".join(clean_name("part", cell).replace(",", " ").split())


def plain_spelling(text: str) -> str:
    """Normalize text, removing the differences that nobody can see."""
    return unicodedata.normalize("NFC", text).replace("\xa0", " ").strip()


def clean_note(cell: object) -> str:
    """Free text on one line, with nothing in it that a terminal or a log would act on."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(cell)[: limits.NOTE_CHARACTERS])
    return text.strip()
