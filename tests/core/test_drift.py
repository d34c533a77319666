"""Short forms of soak.py, with the limit scaled down to their length."""

import long_runs
import numpy as np
import pytest

import gaussgroup as gg
from gaussgroup._core import affine


@pytest.mark.parametrize("in_cover", [True, False])
@pytest.mark.parametrize(
    ("way", "modes", "repeats"),
    [(long_runs.as_circuit, 8, 4400), (long_runs.as_circuit, 64, 544), (long_runs.as_products, 4, 2000)],
)
@pytest.mark.parametrize("model", long_runs.MODELS)
def test_long_runs_stay_on_their_closed_form(model, way, modes, repeats, in_cover):
    run = long_runs.MODELS[model](modes, repeats, in_cover=in_cover)
    error, defect, member = long_runs.errors(run, way(run))
    assert error < 1e-11 and defect < 1e-11 and member


@pytest.mark.parametrize("kind", [gg.Bosons, gg.Fermions])
def test_a_defect_that_is_multiplied_up_is_projected_away(kind):
    s = kind(3)
    turn = gg.DoubleCover(s).exp(0.1 * s.J)
    element = gg.DoubleCover(s).lift(turn.M * (1 + 2e-11)) ** 1000
    assert np.abs(element.M @ s.Lambda @ element.M.T - s.Lambda).max() < 1e-10
    assert element.isclose(turn**1000, atol=1e-9) and element in gg.DoubleCover(s)


def test_projecting_keeps_the_distance_of_the_twin():
    T = np.diag([1 + 1e-9, 1, 1, 1])
    twin = T + 1e-11 * np.eye(4, k=1)
    affine.settle(gg.Bosons(1), T, twin)
    assert abs(np.linalg.det(T) - 1) < 1e-15
    assert np.abs(twin - T - 1e-11 * np.eye(4, k=1)).max() < 1e-15
