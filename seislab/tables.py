"""Checks on the plain DataFrames that the methods take."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from seislab.errors import InputError

CATALOG_COLUMNS = ("event_id", "time", "latitude", "longitude", "depth_km", "magnitude")


def require_columns(table: pd.DataFrame, columns: Sequence[str], what: str) -> None:
    """Raise an `InputError` unless `table`, called `what` in the message, has `columns`."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"The {what} must be a pandas DataFrame, not a {type(table).__name__}. "
            "Read a file first, with one of the sl.read_* functions."
        )
    missing = [name for name in columns if name not in table.columns]
    if missing:
        raise InputError(
            f"The {what} table has no column {', '.join(map(repr, missing))}; it has "
            f"{', '.join(map(repr, table.columns)) or 'none'}. Add or rename the columns."
        )


def numbers(table: pd.DataFrame, column: str) -> np.ndarray:
    """A column as floats, with NaN for what is missing."""
    try:
        return table[column].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Column {column!r} must hold numbers ({error}). Convert it with pandas.to_numeric."
        ) from error


def as_text(ids: pd.Series) -> pd.Series:
    """Ids as text. One missing id turns whole numbers into floats, so 7.0 is taken as "7"."""
    if pd.api.types.is_float_dtype(ids):
        known = ids.dropna()
        if ((known % 1 == 0) & (known.abs() < 2**53)).all():
            ids = ids.astype("Int64")
    return ids.astype(str)


def utc_times(table: pd.DataFrame, column: str = "time") -> pd.Series:
    """A column as timezone-aware UTC times. A time without a zone is taken as UTC."""
    values = table[column]
    if len(values) and pd.api.types.is_numeric_dtype(values):
        raise InputError(
            f"Column {column!r} holds plain numbers, not dates and times. "
            "Convert it with pandas.to_datetime(..., unit=..., utc=True)."
        )
    try:
        return pd.to_datetime(values, utc=True, format="ISO8601")
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Column {column!r} must hold dates and times. "
            "Convert it with pandas.to_datetime(..., utc=True)."
        ) from error
