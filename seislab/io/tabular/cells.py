"""Cells of text to numbers, quickly when they are clean and carefully when they are not."""

import re
import unicodedata

import numpy as np
import pandas as pd

from seislab.io.tabular.buffers import cast, has_leading_zero

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_MISSING = re.compile(r"(?i)|nan?|n/a|#n/a|null|none|nat|<na>|[-–—?*]+")
_VALUE = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eEdD][+-]?\d+)?|\d+[-/.:]\d+[-/.:]\d.*")


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a date or a time of day."""
    return _VALUE.fullmatch(cell.strip()) is not None


def to_floats(text: pd.Series, decimal: str, *, grouped: bool) -> tuple[np.ndarray, np.ndarray]:
    """The numbers in trimmed text, NaN where there is none, and which cells are unreadable.

    Where the mark that is not `decimal` could separate thousands or decimals, as in 1,234, the
    cell is unreadable, unless `grouped` says that it is thousands.
    """
    plain = text
    if decimal == ",":  # swapped, so that a point is not taken for a decimal mark
        plain = text.str.replace(".", "_", regex=False).str.replace(",", ".", regex=False)
    unreadable = np.zeros(len(text), dtype=bool)
    if (values := cast(plain, "float64")) is not None:
        return values, unreadable
    # Arrow reads no digits but these. Others, such as full-width ones, take the slow way.
    clean = plain.str.fullmatch(NUMBER.replace(r"\d", "[0-9]")).to_numpy(dtype=bool)
    values = np.asarray(cast(plain.where(clean), "float64"))
    codes, odd = pd.factorize(text[~clean].fillna(""))
    parsed = [_odd_number(cell, decimal, grouped) for cell in odd]
    values[~clean] = np.array(parsed, dtype=float)[codes]
    unreadable[~clean] = np.array([value is None for value in parsed], dtype=bool)[codes]
    return values, unreadable


def inferred(text: pd.Series, decimal: str) -> pd.Series:
    """An extra column as integers, floats or booleans if every cell is one, else as text."""
    filled = (text != "").to_numpy(dtype=bool)
    sample = text.iloc[np.flatnonzero(filled)[:100]].tolist()
    if not sample:
        return pd.Series(np.nan, index=text.index)
    # "007", a long id and a list such as "1,2" are not quantities.
    number = rf"(?!\d{{16}})[+-]?(\d+[{decimal}]?\d*|[{decimal}]\d+)([eE][+-]?\d+)?"
    if all(re.fullmatch(number, cell) or _MISSING.fullmatch(cell) for cell in sample):
        if not has_leading_zero(text):
            if filled.all() and (whole := cast(text, "int64")) is not None:
                return pd.Series(whole, index=text.index)
            values, unreadable = to_floats(text, decimal, grouped=False)
            if not (unreadable.any() or np.isnan(values).all()):
                return pd.Series(values, index=text.index)
    elif sample[0].lower() in ("true", "false") and text.str.lower().isin(["true", "false"]).all():
        return text.str.lower() == "true"
    return text if filled.all() else text.where(filled)


def decimal_mark(frame: pd.DataFrame) -> str:
    """The decimal mark that most numbers in the first rows use."""
    cells = [cell for cell in frame.iloc[:200].to_numpy().ravel() if isinstance(cell, str)]
    if not any("," in cell for cell in cells):
        return "."
    commas = sum(bool(re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?", cell)) for cell in cells)
    points = sum(bool(re.fullmatch(r"[+-]?\d*\.\d+([eE][+-]?\d+)?", cell)) for cell in cells)
    return "," if commas > points else "."


def _odd_number(cell: str, decimal: str, grouped: bool) -> float | None:
    if any(unicodedata.category(letter) == "No" for letter in cell):
        return None  # a footnote's mark, as in 5.1², would be normalised to a digit
    cell = re.sub(r"^–", "-", unicodedata.normalize("NFKC", cell))
    if _MISSING.fullmatch(cell):
        return np.nan
    other = "," if decimal == "." else "."
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([ '{other}]\d{{3}})+([{decimal}]\d*)?", cell):
        if not grouped and re.fullmatch(rf"[+-]?\d+[{other}]\d+", cell):
            return None  # 1,234 may be one or a thousand
        cell = re.sub(f"[ '{other}]", "", cell)
    cell = re.sub(r"(?<=[\d.])[dD](?=[+-]?\d)", "e", cell.replace(",", "."))
    return float(cell) if re.fullmatch(NUMBER, cell) else None
