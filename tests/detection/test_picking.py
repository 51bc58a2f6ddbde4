"""`pick` on a real earthquake under each kind of messy record, and against analysts' picks."""

import asyncio
import os
import subprocess
import sys
import warnings

import numpy as np
import obspy
import pandas as pd
import pytest
import torch
from obspy import Stream, Trace, UTCDateTime
from scipy.signal import resample_poly

import seislab as sl
from seislab.detection import pretrained
from seislab.detection.fast_eqtransformer import FastEQTransformer

START = UTCDateTime(2020, 1, 1, 0, 10)
# BW.RJOB's P and S come 4.70 and 5.70 s into ObsPy's example record, which we add at 60 s.
ARRIVALS = {"P": 64.70, "S": 65.70}
pytestmark = pytest.mark.filterwarnings("error::seislab.errors.SeislabWarning")


def record(seconds=150, start=START, seed=0):
    """That earthquake in noise, in counts with an offset."""
    random = np.random.default_rng(seed)
    stream = obspy.read().detrend().taper(0.1).filter("highpass", freq=1)
    for trace in stream:
        data = random.normal(30_000, 10, seconds * 100)
        data[6000:9000] += trace.data
        trace.data, trace.stats.starttime = data, start
    return stream


def seconds(picks, start=START):
    return (picks["time"] - pd.Timestamp(start.datetime, tz="UTC")).dt.total_seconds().to_numpy()


def assert_only_the_earthquake(picks, start=START, tolerance=(0.05, 0.15)):
    assert picks["phase"].tolist() == ["P", "S"], picks
    assert (np.abs(seconds(picks, start) - list(ARRIVALS.values())) <= tolerance).all(), picks


def names(channel, phrase):
    return pytest.warns(sl.SeislabWarning, match=rf"BW\.RJOB\.\w*\.{channel} .*{phrase}")


def test_a_clean_record_and_the_table():
    stream = record()
    before = stream.copy()
    picks = sl.pick(stream)
    assert_only_the_earthquake(picks)
    assert stream == before
    assert picks["station"].tolist() == ["BW.RJOB"] * 2
    assert picks["channel"].tolist() == ["EHZ", "EHN"]
    assert str(picks["time"].dt.tz) == "UTC"
    assert picks["probability"].between(0.3, 1).all()


@pytest.mark.parametrize("gap", [(20, 40), (45, 58), (30, 30.5), (60, 61.5), (72, 73), (100, 120)])
def test_gaps(gap):
    with names("EH.", "gap"):
        assert_only_the_earthquake(sl.pick(record().cutout(START + gap[0], START + gap[1])))


def test_a_gap_in_one_component():
    stream = record()
    stream = stream[:2] + stream[2:].cutout(START + 30, START + 55)
    with names("EHE", "gap"):
        assert_only_the_earthquake(sl.pick(stream.merge()))


def test_many_short_gaps():
    stream = record()
    for trace in stream:
        trace.data = np.ma.masked_where(np.arange(15_000) % 700 >= 680, trace.data)
    with names("EH.", "gap"):
        assert_only_the_earthquake(sl.pick(stream))


def test_overlaps():
    stream = record()
    assert_only_the_earthquake(sl.pick(stream.slice(None, START + 70) + stream.slice(START + 40)))


def test_overlaps_that_disagree():
    other = record(seed=1).slice(START + 20)
    for trace in other:
        trace.data = trace.data + 5000
    with names("EH.", "disagree"):
        assert_only_the_earthquake(sl.pick(record().slice(None, START + 30) + other))


@pytest.mark.parametrize("stretch", [(0, 3000), (2000, 4500), (3000, 3020), (11_000, 15_000)])
def test_zero_filled_stretches(stretch):
    stream = record()
    for trace in stream:
        trace.data[slice(*stretch)] = 0
    with names("EH.", "zero-filled"):
        assert_only_the_earthquake(sl.pick(stream))


def test_spikes():
    stream = record()
    for trace in stream:
        trace.data[[1500, 4000, 4001, 6200, 12_000]] += [1e6, -3e4, -3e4, 1e7, 800]
    with names("EH.", "spike"):
        assert_only_the_earthquake(sl.pick(stream))


@pytest.mark.parametrize("channel", ["EHZ", "EHN"])
def test_a_dead_channel(channel):
    stream = record()
    stream.select(channel=channel)[0].data[:] = 17
    with names(channel, "dead"):
        assert_only_the_earthquake(sl.pick(stream), tolerance=(0.1, 0.2))


def test_clipped_channels():
    stream = record()
    for trace in stream:
        trace.data = trace.data.clip(29_500, 30_500)
    with names("EH.", "clipped"):
        assert_only_the_earthquake(sl.pick(stream), tolerance=(0.05, 0.3))


def test_mixed_rates():
    stream = record()
    for trace, rate in zip(stream, (200, 50, 100), strict=True):
        trace.data = resample_poly(trace.data - 30_000, rate, 100)
        trace.stats.sampling_rate = rate
    assert_only_the_earthquake(sl.pick(stream))


def test_a_rate_of_99_99998_hz():
    stream = record()
    for trace in stream[:2]:
        trace.stats.sampling_rate = 99.99998
    assert_only_the_earthquake(sl.pick(stream))


@pytest.mark.parametrize("codes", ["EHZ EH1 EH2", "U N E", "EHU EHN EHE", "ehz ehn ehe"])
def test_channels_named_1_2_u_or_in_lower_case(codes):
    stream = record()
    for trace, code in zip(stream, codes.split(), strict=True):
        trace.stats.channel = code
    columns = ["station", "phase", "time", "probability"]
    pd.testing.assert_frame_equal(sl.pick(stream)[columns], sl.pick(record())[columns])


def second_sensor():
    stream = record(seed=1)
    for trace in stream:
        trace.stats.channel, trace.stats.location = "HN" + trace.stats.channel[-1], "10"
    return stream


def test_two_sensors_at_one_site():
    with names("HN.", "second sensor"):
        picks = sl.pick(second_sensor() + record())
    assert_only_the_earthquake(picks)
    assert picks["channel"].tolist() == ["EHZ", "EHN"]


def test_the_second_sensor_takes_over_when_the_first_stops():
    with names("HN.", "second sensor"):
        picks = sl.pick(second_sensor() + record().slice(None, START + 40))
    assert_only_the_earthquake(picks)
    assert picks["channel"].tolist() == ["HNZ", "HNN"]


@pytest.mark.parametrize("part", [(50, 80), (58, 70), (30, 72)])
def test_a_record_shorter_than_the_models_window(part):
    assert_only_the_earthquake(sl.pick(record().slice(START + part[0], START + part[1])))


def test_a_record_too_short_for_anything():
    with names("EH.", "too short"):
        assert sl.pick(record().slice(START, START + 1.5)).empty


@pytest.mark.parametrize("stream", [Stream(), record(400).slice(START + 100)])
def test_no_events_at_all(stream):
    picks = sl.pick(stream)
    assert picks.empty
    assert picks.dtypes.equals(sl.pick(obspy.read()).dtypes)


def test_other_channels_are_named_and_left_out():
    stream = record()
    stream += Trace(stream[0].data, {**stream[0].stats, "channel": "HDF"})
    with names("HDF", "orientation"):
        assert_only_the_earthquake(sl.pick(stream))


@pytest.mark.parametrize("scale", [1e-22, 1e15])
def test_the_unit_does_not_matter(scale):
    stream = record()
    for trace in stream:
        trace.data *= scale
    assert_only_the_earthquake(sl.pick(stream))


@pytest.mark.parametrize("before_the_hour", [64.69, 64.71, 65.2])
def test_an_arrival_on_the_hour_is_picked_once(before_the_hour):
    start = UTCDateTime(1969, 12, 31, 23) - before_the_hour
    assert_only_the_earthquake(sl.pick(record(start=start)), start)


def test_a_raised_threshold_only_removes_rows_and_chunks_change_nothing(dataset):
    stream = obspy.read(dataset("ridgecrest-20190704-waveforms") / "waveforms" / "CI.CLC*")
    start = UTCDateTime(2019, 7, 4, 17, 55)
    low = sl.pick(stream.slice(start - 300, start + 600), threshold=0.05)
    high = sl.pick(stream.slice(start - 97, start + 497), threshold=0.4)
    low, high = (p[np.abs(seconds(p, start) - 200) < 200] for p in (low, high))
    expected = low[low["probability"] >= 0.4]
    assert 10 < len(expected) < len(low)
    assert high["time"].tolist() == expected["time"].tolist()
    # Left alone, the network puts six P picks in ten within 0.02 s of a whole second.
    fractions = (seconds(low[low["phase"] == "P"], start) + 0.025) % 1
    assert np.mean(fractions < 0.05) < 0.2


def test_ncedc_labels_are_found(dataset):
    dataset("labelled-windows-ncedc"), dataset("ridgecrest-20190704-waveforms")
    windows = sl.cases.stanley.labelled_windows()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sl.SeislabWarning)
        picks = sl.pick(windows.stream)
    pairs = windows.picks.merge(picks, on=["station", "phase"])
    pairs["error"] = (pairs["time_y"] - pairs["time_x"]).dt.total_seconds().abs()
    found = pairs[pairs["error"] <= 0.5].drop_duplicates(["station", "phase"])
    assert (found["phase"].value_counts() / 154 >= 0.85).tolist() == [True, True]
    assert len(picks) - len(found) <= 154
    assert found.loc[found["phase"] == "P", "error"].median() <= 0.02


@pytest.mark.parametrize("name", pretrained.WEIGHT_FILES)
def test_the_fast_network_equals_seisbenchs(name):
    model = sl.detection.load_eqtransformer(name)
    data = np.array([trace.data[4000:10_000] - 30_000 for trace in record()[::-1]])
    windows = torch.tensor(np.array([data, data[:, ::-1]]) / data.std(), dtype=torch.float32)
    with torch.inference_mode():
        detection, p, s = model(windows)
    fast = FastEQTransformer(model)(windows.transpose(1, 2).contiguous())
    np.testing.assert_allclose(fast, torch.stack([p, s, detection], dim=1), atol=1e-4)
    assert [p[0].argmax(), s[0].argmax()] == pytest.approx([2470, 2570], abs=15)


def test_the_cautious_weights_and_the_papers_thresholds():
    picks = sl.pick(
        record(), model="eqtransformer-cautious", threshold=0.1, detection_threshold=0.3
    )
    assert_only_the_earthquake(picks)


def test_a_seisbench_model_gives_seisbenchs_picks():
    model = sl.detection.load_eqtransformer("eqtransformer-cautious")
    theirs = model.classify(record().detrend("demean"), overlap=3000).picks
    ours = sl.pick(record(), model=model, overlap=0.5)
    assert_only_the_earthquake(ours, tolerance=(0.1, 0.15))
    np.testing.assert_allclose(seconds(ours), [p.peak_time - START for p in theirs], atol=0.011)
    assert_only_the_earthquake(
        sl.pick(record().slice(START + 50, START + 80), model=model), START, 0.2
    )


def test_a_seisbench_model_picks_in_a_servers_callback():
    async def callback():
        return sl.pick(record(), model=sl.detection.load_eqtransformer("eqtransformer-cautious"))

    assert_only_the_earthquake(asyncio.run(callback()), tolerance=(0.1, 0.15))


@pytest.mark.parametrize(("kind", "options"), [("PhaseNet", {}), ("GPD", {"phases": "PSN"})])
def test_models_with_other_windows_rates_and_outputs(kind, options):
    torch.manual_seed(0)
    model = getattr(pretrained.seisbench_models(), kind)(sampling_rate=50, **options)
    short = record().slice(START + 60, START + 75)
    curves = sl.detection.pick_probabilities(short, model=model)
    assert [(c.stats.channel, c.stats.sampling_rate) for c in curves] == [("P", 50), ("S", 50)]
    picks = sl.pick(short, model=model, threshold=1e-6)
    assert picks["probability"].max() == pytest.approx(max(c.data.max() for c in curves), rel=0.05)
    with pytest.raises(sl.InputError, match="detection_threshold"):
        sl.pick(short, model=model, detection_threshold=0.3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": "phasenet"}, "no packaged picker"),
        ({"model": 3}, "SeisBench model"),
        ({"threshold": 30}, "probability"),
        ({"threshold": {"Pn": 0.3}}, "keys"),
        ({"detection_threshold": "high"}, "probability"),
        ({"overlap": 3000}, "fraction"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(sl.InputError, match=cause):
        sl.pick(obspy.read(), **options)


def test_a_path_is_refused_with_the_remedy():
    with pytest.raises(sl.InputError, match="read_waveforms"):
        sl.pick("day.mseed")


def test_nothing_is_written_to_the_home_folder(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    code = (
        "import sys, seislab as sl; sl.pick; assert 'torch' not in sys.modules\n"
        "from seislab.detection.pretrained import import_seisbench; import_seisbench()"
    )
    kept = {k: v for k, v in os.environ.items() if k != "SEISBENCH_CACHE_ROOT"}
    places = {"HOME": str(home), "SEISLAB_CACHE": str(tmp_path / "cache")}
    subprocess.run([sys.executable, "-c", code], env=kept | places, check=True)
    assert not list(home.iterdir())
    assert (tmp_path / "cache" / "seisbench" / "config.json").is_file()
