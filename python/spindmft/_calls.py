"""Calls the compiled core on a thread, so that the caller's own can warn, show progress and take Ctrl-C."""

import inspect
import threading
import warnings
from collections.abc import Callable
from typing import TypeVar

from ._core import Watch
from ._progress import Progress

T = TypeVar("T")

POLL_SECONDS = 0.1
# Work that saves nothing is waited for this long after Ctrl-C, and then left to end by itself.
PATIENCE_SECONDS = 1.0


class SpindmftWarning(UserWarning):
    """A doubt about a config or a result, which the command would print."""


def call(work: Callable[[Watch], T], progress: bool | None = False, saves: bool = False) -> T:
    """Give what `work` gives. If it `saves`, an interruption waits for that; a second one does not."""
    watch, ended, display = Watch(), threading.Event(), Progress(progress)
    values: list[T] = []
    errors: list[BaseException] = []

    def attempt() -> None:
        try:
            values.append(work(watch))
        except BaseException as error:  # noqa: BLE001 - the caller's thread raises it
            errors.append(error)
        ended.set()

    thread = threading.Thread(target=attempt, name="spindmft", daemon=True)
    try:
        thread.start()
        while not ended.wait(POLL_SECONDS):
            _warn(watch, display)
            display.show(*watch.progress())
    except BaseException as interruption:
        watch.stop()
        ended.wait(None if saves and thread.is_alive() else PATIENCE_SECONDS)
        if saves:
            note = f"Then this failed: {errors[0]}" if errors else "The same call, without fresh, continues."
            interruption.add_note(note)
        raise
    finally:
        display.clear()
    _warn(watch, display)
    if errors:
        raise errors.pop().with_traceback(None)
    return values[0]


def _warn(watch: Watch, display: Progress) -> None:
    for message in watch.take_warnings():
        display.clear()
        warnings.warn(message, SpindmftWarning, stacklevel=_level_of_user())


def _level_of_user() -> int:
    level, frame = 0, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level
