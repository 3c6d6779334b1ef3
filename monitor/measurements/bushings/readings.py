"""The fields of a sample of a bushing's oil."""

from monitor.assets.components import BUSHING, with_role
from monitor.grading.fold import Fold
from monitor.grading.kinds import Kind
from monitor.grading.observations import Observation
from monitor.grading.visits import take_visit
from monitor.measurements.bushings.rule import BushingGasSection
from monitor.measurements.gas.readings import GAS_FIELDS


def _take(fold: Fold, observation: Observation) -> None:
    take_visit(fold, observation._replace(part=with_role(BUSHING, observation.part)), (), lambda *_: {})


KIND = Kind(
    name=BUSHING,
    code=22,
    title="Bushing oil",
    fields=GAS_FIELDS,
    take=_take,
    sections=(BushingGasSection.key,),
    has_parts=True,
    role=BUSHING,
    test="a sample of the bushings' oil",
)
