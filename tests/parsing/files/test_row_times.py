from datetime import date, time
from zoneinfo import ZoneInfo

import pytest
from openpyxl import Workbook

from monitor.errors import InputError
from monitor.times import iso

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("Date,Time,H2\n14/07/2023,13:30,10", "11:30"),
        *((f"Date,{heading},H2\n14/07/2023,13:30,10", "13:30") for heading in ("Time (UTC)", "Time GMT", "TimeUTC")),
        ("Date (UTC),Time,H2\n14/07/2023,13:30,10", "13:30"),
        ("Date,Time,H2\n,UTC,ppm\n14/07/2023,13:30,10", "13:30"),
        ("Date,Time (UTC+1),H2\n14/07/2023,13:30,10", "12:30"),
        ("Timestamp [GMT-03:30],H2\n14/07/2023 13:30,10", "17:00"),
        ("Timestamp UTC+0530,H2\n14/07/2023 13:30,10", "08:00"),
        ("Timestamp (UTC+1),H2\n2023-07-14T13:30:00Z,10", "13:30"),
        ("All times in UTC\nDate,Time,H2\n14/07/2023,13:30,10", "13:30"),
        ("Time zone:,UTC-5\nDate,Time,H2\n14/07/2023,13:30,10", "18:30"),
        ("Exported 01/08/2023 09:00 UTC\nDate,Time,H2\n14/07/2023,13:30,10", "11:30"),
        ("Timestamp UTC,Time (EST),H2\n14/07/2023 13:30,09:30,10", "13:30"),
        ("Time (CEST),Timestamp UTC,H2\n14/07/2023 15:30,14/07/2023 13:30,10", "13:30"),
        ("Date,Time (UTC+1),Tag,Value\n14/07/2023,13:30,T1.H2,10\n14/07/2023,13:30,T1.CH4,5", "12:30"),
        ("All times in UTC\nTime,Tag,Value\n14/07/2023 13:30,T1.H2,10\n14/07/2023 13:30,T1.CH4,5", "13:30"),
        ("Date,Time (UTC+1),H2\n14/07/2023,13.30,10", "12:30"),
        ("Date (UTC+1),Time (UTC+1),H2\n14/07/2023,13:30,10", "12:30"),
        ("Date (GMT-05:00),Time,H2\n14/07/2023,1330,10", "18:30"),
        ("Date (local),Time (UTC),Time (local),H2\n15/07/2023,22:30,00:30,10", "22:30"),
        ("Timestamp UTC,Time (local),H2\n14/07/2023 13:30,15:30,10", "13:30"),
        ("Times are local (not UTC)\nTime,H2\n14/07/2023 13:30,10", "11:30"),
        ("Times in UTC\nTime (local),H2\n14/07/2023 13:30,10", "11:30"),
        ("Time zone: (UTC+01:00) Amsterdam\nTime,H2\n14/07/2023 13:30,10", "11:30"),
        ("Date,Time (EST),Time (UTC),H2\n14/07/2023,09:30,13:30,10", "13:30"),
        ("Sample date,Date,H2\n14/07/2023 13:30,2023,10", "11:30"),
        ("Date,Time\uff08UTC\uff0b1\uff09,H2\n14/07/2023,13:30,10", "12:30"),
        ("Datum;Uhrzeit;H2\n14.07.2023;13.30;10", "11:30"),
        ("Date,Time,H2\n14/07/2023,0930,10", "07:30"),
        ("Time zone: +03:00\nDate,Time,H2\n14/07/2023,13:30,10", "10:30"),
        ("Time zone: Europe/London\nDate,Time,H2\n14/07/2023,13:30,10", "12:30"),
        ("Times are local (America/New_York)\nTime,H2\n14/07/2023 13:30,10", "17:30"),
        ("Sampling times North/South\nTime,H2\n14/07/2023 13:30,10", "11:30"),
        ("Date,Time (+03:00),H2\n14/07/2023,1330,10", "10:30"),
        ("Timestamp (Asia/Kolkata),H2\n14/07/2023 13:30,10", "08:00"),
        ("SAMPLE DATE (EUROPE/LONDON),H2\n14/07/2023 13:30,10", "12:30"),
        ("TIMES IN AMERICA/NEW_YORK\nTime,H2\n14/07/2023 13:30,10", "17:30"),
        ("Times in America/Los Angeles as logged\nTime,H2\n14/07/2023 13:30,10", "20:30"),
        ("Times in Asia / Tokyo\nTime,H2\n14/07/2023 13:30,10", "04:30"),
        ("Time [America/New York],H2\n14/07/2023 13:30,10", "17:30"),
        ("Time zone: US/Eastern\nTime,H2\n14/07/2023 13:30,10", "17:30"),
        ("Time (Etc/GMT+5),H2\n14/07/2023 13:30,10", "18:30"),  # these names count westwards
        *((f"Date,Time,H2\n14/07/2023,{clock},10", "13:30") for clock in ("1330 UTC", "13.30Z", "1630+03:00")),
        ("Time,Time zone,H2\n14/07/2023 13:30,America/New_York,10", "17:30"),
        ("Time,TZ,H2\n14/07/2023 13:30,+05:30,10", "08:00"),
        ("Time,UTC offset,H2\n14/07/2023 13:30,-3,10", "16:30"),
        ("Time,Timezone,Tag,Value\n14/07/2023 13:30,UTC,H2,10", "13:30"),
        ("Date,Time,H2\n20230714,133000,10", "11:30"),
        ("Date,Time,H2\n15/07/2023,0,10", "22:00"),
        ("Date,Time,H2\n14/07/2023,13:30-14:00,10", "11:30"),
        ("Date,Time,H2\n14/07/2023,09:00 - 10:00,10", "07:00"),
        ("Date,Time,H2\n14/07/2023,13:30-05:00,10", "18:30"),
    ],
)
def test_a_row_is_read_at_the_time_and_in_the_zone_that_its_file_gives(read, content, expected):
    assert [iso(reading.time) for reading in read(content, "T1", zone=BERLIN)] == [f"2023-07-14T{expected}:00Z"]


def test_a_column_of_abbreviated_zones_is_asked_about(read):
    with pytest.raises(InputError, match=r"'CST', which gives no offset.*--timezone"):
        read("Time,Time zone,H2\n14/07/2023 13:30,CST,10", "T1")


@pytest.mark.parametrize("clock", [1330, 13.3, "13.30", time(13, 30), 0.5625])
def test_a_workbooks_time_of_day_may_be_a_number(read, clock):
    book = Workbook()
    for row in (["Date", "Time (GMT-03:00)", "H2"], [date(2023, 7, 14), clock, 10]):
        book.active.append(row)
    assert [iso(reading.time) for reading in read(book, "T1", zone=BERLIN)] == ["2023-07-14T16:30:00Z"]


def test_an_abbreviation_keeps_the_time_of_day_and_is_said_to_be_no_zone(read):
    [reading] = read("Date,Time (CET),H2\n14/07/2023,13:30,10", "T1", zone=BERLIN)
    assert iso(reading.time) == "2023-07-14T11:30:00Z"
    assert any("CET" in note and "Europe/Berlin" in note for note in read.history.notes)


def test_an_offset_just_after_the_time_of_day_is_no_span_where_others_are_not(read):
    readings = read("Date,Time,H2\n14/07/2023,04:00-05:00,10\n14/07/2023,06:00-05:00,11", "T1", zone=BERLIN)
    assert [iso(each.time)[11:16] for each in readings] == ["09:00", "11:00"]


def test_a_span_beside_its_date_is_refused_and_not_read_as_an_offset(read):
    readings = read("Time,H2\n14/07/2023 13:30-14:00,10\n15/07/2023 13:30,11", "T1", zone=BERLIN)
    assert [iso(each.time) for each in readings] == ["2023-07-15T11:30:00Z"]


def test_utc_has_no_repeated_hour(read):
    [reading] = read("Date,Time (UTC),H2\n29/10/2023,02:30,10", "T1", zone=BERLIN)
    assert (iso(reading.time), read.history.notes) == ("2023-10-29T02:30:00Z", [])
