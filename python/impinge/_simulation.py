"""A run that advances a part at a time."""

from __future__ import annotations

import json
import math
import operator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from . import _frame, _native
from ._errors import InputError, Interrupted, SolveError
from ._result import Frames, Result, by_column
from ._watch import ProgressOption, watched

if TYPE_CHECKING:
    from ._frame import Frame

MOST_STEPS = 2**63


class Simulation:
    """A model in motion, from `Job.start`. It writes no files, and takes just the steps that a whole run takes.

    Its arrays are copies, with three columns and a row for each node. The rows are in the order of the frames, and
    `node_ids` gives their numbers in the mesh.
    """

    def __init__(self, run: _native.Run, monitor: _native.Monitor) -> None:
        self._run, self._monitor = run, monitor
        self._frames: dict[float, bytes] = {}

    def advance(
        self, to: float | None = None, *, steps: int | None = None, progress: ProgressOption = True
    ) -> None:
        """Goes on to the first step that ends at or after the time `to`, or by some `steps`, or else to the end.

        It never passes the job's own end. `progress` is as in `Job.run`.

        Raises:
            SolveError: If a step fails. The simulation keeps its last good state.
            Interrupted: On Ctrl-C. The simulation can go on.
        """
        time, count = None if to is None else float(to), None if steps is None else operator.index(steps)
        if (time is not None and math.isnan(time)) or (count is not None and not 0 <= count < MOST_STEPS):
            raise InputError(f"cannot advance to the time {to} or by {steps} steps")
        try:
            error = watched(lambda: self._run.advance(time, count, self._monitor), self._monitor, progress)
        except KeyboardInterrupt as interrupt:
            # After a second Ctrl-C the last step is still under way, and there is nothing to read.
            if isinstance(interrupt.__context__, KeyboardInterrupt):
                raise
            raise Interrupted(self.result()) from None
        if error is not None:
            raise SolveError(error, self.result())

    @property
    def time(self) -> float:
        """The simulated time."""
        return self._run.standing()[0]

    @property
    def step(self) -> int:
        """The steps taken."""
        return self._run.standing()[1]

    @property
    def finished(self) -> bool:
        """Whether the end time, the most steps, or the condition to stop has been reached."""
        return self._run.standing()[2]

    @property
    def positions(self) -> NDArray[np.float64]:
        """The deformed position of each node."""
        return self._run.nodes()[0][0]

    @property
    def displacements(self) -> NDArray[np.float64]:
        """The displacement of each node."""
        return self._run.nodes()[0][1]

    @property
    def velocities(self) -> NDArray[np.float64]:
        """The velocity of each node."""
        return self._run.nodes()[0][2]

    @property
    def node_ids(self) -> NDArray[np.int64]:
        """The number of each node in the mesh."""
        return self._run.nodes()[1]

    @property
    def history(self) -> dict[str, NDArray[np.float64]]:
        """Each column of the history so far."""
        return by_column(*self._run.history())

    def frame(self) -> Frame:
        """All fields at the present time."""
        return _frame.parse(self.time, [self._run.present_file()])

    def result(self) -> Result:
        """All that has been recorded so far. Before the end, the status in its summary is `interrupted`."""
        self._frames.update(self._run.take_frames())
        return Result(self.history, json.loads(self._run.summary()), Frames(list(self._frames.items())))

    def __repr__(self) -> str:
        return f"<impinge.Simulation at time {self.time:g}, step {self.step}>"
