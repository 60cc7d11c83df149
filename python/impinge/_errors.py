"""What a job, a run or a result can raise."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class InputError(ValueError):
    """The job, its mesh or its folder has faults, and nothing was solved. The message lists all of them."""


class SolveError(RuntimeError):
    """A step has failed, or the results could not be written. `result` has all that was computed."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message)
        self.result = result

    def __reduce__(self) -> tuple[type[SolveError], tuple[str, Result]]:
        return type(self), (str(self), self.result)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C has stopped a run after a step. `result` has all that was computed."""

    def __init__(self, result: Result) -> None:
        super().__init__("the run was stopped")
        self.result = result

    def __reduce__(self) -> tuple[type[Interrupted], tuple[Result]]:
        return type(self), (self.result,)


class ModelWarning(UserWarning):
    """A doubt about the model or the run, as the command line prints it."""
