"""One step of the fold: a reading moves an asset's state, and may raise, change or clear its alarms."""

from collections.abc import Sequence
from typing import NamedTuple

from monitor.engine import active, diagnosis, gas_rate, latches, measures, persistence, sensor, silence, trend, wording
from monitor.engine.alarms import ADVISORY, NORMAL, PAPER, WARNING, Finding, has_doubled, has_new_cause
from monitor.engine.assets import Asset
from monitor.engine.observations import Observation, observations
from monitor.engine.readings import DROPOUT, LAB, ONLINE, Reading
from monitor.engine.times import DAY
from monitor.engine.track import Series, Standing, Track, Watch
from monitor.models.gases import COMBUSTIBLE_GASES, FAULT_GASES, KEY_GASES

_LEVEL_RULES = ("gas_level", "insulation", "thermography", "low_quality")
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
    "co": PAPER,
    "co2": PAPER,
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


class _Cause(NamedTuple):
    """`size` is any measure of it that is in proportion to its value, or None while a change is unconfirmed."""

    name: str
    grade: int
    size: float | None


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
        latches.conform(track, self.policy.indicators)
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

    def find(self, rule: str, severity: int, time: float, message: str = "") -> None:
        """Record what a rule with a single cause says now, if that is news."""
        if severity != self.track.severity(rule):
            self._record(Finding(rule, severity, time, message or all_clear(self.asset.name, rule)))

    def _record(self, finding: Finding) -> None:
        rule, severity, time, message, causes, sizes = finding
        if rule in self.profile.disabled_rules:
            return
        before = self.track.alarms.pop(rule, None)
        if severity:
            since = before.since if before else time
            self.track.alarms[rule] = Standing(severity, since, time, message, causes, dict(sizes))
        self.findings.append(finding)

    def _judge(self, rule: str, time: float, causes: list[_Cause]) -> None:
        """Record a change of severity, a new cause, or a value that has doubled since the alarm last got worse."""
        of_grade, standing = self.policy.severity_of_grade, self.track.alarms.get(rule)
        severity = max([of_grade[cause.grade] for cause in causes], default=NORMAL)
        if not severity:
            self.find(rule, NORMAL, time)
            return
        names, sizes = frozenset[str](), dict[str, float]()
        for name, grade, size in causes:
            leading = of_grade[grade] == severity
            if name and leading:
                names |= {name}
            if name and (leading or not name.endswith(PAPER)):
                last = standing.sizes.get(name, 1.0) if standing else 1.0
                sizes[name] = max(last if size is None else size, sizes.get(name, 0.0))
        if standing and severity <= standing.severity:
            known = standing.sizes or sizes
            same = severity == standing.severity
            if has_new_cause(sizes, known) or (same and (has_doubled(sizes, known) or not names <= standing.causes)):
                sizes = known | sizes
            else:
                # What counts as doubled comes down after a spike, which must not hide a true rise.
                standing.sizes = sizes = sizes | {
                    name: min(size, 2 * sizes.get(name, size)) for name, size in known.items()
                }
                if same:
                    return
            names |= standing.causes if same else _NONE
        if rule not in self.profile.disabled_rules:
            self._record(Finding(rule, severity, time, self._message(rule, severity), names, sizes))

    def _message(self, rule: str, severity: int) -> str:
        if rule == "gas_rate":
            return wording.rate_message(self.track, self.asset, severity)
        return wording.level_message(self.track, self.asset, rule, severity)

    def restate(self) -> None:
        """After the last reading: standing alarms give the present values."""
        for rule, each in self.track.alarms.items():
            if rule in _LEVEL_RULES or rule == "gas_rate":
                each.message = self._message(rule, each.severity) or each.message
                self.findings.append(Finding(rule, each.severity, each.changed, each.message, each.causes, each.sizes))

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
        series = self._series_for(source, time, values)
        months, last_time = series.months, rhythm.last if rhythm else time
        new_day = not series.fallen_to and trend.move_on(series, time)
        if gas_rate.all_gases_fell(track, series, time, values, profile):
            if not self._in_doubt and gas_rate.fall_is_believed(series, source, time, profile):
                series = self._unexplained_fall(observation, series, last_time)
            else:
                self._in_doubt = True
        if not series.fallen_to:
            new_day = trend.move_on(series, time) or new_day
            if sparse or new_day:
                gas_rate.note_outage(series, source, time, values, profile)
            trended = gas_rate.without_dead_channels(series, values) if gas_rate.is_monitor(series, source) else values
            trend.record(series, time, trended)
            sampled = source == LAB or (sparse and not series.dense)
            long_ago = time - last_time > trend.WINDOW_DAYS * DAY
            afresh, width = (
                long_ago or series.sampled != sampled or (sampled and new_day),
                2 * profile.alarms.confirm_readings - 1,
            )
            active.remember(series, trended, sampled=sampled, afresh=afresh, width=width)
        graded = self._grade(observation, self._with_total(values))
        if self._in_doubt and (series.rising or series.rise or series.fault or series.fallen_to):
            self._withhold(time)
        else:
            if new_day:
                gas_rate.set_baselines(track, series, source, time, profile)
                active.start_day(track, series, source, time, profile)
            if series.days and (months != series.months or not series.dense or source == LAB):
                diagnosis.grade_growth(series, source, time, profile.gas.norms(track.values))
        gas_rate.watch_rises(series, source, time, values, sparse, profile, may_ease=not self._in_doubt)
        if series.rise or series.diagnosed or series.rising or self._may_be_faulty(series, values):
            self._assess_fault(series, source, time, values, new_day)
        self._conclude(observation, graded)
        if series.rising or track.alarms:
            self._judge_rates(time)
            asking = track.alarms.get("unrecorded_treatment")
            if asking and time - asking.since > _TREATMENT_SECONDS:
                self.find("unrecorded_treatment", NORMAL, time)

    def _series_for(self, source: str, time: float, values: dict[str, float]) -> Series:
        """If gases that had all fallen are soon all back, the fall was the instrument's, and the old trend stands."""
        track = self.track
        if track.before_fall and (before := track.before_fall.get(source)):
            if time - (before.fallen_since or time) > self.profile.gas_rate.rebound_days * DAY:
                del track.before_fall[source]
            elif gas_rate.all_gases_returned(before, track.values | values):
                before.falls, before.fallen_since, before.fallen_to, before.time = 0, None, {}, None
                track.series[source] = track.before_fall.pop(source)
                track.carried = track.carried if track.carried and track.carried.recorded else None
                message = f"{self.asset.name}: the gases are back, so their fall was an error of measurement."
                self.find("unrecorded_treatment", NORMAL, time, message)
        if source not in track.series:
            track.series[source] = Series()
        return track.series[source]

    def _may_be_faulty(self, series: Series, values: dict[str, float]) -> bool:
        """A quick test that nearly every reading fails."""
        levels, first = self.profile.gas.fault_levels, self.profile.active_hazard.typical_level
        for gas in FAULT_GASES:
            value = values.get(gas, 0.0)
            if value > levels[gas] or value > series.onsets.get(gas, first[gas]):
                return True
        return series.sampled or (not series.months and any(values.get(gas, 0.0) > first[gas] for gas in first))

    def _assess_fault(self, series: Series, source: str, time: float, values: dict[str, float], new_day: bool) -> None:
        if series.fallen_to:
            return
        rise = active.find_rise(self.track, series, source, time, values, self.profile)
        worse = rise is not None and (series.rise is None or rise.pace > series.rise.pace)
        if worse or not self._in_doubt:
            series.rise = rise
        if worse or not (self._in_doubt and series.fault):
            diagnosis.name_fault(self.track, series, self.policy, new_day=new_day)
        active.note_peak(series, time)

    def _test(self, observation: Observation, derive: measures.Derive) -> None:
        """An insulation test or a thermal survey."""
        track = self.track
        observation = measures.complete_visit(track, observation)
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
        self._conclude(observation, self._grade(observation, {name: each.value for name, each in found.items()}))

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

    def _grade(self, observation: Observation, values: dict[str, float]) -> bool:
        """Take in the values, and watch those past a limit. Returns whether any has a limit."""
        track, time, calm = self.track, observation.time, self.policy.calm_ranges
        watches, graded = track.watches, False
        if self._in_doubt and (easing := {name for name, value in values.items() if self._would_ease(name, value)}):
            self._withhold(time)
            values = {name: value for name, value in values.items() if name not in easing}
        for name, value in values.items():
            if name in calm:
                graded, (low, high) = True, calm[name]
                if not low <= value <= high or name in watches:
                    self._watch(observation, name, value)
        track.values.update(values)
        track.seen.update(dict.fromkeys(values, time))
        silence.note_report(track, f"{observation.source} {observation.kind}", time)
        return graded

    def _conclude(self, observation: Observation, graded: bool) -> None:
        """Move the condition and the level alarms."""
        track = self.track
        if track.watches or track.alarms or track.condition > 1:
            self._judge_levels(observation, graded)
        if graded:
            track.inspected = observation.time

    def _watch(self, observation: Observation, name: str, value: float) -> None:
        track, rules, indicator = self.track, self.profile.alarms, self.policy.indicators[name]
        last, time = track.seen.get(name), observation.time
        weight = persistence.weight_of(observation.source, persistence.is_sparse(last, time, rules))
        if (watch := track.watches.get(name)) is None:
            watch = track.watches[name] = Watch()
        if last is not None:
            persistence.discount_gap(watch, time - last, rules)
        watch.before = track.values.get(name)
        if observation.source == LAB:
            watch.lab_value, watch.lab_time = value, time
        grade = indicator.grade(value)
        monitor = track.series.get(observation.source) if observation.kind == "dga" else None
        if grade < watch.confirmed and monitor and gas_rate.is_monitor(monitor, observation.source):
            weight = persistence.Weight.ROUTINE  # its first reading after an outage is the least to be trusted
        sticky = indicator.grade(value, rules.deadband) if grade < watch.confirmed else grade
        if not persistence.observe(watch, grade, sticky, time, weight, rules):
            del track.watches[name]

    def _judge_levels(self, observation: Observation, graded: bool) -> None:
        track, time, indicators = self.track, observation.time, self.policy.indicators
        was, track.observed = track.condition, 1
        causes: dict[str, list[_Cause]] = {rule: [] for rule in _LEVEL_RULES}
        for name, watch in track.watches.items():
            indicator = indicators[name]
            if watch.confirmed > 1:
                size = indicator.size(self._confirmed_value(name, watch)) if watch.grade <= watch.confirmed else None
                causes[indicator.rule].append(_Cause(_CAUSES.get(name, name), watch.confirmed, size))
            if indicator.rule != "low_quality":
                track.observed = max(track.observed, watch.grade)
        if graded:
            if self._in_doubt and track.latches:
                self._withhold(time)
            latches.follow(
                track, indicators, observation.source, time, self.profile.alarms, may_ease=not self._in_doubt
            )
        if track.condition > was:
            self._enter(was, time)
        for rule, found in causes.items():
            if found or rule in track.alarms:
                self._judge(rule, time, found)

    def _confirmed_value(self, name: str, watch: Watch) -> float:
        """What an alarm may go by: a laboratory's, a critical one, or what most of a monitor's readings agree on."""
        value, monitor = self.track.values[name], self.track.series.get(ONLINE)
        if watch.grade < watch.lab_grade and watch.lab_time is not None:
            return watch.lab_value
        by_monitor = monitor and name in monitor.recent and watch.lab_time != self.track.seen[name]
        if monitor and by_monitor and watch.grade < 4:
            value = active.confirmed_levels(monitor)[name]
        return max(value, watch.lab_value) if name in KEY_GASES and watch.lab_grade > 1 else value

    def _enter(self, was: int, time: float) -> None:
        """The steps were taken unseen since the last inspection, so they are spread evenly over that time."""
        track = self.track
        previous = self.asset.commissioned if track.inspected is None else track.inspected
        start, steps = time if previous is None else min(previous, time), track.condition - was
        for step in range(1, steps + 1):
            track.entered[was + step - 1] = start + (time - start) * step / (steps + 1)

    def _judge_rates(self, time: float) -> None:
        """A rise is critical from the pre-failure pace."""
        track, causes = self.track, []
        standing = track.severity("gas_rate") == self.policy.severity_of_grade[4]
        critical_pace = 1 - self.profile.gas_rate.deadband if standing else 1
        for source, series in track.series.items():
            rise, levels = series.rise, active.confirmed_levels(series) if series.rising else {}
            for gas, watch in series.rising.items():
                if watch.confirmed > 1:
                    critical = (
                        rise and rise.gas == gas and rise.before is not None and rise.present_pace >= critical_pace
                    )
                    size = levels.get(gas, track.values[gas])
                    causes.append(_Cause(f"{source} {_CAUSES[gas]}", 4 if critical else watch.confirmed, size))
        self._judge("gas_rate", time, causes)

    def _unexplained_fall(self, observation: Observation, series: Series, last_time: float) -> Series:
        """Only this source's trend starts again. What another has found stands until that one sees the fall too."""
        track, time = self.track, observation.time
        known_since = min(last_time, time - _TREATMENT_SECONDS)
        if track.treated_at is None or track.treated_at < known_since:
            levels = zip(series.typical, KEY_GASES, strict=True)
            level, gas = max((level, gas) for level, gas in levels if gas in series.fallen_to)
            doubt = "sample again" if observation.source == LAB else "check the monitor"
            fall = f"{gas.upper()} from {wording.number(level)} to {wording.number(series.fallen_to[gas])} ppm"
            message = (
                f"{self.asset.name}: all gases fell together ({fall}) with no work on record, so gas trends start"
                f" again. Next: record the oil treatment or, if there was none, {doubt}."
            )
            self.find("unrecorded_treatment", ADVISORY, time, message)
        if gas_rate.fell_below_its_past(series, self.profile):
            latches.confirm_all(track)
        gas_rate.expect_rebound(track, series, time, self.profile)
        if not (series.rise and series.rise.before is None):  # a lone first sample is more likely to have been wrong
            active.carry(track, [series], time, self.profile.active_hazard, recorded=False)
        track.before_fall[observation.source] = series
        track.series[observation.source] = series = Series()
        return series

    def _judge_sensor(self, time: float, fault: str) -> None:
        """A flaky monitor is one alarm, which stands until it has been steady for some days."""
        track, name = self.track, self.asset.name
        if fault:
            track.steady_since = None
            self.find("sensor_fault", WARNING, time, f"{name}: {fault}")
        elif "sensor_fault" in track.alarms and self._in_doubt:
            self._withhold(time)
        elif "sensor_fault" in track.alarms:
            track.steady_since = track.steady_since or time
            if time - track.steady_since >= self.profile.sensor.steady_days * DAY:
                self.find("sensor_fault", NORMAL, time)

    def _dropout(self, observation: Observation) -> None:
        if observation.source == ONLINE:
            self.track.steady_since = None
            if fault := sensor.drop_out(self.track, observation.time, self.profile):
                self._judge_sensor(observation.time, fault)
        silence.note_report(self.track, f"{observation.source} dga", observation.time)

    def _maintain(self, reading: Reading) -> None:
        """Treatment removes the gas and not the fault. Repair also resets the condition, and replacement the age."""
        track, time = self.track, reading.time
        if time > self._present_until:
            self._withhold(time)
            return
        active.carry(track, list(track.series.values()), time, self.profile.active_hazard, recorded=True)
        latches.confirm_all(track)
        gas_rate.restart_trends(track, time, self.profile)
        cleared = ["gas_rate", "unrecorded_treatment"]
        if reading.action != "oil_treatment":
            kept = () if reading.action == "replacement" else track.values.keys() & {"count"}
            track.values, track.seen = {n: track.values[n] for n in kept}, {n: track.seen[n] for n in kept}
            track.watches, track.corrections, track.gas_source, track.latch_reason = {}, {}, "", ""
            track.latched = track.observed = 1
            track.visits, track.latches, track.suspect, track.carried = {}, [], None, None
            track.inspected, track.entered = time, [time, None, None, None]
            cleared += _LEVEL_RULES
        if reading.action == "replacement":
            track.renewed, track.first_capacitance_pf, track.rebound, track.untreated = time, None, [], {}
        for rule in cleared:
            self.find(rule, NORMAL, time, f"{self.asset.name}: {reading.action.replace('_', ' ')} recorded.")


def all_clear(name: str, rule: str) -> str:
    return f"{name}: {_ALL_CLEAR[rule]}."
