"""The progress of a run, in a notebook or a terminal."""

import datetime
import html
import shutil
import sys
import time
from typing import Any

# A run that ends sooner shows nothing.
SILENT_SECONDS = 0.5
BAR_WIDTH = 20


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Progress:
    """One line that rewrites itself. `is_wanted=None` shows it in a notebook or a terminal, and not in a log."""

    def __init__(self, is_wanted: bool | None) -> None:
        self._in_notebook = _in_notebook()
        has_viewer = self._in_notebook or (sys.stderr is not None and sys.stderr.isatty())
        self._is_wanted = has_viewer if is_wanted is None else is_wanted
        self._begun = time.monotonic()
        self._line = ""
        self._display: Any = None

    def show(self, share: float, seconds_left: float, doing: str) -> None:
        if not self._is_wanted or time.monotonic() - self._begun < SILENT_SECONDS:
            return
        share = share if 0 <= share <= 1 else 0
        text = f"{share:4.0%}  {doing or 'setting up'}"
        if 1 <= seconds_left < 1e9:
            text += f", about {datetime.timedelta(seconds=round(seconds_left))} left"
        if self._in_notebook:
            self._write(f'<progress value="{share:.3f}"></progress> {html.escape(text)}')
        else:
            bar = ("#" * round(share * BAR_WIDTH)).ljust(BAR_WIDTH, "-")
            self._write(f"{bar} {text}"[: shutil.get_terminal_size().columns - 1])

    def clear(self) -> None:
        self._write("")

    def _write(self, line: str) -> None:
        if line == self._line:
            return
        if not self._in_notebook:
            print(f"\r{line.ljust(len(self._line))}", end="" if line else "\r", file=sys.stderr, flush=True)
        elif self._display is None:
            self._display = sys.modules["IPython"].display.display({"text/html": line}, raw=True, display_id=True)
        else:
            self._display.update({"text/html": line}, raw=True)
        self._line = line
