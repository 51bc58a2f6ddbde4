"""Figures of detection: an event's records, events against time, and false alarms."""

from itertools import cycle
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import pandas as pd
from obspy import Stream

from seislab.detection import excerpts
from seislab.detection.records import Findings, as_stream
from seislab.detection.sensors import by_station, components, ranked_sensors
from seislab.earth.projection import distance_azimuth
from seislab.errors import InputError
from seislab.location.inputs import station_rows
from seislab.plot import style
from seislab.tables import numbers, require_columns, utc_times

__all__ = ["event_timeline", "false_alarm_plot", "record_section"]

SOURCE_COLOURS = {
    "picked": style.BLUE,
    "matched": style.ORANGE,
    "both": style.GREEN,
    "agency": style.PURPLE,
}
_BEFORE_S = 1.0


class SectionLines(NamedTuple):
    """What a record section draws: time after the origin (s), against the row of each station."""

    stations: list[str]
    labels: list[str]
    lines: list[tuple[np.ndarray, np.ndarray]]
    seconds: float

    def joined(self) -> tuple[np.ndarray, ...]:
        """The x and y of all the traces as one line, broken by NaN."""
        return tuple(
            np.hstack([[], *(np.append(line[k], np.nan) for line in self.lines)], dtype=np.float32)
            for k in (0, 1)
        )


def _stamp(event: Any) -> pd.Timestamp:
    return pd.to_datetime(event["time"], utc=True)


def nearest_stations(event: Any, stations: pd.DataFrame, most: int) -> pd.DataFrame:
    """The `most` stations nearest to an event, with `distance_km`."""
    require_columns(stations, ("station", "latitude", "longitude"), "stations")
    places = numbers(stations, "latitude"), numbers(stations, "longitude")
    km = distance_azimuth(event["latitude"], event["longitude"], *places)[0]
    return stations.assign(distance_km=km).nsmallest(most, "distance_km")


def section_seconds(event: Any, nearest: pd.DataFrame) -> float:
    """Long enough for S to reach the farthest station."""
    depth_km = np.nan_to_num(event.get("depth_km", 0) or 0)
    return float(np.ceil(np.hypot(nearest["distance_km"].max(), depth_km) / 3 + 5))


def section_lines(
    stream: Stream, time: pd.Timestamp, nearest: pd.DataFrame, seconds: float, band_hz: Any
) -> SectionLines:
    """The filtered vertical records after `time`, each scaled to fill its row."""
    start, end = (time.as_unit("ns").value + round(1e9 * s) for s in (-_BEFORE_S, seconds))
    sites, lines = by_station(stream), []
    for row, name in zip(station_rows(list(sites), nearest), sites, strict=True):
        if row < 0:
            continue
        sensor = ranked_sensors(sites[name])[0]
        vertical = [t for t, c in zip(sensor, components(sensor), strict=True) if c == "Z"]
        shown = Stream(vertical or sensor.select(id=sensor[0].id))
        rate = excerpts.usual_rate(shown, highest=100.0)
        cleaned = excerpts.excerpt(shown, start, end, Findings(), rate, band_hz)
        for trace in excerpts.between(cleaned, start, end):
            after = (trace.stats.starttime.ns - start) / 1e9 - _BEFORE_S + trace.times()
            data = np.where(trace.data != 0, trace.data, np.nan)
            height = 0.55 * data / (np.abs(trace.data).max() or 1)
            lines.append((after.astype(np.float32), (row - height).astype(np.float32)))
    names = nearest["station"].astype(str).tolist()
    labels = [
        f"{name}, {km:.0f} km" for name, km in zip(names, nearest["distance_km"], strict=True)
    ]
    return SectionLines(names, labels, lines, seconds)


def pick_marks(picks: pd.DataFrame, time: pd.Timestamp, section: SectionLines) -> pd.DataFrame:
    """The picks inside a section: `phase`, `seconds`, and the `top` and `bottom` of each mark."""
    require_columns(picks, ("station", "phase", "time"), "picks")
    seconds = (utc_times(picks) - time).dt.total_seconds()
    inside = picks.assign(seconds=seconds)[seconds.between(-_BEFORE_S, section.seconds)]
    rows = station_rows(inside["station"], pd.DataFrame({"station": section.stations}))
    marks = inside[["phase", "seconds"]].assign(top=rows - 0.45, bottom=rows + 0.45)
    return marks[rows >= 0]


def record_section(
    stream: Stream,
    event: Any,
    stations: pd.DataFrame,
    *,
    picks: pd.DataFrame | None = None,
    template: Any = None,
    band_hz: tuple[float, float | None] | None = (2.0, 32.0),
    seconds: float | None = None,
    max_stations: int = 12,
    title: str = "Vertical records",
    origin: object = None,
) -> hv.Overlay:
    """The vertical records of one event (a catalog row), from the nearest station down.

    Each trace is scaled to its own peak. `picks` are marked, and the records of the event
    `template` (another row) are drawn behind, lined up by origin time.

    >>> import obspy
    >>> place = {"latitude": 47.7, "longitude": 12.8}
    >>> stations = pd.DataFrame([{"station": "BW.RJOB", **place}])
    >>> len(record_section(obspy.read(), {"time": "2009-08-24 00:20:06", **place}, stations))
    1
    """
    stream, nearest = as_stream(stream), nearest_stations(event, stations, max_stations)
    seconds = seconds or section_seconds(event, nearest)
    section = section_lines(stream, _stamp(event), nearest, seconds, band_hz)
    if not section.lines:
        raise InputError(f"None of these stations has records at {_stamp(event)}. Check the time.")
    axes = [("after_s", "Time after the origin (s)"), ("row", "Station")]
    layers = []
    if template is not None:
        behind = section_lines(stream, _stamp(template), nearest, seconds, band_hz)
        layers.append(
            hv.Curve(behind.joined(), *axes, label="Template").opts(
                color=style.FITTED, line_width=1
            )
        )
    label = "" if template is None else "Event"
    layers.append(
        hv.Curve(section.joined(), *axes, label=label).opts(color=style.OBSERVED, line_width=0.8)
    )
    if picks is not None:
        for phase, marks in pick_marks(picks, _stamp(event), section).groupby("phase"):
            x = np.repeat(marks["seconds"].to_numpy(), 3)
            y = marks[["top", "bottom"]].assign(gap=np.nan).to_numpy().ravel()
            colour = style.PHASE_COLOURS.get(str(phase), style.GREY)
            layers.append(
                hv.Curve((x, y), *axes, label=f"{phase} pick").opts(color=colour, line_width=2.5)
            )
    return hv.Overlay(layers).opts(
        title=style.titled(title, origin),
        yticks=list(enumerate(section.labels)),
        ylabel="",
        ylim=(-0.7, len(nearest) - 0.3),
        invert_yaxis=True,
        legend_position="right",
        shared_axes=False,
        width=style.WIDE["width"],
        height=110 + 36 * max(len(nearest), 5),
    )


def event_timeline(
    catalog: pd.DataFrame,
    *,
    reference: pd.DataFrame | None = None,
    reference_name: str = "Reference",
    title: str = "Events",
    origin: object = None,
) -> hv.Overlay:
    """Magnitude against time, coloured by `source`, with a ring at each event of `reference`.

    If no magnitude is known, the height is the count of events so far. If only some are unknown,
    the title says how many events are not drawn.

    >>> events = pd.DataFrame({"time": ["2020-08-09", "2020-08-10"], "magnitude": [5.1, 2.0]})
    >>> len(event_timeline(events, reference=events[:1]))
    2
    """
    require_columns(catalog, ("time", "magnitude"), "catalog")
    sized = catalog["magnitude"].notna().any()
    axes = [("when", "Time (UTC)"), ("height", "Magnitude" if sized else "Events so far")]

    if sized and (unsized := catalog["magnitude"].isna().sum()):
        title += f", without the {unsized} that have no magnitude"

    def points(events: pd.DataFrame) -> pd.DataFrame:
        when = utc_times(events).dt.tz_localize(None)
        height = numbers(events, "magnitude") if sized else when.rank().to_numpy()
        return pd.DataFrame({"when": when.to_numpy(), "height": height})

    sources = catalog["source"].to_numpy() if "source" in catalog else np.full(len(catalog), "")
    layers = [
        hv.Scatter(own, *axes, label=str(source).capitalize()).opts(
            color=SOURCE_COLOURS.get(str(source), style.BLUE), size=6
        )
        for source, own in points(catalog).groupby(sources, sort=False)
    ]
    if reference is not None and len(reference):
        rings = hv.Scatter(points(reference), *axes, label=reference_name)
        layers.append(rings.opts(fill_alpha=0, line_color=style.BLACK, size=11))
    return hv.Overlay(layers or [hv.Scatter(points(catalog), *axes)]).opts(
        title=style.titled(title, origin), legend_position="right", shared_axes=False, **style.WIDE
    )


def false_alarm_plot(
    curve: pd.DataFrame, *, thresholds: dict[str, float] | None = None, origin: object = None
) -> hv.Overlay:
    """The counts of `false_alarm_curve` against the threshold, with named thresholds marked.

    >>> curve = pd.DataFrame({"threshold_mads": [9, 13], "detections": [9, 5], "false_alarms": 1})
    >>> len(false_alarm_plot(curve, thresholds={"Paper": 9}))
    3
    """
    require_columns(curve, ("threshold_mads", "detections", "false_alarms"), "curve")
    axes = [("threshold_mads", "Threshold (MADs)"), ("count", "Detections")]
    layers = [
        hv.Curve((curve["threshold_mads"], curve[column]), *axes, label=label).opts(color=colour)
        for column, label, colour in (
            ("detections", "Templates", SOURCE_COLOURS["matched"]),
            ("false_alarms", "Reversed templates", style.GREY),
        )
    ]
    top = curve["detections"].max()
    for (name, mads), dash in zip((thresholds or {}).items(), cycle(("dashed", "dotted"))):
        mark = hv.Curve(([mads, mads], [0, top]), *axes, label=f"{name}: {mads:g}")
        layers.append(mark.opts(color=style.BLACK, line_dash=dash, line_width=1.5))
    title = style.titled("Detections and false alarms", origin)
    return hv.Overlay(layers).opts(title=title, shared_axes=False, **style.WIDE)
