"""What a run has computed, in memory or in its folder."""

from __future__ import annotations

import csv
import io
import json
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, overload
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from . import _frame
from ._errors import InputError
from ._frame import Frame

# The mark that keeps a spreadsheet from taking a column's name for a formula.
TEXT_MARK = re.compile(r"""((?:^|[;\t\n\r])[ "]*)'(?=[=+\-@])""")


@dataclass(frozen=True)
class FrameFile:
    """A frame on the disk, and the state of its file when the result was opened."""

    path: Path
    stamp: tuple[int, int] | None

    @staticmethod
    def stamp_of(path: Path) -> tuple[int, int] | None:
        return (path.stat().st_mtime_ns, path.stat().st_size) if path.exists() else None

    def read(self, time: float) -> Frame:
        with _reading(self.path):
            first = self.path.read_bytes()
            if self.stamp_of(self.path) != self.stamp:
                raise InputError(f"{self.path}: a later run has replaced it; give each run its own folder")
            if self.path.suffix != ".pvtu":
                return _frame.parse(time, [first])
            pieces = ElementTree.fromstring(first).iter("Piece")
            return _frame.parse(
                time, [(self.path.parent / own.attrib["Source"]).read_bytes() for own in pieces]
            )


class Frames(Sequence[Frame]):
    """The frames of a run, in order. Each is read when it is asked for."""

    def __init__(self, sources: Sequence[tuple[float, bytes | FrameFile]]) -> None:
        self._sources = list(sources)

    @property
    def times(self) -> NDArray[np.float64]:
        """The time of each frame."""
        return np.array([time for time, _ in self._sources])

    def __len__(self) -> int:
        return len(self._sources)

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> Frames: ...
    def __getitem__(self, index: int | slice) -> Frame | Frames:
        if isinstance(index, slice):
            return Frames(self._sources[index])
        if not self._sources:
            raise IndexError("the run has no frames; set `output.frames`")
        time, source = self._sources[index]
        return _frame.parse(time, [source]) if isinstance(source, bytes) else source.read(time)

    def __repr__(self) -> str:
        return f"<impinge.Frames: {len(self)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The history, the summary and the frames of a run. The manual's page on output says what each holds."""

    history: dict[str, NDArray[np.float64]]
    """Each column of the history, such as `"time"`."""
    summary: dict[str, Any]
    """How the run ended, as in `summary.json`. It is empty while a run is going, and after one was killed."""
    frames: Frames
    """The fields over time."""
    folder: Path | None = None
    """Where the files are, if there are any."""

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Result:
        """Opens the folder of a run, which may still be going.

        Raises:
            InputError: If it holds no run, or a file of it is damaged.
        """
        folder = Path(folder).absolute()
        table, collection, ending = (folder / name for name in ["history.csv", "result.pvd", "summary.json"])
        if not table.is_file():
            raise InputError(f"{folder}: it has no history.csv; name the folder that a run has written")
        with _reading(table):
            history = _read_history(table.read_text(encoding="utf-8-sig"))
        with _reading(ending):
            summary = dict(json.loads(ending.read_bytes())) if ending.exists() else {}
        with _reading(collection):
            listed = ElementTree.parse(collection).iter("DataSet") if collection.exists() else iter([])
            paths = [(float(own.attrib["timestep"]), folder / own.attrib["file"]) for own in listed]
            frames = Frames([(time, FrameFile(path, FrameFile.stamp_of(path))) for time, path in paths])
        return cls(history, summary, frames, folder)

    def __repr__(self) -> str:
        status, rows = self.summary.get("status", "unfinished"), len(self.history.get("time", ()))
        return f"<impinge.Result: {status}, {rows} rows, {len(self.frames)} frames>"


def by_column(names: Sequence[str], rows: NDArray[np.float64]) -> dict[str, NDArray[np.float64]]:
    """The history with these `rows`, which may be in one flat array."""
    return dict(zip(names, rows.reshape(-1, len(names)).T.copy(), strict=True)) if names else {}


def _read_history(text: str) -> dict[str, NDArray[np.float64]]:
    # A run that is going may be in the middle of a row.
    lines = io.StringIO(text[: text.rfind("\n") + 1])
    names = [TEXT_MARK.sub(r"\1", name) for name in next(csv.reader(lines), [])]
    rows = lines.readlines()
    table = np.loadtxt(rows, delimiter=",", quotechar='"', ndmin=2) if rows else np.empty((0, len(names)))
    if table.shape[1] != len(names):
        raise ValueError(f"it has {len(names)} names for {table.shape[1]} columns")
    return by_column(names, table)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turns whatever a damaged file raises into an error that names it."""
    try:
        yield
    except InputError:
        raise
    except (
        OSError,
        ValueError,
        TypeError,
        LookupError,
        OverflowError,
        SyntaxError,
        csv.Error,
        zlib.error,
    ) as error:
        raise InputError(
            f"{path}: it is missing, or not as a run wrote it ({error}); run the job again"
        ) from error
