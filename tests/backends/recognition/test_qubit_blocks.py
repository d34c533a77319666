"""The two ways to split a block. The general one would hide a fault in the quick one, so each is tested alone."""

import functools
import itertools

import numpy as np
import pytest
from qiskit.quantum_info import Operator, random_unitary
from qubit_oracle import KETS, brickwork
from scipy.linalg import expm

from gaussgroup_backends._qubits import paulis
from gaussgroup_backends._recognition.kernels import split_matchgate, times_locals

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
FRAMES = [
    *KETS.values(),
    *(X @ kets @ flip for kets in KETS.values() for flip in (np.eye(2), X)),
    *(random_unitary(2, seed).data for seed in range(8)),
]


@pytest.mark.parametrize("matchgate", [np.eye(4), np.kron(X, X), Operator(brickwork(2, 3)).data])
def test_a_matchgate_behind_any_frames(matchgate):
    for a, b in itertools.product(FRAMES, repeat=2):
        V = np.kron(a, b) @ matchgate + 0j
        first, second, G, defect = split_matchgate(V)
        assert defect < 1e-14
        np.testing.assert_allclose(np.kron(first, second) @ G, V, rtol=0, atol=1e-14)


def test_a_gate_after_two_frames():
    gate, a, b = (np.array(random_unitary(size, seed).data, order="C") for seed, size in enumerate([4, 2, 2]))
    np.testing.assert_allclose(times_locals(gate, a, b), gate @ np.kron(a, b), rtol=0, atol=1e-15)


def test_the_frames_of_a_plain_matchgate_are_exactly_the_identity():
    first, second, _, _ = split_matchgate(np.array(Operator(brickwork(2, 3)).data))
    np.testing.assert_array_equal([first, second], [np.eye(2)] * 2)


@pytest.mark.parametrize("angle", [1e-6, 0.3, np.pi / 4])
def test_the_defect_of_a_block_that_is_no_matchgate(angle):
    assert split_matchgate(expm(1j * angle * np.kron(Z, Z)))[3] > angle / 2


def test_the_cartan_decomposition_with_ties_and_right_angles():
    angles = [0, 1e-9, 0.3, -0.3, np.pi / 8, np.pi / 4, np.pi / 2]
    for index, t in enumerate(itertools.product(angles, repeat=3)):
        core = expm(-1j * sum(angle * np.kron(P, P) for angle, P in zip(t, (X, Y, Z), strict=True)))
        V = np.kron(FRAMES[index % 5], FRAMES[-1]) @ core @ np.kron(FRAMES[index % 17], FRAMES[index % 13])
        H, gates, strength = paulis.entangler(V, 3, 7)
        rebuilt = np.kron(gates[3], gates[7]) @ expm(-1j * paulis.to_matrix(H, (3, 7)))
        np.testing.assert_allclose(rebuilt, V, rtol=0, atol=1e-13)
        assert strength == pytest.approx(sum(abs(angle) % (np.pi / 2) for angle in t), abs=1e-13)


@pytest.mark.parametrize("offset", [0, 1e-8, 1e-6])
def test_the_cartan_decomposition_of_a_stack_whose_eigenvalues_may_collide(offset):
    grid = np.array(list(itertools.product(np.arange(-6, 7) * np.pi / 24, repeat=3)))
    angles = grid + offset * np.random.default_rng(0).normal(size=grid.shape)
    V = np.kron(*FRAMES[-2:]) @ paulis.coupling(angles) @ np.kron(*FRAMES[-4:-2])
    t, K = paulis.cartan(V)
    rest = V @ K.conj().mT @ paulis.coupling(-t)
    # With the indices of each qubit side by side, a product of one-qubit gates has rank one.
    values = np.linalg.svd(rest.reshape(-1, 2, 2, 2, 2).swapaxes(2, 3).reshape(-1, 4, 4), compute_uv=False)
    assert values[:, 1].max() < 1e-13


def test_strings_that_cancel_are_left_out():
    W, terms = random_unitary(4, 0).data, {((0, 1), (1, 3)): -0.4}
    spread = paulis.pull_back(terms, paulis.transfer(W, 1e-8), [0, 1], 1e-8)
    assert len(spread) == 15
    assert paulis.pull_back(spread, paulis.transfer(W.conj().T, 1e-8), [0, 1], 1e-8) == pytest.approx(terms)


def dense(string, qubits):
    return functools.reduce(np.kron, [(np.eye(2), X, Y, Z)[dict(string).get(qubit, 0)] for qubit in qubits])


def test_the_coupling_of_three_angles():
    t = np.array([0.3, -0.5, 0.7])
    H = sum(angle * np.kron(P, P) for angle, P in zip(t, (X, Y, Z), strict=True))
    np.testing.assert_allclose(paulis.coupling(t), expm(-1j * H), rtol=0, atol=1e-14)


def test_the_rotations_of_one_qubit_gates():
    gates = FRAMES[-2:]
    expected = [[[np.trace(P @ K @ Q @ K.conj().T).real / 2 for Q in (X, Y, Z)] for P in (X, Y, Z)] for K in gates]
    np.testing.assert_allclose(paulis.rotations(np.kron(*gates)), expected, rtol=0, atol=1e-14)
    np.testing.assert_allclose(paulis.rotations(np.array(gates))[:, 0], expected, rtol=0, atol=1e-14)


def test_a_matrix_as_a_sum_of_strings():
    matrix, qubits = random_unitary(8, 0).data, [4, 0, 2]
    rebuilt = sum(weight * dense(string, qubits) for string, weight in paulis.expansion(matrix, qubits, 0).items())
    np.testing.assert_allclose(rebuilt, matrix, rtol=0, atol=1e-14)


def test_products_of_strings():
    strings = [tuple((q, k) for q, k in enumerate(letters) if k) for letters in itertools.product(range(4), repeat=2)]
    for one, other in itertools.product(strings, repeat=2):
        A, B = dense(one, range(2)), dense(other, range(2))
        assert paulis.commute(one, other) == np.array_equal(A @ B, B @ A)
    for string in strings:
        factor, image = paulis.times_parity(string, [1])
        np.testing.assert_array_equal(factor * dense(image, range(2)), dense(string, range(2)) @ np.kron(np.eye(2), Z))
