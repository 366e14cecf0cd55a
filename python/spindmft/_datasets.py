"""The core's arrays and tables, as xarray objects. Only this file imports xarray, and the command never loads it."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

if TYPE_CHECKING:
    from ._core import Array

ATTRIBUTES = [
    *["method", "converged", "iterations", "time_unit", "larmor_frequency", "imaginary_time", "cycle"],
    *["sampler", "symmetry", "agrees_until", "caveats", "config"],
]
# These hold if the config has units.
UNITS = {
    **dict.fromkeys(["time", "origin", "pulses_start", "pulses_end", "susceptibility"], "s"),
    "energy": "rad/s",
}
COLUMN_UNITS = {"_rad_per_s": "rad/s", "_s": "s", "_hz": "Hz", "ppm": "ppm"}
# The first that a table has becomes its dimension.
ABSCISSAS = ["time", "ppm", "frequency_hz", "omega_rad_per_s", "omega"]


def of_result(attributes_json: str, arrays: Sequence[Array]) -> xr.Dataset:
    """Each dataset of the file under its path, with underscores for slashes."""
    attributes = json.loads(attributes_json)
    variables: dict[str, xr.Variable] = {}
    coordinates: dict[str, Any] = {name: ["x", "y", "z"] for name in "ab"}
    for path, axes, kind, content in arrays:
        kept = [(_dimension(scale), length) for scale, length in axes if (scale, length) != ("single", 1)]
        dimensions = [name for name, _ in kept]
        values = np.frombuffer(content, kind).reshape([length for _, length in kept])
        is_scale = [scale for scale, _ in axes] == [path]
        name = dimensions[0] if is_scale else path.replace("/", "_")
        if path.endswith("sites/species"):
            name = name.replace("sites_", "")
            coordinates[name] = (dimensions, np.array(attributes[name].split(","))[values])
        else:
            units = _units(name, attributes["time_unit"] == "s")
            (coordinates if is_scale else variables)[name] = xr.Variable(dimensions, values, units)
    if "imaginary_time" in attributes:
        coordinates["time"].attrs["long_name"] = "imaginary time"
    data = xr.Dataset(variables, coordinates, {name: attributes[name] for name in ATTRIBUTES if name in attributes})
    return data.assign_coords({name: np.arange(size) for name, size in data.sizes.items() if name not in data.coords})


def _dimension(scale: str) -> str:
    """`sites/site` is `site`, and `total/sites/site` is `total_site`."""
    parts = scale.split("/")
    return "_".join([*parts[:-2], parts[-1]])


def _units(name: str, has_units: bool) -> dict[str, str]:
    if name.startswith("history_seconds"):
        return {"units": "s"}
    unit = UNITS.get(name.removesuffix("_errors"))
    return {"units": unit} if unit and has_units else {}


def of_table(columns: Sequence[tuple[str, list[Any]]]) -> xr.Dataset:
    """A table of `export` or `fit`, with its own headings. Only that of the time is renamed."""
    names = ["time" if name in ("t", "t_s", "tau", "tau_s") else name for name, _ in columns[:1]]
    names += [name for name, _ in columns[1:]]
    dimension = next((name for name in ABSCISSAS if name in names), "row")
    variables = {}
    for name, (heading, cells) in zip(names, columns, strict=True):
        ends = heading.removesuffix("_error")
        units = [unit for suffix, unit in COLUMN_UNITS.items() if ends.endswith(suffix)]
        if ends in ("real", "imaginary") and "frequency_hz" in names:
            units = ["s"]
        is_text = any(isinstance(cell, str) and cell for cell in cells)
        values = np.array(cells, str) if is_text else np.array([None if cell == "" else cell for cell in cells], float)
        variables[name] = xr.Variable([dimension], values, {"units": units[0]} if units else {})
    return xr.Dataset(variables).set_coords([name for name in ABSCISSAS if name in names])


def stacked(points: Sequence[xr.Dataset], settings: Sequence[Mapping[str, Any]]) -> xr.Dataset:
    """One dimension for each swept key. Nothing is interpolated, and what a point lacks is NaN.

    Where the points differ in an axis such as `time`, it becomes a coordinate along the dimension `time_index`.
    """
    labels = {key: _labels([point[key] for point in settings]) for key in settings[0]}
    grid = {key: list(dict.fromkeys(own)) for key, own in labels.items()}
    places = list(zip(*([grid[key].index(label) for label in own] for key, own in labels.items()), strict=True))
    names = dict.fromkeys(str(name) for point in points for name in point.variables)
    parts = {
        name: {place: p.variables[name] for place, p in zip(places, points, strict=True) if name in p.variables}
        for name in names
    }
    coordinates = {name for point in points for name in point.coords}
    shared = {name for name in coordinates if all(name in p.coords for p in points) and _are_equal(parts[str(name)])}
    renamed = {name: f"{name}_index" for point in points for name in point.dims if name in coordinates - shared}

    variables = {}
    for name, own in parts.items():
        first = next(iter(own.values()))
        dimensions = [renamed.get(dimension, dimension) for dimension in first.dims]
        if name in shared:
            variables[name] = xr.Variable(dimensions, first.values, first.attrs)
            continue
        shape = [*map(len, grid.values()), *map(max, zip(*(part.shape for part in own.values()), strict=True))]
        values = np.full(shape, np.nan, object if first.dtype.kind == "U" else float)
        for place, part in own.items():
            values[(*place, *map(slice, part.shape))] = part.values
        variables[name] = xr.Variable([*grid, *dimensions], values, first.attrs)
    attributes = {
        key: value for key, value in points[0].attrs.items() if all(p.attrs.get(key) == value for p in points)
    }
    return xr.Dataset(variables, grid, attributes).set_coords(coordinates)


def _labels(values: Sequence[Any]) -> list[Any]:
    """Numbers stay numbers, if all are. Anything else is labelled as it was written."""
    if all(isinstance(value, int | float) for value in values):
        return list(values)
    return [value if isinstance(value, str) else json.dumps(value) for value in values]


def _are_equal(parts: Mapping[Any, xr.Variable]) -> bool:
    first, *others = parts.values()
    return all(np.array_equal(first.values, other.values) for other in others)
