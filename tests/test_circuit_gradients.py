"""Gradients of circuits, against dense matrices, closed forms, high precision and finite differences."""

import pickle
import runpy
import tracemalloc

import mpmath
import numpy as np
import oracle
import pytest
import words
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import assert_close
from places import ROOT

import gaussgroup as gg
from gaussgroup import gates
from gaussgroup._core import evaluation

DENSE = gg.backend("dense")
STENCIL = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}


def circuit_of(s, word):
    circuit = gg.Circuit(s)
    circuit.extend([gate for gate, _ in words.gates(word)], [modes for _, _, modes in word])
    return circuit


def slope(function, step=1e-3):
    return sum(weight * function(k * step) for k, weight in STENCIL.items()) / step


def dense_derivatives(word, ladder, ket):
    """The word's image of a vector, and its derivative by each real parameter, from the oracle alone."""
    vector, derivatives = ket, []
    for name, params, modes in word:
        own = [ladder[j] for j in modes]
        matrix = oracle.gate(name, params, own)
        derivatives = [matrix @ earlier for earlier in derivatives]
        for place, value in enumerate(params):
            for unit in () if np.ndim(value) else (1, 1j) if name == "displace" else (1,):

                def moved(h, name=name, params=params, place=place, unit=unit, own=own):
                    return oracle.gate(name, (*params[:place], params[place] + unit * h, *params[place + 1 :]), own)

                derivatives.append(slope(moved) @ vector)
        vector = matrix @ vector
    return vector, np.array(derivatives).reshape(-1, len(vector))


def differences(circuit, function, step=1e-3):
    x = circuit.parameters
    return [slope(lambda h, e=e: function(circuit.with_parameters(x + h * e)), step) for e in np.eye(len(x))]


@settings(max_examples=60)
@given(words.words(0, 4), st.integers(0, 15))
def test_fermionic_amplitudes_against_dense_matrices(word, inp):
    circuit = circuit_of(gg.Fermions(4), word)
    vector, derivatives = dense_derivatives(word, oracle.fermion_ladder(4), np.eye(16)[inp])
    for out, amplitude in enumerate(vector):
        if abs(amplitude) > 1e-3:
            value, gradient = circuit.log_amplitude_gradient(f"{out:04b}", f"{inp:04b}")
            assert_close(np.exp(value), amplitude, atol=1e-12)
            assert_close(gradient * amplitude, derivatives[:, out], atol=1e-9)


@given(words.words(0, 4), st.integers(0, 3))
def test_fermionic_energies_against_dense_matrices(word, seed):
    s, ladder = gg.Fermions(4), oracle.fermion_ladder(4)
    a = [(matrix, oracle.dag(matrix)) for matrix in ladder]
    terms = {((0, 1), (1, 1), (3, 0), (2, 0)): 1 + 2j, ((0, 1), (2, 1)): 0.5j, ((1, 1), (3, 0)): 1, ((2, 1), (2, 0)): 2}
    terms |= {tuple((j, 1 - up) for j, up in key[::-1]): np.conj(c) for key, c in terms.items()}
    H = sum(c * np.linalg.multi_dot([a[j][up] for j, up in key]) for key, c in terms.items())
    states = [gg.State.basis(s, "0100"), gg.State(gg.Pin(modes=4).random(seed))]
    state = [*states, states[0] + 2j * states[1]][seed % 3]
    ket = DENSE.represent(state)
    vector, derivatives = dense_derivatives(word, ladder, ket / np.linalg.norm(ket))
    value, gradient = circuit_of(s, word).energy_gradient(terms, state)
    assert_close(value, vector.conj() @ H @ vector, atol=1e-11)
    assert_close(gradient, 2 * (derivatives @ (vector.conj() @ H)).real, atol=1e-9)


EVERY_OPTICAL_GATE = [
    ("displace", (0.1 - 0.15j,), (1,)),
    ("squeeze", (0.1, 0.7), (0,)),
    ("beamsplitter", (np.pi / 2, 0.0), (1, 0)),
    ("two_mode_squeeze", (0.0, 0.4), (0, 1)),
    ("shear", (0.1,), (1,)),
    ("cx", (0.1,), (1, 0)),
    ("rotate", (np.pi,), (0,)),
    ("beamsplitter", (0.6, -1.0), (0, 1)),
    ("cz", (-0.1,), (0, 1)),
    ("two_mode_squeeze", (-0.1, 2.0), (1, 0)),
    ("displace", (0j,), (0,)),
]


def test_every_optical_gate_against_dense_matrices():
    cutoff, circuit = 11, circuit_of(gg.Bosons(2), EVERY_OPTICAL_GATE)
    a, b = ladder = oracle.boson_ladder(2, cutoff)
    vectors, derivatives = dense_derivatives(EVERY_OPTICAL_GATE, ladder, np.eye(cutoff**2)[0])
    for out in [(0, 0), (1, 0), (2, 1)]:
        value, gradient = circuit.log_amplitude_gradient(out)
        assert_close(np.exp(value) * gradient, derivatives[:, cutoff * out[0] + out[1]], atol=1e-6)
    H = oracle.ladder_hamiltonian(ladder, [[1, 0.5j], [-0.5j, 2]], drive=[0.3, 1j]) + a.T @ b.T @ b @ a
    terms = {((0, 1), (0, 0)): 1, ((1, 1), (1, 0)): 2, ((0, 1), (1, 0)): 0.5j, ((1, 1), (0, 0)): -0.5j}
    terms |= {((0, 1),): 0.3, ((0, 0),): 0.3, ((1, 1),): 1j, ((1, 0),): -1j, ((0, 1), (1, 1), (1, 0), (0, 0)): 1}
    gradient = circuit.energy_gradient(terms, gg.State.vacuum(circuit.structure)).gradient
    assert_close(gradient, 2 * (derivatives @ (vectors.conj() @ H)).real, atol=1e-6)


@settings(max_examples=15)
@given(words.words(3, 3, length=6), st.integers(0, 9))
def test_mixed_systems_against_finite_differences(word, seed):
    s = words.structure(3, 3)
    group, circuit = gg.Inhomogeneous(s), circuit_of(s, word)
    circuit.append(group.random(seed), range(6))
    circuit = circuit.compose(circuit_of(s, word[:2]))
    inp = [seed % 3, 0, 1, 1, 0, 0]
    out = [1, seed % 2, 0, *circuit.unitary().parts()[1].likely_outcome(inp[3:])]
    h = np.random.default_rng(seed).normal(size=(2, 6, 6))
    H = gg.Hamiltonian(s, np.block([[h[0] + h[0].T, 0 * h[0]], [0 * h[0], h[1] - h[1].T]]), [*h[0, 0], *[0] * 6])
    state = gg.State(group.random(seed + 1))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(evaluation, "_BATCH_ENTRIES", 64 * 3)
        (value, gradient), energy = circuit.log_amplitude_gradient(out, inp), circuit.energy_gradient(H, state)
    assert_close(np.exp(value) * gradient, differences(circuit, lambda c: c.unitary().amplitude(out, inp)), atol=1e-9)
    assert_close(energy.gradient, differences(circuit, lambda c: (c @ state).expectation(H)), atol=1e-7)


@pytest.mark.parametrize("kind", [gg.Bosons, gg.Fermions])
def test_without_occupations_it_is_the_amplitude_of_the_reference_state(kind):
    M = gg.DoubleCover(kind(2)).random(4).M
    s = kind(2, M @ kind(2).J @ np.linalg.inv(M))
    circuit = gg.Circuit(s).compose(gg.Circuit.from_unitary(gg.Inhomogeneous(kind(2)).random(1) ** 2))
    value, gradient = circuit.log_amplitude_gradient()
    assert len(gradient) and value == circuit.unitary().log_amplitude()
    assert_close(np.exp(value) * gradient, differences(circuit, lambda c: c.unitary().amplitude()), atol=1e-9)


def test_an_amplitude_may_vanish_on_the_way():
    circuit = gg.Circuit(gg.Fermions(2))
    circuit.extend(gates.pair([np.pi / 2, np.pi / 2, 0.3]), 3 * [[0, 1]])
    assert_close(circuit.log_amplitude_gradient().gradient[::2], 3 * [-np.tan(0.3)])


@pytest.mark.parametrize(
    ("word", "out", "inp"),
    [
        ([("pair", (np.pi / 2,), (0, 1))], "00", "00"),
        ([("pair", (0.0,), (0, 1))], "11", "00"),
        ([("pair", (0.3, 1.0), (0, 1)), ("pair", (np.pi / 2 - 0.3, 1.0), (0, 1))], "00", "00"),
        ([("givens", (0.3,), (0, 1))], "10", "00"),
        ([("givens", (0.3,), (0, 1))], "11", "00"),
        ([("fswap", (), (0, 1))], "10", "10"),
        ([("beamsplitter", (np.pi / 4, 0.3), (0, 1))], "11", "11"),
        ([("beamsplitter", (np.pi / 2,), (0, 1))], "10", "10"),
        ([("squeeze", (0.5,), (0,))], "10", "00"),
        ([("displace", (np.exp(1j),), (0,))], "10", "10"),
    ],
)
def test_the_log_of_zero_has_no_gradient(word, out, inp):
    s = type(words.gates(word)[0][0].structure)(2)
    with pytest.raises(gg.PrecisionError, match="zero"):
        circuit_of(s, word).log_amplitude_gradient(out, inp)


@pytest.mark.parametrize("out", ["1100", "1000", "0011"])
@pytest.mark.parametrize("with_parameter", [False, True])
def test_an_amplitude_that_is_only_rounding_is_refused_whatever_the_parameters_do(out, with_parameter):
    s = gg.Mixed(gg.Bosons(2), gg.Fermions(2))
    U, circuit = gg.Inhomogeneous(s).random(1), gg.Circuit(s)
    modes = [range(4), range(4), (2, 3), (2, 3)]
    circuit.extend([U, U.inverse(), gates.pair(0.3) @ gates.pair(0.4), gates.pair(0.7).inverse()], modes)
    if with_parameter:
        circuit.append(gates.rotate(0.3), 0)  # its derivative would be i n for any amplitude
    with pytest.raises(gg.PrecisionError, match="zero"):
        circuit.log_amplitude_gradient(out)


@pytest.mark.parametrize("modes", [2, 3])
def test_a_zero_that_is_rounded_in_a_gate_without_parameters(modes):
    flip = gates.matchgate(DENSE.represent(gates.pair(np.pi / 2, 0.4)))
    circuit = gg.Circuit(gg.Fermions(modes))
    circuit.append(flip if modes == 2 else flip.tensor(gates.phase(0.1)), range(modes))
    circuit.append(gates.phase(0.3), 0)
    with pytest.raises(gg.PrecisionError, match="zero"):
        circuit.log_amplitude_gradient()


@pytest.mark.parametrize("r", [5, 12])
def test_strong_squeezing_in_a_gate_without_parameters(r):
    circuit = gg.Circuit(gg.Bosons(1))
    circuit.extend([gates.squeeze(r / 2, 0.4) ** 2, gates.rotate(0.3)], [0, 0])
    assert_close(circuit.log_amplitude_gradient([2]).gradient, [2j], atol=1e-6)


@pytest.mark.parametrize("exponent", range(3, 17))
def test_near_a_zero_it_is_right_or_refused(exponent):
    for first in np.linspace(0.1, 3, 8):
        second, circuit = np.pi / 2 - first - 10.0**-exponent, gg.Circuit(gg.Fermions(2))
        circuit.extend(gates.pair([first, second], 0.7), [[0, 1], [0, 1]])
        with mpmath.workdps(50):
            expected = float(-mpmath.tan(mpmath.mpf(first) + mpmath.mpf(second)))
        try:
            assert_close(circuit.log_amplitude_gradient().gradient[::2] / expected, [1, 1], atol=1e-6)
        except gg.PrecisionError:
            assert exponent > 6


def test_an_amplitude_that_is_tiny_only_for_its_many_modes():
    circuit = gg.Circuit(gg.Fermions(400))
    circuit.extend(gates.pair(np.full(200, 1.56), 1.0), np.arange(400).reshape(200, 2))
    value, gradient = circuit.log_amplitude_gradient()
    assert value.real < -900
    assert_close(gradient, 200 * [-np.tan(1.56), 0], atol=1e-9)


@pytest.mark.parametrize(("kind", "gate"), [(gg.Fermions, gates.givens), (gg.Bosons, gates.beamsplitter)])
@pytest.mark.parametrize(("modes", "theta"), [(40, 0.3), (170, 1.0)])
def test_one_particle_that_crosses_many_modes(kind, gate, modes, theta):
    circuit, first = gg.Circuit(kind(modes)), np.arange(modes - 1)
    circuit.extend(gate(np.full(modes - 1, theta), 0.2), np.column_stack([first, first + 1]))
    value, gradient = circuit.log_amplitude_gradient(np.eye(modes)[-1], np.eye(modes)[0])
    assert_close(value.real, (modes - 1) * np.log(np.sin(theta)), atol=1e-11)
    assert_close(gradient, (modes - 1) * [1 / np.tan(theta), -1j if kind is gg.Fermions else 1j], atol=1e-9)


@pytest.mark.parametrize("r", [3, 8, 14, 20])
def test_checkpoints_keep_strong_squeezing_right(r):
    circuit = gg.Circuit(gg.Bosons(1))
    circuit.append(gates.rotate(0.4), 0)
    circuit.extend(gates.squeeze(np.full(4, r / 4), 0.9), [0] * 4)
    gradient = circuit.log_amplitude_gradient().gradient
    assert_close(gradient[[0, 1, 3, 5, 7]], [0, *4 * [-np.tanh(r) / 2]], atol=1e-6)
    assert_close(gradient[2::2].sum(), 0, atol=1e-6)


@pytest.mark.parametrize("r", [1, 3, 5, 7, 9])
def test_squeezing_that_cancels_is_right_or_refused(r):
    circuit, vacuum = gg.Circuit(gg.Bosons(1)), gg.State.vacuum(gg.Bosons(1))
    circuit.extend(gates.squeeze([r, 0.5 - r], 0.9), [0, 0])
    for call, expected in [
        (circuit.log_amplitude_gradient, -np.tanh(0.5) / 2),
        (lambda: circuit.energy_gradient({((0, 1), (0, 0)): 1}, vacuum), np.sinh(1.0)),
    ]:
        try:
            assert_close(call().gradient[::2], [expected, expected], atol=1e-6)
        except gg.PrecisionError:
            assert r > 3


def test_memory_does_not_hold_a_matrix_for_each_gate():
    rng, circuit = np.random.default_rng(0), gg.Circuit(gg.Fermions(64))
    first = rng.integers(63, size=3000)
    circuit.extend(gates.pair(*rng.normal(size=(2, 3000))), np.column_stack([first, first + 1]))
    circuit.log_amplitude_gradient()
    tracemalloc.start()
    gradient = circuit.log_amplitude_gradient().gradient
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3000 * 128**2 * 8 / 20
    x, direction = circuit.parameters, rng.normal(size=6000) / 80
    start = circuit.unitary().amplitude()
    along = slope(lambda h: circuit.with_parameters(x + h * direction).unitary().amplitude() / start, 1e-4)
    assert_close(gradient @ direction, along, atol=1e-7)


def test_records_and_bad_input():
    circuit = gg.Circuit(gg.Fermions(2))
    vacuum, number = gg.State.vacuum(circuit.structure), {((0, 1), (0, 0)): 1}
    record = pickle.loads(pickle.dumps(circuit.log_amplitude_gradient()))
    assert type(record) is gg.circuits.CircuitGradient and record.value == 0 and record.gradient.shape == (0,)
    assert circuit.energy_gradient(number, vacuum).gradient.shape == (0,)
    with pytest.raises(TypeError, match="State or a Superposition"):
        circuit.energy_gradient(number, [0, 0])
    with pytest.raises(ValueError, match="same structure"):
        circuit.energy_gradient(number, gg.State.vacuum(gg.Fermions(3)))
    with pytest.raises(TypeError, match="got an element"):
        circuit.energy_gradient(gates.fswap(), vacuum)
    with pytest.raises(ValueError, match="Hermitian"):
        circuit.energy_gradient({((0, 0), (0, 1)): 1j}, vacuum)


def test_the_example_finds_the_ground_state_of_64_modes():
    names = runpy.run_path(str(ROOT / "examples" / "variational_kitaev.py"))
    right = np.eye(64, k=1)
    hopping, pairing = 3 * np.eye(64) - right - right.T, right - right.T
    exact = (np.trace(hopping) - np.linalg.svd(hopping + pairing, compute_uv=False).sum()) / 2
    assert exact < names["result"].fun < 0.995 * exact


def test_the_energy_of_a_driven_oscillator_in_a_coherent_state():
    s, alpha, drive = gg.Bosons(1), 0.4 - 0.7j, 0.3 + 0.2j
    H, circuit = gg.Hamiltonian.from_ladder(s, [[1.5]], drive=[drive], constant=2), gg.Circuit(s)
    circuit.append(gates.displace(alpha), 0)
    value, gradient = circuit.energy_gradient(H, gg.State.vacuum(s))
    assert_close(value, 1.5 * abs(alpha) ** 2 + 2 * (drive * alpha.conjugate()).real + 2)
    assert_close(complex(*gradient), 2 * (1.5 * alpha + drive))


def test_an_odd_gate_on_three_modes_between_gates_that_reach_a_fourth():
    turns = [("givens", (0.4, 0.3), (2, 3)), ("pair", (1.2, 0.5), (0, 3))]
    odd = [("majorana", (0.3,), (1,)), ("givens", (0.7, 1.0), (0, 1)), ("pair", (0.2, 2.0), (1, 2))]
    circuit, s = circuit_of(gg.Fermions(4), turns), gg.Fermions(4)
    circuit.append(words.as_circuit(gg.Fermions(3), odd), range(3))
    vector, derivatives = dense_derivatives(turns + odd + turns, oracle.fermion_ladder(4), np.eye(16)[0])
    gradient = circuit.compose(circuit_of(s, turns)).log_amplitude_gradient("1101").gradient
    assert_close(gradient * vector[0b1101], np.delete(derivatives[:, 0b1101], range(4, 9)), atol=1e-9)
