"""Results open in h5py and in xarray, with named dimensions and plain attributes."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

import h5py
import numpy as np
import xarray

CHECKOUT = Path(__file__).resolve().parent.parent
SPINDMFT = os.environ.get("SPINDMFT", CHECKOUT / "target/release/spindmft")


class Readers(unittest.TestCase):
    def solve(self, config):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        command = [SPINDMFT, "run", CHECKOUT / "configs" / config, "--out", folder.name]
        subprocess.run([*command, "--set", "sampling.samples=4000"], check=True, capture_output=True)
        return Path(folder.name) / "result.h5"

    def test_h5py_sees_the_documented_layout(self):
        with h5py.File(self.solve("heisenberg.toml")) as file:
            self.assertEqual(file["g"].shape, (len(file["time"]), 3, 3))
            self.assertEqual(file["g"].dims[0][0].name, "/time")
            np.testing.assert_array_equal(file["g"][0], np.eye(3) / 4)
            self.assertEqual((file.attrs["format_version"], file.attrs["converged"]), (1, 1))
            self.assertIn('kind = "heisenberg"', file.attrs["config"])
            for name in ["samples", "seconds", "change"]:
                self.assertEqual(len(file["history"][name]), file.attrs["iterations"])

    def test_xarray_names_the_dimensions(self):
        for config, group, dimensions in [
            ("heisenberg.toml", None, ("time", "a", "b")),
            ("five-spins.toml", "sites", ("site", "time", "a", "b")),
            ("hahn-echo.toml", "two_time", ("time", "origin", "a", "b")),
        ]:
            with self.subTest(config), xarray.open_dataset(self.solve(config), engine="h5netcdf", group=group) as data:
                self.assertEqual(data["g"].dims, dimensions)
                self.assertEqual(data["g_errors"].dims, dimensions)

    def test_a_note_added_in_h5py_is_no_damage_but_an_edit_is(self):
        path = self.solve("heisenberg.toml")
        for edit, code in [(lambda file: file.attrs.create("note", "mine"), 0), (self.zero_a_value, 2)]:
            with h5py.File(path, "a") as file:
                edit(file)
            self.assertEqual(
                subprocess.run([SPINDMFT, "export", path], capture_output=True, check=False).returncode, code
            )

    def test_datasets_and_groups_can_be_added(self):
        path = self.solve("five-spins.toml")
        before = subprocess.run([SPINDMFT, "export", path], capture_output=True, check=True).stdout
        with h5py.File(path, "a") as file:
            for name in ["mine", "history/mine", "sites/mine", "own/group"]:
                file[name] = file["time"][:]
                file[name].dims[0].attach_scale(file["time"])
            file["g"].attrs["note"] = "µ" * 9000
        with h5py.File(path) as file:
            self.assertEqual(file["own/group"].dims[0][0].name, "/time")
            self.assertTrue(h5py.h5ds.is_attached(file["sites/g"].id, file["time"].id, 1))
        self.assertEqual(subprocess.run([SPINDMFT, "export", path], capture_output=True, check=True).stdout, before)

    def test_a_later_format_is_named(self):
        path = self.solve("heisenberg.toml")
        with h5py.File(path, "a") as file:
            file.attrs["format_version"] = 99
        refusal = subprocess.run([SPINDMFT, "export", path], capture_output=True, text=True, check=False)
        self.assertIn("format version 99", refusal.stderr)

    @staticmethod
    def zero_a_value(file):
        file["g"][1, 0, 0] = 0


if __name__ == "__main__":
    unittest.main()
