"""Sums of Pauli strings: the entangling part of a two-qubit gate, conjugation, and Jordan-Wigner."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gaussgroup_backends._qubits.program import PAULIS, ROUNDING, Matrix, PauliString, PauliSum, X, Y, Z

# For the letters of a Pauli string on a gate's qubits, the letters and weights of its image.
Transfer: TypeAlias = dict[tuple[int, ...], list[tuple[tuple[int, ...], float]]]

_LETTERS = {n: list(itertools.product(range(4), repeat=n)) for n in (1, 2)}
_STRINGS = {1: PAULIS, 2: np.array([np.kron(PAULIS[a], PAULIS[b]) for a, b in _LETTERS[2]])}

# In this basis of Bell states a product of two SU(2) matrices is real, and XX, YY and ZZ are diagonal.
_MAGIC = np.array([[1, 1j, 0, 0], [0, 0, 1j, 1], [0, 0, 1j, -1], [1, -1j, 0, 0]]) / np.sqrt(2)
_SIGNS = np.array([[1, -1, 1, -1], [-1, 1, 1, -1], [1, 1, -1, -1]])  # their diagonals
_PAIRS = list(itertools.combinations(range(4), 2))


def exponential(H: Matrix) -> Matrix:
    """exp(-iH) for a Hermitian H."""
    energies, vectors = np.linalg.eigh(H)
    return np.asarray((vectors * np.exp(-1j * energies)) @ vectors.conj().T)


def to_matrix(terms: PauliSum, qubits: Sequence[int]) -> Matrix:
    """The matrix of a sum on a few qubits."""
    total = np.zeros((2 ** len(qubits),) * 2, dtype=complex)
    for string, weight in terms.items():
        letters = [dict(string).get(qubit, 0) for qubit in qubits]
        total += weight * functools.reduce(np.kron, PAULIS[letters]) if letters else weight
    return total


class Entangler(NamedTuple):
    """V = (one-qubit gates) exp(-iH), with the strength of H: pi/4 for cx, and 3 pi/4 for a swap."""

    H: PauliSum
    gates: dict[int, Matrix]
    strength: float


def entangler(V: Matrix, a: int, b: int) -> Entangler:
    """Split a gate on the qubits a < b."""
    t, K = cartan(V)
    H = K.conj().T @ (_MAGIC * (t @ _SIGNS)) @ _MAGIC.conj().T @ K
    weights = np.einsum("sij,ji->s", _STRINGS[2], H).real / 4
    terms: PauliSum = {
        ((a, first), (b, second)): weight
        for (first, second), weight in zip(_LETTERS[2], weights.tolist(), strict=True)
        if first and second and abs(weight) > ROUNDING
    }
    return Entangler(terms, dict(zip((a, b), split_product(V @ exponential(-H)), strict=True)), np.abs(t).sum())


def cartan(V: Matrix) -> tuple[NDArray[np.float64], Matrix]:
    """Angles t, each at most pi/4 in size, and a product K of one-qubit gates with

    V = (one-qubit gates) exp(-i (t_0 XX + t_1 YY + t_2 ZZ)) K, for one gate or a stack.
    """
    magic = _MAGIC.conj().T @ V @ _MAGIC
    square = magic.mT @ magic / np.sqrt(np.linalg.det(V))[..., None, None]
    # Its real and imaginary parts are symmetric and commute. Diagonalise the mixture of the two that keeps
    # distinct eigenvalues furthest apart: e^{ix} and e^{iy} collide along the direction (x + y)/2.
    angles = np.angle(np.linalg.eigvals(square))
    collisions = np.sort(angles[..., _PAIRS].mean(axis=-1) % np.pi)
    gaps = np.diff(collisions, append=collisions[..., :1] + np.pi)
    direction = np.take_along_axis(collisions + gaps / 2, gaps.argmax(axis=-1, keepdims=True), axis=-1)
    vectors = np.linalg.eigh((square * np.exp(-1j * direction[..., None])).real)[1]
    vectors[..., 0] *= np.sign(np.linalg.det(vectors))[..., None]
    angles = np.angle((vectors * (square @ vectors)).sum(axis=-2))
    angles[..., 0] -= angles.sum(axis=-1)
    t = -angles @ _SIGNS.T / 8
    return t - np.pi / 2 * np.round(t / (np.pi / 2)), _MAGIC @ vectors.mT @ _MAGIC.conj().T


def coupling(t: NDArray[np.float64]) -> Matrix:
    """exp(-i (t_0 XX + t_1 YY + t_2 ZZ)), for one triple or a stack."""
    return np.asarray((_MAGIC * np.exp(-1j * t @ _SIGNS)[..., None, :]) @ _MAGIC.conj().T)


def rotations(K: Matrix) -> NDArray[np.float64]:
    """For each qubit of a product of one-qubit gates, the R with K (v.sigma) K^dag = (R v).sigma. Takes a stack."""
    strings = _STRINGS[1][None, 1:] if K.shape[-1] == 2 else _STRINGS[2][[[4, 8, 12], [1, 2, 3]]]
    K = K[..., None, None, :, :]
    images = (K @ strings @ K.conj().mT).reshape(*K.shape[:-4], len(strings), 3, strings.shape[-1] ** 2)
    return np.asarray((strings.reshape(len(strings), 3, -1).conj() @ images.mT).real / strings.shape[-1])


def split_product(V: Matrix) -> tuple[Matrix, Matrix]:
    """Two unitaries with V = first x second, for a V that is such a product or close to one."""
    blocks = V.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    second = _nearest_unitary(blocks[np.abs(blocks).sum(axis=1).argmax()].reshape(2, 2))
    return _nearest_unitary((blocks @ second.conj().ravel()).reshape(2, 2)), second


def _nearest_unitary(matrix: Matrix) -> Matrix:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def transfer(W: Matrix, atol: float) -> Transfer:
    """The map P -> W^dag P W of a gate on one or two qubits, without the weights below ``atol``."""
    n = len(W) // 2
    weights = np.einsum("pij,sji->ps", W.conj().T @ _STRINGS[n] @ W, _STRINGS[n]).real / len(W)
    weights[0, 1:] = weights[1:, 0] = 0  # only the identity maps to the identity, however W was rounded
    table: Transfer = defaultdict(list)
    for row, column in np.argwhere(np.abs(weights) > atol).tolist():
        table[_LETTERS[n][row]].append((_LETTERS[n][column], float(weights[row, column])))
    return table


def pull_back(terms: PauliSum, table: Transfer, qubits: Sequence[int], atol: float) -> PauliSum:
    """W^dag H W for the gate W of ``table``. Terms that cancel to a fraction ``atol`` are left out."""
    sums: PauliSum = defaultdict(float)
    sizes: PauliSum = defaultdict(float)
    for string, weight in terms.items():
        rest = dict(string)
        for letters, factor in table[tuple(rest.pop(qubit, 0) for qubit in qubits)]:
            image = tuple(sorted([*rest.items(), *(p for p in zip(qubits, letters, strict=True) if p[1])]))
            sums[image] += weight * factor
            sizes[image] += abs(weight * factor)
    return {string: weight for string, weight in sums.items() if abs(weight) > atol * sizes[string]}


def expansion(matrix: Matrix, qubits: Sequence[int], floor: float) -> dict[PauliString, complex]:
    """A matrix on some qubits as a sum of Pauli strings, without the weights below ``floor``."""
    n = len(qubits)
    weights = matrix.reshape((2,) * 2 * n).transpose([axis for k in range(n) for axis in (k, n + k)])
    for _ in range(n):
        weights = weights.reshape(4, -1).T @ PAULIS.reshape(4, 4).conj().T / 2
    weights = weights.reshape((4,) * n)
    return {
        tuple(sorted(pair for pair in zip(qubits, letters, strict=True) if pair[1])): complex(weights[tuple(letters)])
        for letters in np.argwhere(np.abs(weights) > floor).tolist()
    }


def commute(one: PauliString, other: PauliString) -> bool:
    letters = dict(one)
    return sum(letters.get(qubit, letter) != letter for qubit, letter in other) % 2 == 0


def times_parity(string: PauliString, qubits: Iterable[int]) -> tuple[complex, PauliString]:
    """The product of a string and Z on each of some qubits, as a number and a string."""
    letters, factor = dict(string), 1 + 0j
    for qubit in qubits:
        letter = letters.get(qubit, 0)
        letters[qubit], factor = Z - letter, factor * (1, -1j, 1j, 1)[letter]
    return factor, tuple(sorted(pair for pair in letters.items() if pair[1]))


def support(terms: PauliSum) -> set[int]:
    return {qubit for string in terms for qubit, _ in string}


def is_quadratic(string: PauliString) -> bool:
    """Whether a string other than the identity is Z, or X or Y at both ends of an unbroken run of Z."""
    (low, first), (high, last) = string[0], string[-1]
    if low == high:
        return first == Z
    ends = first != Z and last != Z
    return ends and len(string) == high - low + 1 and all(letter == Z for _, letter in string[1:-1])


def quadratic_form(terms: PauliSum) -> tuple[NDArray[np.float64], list[int]]:
    """The h with H = (i/2) h xi xi for a sum of quadratic strings, and the modes that its xi belong to.

    With sqrt(2) q_j = Z..Z X_j and sqrt(2) p_j = Z..Z Y_j, the strings are Z_j = -2i q_j p_j,
    X_j Z..Z X_k = -2i p_j q_k, Y_j Z..Z X_k = 2i q_j q_k, and likewise with Y_k and p_k.
    """
    modes = sorted({string[end][0] for string in terms for end in (0, -1)})
    q = {mode: index for index, mode in enumerate(modes)}
    p = {mode: index + len(modes) for mode, index in q.items()}
    h = np.zeros((2 * len(modes), 2 * len(modes)))
    for string, weight in terms.items():
        (low, first), (high, last) = string[0], string[-1]
        column = q[high] if last == X else p[high]
        h[p[low] if first == X else q[low], column] += 2 * weight if first == Y else -2 * weight
    return h - h.T, modes
