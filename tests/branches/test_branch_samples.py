"""Samples against the chances of a state vector, by each method, and estimates against their stated errors."""

import numpy as np
import pytest
import scipy.special
import scipy.stats
from branch_oracle import ANGLES, HADAMARD, Both, all_strings, brickwork, matchgate, random_circuit

import gaussgroup as gg
from gaussgroup._branches import estimates, samples
from gaussgroup.simulation import Simulation


def assert_law(shots, vector):
    chances = np.abs(vector.ravel()) ** 2 / np.vdot(vector, vector).real
    counts = np.bincount(shots @ (1 << np.arange(shots.shape[1])[::-1]), minlength=len(chances))
    assert not counts[chances < 1e-12].any()
    expected = len(shots) * chances
    rare = expected < 5
    assert scipy.stats.poisson.sf(counts[rare].sum() - 1, expected[rare].sum()) > 1e-5
    statistic = ((counts - expected)[~rare] ** 2 / expected[~rare]).sum()
    assert scipy.stats.chi2.sf(statistic, (~rare).sum()) > 1e-5


@pytest.mark.parametrize("cut", [None, 0, 9])
@pytest.mark.parametrize("angles", ANGLES)
@pytest.mark.parametrize(
    ("gates", "ring", "layers"), [("pppp", False, False), ("pxr", False, True), ("xsp", True, True)]
)
def test_each_method_has_the_right_law(monkeypatch, cut, angles, gates, ring, layers):
    monkeypatch.setattr(samples, "cheapest_cut", lambda *_: cut)
    both = random_circuit(3, 4, gates, angles, ring, layers)
    assert_law(both.run.sample(6000, seed=1), both.vector)


@pytest.mark.parametrize("gates", ["", "uu", 12 * "p"])
def test_the_chosen_method_has_the_right_law(gates):
    both = random_circuit(4, 4, gates, layers=True)
    assert_law(both.run.sample(6000, seed=2), both.vector)


def test_weak_gates_go_by_rejection_and_strong_ones_gate_by_gate():
    def cut(phi):
        program = brickwork(20, 6, 14 * [phi])._program
        flips = [samples._flips(step) for step in program.steps]
        return samples.cheapest_cut(program, flips, np.tile(np.eye(2), (20, 1, 1)), 100)

    assert cut(0.05) is None
    assert cut(np.pi) is not None


def test_shots_are_in_no_order_and_follow_the_seed():
    run = random_circuit(0, 3, "xp", ring=True, layers=True).run
    shots = run.sample(4000, seed=5)
    assert np.array_equal(shots, run.sample(4000, rng=np.random.default_rng(5)))
    assert np.abs(shots[:2000].mean(axis=0) - shots[2000:].mean(axis=0)).max() < 0.07
    assert run.sample(0).shape == (0, 4)


def test_samples_after_a_sum_that_is_not_unitary():
    both = random_circuit(2, 4, "p")
    both.pauli_sum({"": 0.5, "X1 Z2": 0.3, "Y0": 0.4})
    both.matchgate(matchgate(np.random.default_rng(0), ANGLES["generic"]), (1, 2))
    assert_law(both.run.sample(6000, seed=0), both.vector)


def test_a_state_of_norm_zero_has_no_samples_and_no_means():
    run = Simulation(gg.State.vacuum(gg.Fermions(2)))
    run.append_pauli_sum({"": 1, "Z0": -1})
    with pytest.raises(gg.PrecisionError, match="cancel"):
        run.sample(3, seed=0)
    with pytest.raises(gg.PrecisionError, match="cancel"):
        run.expectation("Z1")


def test_samples_of_sixty_qubits_keep_what_a_ring_conserves():
    """Rotations about ZZ and X, from |+...+>, keep the product of all X."""
    run = Simulation(gg.State.vacuum(gg.Fermions(60)))
    for j in 3 * list(range(60)):
        run.append_pauli_rotation(0.7, f"X{j} X{(j + 1) % 60}")
        run.append_pauli_rotation(0.4, f"Z{j}")
    run.append_controlled_phase(1.0, 3, 40)
    assert not (run.sample(20, seed=0).sum(axis=1) % 2).any()
    run.read_out(60 * [HADAMARD])
    signs = 1 - 2 * run.sample(300, seed=0)
    assert abs((signs[:, 10] * signs[:, 11]).mean() - run.expectation("Z10 Z11")) < 0.2


def weak_circuit(count, size, strings=False, ring=False):
    rng = np.random.default_rng(count)
    both = Both(np.eye(2)[[0, 1, 1, 0, 1, 0]]) if not ring else Both(6 * [[0.6, 0.8j]])
    for _ in range(count):
        j = int(rng.integers(5 + ring))
        both.matchgate(matchgate(rng, ANGLES["generic"], pairing=False), (j, (j + 1) % 6))
        if strings:
            both.rotation(size * rng.normal(), f"X{rng.integers(6)}")
        both.controlled_phase(size * rng.normal(), *rng.choice(6, 2, replace=False))
    return both


@pytest.mark.parametrize(("count", "size", "draws"), [(60, 0.05, 150), (30, 0.4, 600), (40, 0.01, 30)])
def test_errors_cover_the_truth_as_often_as_they_claim(count, size, draws):
    both = weak_circuit(count, size)
    picked = np.argsort(-np.abs(both.vector.ravel()))[[0, 3, 7]]
    found = np.array([both.run.estimate(all_strings(6)[picked], draws, seed) for seed in range(200)])
    misses, errors = found[:, 0] - both.vector.ravel()[picked], found[:, 1].real
    # A normal error lies within one standard error in 63% to 68% of cases, and within two in 95% to 98%.
    assert (np.abs((np.abs(misses) < errors).mean(axis=0) - 0.68) < 0.15).all()
    assert ((np.abs(misses) < 2 * errors).mean(axis=0) > 0.92).all()
    assert (np.abs(misses.mean(axis=0)) < 3.5 * errors.mean(axis=0) / np.sqrt(200)).all()


@pytest.mark.parametrize("ring", [False, True])
def test_estimates_with_strings(ring):
    both = weak_circuit(14, 0.1, strings=True, ring=ring)
    value, error = both.run.estimate(all_strings(6), 100, seed=0)
    assert (np.abs(value - both.vector.ravel()) < 4 * error).all()
    assert error.max() < 0.03


def test_an_estimate_of_few_branches_is_exact():
    both = random_circuit(1, 4, "pxu", ring=True, layers=True)
    value, error = both.run.estimate(all_strings(5), 64, seed=0)
    assert np.abs(value - both.vector.ravel()).max() < 1e-13
    assert error.max() < 1e-12


def test_an_estimate_that_has_seen_nothing_does_not_claim_to_be_exact():
    run = Simulation(gg.State.vacuum(gg.Fermions(12)))
    for j in range(12):
        run.append_pauli_rotation(0.3, f"X{j}")
    value, error = run.estimate(12 * [1], 50, seed=0)
    assert value == 0
    assert error > np.sin(0.15) ** 12


@pytest.mark.parametrize("size", [1e-30, 1e30])
@pytest.mark.parametrize("draws", [8, 20, 40])
def test_the_error_of_an_estimate_in_closed_form(monkeypatch, size, draws):
    """A phase times (1 + Z / 2)^6: a branch of order r is 2^-r times the input, with the sign (-1)^r for |1>."""
    monkeypatch.setattr(estimates, "_BATCH_ENTRIES", 500)  # the last batch is short
    run = Simulation(size * gg.State(gg.gates.pair(0.5)))
    for _ in range(6):
        run.append_pauli_sum({"": np.exp(0.2j), "Z0": 0.5 * np.exp(0.2j)})
    values, errors = np.divide(run.estimate(["00", "11"], draws, seed=0), size * np.array([np.cos(0.5), np.sin(0.5)]))
    values /= np.exp(1.2j)
    counts = scipy.special.comb(6, np.arange(7))
    listed, weights = np.cumsum(counts) <= draws, counts * 0.5 ** np.arange(7)
    means = (values - [weights[listed].sum(), weights[listed] @ (-1) ** np.flatnonzero(listed)]) / weights[
        ~listed
    ].sum()
    assert abs(means[0] - 1) < 1e-12
    even = draws * (1 + means[1]) / 2
    assert abs(even - round(even.real)) < 1e-10
    variances = (draws * (1 - means.real**2) + 1) / (draws * (draws - 1))  # with one branch that was not drawn
    assert np.allclose(errors, weights[~listed].sum() * np.sqrt(variances), 1e-10, 0)


def test_an_estimate_keeps_the_digits_of_a_branch_whose_weight_is_tiny():
    run = Simulation(gg.State.vacuum(gg.Fermions(24)))
    for j in range(0, 24, 2):
        run.append_pauli_sum({"": 1, f"X{j} X{j + 1}": 1e-14})
    value, error = run.estimate(24 * [1], 2**12, seed=0)
    assert abs(value / 1e-168 - 1) < 1e-12
    assert 0 < error < 1e-11 * 1e-168


@pytest.mark.parametrize("weights", [(1e200, 2e200j), (1e-200, 2e-200j), (1, 1e-20)])
def test_samples_of_a_superposition_of_any_norm(weights):
    states = [gg.State.basis(gg.Fermions(2), bits) for bits in ([0, 1], [1, 1])]
    run = Simulation(gg.Superposition(weights, states))
    assert run.sample(1, seed=0)[0, 1] == 1
    assert_law(run.sample(1000, seed=0), np.array([0, 1, 0, weights[1] / weights[0]]))


def test_rejection_goes_on_after_a_batch_with_no_luck():
    run = Simulation(gg.State.vacuum(gg.Fermions(2)))
    run.append_pauli_sum({"": 1, "Z0": -0.8})
    assert not run.sample(1, seed=0).any()


def test_a_sum_that_is_not_unitary_is_left_to_rejection_though_later_gates_go_one_by_one():
    both = Both(2 * [[1, 0]])
    both.rotation(np.pi / 2, "X0 X1")
    both.pauli_sum({"": 1, "Z0": 0.5})
    for _ in range(10):
        both.rotation(np.pi / 2, "Z0 Z1")
    assert_law(both.run.sample(1000, seed=0), both.vector)


def test_a_gate_that_can_flip_two_bits_draws_among_four_strings(monkeypatch):
    monkeypatch.setattr(samples, "cheapest_cut", lambda *_: 0)
    both = Both(2 * [[1, 0]])
    both.pauli_sum({"": 0.64, "X0": 0.48j, "X1": 0.48j, "X0 X1": -0.36})
    assert_law(both.run.sample(20_000, seed=0), both.vector)
