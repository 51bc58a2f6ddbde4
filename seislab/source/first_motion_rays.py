"""From picked polarities to rays on the focal sphere, over trial locations and velocity models."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from seislab.earth.projection import distance_azimuth
from seislab.earth.rays import takeoff_angles
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, listed, warn
from seislab.location.inputs import checked_stations, known_stations, phase_numbers, station_rows
from seislab.source.records import event_origin
from seislab.tables import as_text, numbers, require_columns, utc_times

__all__ = ["trace_first_motions"]

_USUAL_ERRORS_KM = {"horizontal_error_km": 0.5, "depth_error_km": 1.0}


def trace_first_motions(
    picks: pd.DataFrame,
    event: Any,
    stations: pd.DataFrame,
    models: VelocityModel | Sequence[VelocityModel] | Mapping[str, VelocityModel],
    *,
    reversals: pd.DataFrame | None = None,
    trials: int = 30,
    max_distance_km: float = 120.0,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Make the observations that `first_motion_mechanism` takes: each pick once for every trial.

    The result has the picks' columns, and `trial`, `distance_km`, `azimuth` and `takeoff`
    (degrees from down). Trial 0 uses the catalog's location and the first model. The others take
    the models in turn, and move the source at random by the event's `horizontal_error_km` and
    `depth_error_km` (0.5 and 1 km if it has none).

    Parameters
    ----------
    picks
        `station` and `polarity`, and optionally `weight` and `sp_ratio`. If there is an `event_id`
        or a `phase` column, only this event's P picks are used.
    event, stations, models
        One catalog row; the stations table; one velocity model or several.
    reversals
        `station`, `start` and `end` (missing if open) of the periods when a station was wired
        upside down. Its polarities are turned over, and marked in the column `reversed`.
    max_distance_km
        Stations beyond it are left out with a warning: their first arrival is a weak head wave.

    Examples
    --------
    >>> import seislab as sl
    >>> case = sl.cases.northridge.first_motions()
    >>> rays = trace_first_motions(case.picks, case.events.iloc[0], case.stations, case.models)
    >>> rays["trial"].nunique(), bool(rays["takeoff"].between(0, 180).all())
    (30, True)
    """
    require_columns(picks, ["station", "polarity"], "picks")
    time, latitude, longitude = event_origin(event)
    row = event.iloc[0] if isinstance(event, pd.DataFrame) else event
    row = row._asdict() if hasattr(row, "_asdict") else row
    if pd.isna(row.get("depth_km")):
        raise InputError("The event has no depth_km, so no ray can be traced. Locate it first.")
    if not 1 <= trials <= 10_000:
        raise InputError(f"trials is {trials}. Give a number from 1 to 10000.")
    choices = _model_list(models)
    if "event_id" in picks and "event_id" in row:
        (name,) = as_text(pd.Series([row["event_id"]]))
        picks = picks[as_text(picks["event_id"]) == name]
    if "phase" in picks:
        picks = picks[phase_numbers(picks, "picks") == 0]
    if picks.empty:
        raise InputError("There is no P pick of this event. Check the picks' event_id and phase.")

    network = checked_stations(stations)
    rows = known_stations(picks, network, "picks")
    picks, places = picks[rows >= 0], network.iloc[rows[rows >= 0]]
    km, azimuths, _ = distance_azimuth(latitude, longitude, places["latitude"], places["longitude"])
    near = km <= max_distance_km
    if not near.all():
        warn(f"Left out, beyond {max_distance_km:g} km: {listed(picks['station'][~near])}.")
    picks, km, azimuths = picks[near], km[near], np.radians(azimuths[near])
    flipped = _reversed(picks, reversals, pd.Timestamp(time.datetime, tz="UTC"))

    across, down = (
        usual if pd.isna(row.get(k)) else row[k] for k, usual in _USUAL_ERRORS_KM.items()
    )
    moves = np.random.default_rng(seed).normal(size=(int(trials), 3)) * [across, across, down]
    moves[0] = 0
    east, north = km * np.sin(azimuths) - moves[:, :1], km * np.cos(azimuths) - moves[:, 1:2]
    distances, takeoffs = np.hypot(east, north), np.empty(east.shape)
    elevations = -1000 * places["depth_km"].to_numpy()[near]
    depths = np.maximum(row["depth_km"] + moves[:, 2:], min(row["depth_km"], 0))
    for number, model in enumerate(choices[: len(moves)]):
        turn = slice(number, None, len(choices))
        takeoffs[turn] = takeoff_angles(
            model, distances[turn], depths[turn], elevation_m=elevations
        )
    corrected = picks.assign(polarity=numbers(picks, "polarity") * np.where(flipped, -1, 1))
    table = corrected.assign(reversed=flipped).iloc[np.tile(np.arange(len(picks)), len(moves))]
    return table.reset_index(drop=True).assign(
        trial=np.repeat(np.arange(len(moves)), len(picks)),
        distance_km=distances.ravel(),
        azimuth=np.degrees(np.arctan2(east, north)).ravel() % 360,
        takeoff=takeoffs.ravel(),
    )


def _model_list(models: Any) -> list[VelocityModel]:
    several = list(models.values()) if isinstance(models, Mapping) else models
    several = list(several) if isinstance(several, Sequence) else [several]
    if not several or not all(isinstance(model, VelocityModel) for model in several):
        raise InputError("models must be a VelocityModel, or a list or dict of them.")
    return several


def _reversed(picks: pd.DataFrame, reversals: pd.DataFrame | None, time: pd.Timestamp) -> NDArray:
    if reversals is None:
        return np.zeros(len(picks), dtype=bool)
    require_columns(reversals, ["station", "start", "end"], "reversals")
    periods = reversals[["start", "end"]].astype(object)  # a column of NaN alone means "open"
    current = ~(utc_times(periods, "start") > time) & ~(utc_times(periods, "end") < time)
    return station_rows(picks["station"], reversals[current].drop_duplicates("station")) >= 0
