"""Every number from a state is right to 1e-6 or refused: sweeps against closed forms in mpmath."""

# Each lambda is called at once.
# ruff: noqa: B023

import itertools

import mpmath as mp
import numpy as np
import pytest

import gaussgroup as gg
from gaussgroup import gates

ONE, VACUUM = gg.Bosons(1), gg.State.vacuum(gg.Bosons(1))
UP, DOWN = (0, 1), (0, 0)
NUMBER = {(UP, DOWN): 1.0}
INVERTED = gg.Hamiltonian(ONE, np.diag([-1.0, 1.0]))


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(200):
        yield


def check(call, expected, answered, coefficients=1.0):
    """The promise, and that it is not kept by refusing what must be ``answered``."""
    try:
        found = call()
    except gg.PrecisionError:
        assert not answered
        return
    expected = np.array(expected, complex)
    assert abs(found - expected).max() <= max(1e-6 * abs(expected).max(), 1e-9 * coefficients)


def squeezer(phi):
    return gg.Hamiltonian.from_ladder(ONE, [[0]], [[-1j * np.exp(1j * phi)]])


@pytest.mark.parametrize("phi", [0.0, 0.7, np.pi / 2])
@pytest.mark.parametrize("r", [0, 2, 5, 8, 9, 10, 11, 12, 15, 18, 25, 40])
def test_the_gradient_of_the_photon_number_by_the_squeezing(r, phi):
    G = squeezer(phi)
    for state, generator in ((gg.State(gates.squeeze(r, phi)), None), (VACUUM, r * G)):
        call = lambda: state.energy_gradient(NUMBER, generator)  # noqa: E731
        check(lambda: np.sum(call().h * G.h), mp.sinh(2 * r), r <= 9 or not generator)
        check(lambda: call().value, mp.sinh(r) ** 2, r <= 9 or not generator)
    check(lambda: np.sum(VACUUM.overlap_gradient(VACUUM, r * G).h * G.h), -mp.tanh(r) / 2 / mp.sqrt(mp.cosh(r)), r <= 5)


@pytest.mark.parametrize("alpha", [1j, 0.3 - 2j, 0])
def test_a_conserved_energy_under_unstable_evolution(alpha):
    energy = alpha.imag**2 - alpha.real**2
    for t in [*np.arange(0, 24, 0.25), 40, 100]:
        call = lambda: (INVERTED.evolve(t) @ gg.State.coherent(ONE, [alpha])).expectation(INVERTED)  # noqa: E731
        check(call, energy, t <= (7 if energy else 4))


@pytest.mark.parametrize("t", [0, 3, 6, 9, 11, 13, 16, 20])
def test_a_hamiltonian_conjugated_by_its_own_evolution(t):
    check(lambda: INVERTED.conjugated_by(INVERTED.evolve(t)).h, INVERTED.h, t <= 6)


@pytest.mark.parametrize("r", [0, 3, 6, 9, 12, 15, 20])
def test_the_variance_of_the_squeezed_quadrature(r):
    turned = [np.cos(0.35), np.sin(0.35)]
    along, across = (
        mp.cos(0.35) * turned[0] + mp.sin(0.35) * turned[1],
        mp.cos(0.35) * turned[1] - mp.sin(0.35) * turned[0],
    )
    expected = (along**2 * mp.exp(-2 * r) + across**2 * mp.exp(2 * r)) / 2
    check(lambda: gg.State(gates.squeeze(r, 0.7)).expectation([turned, turned]), expected, r <= 9)
    check(lambda: gg.State(gates.squeeze(r)).expectation(4 * [[1, 0]]), 0.75 * mp.exp(-4 * r), True)
    check(lambda: gg.State(gates.squeeze(r, 0.7)).expectation({(DOWN, UP): 1, (UP, DOWN): -1}), 1, r <= 9, 2)


@pytest.mark.parametrize("size", [1, 30, 1e3, 1e4, 1e5, 1e6, 1e8, 1e12])
def test_moments_that_cancel_far_from_the_origin(size):
    alpha = size * np.exp(0.4j)
    state = gg.State.coherent(ONE, [alpha])
    check(lambda: state.expectation({(DOWN, UP): 1, (UP, DOWN): -1}), 1, size <= 1e3, 2)
    check(lambda: state.expectation({(UP, DOWN, UP, DOWN): 1, (UP, UP, DOWN, DOWN): -1}), size**2, size <= 1e3, 2)
    check(lambda: state.expectation(NUMBER), size**2, True)
    check(lambda: state.energy_gradient(NUMBER).f, np.sqrt(2) * np.array([-alpha.imag, alpha.real]), size <= 1e3)
    pair = gg.State.coherent(ONE, [size]) + 1e-3 * gg.State.coherent(ONE, [size + 50])
    check(lambda: pair.covariance, np.diag([1 + 1e4 * 1e-6 / (1 + 1e-6) ** 2, 1]), size <= 1e4)


@pytest.mark.parametrize("kind", [gg.Bosons, gg.Fermions])
@pytest.mark.parametrize("t", [1.0, 1e3, 1e5, 1e7, 1e8, 1e9, 1e11])
def test_a_particle_that_hops_for_a_long_time(kind, t):
    H = gg.Hamiltonian.from_ladder(kind(2), [[0, 1], [1, 0]])
    start = gg.State.coherent(kind(2), [1, 0]) if kind is gg.Bosons else gg.State.basis(kind(2), [1, 0])
    check(lambda: (H.evolve(t) @ start).expectation(NUMBER), mp.cos(t) ** 2, t <= 1e5)
    check(lambda: (H.evolve(t) @ start).expectation(H), 0, t <= 1e3, 2)
    check(lambda: np.sum(start.energy_gradient(NUMBER, t * H).h * H.h), -mp.sin(2 * mp.mpf(t)), t <= 1e3)
    echo = mp.exp(mp.cos(t) - 1) if kind is gg.Bosons else mp.cos(t)
    check(lambda: np.exp(H.log_amplitudes([t], start)), echo, t <= 1e7)


@pytest.mark.parametrize(("centre", "step"), list(itertools.product([0, 2 + 1j, 100j], 10.0 ** -np.r_[0:9:0.5, 9:14])))
def test_the_difference_of_two_nearly_equal_states(centre, step):
    alphas, weights = [mp.mpc(centre + step), mp.mpc(centre)], [mp.mpf(1 / step), -mp.mpf(1 / step)]
    psi = gg.Superposition([1 / step, -1 / step], [gg.State.coherent(ONE, [complex(alpha)]) for alpha in alphas])

    def between(operator):
        return sum(
            v * w * operator(a, b) * mp.exp(mp.conj(a) * b - abs(a) ** 2 / 2 - abs(b) ** 2 / 2)
            for (v, a), (w, b) in itertools.product(zip(weights, alphas, strict=True), repeat=2)
        )

    square, number, easy = between(lambda a, b: 1).real, between(lambda a, b: mp.conj(a) * b), step >= 1e-2
    check(psi.norm, mp.sqrt(square), easy)
    check(lambda: psi.overlap(psi), square, easy)
    check(lambda: psi.matrix_element(NUMBER, psi), number, easy)
    check(lambda: psi.expectation(NUMBER), number / square, easy)
    check(lambda: psi.energy_gradient(NUMBER).value, number / square, easy and abs(centre) < 10)
    parity = sum(
        v * w * mp.exp(-mp.conj(a) * b - abs(a) ** 2 / 2 - abs(b) ** 2 / 2)
        for v, a in zip(weights, alphas, strict=True)
        for w, b in zip(weights, alphas, strict=True)
    )
    check(lambda: psi.expectation(gates.rotate(np.pi)), parity / square, easy)
    amplitude = sum(w * a * mp.exp(-(abs(a) ** 2) / 2) for w, a in zip(weights, alphas, strict=True))
    check(lambda: psi.amplitude([1]), amplitude, step >= 1e-6, float(mp.sqrt(square)))


def test_true_zeros_in_ordinary_states_are_answered():
    even, odd = (gg.State.coherent(ONE, [3 + 1j]) + sign * gg.State.coherent(ONE, [-3 - 1j]) for sign in (1, -1))
    for scale in (1.0, 1e12):
        check(lambda: (scale * even).overlap(odd), 0, True, scale)
        check(lambda: (scale * odd).amplitude([4]), 0, True, scale)
        check(lambda: (scale * odd).mean, 0, True)
    for group in (gg.IMp(modes=30), gg.Pin(modes=30)):
        H = gg.Hamiltonian.from_ladder(group.structure, np.diag(np.arange(1.0, 31))).conjugated_by(group.random(0))
        ground = H.ground_state().state
        check(lambda: ground.expectation(H), 0, True)
        check(lambda: ground.energy_gradient(H).h, 0, True)


@pytest.mark.parametrize(("alpha", "power"), [(1.3 - 0.4j, 18), (0, 18), (1e-3, 40), (20j, 100)])
def test_high_powers_of_the_photon_number_are_touchard_polynomials(alpha, power):
    x = mp.mpf(abs(alpha)) ** 2
    expected = sum(mp.stirling2(power, k) * x**k for k in range(power + 1))
    check(lambda: gg.State.coherent(ONE, [alpha]).expectation({power * (UP, DOWN): 1}), expected, True)


def test_long_products_in_few_modes():
    pairs = gg.State(gates.two_mode_squeeze(0.4, 1.0))
    expected = mp.polylog(-30, mp.tanh(0.4) ** 2) / mp.cosh(0.4) ** 2
    check(lambda: pairs.expectation({15 * (UP, DOWN, (1, 1), (1, 0)): 1}), expected, True)
    forms, vector = np.random.default_rng(0).normal(size=(60, 2)), np.eye(62)[0]
    for q, p in forms[::-1]:
        lower = (q - 1j * p) * np.diag(np.sqrt(np.arange(1, 62) / 2), 1)
        vector = (lower + lower.conj().T) @ vector
    check(lambda: VACUUM.expectation(forms), vector[0], True, 0.0)


@pytest.mark.parametrize("angle", 10.0 ** -np.arange(2, 12))
def test_what_an_unlikely_outcome_leaves(angle):
    group = gg.Pin(modes=4)
    frame = group.random(0)
    psi = gg.Superposition([1], [frame.inverse() @ (frame @ gg.State(group.product([(gates.pair(angle), (0, 2))])))])
    check(psi.project(0, 1).norm, np.sin(angle), True)
    expected = gg.State.basis(group.structure, [1, 0, 1, 0]).covariance
    check(lambda: psi.project(0, 1).apply(gates.phase(1), [1]).covariance, expected, angle >= 1e-8)


@pytest.mark.parametrize("power", [0, 8, 14, 17, 20, 26, 30])
def test_a_variance_around_a_centre_that_rounds_exactly(power):
    """The value is stationary in the state's mean, and only the rounding of centre^2 + variance is wrong."""
    centre = 2.0**power
    state = gg.State.from_covariance(ONE, np.diag([0.6, 1 / 0.6]), [centre, 0])
    difference = gg.Observable.from_quadratures(gg.Bosons(2), {(0, 0): 1, (0, 1): -2, (1, 1): 1})
    check(lambda: state.tensor(state).expectation(difference), 0.6, power <= 8, 4)


def imbalance_squared(first, second, scale=1.0):
    """(n_first - n_second)^2, and the same in normal order."""
    (up, down), (other_up, other_down) = (((mode, 1), (mode, 0)) for mode in (first, second))
    across = {(up, down, other_up, other_down): -2 * scale}
    plain = {2 * (up, down): scale, 2 * (other_up, other_down): scale}
    ordered = [(up, up, down, down), (up, down), (other_up, other_up, other_down, other_down), (other_up, other_down)]
    return plain | across, dict.fromkeys(ordered, scale) | across


@pytest.mark.parametrize("phi", [0.0, 2.0])
@pytest.mark.parametrize("r", [3, 6, 10, 13, 16, 20, 40])
def test_the_imbalance_of_twin_beams_keeps_its_variance(r, phi):
    """The squeezer conserves n_0 - n_1, whose variance in a coherent state is |alpha|^2."""
    for alpha, scale in ((0.0, 1.0), (0.0, 0.1), (1e-3, 1.0), (0.5j, 1.0)):
        state = gates.two_mode_squeeze(r, phi) @ gg.State.coherent(gg.Bosons(2), [alpha, 0])
        plain, ordered = imbalance_squared(0, 1, scale)
        expected = scale * (abs(alpha) ** 2 + abs(alpha) ** 4)
        check(lambda: state.expectation(plain), expected, r <= (6 if alpha else 10), 4 * scale)
        check(lambda: state.expectation(ordered), expected, r <= 6, 6 * scale)


@pytest.mark.parametrize("r", [3, 6, 9, 11, 12, 15, 18, 19, 20, 21, 22])
def test_a_zero_between_large_photon_numbers_is_right_or_refused(r):
    """Each pair of modes holds equally many photons on average, and twin beams do so exactly."""
    imbalance = NUMBER | {((1, 1), (1, 0)): -1.0}
    apart = gg.State(gates.squeeze(r, 0.7).tensor(gates.squeeze(r, 0.3)))
    split = gates.beamsplitter(np.pi / 4, 0.7) @ gg.State(gates.squeeze(r, 0.3)).tensor(VACUUM)
    beams = gg.State(gates.two_mode_squeeze(r, 0.7))
    for state, operator in ((apart, imbalance), (split, imbalance), (beams, imbalance_squared(0, 1)[0])):
        check(lambda: state.expectation(operator), 0, r <= 6, 4)


def test_many_digits_keep_weights_and_the_signs_of_fermions():
    beams = gg.State.vacuum(gg.Bosons(30)).tensor(gg.State(gates.two_mode_squeeze(6.0, 1.0)))
    state = beams.tensor(gg.State(gates.pair(0.4, 0.9)))
    pair = ((33, 0), (32, 0))
    expected = gg.State(gates.pair(0.4, 0.9)).amplitude([1, 1]) * np.cos(0.4)
    terms = {(pair[0], *word, pair[1]): c for word, c in imbalance_squared(30, 31)[0].items()}
    terms |= {(pair[1], (32, 1), *pair[::-1]): 1, (): 2}  # a_32 a_32^dag a_32 a_33 = -a_33 a_32
    check(lambda: (2j * state).matrix_element(terms, 3 * state), -6j * (2 - expected), True, 7)


@pytest.mark.parametrize(("meant", "rounded"), [(0.3, 0.1 * 3), (0.3j, 0.1j * 3), (3.3, 1.1 + 2.2), (1.0, 1 / 49 * 49)])
def test_rounded_coefficients_are_not_taken_at_their_word(meant, rounded):
    state = gg.State.coherent(ONE, [2.0**20])
    check(lambda: state.expectation({(DOWN, UP): meant, (UP, DOWN): -rounded}), meant, False)
