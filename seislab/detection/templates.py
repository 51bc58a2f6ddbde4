"""Cut the waveforms of known earthquakes, for the matched filter to search with."""

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime

from seislab.detection import excerpts
from seislab.detection.excerpts import SECOND, Band
from seislab.detection.records import as_stream
from seislab.detection.sensors import station_name
from seislab.errors import InputError, listed, warn
from seislab.tables import numbers

__all__ = ["cut_templates"]

_NOISE_S = 2.0


def cut_templates(
    stream: Stream,
    catalog: pd.DataFrame,
    picks: pd.DataFrame,
    *,
    before_s: float = 0.5,
    after_s: float = 3.5,
    band_hz: Band = (2.0, 32.0),
    sampling_rate: float | None = None,
    min_snr: float = 2.0,
    min_stations: int = 3,
) -> list[Stream]:
    """One template for each event: P on the vertical, and S on the horizontals.

    The windows and the band are those of Neves et al. (2024). Give the raw records, here and to
    `match_templates`: a template remembers its filter, and the search applies the same one.

    Parameters
    ----------
    catalog, picks
        Events, and their picks with `event_id`.
    before_s, after_s
        The window about each arrival, in seconds.
    band_hz
        Corners of the band-pass filter, or None for records that are filtered already.
    sampling_rate
        In Hz. By default that of most channels, and at most 100.
    min_snr
        A window is kept if its RMS is this many times that of the 2 s before the P window.
    min_stations
        An event needs windows at this many stations (or at all that have its picks and records),
        since one station cannot tell where a match is. A warning names those that fall short.

    Returns
    -------
    Streams in the catalog's order. The stats of each trace hold `event_id`, `origin_time`,
    `magnitude`, `phase` and `band_hz`.

    Examples
    --------
    >>> import obspy
    >>> catalog = pd.DataFrame({"event_id": ["a"], "time": ["2009-08-24 00:20:06"]})
    >>> picks = pd.DataFrame({"event_id": "a", "station": "BW.RJOB", "phase": ["P", "S"],
    ...                       "time": ["2009-08-24 00:20:07.7", "2009-08-24 00:20:08.7"]})
    >>> [template] = cut_templates(obspy.read(), catalog, picks)
    >>> sorted((trace.stats.channel, trace.stats.phase) for trace in template)
    [('EHE', 'S'), ('EHN', 'S'), ('EHZ', 'P')]
    """
    stream = as_stream(stream)
    rate = excerpts.usual_rate(stream, highest=100.0) if sampling_rate is None else sampling_rate
    if not 10 <= (before_s + after_s) * rate < np.inf:
        raise InputError(
            f"A window from {before_s} s before to {after_s} s after an arrival holds under ten "
            f"samples at {rate} Hz. Lengthen it."
        )
    count, lead = round((before_s + after_s) * rate), round(before_s * SECOND)
    events = excerpts.arrivals_of(catalog, picks)
    sizes = numbers(catalog, "magnitude") if "magnitude" in catalog else [np.nan] * len(events)
    templates = [Stream() for _ in events]
    recording = np.zeros(len(events), int)
    reach = max(abs(before_s) + _NOISE_S, after_s)
    for at, sensor in excerpts.around_arrivals(stream, events, reach, rate, band_hz):
        recording[at.row] += 1
        quiet = (at.p or at.origin) - lead - round(_NOISE_S * SECOND)
        for phase, time in (("P", at.p), ("S", at.s)):
            for trace in sensor.showing(phase):
                cut = None if time is None else excerpts.window(trace, time - lead, count)
                noise = excerpts.window(trace, quiet, round(_NOISE_S * rate))
                if cut is None or (noise and _spread(cut[1]) < min_snr * _spread(noise[1])):
                    continue
                start, data = cut
                header = {key: trace.stats[key] for key in ("network", "station", "location")}
                header |= {
                    "channel": trace.stats.channel,
                    "starttime": UTCDateTime(ns=start),
                    "sampling_rate": rate,
                    "event_id": at.event_id,
                    "origin_time": UTCDateTime(ns=at.origin),
                    "magnitude": float(sizes[at.row]),
                    "phase": phase,
                    "band_hz": band_hz and tuple(band_hz),
                    "clipped": trace.stats.clipped,
                }
                templates[at.row].append(Trace(data.copy(), header))
    heard = [len({station_name(trace) for trace in template}) for template in templates]
    enough = heard >= np.maximum(np.minimum(min_stations, recording), 1)
    if poor := excerpts.event_names(catalog)[~enough].tolist():
        warn(
            f"No template was cut for event {listed(poor)}: too few stations are "
            f"{min_snr:g} times above the noise."
        )
    return [template for template, kept in zip(templates, enough, strict=True) if kept]


def _spread(data: np.ndarray) -> float:
    return float(np.std(data, dtype=np.float64))
