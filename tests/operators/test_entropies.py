"""Entropies of parts of pure states, against Schmidt values and closed forms."""

import contextlib
import math

import mpmath
import numpy as np
import operator_cases as cases
import pytest

import gaussgroup as gg
from gaussgroup._states.semigroup import entropy


def entropy_of(chances, order):
    if order == 1:
        return -chances @ np.log(chances)
    return -np.log(chances.max()) if order == math.inf else np.log(np.sum(chances**order)) / (1 - order)


@pytest.mark.parametrize("order", [0.5, 1, 1 + 1e-9, 2, 7.5, math.inf])
@pytest.mark.parametrize("cut", [1, 2, 4])
def test_fermions_against_schmidt_values(order, cut):
    psi = gg.State(gg.Pin(modes=5).random(cut))
    chances = np.linalg.svd(gg.backend("dense").represent(psi).reshape(2**cut, -1), compute_uv=False) ** 2
    expected = entropy_of(chances, 1 if order == 1 + 1e-9 else order)
    assert psi.reduced(range(cut)).entropy(order) == pytest.approx(expected, abs=1e-8)
    assert (2 * psi.reduced(range(cut))).entropy(order) == pytest.approx(expected, abs=1e-6)
    assert psi.reduced(range(5)).entropy(order) == 0


@pytest.mark.parametrize("order", [0.5, 1, 2])
@pytest.mark.parametrize("r", [0, 1e-7, 0.5, 8, 20])
def test_two_mode_squeezing(order, r):
    with mpmath.workdps(60):
        t, n = mpmath.tanh(r) ** 2, mpmath.sinh(r) ** 2
        expected = (mpmath.log(1 - t) * order - mpmath.log(1 - t**order)) / (1 - order or 1)
        expected = (n + 1) * mpmath.log(n + 1) - n * mpmath.log(n) if order == 1 and r else expected
    local = gg.gates.squeeze(1.0, 0.3).tensor(gg.gates.displace(2.0))
    found = gg.State(local @ gg.gates.two_mode_squeeze(r)).reduced([0]).entropy(order)
    assert found == pytest.approx(float(expected), rel=1e-6, abs=1e-14)


def test_strong_local_squeezing_is_right_or_refused():
    pair, answered = gg.gates.two_mode_squeeze(np.arcsinh(1)), []
    for r in (3, 6, *np.arange(7, 16, 0.25)):
        with contextlib.suppress(gg.PrecisionError):
            psi = gg.State(gg.gates.squeeze(r, 1.0).tensor(gg.gates.rotate(0)) @ pair)
            assert psi.reduced([0]).entropy() == pytest.approx(np.log(4), rel=1e-6)
            answered.append(r)
        with contextlib.suppress(gg.PrecisionError):
            assert (2 * psi.reduced([0])).entropy() == pytest.approx(np.log(4), rel=1e-6)
    assert answered[:2] == [3, 6]


@pytest.mark.parametrize("order", [0.5, 1, 2])
def test_half_of_a_long_chain(order):
    orbitals = np.linalg.eigh(cases.chain(200))[1][:, :100]
    filled, empty = (np.linalg.svd(half, compute_uv=False) ** 2 for half in (orbitals[:100], orbitals[100:]))
    expected = sum(entropy_of(np.array(pair) + 1e-300, order) for pair in zip(filled, empty[::-1], strict=True))
    assert gg.State.slater(gg.Fermions(200), orbitals).reduced(range(100)).entropy(order) == pytest.approx(
        expected, 1e-8
    )


def test_a_cold_thermal_state_keeps_its_small_probabilities():
    rho = gg.Hamiltonian.from_ladder(gg.Fermions(2), [[2.0, 1.0], [1.0, 2.0]]).thermal_state(200)
    assert rho.entropy() == pytest.approx(201 * np.exp(-200), rel=1e-10)
    assert rho.entropy(0.01) == pytest.approx(np.log1p(np.exp([-2.0, -6.0])).sum() / 0.99, rel=1e-10)
    U = gg.gates.pair(0.3)
    with pytest.raises(gg.PrecisionError, match="order below 1"):
        (U @ rho @ U.inverse()).entropy(0.01)


def test_a_mixed_system_adds_its_two_parts():
    psi = gg.State(gg.gates.two_mode_squeeze(np.arcsinh(1)).tensor(gg.gates.pair(np.pi / 4)))
    assert psi.reduced([1, 2]).entropy() == pytest.approx(np.log(8))
    assert psi.reduced([1, 2]).reduced([1]).entropy() == pytest.approx(np.log(2))
    assert (3 * psi).reduced([0, 1, 3]).trace() == pytest.approx(9)


def test_the_purity_under_strong_local_squeezing_is_right_or_refused():
    pair, answered = gg.gates.two_mode_squeeze(np.arcsinh(1)), []
    for r in np.arange(2, 16, 0.25):
        with contextlib.suppress(gg.PrecisionError):
            rho = gg.State(gg.gates.squeeze(r, 1.0).tensor(gg.gates.rotate(0)) @ pair).reduced([0])
            assert (rho @ rho).trace() == pytest.approx(1 / 3, rel=1e-6)
            answered.append(r)
    assert 4 in answered


@pytest.mark.parametrize("error", [1e-9, 1e-5])
def test_the_quick_bounds_cover_the_error_of_the_rows(error):
    rows = gg.gates.pair(0.3).M[::2]
    moved = gg.gates.pair(0.3 + error / 2).M[::2]
    low, _, high = entropy.quick_bounds(gg.Fermions(1), moved, 2 * np.linalg.norm(moved - rows, axis=1).max(), 1)
    assert low < entropy_of(np.array([np.cos(0.3), np.sin(0.3)]) ** 2, 1) < high
