"""InfluxDB line protocol. Lines are formatted directly, which is ten times quicker than the client's Point.

A field keeps one type for ever, or InfluxDB refuses it: counts and conditions are integers and other numbers floats.
"""

import json
import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple, Self

import msgspec

from monitor.alarms.states import Alarm, Event
from monitor.assessment.cells import CellRisk
from monitor.assessment.fields import RESULT_FIELDS, Points
from monitor.assessment.health import Health
from monitor.assets.asset import Asset, Key
from monitor.assets.policy import Policy
from monitor.grading.findings import SEVERITIES
from monitor.grading.readings import Reading
from monitor.measurements.gas import gas_level
from monitor.times import iso

_TAG = str.maketrans({",": "\\,", "=": "\\=", " ": "\\ "})
_LOOKS_ENCODED = re.compile("%(?=(?:25)*5C)")
_TEXT = str.maketrans({'"': '\\"', "\\": "\\\\", "\n": " ", "\r": " "})
_HEALTH_FIELDS = {points: [(f.name, f.value) for f in RESULT_FIELDS if f.points is points] for points in Points}
_encode_json = msgspec.json.Encoder().encode
_COLONS = bytes.maketrans(b":", b"=")
_KEPT_TEXTS = 12_000
_steady_texts: dict[tuple[object, ...], str] = {}


class Erasure(NamedTuple):
    """Asks InfluxDB to delete the points that have these tags, from `since` on. An empty `measurement` is all."""

    tags: dict[str, str]
    since: float | None
    measurement: str = ""

    @classmethod
    def of(cls, key: Key, since: float, measurement: str = "", tag: str = "asset") -> Self:
        site, name = map(_without_backslash, key)
        return cls({"site": site, tag: name}, None if since == -math.inf else since, measurement)

    def encode(self) -> bytes:
        return json.dumps(self).encode()

    @classmethod
    def decode(cls, message: bytes) -> Self | None:
        """Decode an erasure.

        Returns None for a message of lines, which is compressed and so never starts as JSON does.
        """
        return cls(*json.loads(message)) if message.startswith(b"[") else None


def _without_backslash(name: str) -> str:
    """The versions disagree on a backslash in a tag, so it is percent-encoded, as is a % that would look like one."""
    return _LOOKS_ENCODED.sub("%25", name).replace("\\", "%5C")


def _tag(name: str) -> str:
    return name if name.isalnum() else _without_backslash(name).translate(_TAG)


def _text(value: str) -> str:
    return f'"{value.translate(_TEXT)}"' if '"' in value or "\\" in value or not value.isprintable() else f'"{value}"'


def stamp(time: float) -> str:
    """A time in nanoseconds, the one precision that every version of InfluxDB spells the same way."""
    return str(round(time * 1e6) * 1000)


def tags(asset: Asset) -> str:
    cell = f",cell={_tag(asset.cell)}" if asset.cell else ""
    return f"asset={_tag(asset.name)}{cell},site={_tag(asset.site)},type={asset.type or 'unregistered'}"


def _numbers(values: Mapping[str, float]) -> str:
    """Format numbers as fields.

    It goes by way of JSON, since msgspec writes numbers several times faster than Python.
    """
    return _encode_json(values).translate(_COLONS, delete=b'{"}').decode()


def reading_line(series: str, reading: Reading) -> str:
    fields = f'action="{reading.action}",note={_text(reading.note)}' if reading.action else _numbers(reading.values)
    if reading.part:
        series += f",part={_tag(reading.part)}"
    return f'{reading.kind},{series} {fields},source="{reading.source}" {stamp(reading.time)}'


def _fields(health: Health, points: Points) -> str:
    """Format each known field of one group, after a comma."""
    text, floats = "", {}
    for name, value_of in _HEALTH_FIELDS[points]:
        if (value := value_of(health)) is None:
            continue
        if type(value) is float:
            floats[name] = value
        elif type(value) is bool:
            text += f",{name}={'true' if value else 'false'}"
        elif type(value) is int:
            text += f",{name}={value}i"
        else:
            text += f",{name}={_text('; '.join(map(str, value)) if isinstance(value, list) else str(value))}"
    return f",{_numbers(floats)}{text}" if floats else text


def _steady_fields(health: Health) -> str:
    """Writing numbers out is most of a line's cost, and these are mostly the same as at the reading before."""
    if health.with_percentiles:  # then it had a model run of its own
        return _fields(health, Points.ALL)[1:]
    if (text := _steady_texts.get(steady := health.steady)) is None:
        if len(_steady_texts) >= _KEPT_TEXTS:
            _steady_texts.clear()
        text = _steady_texts[steady] = _fields(health, Points.ALL)[1:]
    return text


def health_line(series: str, health: Health) -> str:
    fields = _steady_fields(health)
    if health.explanation:
        fields += _fields(health, Points.EXPLAINED)
    if health.figures:
        fields += _fields(health, Points.FIGURED)
    return f"asset_health,{series} {fields}{_fields(health, Points.MOVING)} {stamp(health.time)}"


def component_lines(series: str, health: Health) -> list[str]:
    return [
        f"component,{series},part={_tag(each.part)},component={each.type} condition={each.condition}i,"
        f"hazard_per_year={each.hazard!r},reasons={_text('; '.join(each.reasons))} {stamp(health.time)}"
        for each in (health.explanation.components if health.explanation else ())
    ]


def farewell_line(series: str, why: str, now: float) -> str:
    """Condition 0 takes an asset off the fleet's dashboard, even where its points cannot be deleted."""
    return f"asset_health,{series} condition=0i,risk=0.0,reasons={_text(why)} {stamp(now)}"


@lru_cache(maxsize=256)
def _gas_limits(policy: Policy) -> str:
    return ",".join(f"{gas}={limit!r}" for gas, limit in gas_level.first_limits(policy).items())


def gas_limit_line(series: str, policy: Policy, time: float) -> str:
    """The top of condition 1 for each gas, so that a dashboard can draw each asset's own limits."""
    return f"gas_limit,{series} {_gas_limits(policy)} {stamp(time)}"


def cell_line(cell: CellRisk) -> str:
    figures = ",".join(f"{name}={value!r}" for name, value in cell.figures().items() if value is not None)
    why = _text("; ".join(cell.reasons()))
    return f"cell_risk,cell={_tag(cell.name)},site={_tag(cell.site)} {figures},reasons={why} {stamp(cell.time)}"


def cell_tags(site: str, name: str) -> str:
    return f"asset={_tag(name)},cell={_tag(name)},site={_tag(site)},type=cell"


def event_line(series: str, event: Event) -> str:
    fields = f'event="{event.event}",severity="{SEVERITIES[event.severity]}",state="{event.state}"'
    texts = f"message={_text(event.words.text)},operator={_text(event.by)},note={_text(event.note)}"
    return f"alarm,{series}{event.rule and ',rule=' + event.rule} {fields},{texts} {stamp(event.time)}"


def alarm_state_line(alarm: Alarm, now: float) -> str:
    """The point for an alarm's present state.

    Events carry their readings' times and can arrive in any order. The latest of these is always the truth.
    """
    series = f"asset={_tag(alarm.asset)},rule={alarm.rule},site={_tag(alarm.site)}"
    fields = f'level={alarm.level}i,severity="{SEVERITIES[alarm.severity]}",state="{alarm.state}"'
    texts = f'since="{iso(alarm.severity_since)}",message={_text(alarm.message)}'
    return f"alarm_state,{series} {fields},{texts} {stamp(now)}"


def daemon_line(worker: str, figures: Mapping[str, float], now: float) -> str:
    fields = ",".join(f"{name}={float(value)!r}" for name, value in figures.items())
    return f"monitor_daemon,worker={_tag(worker)} {fields} {stamp(now)}"
