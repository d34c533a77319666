"""Amplitudes and expectation values against state vectors."""

import numpy as np
import pytest
from branch_oracle import ANGLES, Both, all_strings, matchgate, one_qubit_gate, placed, random_circuit, random_string

import gaussgroup as gg

SHAPES = [
    (1, "xx"),
    (2, "pxu"),
    (3, ""),
    (3, "prsx"),
    (4, "pppppppp"),
    (5, "pxpsrp"),
    (6, "upx"),
]


@pytest.mark.parametrize("angles", ANGLES)
@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("layers", [False, True])
def test_every_amplitude(angles, ring, layers):
    for seed, (qubits, gates) in enumerate(SHAPES):
        both = random_circuit(seed, qubits, gates, angles, ring, layers)
        found = both.run.amplitude(all_strings(both.run.qubits))
        assert np.abs(found - both.vector.ravel()).max() < 1e-13, (qubits, gates)


@pytest.mark.parametrize("angles", ANGLES)
@pytest.mark.parametrize("pairing", [False, True])
def test_twelve_qubits_with_fourteen_controlled_phases(angles, pairing):
    both = random_circuit(5, 12, 14 * "p", angles, pairing=pairing)
    largest = np.argsort(-np.abs(both.vector.ravel()))
    picked = np.concatenate([largest[:10], largest[10::200]])
    assert np.abs(both.run.amplitude(all_strings(12)[picked]) - both.vector.ravel()[picked]).max() < 1e-13


@pytest.mark.parametrize("angles", ANGLES)
@pytest.mark.parametrize("ring", [False, True])
@pytest.mark.parametrize("layers", [False, True])
def test_expectation_values(angles, ring, layers):
    rng = np.random.default_rng(1)
    for seed, (qubits, gates) in enumerate([(1, "x"), (2, "pu"[: 2 - layers]), (4, ""), (4, "pppp"), (5, "pxsr")]):
        both = random_circuit(seed, qubits, gates, angles, ring, layers)
        terms = {random_string(rng, both.run.qubits, weight): rng.normal() for weight in (0, 1, 1, 2, 2, 3, 5)}
        assert abs(both.run.expectation(terms) - both.expectation(terms)) < 1e-12, (qubits, gates)


def test_one_gate_on_one_qubit():
    both = Both([[1, 0]])
    both.rotation(0.3, "X0")
    assert np.abs(both.run.amplitude(["0", "1"]) - both.vector).max() < 1e-15


@pytest.mark.parametrize(
    ("terms", "modes"),
    [
        ([gg.gates.givens(0.7, 0.2)], (3, 1)),
        ([gg.gates.majorana(0.4)], (2,)),
        ([gg.Inhomogeneous(gg.Fermions(3)).random(np.random.default_rng(0))], (1, 3, 4)),
        ([gg.gates.phase(0.3), gg.gates.majorana(0.4)], (2,)),
    ],
)
def test_a_light_cone_widens_along_the_z_string_of_a_fermionic_gate(terms, modes):
    rng, angle = np.random.default_rng(0), ANGLES["generic"]
    both = Both([one_qubit_gate(rng, angle)[:, 0] for _ in range(5)])
    for qubit in (1, 3):
        both.rotation(0.9, f"Y{qubit}")
    if len(terms) == 1:
        both.run.append(terms[0], modes)
    else:
        both.run.append_sum([1, 1], terms, modes)
    both.vector = (sum(placed(term, modes, 5) for term in terms) @ both.vector.ravel()).reshape(both.vector.shape)
    for string in ("X0", "Y0", "X2", "Y2", "Z1", "X3"):
        assert abs(both.run.expectation(string) - both.expectation({string: 1})) < 1e-13, string


@pytest.mark.parametrize("weights", [(0.6, 0.8), (0.6, 0.6j), (1.0, 1j)])
def test_a_sum_that_is_not_unitary_changes_the_mean_of_a_distant_qubit(weights):
    both = Both(2 * [[1, 0]])
    both.rotation(1.0, "X0 X1")
    both.pauli_sum(dict(zip(["", "Z0"], weights, strict=True)))
    assert abs(both.run.expectation("Z1") - both.expectation({"Z1": 1})) < 1e-14


@pytest.mark.parametrize("first", [0, 1])
def test_a_matchgate_round_the_ring_and_last_gates_that_are_phases(first):
    both = Both(np.eye(2)[[first, 1, 0]])
    both.matchgate(matchgate(np.random.default_rng(0), ANGLES["generic"]), (2, 0))
    both.read_out(3 * [np.diag(np.exp([0.3j, 0.5j]))], range(3))
    assert np.abs(both.run.amplitude(all_strings(3)) - both.vector.ravel()).max() < 1e-14
