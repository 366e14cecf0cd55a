#!/usr/bin/env python3
"""Long sequences, dilute echoes and a spinning powder, on two idle cores."""

from pathlib import Path

from common import Report, Settings, main, solve

CONFIGS = Path(__file__).resolve().parent.parent / "configs"
RWA: Settings = {"model.kind": "dipolar-rwa", "sampling.error": 3e-3}
CRYSTAL: Settings = {**RWA, "geometry.kind": "structure"}
FLUORITE: Settings = {**CRYSTAL, "geometry.file": str(CONFIGS / "fluorite.cif"), "geometry.isotopes": ["19F"]}
DIAMOND: Settings = {
    **CRYSTAL,
    "geometry.file": str(CONFIGS / "diamond.cif"),
    "geometry.field_direction": [1, 1, 1],
    "geometry.site_resolved": True,
}
HALF_TURN = {"axis": "x", "angle": "180 deg"}


def measure(report: Report, name: str, settings: Settings, seconds: float = 60, megabytes: float = 500) -> float:
    run = solve(settings, threads=2)
    report.figure(f"{name}, seconds", run.seconds, most=seconds)
    report.figure(f"{name}, MB", run.megabytes, most=megabytes)
    return run.seconds


def cpmg(pulses: int) -> Settings:
    train = {**HALF_TURN, "at": "480 ns", "duration": "40 ns", "every": "1 us"}
    spins = {"model.coupling": "100 kHz", "model.noise_variance": "(1 MHz)^2"}
    return {**RWA, **spins, "time.max": f"{pulses} us", "pulse": [train]}


def trains(report: Report) -> None:
    lock = {"time.max": "5 ms", "sampling.error": 1e-3, "drive": [{"axis": "x", "amplitude": "60 kHz"}]}
    measure(report, "a spin lock of 5 ms", {**FLUORITE, **lock})
    quarter_turn = {"duration": "2 us", "angle": "90 deg", "every": "30 us"}
    cycle = [
        {**quarter_turn, "at": f"{at} us", "axis": axis} for at, axis in [(4, "x"), (9, "-y"), (19, "y"), (24, "-x")]
    ]
    measure(report, "50 WAHUHA cycles", {**FLUORITE, "time.max": "1500 us", "pulse": cycle})
    measure(report, "64 CPMG pulses", cpmg(64))
    uhrig = [{**HALF_TURN, "at": f"{at}%"} for at in [9.5492, 34.5492, 65.4508, 90.4508]]
    measure(report, "four Uhrig pulses", {**RWA, "model.noise_variance": 1, "time.max": 4, "pulse": uhrig})


def cycles(report: Report) -> None:
    short, long = (solve(cpmg(pulses), threads=2) for pulses in [32, 320])
    report.figure("ten times the cycles, time", long.seconds / short.seconds, most=15)
    report.figure("ten times the cycles, memory", long.megabytes / short.megabytes)


def echoes(report: Report) -> None:
    echo = {**DIAMOND, "pulse": [{**HALF_TURN, "at": "50%"}]}
    measure(report, "natural carbon", {**echo, "geometry.isotopes": ["13C"], "time.max": "10 ms"}, 900, 4000)
    electrons = {"geometry.isotopes": ["e@C"], "geometry.abundance": "10 ppm", "time.max": "1.5 us"}
    measure(report, "10 ppm of electrons", {**echo, **electrons}, 900, 4000)


def powder(report: Report) -> None:
    spinning = {"powder": {}, "spinning.rate": "10 kHz", "time.max": "1 ms", "sampling.error": 1e-3}
    run = solve({**FLUORITE, **spinning}, threads=2)
    report.figure("a spinning powder, seconds", run.seconds, most=120)
    report.figure("its largest error", float(run.errors.max()), most=1e-3)
    report.figure("MB", run.megabytes)


if __name__ == "__main__":
    main(trains, cycles, echoes, powder)
