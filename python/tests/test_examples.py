"""The examples, and the code in the manual."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest


def output(*words):
    environment = os.environ | {"MPLBACKEND": "agg"}
    return subprocess.run(
        [sys.executable, *words], stdout=subprocess.PIPE, text=True, check=True, env=environment
    ).stdout


def test_the_schemes_end_with_the_energies_in_the_manual(root):
    lines = output(root / "python/examples/compare_schemes.py").splitlines()
    assert [float(line.split()[-1]) for line in lines] == pytest.approx(
        [1.15, 0.67, 0.93, 4.6, 0.79, 1], rel=0.02
    )
    assert Path("schemes.png").read_bytes().startswith(b"\x89PNG")


def test_the_fit_finds_the_yield_stress_of_a_known_length(root):
    # With 400 MPa, published results for this rod are 21.4 to 21.6 mm.
    stress, _, _, length, _ = output(root / "python/examples/fit_yield_stress.py", "0.0215").split()
    assert (float(stress), float(length)) == (pytest.approx(400, rel=0.02), 21.5)


def test_the_code_in_the_manual_runs(root, command):
    assert command("example", "taylor_rod").returncode == 0
    blocks = re.findall(r"(?s)```python\n(.*?)```", (root / "docs/python.md").read_text())
    Path("manual.py").write_text("\n".join(blocks))
    assert output("manual.py").splitlines()[-1] == "0.01"
