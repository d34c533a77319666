"""A state to which a projection has left few digits stays known as such through tensor products and operators."""

import numpy as np
import pytest
from oracle import assert_close

import gaussgroup as gg

PIN = gg.Pin(modes=4)
LIGHT = gg.State.vacuum(gg.Bosons(1))
ENERGIES = np.array([0.1, 0.2, 0.3, -0.9])
WARM = gg.Hamiltonian.from_ladder(PIN.structure, np.diag(ENERGIES)).boltzmann(1)


def paired(angle):
    """cos(angle) |0000> + sin(angle) |1010>, with rounding in every entry."""
    frame = PIN.random(0)
    return gg.Superposition([1], [frame.inverse() @ (frame @ gg.State(PIN.product([(gg.gates.pair(angle), (0, 2))])))])


@pytest.mark.parametrize(
    "call",
    [
        lambda left: left.tensor(left).normalized(),
        lambda left: left.tensor(paired(1e-8).project(0, 1)).normalized(),
        lambda left: left.tensor(1e11 * LIGHT),
        lambda left: (1e11 * LIGHT).tensor(left),
        lambda left: WARM @ left,
        lambda left: left.reduced([0, 1]),
        lambda left: LIGHT.tensor(left).homodyne(0, 0.3).normalized(),
    ],
)
def test_a_term_without_six_digits_is_refused_where_it_counts(call):
    left = paired(1e-11).project(0, 1)
    with pytest.raises(gg.PrecisionError, match="projection"):
        call(left)


def test_it_passes_where_it_is_negligible_and_keeps_its_mark():
    psi = paired(1e-11).project(0, 1) + gg.State.vacuum(PIN.structure)
    for result, filled in ((WARM @ psi, [0]), (psi.tensor(psi), [0, 4])):
        assert_close(result.normalized().amplitude(), 1, 1e-12)
        for mode in filled:
            result = result.project(mode, 1)
        with pytest.raises(gg.PrecisionError, match="projection"):
            result.normalized()


def test_an_operator_that_leaves_an_exact_basis_state_keeps_the_mark():
    filled = gg.State.basis(PIN.structure, [1, 0, 1, 0])
    with pytest.raises(gg.PrecisionError, match="projection"):
        filled.reduced(range(4)) @ paired(1e-11).project(0, 1)


def test_an_operator_that_magnifies_the_error_of_a_negligible_term_is_refused():
    psi = paired(1e-11).project(0, 1) + gg.State.basis(PIN.structure, [1, 0, 0, 0])
    energies = np.array([0.0, -16.0, 16.0, 0.0])  # |1010> is damped, and the |1100> of its error enlarged
    with pytest.raises(gg.PrecisionError):
        gg.Hamiltonian.from_ladder(PIN.structure, np.diag(energies)).boltzmann(1.2) @ psi


def test_a_projection_that_keeps_six_digits_is_answered():
    left = paired(1e-8).project(0, 1)
    assert_close(left.tensor(left).normalized().amplitude(2 * [1, 0, 1, 0]), 1, 1e-6)
    assert_close((WARM @ left).amplitude([1, 0, 1, 0]) / 1e-8, np.exp(-0.4), 1e-6)
    assert_close(left.reduced([0]).normalized().amplitude([1], [1]), 1, 1e-6)
