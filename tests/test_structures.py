import pickle

import numpy as np
import oracle
import pytest
from oracle import assert_close
from scipy.linalg import expm

import gaussgroup as gg


def moved_J(kind, modes, seed):
    M = gg.DoubleCover(kind(modes)).random(seed).M
    return M @ kind(modes).J @ np.linalg.inv(M)


def operators(kind, cutoff=12):
    ladder = oracle.fermion_ladder(2) if kind is gg.Fermions else oracle.boson_ladder(2, cutoff)
    return np.array(oracle.quadratures(ladder))


def low(kind, matrix):
    return matrix if kind is gg.Fermions else oracle.low_block(matrix, 2, 12, 6)


@pytest.mark.parametrize("kind", [gg.Bosons, gg.Fermions])
class TestBothStatistics:
    def test_Lambda_is_the_bracket_and_two_point_the_vacuum_value(self, kind):
        s, xi = kind(2), operators(kind)
        products = np.einsum("aij,bj->abi", xi, xi[:, :, 0])[:, :, 0]
        assert_close(s.two_point, products, atol=1e-15)
        assert_close(s.Lambda, products + s.unit**2 * products.T, atol=1e-15)

    @pytest.mark.parametrize("seed", [None, 0, 1, 2])
    def test_the_switch_notation(self, kind, seed):
        J = None if seed is None else moved_J(kind, 2, seed)
        s = kind(2, J)
        assert_close(s.J, kind(2).J if J is None else J)
        assert_close(s.lambda_ @ s.Lambda, np.eye(4), atol=1e-13)
        assert_close(s.lambda_tilde @ s.Lambda_tilde, np.eye(4), atol=1e-13)
        assert_close(s.Omega @ np.linalg.inv(s.G), s.J, atol=1e-13)
        assert_close(s.Lambda_tilde @ s.lambda_, 1j * s.J, atol=1e-13)
        assert_close(s.Lambda + s.Lambda_tilde, s.G + 1j * s.Omega, atol=1e-13)

    def test_the_hat_maps(self, kind):
        s, xi, rng = kind(2), operators(kind), np.random.default_rng(0)
        h, z = rng.normal(size=(4, 4)), rng.normal(size=4)
        h = h - s.unit**2 * h.T
        K = s.generator(h)
        K_hat, z_hat = s.hat_K(K, xi), s.hat_z(z, xi)
        assert_close(1j * K_hat, 0.5j / s.unit * oracle.quadratic(h, xi, xi), atol=1e-12)
        assert_close(s.hat_w(s.unit * s.lambda_ @ z, xi), s.unit**4 * z_hat, atol=1e-13)
        for a in range(4):
            assert_close(low(kind, xi[a] @ K_hat - K_hat @ xi[a]), low(kind, np.tensordot(K[a], xi, 1)), atol=1e-11)
            bracket = low(kind, xi[a] @ z_hat + s.unit**2 * z_hat @ xi[a])
            assert_close(bracket, -(s.unit**2) * z[a] * np.eye(len(bracket)), atol=1e-12)

    def test_equal_by_value_and_immutable(self, kind):
        J = moved_J(kind, 2, 3)
        assert kind(2) == kind(np.int64(2), kind(2).J.tolist()) != kind(2, J) == kind(2, J.copy())
        assert len({kind(2), kind(2), kind(3), kind(2, J), pickle.loads(pickle.dumps(kind(2, J)))}) == 3
        s = kind(2, J)
        J[0, 0] += 1
        assert s.J[0, 0] != J[0, 0]
        with pytest.raises(AttributeError):
            s.modes = 3
        for name in ["J", "G", "Omega", "Lambda", "lambda_", "Lambda_tilde", "lambda_tilde"]:
            assert not getattr(pickle.loads(pickle.dumps(s)), name).flags.writeable

    @pytest.mark.parametrize("digits", [2, 4, 7])
    def test_a_typed_matrix_works_only_after_project(self, kind, digits):
        group = gg.DoubleCover(kind(3))
        typed = group.random(0).M.round(digits)
        with pytest.raises(ValueError, match=r"defect of \d.*project"):
            group.lift(typed)
        assert_close(group.lift(group.structure.project(typed)).M, typed, atol=3 * 10.0**-digits)

    def test_project_refuses_a_matrix_far_from_the_group(self, kind):
        with pytest.raises(ValueError, match="close to the group"):
            kind(1).project(np.zeros((2, 2)))

    def test_a_bad_J_gets_the_size_of_its_defect(self, kind):
        with pytest.raises(ValueError, match=r"J\^2 = -1; got a defect of 0.21"):
            kind(1, 1.1 * kind(1).J)
        stretch = expm(np.array([[0, 0.5, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]]))
        with pytest.raises(ValueError, match=r"J Lambda J\^T = Lambda; got a defect of \d"):
            kind(2, stretch @ kind(2).J @ np.linalg.inv(stretch))

    @pytest.mark.parametrize("modes", [0, -1, 1.5, "2", None, True, 10**9])
    def test_a_bad_number_of_modes(self, kind, modes):
        with pytest.raises(ValueError, match="modes"):
            kind(modes)


def test_a_bosonic_J_must_be_positive():
    with pytest.raises(ValueError, match="positive definite; got the eigenvalue -1"):
        gg.Bosons(1, -gg.Bosons(1).J)


def test_project_keeps_strong_squeezing():
    group = gg.Mp(modes=3)
    M = (group.random(0) @ group.product([(gg.gates.squeeze(5), [0])]) @ group.random(1)).M
    assert_close(group.lift(group.structure.project(M.astype(np.float32))).M, M, atol=1e-6 * np.abs(M).max())


def test_a_mixed_structure_is_a_direct_sum_without_a_unit():
    s = gg.Mixed(gg.Bosons(1), gg.Fermions(2))
    assert s == pickle.loads(pickle.dumps(s)) != gg.Mixed(gg.Bosons(2), gg.Fermions(1))
    assert_close(s.Lambda[:2, :2], [[0, 1j], [-1j, 0]])
    assert_close(s.Lambda[2:, 2:], np.eye(4))
    assert not hasattr(s, "unit")
    with pytest.raises(ValueError, match="no Psi"):
        _ = gg.DoubleCover(s).identity().Psi
    with pytest.raises(ValueError, match="in this order"):
        gg.Mixed(gg.Fermions(1), gg.Bosons(1))
    with pytest.raises(ValueError, match="couple bosonic and fermionic"):
        gg.DoubleCover(s).lift(np.eye(6) + np.eye(6, k=4))
