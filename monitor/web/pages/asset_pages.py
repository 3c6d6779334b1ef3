"""The pages of one asset and of one cell."""

from dataclasses import asdict

from monitor.assessment.cells import Assessed
from monitor.assessment.fields import explanation_of, labelled
from monitor.assessment.health import Health, fuzzy_inputs
from monitor.assets.asset import Key
from monitor.assets.types import CIRCUIT_BREAKER, POWER_TRANSFORMER
from monitor.measurements.gas.settings import ActiveHazardSection, GasSection
from monitor.measurements.gas.state import GasState
from monitor.models.fuzzy import OUTPUT_WORDS
from monitor.services.replay.downsampling import trends_of
from monitor.services.replay.views import View
from monitor.services.reports.sisters import sisters_of
from monitor.services.workspace import Workspace
from monitor.web import charts
from monitor.web.pages.alarm_pages import standing_in
from monitor.web.pages.pagination import Query, Variables, asset_row
from monitor.web.pages.record_pages import forms
from monitor.web.pages.register_pages import choices
from monitor.web.sparklines import sparkline

_HISTORY_EVENTS = 10
_FITTED = {
    (POWER_TRANSFORMER, "fleet"): "fitted to RTE's 1,650 transformers",
    (CIRCUIT_BREAKER, "breakers"): "fitted to RTE's 4,204 breakers",
}
# The papers' symbols for the default terms. A profile's own terms are shown as they are written.
_TERM_WORDS = {
    "N1": "normal", "N2": "normal", "M1": "acceptable", "M2": "acceptable", "M3": "acceptable", "FL1": "very low",
    "FH2": "very high", "FH3": "very high", "I4": "slight", "I2": "slight", "D4": "developed", "D2": "developed",
    "L1": "few", "B1": "used up",
}  # fmt: skip


def _alarms_of(workspace: Workspace, key: Key) -> Variables:
    return {
        "alarms": [alarm for alarm in workspace.store.alarms.of(key).values() if alarm.state != "normal"],
        "events": workspace.store.events.latest(key, _HISTORY_EVENTS)[::-1],
    }


def asset(workspace: Workspace, view: View, query: Query) -> Variables:
    row, zone = asset_row(workspace, query), workspace.settings.zone
    key, trends = row.key, trends_of(workspace.store, row.id)
    [(health, state)] = view.assess([key])
    components = explanation_of(view.explained(health, state)).components
    sisters = sisters_of(workspace, health.asset, state)
    figures = charts.trend_figures(
        Assessed(health, state), trends, sisters.trends, workspace.store.events.latest(key, 500), zone
    )
    return (
        _alarms_of(workspace, key)
        | choices(workspace, health.asset)
        | {
            "cells": workspace.store.register.entry(key).cells(zone),
            "tenures": [each for held in workspace.directory.tenures.values() for each in held if each.unit == key],
            "merges": [each for each in workspace.store.transfers.merges() if each.target == key],
            "removable": not workspace.store.readings.has_any(row.id),
            "h": health,
            "components": [(each, sparkline(health, each, trends)) for each in components],
            "comparisons": state.of(GasState).comparisons,
            "figures": labelled(health),
            "in_cell": (key[0], health.asset.cell) in workspace.register.cells,
            "parameters": _parameters(health),
            "survival": charts.survival_figure(health),
            "duval": charts.duval_figure(health, trends, zone),
            "trends": figures,
            "sisters": sisters,
            "cases": (cases := workspace.store.cases.of(key)[::-1]),
            "standing": standing_in(workspace, cases),
            "work": trends.work[::-1],
            "forms": forms(),
        }
    )


def _parameters(health: Health) -> list[tuple[str, object, str]]:
    policy, defects = health.asset.policy, health.asset.policy.profile.defects
    own = policy.profile.survival.model_fields_set
    fitted = _FITTED.get((policy.type, policy.profile.survival.preset), "assumed")
    rows: list[tuple[str, object, str]] = [
        (
            name.replace("_", " "),
            value,
            "your profile" if name in own else fitted if name in ("scale", "shape") else "assumed",
        )
        for name, value in asdict(policy.survival).items()
    ]
    return [
        *rows,
        (
            "active hazard",
            f"{policy.profile.of(ActiveHazardSection).prefailure_hazard:g} a year at the pre-failure pace",
            "an order of magnitude, from unconfirmed CIGRE figures",
        ),
        (
            "defects",
            f"{defects.grade_3_hazard:g} a year in grade 3, and {defects.grade_4_hazard:g} in grade 4",
            "assumed, with a share for each type of component",
        ),
        ("gas limits", policy.profile.of(GasSection).table, "transcribed; check against your copy of the standard"),
        (
            "inspection interval",
            f"{policy.inspection_days:.0f} days",
            "from assumed rates, unless your profile gives them",
        ),
    ]


def cell(workspace: Workspace, view: View, query: Query) -> Variables:
    key = workspace.resolve(f"{query.get('site', '')}/{query.get('name', '')}", cell=True)
    [risk] = view.cells([key])
    standing = {
        h.asset.name: [a for a in workspace.store.alarms.of(h.asset.key).values() if a.active] for h, _ in risk.devices
    }
    return _alarms_of(workspace, key) | {
        "c": risk,
        "in_service": key not in workspace.store.suppressions.outages(),
        "devices": [_device(each) for each in risk.devices if each.health.asset.policy.fuzzy],
        "ranked": sorted((view.explained(*each) for each in risk.devices), key=lambda health: -health.risk),
        "standing": standing,
        "threshold": risk.profile.cell.device_score,
    }


def _device(device: Assessed) -> Variables:
    health, state = device
    system = health.asset.policy.fuzzy
    assert system
    inputs = fuzzy_inputs(health.asset, state)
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
