"""Keys and meshes."""

import copy
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import impinge


def test_keys_are_read_set_and_deleted(rod):
    other = copy.deepcopy(rod)
    rod["initial.rod.velocity"] = np.array([0, -100.5], np.float32)
    rod['probe."a.b"'] = {"at": (0, np.int64(0)), "interpolate": np.True_, "body": None}
    rod["title"] = 'a "b" \\c\n\N{BOMB}'
    del rod["output.frames"]
    assert rod["initial"] == {"rod": {"velocity": [0, -100.5]}}
    assert rod.to_dict()["probe"] == {"a.b": {"at": [0, 0], "interpolate": True}}
    assert rod["title"] == impinge.Job(rod.to_dict())["title"] == 'a "b" \\c\n\N{BOMB}'
    assert "output.frames" not in rod
    assert other["output.frames"] == 8
    with pytest.raises(KeyError):
        del rod["output.frames"]


def test_a_change_that_the_job_would_not_see_is_refused(rod):
    with pytest.raises(TypeError, match="whole name"):
        rod["solve"]["steps"] = 5
    with pytest.raises(TypeError, match="whole name"):
        rod["initial"]["rod"]["velocity"][1] = 0
    own = copy.deepcopy(rod["initial"])
    own["rod"]["velocity"][1] = -1
    rod["initial"] = own
    assert rod["initial.rod.velocity"] == [0, -1]


def test_paths_keep_their_meaning_in_another_folder(root, monkeypatch, tmp_path):
    monkeypatch.chdir(root)
    loaded = impinge.Job.load("examples/two_bars.toml")
    built = impinge.Job(loaded.to_dict(), base="examples")
    monkeypatch.chdir(tmp_path)
    assert_array_equal(built.run().history["kinetic_energy"], loaded.run().history["kinetic_energy"])
    shutil.copy(root / "examples" / loaded["model.mesh"], "a b.msh")
    assert impinge.Job(loaded.to_dict(), Path("a b.msh")).run().summary["status"] == "finished"


def test_a_mesh_from_arrays_has_the_exact_answer(bar):
    frame = bar.run().frames[-1]
    by_node = np.argsort(frame.point_data["node_id"])
    assert_allclose(frame.point_data["displacement"][by_node, 0], np.linspace(0, 0.01, 11), atol=1e-12)


@pytest.mark.parametrize("version", ["gmsh", "gmsh22"])
@pytest.mark.parametrize("name", ["taylor_axisymmetric", "patch_3d", "carom"])
def test_a_mesh_of_meshio_is_that_of_its_file(name, version, root):
    job = impinge.Job.load(root / f"examples/{name}.toml")
    job["solve.max_steps"] = 20
    path = root / "examples" / job["model.mesh"]
    if version == "gmsh22":
        meshio.write("old.msh", meshio.read(path), version)
        job["model.mesh"] = path = Path("old.msh").absolute()
    of_file = job.run().history
    job["model.mesh"] = meshio.read(path, "gmsh")
    for column, values in job.run().history.items():
        assert_array_equal(values, of_file[column], column)


CUBE = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]]


@pytest.mark.parametrize(
    ("kind", "corners", "edges", "volume"),
    [
        ("tetra10", [0, 1, 3, 4], "01 12 20 03 13 23", 1 / 6),
        ("wedge15", [0, 1, 3, 4, 5, 7], "01 12 20 34 45 53 03 14 25", 1 / 2),
        ("hexahedron20", range(8), "01 12 23 30 45 56 67 74 04 15 26 37", 1),
        ("pyramid", range(5), "", 1 / 3),
    ],
)
def test_cells_have_their_nodes_in_the_order_of_meshio(kind, corners, edges, volume):
    points = np.array(CUBE, float)[list(corners)]
    points = np.array([*points, *(points[[int(a), int(b)]].mean(axis=0) for a, b in edges.split())])
    mesh = impinge.Mesh(points, [(kind, [np.arange(len(points))])], {"part": [True]})
    material = {"young": 1, "poisson": 0.2, "density": 1}
    tables = {"model": {"mesh": mesh}, "material": {"m": material}, "body": {"part": {"material": "m"}}}
    result = impinge.Job(tables | {"solve": {"end_time": 1}}).run()
    assert result.summary["bodies"]["part"]["mass"] == pytest.approx(volume, rel=1e-12)


def test_the_sets_of_meshio_are_groups(bar):
    blocks = [("line", [[0, 1]]), ("line", [[1, 2]])]
    sets = {"cell_sets": {"soft": [[0], []], "stiff": [[], [0]]}, "point_sets": {"foot": [0], "end": [2]}}
    bar["model.mesh"] = meshio.Mesh([[0, 0], [1, 0], [2, 0]], blocks, **sets)
    bar["body"] = {"soft": {"material": "unit"}, "stiff": {"material": "unit", "area": 4}}
    assert bar.run().frames[-1].point_data["displacement"].max() == pytest.approx(0.0125)


def test_a_deck_is_a_job():
    nodes = "".join(f"{number},{x},{y},{z}\n" for number, (x, y, z) in enumerate(CUBE, 1))
    Path("cube.inp").write_text(
        f"*NODE,NSET=N\n{nodes}*ELEMENT,TYPE=C3D8,ELSET=E\n1,1,2,3,4,5,6,7,8\n*MATERIAL,NAME=M\n*ELASTIC\n1,0\n"
        "*SOLID SECTION,ELSET=E,MATERIAL=M\n*STEP\n*STATIC\n*BOUNDARY\nN,1,3\n*DLOAD\n1,P2,3\n*EL FILE\nS\n*END STEP\n"
    )
    job = impinge.Job.load("cube.inp")
    assert job["material.M.young"] == 1
    with pytest.warns(impinge.ModelWarning, match="passed over"):
        assert job.run().history["N.reaction_z"][-1] == pytest.approx(3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"points": [[0, 0], [1]]}, "differ in length"),
        ({"points": np.zeros((2, 4))}, "1 to 3 numbers"),
        ({"points": [0, np.nan]}, "finite"),
        ({"points": ["a", "b"]}, "1 to 3 numbers"),
        ({"cells": {"polygon": [[0, 1]]}}, "not solved"),
        ({"cells": {"line": [[0, 1, 1]]}}, "row of 2 nodes"),
        ({"cells": {"line": [[0, 2]]}}, "index 2"),
        ({"cells": {"line": [[-1, 1]]}}, "index -1"),
        ({"cells": {"line": [[0.5, 1]]}}, "whole numbers"),
        ({"groups": {"g": [1]}}, "`g` has the index 1"),
        ({"groups": {"g": [False]}}, "`g` is empty"),
        ({"node_groups": {"g": [True]}}, "whole numbers"),
    ],
)
def test_a_bad_mesh_is_refused(change, words):
    with pytest.raises(impinge.InputError, match=words):
        impinge.Mesh(**{"points": [0, 1], "cells": {"line": [[0, 1]]}} | change)
