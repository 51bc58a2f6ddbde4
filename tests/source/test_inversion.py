"""Least-squares tensors, against MTtime on real records, pyprop8's synthetics and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
from obspy import Stream, Trace, UTCDateTime

import seislab as sl
from seislab.earth.tensor import plane_components
from seislab.source import least_squares
from seislab.source.inversion import build_problem

pytestmark = pytest.mark.filterwarnings("error::seislab.errors.SeislabWarning")

MODEL = sl.VelocityModel([0, 4, 30], [5.2, 6.2, 8.0], [3.0, 3.6, 4.6], [2.5, 2.7, 3.3])
EVENT = pd.Series(
    {"time": pd.Timestamp("2020-01-01", tz="UTC"), "latitude": -17, "longitude": 179.9}
)
SLIP = sl.MomentTensor.from_plane(40, 55, -70, mw=4)
GENERAL = sl.MomentTensor.from_components([3e14, -8e14, 9e14, 4e14, -6e14, 2e14], frame="NED")
KM, AZIMUTHS = np.array([12, 25, 38, 45, 60, 70.0]), np.array([10, 80, 150, 200, 265, 320.0])
SETTINGS = {"depths_km": [3, 7, 12], "band_hz": (0.05, 0.2), "cache": False}


def station_table(km=KM, azimuths=AZIMUTHS):
    east, north = km * np.sin(np.radians(azimuths)), km * np.cos(np.radians(azimuths))
    latitude, longitude = sl.earth.LocalProjection(-17, 179.9).to_degrees(east, north)
    names = [f"XX.S{i}" for i in range(len(km))]
    return pd.DataFrame({"station": names, "latitude": latitude, "longitude": longitude})


def as_stream(motion, dt, quantity="displacement"):
    header = {
        "network": "XX",
        "starttime": UTCDateTime(2020, 1, 1),
        "delta": dt,
        "quantity": quantity,
    }
    return Stream(
        [
            Trace(np.array(data), header | {"station": f"S{i}", "channel": f"BH{letter}"})
            for i, station in enumerate(motion)
            for letter, data in zip("ZRT", station, strict=True)
        ]
    )


def records(tensor, km=KM, azimuths=AZIMUTHS, quantity="displacement"):
    motion = sl.synthetics(
        MODEL, tensor, 7, km, azimuths, dt=0.25, npts=360, quantity=quantity, cache=False
    )
    return as_stream(motion.to_numpy(), 0.25, quantity)


@pytest.fixture(scope="module")
def stream():
    return records(GENERAL)


def invert(stream, stations=None, **options):
    stations = station_table() if stations is None else stations
    return sl.invert_moment_tensor(stream, EVENT, stations, MODEL, **SETTINGS | options)


def error(solution, truth):
    return (solution.tensor - truth).moment / truth.moment


@pytest.mark.parametrize("constraint", ["full", "deviatoric", "double_couple"])
def test_byron_agrees_with_mttime(dataset, constraint):
    dataset("mttime-byron-2019")
    case = sl.cases.byron.records()
    solution = sl.invert_moment_tensor(
        *case.data, case.model, depths_km=[10, 12, 20], band_hz=(0.02, 0.05), constraint=constraint
    )
    assert sl.kagan_angle(solution.tensor, (233, 66, -6)) < 15
    assert solution.tensor.mw == pytest.approx(4.36, abs=0.1)
    assert solution.variance_reduction >= 0.7
    assert solution.depth_km == 10


def test_records_that_are_band_passed_already_are_noticed_and_fitted(dataset):
    dataset("mttime-byron-2019")
    case = sl.cases.byron.records()
    stream = case.stream.copy().detrend("linear").taper(0.05)
    stream.filter("bandpass", freqmin=0.02, freqmax=0.05, corners=3, zerophase=True)
    with pytest.warns(sl.SeislabWarning, match="band-passed there"):
        solution = sl.invert_moment_tensor(
            stream, *case.data[1:], case.model, depths_km=[10, 12, 20], band_hz=(0.02, 0.05)
        )
    assert solution.depth_km < 20
    assert sl.kagan_angle(solution.tensor, case.reference) < 15
    assert solution.tensor.mw == pytest.approx(4.36, abs=0.1)


def test_a_shallow_trial_depth_does_not_buy_fit_with_a_huge_dip_slip(dataset):
    dataset("mttime-byron-2019")
    case = sl.cases.byron.records()
    solution = sl.invert_moment_tensor(
        *case.data, case.model, depths_km=case.depths_km, band_hz=case.band_hz
    )
    assert sl.kagan_angle(solution.tensor, (233, 66, -6)) < 15
    np.testing.assert_allclose(
        solution.sweep["mw"].sel(depth_km=slice(0, 12)), case.reference.mw, atol=0.05
    )


def test_mt_carmel_agrees_with_zhus_cut_and_paste(dataset):
    dataset("gcap-mt-carmel-2008")
    case = sl.cases.mt_carmel.records()
    solution = sl.invert_moment_tensor(
        *case.data, case.model, depths_km=[5, 15, 25], band_hz=(0.02, 0.1)
    )
    assert sl.kagan_angle(solution.tensor, (115, 90, -2)) < 15
    assert (solution.depth_km, solution.tensor.mw) == pytest.approx((15, 5.19), abs=0.1)


def test_recovers_the_source_of_pyprop8s_seismograms():
    pp = pytest.importorskip("pyprop8")
    layers = np.column_stack([MODEL.thickness_km, MODEL.vp, MODEL.vs, MODEL.density])
    angles = np.radians(AZIMUTHS[:4])
    receivers = pp.ListOfReceivers(KM[:4] * np.sin(angles), KM[:4] * np.cos(angles), depth=0)
    source = pp.PointSource(0, 0, 7, GENERAL.matrix("ENU"), np.zeros((3, 1)), 0)
    _, enu = pp.compute_seismograms(
        pp.LayeredStructureModel(layers.tolist()),
        source,
        receivers,
        60,
        1.0,
        xyz=True,
        source_time_function=lambda w: np.exp(-((w / 1.8) ** 8)),
        show_progress=False,
        stencil_kwargs={"kmin": 0, "kmax": 1.5, "nk": 160},
    )
    stream = as_stream(1e-15 * enu[:, ::-1], 1.0)
    for trace in stream:
        trace.stats.channel = {"BHR": "BHN", "BHT": "BHE"}.get(trace.stats.channel, "BHZ")
    solution = invert(stream, band_hz=(0.04, 0.1))
    assert solution.depth_km == 7
    assert error(solution, GENERAL) < 0.05


@pytest.mark.parametrize("quantity", ["displacement", "velocity"])
def test_clean_records_are_fitted_exactly_and_left_unchanged(quantity):
    stream = records(GENERAL, quantity=quantity)
    before = stream.copy()
    solution = invert(stream)
    assert stream == before
    assert solution.depth_km == 7
    # Records cut at the origin time lose a little of the nearest station's low-pass precursor.
    assert error(solution, GENERAL) < 0.02
    assert solution.variance_reduction > 0.999
    assert (solution.fits["shift_s"] == 0).all()


def test_the_reported_fit_is_that_of_the_reported_waveforms(stream):
    solution = invert(stream, depths_km=12, constraint="double_couple")
    table = solution.waveforms.merge(solution.fits, on=["station", "component"])
    residual = np.sum(table["weight"] * (table["observed"] - table["fitted"]) ** 2)
    expected = 1 - residual / np.sum(table["weight"] * table["observed"] ** 2)
    assert solution.variance_reduction == pytest.approx(expected)
    assert "Mw" in solution._repr_html_()


def test_constraints_hold_and_each_costs_fit(stream):
    full, deviatoric, slip = (invert(stream, constraint=c) for c in least_squares.CONSTRAINTS)
    assert deviatoric.tensor.fractions.isotropic == pytest.approx(0, abs=1e-9)
    assert slip.tensor.fractions.double_couple == pytest.approx(1)
    assert full.variance_reduction > deviatoric.variance_reduction > slip.variance_reduction
    assert error(invert(records(SLIP), constraint="double_couple"), SLIP) < 0.005


@pytest.mark.parametrize("seed", range(4))
def test_search_finds_the_minimum_of_a_brute_force_search(seed):
    rng = np.random.default_rng(seed)
    elementary, observed = rng.normal(size=(3, 6, 81)).cumsum(-1), rng.normal(size=(3, 20))
    table = np.array(
        [[least_squares.products(*pair) for pair in zip(elementary, observed, strict=True)]]
    )
    energy, free = np.sum(observed**2), np.zeros((3, 5))
    grid = plane_components(*np.meshgrid(np.r_[0:360:6], np.r_[3:90:6], np.r_[-90:90:6])).reshape(
        -1, 6
    )
    full, slip = [], []
    for lags in itertools.product(range(5), repeat=3):
        g = np.concatenate(
            [e[:, lag : lag + 77 : 4].T for e, lag in zip(elementary, lags, strict=True)]
        )
        full.append(np.linalg.lstsq(g, observed.ravel())[1][0])
        power = np.sum(grid @ (g.T @ g) * grid, axis=1)
        slip.append(energy - np.max((grid @ (g.T @ observed.ravel())) ** 2 / power))
    assert least_squares.Search(table, free, energy, "full").solve().misfit[0] == pytest.approx(
        min(full)
    )
    assert least_squares.Search(table, free, energy, "double_couple").solve().misfit[0] <= min(
        slip
    ) * (1 + 1e-6)


def test_shifts_are_found_by_station_and_bounded(stream):
    delays = [0.5, -1.5, 2.0, 0.0, -0.75, 1.25]
    late = stream.copy()
    for trace in late:
        trace.stats.starttime += delays[int(trace.stats.station[1])] - 10
        trace.data = np.pad(trace.data, (40, 0))
    solution = invert(late)
    np.testing.assert_allclose(solution.fits["shift_s"], np.repeat(delays, 3))
    assert error(solution, GENERAL) < 0.01
    assert invert(late, max_shift_s=0.5).fits["shift_s"].abs().max() == 0.5
    assert invert(late, max_shift_s=0).variance_reduction < 0.8


def test_shifts_do_not_throw_away_a_poor_fit_for_a_small_moment():
    case = sl.cases.baltimore.event_records()
    settings = {"depths_km": [17, 18, 19], "band_hz": (0.5, 1), "windows_s": case.windows_s}
    solution = sl.invert_moment_tensor(*case.data, case.model, weights="equal", **settings)
    assert solution.sweep["variance_reduction"].min() > 0.1


def test_components_shift_apart_only_on_request(stream):
    late = stream.copy()
    late.select(station="S3", component="T")[0].stats.starttime += 1.5
    assert invert(late).fits.groupby("station")["shift_s"].nunique().max() == 1
    shifts = invert(late, shift_by="component").fits.set_index(["station", "component"])["shift_s"]
    assert shifts[shifts != 0].to_dict() == {("XX.S3", "T"): 1.5}


def test_vertical_only_stations_and_one_above_the_source(stream):
    assert (
        error(invert(stream.select(component="Z") + stream.select(component="T")[:1]), GENERAL)
        < 0.01
    )
    km, azimuths = np.array([0, 20, 30.0]), np.array([0, 100, 230.0])
    stations = station_table(km, azimuths)
    stations.loc[0, ["latitude", "longitude"]] = -17, 179.9
    assert error(invert(records(GENERAL, km, azimuths), stations), GENERAL) < 0.02


def test_given_windows_and_weights(stream):
    wrong = stream.copy()
    for trace in wrong.select(station="S1"):
        trace.data *= -1
    solution = invert(wrong, windows_s={"XX.S0": (2, 20)}, weights={"XX.S1": 0})
    assert solution.fits.loc[0, ["start_s", "end_s"]].tolist() == [2, 20]
    assert error(solution, GENERAL) < 0.005


@pytest.mark.parametrize(
    "kept", [{"station": "S2", "component": "Z"}, {"component": "T"}, {"station": "S2"}]
)
def test_too_few_data_warn_with_the_condition_number(stream, kept):
    with pytest.warns(sl.SeislabWarning, match=r"six components: the condition number is (inf|\d)"):
        solution = invert(stream.select(**kept))
    assert np.isfinite(solution.tensor.moment)


def test_a_record_that_ends_early_is_left_out_with_a_warning(stream):
    short = stream.copy()
    short[-1].data = short[-1].data[:40]
    with pytest.warns(sl.SeislabWarning, match="XX.S5 T.*outside the record"):
        assert len(invert(short).fits) == 17


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"band_hz": (0.5, 2.5)}, "Nyquist frequency of XX.S0 Z, 2 Hz"),
        ({"band_hz": (50, 20)}, "rising"),
        ({"band_hz": (0, 0.1)}, "above zero"),
        ({"windows_s": (60, 200)}, "outside the record"),
        ({"windows_s": {"XX.S1": (-20, 10)}}, "XX.S1 Z.*outside the record"),
        ({"windows_s": (20, 10)}, "start, end"),
        ({"windows_s": {"S1": (5, 20)}}, "names of the stations table"),
        ({"depths_km": []}, "depths_km"),
        ({"depths_km": [7000]}, "metres"),
        ({"depths_km": [-1]}, "above"),
        ({"constraint": "dc"}, "constraint"),
        ({"shift_by": "trace"}, "shift_by"),
        ({"max_shift_s": -1}, "max_shift_s"),
        ({"weights": "snr"}, "weights"),
        ({"quantity": "counts"}, "quantity"),
        ({"stations": station_table().assign(station=list("abcdef"))}, "no position"),
        ({"stations": station_table().assign(station="XX.S0")}, "two positions"),
    ],
)
def test_bad_settings(stream, options, cause):
    with pytest.raises(sl.InputError, match=cause):
        invert(stream, **options)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda t: t.stats.pop("quantity"), "unknown units.*remove_response"),
        (lambda t: t.stats.update({"quantity": "counts"}), "unknown units"),
        (lambda t: setattr(t, "data", t.data * 1e9), "counts"),
        (
            lambda t: t.stats.update({"starttime": t.stats.starttime + 3600}),
            "window.*outside the record",
        ),
    ],
)
def test_bad_records(stream, spoil, cause):
    spoiled = stream.copy()
    for trace in spoiled:
        spoil(trace)
    with pytest.raises(sl.InputError, match=cause):
        invert(spoiled)


def test_sweep_holds_each_models_own_inversion(stream):
    models = {"true": MODEL, "fast": MODEL.replace(vp=1.1 * MODEL.vp, vs=1.1 * MODEL.vs)}
    sweep = sl.source.sweep_tensors(stream, EVENT, station_table(), models, **SETTINGS)
    assert sweep["variance_reduction"].to_series().idxmax() == ("true", 7)
    np.testing.assert_allclose(sweep["ned"][0], invert(stream).sweep["ned"][0], rtol=1e-6)
    table = sl.source.tensor_table(sweep).set_index(["model", "depth_km"])
    assert table.loc[("true", 7), "mw"] == pytest.approx(GENERAL.mw, abs=0.002)
    assert table.loc[("true", 7), "isotropic"] == pytest.approx(
        GENERAL.fractions.isotropic, abs=0.005
    )


def test_jackknife_finds_the_reversed_station(stream):
    wrong = stream.copy()
    for trace in wrong.select(station="S2"):
        trace.data *= -1
    table = sl.source.jackknife_stations(wrong, EVENT, station_table(), MODEL, **SETTINGS)
    assert table.loc[table["variance_reduction"] > 0.99, "left_out"].tolist() == ["XX.S2"]


def test_monte_carlo_is_the_same_on_a_dask_cluster(stream):
    distributed = pytest.importorskip("distributed")
    arguments = stream, EVENT, station_table(), sl.earth.sample_models(MODEL, 6)
    alone = sl.source.monte_carlo_models(*arguments, **SETTINGS)
    assert (alone["depth_km"] == 7).all()
    assert alone["variance_reduction"].nunique() == 6
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    options |= {"processes": False, "protocol": "tcp://"}  # tasks still travel pickled
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        spread = sl.source.monte_carlo_models(*arguments, client=client, **SETTINGS)
    pd.testing.assert_frame_equal(alone.drop(columns="tensor"), spread.drop(columns="tensor"))


def test_the_sweeps_have_the_defaults_of_a_single_inversion():
    assert build_problem.__kwdefaults__ | {"cache": True} == sl.invert_moment_tensor.__kwdefaults__
