"""Generalised cut-and-paste: a moment tensor from Pnl and surface waves that shift separately."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from obspy import Stream
from scipy.special import fdtrc

from seislab.earth.greens import finite_values
from seislab.earth.tensor import MomentTensor
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, SeislabWarning, warn
from seislab.source.cut_paste_grid import Grid
from seislab.source.cut_paste_search import Products
from seislab.source.cut_paste_solution import (
    FEWEST_STATIONS,
    POOR_FIT,
    CutAndPasteSolution,
    Outcome,
    alternatives_table,
    bootstrap_table,
    cautions_for,
)
from seislab.source.cut_paste_windows import (
    LOWEST_SNR,
    Phase,
    cut_problems,
    cuts_of,
    default_bands,
    default_duration,
)
from seislab.source.filters import check_band, check_quantity
from seislab.source.least_squares import CONSTRAINTS, UNKNOWNS, Array, Trials
from seislab.source.preparation import signal_to_noise
from seislab.source.problem import Problem
from seislab.source.records import Record, gather_records, mostly_band_passed
from seislab.source.solution import sweep_dataset
from seislab.source.windows import Span

__all__ = ["cut_and_paste"]

_FALSE_ALARMS = 0.05  # of the two tests for non-double-couple parts together
_UPPER_CORNER_SHARES = (1 / 2, 1 / 3)


class _Attempt(NamedTuple):
    """The search in one pair of bands."""

    settings: dict[str, Any]
    left_out: list[str]
    doubts: list[str]
    products: Products
    found: dict[str, Trials]
    constraint: str
    outcome: Outcome

    @property
    def variance_reduction(self) -> float:
        return float(self.outcome.fit.variance_reduction.max())


def cut_and_paste(
    stream: Stream,
    event: Any,
    stations: pd.DataFrame,
    model: VelocityModel,
    *,
    depths_km: ArrayLike,
    constraint: str = "auto",
    body_band_hz: Span | None = None,
    surface_band_hz: Span | None = None,
    body_window_s: float | None = None,
    surface_window_s: float | None = None,
    body_weight: float = 2.0,
    distance_powers: tuple[float, float] = (1.0, 0.5),
    max_shift_s: float | Span | None = None,
    duration_s: float | None = None,
    quantity: str = "displacement",
    step: float = 5.0,
    bootstrap: int = 100,
    seed: int | None = 0,
    cache: bool = True,
) -> CutAndPasteSolution:
    """Find the moment tensor and depth by the generalised cut-and-paste method.

    Each record is cut into a Pnl window and a surface-wave window, which are filtered, weighted
    and shifted in time separately, so that errors in the model do little harm. At each depth a
    grid search finds the best double couple. It is then refined off the grid, and given
    CLVD and isotropic parts.

    Parameters
    ----------
    stream, event, stations, model
        Ground motion in any three components, with ``trace.stats.quantity`` "displacement" (m) or
        "velocity" (m/s), not yet band-passed; one catalog row; the stations table; the velocity
        model.
    depths_km
        The depths to try, km below sea level.
    constraint
        "full", "deviatoric" (no isotropic part) or "double_couple". The default, "auto", keeps
        the CLVD and isotropic parts only if they improve the fit by more than chance would
        (an F-test at 5%). The solution's `alternatives` holds all three.
    body_band_hz, surface_band_hz, duration_s
        The two bands, and the length of the triangular moment rate. By default they follow from
        the distances and the event's magnitude; if it has none, from a first pass. If neither
        band is given and under half of the records is explained, their upper corners are lowered.
    body_window_s, surface_window_s
        The windows' lengths. Pnl ends at the first S at the latest. By default the surface-wave
        window lasts until the filtered waves have passed.
    body_weight, distance_powers
        Pnl amplitudes count `body_weight` times; 0 leaves them out. Pnl and surface-wave
        amplitudes are also scaled by these two powers of distance / 100 km.
    max_shift_s
        The bound on time shifts: one for both, or (Pnl, surface waves). By default half the
        band's shortest period, and less on short paths.
    quantity
        Whether "displacement" or "velocity" is fitted.
    step
        The grid's step in strike, dip and rake, degrees.
    bootstrap, seed
        How many times the stations are drawn again for the errors; 0 skips that.
    cache
        Whether Green's functions are kept on disk.

    Examples
    --------
    >>> import seislab as sl
    >>> case = sl.cases.mt_carmel.records()
    >>> solution = cut_and_paste(*case.data, case.model, depths_km=[5, 15, 25], bootstrap=0)
    >>> solution.depth_km, sl.kagan_angle(solution.tensor, case.reference) < 15
    (15.0, True)
    """
    if not isinstance(model, VelocityModel):
        raise InputError(f"model is a {type(model).__name__}. Give one VelocityModel.")
    if constraint not in ("auto", *CONSTRAINTS):
        raise InputError(f"constraint must be 'auto' or one of {CONSTRAINTS}, not {constraint!r}.")
    check_quantity(quantity)
    _check_amounts(body_weight=body_weight, duration_s=duration_s, bootstrap=bootstrap)
    depths, grid = np.unique(finite_values(depths_km, "depths_km")), Grid.every(step)
    powers, shifts = _pair(distance_powers, "distance_powers"), _pair(max_shift_s, "max_shift_s")
    records = gather_records(stream, event, stations)

    def cut(magnitude: float, share: float) -> tuple[dict[str, Problem], list[str], dict[str, Any]]:
        bands = default_bands(magnitude, records, share)
        body_band = bands[0] if body_band_hz is None else check_band(body_band_hz)
        surface_band = bands[1] if surface_band_hz is None else check_band(surface_band_hz)
        duration = default_duration(magnitude) if duration_s is None else duration_s
        body = Phase("Pnl", body_band, body_window_s, body_weight, powers[0], shifts[0])
        surface = Phase("surface", surface_band, surface_window_s, 1.0, powers[1], shifts[1])
        used = {"body_band_hz": body_band, "surface_band_hz": surface_band, "duration_s": duration}
        return *cut_problems(records, model, depths, body, surface, quantity, duration), used

    def attempt(magnitude: float, share: float) -> _Attempt:
        problems, left_out, settings = cut(magnitude, share)
        band = settings["surface_band_hz"]
        doubts = _check_signal(stream, event, stations, band) + _check_unfiltered(records, band)
        searched = _search(problems, model, grid, constraint, cache)
        return _Attempt(settings, left_out, doubts, *searched)

    magnitude = _magnitude(event)
    if np.isnan(magnitude):
        magnitude = _rough_magnitude(cut(4.5, 1)[0], model, cache)
    kept = attempt(magnitude, 1)
    if body_band_hz is None and surface_band_hz is None:
        kept = _lower_bands_if_poor(kept, partial(attempt, magnitude))
    settings, left_out, doubts, products, found, constraint, outcome = kept
    best = found[constraint]
    solution = outcome.solution(int(best.misfit.argmin()))
    cautions = doubts + cautions_for(solution)
    for message in left_out + cautions:
        warn(message)
    draws: tuple[Array, Array] = np.empty(0), np.empty((0, 6))
    if bootstrap and products.stations >= FEWEST_STATIONS:
        indices, tensors = products.bootstrap(grid, best, constraint, int(bootstrap), seed)
        draws = depths[indices], tensors
    return CutAndPasteSolution(
        **vars(solution),
        constraint=constraint,
        alternatives=alternatives_table(found, depths, products.energy.sum()),
        bootstrap=bootstrap_table(solution.tensor, *draws),
        cautions=tuple(cautions),
        settings=settings,
        _outcome=outcome,
    )


def _search(
    problems: dict[str, Problem], model: VelocityModel, grid: Grid, constraint: str, cache: bool
) -> tuple[Products, dict[str, Trials], str, Outcome]:
    """Solve under every constraint, and describe the one that is kept."""
    greens = {name: problem.greens(model, cache=cache) for name, problem in problems.items()}
    cuts = cuts_of(problems, greens)
    products = Products.of(cuts)
    found, starts = {}, products.best_nodes(grid)
    for name in sorted(UNKNOWNS, key=UNKNOWNS.__getitem__):
        found[name] = products.refine(starts, name)
        starts = np.concatenate([found[name].ned[:, None], starts], axis=1)
    constraint = _simplest_adequate(found, products.windows) if constraint == "auto" else constraint
    fit, depths = products.fit(found[constraint], constraint), problems["surface"].depths_km
    sweep = sweep_dataset([model.name or "model"], depths, [fit.variance_reduction], [fit.ned])
    method = f"cut and paste, {constraint.replace('_', ' ')}"
    groups = {cut.window: cut.group for cut in cuts}
    return products, found, constraint, Outcome(problems, greens, groups, fit, sweep, method)


def _lower_bands_if_poor(first: _Attempt, attempt: Callable[[float], _Attempt]) -> _Attempt:
    """Drop the short periods, which a layered model predicts worst, until the fit is fair.

    The lower corners stay, since it is the noise that sets them.
    """
    kept = first
    for share in _UPPER_CORNER_SHARES:
        if kept.variance_reduction >= POOR_FIT:
            break
        try:
            lower = attempt(share)
        except InputError:  # the records are too short or too noisy for longer periods
            break
        kept = max(kept, lower, key=lambda tried: tried.variance_reduction)
    if kept is not first:
        body, surface = (kept.settings[f"{name}_band_hz"][1] for name in ("body", "surface"))
        warn(
            f"The default bands explain {first.variance_reduction:.0%} of the records, so their "
            f"upper corners were lowered to {body:g} Hz (Pnl) and {surface:g} Hz (surface waves). "
            "To choose the bands yourself, give body_band_hz and surface_band_hz."
        )
    return kept


def _simplest_adequate(found: Mapping[str, Trials], windows: int) -> str:
    """The double couple, unless a freer tensor beats it by an F-test. A window is one datum."""
    kept = "double_couple"
    for name in ("deviatoric", "full"):
        added, spare = UNKNOWNS[name] - UNKNOWNS[kept], windows - UNKNOWNS[name]
        gain = found[kept].misfit.min() / found[name].misfit.min() - 1
        if spare > 0 and fdtrc(added, spare, gain * spare / added) < _FALSE_ALARMS / 2:
            kept = name
    return kept


def _check_amounts(**amounts: float | None) -> None:
    for name, amount in amounts.items():
        if amount is not None and not 0 <= amount < np.inf:
            raise InputError(f"{name} is {amount}. Give a finite number, zero or more.")


def _pair(value: Any, name: str) -> list[Any]:
    if value is None:
        return [None, None]
    values = finite_values(value, name)
    if values.size > 2:
        raise InputError(f"{name} must be one number, or two: for Pnl and for surface waves.")
    return [values[0], values[-1]]


def _magnitude(event: Any) -> float:
    """The catalog's magnitude; NaN if it has none that can be believed."""
    row = event.iloc[0] if isinstance(event, pd.DataFrame) else event
    given = row.get("magnitude") if isinstance(row, Mapping) else getattr(row, "magnitude", None)
    value = pd.to_numeric(given, errors="coerce")
    return float(value) if pd.notna(value) and -3 < value < 10 else np.nan


def _rough_magnitude(problems: dict[str, Problem], model: VelocityModel, cache: bool) -> float:
    greens = {name: problem.greens(model, cache=cache) for name, problem in problems.items()}
    products = Products.of(cuts_of(problems, greens))
    found = products.refine(products.best_nodes(Grid.every(15)), "double_couple")
    return round(MomentTensor.from_components(found.ned[found.misfit.argmin()], frame="NED").mw, 1)


def _check_signal(stream: Stream, event: Any, stations: pd.DataFrame, band_hz: Span) -> list[str]:
    """Refuse records that are all noise, and name the stations that are."""
    with warnings.catch_warnings(action="ignore", category=SeislabWarning):  # all said already
        ratios = signal_to_noise(stream, event, stations, band_hz=band_hz)
    best = ratios.groupby("station", sort=False)["snr"].max()
    weak = best[best < LOWEST_SNR]
    if len(weak) == len(best):
        raise InputError(
            f"No station stands above its noise at {band_hz[0]:g} to {band_hz[1]:g} Hz: the best "
            f"signal-to-noise ratio is {best.max():.1f}. Check the origin time, or try higher "
            "bands (surface_band_hz, body_band_hz)."
        )
    advice = "Leave them out with sl.source.select_stations, or try higher bands."
    return [f"Hardly above the noise: {', '.join(weak.index)}. {advice}"] if len(weak) else []


def _check_unfiltered(records: list[Record], band_hz: Span) -> list[str]:
    if not mostly_band_passed(records, band_hz):
        return []
    return [
        f"The records hold almost nothing outside {band_hz[0]:g} to {band_hz[1]:g} Hz. If they "
        "have been band-passed already, the result is biased: give unfiltered records."
    ]
