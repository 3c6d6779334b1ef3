"""Finding things in a JSON document: its records, and the key, meaning and value of each field in one."""

import json
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import msgspec

from monitor.errors import InputError, quoted
from monitor.measurements import FIELDS
from monitor.parsing import limits
from monitor.parsing.payloads.attributes import condemns, failing_flag, is_flag_key, part_in, passes, unit_in
from monitor.parsing.payloads.gateways import FieldMap, Gateway
from monitor.parsing.values.dates import is_date
from monitor.parsing.values.names import READING_NAMES, Name
from monitor.parsing.values.quality import status_code
from monitor.parsing.values.units import Unit

_VALUE_KEYS = ("mag", "instMag", "f", "i", "stVal", "value", "Value", "val", "v")
_TOO_DEEP = f"the JSON is nested more than {limits.NESTING} deep"
_ABSENT = object()
MAPPED_ELSEWHERE = object()  # stands for the value of a field that the mapping takes from another key
NOT_FOUND = object()  # stands for the value of a mapped path that a record lacks


class OfPart(NamedTuple):
    """A value that names its own part."""

    part: object
    cell: Any


class Named(dict[str, object]):
    """The values of one asset and instant, by their own names.

    `owner` is what those names say of the asset, and `about` what else is said. `beside` are the fields that its sender
    has besides, which tell what a shared name such as 'hot spot' means.
    """

    def __init__(self, about: dict[str, object], owner: dict[str, str], beside: Collection[str] = ()) -> None:
        super().__init__()
        self.about, self.owner, self.beside = about | owner, owner, beside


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


def records(gateway: Gateway, field: str | None, document: Any) -> tuple[dict[str, object], list[Any]]:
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
    if "{" in path:
        items = list(_keyed(document, path.split("."), {}))
        first = path.split(".")[0]
        envelope = {k: v for k, v in document.items() if (k != first if "{" not in first else not _holds_records(v))}
        if not items:
            raise InputError(f"it has no object at {quoted(path)}")
    else:
        envelope = {key: value for key, value in document.items() if key != path.split(".")[0]}
        items = _as_list(dig(document, path, None))
    if (size := len(repr(envelope))) * len(items) > limits.ENVELOPE_BYTES:
        raise InputError(
            f"its {len(items):,} items each inherit {size:,} bytes of keys around them, and the limit is"
            f" {limits.ENVELOPE_BYTES:,} in all; send fewer items in a message"
        )
    return envelope, items


def _keyed(node: Any, path: list[str], names: dict[str, str]) -> Iterator[Any]:
    """The records at a path in which {site} or {asset} stands for each key of an object."""
    if not path:
        for each in node if isinstance(node, list) else [node]:
            yield each | names if isinstance(each, dict) else each
    elif path[0] in ("{site}", "{asset}", "{part}"):
        for key, inner in node.items() if isinstance(node, dict) else ():
            if _holds_records(inner):
                yield from _keyed(inner, path[1:], names | {path[0][1:-1]: key})
    elif (inner := dig(node, path[0], None)) is not None:
        yield from _keyed(inner, path[1:], names)


def _holds_records(node: Any) -> bool:
    return isinstance(node, dict) or (isinstance(node, list) and any(isinstance(each, dict) for each in node))


def _as_list(document: Any) -> list[Any]:
    if document == []:
        raise InputError("the array is empty")
    return document if isinstance(document, list) else [document]


def entries(
    gateway: Gateway, field: str | None, record: dict[str, object], about: dict[str, object]
) -> Iterator[tuple[str, Name | None, Any]]:
    """Key, meaning and value of each field. A value is an InputError where its quality flag condemns it."""
    whole = field is None and not isinstance(record, Named)  # so every mapped path is expected in it
    if field is not None:
        inner = {key: value for key, value in record.items() if key not in _VALUE_KEYS}
        record = {key: value for key, value in inner.items() if describes(key)} | {field: record}
    for target, mapping in gateway.fields.items():
        if (cell := dig(record, mapping.path, _ABSENT)) is _ABSENT:
            if whole:
                yield mapping.path, None, NOT_FOUND
            continue
        if not isinstance(record, Named) and (flag := _failing(gateway, mapping, record)) is not _ABSENT:
            cell = InputError(f"{target} has quality {quoted(flag)}")
        yield _measurement(mapping.path, Name(target, Unit(mapping.scale, mapping.offset)), cell, gateway, about)
    if (count := _count_keys(record)) > limits.KEYS:
        raise InputError(f"it has {count:,} keys; the limit for one reading is {limits.KEYS:,}")
    if any(target in FIELDS for target in gateway.fields) and whole:
        # Once measurements are mapped, other keys that happen to look like fields are not guessed at.
        record = {k: v for k, v in record.items() if is_flag_key(k) or (not isinstance(v, dict) and describes(k))}
    used = {mapping.path for mapping in gateway.fields.values()} | {gateway.quality}
    unmapped = _walk(record, used, "", gateway, about)
    for key, name, cell in unmapped:
        if name is None or name.field not in gateway.fields:
            yield key, name, cell
        elif name.field in FIELDS:
            yield key, None, MAPPED_ELSEWHERE


def _failing(gateway: Gateway, mapping: FieldMap, record: dict[str, object]) -> object:
    """The flag that condemns a mapped value: the one that the mapping names, or else one beside the value."""
    flag = dig(record, mapping.quality, None) if mapping.quality else None
    if mapping.quality and not passes(gateway, mapping.quality, flag):
        return flag
    holder = dig(record, mapping.path.rpartition(".")[0], None)
    for key, other in holder.items() if flag is None and isinstance(holder, dict) else ():
        if is_flag_key(key) and condemns(gateway, key, other):
            return other
    return _ABSENT


def _count_keys(record: dict[str, object]) -> int:
    """Those whose meaning would be looked up."""
    inner = (cell for key, cell in record.items() if isinstance(cell, dict) and is_wrapper(key))
    return len(record) + sum(map(_count_keys, inner))


def describes(key: str) -> bool:
    name = READING_NAMES.recognise(key)
    return name is not None and name.field not in FIELDS


def _walk(
    record: dict[str, object], used: set[str | None], prefix: str, gateway: Gateway, about: dict[str, object]
) -> Iterator[tuple[str, Name | None, Any]]:
    for key, cell in record.items():
        if prefix + key in used:
            continue
        # In IEC 61850, H2O is relative saturation in percent, and t is the time.
        name = None if key == "H2O" and "H2ppm" in record else READING_NAMES.recognise(key)
        if key == "t":
            about["t"] = cell
        elif is_flag_key(key) and condemns(gateway, key, cell):
            raise InputError(f"its quality is {quoted(cell)}")
        elif is_flag_key(key) and (gateway.fields or passes(gateway, key, cell) or status_code(cell)):
            continue
        elif name and key.casefold() == "data" and not (isinstance(cell, dict) or is_date(cell)):
            yield key, None, cell  # a frame's raw bytes, and not the Portuguese for date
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
        "object",
        "meta",
        "main",
    )
    return key.casefold().rstrip("0123456789") in (*wrappers, "siml")


def _measurement(
    key: str, name: Name | None, cell: Any, gateway: Gateway, about: dict[str, object]
) -> tuple[str, Name | None, Any]:
    """Unwraps {"mag": {"f": 1.5}, "q": "good", "t": ...} and {"value": 1.5, "unit": "ppm"}."""
    if not (name and name.field in FIELDS):
        return key, name, cell
    if not isinstance(cell, dict):
        return key, name, _unbracketed(cell)
    unit, part = unit_in(cell), part_in(cell)
    if (flag := failing_flag(gateway, cell)) is not None:
        return key, name, InputError(f"{name.field} has quality {quoted(flag)}")
    if (time := cell.get("t", cell.get("SourceTimestamp"))) is not None:
        about["t"] = time
    while isinstance(cell, dict) and (inner := next((each for each in _VALUE_KEYS if each in cell), None)):
        cell = cell[inner]
    cell = _unbracketed(cell)
    if unit and FIELDS[name.field].unit and name.unit in (None, Unit()) and cell is not None:
        cell = f"{cell} {unit}"
    return key, name, OfPart(part, cell) if part else cell


def _unbracketed(cell: Any) -> Any:
    """A Modbus gateway gives a list of registers even for one."""
    listed = isinstance(cell, str) and cell.startswith("[") and cell.endswith("]") and "," not in cell
    return cell[1:-1] if listed else cell


def dig(document: Any, path: str, default: Any) -> Any:
    """The value at a dotted path, in which a number indexes an array. A key may itself contain dots."""
    if isinstance(document, dict) and path in document:
        return document[path]
    head, _, rest = path.partition(".")
    if isinstance(document, list) and head.isdecimal() and int(head) < len(document):
        return dig(document[int(head)], rest, default) if rest else document[int(head)]
    return dig(document[head], rest, default) if isinstance(document, dict) and head in document else default
