"""The models as calculators. What `__all__` lists is the public Python API; the rest of the package is internal."""

from monitor.errors import InputError
from monitor.models.cell import expert_probability, posterior_probability, prior_probability
from monitor.models.counts import expected_failures, failure_distribution, spares_needed
from monitor.models.duval import (
    duval_pentagon_1,
    duval_pentagon_2,
    duval_triangle_1,
    duval_triangle_2,
    duval_triangle_3,
    duval_triangle_4,
    duval_triangle_5,
)
from monitor.models.fitting import fit_survival, fit_weibull
from monitor.models.fuzzy import FuzzySystem
from monitor.models.gassing.inputs import GasHistory, GasPrior, GassingModel
from monitor.models.gassing.posterior import judge_gassing
from monitor.models.gassing.verdict import GassingVerdict
from monitor.models.hazard import SURVIVAL_PRESETS, SurvivalParameters
from monitor.models.inspection import InspectionRates, best_inspection_interval, inspection_availability
from monitor.models.lifetimes import Lifetimes, kaplan_meier
from monitor.models.markov import MarkovChain
from monitor.models.oil import dp_from_furan
from monitor.models.ratios import gas_ratios, iec_60599_faults, rogers_fault
from monitor.models.reliability import failure_forecast, insulation_ageing, markov_reliability
from monitor.models.replacement import best_replacement_age, replacement_ages_by_condition, weibull
from monitor.models.saaty import saaty_weights
from monitor.models.sf6 import sf6_pressure_at_20c
from monitor.models.survival import forecast_survival
from monitor.models.thermal import (
    THERMAL_PRESETS,
    ThermalParameters,
    ThermalState,
    ageing_rate,
    minutes_to_limit,
    steady_thermal_state,
    thermal_step,
)
from monitor.models.vote import vote_on_fault

__all__ = [
    "SURVIVAL_PRESETS",
    "THERMAL_PRESETS",
    "FuzzySystem",
    "GasHistory",
    "GasPrior",
    "GassingModel",
    "GassingVerdict",
    "InputError",
    "InspectionRates",
    "Lifetimes",
    "MarkovChain",
    "SurvivalParameters",
    "ThermalParameters",
    "ThermalState",
    "ageing_rate",
    "best_inspection_interval",
    "best_replacement_age",
    "dp_from_furan",
    "duval_pentagon_1",
    "duval_pentagon_2",
    "duval_triangle_1",
    "duval_triangle_2",
    "duval_triangle_3",
    "duval_triangle_4",
    "duval_triangle_5",
    "expected_failures",
    "expert_probability",
    "failure_distribution",
    "failure_forecast",
    "fit_survival",
    "fit_weibull",
    "forecast_survival",
    "gas_ratios",
    "iec_60599_faults",
    "inspection_availability",
    "insulation_ageing",
    "judge_gassing",
    "kaplan_meier",
    "markov_reliability",
    "minutes_to_limit",
    "posterior_probability",
    "prior_probability",
    "replacement_ages_by_condition",
    "rogers_fault",
    "saaty_weights",
    "sf6_pressure_at_20c",
    "spares_needed",
    "steady_thermal_state",
    "thermal_step",
    "vote_on_fault",
    "weibull",
]
