"""Bosons and fermions together: groups, elements, Hamiltonians and circuits against Kronecker products."""

import numpy as np
import oracle
import pytest
from hypothesis import given
from state_cases import System, close

import gaussgroup as gg
from gaussgroup import gates

SYSTEM = System(1, 2, 24)
LOW = np.s_[:12, :12]  # up to two photons


@given(SYSTEM.words(4), SYSTEM.words(4))
def test_the_group_law_is_that_of_the_dense_matrices(first, second):
    U, V = SYSTEM.state(first).unitary, SYSTEM.state(second).unitary
    expected = oracle.dag(oracle.word_matrix(first, SYSTEM.ladder)) @ oracle.word_matrix(second, SYSTEM.ladder)
    close(SYSTEM.dense(U.inverse() @ V)[LOW], expected[LOW], 1e-7)


def test_a_tensor_product_is_a_kronecker_product_in_either_order():
    boson, fermions = gg.IMp(modes=1).random(0), 1j * gates.pair(2.0).tensor(gates.majorana(0.3))
    dense = gg.backend("dense", cutoff=6)
    for U in (boson.tensor(fermions), fermions.tensor(boson)):
        assert U.structure == gg.Mixed(gg.Bosons(1), gg.Fermions(3)) and U.parity == -1
        close(dense.represent(U), np.kron(dense.represent(boson), dense.represent(fermions)))


def test_hamiltonians_evolve_and_circuits_run():
    form = ([[1, 0, 0], [0, 0.5, 1j], [0, -1j, 0]], [[0.1, 0, 0], [0, 0, 0.7], [0, -0.7, 0]], [0.1j, 0, 0], 0.3)
    U = gg.Hamiltonian.from_ladder(SYSTEM.structure, *form).evolve(7.0)
    circuit = gg.Circuit(SYSTEM.structure)
    circuit.append(U, (0, 2, 1))
    circuit.append(gates.majorana(), [1])
    ladder = [SYSTEM.ladder[mode] for mode in (0, 2, 1)]
    expected = oracle.gate("majorana", (), ladder[2:]) @ oracle.evolution(oracle.ladder_hamiltonian(ladder, *form), 7.0)
    close(SYSTEM.dense(circuit)[LOW], expected[LOW])


def test_a_full_turn_of_each_part_gives_a_sign():
    cover, turn = gg.DoubleCover(SYSTEM.structure), 2 * np.pi * SYSTEM.structure.J
    boson, fermion = np.diag([1, 1, 0, 0, 0, 0]), np.diag([0, 0, 1, 0, 1, 0])
    close([cover.exp(mask @ turn).amplitude() for mask in (boson, fermion, boson + fermion)], [-1, -1, 1])


@pytest.mark.parametrize(
    ("gate", "modes"), [(gates.squeeze(0.1), [1]), (gates.phase(0.1), [0]), (gates.givens(0.1), [0, 1])]
)
def test_a_gate_on_the_wrong_kind_of_mode_is_an_error(gate, modes):
    with pytest.raises(ValueError, match="expected a mode of"):
        gg.Circuit(SYSTEM.structure).append(gate, modes)


def test_a_quadratic_coupling_of_the_two_parts_is_an_error():
    with pytest.raises(ValueError, match="not to couple"):
        gg.Hamiltonian.from_ladder(SYSTEM.structure, np.ones((3, 3)))
