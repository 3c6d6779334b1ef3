"""An MQTT message becomes readings, and reasons for whatever of it was refused. Nothing here raises."""

import json
from collections.abc import Callable, Sequence
from datetime import tzinfo
from functools import lru_cache
from typing import Any, NamedTuple

from monitor.engine.readings import FIELDS, ONLINE, PUBLIC_KINDS, Reading, Reject, is_dropout
from monitor.errors import InputError, quoted, suggestion
from monitor.intake import documents
from monitor.intake.dates import from_unix_number, parse_time
from monitor.intake.fields import Sample, check_time
from monitor.intake.gateways import STANDARD, Gateway
from monitor.intake.names import READING_NAMES
from monitor.intake.numbers import UNDECIDED, decimal_mark
from monitor.intake.topics import READINGS_ROOT, RESULTS_ROOT, without_overlap
from monitor.intake.words import choice, clean_name, clean_note

_RANGES = {
    kind: {n: (f.low, f.high) for n, f in FIELDS.items() if f.kind == kind and f.high > 1} for kind in PUBLIC_KINDS
}


class Decoded(NamedTuple):
    """`untimed` says that some reading had no time of its own, and took the time of arrival."""

    readings: list[Reading]
    rejects: list[Reject]
    untimed: bool = False


class _Route(NamedTuple):
    gateway: Gateway
    site: str | None
    asset: str | None
    kind: str | None
    field: str | None


class Decoder:
    """`site_of` finds the site of an asset whose gateway names none."""

    def __init__(
        self, gateways: Sequence[Gateway], zone: tzinfo, future_seconds: float, site_of: Callable[[str], str]
    ) -> None:
        self._gateways, self._zone, self._future_seconds, self._site_of = gateways, zone, future_seconds, site_of
        self._route = lru_cache(maxsize=50_000)(self._find_route)

    def filters(self, sites: Sequence[str]) -> list[str]:
        """With no sites named, malformed topics are taken too, so that they can be refused with a reason."""
        own = STANDARD.filters(sites) if sites else [f"{READINGS_ROOT}/#"]
        return without_overlap([*own, *(each for gateway in self._gateways for each in gateway.filters(sites))])

    def decode(self, topic: str, payload: bytes, arrived: float, latest: float) -> Decoded:
        """`latest` is the latest that the present may be, which differs from `arrived` if the clock was set back."""
        if not payload or topic.startswith(f"{RESULTS_ROOT}/"):
            return Decoded([], [])  # an empty payload is how MQTT deletes a retained message
        try:
            route = self._route(topic)
            document = documents.parse_json(payload, bare=route.field is not None)
            if route.gateway is STANDARD and (reading := self._usual(route, document, latest)):
                return Decoded([reading], [])
            records = documents.records(route.gateway, route.field, document)
        except InputError as error:
            return Decoded([], [Reject(topic, str(error), payload)])
        readings, rejects, untimed = [], [], False
        for index, record in enumerate(records):
            sample, ignored = Sample(), list[str]()
            try:
                found, timeless = self._read(route, record, sample, ignored, arrived + index * 1e-6, latest)
                readings += found
                untimed = untimed or timeless
            except InputError as error:
                sample.problems.append(str(error))
            if sample.problems and len(records) > 1:
                reason = f"item {index + 1}: " + "; ".join(sample.problems[:10])
                rejects.append(Reject(topic, reason, json.dumps(record).encode()))
            elif sample.problems:
                rejects.append(Reject(topic, "; ".join(sample.problems[:10]), payload))
            rejects += [Reject(topic, reason, ignored=True) for reason in ignored[:10]]
        return Decoded(readings, rejects, untimed)

    def _find_route(self, topic: str) -> _Route:
        for gateway in (*self._gateways, STANDARD):
            if (found := gateway.match(topic)) is not None:
                kind = found.get("kind", gateway.kind)
                if kind is not None and kind not in PUBLIC_KINDS:
                    hint = suggestion(kind.lower(), PUBLIC_KINDS) or f"; expected one of {', '.join(PUBLIC_KINDS)}"
                    raise InputError(f"unknown kind {quoted(kind)}{hint}")
                site, asset = (found.get(part, getattr(gateway, part)) for part in ("site", "asset"))
                site, asset = (
                    None if n is None else clean_name(part, n) for part, n in (("site", site), ("asset", asset))
                )
                return _Route(gateway, site, asset, kind, found.get("field"))
        raise InputError(
            f"the topic is not {READINGS_ROOT}/<site>/<asset>/<kind>, and no [[gateways]] entry matches it"
        )

    def _usual(self, route: _Route, document: Any, latest: float) -> Reading | None:
        """A short cut for a timed, valid object in our own names. Anything else takes the long way."""
        if type(document) is not dict or "time" not in document:
            return None
        ranges, values, source = _RANGES[route.kind or ""], {}, ONLINE
        for name, value in document.items():
            if name in ranges and type(value) in (float, int) and ranges[name][0] <= value <= ranges[name][1]:
                values[name] = value + 0.0
            elif name == "source" and value in (ONLINE, "lab"):
                source = value
            elif name != "time":
                return None
        if not values or is_dropout(values) or document["time"] is None:
            return None
        return Reading(
            route.site or "", route.asset or "", route.kind or "", self._time(document["time"], latest), source, values
        )

    def _time(self, cell: object, latest: float) -> float:
        if (type(cell) is int or type(cell) is float) and (time := from_unix_number(cell)) and time <= latest:
            return time
        if isinstance(cell, dict) and "SecondSinceEpoch" in cell:
            cell = cell["SecondSinceEpoch"]
        return check_time(parse_time("time", cell, self._zone, latest), latest, self._future_seconds)

    def _read(
        self, route: _Route, record: Any, sample: Sample, ignored: list[str], arrived: float, latest: float
    ) -> tuple[list[Reading], bool]:
        if not isinstance(record, dict):
            raise InputError(f"expected a JSON object, but found {quoted(record)}")
        gateway, about = route.gateway, dict[str, Any]()
        if gateway.quality and not gateway.is_good(flag := documents.dig(record, gateway.quality, None)):
            raise InputError(f"its quality flag {gateway.quality} is {quoted(flag)}")
        entries = list(documents.entries(gateway, route.field, record, about))
        # A payload's own numbers may show what its commas mean. Otherwise JSON's decimal point holds.
        marks = {decimal_mark(cell) for _, _, cell in entries if isinstance(cell, str)} - {None, UNDECIDED}
        for key, name, cell in entries:
            try:
                if isinstance(cell, InputError):
                    raise cell
                if cell is documents.NOT_FOUND:
                    ignored.append(f"the mapped path {quoted(key)} is not in the payload")
                elif name and name.field in FIELDS and route.kind in (None, FIELDS[name.field].kind):
                    decimal = next(iter(marks)) if len(marks) == 1 else None if "," in str(cell) else "."
                    sample.add(name.field, cell, name.unit, decimal)
                elif name and name.field not in FIELDS:
                    about[name.field] = about.get(name.field) if cell is None else cell
                else:
                    nearest = None if name else READING_NAMES.nearest(key)
                    what = f"a field of {route.kind}" if route.kind else "a known field"
                    ignored.append(f"{quoted(key)} is not {what}" + f"; the nearest is '{nearest}'" * bool(nearest))
            except InputError as error:
                sample.problems.append(str(error))
        if about.get("action") is not None and route.kind in (None, "maintenance"):
            sample.action, sample.note = choice("action", about["action"]), clean_note(about.get("note") or "")
        if not (sample.values or sample.action):
            if not (sample.problems or (route.field and ignored)):
                wanted = "action" if route.kind == "maintenance" else f"{route.kind or 'known'} value"
                raise InputError("; ".join([f"it has no {wanted}", *ignored[:3]]))
            return [], False
        stamp = next((about[key] for key in ("sampled", "time", "t") if about.get(key) is not None), None)
        time = round(arrived, 6) if stamp is None else self._time(stamp, latest)
        source = gateway.source if about.get("source") is None else choice("source", about["source"])
        if not route.asset and about.get("asset") is None:
            raise InputError("neither its topic nor its payload names an asset")
        asset = route.asset or clean_name("asset", about["asset"])
        site = route.site or (clean_name("site", about["site"]) if about.get("site") else self._site_of(asset))
        return sample.readings(site, asset, time, source, PUBLIC_KINDS), stamp is None
