"""A finite element solver for contact and impact in 1D, 2D and 3D.

Load or build a `Job`, run it, and read its `Result`::

    job = impinge.Job.load("taylor_rod.toml")
    job["solve.end_time"] = 40e-6
    result = job.run()
    result.history["kinetic_energy"]
"""

from . import _native
from ._errors import InputError, Interrupted, ModelWarning, SolveError
from ._frame import Frame
from ._job import Job
from ._mesh import Mesh
from ._result import Frames, Result
from ._simulation import Simulation
from ._watch import Progress

__version__ = _native.VERSION
__all__ = [
    "Frame",
    "Frames",
    "InputError",
    "Interrupted",
    "Job",
    "Mesh",
    "ModelWarning",
    "Progress",
    "Result",
    "Simulation",
    "SolveError",
]

# Tracebacks and help show the names that users write.
for _name in __all__:
    globals()[_name].__module__ = __name__
