"""Tests of the oil's own quality, and of the paper by way of the oil."""

from monitor.grading.measurement import Measurement
from monitor.measurements.oil import oil_quality, paper, paper_ageing, readings

MEASUREMENT = Measurement(
    package=__name__,
    kinds=(readings.KIND,),
    rules=(paper_ageing.RULE, oil_quality.RULE),
    settings=(oil_quality.OilSection, paper_ageing.PaperSection),
    state=paper.PaperState,
    figures=readings.FIGURES,
    figures_of=readings.figures,
    remarks=readings.remarks,
    lasting=(paper_ageing.DP,),
)
