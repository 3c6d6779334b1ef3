"""What `monitor calc thermal` works out and prints."""

import math
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from pydantic import ValidationError

from monitor.assessment.policies import Policies
from monitor.assets.types import POWER_TRANSFORMER
from monitor.cli import display, opening
from monitor.errors import InputError
from monitor.measurements.loading.overheating import OverheatingSection
from monitor.measurements.loading.readings import (
    HIGHEST_BARE_PER_UNIT,
    LoadingSection,
    present_temperatures,
)
from monitor.models.thermal import ThermalState, ageing_rate, minutes_to_limit, steady_thermal_state, thermal_step
from monitor.parsing.files.loads import LoadRow
from monitor.parsing.files.ratings import read_rating
from monitor.services.replay.views import View
from monitor.settings import Settings
from monitor.times import HOUR, minute_of
from monitor.validation import explain

_LOADINGS = ("normal cyclic", "long emergency", "short emergency")
_SHOWN_ROWS = 48


class ThermalUnit(NamedTuple):
    """A transformer's thermal settings.

    `state` and `ambient_c` are an asset's latest, if they are recent, and `seen` is their time.
    """

    own: LoadingSection
    limits: OverheatingSection
    state: ThermalState | None = None
    ambient_c: float | None = None
    seen: float | None = None

    def changed(self, **options: float | str | None) -> "ThermalUnit":
        given = {name: value for name, value in options.items() if value is not None}
        given |= {name: read_rating(name, given[name], None, None) for name in given.keys() & {"cooling", "paper"}}
        try:
            return self._replace(own=LoadingSection.model_validate(self.own.model_dump() | given))
        except ValidationError as error:
            raise explain(error, LoadingSection, "option") from None


class Question(NamedTuple):
    load_percent: float | None
    ambient_c: float | None
    from_load_percent: float | None
    top_oil_c: float | None


@dataclass
class Temperatures:
    minute: float
    load_percent: float
    ambient_c: float
    top_oil_c: float
    winding_hot_spot_c: float
    ageing_rate: float
    paper_aged_hours: float


@dataclass
class Allowance:
    """How long a load may be carried within one set of limits.

    `minutes` is None where neither limit is ever reached. The ageing is over those minutes, or else a day.
    """

    loading: str
    hot_spot_limit_c: float
    top_oil_limit_c: float
    load_limit_percent: float
    minutes: float | None
    paper_aged_hours: float


@dataclass
class ThermalReport:
    cooling: str
    paper: str
    rows: list[Temperatures] = field(default_factory=list)
    start: Temperatures | None = None  # of the question, with the load and ambient that it asks about
    steady: ThermalState | None = None
    limits: list[Allowance] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def as_json(self) -> dict[str, object]:
        return asdict(self) | {
            "steady": self.steady
            and {"top_oil_c": self.steady.top_oil_c, "winding_hot_spot_c": self.steady.hot_spot_c},
            "peak_top_oil_c": max((row.top_oil_c for row in self.rows), default=None),
            "peak_hot_spot_c": max((row.winding_hot_spot_c for row in self.rows), default=None),
            "paper_aged_hours": self.rows[-1].paper_aged_hours if self.rows else None,
        }


def unit_of(settings: Settings, name: str | None) -> ThermalUnit:
    if name is None:
        profile = Policies(settings.profiles).get(POWER_TRANSFORMER).profile
        return ThermalUnit(profile.of(LoadingSection), profile.of(OverheatingSection))
    with opening.open_workspace(settings) as workspace, workspace.store.reading():
        [(health, state)] = View(workspace, now := time.time()).assess([workspace.resolve(name, cell=False)])
    profile = health.asset.policy.profile
    unit = ThermalUnit(profile.of(LoadingSection), profile.of(OverheatingSection))
    if not unit.own.modelled:
        raise InputError(f"{name} is not a power transformer, so it has no thermal model")
    if (latest := present_temperatures(state)) is None or now - latest[2] > unit.own.longest_step_hours * HOUR:
        return unit
    return unit._replace(state=latest[0], ambient_c=latest[1], seen=latest[2])


def report(unit: ThermalUnit, rows: Sequence[LoadRow], asked: Question) -> ThermalReport:
    own, p, upgraded = unit.own, unit.own.parameters, unit.own.paper == "upgraded"
    found = ThermalReport("ONAN" if own.cooling == "unknown" else own.cooling, own.paper)
    if own.cooling == "unknown":
        found.notes.append("ONAN cooling is assumed")
    if asked.load_percent is not None and 0 < asked.load_percent <= HIGHEST_BARE_PER_UNIT:
        raise InputError(
            f"--load is in per cent; for {asked.load_percent:g} per unit, give {100 * asked.load_percent:g}"
        )
    known = [asked.ambient_c, *(row.ambient_c for row in rows), unit.ambient_c]
    ambient = next((each for each in known if each is not None), own.assumed_ambient_c)
    if all(each is None for each in known):
        found.notes.append(f"an ambient of {ambient:g} °C is assumed")
    if rows:
        found.notes.append("the hot spot is the model's, whatever the table has measured")
    state, minute, aged = None if rows else unit.state, 0.0, 0.0
    if asked.from_load_percent is not None:
        state = steady_thermal_state(p, asked.from_load_percent / 100, ambient)
    elif state and unit.seen:
        found.notes.append(f"it starts from the asset's state at {minute_of(unit.seen)}")
    for row in rows:
        load, ambient = row.load_percent / 100, ambient if row.ambient_c is None else row.ambient_c
        state = state or steady_thermal_state(p, load, ambient)
        state, hours = thermal_step(
            p, state, load, ambient, row.minute - minute, top_oil_c=row.top_oil_c, upgraded=upgraded
        )
        minute, aged = row.minute, aged + hours
        found.rows.append(_temperatures(minute, row.load_percent, ambient, state, aged, upgraded))
    if asked.load_percent is not None:
        if state is None:
            raise InputError("there is no recent state to start from; give the load that it has now, with --from-load")
        if asked.top_oil_c is not None:
            if not -70 <= asked.top_oil_c <= 200:
                raise InputError(f"--top-oil is {asked.top_oil_c:g}; expected -70 to 200 °C")
            state = state._replace(top_oil_c=asked.top_oil_c)
        _answer(found, unit, state, asked.load_percent, ambient if asked.ambient_c is None else asked.ambient_c)
    return found


def _temperatures(
    minute: float, percent: float, ambient: float, state: ThermalState, aged: float, upgraded: bool
) -> Temperatures:
    rate = ageing_rate(state.hot_spot_c, upgraded=upgraded)
    return Temperatures(minute, percent, ambient, state.top_oil_c, state.hot_spot_c, rate, aged)


def _answer(found: ThermalReport, unit: ThermalUnit, state: ThermalState, percent: float, ambient: float) -> None:
    p, limits, upgraded = unit.own.parameters, unit.limits, unit.own.paper == "upgraded"
    found.start = _temperatures(0, percent, ambient, state, 0, upgraded)
    found.steady = steady_thermal_state(p, percent / 100, ambient)
    each_limit = zip(_LOADINGS, limits.hot_spot_limits_c, limits.top_oil_limits_c, limits.load_limits, strict=True)
    for name, hot_spot, top_oil, most_load in each_limit:
        minutes = minutes_to_limit(p, state, percent / 100, ambient, hot_spot, top_oil)
        _, aged = thermal_step(
            p, state, percent / 100, ambient, 1440 if minutes == math.inf else minutes, upgraded=upgraded
        )
        found.limits.append(
            Allowance(name, hot_spot, top_oil, most_load, None if minutes == math.inf else minutes, aged)
        )
    found.notes.append("bushings, tap changers and cables have limits of their own")


def show(found: ThermalReport) -> None:
    if rows := found.rows:
        table = [
            (
                f"{r.minute:g}",
                f"{r.load_percent:.0f}",
                f"{r.ambient_c:.1f}",
                f"{r.top_oil_c:.1f}",
                f"{r.winding_hot_spot_c:.1f}",
                f"{r.paper_aged_hours:.2f}",
            )
            for r in rows[:: math.ceil(len(rows) / _SHOWN_ROWS)]
        ]
        display.table((">Minute", ">Load, %", ">Ambient, °C", ">Top oil, °C", ">Hot spot, °C", ">Paper aged, h"), table)
        if len(table) < len(rows):
            display.say(f"These are {len(table)} of {len(rows):,} rows; --json gives all.")
        peak = max(rows, key=lambda row: row.winding_hot_spot_c)
        display.say(
            f"The hot spot peaks at {peak.winding_hot_spot_c:.1f} °C at minute {peak.minute:g}, and top oil at"
            f" {max(row.top_oil_c for row in rows):.1f} °C. In {rows[-1].minute / 60:.1f} hours the {found.paper} paper"
            f" ages by {rows[-1].paper_aged_hours:,.1f} hours."
        )
    if (start := found.start) and found.steady:
        display.table(
            ("Loading", ">Hot spot, °C", ">Top oil, °C", ">Reached after", "Paper ages by"),
            (_allowance_row(each, start.load_percent) for each in found.limits),
            f"{start.load_percent:g} % at {start.ambient_c:g} °C, from top oil {start.top_oil_c:.1f} °C and hot spot"
            f" {start.winding_hot_spot_c:.1f} °C. They tend to {found.steady.top_oil_c:.1f} and"
            f" {found.steady.hot_spot_c:.1f} °C.",
        )
    for note in found.notes:
        display.say(f"Note: {note}.")


def _allowance_row(each: Allowance, load_percent: float) -> tuple[str, ...]:
    length = "never" if each.minutes is None else f"{math.floor(each.minutes):,} min"
    ageing = f"{each.paper_aged_hours:,.1f} h" + (" in the first day" if each.minutes is None else "")
    if each.loading == _LOADINGS[-1] and (each.minutes is None or each.minutes > 30):
        ageing += "; but it is for half an hour at most"
    if load_percent > each.load_limit_percent:
        ageing += f"; but its limit on load is {each.load_limit_percent:g} %"
    return each.loading, f"{each.hot_spot_limit_c:g}", f"{each.top_oil_limit_c:g}", length, ageing
