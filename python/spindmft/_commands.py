"""The commands, as functions."""

import json
import operator
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ._analysis import load
from ._calls import call
from ._config import Config, Settings, StrPath, read
from ._core import InputError, Order
from ._files import Files
from ._results import Result, Sweep, wrap

MOST_THREADS = 1024


def run(
    config: Config,
    out: StrPath | None = None,
    set: Settings | None = None,
    threads: int | None = None,
    *,
    fresh: bool = False,
    progress: bool | None = None,
) -> Result:
    """Iterate a config to self-consistency. One with a sweep gives a `Sweep`.

    config: the path of a TOML file, or a dict of the same keys. A key `file` also takes an array or ASE's `Atoms`.
    out: the run's folder. With it, the same call continues after Ctrl-C or a kill; without it, nothing is kept.
    set: overrides by dotted key, such as {"model.noise_variance": 2}.
    threads: all cores by default. The result does not depend on it.
    fresh: remove the earlier run in `out` first.
    progress: by default it shows in a notebook and in a terminal.
    """
    return _compute(None, config, out, set, threads, fresh, progress)


def exact(
    config: Config,
    method: Literal["ed", "chebyshev", "ieom"],
    out: StrPath | None = None,
    set: Settings | None = None,
    threads: int | None = None,
    *,
    fresh: bool = False,
    progress: bool | None = None,
) -> Result:
    """Compute a geometry's dynamics without the mean-field approximation. The other arguments are those of `run`."""
    return _compute(str(method), config, out, set, threads, fresh, progress)


def _compute(
    method: str | None,
    config: Config,
    out: StrPath | None,
    settings: Settings | None,
    threads: int | None,
    fresh: bool,
    progress: bool | None,
) -> Result:
    if threads is not None and not 1 <= operator.index(threads) <= MOST_THREADS:
        raise InputError(f"threads is {threads}; give 1 to {MOST_THREADS}, or None for all cores")
    if out == "":
        raise InputError("out is empty; name a folder, or give None to keep nothing")
    files = Files(None if out is None else Path(out))
    try:
        setup = read(config, settings, files)
        is_only_in_python = isinstance(config, Mapping) or files.is_used
        copy = files.folder / "config.toml" if out is not None and files.folder and is_only_in_python else None
        order = Order(method, out, threads, bool(fresh), copy)
        results = call(lambda watch: setup.compute(watch, order), progress, saves=out is not None)
    except InputError:
        files.take_back()
        raise
    assert results is not None, "only an interruption stops a run, and that has been raised"
    return wrap(results, files)


def open(path: StrPath) -> Result:
    """Open a run's folder, a result.h5, a checkpoint, or the folder of a sweep."""
    results = load(path)
    # A table opens too, but has no first point.
    call(lambda watch: results.point(watch, 0))
    return wrap(results)


@dataclass(frozen=True, repr=False)
class Check:
    """`text` is what `spindmft check` prints: the resolved config, with the memory and time to expect."""

    text: str

    @property
    def config(self) -> dict[str, Any]:
        """The config with every default filled in; that of the first point, for a sweep."""
        return tomllib.loads(self.text)

    def __repr__(self) -> str:
        return self.text.rstrip()


def check(config: Config, set: Settings | None = None) -> Check:
    """Check a config, give its warnings, and estimate its cost."""
    files = Files()
    return Check(call(read(config, set, files).check))


def geometry(config: Config, set: Settings | None = None) -> dict[str, Any]:
    """The coupling J₂, the coordination numbers and the rest of `spindmft geometry --json`."""
    files = Files()
    return dict(json.loads(call(read(config, set, files).geometry)))


def diffusion(result: Result | StrPath, species: str | None = None) -> dict[str, Any]:
    """The flip-flop rates and the spin diffusion tensor of a result, as in `spindmft diffusion --json`."""
    subject = result if isinstance(result, Result) else open(result)
    if isinstance(subject, Sweep):
        raise InputError("diffusion takes one result, not a sweep; give one of its points")
    return dict(json.loads(call(lambda watch: load(subject).diffusion(watch, species))))
