"""Checks that turn the user's picks, stations and catalog into what the location methods use."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from seislab.earth.projection import LocalProjection
from seislab.earth.rays import check_depths
from seislab.errors import InputError, listed, warn
from seislab.tables import as_text, numbers, require_columns, utc_times

PHASES = np.array(["P", "S"])
_FIRST_ARRIVALS = {
    phase + branch: index for index, phase in enumerate("PS") for branch in ("", "G", "N", "B", "*")
}
_PLACE = ["latitude", "longitude", "depth_km"]
_SAME_ARRIVAL_US = 100_000


def checked_stations(stations: pd.DataFrame) -> pd.DataFrame:
    """`station`, `latitude`, `longitude` and `depth_km` of the stations that have coordinates."""
    require_columns(stations, ["station", "latitude", "longitude", "elevation_m"], "stations")
    table = pd.DataFrame({name: numbers(stations, name) for name in ("latitude", "longitude")})
    table["depth_km"] = -numbers(stations, "elevation_m") / 1000
    table["station"] = stations["station"].astype(str).to_numpy()
    table = table[np.isfinite(table["latitude"] + table["longitude"])].drop_duplicates()
    twice = table["station"][table["station"].duplicated()]
    if len(twice):
        raise InputError(
            f"The stations table gives more than one position for {listed(twice)}. "
            "Keep the row that holds at the time of the picks."
        )
    if table["depth_km"].isna().any():
        unknown = table["station"][table["depth_km"].isna()]
        warn(f"{listed(unknown)}: no elevation is given, so sea level is taken.")
    check_depths(table["depth_km"].to_numpy(), "A station")
    return table.fillna({"depth_km": 0.0}).sort_values("station", ignore_index=True)


def checked_catalog(catalog: pd.DataFrame) -> pd.DataFrame:
    """`time`, `latitude`, `longitude` and `depth_km`, indexed by `event_id` as text."""
    require_columns(catalog, ["event_id", "time", *_PLACE], "catalog")
    return checked_places(catalog).assign(time=utc_times(catalog).array)[["time", *_PLACE]]


def checked_places(catalog: pd.DataFrame) -> pd.DataFrame:
    """`checked_catalog` without the times."""
    require_columns(catalog, ["event_id", *_PLACE], "catalog")
    ids = pd.Index(as_text(catalog["event_id"]), name="event_id")
    if ids.has_duplicates:
        raise InputError(
            f"The catalog uses an event_id more than once: {listed(ids[ids.duplicated()])}. "
            "Give each event its own."
        )
    place = {name: numbers(catalog, name) for name in _PLACE}
    check_depths(place["depth_km"], "An event")
    return pd.DataFrame(place, index=ids)


def rows_of(values: pd.Series, index: pd.Index) -> np.ndarray:
    """The position in `index` of each value, compared as text; -1 if it is absent or missing."""
    codes, unique = pd.factorize(values)
    return np.append(index.get_indexer(pd.Index(as_text(pd.Series(unique)))), -1)[codes]


def events_of(picks: pd.DataFrame, ids: pd.Index, what: str = "pick") -> np.ndarray:
    """`rows_of` each pick's event, with a warning if picks and catalog have no id in common."""
    rows = rows_of(picks["event_id"], ids)
    if len(ids) and len(picks) and (rows < 0).all():
        warn(
            f"No {what} has the event_id of an event in the catalog: the {what}s have "
            f"{str(picks['event_id'].iloc[0])!r}, and the catalog {ids[0]!r}."
        )
    return rows


def station_rows(names: Iterable[object], stations: pd.DataFrame) -> np.ndarray:
    """The row of `stations` that each name means, or -1.

    "NET.STA" matches a row "STA", and "STA" matches "NET.STA" if only one network has that code.
    Anything after a second dot, such as a location code, is passed over.
    """
    exact = {str(name): row for row, name in enumerate(stations["station"])}
    by_code: dict[str, list[int]] = {}
    for name, row in exact.items():
        by_code.setdefault(name.split(".")[:2][-1], []).append(row)

    def find(name: str) -> int:
        parts = name.split(".")[:2]
        for key in (name, ".".join(parts), parts[-1]):
            if key in exact:
                return exact[key]
        rows = by_code.get(parts[-1], []) if len(parts) == 1 or not parts[0] else []
        return rows[0] if len(rows) == 1 else -1

    codes, unique = pd.factorize(pd.Series(names))
    return np.array([*(find(str(name)) for name in unique), -1], dtype=np.int32)[codes]


def known_stations(table: pd.DataFrame, network: pd.DataFrame, what: str) -> np.ndarray:
    """`station_rows` for a table of picks or times, with a warning that names the unknown ones."""
    rows = station_rows(table["station"], network)
    if (rows < 0).any():
        warn(
            f"No coordinates for {listed(table['station'][rows < 0].unique())}: "
            f"{(rows < 0).sum()} of {len(rows)} {what} are not used. "
            "Add these stations to the stations table, under the same names."
        )
    return rows


def phase_numbers(table: pd.DataFrame, what: str) -> np.ndarray:
    """0 for P, 1 for S, and -1, with a warning, for a phase that is not a first arrival."""
    codes, unique = pd.factorize(table["phase"])
    known = [_FIRST_ARRIVALS.get(str(name).strip().upper(), -1) for name in unique]
    phases = np.array([*known, -1], dtype=np.int8)[codes]
    if (phases < 0).any():
        warn(
            f"{(phases < 0).sum()} {what} are not used, since their phase is neither P nor S: "
            f"{listed(table['phase'][phases < 0].unique())}."
        )
    return phases


def weights(table: pd.DataFrame, what: str, *, most: float = 1.0) -> np.ndarray:
    """The `weight` column, or 1 where there is none."""
    if "weight" not in table:
        return np.ones(len(table))
    values = numbers(table, "weight")
    wrong = values[(values < 0) | (values > most + 1e-6)]
    if wrong.size:
        raise InputError(
            f"The {what} have a weight of {wrong[0]:g}. Weights run from 0 (unused) to 1 (best); "
            "convert a quality code c, from 0 (best) to 4, with 1 - c / 4."
        )
    return np.nan_to_num(values, nan=1.0)


def microseconds(times: pd.Series) -> np.ndarray:
    """UTC times as whole microseconds since 1970, so that differences lose nothing."""
    return times.dt.tz_localize(None).to_numpy().astype("datetime64[us]").astype(np.int64)


def seconds_after(times_us: np.ndarray, origins: pd.Series) -> np.ndarray:
    """Seconds from each origin time to a time in microseconds; NaN where there is no origin."""
    return np.where(origins.isna(), np.nan, (times_us - microseconds(origins)) / 1e6)


def pick_table(picks: pd.DataFrame, network: pd.DataFrame) -> pd.DataFrame:
    """The picks that have a station, a phase and a time, as numbers, indexed by their row.

    `station` is a row of `network`, `phase` is 0 or 1, and `time` is in microseconds. A warning
    tells of each kind of pick that is left out.
    """
    require_columns(picks, ["station", "phase", "time"], "picks")
    times = utc_times(picks)
    timed = times.notna().to_numpy()
    if not timed.all():
        warn(f"Picks with no time are not used, at {listed(picks['station'][~timed])}.")
    table = pd.DataFrame(
        {
            "station": known_stations(picks, network, "picks").astype(np.int64),
            "phase": phase_numbers(picks, "picks").astype(np.int64),
            "time": microseconds(times),
            "weight": weights(picks, "picks"),
        }
    )
    return table[timed & (table["station"] >= 0) & (table["phase"] >= 0)]


def without_repeats(table: pd.DataFrame, *groups: str) -> pd.DataFrame:
    """A `pick_table` sorted by `groups`, station, phase and time, with one row for each arrival.

    Two sensors at a site, or two horizontals, pick the same arrival. Of picks within 0.1 s of each
    other, the first with the highest weight stands for all.
    """
    channel = [*groups, "station", "phase"]
    table = table.sort_values([*channel, "time"])
    repeats = table.groupby(channel)["time"].diff() < _SAME_ARRIVAL_US
    return table.loc[table["weight"].groupby((~repeats).cumsum()).idxmax()]


def best_picked(picks: pd.DataFrame, network: pd.DataFrame) -> tuple[pd.DataFrame, pd.Series]:
    """The usable picks of events, under the names of `network`, and each event's count of them.

    The counts run from the highest down.
    """
    picks = event_picks(picks)
    table = pick_table(picks, network).query("weight > 0")
    picks = picks.iloc[table.index].assign(
        event_id=lambda usable: as_text(usable["event_id"]),
        station=network["station"].to_numpy()[table["station"]],
        phase=PHASES[table["phase"]],
    )
    return picks, picks.groupby("event_id").size().sort_values(ascending=False, kind="stable")


def event_picks(picks: pd.DataFrame) -> pd.DataFrame:
    """The picks that belong to an event. Other associators mark the rest with an id of -1."""
    require_columns(picks, ["station", "phase", "time"], "picks")
    if "event_id" not in picks:
        if len(picks):
            raise InputError(
                "The picks have no 'event_id' column. Group them into events with "
                "sl.associate(picks, stations, model), or use picks.assign(event_id='1') for one."
            )
        return picks.assign(event_id="")
    ids = as_text(picks["event_id"])
    return picks[ids.notna() & ~ids.isin(["", "-1"])]


def positions(table: pd.DataFrame, projection: LocalProjection) -> np.ndarray:
    """East, north and depth (km) of each row of a checked catalog or stations table."""
    east, north = projection.to_km(table["latitude"], table["longitude"])
    return np.column_stack([east, north, table["depth_km"]])


def ground_km(station_depths_km: np.ndarray) -> float:
    """The shallowest depth at which to seek a source: the highest station, or sea level."""
    return float(min(station_depths_km.min(), 0.0))
