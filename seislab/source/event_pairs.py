"""The same stretch of two events' records at one sensor: where it lies, and whether it is sound."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from obspy import Stream, Trace, UTCDateTime
from obspy.core import Stats

from seislab.detection.faults import clipped
from seislab.detection.sensors import by_station, components, ranked_sensors
from seislab.earth.projection import distance_azimuth
from seislab.earth.tensor import moment_from_mw
from seislab.errors import InputError
from seislab.location.inputs import PHASES, phase_numbers, station_rows
from seislab.source.channels import check_stream
from seislab.source.crack import corner_frequency
from seislab.tables import as_text, numbers, require_columns, utc_times

_TYPICAL_STRESS_DROP_PA = 5e6
_TYPICAL_VS_KM_S = 3.5
_S_OVER_P_TIME = 1.73


class UnusableError(Exception):
    """A record cannot serve; the message says why."""


@dataclass(frozen=True)
class Windows:
    """Samples of shape (event, window, channel, time), and what is `missing` from the channels."""

    data: NDArray
    dt: float
    missing: str


class EventPairs:
    """A stream with the catalog and picks that say where in it a target and its EGFs are."""

    def __init__(
        self, stream: Stream, catalog: pd.DataFrame, picks: pd.DataFrame, target: Any
    ) -> None:
        check_stream(stream)
        require_columns(catalog, ("event_id", "time", "magnitude"), "catalog")
        require_columns(picks, ("event_id", "station", "phase", "time"), "picks")
        self.events = catalog.assign(time=utc_times(catalog)).set_axis(as_text(catalog.event_id))
        self.target = self.event_id(target)
        self.sensors = {name: ranked_sensors(traces) for name, traces in by_station(stream).items()}
        rows = station_rows(picks.station, pd.DataFrame({"station": list(self.sensors)}))
        phases = phase_numbers(picks, "picks")
        used = (rows >= 0) & (phases >= 0)
        keys = [
            as_text(picks.event_id).to_numpy()[used],
            np.array(list(self.sensors))[rows[used]],
            PHASES[phases[used]],
        ]
        self._picks = utc_times(picks)[used].groupby(keys).min().dropna().to_dict()
        if not any(
            (self.target, name, "S") in self._picks or (self.target, name, "P") in self._picks
            for name in self.sensors
        ):
            raise InputError(
                f"Event {self.target} has no pick at any station of the records "
                f"({', '.join(list(self.sensors)[:5])}). Check that the picks carry its event_id, "
                "and name their stations in the same way."
            )

    def event_id(self, event: Any) -> str:
        """The id of an event given by its id or its catalog row."""
        if isinstance(event, pd.DataFrame) and len(event) == 1:
            event = event.iloc[0]
        given = event["event_id"] if isinstance(event, pd.Series | dict) else event
        name = as_text(pd.Series([getattr(given, "event_id", given)]))[0]
        found = np.count_nonzero(self.events.index == name)
        if found != 1:
            raise InputError(
                f"The catalog has {found} events with the event_id {name!r}. It needs exactly one."
            )
        return name

    def expected_corner_hz(self, *, required: bool = True) -> float:
        """The target's corner frequency, if its stress drop is a usual one."""
        magnitude = self.events.magnitude[self.target]
        if pd.isna(magnitude):
            if not required:
                return np.nan
            raise InputError(f"Event {self.target} has no magnitude. Give it one in the catalog.")
        moment = moment_from_mw(magnitude)
        return float(corner_frequency(moment, _TYPICAL_STRESS_DROP_PA, vs=_TYPICAL_VS_KM_S))

    def travel_time(self, station: str, phase: str) -> float:
        """Seconds from the target's origin to its pick. P may be estimated from S."""
        pick = self._picks.get((self.target, station, phase))
        if pick is not None:
            return (pick - self.events.time[self.target]).total_seconds()
        if phase == "P" and (self.target, station, "S") in self._picks:
            return self.travel_time(station, "S") / _S_OVER_P_TIME
        raise UnusableError(f"the target has no {phase} pick")

    def arrival(self, event: str, station: str, phase: str) -> UTCDateTime:
        """An event's pick; without one, the target's arrival moved by their usual time apart."""
        pick = self._picks.get((event, station, phase))
        if pick is None:
            origin = self.events.time[self.target]
            delays = [
                self._picks[event, name, kind] - self._picks[self.target, name, kind]
                for name in self.sensors
                for kind in "PS"
                if (event, name, kind) in self._picks and (self.target, name, kind) in self._picks
            ]
            delay = sorted(delays)[len(delays) // 2] if delays else self.events.time[event] - origin
            pick = origin + delay + pd.Timedelta(seconds=self.travel_time(station, phase))
        return UTCDateTime(pick.timestamp())

    def s_minus_p(self, station: str) -> float:
        """Seconds between the target's two arrivals. Either may be estimated from the other."""
        p_time = self.travel_time(station, "P")
        if (self.target, station, "S") in self._picks:
            return self.travel_time(station, "S") - p_time
        return (_S_OVER_P_TIME - 1) * p_time

    def windows(
        self, station: str, starts: Sequence[Sequence[UTCDateTime]], length_s: float, wanted: str
    ) -> Windows:
        """Cut at `starts` (target's, EGF's) from the best sensor that has sound components.

        `wanted` is "Z", "NE" or "ZNE". A component is used only if both events have it.
        """
        troubles: list[str] = []
        for sensor in self.sensors[station]:
            channels: dict[str, list[Trace]] = {}
            for trace, letter in zip(sensor, components(sensor), strict=True):
                if letter and letter in wanted:
                    channels.setdefault(trace.stats.channel, []).append(trace)
            cuts, faults = [], []
            for channel, traces in sorted(channels.items()):
                try:
                    cuts.append(_cut_channel(traces, starts, length_s))
                except UnusableError as error:
                    faults.append(f"{channel} {error}")
            if len(channels) < len(wanted):
                kind = (
                    "horizontal" if "Z" not in wanted else "vertical" if wanted == "Z" else "third"
                )
                faults.append(f"a {kind} component is missing")
            if len({dt for _, dt in cuts}) == 1:
                data = np.stack([samples for samples, _ in cuts], axis=2)
                return Windows(data, cuts[0][1], "; ".join(faults))
            troubles += faults or ["the components differ in sampling rate"]
        raise UnusableError("; ".join(dict.fromkeys(troubles)))


def _cut_channel(
    traces: list[Trace], starts: Sequence[Sequence[UTCDateTime]], length_s: float
) -> tuple[NDArray, float]:
    """The first window of each event is its signal, or the start of it."""
    cuts, intervals, quantities = [], set(), set()
    for event, times in zip(("target", "EGF"), starts, strict=True):
        windows = [_cut(traces, time, length_s, event) for time in times]
        intervals |= {round(stats.delta, 6) for _, stats in windows}
        quantities |= {stats.get("quantity") for _, stats in windows}
        if np.mean(np.diff(windows[0][0]) == 0) > 0.5:
            raise UnusableError(f"is flat in the {event}'s window")
        cuts.append([samples for samples, _ in windows])
    if len(intervals) > 1:
        raise UnusableError("has another sampling rate for each event")
    if len(quantities - {None}) > 1:
        raise UnusableError("is not the same quantity for both events")
    return np.array(cuts), windows[0][1].delta


def _cut(
    traces: list[Trace], start: UTCDateTime, length_s: float, event: str
) -> tuple[NDArray, Stats]:
    end = start + length_s
    pieces = Stream([t for t in traces if t.stats.starttime < end and t.stats.endtime > start])
    if len(pieces) > 1:
        pieces = pieces.slice(start - 1, end + 1).copy().merge(method=-1)  # joins exact neighbours
    for trace in pieces:
        dt = trace.stats.delta
        first, npts = round((start - trace.stats.starttime) / dt), round(length_s / dt)
        if first < 0 or first + npts > len(trace):
            continue
        samples = np.ma.filled(trace.data[first : first + npts].astype(float), np.nan)
        if not np.isfinite(samples).all():
            continue
        if npts < 32:
            raise UnusableError(f"has only {npts} samples in a window")
        marked = any(a <= end and b >= start for a, b in trace.stats.get("clipped", ()))
        if marked or clipped(samples).size:
            raise UnusableError(f"is clipped for the {event}")
        return samples, trace.stats
    raise UnusableError(f"has a gap or no record for the {event} at {start}")


def station_paths(event: Any, stations: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The `distance_km` and `azimuth` from an event to each of `names`; NaN if it is not listed."""
    require_columns(stations, ("station", "latitude", "longitude"), "stations")
    rows = station_rows(names, stations)
    places = (np.append(numbers(stations, n), np.nan)[rows] for n in ("latitude", "longitude"))
    km, azimuths, _ = distance_azimuth(event["latitude"], event["longitude"], *places)
    return pd.DataFrame({"distance_km": km, "azimuth": azimuths}, index=list(names))
