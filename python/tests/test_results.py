"""Results are those of the command line, in a folder and in memory."""

import json
import pickle
import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import impinge


def assert_same(first, second):
    assert list(first) == list(second)
    for name in first:
        assert first[name].tobytes() == second[name].tobytes(), name


@pytest.mark.parametrize("name", ["taylor_axisymmetric", "hertz", "struck_stack", "pendulum"])
def test_every_way_to_run_gives_the_bits_of_the_command(name, root, command):
    path = root / f"examples/{name}.toml"
    assert command("run", path, "--out", "command").returncode == 0
    saved = impinge.Result.load("command")
    in_memory = impinge.Job.load(path).run()
    assert [own.name for own in Path().iterdir()] == ["command"]
    for result in [in_memory, impinge.Job.load(path).run("python", threads=1)]:
        assert_same(result.history, saved.history)
        assert_array_equal(result.frames.times, saved.frames.times)
        assert_same(result.frames[-1].point_data, saved.frames[-1].point_data)
        assert_same(result.frames[-1].cell_data, saved.frames[-1].cell_data)
        varying = {"seconds": None, "threads": None}
        assert result.summary | varying == saved.summary | varying
    assert Path("python/history.csv").read_bytes() == Path("command/history.csv").read_bytes()


@pytest.mark.parametrize("compress", [False, True])
def test_a_frame_is_what_meshio_and_pyvista_read(compress, root):
    import pyvista

    job = impinge.Job.load(root / "examples/patch_3d.toml")
    job["output.compress"] = compress
    frame = job.run("out").frames[-1]
    path = max(Path("out/frames").glob("*.vtu"))
    read, made = meshio.read(path), frame.to_meshio()
    assert_array_equal(made.points, read.points)
    assert_same(made.point_data, read.point_data)
    for ours, theirs in zip(made.cells, read.cells, strict=True):
        assert ours.type == theirs.type
        assert_array_equal(ours.data, theirs.data)
    assert_array_equal(np.concatenate(made.cell_data["stress"]), np.concatenate(read.cell_data["stress"]))
    read, made = pyvista.read(path), frame.to_pyvista()
    assert made.volume == read.volume > 0
    assert_array_equal(made.point_data["displacement"], read.point_data["displacement"])
    assert_array_equal(made.cell_data["stress"], read.cell_data["stress"])


def test_the_pieces_of_several_ranks_are_joined(rod):
    whole = rod.run("out").frames[-1]
    last = max(Path("out/frames").glob("*.vtu"))
    last.with_suffix(".pvtu").write_text(
        f'<VTKFile><Piece Source="{last.name}"/><Piece Source="{last.name}"/></VTKFile>'
    )
    listing = Path("out/result.pvd")
    listing.write_text(listing.read_text().replace(last.name, last.with_suffix(".pvtu").name))
    joined = impinge.Result.load("out").frames[-1]
    [(_, once)], [(_, twice)] = whole.cells, joined.cells
    assert_array_equal(twice, np.concatenate([once, once + len(whole.points)]))
    assert_array_equal(joined.points[twice[len(once) :]], whole.points[once])


def test_advancing_in_parts_changes_no_step(rod):
    whole, simulation = rod.run(), rod.start()
    assert simulation.time == 0
    assert simulation.velocities[:, 1].min() == -227
    simulation.advance(to=10e-6)
    assert 10e-6 * (1 - 1e-9) <= simulation.time < 10e-6 + 2 * simulation.history["time_step"].max()
    assert simulation.result().summary["status"] == "interrupted"
    step, frame = simulation.step, simulation.frame()
    assert_array_equal(frame.points, simulation.positions)
    assert_array_equal(frame.point_data["node_id"], simulation.node_ids)
    simulation.advance(to=1e-6)
    simulation.advance(steps=3)
    assert (simulation.step, simulation.finished) == (step + 3, False)
    simulation.advance(to=1)
    assert simulation.finished
    assert_same(simulation.result().history, whole.history)
    assert_array_equal(simulation.result().frames.times, whole.frames.times)
    assert_array_equal(simulation.displacements, whole.frames[-1].point_data["displacement"])


def test_a_job_and_a_result_go_to_another_process(bar, rod):
    for job in [bar, rod]:
        result = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(job)).run()))
        assert_same(result.history, job.run().history)
        assert_array_equal(result.frames[-1].points, job.run().frames[-1].points)


def test_a_run_that_is_going_opens(bar):
    bar["probe"] = {"=a,b": {"group": "end"}}
    whole = bar.run("out")
    assert whole.history["=a,b.ux"][-1] == pytest.approx(0.01)
    Path("out/summary.json").unlink()
    Path("out/history.csv").write_bytes(Path("out/history.csv").read_bytes()[:-5])
    going = impinge.Result.load("out")
    assert going.summary == {}
    assert_array_equal(going.history["time"], whole.history["time"][:-1])


def test_a_frame_that_is_replaced_or_damaged_is_never_read(bar):
    first = bar.run("out")
    bar["load.end.force"] = [0.02]
    bar.run("out")
    with pytest.raises(impinge.InputError, match="a later run has replaced it"):
        first.frames[-1]
    last = max(Path("out/frames").glob("*.vtu"))
    whole = last.read_bytes()
    for length in range(0, len(whole) - 40, 97):
        last.write_bytes(whole[:length])
        with pytest.raises(impinge.InputError, match=last.name):
            impinge.Result.load("out").frames[-1]
    Path("out/summary.json").write_text(json.dumps([1]))
    with pytest.raises(impinge.InputError, match="summary.json"):
        impinge.Result.load("out")
    shutil.rmtree("out")
    with pytest.raises(impinge.InputError, match="no history.csv"):
        impinge.Result.load("out")
