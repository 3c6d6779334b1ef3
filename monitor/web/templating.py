"""The templates' environment, with what turns figures and times into text. Times are shown in the configured zone."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, tzinfo
from functools import partial
from urllib.parse import urlencode

import jinja2
from markupsafe import Markup

from monitor import __version__
from monitor.alarms.cases import FAULT_FAMILIES
from monitor.assessment.catalogue import KINDS, RULES
from monitor.assessment.health import RANKING_AGE_YEARS
from monitor.assets.types import TYPE_WORDS
from monitor.grading.findings import SEVERITIES
from monitor.measurements.gas.describing import verdict_words
from monitor.models.gases import FAULT_WORDS
from monitor.services.alarms.case_keeping import is_akin
from monitor.times import iso
from monitor.wording import percent

# How `minute_of` writes a time, after any word that calls for a date alone.
# Alarms' sentences are stored, and go out as JSON, in UTC.
_IN_SENTENCE = re.compile(r"( on | to | of |)([0-9]{4}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9]{2}) UTC")
# The audit log has times as JSON has them.
_ISO = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})T([0-9]{2}:[0-9]{2}):[0-9.]+Z")


def local(zone: tzinfo, form: str, time: float | None) -> str:
    return "–" if time is None else datetime.fromtimestamp(time, zone).strftime(form)


def _localised(zone: tzinfo, text: str) -> str:
    def shown(found: re.Match[str]) -> str:
        try:
            moment = datetime.fromisoformat(found[2]).replace(tzinfo=UTC).astimezone(zone)
        except (ValueError, OverflowError):
            return found[0]
        return f"{found[1]}{moment:%Y-%m-%d}" if found[1] else f"{moment:%Y-%m-%d %H:%M}".removesuffix(" 00:00")

    return _IN_SENTENCE.sub(shown, _ISO.sub(r"\1 \2 UTC", text))


def _with_reading_links(text: str) -> Markup:
    """An entry of the audit log, with a link to each reading that it names."""
    pieces = re.split(r"\breading ([0-9]{1,15})\b", text)
    link = Markup('<a href="/readings?id={0}">reading {0}</a>')
    return Markup().join(link.format(piece) if index % 2 else piece for index, piece in enumerate(pieces))


def _link(path: str, query: Mapping[str, object] | None = None, /, **changes: object) -> str:
    given = {**(query or {}), **changes}
    return f"{path}?{urlencode({key: value for key, value in given.items() if value})}".removesuffix("?")


def environment(zone: tzinfo) -> jinja2.Environment:
    found = jinja2.Environment(
        loader=jinja2.PackageLoader("monitor.web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.globals |= {"version": __version__, "TYPE_WORDS": TYPE_WORDS, "FAULT_WORDS": FAULT_WORDS, "iso": iso}
    found.globals |= {"verdict_words": verdict_words, "SEVERITIES": SEVERITIES, "RULES": RULES, "KINDS": KINDS}
    found.globals |= {
        "RANKING_AGE": round(RANKING_AGE_YEARS),
        "FAULT_FAMILIES": FAULT_FAMILIES,
        "is_akin": is_akin,
        "link": _link,
        "zone": str(zone),
    }
    found.filters |= {
        "figure": lambda value, form: "–" if value is None else format(value, form),
        "percent": percent,
        "when": partial(local, zone, "%Y-%m-%d %H:%M"),
        "clock": partial(local, zone, "%H:%M:%S %Z"),
        "for_input": partial(local, zone, "%Y-%m-%dT%H:%M:%S"),
        "day": partial(local, zone, "%Y-%m-%d"),
        "date": partial(local, zone, "%-d %B %Y"),
        "month": lambda text: datetime.strptime(text, "%Y-%m").replace(tzinfo=UTC).strftime("%b %Y"),
        "words": lambda name: name.replace("_", " "),
        "sentence": lambda text: _localised(zone, text[:1].upper() + text[1:]),
        "localised": partial(_localised, zone),
        "with_reading_links": _with_reading_links,
        "counted": lambda count, noun: f"{count:,} {noun}{'' if count == 1 else 's'}",
    }
    return found
