"""Noh's comparison of time schemes: the energy of a ball that bounces off four cushions.

Run it with `python compare_schemes.py [PICTURE]`. It needs Matplotlib.
"""

import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

import impinge

CAROM = Path(__file__).resolve().parents[2] / "examples" / "carom.toml"
# The five methods of the thesis, and the update that keeps the energy.
METHODS = [
    ("newmark", "none"),
    ("bathe", "none"),
    ("chaudhary_bathe", "none"),
    ("newmark", "nodal"),
    ("bathe", "nodal"),
    ("newmark", "conserving"),
]


def main(picture: str = "schemes.png") -> None:
    job = impinge.Job.load(CAROM)
    figure, axes = plt.subplots(layout="constrained")
    for scheme, update in METHODS:
        job["solve.scheme"] = scheme
        job["solve.impact_update"] = update
        # Some of these gain energy, which is the point here, and would be warned of.
        with warnings.catch_warnings(action="ignore", category=impinge.ModelWarning):
            history = job.run().history
        energy = history["kinetic_energy"] + history["internal_energy"]
        axes.semilogy(history["time"], energy / energy[0], label=f"{scheme}, {update}")
        print(f"{scheme:16} {update:11} {energy[-1] / energy[0]:.3f}")
    axes.set(xlabel="time", ylabel="energy over the initial one", title="A ball between four cushions")
    axes.legend(title="scheme, impact update", loc="upper left")
    figure.savefig(picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
