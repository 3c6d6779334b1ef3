"""A short cut for the usual message: one timed, valid object in our own names. Any other takes the long way."""

from typing import Annotated, Any, Literal

import msgspec
from msgspec import UNSET, Meta, UnsetType

from monitor.assessment.catalogue import KINDS, PUBLIC_KINDS
from monitor.errors import InputError
from monitor.grading.kinds import Kind
from monitor.grading.readings import ONLINE, Reading
from monitor.measurements.gas.readings import is_dropout
from monitor.parsing.payloads.records import Place, RecordReader
from monitor.parsing.values.sample import REGISTER_LIMITS

_LONGEST_BYTES = 1000


def _decoder(kind: Kind) -> msgspec.json.Decoder[Any]:
    """It refuses an unknown name, and a value that is out of range."""
    fields: list[Any] = [("time", int | float | str), ("source", Literal["online", "lab"], ONLINE)]
    for name, field in sorted(kind.fields.items()):
        if field.high > 1 and not field.goes_with:
            fields.append((name, Annotated[float, Meta(ge=field.low, le=field.high)] | UnsetType, UNSET))
    return msgspec.json.Decoder(msgspec.defstruct(kind.name, fields, forbid_unknown_fields=True, gc=False))


_DECODERS = {name: _decoder(KINDS[name]) for name in PUBLIC_KINDS}


def read_fast(reader: RecordReader, place: Place, payload: bytes, latest: float) -> Reading | None:
    if len(payload) > _LONGEST_BYTES:
        return None
    try:
        values = msgspec.to_builtins(_DECODERS[place.kind or ""].decode(payload))
        (time, again), source = reader.time(values.pop("time"), latest), values.pop("source")
    except (msgspec.MsgspecError, ValueError, InputError):
        return None
    if not values or is_dropout(values) or not REGISTER_LIMITS.isdisjoint(values.values()):
        return None
    if not all(values.values()):
        values = {name: value + 0.0 for name, value in values.items()}  # -0.0 would make it another reading
    return Reading(place.site or "", place.asset or "", place.kind or "", time, source, values, repeats_after=again)
