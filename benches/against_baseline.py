#!/usr/bin/env python3
"""Speed and efficiency on one core, side by side with baseline.py, the paper's algorithm on NumPy."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from common import HEISENBERG, RWA, Report, Settings, main, solve
from numpy.typing import NDArray

SEEDS = range(1, 1 + int(os.environ.get("SEEDS", "8")))


class Baseline(NamedTuple):
    seconds: float
    nanoseconds_per_sample_step: float
    g: NDArray[np.float64]


def baseline(model: Settings, steps: int, samples: int, *more: str) -> Baseline:
    script = Path(__file__).with_name("baseline.py")
    with tempfile.NamedTemporaryFile() as csv:
        flags = [f"--model={model['model.kind']}", f"--noise-variance={model.get('model.noise_variance', 0)}"]
        flags += [f"--max={model['time.max']}", f"--steps={steps}", f"--samples={samples}", f"--csv={csv.name}"]
        timing = json.loads(
            subprocess.run([sys.executable, script, *flags, *more], capture_output=True, check=True).stdout
        )
        return Baseline(
            timing["seconds"], timing["ns_per_sample_step"], np.loadtxt(csv.name, delimiter=",", skiprows=1)[:, 1:]
        )


def speed(report: Report) -> None:
    """Time for one sample and step. Ours includes start-up, eigenbases and checkpoints."""
    # A sample of the Fourier sampler is worth many of the baseline's.
    dense = {"sampling.samples": 1e6, "sampling.sampler": "dense"}
    for model, steps, least in [(HEISENBERG, 200, 20), (RWA, 400, 12)]:
        name = model["model.kind"]
        theirs = baseline(model, steps, 100_000, "--iterations=1").nanoseconds_per_sample_step
        ours = solve({**model, **dense, "time.steps": steps}).nanoseconds_per_sample_step()
        report.figure(f"{name}, baseline, ns", theirs)
        report.figure(f"{name}, spindmft, ns", ours)
        report.figure(f"{name}, ratio", theirs / ours, least)


def work(curves: list[NDArray[np.float64]], seconds: list[float]) -> float:
    """Error² × seconds, with the variance between seeds averaged over time, g_xx and g_zz."""
    return float(np.var(curves, axis=0, ddof=1).mean() * np.mean(seconds))


def efficiency(report: Report) -> None:
    """The baseline's error² × seconds does not depend on its samples, so it runs with few."""
    for model, steps, error, least in [(HEISENBERG, 200, 1e-5, 1000), (RWA, 400, 5e-5, 100)]:
        name = model["model.kind"]
        theirs = [baseline(model, steps, 10_000, f"--seed={seed}") for seed in SEEDS]
        ours = [solve({**model, "sampling.error": error, "sampling.seed": seed}) for seed in SEEDS]
        their_work = work([run.g for run in theirs], [run.seconds for run in theirs])
        our_work = work([run.g[:, [0, 2], [0, 2]] for run in ours], [run.seconds for run in ours])
        report.figure(f"{name}, seconds to an error of {error}", float(np.mean([run.seconds for run in ours])))
        report.figure(f"{name}, efficiency ratio", their_work / our_work, least)


def tail(report: Report) -> None:
    """g_zz(1000) to 10 %, against the baseline's time for t = 100, scaled from 2×10⁴ samples to 10⁶."""
    ours = solve({**RWA, "time.max": 1000, "sampling.samples": 2**19, "time.steps": 4000})
    theirs = 50 * baseline({**RWA, "time.max": 100}, 1000, 20_000).seconds
    report.figure("4 g_zz(1000)", 4 * ours.g[-1, 2, 2])
    report.figure("its relative error", ours.errors[-1, 2, 2] / ours.g[-1, 2, 2], 0, 0.1)
    report.figure("seconds, against the baseline's", ours.seconds, most=theirs)


if __name__ == "__main__":
    main(speed, efficiency, tail)
