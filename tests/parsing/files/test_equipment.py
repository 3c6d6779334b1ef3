"""The sheets of test sets and laboratories, for components and switchgear."""

import pytest

from monitor.assets.asset import NO_SITE
from monitor.errors import InputError
from monitor.parsing.files.readings import ReadingFile
from monitor.parsing.files.rows import ReadingOptions
from tests.support.plant import NOW


def read(tmp_path, headings, *rows):
    path = tmp_path / "tests.csv"
    path.write_text("\n".join([f"asset,date,{headings}", *(f"T1,2024-05-01,{row}" for row in rows)]), encoding="utf-8")
    found = list(ReadingFile(path, ReadingOptions(NOW, 0, lambda _, name: (NO_SITE, name))).rows())
    assert [row.reject for row in found if row.reject] == []
    assert {each.asset for row in found for each in row.readings} == {"T1"}
    return [(each.kind, each.part, each.values) for row in found for each in row.readings]


@pytest.mark.parametrize(
    ("headings", "row", "expected"),
    [
        ("Bushing,C1 PF (%),C1 Cap (pF),C2 PF (%),C2 Cap (pF)", "1U,0.3,412,0.6,3100", [
            ("insulation", "bushing 1U C1", {"tan_delta_percent": 0.3, "capacitance_pf": 412}),
            ("insulation", "bushing 1U C2", {"tan_delta_percent": 0.6, "capacitance_pf": 3100})]),
        ("Corrected PF (%),Capacitance (pF),Temp (C)", "0.8,5000,41", [
            ("insulation", "", {"tan_delta_20c_percent": 0.8, "capacitance_pf": 5000, "temperature_c": 41})]),
        ("Compartment,H2,C2H2,BDV (kV),Water (ppm)", "Diverter switch,900,2000,44,18", [
            ("tap_changer", "Diverter switch", {"h2": 900, "c2h2": 2000, "breakdown_kv": 44, "water": 18})]),
        ("Sample point,H2 (vol %),C2H2 (vol %)", "Buchholz relay,42,6", [
            ("event", "Buchholz relay", {"h2": 420_000, "c2h2": 60_000})]),
        ("Event,Fault current (A)", "Through fault,11400", [
            ("event", "", {"through_fault": 1, "fault_current_ka": 11.4})]),
        ("Event,Part", "87T differential relay operated,Cooling fan 2", [("event", "Cooling fan 2", {"trip": 1})]),
        ("Sample point,H2 (%),CH4 (%),C2H2 (%)", "Buchholz,42,4,6", [
            ("event", "Buchholz", {"h2": 420_000, "ch4": 40_000, "c2h2": 60_000})]),
        ("Tap,TTR", "4L,4.1", [("windings", "", {"turns_ratio": 4.1, "tap_position": -4})]),
        ("Bushing,NP %PF,NP Cap (pF),Meas %PF,Cap (pF)", "H2,0.25,410,0.3,468", [
            ("insulation", "H2", {"nameplate_tan_delta_percent": 0.25, "nameplate_capacitance_pf": 410,
                                  "tan_delta_percent": 0.3, "capacitance_pf": 468})]),
        ("Ir (µA)", "120", [("arrester", "", {"resistive_current_ua": 120})]),
        ("Event,H2", "Routine,12", [("dga", "", {"h2": 12})]),
        ("Winding resistance A (mΩ),Winding resistance B (Ω)", "512,0.514", [
            ("windings", "phase A", {"winding_resistance_milliohm": 512}),
            ("windings", "phase B", {"winding_resistance_milliohm": 514})]),
        ("Winding resistance (MΩ),PI", "2900,1.5", [
            ("insulation", "", {"polarization_index": 1.5}), ("insulation", "Winding", {"resistance_mohm": 2900})]),
        ("Terminals,Tap,Measured ratio,Calculated ratio", "H1-H2,5,4.01,4", [
            ("windings", "H1-H2", {"turns_ratio": 4.01, "nameplate_ratio": 4, "tap_position": 5})]),
        ("Pole,Opening time (ms),Contact resistance (µΩ)", "B,35,42", [
            ("breaker", "phase B", {"opening_time_ms": 35, "contact_resistance_uohm": 42})]),
        ("SF6 pressure (psig),Ambient (F)", "75,50", [("sf6", "", {"sf6_pressure_kpa": 618.431775, "ambient_c": 10})]),
        ("Dielectric breakdown ASTM D1816 2mm (kV),Power factor at 25 °C (%)", "52,0.04", [
            ("oil", "", {"breakdown_d1816_2mm_kv": 52, "oil_power_factor_25c_percent": 0.04})]),
    ],
)  # fmt: skip
def test_names_and_units_as_test_sets_write_them(tmp_path, headings, row, expected):
    assert read(tmp_path, headings, row) == expected


@pytest.mark.parametrize("heading", ["SF6 pressure", "Resistive current", "Interrupted current"])
def test_a_value_whose_unit_could_be_either_is_asked_about(tmp_path, heading):
    with pytest.raises(InputError, match="has no unit"):
        read(tmp_path, heading, "6")


def test_remarks_that_may_name_the_joint_are_asked_about(tmp_path):
    with pytest.raises(InputError, match="Remarks=part"):
        read(tmp_path, "Delta T (K),Remarks", "60,H1 connector", "0.5,radiator bank")
