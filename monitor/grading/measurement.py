"""What a package under measurements/ declares. Parsing, the store, results and the pages all follow from it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from monitor.assets.asset import Asset
from monitor.assets.profile import OwnSection
from monitor.grading.kinds import Kind
from monitor.grading.rules import Rule
from monitor.grading.state import AssetState, MeasurementState


class Figure(NamedTuple):
    """A field of an asset's result. With a `label`, people see it too, by the format `form` and with its `unit`.

    `since` is the release that added it, which keeps the columns of a CSV export in their places.
    """

    name: str
    digits: int = 0
    label: str = ""
    unit: str = ""
    form: str = ""
    since: str = "1.2"


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """Everything that one measurement adds to the product.

    `package` may hold a defaults.toml for its `settings`, and a vocabulary.toml for its fields.

    `figures_of` gives the values of its `figures` that are known, and `remarks` sentences for an asset's reasons.
    `lasting` are the measures that no repair mends. `after_replacement` is called for a new unit or, given its name, a
    new part. Without it, a new unit starts the measurement's `state` afresh. `after_service` is called for a repair of
    the unit and, given its name, for a repair or a replacement of a part.
    """

    package: str
    kinds: tuple[Kind, ...]
    rules: tuple[Rule, ...] = ()
    settings: tuple[type[OwnSection], ...] = ()
    state: type[MeasurementState] | None = None
    figures: tuple[Figure, ...] = ()
    figures_of: Callable[[AssetState, Asset], Mapping[str, float | str]] | None = None
    remarks: Callable[[AssetState, Asset], list[str]] | None = None
    lasting: tuple[str, ...] = ()
    after_replacement: Callable[[AssetState, float, str], None] | None = None
    after_service: Callable[[AssetState, str], None] | None = None
