"""What a kind of reading declares. Everything else about it is derived from this."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from monitor.engine.profile import OwnSection
from monitor.engine.state.observations import Observation

if TYPE_CHECKING:
    from monitor.engine.state.fold import Fold


class Field(NamedTuple):
    """`low` and `high` are its physical range. A `companion` only qualifies another field, and says nothing alone."""

    label: str
    unit: str
    low: float
    high: float
    companion: bool = False
    charted: bool = True


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """`take` folds one observation into the asset's state.

    `code` is stored, and orders the kinds of one instant, so it never changes. A kind that is not `public` is our own
    note, which cannot be sent and is not counted. `sections` are the tables of a profile that matter only to an asset
    with such readings, so that changing them leaves other assets alone.
    """

    name: str
    code: int
    title: str
    fields: Mapping[str, Field]
    take: Callable[[Fold, Observation], None]
    settings: type[OwnSection] | None = None
    sections: tuple[str, ...] = ()
    public: bool = True


def companions_of(fields: Mapping[str, Field]) -> tuple[str, ...]:
    return tuple(name for name, field in fields.items() if field.companion)
