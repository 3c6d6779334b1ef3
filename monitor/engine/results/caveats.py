"""What to settle before a unit is replaced for its condition, which the survival model takes at its word."""

from monitor.engine.gas import describing
from monitor.engine.parts import whole
from monitor.engine.results.health import Health
from monitor.engine.rules import oil_quality, thermography
from monitor.engine.state.track import Track
from monitor.engine.wording import listed

_CARBON_OXIDES = {"co", "co2"}
_MENDABLE_RULES = (thermography.RULE.name, oil_quality.RULE.name)


def check_first(health: Health, track: Track) -> str | None:
    if health.active_hazard or describing.slow_fault(track, health.asset.policy):
        return "investigate first: a repair may serve"
    if health.is_unseen:
        return "on age alone: sample it first"
    if health.condition == 1:
        return None
    indicators = health.asset.policy.indicators
    latches = [latch for latch in track.latches if latch.grade == health.condition]
    measures = {latch.name for latch in latches} | {
        name for name, watch in track.watches.items() if indicators[name].condition(watch.grade) == health.condition
    }
    if not (measures and all(measures)):  # a latch from store format 1 has no measure
        return None
    if measures & _CARBON_OXIDES and measures <= _CARBON_OXIDES | {"tdcg"}:
        return "on carbon oxides alone, which sound units have too: go by its furans"
    if all(whole(name) != name or indicators[name].rule in _MENDABLE_RULES for name in measures):
        return f"on {listed(sorted({indicators[name].label for name in measures}), 2)}: a repair may serve"
    if measures == {latch.name for latch in latches if not latch.confirmed}:
        contradicted = all(latch.contradictions for latch in latches)
        return f"on one result{', which a later one contradicts' if contradicted else ''}: test it again"
    return None
