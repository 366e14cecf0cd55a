"""The package as a guest in a process: signals, threads, the command and a notebook."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from jupyter_client.manager import run_kernel

import spindmft

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
ENDLESS = {"model.kind": "heisenberg", "time.max": 10, "sampling.samples": 1e13}


def interrupt_when(is_due):
    """This thread needs the GIL, so it also shows that a run has released it."""

    def wait():
        while not is_due():
            time.sleep(0.002)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=wait, daemon=True).start()


def test_ctrl_c_saves_and_the_same_call_continues(small):
    small["sampling"]["samples"] = 20_000_000
    interrupt_when(Path("run/result.h5").exists)
    with pytest.raises(KeyboardInterrupt) as interruption:
        spindmft.run(small, out="run", threads=1)
    assert "continues" in interruption.value.__notes__[0]
    stopped = spindmft.open("run")
    assert not stopped.converged
    continued = spindmft.run(small, out="run")
    assert continued["history/threads"][0] == 1 and continued["history/seconds"][0] == stopped["history/seconds"][0]
    assert continued.g.identical(spindmft.run(small).g)


def test_progress_shows_and_ctrl_c_ends_the_work(monkeypatch):
    written = []
    with monkeypatch.context() as patch:
        patch.setattr(sys.stderr, "write", written.append)
        interrupt_when(lambda: any("iteration" in text for text in written))
        with pytest.raises(KeyboardInterrupt):
            spindmft.run(ENDLESS, progress=True)
    assert "".join(written).endswith(" \r")
    for thread in [thread for thread in threading.enumerate() if thread.name == "spindmft"]:
        thread.join(60)
        assert not thread.is_alive()


def test_the_package_brings_the_command(checkout, command):
    def own(*words):
        return subprocess.run([sys.executable, "-m", "spindmft", *words], capture_output=True, text=True, check=False)

    assert own("--version").stdout == f"spindmft {spindmft.__version__}\n"
    assert own("run", "absent.toml").returncode == 2
    assert own("run", checkout / "configs/heisenberg.toml", "--set=sampling.samples=1000", "--out=run").returncode == 0
    assert own("export", "run").stdout == command("export", "run").stdout


@pytest.mark.parametrize("name", ["fluorite", "nv_bath", "spinning_powder"])
def test_example(name):
    exec((EXAMPLES / f"{name}.py").read_text(), {})  # noqa: S102 - the project's own script
    assert Path(f"{name}.svg").exists()


def test_example_in_a_notebook():
    messages = []
    with run_kernel(kernel_name="python3") as client:
        for cell in [(EXAMPLES / "heisenberg.py").read_text(), "result", "result.plot()"]:
            reply = client.execute_interactive(cell, output_hook=messages.append, timeout=300)
            assert reply["content"]["status"] == "ok", reply["content"]
        shown = [message["content"]["data"] for message in messages if message["msg_type"] == "execute_result"]
        assert "<img" in shown[0]["text/html"] and "<svg" in shown[1]["image/svg+xml"]

        bars = []

        def interrupt_at_progress(message):
            if "<progress" in message["content"].get("data", {}).get("text/html", ""):
                bars.append(message)
                if len(bars) == 1:
                    client.parent.interrupt_kernel()

        reply = client.execute_interactive(f"spindmft.run({ENDLESS})", output_hook=interrupt_at_progress, timeout=300)
        assert reply["content"]["ename"] == "KeyboardInterrupt"
