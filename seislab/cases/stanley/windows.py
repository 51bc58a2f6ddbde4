"""Labelled windows on which to train and test the Stanley study's detector and picker.

We have no Stanley waveforms. The earthquakes are from northern California, and the noise is from
the quiet 40 minutes before the Ridgecrest M6.4.
"""

import dataclasses
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from obspy import Stream, Trace

from seislab.cases.origin import Origin, fetch_or_none
from seislab.cases.ridgecrest.records import ContinuousRecords, continuous_records
from seislab.cases.stanley.simulated_windows import simulate
from seislab.detection.examples import Examples, known_times, quiet_windows
from seislab.detection.features import BAND_HZ, RATE
from seislab.detection.onsets import sta_lta
from seislab.detection.resampling import filtered
from seislab.detection.spans import Span, spans
from seislab.results import Result

__all__ = ["labelled_windows"]

_NAME = "labelled-windows-ncedc"
_QUIET_UNTIL = "2019-07-04 17:30"
_CODA_S = 30.0


@dataclass(frozen=True)
class LabelledWindows(Result):
    """Thirty-second earthquake records with their arrivals, and examples cut from them.

    `stream` holds every component. Each window is a station of its own there, and `picks` has
    its P and S. `training` and `held_out` are the verticals, with noise, and share no earthquake
    and no stretch of time. The shipped networks saw `training` only.

    >>> len(labelled_windows(simulated=True).picks)
    308
    """

    stream: Stream
    picks: pd.DataFrame
    training: Examples
    held_out: Examples
    origin: Origin

    def _summary(self) -> dict[str, Any]:
        parts = {"training": self.training, "held out": self.held_out}
        return {
            name: f"{len(part.events)} earthquakes, {len(part.noise)} noise windows"
            for name, part in parts.items()
        } | {"origin": self.origin.kind}


def labelled_windows(*, simulated: bool = False) -> LabelledWindows:
    """154 earthquakes with analysts' P and S times, and noise; a quarter of each is held out.

    The records have no absolute time, so all begin in 1970. With `simulated`, or if the data
    cannot be had, they are simulated, and `origin` says so.

    >>> windows = labelled_windows(simulated=True)
    >>> len(windows.training.events), len(windows.held_out.events), windows.origin.kind
    (116, 38, 'simulated')
    """
    if simulated:
        source = "Decaying random P and S wave trains in coloured noise, with known onsets."
        return _assembled(*simulate(), Origin("simulated", source))
    folder = fetch_or_none(_NAME)
    records = continuous_records(end=_QUIET_UNTIL) if folder else None
    if folder is None or records is None or records.origin.missing:
        twin = labelled_windows(simulated=True)
        missing = records.origin.missing if records else _NAME
        return dataclasses.replace(twin, origin=dataclasses.replace(twin.origin, missing=missing))
    labels = pd.read_csv(Path(__file__).with_name("window_labels.csv"), comment="#")
    windows = []
    for name in labels["name"]:
        with np.load(folder / "waveform_pred" / f"{name}.npz", allow_pickle=False) as stored:
            windows.append(stored["data"])
    source = (
        "Earthquakes from the Northern California Earthquake Data Center with its analysts' "
        "arrival times, as distributed with PhaseNet (Zhu and Beroza 2019); noise from the "
        "Southern California Seismic Network and the Plate Boundary Observatory at Ridgecrest."
    )
    return _assembled(labels, np.array(windows), *_noise(records), Origin("recorded", source))


def _assembled(
    labels: pd.DataFrame, data: np.ndarray, noise: np.ndarray, noise_ids: list[str], origin: Origin
) -> LabelledWindows:
    stream = Stream(
        [
            Trace(samples.copy(), {"station": name, "channel": letter, "sampling_rate": RATE})
            for name, window in zip(labels["name"], data, strict=True)
            for letter, samples in zip("ENZ", window.T, strict=True)
            if samples.any()  # vertical-only stations come with horizontals of zeros
        ]
    )
    picks = labels.melt("name", var_name="phase").sort_values(["name", "phase"], ignore_index=True)
    picks = pd.DataFrame(
        {
            "station": picks["name"],
            "phase": picks["phase"].str.upper(),
            "time": pd.to_datetime(picks["value"] * 10_000, unit="us", utc=True),
            "event_id": picks["name"].str.split("_").str[2],
        }
    )
    event_ids = labels["name"].str.split("_").str[2].tolist()
    examples = Examples(data[..., 2], labels["p"].to_numpy(), event_ids, noise, noise_ids)
    return LabelledWindows(stream, picks, *examples.split(), origin)


def _noise(records: ContinuousRecords) -> tuple[np.ndarray, list[str]]:
    verticals = records.stream.select(component="Z")
    found = list(spans(verticals, "Cutting", rate=RATE, band_hz=None, margin_s=40))
    busy = np.concatenate([known_times(records.reference), _coincidences(found)])
    windows = [window for span in found for window in quiet_windows(span, busy, _CODA_S)]
    return np.array([samples for samples, _ in windows]), [name for _, name in windows]


def _coincidences(found: list[Span]) -> np.ndarray:
    """When three stations trigger within five seconds: earthquakes too small for the catalog.

    What shakes only one or two stations stays in the noise, as a detector will meet it.
    """
    triggers = pd.concat(
        pd.DataFrame({"station": span.station, "second": span.times_ns(samples) // 10**9})
        for span in found
        for samples in [np.flatnonzero(sta_lta(filtered(span.data[:, 2], RATE, BAND_HZ)) > 6)]
    ).drop_duplicates()
    seconds = triggers["second"]
    together = [
        first
        for first in seconds.unique()
        if triggers["station"][seconds.between(first, first + 5)].nunique() >= 3
    ]
    return np.array(together, dtype=np.int64) * 10**9
