"""The set-up of an oct-tree search: each event's picks, its own map, and the box to search."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from seislab.earth.projection import LocalProjection
from seislab.earth.ray_table import RayTable, ray_table
from seislab.earth.rays import check_depths
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, listed, require_positive, warn
from seislab.location import inputs
from seislab.location.likelihood import Arrivals
from seislab.location.posterior import (
    MOST_SAMPLES,
    Posterior,
    at_edge,
    find_posterior,
    fit_quality,
    uncertainty,
)
from seislab.tables import as_text, numbers, require_columns

MIN_PICKS = 4
FARTHEST_KM = 1500.0
_LEAST_REACH_KM = 60.0
_KM_PER_SECOND_OF_S_MINUS_P = 8.0


@dataclass(frozen=True)
class Settings:
    """The keyword arguments of `locate`, which describes them."""

    pick_error_s: float | tuple[float, float] = (0.08, 0.12)
    model_error: float = 0.01
    min_depth_km: float | None = None
    max_depth_km: float = 60.0
    max_semi_major_km: float = 10.0
    max_depth_error_km: float = 3.0
    samples: int = 1600

    def __post_init__(self) -> None:
        if np.shape(self.pick_error_s) not in ((), (2,)):
            raise InputError("pick_error_s must be one number, or two: for P and for S.")
        require_positive(
            pick_error_s=np.min(self.pick_error_s),
            max_semi_major_km=self.max_semi_major_km,
            max_depth_error_km=self.max_depth_error_km,
        )
        if not 0 <= self.model_error < 1:
            raise InputError(f"model_error is {self.model_error}. Give a fraction, such as 0.01.")
        if not 200 <= self.samples <= MOST_SAMPLES:
            raise InputError(f"samples is {self.samples}. Give from 200 to {MOST_SAMPLES}.")
        top = self.min_depth_km or 0.0
        check_depths(np.array([top, self.max_depth_km]), "The search's limit")
        if not top <= self.max_depth_km:
            raise InputError(
                f"max_depth_km is {self.max_depth_km}, above min_depth_km at {top}. "
                "Depths are km below sea level, positive down."
            )


@dataclass(frozen=True)
class Search:
    """One event, on a map about its first station and with times from its first pick."""

    event_id: str
    start_us: int
    projection: LocalProjection
    picks: Arrivals
    weights: np.ndarray
    box: np.ndarray

    def run(self, table: RayTable, settings: Settings) -> Posterior:
        """The probability of the hypocentre."""
        return find_posterior(
            table,
            self.picks,
            self.weights,
            self.box,
            pick_error_s=np.full(2, settings.pick_error_s, dtype=float)[self.picks.phases],
            model_error=settings.model_error,
            samples=int(settings.samples),
        )

    def row(self, posterior: Posterior, settings: Settings) -> dict[str, Any]:
        """The event's row of the catalog, with its time in microseconds."""
        east, north, depth, time = posterior.source
        latitude, longitude = self.projection.to_degrees(east, north)
        errors, stopped = uncertainty(posterior), at_edge(posterior, self.box)
        compact = errors["semi_major_km"] <= settings.max_semi_major_km
        resolved = errors["depth_error_km"] <= settings.max_depth_error_km
        return {
            "event_id": self.event_id,
            "time": self.start_us + round(1e6 * time),
            "latitude": float(latitude),
            "longitude": float(longitude),
            "depth_km": depth,
            **fit_quality(posterior, self.picks),
            **errors,
            "well_located": compact and not stopped[:2].any(),
            "depth_resolved": resolved and not stopped[2],
        }


def term_lookup(station_terms: pd.DataFrame | None, network: pd.DataFrame) -> np.ndarray:
    """Station terms (s) by row of `network` and phase; zero where none is given."""
    terms = np.zeros((len(network), 2))
    if station_terms is not None:
        require_columns(station_terms, ["station", "phase", "term_s"], "station terms")
        rows = inputs.known_stations(station_terms, network, "station terms")
        phases = inputs.phase_numbers(station_terms, "station terms")
        known = (rows >= 0) & (phases >= 0)
        terms[rows[known], phases[known]] = np.nan_to_num(numbers(station_terms, "term_s"))[known]
    return terms


def less_terms(
    table: pd.DataFrame, network: pd.DataFrame, station_terms: pd.DataFrame | None
) -> pd.DataFrame:
    """A table from `pick_table`, with the station terms taken off its times."""
    terms = term_lookup(station_terms, network)[table["station"], table["phase"]]
    return table.assign(time=table["time"] - np.round(1e6 * terms).astype(np.int64))


def prepare_searches(
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    station_terms: pd.DataFrame | None,
    settings: Settings,
) -> list[Search]:
    """A search for each event with enough picks. A warning names the others."""
    network, picks = inputs.checked_stations(stations), inputs.event_picks(picks)
    ids = as_text(picks["event_id"])
    table = inputs.pick_table(picks, network).query("weight > 0")
    table = less_terms(table, network, station_terms).assign(event_id=ids.to_numpy()[table.index])
    table = inputs.without_repeats(table, "event_id")
    table = table.sort_values(["event_id", "time", "station", "phase"])
    searches = list(_searches(table, network, settings))
    left_out = ids[~ids.isin([search.event_id for search in searches])]
    if len(left_out):
        warn(
            f"{left_out.nunique()} of {ids.nunique()} events are not located, having fewer "
            f"than {MIN_PICKS} usable picks: {listed(left_out)}."
        )
    return searches


def _searches(table: pd.DataFrame, network: pd.DataFrame, settings: Settings) -> Iterator[Search]:
    station, phase, time, weight = (
        table[name].to_numpy() for name in ("station", "phase", "time", "weight")
    )
    maps: dict[int, tuple[LocalProjection, np.ndarray]] = {}
    for event_id, rows in table.groupby("event_id").indices.items():
        if len(set(zip(station[rows], phase[rows], strict=True))) < MIN_PICKS:
            continue
        first = station[rows[0]]
        if first not in maps:
            projection = LocalProjection(*network.loc[first, ["latitude", "longitude"]])
            maps[first] = projection, inputs.positions(network, projection)
        projection, places = maps[first]
        picks = Arrivals(places[station[rows]], phase[rows], (time[rows] - time[rows[0]]) / 1e6)
        distances = np.hypot(*picks.stations[:, :2].T)
        if distances.max() > FARTHEST_KM:
            far = network["station"][station[rows[distances.argmax()]]]
            raise InputError(
                f"Event {event_id} has picks at {network['station'][first]} and {far}, "
                f"{distances.max():.0f} km apart: too far for a flat Earth. Check their "
                "coordinates, or leave out the distant stations."
            )
        box = _box(picks, station[rows], distances, settings)
        yield Search(str(event_id), int(time[rows[0]]), projection, picks, weight[rows], box)


def _box(
    picks: Arrivals, stations: np.ndarray, distances: np.ndarray, settings: Settings
) -> np.ndarray:
    """Corners of a box that holds the stations and the distance that S - P times suggest."""
    p, s = (
        dict(zip(stations[picks.phases == k], picks.times[picks.phases == k], strict=True))
        for k in (0, 1)
    )
    delays = sorted(s[station] - p[station] for station in p.keys() & s.keys()) or [0.0]
    suggested = max(distances.max(), _KM_PER_SECOND_OF_S_MINUS_P * delays[len(delays) // 2])
    reach = min(max(1.5 * suggested, _LEAST_REACH_KM), FARTHEST_KM)
    top = settings.min_depth_km
    top = inputs.ground_km(picks.stations[:, 2]) if top is None else top
    return np.array([[-reach, -reach, top], [reach, reach, settings.max_depth_km]], dtype=float)


def table_for(searches: list[Search], model: VelocityModel) -> RayTable:
    """One table of travel times that covers all of the searches."""
    stations = np.concatenate([search.picks.stations for search in searches])
    boxes = np.array([search.box for search in searches])
    reach = np.sqrt(2) * boxes[:, 1, 0].max() + np.hypot(*stations[:, :2].T).max()
    depths = boxes[:, 0, 2].min(), boxes[:, 1, 2].max()
    step = 0.25 * max(np.ceil(depths[1] / 100), 1)
    return ray_table(model, stations[:, 2], depths, reach, depth_step_km=step)
