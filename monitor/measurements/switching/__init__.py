"""How often a disconnector or a breaker has been switched."""

from monitor.grading.measurement import Measurement
from monitor.measurements.switching import readings

MEASUREMENT = Measurement(
    package=__name__,
    kinds=(readings.KIND,),
    lasting=(readings.COUNT,),
)
