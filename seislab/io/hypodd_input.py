"""The input files of ph2dt and hypoDD."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from seislab.errors import InputError, warn
from seislab.io.atomic import atomic_path
from seislab.io.formats.plain import standard_catalog
from seislab.io.spreadsheet import csv_text
from seislab.location.inputs import station_rows
from seislab.tables import as_text, numbers, require_columns, utc_times

__all__ = ["write_hypodd"]

_NO_MAGNITUDE = -9.0
_LONGEST_LABEL = 7
_ERRORS = ("horizontal_error_km", "depth_error_km", "rms_s")


def write_hypodd(
    folder: str | os.PathLike[str],
    catalog: pd.DataFrame,
    stations: pd.DataFrame,
    *,
    picks: pd.DataFrame | None = None,
    differential_times: pd.DataFrame | None = None,
) -> list[Path]:
    """Write hypoDD's input into a folder, and give the files' paths.

    These are event.dat and station.dat; phase.dat for ph2dt, from `picks`; and dt.cc and dt.ct,
    from `differential_times`. hypoDD needs whole numbers as ids, and station labels of at most
    seven characters. Where ours are not, event_ids.csv and station_labels.csv give the pairs.
    An unknown magnitude is written as −9.

    >>> import tempfile, seislab as sl
    >>> catalog = sl.read_catalog(b"time,lat,lon,depth\\n2020-08-09 12:07:37,36.48,-81.1,3.1\\n")
    >>> stations = sl.read_stations(b"station,lat,lon\\nUS.BLA,37.21,-80.42\\n")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     [path.name for path in write_hypodd(folder, catalog, stations)]
    ['event.dat', 'station.dat']
    """
    require_columns(catalog, (), "catalog")
    if "event_id" in catalog:
        catalog = catalog.assign(event_id=as_text(catalog["event_id"]))
    events = standard_catalog(catalog)
    require_columns(stations, ("station", "latitude", "longitude"), "stations")
    if picks is not None:
        require_columns(picks, ("event_id", "station", "phase", "time"), "picks")
        picks = _named_alike(picks, stations, "event_id")
    if differential_times is not None:
        needed = ("event_1", "event_2", "station", "phase", "dt_s")
        require_columns(differential_times, needed, "differential times")
        differential_times = _named_alike(differential_times, stations, "event_1", "event_2")
    if events["event_id"].duplicated().any():
        raise InputError("The catalog repeats an event_id. Give each event its own.")
    ids = dict(zip(events["event_id"], _integer_ids(events), strict=True))
    tables = [table for table in (stations, picks, differential_times) if table is not None]
    labels = _station_labels(code for table in tables for code in table["station"].astype("str"))

    texts = {"event.dat": "".join(_event_lines(events, ids.values(), phases=False))}
    texts["station.dat"] = _station_text(stations, labels)
    if picks is not None:
        texts["phase.dat"] = _phase_text(events, picks, ids, labels)
    if differential_times is not None:
        texts |= _differential_texts(differential_times, ids, labels)
    for name, pairs, key in (("event_ids", ids, "event_id"), ("station_labels", labels, "station")):
        if any(ours != theirs for ours, theirs in pairs.items()):
            texts[f"{name}.csv"] = csv_text(pd.DataFrame(pairs.items(), columns=[key, "hypodd"]))
    paths = [Path(folder).expanduser() / name for name in texts]
    for path, text in zip(paths, texts.values(), strict=True):
        with atomic_path(path) as temporary:
            temporary.write_text(text, "utf-8", newline="")
    return paths


def event_text(events: pd.DataFrame, *, phases: bool) -> str:
    """A standard catalog as event.dat or, with `phases`, as the event lines of a phase file."""
    ids = _integer_ids(events)
    text = "".join(_event_lines(events, ids, phases=phases))
    if ids != events["event_id"].tolist():
        warn("hypoDD needs whole numbers as ids, so the events were numbered from 1, in order.")
    return text


def _named_alike(table: pd.DataFrame, stations: pd.DataFrame, *ids: str) -> pd.DataFrame:
    """`table` with its `ids` as text, and its stations spelled as `stations` spells them."""
    rows = station_rows(table["station"], stations)
    spelled = np.array([*stations["station"].astype("str"), ""], dtype=object)[rows]
    return table.assign(
        station=np.where(rows >= 0, spelled, table["station"]),
        **{name: as_text(table[name]) for name in ids},
    )


def _integer_ids(events: pd.DataFrame) -> list[str]:
    ids = events["event_id"]
    if ids.str.fullmatch(r"0|[1-9][0-9]{0,8}").all() and ids.is_unique:
        return ids.tolist()
    return [str(number) for number in range(1, len(ids) + 1)]


def _station_labels(codes: Iterable[str]) -> dict[str, str]:
    """Each code, else the code without its dot, else a label made from its number."""
    labels: dict[str, str] = {}
    codes = list(dict.fromkeys(codes))
    taken = set(codes)
    for number, code in enumerate(codes, 1):
        choices = (code, code.replace(".", ""), f"S_{number}", f"T_{number}")
        labels[code] = next(
            label
            for label in choices
            if re.fullmatch(rf"(?a)\w[\w.-]{{0,{_LONGEST_LABEL - 1}}}", label)
            and (label == code or label not in taken)
        )
        taken.add(labels[code])
    return labels


def _event_lines(events: pd.DataFrame, ids: Iterable[str], *, phases: bool) -> list[str]:
    lacking = events[["time", "latitude", "longitude", "depth_km"]].isna().any(axis=1)
    if lacking.any():
        raise InputError(
            f"hypoDD needs each event's time, position and depth, but {lacking.sum()} lack one, "
            f"first {events['event_id'][lacking].iloc[0]!r}. Fill them in, or drop those events."
        )
    errors = events.reindex(columns=_ERRORS).apply(pd.to_numeric, errors="coerce").fillna(0.0)
    lines = []
    for time, row, error, number in zip(
        events["time"].dt.round("us" if phases else "10ms"),
        events[["latitude", "longitude", "depth_km", "magnitude"]].fillna(_NO_MAGNITUDE).to_numpy(),
        errors.to_numpy(),
        ids,
        strict=True,
    ):
        if phases:
            when = f"# {time.year:4d} {time.month:2d} {time.day:2d} {time.hour:2d} {time.minute:2d}"
            when += f" {time.second:2d}.{time.microsecond:06d}"
        else:
            when = f"{time.year:04d}{time:%m%d}  {time:%H%M%S}{time.microsecond // 10_000:02d}"
        place = f"{row[0]:11.6f} {row[1]:11.6f} {row[2]:9.4f} {row[3]:6.3f}"
        lines.append(
            f"{when} {place} {error[0]:7.3f} {error[1]:7.3f} {error[2]:6.3f} {number:>10}\n"
        )
    return lines


def _station_text(stations: pd.DataFrame, labels: Mapping[str, str]) -> str:
    latitude, longitude = numbers(stations, "latitude"), numbers(stations, "longitude")
    if not np.isfinite(latitude + longitude).all():
        raise InputError("A station has no position. Fill it in, or drop that station.")
    elevation = np.nan_to_num(numbers(stations.reindex(columns=["elevation_m"]), "elevation_m"))
    rows = zip(stations["station"].astype("str"), latitude, longitude, elevation, strict=True)
    return "".join(f"{labels[s]:<7} {y:11.6f} {x:11.6f} {z:8.1f}\n" for s, y, x, z in rows)


def _weights(table: pd.DataFrame) -> np.ndarray:
    return np.nan_to_num(numbers(table.reindex(columns=["weight"]), "weight"), nan=1.0)


def _usable(table: pd.DataFrame, mask: pd.Series, what: str) -> pd.DataFrame:
    if not mask.all():
        warn(f"Left out {(~mask).sum():,} {what} with no time, or with no event in the catalog.")
    return table[mask.to_numpy()].reset_index(drop=True)


def _phase_text(
    events: pd.DataFrame, picks: pd.DataFrame, ids: Mapping[str, str], labels: Mapping[str, str]
) -> str:
    picks = picks.assign(time=utc_times(picks))
    picks = _usable(picks, picks["event_id"].isin(ids) & picks["time"].notna(), "pick(s)")
    origins = events.set_index("event_id")["time"].reindex(picks["event_id"]).reset_index(drop=True)
    travel = (picks["time"] - origins).dt.total_seconds()
    weights = _weights(picks)
    if "keep" in picks:  # ph2dt's flag
        weights = np.where(picks["keep"].eq(True), -weights, weights)
    heads = _event_lines(events, ids.values(), phases=True)
    blocks = {event: [head] for event, head in zip(ids, heads, strict=True)}
    stations = picks["station"].astype("str")
    for event, station, time, weight, phase in zip(
        picks["event_id"], stations, travel, weights, picks["phase"], strict=True
    ):
        blocks[event].append(f"{labels[station]:<7} {time:11.6f} {weight:7.4f} {phase}\n")
    return "".join(line for block in blocks.values() for line in block)


def _differential_texts(
    times: pd.DataFrame, ids: Mapping[str, str], labels: Mapping[str, str]
) -> dict[str, str]:
    """dt.cc and dt.ct. hypoDD uses only the difference of dt.ct's two times, so the second is 0."""
    times = times.astype({"station": "str"})
    known = times["event_1"].isin(ids) & times["event_2"].isin(ids) & times["dt_s"].notna()
    times = _usable(times, known, "differential time(s)")
    times = times.assign(weight=_weights(times), kind=times.get("kind", "cc"))
    lines: dict[str, list[str]] = {}
    previous: dict[str, tuple[str, str]] = {}
    for first, second, station, phase, dt, weight, kind in zip(
        *(times[n] for n in ("event_1", "event_2", "station", "phase", "dt_s", "weight", "kind")),
        strict=True,
    ):
        name, correction, other = (
            ("dt.ct", "", " 0.0") if kind == "catalog" else ("dt.cc", " 0.0", "")
        )
        if previous.get(name) != (first, second):
            lines.setdefault(name, []).append(f"# {ids[first]:>9} {ids[second]:>9}{correction}\n")
            previous[name] = first, second
        lines[name].append(f"{labels[station]:<7} {dt:10.6f}{other} {weight:7.4f} {phase}\n")
    return {name: "".join(block) for name, block in lines.items()}
