"""A Hadamard test of the evolution of a Kitaev chain, simulated exactly at 100 sites.

A Kitaev chain has hopping and pairing between neighbouring fermionic modes. It starts in its ground state |psi> at one
chemical potential and evolves under U = exp(-itH) at another. An extra qubit, the ancilla, controls U. That turns the
global phase of U into a probability: the test measures <psi|U|psi>. A controlled Gaussian unitary is not Gaussian, but
the state stays a sum of two Gaussian states.

The ancilla is one fermion shared by two extra modes, so that every step keeps the parity.
"""

import argparse

import numpy as np

import gaussgroup as gg


def kitaev_ring(sites: int, mu: float) -> gg.Hamiltonian:
    """H = -sum_j (a_j^dag a_{j+1} + a_j^dag a_{j+1}^dag + h.c.) - mu sum_j n_j, with a_N = -a_0."""
    bonds = np.eye(sites, k=1)
    bonds[-1, 0] = -1
    hopping = -bonds - bonds.T - mu * np.eye(sites)
    return gg.Hamiltonian.from_ladder(gg.Fermions(sites), hopping, pairing=bonds.T - bonds)


def hadamard_test(start: gg.State, U: gg.GaussianUnitary, angle: float) -> gg.Superposition:
    """The final state, in which mode 1 is filled with the probability (1 + Re e^{i angle} <start|U|start>) / 2."""
    chain = range(2, 2 + start.structure.modes)
    ancilla = gg.State.basis(gg.Fermions(2), [1, 0])
    psi = gg.Superposition([1], [ancilla.tensor(start)])
    psi = psi.apply(gg.gates.givens(np.pi / 4), [0, 1])
    psi = psi.controlled(1, U, chain)
    psi = psi.apply(gg.gates.phase(angle), [1])
    return psi.apply(gg.gates.givens(np.pi / 4), [0, 1])


def measure(start: gg.State, U: gg.GaussianUnitary, shots: int, seed: int = 0) -> tuple[complex, complex]:
    """<start|U|start> from the ancilla's exact probabilities, and from ``shots`` samples for each of its two parts."""
    rng = np.random.default_rng(seed)
    exact, sampled = [], []
    for angle in (0.0, -np.pi / 2):  # for the real part, and for the imaginary part
        final = hadamard_test(start, U, angle)
        probability = final.project(mode=1, occupation=1).norm() ** 2
        frequency = final.sample(shots, rng=rng)[:, 1].mean()
        exact.append(2 * probability - 1)
        sampled.append(2 * frequency - 1)
    return complex(*exact), complex(*sampled)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=100, help="by default 100")
    parser.add_argument("--shots", type=int, default=100, help="for each part of each number; by default 100")
    arguments = parser.parse_args()
    if arguments.sites < 2 or arguments.shots < 1:
        parser.error("expected at least 2 sites and 1 shot")

    start = kitaev_ring(arguments.sites, mu=2.2).ground_state().state  # the transition is at mu = 2
    H = kitaev_ring(arguments.sites, mu=1.9)
    print(f"<psi|U|psi> on {arguments.sites} sites")
    print(f"{'t':>4} {'from the overlap':>22} {'from the ancilla':>22} {f'from {arguments.shots} shots':>16}")
    for t in (0.1, 0.5, 2.0):
        U = H.evolve(t)
        exact, sampled = measure(start, U, arguments.shots)
        print(f"{t:4.1f} {start.overlap(U @ start):22.6f} {exact:22.6f} {sampled:16.2f}")


if __name__ == "__main__":
    main()
