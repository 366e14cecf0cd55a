#!/usr/bin/env python3
"""The time of a clean release build of this checkout, side by side with that of a commit.

Usage: benches/build_time.py [COMMIT]. The default is the first release. Downloads are not timed.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from common import Report

CHECKOUT = Path(__file__).resolve().parent.parent


class Build(NamedTuple):
    seconds: float
    processor_seconds: float


def processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def build(source: Path) -> Build:
    """Build in an empty folder, without caches or flags from the environment."""
    settings = ("RUSTC_WRAPPER", "RUSTC_WORKSPACE_WRAPPER", "RUSTFLAGS", "CARGO_INCREMENTAL", "CARGO_PROFILE_")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(settings)}
    subprocess.run(["cargo", "fetch", "--locked", "--quiet"], cwd=source, check=True)
    with tempfile.TemporaryDirectory() as target:
        command = ["cargo", "build", "--release", "--frozen", "--quiet", "--target-dir", target]
        start, used = time.perf_counter(), processor_seconds()
        subprocess.run(command, cwd=source, env=environment, check=True)
        return Build(time.perf_counter() - start, processor_seconds() - used)


def compare(commit: str, report: Report) -> None:
    with tempfile.TemporaryDirectory() as source:
        archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, stdout=subprocess.PIPE, check=True)
        subprocess.run(["tar", "--extract", "--directory", source], input=archive.stdout, check=True)
        theirs = build(Path(source))
    ours = build(CHECKOUT)
    for name, (seconds, used) in [(commit, theirs), ("this checkout", ours)]:
        report.figure(f"{name}, seconds", seconds)
        report.figure(f"{name}, CPU seconds", used)
    report.figure("ratio of the seconds", ours.seconds / theirs.seconds, most=0.7)


if __name__ == "__main__":
    report = Report()
    compare(sys.argv[1] if len(sys.argv) > 1 else "ac7e9f8", report)
    sys.exit(report.missed)
