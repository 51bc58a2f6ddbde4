"""Grouping picks into events: by their travel times, or by a moving window."""

import bisect
import heapq
from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from seislab.earth.projection import LocalProjection
from seislab.earth.ray_table import ray_table
from seislab.earth.rays import check_depths
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, listed, require_positive
from seislab.location import inputs
from seislab.location.best_source import Channels, Network, best_scores, best_source
from seislab.location.search import FARTHEST_KM, less_terms
from seislab.location.trial_sources import trial_sources
from seislab.progress import progress

__all__ = ["associate"]

_BATCH = 500
_MOST_SILENT_STATIONS = 100
_USUAL_RANGE_KM = 20.0
_SAME_EVENT_S, _SAME_EVENT_KM = 0.7, 5.0


def associate(
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    model: VelocityModel,
    *,
    method: Literal["travel_time", "window"] = "travel_time",
    station_terms: pd.DataFrame | None = None,
    min_picks: int = 4,
    min_stations: int = 3,
    min_score: float = 8.0,
    pick_error_s: float = 0.15,
    model_error: float = 0.03,
    max_depth_km: float = 60.0,
    margin_km: float = 100.0,
    window_s: float = 15.0,
) -> pd.DataFrame:
    """Group picks into events. Returns every pick, in the same order, with an `event_id`.

    `event_id` is the time of the event's first pick, as in "20201001T000626.100", and is missing
    for a pick that belongs to no event. An event has at most one P and one S a station, and at
    least `min_picks` picks at `min_stations` stations. Nothing is random, and with the same
    stations an event depends only on the picks within about six minutes of it.

    Parameters
    ----------
    method
        "travel_time" looks for sources that predict the picks, best first, and so separates
        events that overlap. "window" takes whatever is picked within `window_s` seconds of a
        first P, as the Sparta study did; it uses no model, and merges events that overlap.
    station_terms
        Delays to take off the picks, as `fit_station_terms` gives them.
    min_score
        The least natural logarithm of how much likelier an event makes its picks than chance
        does. Busy stations count for less, so it need not be retuned for each network. Raise it
        for fewer false events; lower it for more small ones.
    pick_error_s, model_error
        The standard error of a P pick (that of S is 1.5 times it), and of a travel time as a
        fraction of it. A pick may be about three errors off.
    max_depth_km, margin_km
        How deep below sea level, and how far from the nearest station, sources are sought.

    Examples
    --------
    >>> import seislab as sl
    >>> case = sl.cases.stanley.simulated_picks(events=3)
    >>> loose = case.picks.drop(columns="event_id")
    >>> associate(loose, case.stations, case.model)["event_id"].nunique()
    3
    """
    if method not in ("travel_time", "window"):
        raise InputError(f"Unknown method {method!r}. Use 'travel_time' or 'window'.")
    require_positive(
        min_picks=min_picks,
        min_stations=min_stations,
        min_score=min_score,
        pick_error_s=pick_error_s,
        max_depth_km=max_depth_km,
        margin_km=margin_km,
        window_s=window_s,
    )
    if not 0 <= model_error < 1:
        raise InputError(f"model_error is {model_error}. Give a fraction, such as 0.03.")
    check_depths(np.array([max_depth_km]), "The search's limit")
    network = inputs.checked_stations(stations)
    table = inputs.pick_table(picks, network).query("weight > 0")
    table["picked"] = table["time"]
    table = inputs.without_repeats(less_terms(table, network, station_terms))
    enough = (min_picks, min_stations)
    if len(table) < min_picks:
        events: Iterator[np.ndarray] = iter(())
    elif method == "window":
        events = _by_window(table, window_s, enough)
    else:
        search = (float(pick_error_s), float(model_error), max_depth_km, margin_km)
        events = _by_travel_time(table, network, model, search, float(min_score), enough)

    ids = np.full(len(picks), None, dtype=object)
    times, given_rows = table["picked"].to_numpy(), table.index.to_numpy()
    uses: dict[str, int] = {}
    for rows in events:
        name = pd.Timestamp(times[rows].min(), unit="us").strftime("%Y%m%dT%H%M%S.%f")[:-3]
        uses[name] = uses.get(name, 0) + 1
        ids[given_rows[rows]] = name if uses[name] == 1 else f"{name}-{uses[name]}"
    return picks.assign(event_id=pd.array(ids, dtype="str"))


def _suffices(stations: np.ndarray, enough: tuple[int, int]) -> bool:
    return len(stations) >= enough[0] and len(set(stations.tolist())) >= enough[1]


def _by_window(
    table: pd.DataFrame, window_s: float, enough: tuple[int, int]
) -> Iterator[np.ndarray]:
    """The rows of each event: the P picks in a window, and the S picks that follow them."""
    order = table["time"].to_numpy().argsort(kind="stable")
    station, phase, time = table[["station", "phase", "time"]].to_numpy()[order].T
    taken, window = np.zeros(len(order), dtype=bool), round(1e6 * window_s)
    for first in np.flatnonzero(phase == 0):
        if taken[first]:
            continue
        chosen: dict[tuple[int, int], int] = {}
        for row in range(first, np.searchsorted(time, time[first] + 2 * window, side="right")):
            # An S pick has a window of its own, from the P pick at its station.
            opened = chosen.get((station[row], 0), first) if phase[row] else first
            if not taken[row] and time[row] - time[opened] <= window:
                chosen.setdefault((station[row], phase[row]), row)
        rows = np.array(list(chosen.values()))
        if _suffices(station[rows], enough):
            taken[rows] = True
            taken[first : np.searchsorted(time, time[first] + window, side="right")] = True
            yield order[rows]


def _by_travel_time(
    table: pd.DataFrame,
    stations: pd.DataFrame,
    model: VelocityModel,
    search: tuple[float, float, float, float],
    min_score: float,
    enough: tuple[int, int],
) -> Iterator[np.ndarray]:
    """The rows of each event. The best event takes its picks, and its rivals search again."""
    pick_error_s, model_error, max_depth_km, margin_km = search
    station, phase = table["station"].to_numpy(), table["phase"].to_numpy()
    stations, station = _stations_to_search(stations, station)
    places = _places(stations)
    box = np.array([places.min(axis=0) - margin_km, places.max(axis=0) + margin_km])
    box[:, 2] = inputs.ground_km(places[:, 2]), max_depth_km
    spacing = np.median(KDTree(places).query(places, k=min(2, len(places)))[0].T[-1])
    network = Network(places, box, max(float(spacing), _USUAL_RANGE_KM), pick_error_s, model_error)
    reach = float(np.hypot(*(box[1] - box[0])[:2]))
    rays = ray_table(model, places[:, 2], (box[0, 2], box[1, 2]), reach, depth_step_km=1.0)
    grid = trial_sources(network, rays, margin_km)
    starts = np.searchsorted(2 * station + phase, np.arange(2 * len(places) + 1))
    picks = Channels(table["time"].to_numpy() / 1e6, starts, np.zeros(len(table), dtype=bool))
    anchors = np.flatnonzero(phase == 0)
    queue: list[tuple[float, int]] = []
    for batch in progress(np.array_split(anchors, 1 + len(anchors) // _BATCH), "Associating"):
        scores = best_scores(picks, grid, rays, network, batch, station[batch], min_score)
        queue += zip(-scores[scores >= min_score], batch[scores >= min_score], strict=True)
    heapq.heapify(queue)
    accepted: list[tuple[float, ...]] = []
    while queue:
        promised, anchor = heapq.heappop(queue)
        if picks.taken[anchor]:
            continue
        score, source, rows = best_source(
            picks, grid, rays, network, anchor, station[anchor], min_score
        )
        if score < min_score or not _suffices(station[rows], enough):
            continue
        if score < -promised:  # A better event took some of its picks.
            heapq.heappush(queue, (-score, anchor))
            continue
        picks.taken[rows] = True
        if not _repeats(source, accepted):
            bisect.insort(accepted, (source[3], *source[:3]))
            yield rows


def _stations_to_search(
    stations: pd.DataFrame, rows: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """The stations that shape the grid, and the picks' `rows` among them.

    Silent stations stay, so that any stretch of the picks meets the same grid, unless the table is
    plainly a list of far more than one network.
    """
    heard, new_rows = np.unique(rows, return_inverse=True)
    if len(stations) - len(heard) <= _MOST_SILENT_STATIONS and not _too_far(stations).any():
        return stations, rows
    stations = stations.iloc[heard]
    if (far := _too_far(stations)).any():
        raise InputError(
            f"{listed(stations['station'][far])}: more than {FARTHEST_KM:.0f} km from the "
            "middle of the network, too far for a flat Earth. Check the coordinates, or leave "
            "these stations out."
        )
    return stations, new_rows


def _places(stations: pd.DataFrame) -> np.ndarray:
    projection = LocalProjection.around(stations["latitude"], stations["longitude"])
    return inputs.positions(stations, projection)


def _too_far(stations: pd.DataFrame) -> np.ndarray:
    places = _places(stations)[:, :2]
    return np.hypot(*(places - np.median(places, axis=0)).T) > FARTHEST_KM


def _repeats(source: np.ndarray, accepted: list[tuple[float, ...]]) -> bool:
    """Whether this is a known event again, from a second sensor's picks or a picker's repeats."""
    start = bisect.bisect(accepted, (source[3] - _SAME_EVENT_S,))
    end = bisect.bisect(accepted, (source[3] + _SAME_EVENT_S,))
    return any(
        np.linalg.norm(source[:3] - other[1:]) < _SAME_EVENT_KM for other in accepted[start:end]
    )
