"""Derivatives of overlaps and energies, against finite differences."""

import numpy as np
import pytest
import scipy.optimize
from state_cases import FERMIONS, MIXED, SYSTEMS, System, close

import gaussgroup as gg


def slope(function, step=1e-3):
    """The derivative at 0, to fourth order."""
    return (8 * (function(step) - function(-step)) - function(2 * step) + function(-2 * step)) / (12 * step)


def along(h, f, c, direction):
    return np.sum(h * direction.h) + f @ direction.f + c * direction.c


def interaction(system, rng):
    """A Hermitian polynomial with terms of every degree up to 4."""
    terms = {}
    for length in (0, 1, 2, 2, 3, 3, 3, 4, 4, 4, 4):
        word = tuple((int(rng.integers(system.modes)), int(rng.integers(2))) for _ in range(length))
        adjoint, coefficient = tuple((mode, 1 - action) for mode, action in word[::-1]), complex(*rng.normal(size=2))
        terms[word] = terms.get(word, 0) + coefficient
        terms[adjoint] = terms.get(adjoint, 0) + coefficient.conjugate()
    return terms


def starts(system, rng):
    """No generator, a generic one, and a whole period, where exp has a singular derivative."""
    period = gg.Hamiltonian.from_ladder(system.structure, 2 * np.pi * np.eye(system.modes), constant=9.0)
    return [(None, 0 * period), 2 * (0.4 * system.random_hamiltonian(rng),), (period, period)]


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
def test_overlap_gradient(system):
    rng = np.random.default_rng(0)
    a, b, c, d = (system.random_state(rng) for _ in range(4))
    for bra, ket in ((a, b), (a, system.random_hamiltonian(rng).evolve(0.3) @ a), (a + 2j * c, b - 0.5 * d)):
        for generator, G in starts(system, rng):
            gradient, direction = bra.overlap_gradient(ket, generator), system.random_hamiltonian(rng)
            expected = slope(lambda x: bra.overlap((G + x * direction).evolve() @ ket))  # noqa: B023
            close(gradient.value, bra.overlap(G.evolve() @ ket))
            close(along(*gradient[1:4], direction), expected, 1e-7)


def test_overlap_gradient_between_orthogonal_states():
    a, b = (gg.State.basis(FERMIONS.structure, bits) for bits in ([1, 0, 1, 0, 0], [0, 1, 1, 0, 0]))
    direction = FERMIONS.random_hamiltonian(np.random.default_rng(1))
    expected = slope(lambda x: a.overlap(direction.evolve(x) @ b))
    assert abs(expected) > 0.1
    close(along(*a.overlap_gradient(b)[1:4], direction), expected)


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
def test_energy_gradient_of_a_state(system):
    rng = np.random.default_rng(2)
    state = system.random_state(rng)
    for operator in (interaction(system, rng), system.random_hamiltonian(rng)):
        for generator, G in starts(system, rng):
            gradient, direction = state.energy_gradient(operator, generator), system.random_hamiltonian(rng)
            expected = slope(lambda x: ((G + x * direction).evolve() @ state).expectation(operator))  # noqa: B023
            close(gradient.value, (G.evolve() @ state).expectation(operator))
            close(along(*gradient[1:4], direction), expected, 1e-7 * (1 + abs(expected)))
            gg.Hamiltonian(system.structure, gradient.h, gradient.f)  # a valid direction to step in


@pytest.mark.parametrize("system", SYSTEMS, ids=repr)
@pytest.mark.parametrize("generic", [True, False])
def test_energy_gradient_of_a_superposition(system, generic):
    rng = np.random.default_rng(3)
    operator, weights, change = interaction(system, rng), np.array([1, -0.7j, 0, 2]), rng.normal(size=(4, 2)) @ [1, 1j]
    if generic:
        states = [system.random_state(rng) for _ in weights]
    else:  # equal or orthogonal terms
        patterns = ([0] * system.bosons + [j < filled for j in range(system.fermions)] for filled in (0, 3, 1, 2))
        states = [gg.State.basis(system.structure, bits) for bits in patterns]
    generators = [0.2 * generic * system.random_hamiltonian(rng) for _ in weights]
    directions = [system.random_hamiltonian(rng) for _ in weights]

    def energy(x):
        moved = [(G + x * D).evolve() @ state for G, D, state in zip(generators, directions, states, strict=True)]
        return gg.Superposition(weights + x * change, moved).expectation(operator)

    gradient = gg.Superposition(weights, states, merge=False).energy_gradient(operator, generators if generic else None)
    found = sum(map(along, gradient.h, gradient.f, gradient.c, directions)) + np.vdot(gradient.weights, change).real
    close(gradient.value, energy(0))
    close(found, slope(energy, 3e-4), 1e-7 * (1 + abs(found)))


def test_scipy_finds_a_ground_state_with_the_gradient():
    system = System(0, 3)
    H, vacuum = system.random_hamiltonian(np.random.default_rng(4)), gg.State.vacuum(system.structure)

    def energy(x):
        h = x.reshape(6, 6)
        gradient = vacuum.energy_gradient(H, gg.Hamiltonian(system.structure, (h - h.T) / 2))
        return gradient.value, gradient.h.ravel()

    close(scipy.optimize.minimize(energy, np.zeros(36), jac=True).fun, H.ground_state(parity=1).energy, 1e-8)


@pytest.mark.parametrize("generated", [False, True])
def test_a_real_mean_does_not_pass_for_a_hermitian_operator(generated):
    filled = [gg.State.basis(gg.Fermions(2), bits) for bits in ([1, 0], [0, 1])]
    vacuum = gg.State.vacuum(gg.Bosons(1))
    hop, lower = {((0, 1), (1, 0)): 1}, {((0, 0),): 1}
    for state, operator in [
        (filled[0], hop),
        (filled[0] + filled[1], hop),
        (vacuum, lower),
        (vacuum + gg.State.coherent(vacuum.structure, [1]), lower),
        (filled[0] + gg.State.vacuum(gg.Fermions(2)), lower),
    ]:
        G = gg.Hamiltonian.from_ladder(state.structure, np.pi * np.eye(state.structure.modes))
        generators = G if isinstance(state, gg.State) else [G, G]
        assert abs(state.expectation(operator).imag) < 1e-15
        with pytest.raises(ValueError, match="Hermitian"):
            state.energy_gradient(operator, generators if generated else None)


def test_an_operator_need_not_be_written_as_its_own_adjoint():
    rng = np.random.default_rng(5)
    a, b = MIXED.random_state(rng), MIXED.random_state(rng)
    plain = {((0, 1), (0, 0)): 1, ((1, 1), (2, 0)): 1, ((2, 1), (1, 0)): 1, (): 1}
    reordered = {((0, 0), (0, 1)): 1, ((1, 1), (2, 0)): 1, ((1, 0), (2, 1)): -1}
    for state in (a, a + 2j * b):
        close(state.energy_gradient(reordered).h, state.energy_gradient(plain).h)


def test_bad_generators_and_operators_are_refused():
    state = gg.State.coherent(MIXED.structure, [1j, 0, 0, 0])
    H = MIXED.random_hamiltonian(np.random.default_rng(0))
    with pytest.raises(ValueError, match="Hermitian"):
        state.energy_gradient({((0, 0),): 1})
    with pytest.raises(ValueError, match="merge=False"):
        (state + state).energy_gradient(H, [H, H])
    with pytest.raises(ValueError, match="one generator for each"):
        (state + state).energy_gradient(H, H)
    with pytest.raises(ValueError, match="same structure"):
        state.overlap_gradient(state, gg.Hamiltonian(gg.Bosons(1), np.eye(2)))
    with pytest.raises(TypeError, match="Hamiltonian"):
        state.energy_gradient(H, H.h)
