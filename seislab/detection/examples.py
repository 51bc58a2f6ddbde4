"""Labelled windows for training and testing, and how to cut them from your own records."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from obspy import Stream

from seislab.detection.excerpts import nanoseconds
from seislab.detection.features import DETECTION_SAMPLES, RATE, preprocess
from seislab.detection.records import as_stream
from seislab.detection.sensors import by_station
from seislab.detection.spans import Span, spans
from seislab.errors import InputError, warn
from seislab.location.inputs import event_picks, phase_numbers, station_rows
from seislab.results import Result
from seislab.tables import require_columns, utc_times

__all__ = ["Examples", "cut_examples"]

_LEAST_LEAD = 300  # samples of noise before P
_EVENT_SAMPLES, _LEAD = 3000, 1000
_NOISE_GROUP_S = 200


@dataclass(frozen=True)
class Examples(Result):
    """Raw vertical windows at 100 Hz, one a row, with and without an earthquake.

    `events` are at least 20 s long, with P at sample `p`, 3 s or more from either end. `noise`
    windows are 20 s long. `event_ids` and `noise_ids` name the earthquake or the stretch of time
    behind each row; `split` never parts rows that share a name.

    Examples
    --------
    >>> data = np.random.default_rng(0).normal(size=(8, 2000))
    >>> examples = Examples(data, np.full(8, 500), list("aabbccdd"), data, list("efghijkl"))
    >>> [len(part.events) for part in examples.split(held_out=0.25)]
    [6, 2]
    """

    events: np.ndarray
    p: np.ndarray
    event_ids: Sequence[str] | np.ndarray
    noise: np.ndarray
    noise_ids: Sequence[str] | np.ndarray

    def __post_init__(self) -> None:
        kinds = {"events": float, "p": float, "event_ids": str, "noise": float, "noise_ids": str}
        for name, kind in kinds.items():
            try:
                object.__setattr__(self, name, np.array(getattr(self, name), dtype=kind))
            except (TypeError, ValueError) as error:
                raise InputError(f"{name} must be an array with rows of one length.") from error
        events, noise = self.events, self.noise
        if events.ndim != 2 or events.shape[1] < DETECTION_SAMPLES or not len(events):
            raise InputError(f"events needs rows of 2000 samples or more, not {events.shape}.")
        if noise.ndim != 2 or noise.shape[1] != DETECTION_SAMPLES:
            raise InputError(f"noise needs rows of 2000 samples, not the shape {noise.shape}.")
        shapes = [np.shape(labels) for labels in (self.p, self.event_ids, self.noise_ids)]
        if shapes != [(len(events),), (len(events),), (len(noise),)]:
            raise InputError("Give one p and one id for each event, and one id for each noise row.")
        if not (np.isfinite(events).all() and np.isfinite(noise).all()):
            raise InputError("The windows hold NaN or infinity. Leave those windows out.")
        if not np.all((self.p >= _LEAST_LEAD) & (self.p <= events.shape[1] - _LEAST_LEAD)):
            raise InputError(
                "p counts samples, and must be 300 or more from either end of its row."
            )
        object.__setattr__(self, "p", np.round(self.p).astype(int))

    def split(self, *, held_out: float = 0.25, seed: int = 0) -> tuple["Examples", "Examples"]:
        """(training, held out), with this fraction of the earthquakes and of the noise held out."""
        if not 0 < held_out < 1 or len(set(self.event_ids)) < 2:
            raise InputError("A split needs two earthquakes, and held_out between 0 and 1.")
        event, noise = (_chosen(ids, held_out, seed) for ids in (self.event_ids, self.noise_ids))
        return self._rows(~event, ~noise), self._rows(event, noise)

    def detection_windows(self) -> tuple[np.ndarray, np.ndarray]:
        """Every example as a raw 20 s window, earthquakes first, and whether each is one."""
        first = np.clip(self.p - 700, 0, self.events.shape[1] - DETECTION_SAMPLES)
        samples = first[:, None] + np.arange(DETECTION_SAMPLES)
        windows = np.concatenate([np.take_along_axis(self.events, samples, axis=1), self.noise])
        return windows, np.arange(len(windows)) < len(self.events)

    def weakened(self, *, peak_to_noise: float) -> "Examples":
        """A harder test: each earthquake shrunk and added to one of the noise windows.

        Between 1 and 20 Hz, its peak is `peak_to_noise` standard deviations of that noise. Every
        window, of either class, comes back filtered to that band.
        """
        if not (len(self.noise) and 0 < peak_to_noise < np.inf):
            raise InputError("Weakening needs noise windows, and a positive peak_to_noise.")
        quiet = preprocess(self.noise)
        rows = np.linspace(0, len(quiet) - 1, len(self.events)).astype(int)
        inner = quiet[rows, 50:-50]  # clear of the taper
        noise = np.pad(inner, ((0, 0), (0, self.events.shape[1] - inner.shape[1])), "reflect")
        signal = peak_to_noise * noise.std(axis=1, keepdims=True) * preprocess(self.events)
        return Examples(signal + noise, self.p, self.event_ids, quiet, self.noise_ids)

    def _rows(self, event: np.ndarray, noise: np.ndarray) -> "Examples":
        event_ids, noise_ids = np.asarray(self.event_ids), np.asarray(self.noise_ids)
        return Examples(
            self.events[event], self.p[event], event_ids[event], self.noise[noise], noise_ids[noise]
        )

    def _summary(self) -> dict[str, Any]:
        return {
            "events": f"{len(self.events)} windows of {len(set(self.event_ids))} earthquakes",
            "noise": f"{len(self.noise)} windows",
        }

    def __repr__(self) -> str:
        return "Examples({events}; noise: {noise})".format(**self._summary())


def _chosen(ids: Sequence[str] | np.ndarray, fraction: float, seed: int) -> np.ndarray:
    # A hash, unlike a generator, gives the same split in every version of NumPy. The shipped
    # weights rely on that: what they were not trained on must stay held out.
    names = sorted(set(ids), key=lambda name: hashlib.sha256(f"{seed} {name}".encode()).digest())
    count = min(max(round(fraction * len(names)), 1), len(names) - 1)
    return np.isin(ids, names[:count])


def cut_examples(stream: Stream, picks: pd.DataFrame, *, coda_s: float = 60.0) -> Examples:
    """Examples from continuous records and the picks of their known earthquakes.

    Each P pick (`station`, `phase`, `time`, `event_id`) gives 30 s, from 10 s before it. Noise is
    every 20 s that is clear of all picks, at any station, from 10 s before to `coda_s` after.
    Picks without 30 s of live vertical record are counted in a warning.

    Examples
    --------
    >>> import obspy
    >>> pick = {"station": "BW.RJOB", "phase": "P", "time": "2009-08-24T00:20:13", "event_id": "a"}
    >>> cut_examples(obspy.read(), pd.DataFrame([pick]))
    Examples(1 windows of 1 earthquakes; noise: 0 windows)
    """
    require_columns(picks, ["station", "phase", "time", "event_id"], "picks")
    if not 0 <= coda_s < np.inf:
        raise InputError(f"coda_s must be zero or more seconds, not {coda_s}.")
    table = picks.assign(ns=known_times(picks)).reset_index(drop=True)
    wanted = event_picks(table)
    wanted = wanted[phase_numbers(wanted, "picks") == 0]
    stream = as_stream(stream)
    names = list(by_station(stream))
    rows = station_rows(wanted["station"], pd.DataFrame({"station": names}))
    recorded_as = np.array([*names, None])[rows]
    events = {}
    noise: list[tuple[np.ndarray, str]] = []
    for span in spans(stream, "Cutting", rate=RATE, band_hz=None, margin_s=40, vertical_only=True):
        vertical = span.data[:, 2]
        own = wanted[recorded_as == span.station]
        for row, p in ((own["ns"] - span.start.ns) * (RATE / 1e9)).round().astype(int).items():
            if _LEAD <= p <= len(vertical) - _EVENT_SAMPLES + _LEAD and span.wanted[p]:
                events[row] = vertical[p - _LEAD : p - _LEAD + _EVENT_SAMPLES].copy()
        noise += quiet_windows(span, table["ns"].to_numpy(), coda_s)
    if not events:
        raise InputError(
            "No P pick with an event_id has 10 s of vertical record before it and 20 s after. "
            "Check that the picks' station names and times match the waveforms."
        )
    if missed := wanted.index.difference(list(events)).tolist():
        stations = ", ".join(sorted(set(wanted.loc[missed, "station"].astype(str))))
        warn(f"{len(missed)} P picks lack 30 s of live vertical record, at {stations}.")
    return Examples(
        np.array(list(events.values())),
        np.full(len(events), _LEAD),
        wanted.loc[list(events), "event_id"].tolist(),
        np.reshape([window for window, _ in noise], (-1, DETECTION_SAMPLES)),
        [name for _, name in noise],
    )


def known_times(table: pd.DataFrame) -> np.ndarray:
    """A table's times as nanoseconds since 1970, or an `InputError` if one is missing."""
    times = utc_times(table)
    if times.isna().any():
        raise InputError(f"Row {times.index[times.isna()][0]} has no time. Drop it, or fill it in.")
    return nanoseconds(times)


def quiet_windows(span: Span, busy_ns: np.ndarray, coda_s: float) -> list[tuple[np.ndarray, str]]:
    """The 20 s windows of a span that keep clear of `busy_ns`, each with its stretch of time."""
    busy = np.sort(busy_ns)
    found = []
    for first in span.window_starts(DETECTION_SAMPLES, DETECTION_SAMPLES)[1:-1]:
        start = int(span.times_ns(first))
        low, high = np.searchsorted(busy, [start - round(coda_s * 1e9), start + 30 * 10**9])
        if low == high and span.wanted[first + DETECTION_SAMPLES // 2]:
            stretch = (start + 10**10) // (_NOISE_GROUP_S * 10**9)
            found.append((span.data[first : first + DETECTION_SAMPLES, 2].copy(), str(stretch)))
    return found
