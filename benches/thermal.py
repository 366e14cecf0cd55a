"""The cost of a finite temperature: thermal.py [slices] [ferromagnet]"""

from statistics import median

from common import HEISENBERG, Report, Settings, main, solve

FERROMAGNET: Settings = {
    "model.kind": "heisenberg",
    "model.field": 0.5,
    "model.coupling_sum": -2,
    "thermal.beta": 1,
    "time.steps": 64,
}


def slices(report: Report) -> None:
    """A sample and slice, against a sample and step in real time. Medians of five rounds."""
    real: Settings = {**HEISENBERG, "time.steps": 64, "sampling.samples": 2**23}
    imaginary = [{**FERROMAGNET, "model.field": field, "sampling.samples": 2**21} for field in [0, 0.5]]
    rounds = [[solve(settings).nanoseconds_per_sample_step() for settings in [real, *imaginary]] for _ in range(5)]
    report.figure("real time, ns", median(costs[0] for costs in rounds))
    for index, name in enumerate(["without a field", "in a field"], start=1):
        report.figure(f"imaginary over real time, {name}", median(costs[index] / costs[0] for costs in rounds), most=3)


def ferromagnet(report: Report) -> None:
    run = solve({**FERROMAGNET, "sampling.error": 1e-5})
    report.figure("seconds to an error of 1e-5", run.seconds, most=20)
    report.figure("MB", run.megabytes, most=100)


if __name__ == "__main__":
    main(slices, ferromagnet)
