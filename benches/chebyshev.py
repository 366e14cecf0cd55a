#!/usr/bin/env python3
"""Time `spindmft exact --method chebyshev` against QuSpin on a Heisenberg chain, on one core.

Both sides evolve the same number of random states with one spin up, to the same tolerance, and
record that spin at the same times. QuSpin works in sectors of total S^z, and the time to build its
matrices is not counted; spindmft is timed as a whole process. Prints one JSON object, and exits
with 1 if the results disagree or a target is missed.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
# A forced older kernel would slow QuSpin down.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray
from quspin.basis import spin_basis_general
from quspin.operators import hamiltonian
from quspin.tools.evolution import expm_multiply_parallel

ROOT = Path(__file__).resolve().parent.parent
LAST_TIME, STEPS, TOLERANCE = 10.0, 100, 1e-8
LEAST_SPEEDUP, MOST_BYTES = 3.0, 2e9


class Run(NamedTuple):
    """The curve g^zz(t) with its standard errors, and what it cost."""

    g: NDArray[np.float64]
    errors: NDArray[np.float64]
    seconds: float
    peak_bytes: int = 0


def run_spindmft(binary: Path, sites: int, states: int) -> Run:
    settings = {
        "geometry.size": sites,
        "time.max": LAST_TIME,
        "time.steps": STEPS,
        "exact.states": states,
        "exact.tolerance": TOLERANCE,
    }
    with tempfile.TemporaryDirectory() as out:
        command = [
            str(binary),
            "exact",
            str(ROOT / "configs/exact-chain.toml"),
            "--out",
            out,
        ]
        command += ["--method=chebyshev", "--threads=1"]
        command += [f"--set={key}={value}" for key, value in settings.items()]
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            sys.exit("spindmft failed")
        with h5py.File(Path(out) / "result.h5") as result:
            g, errors = result["g"][:, 2, 2], result["g_errors"][:, 2, 2]
    return Run(g, errors, seconds, 1024 * usage.ru_maxrss)


def run_quspin(sites: int, states: int) -> Run:
    random = np.random.default_rng(1)
    bonds = [[0.5**0.5, site, (site + 1) % sites] for site in range(sites)]
    flips = [[coupling / 2, i, j] for coupling, i, j in bonds]
    terms = [["zz", bonds], ["+-", flips], ["-+", flips]]
    unchecked = {"check_symm": False, "check_herm": False, "check_pcon": False}
    curves, seconds = np.zeros((states, STEPS + 1)), 0.0
    for up in range(1, sites + 1):
        basis = spin_basis_general(sites, Nup=up, pauli=0)
        matrix = hamiltonian(terms, [], basis=basis, dtype=np.float64, **unchecked).tocsr()
        step = expm_multiply_parallel(matrix, a=-1j * LAST_TIME / STEPS, dtype=np.complex128)
        spin = (basis.states & 1) - 0.5
        work = np.zeros(2 * basis.Ns, dtype=np.complex128)
        start = time.perf_counter()
        for curve in curves:
            state = random.choice([-1.0 + 0j, 1.0 + 0j], basis.Ns) * (spin > 0)
            for point in range(STEPS + 1):
                if point > 0:
                    step.dot(state, work_array=work, overwrite_v=True, tol=TOLERANCE)
                curve[point] += np.vdot(state, spin * state).real / 2**sites
        seconds += time.perf_counter() - start
    return Run(curves.mean(axis=0), curves.std(axis=0, ddof=1) / states**0.5, seconds)


def compare_speed(binary: Path, sites: int, states: int) -> dict[str, float]:
    ours, theirs = run_spindmft(binary, sites, states), run_quspin(sites, states)
    # A few states give a rough error at each time, so the largest one is the yardstick.
    error = float(np.hypot(ours.errors, theirs.errors).max())
    difference = float(np.abs(ours.g - theirs.g).max())
    return {
        "spindmft_seconds": ours.seconds,
        "quspin_seconds": theirs.seconds,
        "speedup": theirs.seconds / ours.seconds,
        "largest_difference": difference,
        "largest_error": error,
        "passed": difference < 5 * error and theirs.seconds >= LEAST_SPEEDUP * ours.seconds,
    }


def measure_memory(binary: Path, sites: int, states: int) -> dict[str, float]:
    run = run_spindmft(binary, sites, states)
    return {
        "seconds": run.seconds,
        "peak_bytes": run.peak_bytes,
        "passed": run.peak_bytes < MOST_BYTES,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "memory"], nargs="?", default="speed")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/spindmft")
    parser.add_argument("--sites", type=int, help="default: 20 for speed, 24 for memory")
    parser.add_argument("--states", type=int, default=2)
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    measure, usual_sites = (compare_speed, 20) if arguments.what == "speed" else (measure_memory, 24)
    sites = arguments.sites or usual_sites
    figures = measure(arguments.binary, sites, arguments.states)
    print(json.dumps({"sites": sites, "states": arguments.states, **figures}))
    return 0 if figures["passed"] else 1


if __name__ == "__main__":
    sys.exit(main())
