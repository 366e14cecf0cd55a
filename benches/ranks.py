#!/usr/bin/env python3
"""What keeps many ranks from working, and whether the projection knows it. It needs two idle cores."""

import csv
import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import numpy as np
from common import RWA, SPINDMFT, Report, Run, Settings, main, solve, write_config

PROBLEM: Settings = {**RWA, "time.steps": 400, "sampling.samples": 4e6}
# The eigenbases of a long window are cheap Fourier ones, so these are measured too.
DENSE: Settings = {**PROBLEM, "sampling.sampler": "dense"}
ROUNDS = 3


def seconds(run: Run) -> float:
    """Without the start of MPI."""
    return float(run.history["seconds"].sum())


def eigenbases(run: Run) -> float:
    return float(run.history["seconds_eigenbasis"].sum())


def alone(run: Run) -> float:
    shared = sum(
        run.history[f"seconds_{phase}"].sum() for phase in ["eigenbasis", "broadcast", "sampling", "allreduce"]
    )
    return seconds(run) - float(shared)


def projected(settings: Settings, *flags: str) -> dict[int, dict[str, str]]:
    """The rows of `study scaling` by their ranks, from one run on one rank."""
    with tempfile.TemporaryDirectory() as folder:
        config = write_config(settings, Path(folder))
        subprocess.run([SPINDMFT, "run", config, "--out", folder, "--threads", "1"], check=True, capture_output=True)
        table = subprocess.check_output([SPINDMFT, "study", "scaling", folder, "--csv", *flags], text=True)
        return {int(row["ranks"]): row for row in csv.DictReader(table.splitlines())}


def serial(report: Report) -> None:
    """One rank is bound to its core as two are, so that the thread that saves shares a core in both."""
    for name, settings in [("automatic", PROBLEM), ("dense", DENSE)]:
        rounds = [(solve(settings, 1), solve(settings, 2)) for _ in range(ROUNDS)]
        report.figure(f"{name}: seconds on one rank", median(seconds(one) for one, _ in rounds))
        share = median(100 * alone(two) / seconds(one) for one, two in rounds)
        report.figure(f"{name}: % that rank 0 does alone", share, most=0.4)
        report.figure(f"{name}: seconds for the eigenbases on one rank", median(eigenbases(one) for one, _ in rounds))
        ratio = median(eigenbases(two) / eigenbases(one) for one, two in rounds)
        report.figure(f"{name}: those on two ranks against one", ratio, most=0.65)


def projection(report: Report) -> None:
    report.figure("efficiency on 64 ranks", float(projected(PROBLEM)[64]["efficiency"]), 0.7)
    report.figure(
        "on 4,096 ranks at 1e9 samples", float(projected(PROBLEM, "--samples", "1e9")[4096]["efficiency"]), 0.8
    )


def crowded(report: Report) -> None:
    """On more ranks than cores, the busiest rank's CPU time shows how evenly the work divides.

    It also holds the polling of that rank while it waits, which a real cluster does not add to the run's time.
    """
    rows = projected(PROBLEM)
    for ranks in [16, 64]:
        with tempfile.TemporaryDirectory() as folder:
            timed = ["time", "--format=%U", "--append", f"--output={folder}/cpu", SPINDMFT, "run", "--threads", "1"]
            command = ["mpirun", "-n", str(ranks), *timed, str(write_config(PROBLEM, Path(folder))), "--out", folder]
            subprocess.run(
                command, check=True, capture_output=True, env={**os.environ, "OMPI_MCA_rmaps_base_oversubscribe": "1"}
            )
            cpu = np.loadtxt(f"{folder}/cpu")
        report.figure(f"{ranks} ranks: projected seconds", float(rows[ranks]["seconds"]))
        report.figure(f"{ranks} ranks: mean CPU seconds", float(cpu.mean()))
        report.figure(f"{ranks} ranks: those of the busiest", float(cpu.max()))


def two_cores(report: Report) -> None:
    """Two ranks against the most that the machine gives: two unconnected runs of half the samples at once."""
    whole, half = ({**PROBLEM, "sampling.samples": samples} for samples in [1e7, 5e6])
    ratios = []
    for _ in range(ROUNDS):
        two = solve(whole, 2)
        with ThreadPoolExecutor() as pool:
            apart = sum(run.sample_steps() / seconds(run) for run in pool.map(solve, [half] * 2))
        ratios.append(two.sample_steps() / seconds(two) / apart)
        report.figure("two ranks against two unconnected runs", ratios[-1])
    report.figure("their median", median(ratios), 0.95)


if __name__ == "__main__":
    main(serial, projection, crowded, two_cores)
