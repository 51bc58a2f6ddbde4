"""Luo et al.'s (2022) two steps on continuous records: find windows, then pick P in them."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from obspy import Stream

from seislab.detection.examples import known_times
from seislab.detection.features import DETECTION_SAMPLES, PICKING_SAMPLES, RATE, preprocess
from seislab.detection.onsets import peak_snr
from seislab.detection.picking import picks_table
from seislab.detection.spans import spans
from seislab.errors import InputError
from seislab.tables import require_columns

if TYPE_CHECKING:
    from seislab.detection.networks import Detector, OnsetPicker

__all__ = ["pick_detections", "scan_records"]

_LEAD_S = 4.0  # STA/LTA needs this much before it can trigger
_SAME_PICK = 100  # samples


def scan_records(
    stream: Stream,
    *,
    detector: "Detector | None" = None,
    threshold: float = 0.5,
    step_s: float = 10.0,
) -> pd.DataFrame:
    """The 20 s windows of raw vertical records in which a `Detector` sees an earthquake.

    The records are cleaned as for `pick`. Windows begin every `step_s` seconds of the clock, so
    all stations share their times, and also flush with each end of a record. A `threshold` of 0
    returns every window. The default detector is the shipped one.

    Returns
    -------
    `station`, `time` (the window's start, to 0.1 s) and `probability`, in order of time.

    Examples
    --------
    >>> import obspy
    >>> scan_records(obspy.read())["station"].unique().tolist()
    ['BW.RJOB']
    """
    if not 0 <= threshold <= 1:
        raise InputError(f"threshold is a probability, from 0 to 1, not {threshold}.")
    if not 0.1 <= step_s <= 20:
        raise InputError(f"step_s must be from 0.1 to 20 s, the window's length, not {step_s}.")
    from seislab.detection.networks import Detector

    detector = Detector._or_shipped(detector)
    rows = []
    for span in spans(stream, "Scanning", rate=RATE, band_hz=None, margin_s=40, vertical_only=True):
        size = len(span.data)
        vertical = np.pad(span.data[:, 2], (0, max(DETECTION_SAMPLES - size, 0)), "reflect")
        middle = min(size, DETECTION_SAMPLES) // 2
        starts = span.window_starts(DETECTION_SAMPLES, round(step_s * RATE))
        # A patched gap at a window's very middle does not disqualify it.
        starts = starts[[span.wanted[max(s - 200, 0) : s + 200].any() for s in starts + middle]]
        for batch in np.array_split(starts, len(starts) // 256 + 1):
            found = detector.probability(vertical[batch[:, None] + np.arange(DETECTION_SAMPLES)])
            rows += [
                (span.station, "", time, probability, "")
                for time, probability in zip(span.times_ns(batch), found, strict=True)
                if probability >= threshold
            ]
    table = picks_table(rows, "probability")[["station", "time", "probability"]]
    table = table.assign(time=table["time"].dt.round("100ms")).sort_values(["time", "station"])
    return table.drop_duplicates(["station", "time"], ignore_index=True)


def pick_detections(
    stream: Stream,
    detections: pd.DataFrame,
    *,
    picker: "OnsetPicker | None" = None,
    min_psnr_db: float = 15.0,
    length_s: float = 60.0,
) -> pd.DataFrame:
    """One P at every station for each detection, where the record stands above its noise.

    For each distinct `time` of `detections`, every station's vertical is cut for `length_s`
    seconds. Windows whose peak signal-to-noise ratio is under `min_psnr_db` give no pick. In the
    others an `OnsetPicker`, by default the shipped one, picks the first strong onset. Of picks
    within a second of each other, from windows that overlap, the one from the latest window is
    kept. In a busy sequence shorten `length_s`, since one window gives one pick.

    Returns
    -------
    Picks in order of time: `station`, `phase` ("P"), `time`, `psnr_db` and `channel`.

    Examples
    --------
    >>> import obspy
    >>> picks = pick_detections(obspy.read(), scan_records(obspy.read()))
    >>> picks["time"].iloc[0].strftime("%H:%M:%S")
    '00:20:07'
    """
    require_columns(detections, ["time"], "detections")
    if not 4 <= length_s <= 600:
        raise InputError(f"length_s must be from 4 to 600 s, not {length_s}.")
    if np.isnan(min_psnr_db):
        raise InputError("min_psnr_db must be a number of decibels; give 0 to keep every window.")
    times = np.unique(known_times(detections))
    from seislab.detection.networks import OnsetPicker

    picker = OnsetPicker._or_shipped(picker)
    lead, length = round(_LEAD_S * RATE), round(length_s * RATE)
    rows = []
    for span in spans(
        stream, "Picking P", rate=RATE, band_hz=None, margin_s=length_s + 10, vertical_only=True
    ):
        starts = np.round((times - span.start.ns) * (RATE / 1e9)).astype(int)
        kept: list[float] = []
        # The latest window first: a window that barely reaches an onset picks it worst.
        for start in starts[(starts > -length) & (starts < len(span.data))][::-1]:
            first = max(start - lead, 0)
            window = span.data[first : start + length, 2]
            if window.size < lead + PICKING_SAMPLES // 2:
                continue
            psnr = float(peak_snr(preprocess(window)))
            if psnr < min_psnr_db:
                continue
            onset = first + float(picker.onset(window))
            if all(abs(onset - other) > _SAME_PICK for other in kept[-50:]):
                kept.append(onset)
                if span.wanted[round(onset)]:
                    rows.append((span.station, "P", span.times_ns(onset), psnr, span.channels["Z"]))
    return picks_table(rows, "psnr_db")
