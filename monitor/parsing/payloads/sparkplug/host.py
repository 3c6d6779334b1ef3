"""Sparkplug messages become readings, refusals and requests for a rebirth. It has no I/O and no clock of its own."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from monitor.assessment.catalogue import KINDS
from monitor.assets.asset import Key
from monitor.errors import InputError, quoted
from monitor.grading.intervals import LINK_RENEWAL_SECONDS
from monitor.grading.readings import Reading, Reject
from monitor.parsing import limits
from monitor.parsing.payloads.decoder import Decoded, Decoder, Records, place_of
from monitor.parsing.payloads.gateways import Gateway
from monitor.parsing.payloads.last_values import LastValues, Measure
from monitor.parsing.payloads.named import Tagged, gathered
from monitor.parsing.payloads.records import Place
from monitor.parsing.payloads.sparkplug import wire
from monitor.parsing.payloads.sparkplug.nodes import Node
from monitor.parsing.payloads.sparkplug.wire import Metric
from monitor.parsing.payloads.topics import SPARKPLUG_ROOT

_GOOD = 192
_OF_NODES, _OF_DEVICES = ("NBIRTH", "NDATA", "NDEATH", "NCMD"), ("DBIRTH", "DDATA", "DDEATH", "DCMD")
_OWN_METRICS = ("bdSeq", "Node Control/", "Device Control/", "Properties/", "Node Info/", "Device Info/")
# Without a mapping, the group is the site and the device is the asset.
_USUAL = Gateway(topic=f"{SPARKPLUG_ROOT}/#")
_NO_FIELD: Measure = ("", ""), ""  # of a metric that is read, but whose field a trial value did not show
NodeId = tuple[str, str]  # group and name


@dataclass
class _Device:
    """`meanings` has what each of its metrics measures. `latest` outlasts a death, and `last_values` does not.

    `repeated` are the values of its birth that were taken for no new sample.
    """

    meanings: dict[str, list[Measure]] = field(default_factory=dict)
    last_values: LastValues = field(default_factory=LastValues)
    latest: dict[Measure, float] = field(default_factory=dict)
    repeated: dict[Measure, Reading] = field(default_factory=dict)
    renewed: float = 0.0


class Host:
    """`stored_value` gives an asset's latest value of a field. `lost` counts the messages that never came."""

    def __init__(
        self, gateways: Sequence[Gateway], decoder: Decoder, stored_value: Callable[[Key, str], float | None]
    ) -> None:
        self._gateways = [each for each in gateways if each.is_sparkplug]
        self._decoder, self._stored_value = decoder, stored_value
        self.nodes: dict[NodeId, Node] = {}
        self._devices: dict[NodeId, dict[str, _Device]] = {}
        self.lost = 0

    def connected(self, remembered: Iterable[NodeId]) -> None:
        """Anything may have happened while we were away, so every node that we know of is asked for its birth."""
        self.nodes = {each: Node(wants_birth=True) for each in (*remembered, *self.nodes)}
        for devices in self._devices.values():
            for device in devices.values():
                device.last_values = LastValues()

    def receive(self, topic: str, payload: bytes, now: float, latest: float) -> Decoded:
        """Nothing here raises."""
        levels = topic.split("/")
        if levels[1:2] == ["STATE"] or levels[2:3] in (["NCMD"], ["DCMD"]):
            return Decoded([], [])
        try:
            if not (len(levels) in (4, 5) and levels[2] in (_OF_NODES if len(levels) == 4 else _OF_DEVICES)):
                raise InputError(f"the topic is not {SPARKPLUG_ROOT}/<group>/<type>/<node>[/<device>]")
            return self._receive(topic, payload, now, latest)
        except InputError as error:
            return Decoded([], [Reject(topic, str(error), payload)])

    def tick(self, now: float) -> tuple[list[NodeId], Decoded]:
        """The nodes to ask for a birth, and what the passing of time has shown."""
        asked, readings, rejects = [], [], []
        for node_id, node in self.nodes.items():
            if node.awaited:
                rejects += self._note_lost(node_id, node.give_up(now))
            if node.may_ask(now):
                asked.append(node_id)
            for device in self._devices.get(node_id, {}).values():
                if abs(now - device.renewed) >= LINK_RENEWAL_SECONDS:
                    device.renewed = now
                    readings += device.last_values.news(now, renew=True)
        return asked, Decoded(readings, rejects)

    def _note_lost(self, node_id: NodeId, count: int) -> list[Reject]:
        self.lost += count
        origin = f"{SPARKPLUG_ROOT}/{node_id[0]}/+/{node_id[1]}"
        return [Reject(origin, f"a gap in its sequence: {count} of its messages never came")] if count else []

    def _receive(self, topic: str, content: bytes, now: float, latest: float) -> Decoded:
        _, group, kind, name, *rest = topic.split("/")
        node_id, device_name = (group, name), "".join(rest)
        if node_id not in self.nodes and len(self.nodes) >= limits.NODES:
            raise InputError(f"there are already {limits.NODES:,} edge nodes, which is the limit")
        payload = wire.decode(content)
        node, devices = self.nodes.setdefault(node_id, Node()), self._devices.setdefault(node_id, {})
        birth_number = next((metric.value for metric in payload.metrics if metric.name == "bdSeq"), None)
        if kind == "NDEATH":
            # The will of an earlier connection can come after the next birth.
            if node.born and birth_number != node.birth_number:
                return Decoded([], [])
            lost = self._note_lost(node_id, len(node.awaited))
            del self.nodes[node_id]
            return Decoded(_offline(devices.values(), now), lost)
        rejects = []
        if kind == "NBIRTH":
            rejects = self._note_lost(node_id, node.begin(birth_number, payload.seq))
            for each in devices.values():
                each.last_values.values = {}  # until the device's own birth
        else:
            node.count(payload.seq, now)
            node.wants_birth |= not node.born
        if device_name not in devices and len(devices) >= limits.NODES:
            raise InputError(f"its node already has {limits.NODES:,} devices, which is the limit")
        device = devices.setdefault(device_name, _Device())
        if kind == "DDEATH":
            node.declared.pop(device_name, None)
            return Decoded(_offline([device], now), [])
        if birth := kind.endswith("BIRTH"):
            node.declare(device_name, payload.metrics)
            device.meanings, device.repeated, device.last_values.values, device.renewed = {}, {}, {}, now
        metrics, unreadable = node.resolve(device_name, payload.metrics)
        if unreadable:
            rejects.append(Reject(topic, "it has metrics that no birth has declared, and that cannot be read", content))
        timed = [each._replace(timestamp=each.timestamp or payload.timestamp) for each in metrics if _is_kept(each)]
        found = self._readings(topic, content, device, timed, (now, latest), birth=birth)
        # Only a node that has been born has left a will, and so only its silence means anything.
        notes = device.last_values.news(now, renew=birth) if node.born else []
        return Decoded(found.readings + notes, rejects + found.rejects)

    def _readings(
        self,
        topic: str,
        content: bytes,
        device: _Device,
        metrics: list[Metric],
        clock: tuple[float, float],
        *,
        birth: bool,
    ) -> Decoded:
        places, unknown = self._places(topic), list[Reject]()
        for metric in metrics:
            if (name := metric.name or "") not in device.meanings and len(device.meanings) < limits.METRICS:
                device.meanings[name], why_not = self._meaning(topic, places, name, clock)
                unknown += why_not if len(unknown) < limits.LISTED_KEYS else []
        known = [metric for metric in metrics if device.meanings.get(metric.name or "")]
        current = [metric for metric in known if not metric.historical]
        beside = {name for measures in device.meanings.values() for _, name in measures}
        past = self._read(topic, content, places, [_tagged(m) for m in known if m.historical], clock, beside)
        present = self._read(topic, content, places, list(map(_tagged, current)), clock, beside)
        for measure in (each for metric in current for each in device.meanings[metric.name or ""]):
            device.last_values.values.pop(measure, None)
        readings = [self._news(device, each, clock[0], birth=birth) for each in present.readings]
        readings = [each for each in readings if each.values or not KINDS[each.kind].public]
        # Once history has come between, the birth's value is news after all.
        for measure in (((each.site, each.asset), name) for each in past.readings for name in each.values):
            readings += [device.repeated.pop(measure)] if measure in device.repeated else []
        return Decoded(past.readings + readings, unknown + past.rejects + present.rejects)

    def _meaning(
        self, topic: str, places: list[Place], name: str, clock: tuple[float, float]
    ) -> tuple[list[Measure], list[Reject]]:
        """What a metric measures, found by trying a value under its name. Or else nothing, and why."""
        trial = self._read(topic, b"", places, [Tagged(name, 1, {})], clock)
        if trial.readings:
            return [((each.site, each.asset), measured) for each in trial.readings for measured in each.values], []
        return ([], trial.rejects[:1]) if all(each.ignored for each in trial.rejects) else ([_NO_FIELD], [])

    def _news(self, device: _Device, reading: Reading, now: float, *, birth: bool) -> Reading:
        """Note a reading's values as standing. A birth repeats the last ones, which are no new sample."""
        key = reading.site, reading.asset
        for name, value in list(reading.values.items()) if KINDS[reading.kind].public else ():
            if birth and value == device.latest.get((key, name), self._stored_value(key, name)):
                device.repeated[key, name] = replace(reading, values={name: reading.values.pop(name)})
            device.last_values.values[key, name], device.latest[key, name] = (value, now), value
        return reading

    def _read(
        self,
        topic: str,
        content: bytes,
        places: list[Place],
        values: list[Tagged],
        clock: tuple[float, float],
        beside: Collection[str] = (),
    ) -> Decoded:
        found: list[tuple[Place, Records]] = [
            (place, ({}, gathered(place.gateway, values, beside))) for place in places
        ]
        parts = list(self._decoder.read_records(topic, content, found, *clock)) if values else []
        readings = [reading for part in parts for reading in part.readings]
        rejects = [reject for part in parts for reject in part.rejects]
        # Where entries share a topic, what one of them has read is not unknown.
        return Decoded(readings, [each for each in rejects if not (each.ignored and readings and len(places) > 1)])

    def _places(self, topic: str) -> list[Place]:
        """An entry serves births and data alike, whichever type of message its topic names."""
        levels = topic.split("/")
        for gateway in self._gateways:
            kind = [*gateway.topic.split("/"), "+", "+"][2]
            if (found := gateway.match("/".join([*levels[:2], kind, *levels[3:]]))) is not None:
                return [place_of(each, found) for each in self._gateways if each.topic == gateway.topic]
        return [place_of(_USUAL, {"site": levels[1], "asset": levels[-1]})]


def _is_kept(metric: Metric) -> bool:
    return not (metric.transient or (metric.name or "").startswith(_OWN_METRICS))


def _tagged(metric: Metric) -> Tagged:
    value = {"value": metric.value, "unit": metric.unit} if metric.unit else metric.value
    if metric.quality not in (None, _GOOD) and metric.value is not None:
        value = InputError(f"{quoted(metric.name)} has quality {quoted(metric.quality)}")
    return Tagged(metric.name or "", value, {} if metric.timestamp is None else {"time": metric.timestamp / 1000})


def _offline(devices: Iterable[_Device], now: float) -> list[Reading]:
    notes = []
    for device in devices:
        device.last_values.values = {}
        notes += device.last_values.news(now)
    return notes
