import json
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.assessment.catalogue import PUBLIC_KINDS
from monitor.measurements import FIELDS
from monitor.parsing.payloads.decoder import Decoder
from monitor.parsing.payloads.gateways import Gateway
from monitor.services.ingest.pipeline import Delivery, take_messages
from tests.support.plant import NOW, ONLY_T1, TRUSTING

DGA, WHEN = "substation/north/T1/dga", 1714521600


def decoder(*gateways):
    return Decoder([Gateway(**each) for each in gateways], ZoneInfo("Europe/Madrid"), 86_400, lambda name: "north")


def decode(payload, topic=DGA, **gateway):
    content = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return decoder(*[gateway | {"topic": gateway.pop("pattern")}] if gateway else []).decode(topic, content, NOW, NOW)


@pytest.mark.parametrize(
    "payload",
    [
        {"time": "2024-05-01T00:00:00Z", "h2": 12.5, "co": 1200},
        {"time": "2024-05-01 02:00", "h2": 12.5, "co": 1200, "ch4": None},
        {"timestamp": WHEN * 1000, "Hydrogen (ppm)": "12,5", "Monóxido de carbono": "1.200"},
        {"ts": str(WHEN), "H₂": "12.5", "CO": "1,200", "c2h4": "n/a"},
        {"t": WHEN, "H2ppm": 12.5, "COppm": 1200},
        {
            "H2ppm": {"mag": {"f": 12.5}, "q": "good", "t": WHEN},
            "COppm": {"mag": {"f": 1200}, "q": {"validity": "good"}},
        },
        {"time": WHEN, "values": {"h2": {"value": 12500, "unit": "ppb"}, "co": 1200}},
        {"time": WHEN, "readings": [{"h2": 12.5, "co": 1200}]},
        [{"time": WHEN, "h2": 12.5, "co": 1200}],
        b'\xef\xbb\xbf{"time": 1714521600, "h2": 12.5, "co": 1200}\0',
    ],
)
def test_spellings_of_one_reading(payload):
    [reading], rejects, untimed = decode(payload)
    assert (reading.time, reading.values, rejects, untimed) == (WHEN, {"h2": 12.5, "co": 1200}, [], False)


@pytest.mark.parametrize(
    "bad", ["NaN", "-1", "1e400", "true", '"lots"', "[1]", '"1,234"', '{"mag": {"f": 1}, "q": "invalid"}', "9" * 400]
)
def test_one_bad_field_does_not_cost_the_good_ones(bad):
    [reading], [reject], _ = decode(f'{{"time": {WHEN}, "h2": {bad}, "co": 7}}'.encode())
    assert reading.values == {"co": 7}
    assert reject.reason.startswith("h2 ")


@pytest.mark.parametrize("year", range(2024, 2028))
def test_a_two_digit_year_is_this_year_from_its_first_hour(year):
    now = datetime(year, 1, 1, 0, 30, tzinfo=UTC).timestamp()
    payload = json.dumps({"time": f"01/01/{year % 100} 00:30 UTC", "h2": 5}).encode()
    assert [reading.time for reading in decoder().decode(DGA, payload, now, now).readings] == [now]


def test_one_bad_item_does_not_cost_the_array():
    readings, [reject], _ = decode([{"time": WHEN, "h2": 1}, 7, {"h2": 2}, {"h2": 2}])
    assert len({reading.time for reading in readings}) == 3
    assert reject.reason.startswith("item 2")


def test_unknown_and_look_alike_fields_are_noted_and_not_guessed_at():
    [reading], rejects, _ = decode({"H2ppm": 5, "H2O": 40, "hydrogn": 9, "limits": {"ch4": 120}, "count": 3})
    assert reading.values == {"h2": 5}
    assert all(reject.ignored for reject in rejects)
    assert "the nearest is 'h2'" in rejects[1].reason


@pytest.mark.parametrize(
    ("topic", "payload", "words"),
    [
        (DGA, {}, "no dga value"),
        (DGA, {"h2": 900, "quality": "BAD"}, "its quality is 'BAD'"),
        (DGA, {"h2": 5, "time": -7}, "time is -7"),
        ("substation/north/T1/loading", {"top_oil_c": 50, "time": 0}, "never set"),
        (DGA, {"h2": 5, "source": "lab", "time": "1970-01-01T00:00:09Z"}, "never set"),
        (DGA, {"h2": 5, "time": "01/02/2024"}, "day-first or month-first"),
        (DGA, {"h2": 5, "source": "psychic"}, "expected one of online, lab"),
        ("substation/north/T1/maintenance", {"action": "paint"}, "action is 'paint'"),
        ("substation/north/T1/insulation", {"tan_delta": 0.005}, "no unit"),
        ("substation/north/T1/DGA", {"h2": 5}, "did you mean 'dga'"),
        ("substation//T1/dga", {"h2": 5}, "site is ''"),
        ("substation/north/T%1B1/dga", {"h2": 5}, "printable"),
    ],
)
def test_refusals_name_the_cause(topic, payload, words):
    readings, rejects, _ = decode(payload, topic)
    assert readings == []
    assert words in rejects[0].reason


NESTED = {
    "pattern": "gw/{site}/up",
    "records": "body.items",
    "fields": {
        "asset": "device.tag",
        "time": "at",
        "h2": {"path": "ch.0.raw", "scale": 0.1, "quality": "ch.0.flag"},
        "co": {"path": "ch.1.raw", "quality": "ch.1.flag"},
    },
    "good": [192],
}


def test_a_gateway_with_nested_fields_a_scale_and_a_quality_flag():
    item = {"at": WHEN, "ch": [{"raw": 125, "flag": 192}, {"raw": 7, "flag": 0}], "load": 3}
    [reading], [reject], _ = decode({"device": {"tag": "T7"}, "body": {"items": [item]}}, "gw/south/up", **NESTED)
    assert (reading.site, reading.asset, reading.kind, reading.time, reading.values) == (
        "south",
        "T7",
        "dga",
        WHEN,
        {"h2": 12.5},
    )
    assert reject.reason == "co has quality 0"


@pytest.mark.parametrize(
    ("payload", "time"), [(b"12.5", NOW), (b"12,5", NOW), (b'"12.5"', NOW), ({"value": 12.5, "ts": WHEN}, WHEN)]
)
def test_one_bare_number_to_a_topic(payload, time):
    [reading], rejects, _ = decode(payload, "plant/T1/Hydrogen", pattern="plant/{asset}/{field}")
    assert (reading.site, reading.kind, reading.time, reading.values, rejects) == (
        "north",
        "dga",
        time,
        {"h2": 12.5},
        [],
    )


def test_a_mapped_path_that_is_not_there_is_noted():
    fields = {"h2": "oil.h", "c2h2": "oil.acet"}
    [reading], [notice], _ = decode({"oil": {"h": 5, "acetylene": 90}}, "gw/T1", pattern="gw/{asset}", fields=fields)
    assert (reading.values, notice.reason) == ({"h2": 5}, "the mapped path 'oil.acet' is not in the payload")


def test_filters_never_overlap_and_follow_the_sites():
    routes = decoder({"topic": "substation/{site}/{asset}/dga/{field}"}, {"topic": "x/{asset}", "site": "a b"})
    assert routes.filters([]) == ["substation/#", "x/+"]
    assert routes.filters(["c"]) == ["substation/c/+/+", "substation/c/+/dga/+"]
    assert "x/+" in routes.filters(["a b"])


KEY = st.sampled_from(
    [
        *FIELDS,
        "time",
        "source",
        "action",
        "note",
        "asset",
        "site",
        "t",
        "q",
        "mag",
        "f",
        "value",
        "unit",
        "values",
        "readings",
        "ch",
        "body",
        "items",
        "SecondSinceEpoch",
    ]
) | st.text(max_size=8)
LEAF = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.floats(),
    st.floats(0, 3000),
    st.sampled_from([WHEN, "repair", "lab", "\ud800", "<5", "ND", 5e-324]),
    st.text("0123456789.,:/-+ TZe", max_size=25),
    st.text(max_size=8),
)
DOCUMENT = st.recursive(
    LEAF, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEY, inner, max_size=8), max_leaves=16
)
TOPIC = st.sampled_from(
    [
        *(f"substation/north/{a}/{k}" for a in ("T1", "CVT-1", "D-01") for k in PUBLIC_KINDS),
        "gw/s/up",
        "plant/T1/h2",
        "plant/T1/time",
    ]
)
GATEWAYS = """[influxdb]
[[gateways]]
topic = "plant/{asset}/{field}"
[[gateways]]
topic = "gw/{site}/up"
fields = { h2 = { path = "ch.0", scale = 1e300, quality = "q" }, time = "t", note = "value", asset = "f" }
"""


def test_no_payload_gives_a_traceback_anywhere_on_its_way(make_plant):
    plant = make_plant(config=GATEWAYS)
    documents = (DOCUMENT | st.dictionaries(KEY, LEAF, max_size=12)).map(lambda each: json.dumps(each).encode())

    @settings(max_examples=1200)
    @given(TOPIC | st.text(max_size=20).map("substation/".__add__), documents | st.binary(min_size=1, max_size=30))
    def deliver(topic, payload):
        plant.now += 1
        decoded = plant.decoder.decode(topic, payload, plant.now, plant.now)
        assert decoded.readings or decoded.rejects, "a message must be stored or refused, never dropped"
        plant.deliver(Delivery(topic, payload, False, False, 1))

    deliver()
    plant.wait()
    assert json.dumps(plant.status(), allow_nan=False)
    assert not [line for line in plant.lines() if "=nan" in line or "=inf" in line or "np." in line]


def test_a_registered_name_whose_dots_the_broker_made_into_slashes_is_found(make_plant):
    plant = make_plant("asset,type,site\nT1.A,transformer,St. Ives\n")
    assert plant.send("T1/A", "dga", {"h2": 5}, site="St/%20Ives").assets == {("St. Ives", "T1.A")}
    assert "%2E on RabbitMQ" in plant.send("T1/B", "dga", {"h2": 5}).rejects[0].reason


@pytest.mark.parametrize("site", ["Süd", "S%C3%BCd", "S%FCd"])
def test_a_letter_reaches_its_asset_however_the_topic_encodes_it(make_plant, site):
    gateway = '[[gateways]]\ntopic = "rtu/{site}/{asset}"\nkind = "dga"\n'
    plant = make_plant("asset,type,site\nT1,transformer,Süd\n", gateway)
    assert plant.send("T1", "dga", {"h2": 5}, site=site).assets == {("Süd", "T1")}
    [reading] = plant.decoder.decode(f"rtu/{site}/T1", b'{"h2": 5}', plant.now, plant.now).readings
    assert reading.site == "Süd"


def test_a_message_is_decoded_in_bounded_parts_and_its_complaints_are_bounded(plant):
    items = [{"time": 1.6e9 + n, "h2": -1 if n % 2 else 5, f"key {n}": 0} for n in range(3000)]
    parts = list(plant.decoder.decode_in_parts("substation/n/T/dga", json.dumps(items).encode(), 1.7e9, 1.7e9))
    rejects = [reject for part in parts for reject in part.rejects]
    assert sum(len(part.readings) for part in parts) == 1500
    assert max(len(part.readings) for part in parts) < 500
    assert [sum(reject.ignored == ignored for reject in rejects) for ignored in (False, True)] == [1001, 20]
    assert rejects[-1].reason.startswith("500 more items were refused")


def test_a_large_message_with_no_times_that_was_cut_off_is_completed_when_it_comes_again(plant):
    delivery = Delivery("substation/north/T1/dga", json.dumps([{"h2": 5}] * 2000).encode(), False, False, 7)
    for attempt, kept in ((delivery, 1), (delivery._replace(redelivered=True), None)):
        plant.now += 9
        parts = list(plant.decoder.decode_in_parts(attempt.topic, attempt.payload, plant.now, plant.now))
        take_messages(
            plant.workspace, [(attempt._replace(part=n), part) for n, part in enumerate(parts[:kept])], plant.now
        )
    assert (len(parts) > 1, plant.asset()["readings"]) == (True, 2000)


WORK = "substation/north/T1/maintenance"


@pytest.mark.parametrize("key", ["part", "Component"])
def test_a_replacement_is_of_the_part_that_it_names(key):
    readings, rejects, _ = decode({"time": WHEN, "action": "replacement", key: "Fan 2"}, WORK)
    assert ([(each.asset, each.action, each.part) for each in readings], rejects) == (
        [("T1", "replacement", "Fan 2")],
        [],
    )


@pytest.mark.parametrize(
    "more", [{}, {"part": "N/A"}, {"equipment": "Fan 2"}, {"work": {"part": "fan"}}, {"note": "whole unit"}]
)
def test_a_replacement_that_names_no_part_is_only_proposed_even_on_a_trusted_topic(make_plant, more):
    plant = make_plant(ONLY_T1, TRUSTING)
    plant.lab("T1", "maintenance", action="replacement", **more)
    assert (round(plant.asset()["age_years"]), len(plant.store.arrivals.proposed())) == (36, 1)


@pytest.mark.parametrize("word", ["whole unit", "Whole-Unit", "t1", "Main tank", "Transformer"])
def test_a_replacement_is_the_whole_units_where_its_part_says_so(make_plant, word):
    plant = make_plant(ONLY_T1, TRUSTING)
    plant.lab("T1", "maintenance", action="replacement", part=word)
    assert plant.asset()["age_years"] == 0


@pytest.mark.parametrize(
    ("asset", "part"),
    [
        *(
            ("T1", part)
            for part in (
                "CT",
                "all fans",
                "T2",
                "N",
                "T1 fan",
                "fan/T1",
                "unit 2",
                "current transformer",
                "drain valve",
                "main tank valve",
                "main tank top",
                "transformer oil",
            )
        ),
        ("X1", "X1"),
        ("A", "A"),
    ],
)
def test_a_part_that_only_looks_like_the_whole_unit_does_not_renew_it(asset, part):
    [reading] = decode({"time": WHEN, "action": "replacement", "part": part}, WORK.replace("T1", asset)).readings
    assert (reading.asset, reading.part) == (asset, part)


@pytest.mark.parametrize(("asset", "part"), [("T1", "current transformer"), ("CT1", "")])
@pytest.mark.parametrize("key", ["component", "part"])
def test_a_current_transformer_is_a_fitting_unless_the_asset_is_one(make_plant, key, asset, part):
    plant = make_plant(ONLY_T1 + "CT1,current_transformer,north,,1990-01-01\n")
    payload = json.dumps({"time": WHEN, "action": "replacement", key: "current transformer"}).encode()
    [reading] = plant.workspace.decoder().decode(WORK.replace("T1", asset), payload, NOW, NOW).readings
    assert (reading.asset, reading.part) == (asset, part)


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        ({"action": "fan replacement"}, "name what was worked on as the part"),
        ({"action": "replace fan"}, "name what was worked on as the part"),
    ],
)
def test_work_that_may_be_of_the_unit_or_of_a_fan_is_refused(payload, reason):
    readings, [reject], _ = decode({"time": WHEN, **payload}, WORK)
    assert (readings, reject.ignored) == ([], False)
    assert reason in reject.reason


def test_a_test_whose_part_is_not_applicable_is_of_the_asset_itself():
    payload = {"time": WHEN, "part": "n/a", "tan_delta_percent": 0.9}
    [reading] = decode(payload, "substation/north/T1/insulation").readings
    assert (reading.values, reading.part) == ({"tan_delta_percent": 0.9}, "")


@pytest.mark.parametrize("more", [{"part": ["fan", "pump"]}, {"component": {"name": "fan"}}])
def test_work_on_a_part_that_cannot_be_read_is_refused_and_not_given_to_the_whole_unit(more):
    readings, [reject], _ = decode({"time": WHEN, "action": "replacement", **more}, WORK)
    assert (readings, reject.ignored, reject.reason[:7]) == ([], False, "part is")


def test_a_component_is_a_part_only_beside_work():
    [reading] = decode({"time": WHEN, "h2": 5, "action": "resample", "component": "analyser"}).readings
    assert (reading.values, reading.part) == ({"h2": 5}, "")
