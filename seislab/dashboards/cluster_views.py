"""The figures of the DBSCAN dashboard. They are built once, and only their data changes."""

from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh.models import HoverTool, LinearColorMapper
from plotly.graph_objects import Figure

from seislab.dashboards.catalog_base import band_outline
from seislab.dashboards.figures import (
    add_colour_bar,
    dot,
    equal_figure,
    fill,
    frame_points,
    framed_chart,
    set_limits,
    source,
)
from seislab.plot import style, sweeps
from seislab.plot.faults import CLUSTER_COLOURS
from seislab.seismicity.hypocentres import along_across

_SCORES = ("eps_km", "min_samples", "r_squared", "clusters", "clustered_fraction")
_MOST_TABLE_ROWS = 100


class SweepView:
    """R² over the settings. A click calls `choose(eps_km, min_samples)`."""

    def __init__(self, choose: Callable[[float, float], None]) -> None:
        self.tiles = source("left", "right", "top", "bottom", *_SCORES)
        self._border = source("x0", "y0", "x1", "y1")
        self._best, self._current = source(*_SCORES[:2]), source(*_SCORES[:2])
        title = "R²: click to choose (accepted outlined, best starred)"
        self.figure = view = framed_chart(
            title, "eps (km)", "Minimum samples", (335, 290), tools="", name="sweep"
        )
        colours = LinearColorMapper("Viridis256", low=0, high=1, nan_color="#eeeeee")
        shade = {"field": "r_squared", "transform": colours}
        tiles = view.quad("left", "right", "top", "bottom", source=self.tiles, color=shade)
        view.segment("x0", "y0", "x1", "y1", source=self._border, color=style.RED, line_width=2.5)
        for marks, look in (
            (self._current, {"size": 20, "fill_color": None, "line_width": 2}),
            (self._best, {"size": 14, "fill_color": "white", "marker": "star"}),
        ):
            view.scatter("eps_km", "min_samples", source=marks, line_color=style.BLACK, **look)
        add_colour_bar(view, colours)
        tips = (
            "@eps_km km, @min_samples samples: R² @r_squared{0.000}, "
            "@clusters clusters, @clustered_fraction{0%}"
        )
        view.add_tools(HoverTool(renderers=[tiles], tooltips=tips))
        view.on_event("tap", lambda event: choose(event.x, event.y))

    def show(self, sweep: pd.DataFrame, accepted: pd.DataFrame) -> None:
        """Draw a new sweep; an empty one clears the view."""
        if sweep.empty:
            for part in self.tiles, self._border, self._best:
                fill(part)
            return
        tiles, border = sweeps.cells(sweep), sweeps.outline(sweep, accepted)
        fill(self.tiles, tiles)
        fill(self._border, dict(zip(("x0", "y0", "x1", "y1"), border.T, strict=True)))
        fill(self._best, accepted.nlargest(1, "r_squared"))
        across = tiles["left"].min(), tiles["right"].max()
        set_limits(self.figure, across, (tiles["bottom"].min(), tiles["top"].max()))

    def mark(self, eps_km: float, min_samples: int) -> None:
        """Ring the current setting."""
        fill(self._current, {"eps_km": [eps_km], "min_samples": [min_samples]})


class EventViews:
    """A map, two sections at right angles and a 3-D view. A selection in one shows in all three."""

    def __init__(self, recentre: Callable[[float, float], None]) -> None:
        self.events = source("east", "north", "depth", "A", "B", "colour", "size")
        self._planes = source("east", "north", "depth", "A", "B")
        self._bands, self._names = source("east", "north"), source("east", "north", "text")
        self.map = equal_figure(
            "Map: click to move the sections", "East (km)", "North (km)", (345, 290)
        )
        self.sections = {
            name: equal_figure(f"Section {name}–{name}′", "", "Depth (km)", (355, 240))
            for name in "AB"
        }
        colours = LinearColorMapper(
            list(CLUSTER_COLOURS), low=-0.5, high=len(CLUSTER_COLOURS) - 0.5
        )
        look = {"fill_color": {"field": "colour", "transform": colours}, "line_color": None}
        sides = ((view, name, "depth") for name, view in self.sections.items())
        for view, x, y in (self.map, "east", "north"), *sides:
            view.scatter(x, y, source=self.events, size="size", fill_alpha=0.8, **look)
            view.line(x, y, source=self._planes, color=style.BLACK, line_width=1.3)
        self.map.multi_line(
            "east", "north", source=self._bands, color=style.GREY, line_dash="dashed"
        )
        font = {"text_font_size": "10pt", "text_font_style": "bold", "anchor": "center"}
        self.map.text("east", "north", "text", source=self._names, **font)
        self.map.on_event("tap", lambda event: recentre(event.x, event.y))
        self.solid = pn.pane.Plotly(
            width=400, height=360, config={"displayModeBar": False}, link_figure=False
        )
        self._length = 1.0

    def frame(self, points: np.ndarray) -> float:
        """Point all views at some events. Returns the length of the sections in km."""
        frame_points(self.map, points[:, 0], points[:, 1], trim=0.05)
        self._length = 0.85 * (self.map.y_range.end - self.map.y_range.start)
        depths = points[np.isfinite(points[:, 2]), 2]
        reach = np.quantile(depths, [0, 0.95]) if len(depths) else np.zeros(2)
        for view in self.sections.values():
            frame_points(view, np.array([-0.5, 0.5]) * self._length, reach, depth=True)
        return self._length

    def show_sections(
        self,
        points: np.ndarray,
        colours: np.ndarray,
        sizes: np.ndarray,
        corners: np.ndarray,
        line: tuple[np.ndarray, float, float],
    ) -> None:
        """Draw events and plane outlines. `line` is the sections' centre, azimuth and width."""
        centre, azimuth, width = line
        order = np.argsort(colours > 0, kind="stable")  # Noise lies underneath.

        def columns(xyz: np.ndarray, anchors: np.ndarray) -> dict[str, np.ndarray]:
            along, across = along_across(xyz[..., 0] - centre[0], xyz[..., 1] - centre[1], azimuth)
            off_b, off_a = along_across(
                anchors[..., 0] - centre[0], anchors[..., 1] - centre[1], azimuth
            )
            return {
                **dict(zip(("east", "north", "depth"), np.moveaxis(xyz, -1, 0), strict=True)),
                "A": np.where(np.abs(off_a) <= width / 2, along, np.nan),
                "B": np.where(np.abs(off_b) <= width / 2, across, np.nan),
            }

        events = columns(points, points) | {"colour": colours, "size": sizes}
        fill(self.events, {name: values[order] for name, values in events.items()})
        outlines = columns(corners, corners[:, :4].mean(axis=1, keepdims=True))
        # One line broken by NaN: BokehJS can drop an update in which a multi-line gains rows.
        gaps = np.full((len(corners), 1), np.nan)
        fill(self._planes, {name: np.hstack([v, gaps]).ravel() for name, v in outlines.items()})

        turns = {"A": azimuth, "B": (azimuth + 90) % 360}
        bands = np.array(
            [band_outline(centre, turn, self._length, width) for turn in turns.values()]
        )
        self._bands.data = {"east": list(bands[..., 0]), "north": list(bands[..., 1])}
        ends = np.vstack(
            [band_outline(centre, turn, 1.06 * self._length, 0)[:2] for turn in turns.values()]
        )
        ends = self._on_the_map(centre, ends)
        self._names.data = {"east": ends[:, 0], "north": ends[:, 1], "text": ["A", "A′", "B", "B′"]}
        for name, turn in turns.items():
            self.sections[name].xaxis.axis_label = f"Distance towards {turn:.0f}° (km)"

    def _on_the_map(self, centre: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Each end, drawn in towards the centre until it lies within the map's first view."""
        axes = self.map.x_range, self.map.y_range
        low, high = np.array([(axis.reset_start, axis.reset_end) for axis in axes], dtype=float).T
        places = np.linspace(ends, centre, 40)
        inside = (np.abs(places - (low + high) / 2) < 0.46 * (high - low)).all(axis=-1)
        return places[inside.argmax(axis=0), np.arange(len(ends))]

    def show_solid(self, scene: dict[str, Any]) -> None:
        """Draw the rotatable view. Plotly's checks would take longer than the clustering."""
        self.solid.object = Figure(scene, _validate=False)


def plane_table(planes: pd.DataFrame, colours: pd.Series) -> str:
    """The planes as HTML. Those that are not planar are greyed, with the reason."""

    def angle(value: float, error: float) -> str:
        if np.isnan(value):
            return "–"
        return f"{value:.0f}" if np.isnan(error) else f"{value:.0f} ± {max(error, 1):.0f}"

    def row(plane: Any) -> str:
        cells = (
            f"{dot(CLUSTER_COLOURS[colours[plane.cluster]])} {plane.cluster}",
            plane.events,
            angle(plane.strike, plane.strike_error),
            angle(plane.dip, plane.dip_error),
            "–" if np.isnan(plane.reduced_chi2) else f"{plane.reduced_chi2:.1f}",
            "yes" if plane.planar else f"no: {escape(plane.note)}",
        )
        look = "font-weight:bold" if plane.planar else f"color:{style.GREY}"
        return f'<tr style="{look}">' + "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>"

    names = ("Cluster", "Fitted", "Strike (°)", "Dip (°)", "χ²/ν", "Planar?")
    head = "".join(f'<th style="border-bottom:1px solid">{name}</th>' for name in names)
    rows = "".join(row(plane) for plane in planes.head(_MOST_TABLE_ROWS).itertuples())
    more = len(planes) - _MOST_TABLE_ROWS
    return (
        '<div style="max-height:340px;overflow-y:auto"><table style="width:100%;text-align:left;'
        f'line-height:1.9;white-space:nowrap"><tr>{head}</tr>{rows}</table>'
        + (f"The download has {more} more." if more > 0 else "")
        + "<p>Planes dip to the right of their strike. Only planar ones are drawn.</p></div>"
    )
