"""InfluxDB line protocol. Lines are formatted directly, which is ten times quicker than the client's Point.

A field keeps one type for ever, or InfluxDB refuses it: counts and conditions are integers and other numbers floats.
"""

from collections.abc import Mapping
from functools import lru_cache

from monitor.engine.alarms import SEVERITIES, Alarm, Event
from monitor.engine.assets import Asset, Policy
from monitor.engine.cells import CellRisk
from monitor.engine.health import Health
from monitor.engine.readings import Reading
from monitor.engine.results import reasons
from monitor.engine.times import iso
from monitor.engine.track import Track

# The versions disagree on a backslash in a tag, and 1.x cannot end one with it, so it is percent-encoded.
_TAG = str.maketrans({",": "\\,", "=": "\\=", " ": "\\ ", "\\": "%5C"})
_TEXT = str.maketrans({'"': '\\"', "\\": "\\\\", "\n": " ", "\r": " "})


def _tag(name: str) -> str:
    return name if name.isalnum() else name.translate(_TAG)


def _text(value: str) -> str:
    return f'"{value.translate(_TEXT)}"' if '"' in value or "\\" in value or not value.isprintable() else f'"{value}"'


def stamp(time: float) -> str:
    """Nanoseconds, the one precision that every version spells the same way."""
    return f"{round(time * 1e6) * 1000}"


def tags(asset: Asset) -> str:
    cell = f",cell={_tag(asset.cell)}" if asset.cell else ""
    return f"asset={_tag(asset.name)}{cell},site={_tag(asset.site)},type={asset.type or 'unregistered'}"


def reading_line(series: str, reading: Reading) -> str:
    if reading.action:
        fields = f'action="{reading.action}",note={_text(reading.note)}'
    else:
        fields = ",".join([f"{name}={value!r}" for name, value in reading.values.items()])
    return f'{reading.kind},{series} {fields},source="{reading.source}" {stamp(reading.time)}'


def health_line(series: str, h: Health, track: Track | None = None) -> str:
    """With the `track` that it was taken from, the point also has its reasons."""
    fields = (
        f"condition={h.condition}i,observed_condition={h.observed_condition}i,readings={h.readings}i,"
        f'calibration="{h.asset.policy.calibration}",fault="{h.fault or ""}",'
        f"active_hazard_per_year={h.active_hazard!r}"
    )
    if h.ages:
        fields += (
            f",age_years={h.ages[2]:.4f},sf_1y={h.sf[0]!r},sf_5y={h.sf[1]!r},sf_10y={h.sf[2]!r},"
            f"mrl_years={h.mrl_years!r},wear_mrl_years={h.wear_mrl_years!r},hazard_per_year={h.hazard_per_year!r}"
        )
    if h.percentiles_years:
        fields += ",life_p10_years={!r},life_p50_years={!r},life_p90_years={!r}".format(*h.percentiles_years)
    if h.dga_status:
        fields += f",dga_status={h.dga_status}i"
    if h.fuzzy_score is not None:
        fields += f",fuzzy_score={h.fuzzy_score!r}"
    if h.asset.policy.chain:
        fields += f',quality="{"low_quality" if h.low_quality else "healthy"}",failure_1y={h.failure_1y:.7f}'
    if track:
        fields += f",risk={h.risk:.7f},reasons={_text('; '.join(reasons(h, track)))}"
        if track.last_reading is not None:
            fields += f',last_reading="{iso(track.last_reading)}"'
        if h.next_inspection is not None:
            fields += f',next_inspection="{iso(h.next_inspection)}"'
    return f"asset_health,{series} {fields} {stamp(h.time)}"


@lru_cache(maxsize=256)
def _gas_limits(policy: Policy) -> str:
    return ",".join(f"{gas}={each.bound(2)!r}" for gas, each in policy.indicators.items() if each.rule == "gas_level")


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
    texts = f"message={_text(event.message)},operator={_text(event.by)},note={_text(event.note)}"
    return f"alarm,{series}{event.rule and ',rule=' + event.rule} {fields},{texts} {stamp(event.time)}"


def alarm_state_line(alarm: Alarm, now: float) -> str:
    """Events carry their readings' times and can arrive in any order. The latest of these is always the truth."""
    series = f"asset={_tag(alarm.asset)},rule={alarm.rule},site={_tag(alarm.site)}"
    fields = (
        f'level={alarm.level}i,severity="{SEVERITIES[alarm.severity]}",state="{alarm.state}",since="{iso(alarm.time)}"'
    )
    return f"alarm_state,{series} {fields},message={_text(alarm.message)} {stamp(now)}"


def daemon_line(worker: str, figures: Mapping[str, float], now: float) -> str:
    fields = ",".join(f"{name}={float(value)!r}" for name, value in figures.items())
    return f"monitor_daemon,worker={_tag(worker)} {fields} {stamp(now)}"
