"""Gaussian states: how they are made, their amplitudes and their overlaps."""

import copy
import itertools
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st
from state_cases import BOSON, FERMIONS, MIXED, SYSTEMS, System, close

import gaussgroup as gg
from gaussgroup import gates

ONE = gg.Bosons(1)


@pytest.mark.parametrize("system", [BOSON, FERMIONS, System(1, 2, 30)], ids=repr)
@given(data=st.data())
def test_states_match_products_of_ladder_exponentials(system, data):
    word = data.draw(system.words())
    state, vector = system.state(word), system.vector(word)
    close(system.dense(state), vector, 1e-8)
    out = data.draw(st.tuples(*[st.integers(0, min(levels - 1, 5)) for levels in system.shape]))
    close(state.amplitude(out), vector.reshape(system.shape)[out])


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
@given(data=st.data())
def test_overlap_mean_and_covariance_match_the_dense_backend(system, data):
    a, b = (system.state(data.draw(system.words())) for _ in range(2))
    left, right = system.dense(a), system.dense(b)
    close(a.overlap(b), np.vdot(left, right))
    close(np.exp(b.log_overlap(a)), np.vdot(right, left))
    images = system.xi @ left
    mean, second = (images @ left.conj()).real, images.conj() @ images.T
    cut = 2 * system.bosons
    symmetric, antisymmetric = 2 * (second.real - np.outer(mean, mean)), 2 * second.imag
    close(a.mean, mean)
    close(a.covariance, scipy.linalg.block_diag(symmetric[:cut, :cut], antisymmetric[cut:, cut:]))


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
@given(data=st.data())
def test_a_covariance_gives_the_state_back_up_to_a_phase(system, data):
    state = system.state(data.draw(system.words()))
    again = gg.State.from_covariance(system.structure, state.covariance, state.mean)
    close(abs(np.vdot(system.dense(again), system.dense(state))), 1)


@pytest.mark.parametrize("r", [0.0, 3.0, 7.0])
def test_a_squeezed_covariance_has_a_positive_vacuum_amplitude(r):
    state = gg.State(gates.squeeze(r, 0.7))
    again = gg.State.from_covariance(ONE, state.covariance)
    close([again.amplitude([0]), again.amplitude([2])], [state.amplitude([0]), state.amplitude([2])])


@pytest.mark.parametrize("system", [FERMIONS, System(1, 3)], ids=repr)
def test_basis_states_are_the_unit_vectors(system):
    for bits in itertools.product([0, 1], repeat=system.fermions):
        occupations = (0,) * system.bosons + bits
        expected = np.zeros(system.shape)
        expected[occupations] = 1
        state = gg.State.basis(system.structure, occupations)
        close(system.dense(state), expected.ravel(), 1e-14)
        assert state.parity == (-1) ** sum(bits)


@pytest.mark.parametrize("particles", range(6))
def test_slater_amplitudes_are_minors(particles):
    for u in (scipy.stats.unitary_group.rvs(5, random_state=particles), np.eye(5)[::-1]):
        state = gg.State.slater(gg.Fermions(5), u[:, :particles])
        mixed = gg.State.slater(gg.Mixed(ONE, gg.Fermions(5)), np.vstack([np.zeros(5), u])[:, :particles])
        for bits in itertools.product([0, 1], repeat=5):
            minor = np.linalg.det(u[np.array(bits) == 1, :particles]) if sum(bits) == particles else 0
            close([state.amplitude(bits), mixed.amplitude((0, *bits))], minor, 1e-13)


def test_overlap_of_slater_determinants_on_200_modes():
    first, second = (scipy.stats.unitary_group.rvs(200, random_state=seed)[:, :101] for seed in (1, 2))
    sign, log_size = np.linalg.slogdet(first.conj().T @ second)
    log = gg.State.slater(gg.Fermions(200), first).log_overlap(gg.State.slater(gg.Fermions(200), second))
    close(np.exp(log - log_size), sign)


def test_coherent_states_have_the_textbook_overlap():
    alpha, beta = np.array([1 + 2j, -0.5j]), np.array([0.3, 1 - 1j])
    a, b = (gg.State.coherent(gg.Bosons(2), values) for values in (alpha, beta))
    close(a.overlap(b), np.exp(np.vdot(alpha, beta) - (np.vdot(alpha, alpha) + np.vdot(beta, beta)) / 2))


def test_distant_coherent_states():
    left, right = gg.State.coherent(ONE, [30]), gg.State.coherent(ONE, -30)
    close(left.log_overlap(right), -1800)
    assert left.overlap(right) == 0
    close((left + right).norm(), np.sqrt(2), 1e-14)


def test_a_phase_that_is_lost_does_not_matter_if_the_overlap_underflows():
    left, right = (gg.State.coherent(ONE, 1e6 + sign * 1e6j) for sign in (1, -1))
    close([(left + right).norm() ** 2, (left + right).expectation({((0, 0),): 1e-6})], [2, 1])
    with pytest.raises(gg.PrecisionError, match="phase"):
        left.log_overlap(right)


def test_overlaps_across_all_charts():
    system, rng = System(0, 4), np.random.default_rng(0)
    tilts = (system.random_hamiltonian(rng).evolve(0.05) for _ in range(16))
    patterns = itertools.product([0, 1], repeat=4)
    states = [U @ gg.State.basis(system.structure, bits) for U, bits in zip(tilts, patterns, strict=True)]
    vectors = np.array([system.dense(state) for state in states])
    close([[a.overlap(b) for b in states] for a in states], vectors.conj() @ vectors.T, 1e-14)


def test_squeezed_cat():
    squeezed = gg.State(gates.squeeze(0.8))
    cat = gates.displace(1) @ squeezed + gates.displace(-1) @ squeezed
    close(cat.norm() ** 2, 2 + 2 * np.exp(-2 * np.exp(1.6)), 1e-13)


def test_a_state_imported_at_either_hbar_with_idle_modes():
    word = [("two_mode_squeeze", (0.4, 1.0), (0, 1)), ("displace", (0.3 - 0.2j,), (1,))]
    small, padded = System(2, 0).state(word), System(52, 0).state(word)
    phase = gg.State.from_covariance(small.structure, small.covariance, small.mean).overlap(small)
    for hbar in (1, 2):
        # Other packages hold half the anticommutator, which is hbar / 2 in the vacuum.
        theirs, means = padded.covariance * hbar / 2, padded.mean * np.sqrt(hbar)
        state = gg.State.from_covariance(gg.Bosons(52), theirs * 2 / hbar, means / np.sqrt(hbar))
        for out in ([0, 0], [1, 1], [3, 2]):
            close(phase * state.amplitude(out + 50 * [0]), small.amplitude(out), 1e-13)


def test_franck_condon_factor_of_formic_acid(shared):
    data = json.loads((shared / "molecules" / "formic_acid.json").read_text())
    A = np.sqrt(data["wp"])[:, None] * np.array(data["Ud"]) / np.sqrt(data["w"])
    group = gg.IMp(modes=7)
    U = group.displacement(data["delta"] + 7 * [0]) @ group.lift(scipy.linalg.block_diag(A, np.linalg.inv(A).T))
    vacuum = gg.State.vacuum(group.structure)
    close(abs(vacuum.overlap(U @ vacuum)) ** 2, 0.2151843645, 1e-9)


def test_the_sign_on_many_identical_bosonic_modes():
    modes, r, t = 12, 2.0, 1.3
    a = System(modes, 0).state([("squeeze", (-r,), (j,)) for j in range(modes)])
    b = System(modes, 0).state(
        [(name, (x,), (j,)) for name, x in (("squeeze", r), ("rotate", t)) for j in range(modes)]
    )
    close(np.exp(a.log_overlap(b) + modes / 2 * np.log(np.cosh(r) ** 2 + np.exp(2j * t) * np.sinh(r) ** 2)), 1)


@pytest.mark.parametrize("phi", [0.0, 0.9])
def test_overlaps_of_squeezed_states_are_right_or_refused(phi):
    refused = []
    for r in (1, 4, 6, 9, 12, 15, 20, 40, 100):
        a, b = (gg.State(gates.squeeze(size, phi)) for size in (r, r + 0.5))
        close(a.overlap(1j * gg.State(gates.squeeze(r, phi))), 1j)
        try:
            close(a.overlap(b), np.cosh(0.5) ** -0.5, 1e-6)
        except gg.PrecisionError:
            refused.append(r)
    assert min(refused) > 6 if phi else not refused


def test_a_difference_that_rounding_swallows_is_not_taken_for_equality():
    U = gates.rotate(0.5) @ gates.squeeze(-30)
    for shear in np.linspace(0.5, 2, 20):
        try:
            close(gg.State(U).overlap(gg.State(U @ gates.shear(shear))), (1 - 0.5j * shear) ** -0.5, 1e-6)
        except gg.PrecisionError as error:
            assert "squeezing" in str(error)


def test_states_keep_their_meaning_under_another_reference():
    rng = np.random.default_rng(0)
    for kind in (gg.Bosons, gg.Fermions):
        plain, group = kind(2), gg.Inhomogeneous(kind(2))
        M, U = group.random(rng).M, group.random(rng) ** 2
        other = kind(2, M @ plain.J @ np.linalg.inv(M))
        state, vacuum = gg.State(U.with_reference(other)), gg.State.vacuum(other)
        close([state.amplitude(), vacuum.overlap(state), vacuum.matrix_element([], state)], U.amplitude())
        close(state.covariance, gg.State(U).covariance)
        close(abs(gg.State.from_covariance(other, state.covariance, state.mean).overlap(state)), 1)


def test_tensor_products_and_factors():
    rng = np.random.default_rng(1)
    fermions = System(0, 3)
    a, b, odd = BOSON.random_state(rng), fermions.random_state(rng), gg.State(gates.majorana(0.3))
    close(System(1, 3, 50).dense(b.tensor(a)), np.kron(BOSON.dense(a), fermions.dense(b)))
    close(fermions.dense(odd.tensor(b)), np.kron(fermions.dense(odd), fermions.dense(b)))
    assert isinstance(np.complex128(1j) * b, gg.State)
    for factor in (1j, np.float32(0.5), 0, 3 - 1j):
        close(fermions.dense(factor * b), factor * fermions.dense(b))
    close(fermions.dense(-b / 4), -fermions.dense(b) / 4)


def test_states_are_immutable_and_survive_pickling_and_threads():
    rng = np.random.default_rng(2)
    a, b = MIXED.random_state(rng), MIXED.random_state(rng)
    with ThreadPoolExecutor(4) as pool:
        (value,) = set(pool.map(lambda _: a.matrix_element([np.arange(8)] * 2, b), range(8)))
    for twin in (pickle.loads(pickle.dumps(a)), copy.deepcopy(a)):
        close(twin.matrix_element([np.arange(8)] * 2, b), value, 1e-13)
        assert not twin.mean.flags.writeable and not twin.covariance.flags.writeable
    with pytest.raises(AttributeError):
        a.unitary = b.unitary


def test_lists_integers_float32_and_views_are_accepted():
    close(gg.State.basis(gg.Fermions(2), np.array([1, 7, 0], np.float32)[::2]).amplitude((True, False)), 1)
    close(gg.State.coherent(ONE, np.float32(0.5)).mean, [np.sqrt(0.5), 0])
    close(gg.State.from_covariance(ONE, np.array([[2, 1], [1, 1]]), (1, 2)).covariance, [[2, 1], [1, 1]])
    close(gg.State.slater(gg.Fermions(2), np.eye(2, dtype=np.float32)[::-1]).amplitude([1, 1]), -1)


TWO, BOTH = gg.Fermions(2), gg.Mixed(ONE, gg.Fermions(1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gg.State.basis(TWO, [1]), "shape"),
        (lambda: gg.State.basis(TWO, [2, 0]), "0 or 1"),
        (lambda: gg.State.basis(TWO, [-1, 0]), "integers from 0"),
        (lambda: gg.State.basis(BOTH, [1, 0]), "not Gaussian"),
        (lambda: gg.State.coherent(BOTH, [0, 1]), "Grassmann"),
        (lambda: gg.State.coherent(ONE, [np.nan]), "finite"),
        (lambda: gg.State.coherent(ONE, [1.7e308]), "too large"),
        (lambda: gg.State.slater(TWO, [[1], [1]]), "orthonormal; got a defect of 1"),
        (lambda: gg.State.slater(TWO, [[1, 0, 0], [0, 1, 0]]), "orthonormal"),
        (lambda: gg.State.slater(TWO, [1, 0]), "shape"),
        (lambda: gg.State.slater(ONE, [[1]]), "fermionic modes"),
        (lambda: gg.State.slater(BOTH, [[1], [0]]), "Only fermions"),
        (lambda: gg.State.from_covariance(ONE, np.eye(2) / 2), "pure state.*0.75"),
        (lambda: gg.State.from_covariance(ONE, np.diag([1e8, 2e-8])), "pure state"),
        (lambda: gg.State.from_covariance(gg.Bosons(2), np.diag([1e9, 2, 1e-9, 2])), "pure state"),
        (lambda: gg.State.from_covariance(ONE, -np.eye(2)), "positive definite"),
        (lambda: gg.State.from_covariance(ONE, [[1, 1], [0, 1]]), "symmetric"),
        (lambda: gg.State.from_covariance(TWO, np.zeros((4, 4))), "pure state"),
        (lambda: gg.State.from_covariance(TWO, TWO.Omega, [1, 0, 0, 0]), "Grassmann"),
        (lambda: gg.State.from_covariance(BOTH, np.ones((4, 4))), "couple"),
        (lambda: gg.State.vacuum(ONE).overlap(gg.State.vacuum(gg.Fermions(1))), "same structure"),
        (lambda: gates.fswap() @ gg.State.vacuum(gg.Bosons(2)), "same structure"),
        (lambda: gg.State.vacuum(ONE).amplitude([0.5]), "integers"),
        (lambda: gg.State.vacuum(ONE) * np.nan, "finite"),
        (lambda: gg.State.vacuum(ONE) / 0, "other than zero"),
    ],
)
def test_bad_values_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_wrong_types_are_refused():
    state = gg.State.vacuum(ONE)
    calls = (gg.State, gg.State.vacuum, state.overlap, state.tensor, lambda x: x @ state, lambda x: state + x)
    for call in calls:
        with pytest.raises(TypeError):
            call(np.eye(2))
