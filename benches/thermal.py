"""The cost of a finite temperature: thermal.py [slices] [ferromagnet]"""

from common import HEISENBERG, Report, Settings, main, solve

FERROMAGNET: Settings = {
    "model.kind": "heisenberg",
    "model.field": 0.5,
    "model.coupling_sum": -2,
    "thermal.beta": 1,
    "time.steps": 64,
}


def slices(report: Report) -> None:
    """A sample and slice, against a sample and step in real time."""
    real = solve({**HEISENBERG, "time.steps": 64, "sampling.samples": 2**22}).nanoseconds_per_sample_step()
    report.figure("real time, ns", real)
    for name, field in [("without a field", 0), ("in a field", 0.5)]:
        run = solve({**FERROMAGNET, "model.field": field, "sampling.samples": 2**20})
        report.figure(f"imaginary over real time, {name}", run.nanoseconds_per_sample_step() / real, most=3)


def ferromagnet(report: Report) -> None:
    run = solve({**FERROMAGNET, "sampling.error": 1e-5})
    report.figure("seconds to an error of 1e-5", run.seconds, most=20)
    report.figure("MB", run.megabytes, most=100)


if __name__ == "__main__":
    main(slices, ferromagnet)
