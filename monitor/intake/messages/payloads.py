"""An MQTT message becomes readings, and reasons for whatever of it was refused. Nothing here raises."""

import json
from collections.abc import Callable, Iterator, Sequence
from datetime import tzinfo
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import unquote

from monitor.engine.kinds import FIELDS, KINDS, PUBLIC_KINDS
from monitor.engine.kinds.dga import is_dropout
from monitor.engine.kinds.maintenance import MAINTENANCE
from monitor.engine.readings import ONLINE, Reading, Reject
from monitor.errors import InputError, quoted
from monitor.intake import limits
from monitor.intake.messages import documents
from monitor.intake.messages.gateways import STANDARD, Gateway
from monitor.intake.messages.topics import READINGS_ROOT, RESULTS_ROOT, without_overlap
from monitor.intake.values.dates import from_unix_number, parse_time
from monitor.intake.values.names import READING_NAMES, claimed
from monitor.intake.values.numbers import UNDECIDED, decimal_mark
from monitor.intake.values.sample import Sample, check_time
from monitor.intake.values.typed import kind_named
from monitor.intake.values.words import choice, clean_name, clean_note, clean_part

_RANGES = {kind: {n: (f.low, f.high) for n, f in KINDS[kind].fields.items() if f.high > 1} for kind in PUBLIC_KINDS}
# In fields: about 400 readings of seven gases, or some tens of milliseconds.
_PART_EFFORT, _RECORD_EFFORT = 5000, 5


class Decoded(NamedTuple):
    """`untimed` says that some reading had no time of its own, and took the time of arrival."""

    readings: list[Reading]
    rejects: list[Reject]
    untimed: bool = False


class _Topic(NamedTuple):
    gateway: Gateway
    site: str | None
    asset: str | None
    kind: str | None
    field: str | None


class _RejectList:
    """A message's rejects. Their number is bounded, and a key that means nothing is named once."""

    def __init__(self, topic: str, payload: bytes, records: int) -> None:
        self._topic, self._payload, self._records = topic, payload, records
        self._rejects: list[Reject] = []
        self._named: set[str] = set()
        self._refused = 0

    def add(self, index: int, record: Any, problems: list[str], ignored: list[tuple[str, str]]) -> None:
        self._refused += bool(problems)
        if problems and self._records == 1:
            self._rejects.append(Reject(self._topic, "; ".join(problems[:10]), self._payload))
        elif problems and self._refused <= limits.LISTED_ITEMS:
            reason = f"item {index + 1}: " + "; ".join(problems[:10])
            self._rejects.append(Reject(self._topic, reason, json.dumps(record).encode()))
        for key, reason in ignored:
            if reason not in self._named and len(self._named) < limits.LISTED_KEYS:
                self._named.add(reason)
                self._rejects.append(Reject(self._topic, _with_nearest(key, reason), ignored=True))

    def take(self, *, last: bool = False) -> list[Reject]:
        rejects, self._rejects = self._rejects, []
        if last and (more := self._refused - limits.LISTED_ITEMS) > 0:
            reason = f"{more:,} more items were refused, after the {limits.LISTED_ITEMS:,} that are listed"
            rejects.append(Reject(self._topic, reason, self._payload))
        return rejects


def _with_nearest(key: str, reason: str) -> str:
    nearest = READING_NAMES.nearest(key) if key else None
    return f"{reason}; the nearest is '{nearest}'" if nearest else reason


class Decoder:
    """`site_of` finds the site of an asset whose gateway names none. `is_registered` takes a site and a name."""

    def __init__(
        self,
        gateways: Sequence[Gateway],
        zone: tzinfo,
        future_seconds: float,
        site_of: Callable[[str], str],
        is_registered: Callable[[str, str], bool] = lambda site, name: False,
    ) -> None:
        self._gateways, self._zone, self._future_seconds, self._site_of = gateways, zone, future_seconds, site_of
        self._is_registered = is_registered
        self._parse_topic = lru_cache(maxsize=50_000)(self._parse_topic_afresh)

    def filters(self, sites: Sequence[str]) -> list[str]:
        """With no sites named, malformed topics are taken too, so that they can be refused with a reason."""
        own = STANDARD.filters(sites) if sites else [f"{READINGS_ROOT}/#"]
        return without_overlap([*own, *(each for gateway in self._gateways for each in gateway.filters(sites))])

    def decode(self, topic: str, payload: bytes, arrived: float, latest: float) -> Decoded:
        """The whole message at once."""
        parts = list(self.decode_in_parts(topic, payload, arrived, latest))
        readings = [reading for part in parts for reading in part.readings]
        rejects = [reject for part in parts for reject in part.rejects]
        return Decoded(readings, rejects, any(part.untimed for part in parts))

    def decode_in_parts(self, topic: str, payload: bytes, arrived: float, latest: float) -> Iterator[Decoded]:
        """Each part is a bounded amount of work, and the same message always has the same parts.

        `latest` is the latest that the present may be, which differs from `arrived` if the clock was set back.
        """
        if not payload or topic.startswith(f"{RESULTS_ROOT}/"):
            return  # an empty payload is how MQTT deletes a retained message
        try:
            place = self._parse_topic(topic)
            document = documents.parse_json(payload, bare=place.field is not None)
            if place.gateway is STANDARD and (reading := self._usual(place, document, latest)):
                yield Decoded([reading], [])
                return
            envelope, records = documents.records(place.gateway, place.field, document)
        except InputError as error:
            yield Decoded([], [Reject(topic, str(error), payload)])
            return
        rejects = _RejectList(topic, payload, len(records))
        readings, untimed, effort = list[Reading](), False, 0
        for index, own in enumerate(records):
            record = envelope | own if isinstance(own, dict) else own
            sample, ignored = Sample(), list[tuple[str, str]]()
            try:
                found, timeless = self._read(place, record, sample, ignored, arrived + index * 1e-6, latest)
                readings += found
                untimed = untimed or timeless
            except InputError as error:
                sample.problems.append(str(error))
            rejects.add(index, record, sample.problems, ignored)
            effort += _RECORD_EFFORT + len(sample.values) + _RECORD_EFFORT * (len(sample.problems) + len(ignored))
            if effort >= _PART_EFFORT and index + 1 < len(records):
                yield Decoded(readings, rejects.take(), untimed)
                readings, untimed, effort = [], False, 0
        yield Decoded(readings, rejects.take(last=True), untimed)

    def _parse_topic_afresh(self, topic: str) -> _Topic:
        for gateway in (*self._gateways, STANDARD):
            if (found := gateway.match(topic)) is not None:
                kind = found.get("kind", gateway.kind)
                kind = None if kind is None else kind_named(kind)
                site, asset = (found.get(part, getattr(gateway, part)) for part in ("site", "asset"))
                site, asset = (
                    None if n is None else clean_name(part, n) for part, n in (("site", site), ("asset", asset))
                )
                return _Topic(gateway, site, asset, kind, found.get("field"))
        problem = f"the topic is not {READINGS_ROOT}/<site>/<asset>/<kind>, and no [[gateways]] entry matches it"
        levels = [unquote(each) for each in topic.split("/")]
        root, names, kind = levels[0], levels[1:-1], levels[-1]
        if root == READINGS_ROOT and len(names) > 2 and kind in PUBLIC_KINDS:
            # RabbitMQ turns each dot in a topic into a slash.
            splits = [(".".join(names[:cut]), ".".join(names[cut:])) for cut in range(1, min(len(names), 20))]
            if len(known := [split for split in splits if self._is_registered(*split)]) == 1:
                return _Topic(STANDARD, *known[0], kind, None)
            problem += ". In a name, write / as %2F; and a dot as %2E on RabbitMQ, which turns it into /"
        raise InputError(problem)

    def _usual(self, place: _Topic, document: Any, latest: float) -> Reading | None:
        """A short cut for a timed, valid object in our own names. Anything else takes the long way."""
        if type(document) is not dict or "time" not in document:
            return None
        ranges, values, source = _RANGES[place.kind or ""], {}, ONLINE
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
            place.site or "", place.asset or "", place.kind or "", self._time(document["time"], latest), source, values
        )

    def _time(self, cell: object, latest: float) -> float:
        if (type(cell) is int or type(cell) is float) and (time := from_unix_number(cell)) and time <= latest:
            return time
        if isinstance(cell, dict) and "SecondSinceEpoch" in cell:
            cell = cell["SecondSinceEpoch"]
        return check_time(parse_time("time", cell, self._zone, latest), latest, self._future_seconds)

    def _read(
        self, place: _Topic, record: Any, sample: Sample, ignored: list[tuple[str, str]], arrived: float, latest: float
    ) -> tuple[list[Reading], bool]:
        """`ignored` collects what was skipped: the key, if it may be a misspelt name, and the reason."""
        if not isinstance(record, dict):
            raise InputError(f"expected a JSON object, but found {quoted(record)}")
        gateway, about = place.gateway, dict[str, Any]()
        if gateway.quality and not gateway.is_good(flag := documents.dig(record, gateway.quality, None)):
            raise InputError(f"its quality flag {gateway.quality} is {quoted(flag)}")
        entries = list(documents.entries(gateway, place.field, record, about))
        # A payload's own numbers may show what its commas mean. Otherwise JSON's decimal point holds.
        marks = {decimal_mark(cell) for _, _, cell in entries if isinstance(cell, str)} - {None, UNDECIDED}
        beside = {name.field for _, name, _ in entries if name}
        for key, name, cell in entries:
            if name and name.field not in gateway.fields:
                name = claimed(name, key, beside, place.kind)
            try:
                if isinstance(cell, InputError):
                    raise cell
                if cell is documents.NOT_FOUND:
                    ignored.append(("", f"the mapped path {quoted(key)} is not in the payload"))
                elif name and name.field in (KINDS[place.kind].fields if place.kind else FIELDS):
                    decimal = next(iter(marks)) if len(marks) == 1 else None if "," in str(cell) else "."
                    sample.add(name.field, cell, name.unit, decimal)
                elif name and name.field not in FIELDS:
                    about[name.field] = about.get(name.field) if cell is None else cell
                else:
                    what = f"a field of {place.kind}" if place.kind else "a known field"
                    ignored.append(("" if name else key, f"{quoted(key)} is not {what}"))
            except InputError as error:
                sample.problems.append(str(error))
        if about.get("action") is not None and place.kind in (None, MAINTENANCE):
            sample.action, sample.note = choice("action", about["action"]), clean_note(about.get("note") or "")
        if not (sample.values or sample.action):
            if not (sample.problems or (place.field and ignored)):
                wanted = "action" if place.kind == MAINTENANCE else f"{place.kind or 'known'} value"
                raise InputError("; ".join([f"it has no {wanted}", *(reason for _, reason in ignored[:3])]))
            return [], False
        stamp = next((about[key] for key in ("sampled", "time", "t") if about.get(key) is not None), None)
        time = round(arrived, 6) if stamp is None else self._time(stamp, latest)
        source = gateway.source if about.get("source") is None else choice("source", about["source"])
        if not place.asset and about.get("asset") is None:
            raise InputError("neither its topic nor its payload names an asset")
        asset = place.asset or clean_name("asset", about["asset"])
        site = place.site or (clean_name("site", about["site"]) if about.get("site") else self._site_of(asset))
        sample.part = clean_part(about.get("part") or about.get("compartment"))
        return sample.readings(site, asset, time, source, place.kind), stamp is None
