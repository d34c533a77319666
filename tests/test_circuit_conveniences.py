"""What a user of other toolkits tries on a circuit: copies, products with elements, and drawings."""

import copy

import numpy as np
import pytest
import scipy.linalg

import gaussgroup as gg
from gaussgroup import gates

LOWER = np.array([[0, 1], [0, 0]])
A, B = np.kron(LOWER, np.eye(2)), np.kron(np.diag([1, -1]), LOWER)


def flow(X):
    return scipy.linalg.expm(X - X.conj().T)


def matrix(element):
    return gg.backend("dense").represent(element)


def example():
    """A circuit of a single gate and a stack, and its matrix."""
    circuit = gg.Circuit(gg.Fermions(2))
    circuit.append(gates.majorana(), 1)
    circuit.extend(gates.givens([0.4, np.pi / 2], 0.3), [[0, 1], [1, 0]])
    return circuit, flow(np.pi / 2 * np.exp(0.3j) * B.T @ A) @ flow(0.4 * np.exp(0.3j) * A.T @ B) @ (B + B.T)


@pytest.mark.parametrize("copied", [gg.Circuit.copy, copy.copy])
@pytest.mark.parametrize("read_before", [False, True])
def test_a_copy_and_its_original_grow_apart(copied, read_before):
    circuit, U = example()
    if read_before:
        circuit.log_amplitude_gradient("01")
    duplicate = copied(circuit)
    assert duplicate[0][0] is circuit[0][0]

    duplicate.append(gates.majorana(), 0)
    circuit.extend(gates.phase([0.7]), [1])
    assert np.allclose(matrix(duplicate.unitary()), (A + A.T) @ U)
    assert np.allclose(matrix(circuit.unitary()), scipy.linalg.expm(0.7j * B.T @ B) @ U)
    assert (duplicate.parameters[-1], circuit.parameters[-1], len(duplicate), len(circuit)) == (0, 0.7, 4, 4)


def test_the_right_factor_of_an_element_and_a_circuit_acts_first():
    circuit, U = example()
    element, V = 1j * gates.givens(0.5, 0.2), 1j * flow(0.5 * np.exp(0.2j) * A.T @ B)
    assert not np.allclose(V @ U, U @ V)
    assert np.allclose(matrix(element @ circuit), V @ U)
    assert np.allclose(matrix(circuit @ element), U @ V)


def test_a_displacement_after_a_circuit_keeps_the_phase_of_the_commutator():
    circuit = gg.Circuit(gg.Bosons(1))
    circuit.append(gates.displace(1), 0)
    assert np.isclose((gates.displace(0.5j) @ circuit).amplitude(), np.exp(0.5j - 1.25 / 2))


def test_only_an_operator_on_the_same_modes_stands_left_of_a_circuit():
    circuit, U = example()
    with pytest.raises(ValueError, match=r"Fermions\(1\) and Fermions\(2\)"):
        gates.phase(0.1) @ circuit
    for other in (U, gg.State.vacuum(circuit.structure)):
        with pytest.raises(TypeError, match="unsupported operand"):
            other @ circuit


def test_a_circuit_in_place_of_an_element_is_told_what_to_call():
    circuit, _ = example()
    with pytest.raises(TypeError, match=r"got Circuit.*unitary\(\)"):
        gg.State(circuit)
    with pytest.raises(TypeError, match=r"got Circuit.*compose\(\)"):
        circuit.append(circuit, [0, 1])


def test_a_gate_that_was_not_called_is_told_so():
    with pytest.raises(TypeError, match=r"got function. Call it first, as in fswap\(\.\.\.\)"):
        gg.Circuit(gg.Fermions(2)).append(gates.fswap, (0, 1))


def test_a_drawing_may_be_asked_for_as_text():
    circuit, _ = example()
    assert circuit.draw("text") == circuit.draw(output="text") == circuit.draw(None) == circuit.draw()
    assert circuit.draw("text", width=30) == circuit.draw(width=30) == circuit.draw(30)
    assert [len(circuit.draw(width=width).splitlines()) for width in (100, 30)] == [2, 8]


@pytest.mark.parametrize("arguments", [("mpl",), ("latex",), ("mpl", 30), (30, 40)])
def test_other_drawings_are_refused_with_the_way_to_a_picture(arguments):
    with pytest.raises(ValueError, match=r'"text".*represent\(circuit\)\.draw\("mpl"\)'):
        example()[0].draw(*arguments)


def test_a_width_of_zero_is_refused():
    with pytest.raises(ValueError, match="the width"):
        example()[0].draw(0)


def test_a_circuit_stands_on_either_side_of_a_density_matrix():
    circuit, U = example()
    s = circuit.structure
    rho = gg.Hamiltonian.from_ladder(s, np.diag(np.arange(s.modes) + 0.5)).thermal_state(1.0)
    dense = gg.backend("dense").represent
    assert np.allclose(dense(circuit @ rho @ circuit.inverse()), U @ dense(rho) @ U.conj().T)
