"""Keyword arguments, which are the flags of `export`, `fit` and `plot`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

Form: TypeAlias = Literal["gaussian", "exponential", "stretched", "power-law"]
# "0:50us", (0, 2.5), ("10 us", None)
Window: TypeAlias = str | tuple[float | str | None, float | str | None]
Names: TypeAlias = str | Sequence[str]

WINDOWS = {"window", "fit_window", "y_range"}


class View(TypedDict, total=False):
    axis: str | Sequence[float] | None
    signal: Literal["single", "total", "central"]
    frame: Literal["lab", "rotating", "toggling"] | None
    site: int | Sequence[int] | None
    species: Names | None
    echo: bool
    echo_tops: bool
    stroboscopic: bool
    normalise: bool


class CurveOptions(View, total=False):
    steps: int | None


class SpectrumOptions(View, total=False):
    quadrature: bool
    broadening: str | float | None
    ppm: bool
    larmor: str | float | None


class FitOptions(View, total=False):
    window: Window | list[Window] | None
    column: Names | None


class PlotOptions(SpectrumOptions, total=False):
    kind: str | None
    component: Names | None
    column: Names | None
    quantity: Names | None
    axes: str | None
    window: Window | None
    y_range: Window | None
    fit: Form | None
    fit_window: Window | list[Window] | None
    label: Names | None
    title: str | None
    x_label: str | None
    y_label: str | None
    size: str | int | None


def flags(options: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in options.items():
        flag = f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif value is not None and value is not False:
            words += [f"{flag}={text}" for text in _texts(name, value)]
    return words


def _texts(name: str, value: Any) -> list[str]:
    if isinstance(value, str | os.PathLike):
        return [os.fsdecode(value)]
    if not isinstance(value, Iterable):
        return [str(value)]
    items = list(value)
    if name == "axis":
        return [",".join(map(str, items))]
    if name in WINDOWS and not any(isinstance(item, tuple | list) or ":" in str(item) for item in items):
        return [":".join("" if end is None else str(end) for end in items)]
    return [text for item in items for text in _texts(name, item)]
