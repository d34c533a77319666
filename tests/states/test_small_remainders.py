"""What is left when states nearly cancel, or when a projection keeps little, against closed forms."""

import pickle

import numpy as np
import pytest

import gaussgroup as gg
from gaussgroup import gates

PIN = gg.Pin(modes=4)


@pytest.mark.parametrize("d", [1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7])
def test_the_distance_of_two_states_keeps_six_digits(d):
    squeezed = gates.displace(1 - 0.5j) @ gates.squeeze(0.4, 1.0)
    log_cosh, log_cos = np.log1p(2 * np.sinh(d / 2) ** 2), np.log1p(-2 * np.sin(d / 2) ** 2)
    for frame, step, log_overlap in [
        (squeezed, gates.displace(1j * d), -(d**2) / 2),
        (squeezed, gates.squeeze(d), -log_cosh / 2),
        (PIN.random(0), PIN.product([(gates.pair(d), (0, 3))]), log_cos),
        (squeezed.tensor(gates.pair(np.pi / 2)), gates.displace(d).tensor(gates.pair(d)), log_cos - d**2 / 2),
    ]:
        a, b = gg.State(frame), gg.State(frame @ step)
        assert abs((a - b).norm() / np.sqrt(-2 * np.expm1(log_overlap)) - 1) < 1e-6
        square = -2 * np.expm1(log_overlap + 1j * d).real
        assert abs(((a - np.exp(1j * d) * b) / d).norm() * d / np.sqrt(square) - 1) < 1e-6


def test_equal_vectors_are_at_distance_zero():
    bond = np.eye(4, k=1)
    H, start = gg.Hamiltonian.from_ladder(PIN.structure, 3 * (bond + bond.T), bond - bond.T), gg.State(PIN.random(1))
    assert (H.evolve(3e4) @ start - H.evolve(1e4) @ (H.evolve(2e4) @ start)).norm() < 1e-9
    psi = 10 * start
    assert (psi.project(0, 0) + psi.project(0, 1) - psi).norm() == 0
    with pytest.raises(gg.PrecisionError, match="lost in rounding"):
        (1e9 * (psi.project(0, 0) + psi.project(0, 1) - psi)).norm()


@pytest.mark.parametrize("weight", [100, 1e4])
@pytest.mark.parametrize("parity", [1, -1])
@pytest.mark.parametrize("light", [None, gates.displace(1j) @ gates.squeeze(0.5)])
def test_a_zero_with_large_weights_is_told_from_a_small_remainder(weight, parity, light):
    """cos(x - d) - 2 cos(d) cos(x) + cos(x + d) vanishes, and so does the same of the sine."""
    frame = PIN.random(0)
    frame = frame if frame.parity == parity else frame @ PIN.product([(gates.majorana(), [2])])
    elements = [frame @ PIN.product([(gates.pair(angle), (0, 1))]) for angle in (0.1, 0.4, 0.7)]
    states = [gg.State(light.tensor(U) if light else U) for U in elements]
    weights = weight * np.array([1, -2 * np.cos(0.3), 1])
    zero = gg.Superposition(weights, states)
    assert zero.norm() == 0
    assert abs(zero.amplitude([0] * (zero.structure.modes - 1) + [parity < 0])) < 1e-9
    with pytest.raises(gg.PrecisionError, match="lost in rounding|cancel"):
        gg.Superposition(np.add(weights, [0, 2e-6, 0]), states).norm()


def test_only_equal_bosonic_states_cancel_exactly():
    def second_difference(step):
        states = [gg.State.coherent(gg.Bosons(1), [k * step]) for k in (-1, 0, 1)]
        return gg.Superposition([100, -200, 100], states, merge=False)

    assert second_difference(0.0).norm() == 0
    with pytest.raises(gg.PrecisionError, match="lost in rounding"):
        second_difference(2e-4).norm()  # it is 7e-6


def rounded(*steps):
    """A state of a few gates, with rounding in every entry."""
    frame = PIN.random(0)
    return gg.Superposition([1], [frame.inverse() @ (frame @ gg.State(PIN.product(steps)))])


def test_an_unresolved_projection_stays_so(tmp_path):
    whole = rounded((gates.pair(1e-11), (0, 2)))
    left = whole.project(0, 1)
    gg.save(tmp_path / "left.npz", left)
    for psi in (
        left,
        left + left.apply(gates.givens(0.3), (0, 1)),
        gg.load(tmp_path / "left.npz"),
        pickle.loads(pickle.dumps(left)),
        PIN.random(1) @ left,
        gg.State.vacuum(gg.Bosons(1)).tensor(left),
        left.project(2, 1),
    ):
        assert 0.9e-11 < psi.norm() < 2.1e-11
        for call in (psi.normalized, psi.sample, lambda psi=psi: psi / psi.norm()):
            with pytest.raises(gg.PrecisionError, match="projection"):
                call()
    rejoined = PIN.random(1).inverse() @ (PIN.random(1) @ (left + whole.project(0, 0)))
    assert abs(rejoined.normalized().amplitude() - 1) < 1e-12


def test_two_short_projections_multiply_their_errors():
    psi = rounded((gates.pair(1e-6), (0, 1)), (gates.givens(1e-6), (1, 2))).project(0, 1).normalized()
    with pytest.raises(gg.PrecisionError, match="projection"):
        psi.project(2, 1).normalized()


@pytest.mark.parametrize("angle", [1e-9, 1e-10, 1e-11])
def test_a_short_projection_without_rounding_is_answered(angle):
    left = gg.Superposition([1], [gg.State(gates.pair(angle))]).project(0, 1)
    assert abs(left.normalized().amplitude([1, 1]) - 1) < 1e-12
