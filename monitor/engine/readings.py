"""What a reading is: its kinds, its fields and their physical ranges."""

from typing import NamedTuple

import msgspec

from monitor.models.gases import KEY_GASES

ONLINE, LAB = "online", "lab"
# An all-zero gas reading says nothing about the oil, but is kept as evidence about the sensor.
DROPOUT = "dropout"
# Readings of one instant are taken in this order. The numbers are stored, so new kinds go at the end.
KINDS = ("maintenance", "dga", "insulation", "thermography", "operations", DROPOUT)
PUBLIC_KINDS = KINDS[:5]
_RANK = {kind: rank for rank, kind in enumerate(KINDS)}


class Field(NamedTuple):
    kind: str
    label: str
    unit: str
    low: float
    high: float


FIELDS = {
    **{gas: Field("dga", gas.upper(), "ppm", 0, 1e6) for gas in (*KEY_GASES, "o2", "n2")},
    "water": Field("dga", "water", "ppm", 0, 1e6),
    "resistance_mohm": Field("insulation", "insulation resistance", "MΩ", 0, 1e9),
    "tan_delta_percent": Field("insulation", "tan delta", "%", -5, 100),
    "capacitance_change_percent": Field("insulation", "capacitance change", "%", -100, 1e4),
    "capacitance_pf": Field("insulation", "capacitance", "pF", 1e-3, 1e9),
    "polarization_index": Field("insulation", "polarization index", "", 0, 1e3),
    "absorption_ratio": Field("insulation", "absorption ratio", "", 0, 1e3),
    "time_constant_s": Field("insulation", "time constant", "s", 0, 1e9),
    "dielectric_discharge": Field("insulation", "dielectric discharge", "", 0, 1e6),
    "ratio_error_percent": Field("insulation", "ratio error", "%", -100, 1e4),
    "gas_cushion_fault": Field("insulation", "gas cushion fault", "", 0, 1),
    "temperature_c": Field("insulation", "insulation temperature", "°C", -70, 200),
    "delta_t_k": Field("thermography", "temperature excess", "K", -500, 1500),
    "hotspot_c": Field("thermography", "hot spot", "°C", -70, 1500),
    "reference_c": Field("thermography", "reference temperature", "°C", -70, 1500),
    "ambient_c": Field("thermography", "ambient temperature", "°C", -70, 80),
    "load_percent": Field("thermography", "load", "%", 0, 500),
    "count": Field("operations", "operation count", "", 0, 1e9),
}
TEXT_FIELDS = ("action", "note")

# The order in which an asset's readings are folded, which is also their identity.
Position = tuple[float, int, bytes]
START: Position = (float("-inf"), 0, b"")


class Reading(msgspec.Struct, gc=False):
    """One validated reading. `action` and `note` belong to maintenance."""

    site: str
    asset: str
    kind: str
    time: float
    source: str
    values: dict[str, float]
    action: str = ""
    note: str = ""

    def __post_init__(self) -> None:
        # Neither its identity nor the fold may depend on the order in which a gateway wrote the fields.
        self.values = dict(sorted(self.values.items()))

    def position(self) -> Position:
        """Equal for the same reading however it was spelt, so that one delivered twice counts once."""
        return self.time, _RANK[self.kind], _encode((self.source, self.values, self.action, self.note))

    @classmethod
    def at(cls, site: str, asset: str, position: Position) -> "Reading":
        """The reading that has this position."""
        time, rank, body = position
        return cls(site, asset, KINDS[rank], time, *_decode(body))


def is_dropout(values: dict[str, float]) -> bool:
    """Whether three or more gases are given, and all are exactly zero."""
    if values.get("co2") or values.get("h2"):
        return False
    gases = [values[gas] for gas in KEY_GASES if gas in values]
    return len(gases) >= 3 and not any(gases)


class Reject(NamedTuple):
    """Input that was refused, in whole or in part. With `ignored`, only a name that means nothing here was skipped."""

    origin: str
    reason: str
    content: bytes = b""
    ignored: bool = False


_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(tuple[str, dict[str, float], str, str]).decode
