"""The active hazard: the chance a year of failing from a fault that is gassing now, if nothing is done.

Each fault gas is held against its earlier levels. With t the years between, a confirmed and abnormal rise has a pace:

    by rate  = (rise / t - typical rate) / (pre-failure rate - typical rate)
    by level = (rise - typical rate * t) / pre-failure level / max(t, 1)

The largest, times its gas's weight, is s. The hazard is h * s up to s = 1, and then h * (1 + ln s).
"""

import math
from statistics import median_low

from monitor.engine import gas_rate, trend
from monitor.engine.gas_rate import Level
from monitor.engine.profile import ActiveHazardSection, Profile
from monitor.engine.times import DAY
from monitor.engine.track import Carried, Rise, Series, Track
from monitor.models.gases import FAULT_GASES, KEY_GASES

# A level from before the last two years counts until later ones span this long, or a confirming sample would hide it.
_SPAN_DAYS = 540
_PEAK_DAYS = 7
_NEGLIGIBLE = 1e-3  # no more than a sound unit's hazard


def hazard_of(pace: float, rules: ActiveHazardSection) -> float:
    return rules.prefailure_hazard * (pace if pace <= 1 else 1 + math.log(pace))


def active_hazard(track: Track, rules: ActiveHazardSection) -> float:
    """The worst of each source's, and of what is left from before an oil treatment. Only readings change it."""
    hazard = carried_hazard(track, rules) if track.carried else 0.0
    for series in track.series.values():
        if series.rise:
            hazard = max(hazard, hazard_of(series.rise.pace, rules))
    return hazard


def carried_hazard(track: Track, rules: ActiveHazardSection) -> float:
    if not track.carried:
        return 0.0
    read_until = max([track.carried.since, *(series.time or 0.0 for series in track.series.values())])
    hazard = track.carried.hazard * math.pow(
        0.5, (read_until - track.carried.since) / DAY / rules.treated_half_life_days
    )
    return hazard if hazard >= _NEGLIGIBLE else 0.0


def note_peak(series: Series, time: float) -> None:
    pace = series.rise.pace if series.rise else 0.0
    if series.peak is None or pace >= series.peak[0] or time - series.peak[1] > _PEAK_DAYS * DAY:
        series.peak = (pace, time, series.fault) if pace else None


def carry(track: Track, treated: list[Series], time: float, rules: ActiveHazardSection, *, recorded: bool) -> None:
    """Oil treatment removes the gas and not the fault. It takes days, so the figure is the last week's highest."""
    hazard, fault = carried_hazard(track, rules), track.carried.fault if track.carried else None
    recorded = recorded or bool(track.carried and track.carried.recorded)
    for series in treated:
        now = (series.rise.pace if series.rise else 0.0, time, series.fault)
        lately = series.peak and (series.time or time) - series.peak[1] <= _PEAK_DAYS * DAY
        pace, _, name = series.peak if series.peak and lately and series.peak[0] > now[0] else now
        if hazard_of(pace, rules) > hazard:
            hazard, fault = hazard_of(pace, rules), name
    track.carried = Carried(hazard, time, fault, recorded) if hazard else None


def remember(series: Series, values: dict[str, float], *, sampled: bool, afresh: bool, width: int) -> None:
    """Keep the latest values of each fault gas. With `afresh`, those kept for the gases in this reading are too old."""
    series.sampled, recent = sampled, series.recent
    for gas in FAULT_GASES:
        if gas in values:
            if afresh or gas not in recent:
                recent[gas] = [values[gas]]
            else:
                recent[gas] = [*recent[gas], values[gas]][-width:]


def confirmed_levels(series: Series) -> dict[str, float]:
    """A sample's own values, or what most of a monitor's latest readings agree on."""
    return {gas: values[-1] if series.sampled else median_low(values) for gas, values in series.recent.items()}


def set_onsets(track: Track, series: Series, source: str, time: float, profile: Profile) -> None:
    """Once a day, so that a calm reading needs only one comparison for each gas."""
    series.onsets = {}
    for gas, earlier in _earlier_levels(series, source, time).items():
        options = gas_rate.allowed_rises(track, series, source, time, gas, earlier, profile)
        series.onsets[gas] = min([level + allowed for level, _, allowed in options])


def find_rise(track: Track, series: Series, source: str, time: float, profile: Profile) -> Rise | None:
    """The rise with the highest pace, if any has one."""
    rules, worst, history = profile.active_hazard, None, None
    for gas, level in confirmed_levels(series).items():
        latest, rises = series.recent[gas], []
        # Samples of one day are not in the history yet, and may show a rise all the same.
        earlier = [(value, time / DAY) for value in latest[:-1]] if series.sampled else []
        if gas not in series.onsets:
            rises += _first_sample(track, gas, level, rules)
        elif level > series.onsets[gas]:
            history = history or _earlier_levels(series, source, time)
            earlier += history.get(gas, [])
        if earlier:
            measured = trend.latest(series, gas)
            today = measured[1] if measured else time / DAY
            for before, day, allowed in gas_rate.allowed_rises(track, series, source, time, gas, earlier, profile):
                if level - before > allowed:
                    days = max(today - day, 0.0)
                    rises.append(Rise(gas, before, level, days, _pace(gas, level - before, days, rules)))
        for rise in rises:
            if rise.pace > (worst.pace if worst else 0.0):
                worst = rise
    return worst


def _pace(gas: str, rise: float, days: float, rules: ActiveHazardSection) -> float:
    years, typical = max(days, rules.shortest_days) / 365.25, rules.typical_rate[gas]
    by_rate = (rise / years - typical) / (rules.prefailure_rate[gas] - typical)
    by_level = (rise - typical * years) / rules.prefailure_level[gas] / max(years, 1)
    return rules.weight[gas] * max(by_rate, by_level)


def _first_sample(track: Track, gas: str, level: float, rules: ActiveHazardSection) -> list[Rise]:
    """A level with no trend, unless another source has been watching that gas and would find the level no rise."""
    typical = rules.typical_level[gas]
    if level <= typical or any(level <= other.onsets.get(gas, 0.0) for other in track.series.values()):
        return []
    share = (level - typical) / (rules.prefailure_level[gas] - typical)
    return [Rise(gas, None, level, 0.0, rules.first_sample_share * rules.weight[gas] * share)]


def _earlier_levels(series: Series, source: str, time: float) -> dict[str, list[Level]]:
    if not gas_rate.has_trend(series, source):
        return {}
    days, months, today, found = trend.rows(series.days), trend.rows(series.months), time / DAY, {}
    for gas in FAULT_GASES:
        recent, older = (trend.samples(table, KEY_GASES.index(gas)) for table in (days, months))
        if recent and gas_rate.is_monitor(series, source):
            recent = [gas_rate.usual_low(recent)]
        levels = sorted(older + recent, key=lambda each: each[1])
        within = [each for each in levels if today - each[1] <= gas_rate.MEMORY_DAYS]
        if not within or today - within[0][1] < _SPAN_DAYS:
            within = levels[-len(within) - 1 :]
        if within:
            found[gas] = within
    return found
