"""One step of the fold: a reading moves an asset's state, and may raise, change or clear its alarms."""

from monitor.engine import diagnosis, gas_rate, persistence, sensor, silence, trend, wording
from monitor.engine.alarms import ADVISORY, NORMAL, WARNING, Finding
from monitor.engine.assets import Asset
from monitor.engine.measures import insulation_measures, thermography_measures
from monitor.engine.readings import DROPOUT, LAB, ONLINE, Reading
from monitor.engine.times import DAY, HOUR, MINUTE, iso
from monitor.engine.track import Series, Standing, Track, Watch
from monitor.models.gases import COMBUSTIBLE_GASES, KEY_GASES

_LEVEL_RULES = ("gas_level", "insulation", "thermography", "low_quality")
_LATCHING_RULES = ("gas_level", "insulation")
# A fall in gas this soon after recorded work is that work, and an unexplained one is asked about for this long.
_TREATMENT_SECONDS = 30 * DAY
_NONE = frozenset[str]()
# Gases that one fault makes together are one cause, so that they extend an alarm once and not each in turn.
_CAUSES = dict.fromkeys(("h2", "ch4", "c2h4", "c2h6"), "oil") | {
    "co": "paper",
    "co2": "paper",
    "c2h2": "arcing",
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
    """Folds readings, given in time order, into one asset's track. `findings` collects the changes to its alarms."""

    def __init__(self, asset: Asset, track: Track) -> None:
        self.asset, self.track = asset, track
        self.policy, self.profile = asset.policy, asset.policy.profile
        self.findings: list[Finding] = []
        track.conform(self.policy.indicators)
        for rule in self.profile.disabled_rules:
            track.alarms.pop(rule, None)

    def take(self, reading: Reading) -> None:
        track, kind = self.track, reading.kind
        if kind == DROPOUT:
            self._dropout(reading)
            return
        track.readings += 1
        track.last_reading = reading.time
        if kind == "dga":
            self._gases(reading)
        elif kind == "insulation":
            self._inspect(reading, insulation_measures(track, self.asset, reading))
        elif kind == "thermography":
            self._inspect(reading, thermography_measures(track, self.asset, reading))
        elif kind == "operations":
            track.values["count"], track.seen["count"] = reading.values["count"], reading.time
        else:
            self._maintain(reading)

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

    def _gases(self, reading: Reading) -> None:
        track, time, profile = self.track, reading.time, self.profile
        values = reading.values
        if values.keys().isdisjoint(KEY_GASES):
            # Water or air alone says nothing about faults, nor that the gas analyser is alive.
            track.values.update(values)
            track.seen.update(dict.fromkeys(values, time))
            silence.note_report(track, "moisture", reading)
            return
        if reading.source == ONLINE:
            if any(values.values()):
                if (fault := sensor.frozen(track, reading, self.profile)) or track.alarms:
                    self._judge_sensor(reading, fault)
            elif sensor.fell_to_nothing(track, reading):
                self._dropout(reading)
                return
        rhythm = track.rhythms.get(f"{reading.source} dga")
        sparse = persistence.is_sparse(rhythm.last if rhythm else None, time, profile.alarms)
        track.gas_source = reading.source
        if (series := track.series.get(reading.source)) is None:
            series = track.series[reading.source] = Series()
        months = series.months
        new_day = trend.record(series, time, values)
        self._inspect(reading, self._with_total(values))
        if series.typical and gas_rate.all_gases_fell(track, series, reading, profile):
            self._unexplained_fall(reading)
        else:
            if new_day:
                gas_rate.set_baselines(track, series, reading, profile)
            if series.days and (months != series.months or not series.dense or reading.source == LAB):
                diagnosis.grade_growth(series, reading, profile.gas.norms(track.values))
            gas_rate.watch_rises(series, reading, sparse, profile)
        if series.rising or track.alarms:
            self._judge_rates(time)
            asking = track.alarms.get("unrecorded_treatment")
            if asking and time - asking.since > _TREATMENT_SECONDS:
                self.find("unrecorded_treatment", NORMAL, time)

    def _with_total(self, values: dict[str, float]) -> dict[str, float]:
        """Gases sent one at a time must not agree with each other about the total, so its largest part brings it."""
        known, total, largest, fresh = self.track.values, 0.0, -1.0, False
        for gas in COMBUSTIBLE_GASES:
            value = values[gas] if gas in values else known.get(gas, 0.0)
            total += value
            if value > largest:
                largest, fresh = value, gas in values
        return values | {"tdcg": total} if fresh or total < known.get("tdcg", 0.0) else values

    def _inspect(self, reading: Reading, measures: dict[str, float]) -> None:
        """Grade the measures, and move the condition and the level alarms."""
        track, time, calm = self.track, reading.time, self.policy.calm_ranges
        watches, before, graded = track.watches, {}, False
        for name, value in measures.items():
            if name in calm:
                graded, (low, high) = True, calm[name]
                if not low <= value <= high or name in watches:
                    if name in track.values:
                        before[name] = track.values[name]
                    self._watch(reading, name, value)
        track.values.update(measures)
        track.seen.update(dict.fromkeys(measures, time))
        silence.note_report(track, reading.kind, reading)
        if watches or track.alarms or track.observed > 1:
            self._judge_levels(reading, before)
        if graded:
            track.inspected = time

    def _watch(self, reading: Reading, name: str, value: float) -> None:
        track, rules, indicator = self.track, self.profile.alarms, self.policy.indicators[name]
        last = track.seen.get(name)
        weight = persistence.weight_of(reading.source, persistence.is_sparse(last, reading.time, rules))
        if (watch := track.watches.get(name)) is None:
            watch = track.watches[name] = Watch()
        grade = indicator.grade(value)
        sticky = indicator.grade(value, rules.deadband) if grade < watch.confirmed else grade
        if not persistence.observe(watch, grade, sticky, reading.time, weight, rules):
            del track.watches[name]

    def _judge_levels(self, reading: Reading, before: dict[str, float]) -> None:
        track, time, indicators = self.track, reading.time, self.policy.indicators
        was, track.observed = track.condition, 1
        confirmed: dict[str, dict[str, int]] = {rule: {} for rule in _LEVEL_RULES}
        for name, watch in track.watches.items():
            rule = indicators[name].rule
            confirmed[rule][name] = watch.confirmed
            if rule != "low_quality":
                track.observed = max(track.observed, watch.grade)
            if watch.grade > track.latched and rule in _LATCHING_RULES and track.seen[name] == time:
                self._latch(reading, name, watch)
        if track.condition > was:
            self._enter(was, time)
        for rule, grades in confirmed.items():
            if grades or rule in track.alarms:
                severity, causes = self._worst([(_CAUSES.get(name, name), grade) for name, grade in grades.items()])
                if self.is_news(rule, severity, causes):
                    message = wording.level_message(track, self.asset, rule, severity, time, before) if severity else ""
                    self.find(rule, severity, time, message, causes)
                elif rule == "gas_level" and reading.kind == "dga" and len(reading.values) == 1:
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

    def _latch(self, reading: Reading, name: str, watch: Watch) -> None:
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

    def _unexplained_fall(self, reading: Reading) -> None:
        track, time = self.track, reading.time
        if track.treated_at is None or time - track.treated_at > _TREATMENT_SECONDS:
            typical = track.series[reading.source].typical
            level, gas = max((level, gas) for level, gas in zip(typical, KEY_GASES, strict=True) if level == level)
            fall = f"{gas.upper()} from {wording.number(level)} to {wording.number(track.values[gas])} ppm"
            message = (
                f"{self.asset.name}: all gases fell together ({fall}) with no work on record, so gas trends start"
                " again. Next: record the oil treatment or, if there was none, check the monitor."
            )
            self.find("unrecorded_treatment", ADVISORY, time, message)
        gas_rate.restart_trends(track, time, self.profile)
        trend.record(track.series.setdefault(reading.source, Series()), time, reading.values)

    def _judge_sensor(self, reading: Reading, fault: str) -> None:
        self.find("sensor_fault", WARNING if fault else NORMAL, reading.time, fault and f"{self.asset.name}: {fault}")

    def _dropout(self, reading: Reading) -> None:
        if reading.source == ONLINE and (fault := sensor.drop_out(self.track, reading, self.profile)):
            self._judge_sensor(reading, fault)
        silence.note_report(self.track, "dga", reading)

    def _maintain(self, reading: Reading) -> None:
        """Treatment removes the gas and not the fault. Repair also resets the condition, and replacement the age."""
        track, time = self.track, reading.time
        gas_rate.restart_trends(track, time, self.profile)
        cleared = ["gas_rate", "unrecorded_treatment"]
        if reading.action != "oil_treatment":
            kept = () if reading.action == "replacement" else track.values.keys() & {"count"}
            track.values, track.seen = {n: track.values[n] for n in kept}, {n: track.seen[n] for n in kept}
            track.watches, track.corrections, track.gas_source, track.latch_reason = {}, {}, "", ""
            track.latched = track.observed = 1
            track.inspected, track.entered = time, [time, None, None, None]
            cleared += _LEVEL_RULES
        if reading.action == "replacement":
            track.renewed, track.first_capacitance_pf, track.rebound = time, None, []
        for rule in cleared:
            self.find(rule, NORMAL, time, f"{self.asset.name}: {reading.action.replace('_', ' ')} recorded.")


def all_clear(name: str, rule: str) -> str:
    return f"{name}: {_ALL_CLEAR[rule]}."
