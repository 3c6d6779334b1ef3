"""Parts of an asset, such as a winding pair or a bushing. Each has measures of its own, named MEASURE@PART."""

from collections.abc import Iterable

from monitor.assets.components import identity_of, is_same_component, role_of
from monitor.assets.indicators import of_part, part_of
from monitor.grading.state import AssetState

# A state must not grow with the history. Further parts are graded as the asset itself.
MOST_PARTS = 200


def enrol(state: AssetState, part: str) -> str:
    """The name that the state knows a part by, which is how it was first written."""
    if known := state.parts.get(key := part_key(part)):
        return known
    if role_of(part) and (known := next((n for n in state.parts.values() if identity_of(n) == identity_of(part)), "")):
        return known
    if len(state.parts) < MOST_PARTS:
        state.parts[key] = part
    return state.parts.get(key, "")


def of_component(names: Iterable[str], part: str) -> list[str]:
    """Those of these measures that are of the component that `part` names."""
    return [name for name in names if part_of(name) and is_same_component(part_of(name), part)]


def change_from_first(state: AssetState, measure: str, value: float, least: float = 1e-9) -> tuple[float, float]:
    """How many times its first value a measure is, and that value, which counts as `least` if it was lower."""
    first = state.baselines.setdefault(measure, value)
    return value / max(first, least), first


def part_key(part: str) -> str:
    return "".join(filter(str.isalnum, part)).casefold()


def with_parts(state: AssetState, measure: str) -> list[str]:
    """The names under which the state has this measure."""
    names = (measure, *(of_part(measure, part) for part in state.parts.values()))
    return [name for name in names if name in state.values]
