"""Finding things in a JSON document: its records, and the key, meaning and value of each field in one."""

import json
from collections.abc import Iterator
from typing import Any

import msgspec

from monitor.engine.kinds import FIELDS
from monitor.errors import InputError, quoted
from monitor.intake import limits
from monitor.intake.messages.gateways import Gateway
from monitor.intake.values.names import READING_NAMES, Name
from monitor.intake.values.units import Unit

_VALUE_KEYS = ("mag", "instMag", "f", "i", "stVal", "value", "val", "v")
_TOO_DEEP = f"the JSON is nested more than {limits.NESTING} deep"
_ABSENT = object()
NOT_FOUND = object()  # stands for the value of a mapped path that a record lacks
_BAD_FLAGS = ("bad", "invalid", "questionable", "uncertain", "error", "fault", "false")


def parse_json(payload: bytes, *, bare: bool = False) -> Any:
    """Also takes NaN and a byte-order mark. With `bare`, text that is not JSON is returned as text."""
    if len(payload) > limits.PAYLOAD_BYTES:
        raise InputError(f"the payload is {len(payload):,} bytes; the limit is {limits.PAYLOAD_BYTES:,}")
    try:
        try:
            document = msgspec.json.decode(payload)
        except (msgspec.MsgspecError, ValueError):
            document = json.loads(payload if b"\0" in payload[:4] else payload.rstrip(b"\0"))
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        if bare:
            return payload.decode(errors="replace")
        raise InputError(f"not JSON: {error}") from None
    if payload.count(b"{") + payload.count(b"[") > limits.NESTING and _depth(document) > limits.NESTING:
        raise InputError(_TOO_DEEP)
    return document


def _depth(document: Any) -> int:
    depth, layer = 0, [document]
    while layer := [each for each in layer if isinstance(each, dict | list)]:
        depth += 1
        layer = [child for each in layer for child in (each.values() if isinstance(each, dict) else each)]
    return depth


def records(gateway: Gateway, field: str | None, document: Any) -> tuple[dict[str, Any], list[Any]]:
    """The keys of the envelope, and the objects that are each one reading and inherit them."""
    if field is not None:
        return {}, [(each if isinstance(each, dict) else {"value": each}) for each in _as_list(document)]
    path = gateway.records
    if path is None and isinstance(document, dict):
        lists = [
            key for key, value in document.items() if isinstance(value, list) and value and isinstance(value[0], dict)
        ]
        path = lists[0] if len(lists) == 1 and lists[0] in ("readings", "data", "samples", "records") else None
    if path is None or not isinstance(document, dict):
        return {}, _as_list(document)
    envelope = {key: value for key, value in document.items() if key != path.split(".")[0]}
    items = _as_list(dig(document, path, None))
    if (size := len(repr(envelope))) * len(items) > limits.ENVELOPE_BYTES:
        raise InputError(
            f"its {len(items):,} items each inherit {size:,} bytes of keys around them, and the limit is"
            f" {limits.ENVELOPE_BYTES:,} in all; send fewer items in a message"
        )
    return envelope, items


def _as_list(document: Any) -> list[Any]:
    if document == []:
        raise InputError("the array is empty")
    return document if isinstance(document, list) else [document]


def entries(
    gateway: Gateway, field: str | None, record: dict[str, Any], about: dict[str, Any]
) -> Iterator[tuple[str, Name | None, Any]]:
    """Key, meaning and value of each field. A value is an InputError where its quality flag condemns it."""
    if field is not None:
        inner = {key: value for key, value in record.items() if key not in _VALUE_KEYS}
        record = {key: value for key, value in inner.items() if key not in ("q", "t", "unit")} | {field: record}
    for target, mapping in gateway.fields.items():
        if (cell := dig(record, mapping.path, _ABSENT)) is _ABSENT:
            if field is None:
                yield mapping.path, None, NOT_FOUND
            continue
        if mapping.quality and not gateway.is_good(flag := dig(record, mapping.quality, None)):
            cell = InputError(f"{target} has quality {quoted(flag)}")
        yield _measurement(mapping.path, Name(target, Unit(mapping.scale, mapping.offset)), cell, gateway, about)
    if (count := _count_keys(record)) > limits.KEYS:
        raise InputError(f"it has {count:,} keys; the limit for one reading is {limits.KEYS:,}")
    if any(target in FIELDS for target in gateway.fields) and field is None:
        # Once measurements are mapped, other keys that happen to look like fields are not guessed at.
        record = {key: value for key, value in record.items() if not isinstance(value, dict) and _describes(key)}
    used = {mapping.path for mapping in gateway.fields.values()} | {gateway.quality}
    unmapped = _walk(record, used, "", gateway, about)
    yield from (entry for entry in unmapped if entry[1] is None or entry[1].field not in gateway.fields)


def _count_keys(record: dict[str, Any]) -> int:
    """Those whose meaning would be looked up."""
    inner = (cell for key, cell in record.items() if isinstance(cell, dict) and is_wrapper(key))
    return len(record) + sum(map(_count_keys, inner))


def _describes(key: str) -> bool:
    name = READING_NAMES.recognise(key)
    return name is not None and name.field not in FIELDS


def _walk(
    record: dict[str, Any], used: set[str | None], prefix: str, gateway: Gateway, about: dict[str, Any]
) -> Iterator[tuple[str, Name | None, Any]]:
    for key, cell in record.items():
        if prefix + key in used:
            continue
        # In IEC 61850, H2O is relative saturation in percent, and t is the time.
        name = None if key == "H2O" and "H2ppm" in record else READING_NAMES.recognise(key)
        if key == "t":
            about["t"] = cell
        elif key in ("q", "quality") and str(cell).casefold() in _BAD_FLAGS and not gateway.is_good(cell):
            raise InputError(f"its quality is {quoted(cell)}")
        elif isinstance(cell, dict) and is_wrapper(key):
            yield from _walk(cell, used, f"{prefix}{key}.", gateway, about)
        else:
            yield _measurement(key, name, cell, gateway, about)


def is_wrapper(key: str) -> bool:
    """Objects that only group fields are looked into. Others, such as `limits` or `oltc`, hold different things."""
    wrappers = (
        "values",
        "data",
        "fields",
        "gases",
        "gas",
        "dga",
        "measurements",
        "readings",
        "payload",
        "meta",
        "main",
    )
    return key.casefold().rstrip("0123456789") in (*wrappers, "siml")


def _measurement(
    key: str, name: Name | None, cell: Any, gateway: Gateway, about: dict[str, Any]
) -> tuple[str, Name | None, Any]:
    """Unwraps {"mag": {"f": 1.5}, "q": "good", "t": ...} and {"value": 1.5, "unit": "ppm"}."""
    if not (name and name.field in FIELDS and isinstance(cell, dict)):
        return key, name, cell
    flag, unit = cell.get("q", cell.get("quality", "good")), cell.get("unit")
    flag = flag.get("validity") if isinstance(flag, dict) else flag
    # IEC 61850 packs validity into the first bits of q, and all zeros is good.
    if not (gateway.is_good(flag) or ("q" in cell and set(str(flag)) == {"0"})):
        return key, name, InputError(f"{name.field} has quality {quoted(flag)}")
    if "t" in cell:
        about["t"] = cell["t"]
    while isinstance(cell, dict) and (inner := next((each for each in _VALUE_KEYS if each in cell), None)):
        cell = cell[inner]
    return key, name, f"{cell} {unit}" if isinstance(unit, str) and unit and name.unit in (None, Unit()) else cell


def dig(document: Any, path: str, default: Any) -> Any:
    """The value at a dotted path, in which a number indexes an array. A key may itself contain dots."""
    if isinstance(document, dict) and path in document:
        return document[path]
    head, _, rest = path.partition(".")
    if isinstance(document, list) and head.isdecimal() and int(head) < len(document):
        return dig(document[int(head)], rest, default) if rest else document[int(head)]
    return dig(document[head], rest, default) if isinstance(document, dict) and head in document else default
