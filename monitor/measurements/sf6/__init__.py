"""The SF6 of a breaker or a compartment: how much there is, how fast it leaks, and its quality."""

from monitor.grading.measurement import Measurement
from monitor.measurements.sf6 import filling, readings, rule

MEASUREMENT = Measurement(
    package=__name__,
    kinds=(readings.KIND,),
    rules=(rule.RULE,),
    settings=(rule.Sf6Section,),
    state=filling.Sf6State,
    figures=readings.FIGURES,
    figures_of=readings.figures,
    remarks=readings.remarks,
    after_service=filling.after_service,
)
