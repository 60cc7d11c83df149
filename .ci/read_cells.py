"""Solves a unit cube, square or line in every type of cell, and opens its frames.

The readers are meshio and VTK, on which ParaView is built. They share no code with ours.

Usage: read_cells.py PROGRAM FOLDER
"""

import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
from numpy.testing import assert_allclose, assert_equal
from vtkmodules.util.numpy_support import vtk_to_numpy  # type: ignore[import-not-found]
from vtkmodules.vtkCommonCore import vtkVersion  # type: ignore[import-not-found]
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter  # type: ignore[import-not-found]
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader  # type: ignore[import-not-found]

LINE = "Point(1) = {0, 0, 0}; Extrude {1, 0, 0} { Point{1}; Layers{2}; }\n"
TRIANGLES = LINE + "Extrude {0, 1, 0} { Curve{1}; Layers{2}; }\n"
QUADS = LINE + "Extrude {0, 1, 0} { Curve{1}; Layers{2}; Recombine; }\n"
LAYERS = "Extrude {0, 0, 1} { Surface{5}; Layers{2}; Recombine; }\n"
FREE = "Extrude {0, 0, 1} { Surface{5}; }\nMesh.MeshSizeMin = 0.5;\n"
QUADRATIC = "Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1;\n"

# Our name of each type, its dimension, its script, and meshio's name of it in a frame.
CELLS = [
    ("line2", 1, LINE, "line"),
    ("tri3", 2, TRIANGLES, "triangle"),
    ("tri6", 2, TRIANGLES + QUADRATIC, "triangle6"),
    ("quad4", 2, QUADS, "quad"),
    ("quad8", 2, QUADS + QUADRATIC, "quad8"),
    ("quad9", 2, QUADS + "Mesh.ElementOrder = 2;\n", "quad9"),
    ("tet4", 3, TRIANGLES + FREE, "tetra"),
    ("tet10", 3, TRIANGLES + FREE + QUADRATIC, "tetra10"),
    ("pyramid5", 3, QUADS + FREE, "pyramid"),
    ("hex8", 3, QUADS + LAYERS, "hexahedron"),
    ("hex20", 3, QUADS + LAYERS + QUADRATIC, "hexahedron20"),
    ("prism6", 3, TRIANGLES + LAYERS, "hexahedron"),
    ("prism15", 3, TRIANGLES + LAYERS + QUADRATIC, "hexahedron20"),
]
STRAIN = 1e-3


def job(dimension: int) -> str:
    """A uniform stretch along x, without lateral contraction."""
    text = f"""
        model.mesh = "cells.geo"
        model.geometry = "{["1d", "plane_stress", "3d"][dimension - 1]}"
        model.strain = "small"
        material.m.young = 1
        material.m.poisson = 0
        body.all.material = "m"
        group.left.box = {[[-0.01] * dimension, [0.01, 2, 2][:dimension]]}
        group.right.box = {[[0.99, -1, -1][:dimension], [2] * dimension]}
        fix.right.x = {STRAIN}
        solve = {{ scheme = "static", steps = 1 }}
        output.frames = 1
    """
    return text + "".join(f"fix.left.{axis} = 0\n" for axis in "xyz"[:dimension])


def check_in_meshio(path: Path, cell_type: str) -> None:
    frame = meshio.read(path)
    assert cell_type in frame.cells_dict, frame.cells_dict.keys()
    assert all(block.data.dtype.kind in "iu" for block in frame.cells)
    assert_allclose(frame.point_data["von_mises"], STRAIN, rtol=1e-6)
    assert_allclose(np.concatenate(frame.cell_data["strain"])[:, 0], STRAIN, rtol=1e-6)
    assert_allclose(np.abs(frame.point_data["reaction"][:, 0].sum()), 0, atol=1e-9)
    assert_equal(len(set(frame.point_data["node_id"])), len(frame.points))


def check_in_vtk(path: Path, dimension: int) -> None:
    """A node out of order would change the size of its cell."""
    reader, sizes = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
    reader.SetFileName(str(path))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    grid, measure = sizes.GetOutput(), ["Length", "Area", "Volume"][dimension - 1]
    size = vtk_to_numpy(grid.GetCellData().GetArray(measure))
    assert size.min() > 0, size
    assert_allclose(size.sum(), 1 + STRAIN, rtol=1e-6)
    von_mises = vtk_to_numpy(grid.GetPointData().GetArray("von_mises"))
    assert_allclose(von_mises, STRAIN, rtol=1e-6)


def main(program: str, folder: Path) -> None:
    folder.mkdir(exist_ok=True)
    for name, dimension, script, cell_type in CELLS:
        (folder / "cells.geo").write_text(script)
        (folder / "cells.toml").write_text(job(dimension))
        listing = subprocess.check_output([program, "mesh", folder / "cells.geo"], text=True)
        assert name in listing, listing
        for compress in ("false", "true"):
            options = [
                "--quiet",
                "--out",
                str(folder / "out"),
                "--set",
                f"output.compress={compress}",
            ]
            subprocess.run([program, "run", folder / "cells.toml", *options], check=True)
            check_in_meshio(folder / "out/frames/frame_00001.vtu", cell_type)
            check_in_vtk(folder / "out/frames/frame_00001.vtu", dimension)
    print(f"{len(CELLS)} types of cell open in meshio and in VTK {vtkVersion.GetVTKVersion()}")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
