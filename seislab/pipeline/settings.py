"""The parameters of a catalog run, checked before any work starts."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np
import pandas as pd
from obspy import Inventory, UTCDateTime

from seislab import __version__
from seislab.detection.alarms import check_rules
from seislab.detection.differential import correlation_times
from seislab.detection.excerpts import SECOND
from seislab.detection.matched import match_templates
from seislab.detection.picking import pick
from seislab.detection.templates import cut_templates
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, listed, warn
from seislab.location.association import associate
from seislab.location.hypocentres import locate
from seislab.location.inputs import checked_catalog, checked_stations, station_rows
from seislab.location.magnitude import local_magnitude
from seislab.location.relocation import relocate
from seislab.pipeline.fingerprints import fingerprint

Options = Mapping[str, Any] | None

_METHODS: dict[str, Callable[..., Any]] = {
    "picking": pick,
    "association": associate,
    "location": locate,
    "magnitudes": local_magnitude,
    "templates": cut_templates,
    "matching": match_templates,
    "correlation": correlation_times,
    "relocation": relocate,
}
_OPTIONAL = ("matching", "correlation", "relocation")
_SET_BY_THE_RUN = ("picks", "differential_times", "station_terms")
# Association rejects stray picks, so the picker may be as generous as the Sparta study's.
# In a sequence most of the picker's windows hold several events, and more windows see more of them.
_DEFAULTS = {"picking": {"threshold": 0.1, "overlap": 0.9}}


@dataclass(frozen=True)
class Settings:
    """What `build_catalog` was given. `options` lacks the stages that are turned off."""

    stations: pd.DataFrame
    model: VelocityModel
    inventory: Inventory | None
    agency: pd.DataFrame | None
    start: int | None
    end: int | None
    chunk_s: float
    station_terms: bool | pd.DataFrame
    max_templates: int
    options: dict[str, dict[str, Any]]

    def __post_init__(self) -> None:
        if not isinstance(self.model, VelocityModel):
            raise InputError("model must be a VelocityModel. Read one with sl.read_velocity_model.")
        if not isinstance(self.inventory, Inventory | None):
            raise InputError("inventory must be an ObsPy Inventory, as from obspy.read_inventory.")
        checked_stations(self.stations)
        if self.agency is not None:
            checked_catalog(self.agency)
        if not 30 <= self.chunk_s <= 86_400:
            raise InputError(f"chunk_s must be from 30 to 86400 seconds, not {self.chunk_s}.")
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise InputError("`start` must come before `end`.")
        if not isinstance(self.max_templates, int | np.integer) or self.max_templates < 1:
            raise InputError("max_templates must be 1 or more. To use none, give matching=False.")
        if matching := self.options.get("matching"):
            check_rules(
                matching["threshold_mads"], matching["max_false_fraction"], matching["separation_s"]
            )
        if not all(0 < value <= 1 for value in self.pick_thresholds.values()):
            raise InputError("The picker's threshold is a probability, above 0 and at most 1.")

    @property
    def chunk(self) -> int:
        """The length of a chunk: whole seconds, in nanoseconds."""
        return round(self.chunk_s) * SECOND

    @property
    def pick_thresholds(self) -> dict[str, float]:
        """The least probability of a P and of an S pick that is associated."""
        usual, given = _DEFAULTS["picking"]["threshold"], self.options["picking"]["threshold"]
        if isinstance(given, Mapping):
            return dict.fromkeys("PS", usual) | dict(given)
        return dict.fromkeys("PS", usual if given is None else given)

    @property
    def earth(self) -> str:
        """A fingerprint of the stations' places and the model."""
        places = self.stations[["station", "latitude", "longitude", "elevation_m"]]
        return fingerprint(places, self.model.table, self.model.gradient)

    def described(self) -> dict[str, Any]:
        """The settings as JSON, for the reader of a run folder."""
        period = [t if t is None else str(UTCDateTime(ns=t)) for t in (self.start, self.end)]
        return {
            "period": period,
            "chunk_s": float(self.chunk_s),
            "station_terms": _plain(self.station_terms),
            "max_templates": int(self.max_templates),
            "stations": self.stations["station"].astype(str).tolist(),
            "model": {key: getattr(self.model, key).tolist() for key in ("top_km", "vp", "vs")}
            | {"gradient": self.model.gradient},
            "agency_events": None if self.agency is None else len(self.agency),
            **{stage: _plain(self.options.get(stage, False)) for stage in _METHODS},
            "versions": versions(),
        }


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if isinstance(value, str | bool | int | float | None):
        return value
    return getattr(value, "__name__", type(value).__name__)


def versions() -> dict[str, str]:
    """The packages whose change could change a result."""
    found = {"seislab": __version__}
    for package in ("numpy", "scipy", "obspy", "torch", "seisbench"):
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "absent"
    return found


def stage_options(**given: Options | bool) -> dict[str, dict[str, Any]]:
    """Each stage's keyword arguments, with every default filled in."""
    options = {}
    for stage, method in _METHODS.items():
        chosen = given[stage]
        if chosen is False and stage in _OPTIONAL:
            continue
        if chosen is None or chosen is True:
            chosen = {}
        known = {
            name: parameter.default
            for name, parameter in inspect.signature(method).parameters.items()
            if parameter.kind is parameter.KEYWORD_ONLY and name not in _SET_BY_THE_RUN
        }
        if not isinstance(chosen, Mapping) or set(chosen) - set(known):
            raise InputError(
                f"{stage}={chosen!r} is not understood. Give a dict of arguments of "
                f"{method.__name__}: {', '.join(known)}."
            )
        options[stage] = known | _DEFAULTS.get(stage, {}) | dict(chosen)
    return options


def recording_stations(stations: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """The rows of `stations` that have records, under the names that the records use."""
    placed = stations.dropna(subset=["latitude", "longitude"])
    rows = station_rows(names, placed)
    unknown = [name for name, row in zip(names, rows, strict=True) if row < 0]
    if len(unknown) == len(names):
        raise InputError(
            f"No station of the waveforms ({listed(names)}) is in the stations table "
            f"({listed(placed['station'].astype(str).tolist())}). Make their names agree."
        )
    if unknown:
        warn(f"No coordinates for {', '.join(unknown)}, whose records are not used.")
    known = [name for name in names if name not in unknown]
    return placed.iloc[rows[rows >= 0]].assign(station=known).reset_index(drop=True)
