"""Elements and circuits as Qiskit, Cirq and OpenQASM circuits, checked by the peers' own matrices."""

import cirq
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.library import XXPlusYYGate
from qubit_oracle import angles, operator
from scipy.stats import unitary_group

import gaussgroup as gg
from gaussgroup_backends._recognition import qiskit_steps
from gaussgroup_backends._writing import compression, qasm

qiskit_backend, cirq_backend = gg.backend("qiskit"), gg.backend("cirq")


def matrices(obj):
    yield operator(qiskit_backend.represent(obj))
    yield cirq.unitary(cirq_backend.represent(obj))
    yield operator(qasm2.loads(qiskit_backend.dumps(obj), strict=True))


@st.composite
def words(draw):
    n = draw(st.integers(2, 4))
    word = []
    for _ in range(draw(st.integers(0, 6))):
        name, parameters, width = draw(
            st.sampled_from(
                [
                    ("phase", 1, 1),
                    ("majorana", 1, 1),
                    ("givens", 2, 2),
                    ("pair", 2, 2),
                    ("fswap", 0, 2),
                    ("braid", 0, 2),
                ]
            )
        )
        word.append((name, [draw(angles) for _ in range(parameters)], draw(st.permutations(range(n)))[:width]))
    circuit = gg.Circuit(gg.Fermions(n))
    for name, parameters, modes in word:
        circuit.append(getattr(gg.gates, name)(*parameters), modes)
    return circuit, oracle.word_matrix(word, oracle.fermion_ladder(n))


@given(words())
def test_circuits_with_gates_at_any_distance(word):
    circuit, expected = word
    for matrix in matrices(circuit):
        np.testing.assert_allclose(matrix, expected, atol=1e-11)
    assert qiskit_backend.recognize(qiskit_backend.represent(circuit)).isclose(circuit.unitary())
    assert cirq_backend.recognize(cirq_backend.represent(circuit)).isclose(circuit.unitary())


@given(words(), angles)
def test_synthesised_elements(word, phase):
    circuit, expected = word
    for matrix in matrices(np.exp(1j * phase) * circuit.unitary()):
        np.testing.assert_allclose(matrix, np.exp(1j * phase) * expected, atol=1e-11)


@pytest.mark.parametrize("modes", [[3], [1, 3], [3, 1], [4, 0, 2]])
@pytest.mark.parametrize("odd", [False, True])
def test_any_element_as_a_gate(modes, odd):
    gate = gg.Inhomogeneous(gg.Fermions(len(modes))).random(1)
    if (gate.parity == -1) != odd:
        gate = gg.Pin(modes=len(modes)).product([(gate, range(len(modes))), (gg.gates.majorana(0.3), [0])])
    circuit = gg.Circuit(gg.Fermions(5))
    circuit.append(gate, modes)
    for matrix in matrices(circuit):
        np.testing.assert_allclose(matrix, gg.backend("dense").represent(circuit.unitary()), atol=1e-12)


@pytest.mark.parametrize("basis", "zxy")
def test_bases_and_orders(basis):
    U, order = gg.Inhomogeneous(gg.Fermions(3)).random(2), [2, 0, 1]
    expected = gg.backend("dense").represent(U)
    written = qasm3.loads(qiskit_backend.dumps(U, 3, basis, order=order))
    for circuit in (qiskit_backend.represent(U, basis, order=order), written):
        np.testing.assert_allclose(operator(circuit, basis, order), expected, atol=1e-12)
    line = [cirq.NamedQubit(name) for name in "cab"]
    circuit = cirq_backend.represent(U, basis, order=line)
    np.testing.assert_allclose(circuit.unitary(line), operator(qiskit_backend.represent(U, basis)), atol=1e-12)
    assert cirq_backend.recognize(circuit, basis, order=line).isclose(U)


def test_diagonal_phases_survive():
    for matrix in matrices(gg.gates.orbital_rotation(np.diag(np.exp([0.3j, 1.1j])))):
        np.testing.assert_allclose(matrix, np.diag(np.exp([0, 1.1j, 0.3j, 1.4j])), atol=1e-14)


def test_an_orbital_rotation_uses_number_conserving_gates_on_neighbours():
    U = gg.gates.orbital_rotation(unitary_group.rvs(12, random_state=0))
    circuit = qiskit_backend.represent(U)
    assert set(circuit.count_ops()) == {"rz", "xx_plus_yy"}
    assert circuit.num_nonlocal_gates() <= 12 * 11 // 2
    assert all(np.ptp([circuit.find_bit(q).index for q in step.qubits]) <= 1 for step in circuit.data)
    assert qiskit_backend.recognize(circuit).isclose(U, 1e-11)


def _lossy_in_qiskits_exporters():
    circuits = [QuantumCircuit(2, global_phase=np.pi), *(QuantumCircuit(2) for _ in range(3))]
    circuits[1].append(XXPlusYYGate(0.7, 0.2), [0, 1])
    circuits[2].ryy(0.4, 0, 1)
    circuits[3].h(0)
    circuits[3].ecr(0, 1)  # between these one-qubit gates, a rotation about XX
    circuits[3].h(0)
    return circuits


@pytest.mark.parametrize("circuit", _lossy_in_qiskits_exporters())
@pytest.mark.parametrize(("version", "loads"), [(2, qasm2.loads), (3, qasm3.loads)])
def test_the_phase_survives_openqasm(circuit, version, loads):
    U = qiskit_backend.recognize(circuit)
    for program in (qiskit_backend.compress(circuit, version), qiskit_backend.dumps(U, version)):
        np.testing.assert_allclose(operator(loads(program)), operator(circuit), atol=1e-13)
        assert qiskit_backend.recognize(qiskit_backend.loads(program)).isclose(U, 1e-13)


def test_a_circuit_that_cannot_be_shortened_is_written_block_by_block():
    circuit = QuantumCircuit(3, global_phase=0.3)
    for name in ("rxx", "ryy", "rzz"):
        circuit.u(0.1, 0.2, 0.3, range(3))
        getattr(circuit, name)(np.pi / 2, 0, 1)
        getattr(circuit, name)(0.4, 2, 1)
    circuit.unitary(unitary_group.rvs(4, random_state=0), [2, 0])
    circuit.t(2)
    gates = compression._own_blocks(qiskit_steps.program(circuit))
    written = qasm2.loads(qasm.write(gates, 2, [("q", 3)]), strict=True)
    assert [written.count_ops()[name] for name in ("cz", "matchgate", "xyz")] == [3, 3, 1]
    np.testing.assert_allclose(operator(written), operator(circuit), atol=1e-13)


@pytest.mark.parametrize("backend", [qiskit_backend, cirq_backend])
def test_only_fermionic_elements_and_circuits(backend):
    with pytest.raises(ValueError, match="fermionic"):
        backend.represent(gg.gates.squeeze(0.1))
    with pytest.raises(TypeError, match="GaussianUnitary or a Circuit"):
        backend.represent(np.eye(2))
    with pytest.raises(ValueError, match="order"):
        backend.represent(gg.gates.fswap(), order=[])


def test_only_two_versions():
    with pytest.raises(ValueError, match="version 2 or 3"):
        qiskit_backend.dumps(gg.gates.fswap(), 4)


@pytest.mark.parametrize("version", [2.0, 3.0])
def test_a_version_may_be_given_as_files_write_it(version):
    assert qiskit_backend.dumps(gg.gates.fswap(), version).startswith(f"OPENQASM {version};\n")
