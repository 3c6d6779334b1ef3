"""Which of an asset's lines of readings a measure is graded from. A tap changer's acetylene is not the main tank's."""

from monitor.assets.components import identity_of, without_tap
from monitor.assets.indicators import Indicators, part_of, whole
from monitor.grading.phases import family_of
from monitor.services.replay.downsampling import Line


def is_graded_from(indicators: Indicators, measure: str, line: Line) -> bool:
    if measure not in indicators:
        return False
    indicator = indicators[measure]
    if line.kind != indicator.kind or line.field not in (indicator.field, whole(measure)):
        return False
    # A measure's part may have been given its type or its tap, or be the family of the phases that were sent.
    names = (line.part, f"{indicator.component.replace('_', ' ')} {line.part}", family_of(line.part))
    return identity_of(without_tap(part_of(measure))) in map(identity_of, names)
