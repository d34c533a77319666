"""Breeding a GKP state from squeezed cats, by beamsplitters and homodyne detection.

A GKP state, after Gottesman, Kitaev and Preskill, is a comb of narrow peaks in q that stores a qubit.

A squeezed cat has two narrow peaks in q. Two copies meet on a balanced beamsplitter, and p is measured on one output.
For the outcome 0, the other output has three peaks with the weights 1, 2, 1. Each further round breeds two copies of
the last result, so k rounds give the 2^k + 1 peaks of a row of Pascal's triangle: a comb under a nearly Gaussian
envelope. The check is that closed form, and the two stabilisers: the shifts of q and of p by 2 sqrt(pi), which leave
an ideal comb as it is.

It needs the extra `plot`: pip install '.[plot]'.
"""

import argparse
import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gaussgroup as gg

WIDTH = 0.3  # each peak is exp(-q^2 / (2 WIDTH^2))
SPACING = 2 * np.sqrt(np.pi)  # between the peaks of the GKP state |0>


def squeezed_cat(rounds: int) -> gg.Superposition:
    """Its peaks are so far apart that these rounds, each of which divides by sqrt(2), end at the GKP spacing."""
    q = SPACING * np.sqrt(2) ** rounds / 2
    peak = gg.State(gg.gates.squeeze(-np.log(WIDTH)))
    right = gg.gates.displace(q / np.sqrt(2)) @ peak
    left = gg.gates.displace(-q / np.sqrt(2)) @ peak
    return (left + right).normalized()


def breed(psi: gg.Superposition) -> gg.Superposition:
    """One round. The squared norm of the result is the probability density of the outcome p = 0."""
    mixed = gg.gates.beamsplitter(np.pi / 4) @ psi.tensor(psi)
    return mixed.homodyne(1, 0.0, angle=np.pi / 2)


def binomial_comb(rounds: int, q: np.ndarray) -> np.ndarray:
    """The wave function that the rounds should give, for peaks that do not overlap."""
    n = 2**rounds
    peaks = [math.comb(n, k) * np.exp(-(((q - (k - n / 2) * SPACING) / WIDTH) ** 2) / 2) for k in range(n + 1)]
    return sum(peaks) / np.sqrt(math.comb(2 * n, n) * WIDTH * np.sqrt(np.pi))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    parser.add_argument("--rounds", type=int, choices=range(1, 6), default=3, help="by default 3")
    arguments = parser.parse_args()
    rounds = arguments.rounds

    states = [squeezed_cat(rounds)]
    for k in range(rounds):
        result = breed(states[-1])
        print(f"round {k + 1}: {len(result)} peaks, probability density {result.norm() ** 2:.4f}")
        states.append(result.normalized())

    q, gkp = np.linspace(-9, 9, 361), states[-1]
    error = np.abs(gkp.homodyne(0, q) - binomial_comb(rounds, q)).max()
    print(f"distance from the binomial comb, phase included: {error:.0e}")
    stabilisers = [
        ("q", gg.gates.displace(SPACING / np.sqrt(2)), 2**rounds / (2**rounds + 1)),
        ("p", gg.gates.displace(1j * SPACING / np.sqrt(2)), np.exp(-np.pi * WIDTH**2)),
    ]
    for name, shift, known in stabilisers:
        found = gkp.expectation(shift)
        print(f"stabiliser that shifts {name}: {found.real:.6f} (exactly {known:.6f})")
        error = max(error, abs(found - known))
    if error > 1e-9:
        raise SystemExit("the bred state is not the known one")

    figure = Figure(figsize=(7.5, 2.0 * len(states)), layout="constrained")
    for k, (panel, psi) in enumerate(zip(figure.subplots(len(states), sharex=True), states, strict=True)):
        gg.plot.wigner(psi, q, np.linspace(-2.5, 2.5, 161), ax=panel)
        panel.set_title(f"After round {k}" if k else "A squeezed cat")
        panel.label_outer()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(path := arguments.folder / "gkp_breeding.png", dpi=150)
    print(path)


if __name__ == "__main__":
    main()
