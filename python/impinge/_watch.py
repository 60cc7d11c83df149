"""Waits for the solver on another thread, and meanwhile shows progress, passes warnings on and answers Ctrl-C."""

from __future__ import annotations

import atexit
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from . import _native
from ._errors import ModelWarning

# The seconds between two looks at a run.
INTERVAL = 0.1
# A run shows no progress until it has lasted this many seconds.
PATIENCE = 1.0
# In a log, lines of progress are at least and at most this many seconds apart.
LINE_INTERVALS = (2.0, 60.0)

T = TypeVar("T")

atexit.register(_native.stop_meshing)


@dataclass(frozen=True)
class Progress:
    """Where a run stands."""

    done: float
    """The share that is done of the run, or of its present stage."""
    time: float
    """The simulated time."""
    step: int
    """The steps taken."""
    energy_error: float
    """That of the last row of the history."""
    stage: str | None
    """The name of the stage, if the run has stages."""

    def __str__(self) -> str:
        stage = f"  stage {self.stage}" if self.stage else ""
        error = f"energy error {abs(self.energy_error):.2%}"
        return f"{int(100 * self.done):3}%  time {self.time:.4g}  step {self.step}  {error}{stage}"


ProgressOption = bool | Callable[[Progress], object]


class ProgressLine:
    """Shows progress on standard error: in one line on a terminal or in a notebook, and else in ever fewer lines."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._next = self._began + PATIENCE
        self._width = 0

    def __call__(self, progress: Progress) -> None:
        now = time.monotonic()
        if now < self._next or sys.stderr is None:
            return
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            print(f"\r{progress!s:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(str(progress))
        else:
            print(progress, file=sys.stderr, flush=True)
            self._next = now + min(max((now - self._began) / 5, LINE_INTERVALS[0]), LINE_INTERVALS[1])

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


def watched(work: Callable[[], T], monitor: _native.Monitor, progress: ProgressOption) -> T:
    """The outcome of `work`, which reports to the `monitor`.

    Whatever is raised meanwhile, such as `KeyboardInterrupt`, stops the work after its present step, and is then raised
    here. A second Ctrl-C does not wait for that step.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:  # noqa: BLE001
            outcome.set_exception(error)

    line = ProgressLine()
    show = progress if callable(progress) else line if progress else None
    monitor.set_stopping(False)
    threading.Thread(target=run, name="impinge", daemon=True).start()
    try:
        is_done = False
        while not is_done:
            is_done = bool(wait([outcome], INTERVAL).done)
            standing, doubts = monitor.take_news()
            for doubt in doubts:
                line.clear()
                warnings.warn(doubt, ModelWarning, stacklevel=_caller_level())
            if standing and show:
                show(Progress(*standing))
    except BaseException:
        monitor.set_stopping(True)
        while not wait([outcome], INTERVAL).done:
            pass
        raise
    finally:
        line.clear()
    return outcome.result()


def _caller_level() -> int:
    """The `stacklevel` of the innermost call from outside this package."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    return level
