"""A reading as it is ordered and stored."""

import msgspec

from monitor.engine.kinds import KINDS
from monitor.engine.readings import Position, Reading

_CODES = {kind.name: kind.code for kind in KINDS.values()}
_NAMES = {code: name for name, code in _CODES.items()}
_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(tuple[str, dict[str, float], str, str]).decode


def position_of(reading: Reading) -> Position:
    """Equal for the same reading however it was spelt, so that one delivered twice counts once."""
    return reading.time, _CODES[reading.kind], _encode((reading.source, reading.values, reading.action, reading.note))


def reading_at(site: str, asset: str, position: Position) -> Reading:
    time, code, body = position
    return Reading(site, asset, _NAMES[code], time, *_decode(body))
