"""Amplitudes that cancel: rounding has no logarithm, and lies within an estimate's error."""

import contextlib

import numpy as np
import pytest
from branch_oracle import ANGLES, HADAMARD, Both, matchgate, one_qubit_gate

import gaussgroup as gg
from gaussgroup.simulation import Simulation


@pytest.mark.parametrize("layers", [False, True])
def test_rounding_in_place_of_a_zero_has_no_log_and_lies_within_an_estimates_error(layers):
    covered = []
    for seed in range(24):
        rng, angle = np.random.default_rng(seed), ANGLES["right"]
        inputs = np.vstack([np.eye(2), HADAMARD])
        both = Both(inputs[rng.integers(4 if layers else 2, size=3)])
        for j in (0, 1, 2, 0):
            both.matchgate(matchgate(rng, angle), (j, (j + 1) % 3))
        both.controlled_phase(np.pi, 0, 2)
        both.matchgate(matchgate(rng, angle), (1, 2))
        if layers:
            both.read_out([one_qubit_gate(rng, angle) for _ in range(3)], range(3))
        for bits in np.argwhere(np.abs(both.vector) < 1e-14):
            with contextlib.suppress(gg.PrecisionError):
                assert both.run.log_amplitude(bits).real == -np.inf
            value, error = both.run.estimate(bits, 4, seed=0)
            covered.append(abs(value) <= 3 * error)
    assert len(covered) > 20
    assert np.mean(covered) > 0.95


@pytest.mark.parametrize("angle", np.arange(1, 8) / 5)
def test_terms_that_cancel_in_the_last_gates_show_in_an_estimates_error(angle):
    run = Simulation(gg.State(gg.gates.pair(angle)))  # cos |00> + sin |11>
    a, b = 0.8 * np.sin(angle), 0.6 * np.cos(angle)
    run.read_out([[[0.6, 0.8], [-0.8, 0.6]], np.array([[a, -b], [b, a]]) / np.hypot(a, b)])
    value, error = run.estimate("00", 10, seed=0)
    assert abs(value) <= 3 * error < 1e-12


def test_branches_that_cancel_leave_no_log():
    def interferometer(phi):
        run = Simulation(gg.State.basis(gg.Fermions(3), [1, 1, 0]))
        run.append(gg.gates.givens(np.pi / 4), (1, 2))
        run.append_controlled_phase(phi, 0, 1)
        run.append(gg.gates.givens(-np.pi / 4), (1, 2))
        return run

    assert abs(interferometer(np.pi).amplitude("110")) < 1e-15
    with pytest.raises(gg.PrecisionError, match="no digit is left of the amplitude of string 1"):
        interferometer(np.pi).log_amplitude(["101", "110"])
    assert abs(interferometer(np.pi - 1e-7).log_amplitude("110") - np.log((1 - np.exp(-1e-7j)) / 2)) < 1e-7


def test_gates_that_cancel_inside_each_branch_leave_no_log():
    rng = np.random.default_rng(0)
    U = gg.Inhomogeneous(gg.Fermions(4)).random(rng)
    run = Simulation(gg.State.basis(gg.Fermions(6), [1, 0, 0, 0, 1, 1]))
    run.append(U, range(4))
    run.append_controlled_phase(0.4, 4, 5)
    run.append(U.inverse(), range(4))
    assert abs(run.log_amplitude("100011") - 0.4j) < 1e-13
    with pytest.raises(gg.PrecisionError, match="no digit"):
        run.log_amplitude("001011")


@pytest.mark.parametrize(
    "half_turn",
    [
        lambda run: run.append_pauli_rotation(np.pi, "Z0"),
        lambda run: run.append_controlled_phase(np.pi, 0, 2),
        lambda run: run.append_pauli_sum({"Z0": 1}),
    ],
)
def test_right_angles_leave_no_rounding_that_passes_for_an_amplitude(half_turn):
    """With a Z between them, two equal hops cancel."""
    run = Simulation(gg.State.basis(gg.Fermions(3), [0, 1, 1]))
    run.append_pauli_rotation(np.pi / 2, "X0 X1")
    half_turn(run)
    run.append_pauli_rotation(np.pi / 2, "X0 X1")
    assert abs(abs(run.amplitude("011")) - 1) < 1e-15
    with contextlib.suppress(gg.PrecisionError):
        assert run.log_amplitude("101").real == -np.inf


def test_an_amplitude_that_rests_on_the_last_bits_of_a_matrix_has_no_log():
    def hop(angle):
        run = Simulation(gg.State.basis(gg.Fermions(2), [0, 1]))
        run.append_matchgates([np.eye(4) + angle * 1j * np.diag([0, 1, 1, 0])[::-1]], [(0, 1)])
        return run

    assert abs(hop(1e-13).log_amplitude("10") - np.log(1e-13j)) < 1e-12
    assert abs(hop(2e-15).amplitude("10") - 2e-15j) < 1e-25
    with pytest.raises(gg.PrecisionError, match="no digit"):
        hop(2e-15).log_amplitude("10")


def assert_only_rounding(run, bits, size=1.0):
    with contextlib.suppress(gg.PrecisionError):
        assert run.log_amplitude(bits).real == -np.inf
    value, error = run.estimate(bits, 8, seed=0)
    assert abs(value) <= error < 1e-12 * size


def hop_there_and_back(run, angle):
    for theta in (angle, 0.25, -angle, -0.25):
        run.append(gg.gates.givens(theta), (0, 1))


@pytest.mark.parametrize("size", [1e-30, 1e30])
def test_rounding_is_measured_against_the_norm(size):
    run = Simulation(size * gg.State.basis(gg.Fermions(2), [1, 0]))
    hop_there_and_back(run, 0.4)
    assert abs(run.log_amplitude("10") - np.log(size)) < 1e-13
    assert_only_rounding(run, "01", size)


@pytest.mark.parametrize("angle", np.arange(1, 8) / 10)
@pytest.mark.parametrize("sums", [False, True])
def test_gates_that_cancel_on_a_particle_that_a_branch_made_leave_no_log(angle, sums):
    run = Simulation(gg.State.vacuum(gg.Fermions(3)))
    run.append_pauli_rotation(0.3, "X0")
    if sums:  # they cut the gates into stretches, which meet only in each path
        run.append(gg.gates.givens(angle), (0, 1))
        for theta in (0.25, -angle - 0.25):
            run.append_sum([0.5, 0.5], [gg.gates.phase(0.0), gg.gates.phase(1.0)], 2)
            run.append(gg.gates.givens(theta), (0, 1))
    else:
        hop_there_and_back(run, angle)
    assert abs(run.log_amplitude("100") - np.log(-1j * np.sin(0.15))) < 1e-13
    assert_only_rounding(run, "010")


@pytest.mark.parametrize("angle", np.arange(1, 8) / 10)
def test_gates_that_cancel_on_the_faint_part_of_an_input_leave_no_log(angle):
    run = Simulation.from_product([[1, 1e-9], [1, 0]])
    hop_there_and_back(run, angle)
    assert abs(run.log_amplitude("10") - np.log(1e-9)) < 1e-13
    assert_only_rounding(run, "01", 1e-9)


def test_the_last_bits_of_a_matrix_give_no_log_to_a_particle_that_a_branch_made():
    def hop(angle):
        run = Simulation(gg.State.vacuum(gg.Fermions(2)))
        run.append_pauli_rotation(0.3, "X1")
        run.append_matchgates([np.eye(4) + angle * 1j * np.diag([0, 1, 1, 0])[::-1]], [(0, 1)])
        return run

    assert abs(hop(1e-13).log_amplitude("10") - np.log(1e-13 * np.sin(0.15))) < 1e-12
    with pytest.raises(gg.PrecisionError, match="no digit"):
        hop(2e-15).log_amplitude("10")
