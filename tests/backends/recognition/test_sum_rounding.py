"""Whatever a sum of Gaussians rounds away is reported, wherever in the circuit it stands."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import PauliEvolutionGate, XXPlusYYGate
from qiskit.quantum_info import Pauli
from qiskit.transpiler import CouplingMap
from qubit_oracle import brickwork, ladder
from sum_circuits import compiled, state_vector

import gaussgroup as gg

ATOL, TINY = 1e-6, 8e-7


def build(n, *gates):
    circuit = QuantumCircuit(n)
    for name, *arguments in gates:
        getattr(circuit, name)(*arguments)
    return circuit


def evolution(letters, angle):
    return "append", PauliEvolutionGate(Pauli(letters[::-1]), angle), range(len(letters))


HOP = ("append", XXPlusYYGate(0.9, 0.3), [1, 2])
STEPS = {
    "a wide rotation": [evolution("XYXZ", TINY)],
    "the axis of a wide rotation": [("rx", TINY, 1), evolution("XZZX", 0.7), ("rx", -TINY, 1)],
    "a hop beside a distant phase": [("cp", 0.5, 0, 2), ("rxx", TINY, 0, 2)],
    "a phase beside a hop": [("cp", 2 * TINY, 1, 2), HOP],
    "a rotation beside a distant one": [("rxx", 0.5, 0, 2), ("ryy", TINY, 0, 2)],
    "a phase beside a rotation between hops": [("cp", 2 * TINY, 1, 2), HOP, ("rx", 0.7, 1), HOP],
}


def assert_reported(circuit, inp):
    """There is a warning, and its total covers the distance from the true state."""
    with pytest.warns(UserWarning, match="together they are off by up to") as caught:
        run = gg.backend("qiskit").simulate(circuit, inp, atol=ATOL)
    amplitudes = run.amplitude([f"{k:0{len(inp)}b}" for k in range(2 ** len(inp))])
    assert np.linalg.norm(amplitudes - state_vector(circuit, inp)) <= float(str(caught[0].message).split()[-1])


@pytest.mark.parametrize("name", STEPS)
def test_small_errors_in_many_steps_add_up(name):
    circuit = brickwork(4, 4)
    for seed in range(4):
        circuit = circuit.compose(build(4, *STEPS[name])).compose(brickwork(4, 4, seed))
    assert_reported(circuit, "0110")


def test_rotations_beside_the_phases_that_follow_a_ladder():
    circuit = brickwork(5, 2)
    ladder(circuit, "XZZZY", range(5), 0.4, "fountain")
    circuit.rzz(0.5, [0, 1], [2, 3])
    circuit.rxx(2 * TINY, [0, 1], [2, 3])
    assert_reported(circuit, "01100")


def test_a_ladder_whose_axis_is_just_off():
    circuit = brickwork(4, 2)
    circuit.rx(10 * TINY, 1)
    ladder(circuit, "XZXX", range(4), 0.2)
    circuit.rx(-9 * TINY, 1)
    assert_reported(circuit, "0110")


def test_ancillas_that_end_just_off_zero():
    circuit = compiled(brickwork(2, 1), 1, coupling_map=CouplingMap.from_line(5), initial_layout=[0, 1])
    circuit.rx(2 * TINY, [2, 3, 4])
    assert_reported(circuit, "01")
