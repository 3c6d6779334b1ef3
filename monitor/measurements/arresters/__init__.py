"""A surge arrester's leakage current."""

from monitor.grading.measurement import Measurement
from monitor.measurements.arresters import readings, rule

MEASUREMENT = Measurement(
    package=__name__, kinds=(readings.KIND,), rules=(rule.RULE,), settings=(rule.ArresterSection,)
)
