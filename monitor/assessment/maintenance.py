"""Work on an asset.

Work clears no alarm and lowers no risk: the first later test does, if it supports that. Only a replacement of the whole
unit sets results aside, since they were another unit's. Work on one part concerns only that part's tests and surveys.
"""

from monitor.assets.indicators import whole
from monitor.grading import latches, parts, repairs
from monitor.grading.findings import NORMAL, AlarmMessage
from monitor.grading.fold import Fold
from monitor.grading.kinds import Kind
from monitor.grading.observations import Observation
from monitor.grading.readings import OIL_TREATMENT, REPAIR, REPLACEMENT
from monitor.measurements import MEASUREMENTS
from monitor.measurements.gas import work

MAINTENANCE = "maintenance"
TEXT_FIELDS = ("action", "note")
_LASTING = frozenset(name for each in MEASUREMENTS for name in each.lasting)


def _take(fold: Fold, observation: Observation) -> None:
    if fold.in_doubt:
        fold.refold_when_due(observation.time)
    elif observation.part:
        _work_on_part(fold, observation)
    elif observation.action == REPLACEMENT:
        _replace_unit(fold, observation.time)
    else:
        _work_on_unit(fold, observation.time, is_repair=observation.action == REPAIR)


def _work_on_part(fold: Fold, observation: Observation) -> None:
    state, part = fold.state, observation.part
    if observation.action == OIL_TREATMENT:
        return
    if measures := [name for name in parts.of_component(state.values, part) if whole(name) not in _LASTING]:
        repairs.note_work(state, fold.policy.indicators, measures, observation.time, {}, is_repair=True)
    for name in parts.of_component(state.baselines, part) if observation.action == REPLACEMENT else ():
        del state.baselines[name]
    for each in MEASUREMENTS:
        if each.after_replacement and observation.action == REPLACEMENT:
            each.after_replacement(state, observation.time, part)
        if each.after_service:
            each.after_service(state, part)


def _work_on_unit(fold: Fold, time: float, *, is_repair: bool) -> None:
    state = fold.state
    measures = state.values.keys() - _LASTING if is_repair else work.OIL_MEASURES
    repairs.note_work(state, fold.policy.indicators, measures, time, work.monitored_values(state), is_repair=is_repair)
    latches.confirm_all(state)
    work.after_work(fold, time, is_repair=is_repair)
    for each in MEASUREMENTS:
        if each.after_service and is_repair:
            each.after_service(state, "")


def _replace_unit(fold: Fold, time: float) -> None:
    state = fold.state
    for table in (state.values, state.seen, state.limit_states, state.corrections, state.visits, state.parts):
        table.clear()
    state.baselines, state.tested = {}, {}
    for each in MEASUREMENTS:
        if each.after_replacement:
            each.after_replacement(state, time, "")
        elif each.state:
            state.measurements.pop(each.state.tag(), None)
    state.latches, state.suspect, state.worked_on, state.repaired_at = [], None, {}, None
    state.latched = state.observed = state.wear = 1
    state.renewed = state.inspected = time
    state.entered = [time, None, None, None]
    for rule in fold.rules.values():
        if not (rule.by_clock or rule.of_sensor):
            fold.set_severity(rule, NORMAL, time, AlarmMessage(f"{fold.asset.name}: the whole unit has been replaced."))


KIND = Kind(name=MAINTENANCE, code=0, title="Maintenance", fields={}, take=_take, has_parts=True)
