"""Local magnitude from Wood-Anderson amplitudes."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from seislab.earth.projection import distance_azimuth
from seislab.errors import listed, warn
from seislab.location import inputs
from seislab.tables import numbers, require_columns

__all__ = ["local_magnitude"]


def _hutton_boore(distance_km: np.ndarray) -> np.ndarray:
    return 1.110 * np.log10(distance_km / 100) + 0.00189 * (distance_km - 100) + 3.0


def local_magnitude(
    catalog: pd.DataFrame,
    amplitudes: pd.DataFrame,
    stations: pd.DataFrame,
    *,
    attenuation: Callable[[np.ndarray], np.ndarray] = _hutton_boore,
    min_snr: float = 2.0,
) -> pd.DataFrame:
    """Give each event its local magnitude: log10 of the amplitude (mm), plus a distance term.

    A station's magnitude is the mean of its channels', and the event's is the median of its
    stations'. Clipped channels and those under `min_snr` count only if an event has no others.

    Parameters
    ----------
    amplitudes
        `event_id`, `station` and `amplitude_mm`, from `wood_anderson_amplitudes`.
    attenuation
        The term -log A0 as a function of hypocentral distance in km. The default is Hutton and
        Boore's for southern California, 1.110 log10(r / 100) + 0.00189 (r - 100) + 3.

    Returns
    -------
    The catalog with `magnitude`, `magnitude_type`, `magnitude_stations`, `magnitude_spread`
    (standard deviation between stations) and `magnitude_limit`: "lower" if the records are
    clipped, "upper" if they are mostly noise, and otherwise "". An event with no amplitude keeps
    the magnitude that it had.

    Examples
    --------
    Richter's definition: 1 mm at 100 km is magnitude 3.

    >>> place = {"latitude": [0.0], "longitude": [0.0]}
    >>> catalog = pd.DataFrame({"event_id": "a", "depth_km": 100.0, **place})
    >>> stations = pd.DataFrame({"station": "A", "elevation_m": 0.0, **place})
    >>> amplitudes = pd.DataFrame({"event_id": ["a"], "station": "A", "amplitude_mm": 1.0})
    >>> local_magnitude(catalog, amplitudes, stations)["magnitude"].tolist()
    [3.0]
    """
    events = inputs.checked_places(catalog)
    require_columns(amplitudes, ("event_id", "station", "amplitude_mm"), "amplitudes")
    require_columns(stations, ("station", "latitude", "longitude"), "stations")
    readings = _readings(events, amplitudes, stations, attenuation, min_snr)
    readings = readings[readings["rank"] == readings.groupby("event")["rank"].transform("min")]
    by_station = readings.groupby(["event", "station"])[["magnitude", "rank"]].mean()
    by_event = by_station.groupby("event")
    rows = range(len(events))
    sizes = by_event["magnitude"].agg(["median", "count", "std"]).reindex(rows)
    limits = by_event["rank"].first().map({0: "", 1: "lower", 2: "upper"}).reindex(rows)
    known = sizes["median"].notna().to_numpy()
    before = numbers(catalog, "magnitude") if "magnitude" in catalog else np.nan
    kinds = catalog["magnitude_type"].to_numpy(object) if "magnitude_type" in catalog else ""
    return catalog.assign(
        magnitude=np.where(known, sizes["median"], before),
        magnitude_type=pd.array(np.where(known, "ML", kinds), dtype="str"),
        magnitude_stations=sizes["count"].fillna(0).to_numpy(int),
        magnitude_spread=sizes["std"].to_numpy(float),
        magnitude_limit=pd.array(limits.astype(object).fillna(""), dtype="str"),
    )


def _readings(
    events: pd.DataFrame,
    amplitudes: pd.DataFrame,
    stations: pd.DataFrame,
    attenuation: Callable[[np.ndarray], np.ndarray],
    min_snr: float,
) -> pd.DataFrame:
    """Each channel's rows of event and station, magnitude and rank: 0 good, 1 clipped, 2 noisy."""
    event = inputs.events_of(amplitudes, events.index, "amplitude")
    stations = stations[np.isfinite(numbers(stations, "latitude") + numbers(stations, "longitude"))]
    station = inputs.station_rows(amplitudes["station"], stations)
    if unknown := listed(amplitudes["station"][(event >= 0) & (station < 0)]):
        warn(f"No coordinates are known for {unknown}; their amplitudes are not used.")
    used = (event >= 0) & (station >= 0)
    table, sources, sites = amplitudes[used], events.iloc[event[used]], stations.iloc[station[used]]
    epicentral, _, _ = distance_azimuth(
        *(numbers(t, column) for t in (sources, sites) for column in ("latitude", "longitude"))
    )
    height = np.nan_to_num(numbers(sites, "elevation_m")) / 1000 if "elevation_m" in sites else 0
    distance = np.hypot(epicentral, numbers(sources, "depth_km") + height)
    millimetres = numbers(table, "amplitude_mm")
    size = np.log10(np.where(millimetres > 0, millimetres, np.nan))
    clipped = numbers(table, "clipped") > 0 if "clipped" in table else False
    noisy = numbers(table, "snr") < min_snr if "snr" in table else False
    readings = pd.DataFrame({"event": event[used], "station": station[used]}).assign(
        magnitude=size + attenuation(np.maximum(distance, 0.1)),
        rank=np.where(clipped, 1, np.where(noisy, 2, 0)),
    )
    return readings[np.isfinite(readings["magnitude"])]
