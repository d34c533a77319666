"""Numbers that cancel to a few last bits, where the twin could agree by chance: right, or refused."""

import contextlib

import numpy as np
import pytest
from operator_cases import chain
from oracle import assert_close

import gaussgroup as gg
from gaussgroup._numerics.linalg import EPS
from gaussgroup._states.semigroup import integrals, tensors, thermal

MODE = gg.Bosons(1)
NUMBER = gg.Hamiltonian.from_ladder(MODE, [[1.0]])


def conjugated(U, beta):
    return U @ NUMBER.thermal_state(beta) @ U.inverse()


def purified(U, beta):
    """The same density matrix from a partial trace. The last factor makes it an operator like any other."""
    pair = gg.gates.two_mode_squeeze(np.arctanh(np.exp(-beta / 2)))
    return gg.State(U.tensor(gg.gates.rotate(0)) @ pair).reduced([0]) @ gg.gates.rotate(0)


@pytest.mark.parametrize("make", [conjugated, purified])
@pytest.mark.parametrize(
    ("r", "phi", "beta", "alpha"),
    [
        (8.999330680680014, np.pi / 2, 1.9461336314114445e-05, 1228.030850049458 + 3448.4049326594036j),
        (9.69437890011459, np.pi / 2, 0.8868101110142553, 0),
        (9.815490197034855, 0, 52.324716431444045, 192.69788299359465 + 122.8192775171625j),
        (10.705962190715542, 0, 0.4023622417853857, 813.2517704898138 - 194.3567649163469j),
        (5.152041117489475, 0, 10.15995069470118, 4122.249982162254 - 5238.690211609564j),
        (6.359035945635026, np.pi / 2, 11.19689035211848, -49.1584505966944 - 48.025004292959856j),
        (6.692283972235899, 1, 72.79979903485645, 0),
    ],
)
def test_a_squeezed_and_displaced_thermal_state(make, r, phi, beta, alpha):
    U, purity = gg.gates.displace(alpha) @ gg.gates.squeeze(r, phi), np.tanh(beta / 2)
    narrow = np.array([np.cos(phi / 2), np.sin(phi / 2)])
    for read, expected, atol in [
        (lambda A: A.trace(), 1, 0),
        (lambda A: (A @ A).trace(), purity, 0),
        (lambda A: A.entropy(2), -np.log(purity), 1e-6),
        (lambda A: A.expectation([narrow, narrow]), np.exp(-2 * r) / purity / 2 + (narrow @ U.z) ** 2, 1e-9),
    ]:
        with contextlib.suppress(gg.PrecisionError):
            assert read(make(U, beta)) == pytest.approx(expected, rel=1e-6, abs=atol)


def test_the_peak_of_a_squeezed_wigner_function():
    for r in np.arange(0, 12, 0.125):
        with contextlib.suppress(*([gg.PrecisionError] if r > 4.5 else [])):
            assert gg.State(gg.gates.squeeze(r, 1.0)).reduced([0]).wigner(0, 0) == pytest.approx(1 / np.pi, rel=1e-6)


def test_a_covariance_that_rounding_has_made_singular():
    with pytest.raises(gg.PrecisionError, match="less squeezing"):
        gg.GaussianOperator.from_covariance(MODE, [[2.0**60, 2.0**60], [2.0**60, 2.0**60 - 512]])


@pytest.mark.filterwarnings("error")
def test_a_wigner_function_far_away():
    cat = gg.State(gg.gates.squeeze(1.0, 1.0)) + gg.State.coherent(MODE, [-2])
    assert cat.wigner([1e200, 1e200], [0, -1e300]).tolist() == [0, 0]


def test_the_covariance_of_a_strongly_squeezed_state_is_told_from_an_unphysical_one():
    M = gg.gates.squeeze(4, 1.0).M
    assert gg.GaussianOperator.from_covariance(MODE, 3 * M @ M.T).entropy() == pytest.approx(np.log(4), rel=1e-6)
    with pytest.raises(ValueError, match="covariance of a state"):
        gg.GaussianOperator.from_covariance(MODE, 0.9 * M @ M.T)


def test_the_twin_of_a_nearly_pure_covariance_stays_apart():
    M = gg.gates.squeeze(4.5, np.pi / 2).M
    rounding = EPS * np.cosh(9) ** 2  # of the symplectic eigenvalue, which is the root of cosh^2 - sinh^2
    for excess in rounding * np.arange(2, 40):
        main, twin = (np.exp(thermal.spectrum_of(MODE, (1 + excess) * M @ M.T, twin)[0][0]) for twin in (False, True))
        assert abs(twin - main) > rounding


def test_the_twin_of_an_exponent_that_cancels_to_zero_stays_apart():
    blank = tensors.Tensor(MODE, 0j, np.zeros(2, bool), np.zeros((2, 2), complex), np.zeros(2, complex), True)
    bra, ket = (blank._replace(b=2.0**20 * np.array(b, complex)) for b in ([1, 1], [1, -1]))
    assert abs(integrals.join(bra, ket, 2).log) >= EPS * 2.0**40  # the exponent is 2^40 - 2^40


def test_the_twin_of_an_entry_near_underflow_stays_apart():
    tiny = 1e-200 * np.array([1, -1, 1j, -1j, 1 + 1j])
    assert (np.abs(tensors.blurred(tiny)) > 1e-150).all()  # so that a product of two does not underflow
    assert not tensors.blurred(0 * tiny).any()


def test_a_node_in_the_photon_numbers_of_a_projector():
    r = 0.5
    psi = gg.State(gg.gates.squeeze(r) @ gg.gates.displace(np.sqrt(np.sinh(r) * np.cosh(r))))  # <2|psi> = 0
    assert_close(psi.reduced([0]).amplitude([2], [0]), 0, 1e-14)


@pytest.mark.parametrize("angle", [1e-10, 1e-11, 1e-12])
def test_a_fermionic_trace_that_keeps_a_few_digits(angle):
    H, number = (gg.Hamiltonian.from_ladder(gg.Fermions(3), T) for T in (chain(3), np.eye(3)))
    expected = np.prod(1 - np.exp(-1j * angle + np.array([0, 2**0.5, -(2**0.5)])))
    assert_close((H.boltzmann(1) @ number.evolve(np.pi + angle)).trace(), expected, 1e-13)


@pytest.mark.parametrize(("first", "second"), [(1, 1), (1e30, 1), (1e-30, 1), (1, 1e30), (1, 1e-30)])
def test_orthogonal_projectors_are_told_from_nearly_orthogonal_ones_at_any_scale(first, second):
    U = gg.Pin(modes=2).random(0)

    def product(overlap):
        P, Q = (gg.State(U @ gg.gates.pair(angle)).reduced([0, 1]) for angle in (0.3, 0.3 + np.arccos(overlap)))
        return (first * P) @ (second * Q)

    assert product(0).kernels()[0][0].real == -np.inf
    with pytest.raises(gg.PrecisionError, match="entries"):
        product(1e-11).kernels()
