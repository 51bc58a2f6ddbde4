"""The stages of a double-difference relocation, and the weights that each gives the data."""

from dataclasses import dataclass

import numpy as np

from seislab.errors import InputError, require_positive

__all__ = ["RelocationStage"]

_LEAST_SPREAD_S = 0.001
_HUBER = 1.5
_SPREAD_SAMPLE = 200_000


@dataclass(frozen=True, kw_only=True)
class RelocationStage:
    """Some iterations of `relocate` with one way of weighting.

    P and S times from picks and from cross-correlation are each weighted by the inverse of the
    spread of their own residuals, and then by `pick_weight` or `correlation_weight`. A time's
    weight halves when its two events are `pick_separation_km` or `correlation_separation_km`
    apart. It falls to zero at a residual of `cutoff` robust standard deviations; with no
    `cutoff`, large residuals only lose weight.

    >>> stanley = [RelocationStage(iterations=5), RelocationStage(iterations=5, cutoff=6)]
    """

    iterations: int = 5
    cutoff: float | None = None
    pick_weight: float = 1.0
    correlation_weight: float = 1.0
    pick_separation_km: float = np.inf
    correlation_separation_km: float = np.inf

    def __post_init__(self) -> None:
        require_positive(**{name: value for name, value in vars(self).items() if value is not None})
        if self.iterations % 1 != 0:
            raise InputError(f"iterations is {self.iterations}. Give a whole number.")

    def precision(
        self, residuals: np.ndarray, weights: np.ndarray, group: np.ndarray, apart_km: np.ndarray
    ) -> np.ndarray:
        """Each time's final weight, squared. `group` is 2 × (from correlation) + (is an S time)."""
        half_km = np.repeat([self.pick_separation_km, self.correlation_separation_km], 2)
        weights = weights / (1 + (apart_km / half_km.astype(np.float32)[group]) ** 2)
        misfits = np.abs(residuals.astype(np.float32)) * weights
        scales, spreads = np.repeat([self.pick_weight, self.correlation_weight], 2), np.ones(4)
        present = np.flatnonzero(np.bincount(group))
        for index in present:
            sample = misfits[group == index]
            sample = sample[:: 1 + len(sample) // _SPREAD_SAMPLE]
            spreads[index] = max(1.4826 * np.median(sample), _LEAST_SPREAD_S * weights.max())
        misfits /= spreads.astype(np.float32)[group]
        weights *= (scales / scales[present].max() / spreads).astype(np.float32)[group]
        if self.cutoff is None:
            return weights**2 * _HUBER / np.maximum(misfits, _HUBER)
        return (weights * np.maximum(1 - (misfits / self.cutoff) ** 2, 0)) ** 2


# The usual course of a hypoDD run. Picks first set the large-scale picture. Correlation times then
# take over, from ever closer pairs; picks step back, as each is counted in many differential times.
DEFAULT_SCHEDULE = (
    RelocationStage(iterations=8, correlation_weight=0.1),
    RelocationStage(
        iterations=4, pick_weight=0.1, pick_separation_km=5, correlation_separation_km=2
    ),
    RelocationStage(
        iterations=6, cutoff=6, pick_weight=0.1, pick_separation_km=5, correlation_separation_km=0.3
    ),
)
