"""Probabilities of P, S and an earthquake at each sample of a span, from a neural network."""

from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any

import numpy as np
import torch
from obspy import Stream, Trace

from seislab.detection.fast_eqtransformer import FastEQTransformer
from seislab.detection.pretrained import BAND_HZ, load_eqtransformer
from seislab.detection.spans import ORDER, Span
from seislab.errors import InputError

_BATCH = 48
_LEVELLING_S = 10.0
_BLIND = 500  # samples at each end of a window, where the network lacks context
_LABELS = {"P": "P", "PG": "P", "PN": "P", "S": "S", "SG": "S", "SN": "S", "DETECTION": "detection"}


class PackagedAnnotator:
    """EQTransformer with the packaged weights. Where windows overlap, the highest value counts."""

    rate = 100.0
    length = 6000
    band_hz: tuple[float, float] | None = BAND_HZ

    def __init__(self, name: str) -> None:
        self.network = _network(name)
        # The cautious weights lose more by levelling than they gain.
        self.levelled = name == "eqtransformer"
        self.threshold = dict.fromkeys("PS", 0.3 if self.levelled else 0.1)

    def __call__(self, span: Span, overlap: float, detection: bool) -> dict[str, np.ndarray]:
        size = len(span.data)
        # The networks favour whole seconds of a window, so no two windows share theirs.
        hop = 100 * int(self.length * (1 - overlap) / 100 + 1e-9) + 21
        starts = span.window_starts(self.length, hop)
        starts = np.array([s for s in starts if span.wanted[s : s + self.length].any()])
        stacked = np.zeros((2 + detection, max(size, self.length)), dtype=np.float32)
        for batch in np.array_split(starts, -(-len(starts) // _BATCH)):
            windows = np.zeros((len(batch), self.length, 3), dtype=np.float32)
            for window, start in zip(windows, batch, strict=True):
                window[:size] = span.data[start : start + self.length]
            outputs = self.network(self._scaled(windows), detection=detection)
            for output, start in zip(outputs.numpy(), batch, strict=True):
                first = _BLIND if start > 0 else 0
                stop = self.length - (_BLIND if start + self.length < size else 0)
                part = stacked[:, start + first : start + stop]
                np.maximum(part, output[:, first:stop], out=part)
        return dict(zip(("P", "S", "detection"), stacked[:, :size], strict=False))

    def _scaled(self, windows: np.ndarray) -> torch.Tensor:
        """Each component at unit variance, after evening out the amplitude over ten seconds.

        Without the levelling, one large earthquake hides the small ones that share its minute.
        """
        x = torch.from_numpy(windows).transpose(1, 2).contiguous()
        x /= x.abs().amax(-1, keepdim=True).clamp_(min=1e-37)  # or squares of m/s underflow
        if self.levelled:
            energy = x.square().sum(1).unflatten(1, (-1, 100)).mean(-1)
            x *= (energy @ _smoothing()).clamp_(min=1e-16).rsqrt_()[:, None]
        x /= x.square().mean(-1, keepdim=True).sqrt_().clamp_(min=1e-10)
        return x.transpose(1, 2).contiguous()


class SeisBenchAnnotator:
    """Any SeisBench picker, with its own filter, windows and scaling."""

    band_hz = None

    def __init__(self, model: Any) -> None:
        if not (hasattr(model, "annotate") and hasattr(model, "in_samples")):
            raise InputError(
                f"model must be the name of a packaged picker or a SeisBench model, not a "
                f"{type(model).__name__}. Try model='eqtransformer'."
            )
        self.model = model
        self.rate = float(model.sampling_rate or 100.0)
        self.length = int(model.in_samples or 60 * self.rate)
        usual = model._annotate_args.get("*_threshold", ("", 0.3))[1]
        self.threshold = {p: model.default_args.get(f"{p}_threshold", usual) for p in "PS"}

    def __call__(self, span: Span, overlap: float, detection: bool) -> dict[str, np.ndarray]:
        size = len(span.data)
        padded = np.pad(span.data, ((0, max(self.length + 1 - size, 0)), (0, 0)))
        header = {"station": "SITE", "starttime": span.start, "sampling_rate": span.rate}
        stream = Stream(
            [
                Trace(padded[:, ORDER.index(c)].copy(), header | {"channel": f"HH{c}"})
                for c in span.channels
            ]
        )
        windowed = self.model.output_type == "array"
        options = {"overlap": int(overlap * self.length)} if windowed else {}
        # SeisBench starts an event loop, which it cannot do in a thread that runs a server's.
        with ThreadPoolExecutor(1) as pool:
            work = pool.submit(
                self.model.annotate, stream, copy=False, batch_size=_BATCH, **options
            )
        outputs = work.result()
        found: dict[str, np.ndarray] = {}
        for trace in outputs:
            if label := _LABELS.get(trace.stats.channel.rpartition("_")[2].upper()):
                samples = (trace.times() + (trace.stats.starttime - span.start)) * span.rate
                values = np.interp(np.arange(size), samples, np.nan_to_num(trace.data), 0, 0)
                found[label] = np.maximum(found.get(label, 0), values)
        if len(outputs) and not {"P", "S"} & set(found):
            raise InputError(
                f"{type(self.model).__name__} gives no probability of P or S. Pass a picker, "
                "such as PhaseNet, GPD or EQTransformer."
            )
        if len(outputs) and detection and "detection" not in found:
            raise InputError(
                f"{type(self.model).__name__} gives no probability of detection. "
                "Leave detection_threshold out."
            )
        return found


def annotator(model: Any) -> PackagedAnnotator | SeisBenchAnnotator:
    """The annotator for a packaged picker's name, or for a SeisBench model."""
    return PackagedAnnotator(model) if isinstance(model, str) else SeisBenchAnnotator(model)


@cache
def _smoothing() -> torch.Tensor:
    """Triangular weights from the 60 seconds of a window to its 6000 samples."""
    apart_s = (torch.arange(60)[:, None] + 0.5 - torch.arange(6000) / 100).abs()
    weights = (1 - apart_s / _LEVELLING_S).clamp(min=0)
    return weights / weights.sum(0)


@cache
def _network(name: str) -> FastEQTransformer:
    return FastEQTransformer(load_eqtransformer(name))
