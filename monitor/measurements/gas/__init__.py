"""Dissolved gas analysis: levels, rises, the likely fault, and faults of the gas monitor itself."""

from monitor.grading import sensors
from monitor.grading.measurement import Measurement
from monitor.measurements.gas import describing, gas_level, gas_rate, readings, sensor_fault, unrecorded_treatment, work
from monitor.measurements.gas.settings import ActiveHazardSection, GasRateSection, GasSection, GassingSection
from monitor.measurements.gas.state import GasState

MEASUREMENT = Measurement(
    package=__name__,
    kinds=(readings.KIND, readings.DROPOUT_KIND),
    rules=(gas_level.RULE, gas_rate.RULE, sensors.RULE, unrecorded_treatment.RULE),
    settings=(GasSection, GassingSection, GasRateSection, ActiveHazardSection, sensor_fault.SensorSection),
    state=GasState,
    remarks=describing.tap_changer_leak,
    after_replacement=work.after_replacement,
)
