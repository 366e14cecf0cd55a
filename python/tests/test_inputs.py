"""Dicts, arrays and atoms as input, and what is refused."""

import gc
import json
import shutil
import warnings
from pathlib import Path

import ase.build
import numpy as np
import pytest

import spindmft

PAIR = np.array([[0, 1.5], [1.5, 0]])


def with_couplings(matrix):
    geometry = {"kind": "couplings", "file": matrix}
    return {"model.kind": "heisenberg", "geometry": geometry, "time.max": 2, "sampling.samples": 1000}


def test_an_array_of_couplings_gives_the_closed_form_of_a_pair():
    result = spindmft.exact(with_couplings(PAIR), "ed")
    np.testing.assert_allclose(result.g.sel(a="z", b="z"), (1 + np.cos(1.5 * result.g.time)) / 8, atol=1e-12)


def test_a_shape_turns_a_free_spin_by_its_area():
    times = np.linspace(0, 2, 5)
    drive = {"axis": "x", "amplitude": 1.0}
    config = {"model": {"kind": "heisenberg", "coupling": 0}, "time.max": 2, "sampling.samples": 100}
    ramp = spindmft.run({**config, "drive": [{**drive, "file": np.column_stack([times, times])}]})
    assert float(ramp.g.sel(a="z", b="z")[-1]) == pytest.approx(np.cos(2) / 4, abs=1e-4)
    columns = {"time": times, "amplitude": times, "phase_deg": np.full(5, 90)}
    turned = spindmft.run({**config, "drive": [drive]}, set={"drive.file": columns})
    assert float(turned.g.sel(a="x", b="x")[-1]) == pytest.approx(np.cos(2) / 4, abs=1e-4)


def test_atoms_mean_what_their_file_means(checkout, command):
    config = checkout / "configs/fluorite.toml"
    atoms = ase.build.bulk("CaF2", "fluorite", a=5.463, cubic=True)
    settings = {"geometry.file": atoms, "sampling.samples": 2000}
    assert spindmft.geometry(config, settings)["coupling"] == pytest.approx(spindmft.geometry(config)["coupling"], 1e-3)
    result = spindmft.run(config, set=settings)
    gc.collect()
    result.save("result.h5")
    diffusion = spindmft.diffusion(result)
    assert diffusion == json.loads(command("diffusion", "result.h5", "--json").stdout) and diffusion["parallel"] > 0
    temporary = Path(result.config["geometry"]["file"])
    del result
    assert not temporary.parent.exists()


def test_a_folder_with_arrays_moves_to_the_command_and_back(command):
    config, settings = with_couplings(PAIR), {"model.field": 0.5}
    with pytest.warns(spindmft.SpindmftWarning, match="raise iteration.max"):
        assert not spindmft.run(config, out="here", set={**settings, "iteration.max": 1}).converged
    shutil.move("here", "there")
    words = ["run", "there/spindmft-inputs/config.toml", "--out=there", "--set=iteration.max=2"]
    assert "resuming after iteration 1" in command(*words, code=3).stderr
    assert spindmft.run(config, out="there", set=settings).g.identical(spindmft.run(config, set=settings).g)


def test_a_refused_call_leaves_the_folder_as_it_was():
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}

    spindmft.run(with_couplings(PAIR), out="run")
    before = contents()
    with pytest.raises(spindmft.InputError, match="--fresh"):
        spindmft.run(with_couplings(2 * PAIR), out="run")
    with pytest.raises(spindmft.InputError, match="symmetric"):
        spindmft.run(with_couplings([[0, 1], [2, 0]]), out="new/run")
    assert contents() == before
    assert spindmft.run(with_couplings(2 * PAIR), out="run", fresh=True).converged


def test_bad_input_has_the_message_of_the_command(checkout, command):
    config = checkout / "configs/heisenberg.toml"
    with pytest.raises(spindmft.InputError) as refusal:
        spindmft.run(config, set={"model.feild": 1})
    assert command("run", config, "--set=model.feild=1", code=2).stderr == f"error: {refusal.value}\n"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda config: spindmft.run(config, set={"time.max": np.nan}), "time.max"),
        (lambda config: spindmft.run(config, set={"time.max": 1j}), "time.max cannot be complex"),
        (lambda config: spindmft.run(config, set={"time.steps": 10**30}), "time.steps"),
        (lambda config: spindmft.run(config, set={"model.kind": 'é"\\\n\U0001f600'}), "model.kind"),
        (lambda config: spindmft.run(config, threads=0), "threads"),
        (lambda config: spindmft.run([config]), "a path or a dict"),
        (lambda config: spindmft.run("absent.toml"), "absent.toml"),
        (lambda config: spindmft.open("absent"), "absent"),
        (lambda config: spindmft.exact(config, "guess"), "choose among ed"),
        (lambda config: spindmft.run(with_couplings(1j * PAIR)), "real numbers"),
        (lambda config: spindmft.run(with_couplings([[0, 1], [1]])), "differ in length"),
        (lambda config: spindmft.run(with_couplings([[0, np.inf], [1, 0]])), r"file\[0, 1\] is inf"),
        (lambda config: spindmft.run(config).fit("gauss", "xx"), "possible values: gaussian"),
        (lambda config: spindmft.run(config).plot(colour="red"), "--colour"),
    ],
)
def test_bad_input_names_its_cause(small, attempt, message):
    with pytest.raises(spindmft.InputError, match=message):
        attempt(small)


def test_a_warning_points_at_the_callers_line(small):
    with pytest.warns(spindmft.SpindmftWarning, match="coordination") as caught:
        spindmft.geometry(with_couplings(PAIR))
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        spindmft.run(small)
