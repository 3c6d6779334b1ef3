"""Registers become readings, in virtual time."""

import math

import pytest

from monitor.errors import InputError
from monitor.parsing.modbus.instruments import Instrument
from monitor.parsing.modbus.polls import Polls
from monitor.services.ingest.pipeline import Delivery, take_messages
from monitor.services.register.warnings import register_warnings
from monitor.times import DAY, HOUR
from tests.support.modbus import float_words
from tests.support.plant import HEALTHY, NOW, ONLY_T1, monitor_readings

AT = {"site": "north", "asset": "T1", "host": "127.0.0.1"}
OWN = {"registers": {"top_oil_c": {"address": 8, "type": "int16", "scale": 0.1}}}


@pytest.mark.parametrize(
    ("entry", "words", "values"),
    [
        (
            {"preset": "vaisala-mht410"},
            {512: 0x40} | float_words({0: 41, 16: 7.5, 26: 52}),
            [{"h2": 41, "water": 7.5, "temperature_c": 52}],
        ),
        (
            {"preset": "vaisala-mht410"},
            {512: 0} | float_words({0: math.nan, 16: 7.5, 26: 52}),
            [{"water": 7.5, "temperature_c": 52}],
        ),
        ({"preset": "vaisala-mht410"}, {512: 2} | float_words({0: 41, 16: 7.5, 26: 52}), []),
        ({"preset": "h2scan-gridscan-5000"}, {0: 0, 1: 41, 111: 0x8000}, [{"h2": 41}]),
        ({"preset": "h2scan-gridscan-5000"}, {0: 0, 1: 0, 111: 0}, []),
        (
            {"preset": "vaisala-dpt145"},
            {512: 1} | float_words({6: -40, 20: 19, 46: 44.5}),
            [{"sf6_dew_point_c": -40, "sf6_moisture_ppmv": 19, "sf6_density_kg_m3": 44.5}],
        ),
        (OWN, {8: 65_536 - 55}, [{"top_oil_c": -5.5}]),
        (OWN, {8: 0x8000}, []),
        ({"registers": {"h2": {"address": 0}}}, {0: 0, 1: 45}, []),  # a whole number, read as a float
    ],
)
def test_presets_and_own_registers(entry, words, values):
    instrument = Instrument(**AT, **entry)
    assert {address for run in instrument.requests for address in run} == words.keys()
    found = Polls(instrument, {}).answered(words, NOW)
    assert [each.values for each in found.readings if each.kind != "link"] == values
    assert values or found.rejects


@pytest.mark.parametrize(
    "entry", [{"preset": "hydran"}, {}, {"serial": "/dev/null", **OWN}, {"registers": {"H3": {"address": 1}}}]
)
def test_an_entry_that_cannot_be_polled_is_refused(entry):
    with pytest.raises((InputError, ValueError), match=r"preset|either|no field"):
        Instrument(**AT, **entry)


def test_a_value_that_stands_is_one_reading_and_no_fault_until_the_instrument_dies(make_plant):
    plant, polls = make_plant(ONLY_T1), Polls(Instrument(**AT, preset="h2scan-gridscan-5000"), {})

    def take(found):
        take_messages(plant.workspace, [(Delivery("modbus", b"", False, False, 0), found)], plant.now)
        plant.wait(HOUR)

    for _ in range(5 * 24):
        take(polls.answered({0: 0, 1: 41, 111: 0x8000}, plant.now))
    assert (plant.asset()["readings"], plant.alarms()) == (1, [])
    for _ in range(2):
        take(polls.failed("it does not answer", plant.now))
    assert [(each["rule"], each["severity"]) for each in plant.alarms()] == [("stale", "warning")]


def test_a_monitor_that_keeps_differing_from_the_laboratory_is_an_advisory(make_plant):
    plant, found = make_plant(ONLY_T1), []
    for lab in (22, 70, 75, 24):
        plant.wait(10 * DAY)
        plant.send("T1", "dga", *monitor_readings(239, end=plant.now, every=3, seed=lab))
        plant.lab("T1", **HEALTHY | {"h2": lab})
        found.append([each["severity"] for each in plant.alarms("sensor_fault") if each["active"]])
    assert found == [[], [], ["advisory"], []]


def test_overlapping_registers_and_a_misspelt_asset_are_named(make_plant):
    with pytest.raises(ValueError, match="h2 and ch4 overlap"):
        Instrument(**AT, registers={"h2": {"address": 0}, "ch4": {"address": 1}})
    entry = '[[modbus]]\nsite = "north"\nasset = "T-1"\nhost = "127.0.0.1"\npreset = "vaisala-mht410"'
    [warning] = register_warnings(make_plant(ONLY_T1, config=entry).workspace)
    assert warning.endswith("north/T-1, which is not in the register; did you mean 'north/T1'?")
