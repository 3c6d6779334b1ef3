"""Corrections that make field measurements comparable with their limits."""


def resistance_at_20c(resistance_mohm: float, temperature_c: float, doubling_k: float = 10.0) -> float:
    """NETA MTS Table 100.14.1: resistance halves for every 10 K in oil, and for every 15 K in solid insulation."""
    return float(resistance_mohm * 2 ** ((temperature_c - 20) / doubling_k))


def rise_at_rated_load(
    rise_k: float, load_percent: float, exponent: float = 2.0, least_load_percent: float = 40.0
) -> float:
    """Contact heating grows with the square of the current.

    The law is unreliable at light load, so the factor stops at that of the least load for a valid survey.
    A rise seen in overload is real heating and is not scaled down.
    """
    return float(rise_k * (100 / min(max(load_percent, least_load_percent), 100)) ** exponent)


def winding_resistance_at_20c(resistance: float, temperature_c: float, constant_k: float = 234.5) -> float:
    """The constant is 234.5 for copper and 225 for aluminium."""
    return resistance * (constant_k + 20) / (constant_k + temperature_c)
