#!/usr/bin/env python3
"""How time and memory grow with steps and sites. It needs two idle cores."""

import os
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"
# A forced older kernel would slow the plain matrix product down.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np
from common import HEISENBERG, RWA, Report, main, solve


def limit(report: Report) -> None:
    """The dense kernel against its multiplications alone, at the rate of a plain product in single precision."""
    run = solve({**HEISENBERG, "time.steps": 200, "sampling.samples": 4e6})
    modes = np.average(run.history["modes"], weights=run.history["samples"])
    # Half a history for each mode and 16 for its amplitude; then the step, as docs/performance.md counts it.
    multiplications = modes * (101.5 + 16) / 200 + 41
    square = np.random.default_rng(1).random((1000, 1000), np.float32)
    start = time.process_time()
    for _ in range(20):
        square @ square
    nanoseconds_each = (time.process_time() - start) / 20
    measured = 1e9 * run.cpu_seconds / run.sample_steps()
    report.figure("multiplications for a sample and step", multiplications)
    report.figure("their ns alone", multiplications * nanoseconds_each)
    report.figure("ns of the whole command", measured)
    report.figure("share of the limit", multiplications * nanoseconds_each / measured)


def steps(report: Report) -> None:
    short, long = (
        solve({**RWA, "time.max": n / 10, "time.steps": n, "sampling.samples": 4096}) for n in [2000, 20_000]
    )
    report.figure("2,000 steps, ns", short.nanoseconds_per_sample_step())
    report.figure(
        "20,000 steps, ratio", long.nanoseconds_per_sample_step() / short.nanoseconds_per_sample_step(), most=2
    )
    report.figure("20,000 steps, MB", long.megabytes, most=300)


def sites(report: Report) -> None:
    plane = {"geometry.kind": "random-plane", "geometry.realisations": 1, "geometry.site_resolved": True}
    common = {**plane, "model.kind": "dipolar-rwa", "time.max": 10, "time.steps": 100, "sampling.error": 1e-3}
    few, many = (solve({**common, "geometry.size": count}, threads=2) for count in [100, 1000])
    report.figure("1,000 sites, seconds", many.seconds, most=120)
    report.figure("1,000 sites, MB", many.megabytes, most=1000)
    report.figure("1,000 sites against 100, time", many.seconds / few.seconds)


def two_time(report: Report) -> None:
    echo = {**RWA, "time.max": 10, "time.steps": 200, "pulse.at": 5, "pulse.axis": "x", "pulse.angle": "180 deg"}
    run = solve({**echo, "sampling.samples": 1e5}, threads=2)
    report.figure("200 steps and 1e5 samples, seconds", run.seconds, most=60)
    report.figure("MB", run.megabytes, most=500)

    # One block of 256 samples. The plain product fills both triangles, so it has twice the operations.
    left, right = np.random.default_rng(1).random((2, 603, 768))
    start = time.perf_counter()
    for _ in range(50):
        left @ right.T
    plain = (time.perf_counter() - start) / 50
    ours = 2 * run.history["seconds_sampling"][-1] / (run.history["samples"][-1] / 256)
    report.figure("operations a second, propagation included, over the plain product's", plain / 2 / ours, 0.5)


if __name__ == "__main__":
    main(limit, steps, sites, two_time)
