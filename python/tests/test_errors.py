"""Faults, failures, warnings, progress and Ctrl-C."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import impinge


def test_a_fault_has_the_message_of_the_command(root, command):
    text = (root / "examples/two_bars.toml").read_text().replace("../meshes", str(root / "meshes"))
    Path("job.toml").write_text(text.replace("young", "yuong").replace("end_time", "endtime"))
    with pytest.raises(impinge.InputError) as caught:
        impinge.Job.load("job.toml").run("out")
    refused = command("run", "job.toml")
    assert refused.returncode == 2
    assert refused.stderr.replace("error: ", "").strip() == str(caught.value)
    assert not Path("out").exists()


@pytest.mark.parametrize("out", [None, "out"])
def test_a_failure_has_the_results_so_far(out, bar):
    bar["model.strain"] = "finite"
    bar["solve"] = {"end_time": 10, "time_step": 0.01}
    bar["load"] = None
    bar["fix.end.x"] = [[0, 0], [1, 0], [1.01, -5]]
    with pytest.raises(impinge.SolveError, match="element") as caught:
        bar.run(out)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert (result.summary["status"], result.summary["error"]) == ("failed", str(caught.value))
    assert result.history["time"][-1] == result.frames[-1].time == pytest.approx(1, abs=0.02)


def test_a_warning_points_at_the_caller_and_may_be_an_error(endless):
    endless["material.unit.yield_stress"] = 1
    with pytest.warns(impinge.ModelWarning, match="material.unit.yield_stress") as caught:
        endless.start()
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(impinge.ModelWarning):
        endless.run("out")


@pytest.mark.parametrize("out", [None, "out"])
def test_ctrl_c_stops_a_run_while_other_threads_go_on(out, endless):
    seen = []

    def press():
        while len(seen) < 2:
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        endless.run(out, progress=seen.append)
    summary = caught.value.result.summary
    assert summary["status"] == "interrupted"
    assert summary["steps"] >= seen[1].step > seen[0].step
    if out:
        endless["solve.max_steps"] = summary["steps"] + 5
        assert endless.run(out, resume=True).summary["resumed_from"] == summary["steps"]


def test_a_simulation_goes_on_after_its_progress_function_has_raised(endless):
    simulation = endless.start()
    with pytest.raises(ZeroDivisionError):
        simulation.advance(progress=lambda _: 1 / 0)
    simulation.advance(steps=7)
    again = endless.start()
    again.advance(steps=simulation.step)
    assert_array_equal(again.positions, simulation.positions)


def test_progress_is_shown_and_an_uncaught_ctrl_c_ends_the_script(root):
    script = f"import impinge; job = impinge.Job.load(r'{root}/examples/two_bars.toml'); job['solve.end_time'] = 1e3; job.run()"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as process:
        assert "%  time " in process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "impinge.Interrupted" in process.stderr.read()
    assert process.returncode != 0


def test_the_command_stops_with_a_checkpoint(root):
    words = ["-m", "impinge", "run", root / "examples/two_bars.toml", "--set", "solve.end_time=1e3"]
    with subprocess.Popen(
        [sys.executable, *words], stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr if "%" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert impinge.Result.load("two_bars.out").summary["status"] == "interrupted"


def test_results_that_cannot_fit_in_memory_are_refused(root):
    job = impinge.Job.load(root / "examples/taylor_rod.toml")
    job["output.frames"] = 10**6
    job["solve.end_time"] = 1
    with pytest.raises(impinge.InputError, match="the memory has room for"):
        job.start()


def test_no_value_of_any_key_does_worse_than_raise(bar):
    looped = []
    looped.append(looped)
    values = [
        np.nan,
        np.inf,
        -1,
        0,
        10**400,
        1e-320,
        "",
        "\0",
        "\ud800",
        b"x",
        1j,
        [],
        {},
        [[]],
        looped,
        object(),
    ]
    keys = [
        "",
        ".",
        "model",
        "model.mesh",
        "material.unit.young",
        "load.end.force",
        "solve.steps",
        "solve.scheme.x",
    ]
    refused = 0
    for key in keys:
        for value in values:
            with contextlib.suppress(impinge.SolveError), warnings.catch_warnings(action="ignore"):
                try:
                    job = bar.copy()
                    job[key] = value
                    job.run()
                except impinge.InputError:
                    refused += 1
    assert refused > 0.9 * len(keys) * len(values)
    for arguments in [{"threads": 0}, {"resume": True}, {"out": __file__}]:
        with pytest.raises(impinge.InputError):
            bar.run(**arguments)
