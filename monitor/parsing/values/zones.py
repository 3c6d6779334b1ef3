"""Time zones by name, and what a heading or a title says of the time zone."""

import re
import unicodedata
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

from monitor.errors import InputError, quoted, suggestion

_HOURS = r"\s*(?P<sign>[-+\u2212])\s*(?P<hours>1[0-4]|0?[0-9])(?::?(?P<minutes>[0-5][0-9]))?"
_OFFSET = rf"(?<![a-z])(?:utc|gmt)(?:{_HOURS})?(?![a-z0-9])"
_STATED = re.compile(_OFFSET, re.IGNORECASE)
# 'Exported 14:00 UTC' says nothing of the rows, and '(UTC-06:00) Central Time' names a zone that has summer time.
_IN_TITLE = re.compile(rf"\b(?:times|time ?stamps|time ?zone)\b[^0-9]{{0,20}}?{_OFFSET}", re.IGNORECASE)
# An offset with no UTC before it, where nothing else can be meant: 'Time (+03:00)' and 'Time zone: +03:00'.
_BARE_OFFSET = re.compile(r"([(\[]|zone\W{1,3}?) ?(?=[-+\u2212][0-9]{1,2}:?[0-9]{2}(?:[)\]]|$))", re.IGNORECASE)
_AREA = "africa|america|antarctica|arctic|asia|atlantic|australia|europe|indian|pacific|brazil|canada|chile|mexico|us"
_REGION = rf"(?P<region>(?i:(?:{_AREA})(?: ?/ ?[a-z_-]+(?: [a-z]+){{0,2}}){{1,2}}|etc/[a-z]+(?:[-+][0-9]{{1,2}})?))"
_REGION_IN_TITLE = re.compile(rf"(?i:\b(?:times|time ?stamps|time ?zone)\b)[^0-9]{{0,20}}?{_REGION}")
_DENIAL = re.compile(r"\b(not|local)\b", re.IGNORECASE)
_ABBREVIATION = r"(?:[A-Z]|[CEW]E|A[ECW]|NZ|SA)[SD]T|[CEW]ET|MES?Z"
_LABEL = rf"(?i:{_OFFSET})|(?P<abbreviation>{_ABBREVIATION})|{_REGION}"
_LABELLED = re.compile(rf"(?P<name>.{{1,100}}?)[ _]*[ _(\[](?:{_LABEL})[)\]]?")


def zone_in_heading(heading: str) -> tzinfo | None:
    """UTC, an offset from it, or a region such as Europe/London."""
    heading = re.sub("(?<=[a-z])(?=UTC|Utc|GMT|Gmt)", " ", _plain(heading))
    return _region(_LABELLED.fullmatch(heading)) or _zone(_STATED.search(heading))


def zone_in_title(title: str) -> tzinfo | None:
    title = _plain(title)
    if region := _region(_REGION_IN_TITLE.search(title)):
        return region
    found = _IN_TITLE.search(title)
    if not found or _DENIAL.search(found[0]) or (found["sign"] and re.match(r"[) ]+[^\W\d]", title[found.end() :])):
        return None
    return _zone(found)


def zone_in_cell(cell: object) -> tzinfo | None:
    """In a column of time zones, where a bare number is an offset in hours."""
    text = str(cell).strip()
    if re.fullmatch(r"[-+]?[0-9]{1,2}(\.[0-9]+)?", text):
        return timezone(timedelta(hours=float(text))) if abs(float(text)) <= 14 else None
    return UTC if text == "Z" else zone_in_title(f"time zone: {text}")


def says_local(heading: str) -> bool:
    return "local" in heading.casefold() or abbreviation_in(heading) is not None


def without_zone(heading: str) -> str:
    labelled = _LABELLED.fullmatch(_plain(heading))
    if not labelled or (labelled["region"] and not _region(labelled)):
        return heading
    return labelled["name"]


def abbreviation_in(heading: str) -> str | None:
    """A time zone's abbreviation in text, such as EST. It gives no offset, since several zones share one."""
    return labelled["abbreviation"] if (labelled := _LABELLED.fullmatch(_plain(heading))) else None


def _plain(text: str) -> str:
    return _BARE_OFFSET.sub(r"\1UTC", unicodedata.normalize("NFKC", text).strip())


def _region(found: re.Match[str] | None) -> tzinfo | None:
    """The time zone that text names, such as America/New York. Other words may follow it."""
    words = re.sub(" ?/ ?", "/", found["region"]).casefold().split() if found and found["region"] else []
    for count in range(len(words), 0, -1):
        if name := _region_names().get("_".join(words[:count])):
            return ZoneInfo(name)
    return None


@cache
def _region_names() -> dict[str, str]:
    """Time zones by their names in any case, since some exports put their headings in capitals."""
    return {name.casefold(): name for name in available_timezones()}


def _zone(found: re.Match[str] | None) -> tzinfo | None:
    if not found:
        return None
    offset = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
    return timezone(offset if found["sign"] == "+" else -offset)


def zone_named(name: str) -> tzinfo:
    try:
        return UTC if name.upper() == "UTC" else ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggestion(name, available_timezones()) or "; expected a name such as Europe/Madrid"
        raise InputError(f"there is no timezone {quoted(name)}{hint}") from None
