"""What a quality flag says of a value, whether it came in a file or in a message."""

import re

from monitor.parsing.values.words import VOCABULARY, as_words, choice, is_choice, phrases, words


def _keys(table: str) -> set[str]:
    return {"".join(phrase) for phrase in phrases(VOCABULARY["headings"][table])}


_DOUBT, _VALIDITY, _CODE = _keys("doubt"), _keys("validity"), _keys("status_code")
_ANY = _keys("quality") | _DOUBT | _VALIDITY | _CODE
_OPC_UA_UNCERTAIN = 1 << 30  # and over that, bad
_HEX = re.compile(r"(?i)0x[0-9a-f]{1,8}")


def _key(name: str) -> str:
    return "".join(words(name[:100]))


def names_a_flag(name: str) -> bool:
    """And nothing more: 'Oil quality' is a verdict, and its bad rows are those that matter most."""
    return _key(name) in _ANY


def flag_text(flag: object) -> str:
    return as_words(int(flag) if isinstance(flag, float) and flag.is_integer() else flag)


def by_name(name: str, flag: object) -> bool | None:
    """Whether the value is good, where the flag's name says how to read it, as 'valid' and 'questionable' do."""
    key, text = _key(name), flag_text(flag)
    if key in _DOUBT:
        return is_choice("truth", text) and choice("truth", text) == "no"
    if key in _VALIDITY and is_choice("truth", text):
        return choice("truth", text) == "yes"
    return status_code(flag) if key in _CODE else None


def status_code(flag: object) -> bool | None:
    """Whether an OPC UA status is good. It may be a number, in decimal or hexadecimal, or a symbol."""
    text = flag_text(flag)
    if text.isdecimal() or _HEX.fullmatch(text):
        return int(text, 10 if text.isdecimal() else 16) < _OPC_UA_UNCERTAIN
    return True if str(flag).startswith("Good") else False if str(flag).startswith(("Bad", "Uncertain")) else None


def verdict(flag: object) -> bool | None:
    """Whether a flag says good or bad under any name, or None if it is not one that we know."""
    text = flag_text(flag)
    if is_choice("quality", text):
        return choice("quality", text) == "good"
    if len(text) == len("0x00000000") and _HEX.fullmatch(text):
        return status_code(text)
    return True if text.startswith("good") else False if text.startswith(("bad", "uncertain")) else None
