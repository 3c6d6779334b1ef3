"""Logs of historians and laboratories, whose values physics or their neighbours must explain."""

import pytest

from monitor.errors import InputError


def values(readings):
    return [each.values for each in readings if each.kind != "dropout"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Time,Top oil,Top oil_A,WTI\n2024-01-01,70,0,1\n2024-01-02,71,1,0", [{"top_oil_c": 70}, {"top_oil_c": 71}]),
        ("Time,HV winding temp,LV winding temp\n2024-01-01,109,142", [{"winding_hot_spot_c": 142}]),
        ("Time,Load (%)\n2024-01-01,-140", [{"load_percent": 140}]),
        ("Time,Load (kVA)\n2024-01-01,54000", [{"load_mva": 54}]),
        ("Time,Load factor\n2024-01-01,1.44", [{"load_percent": 144}]),
        ("Time,Load (%),Ambient\n2024-01-01,,39\n2024-01-02,80,", [{"ambient_c": 39}, {"load_percent": 80}]),
        ("Time,H2,StatusCode\n2024-01-01,2400,0x808C0000\n2024-01-02,24,0x00000000", [{"h2": 24}]),
        ("SourceTimestamp,H2,C2H4\n2024-01-01T06:00:00.412Z,32768,6553.5\n2024-01-02T06:00Z,9,", [{"h2": 9}]),
        ("Date,Report date,C2H2\n2024-01-01,2024-01-09,0.52\n2024-01-01,2024-01-05,52", [{"c2h2": 0.52}]),
        ("H2 (ppm)\nTime,T1,T1 Q\n2024-01-01,17,192\n2024-01-02,900,24", [{"h2": 17}]),
    ],
)
def test_a_log_is_read_as_its_plant_means_it(read, content, expected):
    assert values(read(content, "T1")) == expected


def test_a_mapped_column_keeps_the_unit_of_its_heading_or_is_asked_about(read):
    assert values(read("Date,H2 (%)\n2024-01-01,0.25", "T1", mapping={"H2 (%)": "h2"})) == [{"h2": 2500}]
    with pytest.raises(InputError, match="no unit of the H2"):
        read("Date,Gas (kV)\n2024-01-01,25", "T1", mapping={"Gas (kV)": "h2"})


def test_cobalt_can_be_left_out_beside_carbon_monoxide(read):
    assert values(read("Date,CO,Co\n2024-01-01,1580,0.02", "T1", mapping={"Co": "ignore"})) == [{"co": 1580}]


def test_gases_that_must_be_in_per_cent_are_asked_about(read):
    with pytest.raises(InputError, match="per cent by volume"):
        read("Date,H2,CO\n2024-01-01,0.0021,0.0284", "T1")
