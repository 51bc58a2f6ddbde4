"""The formats beyond what the sample files show: other hemispheres, versions and faults."""

import io
import json
import pickle
import re
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import seislab as sl

pytestmark = pytest.mark.filterwarnings("error::seislab.SeislabWarning")

ORIGIN = pd.Timestamp("2016-11-13 11:02:56.35", tz="UTC")
Y2000 = "201611131102563542S4140173E 120 1511".ljust(136) + "      9001W782"
PICK = "WEL  NZ  HHZ IPD1201611131102 7850        9525ES 2"
CLOSE = " " * 62 + "      9001"
PHA = "# 2016 11 13 11 2 56.35 -42.69 173.02 15.11 7.82 0.1 0.2 0.3 9001\nWEL 22.15 0.75 P\n"


def after(picks):
    return (picks.time - ORIGIN).dt.total_seconds().round(6).tolist()


@pytest.mark.parametrize(
    "text",
    [
        f"{Y2000}\n",
        f"{Y2000}\n$1 shadow\n{PICK}\n$\n{CLOSE}\n",
        "20161113 1102 56.35 42S41.40 173E 1.20  15.11 W 7.82"
        " 11 121 89.5 0.33  1.0  4.4 D        9001\n",
        " DATE    ORIGIN    LAT S    LONG E    DEPTH    MAG\n"
        "161113 1102 56.35 42-41.40 173- 1.20  15.11   7.82\n",
        PHA,
        "20161113  11025635  -42.69  173.02  15.11  7.82  0.1  0.2  0.3  9001  0\n",
        "173.02 -42.69 2016.868 11 13 7.82 15.11 11 2 56.35\n",
        "Kaikoura\n173.02,-42.69,2016,11,13,7.82,15.11,11,2,56.35,0.1,0.2,0.1\n",
        "2016-11-13 11:02:56.35 173.02 -42.69 7.82 15.11\n",
        "9001;2016;11;13;11;2;56,35;-42,69;173,02;15,11;7,82\n",
    ],
    ids=range(10),
)
def test_one_southern_eastern_event_in_each_layout(text):
    row = sl.read_catalog(text.encode()).iloc[0]
    assert row.time == ORIGIN
    assert row.iloc[2:6].tolist() == pytest.approx([-42.69, 173.02, 15.11, 7.82])


def test_zmap_as_obspy_writes_it():
    events, file = obspy.read_events(), io.BytesIO()
    events.write(file, format="ZMAP")
    catalog = sl.read_catalog(file)
    assert catalog.time.dt.tz_convert(None).tolist() == [e.origins[0].time.datetime for e in events]
    assert catalog.magnitude.tolist() == [event.magnitudes[0].mag for event in events]


def test_scedc_codes_are_spelled_out():
    head = "#YYY/MM/DD HH:mm:SS.ss ET GT MAG M LAT LON DEPTH Q EVID NPH NGRM"
    row = "2000/01/26 11:02:03.90 qb l 0.00 n 35.747 -118.006 -0.5 A 91 64 485\n"
    event = sl.read_catalog(f"{head}\n{row}".encode()).iloc[0]
    assert (event.event_type, np.isnan(event.magnitude)) == ("quarry blast", True)
    with pytest.raises(sl.InputError, match="header names"):
        sl.read_catalog(f"{head} two more\n{row}".encode())


def test_usgs_milliseconds_reach_before_1970():
    feature = {"geometry": {"coordinates": [-147.3, 60.9, 25]}, "id": "a"}
    feature["properties"] = {"time": -181859024000, "mag": 9.2, "magType": "mw"}
    catalog = sl.read_catalog(json.dumps({"features": [feature]}).encode())
    assert catalog.time[0] == pd.Timestamp("1964-03-28 03:36:16Z")


def test_depth_or_magnitude_first_is_asked():
    with pytest.raises(sl.InputError, match="depth or magnitude comes first"):
        sl.read_catalog(b"2016-11-13T11:02:56 173.02 -42.69 7.8 5.1\n")


def test_an_archive_line_holds_p_and_s_past_the_minute():
    picks = sl.read_picks(f"{Y2000}\n{PICK}\n{CLOSE}\n".encode())
    assert after(picks) == [22.15, 38.9]
    assert picks[["station", "phase", "event_id", "weight"]].to_numpy().tolist() == [
        ["NZ.WEL", "P", "9001", 0.75],
        ["NZ.WEL", "S", "9001", 0.5],
    ]
    assert picks.polarity.tolist() == pytest.approx([-1, np.nan], nan_ok=True)


def test_hypo71_phases_have_no_event_lines():
    line = "WEL IPU0 161113110278.50       95.25ES 3"
    picks = sl.read_picks(f"{line}\n{' ' * 17}10\n{line}\n".encode())
    assert (after(picks), picks.event_id.tolist()) == ([22.15, 38.9] * 2, ["1", "1", "2", "2"])


@pytest.mark.parametrize(
    ("reader", "text", "line"),
    [
        ("read_picks", PHA + "\nWEL 2x.1 1 S\n", 4),
        ("read_picks", PHA + "WEL 22.1 S\n", 3),
        ("read_picks", f"{Y2000}\n{PICK}\n{PICK.replace('1113', '1133')}\n{CLOSE}\n", 3),
        ("read_catalog", f"{Y2000}\n{Y2000.replace('4140', '41x0')}\n", 2),
        ("read_catalog", PHA + PHA.replace("11 13", "13 11"), 3),
        ("read_differential_times", "# 1 2 0\nA 0.1 1 P\nB ? 1 P\n", 3),
        ("read_stations", "A 10 120\nB 10.1 east\nC 10 121\nD 10 122\n", 2),
        ("read_velocity_model", "top vp\n0 5\n10 6\n8 7\n", 4),
        ("read_catalog", '<quakeml xmlns="a">\n<event>\n</quakeml>', 3),
    ],
    ids=range(9),
)
def test_a_bad_line_is_named_in_each_format(reader, text, line):
    with pytest.raises(sl.InputError, match=f"line {line}:"):
        getattr(sl, reader)(text.encode())


def test_the_picks_of_a_skipped_event_do_not_go_to_the_one_before():
    with pytest.warns(sl.SeislabWarning, match="left out line [34]"):
        picks = sl.read_picks((PHA + PHA.replace(" 9001", "")).encode(), bad_rows="skip")
    assert after(picks) == [22.15]


@pytest.mark.parametrize(
    "text",
    [
        "station_id,phase_type,phase_time,phase_score\nNZ.WEL.10.HH,P,{p},0.9\nNZ.WEL.10.HH,S,{s},0.8\n",
        "id,timestamp,prob,type\nNZ.WEL..HH,{p},0.9,p\nNZ.WEL..HH,{s},0.8,s\n",
        "network,station,p_arrival_time,p_probability,s_arrival_time,s_probability\n"
        "NZ,WEL ,{p},0.9,{s},0.8\nNZ,X,,,,\n",
        "fname\tt0\tp_idx\tp_prob\ts_idx\ts_prob\nNZ.WEL.mseed\t2016-11-13T11:03:00\t[1850]\t[0.9]\t[3525]\t[0.8]\n",
    ],
    ids=["PhaseNet", "GaMMA", "EQTransformer", "PhaseNet's lists"],
)
def test_the_tables_of_pickers(text):
    picks = sl.read_picks(
        text.format(p="2016-11-13T11:03:18.5", s="2016-11-13T11:03:35.25").encode()
    )
    assert after(picks) == [22.15, 38.9]
    assert picks[["station", "phase", "probability"]].to_numpy().tolist() == [
        ["NZ.WEL", "P", 0.9],
        ["NZ.WEL", "S", 0.8],
    ]


def test_nonlinloc_observations():
    line = "WEL ? HHZ i Pn U 20161113 1103 18.5 GAU 0.05 -1 -1 -1\n"
    picks = sl.read_picks(f"{line}\n{line}".encode())
    assert (after(picks), picks.event_id.tolist(), picks.polarity[0]) == (
        [22.15] * 2,
        ["1", "2"],
        1,
    )


def test_snuffler_markers():
    text = b"""# Snuffler Markers File Version 0.2
event: 2016-11-13 11:02:56.3500 0 ab= -42.69 173.02 15110.0 None None quake 'South Island'
phase: 2016-11-13 11:03:18.5000 0 NZ.WEL..HHZ ab= 2016-11-13 11:02:56.3500 P -1 False
2016-11-13 11:03:20.0000 0 None
phase: 2016-11-13 11:03:35.25 2016-11-13 11:03:36.25 1.0 0 NZ.WEL..HHN None None None S None True
"""
    event, picks = sl.read_catalog(text).iloc[0], sl.read_picks(text)
    assert event.iloc[:5].tolist() == ["quake", ORIGIN, -42.69, 173.02, 15.11]
    assert (after(picks), picks.event_id.isna().tolist()) == ([22.15, 38.9], [False, True])
    assert picks.iloc[0, [0, 1, 3, 4]].tolist() == ["NZ.WEL", "P", "quake", -1]


def test_other_phases_and_weight_codes_are_told():
    rows = [
        f"A,{phase},2020-01-01 00:00,{code}" for phase, code in (("Pg", 0), ("pP", 1), ("eS", 3))
    ]
    with pytest.warns(sl.SeislabWarning) as told:
        picks = sl.read_picks("\n".join(["sta,phase,time,weight", *rows]).encode())
    assert (picks.phase.tolist(), picks.weight.tolist()) == (["P", "S"], [1, 0.25])
    assert "line 3: left out 1" in str(told[0].message) and "Hypo71" in str(told[1].message)


def test_differential_times():
    catalog = sl.read_differential_times(b"# 1 2\nA 2.79 2.75 1.0 P\n# 1 3\nA 5.0 5.5 0.5 S\n")
    assert catalog.iloc[1].tolist() == ["1", "3", "A", "S", -0.5, 0.5, "catalog"]
    table = sl.read_differential_times(b"id1,id2,sta,phase,dt (ms)\na,b,A,P,40\n")
    assert table.iloc[0].tolist() == ["a", "b", "A", "P", 0.04, 1.0]
    with pytest.warns(sl.SeislabWarning, match="-999"):
        assert sl.read_differential_times(b"# 1 2 -999\nA 0.1 1 P\n").dt_s[0] == 0.1


def test_differential_times_have_all_their_weights_or_none():
    text = b"id1,id2,sta,phase,dt,weight\na,b,A,P,0.1,\na,b,B,P,0.2,"
    assert sl.read_differential_times(text).weight.tolist() == [1, 1]
    with pytest.raises(sl.InputError, match="missing"):
        sl.read_differential_times(text + b"0.7")


@pytest.mark.parametrize(
    "text",
    [
        "NZ.WEL -41.28 174.77 138\n",
        "NZ WEL 174.77 -41.28 138\n",
        "174.77 -41.28 138 NZ.WEL\n",
        "174.77 -41.28 NZ WEL HHZ 0.138\n",
        "WEL   NZ ZHHZ  41 16.8000S174 46.2000E 1380.2     0.00\n",
        "GTSRCE NZ.WEL LATLON -41.28 174.77 0 0.138\n",
        "GTSRCE NZ.WEL LATLON -41.28 174.77 -0.138 0\n",
        "Net;Sta;Lat;Lon;Elev [km]\nNZ;WEL;-41,28;174,77;0,138\n",
    ],
    ids=range(8),
)
def test_one_station_in_each_layout(text):
    row = sl.read_stations(text.encode()).iloc[0]
    assert (row.station, row.iloc[1:4].tolist()) == ("NZ.WEL", pytest.approx([-41.28, 174.77, 138]))


def test_what_a_station_list_leaves_in_doubt():
    text = b"station,lat,lon,elevation\nNA,42.9,13.3,0.464\n"
    with pytest.raises(sl.InputError, match="metres or kilometres.*elevation_unit="):
        sl.read_stations(text)
    assert sl.read_stations(text, elevation_unit="km").iloc[0].tolist() == ["NA", 42.9, 13.3, 464]
    with pytest.warns(sl.SeislabWarning, match="latitude before longitude"):
        assert sl.read_stations(b"A 42.9 13.3\nB 43 13 500\n").elevation_m.tolist() == [0, 500]
    with pytest.warns(sl.SeislabWarning, match="more than one position"):
        moved = sl.read_stations(b"sta,lat,lon,start\nA,43,13,2020-01-01\nA,42,13,2010-01-01\n")
    assert moved.latitude.tolist() == [43]
    with pytest.warns(sl.SeislabWarning, match="more than one position"):
        moved = sl.read_stations(b"sta,lat,lon,start\nA,43,13,01/02/2020\nA,42,13,30/01/2010\n")
    assert moved.latitude.tolist() == [43]
    with pytest.warns(sl.SeislabWarning, match="line 2: elev is '-9999', which was taken as unk"):
        unknown = sl.read_stations(b"sta,lat,lon,elev\nA,43,13,-9999\nB,42,13,-2500\n")
    assert unknown.elevation_m.tolist() == [0, -2500]


@pytest.mark.parametrize(
    "text",
    [
        "5 3.2 5.5\n25 3.6 6.3\n0 4.5 7.8\n",
        "5 5.5 3.2\n25 6.3 3.6\n0 7.8 4.5\n",
        "Top (m);Vp (m/s);Vs (m/s)\n0;5500;3200\n5000;6300;3600\n30000;7800;4500\n",
        "thickness_km,Vs,Vp\n5,3.2,5.5\n25,3.6,6.3\ninf,4.5,7.8\n",
        "bottom,vp,vs\n5,5.5,3.2\n30,6.3,3.6\n,7.8,4.5\n",
        "Title\n 3  vel,depth\n5.5 0 1\n6.3 5 1\n7.8 30 1\n 3\n3.2 0 1\n3.6 5 1\n4.5 30 1\n",
        "MODEL.01\nname\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n"
        "LINE08\nLINE09\nLINE10\nLINE11\n"
        "H VP VS RHO QP QS\n5 5.5 3.2 2.4 0 0\n25 6.3 3.6 2.7 0 0\n0 7.8 4.5 3.3 0 0\n",
    ],
    ids=range(7),
)
def test_one_model_in_each_layout(text):
    model = sl.read_velocity_model(text.encode())
    assert [list(model.top_km), list(model.vp), list(model.vs)] == [
        [0, 5, 30],
        [5.5, 6.3, 7.8],
        [3.2, 3.6, 4.5],
    ]
    assert model.elastic and not model.gradient


def test_what_a_model_leaves_in_doubt():
    text = b"5 5.5 3.2\n25 6.3 3.6\n40 7.8 4.5\n"
    with pytest.raises(sl.InputError, match="thickness or depth.*columns="):
        sl.read_velocity_model(text)
    assert list(sl.read_velocity_model(text, columns=["thickness_km", "vp", "vs"]).top_km) == [
        0,
        5,
        30,
    ]
    assert list(sl.read_velocity_model(text, columns=["top_km", "vp", "vs"]).top_km) == [5, 25, 40]
    with pytest.warns(sl.SeislabWarning, match="gradient="):
        assert sl.read_velocity_model(b"0 5\n20 7\n").at(10) == 5
    assert sl.read_velocity_model(b"0 5\n20 7\n", gradient=True).at(10) == 6


def test_fk_fills_density_and_qp_in_its_own_way():
    model = sl.read_velocity_model(b"5.5 3.18 1.73 600\n90 4.5 1.733 900\n")
    assert model.vp[0] == pytest.approx(3.18 * 1.73)
    assert (model.density[0], model.qp[0]) == (pytest.approx(0.77 + 0.32 * model.vp[0]), 1200)


def test_ocean_and_core_are_cut_with_a_warning():
    text = b"0 1.5 0 1\n3 1.5 0 1\n3 6 3.5 2.7\nmantle\n30 8 4.5 3.3\nouter-core\n2891 8 0 9.9\n"
    with pytest.warns(sl.SeislabWarning, match="fluid") as told:
        assert list(sl.read_velocity_model(text).top_km) == [3, 30]
    assert len(told) == 2


@given(st.lists(st.integers(1, 400), min_size=1, max_size=8))
def test_thicknesses_add_up_to_tops(tenths):
    rows = [f"{h / 10} {3 + n / 10} {6 + n / 10}" for n, h in enumerate([*tenths, 0])]
    model = sl.read_velocity_model("\n".join(rows).encode())
    assert list(model.thickness_km[:-1]) == pytest.approx([h / 10 for h in tenths])


def test_a_folder_of_records_with_a_corrupt_file(tmp_path):
    stream, folder = obspy.read(), tmp_path / "day [1]"
    (folder / "more").mkdir(parents=True)
    middle = stream[0].stats.starttime + 10
    stream.slice(endtime=middle - 0.01).write(folder / "first", format="MSEED")
    stream.slice(middle).write(folder / "more" / "second.sac", format="MSEED")
    (folder / "third.mseed").write_bytes(b"\1\2\3" * 500)
    (folder / "notes.md").write_text("Notes")
    with pytest.warns(sl.SeislabWarning, match="1 of 3 files. third.mseed"):
        records = sl.read_waveforms(folder)
    assert [list(trace.data) for trace in records] == [list(trace.data) for trace in stream.sort()]
    part = sl.read_waveforms(folder / "first", starttime="2009-08-24 02:20:05+02:00")
    assert part[0].stats.starttime == obspy.UTCDateTime("2009-08-24T00:20:05")


def test_a_pickled_stream_is_never_loaded(tmp_path, monkeypatch):
    obspy.read().write(str(tmp_path / "records.mseed"), format="PICKLE")
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(sl.InputError, match="no known waveform format"):
        sl.read_waveforms(tmp_path / "records.mseed")


def test_stations_from_sac_headers(tmp_path):
    trace = obspy.read()[0]
    trace.stats.sac = {"stla": 47.737167, "stlo": 12.795714, "stel": 860}
    trace.write(str(tmp_path / "record"), format="SAC")
    row = sl.read_stations(tmp_path).iloc[0]
    assert (row.station, row.iloc[1:].tolist()) == (
        "BW.RJOB",
        pytest.approx([47.737167, 12.795714, 860]),
    )


def test_hash_files_give_first_motions_without_times():
    event = "1994 12111 415.5034 14.55118 37.0618.13".ljust(88) + " 0.07  0.10".ljust(51)
    text = f"{event}2.30{'77':>22}\nIR2  CI  VHZ I D\nSSN  CI  VHZ E U\n{'77':>72}\n".encode()
    assert sl.read_picks(text).to_numpy().tolist() == [
        ["CI.IR2", "P", "77", 1.0, -1.0, "VHZ"],
        ["CI.SSN", "P", "77", 0.5, 1.0, "VHZ"],
    ]
    assert sl.read_catalog(text).iloc[0, 4:].tolist() == [18.13, 2.3, 0.07, 0.1]
    with pytest.raises(sl.InputError, match="line 3: polarity is 'Q'"):
        sl.read_picks(text.replace(b"E U", b"E Q"))
    with pytest.raises(sl.InputError, match="no column for time.*pandas.read_csv"):
        sl.read_picks(b"station,phase,polarity,when\nA,P,U,2020-01-01\n")


def obspy_sample(name):
    return (Path(obspy.__file__).parent / "io" / name).read_text("latin-1")


@pytest.mark.parametrize(
    ("name", "old", "new", "start"),
    [
        ("cmtsolution/tests/data/MULTIPLE_EVENTS", "\nMrr:", "x\nMrr:", r".*\nevent name"),
        ("nordic/tests/data/select.out", " 2013  9 1 0411 16.0", " 2013  9 x 0411 16.0", " 2013"),
        ("nlloc/tests/data/vanua.sum.grid0.loc.hyp", "PHIC  OT ", "PHIC  OT x", "NLLOC "),
        ("quakeml/tests/data/neries_events.xml", "<value>4.3", "<value>inf", " *<event "),
    ],
    ids=["CMTSOLUTION", "Nordic", "NonLinLoc", "QuakeML"],
)
def test_an_event_that_obspy_fails_on_is_named_and_can_be_skipped(name, old, new, start):
    text = obspy_sample(name)
    if "nordic" in name:
        text = "\n".join(text.split("\n")[:42])  # two events
    at = text.rindex(old)
    spoilt = (text[:at] + new + text[at + len(old) :]).encode()
    first = max(m.start() for m in re.finditer(f"(?m)^{start}", text) if m.start() <= at)
    line, whole = text.count("\n", 0, first) + 1, sl.read_catalog(text.encode())
    with pytest.raises(sl.InputError, match=f"event at line {line}: ObsPy cannot read it"):
        sl.read_catalog(spoilt)
    with pytest.warns(sl.SeislabWarning, match=f"left out event at line {line}"):
        rest = sl.read_catalog(spoilt, bad_rows="skip")
    assert len(rest) == len(whole) - 1 and set(rest.time) < set(whole.time)


def test_an_event_that_obspy_passes_over_is_named_by_its_line():
    lines = obspy_sample("ndk/tests/data/multiple_events.ndk").split("\n")
    lines[10] = lines[10][:16] + "25" + lines[10][18:]  # the hour
    with pytest.warns(sl.SeislabWarning, match=r"line 11: ObsPy left out .*\(1 in all\)"):
        assert len(sl.read_catalog("\n".join(lines).encode())) == 5


def test_a_bad_value_in_quakeml_is_named_by_the_line_of_its_event():
    text = obspy_sample("quakeml/tests/data/iris_events.xml")
    line = text.count("\n", 0, text.rindex("<event ")) + 1
    with pytest.raises(sl.InputError, match=f"event at line {line}: latitude is '99.614'"):
        sl.read_catalog(text.replace("<value>9.614", "<value>99.614").encode())


def test_quakeml_depths_are_not_converted_twice():
    text = obspy_sample("quakeml/tests/data/iris_events.xml").encode()
    assert sl.read_catalog(text, depth_unit="m").depth_km.tolist() == [0.029, 0.009]


def test_rejected_picks_are_counted():
    events, file = (
        obspy.read_events(io.BytesIO(obspy_sample("nlloc/tests/data/nlloc.qml").encode())),
        io.BytesIO(),
    )
    events[0].picks[0].evaluation_status = "rejected"
    events.write(file, format="QUAKEML")
    with pytest.warns(sl.SeislabWarning, match="left out 1 pick"):
        assert len(sl.read_picks(file)) == 4


@pytest.mark.parametrize("start", ["01/11/2016 20:03:00", "01/11/2016 11:03:00Z"])
def test_phasenets_lists_take_the_arguments_for_times(start):
    text = f"fname\tt0\tp_idx\nNZ.WEL.mseed\t{start}\t[1850]\n".encode()
    picks = sl.read_picks(text, day_first=True, time_zone="+09:00")
    assert picks.time.tolist() == [pd.Timestamp("2016-11-01 11:03:18.5Z")]


def test_comments_and_unknown_densities_in_taup_files():
    rows = "0 6.2 3.6 NaN\n36 6.2 3.6 NaN # Moho\n{}36 8.2 4.7 NaN\n99 8.3 4.7 NaN\n"
    for text in ("P model\nS model\n" + rows.format(""), rows.format("mantle\n")):
        model = sl.read_velocity_model(text.encode())
        assert (model.gradient, list(model.vp)) == (True, [6.2, 6.2, 8.2, 8.3])


def test_a_model_whose_only_velocities_are_empty():
    with pytest.raises(sl.InputError, match="no column for vp"):
        sl.read_velocity_model(b"top,vs,vp_vs\n0,,1.7\n10,,1.7\n")


def test_headers_alone_keep_to_the_span(tmp_path):
    stream = obspy.read()
    stream[0].stats.starttime += 3600
    stream.write(tmp_path / "records", format="MSEED")
    late = sl.read_waveforms(tmp_path, starttime="2009-08-24 01:00", headonly=True)
    early = sl.read_waveforms(tmp_path, endtime="2009-08-24 01:00", headonly=True)
    assert (len(late), len(early)) == (1, 2)
    with pytest.raises(sl.InputError, match="Check their order"):
        sl.read_waveforms(tmp_path, starttime="2009-08-25", endtime="2009-08-24")
    for time in (np.int64(1251073203), pd.NaT):
        with pytest.raises(sl.InputError, match="Give a time such as"):
            sl.read_waveforms(tmp_path, starttime=time)
