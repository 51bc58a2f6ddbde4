"""A table gives the same catalog however it was saved, or a message that names the cause."""

import datetime
import gzip
import io
import json
import pickle
import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seislab as sl
from seislab.io import limits
from seislab.io.tabular.buffers import all_different

pytestmark = pytest.mark.filterwarnings("error::seislab.SeislabWarning")

HEADER = "id,time,latitude,longitude,depth_km,magnitude"
ROWS = [
    "a,2020-08-09T12:07:37.8Z,36.48,-81.1,3.067,5.14",
    "b,2020-08-21T00:00:00Z,36.5,-81.25,12.5,",
]
CLEAN = "\n".join([HEADER, *ROWS, ""])
EXPECTED = pd.DataFrame(
    {
        "event_id": ["a", "b"],
        "time": pd.to_datetime(["2020-08-09 12:07:37.8", "2020-08-21 00:00:00.0"], utc=True),
        "latitude": [36.48, 36.5],
        "longitude": [-81.1, -81.25],
        "depth_km": [3.067, 12.5],
        "magnitude": [5.14, np.nan],
    }
)


def read(text, **options):
    return sl.read_catalog(text.encode() if isinstance(text, str) else text, **options)


def with_times(header, first, second):
    text = CLEAN.replace("time", header).replace("2020-08-09T12:07:37.8Z", first)
    return text.replace("2020-08-21T00:00:00Z", second)


def zipped(text):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("events.csv", text)
    return file.getvalue()


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(file)
    return file.getvalue()


CELLS = [
    ["Aftershocks of 2020"],
    [],
    [None, *HEADER.split(",")],
    [None, "a", datetime.datetime(2020, 8, 9, 12, 7, 37, 800000), 36.48, -81.1, 3.067, 5.14],
    [None, "b", datetime.datetime(2020, 8, 21), 36.5, -81.25, 12.5],
]
SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "Mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(
        r"([^;\n]+)", r'"\1"', CLEAN.replace(",", ";").replace(".", ",")
    ).replace(";", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",\n", ",NaN\n").replace(",", "   ").replace("T", " "),
    "aligned with tabs": CLEAN.replace(",\n", ",-\n").replace("a,", "a\t\t").replace(",", "\t"),
    "Markdown": "".join(f"| {r.replace(',', ' | ')} |\n" for r in [HEADER, "---,---", *ROWS]),
    "no-break spaces": CLEAN.replace(",", ",\u00a0"),
    "minus signs": CLEAN.replace("-81", "\u221281"),
    "title": "Events by time and depth, 2020\nSource: a network\n\n" + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "commented header": "# Relocated\n# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,\n  \n"),
    "header again": "\n".join([HEADER, ROWS[0], HEADER, ROWS[1]]),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator on rows": "\n".join([HEADER, *(row + "," for row in ROWS)]),
    "capitals": CLEAN.replace(HEADER, HEADER.upper()),
    "usual names": CLEAN.replace(
        HEADER, "EventID,Origin Time (UTC),Lat (°N),Long,Depth/Km,Mag (Mw)"
    ),
    "metres": CLEAN.replace("depth_km", "depth(m)")
    .replace("3.067", "3067")
    .replace("12.5", "12500"),
    "row of units": CLEAN.replace("depth_km", "depth")
    .replace("tude\n", "tude\n,UTC,deg,deg,m,\n")
    .replace("3.067", "3067")
    .replace("12.5", "12500"),
    "row of dashes and units": CLEAN.replace("tude\n", "tude\n,,-,-,km,-\n"),
    "unit in the cells": CLEAN.replace("3.067", "3.067 km").replace("12.5", "12.5km"),
    "thousands": CLEAN.replace("_km", "_m").replace("3.067", '"3,067.0"').replace("12.5", "12 500"),
    "both decimal marks": CLEAN.replace(",", ";").replace("36.", "36,"),
    "longitudes to 360": CLEAN.replace("-81.1", "278.9").replace("-81.25", "278.75"),
    "hemispheres": CLEAN.replace("-81.1", "81.1°W")
    .replace("-81.25", "81°15'W")
    .replace("36.5", "36.5N"),
    "degrees west": CLEAN.replace("longitude", "Lon (°W)").replace("-81", "81"),
    "no magnitude marker": CLEAN.replace("12.5,", "12.5,-99"),
    "offsets": with_times("time", "2020-08-09T08:07:37.8-04:00", "2020-08-21 05:30 +0530"),
    "some with a zone": with_times("time", "2020-08-09 12:07:37.8", "2020-08-21T00:00:00Z"),
    "second of 60": with_times("time", "2020/08/09 12:07:37.80", "2020/08/20 23:59:60"),
    "hour of 24": with_times("time", "2020-08-09 12:07:37.8", "2020-08-20 24:00:00"),
    "date and time": with_times("date,time", "2020-08-09,12:07:37.8", "2020-08-21,0:00"),
    "seconds apart": with_times("date,time,sec", "2020-08-09,12:07,37.8", "2020-08-21,00:00,0"),
    "hour and minute joined": with_times("date,hrmn,sec", "20200809,1207,37.8", "20200821,0,0"),
    "weekdays": with_times("time", '"Sun, 09 Aug 2020 12:07:37.8 GMT"', "Friday 21 August 2020"),
    "compact": with_times("date,time", "20200809,120737.8", "20200821,000000"),
    "compact in one": with_times("time", "20200809120737.8", "20200821000000"),
    "six columns": with_times("YYYY,MM,DD,HH,mm,ss", "2020,8,9,12,7,37.8", "2020,8,20,23,59,60"),
    "day of year": with_times("year,doy,time", "2020,222,12:07:37.8", "2020,234,00:00:00"),
    "day first": with_times("time", "09.08.2020 12:07:37.8", "21.08.2020 00:00"),
    "month first": with_times("time", "8/9/2020 12:07:37.8 PM", "8/21/2020 12:00:00 AM"),
    "month names": with_times("time", "9-Aug-2020 12:07:37.8", "August 21 2020"),
    "Unix seconds": with_times("time", "1596974857.8", "1597968000"),
    "Unix milliseconds": with_times("time", "1596974857800", "1597968000000"),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "Excel": workbook([["Notes"]], CELLS),
    "Parquet": EXPECTED.to_parquet(),
    "JSON": EXPECTED.to_json(orient="records", date_format="iso"),
    "JSON lines": EXPECTED.to_json(orient="records", date_format="iso", lines=True),
    "open binary file": io.BytesIO(CLEAN.encode()),
    "open text file": io.StringIO(CLEAN),
}


@pytest.mark.parametrize("form", SAME)
def test_the_same_catalog(form):
    pd.testing.assert_frame_equal(read(SAME[form]), EXPECTED, check_exact=True)


@pytest.mark.parametrize(
    ("place", "encoding"), [("Zürich – Genève", "cp1252"), ("Южная часть Камчатки", "cp1251")]
)
def test_a_code_page_is_named_and_can_be_given(place, encoding):
    data = f"{HEADER},place\n{ROWS[0]},{place}\n".encode(encoding)
    with pytest.warns(sl.SeislabWarning, match="line 2.*not UTF-8.*encoding="):
        assert read(data).place[0] == place
    assert read(data, encoding=encoding).place[0] == place


AMBIGUOUS = {
    "day_first=": (with_times("time", "09/08/2020 12:07:37.8", "01/02/2020"), {"day_first": True}),
    "two-digit year": (with_times("time", "09/08/20 12:07:37.8", "21/08/20"), {"day_first": True}),
    "must come last": (with_times("time", "9-Aug-20 12:07:37.8", "21-Aug-20"), {"day_first": True}),
    "time_zone=": (
        with_times("time (EDT)", "2020-08-09 08:07:37.8", "2020-08-21"),
        {"time_zone": "America/New_York"},
    ),
    "is not in UTC": (
        with_times("local time", "2020-08-09 21:07:37.8", "2020-08-21"),
        {"time_zone": "+09:00"},
    ),
    "'excel_date'": (
        with_times("time", "44052.50529861111", "44064"),
        {"columns": {"time": "excel_date"}},
    ),
    "depth_unit=": (
        CLEAN.replace("depth_km", "depth").replace("3.067", "3067").replace("12.5", "5"),
        {"depth_unit": "m"},
    ),
    "no column for latitude": (
        CLEAN.replace("latitude", "north"),
        {"columns": {"north": "latitude"}},
    ),
    "latitude or longitude comes first": ("\n".join(ROWS), {"columns": HEADER.split(",")}),
    "may hold the time of day": (
        with_times("date,hora", "2020-08-09,12:07:37.8", "2020-08-21,0:00"),
        {"columns": {"hora": "time"}},
    ),
    "decimal=": (
        CLEAN.replace("depth_km", "depth_m").replace("3.067", '"3,067"'),
        {"decimal": "."},
    ),
}


@pytest.mark.parametrize("message", AMBIGUOUS)
def test_an_ambiguity_names_the_argument_that_settles_it(message):
    text, options = AMBIGUOUS[message]
    with pytest.raises(sl.InputError, match=message):
        read(text)
    assert read(text, **options).iloc[0].tolist() == EXPECTED.iloc[0].tolist()


def test_shallow_events_in_metres_are_not_taken_for_deep_ones():
    text = CLEAN.replace("depth_km", "depth").replace("3.067", "120").replace("12.5", "640")
    with pytest.raises(sl.InputError, match="metres or kilometres.*depth_unit="):
        read(text)
    assert read(text.replace("36.5", "30.5")).depth_km.tolist() == [120, 640]  # a slab


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("36.5", "about 36", "latitude is 'about 36', which is not a number"),
        ("36.5", "", "latitude is missing"),
        ("36.5", "inf", "not a number"),
        ("36.5", "36°75'N", "not a number"),
        ("36.5", "96.5", "beyond ±90"),
        ("12.5", "1250", "outside -10 to 800 km"),
        ("12.5,", "12.5,42", "no magnitude"),
        ("08-21", "02-30", "not a date and time"),
        ("T00:00", "T25:00", "not a date and time"),
        ("12.5,", "12.5", "5 fields where 6"),
        ("12.5,", "12.5,1,2", "7 fields where 6"),
    ],
)
def test_a_bad_row_is_reported_with_its_line(old, new, cause):
    text = f"Title\n\n{HEADER}\n{ROWS[0]}\n\n# a note\n{ROWS[1].replace(old, new)}\n"
    with pytest.raises(sl.InputError, match=f"line 7: .*{cause}.*bad_rows='skip'"):
        read(text)
    with pytest.warns(sl.SeislabWarning, match="left out line 7"):
        pd.testing.assert_frame_equal(read(text, bad_rows="skip"), EXPECTED[:1])


def test_lines_are_counted_through_a_quoted_line_break():
    text = f'{HEADER},note\n{ROWS[0]},"one\n\n# two"\n{ROWS[1]},\n'
    assert read(text).note[0] == "one\n\n# two"
    with pytest.raises(sl.InputError, match="line 5"):
        read(text.replace("36.5", "x"))


def test_nothing_is_left_out_silently():
    with pytest.warns(sl.SeislabWarning, match="line 3: a row is marked as a comment"):
        assert len(read(CLEAN.replace("b,", "#b,"))) == 1
    with pytest.warns(sl.SeislabWarning, match="line 3: the file ends within"):
        assert len(read(CLEAN[:-12])) == 1
    with pytest.warns(sl.SeislabWarning, match="line 3: the event id 'a' came before"):
        assert len(read(CLEAN.replace("b,", "a,"))) == 2
    with pytest.warns(sl.SeislabWarning, match="line 1: 'AB 10.5' was taken for a title"):
        assert len(sl.read_stations(b"AB 10.5\nCD 10.6 120.1\nEF 10.7 120.2\n")) == 2
    with pytest.warns(sl.SeislabWarning, match="sheet="):
        assert len(read(workbook(CELLS, CELLS[:-1]))) == 2
    assert len(read(workbook(CELLS, CELLS[:-1]), sheet="Sheet2")) == 1


def test_extra_columns_keep_their_names_and_codes():
    catalog = read(
        f"{HEADER},Gap,loc,ok,year\n{ROWS[0]},90,00,True,2020\n{ROWS[1]},45,01,False,2020\n"
    )
    assert catalog.iloc[0, 6:].to_dict() == {"Gap": 90, "loc": "00", "ok": True, "year": 2020}


@pytest.mark.parametrize(("header", "gap"), [("date,hour", " "), ("date,time,hour", ",")])
def test_an_hour_worked_out_from_the_time_is_not_added_to_it(header, gap):
    text = with_times(header, f"2020-08-09{gap}12:07:37.8,12", f"2020-08-21{gap}00:00:00,0")
    assert read(text).time.equals(EXPECTED.time)


def test_magnitude_falls_back_on_the_columns_of_each_scale():
    catalog = read(f"{HEADER.replace('magnitude', 'Mw')},ML\n{ROWS[0]},5.3\n{ROWS[1]},2.2\n")
    assert catalog.magnitude.tolist() == [5.14, 2.2]


@pytest.mark.parametrize(("gap", "expected"), [("", 0.0), ("0", np.nan)])
def test_a_magnitude_of_zero_counts_where_gaps_are_left_empty(gap, expected):
    catalog = read(f"{HEADER.replace('magnitude', 'Mw')},ML\n{ROWS[0]},5.3\n{ROWS[1]}{gap},0.0\n")
    assert catalog.magnitude.tolist() == pytest.approx([5.14, expected], nan_ok=True)


def test_a_clock_written_as_a_number_has_lost_its_zeros():
    rows = [f"20200809,{clock},36,-81,5" for clock in [120737] * 30 + [11237, 737.5]]
    times = read("\n".join(["date,time,lat,lon,depth", *rows])).time.dt.time.astype(str)
    assert times.tolist()[-3:] == ["12:07:37", "01:12:37", "00:07:37.500000"]


def test_a_part_of_the_time_that_is_not_used_is_pointed_out():
    with pytest.warns(sl.SeislabWarning, match="'minute' but no column for the hour"):
        read(with_times("date,heure,minute", "2020-08-09,12,7", "2020-08-21,0,0"))
    text = with_times("time,Time zone", "2020-08-09 08:07:37.8,EDT", "2020-08-20 20:00,EDT")
    with pytest.warns(sl.SeislabWarning, match="read as UTC, whatever 'Time zone' says"):
        read(text)
    assert read(text, time_zone="America/New_York").time.equals(EXPECTED.time)
    assert read(text.replace("EDT", "UTC")).time[0].hour == 8


def test_nuttlis_magnitude_is_no_minute():
    assert read(CLEAN.replace("magnitude", "mN")).magnitude[0] == 5.14


def test_only_a_leap_year_has_366_days():
    text = with_times("year,doy,time", "2020,366,12:00", "2021,366,12:00")
    with pytest.raises(sl.InputError, match="line 3: there is no date 2021-366. Mend"):
        read(text)


@given(st.lists(st.datetimes(datetime.datetime(1000, 1, 1)), min_size=1, max_size=8), st.randoms())
def test_each_row_may_write_its_time_in_its_own_way(moments, random):
    patterns = [
        "{0.day}.{0.month}.{0:%Y} {0.hour}:{0:%M:%S.%f}",
        "{0:%Y%m%dT%H%M%S.%f}",
        "{0:%B} {0.day} {0:%Y  %I:%M:%S.%f%p}",
        "{0:%Y-%b-%d_%Hh%Mm%S.%fs} UTC",
    ]
    rows = [f"{random.choice(patterns).format(moment)},36,-81,5" for moment in moments]
    catalog = read("\n".join(["time,lat,lon,depth", *rows]), day_first=True)
    assert catalog.time.dt.tz_convert(None).tolist() == moments


@given(st.lists(st.text("aé", max_size=18), max_size=12))
def test_the_quick_check_of_ids_never_misses_a_repeat(ids):
    column = pd.Series(["x", *ids], dtype="str")[1:]
    assert column.is_unique or not all_different(column)
    assert all_different(pd.Series([f"{name}{n:02d}" for n, name in enumerate(ids)], dtype="str"))


def test_a_likely_column_that_is_not_used_is_pointed_out():
    with pytest.warns(sl.SeislabWarning, match="If 'Richter mag' is it"):
        assert read(CLEAN.replace("magnitude", "Richter mag")).magnitude.isna().all()
    with pytest.warns(sl.SeislabWarning, match="If 'Z' is it"):
        assert sl.read_stations(b"sta,lat,lon,Z\nA,1,2,300\n").elevation_m[0] == 0


@pytest.mark.parametrize("times", ["Date Time", "Time"])
def test_free_text_may_end_a_row_that_is_split_at_spaces(times):
    text = (
        f"{times} Lat Lon Depth (km) Place\n2020-08-09 12:07:37.8 36.48 -81.1 3.067 Near Sparta\n"
    )
    row = read(text).iloc[0]
    assert (row.iloc[1:5].tolist(), row.Place) == (EXPECTED.iloc[0, 1:5].tolist(), "Near Sparta")


def test_a_header_alone_is_an_empty_catalog():
    pd.testing.assert_frame_equal(read(HEADER + "\n"), EXPECTED[:0])


@given(
    st.datetimes(datetime.datetime(1000, 1, 2), datetime.datetime(2200, 1, 1)),
    st.integers(-48, 56),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f%z", "%Y/%m/%d %H:%M:%S.%f %z", "%d %b %Y %I:%M:%S.%f %p %z"]
    ),
)
def test_any_time_in_any_zone(moment, quarters, pattern):
    moment = moment.replace(tzinfo=datetime.UTC)
    text = moment.astimezone(datetime.timezone(datetime.timedelta(minutes=15 * quarters))).strftime(
        pattern
    )
    assert read(with_times("time", text, text)).time[0].to_pydatetime() == moment


@given(st.integers(0, len(CLEAN)), st.integers(0, 12), st.binary(max_size=6))
def test_damage_never_crashes_a_reader(start, length, junk):
    data = CLEAN.encode()[:start] + junk + CLEAN.encode()[start + length :]
    try:
        with warnings.catch_warnings(action="ignore", category=sl.SeislabWarning):
            catalog = read(data)
    except sl.InputError as error:
        assert str(error).startswith("The file")
    else:
        assert catalog.latitude.between(-90, 90).all() and catalog.time.notna().all()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"Error 404: not found\n", "no table or known format"),
        (b"<html><body>Busy</body></html>", "web page"),
        (b"PAR1 cut", "Parquet file is damaged"),
        (gzip.compress(CLEAN.encode())[:40], "cannot be unpacked"),
        (json.dumps({"features": [{}]}, indent=1).encode()[:-5], "line 3: the JSON is not valid"),
        (pickle.dumps(EXPECTED), "binary file"),
        (gzip.compress(b"RDX2\nX\n\0\0\0\2\0\3\0\0"), r"data file of R.*write\.csv"),
        (b"-115.2 44.3 2.0 16.9\n-115.1 44.4 2.4 18.5\n", "no times with pandas.read_csv"),
        (b"1 2 3\n1 2\n1 2 3 4\n1 2 3\n", "format that this reader does not know"),
    ],
    ids=range(10),
)
def test_what_is_no_catalog(content, cause):
    with pytest.raises(sl.InputError, match=cause):
        read(content)


def test_a_wrong_path(tmp_path):
    with pytest.raises(sl.InputError, match="cannot be read: No such file"):
        sl.read_catalog(tmp_path / "absent.csv")
    with pytest.raises(sl.InputError, match="is a folder"):
        sl.read_catalog(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    ("reader", "root"), [("read_catalog", "quakeml"), ("read_stations", "FDSNStationXML")]
)
def test_xml_entities_are_refused(reader, root, encoding):
    text = f'<?xml version="1.0"?><!DOCTYPE a [<!ENTITY e "text">]><{root} a="b">&e;</{root}>'
    with pytest.raises(sl.InputError, match="entities"):
        getattr(sl, reader)(text.encode(encoding))


@pytest.mark.parametrize(
    ("setting", "value", "form"),
    [
        ("MAX_FILE_BYTES", 130, "clean"),
        ("MAX_FILE_BYTES", 130, "gzip"),
        ("MAX_FILE_BYTES", 130, "zip"),
        ("MAX_ROWS", 1, "clean"),
        ("MAX_ROWS", 1, "Excel"),
        ("MAX_ROWS", 1, "Parquet"),
        ("MAX_COLUMNS", 5, "clean"),
    ],
)
def test_limits(monkeypatch, setting, value, form):
    monkeypatch.setattr(limits, setting, value)
    with pytest.raises(sl.InputError, match=setting):
        read(SAME[form])


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)  # sparse: it takes no room
    with pytest.raises(sl.InputError, match="too large"):
        sl.read_catalog(tmp_path / "huge.csv")


@pytest.mark.parametrize("zero", ["\N{FULLWIDTH DIGIT ZERO}", "\N{ARABIC-INDIC DIGIT ZERO}"])
def test_numbers_in_other_digits(zero):
    digits = {ord("0") + n: ord(zero) + n for n in range(10)}
    pd.testing.assert_frame_equal(read(CLEAN.replace("12.5", "12.5".translate(digits))), EXPECTED)


def test_a_footnote_mark_is_no_digit():
    with pytest.raises(sl.InputError, match=r"'12\.5¹', which is not a number"):
        read(CLEAN.replace("12.5", "12.5¹"))
    with pytest.raises(sl.InputError, match="'2²', which is not a number"):
        sl.read_velocity_model("0 5.5 3.2\n2² 6.3 3.6\n30 7.8 4.5\n".encode())
