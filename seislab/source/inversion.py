"""The moment tensor and depth that best fit an earthquake's waveforms."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from obspy import Stream

from seislab.earth.greens import finite_values
from seislab.earth.velocity import VelocityModel
from seislab.errors import InputError, warn
from seislab.source.filters import check_band, check_quantity
from seislab.source.least_squares import CONSTRAINTS, LAGS_PER_SAMPLE
from seislab.source.problem import SAMPLES_PER_PERIOD, Problem, Window
from seislab.source.records import Record, gather_records, mostly_band_passed
from seislab.source.solution import TensorSolution, sweep_dataset
from seislab.source.windows import Span, Windows, choose_windows, largest_shift, window_weights

__all__ = ["invert_moment_tensor"]


def invert_moment_tensor(
    stream: Stream,
    event: Any,
    stations: pd.DataFrame,
    model: VelocityModel,
    *,
    depths_km: ArrayLike,
    band_hz: tuple[float, float],
    constraint: str = "full",
    windows_s: Windows = None,
    max_shift_s: float | None = None,
    shift_by: str = "station",
    weights: str | Mapping[str, float] = "distance",
    quantity: str | None = None,
    duration_s: float = 0.0,
    cache: bool = True,
) -> TensorSolution:
    """Fit a moment tensor to waveforms by least squares at each depth, and return the best.

    Parameters
    ----------
    stream
        Unfiltered ground motion in any components, ZRT included; a vertical alone will do. Each
        trace has ``stats.quantity``, "displacement" (m) or "velocity" (m/s).
    event
        One catalog row. Its `time`, `latitude` and `longitude` are used.
    stations, model
        The station table and the velocity model.
    depths_km
        The depths to try.
    band_hz
        Corners of the four-pole Butterworth filter that records and synthetics both pass.
    constraint
        "full" (six unknowns), "deviatoric" (five) or "double_couple" (four).
    windows_s
        ``{station: (start, end)}`` in seconds after the origin, or one pair for all. A station
        without one is fitted from its first arrival to the end of its surface waves.
    max_shift_s
        The bound on the time shifts that absorb errors of the model; 0 for none. By default 2 s
        plus a tenth of the S travel time, and at most half the shortest period.
    shift_by
        "station", or "component" to shift Z, R and T apart, which can also fit noise.
    weights
        Weights of the squared residuals: "distance" (which undoes the spreading of surface
        waves), "equal", or ``{station: weight}``.
    quantity
        Fit "displacement" or "velocity". By default, what the records hold.
    duration_s
        Length of a triangular moment rate; 0 is a step.
    cache
        Whether to keep the Green's functions on disk.

    Returns
    -------
    TensorSolution
        With `tensor`, `depth_km` and `variance_reduction` (0 to 1). A warning gives the
        condition number if the data are too few to fix the tensor.

    Examples
    --------
    >>> import seislab as sl
    >>> case = sl.cases.baltimore.event_records()  # simulated, with the source at 9 km
    >>> solution = invert_moment_tensor(
    ...     case.stream, case.event, case.stations, case.model,
    ...     depths_km=[3, 9, 15], band_hz=(0.5, 1.0),
    ... )
    >>> solution.depth_km, sl.kagan_angle(solution.tensor, case.reference) < 15
    (9.0, True)
    """
    problem = build_problem(
        stream,
        event,
        stations,
        [model],
        depths_km=depths_km,
        band_hz=band_hz,
        constraint=constraint,
        windows_s=windows_s,
        max_shift_s=max_shift_s,
        shift_by=shift_by,
        weights=weights,
        quantity=quantity,
        duration_s=duration_s,
    )
    greens = problem.greens(model, cache=cache)
    fit = problem.fit(greens)
    best = int(fit.variance_reduction.argmax())
    problem.warn_if_unresolved(fit.condition_number[best])
    names = [model.name or "model"]
    sweep = sweep_dataset(names, problem.depths_km, [fit.variance_reduction], [fit.ned])
    return problem.solution(greens, fit, best, sweep)


def build_problem(
    stream: Stream,
    event: Any,
    stations: pd.DataFrame,
    models: Sequence[VelocityModel],
    *,
    depths_km: ArrayLike,
    band_hz: tuple[float, float],
    constraint: str = "full",
    windows_s: Windows = None,
    max_shift_s: float | None = None,
    shift_by: str = "station",
    weights: str | Mapping[str, float] = "distance",
    quantity: str | None = None,
    duration_s: float = 0.0,
) -> Problem:
    """Check and window the records. `invert_moment_tensor` explains the arguments."""
    if constraint not in CONSTRAINTS:
        raise InputError(f"constraint must be one of {CONSTRAINTS}, not {constraint!r}.")
    if shift_by not in ("station", "component"):
        raise InputError(f"shift_by must be 'station' or 'component', not {shift_by!r}.")
    if not 0 <= duration_s < np.inf:
        raise InputError(f"duration_s is {duration_s}. Give seconds, or 0 for a step.")
    for model in models:
        if not isinstance(model, VelocityModel):
            raise InputError(
                f"A model must be a VelocityModel, not a {type(model).__name__}. Read one with "
                "sl.read_velocity_model; for several, use sl.source.sweep_tensors."
            )
    band_hz, depths = check_band(band_hz), np.unique(finite_values(depths_km, "depths_km"))
    if depths[-1] > 800:
        raise InputError(f"A depth of {depths[-1]:g} km is too deep. Give km, not metres.")
    records = gather_records(stream, event, stations)
    if quantity is None:
        quantity = min(record.quantity for record in records)  # displacement, if mixed
    check_quantity(quantity)
    for record in records:
        record.check_nyquist(band_hz[1])
    chosen = choose_windows(records, windows_s, band_hz, models, depths[-1])
    shares = window_weights([record for record, _ in chosen], weights)
    windows = [
        _window(record, span, band_hz, quantity, weight, max_shift_s)
        for (record, span), weight in zip(chosen, shares, strict=True)
        if weight
    ]
    if not any(window.observed.any() for window in windows):
        raise InputError("Every window is empty or has no weight. Check windows_s and weights.")
    prefiltered = _already_filtered(records, band_hz)
    return Problem(
        tuple(windows), depths, band_hz, quantity, constraint, shift_by, duration_s, prefiltered
    )


def _window(
    record: Record,
    span: Span,
    band_hz: Span,
    quantity: str,
    weight: float,
    max_shift_s: float | None,
) -> Window:
    dt = 1 / (SAMPLES_PER_PERIOD * band_hz[1])
    first, last = int(np.ceil(span[0] / dt - 1e-6)), int(np.floor(span[1] / dt + 1e-6))
    observed = record.sampled(
        band_hz, dt, last - first + 1, start_s=first * dt, quantity=quantity, fmax=2 * band_hz[1]
    )
    max_lag = int(largest_shift(record, band_hz, max_shift_s) * LAGS_PER_SAMPLE / dt + 1e-6)
    where = record.station, record.component, record.distance_km, record.azimuth
    return Window(*where, first, observed, weight, max_lag)


def _already_filtered(records: list[Record], band_hz: tuple[float, float]) -> bool:
    """Say, with a warning, whether most records have already been band-passed to this band."""
    if not mostly_band_passed(records, band_hz):
        return False
    warn(
        f"The records hold almost nothing outside {band_hz[0]:g} to {band_hz[1]:g} Hz. They are "
        "taken to have been band-passed there, forward and backward, and so are the synthetics. "
        "If they were filtered otherwise, the result is biased: give unfiltered records."
    )
    return True
