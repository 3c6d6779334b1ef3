"""Values that each carry a name, such as a gateway's tags, are gathered by asset and instant."""

from collections.abc import Collection, Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from monitor.errors import InputError, quoted
from monitor.measurements import FIELDS
from monitor.parsing.payloads.attributes import best_time, failing_flag, is_flag_key, passes, unit_in
from monitor.parsing.payloads.documents import Named, describes, dig, is_wrapper
from monitor.parsing.payloads.gateways import Gateway
from monitor.parsing.values.compartments import is_other_oil, names_a_compartment, names_a_part
from monitor.parsing.values.dates import is_date
from monitor.parsing.values.names import READING_NAMES
from monitor.parsing.values.tags import is_setting, split_tag

_VALUE_KEYS = ("value", "Value", "v", "val", "data")
_LONGEST_NAME, _READINGS_OF_A_NAME = 200, 20


class Tagged(NamedTuple):
    """`about` has its time, and whatever else is said of it. A condemned `value` is an InputError."""

    name: str
    value: Any
    about: dict[str, object]


def from_records(gateway: Gateway, envelope: dict[str, object], records: list[Any]) -> list[Any]:
    """For a gateway with `name` or `names`. What is no such record is passed on as it is, to be refused."""
    shared, tagged, others = _about(gateway, envelope), list[Tagged](), []
    shared |= {"units": unit} if (unit := unit_in(envelope)) else {}
    for record in _resolved_senml(records) if gateway.name == "n" else records:
        if not isinstance(record, dict):
            others.append(record)
        elif gateway.name is None:
            tagged += _from_keys(gateway, record, shared)
        elif isinstance(name := dig(record, gateway.name, None), str | int):
            tagged.append(Tagged(str(name), _value(gateway, envelope, record, name), _own(gateway, record, shared)))
        else:
            others.append(InputError(f"a record has no name at {quoted(gateway.name)}"))
    return [*gathered(gateway, tagged), *others]


def _resolved_senml(records: list[Any]) -> Iterator[Any]:
    """In SenML (RFC 8428), a base time, value or unit serves the records after it, which add their own to it."""
    base: dict[str, Any] = {}
    for record in records:
        if isinstance(record, dict):
            base |= {key[1]: record[key] for key in ("bt", "bv", "bu") if key in record}
            pairs: dict[str, tuple[Any, Any]] = {
                "t": (base.get("t"), record.get("t", 0)),
                "v": (base.get("v"), record.get("v")),
            }
            sums = {key: sum(pair) for key, pair in pairs.items() if all(type(each) in (int, float) for each in pair)}
            unit = record.get("u", base.get("u"))
            yield record | sums | ({"unit": "°C" if unit == "Cel" else unit} if unit else {})
        else:
            yield record


def gathered(gateway: Gateway, values: Iterable[Tagged], beside: Collection[str] = ()) -> list[Named]:
    found, latest, meanings = [], dict[str, Named](), dict[str, tuple[str, dict[str, str]]]()
    for name, value, about in values:
        if name not in meanings:
            meanings[name] = _meaning(gateway, name)
        key, owner = meanings[name]
        record = latest.get(same := repr((sorted(about.items()), owner)))
        if record is None or key in record:
            found.append(record := Named(about, owner, beside))
            latest[same] = record
        record[key] = value
    return found


def _meaning(gateway: Gateway, name: str) -> tuple[str, dict[str, str]]:
    """The key under which a value is looked up, and whose it is."""
    paths = {mapping.path for mapping in gateway.fields.values()}
    if gateway.names is None:
        if name in paths:
            return name, {}
        tag = split_tag(READING_NAMES, name)
        # Folders before a name may be assets, so the value is not given to the topic's unless `names` says so.
        part = tag.compartment or (tag.asset if names_a_part(tag.asset) else "")
        if tag.asset in ("", part) and (tag.name in paths or _is_measurement(tag.name)):
            return tag.name, {"part": part} if part else {}
        return name, {}
    for owner in islice(gateway.read_name(name[:_LONGEST_NAME]), _READINGS_OF_A_NAME):
        field = owner.pop("field")
        if name in paths or ((field in paths or _is_measurement(field)) and not any(map(is_setting, owner.values()))):
            if is_other_oil(asset := owner.get("asset", "")) and names_a_compartment(asset):
                owner.setdefault("part", asset)
            return name if name in paths else field, owner
    return name, {}


def _is_measurement(text: str) -> bool:
    name = READING_NAMES.recognise(text)
    return name is not None and name.field in FIELDS


def _about(gateway: Gateway, record: dict[str, object]) -> dict[str, object]:
    found, times = {}, []
    for key, cell in record.items():
        name = READING_NAMES.recognise(key) if key not in (gateway.name, gateway.value) else None
        if key.casefold() == "data" and not is_date(cell):
            continue
        if key == "t" or (name and name.field in ("time", "sampled")):
            times.append((key, cell))
        elif name and name.field in ("site", "asset", "source", "part", "compartment"):
            found[name.field] = cell
    found["time"] = best_time(times)
    for target, mapping in gateway.fields.items():
        if target not in FIELDS and (cell := dig(record, mapping.path, None)) is not None:
            found[target] = cell
    return {name: cell for name, cell in found.items() if cell is not None}


def _own(gateway: Gateway, record: dict[str, object], shared: dict[str, object]) -> dict[str, object]:
    return shared | _about(gateway, record)


def _value(gateway: Gateway, envelope: dict[str, object], record: dict[str, object], name: object) -> Any:
    path = gateway.value or next((key for key in _VALUE_KEYS if key in record), _VALUE_KEYS[0])
    if record.get("is_null") is True or record.get("isNull") is True:
        return None
    if (value := dig(record, path, record)) is record:
        return InputError(f"{quoted(name)} has no value at {quoted(path)}")
    if gateway.quality:
        flag = dig(record, gateway.quality, dig(envelope, gateway.quality, None))
        bad = not passes(gateway, gateway.quality, flag)
    else:
        holder = dig(record, path.rpartition(".")[0], None)
        bad = (flag := failing_flag(gateway, record | holder if isinstance(holder, dict) else record)) is not None
    if bad:
        return InputError(f"{quoted(name)} has quality {quoted(flag)}")
    value = value[0] if isinstance(value, list) and len(value) == 1 else value
    return {"value": value, "unit": unit} if (unit := unit_in(record)) and value is not None else value


def _from_keys(gateway: Gateway, record: dict[str, object], shared: dict[str, object]) -> Iterator[Tagged]:
    about = _own(gateway, record, shared) | ({"units": unit} if (unit := unit_in(record)) else {})
    flag = dig(record, gateway.quality, None) if gateway.quality else failing_flag(gateway, record)
    bad = not passes(gateway, gateway.quality, flag) if gateway.quality else flag is not None
    used = {"t", gateway.quality, *(mapping.path for target, mapping in gateway.fields.items() if target not in FIELDS)}
    pending = list(record.items())
    for key, cell in pending:
        if isinstance(cell, dict) and is_wrapper(key):
            pending += cell.items()
        elif key not in used and not (describes(key) or is_flag_key(key)):
            yield Tagged(key, InputError(f"{quoted(key)} has quality {quoted(flag)}") if bad else cell, about)
