#!/usr/bin/env python3
"""CPU time on one core, side by side with the older binary that RELEASE names."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import HEISENBERG, RWA, SPINDMFT, Report, Run, Settings, main, solve, write_config

SEEDS = range(1, 1 + int(os.environ.get("SEEDS", "8")))
TAIL_ERROR = 4e-5  # a tenth of g_zz(1000)


def binaries() -> list[str]:
    return [os.environ.get("RELEASE") or sys.exit("set RELEASE to the path of the older spindmft"), SPINDMFT]


def efficiency(report: Report, name: str, settings: Settings, least: float) -> None:
    """1/(error² × seconds) on the automatic grid, with the variance averaged over time, g_xx and g_zz."""
    rounds = [[solve({**settings, "sampling.seed": seed}, binary=binary) for binary in binaries()] for seed in SEEDS]
    by_scatter, by_errors = [], []
    for runs in zip(*rounds, strict=True):
        seconds = np.mean([run.cpu_seconds for run in runs])
        by_scatter.append(seconds * np.var([run.g[:, [0, 2], [0, 2]] for run in runs], axis=0, ddof=1).mean())
        by_errors.append(seconds * np.mean([run.errors[:, [0, 2], [0, 2]] ** 2 for run in runs]))
    report.figure(
        f"{name}, efficiency ratio from the scatter of {len(SEEDS)} seeds", by_scatter[0] / by_scatter[1], least
    )
    report.figure(f"{name}, the same from the reported errors", by_errors[0] / by_errors[1])


def dipolar(report: Report, variance: float, error: float) -> None:
    settings = {**RWA, "model.noise_variance": variance, "sampling.error": error}
    efficiency(report, f"dipolar-rwa, noise variance {variance}", settings, 3)


def dipolar_0(report: Report) -> None:
    dipolar(report, 0, 1e-4)


def dipolar_1(report: Report) -> None:
    dipolar(report, 1, 1.5e-4)


def dipolar_4(report: Report) -> None:
    dipolar(report, 4, 2e-4)


def heisenberg(report: Report) -> None:
    efficiency(report, "heisenberg", {**HEISENBERG, "sampling.error": 3e-5}, 1.5)


def kernel(report: Report) -> None:
    """The whole command's time for one sample and step. Medians of five rounds."""
    settings = {**HEISENBERG, "time.steps": 200, "sampling.samples": 1e6}
    rounds = [[solve(settings, binary=binary) for binary in binaries()] for _ in range(5)]
    before, now = np.median([[1e9 * run.cpu_seconds / run.sample_steps() for run in pair] for pair in rounds], axis=0)
    report.figure("heisenberg, ns before", before)
    report.figure("heisenberg, ns now", now)
    report.figure("heisenberg, ratio", before / now, 1.4)


def automatic_steps(settings: Settings, binary: str) -> int:
    with tempfile.TemporaryDirectory() as folder:
        command = [binary, "check", str(write_config(settings, Path(folder)))]
        found = re.search(r"(\d+) steps", subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    return int(found[1]) if found else sys.exit("check names no steps")


def scaled_to_tail_error(run: Run) -> float:
    """The seconds with enough samples, from the errors in the last fifth. The earlier iterations add a third."""
    variance = np.mean(run.errors[run.time >= 0.8 * run.time[-1], 2, 2] ** 2)
    samples = run.history["samples"]
    return float(run.cpu_seconds / samples.sum() * samples[-1] * variance / TAIL_ERROR**2 * 4 / 3)


def tail(report: Report) -> None:
    """g_zz(1000) to 10 %, each on its automatic grid for that error, but scaled from a run of SAMPLES."""
    settings, seconds = {**RWA, "time.max": 1000}, []
    for name, binary in zip(["before", "now"], binaries(), strict=True):
        steps = automatic_steps({**settings, "sampling.error": TAIL_ERROR}, binary)
        short = {**settings, "time.steps": steps, "sampling.samples": int(os.environ.get("SAMPLES", "16384"))}
        seconds.append(scaled_to_tail_error(solve(short, binary=binary)))
        report.figure(f"tail on {steps} steps, scaled seconds {name}", seconds[-1])
    report.figure("tail, ratio", seconds[0] / seconds[1], 3)


def dilute(report: Report) -> None:
    """Sites at random, whose fields differ by orders of magnitude."""
    plane = {"geometry.kind": "random-plane", "geometry.realisations": 1, "geometry.site_resolved": True}
    settings = {**plane, "model.kind": "dipolar-rwa", "geometry.size": 64, "time.max": 30, "sampling.error": 3e-3}
    before, now = (solve(settings, binary=binary) for binary in binaries())
    report.figure(f"64 sites on {len(now.time) - 1} steps, ratio", before.cpu_seconds / now.cpu_seconds)


if __name__ == "__main__":
    main(dipolar_0, dipolar_1, dipolar_4, heisenberg, kernel, tail, dilute)
