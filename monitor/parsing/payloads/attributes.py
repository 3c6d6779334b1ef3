"""What a payload says beside a value: its quality, its unit, its part and its time."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from monitor.parsing.payloads.gateways import Gateway
from monitor.parsing.values import quality
from monitor.parsing.values.dates import is_clock

_UNIT_KEYS = ("unit", "units", "uom", "engunit")


def _properties(record: dict[str, object]) -> dict[str, Any]:
    """By their keys in lower case, with the properties of Sparkplug as JSON."""
    found = {key.casefold(): cell for key, cell in record.items() if cell is not None}
    if isinstance(properties := found.get("properties"), dict):
        found |= {k.casefold(): v.get("value") if isinstance(v, dict) else v for k, v in properties.items()}
    return found


@lru_cache(maxsize=4096)
def is_flag_key(key: str) -> bool:
    return key.casefold() == "status" or quality.names_a_flag(key)


def unit_in(record: dict[str, object]) -> str | None:
    found = _properties(record)
    return next((unit for key in _UNIT_KEYS if isinstance(unit := found.get(key), str) and unit), None)


def part_in(record: dict[str, object]) -> object:
    found = _properties(record)
    return found.get("part") or found.get("compartment")


def passes(gateway: Gateway, key: str, flag: object) -> bool:
    """Whether a flag that is known to be about the value says that it is good. `key` may be a path."""
    key = key.rpartition(".")[2].casefold()
    flag = flag.get("validity", flag.get("Symbol", flag.get("Code", 0))) if isinstance(flag, dict) else flag
    if flag is not None and not gateway.has_own_flags and (said := quality.by_name(key, flag)) is not None:
        return said
    if gateway.is_good(flag):
        return True
    # In IEC 61850 and OPC UA all zeros is good. In OPC DA 0 is bad, which a mapping shows by listing its own flags.
    zeros = set(str(flag)) == {"0"} and (len(str(flag)) > 1 or not gateway.has_own_flags)
    return (zeros and key != "quality") or (flag == 192 and key == "quality" and not gateway.has_own_flags)


def failing_flag(gateway: Gateway, record: dict[str, object]) -> object:
    """Of an object that holds one value, or None. A 'status' may be an alarm's, and counts only as OPC UA writes it."""
    for key, flag in _properties(record).items():
        if (
            flag is not None
            and is_flag_key(key)
            and (condemns(gateway, key, flag) if key == "status" else not passes(gateway, key, flag))
        ):
            return flag
    return None


def condemns(gateway: Gateway, key: str, flag: object) -> bool:
    """For a flag of a whole payload that no mapping names. It may be about something else, such as the radio link."""
    if key.casefold().startswith("status"):
        return quality.status_code(flag.get("Code", flag.get("Symbol")) if isinstance(flag, dict) else flag) is False
    if flag is None or (said := quality.by_name(key, flag)) is not None:
        return flag is not None and not said
    placed = gateway.quality or any(mapping.quality for mapping in gateway.fields.values())
    return not gateway.is_good(flag) and (quality.verdict(flag) is False or (gateway.has_own_flags and not placed))


def best_time(found: Iterable[tuple[str, Any]]) -> Any:
    """Of several keys and times: our own key wins, and then a Unix time, which needs no zone and no order of days."""
    found = [(key, cell) for key, cell in found if cell is not None]
    clocks = [cell for _, cell in found if isinstance(cell, str) and is_clock(cell)]
    dates = sorted(
        (each for each in found if each[1] not in clocks),
        key=lambda each: (each[0] != "time", isinstance(each[1], str), each[0].casefold() == "date"),
    )
    if not dates:
        return next(iter(clocks), None)
    date = dates[0][1]
    return f"{date} {clocks[0]}" if clocks and isinstance(date, str) and ":" not in date else date
