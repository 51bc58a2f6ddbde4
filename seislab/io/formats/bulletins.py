"""The event formats that ObsPy reads: QuakeML, Nordic, ISF, NonLinLoc, NDK and others."""

import io
import json
import re
import warnings
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pandas as pd
from lxml import etree

from seislab.errors import warn
from seislab.io.formats.hypoinverse import weight_from_code
from seislab.io.sources import Source
from seislab.io.tabular.raw_table import BadRows, RawTable
from seislab.tables import CATALOG_COLUMNS

NAMESPACE = "urn:seislab:catalog:1"  # of the element that holds a table's other columns
OWN_ID = "smi:local/seislab/event/"

# ObsPy's name for a format -> what tells the format, and what starts an event in it.
_FORMATS = {
    "QUAKEML": (r"<(\w+:)?quakeml[\s>]", r"<(\w+:)?event[\s>]"),
    "SCML": (r"<seiscomp[\s>]", r"<event[\s>]"),
    "IMS10BULLETIN": (r"(?mi)^DATA_TYPE +(BULLETIN|EVENT) +(IMS1\.0|ISF)", r"(?mi)^event "),
    "GSE2": (r"(?m)^DATA_TYPE +BULLETIN +GSE2", r"(?m)^EVENT "),
    "NLLOC_HYP": (r'(?m)^NLLOC +"', r"(?m)^NLLOC "),
    "NDK": (r"(?m)^CENTROID: ", r"(?m)^.+\n+.+\n+CENTROID: "),
    "CMTSOLUTION": (r"(?m)^event name: .*\ntime shift:", r"(?m)^.+\nevent name:"),
    "NORDIC": (
        r"(?m)^ [ \d]{3}\d [ \d]\d[ \d]\d.[ \d]{4} [ \d.]{4}.[LRD].{57}1 *$",
        r"(?m)^ *\S.*(\n *\S.*)*",
    ),
    "MCHEDR": (r"(?m)\AHY\d{8} \d{6}\.\d\d", r"(?m)^HY"),
    "FNETMT": (r"(?m)^Search Conditions?\b", r"(?m)^\d{4}/\d\d/\d\d,"),
}
_XML = ("QUAKEML", "SCML")
_AFTER_THE_EVENTS = re.compile(r"(?m)</(\w+:)?eventParameters>|^STOP\b|\Z")
_UNUSED = (
    "creationInfo",
    "comment",
    "amplitude",
    "stationMagnitude",
    "stationMagnitudeContribution",
)
_BY_LINE = "event at line"
_WITHOUT_IDS = ("NLLOC_HYP", "NORDIC")
_KM_PER_DEGREE = 111.195
_POLARITIES = {"positive": 1.0, "negative": -1.0}


class _Bulletin(NamedTuple):
    """ObsPy's events, each with its place in the file; and the lines of those that it fails on."""

    form: str
    events: list[Any]
    places: list[int]
    row_word: str
    faults: dict[int, str]

    def table(self, source: Source, frame: pd.DataFrame, bad_rows: BadRows) -> RawTable:
        table = RawTable(source, frame, bad_rows=bad_rows, row_word=self.row_word, typed=True)
        cause = next(iter(self.faults.values()), "")
        table.reject_lines(list(self.faults), f"ObsPy cannot read it as {self.form} ({cause})")
        return table


def bulletin_format(source: Source) -> str:
    """ObsPy's name for the file's format if it is one of these, else nothing."""
    markup = source.head.lstrip().startswith("<")
    for name, (signature, _) in _FORMATS.items():
        if (markup or name not in _XML) and re.search(signature, source.head):
            return name
    return ""


def events(source: Source, bad_rows: BadRows) -> RawTable:
    """Each event's preferred origin and magnitude, and its mechanism if it has one."""
    bulletin = _read(source, (*_UNUSED, "pick", "arrival"))
    rows = [_event_row(event, n, bulletin.form) for n, event in enumerate(bulletin.events, 1)]
    frame = _frame(rows, CATALOG_COLUMNS, bulletin.places)
    table = bulletin.table(source, frame, bad_rows)
    table.reject(frame["time"].isna().to_numpy(), "it has no origin")
    return table


def picks(source: Source, bad_rows: BadRows) -> RawTable:
    """Every pick, with the phase and weight of its arrival in the preferred origin."""
    bulletin = _read(source, _UNUSED)
    rows, places = [], []
    for number, (event, place) in enumerate(zip(bulletin.events, bulletin.places, strict=True), 1):
        origin, event_id = _preferred(event, "origin"), _event_id(event, number, bulletin.form)
        arrivals = {str(arrival.pick_id): arrival for arrival in getattr(origin, "arrivals", [])}
        own = [
            _pick_row(pick, arrivals.get(str(pick.resource_id)), event_id, bulletin.form)
            for pick in event.picks
            if pick.time is not None and pick.evaluation_status != "rejected"
        ]
        largest = max([1.0, *(row["weight"] or 0.0 for row in own)])
        for row in own:  # some locators scale their weights to a mean of 1
            row["weight"] = row["weight"] and row["weight"] / largest
        rows += own
        places += [place] * len(own)
    frame = _frame(rows, ["station", "phase", "time", "event_id"], places)
    table = bulletin.table(source, frame.fillna({"weight": 1.0}), bad_rows)
    if not rows:
        raise source.error("it holds no picks. Export it again with its phases (arrivals).")
    if unused := sum(len(event.picks) for event in bulletin.events) - len(rows):
        warn(f"{source.name}: left out {unused:,} pick(s) that are rejected or have no time.")
    return table


def unreadable(source: Source, form: str, error: Exception) -> Exception:
    """The error for a file that ObsPy fails on, with the line if the fault is in the XML."""
    return _broken_xml(source) or source.error(
        f"it looks like {form}, but ObsPy cannot read it ({_cause(error)}). "
        "Check that it is complete, or export it again."
    )


def _broken_xml(source: Source) -> Exception | None:
    if source.head.lstrip().startswith("<"):
        try:
            etree.parse(source.xml())
        except etree.XMLSyntaxError as fault:
            message = f"the XML is broken ({fault.msg}). Mend it, or download it again."
            return source.error(message, line=fault.lineno)
    return None


def _cause(error: Exception) -> str:
    return f"{type(error).__name__}: {' '.join(str(error).split())[:300]}"


def _read(source: Source, unused: Sequence[str]) -> _Bulletin:
    """ObsPy tells no lines, so where it fails or leaves events out, each is read on its own."""
    form = bulletin_format(source)
    text = source.xml().read().decode() if form in _XML else source.text
    starts = [found.start() for found in re.finditer(_FORMATS[form][1], text)]
    lines = [1 + n for n in accumulate(text.count("\n", *gap) for gap in pairwise([0, *starts]))]
    try:
        whole, notes = _parse(text, form, unused)
    except Exception as error:  # ObsPy's parsers have no common error
        found, faults = ({}, {}) if _broken_xml(source) else _one_by_one(text, form, unused, starts)
        if not (found and faults):
            raise unreadable(source, form, error) from error
        faults = {lines[index]: cause for index, cause in faults.items()}
        return _Bulletin(form, [*found.values()], [lines[n] for n in found], _BY_LINE, faults)
    if len(whole) < len(starts):
        found, faults = _one_by_one(text, form, unused, starts)
        if faults and len(found) == len(whole):
            first, cause = next(iter(faults.items()))
            warn(
                f"{source.name}, line {lines[first]}: ObsPy left out the event that starts here "
                f"({len(faults):,} in all). Its words: {notes[0] if notes else cause}"
            )
            return _Bulletin(form, whole, [lines[index] for index in found], _BY_LINE, {})
    if notes:
        warn(f"{source.name}: ObsPy could not read {len(notes)} part(s). The first: {notes[0]}")
    if len(whole) == len(starts):
        return _Bulletin(form, whole, lines, _BY_LINE, {})
    return _Bulletin(form, whole, [*range(1, len(whole) + 1)], "event", {})


def _one_by_one(
    text: str, form: str, unused: Sequence[str], starts: list[int]
) -> tuple[dict[int, Any], dict[int, str]]:
    """By their index in `starts`, the events that ObsPy reads alone, and why it reads no others."""
    found: dict[int, Any] = {}
    faults: dict[int, str] = {}
    if starts and form != "SCML":  # whose origins stand outside their events
        end = next(_AFTER_THE_EVENTS.finditer(text, starts[-1])).start()
        for index, (start, stop) in enumerate(pairwise([*starts, end])):
            try:
                one, notes = _parse(text[: starts[0]] + text[start:stop] + text[end:], form, unused)
            except Exception as error:
                one, notes = [], [_cause(error)]
            if len(one) == 1:
                found[index] = one[0]
            else:
                faults[index] = notes[0] if notes else "it is not one whole event"
    return found, faults


def _parse(text: str, form: str, unused: Sequence[str]) -> tuple[list[Any], list[str]]:
    """The events that ObsPy finds in a text, and what it says of the parts that it left out."""
    import obspy

    options: dict[str, Any] = {}
    text = text.strip("\n") + "\n"
    if form == "QUAKEML":  # ObsPy is slow to build its objects, so it gets only those in use
        root = etree.fromstring(text)
        etree.strip_elements(root, *(f"{{*}}{name}" for name in unused))
        text = etree.tostring(root, encoding="unicode")
    elif form == "IMS10BULLETIN":  # the ISC heads the same layout in several ways
        text = text[next(re.finditer(_FORMATS[form][0], text)).start() :]
        text = "DATA_TYPE BULLETIN IMS1.0:short\n" + text.partition("\n")[2]
        options = {"skip_orphan": False, "origin_specific_to_comments": True}
    elif form in ("NDK", "NLLOC_HYP"):
        text = "".join(line + "\n" for line in text.split("\n") if line.strip())
    content = io.BytesIO(text.encode("latin-1" if form == "NORDIC" else "utf-8", "replace"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = obspy.read_events(content, format=form, **options).events
    notes = [str(w.message) for w in caught if re.search("(?i)skip|ignor|convert", str(w.message))]
    return found, [note for note in notes if "event" in note.lower() or "convert" in note]


def _pick_row(pick: Any, arrival: Any, event_id: str, form: str) -> dict[str, Any]:
    stream = pick.waveform_id
    return {
        "station": getattr(stream, "station_code", None),
        "network": getattr(stream, "network_code", None),
        "phase": getattr(arrival, "phase", None) or pick.phase_hint or "unnamed",
        "time": _time(pick.time),
        "event_id": event_id,
        "weight": _weight(pick, arrival, form),
        "polarity": _POLARITIES.get(pick.polarity),
        "channel": getattr(stream, "channel_code", None) or None,
        "uncertainty_s": pick.time_errors.uncertainty if pick.time_errors else None,
    }


def _frame(rows: list[dict[str, Any]], core: Sequence[str], places: list[int]) -> pd.DataFrame:
    """The rows as a table, without the optional columns that no row fills."""
    frame = pd.DataFrame(rows, index=pd.Index(places, dtype=int), columns=None if rows else core)
    frame = frame.reindex(columns=[*core, *(n for n in frame if n not in core)])
    frame["time"] = pd.DatetimeIndex(frame["time"].to_numpy("M8[us]"), tz="UTC")
    return frame.drop(columns=[n for n in frame if n not in core and frame[n].isna().all()])


def _time(time: Any) -> np.datetime64:
    return np.datetime64("NaT", "us") if time is None else np.datetime64(time.datetime, "us")


def _preferred(event: Any, kind: str) -> Any:
    """The preferred origin or magnitude, found in the event itself; else the first."""
    items, wanted = event[f"{kind}s"], str(event[f"preferred_{kind}_id"])
    return next((i for i in items if str(i.resource_id) == wanted), items[0] if items else None)


def _event_id(event: Any, number: int, form: str) -> str:
    name = str(event.resource_id or "")
    if name.startswith(OWN_ID):
        return unquote(name.removeprefix(OWN_ID).replace("~", "%"))
    if found := re.search(r"(?i)[?&]ev(?:ent)?id=([^&]+)", name):
        return found[1]
    if form in _XML:
        return name or str(number)
    name = name.removesuffix("/event").rpartition("/")[2]
    invented = form in _WITHOUT_IDS or re.fullmatch(r"[\da-f-]{36}", name)
    return str(number) if invented or not name else name


def _event_row(event: Any, number: int, form: str) -> dict[str, Any]:
    row: dict[str, Any] = {"event_id": _event_id(event, number, form), "time": _time(None)}
    origin, magnitude = _preferred(event, "origin"), _preferred(event, "magnitude")
    if form == "IMS10BULLETIN" and origin is not None:  # the magnitude of the prime origin
        own = [m for m in event.magnitudes if str(m.origin_id) == str(origin.resource_id)]
        magnitude = own[0] if own else magnitude
    if origin is not None:
        row |= {"time": _time(origin.time), "latitude": origin.latitude}
        row |= {"longitude": origin.longitude, "depth_km": _km(origin.depth)}
    if magnitude is not None and magnitude.mag is not None:
        row |= {"magnitude": magnitude.mag, "magnitude_type": magnitude.magnitude_type}
    row["event_type"] = event.event_type
    row["place"] = event.event_descriptions[0].text if event.event_descriptions else None
    if origin is not None:
        if quality := origin.quality:
            row |= {"phases": quality.used_phase_count, "gap_deg": quality.azimuthal_gap}
            row["rms_s"] = quality.standard_error
            if quality.minimum_distance is not None:
                row["nearest_km"] = quality.minimum_distance * _KM_PER_DEGREE
        if error := origin.origin_uncertainty:
            largest = error.horizontal_uncertainty or error.max_horizontal_uncertainty
            row["horizontal_error_km"] = _km(largest)
        row["depth_error_km"] = _km(
            origin.depth_errors.uncertainty if origin.depth_errors else None
        )
    return row | _mechanism(_preferred(event, "focal_mechanism")) | _own_columns(event, row)


def _mechanism(mechanism: Any) -> dict[str, Any]:
    row: dict[str, Any] = {}
    if plane := getattr(getattr(mechanism, "nodal_planes", None), "nodal_plane_1", None):
        row |= {name: plane[name] for name in ("strike", "dip", "rake")}
    if solution := getattr(mechanism, "moment_tensor", None):
        row["moment_nm"] = solution.scalar_moment
        if solution.tensor:
            parts = ("rr", "tt", "pp", "rt", "rp", "tp")
            row |= {f"m{part}_nm": solution.tensor[f"m_{part}"] for part in parts}
    return row


def _own_columns(event: Any, row: dict[str, Any]) -> dict[str, Any]:
    """The columns that `write_catalog` stored beside the standard elements."""
    element = getattr(event, "extra", {}).get("columns")
    if element is None or element.get("namespace") != NAMESPACE:
        return {}
    try:
        return dict(json.loads(element["value"]))
    except (TypeError, ValueError):
        warn(f"The extra columns of event {row['event_id']} are damaged, and were left out.")
        return {}


def _weight(pick: Any, arrival: Any, form: str) -> float | None:
    if form == "NORDIC":  # code 9 marks a reading that counts only in S minus P
        code = str(getattr(pick, "extra", {}).get("nordic_pick_weight", {}).get("value", ""))
        return float(weight_from_code(np.array(int(code) if code.isdecimal() else 0)))
    weight = getattr(arrival, "time_weight", None)
    return None if weight is None else max(float(weight), 0.0)


def _km(metres: float | None) -> float | None:
    return None if metres is None else round(metres / 1000, 12)
