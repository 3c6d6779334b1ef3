"""Trips, relay alarms and through faults, and the gas that a Buchholz relay has collected."""

from monitor.grading.measurement import Measurement
from monitor.measurements.events import readings, rule

MEASUREMENT = Measurement(
    package=__name__,
    kinds=(readings.KIND, readings.FINDING_KIND),
    rules=(rule.RULE,),
    state=rule.EventState,
    remarks=readings.remarks,
    lasting=(rule.RULE.name,),
)
