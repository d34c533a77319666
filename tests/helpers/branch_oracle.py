"""A state vector that takes the same calls as ``gg.Simulation``, and random circuits for both."""

import functools
import itertools

import numpy as np
import scipy.linalg
import scipy.stats

import gaussgroup as gg
from gaussgroup.simulation import Simulation

PAULI = {"I": np.eye(2), "X": np.array([[0, 1], [1, 0]]), "Y": np.array([[0, -1j], [1j, 0]]), "Z": np.diag([1, -1])}
HADAMARD = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
ANGLES = {
    "generic": lambda rng: rng.uniform(-np.pi, np.pi),
    "right": lambda rng: np.pi / 2 * rng.integers(-2, 3),
    "nearly right": lambda rng: np.pi / 2 * rng.integers(-2, 3) + 1e-7 * rng.uniform(-1, 1),
}
_GENERATORS = [np.kron(PAULI[a], PAULI[b]) for a, b in ("XX", "YY", "XY", "ZI", "IZ", "II")]


def act(matrix, qubits, vector):
    count = len(qubits)
    moved = np.tensordot(np.reshape(matrix, (2,) * 2 * count), vector, (range(count, 2 * count), qubits))
    return np.moveaxis(moved, range(count), qubits)


def with_string(text, vector):
    for word in text.split():
        vector = act(PAULI[word[0]], [int(word[1:])], vector)
    return vector


def all_strings(qubits):
    return np.array(list(itertools.product((0, 1), repeat=qubits)))


def placed(gate, modes, count=4):
    """The matrix of a fermionic gate among ``count`` modes."""
    circuit = gg.Circuit(gg.Fermions(count))
    circuit.append(gate, modes)
    return gg.backend("dense").represent(circuit.unitary())


class Both:
    """Hands each gate to a simulation, ``run``, and to a state vector with one axis for each qubit."""

    def __init__(self, vectors):
        self.run = Simulation.from_product(vectors)
        self.vector = functools.reduce(np.multiply.outer, np.asarray(vectors, complex))

    def matchgate(self, matrix, pair):
        self.run.append_matchgates([matrix], [pair])
        self.vector = act(matrix, pair, self.vector)

    def controlled_phase(self, phi, j, k):
        self.run.append_controlled_phase(phi, j, k)
        self.vector = act(np.diag([1, 1, 1, np.exp(1j * phi)]), (j, k), self.vector)

    def rotation(self, theta, text):
        self.run.append_pauli_rotation(theta, text)
        self.vector = np.cos(theta / 2) * self.vector - 1j * np.sin(theta / 2) * with_string(text, self.vector)

    def pauli_sum(self, terms):
        self.run.append_pauli_sum(terms)
        self.vector = sum(weight * with_string(text, self.vector) for text, weight in terms.items())

    def two_qubit_gate(self, matrix, j, k):
        weights = {(a, b): np.vdot(np.kron(PAULI[a], PAULI[b]), matrix) / 4 for a in PAULI for b in PAULI}
        self.pauli_sum({f"{a}{j} {b}{k}": weight for (a, b), weight in weights.items()})

    def read_out(self, frames, order):
        self.run.read_out(frames, order)
        for _ in range(len(order) - self.vector.ndim):
            self.vector = np.multiply.outer(self.vector, [1, 0])
        self.vector = np.moveaxis(self.vector, range(len(order)), order)
        for qubit, frame in enumerate(frames):
            self.vector = act(frame, [qubit], self.vector)

    def expectation(self, terms):
        image = sum(weight * with_string(text, self.vector) for text, weight in terms.items())
        return np.vdot(self.vector, image) / np.vdot(self.vector, self.vector)


def matchgate(rng, angle, pairing=True):
    matrix = np.eye(4)
    for generator in _GENERATORS if pairing else [(_GENERATORS[0] + _GENERATORS[1]) / 2, *_GENERATORS[3:]]:
        matrix = scipy.linalg.expm(-0.5j * angle(rng) * generator) @ matrix
    return matrix


def one_qubit_gate(rng, angle):
    turns = [scipy.linalg.expm(-0.5j * angle(rng) * PAULI[letter]) for letter in "ZYZI"]
    return functools.reduce(np.matmul, turns)


def random_string(rng, qubits, weight):
    return " ".join(f"{rng.choice(list('XYZ'))}{q}" for q in rng.choice(qubits, min(weight, qubits), replace=False))


def random_circuit(seed, qubits, gates, angles="generic", ring=False, layers=False, pairing=True):
    """Layers of matchgates around the gates: p a controlled phase, x and r rotations, s a string, u any gate."""
    rng, angle = np.random.default_rng(seed), ANGLES[angles]
    if layers:
        both = Both([one_qubit_gate(rng, angle)[:, 0] for _ in range(qubits)])
    else:
        both = Both(np.eye(2)[rng.integers(2, size=qubits)])
    for kind in gates + ".":
        for j in rng.permutation(qubits - (not ring or qubits == 1)).tolist():
            both.matchgate(matchgate(rng, angle, pairing), (j, (j + 1) % qubits)[:: rng.choice([1, -1])])
        if kind == "p":
            both.controlled_phase(angle(rng), *rng.choice(qubits, 2, replace=False))
        elif kind in "xr":
            both.rotation(angle(rng), random_string(rng, qubits, 1 if kind == "x" else 3))
        elif kind == "s":
            both.pauli_sum({random_string(rng, qubits, 2): 1j})
        elif kind == "u":
            both.two_qubit_gate(scipy.stats.unitary_group.rvs(4, random_state=rng), *rng.choice(qubits, 2, False))
    if layers:
        both.read_out([one_qubit_gate(rng, angle) for _ in range(qubits + 1)], rng.permutation(qubits + 1))
    return both


def brickwork(modes, layers, phases, seed=0):
    """A half-filled chain of Givens rotations, with the given controlled phases on neighbours between the layers."""
    rng = np.random.default_rng(seed)
    run = Simulation(gg.State.basis(gg.Fermions(modes), np.arange(modes) % 2))
    for layer, angles in enumerate(np.array_split(np.asarray(phases, float), layers)):
        for phi in angles:
            j = int(rng.integers(modes - 1))
            run.append_controlled_phase(phi, j, j + 1)
        left = np.arange(layer % 2, modes - 1, 2)
        for gate, j in zip(gg.gates.givens(*rng.uniform(0, np.pi, (2, len(left)))), left, strict=True):
            run.append(gate, (j, j + 1))
    return run


def ring_return_amplitude(qubits, steps, zz, x):
    """<0...0| (rx(x) on all, after rzz(zz) on every bond)^steps |0...0> on a ring of even length, by momenta.

    The state is the even sum of the two ground states of the bonds, one for each parity. Each pair of momenta k, -k
    is a spin, on which the bonds act as 2 Z and the field as 2 (cos k Z + sin k X).
    """

    def over(momenta):
        fields = [np.cos(k) * PAULI["Z"] + np.sin(k) * PAULI["X"] for k in momenta]
        periods = [scipy.linalg.expm(-1j * x * field) @ scipy.linalg.expm(-1j * zz * PAULI["Z"]) for field in fields]
        return np.prod([np.linalg.matrix_power(period, steps)[0, 0] for period in periods])

    momenta = np.pi * np.arange(1, qubits) / qubits
    return (over(momenta[::2]) + np.exp(-1j * zz * steps) * over(momenta[1::2])) / 2


class TwoParticles:
    """Two fermions on a line, as an antisymmetric matrix, beside a simulation that takes the same gates."""

    def __init__(self, modes, j, k):
        self.run = Simulation(gg.State.basis(gg.Fermions(modes), np.isin(np.arange(modes), (j, k))))
        self.wave = np.zeros((modes, modes), complex)
        self.wave[j, k], self.wave[k, j] = 1, -1

    def hop(self, theta, phi, j):
        self.run.append(gg.gates.givens(theta, phi), (j, j + 1))
        u = np.array([[np.cos(theta), np.exp(1j * phi) * np.sin(theta)], [0, np.cos(theta)]])
        u[1, 0] = -u[0, 1].conjugate()
        self.wave[j : j + 2] = u @ self.wave[j : j + 2]
        self.wave[:, j : j + 2] = self.wave[:, j : j + 2] @ u.T

    def controlled_phase(self, phi, j, k):
        self.run.append_controlled_phase(phi, j, k)
        self.wave[[j, k], [k, j]] *= np.exp(1j * phi)

    def string(self, j, k):
        return np.isin(np.arange(len(self.wave)), (j, k))
