"""Figures of association and location: picks by event, residuals, and one event's cloud."""

import holoviews as hv
import numpy as np
import pandas as pd

from seislab.errors import InputError
from seislab.location.cloud import LocationCloud, ellipse_outline
from seislab.location.inputs import event_picks, phase_numbers
from seislab.plot import style
from seislab.plot.framing import equal_limits, keep_scale
from seislab.tables import numbers, require_columns, utc_times

__all__ = ["associated_picks", "location_residuals", "probability_cloud"]

_PHASE_MARKERS = ("circle", "triangle")
_MOST_POINTS = 4000
_PANEL = 215  # Pixels: three fit a notebook's column.
MISFIT_LIMIT = 2.0  # The fall in log-likelihood that bounds about 95% for one parameter.
MISFIT_SHOWN = 20.0


def associated_picks(
    picks: pd.DataFrame, *, title: str = "Picks by event", origin: object = None
) -> hv.Overlay:
    """A short stretch of picks by time and station: P circles, S triangles, one colour an event.

    Picks with no `event_id`, or one of -1, are grey.

    >>> import seislab as sl
    >>> len(associated_picks(sl.cases.stanley.simulated_picks(events=2).picks))
    2
    """
    require_columns(picks, ["station", "phase", "time", "event_id"], "picks")
    if picks.empty:
        raise InputError("There are no picks to draw. Widen the stretch of time.")
    picks = picks.assign(time=utc_times(picks)).sort_values("time", ignore_index=True)
    start = picks["time"].min().floor("s")
    numbered = pd.factorize(event_picks(picks)["event_id"].reindex(picks.index))[0]
    phases = phase_numbers(picks, "picks")
    colours = np.take(style.PALETTE, numbered, mode="wrap")
    rows, names = pd.factorize(picks["station"].astype(str), sort=True)
    data = pd.DataFrame(
        {
            "seconds": (picks["time"] - start).dt.total_seconds(),
            "row": rows,
            "colour": np.where(numbered < 0, style.LIGHT_GREY, colours),
        }
    )
    axes = [("seconds", f"Time after {start:%Y-%m-%d %H:%M:%S} (s)"), ("row", "Station")]
    layers = [
        hv.Points(data[phases == phase], axes).opts(color="colour", marker=marker, size=9)
        for phase, marker in enumerate(_PHASE_MARKERS)
    ]
    return hv.Overlay(layers).opts(
        title=style.titled(title, origin),
        yticks=list(enumerate(names)),
        shared_axes=False,
        **style.HALF,
    )


def location_residuals(
    residuals: pd.DataFrame, *, limit_s: float = 1.5, origin: object = None
) -> hv.Layout:
    """Residuals from `pick_residuals` against distance, and their histogram, for P and for S.

    The view reaches `limit_s` either way, and the title counts what lies beyond. Of a large
    table the left panel shows an even sample.

    >>> table = pd.DataFrame({"phase": ["P", "S"], "distance_km": 10.0, "residual_s": [0.1, -0.2]})
    >>> len(location_residuals(table))
    2
    """
    require_columns(residuals, ["phase", "distance_km", "residual_s"], "residuals")
    known = residuals[np.isfinite(numbers(residuals, "residual_s"))]
    if known.empty:
        raise InputError("There are no residuals to draw. Check that some events were located.")
    value, edges = ("residual_s", "Observed − predicted (s)"), np.linspace(-limit_s, limit_s, 61)
    clouds, histograms = [], []
    for phase, group in known.groupby(known["phase"].astype(str).str[0].str.upper()):
        colour, times = style.PHASE_COLOURS.get(phase, style.GREY), group["residual_s"]
        shown = group.iloc[:: 1 + len(known) // _MOST_POINTS][["distance_km", "residual_s"]]
        points = hv.Points(shown, [("distance_km", "Epicentral distance (km)"), value])
        clouds.append(points.opts(color=colour, size=3, alpha=0.4))
        spread = 1.4826 * (times - times.median()).abs().median()
        label = f"{phase}: {round(times.median(), 2) + 0:.2f} ± {spread:.2f} s"
        bars = hv.Histogram(np.histogram(times, edges), kdims=[value], vdims=["Picks"], label=label)
        histograms.append(bars.opts(fill_color=colour, line_color=None, alpha=0.6))
    beyond = (known["residual_s"].abs() > limit_s).sum()
    left = hv.Overlay([*clouds, hv.HLine(0).opts(color=style.BLACK, line_width=1)]).opts(
        title=style.titled("Residuals" + f", {beyond} off view" * bool(beyond), origin),
        ylim=(-limit_s, limit_s),
        **style.HALF,
    )
    right = hv.Overlay(histograms).opts(
        title=style.titled("Median ± robust deviation", origin), **style.HALF, **style.SMALL_LEGEND
    )
    return (left + right).opts(shared_axes=False)


def probability_cloud(
    cloud: LocationCloud,
    *,
    radius_km: float | None = None,
    title: str = "Cloud",
    origin: object = None,
) -> hv.Layout:
    """One event's probability in map and section, with its 68% ellipsoid, and its misfit by depth.

    `radius_km` fixes how far the views reach, so that two clouds can be compared.

    >>> import seislab as sl
    >>> case = sl.cases.stanley.simulated_picks(events=1)
    >>> len(probability_cloud(sl.location.location_cloud(case.picks, case.stations, case.model)))
    3
    """
    radius, best = radius_km or cloud_radius(cloud), cloud.event["depth_km"]
    labels = {"east_km": "East (km)", "north_km": "North (km)", "depth_km": "Depth (km)"}
    size = {"frame_width": _PANEL, "frame_height": _PANEL, "fontsize": {"title": "9pt"}}
    panels = []
    for axes, middle, name in (((0, 1), 0.0, "map"), ((0, 2), best, "section")):
        columns = [list(labels.items())[axis] for axis in axes]
        reach = np.array([-radius, radius])
        xlim, ylim = equal_limits(reach, middle + reach, _PANEL, _PANEL)
        layers = [
            hv.Points(cloud.points, columns, []).opts(color=style.BLUE, size=2, alpha=0.35),
            hv.Path([ellipse_outline(cloud.event, axes)]).opts(color=style.RED, line_width=2),
            hv.Points([(0, middle)]).opts(marker="+", color=style.BLACK, size=12, line_width=2),
        ]
        panels.append(
            hv.Overlay(layers).opts(
                title=style.titled(f"{title}: {name}", origin),
                xlim=xlim,
                ylim=ylim,
                invert_yaxis=name == "section",
                hooks=[lambda plot, _: keep_scale(plot.state)],
                **size,
            )
        )
    curve = hv.Path(
        [cloud.depth_profile[["misfit", "depth_km"]].to_numpy()],
        [("misfit", "Fall in log-likelihood"), ("depth_km", "Depth (km)")],
    ).opts(color=style.BLUE, line_width=2)
    limit = hv.VLine(MISFIT_LIMIT).opts(color=style.GREY, line_dash="dashed", line_width=1)
    profile = (curve * limit).opts(
        title=style.titled("Misfit by depth", origin),
        xlim=(-0.5, MISFIT_SHOWN),
        invert_yaxis=True,
        **size,
    )
    return hv.Layout([*panels, profile]).opts(shared_axes=False)


def cloud_radius(cloud: LocationCloud) -> float:
    """How far (km) a view must reach from the likeliest point to hold nearly all of a cloud."""
    offsets = cloud.points.to_numpy() - [0, 0, cloud.event["depth_km"]]
    return float(max(np.quantile(np.abs(offsets).max(axis=1), 0.98), cloud.event["semi_major_km"]))
