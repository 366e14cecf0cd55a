"""The time of a spectrum in a high field, and the error bars over random fillings."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from common import SPINDMFT, Report, Settings, main

FLUORITE = Path(__file__).resolve().parent.parent / "configs/fluorite.cif"
DIAMOND = '2\nLattice="0 1.7834 1.7834 1.7834 0 1.7834 1.7834 1.7834 0"\nC 0 0 0\nC 0.8917 0.8917 0.8917\n'
CRYSTAL: Settings = {"model.kind": "dipolar-rwa", "geometry.kind": "structure"}


def command(folder: str, line: str) -> str:
    return subprocess.run([SPINDMFT, *line.split()], cwd=folder, capture_output=True, text=True, check=True).stdout


def run(folder: str, settings: Settings) -> None:
    Path(folder, "a.toml").write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in settings.items()))
    command(folder, "run a.toml --out a --threads 1")


def spectrum(report: Report) -> None:
    settings = {"geometry.file": str(FLUORITE), "geometry.isotopes": ["19F"], "model.field": "9.4 T"}
    with tempfile.TemporaryDirectory() as folder:
        run(folder, {**CRYSTAL, **settings, "time.max": "200 us", "sampling.error": 1e-3})
        for line in ["export a --spectrum xx", "plot a --kind spectrum --out a.png"]:
            start = time.perf_counter()
            command(folder, line)
            report.figure(f"seconds for `{line}` at 9.4 T", time.perf_counter() - start, most=1)


def fillings(report: Report) -> None:
    """Natural diamond: 20 seeds of 8 fillings, each of 686 atoms."""
    geometry = {"file": "diamond.xyz", "isotopes": ["13C"], "size": [7, 7, 7], "site_resolved": True, "realisations": 8}
    settings = {"time.max": "8 ms", "sampling.error": 2e-2, 'sweep."geometry.seed"': list(range(1, 21))}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "diamond.xyz").write_text(DIAMOND)
        run(folder, {**CRYSTAL, **{f"geometry.{key}": value for key, value in geometry.items()}, **settings})
        fits = json.loads(command(folder, "fit a --form stretched --component xx --json"))["fits"]
    scatter = float(np.std([fit["parameters"]["tau"] for fit in fits], ddof=1))
    error = float(np.sqrt(np.mean([fit["errors"]["tau"] ** 2 for fit in fits])))
    report.figure("scatter of tau over the seeds, in ms", 1e3 * scatter)
    report.figure("that over its root-mean-square error", scatter / error, least=0.6, most=1.4)


if __name__ == "__main__":
    main(spectrum, fillings)
