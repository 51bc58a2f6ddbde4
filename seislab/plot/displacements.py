"""Maps of ground displacement, and the noise's semivariogram."""

from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from seislab.earth.traces import END_COLUMNS
from seislab.errors import InputError
from seislab.geodesy.noise import NoiseModel
from seislab.plot import style
from seislab.plot.framing import Limits, equal_limits
from seislab.tables import require_columns

__all__ = ["fit_maps", "ground_map", "semivariogram"]

_AXES = [("longitude", "Longitude (°)"), ("latitude", "Latitude (°)")]
_MOST_PIXELS = 400
_ROOM_FOR_NAMES = 500
_NAME_OFFSET = 10  # pixels
_TRACK_COLOURS = (style.GREEN, style.PURPLE, style.ORANGE, style.SKY)


def ground_map(
    data: xr.DataArray | pd.DataFrame,
    segments: pd.DataFrame | None = None,
    *,
    title: str = "Displacement",
    origin: object = None,
    column: str = "displacement_m",
    label: str = "m towards the satellite",
    limits: Limits | None = None,
    cmap: str = style.DIVERGING,
    frame: tuple[int, int] = (280, 220),
    margin_km: float | None = None,
) -> hv.Overlay:
    """Map a grid, or one `column` of a table of points, with the traces of `segments`.

    `limits` are the ends of the colour scale, by default even about zero. `frame` is the map's size
    in pixels, with one scale in km on both axes. With `margin_km` the view is the traces and that
    much around them. A large grid is thinned for the screen.

    >>> import seislab as sl
    >>> data, fault = sl.cases.maduo.small_example()
    >>> len(ground_map(data["ascending"], fault, origin="simulated").Points.I)
    150
    """
    value = hv.Dimension("value", label=label or " ")
    if isinstance(data, xr.DataArray):
        step = 1 + max(data.shape) // _MOST_PIXELS
        data = data[::step, ::step]
        if data["longitude"].ndim == 2:  # A projected grid has no straight rows on these axes.
            flat = data[::3, ::3].rename(column).to_dataframe()
            data = flat[["longitude", "latitude", column]].dropna()
    if isinstance(data, xr.DataArray):
        x, y = data["longitude"].to_numpy(), data["latitude"].to_numpy()
        x = np.unwrap(x, period=360)
        values = data.transpose("latitude", "longitude").to_numpy().astype(np.float32)
        layer = hv.Image((x, y, values), _AXES, value, rtol=0.01)
        options: dict[str, Any] = {"clipping_colors": {"NaN": style.LIGHT_GREY}}
    else:
        require_columns(data, ["longitude", "latitude", column], "points")
        data = data.dropna(subset=["longitude", "latitude"])
        x, y, values = (data[name].to_numpy(float) for name in ("longitude", "latitude", column))
        x = near_longitude(x, x[0] if len(x) else 0)
        layer = hv.Points((x, y, values), _AXES, value)
        options = {"color": "value", "size": 5, "line_color": style.GREY, "line_width": 0.2}
    if not np.isfinite(values).any():
        raise InputError("There is nothing to map: every value is masked. Check the mask.")
    largest = float(np.nanmax(np.abs(values))) or 1.0
    layer = layer.opts(
        cmap=cmap,
        clim=limits or (-largest, largest),
        colorbar=True,
        clabel=label,
        colorbar_opts={"width": 10, "padding": 4},
        tools=["hover"],
        **options,
    )
    lines = np.zeros((0, 2, 2)) if segments is None else trace_lines(segments, x[0])
    if margin_km and len(lines):
        x, y = lines[..., 0], lines[..., 1]
    xlim, ylim = map_limits(x, y, frame, margin_km or 0)
    traces = hv.Path(list(lines), _AXES).opts(color=style.BLACK, line_width=1.5)
    if segments is not None and "name" in segments and frame[0] >= _ROOM_FOR_NAMES:
        places = _beside(lines, np.ptp([xlim, ylim], axis=1) / frame)
        names = hv.Labels((*places.T, segments["name"].astype(str)), _AXES, "name")
        traces *= names.opts(text_font_size="8pt", text_font_style="bold", text_color=style.BLACK)
    return (layer * traces).opts(
        title=style.titled(title, origin),
        frame_width=frame[0],
        frame_height=frame[1],
        xlim=xlim,
        ylim=ylim,
        fontsize={"title": 10},
        shared_axes=False,
    )


def fit_maps(
    result: Any, dataset: str, *, origin: object = None, margin_km: float = 30
) -> hv.Layout:
    """One data set's points, the prediction and the residual, from either inversion's result.

    The ramp is taken out of the data. The residual has a colour scale of its own.

    >>> import seislab as sl
    >>> data, fault = sl.cases.maduo.small_example()
    >>> len(fit_maps(sl.invert_slip(data, fault, elements=40), "ascending"))
    3
    """
    points = result.fit[result.fit["dataset"] == dataset]
    if points.empty:
        names = ", ".join(map(repr, result.fit["dataset"].unique()))
        raise InputError(f"There is no data set {dataset!r}. Choose one of {names}.")
    points = points.assign(data_m=points["displacement_m"] - points["ramp_m"])
    top, rest = (float(points[name].abs().quantile(0.99)) for name in ("data_m", "residual_m"))
    panels = [
        ("data_m", "Data", top),
        ("predicted_m", "Model", top),
        ("residual_m", "Residual", rest),
    ]
    maps = [
        ground_map(
            points,
            result.segments,
            title=f"{name}, {dataset}",
            origin=origin,
            column=column,
            label="m",
            limits=(-limit, limit),
            frame=(290, 170),
            margin_km=margin_km,
        )
        for column, name, limit in panels
    ]
    return hv.Layout(maps).cols(2).opts(shared_axes=False)


def semivariogram(noises: dict[str, NoiseModel], *, origin: object = None) -> hv.Overlay:
    """Each named track's measured semivariogram (dots) and its exponential model (line), in cm².

    >>> len(semivariogram({"ascending": NoiseModel(0.01, 10.0)}))
    1
    """
    axes, parts = ("Distance between pixels (km)", "Semivariance (cm²)"), []
    for (name, noise), colour in zip(noises.items(), cycle(_TRACK_COLOURS)):
        table = noise.semivariogram
        longest = 4 * noise.correlation_km if table is None else table["distance_km"].max()
        km = np.linspace(0, longest, 100)
        curve = hv.Curve((km, 1e4 * noise.semivariance(km)), *axes, label=name)
        parts.append(curve.opts(color=colour))
        if table is not None:
            dots = hv.Scatter((table["distance_km"], 1e4 * table["semivariance_m2"]), *axes)
            parts.append(dots.opts(color=colour, size=5))
    title = style.titled("Far-field noise", origin)
    return hv.Overlay(parts).opts(title=title, legend_position="top_left", **style.HALF)


def near_longitude(longitudes: np.ndarray, reference: float) -> np.ndarray:
    """Longitudes within 180° of `reference`, so that a map has no seam."""
    return longitudes - 360 * np.round((longitudes - reference) / 360)


def trace_lines(segments: pd.DataFrame, reference: float) -> np.ndarray:
    """With axes (segment, end, longitude and latitude)."""
    require_columns(segments, END_COLUMNS, "segments")
    lines = segments[list(END_COLUMNS)].to_numpy(float, copy=True).reshape(-1, 2, 2)
    lines[..., 0] = near_longitude(lines[..., 0], reference)
    return lines


def map_limits(
    longitudes: np.ndarray, latitudes: np.ndarray, frame: tuple[int, int], margin_km: float
) -> tuple[Limits, Limits]:
    """Limits in degrees that give a frame of pixels one scale in km on both axes."""
    margin = np.array([-1, 1]) * margin_km / 111.2
    shrink = np.cos(np.radians(np.mean(latitudes)))
    x, y = (np.array([v.min(), v.max()]) + margin for v in (longitudes * shrink, latitudes))
    (west, east), south_north = equal_limits(x, y, *frame)
    return (west / shrink, east / shrink), south_north


def _beside(lines: np.ndarray, pixel_degrees: np.ndarray) -> np.ndarray:
    """A place for each trace's name: north of its middle, or south if another trace is there."""
    start, end = (lines / pixel_degrees).swapaxes(0, 1)
    heading = np.arctan2(*(end - start).T[::-1])
    turn = np.where(np.cos(heading) < 0, heading - np.pi / 2, heading + np.pi / 2)
    step = _NAME_OFFSET * np.column_stack([np.cos(turn), np.sin(turn)])
    middle, along = (start + end) / 2, np.linspace(start, end, 30).reshape(-1, 2)
    room = np.linalg.norm((middle + step)[:, None] - along, axis=2).min(axis=1, keepdims=True)
    return np.where(room < 0.8 * _NAME_OFFSET, middle - step, middle + step) * pixel_degrees
