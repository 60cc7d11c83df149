"""Reads the Taylor rod's result with meshio, a reader that shares no code with ours.

Usage: read_result.py FOLDER
"""

import json
import sys
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
from numpy.testing import assert_allclose, assert_equal

POINT_FIELDS = {
    "displacement",
    "velocity",
    "contact_force",
    "contact_pressure",
    "contact_status",
    "wear",
    "principal_stress",
    "contact_shear",
    "contact_gap",
    "stress",
    "von_mises",
    "plastic_strain",
    "reaction",
    "node_id",
}
CELL_FIELDS = {"stress", "von_mises", "plastic_strain", "body", "strain", "element_id"}


def check_frame(frame: meshio.Mesh, start: meshio.Mesh) -> None:
    """The fields are all there and agree with each other."""
    assert_equal(set(frame.point_data), POINT_FIELDS)
    assert_equal(set(frame.cell_data), CELL_FIELDS)
    moved = start.points + frame.point_data["displacement"]
    assert_allclose(frame.points, moved, atol=1e-12)

    xx, yy, zz, xy, yz, xz = frame.cell_data["stress"][0].T
    normal = (xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2
    von_mises = np.sqrt(normal / 2 + 3 * (xy**2 + yz**2 + xz**2))
    assert_allclose(frame.cell_data["von_mises"][0].ravel(), von_mises, equal_nan=False)


def main(folder: Path) -> None:
    summary = json.loads((folder / "summary.json").read_text())
    entries = ElementTree.parse(folder / "result.pvd").findall(".//DataSet")
    frames = [meshio.read(folder / entry.attrib["file"]) for entry in entries]
    assert_equal(float(entries[-1].attrib["timestep"]), summary["time"])
    for frame in frames:
        assert_equal(len(frame.points), summary["nodes"])
        assert_equal(len(frame.cells_dict["hexahedron"]), summary["elements"])
        check_frame(frame, frames[0])

    x, y, z = 1e3 * frames[-1].points.T
    length, radius = np.ptp(z), np.hypot(x, y).max()
    print(f"{len(frames)} frames; length {length:.2f} mm, foot radius {radius:.2f} mm")
    assert_allclose([length, radius], [21.4, 7.2], atol=0.2)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
