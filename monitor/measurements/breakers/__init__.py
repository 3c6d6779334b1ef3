"""A circuit breaker's timing, contact resistance, operations and interrupted current."""

from monitor.grading.measurement import Measurement
from monitor.measurements.breakers import readings, rule

MEASUREMENT = Measurement(
    package=__name__,
    kinds=(readings.KIND,),
    rules=(rule.RULE,),
    settings=(rule.BreakerSection,),
    after_service=readings.after_service,
)
