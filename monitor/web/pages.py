"""What each page of the console shows. These read the store and return a template's variables."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import NamedTuple, TypeVar

from monitor.engine.alarms import Alarm
from monitor.engine.assets import Key
from monitor.engine.results.cells import Assessed
from monitor.engine.results.fields import labelled
from monitor.engine.results.health import Health, fuzzy_inputs
from monitor.engine.rules import RULES
from monitor.engine.times import DAY
from monitor.errors import InputError, quoted
from monitor.ledger.core import Ledger
from monitor.ledger.views import View
from monitor.models.fuzzy import OUTPUT_WORDS
from monitor.web import charts

T = TypeVar("T")
Query = Mapping[str, str]
Variables = dict[str, object]
_PAGE_ROWS = 50
_FLEET_ALARMS = 5
_FLEET_REJECTS = 10
_HISTORY_EVENTS = 30
# The papers' symbols for the default terms. A profile's own terms are shown as they are written.
_TERM_WORDS = {
    "N1": "normal", "N2": "normal", "M1": "acceptable", "M2": "acceptable", "M3": "acceptable", "FL1": "very low",
    "FH2": "very high", "FH3": "very high", "I4": "slight", "I2": "slight", "D4": "developed", "D2": "developed",
    "L1": "few", "B1": "used up",
}  # fmt: skip


class Paging(NamedTuple):
    page: int
    pages: int
    start: int
    total: int
    q: str
    site: str


def _paged(items: Sequence[T], query: Query) -> tuple[Sequence[T], Paging]:
    pages = max(-(-len(items) // _PAGE_ROWS), 1)
    asked = query.get("page", "1")
    page = min(max(int(asked), 1), pages) if asked.isdecimal() and len(asked) < 9 else 1
    start = (page - 1) * _PAGE_ROWS
    paging = Paging(page, pages, start, len(items), query.get("q", ""), query.get("site", ""))
    return items[start : start + _PAGE_ROWS], paging


def _active(ledger: Ledger, key: Key, *, of_cell: bool) -> list[Alarm]:
    return [a for a in ledger.store.alarms.of(key).values() if a.active and RULES[a.rule].of_cell == of_cell]


def fleet(ledger: Ledger, view: View, query: Query) -> Variables:
    """Only the page's own rows are assessed, so a large fleet is as quick as a small one."""
    store = ledger.store
    keys, paging = _paged(store.assets.ranked(query.get("site", ""), query.get("q", "")), query)
    ranked = sorted((view.explained(*each) for each in view.assess(keys)), key=lambda health: -health.risk)
    waiting = [alarm for alarm in store.alarms.all() if alarm.state in ("active", "cleared")]
    return {
        "rows": [(health, _active(ledger, health.asset.key, of_cell=False)) for health in ranked],
        "paging": paging,
        "sites": store.assets.sites(),
        "alarms": waiting[:_FLEET_ALARMS],
        "waiting": len(waiting),
        "rejects": [each for each in store.rejects.latest(_FLEET_REJECTS) if each.time > view.time - DAY],
    }


def cells(ledger: Ledger, view: View, query: Query) -> Variables:
    ranked = ledger.store.assets.ranked_cells(query.get("site", ""), query.get("q", ""))
    keys, paging = _paged([key for key in ranked if key in ledger.register.cells], query)
    risks = sorted(view.cells(keys), key=lambda each: -each.rank)
    rows = [(risk, _active(ledger, (risk.site, risk.name), of_cell=True)) for risk in risks]
    return {"rows": rows, "paging": paging, "sites": ledger.store.assets.sites()}


def alarms(ledger: Ledger, view: View, query: Query) -> Variables:
    site, text = query.get("site", ""), query.get("q", "").casefold()
    matching = [
        a
        for a in ledger.store.alarms.all()
        if site in ("", a.site) and text in f"{a.asset} {a.site} {a.rule}".casefold()
    ]
    shown, paging = _paged(matching, query)
    events = ledger.store.alarms.events(limit=_HISTORY_EVENTS)[::-1]
    return {"alarms": shown, "paging": paging, "sites": ledger.store.assets.sites(), "events": events}


def _alarms_of(ledger: Ledger, key: Key) -> Variables:
    return {
        "alarms": [alarm for alarm in ledger.store.alarms.of(key).values() if alarm.state != "normal"],
        "events": ledger.store.alarms.events(key, _HISTORY_EVENTS)[::-1],
    }


def asset(ledger: Ledger, view: View, query: Query) -> Variables:
    key = ledger.present_name((query.get("site", ""), query.get("name", "")))
    if ledger.store.assets.get(key) is None:
        raise InputError(f"There is no asset {quoted(key[1])} at {quoted(key[0])}.")
    [(health, track)] = view.assess([key])
    readings = list(view.readings(key))
    return _alarms_of(ledger, key) | {
        "h": view.explained(health, track),
        "figures": labelled(health),
        "in_cell": (key[0], health.asset.cell) in ledger.register.cells,
        "parameters": _parameters(health),
        "survival": charts.survival_figure(health),
        "duval": charts.duval_figure(health, readings),
        "trends": charts.trend_figures(health, readings, ledger.store.alarms.events(key, 500)),
        "work": [reading for reading in reversed(readings) if reading.action][:10],
    }


def _parameters(health: Health) -> list[tuple[str, object, str]]:
    policy = health.asset.policy
    own = policy.profile.survival.model_fields_set
    fitted = (
        ("scale", "shape") if policy.type == "power_transformer" and policy.profile.survival.preset == "fleet" else ()
    )
    rows: list[tuple[str, object, str]] = [
        (
            name.replace("_", " "),
            value,
            "your profile" if name in own else "fitted to RTE's 1,650 transformers" if name in fitted else "assumed",
        )
        for name, value in asdict(policy.survival).items()
    ]
    return [
        *rows,
        (
            "active hazard",
            f"{policy.profile.active_hazard.prefailure_hazard:g} a year at the pre-failure pace",
            "an order of magnitude, from unconfirmed CIGRE figures",
        ),
        ("gas limits", policy.profile.gas.table, "transcribed; check against your copy of the standard"),
        (
            "inspection interval",
            f"{policy.inspection_days:.0f} days",
            "from assumed rates, unless your profile gives them",
        ),
    ]


def cell(ledger: Ledger, view: View, query: Query) -> Variables:
    key = query.get("site", ""), query.get("name", "")
    if key not in ledger.register.cells:
        raise InputError(f"There is no cell {quoted(key[1])} at {quoted(key[0])}.")
    [risk] = view.cells([key])
    threshold = risk.devices[0][0].asset.policy.profile.cell.device_score
    return _alarms_of(ledger, key) | {
        "c": risk,
        "devices": [_device(each) for each in risk.devices],
        "threshold": threshold,
    }


def _device(device: Assessed) -> Variables:
    health, track = device
    system = health.asset.policy.fuzzy
    assert system
    inputs = fuzzy_inputs(health.asset, track)
    fired = system.fired([x or 0.0 for x, _ in inputs]) if health.fuzzy_score is not None else []
    names = [name.replace("_", " ") for name in system.inputs]
    return {
        "asset": health.asset,
        "score": health.fuzzy_score,
        "age": health.age_years,
        "inputs": [(device.describe_input(name), x) for x, name in inputs],
        "rules": [
            (
                ", ".join(
                    f"{name} {_TERM_WORDS.get(term, term)}" for name, term in zip(names, premise.split(), strict=True)
                ),
                OUTPUT_WORDS[output],
                strength,
            )
            for premise, output, strength in fired
        ],
    }
