"""Hold the small networks against the classical methods and EQTransformer."""

import warnings

import numpy as np
import pandas as pd
from obspy import Stream, Trace

from seislab.detection.examples import Examples, known_times
from seislab.detection.features import RATE, preprocess
from seislab.detection.filter_bank import filter_bank_onsets
from seislab.detection.networks import Detector, OnsetPicker, centred_windows
from seislab.detection.onsets import aic_onset, first_trigger, split_gain, sta_lta
from seislab.detection.picking import pick
from seislab.errors import InputError, SeislabWarning
from seislab.tables import require_columns

__all__ = ["detection_scores", "picking_errors", "precision_recall"]


def detection_scores(examples: Examples, *, detector: Detector | None = None) -> pd.DataFrame:
    """How strongly four methods see an earthquake in each 20 s window of held-out `examples`.

    The columns are `is_event`, "CNN" (a probability; the shipped detector by default), "STA/LTA"
    (its peak), "AIC" (the criterion's fall at the best onset before the window's peak) and
    "EQTransformer" (its most probable pick). All four see the same vertical samples.

    Examples
    --------
    >>> import seislab as sl
    >>> examples = sl.cases.stanley.labelled_windows(simulated=True).held_out
    >>> list(detection_scores(examples.split(held_out=0.1)[1]))
    ['is_event', 'CNN', 'STA/LTA', 'AIC', 'EQTransformer']
    """
    windows, is_event = examples.detection_windows()
    data = preprocess(windows).astype(float)
    rises = [row[20 : max(np.abs(row).argmax() + 20, 60)] for row in data]
    best = _eqtransformer(windows).groupby("row")["probability"].max()
    return pd.DataFrame(
        {
            "is_event": is_event,
            "CNN": Detector._or_shipped(detector).probability(windows),
            "STA/LTA": sta_lta(data).max(axis=1),
            "AIC": [split_gain(rise)[10:-10].max() for rise in rises],
            "EQTransformer": best.reindex(range(len(windows)), fill_value=0.0),
        }
    )


def precision_recall(scores: pd.DataFrame) -> pd.DataFrame:
    """The trade-off of each method in a table like that of `detection_scores`.

    There is one row for each `method` and each `threshold` at which its result changes, from the
    strictest down. A window is detected if its score is at least the threshold. `precision` is
    the share of detections that are earthquakes, `recall` the share of earthquakes detected, and
    `false_alarm_rate` the share of noise windows detected.

    Examples
    --------
    >>> scores = pd.DataFrame({"is_event": [True, False, True], "CNN": [0.9, 0.6, 0.3]})
    >>> precision_recall(scores)[["threshold", "precision", "recall"]].round(2).values.tolist()
    [[0.9, 1.0, 0.5], [0.6, 0.5, 0.5], [0.3, 0.67, 1.0]]
    """
    require_columns(scores, ["is_event"], "scores")
    is_event = scores["is_event"].to_numpy(dtype=bool)
    methods = scores.drop(columns="is_event").select_dtypes("number")
    if is_event.all() or not is_event.any() or methods.empty or methods.isna().any(axis=None):
        raise InputError(
            "Precision and recall need windows of both earthquakes and noise, and a column with "
            "a score for every window. Hold out some of each."
        )
    curves = []
    for method, values in methods.items():
        tally = pd.DataFrame({"true": is_event, "false": ~is_event}).groupby(values.to_numpy())
        above = tally.sum().iloc[::-1].cumsum()
        curve = {
            "method": method,
            "threshold": above.index,
            "precision": above["true"] / above.sum(axis=1),
            "recall": above["true"] / is_event.sum(),
            "false_alarm_rate": above["false"] / (~is_event).sum(),
        }
        curves.append(pd.DataFrame(curve))
    return pd.concat(curves, ignore_index=True)


def picking_errors(examples: Examples, *, picker: OnsetPicker | None = None) -> pd.DataFrame:
    """Each method's P minus the labelled P, in seconds, for each earthquake of `examples`.

    The columns are "CNN" (the shipped picker by default), "STA/LTA" (its first trigger), "AIC"
    (in the network's 4 s, up to their peak), "EQTransformer" (its most probable P as `pick`
    reports it) and "filter bank" (the first onset by the method of PhasePApy's FBpicker). All see
    the same vertical samples. The last two are NaN where they pick nothing.

    Examples
    --------
    >>> import seislab as sl
    >>> examples = sl.cases.stanley.labelled_windows(simulated=True).held_out
    >>> errors = picking_errors(examples.split(held_out=0.2)[1])
    >>> bool(errors["CNN"].abs().median() < 0.1)
    True
    """
    data = preprocess(examples.events)
    first, short = centred_windows(data)
    # The criterion assumes one onset, so it is not shown the decay that follows the peak.
    akaike = [aic_onset(row[: max(np.abs(row).argmax() + 10, 220)]) for row in short]
    picks = _eqtransformer(examples.events).query("phase == 'P'").sort_values("probability")
    onsets = {
        "CNN": OnsetPicker._or_shipped(picker).onset(examples.events),
        "STA/LTA": first_trigger(data),
        "AIC": first + akaike,
        "EQTransformer": picks.groupby("row")["sample"].last().reindex(range(len(data))),
        "filter bank": [min(filter_bank_onsets(row), default=np.nan) for row in data.astype(float)],
    }
    return pd.DataFrame(onsets).sub(examples.p, axis=0) / RATE


def _eqtransformer(windows: np.ndarray) -> pd.DataFrame:
    """All picks down to a low threshold, with the `row` and `sample` of each."""
    header = {"channel": "HHZ", "sampling_rate": RATE}
    stream = Stream([Trace(row, header | {"station": str(i)}) for i, row in enumerate(windows)])
    with warnings.catch_warnings():  # the made-up names of these traces would tell the user nothing
        warnings.simplefilter("ignore", SeislabWarning)
        picks = pick(stream, threshold=0.02)
    return picks.assign(row=picks["station"].astype(int), sample=known_times(picks) * (RATE / 1e9))
