"""A tap changer's own gas and oil, its operations, and its temperature against the main tank's."""

from monitor.grading.measurement import Measurement
from monitor.measurements.tap_changers import readings, rule

MEASUREMENT = Measurement(
    package=__name__,
    kinds=(readings.KIND,),
    rules=(rule.RULE,),
    settings=(rule.TapChangerSection,),
    after_service=readings.after_service,
)
