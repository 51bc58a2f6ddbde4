"""From a Stream, an event and a station table to checked Z, R and T records."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from obspy import Stream, Trace, UTCDateTime
from scipy import fft
from scipy.interpolate import CubicSpline

from seislab.earth.projection import distance_azimuth
from seislab.earth.wavenumber_grid import band_taper
from seislab.errors import InputError, warn
from seislab.source import channels
from seislab.source.filters import DERIVATIVES, check_band, decay_s, filtered_spectrum
from seislab.tables import numbers, require_columns

#: Nothing arrives faster than this at regional distances, km/s.
FASTEST = 8.5
#: The speed of the largest arrivals in the crust, km/s.
SHEAR = 3.5
_STOP_BAND_LEVEL = 0.05  # of the pass band's; two poles run both ways give about 0.01


@dataclass(frozen=True, eq=False)
class Record:
    """One component of ground motion, unfiltered, with times in seconds after the origin."""

    station: str
    component: str
    quantity: str
    distance_km: float
    azimuth: float
    start_s: float
    dt: float
    data: NDArray[np.float64]

    @property
    def end_s(self) -> float:
        """The time of the last sample."""
        return self.start_s + (len(self.data) - 1) * self.dt

    @property
    def name(self) -> str:
        """Station and component, for messages."""
        return f"{self.station} {self.component}"

    def check_nyquist(self, high: float) -> None:
        """Raise an `InputError` unless the record holds frequencies up to `high` Hz."""
        if high >= 0.5 / self.dt:
            raise InputError(
                f"The band reaches {high:g} Hz, which is not below the Nyquist frequency of "
                f"{self.name}, {0.5 / self.dt:g} Hz. Lower the band, or use faster-sampled records."
            )

    def is_band_passed(self, band_hz: tuple[float, float]) -> bool:
        """Say whether the displacement spectrum is all but empty an octave off both corners."""
        low, high = band_hz
        frequencies = fft.rfftfreq(len(self.data), self.dt)[1:]
        tapered = (self.data - self.data.mean()) * np.hanning(len(self.data))
        amplitudes = np.abs(fft.rfft(tapered))[1:] / frequencies ** DERIVATIVES[self.quantity]
        inside, below, above = (
            amplitudes[(frequencies >= start) & (frequencies <= end)]
            for start, end in (band_hz, (low / 4, low / 2), (2 * high, 4 * high))
        )
        if not (inside.size and below.size and above.size):
            return False
        return bool(max(below.mean(), above.mean()) < _STOP_BAND_LEVEL * inside.mean())

    def sampled(
        self,
        band_hz: tuple[float, float],
        dt: float,
        npts: int,
        *,
        start_s: float = 0.0,
        quantity: str | None = None,
        fmax: float | None = None,
    ) -> NDArray[np.float64]:
        """Band-pass the record and sample it at ``start_s + k dt``; NaN where it has no data.

        `quantity` converts between displacement and velocity. `fmax` applies the taper that
        Green's functions computed with that `fmax` carry.
        """
        band_hz = low, high = check_band(band_hz)
        self.check_nyquist(high)
        times = start_s + dt * np.arange(npts)
        inside = (times > self.start_s - self.dt / 2) & (times < self.end_s + self.dt / 2)
        result = np.full(npts, np.nan)
        if not inside.any():
            return result
        piece = self._cut(min(start_s, 0) - 8 * decay_s(band_hz), times[-1] + 3 / low)
        piece = piece._from_rest(low)
        derivatives = DERIVATIVES[quantity or self.quantity] - DERIVATIVES[self.quantity]
        frequencies, spectrum = filtered_spectrum(piece.data, self.dt, band_hz, derivatives)
        spectrum *= band_taper(frequencies, fmax or 0.5 / dt)
        # Return to time at a rate high enough for a spline to be exact, whatever the two rates.
        period = 1 / frequencies[1]
        size = fft.next_fast_len(int(40 * high * period), real=True)
        dense = fft.irfft(spectrum, size) * size * self.dt / period
        spline = CubicSpline(piece.start_s + np.arange(size) * period / size, dense)
        result[inside] = spline(times[inside])
        return result

    def _cut(self, start_s: float, end_s: float) -> "Record":
        first = max(0, int((start_s - self.start_s) / self.dt))
        last = int((end_s - self.start_s) / self.dt) + 2
        return replace(self, start_s=self.start_s + first * self.dt, data=self.data[first:last])

    def _from_rest(self, lowest_hz: float) -> "Record":
        """Remove the level before the earthquake, and lead into the record from zero.

        The mean of the whole record would not do: near the source it holds the static offset. The
        lead is the noise mirrored through its starting point, so that slow drift meets the filter
        without a corner.
        """
        quiet = max(1, int((self.distance_km / FASTEST / 2 - self.start_s) / self.dt))
        noise = self.data[:quiet]
        data = self.data - noise.mean()
        if len(noise) < 8:
            return replace(self, data=data)
        first = data[: min(len(noise), int(1 / lowest_hz / self.dt) + 2)]
        level = np.polyfit(np.arange(len(first)), first, 1)[1]
        lead = 2 * level - data[len(noise) - 1 : 0 : -1]
        lead *= np.sin(np.linspace(0, np.pi / 2, len(lead))) ** 2
        start_s = self.start_s - len(lead) * self.dt
        return replace(self, start_s=start_s, data=np.concatenate([lead, data]))


def mostly_band_passed(records: list[Record], band_hz: tuple[float, float]) -> bool:
    """Whether more than half of the records have already been filtered to this band."""
    return sum(record.is_band_passed(band_hz) for record in records) > len(records) / 2


def event_origin(event: Any) -> tuple[UTCDateTime, float, float]:
    """Return the origin time, latitude and longitude of one catalog row."""
    if isinstance(event, pd.DataFrame):
        if len(event) != 1:
            raise InputError(
                f"The event must be one catalog row, not {len(event)}. Use catalog.iloc[i]."
            )
        event = event.iloc[0]
    fields = ("time", "latitude", "longitude")
    if isinstance(event, pd.Series | Mapping):
        time, latitude, longitude = (event.get(name) for name in fields)
    else:
        time, latitude, longitude = (getattr(event, name, None) for name in fields)
    try:
        stamp = pd.Timestamp(str(time) if isinstance(time, UTCDateTime) else time)
        place = np.array([latitude, longitude], dtype=float)
    except (TypeError, ValueError):
        stamp, place = pd.NaT, np.full(2, np.nan)
    if pd.isna(stamp) or pd.api.types.is_number(time) or not np.isfinite(place).all():
        raise InputError(
            "The event must be a catalog row with a time (a date, UTC), a latitude and a "
            f"longitude; got time={time!r}, latitude={latitude!r}, longitude={longitude!r}."
        )
    stamp = stamp.tz_convert(None) if stamp.tzinfo else stamp
    return UTCDateTime(stamp.isoformat()), float(place[0]), float(place[1])


def station_of(trace: Trace, names: Any) -> str | None:
    """Return the name among `names` of a trace's station: "NET.STA", or the bare code."""
    code, network = trace.stats.station, trace.stats.network
    for name in (f"{network}.{code}", code):
        if name in names:
            return name
    matches = [] if network else [name for name in names if name.endswith(f".{code}")]
    return matches[0] if len(matches) == 1 else None


def gather_records(stream: Stream, event: Any, stations: pd.DataFrame) -> list[Record]:
    """Check, merge and rotate a stream. The records come nearest first, then as Z, R, T.

    Whatever cannot be used is left out with a warning that says why.
    """
    channels.check_stream(stream)
    channels.check_units(stream)
    origin, latitude, longitude = event_origin(event)
    places = _places(stations)
    by_station: dict[str | None, list[Trace]] = defaultdict(list)
    for trace in stream:
        by_station[station_of(trace, places)].append(trace)
    if unknown := by_station.pop(None, []):
        codes = sorted({f"{t.stats.network}.{t.stats.station}".lstrip(".") for t in unknown})
        message = f"The stations table has no position for {', '.join(codes)}"
        if not by_station:
            raise InputError(f"{message}. Add them, named 'NET.STA' as in the records.")
        warn(f"{message}, so those records are left out.")
    records = []
    for name, traces in by_station.items():
        assert name is not None
        km, azimuth, back = map(float, distance_azimuth(latitude, longitude, *places[name]))
        if km == 0:
            azimuth, back = 0.0, 180.0
        usable = channels.usable_channels(traces, origin + km / SHEAR)
        for component, trace in channels.to_zrt(usable, back).items():
            stats = trace.stats
            start_s = stats.starttime - origin
            records.append(
                Record(
                    name, component, stats.quantity, km, azimuth, start_s, stats.delta, trace.data
                )
            )
    if not records:
        raise InputError(
            "No record is usable: each is flat, clipped or of unknown orientation, as the "
            "warnings say. Mend or replace them."
        )
    return sorted(records, key=lambda r: (r.distance_km, r.station, "ZRT".index(r.component)))


def _places(stations: pd.DataFrame) -> dict[str, tuple[float, float]]:
    require_columns(stations, ["station", "latitude", "longitude"], "stations")
    places: dict[str, tuple[float, float]] = {}
    rows = (
        stations["station"].astype(str),
        numbers(stations, "latitude"),
        numbers(stations, "longitude"),
    )
    for name, *place in zip(*rows, strict=True):
        if np.isfinite(place).all() and not np.allclose(
            places.setdefault(name, (place[0], place[1])), place, rtol=0, atol=1e-3
        ):
            raise InputError(f"Station {name} is listed at two positions. Keep one of its rows.")
    return places
