import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from oracle import assert_close
from words import phase_error

import gaussgroup as gg

DENSE, ONE = gg.backend("dense"), gg.Bosons(1)
entries = st.sampled_from([0, 0, 1, -1, 1j, 0.3 - 0.8j, np.pi, np.pi / 2])


def ladder_terms(modes, square):
    matrices = arrays(complex, (modes, modes), elements=entries)
    hopping, pairing = matrices.map(lambda m: (m + m.conj().T) / 2), matrices.map(lambda m: (m - square * m.T) / 2)
    return st.tuples(
        hopping, pairing, arrays(complex, modes, elements=entries if square < 0 else st.just(0)), st.floats(-2, 2)
    )


@pytest.mark.parametrize("modes", [1, 2, 4])
@given(data=st.data(), t=st.sampled_from([0.0, 1e-9, 0.3, -1.0, np.pi, 2 * np.pi, 50.0]))
def test_fermionic_evolution(modes, data, t):
    terms = data.draw(ladder_terms(modes, 1))
    H = gg.Hamiltonian.from_ladder(gg.Fermions(modes), *terms)
    matrix, xi = oracle.ladder_hamiltonian(oracle.fermion_ladder(modes), *terms), DENSE.quadratures(H.structure)
    assert_close(0.5j * oracle.quadratic(H.h, xi, xi) + H.c * np.eye(2**modes), matrix, atol=1e-13)
    assert_close(DENSE.represent(H), matrix, atol=1e-13)
    assert_close(DENSE.represent(H.evolve(t)), oracle.evolution(matrix, t), atol=1e-11)
    for found, expected in zip(H.as_ladder(), terms, strict=True):
        assert_close(found, expected, atol=1e-14)


@pytest.mark.parametrize(("modes", "cutoff", "t"), [(1, 120, 0.2), (2, 15, 0.02)])
@settings(max_examples=15)
@given(data=st.data())
def test_bosonic_evolution(modes, cutoff, t, data):
    terms = data.draw(ladder_terms(modes, -1))
    H = gg.Hamiltonian.from_ladder(gg.Bosons(modes), *terms)
    matrix = oracle.ladder_hamiltonian(oracle.boson_ladder(modes, cutoff), *terms)
    assert_close(DENSE.represent(H, cutoff=cutoff), matrix, atol=1e-11)
    expected = oracle.low_block(oracle.evolution(matrix, t), modes, cutoff, 2)
    assert_close(DENSE.represent(H.evolve(t), cutoff=2), expected, atol=1e-9)
    for found, given_term in zip(H.as_ladder(), terms, strict=True):
        assert_close(found, given_term, atol=1e-14)


def test_mixed_evolution():
    terms = [[1, 0, 0], [0, 2, 1j], [0, -1j, 0.5]], [[0.2j, 0, 0], [0, 0, 1], [0, -1, 0]], [0.3 + 0.1j, 0, 0], 0.7
    H = gg.Hamiltonian.from_ladder(gg.Mixed(ONE, gg.Fermions(2)), *terms)
    matrix = oracle.ladder_hamiltonian(oracle.mixed_ladder(1, 2, 40), *terms)
    assert_close(DENSE.represent(H, cutoff=40), matrix, atol=1e-12)
    assert_close(DENSE.represent(H.evolve(7.0), cutoff=4), oracle.evolution(matrix, 7.0)[:16, :16], atol=1e-11)


@pytest.mark.parametrize("t", [0, 1e-9, 0.4, -3, 25, 400])
class TestClosedForms:
    def test_a_falling_particle(self, t):
        f = 0.7
        expected = -np.log(1 + 0.5j * t) / 2 - f**2 * t**2 / 4 - 1j * f**2 * t**3 / 24
        found = gg.Hamiltonian(ONE, np.diag([0, 1]), [f, 0]).evolve(t).log_amplitude()
        assert phase_error(found, expected) < 1e-14 * (1 + abs(t) ** 3)

    def test_an_inverted_oscillator(self, t):
        found = gg.Hamiltonian(ONE, np.diag([-1, 1])).evolve(t / 2).log_amplitude()
        assert phase_error(found, -np.log(np.cosh(t / 2)) / 2) < 1e-12

    def test_a_pure_drive_and_constant(self, t):
        found = gg.Hamiltonian(ONE, np.zeros((2, 2)), [0.3, -0.4], 2.0).evolve(t).log_amplitude()
        assert phase_error(found, -2j * t - t**2 / 16) < 1e-11


@pytest.mark.parametrize("periods", [0.2, 1, 1 + 1e-10, 2, 1000])
def test_a_driven_oscillator_also_at_whole_periods(periods):
    w, g = 1.3, 0.8
    t = 2 * np.pi * periods / w
    expected = 1j * g**2 * t / w - (g / w) ** 2 * (1 - np.exp(-1j * w * t))
    assert phase_error(gg.Hamiltonian.from_ladder(ONE, [[w]], drive=[g]).evolve(t).log_amplitude(), expected) < 1e-11


@pytest.mark.parametrize("w", [1e-3, 0.5, 1, 3, 100])
@pytest.mark.parametrize("t", [1, 77.7, 1e4])
def test_an_oscillator_at_long_times(w, t):
    k = (w + 1 / w) / 2
    expected = -0.5j * w * t - np.log((1 + k) / 2 + (1 - k) * np.exp(-2j * w * t) / 2) / 2
    assert phase_error(gg.Hamiltonian(ONE, np.diag([w**2, 1])).evolve(t).log_amplitude(), expected) < 1e-9


def test_a_long_jordan_block():
    h = np.zeros((4, 4))
    h[0, 3] = h[3, 0] = 1
    h[1, 1] = -1
    assert_close(gg.Hamiltonian(gg.Bosons(2), h).evolve(9).amplitude(), 0.0308121909 + 0.0700177424j, atol=1e-10)


def test_a_free_particle_at_any_time():
    found = gg.Hamiltonian(ONE, np.diag([0, 1])).evolve(1e12).log_amplitude()
    assert phase_error(found, -np.log(1 + 0.5e12j) / 2) < 1e-12


@pytest.mark.parametrize(
    ("first", "second", "zeta"),
    [
        ([[0.4, -0.6], [-0.6, 0.5]], [[0.5, 0.4], [0.4, -0.4]], 0.0411383211),
        ([[0.4, 0.2], [0.2, 0.5]], [[0.8, -0.2], [-0.2, 0.5]], -0.0911039445),
    ],
)
def test_the_cocycle_of_the_papers_first_figure(first, second, zeta):
    U, V = (gg.Hamiltonian(ONE, h, [0.5, 0.5]).evolve() for h in (first, second))
    assert_close(np.angle((U @ V).Psi / (U.Psi * V.Psi)), zeta, atol=1e-10)


def test_a_chain_with_a_zero_mode():
    bonds = np.eye(3, k=1)
    terms = bonds + bonds.T, 1j * (bonds - bonds.T)
    expected = oracle.evolution(oracle.ladder_hamiltonian(oracle.fermion_ladder(3), *terms), 5.0)
    assert_close(DENSE.represent(gg.Hamiltonian.from_ladder(gg.Fermions(3), *terms).evolve(5)), expected, atol=1e-13)


@pytest.mark.parametrize("kind", [gg.Bosons, gg.Fermions])
@pytest.mark.parametrize("t", [0.05, 0.49, 3.0])
def test_the_phases_of_many_modes_add_up(kind, t):
    found = gg.Hamiltonian.from_ladder(kind(90), np.eye(90)).evolve(t)
    assert_close(found.amplitude(), 1, atol=1e-12)


@pytest.mark.parametrize(("s", "cutoff"), [(ONE, 60), (gg.Fermions(3), None)])
@settings(max_examples=15)
@given(data=st.data())
def test_the_lie_algebra(s, cutoff, data):
    H, G = (gg.Hamiltonian.from_ladder(s, *data.draw(ladder_terms(s.modes, (s.unit**2).real))) for _ in range(2))
    U = G.evolve(0.05)
    h, g = DENSE.represent(H, cutoff), DENSE.represent(G, cutoff)
    u, one = oracle.evolution(g, 0.05), np.eye(len(h))
    for found, expected in [
        (H + G, h + g),
        (np.float32(2) * H - G / 4 + 1, 2 * h - g / 4 + one),
        (3 - H, 3 * one - h),
        (sum([H, G, H]), 2 * h + g),
        (H.commutator(G), -1j * (h @ g - g @ h)),
        (H.conjugated_by(U), u @ h @ oracle.dag(u)),
    ]:
        assert_close(DENSE.represent(found, cutoff)[:8, :8], expected[:8, :8], atol=1e-10)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gg.Hamiltonian(ONE, [[0, 1], [0.5, 0]]), "symmetric.*defect of 0.5"),
        (lambda: gg.Hamiltonian(gg.Fermions(1), np.eye(2)), "antisymmetric.*defect of 2"),
        (lambda: gg.Hamiltonian(gg.Fermions(1), np.zeros((2, 2)), [1, 0]), "Grassmann"),
        (lambda: gg.Hamiltonian.from_ladder(gg.Fermions(1), [[1]], drive=[1j]), "Grassmann"),
        (lambda: gg.Hamiltonian.from_ladder(ONE, [[1j]]), "Hermitian; got a defect of 2"),
        (lambda: gg.Hamiltonian.from_ladder(gg.Fermions(2), np.eye(2), np.eye(2, k=1)), "pairing.*defect of 1"),
        (lambda: gg.Hamiltonian.from_ladder(gg.Mixed(ONE, gg.Fermions(1)), np.ones((2, 2))), "couple"),
        (lambda: 1j * gg.Hamiltonian(ONE, np.eye(2)), "real"),
        (lambda: gg.Hamiltonian(ONE, np.eye(2)) + gg.Hamiltonian(gg.Bosons(2), np.eye(4)), "same structure"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
