"""A job: the tables of a job file, and what can be done with them."""

from __future__ import annotations

import operator
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native, _toml
from ._errors import InputError, Interrupted, SolveError
from ._mesh import Mesh, as_mesh
from ._result import Frames, Result
from ._simulation import Simulation
from ._watch import ProgressOption, watched

if TYPE_CHECKING:
    import meshio

MESH_KEY = "model.mesh"
MOST_THREADS = 1024

StrPath = str | os.PathLike[str]


class Job:
    """A model and its settings, with the tables and keys of a job file.

    `job["solve.end_time"]` reads, sets or deletes a key, as `--set` names it. What is read cannot be changed, so set a key by
    its whole name. `job["model.mesh"]` may be a path, a `Mesh` or a `meshio.Mesh`.

    Args:
        tables: A dict as a job file would give it. Lists may be tuples or NumPy arrays, and `None` leaves a key out.
        mesh: What to take for `model.mesh`.
        base: The folder that relative paths start from; by default the current one.
    """

    def __init__(
        self,
        tables: Mapping[str, Any] | None = None,
        mesh: Mesh | meshio.Mesh | StrPath | None = None,
        *,
        base: StrPath = ".",
    ) -> None:
        tables = {} if tables is None else tables
        model = tables.get("model") if isinstance(tables, Mapping) else None
        self._mesh = as_mesh(model.get("mesh")) if isinstance(model, Mapping) else None
        if self._mesh is not None:
            tables = {**tables, "model": {**tables["model"], "mesh": None}}
        self._native = _native.NativeJob(_toml.document(tables), base)
        if mesh is not None:
            self[MESH_KEY] = mesh

    @classmethod
    def load(cls, path: StrPath) -> Job:
        """Reads a job file, or a whole Abaqus or CalculiX deck. Its paths start from its own folder.

        Raises:
            InputError: If it cannot be read. The keys of a job are checked only when it runs.
        """
        job = cls()
        job._native = _native.NativeJob.read(path)
        return job

    def __getitem__(self, key: str) -> Any:
        if key == MESH_KEY and self._mesh is not None:
            return self._mesh
        if (text := self._native.get(key)) is None:
            raise KeyError(key)
        return _toml.loads(text)

    def __setitem__(self, key: str, value: object) -> None:
        mesh = as_mesh(value) if key == MESH_KEY else None
        if value is not None and mesh is None:
            self._native.set(key, _toml.dumps(value, key))
        elif self._native.get(key) is not None:
            self._native.set(key, "")
        if key == MESH_KEY or self._native.get(MESH_KEY) is not None:
            self._mesh = mesh

    def __delitem__(self, key: str) -> None:
        if key not in self:
            raise KeyError(key)
        self[key] = None

    def __contains__(self, key: str) -> bool:
        return (key == MESH_KEY and self._mesh is not None) or self._native.get(key) is not None

    # Without this, Python would iterate by asking for the keys 0, 1 and so on.
    __iter__ = None

    def to_dict(self) -> dict[str, Any]:
        """A copy of its tables, without a mesh that is in memory."""
        return tomllib.loads(self._native.tables())

    def copy(self) -> Job:
        """A job that can be changed apart from this one."""
        job = type(self)()
        job._native, job._mesh = self._native.copy(), self._mesh
        return job

    __copy__ = copy

    def __getstate__(self) -> tuple[str, Path, Mesh | None]:
        return self._native.tables(), self._native.base, self._mesh

    def __setstate__(self, state: tuple[str, Path, Mesh | None]) -> None:
        self._native, self._mesh = _native.NativeJob(state[0], state[1]), state[2]

    def start(self, *, threads: int | None = None) -> Simulation:
        """Checks the job, and sets up its state at time 0. `threads` is as in `run`.

        Raises:
            InputError: With every fault of the job.
        """
        arguments, monitor = (*self._snapshot(), _thread_count(threads)), _native.Monitor()
        return Simulation(watched(lambda: _native.Run(*arguments, monitor), monitor, False), monitor)

    def run(
        self,
        out: StrPath | None = None,
        *,
        resume: bool = False,
        threads: int | None = None,
        progress: ProgressOption = True,
    ) -> Result:
        """Solves the job as `impinge run` does. Other Python threads go on meanwhile.

        Args:
            out: The folder for the results. Without one no file is written, and all frames stay in memory.
            resume: Goes on from the checkpoint in that folder.
            threads: By default one for each core. Explicit results do not depend on it.
            progress: Whether a run of more than a second shows its progress on standard error; or a function that is
                given a `Progress` about ten times a second. What that raises stops the run.

        Raises:
            InputError: With every fault of the job, or if the folder cannot be used.
            SolveError: If a step fails, or a file cannot be written.
            Interrupted: On Ctrl-C. The folder then has a checkpoint.
        """
        if out is None:
            if resume:
                raise InputError("only a run into a folder can be resumed; give `out`")
            simulation = self.start(threads=threads)
            simulation.advance(progress=progress)
            return simulation.result()
        folder, monitor = Path(out), _native.Monitor()
        arguments = (*self._snapshot(), folder, bool(resume), _thread_count(threads))
        errors: list[str | None] = []
        try:
            watched(lambda: errors.append(_native.record(*arguments, monitor)), monitor, progress)
        except KeyboardInterrupt:
            if not errors:
                raise
            raise Interrupted(_saved(folder)) from None
        if errors[0] is not None:
            raise SolveError(errors[0], _saved(folder))
        return Result.load(folder)

    def _snapshot(self) -> tuple[_native.NativeJob, _native.NativeMesh | None]:
        """The job and its mesh, safe from later changes."""
        return self._native.copy(), self._mesh._native if self._mesh else None

    def __repr__(self) -> str:
        tables = self.to_dict()
        return f"<impinge.Job {tables.pop('title', '')!r}: {', '.join(tables)}>"


def _thread_count(threads: int | None) -> int:
    """The solver takes 0 for one on each core."""
    if threads is not None and not 1 <= operator.index(threads) <= MOST_THREADS:
        raise InputError(f"threads must be from 1 to {MOST_THREADS}, not {threads}")
    return operator.index(threads or 0)


def _saved(folder: Path) -> Result:
    """What a run that did not finish has left, which is nothing if it could not write."""
    try:
        return Result.load(folder)
    except InputError:
        return Result({}, {}, Frames([]))
