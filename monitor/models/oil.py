"""What the oil says of the paper, and of its own water."""

import math
from typing import NamedTuple

from monitor.errors import InputError

NEW_PAPER_DP = 1000.0
_SPENT_PAPER_DP = 100.0


class DpEstimates(NamedTuple):
    """The paper's degree of polymerization by three formulas, all for kraft paper. Chendong's is the cautious one."""

    chendong: float
    de_pablo: float
    pahlavanpour: float


def dp_from_furan(furan_2fal_ppm: float) -> DpEstimates:
    """The paper's DP by three formulas. Each is kept between the DP of spent paper and of new."""
    if not 0 <= furan_2fal_ppm < math.inf:
        raise InputError(f"2-FAL is {furan_2fal_ppm:g} ppm; expected 0 or more")
    chendong = (1.51 - math.log10(furan_2fal_ppm)) / 0.0035 if furan_2fal_ppm else NEW_PAPER_DP
    found = chendong, 7100 / (8.88 + furan_2fal_ppm), 800 / (1 + 0.186 * furan_2fal_ppm)
    return DpEstimates(*(min(max(each, _SPENT_PAPER_DP), NEW_PAPER_DP) for each in found))


def water_ppm(saturation_percent: float, temperature_c: float, a_k: float, b: float) -> float:
    """Water in ppm, from relative saturation and the temperature at the sensor. Oil saturates at 10^(b - a/T) ppm."""
    return saturation_percent / 100 * math.pow(10, b - a_k / (temperature_c + 273.15))


def water_in_paper_percent(saturation_percent: float, temperature_c: float) -> float:
    """Water in the paper, by mass, that is in equilibrium with oil of this relative saturation (Fessler's equation)."""
    kelvin = temperature_c + 273.15
    atmospheres = saturation_percent / 100 * math.exp(9.3876 - 3826.36 / (kelvin - 45.47)) / 0.101325
    return 2.173e-5 * math.pow(atmospheres, 0.6685) * math.exp(4725.6 / kelvin)
