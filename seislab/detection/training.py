"""Train the detector and the P picker on labelled windows."""

from collections.abc import Callable

import numpy as np
import torch
from torch.nn import functional

from seislab.detection.augmentation import Augmenter
from seislab.detection.examples import Examples
from seislab.detection.features import PICKING_SAMPLES, RATE
from seislab.detection.networks import Detector, OnsetPicker
from seislab.errors import InputError, require_whole
from seislab.progress import progress

__all__ = ["train_detector", "train_picker"]


def train_detector(
    examples: Examples,
    *,
    steps: int = 2000,
    batch_size: int = 64,
    hop: int = 32,
    learning_rate: float = 1e-4,
    regularization: float = 1e-3,
    seed: int = 0,
) -> Detector:
    """Train a `Detector` by Adam on the cross-entropy plus `regularization` × Σ weight².

    Each batch is half earthquakes and half noise, freshly stretched, shifted and buried in other
    noise. The learning rate falls to zero over the last 30% of the steps. Luo et al. (2022) made
    28,000 steps with ``hop=1``; time and memory grow as ``batch_size / hop``. Hold examples out
    first, with `Examples.split`. The result's `losses` are the cross-entropy of each step.

    Examples
    --------
    >>> import seislab as sl
    >>> examples = sl.cases.stanley.labelled_windows(simulated=True).held_out
    >>> train_detector(examples, steps=3, batch_size=4).losses.shape
    (3,)
    """
    _check(examples, steps, batch_size, learning_rate)
    if not 0 <= regularization < np.inf:
        raise InputError(f"regularization must be zero or positive, not {regularization}.")
    detector, source = Detector(hop=hop, seed=seed), Augmenter(examples, seed)
    kernels = [w for name, w in detector.module.named_parameters() if name.endswith("weight")]

    def losses() -> tuple[torch.Tensor, torch.Tensor]:
        windows, is_event = source.for_detector(batch_size)
        misfit = functional.cross_entropy(
            detector._scores(windows), torch.from_numpy(is_event).long()
        )
        return misfit + regularization * sum(w.square().sum() for w in kernels), misfit

    detector.losses = _fit(detector.module, losses, steps, learning_rate)
    detector.note = _note(examples, steps, batch_size, learning_rate, seed)
    return detector


def train_picker(
    examples: Examples,
    *,
    steps: int = 1500,
    batch_size: int = 32,
    learning_rate: float = 3e-3,
    seed: int = 0,
) -> OnsetPicker:
    """Train an `OnsetPicker` on 4 s windows with P at a random place.

    The loss is the absolute error of the onset, plus a cross-entropy that gathers the network's
    weights around it. The result's `losses` are the mean absolute error of each step, in seconds.

    Examples
    --------
    >>> import seislab as sl
    >>> examples = sl.cases.stanley.labelled_windows(simulated=True).held_out
    >>> train_picker(examples, steps=3, batch_size=4).losses.shape
    (3,)
    """
    _check(examples, steps, batch_size, learning_rate)
    picker, source = OnsetPicker(seed=seed), Augmenter(examples, seed)
    samples = torch.arange(PICKING_SAMPLES, dtype=torch.float32)

    def losses() -> tuple[torch.Tensor, torch.Tensor]:
        windows, onsets = map(torch.from_numpy, source.for_picker(batch_size))
        log_weights = picker.module(windows)
        error_s = (log_weights.clamp(min=-30).exp() @ samples - onsets).abs().mean() / RATE
        label = (-(samples - onsets[:, None]).abs() / 1.5).clamp(min=-30).softmax(1)
        return 10 * error_s - (label * log_weights).sum(1).mean(), error_s

    picker.losses = _fit(picker.module, losses, steps, learning_rate)
    picker.note = _note(examples, steps, batch_size, learning_rate, seed)
    return picker


def _fit(
    module: torch.nn.Module,
    losses: Callable[[], tuple[torch.Tensor, torch.Tensor]],
    steps: int,
    learning_rate: float,
) -> np.ndarray:
    """Minimise the first of `losses()`, and return the history of the second."""
    optimizer = torch.optim.Adam(module.parameters(), lr=learning_rate)
    history = np.zeros(steps, dtype=np.float32)
    for step in progress(range(steps), "Training"):
        optimizer.param_groups[0]["lr"] = learning_rate * min(1, (1 - step / steps) / 0.3)
        optimizer.zero_grad()
        with torch.enable_grad():
            objective, shown = losses()
        if not objective.isfinite():
            raise InputError(f"Training diverged at step {step}. Lower learning_rate.")
        objective.backward()
        optimizer.step()
        history[step] = shown.item()
        with torch.no_grad():  # unused weights decay to subnormal numbers, which are very slow
            for weights in module.parameters():
                weights.masked_fill_(weights.abs() < 1e-12, 0)
    return history


def _check(examples: Examples, steps: int, batch_size: int, learning_rate: float) -> None:
    if not isinstance(examples, Examples):
        raise InputError(
            f"Training needs Examples, not a {type(examples).__name__}. Make them with "
            "sl.detection.cut_examples, or take .training of a case's labelled windows."
        )
    require_whole(steps=steps)
    require_whole(batch_size=batch_size, least=2)
    if not 0 < learning_rate < np.inf:
        raise InputError(f"learning_rate must be positive, not {learning_rate}.")


def _note(examples: Examples, steps: int, batch_size: int, learning_rate: float, seed: int) -> str:
    return (
        f"Trained on {len(examples.events)} windows of {len(set(examples.event_ids))} earthquakes "
        f"and {len(examples.noise)} of noise: {steps} steps of {batch_size} windows, learning rate "
        f"{learning_rate:g}, seed {seed}."
    )
