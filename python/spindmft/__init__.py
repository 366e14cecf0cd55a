"""Spin dynamic mean-field theory.

>>> result = spindmft.run({"model": {"kind": "heisenberg"}, "time": {"max": 10}})
>>> result.g.sel(a="z", b="z")
>>> result.fit("gaussian", "xx").parameters["sigma"]
"""

from ._analysis import Fit, Picture, fit, plot
from ._calls import SpindmftWarning
from ._commands import Check, check, diffusion, exact, geometry, open, run
from ._core import VERSION, InputError, RunError
from ._results import Result, Sweep

__version__ = VERSION
__all__ = [
    "Check",
    "Fit",
    "InputError",
    "Picture",
    "Result",
    "RunError",
    "SpindmftWarning",
    "Sweep",
    "check",
    "diffusion",
    "exact",
    "fit",
    "geometry",
    "open",
    "plot",
    "run",
]
