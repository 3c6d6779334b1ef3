"""Tests of a power transformer's windings and core, other than of their insulation."""

from monitor.grading.measurement import Measurement
from monitor.measurements.windings import readings, rule

MEASUREMENT = Measurement(
    package=__name__, kinds=(readings.KIND,), rules=(rule.RULE,), settings=(rule.WindingsSection,)
)
