"""Finds the yield stress that gives a Taylor rod its measured final length.

Run it with `python fit_yield_stress.py [LENGTH]`, in metres. It needs SciPy.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.optimize import brentq

import impinge

ROD = Path(__file__).resolve().parents[2] / "examples" / "taylor_axisymmetric.toml"


def final_length(job: impinge.Job, yield_stress: float) -> float:
    job["material.copper.yield_stress"] = yield_stress
    return float(np.ptp(job.run().frames[-1].points[:, 1]))


def main(measured: float = 0.023) -> None:
    job = impinge.Job.load(ROD)
    job["output.frames"] = 1
    # A softer rod takes longer to stop.
    job["solve.end_time"] = 120e-6
    fitted = brentq(lambda stress: final_length(job, stress) - measured, 300e6, 900e6, rtol=1e-4)
    print(f"{fitted / 1e6:.1f} MPa gives {final_length(job, fitted) * 1e3:.2f} mm")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
