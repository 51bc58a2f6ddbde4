"""Arrival-time residuals, and the station terms that take out what they have in common."""

from typing import Any

import numpy as np
import pandas as pd

from seislab.earth.projection import distance_azimuth
from seislab.earth.rays import first_arrivals
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, require_positive, require_whole
from seislab.location import inputs
from seislab.location.hypocentres import locate
from seislab.location.search import MIN_PICKS, term_lookup

__all__ = ["fit_station_terms", "pick_residuals"]

_ADDED = ("distance_km", "azimuth", "takeoff", "travel_time_s", "residual_s")


def pick_residuals(
    catalog: pd.DataFrame,
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    model: VelocityModel,
    *,
    station_terms: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """The picks of the catalog's events, with their rays and their residuals.

    Adds `distance_km`, `azimuth` (event to station), `takeoff` (degrees from down), the model's
    `travel_time_s`, and `residual_s`: observed minus predicted, less the station's term. They are
    NaN for a pick that cannot be used, such as one at a station without coordinates.

    >>> import seislab as sl
    >>> case = sl.cases.stanley.simulated_picks(events=3, noise_s=0, delay_s=0, outliers=0)
    >>> rays = pick_residuals(case.reference, case.picks, case.stations, case.model)
    >>> print(round(rays["residual_s"].abs().max(), 3))
    0.0
    """
    events, network = inputs.checked_catalog(catalog), inputs.checked_stations(stations)
    picks = inputs.event_picks(picks)
    event_rows = inputs.events_of(picks, events.index)
    picks, event_rows = picks[event_rows >= 0], event_rows[event_rows >= 0]
    terms = term_lookup(station_terms, network)
    added = np.full((len(_ADDED), len(picks)), np.nan)
    for phase, table in inputs.pick_table(picks, network).groupby("phase"):
        event, station = events.iloc[event_rows[table.index]], network.iloc[table["station"]]
        distance, azimuth, _ = distance_azimuth(
            event["latitude"], event["longitude"], station["latitude"], station["longitude"]
        )
        rays = first_arrivals(
            model,
            distance,
            event["depth_km"],
            phase=inputs.PHASES[phase],
            elevation_m=-1000 * station["depth_km"],
        )
        observed = inputs.seconds_after(table["time"].to_numpy(), event["time"])
        residual = observed - rays.time_s - terms[table["station"], phase]
        added[:, table.index] = distance, azimuth, rays.takeoff, rays.time_s, residual
    return picks.assign(**dict(zip(_ADDED, added, strict=True)))


def fit_station_terms(
    picks: pd.DataFrame,
    stations: pd.DataFrame,
    model: VelocityModel,
    *,
    iterations: int = 3,
    min_picks: int = 5,
    max_events: int = 500,
    **options: Any,
) -> pd.DataFrame:
    """The delay of each phase at each station: `station`, `phase`, `term_s` and `picks`.

    Locates the `max_events` events with the most picks, adds each station's median residual to its
    term, and repeats. A positive term means late arrivals. The P terms have a median of zero,
    since a delay common to all is a change of origin time. A phase with fewer than `min_picks`
    picks gets no term. `options` go to `locate`.

    Terms sharpen locations relative to each other. They cannot tell a shift of all the events
    from delays that mimic it.

    >>> import seislab as sl
    >>> case = sl.cases.stanley.simulated_picks(events=10)
    >>> list(fit_station_terms(case.picks, case.stations, case.model, iterations=1))
    ['station', 'phase', 'term_s', 'picks']
    """
    require_positive(min_picks=min_picks)
    require_whole(iterations=iterations, max_events=max_events)
    picks, counts = inputs.best_picked(picks, inputs.checked_stations(stations))
    picks = picks[picks["event_id"].isin(counts[counts > MIN_PICKS].index[:max_events])]
    terms = None
    for _ in range(iterations):
        catalog = locate(picks, stations, model, station_terms=terms, **{"samples": 400} | options)
        residuals = pick_residuals(catalog[catalog["well_located"]], picks, stations, model)
        groups = residuals.groupby(["station", "phase"], as_index=False)["residual_s"]
        terms = groups.agg(term_s="median", picks="size").query("picks >= @min_picks")
        if terms.empty:
            raise InputError(
                f"No station has {min_picks} picks of well-located events, so there are no terms "
                "to fit. Give more events, or lower min_picks."
            )
        p_terms = terms["term_s"][terms["phase"] == "P"]
        terms["term_s"] -= p_terms.median() if len(p_terms) else terms["term_s"].median()
    assert terms is not None
    return terms.reset_index(drop=True)
