"""Random gates and their layouts, and the phase-free NumPy loops that they are timed against."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy.stats import unitary_group

import gaussgroup as gg

Gates = list[tuple[gg.GaussianUnitary, tuple[int, ...]]]


def brickwork(modes: int) -> Iterator[tuple[int, int]]:
    for layer in itertools.count():
        yield from ((j, j + 1) for j in range(layer % 2, modes - 1, 2))


def random_bonds(modes: int) -> Iterator[tuple[int, int]]:
    rng = np.random.default_rng(1)
    while True:
        j = int(rng.integers(modes - 1))
        yield j, j + 1


def random_pairs(modes: int) -> Iterator[tuple[int, int]]:
    rng = np.random.default_rng(2)
    while True:
        j, k = rng.choice(modes, 2, replace=False).tolist()
        yield j, k


def matchgate_matrices(count: int) -> np.ndarray:
    even, odd = unitary_group.rvs(2, size=2 * count, random_state=3).reshape(2, count, 2, 2)
    odd *= np.sqrt(np.linalg.det(even) / np.linalg.det(odd))[:, None, None]
    matrices = np.zeros((count, 4, 4), complex)
    matrices[:, ::3, ::3], matrices[:, 1:3, 1:3] = even, odd
    return matrices


def matchgates(count: int) -> list[gg.GaussianUnitary]:
    """Distinct Haar-random matchgates."""
    return [gg.gates.matchgate(matrix) for matrix in matchgate_matrices(count)]


def optical_recipe(modes: int, count: int) -> list[tuple[str, tuple[float, ...], tuple[int, ...]]]:
    """A brickwork of beamsplitters; after each comes a rotation, a mild squeezer or a displacement."""
    rng, recipe = np.random.default_rng(4), []
    for bond in itertools.islice(brickwork(modes), count // 2):
        theta, phi, angle = rng.uniform(-np.pi, np.pi, 3).tolist()
        name, params = [
            ("rotate", (angle,)),
            ("squeeze", (rng.uniform(0, 0.1), angle)),
            ("displace", (rng.uniform(0, 0.3) * np.exp(1j * angle),)),
        ][rng.integers(3)]
        recipe += [("beamsplitter", (theta, phi), bond), (name, params, (bond[rng.integers(2)],))]
    return recipe


def optical_gates(recipe: list[tuple[str, tuple[float, ...], tuple[int, ...]]]) -> Gates:
    return [(getattr(gg.gates, name)(*params), modes) for name, params, modes in recipe]


def with_phase(structure: gg.Structure, gates: Gates) -> complex:
    circuit = gg.Circuit(structure)
    for gate, modes in gates:
        circuit.append(gate, modes)
    return circuit.unitary().log_amplitude()


def numpy_loop(modes: int, gates: Gates, with_z: bool = False) -> Callable[[], object]:
    """The loop that ignores the phase. Matrices and row indices are prepared outside it."""
    steps = [(np.array(gate.M), np.array(gate.z), np.array([*on, *(modes + j for j in on)])) for gate, on in gates]

    def rows_only() -> object:
        M = np.eye(2 * modes)
        for small, _, rows in steps:
            M[rows] = small @ M[rows]
        return M

    def rows_and_z() -> object:
        M, z = np.eye(2 * modes), np.zeros(2 * modes)
        for small, shift, rows in steps:
            M[rows] = small @ M[rows]
            z[rows] = small @ z[rows] + shift
        return M, z

    return rows_and_z if with_z else rows_only
