"""Cat and GKP states as sums of Gaussian states, and their Wigner functions, with no limit on the photons.

A cat is a sum of two opposite coherent states. A GKP state, after Gottesman, Kitaev and Preskill, is a comb of squeezed
states that stores a qubit.

The fringes are the cross terms of the sum, and the phases of the terms decide where they lie. The even and the odd cat
have the same two covariances and means. So have the GKP states |+> and |->, term by term.

It needs the extra `plot`: pip install '.[plot]'.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gaussgroup as gg

MODE = gg.Bosons(1)


def cat(alpha: complex, sign: int) -> gg.Superposition:
    """|alpha> + sign |-alpha>, normalised."""
    plus = gg.State.coherent(MODE, [alpha])
    minus = gg.State.coherent(MODE, [-alpha])
    return (plus + sign * minus).normalized()


def gkp(zero: complex, one: complex, delta: float = 0.3) -> gg.Superposition:
    """A GKP qubit: peaks of width delta at q = n sqrt(pi), under an envelope of width 1 / delta.

    The peaks of even n have the coefficient ``zero``, and those of odd n the coefficient ``one``.
    """
    reach = round(2 / delta)
    n = np.arange(-reach, reach + 1)
    positions = np.sqrt(np.pi) * n
    peak = gg.State(gg.gates.squeeze(-np.log(delta)))
    peaks = [gg.gates.displace(q / np.sqrt(2)) @ peak for q in positions]
    envelope = np.exp(-((delta * positions) ** 2) / 2)
    coefficients = np.where(n % 2 == 0, zero, one)
    return gg.Superposition(coefficients * envelope, peaks).normalized()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    parser.add_argument("--resolution", type=int, default=241, help="points along each axis; by default 241")
    arguments = parser.parse_args()

    states = {
        r"Even cat, $\alpha = 2.5$": cat(2.5, 1),
        r"GKP $|0\rangle$, $\Delta = 0.3$": gkp(1, 0),
        r"GKP $|{+}\rangle$": gkp(1, 1),
        r"Odd cat, $\alpha = 2.5$": cat(2.5, -1),
        r"GKP $|1\rangle$": gkp(0, 1),
        r"GKP $|{-}\rangle$": gkp(1, -1),
    }
    axis = np.linspace(-6, 6, arguments.resolution)
    figure = Figure(figsize=(11, 7), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True, sharey=True)
    for panel, (title, psi) in zip(panels.flat, states.items(), strict=True):
        wigner = psi.wigner(axis, axis[:, None])
        image = panel.pcolormesh(axis, axis, wigner, cmap="RdBu_r", vmin=-1 / np.pi, vmax=1 / np.pi)
        panel.set(title=f"{title} ({len(psi)} terms)", xlabel="$q$", ylabel="$p$", aspect="equal")
        panel.label_outer()
    figure.colorbar(image, ax=panels, label="$W(q, p)$", shrink=0.8)

    arguments.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(path := arguments.folder / "cat_and_gkp.png", dpi=150)
    print(path)


if __name__ == "__main__":
    main()
