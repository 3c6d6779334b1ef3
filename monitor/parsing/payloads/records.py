"""One object of a payload becomes readings."""

import re
from collections.abc import Callable
from datetime import tzinfo
from typing import Any

import msgspec

from monitor.assessment.catalogue import KINDS
from monitor.assessment.maintenance import MAINTENANCE
from monitor.errors import InputError, quoted
from monitor.grading.readings import ONLINE, REPLACEMENT, WHOLE_UNIT, Reading
from monitor.measurements import FIELDS
from monitor.measurements.gas.readings import ALWAYS_PRESENT, DGA, with_wrong_clock
from monitor.models.gases import KEY_GASES
from monitor.parsing.payloads import documents
from monitor.parsing.payloads.attributes import best_time, passes, unit_in
from monitor.parsing.payloads.documents import Named, OfPart
from monitor.parsing.payloads.gateways import Gateway
from monitor.parsing.values.compartments import is_known_compartment
from monitor.parsing.values.dates import from_unix_number, parse_lone_moment, repeats_after, unix_time
from monitor.parsing.values.names import Name, claimed
from monitor.parsing.values.numbers import UNDECIDED, decimal_mark
from monitor.parsing.values.sample import Sample, UnsetClockError, Value, check_time, is_other_word
from monitor.parsing.values.units import SAME, is_unit
from monitor.parsing.values.words import choice, clean_name, clean_note, clean_part
from monitor.parsing.values.work import action_named

# As a Unix time, a smaller number is the time since a device started.
_LONGEST_UPTIME = 1e8
Entry = tuple[str, Name | None, Any]
# What was skipped: the key, if it may be a misspelt name, and the reason.
Ignored = list[tuple[str, str]]


class Place(msgspec.Struct, frozen=True, gc=False):
    """What a topic says. One is kept for every topic of the fleet."""

    gateway: Gateway
    site: str | None
    asset: str | None
    kind: str | None
    field: str | None


class NothingKnownError(InputError):
    """A record has no value that its mapping knows."""


class RecordReader:
    """`site_of` finds the site of an asset whose gateway names none, and `type_of` its type in the register."""

    def __init__(
        self,
        zone: tzinfo,
        future_seconds: float,
        site_of: Callable[[str], str],
        type_of: Callable[[str, str], str | None],
    ) -> None:
        self._zone, self._future_seconds, self._site_of, self._type_of = zone, future_seconds, site_of, type_of

    def time(self, cell: object, latest: float) -> tuple[float, float]:
        """Returns the time and, if it is a local one that came twice, the seconds to its second pass."""
        if type(cell) is int or type(cell) is float:
            if (time := from_unix_number(cell)) and time <= latest:
                return time, 0.0
            if 0 <= cell < _LONGEST_UPTIME and not 19_000_101 <= cell < 22_000_101:
                raise UnsetClockError(float(cell))
        if isinstance(cell, dict) and "SecondSinceEpoch" in cell:
            cell = cell["SecondSinceEpoch"]
        moment = parse_lone_moment("time", cell, latest)
        time = check_time(unix_time(moment, self._zone), latest, self._future_seconds)
        return time, 0.0 if moment.tzinfo else repeats_after(moment, self._zone)

    def read(
        self, place: Place, record: Any, sample: Sample, ignored: Ignored, arrived: float, latest: float
    ) -> tuple[list[Reading], bool]:
        """Also returns whether they took the time of arrival. Problems that cost only a field go into the sample."""
        if isinstance(record, InputError):
            raise record
        if not isinstance(record, dict):
            raise InputError(f"expected a JSON object, but found {quoted(record)}")
        about, source = self._take_fields(place, record, sample, ignored)
        if about.get("action") is not None and place.kind in (None, MAINTENANCE):
            sample.action, sample.note = action_named(about["action"]), clean_note(about.get("note") or "")
        if not (sample.values or sample.action or sample.sentinels):
            if not (sample.problems or isinstance(record, Named) or (place.field and ignored)):
                wanted = "action" if place.kind == MAINTENANCE else f"{place.kind or 'known'} value"
                raise NothingKnownError("; ".join([f"it has no {wanted}", *(reason for _, reason in ignored[:3])]))
            return [], False
        site, asset = self._owner(place, about, record.owner if isinstance(record, Named) else {})
        # Where only changes are sent, a few hydrocarbons can well be zero together.
        sample.below_detection |= isinstance(record, Named) and sample.values.keys().isdisjoint(ALWAYS_PRESENT)
        sample.part = clean_part(about.get("part") or about.get("compartment"))
        if sample.part and not about.get("part") and not is_known_compartment(sample.part):
            raise InputError(f"its compartment is {quoted(sample.part)}, which is not known to be the main tank")
        sample.worked_on = sample.part
        if sample.action == REPLACEMENT and not sample.part:
            sample.worked_on, sample.unstated = WHOLE_UNIT, True
        stamp = next((about[key] for key in ("sampled", "time", "t") if about.get(key) is not None), None)
        try:
            time, again = (round(arrived, 6), 0.0) if stamp is None else self.time(stamp, latest)
        except UnsetClockError as error:
            sample.problems.append(str(error))
            found = sample.readings(site, asset, error.time, source, place.kind)
            return [with_wrong_clock(r, arrived) for r in found if r.kind == DGA and source == ONLINE], False
        asset_type = self._type_of(site, asset) if sample.action else None
        found = sample.readings(site, asset, time, source, place.kind, asset_type)
        for reading in found:
            reading.repeats_after = again
        return found, stamp is None

    def _take_fields(
        self, place: Place, record: dict[str, object], sample: Sample, ignored: Ignored
    ) -> tuple[dict[str, object], str]:
        """Returns what else the record says, and its source."""
        gateway, about = place.gateway, dict(record.about) if isinstance(record, Named) else {}
        if gateway.quality and not isinstance(record, Named):
            flag = documents.dig(record, gateway.quality, None)
            if not passes(gateway, gateway.quality, flag):
                raise InputError(f"its quality flag {gateway.quality} is {quoted(flag)}")
        entries = list(documents.entries(gateway, place.field, record, about))
        described = [(key, name.field, cell) for key, name, cell in entries if name and _describes(name, cell)]
        about |= {field: cell for _, field, cell in described}
        if times := [(key, cell) for key, field, cell in described if field == "time"]:
            about["time"] = best_time(times)
        source = gateway.source if about.get("source") is None else choice("source", about["source"])
        # A payload's own numbers may show what its commas mean. Otherwise JSON's decimal point holds.
        marks = {decimal_mark(cell) for _, _, cell in entries if isinstance(cell, str)} - {None, UNDECIDED}
        beside = {name.field for _, name, _ in entries if name}.union(
            record.beside if isinstance(record, Named) else ()
        )
        values, stated = [], _stated_unit(place, record, about)
        for key, name, cell in _with_own_parts(entries, about):
            if name and name.field not in gateway.fields:
                name = claimed(name, key, beside, place.kind)
            if name and name.field in (KINDS[place.kind].fields if place.kind else FIELDS):
                if not place.kind and not isinstance(cell, InputError) and is_other_word(name.field, cell):
                    ignored.append(("", f"{quoted(key)} is {quoted(cell)}, which is no known {name.field}"))
                elif cell is not None:
                    decimal = next(iter(marks)) if len(marks) == 1 else None if "," in str(cell) else "."
                    sentinels = gateway.sentinels_of(name.field) if source == ONLINE else ()
                    # A gas's formula, and a path with no scale, say nothing of the unit.
                    is_bare = stated and name.unit == SAME and (key in KEY_GASES or name.field in gateway.fields)
                    values.append(Value(name.field, cell, None if is_bare else name.unit, decimal, sentinels))
            elif isinstance(cell, InputError) and (name or not isinstance(record, Named)):
                sample.problems.append(str(cell))
            elif cell is documents.NOT_FOUND:
                ignored.append(("", f"the mapped path {quoted(key)} is not in the payload"))
            elif cell is documents.MAPPED_ELSEWHERE:
                ignored.append(("", f"{quoted(key)} is not read, since the mapping takes that field from another name"))
            elif (name is None or name.field in FIELDS) and not (stated and cell == stated):
                what = f"a field of {place.kind}" if place.kind else "a known field"
                ignored.append(("" if name else key, f"{quoted(key)} is not {what}"))
        sample.take(values, stated)
        return about, source

    def _owner(self, place: Place, about: dict[str, object], own: dict[str, str]) -> tuple[str, str]:
        """The topic's names stand, unless each value has a name of its own that says otherwise."""
        site, asset = (
            clean_name(what, about[what]) if about.get(what) not in (None, "") and (what in own or not given) else given
            for what, given in (("site", place.site), ("asset", place.asset))
        )
        if not asset:
            raise InputError("neither its topic nor its payload names an asset")
        return site or self._site_of(asset), asset


def _stated_unit(place: Place, record: dict[str, object], about: dict[str, object]) -> str:
    """The unit of the whole message, if it has one. Its `unit` may as well be the asset, such as T1."""
    stated = about.get("units") if isinstance(record, Named) else None if place.field else unit_in(record)
    names_the_asset = stated in (place.asset, about.get("asset")) or re.search("[0-9]", str(stated))
    return str(stated) if stated and (is_unit(stated) or not names_the_asset) else ""


def _with_own_parts(entries: list[Entry], about: dict[str, object]) -> list[Entry]:
    """A message is of one part, which its values may each name. Those that name another are held back."""
    parts = [
        cell.part if isinstance(cell, OfPart) else None for _, name, cell in entries if name and name.field in FIELDS
    ]
    if not any(parts):
        return entries
    if parts.count(parts[0]) == len(parts):
        about["part"] = parts[0]
    said = about.get("part") or about.get("compartment")

    def plain(key: str, cell: OfPart) -> object:
        return cell.cell if cell.part == said else InputError(f"{quoted(key)} is of {quoted(cell.part)}; send it apart")

    return [(key, name, plain(key, cell) if isinstance(cell, OfPart) else cell) for key, name, cell in entries]


def _describes(name: Name, cell: object) -> bool:
    return name.field not in FIELDS and cell is not None and not isinstance(cell, InputError)
