"""Cold operators against closed forms and mpmath: they keep their digits, or refuse."""

import contextlib
import functools
import itertools
import operator

import mpmath
import numpy as np
import operator_cases as cases
import pytest
import scipy.linalg
from operator_cases import assert_same_log, chain
from oracle import assert_close

import gaussgroup as gg


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(400):
        yield


def hopping(matrix):
    return gg.Hamiltonian.from_ladder(gg.Fermions(len(matrix)), matrix)


def product(factors):
    return functools.reduce(operator.matmul, factors)


@pytest.mark.parametrize("beta", [500, 500 + 30j, -500])
def test_a_long_chain(beta):
    energies = 0.3 - 2 * np.cos(np.pi * np.arange(1, 151) / 151)
    expected = complex(sum(mpmath.log(1 + mpmath.exp(-beta * mpmath.mpf(energy))) for energy in energies))
    H = hopping(chain(150, 0.3))
    assert_same_log(H.boltzmann(beta).log_trace(), expected)
    assert_same_log((H.boltzmann(0.3 * beta) @ H.boltzmann(0.7 * beta)).log_trace(), expected)


def test_a_long_kitaev_chain():
    bonds = np.eye(150, k=1)
    T, P = chain(150, 0.4), 0.7 * (bonds - bonds.T)
    energies = np.linalg.svd(T + P, compute_uv=False)
    expected = np.logaddexp(250 * energies, -250 * energies).sum() - 250 * np.trace(T)
    H = gg.Hamiltonian.from_ladder(gg.Fermions(150), T, P)
    assert_same_log((H.boltzmann(200) @ H.boltzmann(300)).log_trace(), expected)
    assert H.thermal_state(500).expectation(H) == pytest.approx((np.trace(T) - energies.sum()) / 2, abs=1e-9)
    assert H.thermal_state(500).entropy() == pytest.approx(np.log(2), abs=1e-9)  # the two edge modes


@pytest.mark.parametrize("step", [0.2, 1.0 + 0.5j])
def test_200_random_slices_with_pairing(step):
    rng, matrix, log_scale, factors = np.random.default_rng(7), np.eye(32), 0.0, []
    for _ in range(200):
        A, a = cases.boltzmann(rng, step, 0, 5)
        matrix = matrix @ a
        log_scale, matrix = log_scale + np.log(np.abs(matrix).max()), matrix / np.abs(matrix).max()
        factors.append(A)
    assert_same_log(product(factors).log_trace(), log_scale + np.log(np.trace(matrix)))


@pytest.mark.parametrize("disorder", [0.0, 0.5])
def test_a_chemical_potential_that_jumps(disorder):
    rng = np.random.default_rng(8)
    first, second = (chain(16, mu) + disorder * np.diag(rng.normal(size=16)) for mu in (-2.5, 2.5))
    one_body = cases.propagator([(100 * mpmath.mpf(0.2), first), (100 * mpmath.mpf(0.2), second)])
    expected = complex(mpmath.log(mpmath.det(mpmath.eye(16) + one_body)))
    slices = 100 * [hopping(first).boltzmann(0.2)] + 100 * [hopping(second).boltzmann(0.2)]
    A = product(slices)
    assert_same_log(A.log_trace(), expected)
    assert_same_log(functools.reduce(lambda later, B: B @ later, slices[::-1]).log_trace(), expected)
    assert_same_log((hopping(first).boltzmann(20) @ hopping(second).boltzmann(20)).log_trace(), expected)
    for count in (1, 5, 8, 15):
        out, inp = (rng.permutation(16) < count for _ in range(2))
        assert_same_log(A.log_amplitude(out, inp), cases.log_minor(one_body, out, inp), 1e-8)
    occupations = mpmath.inverse(mpmath.eye(16) + mpmath.inverse(one_body))
    assert_close(A.expectation({((3, 1), (4, 0)): 1}), complex(occupations[4, 3]), 1e-10)


@pytest.mark.parametrize("beta", [5, 100])
def test_amplitudes_at_other_fillings(beta):
    mpmath.mp.dps = 15 * beta + 50  # the minors cancel to exp(-2 beta (sum of the energies' moduli))
    rng = np.random.default_rng(9)
    T = chain(8, 0.3) + np.diag(rng.normal(size=8))
    A, one_body = hopping(T).boltzmann(beta), cases.propagator([(beta, T)])
    turn = gg.gates.orbital_rotation(np.roll(np.eye(8), 1, axis=0))
    for count in range(1, 9):
        out, inp = (rng.permutation(8) < count for _ in range(2))
        assert_same_log(A.log_amplitude(out, inp), cases.log_minor(one_body, out, inp), 1e-8)
        assert_same_log((A @ A).log_amplitude(out, inp), cases.log_minor(one_body**2, out, inp), 1e-8)
        turned = one_body * mpmath.matrix(np.roll(np.eye(8), 1, axis=0).tolist()) * one_body
        assert_same_log((A @ turn @ A).log_amplitude(out, inp), cases.log_minor(turned, out, inp), 1e-8)
        psi = A @ gg.State.basis(A.structure, inp)
        assert_same_log(psi.log_amplitude(out), cases.log_minor(one_body, out, inp), 1e-8)
    assert A.amplitude() == pytest.approx(1, abs=1e-10)
    assert A.amplitude([1, 1, 0, 0, 0, 0, 0, 0]) == 0


@pytest.mark.parametrize("paired", [True, False])
def test_factors_that_undo_each_other_are_right_or_refused(paired):
    H, answered = cases.hamiltonian(np.random.default_rng(10), 0, 4, paired=paired)[0], []
    for beta in (0.5, 1, 2, 3, 4, 6, 10, 40, 500):
        one = H.boltzmann(beta) @ H.boltzmann(-beta)
        for out, inp in itertools.product([(0, 0, 0, 0), (1, 0, 0, 1), (0, 1, 1, 0), (0, 1, 0, 0)], repeat=2):
            with contextlib.suppress(gg.PrecisionError):
                assert_close(one.amplitude(out, inp), out == inp, 1e-6)
        with contextlib.suppress(gg.PrecisionError):
            assert one.trace() == pytest.approx(16, rel=1e-6)
        with contextlib.suppress(gg.PrecisionError):
            assert_close(gg.backend("dense").represent(one), np.eye(16), 1e-6)
            answered.append(beta)
    assert answered[:2] == [0.5, 1]
    assert 40 not in answered


@pytest.mark.parametrize("beta", [5, 7, 14])
def test_what_is_left_of_factors_that_undo_each_other_is_refused(beta):
    H = cases.hamiltonian(np.random.default_rng(10), 0, 4)[0]
    one = H.boltzmann(beta) @ H.boltzmann(-beta)
    with pytest.raises(gg.PrecisionError, match="entries"):
        one.kernels()
    with pytest.raises(gg.PrecisionError, match="the state"):
        one @ gg.State.vacuum(H.structure)


def test_a_small_trace_of_factors_that_undo_each_other_is_right_or_refused():
    H = cases.hamiltonian(np.random.default_rng(10), 0, 4)[0]
    for beta, angle in itertools.product([2.5, 3, 3.5], [1e-5, 1e-6, 1e-7]):
        turn = gg.Pin(modes=4).product([(gg.gates.phase(np.pi + angle), [0])])
        with contextlib.suppress(gg.PrecisionError):
            trace = (H.boltzmann(beta) @ H.boltzmann(-beta) @ turn).trace()
            assert trace == pytest.approx(8 * (1 + turn.amplitude([1, 0, 0, 0], [1, 0, 0, 0])), rel=1e-6, abs=16e-13)


@pytest.mark.parametrize("beta", [1e6, 1e6 + 1e-3, 1e9])
def test_the_log_of_a_huge_trace(beta):
    assert_same_log(hopping([[-1.0]]).boltzmann(beta).log_trace(), beta)


def test_a_cold_entry_that_squeezing_has_buried_is_refused():
    S, cold = gg.gates.squeeze(8, 1.0), gg.Hamiltonian.from_ladder(gg.Bosons(1), [[1.0]]).boltzmann(20)
    A = S.inverse() @ (S @ cold @ S.inverse()) @ S
    assert A.amplitude([1], [1]) == pytest.approx(np.exp(-20), rel=1e-6, abs=0)
    with pytest.raises(gg.PrecisionError, match="the amplitude"):
        A.amplitude([2], [2])


def test_a_conserved_number_in_a_bogoliubov_frame_is_right_or_refused():
    U, answered = gg.Pin(modes=6).random(3), []
    for beta in (0.5, 1, 2, 3, 5, 10, 20):
        first, second = (hopping(chain(6, mu)).conjugated_by(U).boltzmann(beta) for mu in (-2.5, 2.5))
        expected = np.logaddexp(0, -2 * beta * np.linalg.eigvalsh(chain(6))).sum()
        with contextlib.suppress(gg.PrecisionError):
            assert_same_log((first @ second).log_trace(), expected, 1e-6)
            answered.append(beta)
        with contextlib.suppress(gg.PrecisionError):
            assert (first @ second).trace() == pytest.approx(np.exp(expected), rel=1e-6)
    assert answered[:2] == [0.5, 1]
    assert 20 not in answered


def test_scales_beyond_the_range_of_floats_are_right_or_refused():
    A = hopping(np.diag([1.0, 2.0])).boltzmann(1000)
    assert_same_log((A @ A).log_amplitude([0, 1], [0, 1]), -4000)
    B = A @ (hopping(np.eye(2)).boltzmann(0) @ gg.gates.givens(0.3)) @ A
    with contextlib.suppress(gg.PrecisionError):
        assert B.log_amplitude([0, 1], [1, 0]).real == pytest.approx(np.log(np.sin(0.3)) - 3000)
    photon = gg.Hamiltonian.from_ladder(gg.Bosons(1), [[1.0]])
    assert_same_log(photon.boltzmann(2000 + 1j).log_amplitude([3], [3]), -6000 - 3j)
    assert_same_log(product(3 * [photon.boltzmann(500)]).log_amplitude([1], [1]), -1500)
    C = gg.Hamiltonian.from_ladder(gg.Bosons(2), np.diag([1.0, 3.0])).boltzmann(500)
    assert_same_log(C.log_amplitude([1, 2], [1, 2]), -3500)
    with contextlib.suppress(gg.PrecisionError):
        assert_same_log(product(3 * [C]).log_amplitude([0, 1], [0, 1]), -4500)
    coupled = gg.Hamiltonian.from_ladder(gg.Bosons(2), [[2.0, -1.0], [-1.0, 2.0]]).boltzmann(500)
    assert_same_log((coupled @ coupled).log_amplitude([1, 1], [2, 0]), -2000 - np.log(8) / 2)


@pytest.mark.parametrize(
    ("vary", "answered"),
    [("beta", [1e-2, 1e-6]), ("r", [3, 5]), ("alpha", [10, 1e3])],
)
def test_extreme_bosons_are_right_or_refused(vary, answered):
    refusable = {"beta": [1e-9, 1e-11, 1e-14], "r": [7, 9, 11, 14, 19], "alpha": [1e5, 1e6, 1e9]}[vary]
    for value in answered + refusable:
        beta, r, alpha = ({"beta": 1.0, "r": 0.0, "alpha": 0.0} | {vary: value}).values()
        U = gg.gates.displace(alpha * (0.6 + 0.8j)) @ gg.gates.squeeze(r, 1.0)
        n = 1 / np.expm1(beta)
        checks = [
            (lambda A: A.trace(), n + 1),
            (lambda A: (A @ A).trace(), 1 / -np.expm1(-2 * beta)),
            (lambda A: A.covariance[0, 0], (2 * n + 1) * (U.M @ U.M.T)[0, 0]),
            (lambda A: A.mean[1] + 1, U.z[1] + 1),
            (lambda A: A.entropy(), np.log1p(n) + n * beta),
            (lambda A, U=U: (A @ gg.State(U)).overlap(gg.State(U)), 1),
        ]
        for read, expected in checks:
            with contextlib.suppress(*([] if value in answered else [gg.PrecisionError])):
                A = U @ gg.Hamiltonian.from_ladder(gg.Bosons(1), [[1.0]]).boltzmann(beta) @ U.inverse()
                assert read(A) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("from_the_left", [False, True])
def test_a_long_warm_product_does_not_wear_its_factors(from_the_left):
    rng, s = np.random.default_rng(11), gg.Fermions(48)
    pool = [gg.Hamiltonian(s, h - h.T) for h in rng.normal(size=(12, 96, 96))]
    beta = 0.002 + 0.05j  # so warm that the plain product of the 96 x 96 matrices is accurate
    pairs = [(H.boltzmann(beta), scipy.linalg.expm(-1j * beta * H.K)) for H in pool]
    slices, matrices = zip(*(pairs[k] for k in rng.integers(12, size=200)), strict=True)
    A = functools.reduce(lambda later, B: B @ later, slices[::-1]) if from_the_left else product(slices)
    phase, log_size = np.linalg.slogdet(np.eye(96) + product(matrices))  # the square of the trace
    assert_same_log(2 * A.log_trace(), log_size + np.log(phase))


@pytest.mark.parametrize("beta", [1e-4, 1, 500])
def test_hundreds_of_coupled_oscillators(beta):
    springs = chain(120, 2.1)
    H = gg.Hamiltonian(gg.Bosons(120), np.block([[springs, 0 * springs], [0 * springs, np.eye(120)]]), np.ones(240))
    frequencies = np.sqrt(np.linalg.eigvalsh(springs))
    shift = -(np.linalg.solve(springs, np.ones(120)).sum() + 120) / 2
    expected = -(beta * frequencies / 2 + np.log(-np.expm1(-beta * frequencies))).sum() - beta * shift
    assert_same_log((H.boltzmann(beta / 4) @ H.boltzmann(0.75 * beta)).log_trace(), expected, 1e-8)
    energy = shift + (frequencies / np.tanh(beta * frequencies / 2)).sum() / 2
    assert H.thermal_state(beta).expectation(H) == pytest.approx(energy, rel=1e-9)
