"""Which events to pair, and their differential times from picks, by the Sparta study's rules."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from seislab.earth.projection import LocalProjection
from seislab.errors import require_positive
from seislab.location import inputs
from seislab.tables import as_text, numbers, require_columns

__all__ = ["neighbour_pairs", "pick_differential_times", "select_pairs"]

_CANDIDATES = 3  # Neighbours examined for each one kept: the nearest may share too few stations.


def neighbour_pairs(
    catalog: pd.DataFrame, *, max_separation_km: float = 5.0, max_neighbours: int | None = 15
) -> pd.DataFrame:
    """Pairs of events whose hypocentres are close: `event_1`, `event_2` and `separation_km`.

    Each event is paired with its `max_neighbours` nearest (None for all) within
    `max_separation_km`. A pair is listed once, in the order of the catalog's rows.

    >>> catalog = pd.DataFrame({"event_id": ["a", "b", "c"], "depth_km": [2.0, 5.0, 20.0]})
    >>> neighbour_pairs(catalog.assign(time="2020-08-09", latitude=36.5, longitude=-81.1))
      event_1 event_2  separation_km
    0       a       b            3.0
    """
    _check_reach(max_separation_km, max_neighbours)
    events = inputs.checked_catalog(catalog)
    first, second, km = _neighbours(events, max_separation_km, max_neighbours)
    first, second, rows = _once(first, second, len(events))
    return pd.DataFrame(
        {"event_1": events.index[first], "event_2": events.index[second], "separation_km": km[rows]}
    )


def pick_differential_times(
    catalog: pd.DataFrame,
    picks: pd.DataFrame,
    *,
    max_separation_km: float = 5.0,
    max_neighbours: int | None = 15,
    min_times: int = 5,
    min_partners: int = 2,
) -> pd.DataFrame:
    """Differential times of neighbouring events, from the phases picked for both at a station.

    Each event is paired with its `max_neighbours` nearest (None for all) that lie within
    `max_separation_km` and share `min_times` picks with it. An event with fewer than
    `min_partners` partners is left out. `dt_s` is travel time 1 minus travel time 2, each from the
    catalog's origin time, and `kind` is "catalog". Text columns are categorical, to save memory.

    >>> import seislab as sl
    >>> case = sl.cases.stanley.simulated_picks(events=40)
    >>> list(pick_differential_times(case.reference, case.picks))
    ['event_1', 'event_2', 'station', 'phase', 'dt_s', 'weight', 'kind']
    """
    require_positive(min_times=min_times, min_partners=min_partners)
    events, picks = inputs.checked_catalog(catalog), inputs.event_picks(picks)
    names = pd.DataFrame({"station": np.sort(picks["station"].dropna().astype(str).unique())})
    links = pick_links(events, picks, names, max_separation_km, max_neighbours, min_times)
    links = links[well_paired(links["first"], links["second"], min_times, min_partners)]
    labels = {
        "event_1": (links["first"], events.index),
        "event_2": (links["second"], events.index),
        "station": (links["station"], names["station"]),
        "phase": (links["phase"], inputs.PHASES),
    }
    return pd.DataFrame(
        {name: pd.Categorical.from_codes(*codes) for name, codes in labels.items()}
        | {name: numbers(links, name) for name in ("dt_s", "weight")}
        | {"kind": pd.Categorical.from_codes(np.zeros(len(links), dtype=np.int8), ["catalog"])}
    )


def select_pairs(
    differential_times: pd.DataFrame,
    *,
    min_times: int = 5,
    min_correlation: float = 0.5,
    strong_correlation: float = 0.6,
    min_strong: int = 4,
    min_partners: int = 2,
) -> pd.DataFrame:
    """The differential times that pass the Sparta study's rules of quality.

    A time needs a `correlation` above `min_correlation`. A pair of events needs `min_times` times,
    `min_strong` of them above `strong_correlation`. An event needs `min_partners` such partners.
    The rules on correlation pass over times that have none.

    >>> times = pd.DataFrame({"event_1": list("aabc"), "event_2": list("bccd"), "dt_s": 0.01})
    >>> select_pairs(times, min_times=1)["event_2"].tolist()
    ['b', 'c', 'c']
    """
    require_columns(differential_times, ["event_1", "event_2"], "differential times")
    require_positive(min_times=min_times, min_partners=min_partners)
    times = differential_times.dropna(subset=["event_1", "event_2"])
    strong = None
    if "correlation" in times:
        times = times[~(numbers(times, "correlation") <= min_correlation)]
        strong = ~(numbers(times, "correlation") <= strong_correlation)
    ends = (as_text(times[name].drop_duplicates()) for name in ("event_1", "event_2"))
    ids = pd.Index(pd.concat(ends)).unique()
    first, second = (inputs.rows_of(times[name], ids) for name in ("event_1", "event_2"))
    kept = well_paired(first, second, min_times, min_partners, strong, min_strong)
    return times[kept].reset_index(drop=True)


def well_paired(
    first: np.ndarray | pd.Series,
    second: np.ndarray | pd.Series,
    min_times: int,
    min_partners: int,
    strong: np.ndarray | None = None,
    min_strong: int = 0,
) -> np.ndarray:
    """Which times belong to a pair with enough of them, between events with enough partners."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    count = int(np.asarray(high).max(initial=0)) + 1
    pair, keys = pd.factorize(np.asarray(low, dtype=np.int64) * count + np.asarray(high))
    ends = np.array(np.divmod(keys, count))
    good = (np.bincount(pair) >= min_times) & (ends[0] != ends[1])
    if strong is not None:
        good &= np.bincount(pair, strong) >= min_strong
    while True:  # Losing an event may cost its partners their place too.
        partners = np.bincount(ends[:, good].ravel(), minlength=count)
        lonely = good & (partners[ends] < min_partners).any(axis=0)
        if not lonely.any():
            return good[pair]
        good &= ~lonely


def pick_links(
    events: pd.DataFrame,
    picks: pd.DataFrame,
    network: pd.DataFrame,
    max_separation_km: float,
    max_neighbours: int | None,
    min_times: int,
) -> pd.DataFrame:
    """Differential times as numbers: `first`, `second`, `station`, `phase`, `dt_s` and `weight`."""
    _check_reach(max_separation_km, max_neighbours)
    event_rows = inputs.events_of(picks, events.index)
    table = inputs.pick_table(picks[event_rows >= 0], network)
    table["event"] = event_rows[event_rows >= 0][table.index]
    table = table.query("weight > 0").sort_values(["weight", "time"], ascending=[False, True])
    table = table.drop_duplicates(["event", "station", "phase"])
    event, station, phase, time, weight = (
        table[name].to_numpy() for name in ("event", "station", "phase", "time", "weight")
    )
    travel = inputs.seconds_after(time, events["time"].iloc[event])
    places = (event.astype(np.int32), (2 * station + phase).astype(np.int32))
    rows = np.arange(1, len(table) + 1, dtype=np.int32)  # From 1: a sparse array holds no zeros.
    numbered = csr_array((rows, places), shape=(len(events), 2 * len(network)))
    picked = numbered.astype(bool)

    examined = max_neighbours and _CANDIDATES * max_neighbours
    first, second, _ = _neighbours(events, max_separation_km, examined)
    sharing = np.diff(picked[first].multiply(picked[second]).indptr) >= min_times
    first, second = first[sharing], second[sharing]
    rank = np.arange(len(first)) - np.searchsorted(first, first)
    near = rank < (max_neighbours or len(events))
    first, second, _ = _once(first[near], second[near], len(events))
    one = numbered[first].multiply(picked[second]).data - 1
    two = picked[first].multiply(numbered[second]).data - 1
    variance = (0.5 / weight**2).astype(np.float32)
    columns = {
        "first": places[0][one],
        "second": places[0][two],
        "station": station.astype(np.int32)[one],
        "phase": phase.astype(np.int8)[one],
        "dt_s": travel[one] - travel[two],
        "weight": (variance[one] + variance[two]) ** -0.5,
    }
    return pd.DataFrame(columns, copy=False)


def _check_reach(max_separation_km: float, max_neighbours: int | None) -> None:
    require_positive(max_separation_km=max_separation_km)
    if max_neighbours is not None:
        require_positive(max_neighbours=max_neighbours)


def _neighbours(
    events: pd.DataFrame, max_separation_km: float, most: int | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each event's row, its neighbours' rows from the nearest on, and their distances (km)."""
    placed = np.flatnonzero(events.notna().all(axis="columns"))
    if len(placed) < 2:
        return placed[:0], placed[:0], np.zeros(0)
    located = events.iloc[placed]
    projection = LocalProjection.around(located["latitude"], located["longitude"])
    tree = KDTree(inputs.positions(located, projection))
    if most is None:
        most = tree.query_ball_point(tree.data, max_separation_km, return_length=True).max()
    km, second = tree.query(
        tree.data, min(most + 1, tree.n), distance_upper_bound=max_separation_km * (1 + 1e-12)
    )
    first, rank = np.nonzero(np.isfinite(km) & (second != np.arange(tree.n)[:, None]))
    return placed[first], placed[second[first, rank]], km[first, rank]


def _once(
    first: np.ndarray, second: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct pairs, lower row first, and where each was first listed."""
    keys = np.minimum(first, second) * count + np.maximum(first, second)
    keys, rows = np.unique(keys, return_index=True)
    return *np.divmod(keys, max(count, 1)), rows
