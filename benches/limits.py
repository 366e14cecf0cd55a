#!/usr/bin/env python3
"""The memory that `check` promises against the true peak, and how soon a stop is heeded."""

import re
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from common import RWA, SPINDMFT, Report, Settings, main, write_config

TRAIN = {"at": 0.5, "every": 1, "axis": "x", "angle": "170 deg"}
PLANE: Settings = {"geometry.kind": "random-plane", "geometry.size": 600, "geometry.site_resolved": True}
PROBLEMS: dict[str, Settings] = {
    "dense": {**RWA, "time.max": 400, "time.steps": 3000, "sampling.sampler": "dense"},
    "fourier": {**RWA, "time.max": 4000, "time.steps": 20_000},
    "two-time": {**RWA, "time.max": 4, "time.steps": 260, "pulse": [{"at": 2, "axis": "x", "angle": "180 deg"}]},
    "periodic": {**RWA, "time.max": 200, "time.steps": 2000, "pulse": [TRAIN]},
    "site-resolved": {**PLANE, "model.kind": "dipolar-rwa", "time.max": 10, "time.steps": 150},
}


def command(folder: Path, settings: Settings) -> list[str]:
    return [SPINDMFT, "run", str(write_config(settings, folder)), "--out", str(folder / "run")]


def memory(report: Report) -> None:
    """The peak of a run that is stopped, and of its continuation over two more iterations."""
    for name, problem in PROBLEMS.items():
        with tempfile.TemporaryDirectory() as folder:
            run = command(Path(folder), {**problem, "sampling.samples": 2048, "iteration.max": 2})
            text = subprocess.run([SPINDMFT, "check", run[2]], capture_output=True, text=True, check=True).stdout
            [(size, unit)] = re.findall(r"# memory: about ([\d.]+) (.)B", text)
            peaks = []
            for flags in [["--max-wall", "1500ms"], []]:
                timed = subprocess.run(
                    ["time", "--format=%M", *run, *flags], capture_output=True, text=True, check=False
                )
                peaks.append(int(timed.stderr.split()[-1]) * 1024 / 1e6)
        report.figure(f"{name}: MB, stopped", peaks[0])
        report.figure(f"{name}: MB, continued", peaks[1])
        report.figure(f"{name}: estimate over peak", float(size) * {"M": 1, "G": 1e3}[unit] / max(peaks), 1, 1.5)


def stops(report: Report) -> None:
    """From SIGTERM to the exit, with the save. The signals fall into the set-up, the eigenbases and the sampling."""
    slow_basis = {**RWA, "time.max": 1000, "time.steps": 8000, "sampling.sampler": "dense"}
    for name, problem in {**PROBLEMS, "a slow eigenbasis": slow_basis}.items():
        waits = []
        for delay in [0.1, 0.7, 2.5]:
            with tempfile.TemporaryDirectory() as folder:
                run = subprocess.Popen(
                    command(Path(folder), {**problem, "sampling.samples": 1e9}), stderr=subprocess.DEVNULL
                )
                time.sleep(delay)
                run.send_signal(signal.SIGTERM)
                sent = time.perf_counter()
                is_stopped = run.wait() == 75
                waits.append(time.perf_counter() - sent if is_stopped else float("inf"))
        report.figure(f"{name}: seconds to stop", max(waits), most=2)


if __name__ == "__main__":
    main(memory, stops)
