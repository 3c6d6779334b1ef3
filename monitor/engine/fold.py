"""One step of the fold: a reading moves an asset's state, and may raise, change or clear its alarms."""

from collections.abc import Sequence

from monitor.engine import diagnosis, gas_rate, measures, persistence, sensor, silence, trend, wording
from monitor.engine.alarms import ADVISORY, NORMAL, WARNING, Finding
from monitor.engine.assets import Asset
from monitor.engine.observations import Observation, observations
from monitor.engine.readings import DROPOUT, LAB, ONLINE, Reading
from monitor.engine.times import DAY, HOUR, MINUTE, iso
from monitor.engine.track import Series, Standing, Track, Watch
from monitor.models.gases import COMBUSTIBLE_GASES, KEY_GASES

_LEVEL_RULES = ("gas_level", "insulation", "thermography", "low_quality")
_LATCHING_RULES = ("gas_level", "insulation")
# A fall in gas this soon after recorded work is that work, and an unexplained one is asked about for this long.
_TREATMENT_SECONDS = 30 * DAY
_NONE = frozenset[str]()
# Clocks that are kept in step differ by less than this.
_CLOCK_ERROR_SECONDS = 30.0
# Gases that tell the same story are one cause, so that they extend an alarm once and not each in turn.
_CAUSES = {
    "h2": "hydrogen",
    "ch4": "oil",
    "c2h6": "oil",
    "c2h4": "hot metal",
    "c2h2": "arcing",
    "co": "paper",
    "co2": "paper",
    "tdcg": "",
}
_ALL_CLEAR = {
    "gas_level": "gases are back within their limits",
    "gas_rate": "gases are no longer rising abnormally",
    "insulation": "insulation is back within its limits",
    "thermography": "temperatures are back within their limits",
    "low_quality": "accuracy is back within its limits",
    "residual_life": "residual life is back above its limit",
    "sensor_fault": "the gas monitor is measuring again",
    "unrecorded_treatment": "the fall in gases is recorded, or a month old",
}


class Fold:
    """Folds readings, given in time order, into one asset's track. `findings` collects the changes to its alarms.

    A reading in doubt may raise an alarm but ease nothing. One dated after `now` is in doubt until its time comes,
    and a monitor's while all its gases have fallen together.
    """

    def __init__(self, asset: Asset, track: Track, now: float) -> None:
        self.asset, self.track = asset, track
        self.policy, self.profile = asset.policy, asset.policy.profile
        self.findings: list[Finding] = []
        self._present_until = now + _CLOCK_ERROR_SECONDS
        self._in_doubt = False
        track.conform(self.policy.indicators)
        for rule in self.profile.disabled_rules:
            track.alarms.pop(rule, None)

    def take(self, readings: Sequence[Reading]) -> None:
        """The readings of one time and kind."""
        track, kind, time = self.track, readings[0].kind, readings[0].time
        if kind != DROPOUT:
            track.readings += len(readings)
            track.last_reading = time
        if kind == "maintenance":
            for reading in readings:
                self._maintain(reading)
            return
        for observation in observations(readings):
            self._in_doubt = time > self._present_until
            if kind == DROPOUT:
                self._dropout(observation)
            elif kind == "dga":
                self._gases(observation)
            elif kind == "insulation":
                self._test(observation, measures.insulation_measures)
            elif kind == "thermography":
                self._test(observation, measures.thermography_measures)
            else:
                track.values["count"], track.seen["count"] = observation.highest()["count"], time

    def _withhold(self, time: float) -> None:
        if time > self._present_until and self.track.withheld is None:
            self.track.withheld = time

    def is_news(self, rule: str, severity: int, causes: frozenset[str] = _NONE) -> bool:
        standing = self.track.alarms.get(rule)
        if standing is None:
            return bool(severity) and rule not in self.profile.disabled_rules
        return severity != standing.severity or not causes <= standing.causes

    def find(self, rule: str, severity: int, time: float, message: str = "", causes: frozenset[str] = _NONE) -> None:
        """Record what a rule says now, if that is news."""
        if not self.is_news(rule, severity, causes):
            return
        if (before := self.track.alarms.pop(rule, None)) and before.severity == severity:
            causes |= before.causes
        if severity:
            self.track.alarms[rule] = Standing(severity, before.since if before else time, time, message, causes)
        self.findings.append(Finding(rule, severity, time, message or all_clear(self.asset.name, rule), causes))

    def _gases(self, observation: Observation) -> None:
        track, time, source, profile = self.track, observation.time, observation.source, self.profile
        values = observation.highest()
        if values.keys().isdisjoint(KEY_GASES):
            # Water or air alone says nothing about faults, nor that the gas analyser is alive.
            track.values.update(values)
            track.seen.update(dict.fromkeys(values, time))
            silence.note_report(track, f"{source} moisture", time)
            return
        if source == ONLINE:
            if any(values.values()):
                if (fault := sensor.frozen(track, time, values, self.profile)) or track.alarms:
                    self._judge_sensor(time, fault)
            elif sensor.fell_to_nothing(track, values):
                self._dropout(observation)
                return
        rhythm = track.rhythms.get(f"{source} dga")
        sparse = persistence.is_sparse(rhythm.last if rhythm else None, time, profile.alarms)
        track.gas_source = source
        if (series := track.series.get(source)) is None:
            series = track.series[source] = Series()
        months, last_time = series.months, rhythm.last if rhythm else time
        new_day = not series.fallen_to and trend.move_on(series, time)
        if gas_rate.all_gases_fell(track, series, time, values, profile):
            if not self._in_doubt and gas_rate.fall_is_believed(series, source, time, profile):
                series = self._unexplained_fall(observation, series, last_time)
            else:
                self._in_doubt = True
        if not series.fallen_to:
            new_day = trend.move_on(series, time) or new_day
            trend.record(series, values)
        self._inspect(observation, self._with_total(values))
        if self._in_doubt and (series.rising or series.fallen_to):
            self._withhold(time)
        else:
            if new_day:
                gas_rate.set_baselines(track, series, source, time, profile)
            if series.days and (months != series.months or not series.dense or source == LAB):
                diagnosis.grade_growth(series, source, time, profile.gas.norms(track.values))
        gas_rate.watch_rises(series, source, time, values, sparse, profile, may_ease=not self._in_doubt)
        if series.rising or track.alarms:
            self._judge_rates(time)
            asking = track.alarms.get("unrecorded_treatment")
            if asking and time - asking.since > _TREATMENT_SECONDS:
                self.find("unrecorded_treatment", NORMAL, time)

    def _test(self, observation: Observation, derive: measures.Derive) -> None:
        """An insulation test or a thermal survey."""
        track = self.track
        observation = measures.complete_report(track, observation)
        found = measures.worst_measures(track, self.asset, observation, derive)
        measures.note_replaced(track, observation.kind, [name for name in found if name in self.policy.indicators])
        if self._in_doubt:
            self._withhold(observation.time)
        else:
            measures.drop_superseded(track, observation, found)
        for name, measure in found.items():
            if self._in_doubt and self._would_ease(name, measure.value):
                continue
            track.corrections.pop(name, None)
            if measure.correction:
                track.corrections[name] = measure.correction
        self._inspect(observation, {name: measure.value for name, measure in found.items()})

    def _would_ease(self, name: str, value: float) -> bool:
        watch = self.track.watches.get(name)
        return watch is not None and self.policy.indicators[name].grade(value) < max(watch.grade, watch.confirmed)

    def _with_total(self, values: dict[str, float]) -> dict[str, float]:
        """Gases sent one at a time must not agree with each other about the total, so its largest part brings it."""
        known, total, largest, fresh = self.track.values, 0.0, -1.0, False
        for gas in COMBUSTIBLE_GASES:
            value = values[gas] if gas in values else known.get(gas, 0.0)
            total += value
            if value > largest:
                largest, fresh = value, gas in values
        return values | {"tdcg": total} if fresh or total < known.get("tdcg", 0.0) else values

    def _inspect(self, observation: Observation, values: dict[str, float]) -> None:
        """Grade the values, and move the condition and the level alarms."""
        track, time, calm = self.track, observation.time, self.policy.calm_ranges
        watches, before, graded = track.watches, {}, False
        if self._in_doubt and (easing := {name for name, value in values.items() if self._would_ease(name, value)}):
            self._withhold(time)
            values = {name: value for name, value in values.items() if name not in easing}
        for name, value in values.items():
            if name in calm:
                graded, (low, high) = True, calm[name]
                if not low <= value <= high or name in watches:
                    if name in track.values:
                        before[name] = track.values[name]
                    self._watch(observation, name, value)
        track.values.update(values)
        track.seen.update(dict.fromkeys(values, time))
        silence.note_report(track, f"{observation.source} {observation.kind}", time)
        if watches or track.alarms or track.observed > 1:
            self._judge_levels(observation, before)
        if graded:
            track.inspected = time

    def _watch(self, observation: Observation, name: str, value: float) -> None:
        track, rules, indicator = self.track, self.profile.alarms, self.policy.indicators[name]
        last = track.seen.get(name)
        weight = persistence.weight_of(observation.source, persistence.is_sparse(last, observation.time, rules))
        if (watch := track.watches.get(name)) is None:
            watch = track.watches[name] = Watch()
        grade = indicator.grade(value)
        sticky = indicator.grade(value, rules.deadband) if grade < watch.confirmed else grade
        if not persistence.observe(watch, grade, sticky, observation.time, weight, rules):
            del track.watches[name]

    def _judge_levels(self, observation: Observation, before: dict[str, float]) -> None:
        track, time, indicators = self.track, observation.time, self.policy.indicators
        was, track.observed = track.condition, 1
        confirmed: dict[str, dict[str, int]] = {rule: {} for rule in _LEVEL_RULES}
        for name, watch in track.watches.items():
            rule = indicators[name].rule
            confirmed[rule][name] = watch.confirmed
            if rule != "low_quality":
                track.observed = max(track.observed, watch.grade)
            if watch.grade > track.latched and rule in _LATCHING_RULES and track.seen[name] == time:
                self._latch(observation, name, watch)
        if track.condition > was:
            self._enter(was, time)
        for rule, grades in confirmed.items():
            if grades or rule in track.alarms:
                severity, causes = self._worst([(_CAUSES.get(name, name), grade) for name, grade in grades.items()])
                if self.is_news(rule, severity, causes):
                    message = wording.level_message(track, self.asset, rule, severity, time, before) if severity else ""
                    self.find(rule, severity, time, message, causes)
                elif rule == "gas_level" and observation.kind == "dga" and len(observation.results[0]) == 1:
                    self._reword(time)

    def _reword(self, time: float) -> None:
        """Where gases come one to a message, the first raises the alarm and the rest complete its diagnosis."""
        if (standing := self.track.alarms.get("gas_level")) and time - standing.changed <= MINUTE:
            standing.message = wording.level_message(self.track, self.asset, "gas_level", standing.severity, time, {})
            self.findings.append(Finding("gas_level", standing.severity, time, standing.message))

    def _worst(self, grades: list[tuple[str, int]]) -> tuple[int, frozenset[str]]:
        """The highest severity among (cause, grade) pairs, and the causes that have it."""
        of_grade = self.policy.severity_of_grade
        severity = max((of_grade[grade] for _, grade in grades), default=NORMAL)
        return severity, frozenset(cause for cause, grade in grades if cause and of_grade[grade] == severity > NORMAL)

    def _latch(self, reading: Observation, name: str, watch: Watch) -> None:
        latest_start = reading.time - self.profile.alarms.latch_hours * HOUR
        grade = watch.grade if reading.source == LAB else 1 + sum(since <= latest_start for since in watch.held_since)
        if grade > self.track.latched:
            cause = wording.against_limit(self.track, name, self.policy.indicators[name], grade).replace(
                " is ", " was "
            )
            self.track.latched, self.track.latch_reason = grade, f"on {iso(reading.time)[:10]} {cause}"

    def _enter(self, was: int, time: float) -> None:
        """The steps were taken unseen since the last inspection, so they are spread evenly over that time."""
        track = self.track
        previous = self.asset.commissioned if track.inspected is None else track.inspected
        start, steps = time if previous is None else min(previous, time), track.condition - was
        for step in range(1, steps + 1):
            track.entered[was + step - 1] = start + (time - start) * step / (steps + 1)

    def _judge_rates(self, time: float) -> None:
        track = self.track
        rising = ((source, gas, watch) for source, each in track.series.items() for gas, watch in each.rising.items())
        severity, causes = self._worst([(f"{source} {_CAUSES[gas]}", watch.confirmed) for source, gas, watch in rising])
        if self.is_news("gas_rate", severity, causes):
            message = wording.rate_message(track, self.asset, severity, time) if severity else ""
            self.find("gas_rate", severity, time, message, causes)

    def _unexplained_fall(self, observation: Observation, series: Series, last_time: float) -> Series:
        """Only this source's trend starts again. What another has found stands until that one sees the fall too."""
        track, time = self.track, observation.time
        known_since = min(last_time, time - _TREATMENT_SECONDS)
        if track.treated_at is None or track.treated_at < known_since:
            levels = zip(series.typical, KEY_GASES, strict=True)
            level, gas = max((level, gas) for level, gas in levels if gas in series.fallen_to)
            fall = f"{gas.upper()} from {wording.number(level)} to {wording.number(series.fallen_to[gas])} ppm"
            message = (
                f"{self.asset.name}: all gases fell together ({fall}) with no work on record, so gas trends start"
                " again. Next: record the oil treatment or, if there was none, check the monitor."
            )
            self.find("unrecorded_treatment", ADVISORY, time, message)
        gas_rate.expect_rebound(track, series, time, self.profile)
        track.series[observation.source] = series = Series()
        return series

    def _judge_sensor(self, time: float, fault: str) -> None:
        self.find("sensor_fault", WARNING if fault else NORMAL, time, fault and f"{self.asset.name}: {fault}")

    def _dropout(self, observation: Observation) -> None:
        if observation.source == ONLINE and (fault := sensor.drop_out(self.track, observation.time, self.profile)):
            self._judge_sensor(observation.time, fault)
        silence.note_report(self.track, f"{observation.source} dga", observation.time)

    def _maintain(self, reading: Reading) -> None:
        """Treatment removes the gas and not the fault. Repair also resets the condition, and replacement the age."""
        track, time = self.track, reading.time
        if time > self._present_until:
            self._withhold(time)
            return
        gas_rate.restart_trends(track, time, self.profile)
        cleared = ["gas_rate", "unrecorded_treatment"]
        if reading.action != "oil_treatment":
            kept = () if reading.action == "replacement" else track.values.keys() & {"count"}
            track.values, track.seen = {n: track.values[n] for n in kept}, {n: track.seen[n] for n in kept}
            track.watches, track.corrections, track.gas_source, track.latch_reason = {}, {}, "", ""
            track.latched = track.observed = 1
            track.reports = {}
            track.inspected, track.entered = time, [time, None, None, None]
            cleared += _LEVEL_RULES
        if reading.action == "replacement":
            track.renewed, track.first_capacitance_pf, track.rebound = time, None, []
        for rule in cleared:
            self.find(rule, NORMAL, time, f"{self.asset.name}: {reading.action.replace('_', ' ')} recorded.")


def all_clear(name: str, rule: str) -> str:
    return f"{name}: {_ALL_CLEAR[rule]}."
