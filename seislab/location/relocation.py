"""Double-difference relocation (Waldhauser and Ellsworth 2000)."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from seislab.earth.projection import LocalProjection
from seislab.earth.ray_table import ray_table
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, listed, require_positive, require_whole, warn
from seislab.location import inputs
from seislab.location.normal_equations import Geometry, NormalEquations
from seislab.location.pairs import pick_links, well_paired
from seislab.location.schedule import DEFAULT_SCHEDULE, RelocationStage
from seislab.progress import progress
from seislab.tables import numbers, require_columns, utc_times

__all__ = ["relocate"]

_ERRORS = ["relative_east_error_km", "relative_north_error_km", "relative_depth_error_km"]
_ROOM_KM = 10.0  # How far beyond the starting depths and distances travel times are tabulated.
_LONGEST_STEP_KM = 2.0
_SAME_RAYS = ["first", "second", "station", "phase"]


def relocate(
    catalog: pd.DataFrame,
    stations: pd.DataFrame,
    model: VelocityModel,
    *,
    picks: pd.DataFrame | None = None,
    differential_times: pd.DataFrame | None = None,
    schedule: Sequence[RelocationStage] = DEFAULT_SCHEDULE,
    max_separation_km: float = 5.0,
    max_neighbours: int | None = 15,
    min_times: int = 5,
    min_partners: int = 2,
    station_distance_km: float = 100.0,
    damping: float = 0.02,
    bootstrap: int = 30,
    seed: int = 0,
) -> pd.DataFrame:
    """Move events relative to their neighbours, so as to fit their differential travel times.

    Parameters
    ----------
    picks, differential_times
        Either or both. Picks are paired as in `pick_differential_times`, by `max_separation_km`,
        `max_neighbours` and `min_times`. Differential times are used as given (`select_pairs`
        sifts them). They count from the catalog's origin times, and are taken to be from
        cross-correlation unless their `kind` is "catalog".
    schedule
        The stages of weighting; see `RelocationStage`.
    min_partners
        The number of other events that an event must be paired with.
    station_distance_km
        The epicentral distance at which a time's weight halves.
    damping
        More makes each step shorter, and holds more firmly what the times hardly see: each
        cluster's centroid, and the offsets between groups of events that few pairs join.
    bootstrap, seed
        The number of replicates for the errors (0 for none), and their random seed.

    Returns
    -------
    Every row of the catalog, in the same order. An event that cannot be linked is unchanged, and
    has `relocated` false. The others have a new hypocentre and time, and `shift_km`, `partners`,
    `dd_rms_s` (weighted), `dd_cluster` (linked groups from 0, the largest; -1 for none), and
    standard errors relative to their neighbours: `relative_east_error_km`,
    `relative_north_error_km` and `relative_depth_error_km`. Other columns, such as the errors from
    `locate`, pass through as they were.

    Examples
    --------
    >>> import seislab as sl
    >>> case = sl.cases.stanley.simulated_picks(events=60)
    >>> moved = relocate(case.reference, case.stations, case.model, picks=case.picks)
    >>> print(len(moved), moved["relocated"].mean() > 0.8)
    60 True
    """
    if picks is None and differential_times is None:
        raise InputError("relocate needs data. Give picks=, differential_times= or both.")
    stages = list(schedule) if isinstance(schedule, Iterable) else []
    if not stages or not all(isinstance(stage, RelocationStage) for stage in stages):
        raise InputError("schedule must be a list of one or more sl.location.RelocationStage.")
    require_positive(
        min_times=min_times,
        min_partners=min_partners,
        station_distance_km=station_distance_km,
        damping=damping,
    )
    if bootstrap > 0:
        require_whole(bootstrap=bootstrap)
    events, network = inputs.checked_catalog(catalog), inputs.checked_stations(stations)
    parts = (
        [] if differential_times is None else [_given_links(differential_times, events, network)]
    )
    if picks is not None:
        pairing = (max_separation_km, max_neighbours, min_times)
        parts.append(pick_links(events, inputs.event_picks(picks), network, *pairing))
        parts[-1]["correlated"] = False
    links = pd.concat(parts, ignore_index=True)
    del parts
    links = links[well_paired(links["first"], links["second"], 1, min_partners)]

    result = catalog.assign(
        time=utc_times(catalog), relocated=False, shift_km=0.0, partners=0, dd_rms_s=np.nan
    ).assign(dd_cluster=-1, **dict.fromkeys(_ERRORS, np.nan))
    if links.empty:
        if len(events):
            warn(
                f"No event is relocated: none shares enough times with {min_partners} others."
                " Lower min_partners or min_times, or raise max_separation_km."
            )
        return result

    linked = events.iloc[links["first"].unique()]
    projection = LocalProjection.around(linked["latitude"], linked["longitude"])
    start = np.nan_to_num(np.c_[inputs.positions(events, projection), np.zeros(len(events))])
    geometry = Geometry.of(links, len(events), inputs.positions(network, projection))
    offsets = start[geometry.ray_event, :2] - geometry.ray_station[:, :2]
    distances = np.hypot(*offsets.T)
    tapers = (1 / (1 + (distances / station_distance_km) ** 2)).astype(np.float32)
    weights = links["weight"].to_numpy() * tapers[geometry.ray_1]
    group = 2 * links["correlated"].to_numpy().astype(np.int8) + links["phase"].to_numpy()
    observed = links["dt_s"].to_numpy().copy()
    del links

    depths = start[geometry.ray_event, 2]
    top = min(inputs.ground_km(geometry.ray_station[:, 2]), depths.min())
    limits = max(top, depths.min() - _ROOM_KM), depths.max() + _ROOM_KM
    step_km = 0.125 * np.ceil(np.ptp(limits) / 60)
    reach = distances.max() + _ROOM_KM
    table = ray_table(model, geometry.ray_station[:, 2], limits, reach, depth_step_km=step_km)
    sources = start.copy()
    for stage in progress([s for s in stages for _ in range(int(s.iterations))], "Relocating"):
        predicted, derivatives = geometry.predict(table, sources)
        residuals = observed - predicted
        first, second = sources[geometry.pair_events, :3]
        apart_km = np.linalg.norm(first - second, axis=1).astype(np.float32)[geometry.pair]
        precision = stage.precision(residuals, weights, group, apart_km)
        equations = NormalEquations(geometry, derivatives, precision, damping)
        step = equations.step(residuals)
        lengths = np.linalg.norm(step[:, :3], axis=1, keepdims=True)
        sources += step * _LONGEST_STEP_KM / np.maximum(lengths, _LONGEST_STEP_KM)
        sources[:, 2] = np.clip(sources[:, 2], *limits)
    residuals = observed - geometry.predict(table, sources)[0]

    columns = _linkage(geometry, precision, residuals)
    if bootstrap > 0:
        columns |= dict(
            zip(_ERRORS, equations.bootstrap(residuals, bootstrap, seed).T, strict=True)
        )
    columns["latitude"], columns["longitude"] = projection.to_degrees(*sources[:, :2].T)
    if (events["longitude"] > 180).any():  # Like the events that stay, from 0 to 360.
        columns["longitude"] %= 360
    columns["depth_km"] = sources[:, 2]
    columns["shift_km"] = np.linalg.norm((sources - start)[:, :3], axis=1)
    moved = columns["relocated"]
    delays = np.round(1e6 * sources[:, 3] * moved).astype("timedelta64[us]")
    return result.assign(
        time=result["time"] + delays,
        **{name: np.where(moved, values, result[name]) for name, values in columns.items()},
    )


def _given_links(times: pd.DataFrame, events: pd.DataFrame, network: pd.DataFrame) -> pd.DataFrame:
    """The user's differential times in the form of `pick_links`, lower event row first."""
    what = "differential times"
    require_columns(times, ["event_1", "event_2", "station", "phase", "dt_s"], what)
    one, two = (inputs.rows_of(times[name], events.index) for name in ("event_1", "event_2"))
    placed = np.append(events.notna().all(axis="columns"), False)
    known = placed[one] & placed[two]
    if not known.all():
        absent = [
            *times["event_1"][~placed[one]].unique(),
            *times["event_2"][~placed[two]].unique(),
        ]
        warn(
            f"{(~known).sum()} {what} are not used, since the catalog has no hypocentre for "
            f"{listed(absent)}."
        )
    dt = numbers(times, "dt_s")
    if not np.isfinite(dt).all():
        warn(f"{(~np.isfinite(dt)).sum()} {what} are not used, since their dt_s is missing.")
    links = pd.DataFrame(
        {
            "first": np.minimum(one, two).astype(np.int32),
            "second": np.maximum(one, two).astype(np.int32),
            "station": inputs.known_stations(times, network, what),
            "phase": inputs.phase_numbers(times, what),
            "dt_s": np.where(one < two, dt, -dt),
            "weight": inputs.weights(times, what, most=np.inf).astype(np.float32),
            "correlated": ~times["kind"].isin(["catalog"]).to_numpy() if "kind" in times else True,
        },
        copy=False,
    )
    usable = (links["station"] >= 0) & (links["phase"] >= 0) & (links["weight"] > 0)
    links = links[known & np.isfinite(dt) & usable]
    if "kind" not in times and (again := links.duplicated(_SAME_RAYS).sum()):
        warn(
            f"{again} {what} repeat another's events, station and phase, and all are weighted as "
            "cross-correlation times. If some come from picks, they blur the others: mark those "
            "rows with 'catalog' in a column `kind`."
        )
    return links


def _linkage(
    geometry: Geometry, precision: np.ndarray, residuals: np.ndarray
) -> dict[str, np.ndarray]:
    """For each event, whether enough times survived the weighting, and how well they fit."""
    ray_precision = geometry.by_ray(precision)
    relocated = geometry.by_event(ray_precision > 0) >= 4
    live = (np.bincount(geometry.pair, precision) > 0) & relocated[geometry.pair_events].all(axis=0)
    ends = geometry.pair_events[:, live]
    graph = coo_array((np.ones(live.sum()), tuple(ends)), shape=(geometry.events,) * 2)
    labels = connected_components(graph, directed=False)[1]
    by_size = np.argsort(-np.bincount(labels, relocated), kind="stable")
    squares = geometry.by_event(geometry.by_ray(precision * residuals**2))
    return {
        "relocated": relocated,
        "partners": np.bincount(ends.ravel(), minlength=geometry.events),
        "dd_rms_s": np.sqrt(squares / np.maximum(geometry.by_event(ray_precision), 1e-300)),
        "dd_cluster": np.argsort(by_size)[labels],
    }
