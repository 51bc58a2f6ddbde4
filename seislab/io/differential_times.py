"""Differential travel times from hypoDD's files and from tables."""

import numpy as np
import pandas as pd

from seislab.io.formats import hypodd
from seislab.io.sources import FileLike, load
from seislab.io.tabular.codes import phases, station_codes
from seislab.io.tabular.headers import STATION
from seislab.io.tabular.raw_table import BadRows, Columns
from seislab.io.tabular.reading import asking, read_table

__all__ = ["read_differential_times"]

_VOCABULARY = {
    "event_1": "eventid1 evid1 id1 ev1 cuspid1",
    "event_2": "eventid2 evid2 id2 ev2 cuspid2",
    **STATION,
    "phase": "pha phasetype",
    "dt": "dtcc differentialtime difftime tdif",
    "weight": "wt wght cc correlation coefficient",
}
_COLUMNS = ("event_1", "event_2", "station", "phase", "dt_s", "weight")
_SECONDS = {"s": 1.0, "ms": 1e-3}


def read_differential_times(
    path: FileLike,
    *,
    columns: Columns = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    bad_rows: BadRows = "raise",
) -> pd.DataFrame:
    """Read hypoDD's dt.cc or dt.ct, or a table. The arguments are those of `read_catalog`.

    Returns
    -------
    pandas.DataFrame
        ``event_1``, ``event_2``, ``station``, ``phase``, ``dt_s`` (travel time 1 minus travel
        time 2, less a dt.cc's origin-time correction) and ``weight``. hypoDD's files add
        ``kind``, which is "cc" or "catalog".

    Examples
    --------
    >>> read_differential_times(b"# 1 2 0.05\\nBLA 0.07 0.9 P\\n")
      event_1 event_2 station phase  dt_s  weight kind
    0       1       2     BLA     P  0.02     0.9   cc
    """
    source = load(path, encoding)
    table = read_table(
        source,
        _VOCABULARY,
        formats=[(hypodd.is_differential_file, hypodd.differential_times)],
        name_bare=asking(*_COLUMNS, cause="it is no dt.cc or dt.ct, and has no header"),
        columns=columns,
        decimal=decimal,
        sheet=sheet,
        bad_rows=bad_rows,
    )
    table.require("event_1", "event_2", "station", "phase", "dt")
    unit = table.units.get("dt", "s")
    if unit not in _SECONDS:
        raise source.error(
            f"the unit of {table.label('dt')!r} is not known. Name it dt_s or dt_ms in columns=."
        )
    weights = np.ones(len(table))
    if "weight" in table:  # an empty column is no column, but a gap in one is not the best weight
        given = not np.isnan(table.peek("weight")).all()
        weights = np.nan_to_num(table.numbers("weight", required=given, low=0), nan=1.0)
    times = {
        "event_1": table.words("event_1", required=True),
        "event_2": table.words("event_2", required=True),
        "station": station_codes(table),
        "phase": phases(table),
        "dt_s": table.numbers("dt") * _SECONDS[unit],
        "weight": weights,
    }
    result = table.finish(pd.DataFrame(times), [*times, "dt", "network"])
    return result[result["phase"].notna()].reset_index(drop=True)
