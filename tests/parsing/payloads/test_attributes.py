"""A value's own unit, quality, part and time are obeyed, and alike in a row, a payload and a Sparkplug metric."""

import json
from datetime import UTC
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.parsing.files.readings import ReadingFile
from monitor.parsing.files.rows import ReadingOptions
from monitor.parsing.payloads.decoder import Decoder
from monitor.parsing.payloads.gateways import Gateway
from monitor.times import HOUR, iso
from tests.support.plant import NOW

T = NOW - 24 * HOUR
TAGS = {"topic": "g/{asset}", "records": "values", "name": "name"}
OPC_UA = {"topic": "g/{asset}", "records": "Messages", "fields": {"h2": "Payload.H2.Value"}}


def decode(place, payload):
    """`place` is a kind of reading, or else a gateway's entry."""
    entries = [] if isinstance(place, str) else [Gateway(site="north", **place)]
    topic = f"substation/north/T1/{place}" if isinstance(place, str) else place["topic"].format(asset="T1", field="h2")
    return Decoder(entries, UTC, 0, lambda _: "north").decode(topic, json.dumps(payload).encode(), NOW, NOW)


@pytest.mark.parametrize(
    ("place", "payload", "expected"),
    [
        ("loading", {"load_percent": 70, "top_oil": 149, "unit": "degF"}, [{"load_percent": 70, "top_oil_c": 65}]),
        ("loading", {"top_oil_c": 149, "unit": "degF"}, []),
        ("loading", {"top_oil": 60, "unit": "T1"}, [{"top_oil_c": 60}]),
        ("dga", {"h2": 0.21, "c2h2": 0.006, "unit": "vol %"}, [{"h2": 2100, "c2h2": 60}]),
        ("dga", {"h2": 21, "units": "mol/kg"}, []),
        ({"topic": "g/{asset}", "fields": {"c2h2": "gas.a"}}, {"unit": "percent", "gas": {"a": 0.006}}, [{"c2h2": 60}]),
        ({"topic": "g/{asset}"}, {"unit": "%", "h2": 41, "load": 70}, [{"load_percent": 70}]),
        ("dga", {"h2": 2400, "valid": False}, []),
        ("dga", {"h2": 2400, "isValid": 0}, []),
        ("dga", {"h2": 24, "valid": 1}, [{"h2": 24}]),
        ({"topic": "g/{asset}/{field}"}, {"value": 2400, "valid": False}, []),
        (TAGS, {"values": [{"name": "h2", "value": 2400, "valid": False}, {"name": "co", "value": 21}]}, [{"co": 21}]),
        (TAGS, {"unit": "ppb", "values": [{"name": "h2", "value": 2400}]}, [{"h2": 2.4}]),
        ("dga", {"h2": 2400, "status": "0x808C0000"}, []),
        ("dga", {"h2": 24, "status": "0x00000000"}, [{"h2": 24}]),
        (OPC_UA, {"Messages": [{"Payload": {"H2": {"Value": 2400, "Status": 2156658688}}}]}, []),
        ("dga", {"h2": 2400, "compartment": "annex"}, []),
        ("dga", {"h2": 24, "c2h2": {"value": 420, "compartment": "OLTC"}}, [{"h2": 24}]),
        ("dga", {"h2": -32768, "c2h4": 6553.5, "co2": 6553.5}, [{"co2": 6553.5}]),
    ],
)  # fmt: skip
def test_a_unit_or_a_flag_is_obeyed_or_holds_the_value_back(place, payload, expected):
    found = decode(place, payload)
    assert [each.values for each in found.readings if each.kind != "dropout"] == expected
    assert expected or [each for each in found.rejects if not each.ignored]


@pytest.mark.parametrize(
    ("place", "payload"),
    [
        (TAGS, {"compartment": "OLTC", "values": [{"name": "c2h2", "value": 420}]}),
        ("dga", {"c2h2": {"value": 420, "compartment": "OLTC"}}),
        ("dga", {"c2h2": 420, "part": "OLTC1"}),
        ("dga", {"c2h2": 420, "compartment": "LTC1"}),
    ],
)
def test_a_tap_changers_gas_is_its_own_wherever_that_is_said(place, payload):
    assert [(each.kind, each.values) for each in decode(place, payload).readings] == [("tap_changer", {"c2h2": 420})]


def test_senml_has_a_base_time_and_offsets():
    pack = [{"bt": T, "n": "h2", "v": 41}, {"n": "co", "v": 305}, {"n": "h2", "t": 3600, "v": 43}]
    found = decode({"topic": "g/{asset}", "name": "n"}, pack).readings
    assert [(each.time - T, each.values) for each in found] == [(0, {"h2": 41, "co": 305}), (3600, {"h2": 43})]


def test_opc_ua_has_a_source_timestamp():
    message = {"DisplayName": "Top oil", "Value": 63.5, "SourceTimestamp": iso(T)[:-1] + ".1234567Z"}
    [found] = decode({"topic": "g/{asset}", "name": "DisplayName", "value": "Value"}, message).readings
    assert (found.time, found.values) == (pytest.approx(T + 0.123, abs=1e-3), {"top_oil_c": 63.5})


MEASURES = [
    ("H2", "ppm", "h2", 1, 0), ("C2H2", "vol %", "c2h2", 1e4, 0), ("Top oil", "degF", "top_oil_c", 5 / 9, -160 / 9),
    ("Insulation resistance", "GΩ", "resistance_mohm", 1e3, 0), ("Capacitance", "nF", "capacitance_pf", 1e3, 0),
]  # fmt: skip


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(MEASURES), st.integers(200, 9000), st.booleans(), st.sampled_from(["", "OLTC", "H1"]))
def test_a_row_a_payload_and_a_metric_give_the_same_readings(tmp_path_factory, measure, hundredths, is_good, part):
    (name, unit, field, scale, offset), value = measure, hundredths / 100
    part = "" if field == "top_oil_c" else part
    quality = "Good" if is_good else "Bad"
    path = Path(tmp_path_factory.getbasetemp(), "row.csv")
    path.write_text(
        f"asset,time,part,{name},Units,Quality\nT1,{iso(T)},{part},{value},{unit},{quality}", encoding="utf-8"
    )
    options = ReadingOptions(NOW, 0, lambda _, asset: ("north", asset), source="online")
    from_row = [each for row in ReadingFile(path, options).rows() for each in row.readings]
    payload = {"time": T, "part": part, name: value, "unit": unit, "quality": quality}
    properties = {"engUnit": {"value": unit}, "Quality": {"value": 192 if is_good else 0}}
    metric = {"name": name, "value": value, "timestamp": T * 1000, "part": part, "properties": properties}
    from_metric = decode({"topic": "g/{asset}", "records": "metrics", "name": "name"}, {"metrics": [metric]}).readings
    assert from_row == decode({"topic": "g/{asset}"}, payload).readings == from_metric
    assert [each.values for each in from_row] == [{field: pytest.approx(value * scale + offset)}] * is_good
