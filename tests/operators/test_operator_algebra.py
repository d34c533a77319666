"""Operators against dense matrices, for fermions, bosons and both."""

import itertools
import math

import numpy as np
import operator_cases as cases
import oracle
import pytest
from oracle import assert_close, dag
from scipy.linalg import expm

import gaussgroup as gg
from gaussgroup._states.semigroup import tensors

DENSE = gg.backend("dense")
SYSTEMS = [(0, 1, 2), (0, 4, 2), (1, 0, 40), (2, 0, 14), (1, 2, 30)]  # bosons, fermions, cutoff


def low(matrix, bosons, fermions, cutoff, levels=3):
    counts = [cutoff] * bosons + [2] * fermions
    keep = [i for i, n in enumerate(itertools.product(*map(range, counts))) if max(n) < levels]
    return matrix[np.ix_(keep, keep)] if matrix.ndim == 2 else matrix[keep]


def dense_quadratures(bosons, fermions, cutoff):
    ladder = oracle.mixed_ladder(bosons, fermions, cutoff)
    return oracle.quadratures(ladder[:bosons]) + oracle.quadratures(ladder[bosons:])


def assert_same(operator, matrix, system, rtol=1e-9):
    assert_close(DENSE.represent(operator, 3), low(matrix, *system), rtol * np.abs(matrix).max())


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("paired", [True, False])
def test_products_of_boltzmann_factors_and_elements(system, paired):
    rng = np.random.default_rng(1)
    (A, a), (B, b) = (cases.boltzmann(rng, beta, *system, paired) for beta in (0.9 + 2.5j, 1.3))
    H, h = cases.hamiltonian(rng, *system)
    U, u = H.evolve(1.7), oracle.evolution(h, 1.7)
    assert_same(A, a, system)
    C, c = (2 - 1j) * (U @ A @ B.adjoint() @ A.adjoint() @ U) / 3, (2 - 1j) * u @ a @ dag(b) @ dag(a) @ u / 3
    assert_same(C, c, system)
    assert C.trace() == pytest.approx(np.trace(c), rel=1e-9)
    assert_same(C.normalized(), c / np.trace(c), system)
    assert_same(H.thermal_state(1 + 1j), expm(-(1 + 1j) * h) / np.trace(expm(-(1 + 1j) * h)), system)
    assert_same(H.boltzmann(1.7j), u, system)

    basis = list(itertools.product(*[range(3)] * system[0], *[range(2)] * system[1]))
    for row, column in rng.integers(len(basis), size=(12, 2)):
        expected = low(c, *system)[row, column]
        assert_close(C.amplitude(basis[row], basis[column]), expected, 1e-9 * np.abs(c).max())


@pytest.mark.parametrize("system", SYSTEMS)
def test_moments_and_expectation_values_of_an_operator_that_is_not_hermitian(system):
    rng = np.random.default_rng(2)
    (A, a), (B, b) = (cases.boltzmann(rng, beta, *system) for beta in (0.7 + 1j, 0.8))
    A, rho, xi = A @ B, a @ b / np.trace(a @ b), dense_quadratures(*system)
    mean = np.array([np.trace(rho @ x) for x in xi])
    pairs = np.array([[np.sum((rho @ x).T * y) for y in xi] for x in xi]) - np.outer(mean, mean)
    commuting = np.arange(len(xi)) < 2 * system[0]
    assert_close(A.mean, mean, 1e-9)
    assert_close(A.covariance, np.where(commuting, pairs + pairs.T, -1j * (pairs - pairs.T)), 1e-9)

    H, h = cases.hamiltonian(rng, *system)
    forms = rng.normal(size=(4, len(xi), 2)) @ [1, 1j]
    product = np.linalg.multi_dot(list(np.tensordot(forms, xi, 1)))
    assert_close(A.expectation(H), np.trace(rho @ h), 1e-9)
    assert_close(A.expectation(forms), np.trace(rho @ product), 1e-7)
    assert_close(A.expectation(H.evolve(0.8)), np.trace(rho @ oracle.evolution(h, 0.8)), 1e-9)
    assert isinstance(B.expectation(H), float)
    assert B.covariance.dtype == B.mean.dtype == float


@pytest.mark.parametrize("system", SYSTEMS)
def test_an_operator_on_a_superposition(system):
    rng = np.random.default_rng(3)
    A, a = cases.boltzmann(rng, 0.6 - 1j, *system)
    (H, h), (K, k) = cases.hamiltonian(rng, *system), cases.hamiltonian(rng, *system)
    psi = 2 * gg.State(H.evolve(1.0)) - 1j * gg.State(K.evolve(2.0))
    expected = a @ (2 * oracle.evolution(h)[:, 0] - 1j * oracle.evolution(k, 2.0)[:, 0])
    assert_close(DENSE.represent(A @ psi, 3), low(expected, *system), 1e-9)
    assert isinstance(A @ psi.states[0], gg.Superposition)


@pytest.mark.parametrize("seed", range(40))
def test_fermions_with_odd_elements_right_angles_and_projectors(seed):
    rng = np.random.default_rng(seed)
    modes = 1 + seed % 5
    (U, u), (V, v), (W, w) = (cases.fermionic_word(rng, modes) for _ in range(3))
    energies = rng.choice([-1.0, 0.0, 1.0], modes)
    ladder = oracle.fermion_ladder(modes)
    B = gg.Hamiltonian.from_ladder(U.structure, np.diag(energies)).boltzmann(0.5)
    b = expm(-0.5 * oracle.ladder_hamiltonian(ladder, np.diag(energies)))
    if seed % 3 == 0:
        B, b = B @ gg.State(W).reduced(range(modes)), b @ np.outer(w[:, 0], w[:, 0].conj())
    other, o = cases.boltzmann(rng, 0.4, 0, modes, paired=bool(seed % 2))
    A, a = (U @ B) @ (V @ other.adjoint()), u @ b @ v @ dag(o)

    assert_close(DENSE.represent(A), a, 1e-11)
    assert_close(DENSE.represent(A.adjoint()), dag(a), 1e-11)
    assert_close(A.trace(), np.trace(a), 1e-11)
    assert_close((U @ B @ V).trace(), np.trace(u @ b @ v), 1e-11)
    assert_close(DENSE.represent((U @ other) @ gg.State(V)), u @ o @ v[:, 0], 1e-11)
    for out, inp in rng.integers(2, size=(6, 2, modes)):
        row, column = (np.ravel_multi_index(tuple(bits), [2] * modes) for bits in (out, inp))
        assert_close(A.amplitude(out, inp), a[row, column], 1e-11)
    kept = rng.permutation(modes)[: rng.integers(1, min(modes, 3) + 1)].tolist()
    assert_close(DENSE.represent(A.reduced(kept)), cases.fermionic_reduced(a, modes, kept), 1e-11)
    projector = np.outer(u[:, 0], u[:, 0].conj())
    assert_close(DENSE.represent(gg.State(U).reduced(kept)), cases.fermionic_reduced(projector, modes, kept), 1e-12)


def test_partial_traces_of_bosons_and_of_a_mixed_system():
    rng = np.random.default_rng(5)
    A, a = cases.boltzmann(rng, 1.2 + 1j, 2, 0, 14)
    assert_close(DENSE.represent(A.reduced([1]), 3), np.einsum("ijik->jk", a.reshape([14] * 4))[:3, :3], 1e-10)
    assert_close(
        DENSE.represent(A.reduced([1, 0]), 2),
        a.reshape([14] * 4)[:2, :2, :2, :2].transpose(1, 0, 3, 2).reshape(4, 4),
        1e-10,
    )
    A, a = cases.boltzmann(rng, 1.2 + 1j, 1, 2, 30)
    table = a.reshape(30, 2, 2, 30, 2, 2)
    assert_close(DENSE.represent(A.reduced(0), 3), np.einsum("ijkljk->il", table)[:3, :3], 1e-10)
    assert_close(DENSE.represent(A.reduced([1, 2])), np.einsum("ijkilm->jklm", table).reshape(4, 4), 1e-10)
    assert_close(
        DENSE.represent(A.reduced([0, 1]), 2), np.einsum("ijklmk->ijlm", table)[:2, :, :2].reshape(4, 4), 1e-10
    )
    with pytest.raises(ValueError, match="bosonic modes before"):
        A.reduced([1, 0])


@pytest.mark.parametrize("system", SYSTEMS)
def test_from_covariance_and_entropies(system):
    rng = np.random.default_rng(6)
    (H, h), (K, k) = cases.hamiltonian(rng, *system), cases.hamiltonian(rng, *system)
    rho, U, u = H.thermal_state(1.1), K.evolve(), oracle.evolution(k)
    matrix = expm(-1.1 * h) / np.trace(expm(-1.1 * h))
    again = gg.GaussianOperator.from_covariance(H.structure, rho.covariance, rho.mean)
    assert_same(again, matrix, system)
    assert_same(U @ rho @ U.inverse(), u @ matrix @ dag(u), system)
    chances = np.linalg.eigvalsh(matrix).clip(1e-300)
    expected = {1: -chances @ np.log(chances), 2: -np.log(chances @ chances), math.inf: -np.log(chances.max())}
    for operator in (rho, again, 3 * (U @ rho @ U.inverse())):
        for order, entropy in expected.items():
            assert_close(operator.entropy(order), entropy, 1e-8)


@pytest.mark.parametrize("system", [(0, 3, 2), (2, 0, 10)])
def test_moments_of_a_part_of_a_pure_state(system):
    H, h = cases.hamiltonian(np.random.default_rng(12), *system)
    psi, xi = oracle.evolution(h)[:, 0], dense_quadratures(*system)
    images = np.array([x @ psi for x in xi[:: len(xi) // 2]])  # q_0 psi and p_0 psi
    mean, products = images @ psi.conj(), images.conj() @ images.T
    pairs = products - np.outer(mean, mean)
    rho = gg.State(H.evolve()).reduced([0])
    assert_close(rho.mean, mean, 1e-6)
    assert_close(rho.covariance, pairs + pairs.T if system[0] else -1j * (pairs - pairs.T), 1e-6)
    assert_close(rho.expectation([[1, 0], [0, 1]]), products[0, 1], 1e-6)


@pytest.mark.parametrize("system", [(0, 3, 2), (3, 0, 5)])
def test_pairing_that_conserves_a_difference_of_numbers_beside_complex_hopping(system):
    hopping = np.array([[2, 0, 0], [0, 2, 0.5j], [0, -0.5j, 3]])
    bond = np.array([[0, 0.1, 0.05], [0, 0, 0], [0, 0, 0]])
    pairing = bond + bond.T if system[0] else bond - bond.T
    H = gg.Hamiltonian.from_ladder(cases.structure_of(*system[:2]), hopping, pairing)
    matrix = expm(-oracle.ladder_hamiltonian(oracle.mixed_ladder(*system), hopping, pairing))
    assert_close(DENSE.represent(H.boltzmann(1), 2), low(matrix, *system, levels=2), 1e-9)


@pytest.mark.parametrize("factor", [1e-30, 1e30])
def test_a_tiny_or_huge_operator_on_a_mixed_state(factor):
    structure = cases.structure_of(1, 1)
    A = factor * gg.Hamiltonian.from_ladder(structure, np.diag([1.0, 2.0])).boltzmann(1)
    psi = gg.State(gg.gates.displace(1.0).tensor(gg.gates.majorana()))
    assert_close((A @ psi).amplitude([1, 1]) / factor, np.exp(-3) * psi.amplitude([1, 1]), 1e-12)


def test_traces_that_are_negative_complex_or_zero():
    H = gg.Hamiltonian.from_ladder(gg.Fermions(3), cases.chain(3))  # the energies 0 and +-sqrt(2)
    parity = gg.Hamiltonian.from_ladder(H.structure, np.eye(3)).evolve(np.pi)
    for zero in (
        H.boltzmann(1.0) @ parity,
        (H + gg.Hamiltonian.from_ladder(H.structure, np.eye(3))).boltzmann(1j * np.pi),
    ):
        assert zero.trace() == 0
        assert zero.log_trace().real == -math.inf
        with pytest.raises(ValueError, match="trace is zero"):
            zero.expectation(H)
    shifted = gg.Hamiltonian.from_ladder(H.structure, cases.chain(3, 0.5)).boltzmann(1.0)
    weights = np.exp(-0.5 - np.array([0, 2**0.5, -(2**0.5)]))
    assert (shifted @ parity).trace() == pytest.approx(np.prod(1 - weights), rel=1e-13)
    assert (shifted @ parity).trace().real < 0
    turn = gg.Hamiltonian.from_ladder(H.structure, np.eye(3)).evolve(2.0)
    assert (turn @ shifted).trace() == pytest.approx(np.prod(1 + np.exp(-2j) * weights), rel=1e-13)
    assert (shifted @ gg.Pin(modes=3).product([(gg.gates.majorana(), [1])])).log_trace().real == -math.inf
    with pytest.raises(gg.PrecisionError, match="cancels"):
        (H.boltzmann(1.0) @ gg.Hamiltonian.from_ladder(H.structure, np.eye(3)).evolve(np.pi + 1e-12)).log_trace()


def test_the_zero_operator_and_orthogonal_projectors():
    empty, full = (gg.State.basis(gg.Fermions(2), bits) for bits in ([0, 0], [1, 1]))
    for zero in (empty.reduced([0, 1]) @ full.reduced([0, 1]), 0 * empty.reduced([0, 1])):
        assert zero.trace() == zero.amplitude() == (zero @ zero).reduced(0).trace() == 0
        assert not DENSE.represent(zero).any()
    assert (empty.reduced([0, 1]) @ full).norm() == 0


@pytest.mark.parametrize("structure", [gg.Bosons(2), gg.Fermions(2)])
def test_zero_times_a_thermal_state(structure):
    rho = gg.Hamiltonian.from_ladder(structure, cases.chain(2, 3.0)).thermal_state(1)
    assert (0 * rho @ rho).trace() == (0 * rho).reduced(0).amplitude() == 0
    with pytest.raises(ValueError, match="trace is zero"):
        (0 * rho).entropy()


def test_bosonic_integrals_that_diverge():
    oscillator = gg.Hamiltonian(gg.Bosons(1), np.eye(2))
    for H, beta in [(oscillator, -1), (-oscillator, 1 + 1j), (gg.Hamiltonian(gg.Bosons(1), np.diag([-1e-20, 1])), 1)]:
        with pytest.raises(ValueError, match="diverge.*positive semidefinite"):
            H.boltzmann(beta)
    for beta in (0, 1j):
        with pytest.raises(ValueError, match="diverges"):
            oscillator.boltzmann(beta).trace()
        with pytest.raises(ValueError, match="diverges"):
            oscillator.thermal_state(beta)
    assert (-oscillator).boltzmann(-2).trace() == pytest.approx(0.5 / np.sinh(1), rel=1e-13)


@pytest.mark.parametrize("seed", range(3))
def test_the_phase_of_an_amplitude_between_many_fermions(seed):
    rng = np.random.default_rng(seed)
    T = 0.1 * rng.normal(size=(120, 120, 2)) @ [1, 1j]
    A = gg.Hamiltonian.from_ladder(gg.Fermions(120), T + dag(T)).boltzmann(0.1 + 1j)
    out, inp = (rng.permutation(120) < 100 for _ in range(2))
    phase, log_size = np.linalg.slogdet(expm(-(0.1 + 1j) * (T + dag(T)))[np.ix_(out, inp)])
    cases.assert_same_log(A.log_amplitude(out, inp), log_size + np.log(phase))


@pytest.mark.parametrize("angle", [0.3, 1.2, 1.3])
def test_a_pair_has_no_chart_with_one_fermion(angle):
    c, s = np.cos(angle), np.sin(angle)
    G = np.array([[0, s / c], [-s / c, 0]], complex)
    pair = tensors.Tensor(gg.Fermions(2), complex(np.log(c)), np.zeros(2, bool), G, np.zeros(2, complex), False)
    assert tensors.with_bits(pair, slice(None), np.array([True, False])).vanishes
    assert_close(np.exp(tensors.with_bits(pair, slice(None), np.array([True, True])).log), s, 1e-14)


def test_the_branch_of_the_root_for_many_identical_bosons():
    H = gg.Hamiltonian(gg.Bosons(100), np.diag(np.repeat([4.0, 1.0], 100)))
    A = H.boltzmann(0.1 + 1j) @ H.boltzmann(0.2 + 1.4j)
    cases.assert_same_log(A.log_trace(), -100 * np.log(2 * np.sinh(0.3 + 2.4j)))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda A: gg.GaussianOperator(), TypeError, "made by"),
        (lambda A: A * A, TypeError, "Write @"),
        (lambda A: A / 0, ValueError, "other than zero"),
        (lambda A: A @ gg.gates.squeeze(1), ValueError, "same structure"),
        (lambda A: A.reduced([]), ValueError, "at least one"),
        (lambda A: A.reduced([0, 0]), ValueError, "different"),
        (lambda A: A.reduced([2]), ValueError, "from 0 to 1"),
        (lambda A: A.reduced([True, False]), ValueError, "mask"),
        (lambda A: A.entropy(0), ValueError, "above 0"),
        (lambda A: (A @ gg.gates.pair(0.3)).entropy(), ValueError, "not Hermitian"),
        (lambda A: (A @ gg.gates.phase(np.pi).tensor(gg.gates.phase(0))).entropy(), ValueError, "negative eigen"),
        (lambda A: (1e300 * (1e300 * A)).trace(), gg.PrecisionError, "log_trace"),
        (lambda A: A.from_covariance(A.structure, 1.01 * A.structure.Omega), ValueError, "covariance of a state"),
        (lambda A: A.from_covariance(gg.Bosons(1), 0.5 * np.eye(2)), ValueError, "covariance of a state"),
        (lambda A: A.from_covariance(gg.Bosons(1), -np.eye(2)), ValueError, "covariance of a state"),
        (lambda A: A.from_covariance(A.structure, A.covariance, [1, 0, 0, 0]), ValueError, "Grassmann"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call(gg.Hamiltonian.from_ladder(gg.Fermions(2), np.diag([1.0, 2.0])).boltzmann(1.0))


def test_the_mean_of_another_operator_names_the_way():
    rho = gg.Hamiltonian.from_ladder(gg.Fermions(1), [[1.0]]).thermal_state(1)
    with pytest.raises(TypeError, match=r"Use \(A @ B\).trace"):
        rho.expectation(rho)
