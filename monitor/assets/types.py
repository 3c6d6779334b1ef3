"""The types of asset."""

POWER_TRANSFORMER, DISCONNECTOR = "power_transformer", "disconnector"
CIRCUIT_BREAKER, SURGE_ARRESTER = "circuit_breaker", "surge_arrester"
TYPE_WORDS = {
    "power_transformer": "power transformer",
    "current_transformer": "current transformer",
    "capacitor_voltage_transformer": "capacitor voltage transformer",
    "disconnector": "disconnector",
    "circuit_breaker": "circuit breaker",
    "surge_arrester": "surge arrester",
    None: "not in the register",
}
ASSET_TYPES = tuple(name for name in TYPE_WORDS if name)
# The Markov chain of each instrument transformer.
CHAINS = {"current_transformer": "ct", "capacitor_voltage_transformer": "cvt"}
# These are repaired component by component. Any other is replaced whole, so all that it suffers is wear.
REPAIRABLE = (POWER_TRANSFORMER, CIRCUIT_BREAKER)
