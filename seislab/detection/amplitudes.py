"""Peak amplitudes on a simulated Wood-Anderson seismograph."""

from typing import Any

import numpy as np
import pandas as pd
from obspy import Inventory, Stream, Trace, UTCDateTime
from scipy import fft

from seislab.detection import excerpts
from seislab.detection.excerpts import SECOND
from seislab.detection.records import as_stream
from seislab.errors import listed, warn
from seislab.location.inputs import station_rows
from seislab.tables import numbers, require_columns

__all__ = ["wood_anderson_amplitudes"]

_PERIOD_S, _DAMPING, _MAGNIFICATION = 0.8, 0.7, 2080.0
_SETTLE_S = 4.0  # simulated before the window; its last half is the noise
_VP_OVER_VS = 1.73  # places the window where only one phase is picked
_COLUMNS = {
    "event_id": str,
    "station": str,
    "channel": str,
    "amplitude_mm": float,
    "snr": float,
    "clipped": bool,
}


def wood_anderson_amplitudes(
    stream: Stream,
    catalog: pd.DataFrame,
    picks: pd.DataFrame,
    responses: Inventory | pd.DataFrame | None = None,
    *,
    highpass_hz: float = 0.5,
    clip_counts: float = 0.8 * 2**23,
) -> pd.DataFrame:
    """Zero-to-peak amplitudes (mm) that a Wood-Anderson seismograph would have drawn.

    The instrument has a period of 0.8 s, a damping of 0.7 and a magnification of 2080. The
    window runs from P until S plus half the S - P time plus 2 s, on each horizontal channel (on
    the vertical, where there is none).

    Parameters
    ----------
    stream, catalog, picks
        Raw records, events, and their picks with `event_id`.
    responses
        An ObsPy Inventory, or a stations table with a column `sensitivity` (counts per m/s, flat
        in frequency). It is not needed for traces that carry ``stats.response``, or whose
        ``stats.quantity`` says that they are "velocity" (m/s) or "displacement" (m) already.
        A channel with no known response is left out, and a warning names it.
    highpass_hz
        Keeps the microseism from swamping small events.
    clip_counts
        A window that reaches this many counts is marked `clipped`, as is one with a flat top.
        The default is 80% of the range of a 24-bit digitiser.

    Returns
    -------
    `event_id`, `station`, `channel`, `amplitude_mm`, `snr` (over the peak of the 2 s before P)
    and `clipped`.

    Examples
    --------
    >>> import obspy
    >>> catalog = pd.DataFrame({"event_id": ["a"], "time": ["2009-08-24 00:20:06"]})
    >>> picks = pd.DataFrame({"event_id": "a", "station": "BW.RJOB", "phase": ["P", "S"],
    ...                       "time": ["2009-08-24 00:20:07.7", "2009-08-24 00:20:08.7"]})
    >>> found = wood_anderson_amplitudes(obspy.read(), catalog, picks, obspy.read_inventory())
    >>> found["amplitude_mm"].round(2).tolist()
    [0.04, 0.06]
    """
    stream = as_stream(stream)
    events = [list(map(_with_both_phases, event)) for event in excerpts.arrivals_of(catalog, picks)]
    rate = excerpts.usual_rate(stream, highest=100.0)
    instruments = _Instruments(responses, highpass_hz, rate)
    longest = max((_seconds(at) for event in events for at in event), default=0.0)
    rows = []
    for at, sensor in excerpts.around_arrivals(stream, events, longest + _SETTLE_S, rate, None):
        start = (at.p or 0) - round(0.3 * SECOND)
        settle, count = round(_SETTLE_S * rate), round((_seconds(at) + 0.3) * rate)
        for trace in sensor.showing("S"):
            lead = start - round(_SETTLE_S * SECOND)
            cut = excerpts.window(trace, lead, settle + count + round(rate))
            if cut is None or (drawn := instruments.drawn(trace, at.station, *cut)) is None:
                continue
            peak, noise = drawn[settle : settle + count].max(), drawn[settle // 2 : settle].max()
            clipped = np.abs(cut[1][settle : settle + count]).max() >= clip_counts
            clipped |= excerpts.is_clipped(trace, start, start + round(count / rate * SECOND))
            rows.append((at.event_id, at.station, trace.id, peak, peak / noise, clipped))
    if instruments.unknown:
        warn(
            f"No response is known for {listed(sorted(instruments.unknown))}, so no "
            "amplitude is measured there. Give an Inventory, or stations with a `sensitivity` "
            "column in counts per m/s."
        )
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    return table.sort_values(["event_id", "channel"], ignore_index=True)


def _with_both_phases(at: excerpts.Arrivals) -> excerpts.Arrivals:
    if at.s is None and at.p is not None:
        return at._replace(s=at.origin + round((at.p - at.origin) * _VP_OVER_VS))
    if at.p is None and at.s is not None:
        return at._replace(p=at.origin + round((at.s - at.origin) / _VP_OVER_VS))
    return at


def _seconds(at: excerpts.Arrivals) -> float:
    return 1.5 * max((at.s or 0) - (at.p or 0), 0) / SECOND + 2


class _Instruments:
    """Turns each channel's samples into millimetres on a Wood-Anderson record."""

    def __init__(self, responses: Any, highpass_hz: float, rate: float) -> None:
        if responses is not None and not isinstance(responses, Inventory):
            require_columns(responses, ("station",), "stations")
        self.responses, self.highpass_hz, self.rate = responses, highpass_hz, rate
        self.unknown: set[str] = set()
        self._filters: dict[tuple, np.ndarray | None] = {}

    def drawn(self, trace: Trace, station: str, start: int, data: np.ndarray) -> np.ndarray | None:
        """The absolute value of the simulated record, or None without a response."""
        size = 2 ** int(np.log2(len(data)) + 2)
        response = self._response(trace, UTCDateTime(ns=start))
        key = (trace.id, size, id(response) if isinstance(self.responses, Inventory) else 0)
        if key not in self._filters:
            self._filters[key] = self._filter(trace, station, response, size)
        if (spectrum := self._filters[key]) is None:
            self.unknown.add(trace.id)
            return None
        width = round(self.rate)
        ramp = np.sin(0.5 * np.pi * np.arange(width) / width) ** 2
        tapered = data - data[: round(_SETTLE_S * self.rate)].mean(dtype=np.float64)
        tapered[:width] *= ramp
        tapered[-width:] *= ramp[::-1]
        return np.abs(fft.irfft(fft.rfft(tapered, size) * spectrum, size)[: len(data)])

    def _response(self, trace: Trace, time: UTCDateTime) -> Any:
        if isinstance(self.responses, Inventory):
            stats = trace.stats
            for network in (n for n in self.responses if n.code == stats.network):
                for channel in (c for s in network if s.code == stats.station for c in s):
                    same = (channel.location_code, channel.code) == (stats.location, stats.channel)
                    if same and channel.is_active(time) and channel.response:
                        return channel.response
        return trace.stats.get("response")

    def _filter(self, trace: Trace, station: str, response: Any, size: int) -> np.ndarray | None:
        hertz = fft.rfftfreq(size, 1 / self.rate)[1:]
        s, corner = 2j * np.pi * hertz, 2 * np.pi / _PERIOD_S
        recorded = self._counts_per_velocity(trace, station, response, hertz)
        if recorded is None:
            return None
        seismograph = 1000 * _MAGNIFICATION * s / (s**2 + 2 * _DAMPING * corner * s + corner**2)
        low = 2 * np.pi * self.highpass_hz
        highpass = s**2 / (s**2 + np.sqrt(2) * low * s + low**2)
        # Beyond the digitiser's own cut-off nothing was recorded, and nothing is restored.
        heard = np.abs(recorded) >= 1e-3 * np.abs(recorded[np.argmin(np.abs(hertz - 2))])
        inverse = np.divide(1, recorded, out=np.zeros(len(hertz), complex), where=heard)
        return np.r_[0, seismograph * highpass * inverse]

    def _counts_per_velocity(
        self, trace: Trace, station: str, response: Any, hertz: np.ndarray
    ) -> np.ndarray | None:
        s = 2j * np.pi * hertz
        quantity = trace.stats.get("quantity")
        if quantity in ("velocity", "displacement"):
            return s ** (0 if quantity == "velocity" else -1)
        if response is not None and response.response_stages:
            recorded = response.get_evalresp_response_for_frequencies(hertz, output="VEL")
            rates = [stage.decimation_input_sample_rate for stage in response.response_stages]
            factors = [stage.decimation_factor or 1 for stage in response.response_stages]
            own = min((r / f for r, f in zip(rates, factors, strict=True) if r), default=np.inf)
            return np.where(hertz <= 0.4 * own, recorded, 0)
        if response is not None and (overall := response.instrument_sensitivity):
            units = (overall.input_units or "").upper().replace(" ", "")
            power = {"M": -1, "M/S": 0, "M/S**2": 1, "M/S/S": 1}.get(units)
            return None if power is None or not overall.value else overall.value * s**power
        is_accelerometer = trace.stats.channel[1:2] in ("N", "G")
        if isinstance(self.responses, pd.DataFrame) and "sensitivity" in self.responses:
            (row,) = station_rows(pd.Series([station]), self.responses)
            gain = numbers(self.responses, "sensitivity")[row] if row >= 0 else np.nan
            if abs(gain) > 0 and not is_accelerometer:
                return np.full(len(hertz), gain, complex)
        return None
