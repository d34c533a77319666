"""The entanglement entropy of a critical Kitaev chain, whose growth with the size of a block reveals c = 1/2.

At its critical point the chain is a conformal field theory with the central charge c = 1/2. On a ring of N sites a
block of l sites then has the entropy (c / 3) log(chord) + constant, with chord = (N / pi) sin(pi l / N). Away from that
point the entropy levels off.

It needs the extra `plot`: pip install '.[plot]'.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gaussgroup as gg


def kitaev_ring(sites: int, mu: float) -> gg.Hamiltonian:
    """Hopping and pairing of strength 1 and the chemical potential mu, which is critical at 2."""
    bonds = np.eye(sites, k=1)
    bonds[-1, 0] = -1  # an antiperiodic ring has no zero mode
    hopping = -bonds - bonds.T - mu * np.eye(sites)
    return gg.Hamiltonian.from_ladder(gg.Fermions(sites), hopping, pairing=bonds - bonds.T)


def entropies(sites: int, mu: float, lengths: np.ndarray) -> np.ndarray:
    ground = kitaev_ring(sites, mu).ground_state().state
    return np.array([ground.reduced(range(length)).entropy() for length in lengths])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("figures"), help="by default ./figures")
    parser.add_argument("--sites", type=int, default=200, help="the length of the ring, 20 or more; by default 200")
    arguments = parser.parse_args()
    sites = arguments.sites
    if sites < 20:
        parser.error(f"expected at least 20 sites; got {sites}")

    lengths = np.unique(np.geomspace(4, sites // 2, 16).round().astype(int))
    chords = sites / np.pi * np.sin(np.pi * lengths / sites)
    critical = entropies(sites, 2.0, lengths)
    slope, constant = np.polyfit(np.log(chords), critical, 1)
    print(f"central charge: {3 * slope:.4f} (exactly 0.5)")
    if abs(3 * slope - 0.5) > 0.005:
        raise SystemExit("the fit does not give the known central charge")

    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    panel = figure.subplots()
    panel.plot(np.log(chords), critical, "o", label=r"$\mu = 2$, critical")
    panel.plot(np.log(chords), np.log(chords) / 6 + constant, "k-", linewidth=1, label="$c = 1/2$")
    for mu, name in [(1.8, "topological"), (2.2, "trivial")]:
        panel.plot(np.log(chords), entropies(sites, mu, lengths), "s--", label=rf"$\mu = {mu}$, {name}")
    panel.set(xlabel="log of the block's chord", ylabel="entropy (nats)", title=f"Kitaev ring of {sites} sites")
    panel.legend()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(path := arguments.folder / "kitaev_entropy.png", dpi=150)
    print(path)


if __name__ == "__main__":
    main()
