"""What to settle before a unit is replaced for its condition, which the survival model takes at its word."""

from monitor.engine.gas import describing
from monitor.engine.parts import whole
from monitor.engine.results.health import Health
from monitor.engine.rules import oil_quality, paper_ageing, thermography
from monitor.engine.state.track import Track
from monitor.engine.wording import listed

_CARBON_OXIDES = {"co", "co2"}
_MENDABLE_RULES = (thermography.RULE.name, oil_quality.RULE.name)
_OLD_RESULTS_YEARS = 5


def check_first(health: Health, track: Track) -> str | None:
    measures = _deciding_measures(health, track)
    if paper_ageing.DP in measures:  # which no repair mends
        return None
    if health.active_hazard or describing.slow_fault(track, health.asset.policy):
        return "investigate first: a repair may serve"
    if health.is_unseen:
        return "on age alone: sample it first"
    if health.ages and (years := health.ages[2] - health.ages[1]) > _OLD_RESULTS_YEARS:
        return f"rests on results {years:.0f} years old: test it again"
    return _doubt_of(health, track, measures) if measures and all(measures) else None


def _deciding_measures(health: Health, track: Track) -> set[str]:
    """Those that give a condition over 1. A latch from store format 1 gives an empty name."""
    if health.condition == 1:
        return set()
    indicators = health.asset.policy.indicators
    return {latch.name for latch in track.latches if latch.grade == health.condition} | {
        name for name, watch in track.watches.items() if indicators[name].condition(watch.grade) == health.condition
    }


def _doubt_of(health: Health, track: Track, measures: set[str]) -> str | None:
    indicators = health.asset.policy.indicators
    if measures & _CARBON_OXIDES and measures <= _CARBON_OXIDES | {"tdcg"}:
        is_usual = health.condition == 2 and _CARBON_OXIDES.isdisjoint(describing.rises(track))
        return "rests on carbon oxides alone: test its furans" if is_usual else None
    if all(whole(name) != name or indicators[name].rule in _MENDABLE_RULES for name in measures):
        named = listed(sorted({indicators[name].label for name in measures}), 2)
        return f"rests on {named} alone: see whether that can be repaired"
    lone = [latch for latch in track.latches if latch.grade == health.condition and not latch.confirmed]
    if measures == {latch.name for latch in lone}:
        contradicted = ", which a later one contradicts" if all(latch.contradictions for latch in lone) else ""
        return f"rests on one result{contradicted}: test it again"
    return None
