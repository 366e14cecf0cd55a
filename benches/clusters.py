#!/usr/bin/env python3
"""Clusters: efficiency against the published algorithm, the cost of each further spin, and CaF2's decay."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from common import Report, Settings, main, solve

HERE = Path(__file__).resolve().parent
STAR: Settings = {"model.kind": "heisenberg", "geometry.kind": "square", "cluster.size": 5}
FLUORITE: Settings = {
    "model.kind": "dipolar-rwa",
    "geometry.kind": "structure",
    "geometry.file": str(HERE.parent / "configs/fluorite.cif"),
    "geometry.isotopes": ["19F"],
}


def efficiency(report: Report) -> None:
    """1/(error² × seconds) of a spin and its four neighbours, on one core. The baseline's needs few samples."""
    command = [sys.executable, str(HERE / "cluster_baseline.py"), "--samples=256"]
    theirs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["efficiency"]
    run = solve({**STAR, "time.max": 8, "time.steps": 40, "sampling.error": 1e-4})
    ours = 1 / (float(np.mean(run.errors[:, 2, 2] ** 2)) * run.seconds)
    report.figure("baseline, 1/(error² × seconds)", theirs)
    report.figure("spindmft, 1/(error² × seconds)", ours)
    report.figure("ratio", ours / theirs, 500)


def growth(report: Report) -> None:
    """A sample and step with all members coupled. The steps are so short that neither size splits them."""
    short: Settings = {**FLUORITE, "cluster.total": False, "time.max": "5 us", "time.steps": 16}
    costs = []
    for size, samples in [(6, 65536), (12, 128)]:
        costs.append(solve({**short, "cluster.size": size, "sampling.samples": samples}).nanoseconds_per_sample_step())
        report.figure(f"size {size}, ns for a sample and step", costs[-1])
    report.figure("factor for each further spin", (costs[1] / costs[0]) ** (1 / 6), most=3)


def fluorite(report: Report) -> None:
    """The total signal to an error of 10⁻³ with clusters of 6, on two cores."""
    for direction, window in [([1, 0, 0], "100 us"), ([1, 1, 1], "200 us")]:
        chosen: Settings = {"geometry.field_direction": direction, "time.max": window, "sampling.error": 1e-3}
        run = solve({**FLUORITE, **chosen, "cluster.size": 6}, threads=2)
        report.figure(f"along {direction}, seconds", run.seconds, most=120)
        report.figure(f"along {direction}, MB", run.megabytes, most=300)


if __name__ == "__main__":
    main(efficiency, growth, fluorite)
