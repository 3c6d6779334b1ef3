"""Messages between their arrival and their acknowledgement.

They are decoded and committed a turn at a time, so that the keep-alive and the console are never kept waiting. A large
message takes many turns, and the messages behind it go ahead between them.
"""

import logging
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

from monitor.daemon.clock import Clock
from monitor.engine.readings import Reject
from monitor.intake.messages.payloads import Decoded, Decoder
from monitor.ledger.ingest import Delivery

log = logging.getLogger("monitor")
# Under this size a message is decoded at once.
_LARGE_BYTES = 16_384
# A turn ends at the first of these. A larger one would save little for each reading, and cost memory.
_TURN_READINGS, _TURN_SECONDS = 8000, 0.1
# Readings with no time of their own each get a distinct one, so that equal values stay separate readings.
_UNTIMED_SECONDS = 2e-6

Message = tuple[Delivery, Decoded]


@dataclass(slots=True)
class _Large:
    number: int
    parts: Iterator[Message]


class Inflow:
    """For one connection."""

    def __init__(self, decoder: Decoder, clock: Clock) -> None:
        self._decoder, self._clock = decoder, clock
        self._waiting: deque[Delivery] = deque()
        self._large: deque[_Large] = deque()
        self._begun: list[Delivery] = []  # and not yet acknowledged, in order of arrival
        self._acknowledged = 0
        self._arrival = float("-inf")

    @property
    def busy(self) -> bool:
        return bool(self._waiting or self._large)

    @property
    def has_room(self) -> bool:
        return not self._waiting

    def add(self, deliveries: list[Delivery]) -> None:
        self._waiting += deliveries

    def next_turn(self) -> list[Message]:
        """Small messages in order, then one part of the oldest large one."""
        now, latest, end = self._clock.now(), self._clock.latest(), self._clock.steady() + _TURN_SECONDS
        self._arrival = self._arrival if 0 <= self._arrival - now < 10 else now
        messages, readings = list[Message](), 0
        while self._waiting and readings < _TURN_READINGS and self._clock.steady() < end:
            delivery = self._waiting.popleft()
            parts = self._decode(delivery, self._arrival, latest)
            if len(delivery.payload) >= _LARGE_BYTES:
                self._large.append(_Large(self._acknowledged + len(self._begun), parts))
                self._arrival += _UNTIMED_SECONDS * len(delivery.payload) / 16
            else:
                for part, decoded in parts:
                    messages.append((part, decoded))
                    readings += len(decoded.readings) + len(decoded.rejects)
                    if decoded.untimed:
                        self._arrival += _UNTIMED_SECONDS * (len(decoded.readings) + len(decoded.rejects))
            self._begun.append(delivery)
        if self._large:
            if message := next(self._large[0].parts, None):
                messages.append(message)
            else:
                self._large.popleft()
        return messages

    def finished(self) -> list[Delivery]:
        """Once the turn is committed: what may be acknowledged. MQTT wants that done in order of arrival."""
        count = self._large[0].number - self._acknowledged if self._large else len(self._begun)
        done, self._begun = self._begun[:count], self._begun[count:]
        self._acknowledged += count
        return done

    def _decode(self, delivery: Delivery, arrived: float, latest: float) -> Iterator[Message]:
        try:
            parts = self._decoder.decode_in_parts(delivery.topic, delivery.payload, arrived, latest)
            for number, decoded in enumerate(parts):
                yield (delivery._replace(part=number) if number else delivery), decoded
        except Exception:
            # Redelivered for ever, a payload that trips a fault of ours would stop every other reading.
            log.exception("decoding a message on %r failed", delivery.topic)
            yield (
                delivery,
                Decoded([], [Reject(delivery.topic, "a fault in the decoder; see the log", delivery.payload)]),
            )
