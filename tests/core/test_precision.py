"""Each bosonic answer is within the documented 1e-6 of 500-digit arithmetic, or is a PrecisionError."""

import contextlib
import functools

import numpy as np
import precise
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import unitary_group
from words import angles, as_circuit, as_products, gates, letters, phase_error, phases

import gaussgroup as gg
from gaussgroup._core import affine, amplitudes
from gaussgroup.gates import displace, rotate, squeeze

ACCURACY = 1e-6
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def from_the_left(s, word):
    group = gg.Inhomogeneous(s)
    return functools.reduce(lambda U, pair: U @ group.product([pair]), gates(word[::-1]), group.identity())


def check(element, expected):
    M, z, log = expected
    assert np.abs(element.M - M).max() <= ACCURACY * max(1, np.abs(M).max())
    assert np.abs(element.z - z).max() <= ACCURACY * max(1, np.abs(z).max())
    found = element.log_amplitude()
    assert phase_error(1j * found.imag, 1j * log.imag) <= ACCURACY
    assert abs(found.real - log.real) <= ACCURACY * max(1, abs(log.real))


def count_answers(word, modes):
    """Check every way to multiply the word that gives an answer."""
    expected, answers = precise.run(word, modes), 0
    for way in (as_circuit, as_products, from_the_left):
        with contextlib.suppress(gg.PrecisionError):
            check(way(gg.Bosons(modes), word), expected)
            answers += 1
    return answers


def undone(word):
    return [(name, (-params[0], *params[1:]), modes) for name, params, modes in reversed(word)]


@pytest.mark.parametrize("phi", [0.0, np.pi, 1e-9, 0.7])
@pytest.mark.parametrize("r", [1, 3, 6, 8, 9, 10, 11, 12, 14, 17, 19, 22, 30, 60, 100])
def test_squeezing_up_to_100(r, phi):
    S, mix = [("squeeze", (r, phi), (0,))], [("beamsplitter", (0.4, 1.0), (0, 1))]
    assert count_answers(S, 1) == count_answers([*S, ("rotate", (1.3,), (0,)), *S], 1) == 3
    cancelling = count_answers(S + undone(S), 1)
    assert cancelling == 3 if r <= 9 or phi == 0 else cancelling == 0 or r <= 14 or phi != 0.7
    for word in [mix + S + mix, mix + S + mix + undone(mix + S + mix), [*S, ("rotate", (np.pi,), (0,)), *undone(S)]]:
        assert count_answers(word, 2) == 3 or r > 8


@pytest.mark.parametrize("r", [0, 2, 7])
@pytest.mark.parametrize("size", [1, 1e2, 1e3, 1e4, 3e4, 1e5, 1e6])
@pytest.mark.parametrize("direction", [1, 1j, np.exp(0.7j)])
def test_displacements_up_to_a_million(size, direction, r):
    D, E = ([("displace", (size * direction * turn,), (0,))] for turn in (1, np.exp(1j)))
    S = [("squeeze", (r, 0.3), (0,))]
    for word in [D + S, S + D, D + S + E, D + S + undone(D + S)]:
        assert count_answers(word, 1) == 3 or size > 100 or len(word) == 4


@settings(max_examples=150)
@given(st.data())
def test_extreme_words(data):
    r = st.sampled_from([0.5, 4, 8, 10, 13, 20, 50]).flatmap(lambda top: st.floats(-top, top))
    alpha = st.builds(lambda power, angle: 10**power * np.exp(1j * angle), st.floats(0, 6), phases)
    alphabet = {
        "squeeze": (1, [r, phases]),
        "displace": (1, [alpha]),
        "rotate": (1, [angles]),
        "beamsplitter": (2, [angles, phases]),
    }
    word = data.draw(st.lists(letters(alphabet, range(2)), min_size=1, max_size=4))
    word += undone(word)[: data.draw(st.integers(0, 4))]
    mild = all(abs(params[0]) <= 1 or name in ("rotate", "beamsplitter") for name, params, _ in word)
    assert count_answers(word, 2) == 3 or not mild


@pytest.mark.parametrize("seed", range(12))
def test_squeezings_of_7_in_all_with_displacements_of_100_are_answered(seed):
    rng = np.random.default_rng(seed)
    modes = 1 + seed % 3
    word = [("squeeze", (7 * share, rng.choice([0, 1.0]))) for share in rng.dirichlet(np.ones(1 + seed % 4))]
    word += [("displace", (100 * np.exp(1j * angle),)) for angle in rng.uniform(0, 7, 6)]
    word += [("rotate", (angle,)) for angle in rng.uniform(0, 7, 5)]
    word += [("beamsplitter", tuple(pair)) for pair in rng.uniform(0, 7, (10 * (modes > 1), 2))]
    order = rng.permutation(len(word))
    word = [(*word[k], rng.permutation(modes).tolist()[: 1 + (word[k][0] == "beamsplitter")]) for k in order]
    assert count_answers(word, modes) == 3


@pytest.mark.parametrize("modes", [1, 2, 30, 200])
@pytest.mark.parametrize("order", [1, -1])
def test_an_element_times_its_inverse_at_r_6_and_alpha_10(modes, order):
    group = gg.IMp(modes=modes)
    layers = [group.product((gate, j) for j in range(modes)) for gate in (displace(6 + 8j), squeeze(6, 0.7))][::order]
    mixer = gg.gates.interferometer(unitary_group.rvs(modes, random_state=0) if modes > 1 else [[1j]])
    U = mixer @ layers[0] @ layers[1] @ mixer
    assert (U @ U.inverse()).isclose(group.identity(), atol=ACCURACY)
    assert abs((U.inverse() @ U).amplitude() - 1) <= ACCURACY


@pytest.mark.parametrize("power", np.arange(0, 12.5, 0.5))
def test_times_up_to_1e12(power):
    t, answered = 10.0**power, []
    bosonic = gg.Hamiltonian.from_ladder(gg.Bosons(1), [[1.25]], drive=[0.75])
    fermionic = gg.Hamiltonian.from_ladder(gg.Fermions(1), [[1.25]])
    for read, expected in [
        (lambda: bosonic.evolve(t).log_amplitude(), precise.driven_oscillator(1.25, 0.75, t)),
        (lambda: fermionic.evolve(t).log_amplitude([1], [1]), precise.turn(1.25, t)),
    ]:
        with contextlib.suppress(gg.PrecisionError):
            assert phase_error(read(), expected) <= ACCURACY
            answered.append(True)
    assert len(answered) == 2 or power > 7.5


def test_inherited_error_is_not_forgotten():
    almost_one = squeeze(9, 0.7) @ squeeze(-9, 0.7)
    with pytest.raises(gg.PrecisionError, match="M would be off"):
        squeeze(6) @ almost_one @ squeeze(-6)


def test_long_harmless_chains_are_not_refused():
    step, element = squeeze(2, 0.7) @ rotate(0.3) @ squeeze(-2, 0.7), rotate(0.0)
    for _ in range(5000):
        element = step @ element
    assert element.isclose(squeeze(2, 0.7) @ rotate(1500.0) @ squeeze(-2, 0.7), atol=1e-8)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: squeeze(20, 0.7) @ squeeze(-20, 0.7), "squeezing"),
        (lambda: displace(1e6) @ displace(1e6j), "displacements"),
        (lambda: squeeze(800), "exceed"),
        (lambda: squeeze(300) @ squeeze(300), "exceed"),
        (lambda: displace(1e200), "exceed"),
        (lambda: gg.Mp(modes=1).product([(squeeze(1), 0)] * 2000), "exceed"),
        (lambda: gg.Hamiltonian(gg.Bosons(1), np.diag([1, -1])).evolve(1e4), "exceed"),
        (lambda: gg.Hamiltonian(gg.Bosons(1), 1e200 * np.eye(2)).evolve(1e200), "exceed"),
        (lambda: gg.Hamiltonian(gg.Bosons(1), np.zeros((2, 2)), c=1).evolve(1e12), "time"),
        (lambda: gg.gates.givens(1) ** 10**15, "time"),
    ],
)
def test_the_error_names_the_cause(call, cause):
    with pytest.raises(gg.PrecisionError, match=cause):
        call()


def test_an_amplitude_that_underflows_needs_no_phase():
    assert displace(1e6 * np.exp(0.7j)).amplitude() == 0


def test_an_amplitude_that_parity_forbids_needs_no_phase():
    assert displace(1e6 * np.exp(0.7j)).tensor(gg.gates.majorana()).log_amplitude() == -np.inf


def test_an_amplitude_just_inside_the_range_of_floats_is_not_taken_for_zero():
    assert displace(37j).amplitude() / np.exp(-(37**2) / 2) == pytest.approx(1, rel=1e-10)


def test_an_amplitude_whose_size_is_in_doubt_is_not_taken_for_zero():
    doubtful = displace(40.1)._element._replace(twin=displace(40.101)._element.T)  # the log is -804, within 0.04
    with pytest.raises(gg.PrecisionError, match="displacement"):
        amplitudes.log_matrix_element(doubtful, np.zeros(1, int), np.zeros(1, int), may_underflow=True)


def test_the_error_of_a_displaced_amplitude_is_the_change_that_its_twin_would_make():
    def element_and_log(r, phi, alpha, turn):
        U = np.exp(1j * turn) * (displace(alpha) @ squeeze(r, phi))
        return U._element, 1j * turn - (abs(alpha) ** 2 + np.exp(1j * phi) * np.tanh(r) * alpha.conjugate() ** 2) / 2

    values = 0.7, 0.4, 1 + 2j, 0.3
    element, log = element_and_log(*values)
    twin, twin_log = element_and_log(*(x + 1e-7 * d for x, d in zip(values, (2, -3, 1 - 1j, 1), strict=True)))
    found, error = amplitudes.log_displacement_factor(element._replace(twin=twin.T))
    assert found == pytest.approx(log, abs=1e-14) and error == pytest.approx(abs(twin_log - log), rel=1e-4)


@pytest.mark.parametrize("r", [5, 12, 18, 24, 30, 40, 46, 100])
def test_photon_amplitudes_where_only_the_normal_ordered_form_is_lost(r):
    U = squeeze(r, 1.0).tensor(rotate(0)) @ gg.gates.beamsplitter(0.7, 0.3)
    expected = np.zeros(9, complex)
    expected[[0, 6]] = 1, -np.exp(1j) * np.tanh(r) / np.sqrt(2)
    try:
        single = [U.amplitude(out) for out in np.ndindex(3, 3)]
        column = gg.backend("dense").represent(U, cutoff=3)[:, 0]
    except gg.PrecisionError:
        assert r > 18
    else:
        assert np.abs(np.array([single, column]) * np.sqrt(np.cosh(r)) - expected).max() <= ACCURACY


def test_the_twin_of_a_matrix_that_is_stored_by_columns():
    T = np.asfortranarray(gg.IMp(modes=2).random(0)._element.T)
    assert np.allclose(affine.jitter(T), T, rtol=1e-14, atol=0)
