"""A unit beside its sisters, which are those of its family, or else of its maker, model and fluid."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

from monitor.assets.asset import Asset, natural_order
from monitor.grading.state import AssetState
from monitor.measurements import FIELDS
from monitor.measurements.gas.diagnosis import fluid_of
from monitor.parsing.values.nameplates import nameplate_text
from monitor.parsing.values.words import words
from monitor.services.replay.downsampling import Trends, trends_of
from monitor.services.workspace import Workspace

DRAWN, SAMPLED = 8, 500


class Standing(NamedTuple):
    """A latest value among those of so many other units. Its percentile counts half of those that equal it."""

    others: int
    median: float
    percentile: float


class Measure(NamedTuple):
    label: str
    unit: str
    value: float
    among_sisters: Standing | None
    in_fleet: Standing | None


class Sisters(NamedTuple):
    """`trends` are those of the sisters nearest in age, by name."""

    basis: str
    units: list[Asset]
    measures: list[Measure]
    trends: dict[str, Trends]


def _kinship(asset: Asset) -> tuple[str, ...]:
    family, maker, model = ("".join(words(nameplate_text(asset, each) or "")) for each in ("family", "maker", "model"))
    return (family,) if family else (maker, model, fluid_of(asset.policy)) if maker and model else ()


def sisters_of(workspace: Workspace, asset: Asset, state: AssetState) -> Sisters:
    """The fleet here is the units of the same type and fluid, and of a large one an even sample."""
    alike = [
        each
        for each in workspace.register.assets.values()
        if each.key != asset.key and each.policy.type == asset.policy.type
    ]
    kinship = _kinship(asset)
    sisters = sorted(
        (each for each in alike if kinship and each.nameplate and _kinship(each) == kinship),
        key=lambda each: natural_order(each.key),
    )
    fleet = [each for each in alike if fluid_of(each.policy) == fluid_of(asset.policy)]
    groups = [group[:: len(group) // SAMPLED + 1] for group in (sisters, fleet)]
    rows = workspace.store.assets.get_many(list({each.key: None for group in groups for each in group}))
    values = {key: row.load_state().values for key, row in rows.items()}
    measures = []
    for name, value in state.values.items():
        field, _, part = name.partition("@")
        if (spec := FIELDS.get(field)) and spec.charted and not spec.companion:
            others = (
                [values[each.key][name] for each in group if name in values.get(each.key, ())] for group in groups
            )
            if any(standings := [_standing(value, each) for each in others]):
                measures.append(Measure(f"{part} {spec.label}".strip(), spec.unit, value, *standings))
    measured = [each for each in groups[0] if values.get(each.key)]
    nearest = sorted(measured, key=lambda each: abs((each.commissioned or 0) - (asset.commissioned or 0)))[:DRAWN]
    trends = {f"{each.site}/{each.name}": trends_of(workspace.store, rows[each.key].id) for each in nearest}
    facts = ("family",) if len(kinship) == 1 else ("maker", "model") if kinship else ()
    return Sisters(" ".join(nameplate_text(asset, each) or "" for each in facts), sisters, measures, trends)


def _standing(value: float, others: Sequence[float]) -> Standing | None:
    below = sum(1 if each < value else 0.5 if each == value else 0 for each in others)
    return Standing(len(others), median(others), 100 * below / len(others)) if others else None
