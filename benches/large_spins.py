"""The cost of a quadrupolar term: large_spins.py [steps] [coupling] [memory]"""

from statistics import median

from common import Report, Settings, main, solve


def model(spin: float, quadrupole: float) -> Settings:
    """Every spin feels the mean field that a spin 1/2 does at unit coupling."""
    coupling = (0.75 / (spin * (spin + 1))) ** 0.5
    return {"model.kind": "dipolar-rwa", "model.spin": spin, "model.coupling": coupling, "model.quadrupole": quadrupole}


def steps(report: Report) -> None:
    """A sample and step, against that of a spin 1/2 on the same grid. Medians of five rounds."""

    def cost(spin: float, quadrupole: float, samples: int) -> float:
        grid = {"time.max": 10, "time.steps": 100, "sampling.samples": samples}
        return solve({**model(spin, quadrupole), **grid}).nanoseconds_per_sample_step()

    rounds = [[cost(0.5, 0, 2**22), cost(1.5, 0.2, 2**18), cost(2.5, 0.1, 2**17)] for _ in range(5)]
    report.figure("spin 1/2, ns", median(half for half, _, _ in rounds))
    report.figure("spin 3/2 over spin 1/2", median(own / half for half, own, _ in rounds), most=15)
    report.figure("spin 5/2 over spin 1/2", median(own / half for half, _, own in rounds), most=50)


def coupling(report: Report) -> None:
    """The time to an error of 5e-4 in g_zz/g(0), on the automatic grid, as the term grows a hundredfold."""

    def seconds(quadrupole: float) -> float:
        run = solve({**model(1.5, quadrupole), "time.max": 10, "sampling.error": 1.25e-3})
        report.figure(f"steps at a term of {quadrupole:g}", len(run.time) - 1)
        return float(run.seconds * (run.errors[:, 2, 2].max() / 1.25 / 5e-4) ** 2)

    for weak in (0.3, 3, 300):
        report.figure(f"time at {100 * weak:g} over that at {weak:g}", seconds(100 * weak) / seconds(weak), most=3)


def memory(report: Report) -> None:
    run = solve({**model(2.5, 1000), "time.max": 10, "sampling.error": 1e-2})
    report.figure("spin 5/2, MB", run.megabytes, most=150)


if __name__ == "__main__":
    main(steps, coupling, memory)
