"""Gas in a bushing's own oil. Its C1 and C2 are insulation tests."""

from monitor.grading.measurement import Measurement
from monitor.measurements.bushings import readings, rule

MEASUREMENT = Measurement(
    package=__name__, kinds=(readings.KIND,), rules=(rule.RULE,), settings=(rule.BushingGasSection,)
)
