"""gg.photonics and the bosonic gates, against thewalrus."""

import itertools
import math

import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import unitary_group
from thewalrus import fock_gradients, hermite_multidimensional, quantum, symplectic

import gaussgroup as gg
from gaussgroup import photonics

CUTOFF = 5
dense = gg.backend("dense", cutoff=CUTOFF)
conventions = pytest.mark.parametrize(("hbar", "order"), list(itertools.product([1, 2, 0.7], ["xxpp", "xpxp"])))
U2 = unitary_group.rvs(2, random_state=1)


def reordered(array, order):
    return array if order == "xxpp" else symplectic.xxpp_to_xpxp(array)


def fock_matrix(S, alpha=None):
    modes = len(S) // 2
    tensor = quantum.fock_tensor(np.array(S, float), np.zeros(modes) if alpha is None else alpha, CUTOFF)
    return tensor.reshape(CUTOFF**modes, -1)


def cz_matrix(s):
    return [[1, 0, 0, 0], [0, 1, 0, 0], [0, s, 1, 0], [s, 0, 0, 1]]


def cx_matrix(s):
    return [[1, 0, 0, 0], [s, 1, 0, 0], [0, 0, 1, -s], [0, 0, 0, 1]]


# Of the gates that thewalrus knows only by their symplectic matrix, it takes <0|U|0> to be positive. So it is, but for
# the shear, where the integral over q gives (1 - i s / 2)^(-1/2).
WALRUS = {
    "displace": lambda alpha: fock_gradients.displacement.py_func(abs(alpha), np.angle(alpha), CUTOFF),
    "squeeze": lambda r, phi: fock_gradients.squeezing.py_func(r, phi, CUTOFF),
    "beamsplitter": lambda theta, phi: fock_gradients.beamsplitter.py_func(theta, phi, CUTOFF),
    "two_mode_squeeze": lambda r, phi: fock_gradients.two_mode_squeezing.py_func(r, phi, CUTOFF),
    "rotate": lambda phi: fock_matrix(symplectic.rotation(phi)),
    "interferometer": lambda u: fock_matrix(symplectic.interferometer(u)),
    "shear": lambda s: fock_matrix([[1, 0], [s, 1]]) * np.exp(0.5j * np.arctan(s / 2)),
    "cz": lambda s: fock_matrix(cz_matrix(s)),
    "cx": lambda s: fock_matrix(cx_matrix(s)),
}
ANGLED = [(0.0, 0.0), (0.4, 0.0), (0.9, 2.2), (-0.3, np.pi), (np.pi / 2, -np.pi / 2)]
GATES = [
    *(("displace", (alpha,)) for alpha in (0.5, -1j, -0.7 + 0.3j)),
    *itertools.product(["squeeze", "beamsplitter", "two_mode_squeeze"], ANGLED),
    *itertools.product(["rotate", "shear", "cz", "cx"], [(0.0,), (0.8,), (-np.pi,), (2 * np.pi,)]),
    *(("interferometer", (u,)) for u in (U2, np.eye(2)[::-1], np.diag([1j, -1]))),
]


@pytest.mark.parametrize(("name", "params"), GATES)
def test_fock_matrices_of_every_gate(name, params):
    matrix = dense.represent(getattr(gg.gates, name)(*params))
    assert_allclose(matrix, WALRUS[name](*params).reshape(matrix.shape), atol=1e-12)


def test_no_bosonic_gate_is_left_out():
    fermionic = {"braid", "fswap", "givens", "majorana", "matchgate", "orbital_rotation", "pair", "phase"}
    assert set(gg.gates.__all__) - fermionic == {name for name, _ in GATES}


def walrus_circuit(hbar):
    """One circuit, as an element and as thewalrus's symplectic matrix and means."""
    pairs = [
        (gg.gates.squeeze(0.3, 1.0), [1]),
        (gg.gates.beamsplitter(0.7, 0.4), [0, 1]),
        (gg.gates.two_mode_squeeze(0.2, -2.0), [0, 1]),
        (gg.gates.rotate(2.5), [0]),
        (gg.gates.displace(0.3 - 0.6j), [1]),
    ]
    S = (
        symplectic.expand(symplectic.rotation(2.5), [0], 2)
        @ symplectic.two_mode_squeezing(0.2, -2.0)
        @ symplectic.beam_splitter(0.7, 0.4)
        @ symplectic.expand(symplectic.squeezing(0.3, 1.0), [1], 2)
    )
    return gg.IMp(modes=2).product(pairs), S, symplectic.expand_vector(0.3 - 0.6j, 1, 2, hbar)


@conventions
def test_symplectic_matrices_both_ways(hbar, order):
    U, S, d = walrus_circuit(hbar)
    M, z, phase = photonics.as_symplectic(U, hbar=hbar, order=order)
    assert_allclose(M, reordered(S, order), atol=1e-14)
    assert_allclose(z, reordered(d, order), atol=1e-14)
    V = photonics.from_symplectic(reordered(S, order), reordered(d, order), phase, hbar=hbar, order=order)
    assert V.isclose(U, 1e-13)


def test_fock_tensor_has_phase_zero():
    _, S, d = walrus_circuit(2)
    expected = fock_matrix(S, np.array([0, 0.3 - 0.6j]))
    assert_allclose(dense.represent(photonics.from_symplectic(S, d, hbar=2)), expected, atol=1e-12)
    assert_allclose(dense.represent(photonics.from_symplectic(S, d, 2, hbar=2)), np.exp(2j) * expected, atol=1e-12)


@conventions
def test_moments_both_ways(hbar, order):
    U, S, d = walrus_circuit(hbar)
    covariance = S @ symplectic.vacuum_state(2, hbar)[1] @ S.T
    found = photonics.as_moments(gg.State(U), hbar=hbar, order=order)
    assert_allclose(found[0], reordered(covariance, order), atol=1e-14)
    assert_allclose(found[1], reordered(d, order), atol=1e-14)
    assert photonics.from_moments(*found, hbar=hbar, order=order).overlap(gg.State(U)) == pytest.approx(1, abs=1e-13)

    state = photonics.from_moments(reordered(covariance, order), reordered(d, order), hbar=hbar, order=order)
    vector = quantum.state_vector(d, covariance, cutoff=CUTOFF, hbar=hbar).ravel()
    assert_allclose(dense.represent(state), vector, atol=1e-12)


@pytest.mark.parametrize("order", ["xxpp", "xpxp"])
def test_one_state_at_either_hbar_among_fifty_idle_modes(order):
    outcomes = [(0, 0), (1, 0), (0, 2), (2, 3)]
    found = []
    for hbar in (1, 2):
        _, S, _ = walrus_circuit(hbar)
        wide, mean = symplectic.expand(S, [0, 1], 52), symplectic.expand_vector(0.3 - 0.6j, 1, 52, hbar)
        covariance = reordered(hbar / 2 * wide @ wide.T, order)
        state = photonics.from_moments(covariance, reordered(mean, order), hbar=hbar, order=order)
        found.append([state.amplitude([*n, *[0] * 50]) for n in outcomes])
    small = quantum.state_vector(walrus_circuit(2)[2], S @ S.T, cutoff=CUTOFF)
    assert_allclose(found, [[small[n] for n in outcomes]] * 2, atol=1e-13)


def test_bargmann_triples_generate_the_amplitudes():
    word = [("squeeze", (0.2, 1.0), [1]), ("displace", (0.3j,), [0]), ("beamsplitter", (0.7, 0.4), [0, 1])]
    word.append(("shear", (0.3,), [0]))
    U = gg.IMp(modes=2).product((getattr(gg.gates, name)(*params), modes) for name, params, modes in word)
    expected = oracle.low_block(oracle.word_matrix(word, oracle.boson_ladder(2, 22)), 2, 22, 3)
    for obj, amplitudes in ((U, expected), (gg.State(U), expected[:, 0])):
        A, b, c = photonics.as_bargmann(obj)
        table = hermite_multidimensional(-A, 3, y=b, C=c, renorm=True, modified=True)
        assert_allclose(table.reshape(amplitudes.shape), amplitudes, atol=1e-9)
    covariance, _, _ = photonics.as_moments(gg.State(U), hbar=2)
    assert_allclose(A, quantum.Amat(covariance)[2:, 2:], atol=1e-14)


def test_bargmann_triple_of_a_squeezer():
    A, b, c = photonics.as_bargmann(gg.gates.squeeze(0.5, 0.3))
    t, s = np.exp(0.3j) * np.tanh(0.5), 1 / np.cosh(0.5)
    assert_allclose([*A.flat, *b, c], [-t, s, s, t.conjugate(), 0, 0, math.sqrt(s)], atol=1e-15)


angles = st.sampled_from([0.0, np.pi / 2, np.pi]) | st.floats(-4, 4)
small = st.sampled_from([0.0, 1.0]) | st.floats(-1, 1)
one, two = st.sampled_from([[0], [1], [2]]), st.permutations(range(3)).map(lambda modes: modes[:2])
steps = st.one_of(
    st.tuples(st.builds(gg.gates.squeeze, small, angles), one),
    st.tuples(st.builds(gg.gates.rotate, angles), one),
    st.tuples(st.builds(gg.gates.displace, st.builds(complex, angles, angles)), one),
    st.tuples(st.builds(gg.gates.beamsplitter, angles, angles), two),
    st.tuples(st.builds(gg.gates.cx, small), two),
)


@given(st.lists(steps, max_size=6), angles, st.sampled_from([1, 2]), st.sampled_from(["xxpp", "xpxp"]))
def test_round_trips_keep_the_phase(word, angle, hbar, order):
    U, options = np.exp(1j * angle) * gg.IMp(modes=3).product(word), {"hbar": hbar, "order": order}
    state = gg.State(U)
    assert photonics.from_symplectic(*photonics.as_symplectic(U, **options), **options).isclose(U)
    assert photonics.from_bargmann(*photonics.as_bargmann(U, log=True), kind="element", log=True).isclose(U)
    for back in (
        photonics.from_moments(*photonics.as_moments(state, **options), **options),
        photonics.from_bargmann(*photonics.as_bargmann(state, log=True), kind="state", log=True),
    ):
        assert back.overlap(state) == pytest.approx(1, abs=1e-8)


def test_another_reference_state_changes_nothing():
    U, M = walrus_circuit(2)[0], gg.Mp(modes=2).random(0).M
    moved = U.with_reference(gg.Bosons(2, M @ U.structure.J @ np.linalg.inv(M)))
    assert moved.amplitude() != pytest.approx(U.amplitude())
    assert photonics.as_bargmann(moved)[2] == pytest.approx(U.amplitude())
    assert photonics.from_symplectic(*photonics.as_symplectic(moved, hbar=2), hbar=2).isclose(U)


def test_a_tiny_c_needs_its_log():
    U = 1j * gg.gates.displace(100)
    with pytest.raises(gg.PrecisionError, match="log=True"):
        photonics.as_bargmann(U)
    A, b, log_c = photonics.as_bargmann(U, log=True)
    assert log_c == pytest.approx(-5000 + 0.5j * np.pi)
    assert photonics.from_bargmann(A, b, log_c, kind="element", log=True).isclose(U)


@pytest.mark.parametrize("r", [3, 6, 8, 9, 10, 12, 19, 40])
@pytest.mark.parametrize("kind", ["element", "state"])
def test_strong_squeezing_in_a_triple_is_right_or_refused(r, kind):
    U = gg.gates.squeeze(r, 0.7)
    triple = photonics.as_bargmann(U if kind == "element" else gg.State(U))
    if r >= 12:
        with pytest.raises(gg.PrecisionError, match="too strong"):
            photonics.from_bargmann(*triple, kind=kind)
    else:
        back = photonics.from_bargmann(*triple, kind=kind)
        assert (back if kind == "element" else back.unitary).isclose(U, 1e-6)


@pytest.mark.parametrize("r", [5, 15, 25, 35, 45])
def test_the_triple_of_one_strongly_squeezed_mode_is_right_or_refused(r):
    squeezer, mixer = gg.gates.squeeze(r, 1.0).tensor(gg.gates.rotate(0)), gg.gates.interferometer(U2)
    try:
        A, _, _ = photonics.as_bargmann(gg.State(squeezer @ mixer))
    except gg.PrecisionError:
        assert r > 15
    else:
        assert_allclose(A, np.diag([-np.exp(1j) * np.tanh(r), 0]), atol=1e-6)


def test_lists_integers_and_single_precision():
    U = photonics.from_symplectic([[1, 0], [2, 1]], np.float32([2, 0]), np.int8(0), hbar=np.float32(4))
    assert_allclose([*U.M.flat, *U.z], [1, 0, 2, 1, 1, 0])
    assert photonics.from_bargmann([[0]], [0], -1, kind="state").amplitude() == -1


SWAP = [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: photonics.from_symplectic(np.eye(3), hbar=2), r"\(2N, 2N\)"),
        (lambda: photonics.from_symplectic(np.eye(2), [1], hbar=2), "shape"),
        (lambda: photonics.from_symplectic(np.eye(2), [np.nan, 0], hbar=2), "finite"),
        (lambda: photonics.from_symplectic(np.eye(2), None, 1j, hbar=2), "phase to be real"),
        (lambda: photonics.from_symplectic(np.eye(2), hbar=0), "positive"),
        (lambda: photonics.from_symplectic(np.eye(2), hbar=2, order="qp"), "xpxp"),
        (lambda: photonics.from_symplectic(walrus_circuit(2)[1], hbar=2, order="xpxp"), "defect.*order="),
        (lambda: photonics.from_moments(np.eye(2), hbar=1), "pure.*hbar=1"),
        (lambda: photonics.from_moments(-np.eye(2), hbar=2), "positive"),
        (lambda: photonics.as_symplectic(gg.gates.braid(), hbar=2), "bosonic"),
        (lambda: photonics.as_bargmann(gg.State(gg.gates.cz(1).tensor(gg.gates.braid()))), "bosonic"),
        (lambda: photonics.from_bargmann([[0]], [0], 1, kind="ket"), "kind"),
        (lambda: photonics.from_bargmann([[0]], [0], 2, kind="state"), "normalised"),
        (lambda: photonics.from_bargmann([[0]], [0], 0, kind="state"), "other than 0"),
        (lambda: photonics.from_bargmann([[0]], [1e200], 1, kind="state"), "too large|exceed"),
        (lambda: photonics.from_bargmann([[1e200]], [0], 1, kind="state"), "above 1"),
        (lambda: photonics.from_bargmann(np.full((2, 2), 0.9), [0, 0], 1, kind="state"), "norm below 1"),
        (lambda: photonics.from_bargmann([[0, 0.5], [0, 0]], [0, 0], 1, kind="state"), "symmetric"),
        (lambda: photonics.from_bargmann([[0]], [0], 1, kind="element"), "even"),
        (lambda: photonics.from_bargmann(np.zeros((2, 2)), [0, 0], 1, kind="element"), "unitary"),
        (lambda: photonics.from_bargmann(SWAP, [1, 1], np.exp(-0.5), kind="element"), "conj"),
    ],
)
def test_bad_values(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_bad_types():
    for function in (photonics.as_symplectic, photonics.as_moments):
        with pytest.raises(TypeError, match="expected"):
            function(np.eye(2), hbar=2)
    with pytest.raises(TypeError, match="State"):
        photonics.as_bargmann(gg.Superposition([1], [gg.State.vacuum(gg.Bosons(1))]))
