"""Sixty qubits and more, and amplitudes that are small."""

import numpy as np
import pytest
from branch_oracle import (
    ANGLES,
    HADAMARD,
    PAULI,
    Both,
    TwoParticles,
    all_strings,
    matchgate,
    one_qubit_gate,
    random_circuit,
    ring_return_amplitude,
)

import gaussgroup as gg
from gaussgroup.simulation import Simulation


def kicked_ring(qubits, steps, zz, x):
    """In the frame of Hadamard gates, where the bonds are XX and the field is Z."""
    run = Simulation.from_product(qubits * [HADAMARD[0]])
    for _ in range(steps):
        for j in range(qubits):
            run.append_pauli_rotation(zz, f"X{j} X{(j + 1) % qubits}")
        for j in range(qubits):
            run.append_pauli_rotation(x, f"Z{j}")
    run.read_out(qubits * [HADAMARD])
    return run


def kicked_vector(qubits, steps, zz, x):
    both = Both(qubits * [[1, 0]])
    for _ in range(steps):
        for j in range(qubits):
            both.rotation(zz, f"Z{j} Z{(j + 1) % qubits}")
        for j in range(qubits):
            both.rotation(x, f"X{j}")
    return both


def test_the_closed_form_by_momenta_is_that_of_the_state_vector():
    assert abs(kicked_vector(6, 3, 0.7, 0.4).vector.flat[0] - ring_return_amplitude(6, 3, 0.7, 0.4)) < 1e-14


@pytest.mark.parametrize(("zz", "x"), [(0.7, 0.4), (0.3, 1.9), (np.pi / 2, np.pi / 2), (np.pi / 2 + 1e-7, 1.0)])
def test_a_kicked_ring_returns_as_its_momenta_say(zz, x):
    run = kicked_ring(64, 7, zz, x)
    assert run.branches == 2
    assert abs(run.amplitude(64 * [0]) / ring_return_amplitude(64, 7, zz, x) - 1) < 1e-10


def test_the_magnetisation_of_a_ring_is_that_of_its_light_cone():
    run, small = kicked_ring(64, 4, 0.7, 0.4), kicked_vector(11, 4, 0.7, 0.4)
    for large, own in [("Z0", "Z0"), ("Y40", "Y0"), ("Z63 Y0", "Z0 Y1"), ("X7", "X0")]:
        assert abs(run.expectation(large) - small.expectation({own: 1})) < 1e-12


@pytest.mark.parametrize("angles", ANGLES)
def test_two_particles_among_eighty_modes(angles):
    rng, angle, two = np.random.default_rng(3), ANGLES[angles], TwoParticles(80, 38, 41)
    for layer in range(14):
        for j in range(layer % 2, 79, 2):
            two.hop(angle(rng) / 2, angle(rng), j)
        two.controlled_phase(angle(rng), *np.unravel_index(np.abs(two.wave).argmax(), two.wave.shape))
    pairs = np.argwhere(np.triu(np.abs(two.wave), 1) > 1e-3)[:30]
    found = two.run.amplitude([two.string(j, k) for j, k in pairs])
    assert np.abs(found - two.wave[tuple(pairs.T)]).max() < 1e-13
    assert two.run.log_amplitude(np.arange(80) < 4) == -np.inf  # the number of particles is exact


@pytest.mark.parametrize("angles", ANGLES)
def test_only_the_light_cone_branches(angles):
    """Sixty qubits with a gate that is not Gaussian on every bond, against the ten around the observable."""
    rng, angle = np.random.default_rng(0), ANGLES[angles]
    vectors = [one_qubit_gate(rng, angle)[:, 0] for _ in range(60)]
    run, near = Simulation.from_product(vectors), Both(vectors[26:36])
    for layer in range(3):
        for j in range(layer % 2, 59, 2):
            matrix, phi = matchgate(rng, angle), angle(rng)
            run.append_matchgates([matrix], [(j, j + 1)])
            run.append_controlled_phase(phi, j, j + 1)
            if 26 <= j < 35:
                near.matchgate(matrix, (j - 26, j - 25))
                near.controlled_phase(phi, j - 26, j - 25)
    assert run.branches > 2**50
    assert abs(run.expectation({"Z30": 1, "X30 Y31": 2}) - near.expectation({"Z4": 1, "X4 Y5": 2})) < 1e-12


@pytest.mark.parametrize("ring", [False, True])
def test_long_strings_in_the_middle_of_sixty_qubits(ring):
    rng, angle = np.random.default_rng(1), ANGLES["generic"]
    run, near = Simulation(gg.State.vacuum(gg.Fermions(60))), Both(4 * [[1, 0]])
    places = [58, 59, 0, 1] if ring else [40, 41, 42, 43]
    for k in (0, 2, 1, 0):
        matrix, theta = matchgate(rng, angle), angle(rng)
        run.append_matchgates([matrix], [places[k : k + 2]])
        run.append_pauli_rotation(theta, f"Y{places[k]}")
        near.matchgate(matrix, (k, k + 1))
        near.rotation(theta, f"Y{k}")
    bits = np.zeros((2, 60), int)
    bits[:, places] = [[1, 0, 1, 1], [0, 1, 1, 0]]
    assert np.abs(run.amplitude(bits) - [near.vector[1, 0, 1, 1], near.vector[0, 1, 1, 0]]).max() < 1e-13
    assert abs(run.expectation(f"X{places[0]}") - near.expectation({"X0": 1})) < 1e-12


def test_a_tunnelling_amplitude_keeps_its_digits():
    two = TwoParticles(12, 0, 1)
    for sweep in range(2):
        for j in range(11):
            two.hop(1e-3, 0.3 * j, j)
            if j % 3 == sweep:
                two.controlled_phase(1.0 + j, j, j + 1)
    assert 0 < abs(two.wave[10, 11]) < 1e-55
    assert abs(two.run.amplitude(two.string(10, 11)) / two.wave[10, 11] - 1) < 1e-10
    assert abs(two.run.log_amplitude(two.string(10, 11)) - np.log(two.wave[10, 11])) < 1e-10


def test_an_amplitude_below_the_range_of_floats_has_a_log():
    run = Simulation(gg.State.vacuum(gg.Fermions(120)))
    for j in range(0, 120, 2):
        run.append(gg.gates.pair(1e-6), (j, j + 1))
    run.append_controlled_phase(0.5, 0, 119)
    run.append_controlled_phase(0.25, 7, 8)
    assert run.amplitude(120 * [1]) == 0
    assert abs(run.log_amplitude(120 * [1]) - (60 * np.log(np.sin(1e-6)) + 0.75j)) < 1e-7


@pytest.mark.parametrize("angle", [1e-2, 1e-4, 1e-7, 1e-9, 1e-30])
@pytest.mark.parametrize("qubits", [7, 8])
def test_small_amplitudes_of_product_states_keep_their_digits(angle, qubits):
    run = Simulation.from_product(qubits * [[np.cos(angle), np.sin(angle)]])
    run.append_controlled_phase(0.5, 1, 6)
    assert abs(run.log_amplitude(qubits * [1]) - (qubits * np.log(np.sin(angle)) + 0.5j)) < 1e-10


@pytest.mark.parametrize("seed", range(3))
def test_faint_qubits_beside_an_ordinary_one_keep_their_digits_through_hopping_gates(seed):
    rng = np.random.default_rng(seed)
    both = Both([[1, 1e-9j], [1e-8, 1], [1, 0], [1, -1e-10], [0.6, 0.8], [1, 1e-9]])
    for j in 3 * [0, 2, 4, 1, 3, 5]:
        both.matchgate(matchgate(rng, ANGLES["generic"], pairing=False), (j, (j + 1) % 6))
        if j % 3 == 1:
            both.controlled_phase(rng.normal(), j, 5)
    both.read_out([np.eye(2), PAULI["Y"], *4 * [np.diag([1, 1j])]], [1, 0, 2, 3, 5, 4])
    strings, vector = all_strings(6), both.vector.ravel()
    assert (vector == 0).sum() == 1  # six particles
    for found in both.run.amplitude(strings), np.exp(both.run.log_amplitude(strings)):
        assert (np.abs(found - vector) <= 1e-12 * np.abs(vector)).all()
    values, errors = both.run.estimate(strings, both.run.branches, seed=0)
    assert (np.abs(values - vector) <= 1e-12 * np.abs(vector)).all()
    assert (errors <= 1e-10 * np.abs(vector)).all()


@pytest.mark.parametrize("last", [0, 1])
def test_the_fewest_and_the_most_particles_of_a_long_faint_input_keep_their_digits(last):
    vectors = np.array([[np.cos(0.02), np.sin(0.02)], *(30 * [[0.6, 0.8]])])
    run = Simulation.from_product([*(60 * [[0, 1]]), *vectors])
    assert abs(run.amplitude(60 * [1] + 31 * [last]) / vectors[:, last].prod() - 1) < 1e-12


def test_another_number_of_particles_has_exactly_no_amplitude():
    both = random_circuit(0, 4, "pp", pairing=False)
    numbers = all_strings(4).sum(axis=1)
    others = numbers != numbers[np.abs(both.vector).argmax()]
    assert (both.run.log_amplitude(all_strings(4)[others]).real == -np.inf).all()


@pytest.mark.parametrize("size", [5e307, 1e200, 1e-100, 1e-200, 2.0**-1030])
def test_sums_whose_weights_multiply_beyond_the_range_of_floats(size):
    run = Simulation(gg.State(gg.gates.pair(np.pi / 4)))
    for _ in range(2):
        run.append_pauli_sum({"": 3 * size, "Z0": size})  # leaves 16 |00> + 4 |11>, times size^2 / sqrt(2)
    assert abs(run.log_amplitude("11") - (np.log(4 / np.sqrt(2)) + 2 * np.log(size))) < 1e-12
    assert abs(run.expectation("Z1") - 15 / 17) < 1e-12
    assert abs(run.sample(2000, seed=0).mean() - 1 / 17) < 0.02
