"""Velocity models in the layouts of fk, CPS, TauP, VELEST and hypoDD."""

import re

import numpy as np
import pandas as pd

from seislab.errors import InputError
from seislab.io.formats.records import numbered, split_table, with_values
from seislab.io.sources import Source
from seislab.io.tabular.cells import is_value
from seislab.io.tabular.raw_table import BadRows, RawTable
from seislab.io.tabular.reading import Format

_BOUNDARY = re.compile(
    r"(?im)^[ \t]*(mantle|moho|outer[- ]core|cmb|inner[- ]core|icocb|iocb|crust|seabed)[ \t]*$"
)
_MODEL96 = re.compile(r"\s*MODEL(\.01)?\s*\n")
_HYPODD = re.compile(r"\s*(hypoDD_2|\*.*\n(?s:.*)\*.*(NLAY|TOP))")
_RATIOS = (1.4, 2.6)


def name_model_columns(table: RawTable) -> None:
    """Name the columns of a model without a header, or raise an `InputError` that asks for them."""
    # A .tvel file may give NaN for every density.
    values = [table.numbers(n, required=n != 3) for n in table.frame.columns]
    if len(values) == 2:
        names = _two_columns(table, *values)
    elif 3 <= len(values) <= 6:
        names = _more_columns(table, values)
    else:
        raise _ask(table, f"its {len(values)} columns are in no known layout")
    table.name_columns(names)
    # TauP's .tvel has two lines of titles, and then these columns.
    table.samples = len(table.preamble) == 2 and names == ["depth", "vp", "vs", "density"]
    if names[1] == "vs" and "qs" in names:  # what fk itself takes for the columns left out
        vp = values[2] * (values[1] if "vp_vs" in names else 1)
        filled = {"density": 0.77 + 0.32 * vp, "qp": 2 * values[names.index("qs")]}
        table.frame = table.frame.assign(**{n: v for n, v in filled.items() if n not in names})


def _two_columns(table: RawTable, first: np.ndarray, second: np.ndarray) -> list[str]:
    speed = [bool((v > 0).all() and (v.max() < 14 or v.min() > 300)) for v in (first, second)]
    if speed[0] == speed[1]:
        raise _ask(table, "its values do not tell the velocity from the thickness or depth")
    names = [_vertical(table, second if speed[0] else first), "vp"]
    return names[::-1] if speed[0] else names


def _more_columns(table: RawTable, values: list[np.ndarray]) -> list[str]:
    vertical, a, b = values[:3]
    solid = (a > 0) & (b > 0)
    # Vp/Vs hardly changes where the velocities do.
    steady = np.ptp(b) / b.mean() <= 0.5 * np.ptp(a) / a.mean() if solid.all() else False
    ratio = bool(steady and a.max() >= 3 and _RATIOS[0] <= b.min() and b.max() <= _RATIOS[1])
    if ratio and (len(a) == 1 or 4.9 < a.max() < 5.8):
        raise _ask(table, "its values do not tell which velocities the columns hold")
    s_first = a.max() <= 4.9 if ratio else bool((a < b)[solid].mean() > 0.5)
    speeds = ["vs" if s_first else "vp", "vp_vs" if ratio else "vp" if s_first else "vs"]
    rest = ["density"] if len(values) > 3 and not 20 < values[3].max() < np.inf else []
    quality = ["qs", "qp"] if s_first else ["qp", "qs"]
    if len(values) - 3 - len(rest) > 2:  # no room for three Qs: it is a density in kg/m³
        raise _ask(table, "its fourth column is neither a density in g/cm³ nor a Q")
    if not s_first and len(values) > 3 and not (rest and len(values) != 5):
        raise _ask(table, "its values do not tell what the columns after Vs hold")
    if len(values) - len(rest) == 5 and np.median(values[-2] > values[-1]) == s_first:
        quality = quality[::-1] if (values[-2] != values[-1]).any() else quality  # Qp is the larger
    fk = s_first and len(values) > 3
    return [_vertical(table, vertical, fk=fk), *speeds, *rest, *quality][: len(values)]


def _vertical(table: RawTable, values: np.ndarray, *, fk: bool = False) -> str:
    """Whether a column holds depths or thicknesses."""
    steps = np.diff(values)
    if values[0] <= 0:
        return "depth"
    if values[-1] == 0 or (steps < 0).any() or fk or (len(steps) > 0 and not steps.any()):
        return "thickness"
    raise _ask(table, "its values do not tell whether they are each layer's thickness or depth")


def _ask(table: RawTable, cause: str) -> InputError:
    return table.source.error(
        f"it has no header, and {cause}. Name the columns in order, as in columns=['thickness_km', "
        "'vp', 'vs']; the other names are top_km, bottom_km, depth_km, vp_vs, density, qp and qs."
    )


def _taup(source: Source, bad_rows: BadRows) -> RawTable:
    """A .nd file, in which lines such as "mantle" name the boundaries."""
    lines = [(n, re.sub(r"(^\s*/|#).*", "", line)) for n, line in numbered(source)]
    rows = [(n, line.split()) for n, line in lines if line.strip() and not _BOUNDARY.match(line)]
    width = max(len(rows[0][1]) if rows else 0, 3)
    table = split_table(
        source, rows, ["depth", "vp", "vs", "density", "qp", "qs"][:width], bad_rows
    )
    table.samples = True
    return table


def _model96(source: Source, bad_rows: BadRows) -> RawTable:
    lines = list(numbered(source))
    start = next(
        (i for i, (_, line) in enumerate(lines) if re.match(r"(?i)\s*HR?\b", line) and i > 6), None
    )
    if start is None or "ISOTROPIC" not in [line.strip().upper() for _, line in lines[:4]]:
        raise source.error(
            "only isotropic model96 files, with their line of column names, are read."
        )
    rows = [(number, line.split()[:6]) for number, line in lines[start + 1 :]]
    table = split_table(source, rows, ["thickness", "vp", "vs", "density", "qp", "qs"], bad_rows)
    columns = {name: table.numbers(name) for name in table.frame}
    with np.errstate(divide="ignore"):  # below 1 it is 1/Q, and 0 means no loss
        columns |= {q: np.where(columns[q] < 1, 1 / columns[q], columns[q]) for q in ("qp", "qs")}
    thickness = columns.pop("thickness")  # negative for a layer above the datum
    columns["top"] = (
        np.cumsum(np.abs(thickness)) - np.abs(thickness) + thickness[thickness < 0].sum()
    )
    return with_values(table, columns)


def _is_count(row: list[str]) -> bool:
    return row[0].isdecimal() and 0 < int(row[0]) < 1000 and (len(row) == 1 or not is_value(row[1]))


def _is_velest(source: Source) -> bool:
    rows = [line.split() for line in source.head.split("\n") if line.strip()]
    return len(rows) > 2 and _is_count(rows[1]) and not _is_count(rows[2])


def _velest(source: Source, bad_rows: BadRows) -> RawTable:
    """A count and that many rows of velocity, top and damping; for P, then perhaps for S."""
    rows = [(number, line.split()) for number, line in numbered(source)][1:]
    blocks: list[RawTable] = []
    while rows and len(blocks) < 2:
        (number, count), rows = rows[0], rows[1:]
        if not _is_count(count) or len(rows) < int(count[0]):
            raise source.error("the count of layers does not match the rows. Mend it.", line=number)
        block, rows = rows[: int(count[0])], rows[int(count[0]) :]
        blocks.append(
            split_table(source, [(n, row[:2]) for n, row in block], ["velocity", "top"], bad_rows)
        )
        blocks[-1].reject(
            np.diff(blocks[-1].numbers("top"), prepend=-np.inf) <= 0, "the tops do not increase"
        )
    tops = np.unique(np.concatenate([block.numbers("top") for block in blocks]))
    layer = [
        np.maximum(np.searchsorted(b.numbers("top"), tops, side="right") - 1, 0) for b in blocks
    ]
    columns = {
        n: b.numbers("velocity")[i] for n, b, i in zip(("vp", "vs"), blocks, layer, strict=False)
    }
    return RawTable(
        source,
        pd.DataFrame({"top": tops, **columns}, index=blocks[0].frame.index[layer[0]]),
        bad_rows=bad_rows,
    )


def _hypodd(source: Source, bad_rows: BadRows) -> RawTable:
    """The model in hypoDD.inp: a count and Vp/Vs, tops and Vp; or tops, Vp and Vp/Vs."""
    numeric = re.compile(r"(\s*-?(\d+\.?\d*|\.\d+)(?=\s|$))+\s*")
    rows = [
        (number, [float(cell) for cell in line.split()])
        for number, line in numbered(source)
        if numeric.fullmatch(line)
    ]
    for index in range(len(rows) - 3, -1, -1):
        (number, a), (_, b), (_, c) = rows[index : index + 3]
        if len(a) == 2 and len(b) == len(c) == a[0]:
            columns = {"top": b, "vp": c, "vp_vs": a[1]}
        elif len(a) == len(b) == len(c) > 1 and a[-1] == b[-1] == c[-1] == -9:
            columns = {"top": a[:-1], "vp": b[:-1], "vp_vs": c[:-1]}
        else:
            continue
        frame = pd.DataFrame(columns)
        return RawTable(source, frame.set_axis([number] * len(frame)), bad_rows=bad_rows)
    raise source.error(
        "no layered model was found in this hypoDD.inp. Write the layers as a table."
    )


FORMATS: tuple[Format, ...] = (
    (lambda source: _MODEL96.match(source.head), _model96),
    (lambda source: _HYPODD.match(source.head), _hypodd),
    (_is_velest, _velest),
    (lambda source: _BOUNDARY.search(source.head), _taup),
)
