"""Velocity against depth, and surface-wave dispersion."""

from collections.abc import Iterable, Sized
from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np
import pandas as pd

from seislab.earth.velocity import Models, VelocityModel, named_models
from seislab.errors import InputError
from seislab.plot import style
from seislab.tables import require_columns

if TYPE_CHECKING:
    from seislab.earth.dispersion_inversion import DispersionFit

__all__ = ["dispersion_curves", "velocity_profiles"]

_LABELS = {"vp": "Vp (km/s)", "vs": "Vs (km/s)", "density": "Density (g/cm³)"}
_WAVE_MARKERS = {"rayleigh": "circle", "love": "triangle"}
_LINE_COLOURS = style.PALETTE[:-1]  # yellow is too faint for a line


def velocity_profiles(
    models: Models = (),
    *,
    quantity: str = "vp",
    ensemble: Iterable[VelocityModel] = (),
    fit: "DispersionFit | None" = None,
    max_depth_km: float = 50.0,
    title: str = "Velocity models",
    origin: object = None,
) -> hv.Overlay:
    """Draw "vp" or "vs" (km/s), or "density" (g/cm³), against depth (km).

    Each of `models` gets a colour and a name. An `ensemble` is drawn faintly behind them, and so
    are the median and 95% range of a `fit` from `invert_dispersion`.

    >>> len(velocity_profiles(VelocityModel([0, 30], [6, 8]), origin="published"))
    1
    """
    if quantity not in _LABELS:
        raise InputError(f"Unknown quantity {quantity!r}. Use one of {list(_LABELS)}.")
    axes = [(quantity, _LABELS[quantity]), ("depth_km", "Depth (km)")]
    layers: list[Any] = []
    if faint := [_outline(model, quantity, max_depth_km) for model in ensemble]:
        # One line with breaks draws much faster than hundreds of lines.
        joined = np.vstack([np.vstack([line, [np.nan, np.nan]]) for line in faint])
        curve = hv.Curve(joined, *axes, label=f"{len(faint)} models")
        layers.append(curve.opts(color=style.LIGHT_GREY, line_width=0.7))
    if fit is not None:
        profile = fit.profile(quantity)
        edge = np.vstack([profile[["low", "depth_km"]], profile[["high", "depth_km"]][::-1]])
        band = hv.Polygons([edge], axes, label="Posterior, 95%")
        layers.append(band.opts(color=style.LIGHT_GREY, line_color=None, show_legend=True))
        median = hv.Curve((profile["median"], profile.depth_km), *axes, label="Posterior median")
        layers.append(median.opts(color=style.BLACK, line_width=2.5))
    absent = models is None or (isinstance(models, Sized) and not len(models))
    named = {} if absent else named_models(models)
    for number, (name, model) in enumerate(named.items()):
        turn, colour = divmod(number, len(_LINE_COLOURS))
        curve = hv.Curve(_outline(model, quantity, max_depth_km), *axes, label=name)
        dash = "dashed" if turn else "solid"
        layers.append(curve.opts(color=_LINE_COLOURS[colour], line_dash=dash, line_width=1.8))
    if not layers:
        raise InputError("There is nothing to draw. Give models, an ensemble or a fit.")
    return hv.Overlay(layers).opts(
        title=style.titled(title, origin),
        ylim=(min([0, *(model.top_km[0] for model in named.values())]), max_depth_km),
        invert_yaxis=True,
        padding=(0.04, 0),
        legend_position="bottom_left",
        shared_axes=False,
        **style.HALF | {"height": 420},
        **style.SMALL_LEGEND,
    )


def dispersion_curves(
    curves: pd.DataFrame, *, title: str = "Phase velocities", origin: object = None
) -> hv.Overlay:
    """Measured phase velocities against period, with any errors and fit that the table holds.

    It takes the table that `invert_dispersion` takes, or the ``.curves`` of its result.

    >>> table = pd.DataFrame({"wave": "love", "period_s": [5, 10], "velocity_km_s": [3.6, 3.8]})
    >>> len(dispersion_curves(table, origin="published"))
    1
    """
    require_columns(curves, ("wave", "period_s", "velocity_km_s"), "dispersion")
    axes = ("period_s", "Period (s)"), ("velocity_km_s", "Phase velocity (km/s)")
    layers = []
    for wave, rows in curves.sort_values("period_s").groupby("wave"):
        name, marker = str(wave).title(), _WAVE_MARKERS.get(str(wave).lower(), "square")
        if "fitted_km_s" in rows:
            bounds = rows.period_s, rows.fitted_low_km_s, rows.fitted_high_km_s
            band = hv.Area(bounds, axes[0], [axes[1], "high"], label="Fitted (95%)")
            layers.append(band.opts(color=style.FITTED, alpha=0.4, line_color=None))
        if "sigma_km_s" in rows:
            bars = hv.ErrorBars(rows, axes[0], [axes[1], "sigma_km_s"])
            layers.append(bars.opts(color=style.OBSERVED, lower_head=None, upper_head=None))
        points = hv.Scatter(rows, *axes, label=name)
        layers.append(points.opts(color=style.OBSERVED, marker=marker, size=6))
    return hv.Overlay(layers).opts(
        title=style.titled(title, origin),
        legend_position="bottom_right",
        padding=0.05,
        shared_axes=False,
        **style.HALF,
        **style.SMALL_LEGEND,
    )


def _outline(model: VelocityModel, quantity: str, max_depth_km: float) -> np.ndarray:
    """The corners of a profile, as rows of value and depth."""
    values = getattr(model, quantity)
    depths = np.append(model.top_km, max(max_depth_km, model.top_km[-1]))
    if model.gradient:
        return np.column_stack([np.append(values, values[-1]), depths])
    return np.column_stack([np.repeat(values, 2), np.repeat(depths, 2)[1:-1]])
