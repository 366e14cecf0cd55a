"""The Python package against the command. Install the package first, from the same commit as the binary."""

import resource
import statistics
import tempfile
import time

from common import HEISENBERG, Report, main, solve

import spindmft


def overhead(report: Report) -> None:
    """Both write a folder, on one thread. Python's time includes making the arrays, but not importing xarray."""
    settings = {**HEISENBERG, "sampling.samples": 4_000_000}
    ratios = []
    for _ in range(6):
        command = solve(settings)
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            g = spindmft.run(settings, out=folder, threads=1, progress=False).g
            ratios.append((time.perf_counter() - start) / command.seconds)
        assert g.values.tobytes() == command.g.tobytes()
    report.figure("time of a run from Python over the command's", statistics.median(ratios[1:]), most=1.05)


def growth(report: Report) -> None:
    def peak_megabytes_after(runs: int) -> float:
        for seed in range(runs):
            settings = {"time.steps": 20, "sampling.samples": 256, "sampling.seed": seed}
            assert spindmft.run(HEISENBERG, set=settings, progress=False).g.size
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6

    before = peak_megabytes_after(100)
    report.figure("MB that 1000 further small runs add to the peak", peak_megabytes_after(1000) - before, most=1)


if __name__ == "__main__":
    # The peak of the memory is a fair measure only before the large runs.
    main(growth, overhead)
