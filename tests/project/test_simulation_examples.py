"""The examples on simulations, at small sizes. Each exits with an error unless its own check passes."""

import runpy
import sys

import matplotlib.image
import pytest
from places import ROOT


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("kicked_ising_ring", ["--qubits", "20", "--steps", "4"], "20 qubits, 4 steps, 2 branches"),
        ("hubbard_stray_phases", ["--sites", "4", "--steps", "3", "--samples", "2000"], "2^30"),
        ("lucj_probabilities", ["--orbitals", "4", "--samples", "200"], "10 controlled phases"),
    ],
)
def test_an_example_passes_its_check_and_draws(name, options, words, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr(sys, "argv", [name, str(tmp_path), *options])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert words in capsys.readouterr().out
    assert matplotlib.image.imread(tmp_path / f"{name}.png").std() > 0
