"""The constructors of the groups, the paper's Psi, and other reference states."""

import numpy as np
import oracle
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from oracle import assert_close
from scipy.linalg import expm
from words import as_circuit, structure, words

import gaussgroup as gg
from gaussgroup.gates import displace, majorana, pair, rotate, squeeze

DENSE = gg.backend("dense")
XI = np.array(oracle.quadratures(oracle.fermion_ladder(3)))
directions = st.lists(st.sampled_from([0.0, 1.0, -1.0, 0.3]), min_size=6, max_size=6).filter(any)
unit_forms = directions.map(lambda w: np.sqrt(2) * np.array(w) / np.linalg.norm(w))


def phase(number):
    return number / abs(number)


@given(unit_forms)
def test_a_reflection_is_w_dot_xi(w):
    element = gg.Pin(modes=3).reflection(w)
    assert_close(DENSE.represent(element), np.tensordot(w, XI, 1), atol=1e-14)
    assert_close(element.M, np.outer(w, w) - np.eye(6), atol=1e-15)
    assert element.parity == -1 and element in gg.Pin(modes=3)


@given(words(0, 3), unit_forms)
def test_fermionic_Psi_through_any_w(word, w):
    U, matrix = as_circuit(gg.Fermions(3), word), oracle.word_matrix(word, oracle.fermion_ladder(3))
    group = gg.Inhomogeneous(U.structure)
    for form, read in [(w, lambda: U.Psi_for(w)), (None, lambda: U.Psi)]:
        mirror = np.sqrt(2) * XI[0] if form is None else np.tensordot(form, XI, 1)
        amplitude = (matrix if U.parity == 1 else mirror @ matrix)[0, 0]
        if abs(amplitude) < 1e-13:
            with pytest.raises(gg.UndefinedPhaseError):
                read()
            with pytest.raises(gg.UndefinedPhaseError, match="lift"):
                group.element(U.M, None, 1, form)
        elif abs(amplitude) > 1e-3:
            assert_close(read(), phase(amplitude), atol=1e-11)
            assert group.element(U.M, np.zeros(6), phase(amplitude), form).isclose(U)


@given(words(1, 0, 4, 0.2))
def test_bosonic_Psi_is_the_conjugate_phase(word):
    U, amplitude = as_circuit(gg.Bosons(1), word), oracle.word_matrix(word, oracle.boson_ladder(1, 70))[0, 0]
    assert_close(U.Psi, phase(amplitude).conjugate(), atol=1e-10)
    assert gg.IMp(modes=1).element(U.M, U.z, phase(amplitude).conjugate()).isclose(U)


@pytest.mark.parametrize("size", [(1, 0), (3, 0), (0, 1), (0, 4), (1, 2)], ids=str)
@given(data=st.data())
def test_lift_is_total_and_lands_in_the_cover(size, data):
    cover = gg.DoubleCover(structure(*size))
    U, V = (as_circuit(cover.structure, data.draw(words(*size))) for _ in range(2))
    S, T = cover.lift(U.M), cover.lift(V.M)
    assert np.array_equal(S.M, U.M) and S.parity == U.parity
    assert S in cover and -S in cover and S @ T in cover and S.inverse() in cover and 1j * S not in cover
    assert_close((S @ T).relative_phase(cover.lift((S @ T).M)) ** 2, 1, atol=1e-10)


@pytest.mark.parametrize("cover", [gg.Mp(modes=3), gg.Pin(modes=3)], ids=repr)
@given(seed=st.integers(0, 99))
def test_the_cover_is_parameterised_by_psi(cover, seed):
    U = cover.random(seed)
    assume(U.parity == 1)
    C = (U.M - cover.structure.J @ U.M @ cover.structure.J) / 2
    assert_close(U.Psi**2, phase(np.linalg.det(C[:3, :3] + 1j * C[:3, 3:])), atol=1e-11)
    assert cover.element(U.M, U.Psi).isclose(U) and cover.element(U.M, -U.Psi).isclose(-U)
    with pytest.raises(ValueError, match=r"psi\^2 = phi\(M\).*defect of 2"):
        cover.element(U.M, 1j * U.Psi)


def test_random_elements_cover_both_parities_and_repeat():
    assert {gg.Pin(modes=2).random(seed).parity for seed in range(12)} == {-1, 1}
    U = gg.IMp(modes=2).random(np.random.default_rng(3))
    assert U.isclose(gg.IMp(modes=2).random(3)) and U in gg.IMp(modes=2)
    assert U not in gg.Mp(modes=2) and U not in gg.IMp(modes=3) and U.M not in gg.IMp(modes=2)


def test_displacements_and_their_weyl_phase():
    group, (alpha, beta) = gg.IMp(modes=1), (0.3 + 2j, -1.5 + 0.2j)
    assert group.displacement(np.sqrt(2) * np.array([alpha.real, alpha.imag])).isclose(displace(alpha))
    expected = np.exp(1j * (alpha * beta.conjugate()).imag)
    assert_close((displace(alpha) @ displace(beta)).relative_phase(displace(alpha + beta)), expected)
    assert displace(1) not in gg.Mp(modes=1)


@given(st.lists(st.sampled_from([0.0, 0.0, np.pi, -np.pi / 2, 1.0, 40.0]), min_size=15, max_size=15))
def test_fermionic_exp(entries):
    K = np.zeros((6, 6))
    K[np.triu_indices(6, 1)] = entries
    K -= K.T
    assert_close(DENSE.represent(gg.Pin(modes=3).exp(K)), expm(oracle.quadratic(K, XI, XI) / 2), atol=1e-11)


@pytest.mark.parametrize(
    ("M", "message"),
    [
        ([[0, -1], [-1, 0]], "defect of 2"),
        ([[np.nan, 0], [0, 1]], "finite"),
        ([[1j, 0], [0, -1j]], "imaginary part of size 1"),
        (np.diag([np.exp(12), 2 * np.exp(-12)]), "defect of 1"),
        (np.eye(4), r"shape \(2, 2\); got shape \(4, 4\)"),
    ],
)
def test_lift_refuses_with_the_defect(M, message):
    with pytest.raises(ValueError, match=message):
        gg.Mp(modes=1).lift(M)


def test_the_tolerance_scales_with_the_norm():
    turn = expm(0.7 * gg.Bosons(1).J)
    element = gg.Mp(modes=1).lift(turn @ np.diag(np.exp([12, -12])) @ turn.T)
    assert_close(element.amplitude() ** 2 * np.cosh(12), 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gg.Pin(modes=1).reflection([1, 0]), "w.w = 2; got 1"),
        (lambda: gg.Mp(modes=1).reflection([1, 1]), "only fermions"),
        (lambda: gg.Inhomogeneous(gg.Fermions(1)).displacement([1, 0]), "Grassmann"),
        (lambda: gg.Pin(modes=1).exp(np.eye(2)), "defect of 2"),
        (lambda: gg.Mp(modes=1).exp(np.eye(2)), "defect of 2"),
        (lambda: 2 * squeeze(1), "modulus 1"),
        (lambda: squeeze(1) ** 0.5, "integer power"),
        (lambda: squeeze(1) @ majorana(), r"Bosons\(1\) and Fermions\(1\)"),
        (lambda: squeeze(1).trace(), "no trace"),
        (lambda: squeeze(1).likely_outcome(), "fermionic"),
        (lambda: squeeze(1).relative_phase(squeeze(1.1)), "a difference of 0.09"),
        (lambda: displace(1).relative_phase(displace(1.1)), "a difference of"),
        (lambda: majorana().relative_phase(gg.gates.phase(0)), "opposite parities"),
        (lambda: pair(1).amplitude([2, 0]), "0 or 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_shortcuts_take_only_a_keyword():
    assert gg.Mp(modes=2) == gg.DoubleCover(gg.Bosons(2)) != gg.IMp(modes=2) == gg.Inhomogeneous(gg.Bosons(2))
    with pytest.raises(TypeError):
        gg.Pin(4)


@given(words(0, 3), words(0, 3))
def test_another_fermionic_reference_state(preparation, word):
    ladder = oracle.fermion_ladder(3)
    T, state = as_circuit(gg.Fermions(3), preparation).M, oracle.word_matrix(preparation, ladder)[:, 0]
    s, matrix = gg.Fermions(3, T @ gg.Fermions(3).J @ T.T), oracle.word_matrix(word, ladder)
    U = as_circuit(s, word)
    assert_close(U.amplitude(), state.conj() @ matrix @ state, atol=1e-12)
    assert_close(U.amplitude([0, 0, 0]), matrix[0, 0], atol=1e-12)
    assert_close(U.with_reference(gg.Fermions(3)).amplitude(), matrix[0, 0], atol=1e-12)
    reference = state.conj() @ (matrix if U.parity == 1 else np.sqrt(2) * XI[0] @ matrix) @ state
    if abs(reference) > 1e-3:
        assert_close(U.Psi, phase(reference), atol=1e-10)
        assert gg.Inhomogeneous(s).element(U.M, None, U.Psi).isclose(U)


@given(words(1, 0, 3, 0.2))
def test_another_bosonic_reference_state(word):
    ladder, T = oracle.boson_ladder(1, 90), squeeze(0.4, 1.0).M
    s, state = gg.Bosons(1, T @ gg.Bosons(1).J @ np.linalg.inv(T)), oracle.gate("squeeze", (0.4, 1.0), ladder)[:, 0]
    U, expected = (
        as_circuit(gg.Bosons(1), word).with_reference(s),
        state.conj() @ oracle.word_matrix(word, ladder) @ state,
    )
    assert_close([U.amplitude(), U.Psi], [expected, phase(expected).conjugate()], atol=1e-10)
    assert_close(U.tensor(rotate(0.3) @ squeeze(1)).amplitude(), expected / np.sqrt(np.cosh(1)), atol=1e-10)
    with pytest.raises(ValueError, match="with_reference"):
        U @ squeeze(1)


@pytest.mark.parametrize(
    ("U", "V"),
    [
        (squeeze(20).tensor(squeeze(0)), squeeze(20).tensor(squeeze(1))),
        (squeeze(60).tensor(gg.gates.phase(0)), squeeze(60).tensor(gg.gates.phase(1e-6))),
        (squeeze(-10), squeeze(-10) @ gg.gates.shear(0.01)),
        (displace(1e4), displace(1e4 + 1e-5j)),
    ],
)
def test_large_entries_hide_no_difference(U, V):
    assert not U.isclose(V)
    with pytest.raises(ValueError, match="a difference of"):
        U.relative_phase(V)


def test_rounding_in_large_entries_is_no_difference():
    assert (rotate(-0.3) @ squeeze(20, 0.6) @ rotate(0.3)).isclose(squeeze(20))
    assert (rotate(0.3) @ displace(3e3) @ rotate(-0.3)).isclose(displace(3e3 * np.exp(0.3j)))
