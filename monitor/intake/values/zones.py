"""What a heading or a title says of the time zone."""

import re
import unicodedata
from datetime import timedelta, timezone, tzinfo

_HOURS = r"\s*(?P<sign>[-+\u2212])\s*(?P<hours>1[0-4]|0?[0-9])(?::?(?P<minutes>[0-5][0-9]))?"
_OFFSET = rf"(?<![a-z])(?:utc|gmt)(?:{_HOURS})?(?![a-z0-9])"
_STATED = re.compile(_OFFSET, re.IGNORECASE)
# 'Exported 14:00 UTC' says nothing of the rows, and '(UTC-06:00) Central Time' names a zone that has summer time.
_IN_TITLE = re.compile(rf"\b(?:times|time ?stamps|time ?zone)\b[^0-9]{{0,20}}?{_OFFSET}", re.IGNORECASE)
_DENIAL = re.compile(r"\b(not|local)\b", re.IGNORECASE)
_ABBREVIATION = r"(?:[A-Z]|[CEW]E|A[ECW]|NZ|SA)[SD]T|[CEW]ET|MES?Z"
_LABELLED = re.compile(rf"(?P<name>.{{1,100}}?)[ _]*[ _(\[](?:(?i:{_OFFSET})|(?P<abbreviation>{_ABBREVIATION}))[)\]]?")


def zone_in_heading(heading: str) -> tzinfo | None:
    """UTC, or an offset from it."""
    return _zone(_STATED.search(re.sub("(?<=[a-z])(?=UTC|Utc|GMT|Gmt)", " ", _plain(heading))))


def zone_in_title(title: str) -> tzinfo | None:
    title = _plain(title)
    found = _IN_TITLE.search(title)
    if not found or _DENIAL.search(found[0]) or (found["sign"] and re.match(r"[) ]+[^\W\d]", title[found.end() :])):
        return None
    return _zone(found)


def says_local(heading: str) -> bool:
    return "local" in heading.casefold() or abbreviation_in(heading) is not None


def without_zone(heading: str) -> str:
    return labelled["name"] if (labelled := _LABELLED.fullmatch(_plain(heading))) else heading


def abbreviation_in(heading: str) -> str | None:
    """Such as EST. It gives no offset: several zones share one, and people write it all the year round."""
    return labelled["abbreviation"] if (labelled := _LABELLED.fullmatch(_plain(heading))) else None


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip()


def _zone(found: re.Match[str] | None) -> tzinfo | None:
    if not found:
        return None
    offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
    return timezone(offset if found["sign"] == "+" else -offset)
