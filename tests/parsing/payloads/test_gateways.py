"""The shapes of real gateways' payloads, with invented values, each read through configuration alone."""

import json

import pytest

from monitor.errors import InputError
from monitor.services.ingest.pipeline import Delivery
from monitor.services.replay.views import View
from monitor.times import DAY, HOUR, YEAR
from tests.support.plant import HEALTHY, NOW, PAGER

REGISTER = "asset,site,commissioned,aliases\nK1,North,1990,a84041b2c3\nK2,North,1990,\n"
T, ISO = NOW - 60, "2024-05-31T23:59:00"


@pytest.fixture
def gateway(make_plant):
    def send(topic, payload):
        return send.plant.deliver(Delivery(topic, json.dumps(payload).encode(), False, False, 1))

    def configured(*entries):
        send.plant = make_plant(REGISTER, PAGER + "".join(f"[[gateways]]\n{entry}\n" for entry in entries))
        return send

    return configured


def stored(plant):
    view = View(plant.workspace, plant.now)
    return [(r.asset, r.time - T, r.values) for key in plant.store.assets.ranked() for r in view.readings(key)]


def tags(*pairs, **more):
    return [{"id": name, "v": value, "q": True, "t": T * 1000} | more for name, value in pairs]


SHAPES = {
    "kepware": (
        ['topic = "kep"\nrecords = "values"\nname = "id"\nnames = "{site}.{asset}.{field}"'],
        "kep",
        {
            "timestamp": NOW * 1000,
            "values": tags(("North.K1.H2", 31.5), ("North.K2.top_oil_c", 60), ("north.k1.CO", 310)),
        },
        [("K1", 0, {"co": 310}), ("K1", 0, {"h2": 31.5}), ("K2", 0, {"top_oil_c": 60})],
    ),
    "advantech": (
        ['topic = "adv/{asset}"\nrecords = "d"\nname = "tag"'],
        "adv/K1",
        {"d": [{"tag": "DGA:H2", "value": 28.0}, {"tag": "DGA:CO", "value": 200}], "ts": f"{ISO}+0000"},
        [("K1", 0, {"h2": 28, "co": 200})],
    ),
    "named registers": (
        ['topic = "rut"\nasset = "K1"\nname = "name"\nfields.h2 = { path = "h2", scale = 0.1 }'],
        "rut",
        [{"timestamp": T, "name": "h2", "data": "[287]"}, {"timestamp": T + 1, "name": "co2", "data": "2100"}],
        [("K1", 0, {"h2": 28.7}), ("K1", 1, {"co2": 2100})],
    ),
    "sparkplug as json": (
        ['topic = "json/{asset}"\nrecords = "metrics"\nname = "name"'],
        "json/K1",
        {"timestamp": T * 1000, "metrics": [{"name": "H2", "dataType": "Float", "value": 33.0}]},
        [("K1", 0, {"h2": 33})],
    ),
    "thingsboard": (
        ['topic = "v1/gateway/telemetry"\nrecords = "{asset}"'],
        "v1/gateway/telemetry",
        {"K1": [{"ts": T * 1000, "values": {"h2": 22}}], "K2": [{"ts": T * 1000, "values": {"h2": 47}}]},
        [("K1", 0, {"h2": 22}), ("K2", 0, {"h2": 47})],
    ),
    "two entries on a topic": (
        [f'topic = "rtu"\nasset = "K{n}"\nfields.h2 = "W{n}_H2"' for n in (1, 2, 3)],
        "rtu",
        {"ts": T, "W1_H2": 20, "W2_H2": 640},
        [("K1", 0, {"h2": 20}), ("K2", 0, {"h2": 640})],
    ),
    "assets in the keys": (
        ['topic = "rtu"\nnames = "{asset}_{field}"'],
        "rtu",
        {"time_stamp": T, "K1_H2": 20, "K2_top_oil_c": 64},
        [("K1", 0, {"h2": 20}), ("K2", 0, {"top_oil_c": 64})],
    ),
    "a device id": (['topic = "lora/{asset}/up"'], "lora/A84041B2C3/up", {"ts": T, "h2": 30}, [("K1", 0, {"h2": 30})]),
    "opc ua": (
        [
            'topic = "ua"\nasset = "K1"\nrecords = "Messages"\nabsent_is_good = true\n'
            'fields.h2 = { path = "Payload.H2.Value", quality = "Payload.H2.Status" }'
        ],
        "ua",
        {"Messages": [{"Timestamp": f"{ISO}Z", "Payload": {"H2": {"Value": 25.5}}}]},
        [("K1", 0, {"h2": 25.5})],
    ),
    "opc da": (
        ['topic = "da/{asset}/{field}"\ngood = [192]'],
        "da/K1/H2",
        {"v": 50, "q": 192, "t": T},
        [("K1", 0, {"h2": 50})],
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(gateway, shape):
    entries, topic, payload, expected = SHAPES[shape]
    send = gateway(*entries)
    assert send(topic, payload).rejects == []
    assert sorted(stored(send.plant), key=lambda each: (*each[:2], *each[2])) == expected


@pytest.mark.parametrize(
    ("shape", "payload"),
    [
        (
            "named registers",
            {"timestamp": T, "date": "05/06/2024 05:00:00", "device": "TRB140", "name": "h2", "data": [250]},
        ),
        ("sparkplug as json", {"timestamp": T, "metrics": [{"name": "H2", "value": 25000, "UOM": "ppb"}]}),
        ("opc ua", {"Messages": [{"Timestamp": T, "Payload": {"H2": {"Value": 25, "Status": {"Code": 0}}}}]}),
        ("opc da", {"Value": 25, "Quality": 192, "Timestamp": round((T + 11_644_473_600) * 1e7)}),
    ],
)
def test_what_stands_beside_a_value_does_not_mislead(gateway, shape, payload):
    entries, topic, *_ = SHAPES[shape]
    send = gateway(*entries)
    assert send(topic, payload).rejects == []
    assert stored(send.plant) == [("K1", 0, {"h2": 25})]


def test_chirpstacks_data_is_no_date(gateway):
    send = gateway('topic = "application/#"\nfields.asset = "deviceInfo.deviceName"')
    payload = {"time": f"{ISO}.5+00:00", "deviceInfo": {"deviceName": "K1"}, "data": "AQID", "object": {"h2": 19.0}}
    assert all(each.ignored for each in send("application/1/up", payload).rejects)
    assert stored(send.plant) == [("K1", 0.5, {"h2": 19})]


@pytest.mark.parametrize(
    ("shape", "payload", "reason"),
    [
        ("kepware", {"values": tags(("North.K1.H2", 900), q=False)}, "'North.K1.H2' has quality False"),
        ("kepware", {"values": tags(("North.K1.Cable box.H2", 900))}, "no limits here"),
        ("kepware", {"values": [{"v": 900}]}, "no name at 'id'"),
        ("advantech", {"d": [{"tag": "K2:H2", "value": 900}]}, "'K2:H2' is not a known field"),
        ("advantech", {"d": [{"tag": "OLTC:2-FAL (ppm)", "value": 9}]}, "no limits here"),
        ("two entries on a topic", {"W9_H2": 900}, "it has no known value"),
        ("opc ua", {"Messages": [{"Payload": {"H2": {"Value": 900, "Status": {"Code": 2147483648}}}}]}, "has quality"),
        ("opc da", {"v": 500, "q": 0}, "h2 has quality 0"),
        ("opc da", {"Value": 500, "Quality": 24}, "h2 has quality 24"),
        ("opc ua", {"Messages": [{"Payload": {"H2": {"Value": 9, "StatusCode": {"Code": 2156593152}}}}]}, "quality"),
        ("opc ua", {"Messages": [{"Status": 2147483648, "Payload": {"H2": {"Value": 9}}}]}, "its quality"),
        ("kepware", {"values": tags(("North.K1.Setpoints.H2", 900))}, "is not a known field"),
        ("named registers", {"name": "Hydrogen", "data": 300}, "from another name"),
        (
            "sparkplug as json",
            {"metrics": [{"name": "H2", "value": 9, "properties": {"Quality": {"value": 0}}}]},
            "quality",
        ),
    ],
)
def test_what_must_not_be_stored(gateway, shape, payload, reason):
    entries, topic, *_ = SHAPES[shape]
    send = gateway(*entries)
    [reject] = send(topic, payload).rejects
    assert reason in reject.reason
    assert stored(send.plant) == []


def test_a_general_entry_does_not_read_what_a_particular_one_has(gateway):
    send = gateway('topic = "rtu/7"\nasset = "K1"', 'topic = "rtu/#"\nasset = "K2"')
    assert send("rtu/7", {"h2": 5}).assets == {("North", "K1")}


def test_every_tag_of_a_large_message_arrives(gateway):
    send = gateway(*SHAPES["kepware"][0])
    values = [
        each for n in range(1500) for each in tags((f"North.K{n % 2 + 1}.H2", n + 1), ("North.K1.CO", 9), t=T - n)
    ]
    assert send("kep", {"values": values}).rejects == []
    assert sorted(values["h2"] for _, _, values in stored(send.plant) if "h2" in values) == list(range(1, 1501))


@pytest.mark.parametrize(
    "entry", ['names = "{asset}"', 'names = "{field}{field}"', 'names = "{x}.{field}"', 'value = "v"']
)
def test_a_mapping_that_cannot_work_is_refused(load, entry):
    with pytest.raises(InputError, match=r"names must have|value needs name"):
        load(f'[[gateways]]\ntopic = "x"\n{entry}')


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        ("substation/North/K1/dga", {"time": T, "h2": 32767, "c2h2": 32767}),
        ("substation/North/K1/dga", {"h2": 4294967295, "co": 200}),
        ("modbus", {"r1": 65535}),
        ("modbus", {"r1": 200, "r2": 9999}),
    ],
)
def test_a_code_for_no_value_is_a_sensor_fault(gateway, topic, payload):
    send = gateway(
        'topic = "modbus"\nasset = "K1"\nfields.h2 = { path = "r1", scale = 0.1 }\n'
        'fields.c2h2 = { path = "r2", sentinels = [9999] }'
    )
    assert "code for no value" in send(topic, payload).rejects[0].reason
    send.plant.wait()
    assert (send.plant.paged(), send.plant.asset("K1")["condition"]) == ([("K1", "sensor_fault", "raised")], 1)


def test_a_laboratory_or_a_counter_may_give_such_a_number(plant):
    assert plant.lab("T1", n2=65535, h2=20).rejects == plant.send("D-01", "operations", {"count": 32767}).rejects == []


def live(plant):
    for hour in range(5):
        plant.now += HOUR
        plant.send("T1", "dga", {"time": plant.now, **HEALTHY, "h2": 20 + hour})


@pytest.mark.parametrize(
    ("clock", "shown"), [(946695640, "2000-01-01"), (1420070437, "2015-01-01"), (4210, "1970-01-01")]
)
def test_a_reset_clock_pages_with_the_value_that_it_hides(plant, clock, shown):
    live(plant)
    plant.now += HOUR
    receipt = plant.send("T1", "dga", [{"ts": clock, "c2h2": 75}, {"ts": clock + 0.015, "h2": 20}])
    plant.wait()
    [page] = plant.pages()
    assert (page["rule"], page["severity"], receipt.accepted) == ("sensor_fault", "critical", 0)
    assert f"clock reads {shown}" in page["message"]
    assert "C2H2 75 ppm" in page["message"]
    assert b"75" in receipt.rejects[0].content


def test_a_clock_that_starts_at_any_date_shows_by_keeping_pace_with_ours(plant):
    live(plant)
    for hour in range(2):
        plant.wait(HOUR)
        plant.send("T1", "dga", {"ts": 1478193000 + hour * HOUR, "h2": 21 + hour})
    plant.wait()
    assert plant.paged() == [("T1", "sensor_fault", "raised")]


@pytest.mark.parametrize("start", [1420070400, NOW - 3 * YEAR])
@pytest.mark.parametrize("step", [HOUR, -DAY])
def test_a_true_backfill_is_taken_even_one_message_at_a_time(plant, start, step):
    live(plant)
    for n in range(30):
        plant.now += 30
        assert plant.send("T1", "dga", {"ts": start + n * step, **HEALTHY, "h2": 10 + n / 10}).accepted == 1
    plant.wait(600)
    assert plant.alarms("sensor_fault") == []
