"""What a kind of reading declares. Everything else about it is derived from this."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from monitor.grading.fold import Fold
from monitor.grading.observations import Observation, observations
from monitor.grading.readings import Reading


class Field(NamedTuple):
    """One field of a reading.

    `low` and `high` are its physical range. A `companion` only qualifies another field, and says nothing alone.

    Where a name gives no unit, `scale_of` is shown the values, and gives the factor to ours, or None if unsure.
    """

    label: str
    unit: str
    low: float
    high: float
    companion: bool = False
    charted: bool = True
    scale_of: Callable[[Collection[float]], float | None] | None = None
    highest_detection_limit: float = 0.0  # a result of "under" this or less is none of it
    is_flag: bool = False  # it is yes or no
    words: str = ""  # the vocabulary's table of its values: yes and no for a flag, or else the flags that it stands for
    is_counter: bool = False  # it may honestly pass through a register's code for no value
    by_phase: bool = False  # where it is given for each phase, the highest counts
    unsigned: bool = False  # its sign is only a direction
    of_poles: bool = False  # where it is given for each phase, those are parts of the one asset
    goes_with: str = ""  # a companion that is kept only beside this field
    from_text: Callable[[str], float | None] | None = None  # reads a value that is not written as a number
    if_alone: str = ""  # what to tell someone who sends it with nothing else
    without_unit: str = ""  # why a value that comes with no unit cannot be read


class Claim(NamedTuple):
    """Gives one kind a heading that looks like another's: "hot spot" beside top oil is the winding's, not a joint's.

    A heading that is recognised as `name` means `field` when one of `beside` is there too, and none of `unless`. If it
    is written exactly as `name`, one of `even_exact` must be there instead.
    """

    name: str
    field: str
    beside: tuple[str, ...]
    unless: tuple[str, ...]
    even_exact: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True, eq=False)
class Kind:
    """A kind of reading, such as dga or insulation.

    `take` folds one observation into the asset's state. Limits apply only to values that it hands to `grading`.

    `code` is stored, and orders the kinds of one instant, so it never changes. A kind that is not `public` is our own
    note, which cannot be sent and is not counted. `sections` are the tables of a profile that matter only to an asset
    with such readings, so that changing them leaves other assets alone.

    A kind with a `role` is of parts with that role, such as a tap changer. It may borrow other kinds' fields, and takes
    their values where they are of such a part.
    """

    name: str
    code: int
    title: str
    fields: Mapping[str, Field]
    take: Callable[[Fold, Observation], None]
    sections: tuple[str, ...] = ()
    claims: tuple[Claim, ...] = ()
    public: bool = True
    has_parts: bool = False  # a reading may be of one winding pair, bushing or joint
    role: str = ""
    test: str = "an inspection"  # what to arrange when one is due

    def fold_in(self, fold: Fold, readings: Sequence[Reading]) -> None:
        """Fold the readings of this kind that share one time."""
        time = readings[0].time
        if self.public:
            fold.state.readings += len(readings)
            fold.state.last_reading = time
        for observation in observations(readings):
            fold.in_doubt = time > fold.present_until
            self.take(fold, observation)


def companions_of(fields: Mapping[str, Field]) -> tuple[str, ...]:
    return tuple(name for name, field in fields.items() if field.companion)
