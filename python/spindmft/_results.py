"""Results and sweeps."""

from __future__ import annotations

import html
import json
import tomllib
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

from ._analysis import Subject
from ._calls import call
from ._config import StrPath
from ._core import InputError, Results
from ._files import Files
from ._options import SpectrumOptions

if TYPE_CHECKING:
    import xarray as xr


class Result(Subject):
    """The correlations of one run, with their standard errors."""

    def __init__(self, results: Results, files: Files | None = None) -> None:
        super().__init__(results)
        # Temporary inputs last as long as the result, since `diffusion` reads the geometry again.
        self._files = files

    @cached_property
    def data(self) -> xr.Dataset:
        """Everything in the result's file, with underscores for the slashes in a path."""
        from ._datasets import of_result

        return of_result(*call(lambda watch: self._results.contents(watch, 0)))

    @property
    def g(self) -> xr.DataArray:
        """⟨S^a(t) S^b(0)⟩, averaged over the sites, with the dimensions time, a and b."""
        return self["g"]

    @property
    def g_errors(self) -> xr.DataArray:
        """The standard errors of `g`. See `caveats` for what they leave out."""
        return self["g_errors"]

    def __getitem__(self, path: str) -> xr.DataArray:
        """A dataset by its path in the file, such as "total/g", "sites/g" or "magnetisation"."""
        name = str(path).replace("/", "_")
        if name not in self.data.variables:
            raise KeyError(f"this result has no {path}; it has {', '.join(map(str, self.data.data_vars))}")
        return self.data[name]

    def __contains__(self, path: str) -> bool:
        return path.replace("/", "_") in self.data.variables

    @property
    def converged(self) -> bool:
        return bool(self.data.attrs["converged"])

    @property
    def caveats(self) -> list[str]:
        """What the error bars leave out, a sentence for each cause."""
        return str(self.data.attrs.get("caveats", "")).splitlines()

    @property
    def config(self) -> dict[str, Any]:
        """The config with every default filled in, which `run` accepts."""
        return tomllib.loads(self.data.attrs["config"])

    @property
    def points(self) -> list[Result]:
        """The results that make up a sweep. A single run is its own only point."""
        return [self]

    def spectrum(self, component: str | None = None, **options: Unpack[SpectrumOptions]) -> xr.Dataset:
        """The columns of `spindmft export --spectrum`; of xx by default."""
        return self._export({"spectrum": component or True, **options})

    def save(self, path: StrPath) -> None:
        """Write an HDF5 file, which `open` and the commands read."""
        call(lambda watch: self._results.save(watch, path))

    def _title(self) -> str:
        return f"spindmft.Result: {self.config['model']['kind']}, by {self.data.attrs['method']}"

    def _headlines(self) -> list[str]:
        state = "converged" if self.converged else "NOT converged"
        return [f"{self._title()}, {state}, largest error of g {float(self.g_errors.max()):.1e}", *self.caveats]

    def __repr__(self) -> str:
        return "\n".join([*self._headlines(), repr(self.data.coords), repr(self.data.data_vars)])

    def _repr_html_(self) -> str:
        try:
            picture = self.plot()._repr_html_()
        except InputError:
            # Such as a sweep with more curves than one picture holds.
            picture = ""
        lines = "".join(f"<p>{html.escape(line)}</p>" for line in self._headlines())
        return f"<div>{lines}{picture}<details><summary>data</summary>{self.data._repr_html_()}</details></div>"


class Sweep(Result):
    """The points of a sweep. Each array has a further dimension for each swept key, such as "model.field"."""

    @cached_property
    def settings(self) -> list[Mapping[str, Any]]:
        """The swept keys with their values, for each of the `points`."""
        return [dict(point) for point in json.loads(self._results.settings() or "[]")]

    @cached_property
    def points(self) -> list[Result]:
        points = call(lambda watch: [self._results.point(watch, index) for index in range(len(self.settings))])
        return [Result(point, self._files) for point in points]

    @cached_property
    def data(self) -> xr.Dataset:
        from ._datasets import stacked

        return stacked([point.data for point in self.points], self.settings)

    @property
    def converged(self) -> bool:
        return all(point.converged for point in self.points)

    @property
    def caveats(self) -> list[str]:
        return list(dict.fromkeys(line for point in self.points for line in point.caveats))

    @property
    def config(self) -> dict[str, Any]:
        raise InputError("each point of a sweep has a config of its own, such as points[0].config")

    def spectrum(self, component: str | None = None, **options: Unpack[SpectrumOptions]) -> xr.Dataset:
        from ._datasets import stacked

        return stacked([point.spectrum(component, **options) for point in self.points], self.settings)

    def save(self, path: StrPath) -> None:
        raise InputError("a sweep is kept in a folder; run it with out, or save each of its points")

    def _title(self) -> str:
        return f"spindmft.Sweep: {len(self.settings)} points over {' and '.join(self.settings[0])}"


def wrap(results: Results, files: Files | None = None) -> Result:
    return (Result if results.settings() is None else Sweep)(results, files)
