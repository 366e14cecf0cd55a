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
SITES = 64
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


def tail_errors(report: Report) -> None:
    """The scatter of 4 × SEEDS seeds on 50 ≤ t ≤ 400, and their mean against a run with 32 times their samples."""
    settings = {**RWA, "time.max": 400, "time.steps": 800, "sampling.samples": 2048}
    runs = [solve({**settings, "sampling.seed": seed}) for seed in range(1, 1 + 4 * len(SEEDS))]
    large = solve({**settings, "sampling.samples": 2**16, "sampling.seed": 0})
    tails, errors = np.array([[run.g[100:, 2, 2], run.errors[100:, 2, 2]] for run in runs]).transpose(1, 0, 2)
    scatter = tails.var(axis=0, ddof=1)
    report.figure("tail, scatter over reported errors", np.sqrt(np.mean(scatter / (errors**2).mean(axis=0))), 0.9, 1.2)
    shifts = (tails.mean(axis=0) - large.g[100:, 2, 2]) / np.sqrt(scatter / len(runs) + large.errors[100:, 2, 2] ** 2)
    report.figure("tail, rms shift with the samples, in errors", np.sqrt(np.mean(shifts**2)), most=2)
    for time in [50, 100, 200, 400]:
        report.figure(f"4 g_zz({time}), few samples", 4 * tails[:, 2 * time - 100].mean())
        report.figure(f"4 g_zz({time}), many", 4 * large.g[2 * time, 2, 2])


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
    """Dipoles at random in a periodic cube. The closest pair sets the grid, and most sites are far slower."""
    places = np.random.default_rng(1).random((SITES, 3))
    apart = (places[:, None] - places + 0.5) % 1 - 0.5
    distances = np.linalg.norm(apart, axis=2) + np.eye(SITES)
    couplings = (1 - 3 * (apart[..., 2] / distances) ** 2) / distances**3 * (1 - np.eye(SITES))
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        np.savetxt(file.name, couplings, delimiter=",")
        geometry = {"kind": "couplings", "file": file.name, "site_resolved": True}
        secular = {"kind": "tensor", "tensor": np.diag([-0.5, -0.5, 1]).tolist()}
        settings: dict[str, object] = {"model": secular, "geometry": geometry, "sampling.error": 3e-3}
        settings["time.max"] = 200 / float(np.linalg.norm(couplings, axis=1).max())
        before, now = (solve(settings, binary=binary) for binary in binaries())
    report.figure(f"{SITES} sites on {len(now.time) - 1} steps, ratio", before.cpu_seconds / now.cpu_seconds)


if __name__ == "__main__":
    main(dipolar_0, dipolar_1, dipolar_4, heisenberg, kernel, tail, tail_errors, dilute)
