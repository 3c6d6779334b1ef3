"""What one poll of an instrument gives, and which of that is news."""

import math
from collections.abc import Mapping

from monitor.errors import InputError
from monitor.grading.intervals import LINK_RENEWAL_SECONDS
from monitor.grading.readings import ONLINE, Reading, Reject
from monitor.measurements import FIELDS
from monitor.models.gases import KEY_GASES
from monitor.parsing.modbus.instruments import Instrument, Register, Words
from monitor.parsing.payloads.decoder import Decoded
from monitor.parsing.payloads.last_values import LastValues
from monitor.parsing.values.sample import REGISTER_LIMITS, SENTINELS, Sample, Value
from monitor.parsing.values.units import SAME
from monitor.parsing.values.words import clean_part

_LEAST_FLOAT = 1e-9  # no instrument resolves less, and a float with its words swapped is often far under it


def scaled(register: Register, raw: float) -> float:
    """To the seven digits that a float32 has."""
    return float(f"{raw * register.scale + register.offset:.7g}")


def _is_plausible(field: str, value: float) -> bool:
    return FIELDS[field].low <= value <= FIELDS[field].high and not 0 < abs(value) < _LEAST_FLOAT


def is_misordered(instrument: Instrument, words: Words) -> bool:
    """Whether more of the values make sense with their two words the other way round."""
    counts = []
    for swap in (False, True):
        turned = dict(words)
        for first, second in (r.addresses for r in instrument.registers.values() if swap and len(r.addresses) == 2):
            turned[first], turned[second] = words[second], words[first]
        values = {name: scaled(r, r.raw(turned, instrument.word_order)) for name, r in instrument.registers.items()}
        counts.append(sum(_is_plausible(*each) for each in values.items()))
    return counts[1] > counts[0]


def sample_of(instrument: Instrument, words: Words) -> Sample:
    """Raises InputError if the instrument's status, or its word order, condemns all its values."""
    for status in instrument.status:
        if (found := int(status.raw(words, instrument.word_order))) & status.mask != status.good:
            raise InputError(f"{status.meaning}: address {status.address} holds {found:#06x}")
    if is_misordered(instrument, words):
        raise InputError("its values make sense only in the other word order; change word_order")
    sample, values = Sample(), []
    for name, register in instrument.registers.items():
        raw = register.raw(words, instrument.word_order)
        # A register's code for no value is known before it is scaled.
        is_code = register.type != "float32" and raw in REGISTER_LIMITS and not FIELDS[name].is_counter
        no_value = InputError(f"{name} holds its code for no value") if is_code or not math.isfinite(raw) else None
        if 0 < abs(raw) < _LEAST_FLOAT:
            no_value = InputError(
                f"{name} is {raw:.3g} as a float32, which is no measurement; check its type and address"
            )
        values.append(Value(name, no_value or scaled(register, raw), SAME, sentinels=SENTINELS))
    sample.take(values)
    sample.part = clean_part(instrument.part)
    return sample


class Polls:
    """The polls of one instrument. `stored` has the monitor's latest values, so that a restart repeats none.

    A gas monitor measures every hour or so, and holds its result meanwhile. So its gases are a reading only when one of
    them has changed. While it answers, a note says that it is online, as for a Sparkplug device.
    """

    def __init__(self, instrument: Instrument, stored: Mapping[str, float]) -> None:
        self._instrument, self._standing = instrument, LastValues()
        self._gases = {gas: stored[gas] for gas in KEY_GASES if gas in stored}
        self._renewed, self._refusal = -math.inf, ""

    def answered(self, words: Words, now: float) -> Decoded:
        key, time = self._instrument.key, round(now, 6)
        try:
            sample = sample_of(self._instrument, words)
        except InputError as error:
            return self.failed(str(error), now)
        gases = {gas: value for gas, value in sample.values.items() if gas in KEY_GASES}
        is_renewed = not gases.items() <= self._gases.items()
        standing = self._standing.values
        self._standing.values = {
            (key, name): (value, now if is_renewed or (key, name) not in standing else standing[key, name][1])
            for name, value in sample.values.items()
        }
        self._gases |= gases
        if not is_renewed:
            sample.values = {name: value for name, value in sample.values.items() if name not in gases}
        return self._news(sample.readings(*key, time, ONLINE), "; ".join(sample.problems), now)

    def failed(self, why: str, now: float) -> Decoded:
        self._standing.values = {}
        return self._news([], why, now)

    def _news(self, readings: list[Reading], refusal: str, now: float) -> Decoded:
        """A refusal is listed when it begins, and not at every poll."""
        rejects = [Reject(self._instrument.origin, refusal)] if refusal and refusal != self._refusal else []
        renew = abs(now - self._renewed) >= LINK_RENEWAL_SECONDS
        self._refusal, self._renewed = refusal, now if renew else self._renewed
        return Decoded(readings + self._standing.news(now, renew=renew), rejects)
