"""Cleaned excerpts of a long record: between two times, or around each event's arrivals."""

import math
from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime

from seislab.detection.records import Findings, clean, is_waveform
from seislab.detection.sensors import choose_sensors, components
from seislab.errors import InputError, listed, warn
from seislab.location.inputs import events_of, phase_numbers, station_rows
from seislab.tables import as_text, require_columns, utc_times

Band = tuple[float, float | None] | None
SECOND = 10**9  # times are whole nanoseconds since 1970
_GROUP_S = 600


def nanoseconds(times: pd.Series) -> np.ndarray:
    """UTC times as whole nanoseconds."""
    return times.dt.as_unit("ns").dt.tz_localize(None).to_numpy().astype(np.int64)


def timestamps(values: np.ndarray) -> pd.DatetimeIndex:
    """Nanoseconds as UTC times, to the microsecond."""
    return pd.to_datetime((np.asarray(values, np.int64) + 500) // 1000, unit="us", utc=True)


def grid_index(time: int, rate: float) -> int:
    """The nearest sample on the grid that all channels share.

    Real clocks often sit exactly between two samples, so the tie is moved off the half.
    """
    seconds, rest = divmod(time, SECOND)
    whole, part = divmod(seconds * rate, 1)
    return int(whole) + int(np.floor(part + rest * rate / SECOND + 0.4937))


def usual_rate(stream: Stream, *, highest: float = np.inf) -> float:
    """The sampling rate of the middle channel, rounded to five digits, and at most `highest`."""
    rates = sorted({t.id: t.stats.sampling_rate for t in stream if is_waveform(t)}.values())
    return min(float(f"{rates[len(rates) // 2]:.5g}") if rates else 100.0, highest)


def spans(stream: Stream, *, bridge_s: float) -> list[tuple[int, int]]:
    """The stretches in which anything was recorded, joined across gaps of up to `bridge_s`."""
    joined: list[tuple[int, int]] = []
    for start, end in sorted((t.stats.starttime.ns, t.stats.endtime.ns) for t in stream):
        if joined and start <= joined[-1][1] + bridge_s * SECOND:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def between(stream: Stream, start: int, end: int) -> Stream:
    """The samples from `start` to `end`, without a copy."""
    first, last = UTCDateTime(ns=start), UTCDateTime(ns=end)
    parts = []
    for trace in stream:
        stats = trace.stats
        skipped = max(-math.floor(round((stats.starttime - first) * stats.sampling_rate, 7)), 0)
        spare = max(-math.floor(round((last - stats.endtime) * stats.sampling_rate, 7)), 0)
        if stats.starttime <= last and stats.endtime >= first and skipped + spare < len(trace):
            parts.append(_part(trace, skipped, len(trace) - spare))
    return Stream(parts)


def _part(trace: Trace, first: int, stop: int) -> Trace:
    """Some samples of a trace. ObsPy's `slice` copies the whole header, response and all."""
    part = copy(trace)
    part.stats = copy(trace.stats)
    part.stats.starttime += first * trace.stats.delta
    part.data = trace.data[first:stop]
    return part


def excerpt(
    stream: Stream, start: int, end: int, findings: Findings, rate: float, band_hz: Band
) -> Stream:
    """Cleaned records from `start` to `end`, with a margin in which the filter settles."""
    margin = round(SECOND * max(5, 10 / band_hz[0] if band_hz and band_hz[0] > 0 else 0))
    parts = between(stream, start - margin, end + margin)
    return clean(Stream([_in_phase(part, rate) for part in parts]), findings, rate, band_hz)


def _in_phase(trace: Trace, rate: float) -> Trace:
    """Drop a few leading samples, so that resampling gives the same grid wherever we cut."""
    own = trace.stats.sampling_rate
    if not is_waveform(trace) or abs(own / rate - 1) < 1e-4:
        return trace
    seconds = trace.stats.starttime.ns % SECOND / SECOND + np.arange(min(own, len(trace))) / own
    skipped = int(np.argmin(np.round((seconds * rate + 0.0137) % 1, 3)))
    return _part(trace, skipped, len(trace))


class Arrivals(NamedTuple):
    """The P and S times of one event at one station; None where there is no pick."""

    row: int  # of the event in its catalog
    event_id: str
    origin: int
    station: str
    p: int | None
    s: int | None


def event_names(catalog: pd.DataFrame) -> pd.Index:
    """The `event_id` of each event as text, or an `InputError` if one is used twice."""
    names = pd.Index(as_text(catalog["event_id"]))
    if names.has_duplicates:
        raise InputError(
            f"The catalog has event_id {names[names.duplicated()][0]!r} more than once. "
            "Give each event an id of its own."
        )
    return names


def arrivals_of(catalog: pd.DataFrame, picks: pd.DataFrame) -> list[list[Arrivals]]:
    """For each row of `catalog`, its arrivals. Of repeated picks the earliest counts."""
    require_columns(catalog, ("event_id", "time"), "catalog")
    require_columns(picks, ("event_id", "station", "phase", "time"), "picks")
    names, origins = event_names(catalog), utc_times(catalog)
    if origins.isna().any():
        raise InputError("An event of the catalog has no time. Drop it with catalog.dropna().")
    picks = picks.dropna(subset=["event_id", "time"])
    rows, phases = events_of(picks, names), phase_numbers(picks, "picks")
    found: list[dict[str, dict[str, int]]] = [{} for _ in names]
    times = nanoseconds(utc_times(picks)).tolist()
    for time, row, station, phase in sorted(
        zip(times, rows, picks["station"].astype(str), phases, strict=True)
    ):
        if row >= 0 and phase >= 0:
            found[row].setdefault(station, {}).setdefault("PS"[phase], time)
    events = zip(range(len(names)), names, nanoseconds(origins).tolist(), strict=True)
    return [
        [Arrivals(*event, name, at.get("P"), at.get("S")) for name, at in sorted(heard.items())]
        for event, heard in zip(events, found, strict=True)
    ]


class Sensor(NamedTuple):
    """The cleaned traces of one station."""

    vertical: list[Trace]
    horizontal: list[Trace]

    def showing(self, phase: str) -> list[Trace]:
        """The vertical for P and the horizontals for S; the other kind if there is none."""
        if phase == "P":
            return self.vertical or self.horizontal
        return self.horizontal or self.vertical


def around_arrivals(
    stream: Stream,
    events: list[list[Arrivals]],
    reach_s: float,
    rate: float,
    band_hz: Band,
) -> Iterator[tuple[Arrivals, Sensor]]:
    """Each arrival with its station's records, which reach `reach_s` before and after it.

    Ten minutes are cleaned at a time, so memory does not grow with the record's length.
    """
    findings, reach = Findings(), round(reach_s * SECOND)
    groups: dict[int, list[Arrivals]] = {}
    for event in filter(None, events):
        groups.setdefault(min(_times(event)) // (_GROUP_S * SECOND), []).extend(event)
    wanted, recorded = set(), set()
    for _, group in sorted(groups.items()):
        times = _times(group)
        cleaned = excerpt(stream, min(times) - reach, max(times) + reach, findings, rate, band_hz)
        chosen = choose_sensors(cleaned)
        sensors = [_by_direction(traces) for traces in chosen.values()]
        names = [arrivals.station for arrivals in group]
        wanted |= set(names)
        rows = station_rows(names, pd.DataFrame({"station": list(chosen)}))
        for arrivals, row in zip(group, rows, strict=True):
            if row >= 0:
                recorded.add(arrivals.station)
                yield arrivals, sensors[row]
    findings.announce()
    if missing := sorted(wanted - recorded):
        warn(f"There are no records at the picks of {listed(missing)}, which are passed over.")


def _times(arrivals: list[Arrivals]) -> list[int]:
    return [time for at in arrivals for time in (at.p, at.s) if time is not None]


def _by_direction(traces: Stream) -> Sensor:
    named = list(zip(traces, components(traces), strict=True))
    return Sensor([t for t, c in named if c == "Z"], [t for t, c in named if c in ("N", "E")])


def window(trace: Trace, start: int, count: int) -> tuple[int, np.ndarray] | None:
    """The time of the sample nearest `start`, and `count` samples from it if all are live."""
    rate, zero = trace.stats.sampling_rate, trace.stats.starttime.ns
    first = round((start - zero) * rate / SECOND)
    data = trace.data[max(first, 0) : max(first + count, 0)]
    if first < 0 or len(data) < count or not data.all():
        return None
    return zero + round(first * SECOND / rate), data


def is_clipped(trace: Trace, start: int, end: int) -> bool:
    """Whether a cleaned trace is clipped anywhere from `start` to `end`."""
    return any(a.ns <= end and b.ns >= start for a, b in trace.stats.get("clipped", ()))
