"""The tests take the installed package, and compare it with the binary that SPINDMFT names."""

import os
import signal
import subprocess
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True, scope="session")
def _heeding_ctrl_c():
    """A background job inherits an ignored SIGINT, and the endless runs would then never stop."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def checkout():
    return CHECKOUT


@pytest.fixture
def command():
    def call(*words, code=0):
        binary = os.environ.get("SPINDMFT", CHECKOUT / "target/release/spindmft")
        finished = subprocess.run([binary, *map(str, words)], capture_output=True, text=True, check=False)
        assert finished.returncode == code, finished.stderr
        return finished

    return call


@pytest.fixture
def small():
    return {"model": {"kind": "heisenberg"}, "time": {"max": 4, "steps": 16}, "sampling": {"samples": 2000}}
