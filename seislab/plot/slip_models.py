"""Slip on triangles: in section, in three dimensions, and along the L-curve."""

from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np
import pandas as pd

from seislab.earth.projection import LocalProjection
from seislab.geodesy.geometry import FaultGeometry
from seislab.geodesy.mesh import rectangle_table
from seislab.geodesy.slip import SlipModel
from seislab.plot import style
from seislab.tables import require_columns

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

__all__ = ["l_curve", "slip_3d", "slip_section"]

_SHORTEST_AXIS = 0.17  # of the longest, in a 3-D view
_GAP = 0.04  # between strands, as a share of the longest


def slip_section(
    model: Any,
    column: str = "slip_m",
    *,
    title: str = "Slip",
    origin: object = None,
    limits: tuple[float, float] | None = None,
    extent_km: tuple[float, float] | None = None,
) -> hv.Overlay:
    """One `column` (m) of a slip model or its mesh, seen from the south at true scale.

    Strands stand side by side, longest first, so that no branch hides the main fault. `limits` are
    the ends of the colour scale, and `extent_km` is the length and depth of the view.

    >>> import seislab as sl
    >>> data, fault = sl.cases.maduo.small_example()
    >>> slip_section(sl.invert_slip(data, fault, elements=40)).Image.I.vdims[0].name
    'slip_m'
    """
    from skimage.draw import polygon

    mesh = _mesh(model, column)
    along, depth = unrolled(mesh)
    length, bottom = extent_km or (along.max(), depth.max())
    scale = min(720 / length, 300 / bottom)
    size = max(2, round(scale * bottom)), max(2, round(scale * length))
    # Painted into one image, since HoloViews takes seconds to draw a thousand polygons.
    image = np.full(size, np.nan, dtype=np.float32)
    for x, z, value in zip(along, depth, mesh[column], strict=True):
        image[polygon(z * size[0] / bottom - 0.5, x * size[1] / length - 0.5, size)] = value
    axes = [("along", "Distance along the strands (km)"), ("depth", "Depth (km)")]
    colours = hv.Image(image[::-1], axes, column, bounds=(0, 0, length, bottom)).opts(
        cmap=style.SEQUENTIAL,
        clim=limits or (min(0.0, mesh[column].min()), mesh[column].max()),
        colorbar=True,
        clabel="m",
        colorbar_opts={"width": 10, "padding": 4},
        tools=["hover"],
    )
    ends = [v.ravel() for v in (along, depth, np.roll(along, 1, axis=1), np.roll(depth, 1, axis=1))]
    edges = hv.Segments(tuple(ends), [*axes, "x1", "y1"]).opts(color="white", line_width=0.1)
    return (colours * edges).opts(
        title=style.titled(title, origin),
        invert_yaxis=True,
        xlim=(0, length),
        ylim=(0, bottom),
        frame_width=size[1],
        frame_height=size[0],
        toolbar="above",
        shared_axes=False,
    )


def slip_3d(
    model: Any,
    column: str = "slip_m",
    *,
    title: str = "Slip",
    origin: object = None,
    limits: tuple[float, float] | None = None,
) -> "Figure":
    """A Plotly view, to turn with the mouse, of one `column` (m) of a slip model or its mesh.

    Given the result of `invert_geometry`, it shows the rectangles of the posterior's medians.

    >>> import seislab as sl
    >>> data, fault = sl.cases.maduo.small_example()
    >>> slip_3d(sl.invert_slip(data, fault, elements=40)).data[0].type
    'mesh3d'
    """
    from plotly.graph_objects import Figure, Mesh3d

    mesh = _mesh(model, column)
    east, north, depth = (axis.ravel() for axis in _corners(mesh))
    low, high = limits or (min(0.0, mesh[column].min()), mesh[column].max())
    first = 3 * np.arange(len(mesh))
    surface = Mesh3d(
        x=east, y=north, z=depth, i=first, j=first + 1, k=first + 2,
        intensity=mesh[column], intensitymode="cell",
        colorscale=style.SEQUENTIAL, cmin=low, cmax=high,
        colorbar={"title": {"text": "m"}, "thickness": 12, "len": 0.7},
        flatshading=True, lighting={"ambient": 0.95, "diffuse": 0.15, "specular": 0},
    )  # fmt: skip
    starts, ends = (edge([east, north, depth], axis=1) for edge in (np.min, np.max))
    spans = ends - starts
    spare = (_SHORTEST_AXIS * spans.max() - spans).clip(0)  # or a short axis has no room for labels
    ranges = np.column_stack([starts - spare * [0.5, 0.5, 0], ends + spare * [0.5, 0.5, 1]])
    sides = (spans + spare) / spans.max()
    labels = {"xaxis": "East (km)", "yaxis": "North (km)", "zaxis": "Depth (km)"}
    scene: dict[str, Any] = {
        name: {
            "title": {"text": label},
            "range": reach[::-1] if name == "zaxis" else reach,
            "gridcolor": "#dddddd",
            "zeroline": False,
            "nticks": 3 + round(6 * side),
        }
        for (name, label), side, reach in zip(labels.items(), sides, ranges, strict=True)
    }
    zoom = min(2.9, 1.8 / max(sides[1:]))
    facing = np.linalg.eigh(np.cov(east, north))[1][:, 0]  # across the fault
    facing *= -np.copysign(2.5, facing[1])
    return Figure(surface).update_layout(
        template="none",
        title={"text": f"<b>{style.titled(title, origin)}</b>", "font": {"size": 13}, "x": 0.05},
        font={"size": 11},
        margin={"l": 0, "r": 0, "t": 30, "b": 0},
        width=style.WIDE["width"],
        height=400,
        scene={
            **scene,
            "aspectratio": dict(zip("xyz", zoom * sides, strict=True)),
            "camera": {"eye": {"x": facing[0], "y": facing[1], "z": 1.4}, "center": {"z": -0.15}},
        },
    )


def l_curve(model: SlipModel, *, origin: object = None) -> hv.Overlay:
    """Roughness against misfit for each smoothing tried, with the one nearest the model's marked.

    >>> import seislab as sl
    >>> data, fault = sl.cases.maduo.small_example()
    >>> len(l_curve(sl.invert_slip(data, fault, elements=40)).Curve.I)
    21
    """
    table = model.l_curve
    axes = ("misfit", "Misfit (standard deviations)"), ("roughness", "Roughness (m/km)")
    extras = [axes[1], "smoothing", "mw", "peak_slip_m"]
    chosen = table.iloc[[np.argmin(np.abs(np.log(table["smoothing"] / model.smoothing)))]]
    figure = (
        hv.Curve(table, *axes).opts(color=style.BLACK, line_width=1)
        * hv.Scatter(table, axes[0], extras).opts(color=style.BLACK, size=5, tools=["hover"])
        * hv.Scatter(chosen, *axes).opts(color=style.FITTED, size=11)
    )
    return figure.opts(title=style.titled("L-curve", origin), padding=0.04, **style.HALF)


def unrolled(mesh: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each corner's km along its strand, the strands laid end to end, and its depth."""
    east, north, depth = _corners(mesh)
    strands = mesh["strand"].to_numpy() if "strand" in mesh else np.zeros(len(mesh))
    along, lengths = np.empty_like(east), {}
    for strand in np.unique(strands):
        own = strands == strand
        shallow = depth[own] <= depth[own].min() + 0.02 * np.ptp(depth[own])
        axis = np.linalg.eigh(np.cov(east[own][shallow], north[own][shallow]))[1][:, -1]
        along[own] = np.copysign(1, axis[0]) * (east[own] * axis[0] + north[own] * axis[1])
        along[own] -= along[own].min()
        lengths[strand] = along[own].max()
    start = 0.0
    for strand in sorted(lengths, key=lambda strand: -lengths[strand]):
        along[strands == strand] += start
        start += lengths[strand] + _GAP * max(lengths.values())
    return along, depth


def _mesh(model: Any, column: str) -> pd.DataFrame:
    uniform = isinstance(model, FaultGeometry)
    mesh = rectangle_table(model.segments) if uniform else getattr(model, "mesh", model)
    require_columns(mesh, [column, "longitude_1", "latitude_1", "depth_1_km"], "mesh")
    return mesh


def _corners(mesh: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """East, north and depth (km), each with axes (triangle, corner)."""
    latitude, longitude, depth = (
        mesh[[name.format(n) for n in (1, 2, 3)]].to_numpy(float)
        for name in ("latitude_{}", "longitude_{}", "depth_{}_km")
    )
    east, north = LocalProjection.around(latitude, longitude).to_km(latitude, longitude)
    return east, north, depth
