"""Python values to and from the groups of a NetCDF file. Each group says what kind it holds."""

import dataclasses
import json
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from seislab.earth.tensor import MomentTensor
from seislab.earth.velocity import VelocityModel
from seislab.errors import warn
from seislab.io.formats.plain import plain

_KIND, _DETAIL, _ATTRS = "seislab_kind", "seislab_detail", "seislab_attrs"
_TRACE_KEYS = ("network", "station", "location", "channel", "sampling_rate", "quantity")


def to_node(value: Any) -> xr.DataTree:
    """A value as a group. Parts are child groups, and their parent holds no variables."""
    if _is_simple(value):
        return _node("value", json.loads(json.dumps(value, default=plain)))
    if isinstance(value, VelocityModel):
        return _group(
            "model", {"table": value.table, "name": value.name, "gradient": value.gradient}
        )
    if isinstance(value, MomentTensor):
        return _group("tensor", {"components_ned_nm": np.asarray(value.components("NED"))})
    if isinstance(value, xr.DataArray):
        name = _names([value.name or "values"], taken=value.coords)[0]
        return _node("dataarray", [name, plain(value.name)], value.to_dataset(name=name))
    if isinstance(value, xr.Dataset):
        return _node("dataset", None, value)
    if isinstance(value, xr.DataTree):
        return _group("tree", {node.path: node.to_dataset(inherit=False) for node in value.subtree})
    if type(value).__name__ == "InferenceData":
        return _group("arviz", {name: value[name] for name in value.groups()})
    if isinstance(value, pd.DataFrame):
        return _table(value)
    if isinstance(value, pd.Series):
        return _group("series", {"table": value.to_frame("values"), "name": plain(value.name)})
    if isinstance(value, np.ndarray):
        return (
            to_node(value.tolist())
            if value.dtype == object
            else _node("array", None, xr.DataArray(value).to_dataset(name="values"))
        )
    if isinstance(value, pd.Timestamp):
        return _node("time", value.isoformat())
    if hasattr(value, "traces"):
        return _group("stream", dict(enumerate(map(_trace, value))))
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        fields = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
        return _group("dict", {name: getattr(value, name) for name in fields})
    if isinstance(value, Mapping):
        return _group("dict", value)
    if isinstance(value, list | tuple):
        return _group("list", dict(enumerate(value)))
    warn(f"A {type(value).__name__} has no form in NetCDF, so only its text was stored.")
    return _node("value", str(value))


def from_node(node: xr.DataTree) -> Any:
    """The value that `to_node` stored."""
    kind, detail = node.attrs[_KIND], json.loads(node.attrs[_DETAIL])
    if kind in ("value", "time"):
        return detail if kind == "value" else pd.Timestamp(detail)
    if kind in ("dataset", "dataarray", "array", "table"):
        dataset = _restored(node.to_dataset(inherit=False))
        if kind == "table":
            return _frame(dataset, detail)
        if kind == "dataarray":
            return dataset[detail[0]].rename(detail[1])
        return dataset if kind == "dataset" else dataset["values"].to_numpy()
    parts = {key: from_node(node.children[name]) for name, key in detail}
    if kind == "model":
        return VelocityModel.from_table(parts.pop("table"), **parts)
    if kind == "tensor":
        return MomentTensor.from_components(parts["components_ned_nm"], frame="NED")
    if kind == "series":
        return parts["table"]["values"].rename(parts["name"])
    if kind == "tree":
        return xr.DataTree.from_dict(parts)
    if kind == "arviz":
        import arviz

        return arviz.InferenceData(**parts)
    if kind == "stream":
        import obspy

        return obspy.Stream([obspy.Trace(part.pop("data"), part) for part in parts.values()])
    return {"dict": parts, "list": list(parts.values())}[kind]


def _is_simple(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_simple, value))
    return value is None or isinstance(
        value, str | int | float | np.integer | np.floating | np.bool_
    )


def _node(kind: str, detail: Any, dataset: xr.Dataset | None = None) -> xr.DataTree:
    dataset = xr.Dataset() if dataset is None else _storable(dataset)
    return xr.DataTree(dataset.assign_attrs({_KIND: kind, _DETAIL: json.dumps(detail)}))


def _group(kind: str, parts: Mapping[Any, Any]) -> xr.DataTree:
    names = _names(parts)
    keys = [plain(key) if isinstance(plain(key), str | int | float) else str(key) for key in parts]
    node = _node(kind, list(zip(names, keys, strict=True)))
    node.children = {name: to_node(part) for name, part in zip(names, parts.values(), strict=True)}
    return node


def _names(labels: Iterable[Any], taken: Iterable[Any] = ()) -> list[str]:
    """Distinct names that NetCDF allows, as near to `labels` as may be."""
    used, names = set(taken), []
    for label in labels:
        name = re.sub(r"(?a)\W", "_", str(label))[:200] or "_"
        while name in used:
            name += "_"
        used.add(name)
        names.append(name)
    return names


def _holders(dataset: xr.Dataset) -> list[Any]:
    """All that has attributes."""
    return [dataset, *dataset.variables.values()]


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """A copy in which attributes that NetCDF cannot hold, such as None and True, are JSON."""
    stacked = [
        name for name in dataset.dims if isinstance(dataset.indexes.get(name), pd.MultiIndex)
    ]
    dataset = dataset.reset_index(stacked).drop_encoding().copy()
    for item in _holders(dataset):
        native = {
            name: value
            for name, value in item.attrs.items()
            if isinstance(value, str | int | float | np.number) and not isinstance(value, bool)
        }
        others = {name: value for name, value in item.attrs.items() if name not in native}
        item.attrs = native | ({_ATTRS: json.dumps(plain(others))} if others else {})
    return dataset


def _restored(dataset: xr.Dataset) -> xr.Dataset:
    dataset = dataset.drop_encoding().copy()
    for item in _holders(dataset):
        others = json.loads(item.attrs.get(_ATTRS, "{}"))
        item.attrs = {n: v for n, v in item.attrs.items() if not n.startswith("seislab_")} | others
    return dataset


def _table(table: pd.DataFrame) -> xr.DataTree:
    """One variable a column. A column that is not plain numbers, times or text is JSON."""
    plain_index = table.index.equals(pd.RangeIndex(len(table))) and not any(table.index.names)
    index = [] if plain_index else [plain(name) for name in table.index.names]
    columns = [pd.Series(table.index.get_level_values(n), name="index") for n in range(len(index))]
    columns += [column for _, column in table.items()]
    names = _names([column.name for column in columns], taken=["row"])
    variables, described, units = {}, [], {}
    for name, column in zip(names, columns, strict=True):
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            form, values = "utc", column.dt.tz_convert(None).to_numpy()
        elif isinstance(column.dtype, np.dtype) and column.dtype.kind in "biufcmM":
            form, values = "plain", column.to_numpy()
        elif isinstance(column.dtype, pd.StringDtype) and column.notna().all():
            form, values = "text", column.to_numpy(dtype=str)
        else:
            form, values = "json", np.array([json.dumps(plain(v)) for v in column], dtype=str)
        variables[name] = ("row", values)
        if values.dtype.kind in "mM":
            units[name] = column.dt.unit
        described.append([name, plain(column.name), form])
    detail = {"columns": described, "index": index, "attrs": plain(table.attrs), "units": units}
    return _node("table", detail, xr.Dataset(variables))


def _frame(dataset: xr.Dataset, detail: dict[str, Any]) -> pd.DataFrame:
    columns = []
    for name, _, form in detail["columns"]:
        values = dataset[name].to_numpy()
        column = pd.Series([json.loads(v) for v in values] if form == "json" else values)
        column = column.astype("str") if form == "text" else column
        if unit := detail.get("units", {}).get(name):  # An older file has none.
            column = column.dt.as_unit(unit)
        columns.append(column.dt.tz_localize("UTC") if form == "utc" else column)
    levels = len(detail["index"])
    table = pd.DataFrame(dict(enumerate(columns)))
    if levels:
        table = table.set_index(list(range(levels))).rename_axis(detail["index"])
    table = table.set_axis([label for _, label, _ in detail["columns"][levels:]], axis=1)
    table.attrs = detail["attrs"]
    return table


def _trace(trace: Any) -> dict[str, Any]:
    header = {key: trace.stats[key] for key in _TRACE_KEYS if key in trace.stats}
    samples = (
        np.ma.filled(trace.data.astype(float), np.nan)
        if np.ma.is_masked(trace.data)
        else trace.data
    )
    return {**header, "starttime": str(trace.stats.starttime), "data": np.asarray(samples)}
