"""Structured inputs at which the printed formulas, or a naive root, give the wrong sign or no answer."""

import long_runs
import numpy as np
import oracle
import pytest
from oracle import assert_close
from pfapack.pfaffian import pfaffian
from scipy.linalg import block_diag, lu_factor
from scipy.stats import special_ortho_group
from words import as_products, phase_error

import gaussgroup as gg
from gaussgroup._core import rules
from gaussgroup._numerics.linalg import continuous_log_det, log_pfaffian
from gaussgroup.gates import displace, pair, rotate, squeeze

J = np.array([[0.0, 1.0], [-1.0, 0.0]])


def layer(gate, modes):
    return gg.IMp(modes=modes).product((gate, [j]) for j in range(modes))


@pytest.mark.parametrize("modes", [*range(1, 33), 200])
@pytest.mark.parametrize(("r", "t"), [(2.0, 1.3), (0.7, -2.1)])
def test_the_sign_on_identical_bosonic_modes(modes, r, t):
    expected = -modes / 2 * np.log(np.cosh(r) ** 2 + np.exp(2j * t) * np.sinh(r) ** 2)
    S, R = layer(squeeze(r), modes), layer(rotate(t), modes)
    circuit = gg.IMp(modes=modes).product((g, [j]) for g in (squeeze(r), rotate(t), squeeze(r)) for j in range(modes))
    for element in (S @ R @ S, S @ (R @ S), circuit):
        assert phase_error(element.log_amplitude(), expected) < 1e-10


def test_three_identical_modes_in_numbers():
    S, R = layer(squeeze(2), 3), layer(rotate(1.3), 3)
    assert_close((S @ R @ S).amplitude(), -0.0090732670 - 0.0491684956j, atol=1e-10)


def test_identical_modes_behind_an_interferometer():
    mixer = gg.gates.interferometer(special_ortho_group.rvs(70, random_state=0) * np.exp(0.3j))
    S = layer(squeeze(2), 70)
    element = (mixer @ S @ mixer.inverse()) @ (mixer @ layer(rotate(1.3), 70) @ S @ mixer.inverse())
    assert phase_error(element.log_amplitude(), -35 * np.log(np.cosh(2) ** 2 + np.exp(2.6j) * np.sinh(2) ** 2)) < 1e-10


@pytest.mark.parametrize("make", [lambda: layer(squeeze(1.5), 64), lambda: displace(40) @ squeeze(2)])
def test_an_element_times_its_inverse(make):
    U = make()
    for product in (U @ U.inverse(), U.inverse() @ U):
        assert_close(product.M, np.eye(len(U.M)), atol=1e-13)
        assert_close(product.z, 0, atol=1e-12)
        assert_close(product.amplitude(), 1, atol=1e-11)


@pytest.mark.parametrize("r", [15, 20, 100])
def test_opposite_squeezings_along_the_axes_cancel(r):
    circuit = gg.Mp(modes=2).product([(squeeze(r), [1]), (rotate(0.0), [0]), (squeeze(-r), [1])])
    for element in (squeeze(r) @ squeeze(-r), circuit):
        assert_close(element.M, np.eye(len(element.M)), atol=1e-14)
        assert_close(element.amplitude(), 1, atol=1e-13)


@pytest.mark.parametrize("cover", [gg.Mp, gg.Pin])
@pytest.mark.parametrize(("modes", "sign"), [(1, -1), (2, 1), (7, -1), (40, 1)])
def test_a_whole_turn(cover, modes, sign):
    group = cover(modes=modes)
    turn = group.exp(2 * np.pi * group.structure.J)
    assert_close(turn.relative_phase(group.identity()), sign, atol=1e-12)


@pytest.mark.parametrize(
    "alphabet",
    [
        lambda rng: (rng.choice(["givens", "pair"]), (rng.uniform(-3, 3),)),
        lambda rng: ("braid", ()),
        lambda rng: (rng.choice(["givens", "pair"]), (rng.choice([1, 0.5]) * (np.pi - 1e-9),)),
    ],
    ids=["real", "braids", "nearly-singular"],
)
def test_structured_fermionic_products(alphabet):
    rng = np.random.default_rng(0)
    for _ in range(25):
        word = [(*alphabet(rng), rng.permutation(4)[:2]) for _ in range(30)]
        element = as_products(gg.Fermions(4), word[15:]) @ as_products(gg.Fermions(4), word[:15])
        expected = oracle.word_matrix(word, oracle.fermion_ladder(4))
        assert_close(gg.backend("dense").represent(element), expected, atol=1e-13)


def test_an_element_without_Psi_works():
    U = pair(np.pi / 2)
    with pytest.raises(gg.UndefinedPhaseError, match="singular value"):
        _ = U.Psi
    assert_close([U.amplitude([1, 1]), (U @ U).Psi, U.inverse().amplitude([1, 1])], [1, -1, -1], atol=1e-15)


def test_an_amplitude_below_the_range_of_floats():
    element = gg.Pin(modes=1100).product((pair(1.5), (j, j + 1)) for j in range(0, 1100, 2))
    assert phase_error(element.log_amplitude(), 550 * np.log(np.cos(1.5))) < 1e-10
    assert element.amplitude() == 0


def test_Psi_is_judged_by_the_singular_value_and_not_the_amplitude():
    element = gg.Pin(modes=120).product((pair(1.57), (j, j + 1)) for j in range(0, 120, 2))
    assert abs(element.amplitude()) < 1e-180
    assert_close((1j * element).Psi, 1j, atol=1e-12)


def test_a_trace_above_the_range_of_floats():
    element = gg.Pin(modes=1030).identity()
    assert phase_error(element.log_trace(), 1030 * np.log(2)) < 1e-10
    with pytest.raises(gg.PrecisionError, match="log_trace"):
        element.trace()


@pytest.mark.filterwarnings("error")
def test_parity_forbids_exactly():
    even = gg.gates.givens(0.3, 0.2) @ pair(1.0, 2.0)
    assert even.amplitude([0, 1], [0, 0]) == 0
    assert even.log_amplitude([0, 1]) == -np.inf
    assert gg.gates.majorana().amplitude() == gg.gates.majorana().trace() == 0


def test_small_pfaffians():
    assert log_pfaffian(np.zeros((0, 0))) == 0
    assert log_pfaffian(block_diag(J, J)) == 0
    assert log_pfaffian(np.zeros((4, 4))) == log_pfaffian(np.ones((3, 3))) == -np.inf


@pytest.mark.parametrize("size", [2, 8, 18, 70, 230])
@pytest.mark.parametrize("scale", [1, 1e-9, 1e-300, 1e200])
def test_pfaffians_against_pfapack(size, scale):
    matrix = np.random.default_rng(size).normal(size=(size, size, 2)) @ [1, 1j] / np.sqrt(size)
    matrix -= matrix.T
    assert phase_error(log_pfaffian(scale * matrix), np.log(pfaffian(matrix)) + size / 2 * np.log(scale)) < 1e-10


def test_the_continuous_determinant_follows_the_eigenvalues_through_several_panels():
    contraction = np.random.default_rng(1).normal(size=(90, 90, 2)) @ [1, 1j]
    matrix = np.eye(90) + 0.6j * np.eye(90) + 0.9 * contraction / np.linalg.norm(contraction, 2)
    assert_close(continuous_log_det(matrix), np.log(np.linalg.eigvals(matrix)).sum(), atol=1e-11)


def test_a_ring_on_which_plain_elimination_grows_exponentially():
    run = long_runs.MODELS["critical chain"](400, 32, in_cover=True)
    element, half = long_runs.as_circuit(run), long_runs.as_circuit(run._replace(repeats=16))
    C = (element.M[:400, :400] + element.M[400:, 400:] + 1j * (element.M[:400, 400:] - element.M[400:, :400])) / 2
    assert np.abs(lu_factor(C.T)[0]).max() > 1e8
    for found in (element, half @ half, element.inverse().inverse()):
        assert phase_error(found.log_amplitude(), run.log_amplitude) < 1e-10
    # Filling every mode exchanges particles and holes, which conjugates each pair's amplitude.
    assert phase_error(element.log_amplitude([1] * 400, [1] * 400), run.log_amplitude.conjugate()) < 1e-10


def test_a_pfaffian_on_which_pivoting_in_one_row_grows_exponentially():
    block = np.eye(80) - 0.99 * np.triu(np.ones((80, 80)), 1)
    block[-1] = np.linspace(0.5, 1, 80)
    matrix = np.block([[0 * block, block], [-block.T, 0 * block]])
    Q, R = np.linalg.qr(block)
    expected = np.log(np.linalg.det(Q) + 0j) + np.log(R.diagonal() + 0j).sum()
    assert phase_error(log_pfaffian(matrix), expected) < 1e-11


@pytest.mark.parametrize("angle", [2e-313, 1e-300, 1e-160, 1e-20])
def test_angles_at_the_end_of_the_range_of_floats(angle):
    mirror = gg.Pin(modes=2).reflection([0, np.sqrt(2), 0, 0])
    assert (gg.gates.givens(angle) @ mirror).isclose(mirror, atol=1e-15)


@pytest.mark.parametrize("phi", [0, np.pi / 4, np.pi / 2])
def test_a_product_leaves_a_chart_whose_amplitude_nearly_vanishes(phi):
    half = pair(np.pi / 4 - 1e-9, phi)
    assert (half @ half)._element.bits.all()
    assert_close((half @ half).amplitude([1, 1]), np.exp(1j * phi), atol=1e-15)


def test_the_inverse_of_a_displaced_element():
    U = displace(0.5 + 1j) @ squeeze(0.4, 1.0)
    assert_close(U.inverse().amplitude(), U.amplitude().conjugate())
    assert (U**-2).isclose(U.inverse() @ squeeze(-0.4, 1.0) @ displace(-0.5 - 1j))


@pytest.mark.parametrize("seed", range(4))
def test_the_first_guess_of_a_chart_takes_the_row_that_adds_most_volume(seed):
    M, modes = special_ortho_group.rvs(24, random_state=seed), 12
    q, p = np.split(M[:, :modes] - 1j * M[:, modes:], 2)
    rows, taken = np.vstack([q + 1j * p, q - 1j * p]), []  # the part of a in each a_j, and then in each a_j^dag
    for _ in range(modes):
        free = [row for row in range(2 * modes) if all((row - other) % modes for other in taken)]
        taken.append(max(free, key=lambda row: np.linalg.svd(rows[[*taken, row]], compute_uv=False).prod()))
    assert rules._likely_bits(M).tolist() == [modes + j in taken for j in range(modes)]
