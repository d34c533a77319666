"""The Holstein polaron: one electron on a ring, dressed by a phonon mode on each site.

    H = -sum_j (c_j^dag c_{j+1} + h.c.) + omega sum_j b_j^dag b_j + g sum_j n_j (b_j + b_j^dag)

The coupling is cubic, so the ground state is not Gaussian. The trial state is a sum over the electron's site of a few
displaced and squeezed phonon clouds that move with it. SciPy minimises its energy with gaussgroup's exact derivatives,
and exact diagonalisation in a truncated Fock space gives the answer to compare with.
"""

import argparse
import functools

import numpy as np
import scipy.optimize
import scipy.sparse
import scipy.sparse.linalg

import gaussgroup as gg


def holstein(sites: int, omega: float, g: float) -> dict:
    """H as ladder products, in which (j, 1) creates and (j, 0) annihilates. The phonons are the first modes."""
    terms = {}
    for j in range(sites):
        here, there = sites + j, sites + (j + 1) % sites
        terms[(here, 1), (there, 0)] = terms[(there, 1), (here, 0)] = -1.0
        terms[(j, 1), (j, 0)] = omega
        terms[(here, 1), (here, 0), (j, 0)] = terms[(here, 1), (here, 0), (j, 1)] = g
    return terms


def energy_and_gradient(x: np.ndarray, sites: int, H: dict) -> tuple[float, np.ndarray]:
    """The energy of sum_{cloud, j} w exp(-i G_j) c_j^dag |0>, and its derivatives by ``x``.

    For each cloud, x holds w, a vector d and a matrix s. They give G_0 = d.p + (q.s.p + h.c.) / 2, which
    displaces and squeezes the phonons, and G_j is G_0 moved by j sites.
    """
    structure = gg.Mixed(gg.Bosons(sites), gg.Fermions(sites))
    clouds = x.reshape(-1, 1 + sites + sites**2)
    weights, states, generators, places = [], [], [], []
    for cloud in clouds:
        for j in range(sites):
            q = (np.arange(sites) + j) % sites  # the places in xi of the phonons, as the electron counts them
            p = q + sites
            h, f = np.zeros((4 * sites, 4 * sites)), np.zeros(4 * sites)
            f[p], h[np.ix_(q, p)] = cloud[1 : 1 + sites], cloud[1 + sites :].reshape(sites, sites)
            weights.append(cloud[0])
            states.append(gg.State.basis(structure, np.arange(2 * sites) == sites + j))
            generators.append(gg.Hamiltonian(structure, h + h.T, f))
            places.append((q, p))

    found = gg.Superposition(weights, states, merge=False).energy_gradient(H, generators)
    by_term = [
        [by_w.real, *by_f[p], *(2 * by_h[np.ix_(q, p)]).flat]
        for by_w, by_f, by_h, (q, p) in zip(found.weights, found.f, found.h, places, strict=True)
    ]
    return found.value, np.reshape(by_term, (len(clouds), sites, -1)).sum(axis=1).ravel()


def variational_energies(sites: int, omega: float, g: float, clouds: int) -> list[float]:
    """The lowest energies found with 1, ..., ``clouds`` clouds. Each new one starts a site further out."""
    x, energies, arguments = np.zeros(0), [], (sites, holstein(sites, omega, g))
    for count in range(clouds):
        cloud = np.zeros(1 + sites + sites**2)
        cloud[0], cloud[1 + count % sites] = 0.1 if count else 1.0, -np.sqrt(2) * g / omega
        found = scipy.optimize.minimize(
            energy_and_gradient, np.append(x, cloud), arguments, method="BFGS", jac=True, options={"gtol": 1e-3}
        )
        x = found.x
        energies.append(float(found.fun))
    return energies


def exact_energy(sites: int, omega: float, g: float, cutoff: int) -> float:
    """The lowest eigenvalue with fewer than ``cutoff`` phonons on each site."""
    kron, eye = scipy.sparse.kron, scipy.sparse.eye_array
    lower = scipy.sparse.diags_array(np.sqrt(np.arange(1.0, cutoff)), offsets=1)
    step = np.roll(np.eye(sites), 1, axis=0)
    H = -kron(step + step.T, eye(cutoff**sites))
    for j, site in enumerate(np.eye(sites)):
        b = functools.reduce(kron, [eye(cutoff**j), lower, eye(cutoff ** (sites - j - 1))])
        H = H + omega * kron(eye(sites), b.T @ b) + g * kron(np.diag(site), b + b.T)
    return float(scipy.sparse.linalg.eigsh(H, 1, which="SA", v0=np.ones(H.shape[0]))[0][0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, choices=[3, 4], default=3, help="by default 3")
    parser.add_argument("--coupling", type=float, nargs="+", default=[1.0, 1.5], help="values of g, for omega = 1")
    parser.add_argument("--clouds", type=int, choices=[1, 2, 3], default=2, help="the most clouds; by default 2")
    arguments = parser.parse_args()

    print(f"Ground energy on {arguments.sites} sites")
    print("    g", *(f"{count} cloud(s)".rjust(12) for count in range(1, arguments.clouds + 1)), "exact".rjust(12))
    for g in arguments.coupling:
        found = variational_energies(arguments.sites, 1.0, g, arguments.clouds)
        exact = exact_energy(arguments.sites, 1.0, g, cutoff=round(g * g + 5 * abs(g)) + 6)  # it has up to g^2 phonons
        print(f"{g:5.2f}", *(f"{energy:12.6f}" for energy in [*found, exact]), flush=True)


if __name__ == "__main__":
    main()
