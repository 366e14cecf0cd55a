"""Curves, fits and pictures of results. The core computes them all."""

from __future__ import annotations

import base64
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

from ._calls import call
from ._config import StrPath
from ._core import InputError, Results
from ._options import CurveOptions, FitOptions, Form, PlotOptions, flags

if TYPE_CHECKING:
    import xarray as xr


class Subject:
    """What a result and a sweep share."""

    def __init__(self, results: Results) -> None:
        self._results = results

    def curve(self, **options: Unpack[CurveOptions]) -> xr.Dataset:
        """The columns of `spindmft export`: g in another frame, on other steps, or a sweep's echo decay."""
        return self._export(options)

    def fit(self, form: Form, component: str | None = None, **options: Unpack[FitOptions]) -> Fit:
        """Fit a decay law to a component such as "xx"."""
        return fit(self, form=form, component=component, **options)

    def plot(self, **options: Unpack[PlotOptions]) -> Picture:
        """The picture of `spindmft plot`."""
        return plot(self, **options)

    def _export(self, options: Mapping[str, Any]) -> xr.Dataset:
        from ._datasets import of_table

        return of_table(json.loads(call(lambda watch: self._results.export(watch, flags(options)))))


@dataclass(frozen=True, repr=False)
class Fit:
    """The fields are the keys of `spindmft fit --json`.

    The errors are statistical only, and `None` where there are no batches. With several curves or windows, `fits` has
    an entry for each, and `parameters` are those of the `law` through them, or empty.
    """

    parameters: dict[str, float]
    errors: dict[str, float | None]
    time_unit: str
    caveats: list[str]
    window: tuple[float, float] | None
    residual: float | None
    law: str | None
    fits: list[dict[str, Any]]
    _columns: list[tuple[str, list[Any]]] = field(compare=False)
    _text: str = field(compare=False)

    @property
    def table(self) -> xr.Dataset:
        """The columns of `spindmft fit --csv`, with a row for each fit."""
        from ._datasets import of_table

        return of_table(self._columns)

    def __repr__(self) -> str:
        return "\n".join([self._text.rstrip(), *(line for line in self.caveats if line not in self._text)])


class Picture:
    """It shows itself in a notebook."""

    def __init__(self, results: Results, options: Mapping[str, Any]) -> None:
        self._results, self._flags = results, flags(options)
        self.svg = self._render("picture.svg", is_saved=False).decode()

    def save(self, path: StrPath) -> None:
        """Write it to a file named *.svg, *.png or *.pdf."""
        self._render(path, is_saved=True)

    def _render(self, path: StrPath, is_saved: bool) -> bytes:
        return call(lambda watch: self._results.plot(watch, [*self._flags, *flags({"out": path})], is_saved))

    def _repr_html_(self) -> str:
        # Inline pictures on one page would share their ids.
        return f'<img alt="plot" src="data:image/svg+xml;base64,{base64.b64encode(self.svg.encode()).decode()}">'

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<spindmft.Picture; save() writes it to a file>"


def fit(*subjects: Subject | StrPath, form: Form, component: str | None = None, **options: Unpack[FitOptions]) -> Fit:
    """Fit results, sweeps or CSV tables, as `spindmft fit` does."""
    results, words = _joined(subjects), flags({"form": form, "component": component, **options})
    report = json.loads(call(lambda watch: results.fit(watch, words)))
    found = report["json"]
    return Fit(
        parameters=found["parameters"],
        errors=found["errors"],
        time_unit=found["time_unit"],
        caveats=found["caveats"],
        window=(found["window"][0], found["window"][1]) if "window" in found else None,
        residual=found.get("residual"),
        law=found.get("law"),
        fits=found.get("fits", [found]),
        _columns=report["table"],
        _text=report["text"],
    )


def plot(*subjects: Subject | StrPath, **options: Unpack[PlotOptions]) -> Picture:
    """Draw results, sweeps or CSV tables together, as `spindmft plot` does."""
    return Picture(_joined(subjects), options)


def load(subject: Subject | StrPath) -> Results:
    if isinstance(subject, Subject):
        return subject._results
    if not isinstance(subject, str | os.PathLike):
        raise InputError(f"give a result or its path, and not {type(subject).__name__}")
    return call(lambda watch: Results.open(watch, subject))


def _joined(subjects: tuple[Subject | StrPath, ...]) -> Results:
    if not subjects:
        raise InputError("give at least one result or table")
    loaded = [load(subject) for subject in subjects]
    return loaded[0] if len(loaded) == 1 else Results.joined(loaded)
