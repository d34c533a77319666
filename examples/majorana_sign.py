"""The average sign in a small Majorana quantum Monte Carlo of interacting fermions with pairing.

Three sites have hopping, pairing, and the repulsion V (n_j - 1/2)(n_k - 1/2) on each bond. In a slice of imaginary time
dt, a field s = +-1 on the bond makes the repulsion Gaussian:

    exp(-dt V (n_j - 1/2)(n_k - 1/2)) = exp(-dt V / 4) mean_s exp(s g (a_j^dag a_k + h.c.)),   cosh g = exp(dt V / 2).

The weight of a history of fields is the trace of a product of Gaussian operators. With pairing a determinant gives only
its square, so the sign has to come from the operators. Histories are drawn by |weight|, and the average sign says how
much is left after they cancel. On the open chain every weight is positive. On the triangle, which is frustrated, the
average sign decays as the temperature falls. The check is the sum over all histories, with 8 x 8 matrices.

It needs the extra `plot`: pip install '.[plot]'.
"""

import argparse
import functools
import itertools
from pathlib import Path

import numpy as np
import scipy.linalg
from matplotlib.figure import Figure

import gaussgroup as gg

SITES = gg.Fermions(3)
LATTICES = {"open chain": [(0, 1), (1, 2)], "triangle": [(0, 1), (1, 2), (2, 0)]}
STEP, REPULSION, PAIRING = 0.5, 4.0, 0.5
BINS, SWEEPS = 12, 50  # the error bars come from the means of so many bins, of so many sweeps each


def exponents(bonds: list[tuple[int, int]], fields: tuple[int, ...]) -> list[gg.Hamiltonian]:
    """The H whose exp(-H), multiplied from left to right, make one slice of time for these fields."""
    links = [np.outer(np.eye(3)[j], np.eye(3)[k]) for j, k in bonds]
    forward = sum(links)
    free = gg.Hamiltonian.from_ladder(SITES, -forward - forward.T, PAIRING * (forward - forward.T))
    coupling = np.arccosh(np.exp(STEP * REPULSION / 2))
    hops = [gg.Hamiltonian.from_ladder(SITES, link + link.T) for link in links]
    repulsion = [-field * coupling * hop for field, hop in zip(fields, hops, strict=True)]
    return [STEP * free, *repulsion]


def all_slices(bonds: list[tuple[int, int]], exponential) -> list:
    """One slice for each choice of the fields, made with the given function H -> exp(-H)."""
    slices = []
    for fields in itertools.product([1, -1], repeat=len(bonds)):
        factors = [exponential(H) for H in exponents(bonds, fields)]
        slices.append(functools.reduce(lambda left, right: left @ right, factors))
    return slices


def sampled_signs(bonds: list[tuple[int, int]], length: int, sweeps: int, rng: np.random.Generator) -> np.ndarray:
    """The mean sign in each sweep of a Metropolis walk over the histories of ``length`` slices."""
    slices = all_slices(bonds, lambda H: H.boltzmann(1.0))

    @functools.cache
    def product(history: tuple[int, ...]) -> gg.GaussianOperator:
        """By halves, so that histories which differ in one slice share most of the work."""
        if len(history) == 1:
            return slices[history[0]]
        half = len(history) // 2
        return product(history[:half]) @ product(history[half:])

    @functools.cache
    def log_weight(history: tuple[int, ...]) -> complex:
        return product(history).log_trace()

    history = (0,) * length  # for each time, the index of its slice
    signs = np.empty((sweeps, length))
    for sweep, time in np.ndindex(signs.shape):
        proposal = (*history[:time], int(rng.integers(len(slices))), *history[time + 1 :])
        if np.log(rng.random()) < (log_weight(proposal) - log_weight(history)).real:
            history = proposal
        signs[sweep, time] = np.cos(log_weight(history).imag)
    return signs.mean(axis=1)


def exact_sign(bonds: list[tuple[int, int]], length: int) -> float:
    """The sum of all weights over the sum of their moduli, from dense matrices."""
    dense = gg.backend("dense")
    slices = np.array(all_slices(bonds, lambda H: scipy.linalg.expm(-dense.represent(H).real)))
    products = slices
    for _ in range(length - 1):
        products = (products[:, None] @ slices).reshape(-1, 8, 8)
    weights = np.trace(products, axis1=1, axis2=2)
    return weights.sum() / np.abs(weights).sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    parser.add_argument("--slices", type=int, choices=range(1, 7), default=5, help="the most slices; by default 5")
    arguments = parser.parse_args()

    rng, lengths = np.random.default_rng(0), np.arange(1, arguments.slices + 1)
    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    panel = figure.subplots()
    for name, bonds in LATTICES.items():
        means, errors, exact = np.empty((3, len(lengths)))
        for k, length in enumerate(lengths):
            signs = sampled_signs(bonds, length, SWEEPS * (BINS + 1), rng)
            bins = signs.reshape(-1, SWEEPS).mean(axis=1)[1:]  # the first is for warming up
            means[k], errors[k] = bins.mean(), bins.std(ddof=1) / np.sqrt(len(bins))
            exact[k] = exact_sign(bonds, length)
            print(f"{name}, beta = {STEP * length:.1f}: sign {means[k]:.3f} +- {errors[k]:.3f}, exactly {exact[k]:.3f}")
        if (np.abs(means - exact) > 5 * errors + 0.01).any():
            raise SystemExit("the samples do not agree with the sum over all histories")
        (line,) = panel.plot(STEP * lengths, exact, label=f"{name}, all histories")
        panel.errorbar(STEP * lengths, means, errors, fmt="o", color=line.get_color(), label=f"{name}, Monte Carlo")
    panel.set(xlabel=r"$\beta$", ylabel="average sign", ylim=(0, 1.05), title=f"Three sites, V = {REPULSION:g}")
    panel.legend()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(path := arguments.folder / "majorana_sign.png", dpi=150)
    print(path)


if __name__ == "__main__":
    main()
