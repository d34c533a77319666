"""Pauli strings that are quadratic under Jordan-Wigner: as gates, compiled to ladders, and from ffsim."""

import itertools

import ffsim
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate, XXPlusYYGate
from qiskit.quantum_info import Operator, SparseObservable, SparsePauliOp
from qiskit.synthesis import LieTrotter
from qiskit.transpiler import CouplingMap
from qubit_oracle import angles, assert_recognised, assert_same, brickwork, in_basis, ladder, operator
from scipy.linalg import expm
from scipy.stats import unitary_group

import gaussgroup as gg

backend = gg.backend("qiskit")


def string(ends, low, high):
    return ends[0] + "Z" * (high - low - 1) + ends[1], list(range(low, high + 1))


def lattice_bonds(width, height):
    sites = np.arange(width * height).reshape(height, width)
    across = zip(sites[:, :-1].flat, sites[:, 1:].flat, strict=True)
    return [(int(j), int(k)) for j, k in [*across, *zip(sites[:-1].flat, sites[1:].flat, strict=True)]]


def hopping(width, height, shape, angle=0.3):
    circuit = QuantumCircuit(width * height)
    for (j, k), ends in itertools.product(lattice_bonds(width, height), ["XX", "YY"]):
        ladder(circuit, *string(ends, j, k), angle, shape)
    return circuit


@st.composite
def ladders(draw, n=5):
    circuit = QuantumCircuit(n)
    for _ in range(draw(st.integers(1, 4))):
        low, high = sorted(draw(st.permutations(range(n)))[:2])
        pairs = list(zip(*string(draw(st.sampled_from(["XX", "XY", "YX", "YY"])), low, high), strict=True))
        letters, qubits = zip(*draw(st.permutations(pairs)), strict=True)
        ladder(circuit, letters, qubits, draw(angles), draw(st.sampled_from(["chain", "fountain", "tree"])))
        circuit.rz(draw(angles), draw(st.integers(0, n - 1)))
        if draw(st.booleans()):
            circuit.x(draw(st.integers(0, n - 1)))
            circuit.append(XXPlusYYGate(draw(angles), 0.3), [low, low + 1])
    return circuit


@given(ladders(), st.sampled_from("zxy"))
def test_ladders_of_any_shape_and_order(circuit, basis):
    assert_recognised(in_basis(circuit, basis), basis=basis, atol=1e-8)


@pytest.mark.parametrize("shape", ["chain", "fountain", "tree"])
@pytest.mark.parametrize(("entangler", "level"), [("cx", 1), ("cx", 2), ("cz", 1), ("cz", 3), ("ecr", 2)])
def test_hopping_on_a_lattice_after_transpiling(shape, entangler, level):
    source = hopping(3, 2, shape)
    assert_recognised(transpile(source, basis_gates=["rz", "sx", "x", entangler], optimization_level=level), source)


def test_a_chain_ladder_routed_to_a_device():
    source = hopping(3, 2, "chain")
    compiled = transpile(
        source, basis_gates=["rz", "sx", "cz"], coupling_map=CouplingMap.from_grid(2, 4), seed_transpiler=1
    )
    assert_recognised(compiled, source)


@pytest.mark.parametrize("end", [0, 4])
@pytest.mark.parametrize("back", list(itertools.permutations([1, 2, 3])))
def test_commuting_rungs_may_return_in_any_order(end, back):
    circuit = brickwork(5, 2)
    circuit.cz([1, 2, 3], end)
    circuit.append(XXPlusYYGate(0.7, 0.4), [0, 4])
    for qubit in back:
        circuit.rz(0.3 * qubit, [qubit, end])
        circuit.cz(qubit, end)
    assert_recognised(circuit.compose(brickwork(5, 2)))


def test_rungs_that_only_nearly_commute_count_towards_the_total_error():
    circuit = QuantumCircuit(3)
    for _ in range(4):
        circuit.cz(0, [1, 2])
        circuit.rx(8e-7, 0)
        circuit.cz(0, 1)
        circuit.rx(-8e-7, 0)
        circuit.cz(0, 2)
        circuit.rxx(0.3, 1, 2)
    with pytest.warns(UserWarning, match="together they are off by up to"):
        element = backend.recognize(circuit, atol=1e-6)
    assert_same(element, operator(circuit), atol=4e-6)


def test_a_ladder_with_more_rungs_than_qubits():
    outer = QuantumCircuit(3)
    for _ in range(4):
        outer.cx([0, 1], [1, 2])  # four rounds are the identity
    assert_recognised(outer.compose(brickwork(3, 2)).compose(outer.inverse()))


def test_a_parity_ladder_around_a_hopping_gate():
    outer = QuantumCircuit(6)
    outer.cx(1, 2)
    outer.cx(2, 3)
    outer.cx(3, 4)
    outer.cz(4, 0)
    circuit = brickwork(6, 2).compose(outer)
    circuit.append(XXPlusYYGate(0.7, 0.4), [0, 5])
    assert_recognised(circuit.compose(outer.inverse()).compose(brickwork(6, 2)))


@pytest.mark.parametrize("shape", ["chain", "fountain"])
def test_hopping_on_a_large_lattice_against_its_determinant(shape):
    n, angle = 36, 0.3
    u = np.eye(n)
    for j, k in lattice_bonds(6, 6):  # (XZ..ZX + YZ..ZY) / 2 = a_j^dag a_k + h.c.
        h = np.zeros((n, n))
        h[j, k] = h[k, j] = 1
        u = expm(-1j * angle * h) @ u
    inp, out = np.arange(n) % 3 == 0, np.roll(np.arange(n) % 3 == 0, 1)
    amplitude = backend.recognize(hopping(6, 6, shape, angle)).amplitude(out, inp)
    assert amplitude == pytest.approx(np.linalg.det(u[np.ix_(out, inp)]), rel=1e-9, abs=0)


@pytest.mark.parametrize("letters", ["XZZZ", "XZXX", "XZIY", "ZZZZ"])
@pytest.mark.parametrize("shape", ["chain", "fountain"])
def test_other_strings_are_refused(letters, shape):
    circuit = QuantumCircuit(4)
    ladder(circuit, letters.replace("I", ""), [j for j in range(4) if letters[j] != "I"], 0.3, shape)
    with pytest.raises(gg.NotGaussianError):
        backend.recognize(circuit)


def test_a_rung_that_is_further_from_unitary_than_atol():
    rounded = np.eye(4)[[0, 3, 2, 1]] + 1e-10 * np.random.default_rng(0).normal(size=(4, 4))
    circuit = QuantumCircuit(3)
    circuit.h([0, 2])
    circuit.unitary(rounded, [0, 1])
    circuit.rzz(0.3, 1, 2)
    circuit.cx(0, 1)
    circuit.h([0, 2])
    assert_recognised(circuit, atol=1e-8)
    with pytest.raises(gg.NotGaussianError, match="try --atol"):
        backend.recognize(circuit, atol=1e-12)


def evolution(n, terms, time=0.7, kind=SparsePauliOp, **options):
    circuit = QuantumCircuit(n)
    circuit.append(PauliEvolutionGate(kind.from_sparse_list(terms, n), time, **options), range(n))
    return circuit


def exactly(n, terms, time=0.7):
    circuit = QuantumCircuit(n)
    circuit.append(Operator(expm(-1j * time * SparsePauliOp.from_sparse_list(terms, n).to_matrix())), range(n))
    return circuit


QUADRATIC = [
    (*string("XY", 0, 3), 0.4),
    (*string("YX", 1, 4), -0.3),
    (*string("XX", 0, 1), 0.8),
    (*string("YY", 1, 3), 0.5),
    ("Z", [2], 0.6),
    ("", [], 0.25),
]


@pytest.mark.parametrize(
    "terms",
    [
        QUADRATIC,
        *([term] for term in QUADRATIC),
        [("XY", [1, 2], 0.3), ("Z", [1], 0.2), ("", [], 0.1)],
        *([("XXYZ", [0, 1, 3, 4], turns * np.pi / 2 / 0.7), ("", [], 0.1)] for turns in (1, 2, -1)),
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", [SparsePauliOp, SparseObservable])
def test_pauli_evolution_is_the_exact_exponential(terms, kind):
    before = brickwork(5, 2)
    before.x(2)
    assert_recognised(before.compose(evolution(5, terms, kind=kind)), before.compose(exactly(5, terms)))


def test_a_long_sum_between_two_rungs():
    terms = [
        (*string(ends, j, k), 0.1 * k) for j, k in itertools.combinations(range(4), 2) for ends in ("XX", "XY", "YY")
    ]
    terms.append(("Z", [4], 0.6))
    rung = QuantumCircuit(6)
    rung.cz(4, 5)
    assert_recognised(rung.compose(evolution(6, terms)).compose(rung), exactly(6, terms))


@pytest.mark.parametrize(("basis", "letters"), [("x", "YXXZ"), ("y", "XYYZ")])
def test_pauli_evolution_in_another_basis(basis, letters):
    terms = [(letters, range(4), 0.4), (basis.upper(), [1], 0.3)]
    assert_recognised(evolution(4, terms), exactly(4, terms), basis=basis)


@pytest.mark.parametrize("shape", ["chain", "fountain"])
@pytest.mark.parametrize("level", [0, 2])
def test_pauli_evolution_as_qiskit_compiles_it(shape, level):
    circuit = evolution(5, QUADRATIC, synthesis=LieTrotter(reps=2, cx_structure=shape))
    assert_recognised(transpile(circuit, basis_gates=["rz", "sx", "cx"], optimization_level=level))


def test_pauli_evolution_across_two_hundred_qubits():
    element = backend.recognize(evolution(200, [(*string("XY", 0, 199), 1.0)], 0.3))
    ends = [1] + [0] * 198 + [1]
    assert element.amplitude(ends) == pytest.approx(np.sin(0.3))  # -i sin(t) X Y |00> = sin(t) |11>


@pytest.mark.parametrize("term", [("ZZ", [0, 1], 0.3), ("XX", [0, 2], 0.3), ("X", [0], 0.3)])
def test_pauli_evolution_that_is_not_quadratic(term):
    with pytest.raises(gg.NotGaussianError, match="PauliEvolution on .* not quadratic"):
        backend.recognize(evolution(5, [*QUADRATIC, term]))


@pytest.mark.parametrize("compiled", [False, True])
def test_ffsim_orbital_rotations(compiled):
    u, v, w = (unitary_group.rvs(n, random_state=seed) for seed, n in enumerate([3, 3, 6]))
    circuit = QuantumCircuit(6)
    circuit.append(ffsim.qiskit.OrbitalRotationJW(3, (u, v)), range(6))
    circuit.append(ffsim.qiskit.OrbitalRotationSpinlessJW(6, w), range(6))
    if compiled:
        circuit = transpile(circuit, basis_gates=["rz", "sx", "cz"])
    rotation = gg.gates.orbital_rotation
    assert backend.recognize(circuit).isclose(rotation(w) @ rotation(u).tensor(rotation(v)), 1e-10)
    assert_recognised(circuit)


def test_ffsim_slater_determinant():
    circuit = QuantumCircuit(4)
    u = unitary_group.rvs(4, random_state=5)
    circuit.append(ffsim.qiskit.PrepareSlaterDeterminantSpinlessJW(4, [0, 1], u), range(4))
    assert_same(backend.recognize(circuit), Operator(circuit).reverse_qargs().data)
