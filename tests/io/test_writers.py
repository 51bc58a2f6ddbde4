"""What is written can be read again, by seislab and by others."""

import csv
import dataclasses
import io
import json

import numpy as np
import obspy
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from obspy.io.quakeml.core import _validate

import seislab as sl
from seislab.io.spreadsheet import csv_text

pytestmark = pytest.mark.filterwarnings("error::seislab.SeislabWarning")

SUFFIXES = [".csv", ".parquet", ".xml", ".geojson"]
CATALOG = pd.DataFrame(
    {
        "event_id": ["007", "=1+1 ~é/<b>", "#3"],
        "time": pd.to_datetime(
            ["1638-06-11T19:00:00", "2020-08-09T12:07:37.821456", "1969-12-31T23:59:59.5"],
            utc=True,
            format="ISO8601",
        ),
        "latitude": [44.4, 36.48296123456789, -0.1],
        "longitude": [-71.8, 180.0, -179.99],
        "depth_km": [np.nan, 3.067, -1.2],
        "magnitude": [6.5, np.nan, -0.5],
        "place": ['Near "A", B', "@SUM(A1)", "<script>x</script>\nZürich"],
        "event_type": ["earthquake", "odd", "quarry blast"],
        "cluster": [-1, 0, 1],
        "depth": [1.5, np.nan, 2.5],
        "time_s": [0.1, 0.2, 0.3],
        "relocated": [True, False, True],
    }
)
STATIONS = pd.DataFrame(
    {"station": ["CI.TOW2", "XX.LONGS"], "latitude": [35.8, 35.9], "longitude": [-117.7, -117.6]}
).assign(elevation_m=[685.0, -20.0])


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_round_trip_loses_nothing(tmp_path, suffix):
    before = CATALOG.copy()
    back = sl.read_catalog(sl.write_catalog(CATALOG, tmp_path / f"events{suffix}"))
    pd.testing.assert_frame_equal(back, CATALOG, check_exact=True, check_like=True)
    pd.testing.assert_frame_equal(CATALOG, before)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_an_empty_catalog(tmp_path, suffix):
    back = sl.read_catalog(sl.write_catalog(CATALOG[:0], tmp_path / f"none{suffix}"))
    pd.testing.assert_frame_equal(back.iloc[:, :6], CATALOG.iloc[:0, :6])


@given(
    st.text("ab=+-@#%'\",;<&~ 01", min_size=1).map(str.strip).filter(len),
    st.floats(-90, 90),
    st.floats(-180, 180),
    st.floats(0, 700),
)
def test_any_id_and_position_survive_csv(name, latitude, longitude, depth_km):
    values = {"event_id": name, "latitude": latitude, "longitude": longitude, "depth_km": depth_km}
    catalog = CATALOG.iloc[:1, :6].assign(**values)
    pd.testing.assert_frame_equal(
        sl.read_catalog(csv_text(catalog).encode()), catalog, check_exact=True
    )


def test_no_cell_is_a_formula():
    table = pd.DataFrame({"=h": ["=1", " +1", "-x", "\t=1", "a\r=1"], "n": -1.5})
    table["kind"], table["mixed"] = pd.Categorical(["@a"] * 5), ["=1", 2, None, -3, "b"]
    rows = list(csv.reader(io.StringIO(csv_text(table))))
    assert len(rows) == 6
    active = {cell for row in rows for cell in row if cell.lstrip().startswith(tuple("=+-@"))}
    assert active == {"-1.5", "-3"}


def test_others_read_the_quakeml_and_geojson(tmp_path):
    path = str(sl.write_catalog(CATALOG, tmp_path / "events.xml"))
    assert _validate(path)
    events = obspy.read_events(path)
    assert (events[1].preferred_origin().depth, events[1].magnitudes) == (3067, [])
    text = sl.write_catalog(CATALOG, tmp_path / "events.geojson").read_text("utf-8")
    feature = json.loads(text, parse_constant=pytest.fail)["features"][0]
    assert (feature["geometry"]["coordinates"], feature["properties"]["depth_km"]) == (
        [-71.8, 44.4],
        None,
    )


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = sl.write_catalog(CATALOG, tmp_path / "events.csv")
    content = path.read_bytes()
    with pytest.raises(sl.InputError, match="lack one, first '007'"):
        sl.write_catalog(CATALOG, path, format="hypodd")
    with pytest.raises(sl.InputError, match="'.doc' is not known"):
        sl.write_catalog(CATALOG, tmp_path / "events.doc")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (content, [path])


def test_hypodd_input(tmp_path):
    catalog = CATALOG[1:].assign(time=CATALOG.time[1] + pd.to_timedelta([0, 22.177], unit="s"))
    ids = catalog.event_id.tolist()
    picks = pd.DataFrame({"station": STATIONS.station, "phase": ["P", "S"], "event_id": ids})
    picks["time"] = catalog.time.array + pd.to_timedelta([1.234, 2.5], unit="s")
    times = picks[["station", "phase"]].assign(event_1=ids[0], event_2=ids[1], dt_s=[0.01, -0.2])
    times["kind"] = ["cc", "catalog"]
    paths = sl.io.write_hypodd(tmp_path, catalog, STATIONS, picks=picks, differential_times=times)
    assert len(paths) == 7

    events = sl.read_catalog(tmp_path / "event.dat")
    assert events.time.tolist() == catalog.time.dt.round("10ms").tolist()  # the second rolls over
    assert events.magnitude.tolist() == pytest.approx([np.nan, -0.5], nan_ok=True)
    assert sl.read_stations(tmp_path / "station.dat").equals(
        STATIONS.replace("XX.LONGS", "XXLONGS")
    )
    assert sl.read_picks(tmp_path / "phase.dat").time.tolist() == picks.time.tolist()
    theirs = obspy.read_events(tmp_path / "phase.dat", format="HYPODDPHA")
    assert theirs[0].picks[0].time.timestamp == pytest.approx(picks.time[0].timestamp(), abs=1e-5)
    assert [sl.read_differential_times(tmp_path / n).dt_s[0] for n in ("dt.cc", "dt.ct")] == [
        0.01,
        -0.2,
    ]
    assert pd.read_csv(tmp_path / "event_ids.csv").hypodd.tolist() == [1, 2]


@dataclasses.dataclass(frozen=True)
class Parts:
    tensor: object
    model: object
    table: object
    sweep: object
    stream: object
    others: object


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
def test_a_stored_table_keeps_the_unit_of_its_times(unit, tmp_path):
    ticks = pd.Series([1_596_974_857, None, 1_596_974_858], dtype="Int64")
    naive = pd.to_datetime(ticks, unit=unit).dt.as_unit(unit)
    table = pd.DataFrame({"naive": naive, "utc": naive.dt.tz_localize("UTC")})
    table["delay"] = naive - naive[0]
    stored = sl.io.read_result(sl.io.write_result(table, tmp_path / "a.nc")).value
    pd.testing.assert_frame_equal(stored, table)


def test_a_result_with_every_kind_of_part(tmp_path):
    table = CATALOG.assign(note=["a", None, "c"], wait=pd.to_timedelta([1, 2, 3], unit="s"))
    sweep = xr.DataArray(
        np.arange(6).reshape(2, 3) * (1 + 1j),
        coords={
            "station": ["US.BLA", "ET.GFM"],
            "time": CATALOG.time.dt.tz_convert(None).to_numpy(),
        },
        attrs={"units": "m", "band_hz": [0.1, 1.0], "tapered": True, "fmax": None},
    )
    tensor = sl.MomentTensor.from_plane(110, 60, 40, mw=5.1)
    model = sl.VelocityModel([0, 30], [6, 8], name="crust")
    others = {"a/b": np.eye(2), 3: [table.set_index(["event_id", "cluster"]), None], "fit": np.nan}
    others |= {"empty": table[:0], "when": CATALOG.time[1], "series": table.latitude}
    parts = Parts(tensor, model, table, sweep, obspy.read()[:1], others)
    path = sl.io.write_result(
        parts, tmp_path / "a.nc", parameters={"seed": np.int64(1), "model": model}
    )

    stored = sl.io.read_result(path)
    value = stored.value
    assert (stored.kind, stored.parameters["seed"], stored.parameters["model"]["vp"]) == (
        "Parts",
        1,
        [6, 8],
    )
    assert (stored.versions["seislab"], stored.versions["numpy"]) == (
        sl.__version__,
        np.__version__,
    )
    assert list(value["tensor"].components("USE")) == list(tensor.components("USE"))
    assert (value["model"], value["model"].name) == (model, "crust")
    pd.testing.assert_frame_equal(value["table"], table, check_exact=True)
    pd.testing.assert_frame_equal(value["others"][3][0], others[3][0])
    pd.testing.assert_series_equal(value["others"]["series"], table.latitude)
    xr.testing.assert_identical(value["sweep"], sweep)
    assert (value["stream"][0].id, list(value["stream"][0].data)) == (
        parts.stream[0].id,
        list(parts.stream[0].data),
    )
    assert (value["others"]["a/b"] == np.eye(2)).all() and np.isnan(value["others"]["fit"])
    assert (value["others"]["when"], len(value["others"]["empty"])) == (CATALOG.time[1], 0)
    with xr.open_dataset(path, group="table", decode_times=False) as plain:
        assert plain.latitude.values.tolist() == table.latitude.tolist()


def test_a_posterior_and_a_tree(tmp_path):
    import arviz

    samples = arviz.from_dict(
        {"dip": np.arange(12.0).reshape(2, 6)}, sample_stats={"ok": np.ones((2, 6), bool)}
    )
    tree = xr.DataTree.from_dict({"/": samples.posterior, "/a/b": samples.sample_stats})
    value = sl.io.read_result(sl.io.write_result([samples, tree], tmp_path / "a.nc")).value
    xr.testing.assert_identical(value[0].posterior, samples.posterior)
    xr.testing.assert_identical(value[0].sample_stats, samples.sample_stats)
    xr.testing.assert_identical(value[1], tree)


def test_a_foreign_or_newer_file_is_refused(tmp_path):
    xr.Dataset().to_netcdf(tmp_path / "a.nc")
    with pytest.raises(sl.InputError, match="not written by write_result"):
        sl.io.read_result(tmp_path / "a.nc")
    xr.Dataset(attrs={"seislab_format": 2}).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(sl.InputError, match="Update seislab"):
        sl.io.read_result(tmp_path / "b.nc")


def test_hypodd_picks_use_the_ids_and_station_names_of_the_other_files(tmp_path):
    catalog = sl.read_catalog(b"time,lat,lon,depth\n2020-08-09 12:07:37,36.48,-81.1,3.1\n")
    stations = sl.read_stations(b"station,lat,lon\nUS.BLA,37.21,-80.42\n")
    pick = {"event_id": 1.0, "station": "BLA", "phase": "P", "time": "2020-08-09 12:07:54"}
    sl.io.write_hypodd(tmp_path, catalog, stations, picks=pd.DataFrame([pick]))
    assert (tmp_path / "phase.dat").read_text().split()[-4:-2] == ["US.BLA", "17.000000"]
