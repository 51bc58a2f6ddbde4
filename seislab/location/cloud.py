"""A close look at one location: its probability cloud, its misfit by depth, its ellipsoid."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seislab.earth.projection import distance_azimuth
from seislab.earth.ray_table import RayTable
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, require_whole
from seislab.location import inputs
from seislab.location.hypocentres import as_catalog
from seislab.location.likelihood import climb, origin_times
from seislab.location.posterior import Posterior
from seislab.location.search import MIN_PICKS, Search, Settings, prepare_searches, table_for
from seislab.results import Result
from seislab.tables import require_columns

__all__ = ["LocationCloud", "inside_ellipsoid", "location_cloud"]

_SEMI_AXES = ["semi_major_km", "semi_intermediate_km", "semi_minor_km"]
_DIRECTIONS = ["major_azimuth", "major_plunge", "minor_azimuth", "minor_plunge"]
_PROFILE_DEPTHS = 80


@dataclass(frozen=True)
class LocationCloud(Result):
    """What the picks of one event say about where it is.

    `event` is its row from `locate`. `points` are hypocentres drawn from its probability:
    `east_km` and `north_km` from the likeliest epicentre, and `depth_km`. `depth_profile` gives,
    at each fixed `depth_km` with the epicentre and time fitted anew, the `misfit` (the fall in
    log-likelihood from the best depth; 2 is about the 95% limit) and the `rms_s`.
    """

    event: pd.Series
    points: pd.DataFrame
    depth_profile: pd.DataFrame

    def _summary(self) -> dict[str, Any]:
        shown = ["event_id", "depth_km", "picks", "rms_s", "gap_deg", *_SEMI_AXES, "depth_resolved"]
        return {**self.event[shown], "points": self.points, "depth_profile": self.depth_profile}


def location_cloud(
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    model: VelocityModel,
    *,
    station_terms: pd.DataFrame | None = None,
    points: int = 1500,
    seed: int = 0,
    **options: Any,
) -> LocationCloud:
    """Locate the one event in `picks`, and draw `points` hypocentres from its probability.

    `station_terms` and `options` are the keyword arguments of `locate`.

    >>> import seislab as sl
    >>> case = sl.cases.stanley.simulated_picks(events=1)
    >>> location_cloud(case.picks, case.stations, case.model).points.shape
    (1500, 3)
    """
    require_whole(points=points)
    require_columns(picks, ["station", "phase", "time"], "picks")
    picks = inputs.event_picks(picks if "event_id" in picks else picks.assign(event_id="1"))
    if picks["event_id"].nunique() > 1:
        raise InputError(
            f"The picks belong to {picks['event_id'].nunique()} events. "
            "Choose one, as in picks[picks['event_id'] == name]."
        )
    settings = Settings(**options)
    searches = prepare_searches(picks, stations, station_terms, settings)
    if not searches:
        raise InputError(f"The event has fewer than {MIN_PICKS} usable picks: choose another.")
    search, table = searches[0], table_for(searches, model)
    posterior = search.run(table, settings)
    random = np.random.default_rng(seed)
    cells = random.choice(len(posterior.probability), points, p=posterior.probability)
    drawn = posterior.centres[cells] + posterior.sides[cells] * (random.random((points, 3)) - 0.5)
    drawn[:, :2] -= posterior.source[:2]
    return LocationCloud(
        as_catalog([search.row(posterior, settings)]).iloc[0],
        pd.DataFrame(drawn, columns=["east_km", "north_km", "depth_km"]),
        _depth_profile(search, table, posterior, drawn[:, 2]),
    )


def _depth_profile(
    search: Search, table: RayTable, posterior: Posterior, drawn_km: np.ndarray
) -> pd.DataFrame:
    best, (top, bottom) = posterior.source[2], search.box[:, 2]
    deepest = min(max(2 * best, np.quantile(drawn_km, 0.99) + 10), bottom)
    depths = np.union1d(np.linspace(top, deepest, _PROFILE_DEPTHS), best)
    origins, rows = np.empty(len(search.weights)), []
    for side in (depths[depths >= best], depths[depths < best][::-1]):
        source, box = posterior.source.copy(), search.box.copy()
        for depth in side:  # Each depth starts from its neighbour's epicentre.
            source[2] = box[:, 2] = depth
            height = climb(table, search.picks, posterior.variances, box, source, 20)
            origin_times(table, search.picks, source[0], source[1], source[2], origins)
            residuals = (origins - source[3])[posterior.inliers]
            rows.append((depth, -height, np.sqrt(np.mean(residuals**2))))
    profile = pd.DataFrame(sorted(rows), columns=["depth_km", "misfit", "rms_s"])
    return profile.assign(misfit=profile["misfit"] - profile["misfit"].min())


def ellipsoid_axes(events: pd.DataFrame | pd.Series) -> np.ndarray:
    """The three semi-axes (km) of each event's ellipsoid, as columns of east, north and down."""
    angles = np.radians(np.asarray(events[_DIRECTIONS], dtype=float))
    azimuth, plunge = angles[..., 0::2], angles[..., 1::2]
    parts = [np.sin(azimuth) * np.cos(plunge), np.cos(azimuth) * np.cos(plunge), np.sin(plunge)]
    major, minor = np.moveaxis(np.stack(parts, axis=-1), -2, 0)
    directions = np.stack([major, np.cross(minor, major), minor], axis=-1)
    return directions * np.asarray(events[_SEMI_AXES], dtype=float)[..., None, :]


def inside_ellipsoid(catalog: pd.DataFrame, other: pd.DataFrame) -> pd.Series:
    """Whether each event's 68% ellipsoid holds the hypocentre with its `event_id` in `other`.

    `catalog` comes from `locate`. An event that `other` lacks counts as outside.

    >>> import seislab as sl
    >>> case = sl.cases.stanley.simulated_picks(events=2)
    >>> catalog = sl.locate(case.picks, case.stations, case.model)
    >>> inside_ellipsoid(catalog, catalog).tolist()
    [True, True]
    """
    require_columns(catalog, [*_SEMI_AXES, *_DIRECTIONS], "catalog")
    ours = inputs.checked_catalog(catalog)
    theirs = inputs.checked_catalog(other).reindex(ours.index)
    km, azimuth, _ = distance_azimuth(
        ours["latitude"], ours["longitude"], theirs["latitude"], theirs["longitude"]
    )
    angle, down = np.radians(azimuth), theirs["depth_km"] - ours["depth_km"]
    offsets = np.column_stack([km * np.sin(angle), km * np.cos(angle), down])
    axes = ellipsoid_axes(catalog)
    along = np.einsum("ni,nij->nj", offsets, axes) / (axes**2).sum(axis=1)
    return pd.Series((along**2).sum(axis=1) <= 1, index=catalog.index)


def ellipse_outline(event: pd.Series, axes: tuple[int, int]) -> np.ndarray:
    """The shadow of an event's ellipsoid on two of east (0), north (1) and depth (2), in km."""
    shadow = ellipsoid_axes(event)[list(axes)]
    turn = np.linspace(0, 2 * np.pi, 73)
    directions, lengths, _ = np.linalg.svd(shadow, full_matrices=False)
    centre = np.array([0.0, 0.0, event["depth_km"]])[list(axes)]
    return centre + np.column_stack([np.cos(turn), np.sin(turn)]) @ (directions * lengths).T
