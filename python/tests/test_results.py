"""Results are those of the command, as xarray objects."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest

import spindmft


@pytest.mark.parametrize(
    ("name", "path", "dimensions"),
    [
        ("heisenberg", "g", ("time", "a", "b")),
        ("five-spins", "sites/g", ("site", "time", "a", "b")),
        ("hahn-echo", "two_time/g", ("time", "origin", "a", "b")),
    ],
)
def test_a_run_has_the_bits_of_the_command(checkout, command, name, path, dimensions):
    config = checkout / f"configs/{name}.toml"
    command("run", config, "--out", "run", "--set", "sampling.samples=4000")
    ran, opened = spindmft.run(config, set={"sampling.samples": 4000}, threads=3), spindmft.open("run")
    with h5py.File("run/result.h5") as file:
        for result in ran, opened:
            assert result.converged and result[path].dims == dimensions
            for dataset in [path, f"{path}_errors", "time", "history/change"]:
                assert result[dataset].values.tobytes() == file[dataset][:].tobytes()
            np.testing.assert_array_equal(result.g.sel(a="x", b="y"), file["g"][:, 0, 1])


@pytest.mark.parametrize("name", ["dense", "fourier", "sites", "two-time", "cluster", "powder", "thermal"])
def test_files_of_format_1_open(checkout, name):
    path = checkout / f"tests/data/format-1/{name}.h5"
    with pytest.warns(spindmft.SpindmftWarning, match="not converged"):
        result = spindmft.open(path)
    with h5py.File(path) as file:
        np.testing.assert_array_equal(result.g, file["g"][:])


def test_analysis_gives_what_the_commands_give(command, small):
    result = spindmft.run(small, set={"model.field": 1, "time.max": 8})
    assert list(Path().iterdir()) == []
    result.save("result.h5")

    def printed(*words):
        return json.loads(command(*words, "result.h5", "--json").stdout)

    fit = result.fit("gaussian", "zz", window=(0, 2.5))
    expected = printed("fit", "--form=gaussian", "--component=zz", "--window=0:2.5")
    assert (fit.parameters, fit.errors, fit.window) == (expected["parameters"], expected["errors"], (0, 2.5))
    assert result.fit("gaussian", "zz", window=[(0, 1), "0:2.5"]).table.sigma[1] == fit.parameters["sigma"]
    spectrum, expected = result.spectrum("xy", broadening=0.5), printed("export", "--spectrum=xy", "--broadening=0.5")
    assert {name: spectrum[name].values.tolist() for name in spectrum.variables} == expected
    curve = result.curve(axis=[1, 0, 1], frame="rotating", steps=7)
    assert curve.g_nn.values.tolist() == printed("export", "--axis=1,0,1", "--frame=rotating", "--steps=7")["g_nn"]
    result.plot(component=["xx", "zz"], title="--a, <b>").save("own.png")
    command("plot", "result.h5", "--component=xx,zz", "--title=--a, <b>", "--out=theirs.png")
    assert Path("own.png").read_bytes() == Path("theirs.png").read_bytes()


def test_a_sweep_has_a_dimension_for_each_key(small):
    small["sweep"] = {"model.field": np.array([2.0, 0.0]), "model.noise_variance": [0, 1, 4]}
    sweep = spindmft.run(small, out="sweep")
    assert isinstance(sweep, spindmft.Sweep) and sweep.converged
    assert sweep.g.dims == ("model.field", "model.noise_variance", "time", "a", "b")
    place = {"model.field": 2.0, "model.noise_variance": 4}
    alone = spindmft.run(small, set=place)
    np.testing.assert_array_equal(sweep.g.sel(place), alone.g)
    np.testing.assert_array_equal(sweep.points[2].g_errors, alone.g_errors)
    assert spindmft.open("sweep").g.identical(sweep.g)
    expected = alone.spectrum(broadening=3)["real"]
    np.testing.assert_array_equal(sweep.spectrum(broadening=3)["real"].sel(place)[: expected.size], expected)
    assert "6 points" in repr(sweep) and "<img" in sweep._repr_html_()


def test_points_on_different_grids_keep_their_own_times(small):
    sweep = spindmft.run(small, set={"sweep": {"time.steps": [16, 20]}})
    assert sweep.g.dims == ("time.steps", "time_index", "a", "b")
    shorter = sweep.g.sel({"time.steps": 16})
    assert np.isnan(shorter[17:]).all()
    np.testing.assert_array_equal(shorter.time[:17], np.linspace(0, 4, 17))
    np.testing.assert_array_equal(shorter[:17], sweep.points[0].g)


def test_free_spins_at_a_temperature_have_their_magnetisation():
    config = {"model": {"kind": "heisenberg", "coupling": 0, "field": 1}, "sampling.samples": 1000}
    sweep = spindmft.run({**config, "sweep": {"thermal.beta": [0.5, 2]}})
    np.testing.assert_allclose(sweep["magnetisation"].sel(a="z"), -np.tanh([0.25, 1]) / 2, atol=1e-6)
    assert sweep["energy"].dims == ("thermal.beta",)
    assert sweep["time"].attrs["long_name"] == "imaginary time"


def test_units_and_species_label_the_arrays(checkout):
    result = spindmft.run(checkout / "configs/silver-fluoride.toml", set={"sampling.samples": 1000})
    assert result.g.time.attrs["units"] == "s"
    assert result["sites/g"].species.values.tolist() == ["19F", "107Ag", "109Ag"]
    spectrum = result.spectrum(species="19F")
    assert spectrum["real"].dims == ("frequency_hz",) and spectrum["real"].attrs["units"] == "s"
    with pytest.raises(KeyError, match="has no total/g"):
        result["total/g"]


def test_check_and_geometry_report_as_the_commands(checkout, command):
    config = checkout / "configs/triangular.toml"
    assert spindmft.geometry(config) == json.loads(command("geometry", config, "--json").stdout)
    report = spindmft.check(config, set={"time.max": 3})
    assert report.config["time"]["max"] == 3 and "# memory:" in repr(report)
