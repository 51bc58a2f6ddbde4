"""The matched filter: find the earthquakes that look like known ones."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
from obspy import Stream, Trace, UTCDateTime

from seislab.detection import excerpts
from seislab.detection.alarms import PAPER_MADS, check_rules, select_detections
from seislab.detection.excerpts import SECOND
from seislab.detection.matching import search
from seislab.detection.matching.bank import Template, template_bank
from seislab.detection.records import Findings, as_stream, channel_id
from seislab.errors import InputError, listed, warn
from seislab.progress import progress

__all__ = ["match_templates", "scan_templates", "template_correlation"]

_STRETCH_S = 1800  # searched at a time, each with its own MAD


def match_templates(
    stream: Stream,
    templates: Sequence[Stream],
    *,
    threshold_mads: float | None = None,
    max_false_fraction: float = 0.01,
    separation_s: float = 2.0,
    min_channels: int = 3,
) -> pd.DataFrame:
    """Detect earthquakes by their likeness to templates.

    Each template slides along the record, and its normalised correlations are averaged over the
    channels that are live at that moment. Gaps, spikes and dead channels are handled as in
    `clean_records`. Half an hour is searched at a time, so any length of record fits in memory.

    Parameters
    ----------
    stream
        Continuous records. They are filtered as `cut_templates` filtered the templates. For
        templates made in another way they are not filtered, so filter both alike beforehand.
    templates
        A list of Streams, whose traces keep their true start times.
    threshold_mads
        In median absolute deviations (MADs) of the mean correlation. By default the lowest, from
        9 up, at which time-reversed templates detect at most `max_false_fraction` as much as the
        real ones. Giving a number skips the reversed templates, and halves the work.
    separation_s
        Of detections this close in origin time, only the best correlated is kept.
    min_channels
        Nothing is detected while fewer channels are live, unless the template has no more.

    Returns
    -------
    One row a detection: `time`, `template` (its place in the list), `correlation`, `mads`,
    `channels`, `amplitude_ratio`, `magnitude` (the template's, plus log10 of that ratio) and
    `template_id`. `time` is the origin time if the template's stats hold `origin_time`, and
    otherwise the start of its earliest trace. ``.attrs`` holds `threshold_mads` and
    `false_alarms`.

    Examples
    --------
    >>> import obspy
    >>> stream = obspy.read()
    >>> start = stream[0].stats.starttime
    >>> found = match_templates(stream, [stream.slice(start + 4, start + 8)])
    >>> print(found["time"][0], found["correlation"][0].round(4))
    2009-08-24 00:20:07+00:00 1.0
    """
    check_rules(threshold_mads, max_false_fraction, separation_s)
    candidates = scan_templates(
        stream,
        templates,
        lowest_mads=threshold_mads or PAPER_MADS,
        min_channels=min_channels,
        reverse=threshold_mads is None,
    )
    return select_detections(
        candidates,
        threshold_mads=threshold_mads,
        max_false_fraction=max_false_fraction,
        separation_s=separation_s,
    )


def scan_templates(
    stream: Stream,
    templates: Sequence[Stream],
    *,
    lowest_mads: float = 7.0,
    min_channels: int = 3,
    reverse: bool = True,
) -> pd.DataFrame:
    """Every peak of every template above `lowest_mads`, unmerged: the slow half of the search.

    The columns are those of `match_templates`, and `reversed`, which marks the peaks of
    time-reversed templates. `select_detections` and `false_alarm_curve` then apply any threshold
    at once.

    Examples
    --------
    >>> import obspy
    >>> stream = obspy.read()
    >>> start = stream[0].stats.starttime
    >>> peaks = scan_templates(stream, [stream.slice(start + 4, start + 8)])
    >>> print(round(peaks.query("not reversed")["correlation"].max(), 4))
    1.0
    """
    check_rules(lowest_mads)
    stream, findings = as_stream(stream), Findings()
    bank = _recorded(template_bank(templates), stream)
    parts = [
        search.scan(
            stream,
            bank,
            start,
            end,
            findings,
            lowest_mads=lowest_mads,
            min_channels=min_channels,
            reverse=reverse,
        )
        for start, end in progress(_stretches(stream, bank) if bank else [], "Matching templates")
    ]
    findings.announce()
    candidates = pd.concat([search.no_candidates(), *parts])
    candidates = candidates.sort_values(["time", "template", "reversed"], ignore_index=True)
    candidates.attrs = {"lowest_mads": float(lowest_mads), "reversed": bool(reverse)}
    return candidates


def template_correlation(stream: Stream, template: Stream) -> Trace:
    """The mean correlation of one template with a record, from -1 to 1, against time.

    Time is as in `match_templates`. The trace is zero where no channel is live.

    Examples
    --------
    >>> import obspy
    >>> stream = obspy.read()
    >>> start = stream[0].stats.starttime
    >>> trace = template_correlation(stream, stream.slice(start + 4, start + 8))
    >>> print(trace.stats.starttime + trace.data.argmax() * trace.stats.delta)
    2009-08-24T00:20:07.000000Z
    """
    stream, findings = as_stream(stream), Findings()
    bank = _recorded(template_bank([template]), stream)
    if not bank:
        raise InputError("The template and the record share no usable trace. Check their ids.")
    (one,) = bank
    spans = excerpts.spans(stream, bridge_s=86_400)
    if len(spans) > 1:
        raise InputError("The record has a gap of over a day. Cut it with stream.slice first.")
    grid = search.gridded(stream, bank, *spans[0], findings)
    findings.announce()
    if not grid.channels:
        raise InputError("Every channel of the template is dead in this record. Try another.")
    correlator = search.correlator_for(grid, bank)
    stacks = correlator.stack([one.waveforms])
    (stack,) = stacks
    samples = stacks.lead + np.arange(max(correlator.samples - one.length + 1, 0))
    mean = stack.total[samples] / np.maximum(stack.channels(samples), 1)
    start = UTCDateTime(ns=one.origin) + (grid.first - one.first) / one.rate
    return Trace(mean, {"starttime": start, "sampling_rate": one.rate})


def _recorded(bank: list[Template], stream: Stream) -> list[Template]:
    """The templates that have a channel in `stream`, with a word on the channels it lacks."""
    seconds: dict[str, float] = {}
    for trace in stream:
        name = channel_id(trace)
        seconds[name] = seconds.get(name, 0) + len(trace) * trace.stats.delta
    needed = {w.channel: len(w.data) / t.rate for t in bank for w in t.waveforms}
    if missing := sorted(set(needed) - set(seconds)):
        if seconds and len(missing) == len(needed):
            raise InputError(
                f"No channel of the templates ({listed(missing)}) is in the record "
                f"({listed(sorted(seconds))}). Make their ids agree."
            )
        warn(f"The record lacks {listed(missing)}, which the templates do without.")
    if short := sorted(n for n in needed if seconds.get(n, np.inf) < 0.999 * needed[n]):
        warn(f"{listed(short)}: shorter than the template, so nothing is detected there.")
    return [t for t in bank if any(waveform.channel in seconds for waveform in t.waveforms)]


def _stretches(stream: Stream, bank: list[Template]) -> list[tuple[int, int]]:
    """Equal stretches that cover every time at which a template could start."""
    reach = search.reach_s(bank)
    stretches: list[tuple[int, int]] = []
    for start, end in excerpts.spans(stream, bridge_s=max(_STRETCH_S, 2 * reach)):
        count = max(1, round((end - start) / (_STRETCH_S * SECOND) + 0.3))
        edges = [start + (end - start) * k // count for k in range(count + 1)]
        edges[0] -= round(reach * SECOND)
        stretches += pairwise(edges)
    return stretches
