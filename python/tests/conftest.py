import subprocess
import sysconfig
from pathlib import Path

import numpy as np
import pytest

import impinge

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def command():
    """Runs the command that the wheel has installed."""
    program = Path(sysconfig.get_path("scripts")) / "impinge"
    return lambda *words: subprocess.run(
        [program, *map(str, words)], capture_output=True, text=True, check=False
    )


@pytest.fixture
def rod():
    job = impinge.Job.load(ROOT / "examples/taylor_axisymmetric.toml")
    job["solve.end_time"] = 20e-6
    return job


@pytest.fixture
def bar():
    """A bar of length 1, whose waves run at 1, and which is pulled at its end."""
    lines = np.arange(10)[:, None] + [0, 1]
    mesh = impinge.Mesh(np.linspace(0, 1, 11), {"line": lines}, node_groups={"foot": [0], "end": [10]})
    tables = {
        "model": {"strain": "small"},
        "material": {"unit": {"young": 1, "density": 1}},
        "body": {"all": {"material": "unit"}},
        "fix": {"foot": {"x": 0}},
        "load": {"end": {"force": [0.01]}},
        "solve": {"scheme": "static"},
    }
    return impinge.Job(tables, mesh)


@pytest.fixture
def endless(bar):
    bar["solve"] = {"end_time": 5e6}
    return bar
