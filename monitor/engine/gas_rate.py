"""The gas_rate rule, and telling an oil treatment from a fault.

A gas is rising abnormally when it stands above an earlier level by more than each of: the change between samples that
IEEE C57.104-2019 calls unusual, the error of measurement, the sensor's own scatter, and typical growth since then.
"""

from math import isnan

from monitor.engine import persistence, trend
from monitor.engine.profile import Profile
from monitor.engine.readings import LAB, Reading
from monitor.engine.times import DAY
from monitor.engine.track import Baseline, Series, Track, Watch
from monitor.models.gases import FAULT_GASES, KEY_GASES

_LEAST_DAYS = 3  # a monitor's scatter is unknown before this many
_SIGNIFICANT_PPM = 10  # under this, monitors are too coarse to show a fall
_SAMPLE_MEMORY_DAYS = 730


def set_baselines(track: Track, series: Series, reading: Reading, profile: Profile) -> None:
    """Choose, for each gas, the earlier level from which a rise would alarm soonest."""
    rules, norms, today = profile.gas_rate, profile.gas.norms(track.values), reading.time / DAY
    days, months = trend.rows(series.days), trend.rows(series.months)
    series.baselines, monitor = {}, series.dense and reading.source != LAB
    if monitor and len(days) < _LEAST_DAYS:
        return
    rebounding = track.rebound and reading.time - (track.treated_at or 0) < rules.rebound_days * DAY
    for index, gas in enumerate(KEY_GASES):
        if not (earlier := trend.samples(days, index)):
            continue
        if monitor:
            # The lowest fifth of recent days: low enough to see a ramp, and proof against a few bad days.
            earlier = [sorted(earlier)[len(earlier) // 5], *trend.samples(months, index)]
        else:
            earlier = [sample for sample in earlier if today - sample[1] <= _SAMPLE_MEMORY_DAYS] or earlier[-1:]
        growth = norms[gas].rate[1] if reading.source == LAB else rules.typical_ppm_per_year[gas]
        noise = series.noise[index] if series.noise and reading.source != LAB else 0.0
        least = max(norms[gas].delta, rules.least_rise_ppm, 0.0 if isnan(noise) else rules.noise_factor * noise)
        least += track.rebound[index] if rebounding else 0.0
        options = [
            (level, day, max(least, rules.least_rise_fraction * level, growth * (today - day) / 365.25))
            for level, day in earlier
        ]
        easiest = min(options, key=lambda option: option[0] + option[2])
        series.baselines[gas] = easiest, options[0] if monitor else easiest


def watch_rises(series: Series, reading: Reading, sparse: bool, profile: Profile) -> None:
    """Hold the reading's gases against their baselines."""
    values, rising = reading.values, series.rising
    for gas, baselines in series.baselines.items():
        level, _, allowed = baselines[0]
        if (value := values.get(gas)) is None or (value - level <= allowed and gas not in rising):
            continue
        grade, sticky = (_grade(gas, value, baselines, share) for share in (1, 1 - profile.gas_rate.deadband))
        weight = persistence.weight_of(reading.source, sparse and not series.dense)
        if not persistence.observe(
            rising.setdefault(gas, Watch()), grade, sticky, reading.time, weight, profile.alarms
        ):
            del rising[gas]
    for gas in rising.keys() - series.baselines.keys() if rising else ():
        del rising[gas]


def _grade(gas: str, value: float, baselines: tuple[Baseline, Baseline], share: float) -> int:
    """A quick rise in a fault gas is a warning. A creep over months is an advisory, so it cannot mask a quick one.

    Carbon oxides also come from ordinary ageing, so theirs is never more than an advisory.
    """
    rising, quickly = (value - level > share * allowed for level, _, allowed in baselines)
    return 3 if quickly and gas in FAULT_GASES else 2 if rising else 1


def all_gases_fell(track: Track, series: Series, reading: Reading, profile: Profile) -> bool:
    """Whether the gases have fallen together, as only degassing or new oil makes them."""
    kept, fallen = 1 - profile.gas_rate.treatment_fall, 0
    for gas, level in zip(KEY_GASES, series.typical, strict=False):
        if level >= _SIGNIFICANT_PPM:
            if track.values.get(gas, level) >= kept * level:
                fallen = 0
                break
            fallen += track.values[gas] > 0  # a monitor that has dropped out reads zero; treated oil does not
    series.falls = series.falls + 1 if fallen >= 2 else 0
    return series.falls >= (profile.alarms.confirm_readings if series.dense and reading.source != LAB else 1)


def restart_trends(track: Track, time: float, profile: Profile) -> None:
    """Forget the gas history, which says nothing about treated oil."""
    if typical := next((series.typical for series in track.series.values() if series.typical), None):
        track.rebound = [0.0 if isnan(level) else profile.gas_rate.rebound_fraction * level for level in typical]
    track.treated_at = time
    for name in track.watches.keys() & {*KEY_GASES, "tdcg"}:
        track.watches[name].lab_grade = 1
    track.series = {}
