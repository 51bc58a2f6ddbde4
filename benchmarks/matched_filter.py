"""The matched filter against ObsPy's correlation_detector: 27 channels, an hour, 20 templates.

EQcorrscan is timed too if it is installed. It builds from source, with FFTW's headers (Debian's
libfftw3-dev) and ``pip install "setuptools<70" wheel``, then
``pip install --no-deps --no-build-isolation eqcorrscan==0.5.2``.
"""

from importlib.util import find_spec

import numpy as np
from harness import cpu_seconds, peak_megabytes, report
from obspy import Stream, UTCDateTime
from obspy.signal.cross_correlation import correlation_detector

import seislab as sl

TEMPLATES, RUNS = 20, 4

# Prints nothing; run in a process of its own for its peak memory. The hours share one array.
LONG_RECORD = """
import numpy as np, obspy, seislab as sl
rng = np.random.default_rng(0)
hour = [rng.normal(size=360_000).astype("f4") for _ in range(27)]
stream = obspy.Stream([
    obspy.Trace(data, dict(station=f"S{{k}}", sampling_rate=100, starttime=3600 * h))
    for k, data in enumerate(hour) for h in range({hours})
])
start = stream[0].stats.starttime
sl.match_templates(stream, [stream.slice(start + 60 * k, start + 60 * k + 4) for k in (1, 2)])
"""


def with_eqcorrscan(stream: Stream, templates: list[Stream]) -> tuple[float, np.ndarray]:
    """The time of EQcorrscan's FFTW kernel alone, and each template's mean correlation.

    Its functions on Streams do not run with ObsPy 1.5, so the arrays are made here, untimed.
    """
    from eqcorrscan.utils.correlate import fftw_multi_normxcorr

    def samples_after_first(template: Stream, channel: int) -> int:
        stats = template[channel].stats
        return round((stats.starttime - template[0].stats.starttime) * stats.sampling_rate)

    ids = list(range(len(stream)))
    records = {k: (1e5 * t.data / np.abs(t.data).max()).astype("f4") for k, t in enumerate(stream)}
    shapes = {k: np.array([template[k].data for template in templates], "f4") for k in ids}
    lags = {k: [samples_after_first(template, k) for template in templates] for k in ids}
    sums = []
    seconds = cpu_seconds(
        lambda: sums.append(fftw_multi_normxcorr(shapes, records, lags, ids, 1, 1)[0])
    )
    return seconds, sums[0] / len(stream)


def main() -> None:
    records = sl.cases.ridgecrest.continuous_records(
        start="2019-07-04 17:10", end="2019-07-04 18:10"
    )
    if records.origin.missing:
        raise SystemExit(f"This benchmark needs the data set {records.origin.missing}.")
    stream = records.stream.detrend().filter("bandpass", freqmin=2, freqmax=32, zerophase=True)
    templates = []
    for time in records.reference["time"].iloc[20:-2:5][:TEMPLATES]:
        start = UTCDateTime(time.timestamp()) + 3
        windows = (t.slice(start + 0.1 * k, start + 0.1 * k + 3.99) for k, t in enumerate(stream))
        templates.append(Stream(list(windows)).copy())
    assert len(templates) == TEMPLATES

    sl.match_templates(stream, templates[:1])  # compiles

    def mean_seconds(**options: float) -> float:
        """A mean, as ObsPy's one long run is: the best of short runs would flatter us."""
        runs = (sl.match_templates(stream, templates, **options) for _ in range(RUNS))
        return cpu_seconds(lambda: list(runs)) / RUNS

    fixed, default = mean_seconds(threshold_mads=9), mean_seconds()
    similarities = []
    peer = cpu_seconds(
        lambda: similarities.extend(correlation_detector(stream, templates, 0.3, 2)[1])
    )

    worst = 0.0
    for template, theirs in zip(templates[::5], similarities[::5], strict=True):
        ours = sl.detection.template_correlation(stream, template)
        span = ours.stats.starttime + 1, ours.stats.endtime - 1  # our ends are tapered
        worst = max(worst, np.abs(ours.slice(*span).data - theirs.slice(*span).data).max())
    rival = {}
    if find_spec("eqcorrscan"):
        seconds, means = with_eqcorrscan(stream, templates)
        inner = slice(100, 359_000)
        ours = sl.detection.template_correlation(stream, templates[0])
        difference = np.abs(ours.data[inner] - means[0, inner])
        rival["EQcorrscan's kernel, correlations alone"] = (
            f"{seconds:.1f} s, {seconds / fixed:.1f} times ours with a given threshold; "
            f"it differs by a median of {np.median(difference):.0e}, "
            f"and by {difference.max():.0e} at most"
        )
    short, long = (peak_megabytes(LONG_RECORD.format(hours=hours)) for hours in (1, 10))
    report(
        "matched_filter",
        "Matched filter",
        "`match_templates`, record cleaning included, against ObsPy's `correlation_detector` on "
        "an hour of Ridgecrest records: 27 channels at 100 Hz, 20 templates of 4 s, one core.",
        {
            "ObsPy": f"{peer:.1f} s",
            "Given threshold": f"{fixed:.2f} s, {peer / fixed:.0f} times as fast",
            "Default, with 20 reversed templates too": f"{default:.2f} s, "
            f"{peer / default:.0f} times as fast",
            "Largest difference from ObsPy's mean correlation": f"{worst:.0e}",
            **rival,
            "Peak memory for 1 and 10 hours of simulated noise": f"{short:.0f} and {long:.0f} MB",
        },
    )


if __name__ == "__main__":
    main()
