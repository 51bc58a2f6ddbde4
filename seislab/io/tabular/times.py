"""Dates and times from a table, in one column or several, as UTC to the microsecond."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from seislab.errors import InputError, warn
from seislab.io.tabular.buffers import cast
from seislab.io.tabular.headers import key
from seislab.io.tabular.raw_table import RawTable
from seislab.io.tabular.stamps import compose, duration, full_year, parse_stamps

WITHOUT_TIMES = "Read a table that has no times with pandas.read_csv."
_CLOCK_PARTS = {  # the range of each, and its seconds
    "hour": (0, 24, 3600.0),
    "minute": (0, 60, 60.0),
    "second": (-60, 120, 1.0),  # a relocation may move an origin time out of its minute
    "millisecond": (0, 1000, 1e-3),
    "microsecond": (0, 1_000_000, 1e-6),
}
_ZONE_COLUMNS = ("timezone", "tz", "utcoffset")
_UTC = r"(?i)utc|gmt|ut|z|[+-]?[0:.]*"
_SERIAL_ZERO = {"excel_date": 25569, "matlab_date": 719529}  # their numbers for 1970-01-01


def read_times(
    table: RawTable, *, day_first: bool | None = None, time_zone: str | None = None
) -> tuple[pd.Series, list[str]]:
    """The UTC time of each row, and the columns that it came from."""
    numeric = "time" in table and len(table) > 0 and _mostly_numbers(table, "time")
    clock_only = "time" in table and (numeric or _is_clock(table, "time"))
    zoned = np.zeros(len(table), dtype=bool)
    if "time" in table and not clock_only:
        used = ["time"]
        times, zoned = _from_text(table, "time", table.frame["time"], day_first)
    elif "date" in table or ("year" in table and ("day" in table or "day_of_year" in table)):
        times, zoned, used = _from_several(table, day_first, numeric)
    elif used := [n for n in ("unix_time", "decimal_year", *_SERIAL_ZERO) if n in table][:1]:
        times = _from_numbers(table, used[0])
        zoned[:] = used == ["unix_time"]
    elif numeric:
        used = ["time"]
        times, zoned = _from_bare_numbers(table)
    elif clock_only:
        raise table.missing("date")
    else:
        raise InputError(f"{table.missing('time')} {WITHOUT_TIMES}")
    return _to_utc(table, times, zoned, used, time_zone), used


def _mostly_numbers(table: RawTable, name: str) -> bool:
    cells = table.frame[name].iloc[:50]
    return cells.astype("str").str.fullmatch(r"-?\d+([.,]\d*)?([eE]\+?\d+)?").mean() > 0.5


def _is_clock(table: RawTable, name: str) -> bool:
    return table.frame[name].iloc[:50].astype("str").str.match(r"\d\d?:\d").mean() > 0.5


def _from_text(
    table: RawTable, name: str, cells: pd.Series, day_first: bool | None
) -> tuple[np.ndarray, np.ndarray]:
    """Times from whole stamps, and which of them had a zone."""
    zoned = isinstance(cells.dtype, pd.DatetimeTZDtype)
    if cells.dtype.kind == "M":
        typed = cells.dt.tz_convert(None) if zoned else cells
        times = (typed.dt.round("us") if typed.dt.unit == "ns" else typed).to_numpy("M8[us]")
        table.reject(np.isnat(times), f"{table.label(name)} is missing")
        return times, np.full(len(times), zoned)
    text = cells.astype("str").fillna("")
    iso = pa.array(text)
    if text.iloc[:20].str.match(r"\d{4}/").all():
        iso = pc.replace_substring(iso, "/", "-")
    for zone in ("UTC", None):
        stamps = cast(iso, pa.timestamp("us", zone))
        if stamps is not None and not np.isnat(stamps).any():
            return stamps, np.full(len(text), zone is not None)
    times, has_zone = parse_stamps(table, text, day_first)
    table.reject(
        np.isnat(times),
        lambda row: (
            f"{table.label(name)} is {text.iloc[row][:60]!r}, which is not a date and time "
            "such as 2020-08-09 12:07:37.8"
        ),
    )
    return times, has_zone


def _from_several(
    table: RawTable, day_first: bool | None, numeric_time: bool
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Times from a date, or year, month and day; and a clock time, or hour, minute and second."""
    dates, used = _dates(table)
    parts = [name for name in _CLOCK_PARTS if name in table]
    if dates.iloc[:50].str.contains(":").any():  # the date holds the time too
        return (*_from_text(table, "date", dates, day_first), used)
    if "time" in table and not (numeric_time and "hour" in table):
        clock = table.words("time", required=True)
        if numeric_time:
            if not (whole := clock.str.fullmatch(r"\d{6}([.,]\d*)?")).mean() > 0.9:
                raise _ambiguous_number(table)
            # The others are HHMMSS too, written as numbers: 737 is 00:07:37.
            clock[~whole] = [
                re.sub(r"^\d{1,5}(?=[.,]|$)", lambda m: m[0].zfill(6), cell)
                for cell in clock[~whole]
            ]
        dates, used = dates + " " + clock, [*used, "time"]
        to_the_minute = clock.iloc[:50].str.fullmatch(r"\d\d?:\d\d").all()
        parts = [name for name in parts if to_the_minute and name not in ("hour", "minute")]
    elif "hour" not in table and "hour_minute" in table:
        clock = table.words("hour_minute", required=True)
        dates = dates + " " + clock.mask(clock.str.isdecimal(), clock.str.zfill(4))
        parts, used = [name for name in parts if name != "minute"], [*used, "hour_minute"]
    elif "hour" not in table:
        if clocks := [name for name in table.frame if _is_clock(table, name)]:
            raise table.source.error(
                f"{table.label(clocks[0])!r} may hold the time of day. If so, pass "
                f"columns={{{table.label(clocks[0])!r}: 'time'}}; if not, take it out."
            )
        if parts:
            warn(
                f"{table.source.name} has {table.label(parts[0])!r} but no column for the hour, so "
                "its times are midnights. If it has one, pass columns={'that name': 'hour'}."
            )
        parts = []
    times, zoned = _from_text(table, used[-1], dates, day_first)
    for name in parts:
        low, high, seconds = _CLOCK_PARTS[name]
        times = times + duration(table.numbers(name, low=low, high=high) * seconds)
    return times, zoned, used + parts


def _dates(table: RawTable) -> tuple[pd.Series, list[str]]:
    """Each row's date as text, and the columns that it came from."""
    if "date" in table:
        dates = table.words("date")
        if dates.str.contains(":", regex=False).any():
            dates = dates.str.replace(r"[ T]00:00:00(\.0+)?$", "", regex=True)
        return dates, ["date"]
    by_day = "day" in table and ("month" in table or "day_of_year" not in table)
    used = ["year", "month", "day"] if by_day else ["year", "day_of_year"]
    table.require(*used)
    year, ones = table.numbers("year"), np.ones(len(table))
    if len(table) and not (year >= 100).any():
        warn(f"{table.source.name}: its two-digit years were read as 1950 to 2049.")
        year = full_year(year)
    if by_day:
        days = compose(year, table.numbers("month"), table.numbers("day"), 0.0)
    else:
        day = table.numbers("day_of_year", low=1, high=366)
        days = compose(year, ones, ones, np.where(day % 1 == 0, (day - 1) * 86400, np.nan))
        days[days >= compose(year + 1, ones, ones, 0.0)] = np.datetime64("NaT")
    table.reject(
        np.isnat(days),
        lambda row: "there is no date " + "-".join(str(table.frame[n].iloc[row]) for n in used),
    )
    days = np.where(np.isnat(days), np.datetime64(0, "us"), days).astype("M8[D]")
    return pd.Series(pd.array(pc.cast(pa.array(days), pa.string()), dtype="str")), used


def _from_numbers(table: RawTable, name: str) -> np.ndarray:
    values = table.numbers(name)
    if name == "decimal_year":
        year, ones = np.floor(values), np.ones(len(values))
        start, end = compose(year, ones, ones, 0.0), compose(year + 1, ones, ones, 0.0)
        times = start + duration((values - year) * ((end - start) / np.timedelta64(1, "s")))
    elif name in _SERIAL_ZERO:  # a float holds these to some microseconds only
        times = np.datetime64(0, "us") + duration(
            np.round((values - _SERIAL_ZERO[name]) * 86400, 3)
        )
    else:
        unit = table.units.get(name)
        milliseconds = unit == "ms" or (unit != "s" and (np.abs(values) > 1e11).mean() > 0.5)
        times = np.datetime64(0, "us") + duration(values / 1000 if milliseconds else values)
    table.reject(np.isnat(times), lambda row: f"{table.quote(name, row)}, which is no time")
    return times


def _from_bare_numbers(table: RawTable) -> tuple[np.ndarray, np.ndarray]:
    """A column of numbers that is only called "time": 20200809120737.8, or Unix time."""
    text = table.words("time")
    if (
        text.str.fullmatch(r"(1[89]|20)\d\d(0\d|1[012])[0-3]\d(\d{4}(\d\d([.,]\d*)?)?)?").mean()
        > 0.9
    ):
        return _from_text(table, "time", text, None)
    typical = np.nanmedian(table.peek("time"))
    if not (3e8 < typical < 4e9 or 3e11 < typical < 4e12):
        raise _ambiguous_number(table)
    return _from_numbers(table, "time"), np.ones(len(table), dtype=bool)


def _ambiguous_number(table: RawTable) -> InputError:
    label = table.label("time")
    return table.error(
        0,
        f"{table.quote('time', 0)}, a bare number whose meaning is not known. Say what it is, as "
        f"in columns={{{label!r}: 'unix_time'}}, or 'decimal_year', 'excel_date' or 'matlab_date'; "
        "any other name keeps it as an extra column.",
    )


def _to_utc(
    table: RawTable, times: np.ndarray, zoned: np.ndarray, used: list[str], time_zone: str | None
) -> pd.Series:
    utc = pd.Series(times.astype("M8[us]")).dt.tz_localize("UTC")
    if zoned.all():
        return utc
    if time_zone is None:
        for name in used:
            unit = table.units.get(name, "")
            zone = re.fullmatch(
                r"[a-z]{1,4}t|msk|wib|(utc|gmt)? ?[+-][\d:]+|[a-z]{4,}/\w{4,}", unit
            )
            if zone or "local" in table.label(name).lower():
                raise table.source.error(
                    f"{table.label(name)!r} is not in UTC, and its times have no offset. "
                    "Pass the zone, as in time_zone='Asia/Tokyo' or time_zone='+09:00'."
                )
        for name in table.frame:
            if key(name) in _ZONE_COLUMNS and not table.words(name).str.fullmatch(_UTC).all():
                warn(
                    f"{table.source.name}: its times were read as UTC, whatever {name!r} says. If "
                    "they are local, pass time_zone=, or write each time with its offset."
                )
        return utc
    try:
        local = utc.dt.tz_localize(None).dt.tz_localize(
            time_zone, ambiguous="NaT", nonexistent="NaT"
        )
    except (KeyError, ValueError, TypeError, OSError) as error:
        raise InputError(
            f"time_zone is {time_zone!r}. Use a name such as 'Asia/Tokyo', or an offset, '+09:00'."
        ) from error
    table.reject(
        local.isna().to_numpy() & ~zoned,
        f"clocks in {time_zone} skip or repeat this time, so it needs its offset from UTC",
    )
    return utc.where(zoned, local.dt.tz_convert("UTC"))
