"""Electrical tests of the insulation, and of an instrument transformer's accuracy."""

from monitor.grading.measurement import Measurement
from monitor.measurements.insulation import low_quality, readings, rule

MEASUREMENT = Measurement(
    package=__name__,
    kinds=(readings.KIND,),
    rules=(rule.RULE, low_quality.RULE),
    settings=(rule.InsulationSection, low_quality.QualitySection),
)
