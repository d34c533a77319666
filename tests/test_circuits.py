"""Gates, and their evaluation in windows and batches."""

import copy
import itertools
import weakref

import mpmath
import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_close
from scipy.stats import unitary_group
from words import FERMIONIC, as_circuit, as_products, bosonic, gates, letters, matchgate, phase_error, structure, words

import gaussgroup as gg
from gaussgroup._core import evaluation, law, rules
from gaussgroup._numerics import kernels

DENSE = gg.backend("dense")


@pytest.fixture(autouse=True, scope="module")
def no_second_attempt():
    """Evaluation falls back on full products if the tracker loses the phase, which would hide any fault in it."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluation, "PrecisionError", ())
        yield


@pytest.mark.parametrize("name", FERMIONIC)
@given(data=st.data())
def test_each_fermionic_gate_is_its_operator(name, data):
    modes, params = FERMIONIC[name][0], data.draw(st.tuples(*FERMIONIC[name][1]))
    gate = getattr(gg.gates, name)(*params)
    assert_close(DENSE.represent(gate), oracle.gate(name, params, oracle.fermion_ladder(modes)), atol=1e-13)
    assert gate.name == name and getattr(gg.gates, name)(*gate.params).isclose(gate)
    assert (gate @ gate).isclose(gate**2) and gate.inverse().inverse().isclose(gate)


@pytest.mark.parametrize("name", bosonic(0.1))
@settings(max_examples=8)
@given(data=st.data())
def test_each_bosonic_gate_is_its_operator(name, data):
    modes, strategies = bosonic(0.2)[name]
    params, cutoff = data.draw(st.tuples(*strategies)), {1: 40, 2: 14, 3: 4}[modes]
    gate = getattr(gg.gates, name)(*params)
    expected = oracle.low_block(oracle.gate(name, params, oracle.boson_ladder(modes, cutoff)), modes, cutoff, 2)
    assert_close(DENSE.represent(gate, cutoff=2), expected, atol=1e-10)
    assert gate.name == name and getattr(gg.gates, name)(*gate.params).isclose(gate)
    assert_close(gate.Psi, (gate @ gate**0).Psi, atol=1e-13)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (np.diag([1, 1, 1, -1]), "equal determinants.*defect of 2"),
        (np.eye(4)[[0, 2, 1, 3]], "equal determinants"),
        (np.eye(4)[[0, 1, 3, 2]], "keep parity"),
        (2 * np.eye(4), "unitary; got a defect of 3"),
    ],
)
def test_matchgate_refuses_other_matrices(matrix, message):
    with pytest.raises(gg.NotGaussianError, match=message):
        gg.gates.matchgate(matrix)


@pytest.mark.parametrize("width", [2, 3, 4])
@given(word=words(0, 6, length=30))
def test_narrow_windows_against_dense_matrices(width, word):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluation, "_window_width", lambda _: width)
        element = as_circuit(gg.Fermions(6), word)
    assert_close(DENSE.represent(element), oracle.word_matrix(word, oracle.fermion_ladder(6)), atol=1e-12)


def busy_word(seed, modes, length, names):
    """Generic angles on every gate, so that charts change, odd gates are reordered and no term vanishes."""
    rng, word = np.random.default_rng(seed), []
    for name in rng.choice(list(names), length):
        count, scale = names[name]
        params = (scale * rng.uniform(-3, 3), rng.uniform(-3, 3))[: 1 + (name != "majorana")]
        params = (unitary_group.rvs(3, random_state=rng),) if count == 3 else params
        word.append((name, params, rng.permutation(modes)[:count]))
    return word


@pytest.mark.parametrize("seed", range(12))
def test_busy_fermionic_circuits_in_narrow_windows(seed, monkeypatch):
    monkeypatch.setattr(evaluation, "_window_width", lambda _: 3 + seed % 3)
    monkeypatch.setattr(rules, "CHART_LIMIT", 1.5)
    names = {"givens": (2, 1), "pair": (2, 1), "majorana": (1, 1)} | ({"orbital_rotation": (3, 1)} if seed % 2 else {})
    word = busy_word(seed, 6, 60, names)
    expected = oracle.word_matrix(word, oracle.fermion_ladder(6))
    assert_close(DENSE.represent(as_circuit(gg.Fermions(6), word)), expected, atol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_busy_bosonic_circuits_in_narrow_windows(seed, monkeypatch):
    monkeypatch.setattr(evaluation, "_window_width", lambda _: 4)
    word = busy_word(seed, 5, 40, {"beamsplitter": (2, 1), "two_mode_squeeze": (2, 0.2), "squeeze": (1, 0.2)})
    pairs = [*gates(word), *((gg.IMp(modes=2).random(k), (k % 5, (k + 2) % 5)) for k in range(10))]
    expected = gg.IMp(modes=5).identity()
    for gate, modes in pairs:
        expected = gg.GaussianUnitary(law.embedded(gate._element, gg.Bosons(5), modes)) @ expected
    assert gg.IMp(modes=5).product(pairs).isclose(expected, atol=1e-10)


@pytest.mark.parametrize("size", [(5, 0), (3, 3)], ids=str)
@given(data=st.data())
def test_narrow_windows_and_short_batches_against_the_group_law(size, data):
    word = data.draw(words(*size, length=25))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluation, "_window_width", lambda _: 3)
        patch.setattr(evaluation, "_BATCH_ENTRIES", 64 * 11)
        element = as_circuit(structure(*size), word)
    assert element.isclose(as_products(structure(*size), word), atol=1e-10)


@given(words(0, 5), words(0, 3, length=12), st.permutations(range(5)), letters(FERMIONIC, range(5)))
def test_any_element_goes_on_any_modes(before, inner, order, last):
    pairs = [*gates(before), (as_circuit(gg.Fermions(3), inner), order[:3]), *gates([last])]
    moved = [(name, params, [order[j] for j in modes]) for name, params, modes in inner]
    expected = oracle.word_matrix([*before, *moved, last], oracle.fermion_ladder(5))
    assert_close(DENSE.represent(gg.Pin(modes=5).product(pairs)), expected, atol=1e-12)


@pytest.mark.parametrize("modes", list(itertools.permutations(range(4), 3)))
def test_embedding_reorders_the_bits_of_a_chart(modes):
    inner = [("pair", (1.5, 0.3), (0, 2)), ("majorana", (0.2,), (1,))]
    element = law.embedded(as_products(gg.Fermions(3), inner)._element, gg.Fermions(4), modes)
    moved = [(name, params, [modes[j] for j in on]) for name, params, on in inner]
    assert_close(DENSE.represent(gg.GaussianUnitary(element)), oracle.word_matrix(moved, oracle.fermion_ladder(4)))


def test_an_iterator_is_not_stored(monkeypatch):
    monkeypatch.setattr(evaluation, "_BATCH_ENTRIES", 64 * 10)
    matrices, most = [], 0

    def fresh_gates():
        nonlocal most
        for _ in range(200):
            gate = gg.gates.rotate(0.01)
            matrices.append(weakref.ref(gate._element.T))
            most = max(most, sum(matrix() is not None for matrix in matrices))
            yield gate, 0

    assert gg.IMp(modes=1).product(fresh_gates()).isclose(gg.gates.rotate(2.0))
    assert most <= 21


@given(words(4, 0), words(3, 0), st.permutations(range(4)))
def test_a_large_bosonic_gate(before, inner, order):
    pairs = [*gates(before), (as_products(gg.Bosons(3), inner), order[:3])]
    moved = [(name, params, [order[j] for j in modes]) for name, params, modes in inner]
    assert gg.IMp(modes=4).product(pairs).isclose(as_products(gg.Bosons(4), before + moved), atol=1e-10)


@given(words(2, 3), words(1, 2))
def test_a_gate_on_both_statistics(before, inner):
    s, places = structure(2, 3), (1, 4, 2)
    pairs = [*gates(before), (as_products(structure(1, 2), inner), places)]
    moved = [(name, params, [places[j] for j in modes]) for name, params, modes in inner]
    assert gg.Inhomogeneous(s).product(pairs).isclose(as_products(s, before + moved), atol=1e-10)


def test_a_number_conserving_circuit_against_its_determinant():
    rng, modes = np.random.default_rng(0), 200
    filled = np.sort(rng.permutation(modes)[:100])
    circuit, u = gg.Circuit(gg.Fermions(modes)), np.eye(modes, dtype=complex)
    for j in filled[::-1]:
        circuit.append(gg.gates.majorana(), j)
    for _ in range(4000):
        on, theta, phi = rng.permutation(modes)[:2], rng.uniform(-3, 3), rng.choice([0, rng.uniform(-3, 3)])
        mixing = np.sin(theta) * np.exp(1j * phi)
        circuit.append(gg.gates.givens(theta, phi), on)
        u[on] = [[np.cos(theta), mixing], [-mixing.conjugate(), np.cos(theta)]] @ u[on]
    prepared, bare = circuit.unitary(), gg.Pin(modes=modes).product(list(circuit)[100:])
    for _ in range(3):
        out = np.sort(rng.permutation(modes)[:100])
        sign, log_size = np.linalg.slogdet(u[np.ix_(out, filled)])
        bra, ket = np.isin(np.arange(modes), out), np.isin(np.arange(modes), filled)
        for log in (prepared.log_amplitude(bra), bare.log_amplitude(bra, ket)):
            assert phase_error(log, log_size + np.log(sign)) < 1e-9


@pytest.mark.parametrize("kind", ["haar", "clifford"])
def test_a_deep_brickwork_needs_one_pass_and_agrees_with_the_group_law(kind):
    rng, group = np.random.default_rng(1), gg.Pin(modes=60)
    su2 = [u / np.sqrt(np.linalg.det(u)) for u in unitary_group.rvs(2, size=400, random_state=1)]
    pool = {
        "haar": [gg.gates.matchgate(matchgate(a, b, 0.1)) for a, b in itertools.pairwise(su2)],
        "clifford": [
            gg.gates.braid(),
            gg.gates.fswap(),
            gg.gates.pair(np.pi / 4),
            gg.gates.givens(np.pi / 4, np.pi / 2),
        ],
    }[kind]
    layers = [[(pool[rng.integers(len(pool))], (j, j + 1)) for j in range(k % 2, 59, 2)] for k in range(600)]
    whole = group.product(itertools.chain(*layers))
    expected = group.identity()
    for start in range(0, 600, 10):
        expected = group.product(itertools.chain(*layers[start : start + 10])) @ expected
    assert whole.isclose(expected, atol=1e-11)


def test_a_circuit_can_grow_after_it_is_read():
    circuit = gg.Circuit(gg.Bosons(2))
    assert len(circuit) == 0 and circuit.unitary().amplitude() == 1
    first, second = gg.gates.displace(1j), gg.gates.displace(1)
    circuit.append(first, np.array([1]))
    assert_close(circuit.unitary().amplitude(), np.exp(-0.5))
    twin = copy.copy(circuit)
    circuit.append(second, 1)
    assert list(circuit) == [(first, (1,)), (second, (1,))] and len(twin) == 1
    assert_close(circuit.unitary().amplitude(), np.exp(-1 - 1j))


@pytest.mark.parametrize(
    ("modes", "message"),
    [
        ((1, 1), "2 different"),
        ((1,), "2 different"),
        (1, "2 different"),
        ((1, 2, 3), "2 different"),
        ((-1, 2), "from 0 to 3"),
        ((1, 4), "from 0 to 3"),
        ((1.0, 2.0), "integers"),
        ({1, 2}, "sequence"),
        (None, "sequence"),
        ((0, 1), "mode of Fermions.*mode 0"),
    ],
)
def test_bad_modes_are_refused_and_leave_the_circuit_alone(modes, message):
    circuit = gg.Circuit(structure(1, 3))
    with pytest.raises(ValueError, match=message):
        circuit.append(gg.gates.fswap(), modes)
    with pytest.raises(ValueError, match=message):
        gg.DoubleCover(circuit.structure).product([(gg.gates.fswap(), modes)])
    assert list(circuit) == []


def test_a_gate_that_displaces_both_of_its_modes():
    alpha, beta, gamma = 0.3 + 0.5j, -0.7 + 0.2j, 0.4 - 0.9j
    both = gg.gates.displace(alpha).tensor(gg.gates.displace(beta))
    element = gg.IMp(modes=2).product([(gg.gates.displace(gamma), 0), (both, (1, 0)), (gg.gates.displace(1j), 0)])
    area = (beta * gamma.conjugate()).imag + (1j * (beta + gamma).conjugate()).imag
    assert_close(element.amplitude(), np.exp(1j * area - (abs(alpha) ** 2 + abs(beta + gamma + 1j) ** 2) / 2))


@pytest.mark.parametrize("step", [0.1, 2.9, -1e3 / 3])
def test_many_changes_of_the_angle_add_up_without_rounding(step):
    changes = step * np.resize([1.0, 1e-3, 0.7], 3000)
    with mpmath.workdps(40):
        exact = mpmath.mpf(0.3) + mpmath.fsum(changes.tolist())
        assert abs(mpmath.expj(kernels.rows.turned(0.3, changes) - exact) - 1) < 1e-15 * max(1, abs(step) / 10)


@pytest.mark.parametrize("phi", [np.pi / 2, -1.0, np.pi])
def test_the_direction_of_a_squeezer(phi):
    assert_close(
        gg.gates.squeeze(0.5, phi).amplitude([2]), -np.exp(1j * phi) * np.tanh(0.5) / np.sqrt(2 * np.cosh(0.5))
    )
