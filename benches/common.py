"""What the benchmarks share: running spindmft and the baseline, and reporting against targets."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

SPINDMFT = os.environ.get("SPINDMFT", str(Path(__file__).resolve().parent.parent / "target/release/spindmft"))
Settings = Mapping[str, Any]
HEISENBERG: Settings = {"model.kind": "heisenberg", "time.max": 10}
RWA: Settings = {"model.kind": "dipolar-rwa", "model.tilt": "magic", "model.noise_variance": 1, "time.max": 40}


class Run(NamedTuple):
    """A converged run. The seconds are those of the whole command, and the memory that of its largest process."""

    seconds: float
    cpu_seconds: float
    megabytes: float
    time: NDArray[np.float64]
    g: NDArray[np.float64]
    errors: NDArray[np.float64]
    history: dict[str, NDArray[np.float64]]

    def sample_steps(self) -> float:
        return float(self.history["samples"].sum() * (len(self.time) - 1))

    def nanoseconds_per_sample_step(self) -> float:
        return 1e9 * self.seconds / self.sample_steps()


def write_config(settings: Settings, folder: Path) -> Path:
    config = folder / "config.toml"
    config.write_text(
        "".join(f"{key} = {json.dumps(value, separators=(',', '='))}\n" for key, value in settings.items())
    )
    return config


def solve(settings: Settings, ranks: int = 0, threads: int = 1, binary: str = SPINDMFT) -> Run:
    """Run spindmft on `ranks` MPI ranks, or without a launcher."""
    with tempfile.TemporaryDirectory() as folder:
        config, usage = write_config(settings, Path(folder)), Path(folder) / "usage"
        command = ["time", "--format=%M %U %S", f"--output={usage}", *(["mpirun", "-n", str(ranks)] if ranks else [])]
        command += [binary, "run", str(config), "--out", folder, "--threads", str(threads)]
        start = time.perf_counter()
        finished = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        if finished.returncode:
            sys.exit(finished.stderr)
        with h5py.File(Path(folder) / "result.h5") as file:
            history = {name: values[:] for name, values in file["history"].items()}
            kibibytes, user, system = map(float, usage.read_text().split())
            curves = file["time"][:], file["g"][:], file["g_errors"][:]
            return Run(seconds, user + system, kibibytes * 1024 / 1e6, *curves, history)


class Report:
    """Prints each figure beside its target, and remembers a miss."""

    def __init__(self) -> None:
        self.missed = False

    def figure(self, name: str, value: float, least: float = -np.inf, most: float = np.inf) -> None:
        met = least <= value <= most
        bounds = [f"{word} {bound:g}" for word, bound in [("at least", least), ("at most", most)] if np.isfinite(bound)]
        target = f"  ({' and '.join(bounds)}: {'met' if met else 'MISSED'})" if bounds else ""
        print(f"{name}: {value:.4g}{target}", flush=True)
        self.missed |= not met


def main(*benchmarks: Callable[[Report], None]) -> None:
    """Run the benchmarks named on the command line, or all."""
    by_name = {benchmark.__name__: benchmark for benchmark in benchmarks}
    if not set(sys.argv[1:]) <= set(by_name):
        sys.exit(f"choose among: {' '.join(by_name)}")
    report = Report()
    for name in sys.argv[1:] or by_name:
        by_name[name](report)
    sys.exit(report.missed)
