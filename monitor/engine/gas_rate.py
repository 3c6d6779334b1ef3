"""The gas_rate rule, and telling an oil treatment from a fault.

A gas is rising abnormally when it stands above an earlier level by more than each of: the change between samples that
IEEE C57.104-2019 calls unusual, the error of measurement, the sensor's own scatter, and typical growth since then.
"""

from math import isnan

from monitor.engine import persistence, trend
from monitor.engine.profile import Profile
from monitor.engine.readings import LAB
from monitor.engine.times import DAY, HOUR
from monitor.engine.track import Baseline, Series, Track, Watch
from monitor.models.gases import FAULT_GASES, KEY_GASES

_LEAST_DAYS = 3  # a monitor's scatter is unknown before this many
_SIGNIFICANT_PPM = 10  # under this, monitors are too coarse to show a fall
_SAMPLE_MEMORY_DAYS = 730


def set_baselines(track: Track, series: Series, source: str, time: float, profile: Profile) -> None:
    """Choose, for each gas, the earlier level from which a rise would alarm soonest."""
    rules, norms, today = profile.gas_rate, profile.gas.norms(track.values), time / DAY
    days, months = trend.rows(series.days), trend.rows(series.months)
    series.baselines, monitor = {}, series.dense and source != LAB
    if monitor and len(days) < _LEAST_DAYS:
        return
    rebounding = track.rebound and time - (track.treated_at or 0) < rules.rebound_days * DAY
    for index, gas in enumerate(KEY_GASES):
        if not (earlier := trend.samples(days, index)):
            continue
        if monitor:
            # The lowest fifth of recent days: low enough to see a ramp, and proof against a few bad days.
            earlier = [sorted(earlier)[len(earlier) // 5], *trend.samples(months, index)]
        else:
            earlier = [sample for sample in earlier if today - sample[1] <= _SAMPLE_MEMORY_DAYS] or earlier[-1:]
        growth = norms[gas].rate[1] if source == LAB else rules.typical_ppm_per_year[gas]
        noise = series.noise[index] if series.noise and source != LAB else 0.0
        least = max(norms[gas].delta, rules.least_rise_ppm, 0.0 if isnan(noise) else rules.noise_factor * noise)
        least += track.rebound[index] if rebounding else 0.0
        options = [
            (level, day, max(least, rules.least_rise_fraction * level, growth * (today - day) / 365.25))
            for level, day in earlier
        ]
        easiest = min(options, key=lambda option: option[0] + option[2])
        series.baselines[gas] = easiest, options[0] if monitor else easiest


def watch_rises(
    series: Series,
    source: str,
    time: float,
    values: dict[str, float],
    sparse: bool,
    profile: Profile,
    *,
    may_ease: bool,
) -> None:
    """Hold the reading's gases against their baselines."""
    rising = series.rising
    for gas, baselines in series.baselines.items():
        level, _, allowed = baselines[0]
        if (value := values.get(gas)) is None or (value - level <= allowed and gas not in rising):
            continue
        grade, sticky = (_grade(gas, value, baselines, share) for share in (1, 1 - profile.gas_rate.deadband))
        if not may_ease and gas in rising and grade < rising[gas].confirmed:
            continue
        weight = persistence.weight_of(source, sparse and not series.dense)
        if not persistence.observe(rising.setdefault(gas, Watch()), grade, sticky, time, weight, profile.alarms):
            del rising[gas]
    for gas in rising.keys() - series.baselines.keys() if rising else ():
        del rising[gas]


def _grade(gas: str, value: float, baselines: tuple[Baseline, Baseline], share: float) -> int:
    """A quick rise in a fault gas is a warning. A creep over months is an advisory, so it cannot mask a quick one.

    Carbon oxides also come from ordinary ageing, so theirs is never more than an advisory.
    """
    rising, quickly = (value - level > share * allowed for level, _, allowed in baselines)
    return 3 if quickly and gas in FAULT_GASES else 2 if rising else 1


def all_gases_fell(track: Track, series: Series, time: float, values: dict[str, float], profile: Profile) -> bool:
    """Whether the gases have fallen together, as degassing, new oil or a failing monitor makes them."""
    kept, fallen = 1 - profile.gas_rate.treatment_fall, dict[str, float]()
    if series.fallen_to:
        kept += profile.gas_rate.rebound_fraction  # gas starts to come back from the paper at once
    for gas, level in zip(KEY_GASES, series.typical, strict=False):
        if level >= _SIGNIFICANT_PPM:
            value = values[gas] if gas in values else series.fallen_to.get(gas, track.values.get(gas, level))
            if value >= kept * level:
                fallen = {}
                break
            fallen[gas] = value
    # A monitor that has dropped out reads zero; treated oil does not.
    if len(fallen) < 2 or sum(value > 0 for value in fallen.values()) < 2:
        if series.fallen_to:
            series.falls, series.fallen_since, series.fallen_to = 0, None, {}
        return False
    series.falls, series.fallen_since, series.fallen_to = series.falls + 1, series.fallen_since or time, fallen
    return True


def fall_is_believed(series: Series, source: str, time: float, profile: Profile) -> bool:
    """A sample is believed at once. A monitor may only be sagging, and must hold the fall as it must a grade."""
    if source == LAB or not series.dense:
        return True
    held = time - (series.fallen_since or time) >= profile.alarms.latch_hours * HOUR
    return held and series.falls >= profile.alarms.confirm_readings


def expect_rebound(track: Track, series: Series | None, time: float, profile: Profile) -> None:
    if series:
        track.rebound = [0.0 if isnan(level) else profile.gas_rate.rebound_fraction * level for level in series.typical]
    track.treated_at = time


def restart_trends(track: Track, time: float, profile: Profile) -> None:
    """After recorded work: forget the gas history, which says nothing about treated oil."""
    expect_rebound(track, next((series for series in track.series.values() if series.typical), None), time, profile)
    for name in track.watches.keys() & {*KEY_GASES, "tdcg"}:
        track.watches[name].lab_grade = 1
    track.series = {}
